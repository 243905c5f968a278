//! Reading the current settings of a running service.

use std::sync::Arc;

use arc_swap::ArcSwap;
use settings_core::Settings;

use super::flat::{self, Flat};
use super::{Case, Goal};
use crate::Contender;

const PEER: &str = "`ArcSwap::load_full`";

pub const CASE: Case = Case {
    name: "live-get",
    size: 1,
    input: flat::input,
    ours: |_| {
        let live = Flat::loader().watch().unwrap();
        Contender::checked("ours", &Arc::new(flat::expected()), move || live.get())
    },
    peers: |_| {
        let bare = ArcSwap::from_pointee(flat::expected());
        vec![Contender::checked(PEER, &Arc::new(flat::expected()), move || bare.load_full())]
    },
    goal: Goal::Peer { name: PEER, time: 1.5, memory: None },
};

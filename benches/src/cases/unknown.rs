//! The flat struct, with many keys or variables that are no setting and each earn a warning.

use settings_core::Settings;

use super::flat::{self, Flat};
use super::{Input, peers};
use crate::Contender;

/// Every other name is near a field's, so that a suggestion is both found and sought in vain.
fn names(count: usize) -> impl Iterator<Item = String> {
    (0..count).map(|n| format!("{}{n:04}", if n % 2 == 0 { "database_url" } else { "legacy_" }))
}

pub fn keys(count: usize) -> Input {
    let text = names(count).map(|name| format!("{name} = 1\n")).collect();
    Input { file: Some((peers::FILE, text)), ..flat::input(0) }
}

pub fn variables(count: usize) -> Input {
    let mut input = flat::input(0);
    let names = names(count).map(|name| format!("APP_{}", name.to_uppercase()));
    input.variables.extend(names.map(|name| (name, "1".to_owned())));
    input
}

pub fn ours(count: usize) -> Contender {
    let loader = || Flat::loader().optional_file(peers::FILE);
    let (_, report) = loader().load_with_report().unwrap();
    assert_eq!(report.warnings().len(), count, "each unknown name gets a warning");
    Contender::checked("ours", &flat::expected(), move || loader().load().unwrap())
}

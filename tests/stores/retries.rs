//! The retry policy that the remote sources share.

use std::time::{Duration, Instant};

use settings_core::source::{Etcd, Http, Vault};
use settings_core::{Loader, Settings, Source};

use crate::common::*;
use crate::mock::{Mock, reply};
use crate::waiting::{BRIEF, Errors};

#[derive(Debug, Settings)]
struct Config {
    a: u8,
}

fn loader(source: impl Source) -> Loader<Config> {
    with_env(&[]).source(source)
}

type LoaderAt = fn(&str) -> Loader<Config>;

/// Each source at a URL, with a reply that sets `a` to 1.
fn sources() -> [(LoaderAt, &'static str); 3] {
    [
        (|url| loader(Http::new(format!("{url}/a.json"))), r#"{"a": 1}"#),
        (
            |url| loader(Vault::new(url, "kv", "a")),
            r#"{"data": {"data": {"a": 1}, "metadata": {}}}"#,
        ),
        (
            |url| loader(Etcd::new(url, "/p")),
            r#"{"header": {"revision": "1"}, "kvs": [{"key": "L3AvYQ==", "value": "MQ=="}]}"#,
        ),
    ]
}

#[test]
fn what_may_pass_is_tried_again() {
    for (loader, good) in sources() {
        for bad in [412, 429, 502, 503, 504]
            .map(|it| reply(it, &[], ""))
            .into_iter()
            .chain([String::new()])
        {
            let mock = Mock::script([bad, reply(200, &[], good)]);
            assert_eq!((loader(&mock.url).load().unwrap().a, mock.requests().len()), (1, 2));
        }
    }
}

#[test]
fn a_refusal_is_never_tried_again_there_or_elsewhere() {
    for (loader, good) in sources() {
        for status in [400, 401, 403] {
            let mock =
                Mock::script([reply(status, &[("Retry-After", "1")], ""), reply(200, &[], good)]);
            assert_has(only_problem(loader(&mock.url)), &status.to_string());
            assert_eq!(mock.requests().len(), 1);
        }
    }
    let (first, second) = (Mock::always(403, ""), Mock::always(403, ""));
    failure(loader(Vault::new(&first.url, "kv", "a").endpoint(&second.url)));
    assert_eq!((first.requests().len(), second.requests().len()), (1, 0));
}

#[test]
fn tries_grow_further_apart_and_end_with_the_time_out() {
    let mock = Mock::always(503, "");
    assert_has(only_problem(loader(Http::new(&mock.url).timeout(BRIEF))), "answered 503");
    assert!((2..=6).contains(&mock.requests().len()), "{}", mock.requests().len());
}

#[test]
fn a_short_pause_is_waited_for() {
    let date = ("Date", "Sun, 06 Nov 1994 08:49:37 GMT");
    for pause in ["1", "Sun, 06 Nov 1994 08:49:38 GMT"] {
        let mock = Mock::script([
            reply(429, &[("Retry-After", pause), date], ""),
            reply(200, &[], "a = 1"),
        ]);
        let start = Instant::now();
        assert_eq!(loader(Http::new(mock.at("/a.toml"))).load().unwrap().a, 1);
        assert!(start.elapsed() >= Duration::from_secs(1));
    }
}

#[test]
fn a_long_pause_holds_for_polls_and_reloads_alike() {
    for (pause, shown) in [("120", "120 s"), ("99999999999999999999999", "3600 s")] {
        let mock =
            Mock::script([reply(200, &[], "a = 1"), reply(429, &[("Retry-After", pause)], "")]);
        let source = Http::new(mock.at("/a.toml")).poll_interval(Duration::from_millis(300));
        let live = loader(source).watch().unwrap();
        Errors::of(&live)
            .wait_for(&format!("429 Too Many Requests, and asks for a pause of {shown}"));
        std::thread::sleep(Duration::from_millis(1500));
        live.reload().unwrap_err();
        assert_eq!((live.get().a, mock.requests().len()), (1, 2));
    }
}

#[test]
fn a_standbys_redirect_is_not_followed_but_waited_out() {
    let (elsewhere, good) = (Mock::always(500, ""), sources()[1].1);
    let redirect = reply(307, &[("Location", &elsewhere.at("/v1/kv/data/a"))], "");
    let mock = Mock::script([redirect.clone(), reply(500, &[], ""), reply(200, &[], good)]);
    assert_eq!(loader(Vault::new(&mock.url, "kv", "a")).load().unwrap().a, 1);
    assert!(elsewhere.requests().is_empty());

    let (standby, active) = (Mock::script([redirect]), Mock::always(200, good));
    clean(loader(Vault::new(format!("{},{}", standby.url, active.url), "kv", "a")));
    assert_eq!((standby.requests().len(), active.requests().len()), (1, 2));
}

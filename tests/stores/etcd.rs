//! What a real etcd cannot be made to do at the right moment.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use serde_json::json;
use settings_core::source::Etcd;
use settings_core::{Loader, Settings};

use crate::common::*;
use crate::mock::{Mock, reply, wait_for_close};
use crate::waiting::eventually;

#[derive(Debug, Settings)]
struct Config {
    a: u8,
    b: Option<u8>,
}

// In base64: `/p/a`, `/p/b`, and the digits.
const A: &str = "L3AvYQ==";
const B: &str = "L3AvYg==";
const DIGITS: [&str; 3] = ["MA==", "MQ==", "Mg=="];

const OPENED: &[u8] =
    b"HTTP/1.1 200 OK\r\n\r\n{\"result\":{\"header\":{\"revision\":\"5\"},\"created\":true}}\n";

fn page(revision: usize, key: &str, value: usize, more: bool) -> String {
    let kvs = json!([{ "key": key, "value": DIGITS[value] }]);
    let body = json!({ "header": { "revision": revision.to_string() }, "kvs": kvs, "more": more });
    reply(200, &[], &body.to_string())
}

fn loader(source: Etcd) -> Loader<Config> {
    with_env(&[]).source(source)
}

#[test]
fn pages_share_a_revision_and_start_again_when_it_is_compacted() {
    let count = AtomicUsize::new(0);
    let mock = Mock::new(move |_| match count.fetch_add(1, SeqCst) {
        0 => page(7, A, 1, true),
        1 => reply(400, &[], r#"{"message": "mvcc: required revision has been compacted"}"#),
        2 => page(9, A, 2, true),
        _ => page(12, B, 2, false),
    });
    let (config, _) = warned(loader(Etcd::new(&mock.url, "/p")));
    assert_eq!((config.a, config.b), (2, Some(2)));
    let asked: Vec<_> = mock.requests().iter().map(|it| it.json()["revision"].clone()).collect();
    assert_eq!(asked, ["0", "7", "0", "9"]);
}

#[test]
fn a_server_that_is_not_etcd_is_an_error_and_gets_no_endless_paging() {
    let replies = [
        reply(200, &[], "<html>"),
        reply(200, &[], "{}"),
        reply(404, &[], ""),
        reply(200, &[], r#"{"header": {"revision": "1"}, "more": true}"#),
        page(1, A, 1, true),
        page(1, "!", 1, false),
    ];
    for text in replies {
        let mock = Mock::new(move |_| text.clone());
        assert_has(only_problem(loader(Etcd::new(&mock.url, "/p").optional())), "not that of etcd");
    }
}

#[test]
fn a_slow_member_is_passed_over_and_not_asked_again() {
    let (slow, good) = (Mock::silent(), Mock::new(|_| page(1, A, 1, false)));
    let source = Etcd::new(format!("{}, {}", slow.url, good.url), "/p");
    assert_eq!(clean(loader(source.timeout(Duration::from_secs(2)))).a, 1);
    assert_eq!((slow.requests().len(), good.requests().len()), (1, 2));
}

#[test]
fn each_members_failure_is_named_and_no_password() {
    let echo = Mock::new(|request| reply(500, &[], &request.body));
    let location = echo.at("/elsewhere");
    let moved = Mock::new(move |_| reply(307, &[("Location", &location)], ""));
    let source = Etcd::new(&echo.url, "/p").endpoint(&moved.url).user("me", "hunter");
    assert_lacks(format!("{source:?}"), "hunter");
    let problem = only_problem(loader(source));
    assert_has(&problem, &format!("{}: the server answered 500", echo.url));
    assert_has(&problem, &format!("{}: the server redirects to another origin", moved.url));
    assert_lacks(&problem, "hunter");
    assert_eq!(echo.requests().len(), 1);

    let url = echo.url.replace("//", "//me:123,hunter@");
    let problem = only_problem(loader(Etcd::new(&moved.url, "/p").endpoint(url)));
    assert_has(&problem, "may not hold a user");
    assert_lacks(&problem, "123,");
}

#[test]
fn a_watch_that_compaction_cancels_starts_again_and_closes_when_dropped() {
    let (value, is_closed) = (Arc::new(AtomicUsize::new(1)), Arc::new(AtomicBool::new(false)));
    let (served, closed, streams) = (value.clone(), is_closed.clone(), AtomicUsize::new(0));
    let is_compacted = Arc::new(AtomicBool::new(false));
    let compacted = is_compacted.clone();
    let mock = Mock::raw(move |request, stream| {
        if request.target() != "/v3/watch" {
            return stream.write_all(page(5, A, served.load(SeqCst), false).as_bytes());
        }
        stream.write_all(OPENED)?;
        if streams.fetch_add(1, SeqCst) == 0 {
            eventually("the compaction", || compacted.load(SeqCst));
            stream.write_all(b"{\"result\":{\"canceled\":true,\"compact_revision\":\"9\"}}\n")?;
            return wait_for_close(stream);
        }
        let outcome = wait_for_close(stream);
        closed.store(true, SeqCst);
        outcome
    });
    let live = loader(Etcd::new(&mock.url, "/p")).watch().unwrap();
    eventually("the load, the stream and its reload", || mock.requests().len() >= 3);
    value.store(2, SeqCst);
    is_compacted.store(true, SeqCst);
    eventually("the change that had no event", || live.get().a == 2);
    drop(live);
    eventually("the stream's end", || is_closed.load(SeqCst));
}

#[test]
fn a_reload_that_fails_is_tried_again_with_no_further_event() {
    let reads = AtomicUsize::new(0);
    let mock = Mock::raw(move |request, stream| {
        if request.target() == "/v3/watch" {
            return stream.write_all(OPENED).and_then(|()| wait_for_close(stream));
        }
        let text = match reads.fetch_add(1, SeqCst) {
            0 => page(4, A, 1, false),
            1 | 2 => reply(500, &[], ""),
            _ => page(5, A, 2, false),
        };
        stream.write_all(text.as_bytes())
    });
    let live = loader(Etcd::new(&mock.url, "/p")).watch().unwrap();
    eventually("the new value", || live.get().a == 2);
    assert_eq!(mock.requests().iter().filter(|it| it.target() == "/v3/watch").count(), 1);
}

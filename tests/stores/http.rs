use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU16, Ordering::SeqCst};
use std::time::Duration;

use settings_core::format::{Dotenv, Toml};
use settings_core::source::Http;
use settings_core::{Limits, Loader, Secret, Settings};

use crate::common::*;
use crate::mock::{Mock, Request, reply};
use crate::waiting::{BRIEF, Errors, eventually};

#[derive(Debug, Settings)]
#[settings(interpolate)]
struct Config {
    #[settings(default = 1)]
    port: u16,
    name: Option<String>,
    key: Option<Secret<String>>,
}

fn loader(source: Http) -> Loader<Config> {
    with_env(&[]).source(source)
}

fn json(mock: &Mock) -> Http {
    Http::new(mock.at("/app.json"))
}

#[test]
fn the_format_is_the_given_one_or_the_extensions_or_the_content_types() {
    let port = |path: &str, content_type: &'static str, body: &'static str| {
        let mock = Mock::new(move |_| reply(200, &[("Content-Type", content_type)], body));
        clean(loader(Http::new(mock.at(path)))).port
    };
    assert_eq!(port("/a.toml?ref=main", "application/json", "port = 2"), 2);
    assert_eq!(port("/a", "application/x-yaml", "port: 3"), 3);
    assert_eq!(port("/v1.2", "application/vnd.shop+JSON; charset=utf-8", r#"{"port": 4}"#), 4);

    let mock = Mock::always(200, "port = 5");
    assert_eq!(clean(loader(json(&mock).format(Toml))).port, 5);
    assert_has(only_problem(loader(Http::new(&mock.url))), "Http::format");
}

#[test]
fn a_bad_value_has_its_url_line_and_column() {
    let mock = Mock::always(200, "{\n\"port\": \"x\"}");
    assert_has(only_problem(loader(json(&mock))), &mock.at("/app.json:2:9"));
    assert_lacks(only_problem(loader(json(&mock).secret())), "\"x\"");
}

#[test]
fn optional_forgives_absence_and_nothing_else() {
    let absent = Mock::always(404, "");
    assert_eq!(clean(loader(json(&absent).optional())).port, 1);
    assert_has(only_problem(loader(json(&absent))), "no such document");
    for status in [204, 206, 304, 401, 403, 429, 500, 503] {
        let source = json(&Mock::always(status, "")).timeout(BRIEF).optional();
        let problem = only_problem(loader(source));
        assert_has(problem, &format!("the server answered {status}"));
    }
}

#[test]
fn credentials_are_sent_and_never_shown() {
    let mock = Mock::new(|request| reply(403, &[], &request.head));
    let url = mock.at("/app.json?sig=hunter1#hunter2").replace("//", "//hunter3:hunter%404@");
    let source = Http::new(url).header("X-Key", "hunter5");
    let shown = format!("{source:?}") + &failure(loader(source)).to_string();
    assert_lacks(&shown, "hunter");
    assert_has(&shown, &mock.at("/app.json"));
    let request = &mock.requests()[0];
    assert_eq!(request.target(), "/app.json?sig=hunter1");
    assert_eq!(request.header("authorization"), Some("Basic aHVudGVyMzpodW50ZXJANA=="));
    assert_eq!(request.header("x-key"), Some("hunter5"));
}

#[test]
fn bad_arguments_are_errors_that_quote_nothing() {
    let mock = Mock::always(200, "{}");
    let dir = folder(&[("empty.pem", "hunter")]);
    write(dir.path(), "bad.pem", "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n");
    let cases = [
        (Http::new(""), "the URL is empty"),
        (Http::new("hunter"), "must start with http://"),
        (Http::new("file:///hunter.json"), "must start with http://"),
        (Http::new("http://me:hunter/2@127.0.0.1/"), "the URL is not valid"),
        (json(&mock).header("X-Key", "hunter\r\nX-Other: 2"), "the value of X-Key holds"),
        (json(&mock).header("X-Key: hunter", ""), "a header's name"),
        (json(&mock).ca_file("absent.pem"), "absent.pem cannot be read"),
        (json(&mock).ca_file("empty.pem"), "holds no certificate"),
        (json(&mock).ca_file("bad.pem"), "holds no valid certificate"),
        (json(&mock).client_certificate("bad.pem", "empty.pem"), "holds no unencrypted PEM key"),
        (json(&mock).timeout(Duration::ZERO), "timed out"),
    ];
    for (source, expected) in cases {
        let problem = only_problem(loader(source.optional()).dir(dir.path()));
        assert_has(&problem, expected);
        assert_lacks(&problem, "hunter");
    }
    assert!(mock.requests().is_empty());
    clean(loader(json(&mock).timeout(Duration::MAX)));
}

#[test]
fn headers_follow_a_redirect_only_within_the_origin() {
    let other = Mock::always(200, r#"{"port": 2}"#);
    let away = other.at("/stored");
    let mock = Mock::new(move |request| {
        let location = if request.target() == "/app.json" { "/moved" } else { &away };
        reply(302, &[("Location", location)], "")
    });
    let url = mock.at("/app.json").replace("//", "//me:hunter@");
    assert_eq!(clean(loader(Http::new(url).header("X-Key", "hunter"))).port, 2);
    let moved = &mock.requests()[1];
    assert_eq!((moved.target(), moved.header("x-key")), ("/moved", Some("hunter")));
    assert!(moved.header("authorization").is_some());
    let stored = &other.requests()[0];
    assert_eq!((stored.header("x-key"), stored.header("authorization")), (None, None));
}

#[test]
fn a_refusal_after_the_headers_were_dropped_names_the_redirect() {
    for status in [401, 404] {
        let other = Mock::always(status, "");
        let away = other.at("/stored");
        let mock = Mock::new(move |_| reply(302, &[("Location", &away)], ""));
        let problem = only_problem(loader(json(&mock).header("X-Key", "hunter").optional()));
        assert_has(problem, &format!("redirect to another origin, {}", other.url));
        assert_eq!(loader(json(&mock).optional()).load().is_ok(), status == 404);
    }
}

#[test]
fn a_broken_server_is_an_error() {
    let cases = [
        (reply(302, &[("Location", "/app.json")], ""), "redirects more than 5 times"),
        (reply(302, &[("Location", "file:///app.json")], ""), "not an HTTP URL"),
        (reply(302, &[], ""), "not an HTTP URL"),
        (reply(200, &[("Content-Encoding", "gzip")], "x"), "compressed"),
        ("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n{}".to_owned(), "closed the connection"),
        (String::new(), "closed the connection"),
        ("SSH-2.0-OpenSSH\r\n\r\n".to_owned(), "not valid HTTP"),
    ];
    for (text, expected) in cases {
        let mock = Mock::new(move |_| text.clone());
        assert_has(only_problem(loader(json(&mock).timeout(BRIEF).optional())), expected);
    }
}

#[test]
fn a_silent_or_dripping_server_times_out() {
    let dripping = Mock::raw(|_, stream| {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        loop {
            stream.write_all(b" ")?;
            std::thread::sleep(Duration::from_millis(10));
        }
    });
    for mock in [Mock::silent(), dripping] {
        let source = json(&mock).timeout(Duration::from_millis(200)).optional();
        assert_has(only_problem(loader(source)), "timed out after 200ms");
    }
}

#[test]
fn a_reply_is_held_to_the_size_limit() {
    let endless = Mock::raw(|_, stream| {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        loop {
            stream.write_all(&[b' '; 4096])?;
        }
    });
    let limits = Limits::default().document_bytes(11);
    assert_has(only_problem(loader(json(&endless)).limits(limits)), "Limits::document_bytes");
    let exact = Mock::always(200, r#"{"port": 2}"#);
    assert_eq!(clean(loader(json(&exact)).limits(limits)).port, 2);
}

#[test]
fn remote_text_reaches_no_local_variable_or_file() {
    let dir = folder(&[("local.json", r#"{"port": 2}"#), ("key", "hunter")]);
    let load = |source: Http| {
        warned(with_env::<Config>(&[("LOCAL", "hunter")]).dir(dir.path()).source(source)).0
    };
    let mock = Mock::always(200, r#"{"name": "${LOCAL}"}"#);
    assert_eq!(load(json(&mock)).name.as_deref(), Some("${LOCAL}"));

    let mock = Mock::always(200, r#"{"$include": "local.json"}"#);
    assert_has(only_problem(loader(json(&mock)).dir(dir.path())), "only in a file on disk");

    let mock = Mock::always(200, "NAME=${LOCAL:-remote}\nKEY_FILE=key\n");
    let config = load(json(&mock).format(Dotenv));
    assert_eq!(config.name.as_deref(), Some("${LOCAL:-remote}"));
    assert_eq!(config.key, None);
}

#[test]
fn the_proxy_is_that_of_the_loaders_environment() {
    let proxy = Mock::raw(|_, stream| {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        Request::read(stream);
        stream.write_all(reply(200, &[], r#"{"port": 2}"#).as_bytes())
    });
    // Only the proxy sees this name.
    let url = proxy.at("/app.json").replace("127.0.0.1", "settings.localhost");
    let through = |proxy: &str, url: &str| {
        with_env::<Config>(&[("HTTP_PROXY", proxy)]).source(Http::new(url))
    };
    assert_eq!(clean(through(&proxy.url, &url)).port, 2);
    assert_has(&proxy.requests()[0].head, "CONNECT settings.localhost:");

    let refusing = Mock::always(407, "");
    for bad in ["http://me:hunter@", "socks5://me:hunter@", "ht tp://me:hunter@"] {
        let problem = only_problem(through(&refusing.url.replace("http://", bad), &url));
        assert_has(&problem, "HTTP_PROXY");
        assert_lacks(&problem, "hunter");
    }
    let direct = Mock::always(200, r#"{"port": 3}"#);
    assert_eq!(clean(through(&proxy.url, &direct.at("/app.json"))).port, 3);
}

#[tokio::test]
async fn it_loads_inside_a_tokio_runtime() {
    assert_eq!(clean(loader(json(&Mock::always(200, r#"{"port": 2}"#)))).port, 2);
}

fn tagged(request: &Request, port: u16) -> String {
    let tag = format!("\"{port}\"");
    match request.header("if-none-match") == Some(&tag) {
        true => reply(304, &[], ""),
        false => reply(200, &[("ETag", &tag)], &format!("{{\"port\": {port}}}")),
    }
}

#[test]
fn polling_sends_the_etag_and_outlives_an_outage() {
    let port = Arc::new(AtomicU16::new(2));
    let served = Arc::clone(&port);
    let mock = Mock::new(move |request| match served.load(SeqCst) {
        0 => reply(503, &[], ""),
        port => tagged(request, port),
    });
    let live = loader(json(&mock).timeout(BRIEF).poll_interval(Duration::from_millis(20)))
        .watch()
        .unwrap();
    let errors = Errors::of(&live);
    eventually("five polls", || mock.requests().len() > 5);
    assert_eq!(mock.requests()[4].header("if-none-match"), Some("\"2\""));

    port.store(0, SeqCst);
    errors.wait_for("503");
    assert_eq!(live.get().port, 2);
    port.store(3, SeqCst);
    eventually("the new port", || live.get().port == 3);
}

#[test]
fn a_reload_that_fails_after_a_good_poll_is_tried_again() {
    let (port, has_failed) = (Arc::new(AtomicU16::new(2)), AtomicBool::new(false));
    let served = Arc::clone(&port);
    // The first request that knows the new tag is the reload after the poll that saw it.
    let mock = Mock::new(move |request| {
        match request.header("if-none-match") == Some("\"3\"") && !has_failed.swap(true, SeqCst) {
            true => reply(400, &[], ""),
            false => tagged(request, served.load(SeqCst)),
        }
    });
    let live = loader(json(&mock).poll_interval(Duration::from_millis(500))).watch().unwrap();
    eventually("the first poll and its reload", || mock.requests().len() >= 3);
    port.store(3, SeqCst);
    eventually("the new port", || live.get().port == 3);
}

#[test]
fn a_document_that_is_emptied_or_removed_keeps_the_last_value() {
    for (lost, message) in
        [(reply(200, &[], "\n"), "is empty now"), (reply(404, &[], ""), "has gone")]
    {
        let text = Arc::new(std::sync::Mutex::new(reply(200, &[], "port = 2")));
        let served = Arc::clone(&text);
        let mock = Mock::new(move |_| served.lock().unwrap().clone());
        let live = loader(Http::new(mock.at("/app.toml")).optional()).watch().unwrap();
        *text.lock().unwrap() = lost;
        for error in [live.reload().unwrap_err(), live.switch_profile("prod").unwrap_err()] {
            assert_has(error, &format!("{} {message}", mock.at("/app.toml")));
        }
        assert_eq!(live.get().port, 2);
        *text.lock().unwrap() = reply(200, &[], "# On purpose.");
        live.reload().unwrap();
        assert_eq!(live.get().port, 1);
    }
}

#[test]
fn the_token_file_is_read_for_each_request_and_no_compression_is_allowed() {
    let (mock, dir) = (Mock::always(200, "{}"), folder(&[]));
    let loader = || loader(json(&mock).token_file("token")).dir(dir.path());
    assert_has(only_problem(loader()), "token cannot be read");
    let loader = loader();
    for (number, token) in ["first", "second"].into_iter().enumerate() {
        write(dir.path(), "token", format!("{token}\n"));
        loader.load().unwrap();
        let request = &mock.requests()[number];
        assert_eq!(request.header("authorization"), Some(&*format!("Bearer {token}")));
        assert_eq!(request.header("accept-encoding"), Some("identity"));
    }
}

#[test]
fn a_tag_does_not_follow_a_redirect() {
    let has_moved = AtomicBool::new(false);
    let mock =
        Mock::new(move |request| match (request.target(), request.header("if-none-match")) {
            ("/app.json", _) if has_moved.swap(true, SeqCst) => {
                reply(302, &[("Location", "/new")], "")
            }
            (_, Some(_)) => reply(304, &[], ""),
            (target, None) => reply(200, &[("ETag", "1")], &format!(r#"{{"name": "{target}"}}"#)),
        });
    let loader = loader(json(&mock));
    assert_eq!([(); 2].map(|()| loader.load().unwrap().name.unwrap()), ["/app.json", "/new"]);
}

//! `.properties` and JSON5.

use settings_core::edit::Document;
use settings_core::source::File;
use settings_core::{Limits, ProblemKind, Secret, Settings, Value};

use crate::common::*;
use crate::{Db, db, one, printed};

const SAMPLES: [(&str, &str, &str); 2] = [
    ("c.properties", "# é\nv.host = Zoë \\\n  \\uD83D\\uDE00\nv.port : 0x10\n", "4:10"),
    ("c.json5", "// é\n{v: {host: 'Zoë \\\n😀',\n  port: +0x10,}}\n", "4:9"),
];

#[test]
fn each_encoding_and_line_end_gives_the_same_values_and_positions() {
    for (name, text, position) in SAMPLES {
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
            Vec::from_iter(text.encode_utf16().flat_map(unit))
        };
        let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let dir = folder(&[]);
        for bytes in [
            text.into(),
            text.replace('\n', "\r").into(),
            marked.clone().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
        ] {
            write(dir.path(), name, bytes);
            let loader = one!(Db, "e.toml", "").dir(dir.path()).source(File::folder("."));
            let (config, report) = loader.load_with_report().unwrap();
            assert_eq!(config.v, db("Zoë 😀", 16));
            assert_has(report.origin("v.port").unwrap(), &format!("{name}:{position}"));
        }
        let latin = write(dir.path(), name, b"\n\xE9");
        assert_has(only_problem(with_env::<Value>(&[]).file(latin)), "UTF-8");
    }
}

#[test]
fn the_limits_hold() {
    let deep = [
        ("c.properties", format!("{}a=1", "a.".repeat(100_000))),
        ("c.json5", "{a:".repeat(100_000)),
    ];
    for (name, text) in deep {
        assert_eq!(outline(&failure(with_text::<Value>(name, &text)))[0].1, ProblemKind::Limit);
        let small = with_text::<Value>(name, &text).limits(Limits::default().document_bytes(10));
        assert_has(only_problem(small), "larger");
    }
}

#[test]
fn a_mistake_has_its_place_and_quotes_nothing() {
    for (name, text, position) in [
        ("c.properties", "a=1\nb=hunter2\\users", "2:10"),
        ("c.properties", "a=\\uD83Dhunter2", "1:3"),
        ("c.json5", "{a: 1,\n b: hunter2 }", "2:5"),
        ("c.json5", "{a: 'hunter2\n'}", "1:5"),
        ("c.json5", "{a hunter2: 1}", "1:4"),
    ] {
        let problem = only_problem(with_text::<Value>(name, text));
        assert_has(&problem, &format!("at {name}:{position}"));
        assert_lacks(problem, "hunter2");
    }
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Login {
        k: Secret<String>,
    }
    for rest in ["hunter2==\nhunter2", "  hunter2=x", "hunter2 staple"] {
        assert_lacks(printed(one!(Login, "c.properties", &format!("v.k=a\n{rest}"))), "hunter2");
    }
    assert_lacks(printed(with_text::<Value>("c.properties", "password=a\nhunter2==")), "hunter2");
}

#[test]
fn properties_have_roots_profiles_and_lists_that_replace() {
    let text = "app.port=1\napp.profile.prod.host=p\nother.port=2";
    let loader = with_env::<Db>(&[]).source(File::embedded("c.properties", text).root("app"));
    assert_eq!(clean(loader.profile("prod")), db("p", 1));
    let lists = one!(Vec<u8>, "c.toml", "v = [1, 2, 3]").text("c.properties", "v[1]=5\nv[0]=4");
    assert_eq!(clean(lists).v, [4, 5]);
    let tree = with_text::<Value>("c.properties", text).tree().unwrap();
    assert_eq!(tree.get::<u8>("other.port").unwrap(), 2);
}

#[test]
fn they_cannot_be_edited() {
    for (name, text, _) in SAMPLES {
        let dir = folder(&[(name, text)]);
        assert_has(
            Document::open(dir.path().join(name)).unwrap_err(),
            "can be read, but not edited",
        );
    }
}

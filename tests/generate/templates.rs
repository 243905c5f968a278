//! Templates load to the defaults, and read well.

use std::fmt::Debug;

use settings_core::{Loader, Settings, generate};
use tempfile::TempDir;

use crate::common::{
    assert_has, assert_lacks, clean, failure, outline, with_env, with_text, write,
};
use crate::fixtures::*;

/// A loader for `text` as a file that is not in the folder that relative paths start from.
fn loader<T: Settings>(dir: &TempDir, name: &str, text: &str) -> Loader<T> {
    let path = write(dir.path(), &format!("conf/{name}"), text);
    let loader = with_env(&[]).dir(dir.path());
    if name == ".env" { loader.dotenv(path) } else { loader.file(path) }
}

fn edit_lines(text: &str, edit: impl Fn(&str) -> Option<String>) -> String {
    let line = |line: &str| {
        let body = line.trim_start();
        let indent = &line[..line.len() - body.len()];
        edit(body).map_or(line.to_owned(), |body| format!("{indent}{body}")) + "\n"
    };
    text.lines().map(line).collect()
}

pub fn with_defaults(template: &str) -> String {
    let edited = edit_lines(template, |line| {
        line.strip_prefix('#').filter(|rest| !rest.starts_with(['#', ' '])).map(str::to_owned)
    });
    assert_ne!(edited, template);
    edited
}

/// Uncomments each line that starts as given, and adds the text.
fn filled(template: &str, blanks: &[(&str, &str)]) -> String {
    blanks.iter().fold(template.to_owned(), |text, (start, value)| {
        assert_has(&text, &format!("# {start}"));
        edit_lines(&text, |line| {
            let rest = line.strip_prefix("# ").filter(|rest| rest.starts_with(start))?;
            Some(format!("{rest}{value}"))
        })
    })
}

fn loads_to_the_defaults<T: Settings + Debug + PartialEq>() {
    let dir = TempDir::new().unwrap();
    let defaults: T = clean(with_env(&[]).dir(dir.path()));
    for (name, generator) in TEMPLATES {
        let template = generator(T::schema());
        for text in [with_defaults(&template), template] {
            println!("{text}");
            assert_eq!(clean::<T>(loader(&dir, name, &text)), defaults, "{name}");
        }
    }
}

#[test]
fn every_kind_of_default_reads_back() {
    loads_to_the_defaults::<Everything>();
    loads_to_the_defaults::<Flat>();
    loads_to_the_defaults::<Route>();
}

#[test]
fn a_default_that_reads_back_is_offered_as_one() {
    let template = generate::toml(Everything::schema());
    for line in [
        r#"#typed_reference = "$${HOME}""#,
        r#"#digits = "007""#,
        "#flag = true",
        "#mode = 0o750",
        r#"#words = ["a", "b"]"#,
        "#numbers = [1, 2]",
        r#"#weights = { a = 1, "b.c" = 2 }"#,
        r#"#custom = "ff""#,
        r#"#regions = [{ name = "eu-1", weight = 2.0 }]"#,
        "#growing = { growing = { factor = 3 } }",
        "#attempts = 7",
        "#attempts = 9",
        r#"#kind = "s3""#,
        "#[tls]",
        r#"#label = "x""#,
        "#burst = 100",
    ] {
        assert_has(&template, &format!("\n{line}\n"));
    }
    let template = generate::dotenv(Everything::schema());
    assert_has(&template, "\n#ALL_WORDS=a,b\n");
    assert_has(&template, "\n#ALL_NUMBERS='1;2'\n");
    assert_lacks(&template, "FILE_ONLY");
}

#[test]
fn with_required_values_filled_in_a_template_loads_to_the_defaults() {
    let dir = TempDir::new().unwrap();
    let required = [("STRIPE_KEY", "sk_1"), ("APP_DB__URL", "postgres://db/app")];
    let defaults: Service = clean(with_env(&required));
    let blanks = [
        [("api_key =", r#" "sk_1""#), ("url =", "")],
        [("api_key:", " sk_1"), ("url:", "")],
        [("STRIPE_KEY=", "sk_1"), ("APP_DB__URL=", "")],
    ];
    for ((name, generator), blanks) in TEMPLATES.into_iter().zip(blanks) {
        let template = generator(Service::schema());
        let missing = outline(&failure::<Service>(loader(&dir, name, &template)));
        assert_eq!(missing.iter().map(|it| &it.0).collect::<Vec<_>>(), ["api_key", "db.url"]);
        let text = filled(&template, &blanks);
        for text in [with_defaults(&text), text] {
            assert_eq!(clean::<Service>(loader(&dir, name, &text)), defaults, "{text}");
        }
    }
}

#[test]
fn optional_sections_and_items_load_once_uncommented() {
    let dir = TempDir::new().unwrap();
    let blanks: [&[(&str, &str)]; 3] = [
        &[("[tls]", ""), ("cert =", " 'c'"), ("[[regions]]", ""), ("name =", " 'eu-1'")],
        &[("tls:", ""), ("cert:", " c"), ("regions:", ""), ("-", ""), ("name:", " eu-1")],
        &[("APP_TLS__CERT=", "c"), ("APP_REGIONS__0__NAME=", "eu-1")],
    ];
    for ((name, generator), blanks) in TEMPLATES.into_iter().zip(blanks) {
        let text = filled(&generator(Service::schema()), blanks);
        let loader = loader(&dir, name, &text).set("api_key", "sk_1").set("db.url", "postgres://x");
        let service: Service = clean(loader);
        assert_eq!(service.tls, Some(Tls { cert: "c".into(), verify: true }));
        assert_eq!(service.regions, [Region { name: "eu-1".into(), weight: Some(1.5) }]);
    }
}

#[test]
fn no_header_is_in_the_way_of_another_variant_or_a_lower_file() {
    let template = generate::toml(Everything::schema());
    let loader = with_text("app.toml", &template).set("archive.kind", "memory");
    assert_eq!(clean::<Everything>(loader).archive, Storage::Memory);

    #[derive(Settings)]
    struct Whole {
        #[settings(merge = "replace")]
        limits: Limits,
    }
    let lower = with_text("base.toml", "limits.burst = 5");
    let whole: Whole = clean(lower.text("app.toml", generate::toml(Whole::schema())));
    assert_eq!(whole.limits.burst, 5);
}

#[test]
fn other_readers_take_the_templates_too() {
    let yaml = with_defaults(&generate::yaml(Service::schema()));
    let yaml: serde_yaml::Value = serde_yaml::from_str(&yaml).unwrap();
    assert_eq!(yaml["db"]["max_conns"], 10);
    let dotenv = with_defaults(&generate::dotenv(Service::schema()));
    let pairs: Vec<_> = dotenvy::from_read_iter(dotenv.as_bytes()).map(Result::unwrap).collect();
    assert_eq!(pairs[0], ("APP_PORT".to_owned(), "8080".to_owned()));
}

#[test]
fn a_loader_s_own_names_are_used() {
    let schema = Service::loader().prefix("X").delimiter("_").schema();
    assert_has(generate::dotenv(&schema), "\n#X_DB_MAX_CONNS=10\n");
}

#[test]
fn the_committed_files_are_current() {
    let others: [(&str, Generator); 2] =
        [("app.md", generate::markdown), ("app.schema.json", generate::json_schema)];
    for (name, generator) in TEMPLATES.into_iter().chain(others) {
        let name = name.replace(".env", "env.example");
        let path = format!("tests/generate/expected/{name}");
        generate::assert_up_to_date(path, generator(Service::schema()));
    }
}

#[test]
fn text_cannot_break_a_row_of_the_reference_table() {
    let table = generate::markdown(Everything::schema());
    for row in table.lines() {
        assert_eq!(row.replace("\\|", "").matches('|').count(), 6, "{row}");
    }
    assert_has(&table, "| `archive.bucket` | text | `b` | `ALL_ARCHIVE__BUCKET` | Only when");
    assert_has(&table, "| `route.fallback` | table |");
    let table = generate::markdown(Flat::schema());
    assert_has(&table, "`FLAT_<KEY>` | Weights by name. |");
    assert_has(
        &table,
        "required if in use | `FLAT_CERT` | Part of an optional group: cert, verify.",
    );
}

#[test]
fn a_declaration_that_cannot_load_is_still_described() {
    #[derive(Settings)]
    struct Endless {
        next: Box<Endless>,
        #[settings(flatten)]
        same: Option<Box<Endless>>,
    }
    for generator in [generate::toml, generate::yaml, generate::markdown, generate::json_schema] {
        assert_has(generator(Endless::schema()), "next");
    }
}

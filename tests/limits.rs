//! Each limit gives a quick error that names it, on a small stack and in bounded memory.

mod common;

use common::*;
use settings_core::source::{File, Serialized};
use settings_core::{Limits, Loader, ProblemKind, Settings, Value};

#[derive(Debug, Settings)]
#[settings(prefix = "APP", interpolate)]
struct Open(Value);

const MEGABYTES_16: usize = 16 << 20;

fn on_a_small_stack<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    std::thread::scope(|scope| {
        std::thread::Builder::new()
            .stack_size(2 << 20)
            .spawn_scoped(scope, work)
            .unwrap()
            .join()
            .unwrap()
    })
}

/// Runs the calling test alone in a child process, whose peak memory is then its own. In the child
/// it checks that each loader is refused for `limit`.
#[track_caller]
fn refused(limit: &str, loaders: impl FnOnce(&mut dyn FnMut(Loader<Open>)) + Send) {
    const IS_CHILD: &str = "LIMITS_TEST_CHILD";
    if std::env::var_os(IS_CHILD).is_none() {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child
            .args(["--exact", std::thread::current().name().unwrap(), "--test-threads=2"])
            .env(IS_CHILD, "1")
            .output()
            .unwrap();
        let printed =
            String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
        return assert!(output.status.success() && printed.contains("1 passed"), "{printed}");
    }
    on_a_small_stack(|| {
        loaders(&mut |loader| {
            let error = failure(loader);
            assert_eq!(
                outline(&error).iter().map(|(_, kind)| *kind).collect::<Vec<_>>(),
                [ProblemKind::Limit],
                "{error}"
            );
            assert_has(&error, &format!("(Limits::{limit})"));
            assert!(error.to_string().len() < 4000);
        });
    });
    if cfg!(target_os = "linux") {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        let kibibytes: usize = peak.trim_end_matches("kB").trim().parse().unwrap();
        assert!(kibibytes < 256 << 10, "the peak was {kibibytes} KiB");
    }
}

/// Documents in which tables or lists nest `depth` deep, the root included.
fn nested(depth: usize) -> Vec<(&'static str, String)> {
    let inner = depth - 1;
    let (open, close) = ("[".repeat(inner), "]".repeat(inner));
    let dotted = "a.".repeat(inner);
    vec![
        ("a.toml", format!("a = {open}{close}")),
        ("a.toml", format!("a = {}1{}", "{a = ".repeat(inner), "}".repeat(inner))),
        ("a.toml", format!("{dotted}a = 1")),
        ("a.toml", format!("[{}]", dotted.trim_end_matches('.'))),
        ("a.yaml", format!("a: {open}{close}")),
        ("a.yaml", format!("a:\n {}1", "- ".repeat(inner))),
        ("a.json", format!("{{\"a\": {open}{close}}}")),
        ("a.json", format!("{}1{}", "{\"a\":".repeat(depth), "}".repeat(depth))),
        ("a.ini", format!("[{}]", dotted.trim_end_matches('.'))),
        (".env", format!("APP_{}A=1", "A__".repeat(inner))),
    ]
}

#[test]
fn nesting_is_allowed_exactly_up_to_the_limit() {
    on_a_small_stack(|| {
        for (asked, depth) in [(64, 64), (3, 3), (usize::MAX, 128)] {
            let loader = |(name, text): (&str, String)| {
                with_text::<Open>(name, &text).limits(Limits::default().depth(asked))
            };
            for loader in nested(depth).into_iter().map(loader) {
                let (open, report) = loader.load_with_report().unwrap();
                assert_has(format!("{open:?}{report}{:?}", loader.tree().unwrap()), "a");
            }
            for loader in nested(depth + 1).into_iter().map(loader) {
                assert_has(only_problem(loader), &format!("more than {depth} levels deep"));
            }
        }
    });
}

#[test]
fn deep_nesting_in_each_format() {
    refused("depth", |check| {
        for (name, text) in nested(1_000_000) {
            check(with_text(name, &text));
        }
        for (name, start) in [("a.toml", "a = "), ("a.yaml", "a: "), ("a.json", "")] {
            check(with_text(name, &(start.to_owned() + &"[".repeat(MEGABYTES_16 - 4))));
        }
        let dotted_in_inline = format!("{{{}a = ", "a.".repeat(50));
        check(with_text(
            "a.toml",
            &format!("a = {}1{}", dotted_in_inline.repeat(50), "}".repeat(50)),
        ));
    });
}

#[test]
fn deep_nesting_made_of_parts() {
    refused("depth", |check| {
        let aliases: String =
            (1..100).map(|number| format!("a{number}: &a{number} [*a{}]\n", number - 1)).collect();
        check(with_text("a.yaml", &format!("a0: &a0 1\n{aliases}")));
        let references: String =
            (1..100).map(|number| format!("a{number}: ['${{this.a{}}}']\n", number - 1)).collect();
        check(with_text("a.yaml", &format!("a0: 1\n{references}")));
        check(with_env(&[]).set("a.".repeat(100) + "a", 1));
        check(with_env(&[]).source(Serialized::defaults(
            (0..100).fold(Value::null(), |inner, _| Value::table([("a", inner)])),
        )));

        let dir = folder(&[]);
        for number in 0..100 {
            write(dir.path(), &format!("{number}.yaml"), format!("$include: {}.yaml", number + 1));
        }
        check(with_env(&[]).dir(dir.path()).file("0.yaml"));
    });
}

#[test]
fn deep_json_in_a_variable() {
    #[derive(Debug, Settings)]
    struct Config {
        _list: Vec<Value>,
    }
    on_a_small_stack(|| {
        assert_has(
            only_problem(with_env::<Config>(&[("_LIST", &"[".repeat(100_000))])),
            "Limits::depth",
        )
    });
}

#[test]
fn aliases_and_references_that_multiply_nodes() {
    refused("expanded_nodes", |check| {
        let level = |number: usize, item: &str| {
            format!("a{number}: &a{number} [{}]\n", [item; 10].join(", "))
        };
        let aliases: String =
            (1..12).map(|number| level(number, &format!("*a{}", number - 1))).collect();
        check(with_text("a.yaml", &format!("a0: &a0 x\n{aliases}")));
        let references: String =
            (1..12).map(|number| level(number, &format!("'${{this.a{}}}'", number - 1))).collect();
        check(with_text("a.yaml", &format!("a0: x\n{references}")));
        let table = |number: usize| {
            (0..10).map(|key| format!("k{key}: *a{}", number - 1)).collect::<Vec<_>>().join(", ")
        };
        let tables: String = (1..12)
            .map(|number| format!("a{number}: &a{number} {{{}}}\n", table(number)))
            .collect();
        check(with_text("a.yaml", &format!("a0: &a0 x\n{tables}")));
    });
}

#[test]
fn aliases_and_references_that_multiply_text() {
    refused("expanded_bytes", |check| {
        let doubling = |line: fn(usize) -> String| (1..60).map(line).collect::<String>();
        let references =
            doubling(|number| format!("a{number}: ${{this.a{0}}}${{this.a{0}}}\n", number - 1));
        check(with_text("a.yaml", &format!("a0: xx\n{references}")));
        let lines = format!(
            "A0=xx\n{}",
            doubling(|number| format!("A{number}=${{A{0}}}${{A{0}}}\n", number - 1))
        );
        check(with_text(".env", &lines));
        check(
            with_env(&[]).source(File::embedded("x", lines).format(settings_core::format::Dotenvy)),
        );

        let large = "x".repeat(1 << 20);
        check(with_text("a.yaml", &format!("a: &a {large}\nb: [{}]", "*a, ".repeat(1000))));
        check(with_text("a.yaml", &format!("a: {large}\nb: {}", "${this.a}".repeat(1000))));
        check(with_env(&[("V", &large)]).text("a.yaml", format!("b: {}", "${V}".repeat(1000))));
        let many_lines = format!("LARGE_ONE={large}\nB=\"\n{}\"", "${LARGE_ONE}\n".repeat(1000));
        check(
            with_env(&[])
                .source(File::embedded("x", many_lines).format(settings_core::format::Dotenvy)),
        );
    });
}

#[test]
fn includes_that_multiply_files() {
    refused("files", |check| {
        let dir = folder(&[("20.yaml", "")]);
        for number in 0..20 {
            write(
                dir.path(),
                &format!("{number}.yaml"),
                format!("$include: [{0}.yaml, {0}.yaml]", number + 1),
            );
        }
        check(with_env(&[]).dir(dir.path()).file("0.yaml"));
        let few = Limits::default().files(3);
        check(with_env(&[]).source(File::folder(dir.path())).limits(few));
        let secrets =
            folder(&[("APP_A", ""), ("APP_B", ""), ("APP_C", ""), ("APP_D", ""), ("APP_E", "")]);
        check(with_env(&[("APP_D", "x")]).secrets_dir(secrets.path()).limits(few));
    });
}

#[test]
fn large_documents_and_endless_devices() {
    refused("document_bytes", |check| {
        let dir = folder(&[]);
        check(with_env(&[]).file(write(dir.path(), "a.toml", " ".repeat(MEGABYTES_16 + 1))));
        check(with_text("a.toml", "a = 1").limits(Limits::default().document_bytes(4)));
        if cfg!(unix) {
            check(with_env(&[]).source(File::new("/dev/zero").format(settings_core::format::Toml)));
            check(with_env(&[]).dotenv("/dev/zero"));
        }
    });
}

#[test]
fn a_document_at_the_size_limit_loads() {
    let limits = Limits::default().document_bytes(5);
    let dir = folder(&[("a.toml", "a = 1")]);
    clean(with_env::<Open>(&[]).dir(dir.path()).file("a.toml").limits(limits));
}

#[test]
fn a_recursive_type_binds_at_the_greatest_depth() {
    #[derive(Debug, Settings)]
    #[settings(tag = "kind")]
    enum Link {
        End,
        Next { a: Box<Link> },
    }
    let text = format!("{}'end'{}", "{kind: next, a: ".repeat(128), "}".repeat(128));
    on_a_small_stack(|| {
        let link = clean(with_text::<Link>("a.yaml", &text).limits(Limits::default().depth(128)));
        assert_eq!(format!("{link:?}").matches("Next").count(), 128);
    });
}

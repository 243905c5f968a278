//! `explain`: what a setting is, why it has its value, and how to set it.

use std::ffi::OsStr;

use super::best_effort::{BestEffort, Load, concerns, counted};
use super::find;
use super::output::{BAD, Failure, HEADING, Stream};
use crate::cli::flags::{SOURCE_NAME, flags_of, usage};
use crate::loader::Plan;
use crate::metadata::{RuleInfo, SettingInfo};
use crate::report::{Problem, ReportEntry};
use crate::schema::Kind;
use crate::secrecy::sanitise;
use crate::value::brief;
use crate::{Level, ProblemKind, format};

/// How far the text after a label is indented.
const LABEL_WIDTH: usize = 11;

pub(super) fn explain(
    plan: &Plan,
    load: Load,
    typed: &OsStr,
    out: &mut Stream,
) -> Result<(), Failure> {
    let setting = find(plan, typed)?;
    let loaded = BestEffort::take(plan, load);
    out.headed(HEADING, &sanitise(&setting.path().to_string()));
    setting.description().lines().for_each(|line| out.line(format!("  {line}").trim_end()));

    // A source that failed may have had a value for any setting.
    let is_general = |it: &Problem| it.path().is_root() && it.kind() != ProblemKind::Unknown;
    let (own, others): (Vec<&Problem>, Vec<_>) =
        loaded.problems().iter().partition(|it| concerns(it, setting.path()) || is_general(it));
    let warnings = loaded.report.warnings().iter().filter(|it| concerns(it, setting.path()));
    let trouble = vec![
        ("problem", own.iter().map(ToString::to_string).collect()),
        ("warning", warnings.map(ToString::to_string).collect()),
    ];
    let ways = vec![("set with", ways_to_set(plan, &loaded, &setting))];
    for rows in [values(&loaded, &setting), trouble, facts(&setting), ways] {
        if rows.iter().any(|(_, texts)| !texts.is_empty()) {
            out.line("");
        }
        for (label, texts) in rows {
            let style = if label == "problem" { BAD } else { HEADING };
            for (number, line) in texts.iter().flat_map(|text| text.lines()).enumerate() {
                let label = if number == 0 { label } else { "" };
                out.line(format!("  {}{line}", out.paint(style, format!("{label:LABEL_WIDTH$}"))));
            }
        }
    }
    if !others.is_empty() {
        out.line(format!("\nother settings have {}; see `check`", counted(others.len())));
    }
    Ok(())
}

/// Labels, each with its lines. One that has none is left out.
type Rows = Vec<(&'static str, Vec<String>)>;

fn values(loaded: &BestEffort, setting: &SettingInfo<'_>) -> Rows {
    let (report, path) = (&loaded.report, setting.path());
    let with_origin = |entry: &ReportEntry| format!("{} ({})", entry.value(), entry.origin());
    let mut inside = report.entries();
    inside.retain(|entry| entry.path().starts_with(path) && entry.path() != path);
    let is_in_secret = |end| report.root.find(&path.0[..end]).is_some_and(|it| it.is_secret());
    if (0..path.0.len()).any(is_in_secret) {
        return vec![("value", vec![crate::secrecy::MASK.to_owned()])];
    }
    let value = match (report.entry(path), loaded.node(path)) {
        _ if !inside.is_empty() => inside.iter().map(|it| sanitise(&it.to_string())).collect(),
        (Some(entry), Some(node)) if !(node.is_none() && entry.origin().is_default()) => {
            vec![with_origin(&entry)]
        }
        _ => vec!["not set".to_owned()],
    };
    vec![("value", value), ("overrides", report.history(path).iter().map(with_origin).collect())]
}

fn facts(setting: &SettingInfo<'_>) -> Rows {
    let mut kind = vec![match setting.shape().kind {
        // A rule has narrower bounds than the type.
        Kind::Integer { .. } if !setting.rules().is_empty() => setting.type_name(),
        Kind::Integer { .. } | Kind::Duration | Kind::ByteSize | Kind::Parsed(_) => {
            setting.shape().expected()
        }
        _ => setting.type_name(),
    }];
    kind.extend(setting.is_secret().then(|| "secret".to_owned()));
    kind.extend(setting.is_required().then(|| "required".to_owned()));
    let rules = setting.rules().into_iter().filter(|rule| !matches!(rule, RuleInfo::OneOf { .. }));
    let choices = Some(setting.choices().join(", ")).filter(|it| !it.is_empty());
    let unshown =
        || (setting.has_default() && setting.shape().is_leaf()).then(|| "(not shown)".into());
    let notes = [
        setting.only_in().map(|it| format!("only when {} is {}", it.selector().path(), it.name())),
        setting.needs_restart().then(|| "a change needs a restart".to_owned()),
    ];
    let deprecated = setting.deprecated().map(|why| if why.is_empty() { "yes" } else { why });
    vec![
        ("type", vec![kind.join("; ")]),
        ("choices", Vec::from_iter(choices)),
        ("rules", rules.map(|rule| rule.to_string()).collect()),
        ("default", Vec::from_iter(setting.default_text().or_else(unshown))),
        ("example", setting.example().iter().map(brief).collect()),
        ("note", notes.into_iter().flatten().collect()),
        ("deprecated", Vec::from_iter(deprecated.map(str::to_owned))),
    ]
}

/// Each way that this program reads, the one that wins first.
fn ways_to_set(plan: &Plan, loaded: &BestEffort, setting: &SettingInfo<'_>) -> Vec<String> {
    let path = setting.path();
    let sources = plan.ordered_sources();
    let at =
        |level| sources.iter().filter(move |it| it.0 == level).map(|(_, source)| source.name());
    let files = |holds_variables: bool| {
        let is_of_kind = |path| match format::for_path(path) {
            Ok(format) => format.holds_variables() == holds_variables,
            // Discovery's `config.*`; anything else is a secret's file or a folder.
            Err(_) => !holds_variables && path.extension().is_some_and(|it| it == "*"),
        };
        let tried = loaded.report.files().iter().rev().filter(|file| is_of_kind(file.path()));
        Some(tried.map(|it| &*it.name).collect::<Vec<_>>().join(", ")).filter(|it| !it.is_empty())
    };
    let mut variables = plan.variables(path, &loaded.report.root);
    let first = variables.first().cloned();
    if let Some(name) = first.as_ref().filter(|_| setting.is_secret()) {
        variables.push(format!("{name}_FILE"));
    }
    let variables = Some(variables.join(" or ")).filter(|it| !it.is_empty());
    let aliases = Some(setting.aliases().join(" or ")).filter(|it| !it.is_empty());
    let key = format!("key {path}{}", aliases.map(|it| format!(" (or {it})")).unwrap_or_default());

    let mut ways = Vec::new();
    for &level in plan.levels.iter().rev() {
        match level {
            Level::Args if at(level).any(|name| name == SOURCE_NAME) => {
                let flags = flags_of(plan.schema).into_iter().filter(|flag| flag.path() == path);
                let usages: Vec<String> = flags.map(|flag| usage(&flag)).collect();
                ways.extend((!usages.is_empty()).then(|| format!("flag {}", usages.join(" or "))));
            }
            Level::Env => {
                ways.extend(variables.iter().map(|it| format!("environment variable {it}")))
            }
            Level::Dotenv => {
                ways.extend(
                    variables.iter().zip(files(true)).map(|(it, files)| format!("{it} in {files}")),
                );
            }
            Level::Files => ways.extend(files(false).map(|files| format!("{key} in {files}"))),
            Level::Secrets | Level::Remote => {
                for name in at(level).rev() {
                    let is_folder = loaded
                        .report
                        .diagnostics
                        .files
                        .iter()
                        .chain(&loaded.report.diagnostics.unlisted)
                        .any(|it| it.is_folder && it.name == name);
                    ways.extend(match is_folder {
                        true => first.as_ref().map(|file| format!("a file {file} in {name}")),
                        false => Some(format!("{path} in {name}")),
                    });
                }
            }
            _ => {}
        }
    }
    ways.iter().map(|way| sanitise(way)).collect()
}

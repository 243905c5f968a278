//! `show` and `get`: the values, masked.

use std::ffi::OsStr;

use super::best_effort::{BestEffort, Load};
use super::output::{FAINT, Failure, HEADING, Output};
use super::{find, reloadable};
use crate::format::write::{Syntax, Writer};
use crate::loader::Plan;
use crate::path::KeyPath;
use crate::report::{Diagnostics, Report};
use crate::secrecy::MASK;
use crate::secrecy::{mask_parts, sanitise};
use crate::value::brief;
use crate::value::{Data, Value};

pub(super) fn show(
    plan: &Plan,
    load: Load,
    syntax: Option<Syntax>,
    output: &mut Output,
) -> Result<(), Failure> {
    let Some(syntax) = syntax else {
        // What is set is most wanted when it is wrong. A program reads the other formats, and
        // must not take them for settings that load.
        let BestEffort { mut report, error, .. } = BestEffort::take(plan, load);
        let diagnostics = std::mem::take(&mut report.diagnostics);
        table(&report, output);
        if let Some(error) = error {
            output.out.line("");
            return Err(error.into());
        }
        if report.profile().is_some() || !diagnostics.files.is_empty() {
            output.out.line("");
        }
        report.profile().iter().for_each(|name| output.out.line(format!("profile: {name}")));
        notes(&diagnostics, true, output);
        return Ok(());
    };
    let report = load(plan)?;
    let writer = Writer::new(syntax).interpolate(plan.schema.options.interpolate);
    let (tree, lost) = reloadable::tree(plan, load, writer, &report);
    let text = writer.document(&masked(&tree, &mut false));
    output.out.document(&text.map_err(|why| Failure::Other(format!("{why}; try --format json")))?);
    notes(&report.diagnostics, false, output);
    let name =
        |path: &KeyPath| if path.is_root() { "the settings".into() } else { path.to_string() };
    let lost = sanitise(&lost.iter().map(name).collect::<Vec<_>>().join(", "));
    let hint = if syntax == Syntax::Toml { "; TOML has no null, so try --format json" } else { "" };
    match lost.is_empty() {
        true => Ok(()),
        false => Err(Failure::Other(format!(
            "this file would not load to the same value for {lost}{hint}"
        ))),
    }
}

fn table(report: &Report, output: &mut Output) {
    let (text, out) = (report.to_string(), &mut output.out);
    let mut lines = text.lines();
    out.headed(HEADING, lines.next().unwrap_or_default());
    for (line, entry) in lines.zip(report.entries()) {
        if entry.origin().is_default() { out.headed(FAINT, line) } else { out.line(line) }
    }
}

/// Adds the warnings and, for people, the files that were tried.
pub(super) fn notes(diagnostics: &Diagnostics, with_files: bool, output: &mut Output) {
    if with_files && !diagnostics.files.is_empty() {
        let files: Vec<String> =
            diagnostics.files.iter().map(|it| sanitise(&it.to_string())).collect();
        output.out.line(format!("files: {}", files.join(", ")));
    }
    diagnostics.warnings.iter().for_each(|warning| output.err.note("warning", warning));
}

pub(super) fn get(
    plan: &Plan,
    load: Load,
    typed: &OsStr,
    output: &mut Output,
) -> Result<(), Failure> {
    let setting = find(plan, typed)?;
    let shown = sanitise(&setting.path().to_string());
    let report = load(plan)?;
    let mut is_masked = false;
    // A secret table's keys are secret too, so whether it has this one is not told.
    let path = &setting.path().0;
    let mut holders = (0..path.len()).filter_map(|end| report.root.find(&path[..end]));
    let node = holders.find(|it| it.is_secret()).or_else(|| report.root.find(path));
    let node = node.filter(|node| !node.is_none()).map(|node| node.to_value());
    let value =
        masked(&node.ok_or_else(|| Failure::Other(format!("{shown} is not set")))?, &mut is_masked);
    // A script would take a mask for the value.
    if is_masked {
        return Err(Failure::Other(format!("{shown} holds a secret; `explain` shows it masked")));
    }
    match value.as_str() {
        // Control characters from a file must not drive the terminal.
        Some(text) if output.out.is_terminal => {
            let escaped = |c: char| if c == '\n' { c.into() } else { sanitise(&c.to_string()) };
            output.out.line(text.chars().map(escaped).collect::<String>());
        }
        Some(text) => output.out.line(text),
        None => {
            let json = Writer::new(Syntax::Json).block(&value, "  ");
            output.out.line(json.map_err(|why| Failure::Other(why.to_string()))?);
        }
    }
    Ok(())
}

/// A copy of part of a report's tree that is safe to write out.
fn masked(value: &Value, is_masked: &mut bool) -> Value {
    match &value.data {
        Data::Null => Value::null(),
        _ if value.is_secret() => {
            *is_masked = true;
            MASK.into()
        }
        Data::Scalar(text, style) => {
            let shown = mask_parts(text);
            *is_masked |= *shown != **text;
            Value::scalar(&*shown, *style)
        }
        Data::List(items) => Value::list(items.iter().map(|item| masked(item, is_masked))),
        Data::Table(_) => {
            let entries = value.table_entries().iter();
            Value::table(
                entries.map(|it| (mask_parts(it.shown_key()), masked(&it.value, is_masked))),
            )
        }
        Data::Opaque | Data::Broken(_) | Data::Layers(_) => brief(value).into(),
    }
}

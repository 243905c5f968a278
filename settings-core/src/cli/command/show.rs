//! `show` and `get`: the values, masked.

use std::ffi::OsStr;

use super::find;
use super::output::{FAINT, Failure, HEADING, Output};
use super::survey::{Load, Survey};
use crate::format::write::{Syntax, Writer};
use crate::loader::Plan;
use crate::report::show::{brief, mask_parts, phrase};
use crate::report::{Findings, Report};
use crate::secret::MASK;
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
        let Survey { mut report, error, .. } = Survey::take(plan, load);
        let findings = std::mem::take(&mut report.findings);
        table(&report, output);
        if let Some(error) = error {
            output.out.line("");
            return Err(error.into());
        }
        if report.profile().is_some() || !findings.files.is_empty() {
            output.out.line("");
        }
        report.profile().iter().for_each(|name| output.out.line(format!("profile: {name}")));
        notes(&findings, true, output);
        return Ok(());
    };
    let report = load(plan)?;
    let writer = Writer::new(syntax).interpolate(plan.schema.options.interpolate);
    let text = writer.document(&masked(&report.tree, &mut false));
    output.out.document(&text.map_err(|why| Failure::Other(format!("{why}; try --format json")))?);
    notes(&report.findings, false, output);
    Ok(())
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
pub(super) fn notes(findings: &Findings, with_files: bool, output: &mut Output) {
    if with_files && !findings.files.is_empty() {
        let files: Vec<String> = findings.files.iter().map(|it| phrase(&it.to_string())).collect();
        output.out.line(format!("files: {}", files.join(", ")));
    }
    findings.warnings.iter().for_each(|warning| output.err.note("warning", warning));
}

pub(super) fn get(
    plan: &Plan,
    load: Load,
    typed: &OsStr,
    output: &mut Output,
) -> Result<(), Failure> {
    let setting = find(plan, typed)?;
    let shown = phrase(&setting.path().to_string());
    let report = load(plan)?;
    let mut is_masked = false;
    // A secret table's keys are secret too, so whether it has this one is not told.
    let path = &setting.path().0;
    let mut holders = (0..path.len()).filter_map(|end| report.tree.find(&path[..end]));
    let node = holders.find(|it| it.is_secret()).or_else(|| report.tree.find(path));
    let node = node.filter(|node| !node.is_null());
    let value =
        masked(node.ok_or_else(|| Failure::Other(format!("{shown} is not set")))?, &mut is_masked);
    // A script would take a mask for the value.
    if is_masked {
        return Err(Failure::Other(format!("{shown} holds a secret; `explain` shows it masked")));
    }
    match value.as_str() {
        // Control characters from a file must not drive the terminal.
        Some(text) if output.out.is_terminal => {
            let escaped = |c: char| if c == '\n' { c.into() } else { phrase(&c.to_string()) };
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
        Data::Null | Data::Absent => Value::null(),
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
            Value::table(value.entries().map(|(key, it)| (mask_parts(key), masked(it, is_masked))))
        }
        Data::Opaque | Data::Broken(_) | Data::Pending(_) => brief(value).into(),
    }
}

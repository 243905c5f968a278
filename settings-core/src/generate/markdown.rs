//! Writes the reference table.

use super::notes;
use crate::metadata::SettingInfo;
use crate::schema::{Kind, Schema};

pub(super) fn render(schema: &Schema) -> String {
    let mut out = String::from("| Setting | Type | Default | Variable | Description |\n");
    out.push_str("|---|---|---|---|---|\n");
    for setting in schema.root().descendants(true).iter().filter(|it| has_row(it)) {
        let is_table = setting.is_table_of_settings();
        let variables = setting.variables().into_iter().filter(|_| !is_table);
        let cells = [
            code(&setting.path().to_string()),
            plain(&notes::expectation(setting)),
            if is_table { String::new() } else { default(setting) },
            variables.map(|name| code(&name)).collect::<Vec<_>>().join("<br>"),
            description(setting),
        ];
        // A table is split at its bars before anything in it is read, even code.
        let cells = cells.map(|cell| cell.replace('|', "\\|").replace(char::is_control, " "));
        out.extend(["| ", &cells.join(" | "), " |\n"]);
    }
    out
}

/// An item is described by its list or map, and a section by its settings, unless there is more to say.
fn has_row(setting: &SettingInfo<'_>) -> bool {
    if setting.is_item() {
        let has_no_owner = |map: &SettingInfo<'_>| map.is_flattened() || map.path().is_root();
        let is_choice = matches!(setting.shape().kind, Kind::Enum(_)) && !setting.shape().is_leaf();
        setting.parent().is_some_and(has_no_owner)
            || setting.is_recursive()
            || is_choice && setting.tag().is_none()
    } else {
        !setting.is_table_of_settings() || !description(setting).is_empty()
    }
}

fn default(setting: &SettingInfo<'_>) -> String {
    match setting.default_text() {
        Some(text) => code(&text),
        None if setting.has_default() => "not shown".to_owned(),
        None if setting.is_item() || setting.is_variant() => String::new(),
        None if !setting.is_required() => String::new(),
        None if setting.lineage().any(notes::is_unused) => "required if in use".to_owned(),
        None => "required".to_owned(),
    }
}

fn description(setting: &SettingInfo<'_>) -> String {
    let map = setting.parent().filter(|map| setting.is_item() && map.is_flattened());
    // A doc comment is Markdown already, but a cell has only one line.
    let paragraphs = notes::description(map.unwrap_or(setting)).split("\n\n");
    let mut parts: Vec<String> = paragraphs.map(|it| it.replace('\n', " ")).collect();
    parts.extend(notes::variants(setting));
    let mut remarks: Vec<String> = notes::remarks(setting).iter().map(|it| plain(it)).collect();
    remarks.extend(setting.example().map(|example| {
        let text = example.as_str().map_or_else(|| example.to_string(), str::to_owned);
        format!("Example: {}.", code(&text))
    }));
    parts.push(remarks.join(" "));
    parts.retain(|part| !part.is_empty());
    parts.join("<br>")
}

/// A code span, fenced by more backticks than it holds in a row.
fn code(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, pad) = ("`".repeat(longest + 1), if longest > 0 { " " } else { "" });
    format!("{fence}{pad}{text}{pad}{fence}")
}

/// Text in which nothing is markup.
fn plain(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        let is_in_word = c == '_' && out.ends_with(char::is_alphanumeric);
        if "\\`*_[]<>&~$".contains(c) && !is_in_word {
            out.push('\\');
        }
        out.push(c);
    }
    out
}

//! What the templates and the reference table say of a setting, in words.

use crate::metadata::{RuleInfo, SettingInfo};
use crate::schema::{Kind, Strategy};

/// The type and the rules: `integer, at least 1024`.
pub(super) fn expectation(setting: &SettingInfo<'_>) -> String {
    let choices = setting.choices();
    let one_of = (!choices.is_empty()).then(|| format!("one of {}", choices.join(", ")));
    let is_collection = matches!(setting.shape().kind, Kind::List(_) | Kind::Map(_));
    let each = |words: String| if is_collection { format!("each {words}") } else { words };
    let mut parts = match &setting.shape().kind {
        Kind::Enum(choice) if choice.is_plain => Vec::from_iter(one_of),
        Kind::Enum(choice) if choice.tag.is_none() => {
            vec![format!("{}; one with a value is written as a table", choice.expected())]
        }
        _ if setting.is_table_of_settings() => vec![setting.type_name()],
        _ => std::iter::once(setting.type_name()).chain(one_of.map(each)).collect(),
    };
    parts.extend(setting.rules().iter().filter_map(|rule| match rule {
        RuleInfo::OneOf { .. } => None,
        RuleInfo::Length { .. } => Some(rule.to_string()),
        _ => Some(each(rule.to_string())),
    }));
    parts.join(", ")
}

/// A sentence for each thing that is unusual about a setting.
pub(super) fn remarks(setting: &SettingInfo<'_>) -> Vec<String> {
    let shape = setting.shape();
    let condition = setting.only_in().map(|variant| (variant.selector(), variant.name()));
    let condition = condition.filter(|(selector, _)| !setting.path().starts_with(selector.path()));
    let same = setting.lineage().skip(1).find(|it| it.shape().type_id() == shape.type_id());
    let group = setting.parent().filter(|parent| parent.is_flattened() && is_unused(parent));
    let remarks = [
        condition.map(|(tag, name)| format!("Only when {} is {name}.", tag.path())),
        setting.deprecated().map(|why| match why.trim_end_matches('.') {
            "" => "Deprecated.".to_owned(),
            why => format!("Deprecated: {why}."),
        }),
        setting.is_secret().then(|| "Secret.".to_owned()),
        is_unused(setting).then(|| "Not used unless one of its settings is set.".to_owned()),
        group.map(|group| {
            let keys: Vec<String> = group.children().iter().map(|it| it.key().into()).collect();
            format!("Part of an optional group: {}.", keys.join(", "))
        }),
        same.filter(|_| setting.is_recursive()).map(|outer| match outer.path() {
            path if path.is_root() => "Holds the same settings as the top level.".to_owned(),
            path => format!("Holds the same settings as {path}."),
        }),
        appends(setting).then(|| "What is set is added to the list.".to_owned()),
        (shape.transforms.resolve)
            .then(|| "A relative path in a file starts at that file's folder.".to_owned()),
        setting.needs_restart().then(|| "A change needs a restart.".to_owned()),
    ];
    remarks.into_iter().flatten().collect()
}

/// Whether this is an optional section that is absent by default.
pub(super) fn is_unused(setting: &SettingInfo<'_>) -> bool {
    setting.is_table_of_settings() && setting.is_optional() && !setting.has_default()
}

pub(super) fn appends(setting: &SettingInfo<'_>) -> bool {
    matches!(setting.shape().strategy, Strategy::Append | Strategy::Unique)
}

/// `name: description` for each variant that has one, if this setting chooses among them.
pub(super) fn variants(setting: &SettingInfo<'_>) -> Vec<String> {
    let item = setting.item().filter(|item| item.shape().is_leaf());
    let owner = item.as_ref().unwrap_or(setting);
    let variants = owner.variants().into_iter().filter(|_| owner.tag().is_none());
    let described = variants.filter(|variant| !variant.description().is_empty());
    described.map(|it| format!("{}: {}", it.name(), it.description().replace('\n', " "))).collect()
}

/// The setting's doc comment. A tag's is its enum's, which is shown there unless that is flattened.
pub(super) fn description<'s>(setting: &SettingInfo<'s>) -> &'s str {
    let is_shown_above = setting.is_tag() && !setting.parent().is_some_and(|it| it.is_flattened());
    if is_shown_above { "" } else { setting.description() }
}

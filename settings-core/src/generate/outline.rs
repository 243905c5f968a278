//! Decides what a template holds, and which of its lines can be uncommented without a change.

use std::path::Path;

use super::notes;
use crate::format::write::{Syntax, Writer};
use crate::metadata::SettingInfo;
use crate::schema::attributes::SourceAttr;
use crate::schema::{Kind, Schema, Strategy};
use crate::value::{Style, Value};

/// What it does to have a line in the file. A line is never livelier than the table that holds it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum State {
    /// A table's header, which sets nothing.
    Live,
    /// Nothing, if the other lines in this state are there too.
    Default,
    /// It may change the settings.
    Example,
}

pub(super) struct Node {
    /// The key or, in a dotenv file, the variable. It is empty for a setting that has none.
    pub name: String,
    /// Lines that stand as they are, and then sentences that run on.
    pub text: Vec<String>,
    pub facts: Vec<String>,
    pub state: State,
    pub body: Body,
}

impl Node {
    pub fn has_notes(&self) -> bool {
        !self.text.is_empty() || !self.facts.is_empty()
    }

    pub fn inside(&self) -> &[Node] {
        match &self.body {
            Body::Value(_) => &[],
            Body::Table(nodes) | Body::Item(nodes) => nodes,
        }
    }
}

pub(super) enum Body {
    /// The value as it is written; empty for a blank.
    Value(String),
    Table(Vec<Node>),
    /// The keys of one table in a list.
    Item(Vec<Node>),
}

#[derive(Clone, Copy)]
pub(super) struct Outline {
    pub writer: Writer,
}

impl Outline {
    pub fn of(self, schema: &Schema) -> Vec<Node> {
        let mut nodes = if self.is_dotenv() { loader_variables(schema) } else { Vec::new() };
        nodes.extend(self.contents(&schema.root(), State::Live));
        nodes
    }

    fn is_dotenv(self) -> bool {
        self.writer.syntax == Syntax::Dotenv
    }

    /// The nodes that stand in a table.
    fn contents(self, table: &SettingInfo<'_>, state: State) -> Vec<Node> {
        if let Kind::Map(_) | Kind::Any = table.shape().kind {
            return self.further_keys(table);
        }
        let mut nodes = Vec::new();
        for part in table.parts() {
            // Nobody should start to use a deprecated setting.
            let is_unwanted = part.deprecated().is_some()
                || self.is_dotenv() && part.fields().any(|field| field.no_env);
            if is_unwanted && !part.is_required()
                || part.is_unit_variant()
                || part.repeats_in_table()
            {
                continue;
            }
            // Even a variant's bare header is unknown once another variant is chosen.
            let state = match part.is_variant() {
                false => state,
                true if part.is_flattened() && part.has_default() => state.max(State::Default),
                true => State::Example,
            };
            nodes.extend(match part.is_flattened() {
                true => self.contents(&part, state.max(state_of_table(&part))),
                false => self.setting(&part, state),
            });
        }
        nodes
    }

    /// An example of the keys that a map takes, when it has no key of its own to put a default at.
    fn further_keys(self, map: &SettingInfo<'_>) -> Vec<Node> {
        let mut nodes = map.item().map_or_else(Vec::new, |it| self.setting(&it, State::Example));
        if let Some(first) = nodes.first_mut().filter(|_| map.is_flattened()) {
            first.text.splice(0..0, map.description().lines().map(str::to_owned));
            let default = map.default_text().filter(|text| text != "{}");
            first.facts.extend(default.map(|text| format!("Default: {text}.")));
        }
        nodes
    }

    fn setting(self, setting: &SettingInfo<'_>, state: State) -> Vec<Node> {
        if setting.is_table_of_settings() && !setting.is_recursive() {
            let state = state.max(state_of_table(setting));
            let inside = self.contents(setting, state);
            // In YAML a header alone is a null, which would clear an optional section.
            let is_bare = state == State::Default && inside.iter().all(|it| it.state > state);
            let state = if is_bare { State::Example } else { state };
            let node = self.node(setting, state, Body::Table(inside));
            return vec![Node { facts: notes::remarks(setting), ..node }];
        }
        let line = self.line(setting, state);
        let Some(body) = self.sample(setting) else { return vec![line] };
        // A file cannot have the key twice, so the line stays only if it has something to show.
        let is_blank = matches!(&line.body, Body::Value(it) if ["", "[]", "{}"].contains(&&**it));
        let is_enum = matches!(setting.shape().kind, Kind::Enum(_));
        if is_blank && !self.is_dotenv() && (!is_enum || setting.choices().is_empty()) {
            return vec![Node { body, state: State::Example, ..line }];
        }
        let (name, text) = (line.name.clone(), Vec::new());
        let facts = vec![format!("Or set {} key by key.", setting.path())];
        vec![line, Node { name, text, facts, state: State::Example, body }]
    }

    /// The keys of one item, or of each variant, for a value that has some.
    fn sample(self, setting: &SettingInfo<'_>) -> Option<Body> {
        let item = setting.item().filter(|it| !it.shape().is_leaf() && !it.is_recursive());
        let body = match &setting.shape().kind {
            _ if setting.is_recursive() || setting.shape().is_leaf() => return None,
            Kind::List(_) => Body::Item(self.contents(&item?, State::Example)),
            Kind::Map(_) if matches!(item?.shape().kind, Kind::Any) => return None,
            Kind::Map(_) | Kind::Enum(_) | Kind::Untagged(_) => {
                Body::Table(self.contents(setting, State::Example))
            }
            _ => return None,
        };
        matches!(&body, Body::Item(nodes) | Body::Table(nodes) if !nodes.is_empty()).then_some(body)
    }

    fn node(self, setting: &SettingInfo<'_>, state: State, body: Body) -> Node {
        let name = match self.is_dotenv() {
            true => setting.variables().into_iter().next().unwrap_or_default(),
            false => setting.key().to_owned(),
        };
        let text = notes::description(setting).lines().map(str::to_owned).collect();
        Node { name, text, facts: Vec::new(), state, body }
    }

    fn line(self, setting: &SettingInfo<'_>, state: State) -> Node {
        let default = setting.default().filter(|value| self.restates(setting, value));
        let default = default.and_then(|value| self.written(setting, &value));
        let example = setting.example().and_then(|value| self.written(setting, &value));
        let state = state.max(if default.is_some() { State::Default } else { State::Example });

        let mut facts = Vec::new();
        if setting.is_required() && !setting.is_item() && !setting.is_variant() {
            facts.push("Required.".to_owned());
        }
        facts.push(sentence(&notes::expectation(setting)));
        facts.extend(notes::remarks(setting));
        if state == State::Example && setting.has_default() {
            let text = setting.default_text();
            facts.push(text.map_or("Has a default.".to_owned(), |it| format!("Default: {it}.")));
        }
        facts.extend(default.as_ref().and(example.as_ref()).map(|it| format!("Example: {it}.")));
        facts.extend(self.other_ways(setting));

        let value = default.or(example).unwrap_or_default();
        let mut node = self.node(setting, state, Body::Value(value));
        node.text.extend(notes::variants(setting).iter().map(|it| format!("- {it}")));
        Node { facts, ..node }
    }

    fn other_ways(self, setting: &SettingInfo<'_>) -> Option<String> {
        let variable = setting.variables().into_iter().next();
        match variable {
            Some(name) if !self.is_dotenv() => Some(format!("Variable: {name}.")),
            Some(name) => setting.is_secret().then(|| format!("Or name a file in {name}_FILE.")),
            None if self.is_dotenv() && setting.is_required() => {
                Some(format!("It has no variable: set {} in a file.", setting.path()))
            }
            None => None,
        }
    }

    /// Whether setting `default` in this format gives what leaving it out does.
    fn restates(self, setting: &SettingInfo<'_>, default: &Value) -> bool {
        let shape = setting.shape();
        // A list is replaced whole, with all that is in it; a table is merged with its default.
        let appends = match shape.kind {
            Kind::List(_) => notes::appends(setting) && default.children().next().is_some(),
            _ => setting.descendants(true).iter().any(notes::appends),
        };
        let is_relative = |text: &str| !text.starts_with('~') && !Path::new(text).has_root();
        let mut all = setting.descendants(true).into_iter().chain([setting.clone()]);
        let moves = all.any(|it| it.shape().transforms.resolve)
            && default.any(&mut |part| part.as_str().is_some_and(is_relative));
        let is_lost = match (self.writer.syntax, default.as_str()) {
            (Syntax::Toml, _) => default.any(&mut |part| part.is_null()),
            (Syntax::Dotenv, Some(text)) => match shape.kind {
                _ if text.is_empty() && shape.optional => true,
                Kind::Text => false,
                Kind::Any => default.style() != Some(Style::String) || text.starts_with(['[', '{']),
                _ => text.trim() != text,
            },
            (Syntax::Dotenv, None) => default.is_null(),
            _ => false,
        };
        !(appends || moves || is_lost)
    }

    /// A value on one line. In a variable a simple list is `a,b` rather than JSON.
    fn written(self, setting: &SettingInfo<'_>, value: &Value) -> Option<String> {
        let shape = setting.shape();
        let separator = shape.separator.unwrap_or(",");
        let is_simple = |text: &&str| {
            let is_plain = |c: char| c.is_alphanumeric() || "_-./:@".contains(c);
            !text.is_empty() && text.chars().all(|c| is_plain(c) && !separator.contains(c))
        };
        let joined = match (&shape.kind, value.as_list()) {
            (Kind::List(item), Some(items @ [_, ..])) if self.is_dotenv() && item.is_leaf() => {
                let texts = items.iter().map(|item| item.as_str().filter(is_simple));
                texts.collect::<Option<Vec<_>>>().map(|texts| Value::from(texts.join(separator)))
            }
            _ => None,
        };
        let written = self.writer.inline(joined.as_ref().unwrap_or(value)).ok();
        written.filter(|text| !text.contains('\n'))
    }
}

fn state_of_table(table: &SettingInfo<'_>) -> State {
    let is_probed = table.shape().section().is_some_and(|section| section.is_probed());
    let replaces = table.shape().strategy == Strategy::Replace;
    let Some(default) = table.masked_default() else {
        return match (table.is_optional(), replaces) {
            (true, _) => State::Example,
            // Its header alone would hide what lower files set.
            (false, true) => State::Default,
            (false, false) => State::Live,
        };
    };
    // Setting one key of these drops the rest of the default, or what cannot be seen of it.
    if replaces || is_probed && !default.is_exact {
        State::Example
    } else if table.is_optional() || is_probed {
        State::Default
    } else {
        State::Live
    }
}

/// The variables that steer the load rather than set a setting.
fn loader_variables(schema: &Schema) -> Vec<Node> {
    let options = &schema.options;
    let profile = options.profile_env.map(|name| {
        let choices = match options.profiles {
            [] => None,
            names => Some(format!("One of {}.", names.join(", "))),
        };
        let default = options.default_profile.map(|name| format!("Default: {name}."));
        (name, "The profile to load.", choices.into_iter().chain(default).collect())
    });
    let files = options.sources.iter().filter_map(|source| match *source {
        SourceAttr::FileEnv(name) => Some((name, "A settings file to read.", Vec::new())),
        _ => None,
    });
    let node = |(name, text, facts): (&str, &str, Vec<String>)| Node {
        name: name.to_owned(),
        text: vec![text.to_owned()],
        facts,
        state: State::Example,
        body: Body::Value(String::new()),
    };
    profile.into_iter().chain(files).map(node).collect()
}

fn sentence(words: &str) -> String {
    let mut chars = words.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).chain(['.']).collect()
}

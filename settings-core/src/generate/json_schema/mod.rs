//! Writes a JSON Schema for the files that the loader reads without complaint.

mod keywords;
mod scalars;
mod tables;

use self::keywords::{Keywords, names};
use crate::format::write::{Syntax, Writer};
use crate::metadata::SettingInfo;
use crate::schema::{Kind, Rule, Schema, Unknown};
use crate::source::INCLUDE;
use crate::value::{Data, Style, Value};

/// How much of the settings a file must hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Complete,
    Partial,
}

/// What makes two uses of a recursive type the same: the type, and all that it inherits.
type Identity = (Option<usize>, Extent, Option<Unknown>, bool);

struct Builder<'s> {
    schema: &'s Schema,
    definitions: Vec<(String, Value)>,
    recursive: Vec<Identity>,
}

pub(super) fn render(schema: &Schema, extent: Extent) -> String {
    let mut builder = Builder { schema, definitions: Vec::new(), recursive: Vec::new() };
    let root = schema.root();
    let mut document = Keywords::of("$schema", "https://json-schema.org/draft/2020-12/schema");
    document.set("title", schema.name());
    document.extend(builder.annotations(&root));
    let mut body = builder.of_type(&root, &[], extent);
    // A YAML file of nothing but comments is a null.
    if extent == Extent::Partial || !root.is_required() {
        body = body.or_null();
    }
    document.extend(body);
    if !builder.definitions.is_empty() {
        document.set("$defs", Value::table(builder.definitions));
    }
    let written = Writer::new(Syntax::Json).document(&document.into());
    written.expect("JSON holds any table of plain values")
}

impl<'s> Builder<'s> {
    /// The schema of a setting. `inherited` are the rules of the lists and maps that hold it.
    fn setting(
        &mut self,
        setting: &SettingInfo<'s>,
        inherited: &[&'s Rule],
        extent: Extent,
    ) -> Value {
        let shape = setting.shape();
        let mut body = match setting.is_recursive() {
            true => self.recursion(setting, extent),
            false => self.of_type(setting, inherited, extent),
        };
        // A YAML key whose contents are all commented out holds a null, which counts as not set.
        let may_be_unset = extent == Extent::Partial || !setting.is_required();
        if shape.optional || !shape.is_leaf() && !setting.is_item() && may_be_unset {
            body = body.or_null();
        }
        if let Some(none) = setting.policy().none.filter(|_| shape.optional) {
            body = body.or(Keywords::of("const", none));
        }
        if self.schema.options.interpolate {
            body = body.or(self.define("reference", |_| {
                Keywords::of("type", "string").with("pattern", r"(^|[^$])\$\{")
            }));
        }
        let mut whole = self.annotations(setting);
        whole.extend(body);
        whole.into()
    }

    fn annotations(&self, setting: &SettingInfo<'s>) -> Keywords {
        let mut keywords = Keywords::default();
        let deprecated = setting.field().and_then(|field| field.deprecated);
        let why = deprecated.filter(|why| !why.is_empty()).map(|why| format!("Deprecated: {why}"));
        let own = Some(setting.description().to_owned()).filter(|text| !text.is_empty());
        let parts: Vec<String> =
            own.into_iter().chain(super::notes::variants(setting)).chain(why).collect();
        if !parts.is_empty() {
            keywords.set("description", parts.join("\n\n"));
        }
        if let Some(default) = setting.default().and_then(|it| as_checked(setting, it)) {
            keywords.set("default", self.as_in_file(default));
        }
        if let Some(example) = setting.example() {
            keywords.set("examples", Value::list([self.as_in_file(example)]));
        }
        if deprecated.is_some() {
            keywords.set("deprecated", true);
        }
        if setting.is_secret() {
            keywords.set("writeOnly", true);
        }
        keywords
    }

    /// An editor puts a default in the file, where `${` may need its escape.
    fn as_in_file(&self, mut value: Value) -> Value {
        let writer = Writer::new(Syntax::Json).interpolate(self.schema.options.interpolate);
        value.walk_mut(&mut |node| {
            if let Data::Scalar(text, Style::Text | Style::String) = &node.data {
                *node = Value::from(&*writer.literal(text));
            }
        });
        value
    }

    fn of_type(
        &mut self,
        setting: &SettingInfo<'s>,
        inherited: &[&'s Rule],
        extent: Extent,
    ) -> Keywords {
        let shape = setting.shape();
        let rules: Vec<&Rule> = shape.rules.iter().chain(inherited.iter().copied()).collect();
        match &shape.kind {
            _ if shape.is_leaf() => scalars::schema(setting, &rules),
            Kind::List(_) => self.list(setting, &rules, extent),
            Kind::Enum(choice) if choice.tag.is_none() => self.variants_by_key(setting, extent),
            Kind::Enum(_) => {
                let by_name = self.variants_by_name(setting, extent);
                by_name.into_iter().fold(self.table(setting, &rules, extent), Keywords::or)
            }
            Kind::Any => Keywords::default(),
            Kind::Untagged(_) => {
                let variant = |it: SettingInfo<'s>| match it.is_unit_variant() {
                    true => Keywords::of("type", "null").into(),
                    false => self.setting(&it, &rules, extent),
                };
                Keywords::of("anyOf", Value::list(setting.parts().into_iter().map(variant)))
            }
            Kind::Section(section) if section.is_tuple => {
                let items =
                    Value::list(setting.parts().iter().map(|it| self.setting(it, &[], extent)));
                let list =
                    Keywords::of("type", "array").with("prefixItems", items).with("items", false);
                list.or(self.table(setting, &rules, extent))
            }
            _ => self.table(setting, &rules, extent),
        }
    }

    fn list(&mut self, list: &SettingInfo<'s>, rules: &[&'s Rule], extent: Extent) -> Keywords {
        let mut keywords = Keywords::of("type", "array");
        if let Some(item) = list.item() {
            keywords.set("items", self.setting(&item, &of_items(rules), extent));
        }
        // Other sources, or the default, may bring the rest of an appended list.
        let is_whole = !super::notes::appends(list) || is_only_source(list, extent);
        keywords.set_length("Items", rules, is_whole);
        for keyword in ["minItems", "maxItems"] {
            list.shape()
                .length
                .into_iter()
                .filter(|_| is_whole)
                .for_each(|it| keywords.set(keyword, it));
        }
        let include = Keywords::of("type", "object")
            .with("properties", Value::table([(INCLUDE, self.include())]))
            .with("required", names([INCLUDE]))
            .with("additionalProperties", false);
        keywords.or(self.define("included", |_| include))
    }

    /// The variants that need no more than their name, if there are any.
    fn variants_by_name(&self, choice: &SettingInfo<'s>, extent: Extent) -> Option<Keywords> {
        let is_enough = |it: SettingInfo<'_>| !it.is_required() || extent == Extent::Partial;
        let variants = choice.variants().into_iter();
        let bare = variants.filter(|variant| variant.contents().is_none_or(is_enough));
        let bare: Vec<&str> = bare.flat_map(|it| it.names()).collect();
        (!bare.is_empty()).then(|| Keywords::of("type", "string").with("enum", names(bare)))
    }

    fn variants_by_key(&mut self, choice: &SettingInfo<'s>, extent: Extent) -> Keywords {
        let mut properties = Vec::new();
        for variant in choice.variants() {
            let Some(contents) = variant.contents() else { continue };
            let schema = self.setting(&contents, &[], extent);
            properties.extend(variant.names().map(|name| (name, schema.clone())));
        }
        let by_key = Keywords::of("type", "object")
            .with("properties", Value::table(properties))
            .with("additionalProperties", false)
            .with("minProperties", 1)
            .with("maxProperties", 1);
        self.variants_by_name(choice, extent).into_iter().fold(by_key, Keywords::or)
    }

    fn recursion(&mut self, setting: &SettingInfo<'s>, extent: Extent) -> Keywords {
        let identity =
            (setting.shape().type_id(), extent, setting.policy().unknown, setting.is_secret());
        let number = self.recursive.iter().position(|known| *known == identity);
        let number = number.unwrap_or_else(|| {
            self.recursive.push(identity);
            self.recursive.len() - 1
        });
        self.define(&format!("recursive-{}", number + 1), |it| it.of_type(setting, &[], extent))
    }

    /// A reference to a definition, which is made on first use and may refer to itself.
    fn define(&mut self, name: &str, make: impl FnOnce(&mut Self) -> Keywords) -> Keywords {
        if !self.definitions.iter().any(|(known, _)| known == name) {
            let position = self.definitions.len();
            self.definitions.push((name.to_owned(), Value::null()));
            self.definitions[position].1 = make(self).into();
        }
        Keywords::of("$ref", format!("#/$defs/{name}"))
    }

    fn include(&mut self) -> Value {
        let definition = self.define("include", |_| {
            Keywords::of("description", "Files to read first. Keys written beside this one win.")
                .with("type", names(["string", "array"]))
                .with("items", Keywords::of("type", "string"))
        });
        definition.into()
    }
}

/// A length is the collection's own; every other rule is its items'.
fn of_items<'s>(rules: &[&'s Rule]) -> Vec<&'s Rule> {
    rules.iter().copied().filter(|rule| !matches!(rule, Rule::Length { .. })).collect()
}

/// Whether nothing but the file adds to a list or map.
fn is_only_source(collection: &SettingInfo<'_>, extent: Extent) -> bool {
    let is_empty = |default: Value| default.children().next().is_none();
    extent == Extent::Complete
        && (!collection.has_default() || collection.default().is_some_and(is_empty))
}

fn transform(setting: &SettingInfo<'_>, value: &mut Value) {
    if let Data::Scalar(text, _) = &mut value.data {
        *text = setting.transforms().apply(text).into();
    } else if let Some(item) = setting.item() {
        value.children_mut().for_each(|it| transform(&item, it));
    }
}

/// A default as the rules see it, so that it passes them in the schema too. `None` if it has a
/// number that JSON lacks.
fn as_checked(setting: &SettingInfo<'_>, mut default: Value) -> Option<Value> {
    transform(setting, &mut default);
    let is_endless = &mut |node: &Value| {
        node.style() == Some(Style::Float) && node.as_f64().is_some_and(|it| !it.is_finite())
    };
    (!default.any(is_endless)).then_some(default)
}

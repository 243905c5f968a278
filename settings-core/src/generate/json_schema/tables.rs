//! The schemas of tables: sections, maps and enums with a tag, and the keys that the loader reserves.

use super::keywords::{Keywords, names};
use super::{Builder, Extent, is_only_source, of_items};
use crate::metadata::SettingInfo;
use crate::schema::{EXTENSION_PREFIX, Kind, PROFILE, Rule, SCHEMA_KEY, Unknown};
use crate::source::INCLUDE;
use crate::value::Value;

/// All that stands in one table, flattened fields included.
#[derive(Default)]
struct Keys {
    properties: Vec<(String, Value)>,
    /// For each required setting, the keys that may set it.
    required: Vec<Vec<String>>,
    conditions: Vec<Value>,
    /// The schema of any other key's value, if a map takes them.
    further: Option<Value>,
}

impl Keys {
    fn into_keywords(self) -> Keywords {
        let mut keywords = Keywords::default();
        if !self.properties.is_empty() {
            keywords.set("properties", Value::table(self.properties));
        }
        for keys in &self.required {
            match &keys[..] {
                [only] => keywords.append("required", only.as_str().into()),
                _ => keywords.append("allOf", has_any(keys).into()),
            }
        }
        self.conditions.into_iter().for_each(|it| keywords.append("allOf", it));
        keywords
    }
}

fn has(key: &str) -> Keywords {
    Keywords::of("required", names([key]))
}

fn has_any(keys: &[String]) -> Keywords {
    Keywords::of("anyOf", Value::list(keys.iter().map(|key| has(key).into())))
}

fn when(condition: Keywords, then: Keywords) -> Value {
    Keywords::of("if", condition).with("then", then).into()
}

impl<'s> Builder<'s> {
    pub(super) fn table(
        &mut self,
        table: &SettingInfo<'s>,
        rules: &[&'s Rule],
        extent: Extent,
    ) -> Keywords {
        let mut keys = Keys::default();
        self.gather(table, rules, extent, &mut keys);
        if table.parent().is_none() {
            self.add_profiles(table, &mut keys);
        }
        let mut keywords = self.close(table, keys);
        if let Kind::Map(_) = table.shape().kind {
            keywords.set_length("Properties", rules, is_only_source(table, extent));
        }
        keywords
    }

    /// Adds the reserved keys, and says what becomes of all others.
    fn close(&mut self, table: &SettingInfo<'s>, mut keys: Keys) -> Keywords {
        let further = keys.further.take();
        let is_strict = further.is_none() && table.policy().unknown != Some(Unknown::Ignore);
        let reserves = is_strict && table.parent().is_none();
        if reserves
            || further.is_some() && table.parent().is_none() && table.shape().section().is_some()
        {
            keys.properties.push((SCHEMA_KEY.to_owned(), Keywords::of("type", "string").into()));
        }
        keys.properties.push((INCLUDE.to_owned(), self.include()));
        // Only the second sees the keys that a condition adds, but fewer tools know it.
        let others = match keys.conditions.is_empty() {
            true => "additionalProperties",
            false => "unevaluatedProperties",
        };
        let mut keywords = Keywords::of("type", "object");
        keywords.extend(keys.into_keywords());
        if reserves {
            keywords.set(
                "patternProperties",
                Value::table([(format!("^{EXTENSION_PREFIX}"), true.into())]),
            );
        }
        if let Some(schema) = further.or(is_strict.then(|| false.into())) {
            keywords.set(others, schema);
        }
        keywords
    }

    fn gather(
        &mut self,
        table: &SettingInfo<'s>,
        rules: &[&'s Rule],
        extent: Extent,
        keys: &mut Keys,
    ) {
        if let Kind::Map(_) | Kind::Any = table.shape().kind {
            return self.gather_map(table, rules, extent, keys);
        }
        if let Kind::Untagged(_) = table.shape().kind {
            // Which keys it needs depends on the variant.
            let variants = table.parts().into_iter().filter(|it| !it.repeats_in_table());
            return variants.for_each(|it| self.gather(&it, &[], Extent::Partial, keys));
        }
        for part in table.parts() {
            if part.is_unit_variant() || part.is_variant() && part.is_flattened() {
                continue;
            } else if part.is_flattened() {
                self.gather_flattened(&part, extent, keys);
                continue;
            }
            let own: Vec<String> = part.names().map(str::to_owned).collect();
            let schema = self.setting(&part, &[], extent);
            keys.properties.extend(own.iter().map(|key| (key.clone(), schema.clone())));
            if extent == Extent::Complete && part.is_required_in_table() && !part.is_variant() {
                keys.required.push(own);
            }
        }
        if let Some(tag) = table.tag() {
            self.gather_variants(table, tag.key(), extent, keys);
        }
    }

    fn gather_flattened(&mut self, part: &SettingInfo<'s>, extent: Extent, keys: &mut Keys) {
        if part.repeats_in_table() {
            return;
        }
        let (properties, required) = (keys.properties.len(), keys.required.len());
        self.gather(part, &Vec::from_iter(&part.shape().rules), extent, keys);
        // An optional part needs nothing until one of its keys is set.
        if part.is_optional() && keys.required.len() > required {
            let own: Vec<String> =
                keys.properties[properties..].iter().map(|it| it.0.clone()).collect();
            let needs = Keys { required: keys.required.split_off(required), ..Keys::default() };
            keys.conditions.push(when(has_any(&own), needs.into_keywords()));
        }
    }

    fn gather_map(
        &mut self,
        map: &SettingInfo<'s>,
        rules: &[&'s Rule],
        extent: Extent,
        keys: &mut Keys,
    ) {
        let Some(item) = map.item().filter(|_| keys.further.is_none()) else { return };
        let rules = of_items(rules);
        // An entry of the default brings what the file leaves out of it.
        let default = map.masked_default().filter(|_| item.is_table_of_settings());
        let default = default.map(|it| it.value).filter(|_| extent == Extent::Complete);
        for (key, _) in default.iter().flat_map(Value::entries) {
            keys.properties.push((key.to_owned(), self.setting(&item, &rules, Extent::Partial)));
        }
        let is_hidden = default.is_some_and(|it| !it.is_table());
        let extent = if is_hidden { Extent::Partial } else { extent };
        keys.further = Some(self.setting(&item, &rules, extent));
    }

    fn gather_variants(
        &mut self,
        choice: &SettingInfo<'s>,
        tag: &str,
        extent: Extent,
        keys: &mut Keys,
    ) {
        let variants = choice.variants();
        // Without the tag the default's variant is meant, unless another source may name one.
        let default = variants.iter().find(|variant| variant.0.has_default());
        let default = default.filter(|_| extent == Extent::Complete).map(|it| it.name());
        let mut bodies = Vec::new();
        for variant in &variants {
            let Some(contents) = variant.contents().filter(|it| !it.repeats_in_table()) else {
                continue;
            };
            let mut own = Keys::default();
            self.gather(&contents, &[], extent, &mut own);
            // Here a map's schema would be applied to the table's other keys too.
            let takes_any_key = own.further.take().is_some();
            let mut body = own.into_keywords();
            if takes_any_key {
                body.set("additionalProperties", true);
            }
            let is_named = Keywords::of("enum", names(variant.names()));
            let mut is_chosen = Keywords::of("properties", Value::table([(tag, is_named.into())]));
            if default != Some(variant.name()) {
                is_chosen.extend(has(tag));
            }
            keys.conditions.push(when(is_chosen, body.clone()));
            bodies.push(body.into());
        }
        let is_open = extent == Extent::Partial || choice.has_default() && default.is_none();
        if is_open && !bodies.is_empty() {
            let any = Keywords::of("anyOf", Value::list(bodies));
            keys.conditions.push(when(Keywords::of("not", has(tag)), any));
        }
    }

    fn add_profiles(&mut self, root: &SettingInfo<'s>, keys: &mut Keys) {
        let options = &self.schema.options;
        if !(options.uses_profiles(self.schema.overrides.has_profile)
            && root.shape().leaves_profile_key())
        {
            return;
        }
        let overlay = self.define(PROFILE, |builder| {
            let mut keys = Keys::default();
            builder.gather(root, &[], Extent::Partial, &mut keys);
            builder.close(root, keys).or_null()
        });
        let mut tables = Keywords::of("description", "Settings for one profile, by its name.")
            .with("type", "object")
            .with("additionalProperties", overlay);
        if !options.profiles.is_empty() {
            let declared = Keywords::of("enum", names(options.profiles.iter().copied()));
            tables.set("propertyNames", declared);
        }
        match keys.properties.iter_mut().find(|(key, _)| key == PROFILE) {
            Some((_, own)) => {
                *own = Keywords::of("anyOf", Value::list([own.clone(), tables.into()])).into();
            }
            None => keys.properties.push((PROFILE.to_owned(), tables.into())),
        }
    }
}

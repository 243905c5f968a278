//! Finds the mistakes that the macro can see. Each check is one function, and none stops another.

mod names;
mod rules;

use darling::Error;
use darling::error::Accumulator;
use syn::spanned::Spanned;

use crate::attrs::Given;
use crate::model::{Body, Conversion, Field, Style, Type};

pub fn check(model: &Type<'_>, errors: &mut Accumulator) {
    let errors = &mut Errors(errors);
    lifetimes(model, errors);
    type_options(model, errors);
    files(model, errors);
    profiles(model, errors);
    if let Some(conversion) = &model.conversion {
        return converted(model, conversion, errors);
    }
    names::check(model, errors);
    for fields in model.field_sets() {
        for field in &fields.all {
            if placement(field, fields.style, errors) {
                conflicts(field, errors);
                field_options(field, errors);
                rules::check(field, errors);
            }
        }
    }
}

struct Errors<'a>(&'a mut Accumulator);

impl Errors<'_> {
    fn add(&mut self, at: &impl Spanned, message: impl std::fmt::Display) {
        self.0.push(Error::custom(message).with_span(at));
    }

    fn need_feature(&mut self, is_on: bool, at: &impl Spanned, what: &str, feature: &str) {
        if !is_on {
            self.add(at, format!("{what} needs a feature of settings-core: add `features = [\"{feature}\"]` to it in Cargo.toml"));
        }
    }

    fn not_empty<'g>(&mut self, options: impl IntoIterator<Item = &'g Given<String>>) {
        options
            .into_iter()
            .filter(|it| it.is_empty())
            .for_each(|it| self.add(it, "this must not be empty"));
    }

    fn variable_names<'g>(&mut self, options: impl IntoIterator<Item = &'g Given<String>>) {
        for name in options
            .into_iter()
            .filter(|name| name.contains(|c: char| c == '=' || c.is_whitespace() || c.is_control()))
        {
            self.add(name, "a variable's name cannot hold `=` or spaces");
        }
    }
}

fn lifetimes(model: &Type<'_>, errors: &mut Errors<'_>) {
    if let Some(lifetime) = model.generics.lifetimes().next() {
        errors.add(
            lifetime,
            "settings own their values: use `String` for `&str`, and drop the lifetime",
        );
    }
}

/// A type that is made as a whole has no settings inside it.
fn converted(model: &Type<'_>, conversion: &Conversion, errors: &mut Errors<'_>) {
    let cause = match conversion {
        Conversion::From(_) => "`#[serde(from)]` makes this type from another".to_owned(),
        Conversion::TryFrom(_) => "`#[serde(try_from)]` makes this type from another".to_owned(),
        Conversion::Deserialize(name) => {
            format!("with `#[serde({name})]` on a variant, serde reads this type")
        }
    };
    let of_variants = model.variants().iter().flat_map(|it| &it.attrs.names);
    let own = ["tag", "untagged", "rename_all"].into_iter().filter_map(|it| model.attrs.find(it));
    for path in model.fields().flat_map(|it| &it.attrs.names).chain(of_variants).chain(own) {
        let name = darling::util::path_to_string(path);
        if name != "secret" {
            errors.add(path, format!("`{name}` has no effect here: {cause}"));
        }
    }
}

fn type_options(model: &Type<'_>, errors: &mut Errors<'_>) {
    let attrs = &model.attrs;
    let single = [&attrs.delimiter, &attrs.file_env, &attrs.app, &attrs.profile_env, &attrs.tag];
    errors.not_empty(
        single.into_iter().flatten().chain(&attrs.secrets_dir).chain(&attrs.secrets_dir_env),
    );
    errors.variable_names(&attrs.secrets_dir_env);
    errors.variable_names(
        [&attrs.prefix, &attrs.delimiter, &attrs.file_env, &attrs.profile_env]
            .into_iter()
            .flatten(),
    );
    if let (Some(tag), Body::Struct(_), Some(_)) = (&attrs.tag, &model.body, attrs.find("tag")) {
        errors.add(tag, "`tag` names the key that picks a variant, so it goes on an enum");
    }
    match (attrs.find("untagged"), &model.body) {
        (Some(at), Body::Struct(_)) => {
            errors.add(at, "`untagged` tries each variant in turn, so it goes on an enum")
        }
        (Some(at), _) if attrs.tag.is_some() => {
            errors.add(at, "`untagged` conflicts with `tag`; remove one of them")
        }
        _ => {}
    }
    errors.not_empty(&attrs.ignore_env);
    errors.variable_names(&attrs.ignore_env);
    for name in attrs.ignore_env.iter().filter(|it| it.trim_end_matches('*').contains('*')) {
        errors.add(name, "`*` may only end the name");
    }
    if let Some(app) = attrs.app.as_ref().filter(|app| app.contains(['/', '\\'])) {
        errors.add(app, "`app` is the application's name, not a path; use `file` for a path");
    }
    if let Some(literal) =
        attrs.default.as_ref().and_then(|it| it.0.as_ref()).filter(|it| !it.is_computed())
    {
        errors.add(
            literal,
            "on a type, write `default` alone or give it an expression, such as `Self::new()`",
        );
    }
    if let Some(cli) = attrs.find("cli") {
        errors.need_feature(cfg!(feature = "cli"), cli, "`cli`", "cli");
    }
}

fn files(model: &Type<'_>, errors: &mut Errors<'_>) {
    for file in model.attrs.file.iter().chain(&model.attrs.optional_file) {
        let name = file.rsplit(['/', '\\']).next().unwrap_or_default().to_ascii_lowercase();
        match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
            "toml" => errors.need_feature(cfg!(feature = "toml"), file, "a TOML file", "toml"),
            "yaml" | "yml" => errors.need_feature(cfg!(feature = "yaml"), file, "a YAML file", "yaml"),
            "json" | "jsonc" | "ini" | "env" => {}
            _ if name.contains(".env.") => {}
            "json5" => errors.need_feature(cfg!(feature = "json5"), file, "a JSON5 file", "json5"),
            "properties" => errors.need_feature(cfg!(feature = "properties"), file, "a .properties file", "properties"),
            _ => errors.add(
                file,
                "unknown file extension; use .toml, .yaml, .json, .ini or .env, or add the file to the loader with `File::format`",
            ),
        }
    }
}

fn profiles(model: &Type<'_>, errors: &mut Errors<'_>) {
    const NOT_A_WORD: &str = "a profile's name must be a word of letters, digits, `-` and `_`";
    let is_word = |name: &str| {
        !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_'))
    };
    let declared = model.attrs.profiles.as_ref().map_or(&[][..], |profiles| &profiles.0);
    for (position, name) in declared.iter().enumerate() {
        if !is_word(&name.value()) {
            errors.add(name, NOT_A_WORD);
        } else if declared[..position].iter().any(|earlier| earlier.value() == name.value()) {
            errors.add(name, "this profile is listed twice");
        }
    }
    match &model.attrs.default_profile {
        Some(name) if !name.split(',').all(is_word) => errors.add(name, NOT_A_WORD),
        Some(name)
            if !declared.is_empty()
                && name.split(',').any(|name| declared.iter().all(|it| it.value() != name)) =>
        {
            errors.add(name, "the default profile is not one of `profiles`");
        }
        _ => {}
    }
}

/// Reports the options that mean nothing on this sort of field, and says whether there are none.
fn placement(field: &Field<'_>, style: Style, errors: &mut Errors<'_>) -> bool {
    const OF_NAMES: [&str; 11] = [
        "env",
        "no_env",
        "prefix",
        "rename",
        "alias",
        "deprecated",
        "flatten",
        "skip",
        "short",
        "no_cli",
        "restart",
    ];
    const WITH_FLATTEN: [&str; 10] = [
        "flatten", "default", "prefix", "no_env", "secret", "merge", "validate", "no_cli",
        "restart", "meta",
    ];
    let mut is_sound = true;
    for path in &field.attrs.names {
        let name = darling::util::path_to_string(path);
        let why = if style == Style::Newtype && OF_NAMES.contains(&&*name) {
            "this field has no name of its own; put it on the field that holds this type"
        } else if style == Style::Newtype {
            continue;
        } else if field.is_skipped() && !["skip", "default", "secret"].contains(&&*name) {
            "a field with `skip` is not a setting"
        } else if field.attrs.flatten.is_present()
            && !field.is_skipped()
            && !WITH_FLATTEN.contains(&&*name)
        {
            "a field with `flatten` has no key or value of its own"
        } else {
            continue;
        };
        errors.add(path, format!("`{name}` has no effect here: {why}"));
        is_sound = false;
    }
    is_sound
}

fn conflicts(field: &Field<'_>, errors: &mut Errors<'_>) {
    const CONFLICTS: [(&str, &str); 14] = [
        ("bytes", "parse_with"),
        ("bytes", "deserialize_with"),
        ("bytes", "separator"),
        ("bytes", "merge"),
        ("env", "no_env"),
        ("prefix", "no_env"),
        ("short", "no_cli"),
        ("lowercase", "uppercase"),
        ("email", "url"),
        ("parse_with", "deserialize_with"),
        ("deserialize_with", "merge"),
        ("parse_with", "prefix"),
        ("parse_with", "clamp"),
        ("parse_with", "nearest"),
    ];
    // The function may give one item. Where the type's spelling leaves that open, the load checks.
    let is_scalar = matches!(field.ty, syn::Type::Path(it) if it.path.get_ident().is_some_and(|it| it == "String" || !it.to_string().contains(char::is_uppercase)));
    let of_items = [("parse_with", "separator"), ("parse_with", "merge")];
    for (first, second) in CONFLICTS.into_iter().chain(of_items.into_iter().filter(|_| is_scalar)) {
        if let (Some(_), Some(at)) = (field.attrs.find(first), field.attrs.find(second)) {
            errors.add(at, format!("`{second}` conflicts with `{first}`; remove one of them"));
        }
    }
    for (option, rule) in [("clamp", "range"), ("nearest", "one_of")] {
        if let (Some(at), None, false) =
            (field.attrs.find(option), field.attrs.find(rule), field.attrs.has_errors)
        {
            errors.add(
                at,
                format!(
                    "`{option}` mends a value that misses `{rule}`, so it needs `{rule} = ...`"
                ),
            );
        }
    }
}

fn field_options(field: &Field<'_>, errors: &mut Errors<'_>) {
    let attrs = &field.attrs;
    errors.not_empty(
        attrs.env.iter().chain(&attrs.alias).chain(&attrs.rename).chain(&attrs.separator),
    );
    errors.variable_names(attrs.env.iter().chain(&attrs.prefix));
    if let Some(default) = attrs.default.as_ref().and_then(|it| it.0.as_ref())
        && let Some(text) = default.text()
    {
        let is_serdes = field.serde_default.as_deref() == Some(text);
        let last = text
            .rsplit_once("::")
            .map(|it| it.1)
            .filter(|_| syn::parse_str::<syn::Path>(text).is_ok());
        if is_serdes || last.is_some_and(|it| it == "new" || it.contains("default")) {
            errors.add(default, default.function_advice());
        }
    }
    if let Some(short) = attrs.short.as_ref().filter(|short| !short.is_alphanumeric()) {
        errors.add(short, "a short flag is one letter or digit");
    }
}

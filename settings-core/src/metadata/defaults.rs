//! The default that applies to a setting, as a file would hold it and with no secret in it.
//!
//! It cannot come from a merge: that gives nothing for optional sections, items and variants that
//! are not in use, and `resolve` would put this machine's folders in it.

use super::{SettingInfo, Step};
use crate::limits::Limits;
use crate::merge::defaults;
use crate::merge::text::parse_text;
use crate::node::{Builder, Content, Node};
use crate::schema::{DefaultValue, Kind, Shape, Strategy};
use crate::secrecy::{self, Secrecy};
use crate::value::{Data, Entry, KeyMask, Style, Value};

/// A default as it was declared, secrets and all.
#[derive(Clone)]
pub(super) struct Given {
    value: Value,
    /// Whether it is made from a Rust value, rather than text to be read.
    is_typed: bool,
    /// Whether it is the `default` of the struct itself, which counts as its fields' only.
    is_of_type: bool,
}

/// A value that is safe to show.
pub(crate) struct Masked {
    /// Secrets, and parts that have no text form, are opaque.
    pub value: Value,
    /// Whether a source that gave this would give the value that it stands for, with no warning.
    pub is_exact: bool,
}

impl SettingInfo<'_> {
    /// Whether it has a value when nothing sets it: from its own `default`, its type's, or that of
    /// a section that holds it. An `Option` that is `None` has none.
    pub fn has_default(&self) -> bool {
        self.given().is_some_and(|it| !(self.is_optional() && self.is_nothing(it)))
    }

    /// The default, as a file would hold it. Asking evaluates a default that is an expression.
    ///
    /// It is `None`, although [`has_default`](Self::has_default), if any part of it is a secret
    /// (such as a URL's password) or has no text that is known to read back. A section's defaults
    /// are those of its [`children`](Self::children).
    pub fn default(&self) -> Option<Value> {
        let masked = self.masked_default().filter(|_| self.shape().section().is_none())?;
        masked.is_exact.then_some(masked.value)
    }

    /// The default for people to read, with `***` for each secret part. `None` if there is none,
    /// or nothing of it can be shown.
    pub fn default_text(&self) -> Option<String> {
        let Masked { value, .. } =
            self.masked_default().filter(|_| self.shape().section().is_none())?;
        match &value.data {
            Data::Opaque => None,
            Data::Scalar(text, _) if !text.is_empty() && text.trim() == &**text => {
                Some(secrecy::sanitise(text))
            }
            _ => Some(value.to_string()),
        }
    }

    /// The value of the `example` attribute. It is written to be shown, so a secret has it too.
    pub fn example(&self) -> Option<Value> {
        let example = self.unfolded(self.field()?.example.clone()?, false);
        Some(in_style_of(self.shape(), example))
    }

    /// The default with its secrets taken out, a section's included.
    pub(crate) fn masked_default(&self) -> Option<Masked> {
        let given = self.given().filter(|_| self.has_default())?;
        let mut masker = Masker { is_typed: given.is_typed, is_exact: true };
        let value = masker.mask(self, given.value.clone());
        Some(Masked { value, is_exact: masker.is_exact })
    }

    /// Whether a default would leave an `Option` empty.
    fn is_nothing(&self, given: &Given) -> bool {
        given.value.is_null() || !given.is_typed && given.value.as_str() == Some("")
    }

    /// The strongest default that applies.
    fn given(&self) -> Option<&Given> {
        self.defaults().iter().find(|it| !it.is_of_type)
    }

    /// All that apply, strongest first: its share of each of its parent's, and then its own.
    fn defaults(&self) -> &[Given] {
        self.0.defaults.get_or_init(|| self.with_own(self.parent().map_or(&[], Self::defaults)))
    }

    fn with_own(&self, parents: &[Given]) -> Vec<Given> {
        let share = |whole: &Given| {
            let value = self.unfolded(self.share_of(&whole.value)?, whole.is_typed);
            Some(Given { value, is_typed: whole.is_typed, is_of_type: false })
        };
        let mut all: Vec<Given> = parents.iter().filter_map(share).collect();
        let has = |all: &[Given], is_typed| all.iter().any(|it| it.is_typed == is_typed);
        all.extend(
            defaults::own(self.shape(), has(&all, true), has(&all, false))
                .map(|it| self.evaluate(it)),
        );
        let of_type = self.shape().section().and_then(|it| defaults::of_type(it, has(&all, true)));
        all.extend(of_type.map(|it| Given { is_of_type: true, ..self.evaluate(&it) }));
        all
    }

    fn evaluate(&self, default: &DefaultValue) -> Given {
        let builder = Builder { secrecy: self.secrecy(), ..Builder::default() };
        let value = match (default, defaults::evaluate(default, self.shape(), builder)) {
            (DefaultValue::Literal(value), _) => self.unfolded(value.clone(), false),
            (_, typed) => typed.map(|(.., node)| laid_out(node)).unwrap_or_default(),
        };
        Given { value, is_typed: !matches!(default, DefaultValue::Literal(_)), is_of_type: false }
    }

    /// The part of its parent's value that belongs to this field, tag or variant.
    fn share_of(&self, whole: &Value) -> Option<Value> {
        let entries = whole.table_entries();
        let table = |keep: &dyn Fn(&Entry) -> bool| {
            whole.with_data(Data::Table(entries.iter().filter(|it| keep(it)).cloned().collect()))
        };
        match self.0.step {
            Step::Root | Step::Item => None,
            _ if whole.is_null() => None,
            Step::Field(..) if !whole.is_table() => Some(Value::new(Data::Opaque)),
            Step::Field(section, index) => {
                let mut own = table(&|entry| section.find(&entry.key) == Some(index));
                match (self.is_flattened(), own.table_entries().is_empty()) {
                    (true, true) if self.is_optional() => Some(Value::null()),
                    (true, _) => Some(own),
                    (false, _) => own.take_entries().pop().map(|entry| entry.value),
                }
            }
            Step::Tag(..) if !whole.is_table() => Some(whole.clone()),
            Step::Tag(choice, _) => {
                entries.iter().find(|it| choice.is_tag(&it.key)).map(|it| it.value.clone())
            }
            Step::Variant(choice, number) => {
                let (name, contents) = match (entries.first(), &choice.tag) {
                    (None, _) => (whole.as_str()?, Value::empty_table()),
                    (Some(only), None) => (&*only.key, only.value.clone()),
                    (Some(_), Some(_)) => {
                        let tag = entries.iter().find(|it| choice.is_tag(&it.key))?;
                        (tag.value.as_str()?, table(&|entry| !choice.is_tag(&entry.key)))
                    }
                };
                (choice.find(name) == Some(number)).then_some(contents)
            }
        }
    }

    /// Turns text into the list or table that it spells, as the merge does.
    fn unfolded(&self, mut value: Value, is_typed: bool) -> Value {
        if !(is_typed || self.is_optional() && value.as_str() == Some("")) {
            parse_text(self.shape(), &mut value, Limits::default());
        }
        value
    }
}

fn laid_out(mut node: Node) -> Value {
    // The layout of a file would lose a flattened part that has no text form.
    node.walk_mut(&mut |node| {
        let Content::Fields(layout, slots) = &node.content else { return };
        if layout
            .slots
            .iter()
            .zip(slots)
            .any(|(name, it)| name.is_none() && !it.is_compound() && !it.is_none())
        {
            node.content = Content::Opaque;
        }
    });
    node.to_value()
}

/// Gives scalars the style that a file would write them in: `"8080"` is a number in a `u16`.
pub(crate) fn in_style_of(shape: &Shape, mut value: Value) -> Value {
    let Data::Scalar(text, style) = &value.data else {
        if let Kind::List(item) | Kind::Map(item) = &shape.kind {
            value.children_mut().for_each(|it| *it = in_style_of(item, it.take()));
        }
        return value;
    };
    let integer = || {
        let integer = value.integer()?;
        // A file's mode is easier to read as it was written.
        if text.starts_with("0o") || text.starts_with("0x") {
            return Some(Value::scalar(text.clone(), Style::Integer));
        }
        integer.to::<u128>().map(Value::from).or_else(|| integer.to::<i128>().map(Value::from))
    };
    let styled = match &shape.kind {
        Kind::Bool => value.as_bool().map(Value::from),
        Kind::Integer { .. } => integer(),
        Kind::Float => value.as_f64().map(Value::from),
        Kind::Enum(choice) => choice.find(text).map(|it| choice.variants[it].name.into()),
        Kind::Path if *style == Style::Text => Some(text.trim().into()),
        Kind::Duration | Kind::ByteSize | Kind::Untagged(_) | Kind::Any
            if *style != Style::Text =>
        {
            Some(value.clone())
        }
        _ => None,
    };
    styled.unwrap_or_else(|| Value::from(&**text))
}

/// Copies a default, and notes whether anything was lost.
struct Masker {
    is_typed: bool,
    is_exact: bool,
}

impl Masker {
    fn withheld(&mut self, is_secret: bool) -> Value {
        self.is_exact = false;
        let opaque = Value::new(Data::Opaque);
        if is_secret { opaque.secret() } else { opaque }
    }

    fn mask(&mut self, setting: &SettingInfo<'_>, value: Value) -> Value {
        let mut value = setting.unfolded(value, self.is_typed);
        let shape = setting.shape();
        let is_opaque = shape.secrecy == Secrecy::Opaque && value.children().next().is_some();
        if value.is_null() {
            return Value::null();
        } else if value.is_secret() || setting.is_secret() || is_opaque {
            return self.withheld(true);
        }
        match (&shape.kind, &value.data) {
            // What a function made need not look like what it reads: 255 for `ff`.
            (kind, _) if self.is_typed && (shape.is_converted || matches!(kind, Kind::Custom)) => {
                self.withheld(false)
            }
            (Kind::List(_) | Kind::Any, Data::List(items)) => {
                let item = setting.item_at(crate::path::Segment::Index(0));
                let item = item.as_ref().unwrap_or(setting);
                Value::list(items.iter().map(|it| self.mask(item, it.clone())))
            }
            (Kind::Map(_) | Kind::Any, Data::Table(_)) => {
                Value::table(value.take_entries().into_iter().map(|it| self.entry(setting, it)))
            }
            (Kind::Section(_) | Kind::Enum(_), Data::Table(_)) => self.table(setting, &value),
            (Kind::Enum(choice), Data::Scalar(name, _)) if choice.find(name).is_none() => {
                self.withheld(false)
            }
            (Kind::List(_) | Kind::Map(_) | Kind::Section(_), _) => self.withheld(false),
            (_, Data::Scalar(text, _)) => {
                self.is_exact &= setting.policy().none != Some(text);
                match self.masked(text) {
                    masked if masked != **text => masked.into(),
                    _ => in_style_of(shape, value),
                }
            }
            _ => self.withheld(false),
        }
    }

    fn masked(&mut self, text: &str) -> String {
        let masked = secrecy::mask_parts(text);
        self.is_exact &= masked == text;
        masked.into_owned()
    }

    fn entry(&mut self, map: &SettingInfo<'_>, entry: Entry) -> (String, Value) {
        let value = match map.item_at(crate::path::Segment::Key(entry.key.clone())) {
            Some(item) => self.mask(&item, entry.value.clone()),
            None => self.withheld(false),
        };
        let is_secret = entry.mask == KeyMask::Key
            || map.shape().key.as_ref().is_some_and(|it| it.shape.is_secret());
        self.is_exact &= !is_secret;
        (self.masked(if is_secret { secrecy::MASK } else { &entry.key }), value)
    }

    fn table(&mut self, setting: &SettingInfo<'_>, whole: &Value) -> Value {
        let mut entries = Vec::new();
        let mut unaccounted = whole.table_entries().len();
        for part in setting.parts() {
            let Some(share) = part.share_of(whole) else { continue };
            let keys = if part.is_flattened() { share.table_entries().len() } else { 1 };
            unaccounted = unaccounted.saturating_sub(keys);
            // TOML has no null, and here leaving the key out says the same.
            if share.is_null() && part.is_optional() && !part.has_default_alone() {
                continue;
            }
            self.is_exact &= part.deprecated().is_none() || setting.deprecated().is_some();
            let mut masked = self.mask(&part, share);
            if part.is_flattened() {
                self.is_exact &= masked.is_table();
                entries.extend(masked.take_entries());
            } else {
                entries.push(Entry::new(part.key().into(), masked));
            }
        }
        self.is_exact &= unaccounted == 0;
        Value::new(Data::Table(entries))
    }
}

impl SettingInfo<'_> {
    /// Whether all of its default is dropped once a source sets something in it.
    pub(crate) fn loses_default(&self) -> bool {
        let shape = self.shape();
        shape.strategy == Strategy::Replace
            || defaults::gives_way(shape, shape.default.as_ref(), None)
            || matches!(self.0.step, Step::Field(holder, _) if holder.form.is_fallback && shape.default.is_none())
    }

    /// Whether a source that writes the table which holds this field must set it too.
    pub(crate) fn is_required_in_table(&self) -> bool {
        let is_lost = self.lineage().skip(1).any(|it| it.has_default() && it.loses_default());
        let is_plain = self.shape().section().is_none()
            && matches!(self.0.step, Step::Field(it, _) if !it.is_probed());
        self.is_required()
            || is_lost && is_plain && !self.is_optional() && !self.has_default_alone()
    }

    /// Whether this field has a default from itself or its own section, whatever holds that.
    fn has_default_alone(&self) -> bool {
        let holder = self.parent().map_or_else(Vec::new, |parent| {
            let of_type = parent.shape().section().and_then(|it| defaults::of_type(it, false));
            Vec::from_iter(of_type.map(|it| parent.evaluate(&it)))
        });
        self.with_own(&holder).iter().any(|it| !it.is_of_type && !self.is_nothing(it))
    }
}

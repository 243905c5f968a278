//! The default that applies to a setting, spelt as a file would hold it and with no secret in it.
//!
//! It cannot come from a merge: that gives nothing for optional sections, items and variants that
//! are not in use, and `resolve` would put this machine's folders in it.

use super::{SettingInfo, Step};
use crate::limits::Limits;
use crate::merge::{Surroundings, merge_part};
use crate::place::Places;
use crate::report::show;
use crate::schema::{Fallback, Kind, Secrecy, Shape, link};
use crate::value::{Data, Entry, KeyKind, Marks, Style, Value};

/// A default as it was declared, secrets and all.
pub(super) struct Given {
    value: Value,
    /// Whether it is a picture of a Rust value, rather than text to be read.
    is_typed: bool,
}

/// A value that is safe to show.
pub(crate) struct Spelt {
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
        let spelt = self.spelt_default().filter(|_| self.shape().section().is_none())?;
        spelt.is_exact.then_some(spelt.value)
    }

    /// The default for people to read, with `***` for each secret part. `None` if there is none,
    /// or nothing of it can be shown.
    pub fn default_text(&self) -> Option<String> {
        let Spelt { value, .. } =
            self.spelt_default().filter(|_| self.shape().section().is_none())?;
        match &value.data {
            Data::Opaque => None,
            Data::Scalar(text, _) if !text.is_empty() && text.trim() == &**text => {
                Some(show::phrase(text))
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
    pub(crate) fn spelt_default(&self) -> Option<Spelt> {
        let given = self.given().filter(|_| self.has_default())?;
        let mut speller = Speller { is_typed: given.is_typed, is_exact: true };
        let value = speller.spell(self, given.value.clone());
        Some(Spelt { value, is_exact: speller.is_exact })
    }

    /// Whether a default would leave an `Option` empty.
    fn is_nothing(&self, given: &Given) -> bool {
        given.value.is_null() || !given.is_typed && given.value.as_str() == Some("")
    }

    fn given(&self) -> Option<&Given> {
        self.0.default.get_or_init(|| self.inherited().or_else(|| self.declared())).as_ref()
    }

    /// This setting's share of the default of what holds it.
    fn inherited(&self) -> Option<Given> {
        let parent = self.parent()?;
        let share = |whole: &Given| {
            let value = self.unfolded(self.share_of(&whole.value)?, whole.is_typed);
            Some(Given { value, is_typed: whole.is_typed })
        };
        parent.given().and_then(share).or_else(|| match self.0.step {
            Step::Field(section, index) if !section.fields[index].has_default => {
                share(&typed(section.default?(), parent.shape()))
            }
            _ => None,
        })
    }

    fn declared(&self) -> Option<Given> {
        Some(match self.shape().default.as_ref()? {
            Fallback::Typed(picture) => typed(self.shape().default_picture(*picture), self.shape()),
            Fallback::Literal(value) => {
                Given { value: self.unfolded(value.clone(), false), is_typed: false }
            }
        })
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
    fn unfolded(&self, value: Value, is_typed: bool) -> Value {
        let shape = self.shape();
        let Some(text) = value.as_str().filter(|_| !is_typed && !shape.is_leaf()) else {
            return value;
        };
        let any = || link(|| Shape::of(Kind::Any));
        let kind = match &shape.kind {
            _ if text.is_empty() && shape.optional => return value,
            Kind::Enum(choice) if choice.find(text).is_some() => return value,
            Kind::List(_) => Kind::List(any()),
            Kind::Any => Kind::Any,
            _ => Kind::Map(any()),
        };
        let loose = Shape { separator: shape.separator, ..Shape::of(kind) };
        let (places, limits) = (&Places::new(), Limits::default());
        let around = Surroundings { places, limits, dir: None, home: None, keys: &[] };
        let mut unfolded = merge_part(around, &loose, value, &[], None, &mut Vec::new());
        // The real shape decides what is secret.
        unfolded.walk_mut(&mut |node| node.marks.remove(Marks::SECRET));
        unfolded
    }
}

fn typed(mut picture: Value, shape: &Shape) -> Given {
    shape.vet(&mut picture);
    // Laying it out as a file would lose a flattened part that has no text form.
    picture.walk_mut(&mut |node| {
        let is_lost = |it: &Entry| {
            it.kind == KeyKind::Flattened && !it.value.is_table() && !it.value.is_null()
        };
        if node.table_entries().iter().any(is_lost) {
            node.data = Data::Opaque;
        }
    });
    picture.publish();
    Given { value: picture, is_typed: true }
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
        let integer = value.integer().ok()?;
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
        Kind::Duration | Kind::ByteSize | Kind::Any if *style != Style::Text => Some(value.clone()),
        _ => None,
    };
    styled.unwrap_or_else(|| Value::from(&**text))
}

/// Copies a default, and notes whether anything was lost.
struct Speller {
    is_typed: bool,
    is_exact: bool,
}

impl Speller {
    fn withheld(&mut self, is_secret: bool) -> Value {
        self.is_exact = false;
        let opaque = Value::new(Data::Opaque);
        if is_secret { opaque.secret() } else { opaque }
    }

    fn spell(&mut self, setting: &SettingInfo<'_>, value: Value) -> Value {
        let mut value = setting.unfolded(value, self.is_typed);
        let shape = setting.shape();
        let is_veiled = shape.secrecy == Secrecy::Veiled && value.children().next().is_some();
        if value.is_null() {
            return Value::null();
        } else if value.is_secret() || setting.is_secret() || is_veiled {
            return self.withheld(true);
        }
        match (&shape.kind, &value.data) {
            (Kind::List(_) | Kind::Any, Data::List(items)) => {
                let item = setting.item_at(crate::path::Segment::Index(0));
                let item = item.as_ref().unwrap_or(setting);
                Value::list(items.iter().map(|it| self.spell(item, it.clone())))
            }
            (Kind::Map(_) | Kind::Any, Data::Table(_)) => {
                Value::table(value.take_entries().into_iter().map(|it| self.entry(setting, it)))
            }
            (Kind::Section(_) | Kind::Enum(_), Data::Table(_)) => self.table(setting, &value),
            (Kind::Enum(choice), Data::Scalar(name, _)) if choice.find(name).is_none() => {
                self.withheld(false)
            }
            (Kind::List(_) | Kind::Map(_) | Kind::Section(_), _) => self.withheld(false),
            // What a function made need not look like what it reads: 255 for `ff`.
            (Kind::Custom, _) if self.is_typed => self.withheld(false),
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
        let masked = show::mask_parts(text);
        self.is_exact &= masked == text;
        masked.into_owned()
    }

    fn entry(&mut self, map: &SettingInfo<'_>, entry: Entry) -> (String, Value) {
        let value = match map.item_at(entry.segment(false)) {
            Some(item) => self.spell(&item, entry.value),
            None => self.withheld(false),
        };
        (self.masked(&entry.key), value)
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
            let mut spelt = self.spell(&part, share);
            if part.is_flattened() {
                self.is_exact &= spelt.is_table();
                entries.extend(spelt.take_entries());
            } else {
                entries.push(Entry::new(part.key().into(), spelt));
            }
        }
        self.is_exact &= unaccounted == 0;
        Value::new(Data::Table(entries))
    }
}

impl SettingInfo<'_> {
    /// Whether this field has a default from itself or its own section, whatever holds that.
    fn has_default_alone(&self) -> bool {
        let of_section = match self.0.step {
            Step::Field(section, _) => section.default,
            _ => None,
        };
        let of_section =
            of_section.and_then(|picture| self.share_of(&typed(picture(), Shape::any()).value));
        self.declared().is_some_and(|it| !self.is_nothing(&it))
            || of_section.is_some_and(|it| !it.is_null())
    }
}

//! The one place where a value becomes text for people, and so where secrets are masked.

use std::fmt::{self, Write};

use super::tree::{Data, Entry, KeyMask, Style, Value};
use crate::diagnostic::{Culprit, Found};
use crate::secrecy::{MASK, Secrecy, Secrets, mask_parts, sanitise};
use crate::span::Span;
use crate::spelling;

/// How many characters of a value a report shows.
const VALUE_WIDTH: usize = 80;

impl Entry {
    /// The verdict on its value, in a table that has the verdict `outer`.
    pub fn verdict(&self, outer: Secrecy) -> Secrecy {
        let declared =
            if self.mask == KeyMask::None { self.value.secrecy } else { Secrecy::Secret };
        outer.decide(&self.key, declared)
    }

    pub fn shown_key(&self) -> &str {
        if self.mask == KeyMask::Key { MASK } else { &self.key }
    }
}

impl Value {
    /// Adds the texts that are masked when this is shown.
    pub(crate) fn add_secrets(&self, outer: Secrecy, secrets: &mut Secrets) {
        let secrecy = outer.decide("", self.secrecy);
        self.as_str().into_iter().for_each(|text| secrets.add(text, secrecy.is_secret()));
        self.as_list().unwrap_or_default().iter().for_each(|it| it.add_secrets(secrecy, secrets));
        for entry in self.table_entries() {
            if entry.mask == KeyMask::Key {
                secrets.add_key(&entry.key);
            }
            entry.value.add_secrets(entry.verdict(secrecy), secrets);
        }
    }
}

impl Culprit for Value {
    fn describe(&self) -> (Found, Span) {
        let found = match &self.data {
            Data::List(_) => Found::Sort("a list"),
            Data::Table(_) => Found::Sort("a table"),
            _ => Found::Text(brief(self)),
        };
        (found, self.span)
    }
}

/// A value for a report: masked, escaped and cut short.
pub(crate) fn brief(value: &Value) -> String {
    /// Takes so much text and then fails, which ends the formatting of a large value early.
    struct Bounded(String, usize);

    impl Write for Bounded {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            for c in text.chars() {
                self.1 = self.1.checked_sub(1).ok_or(fmt::Error)?;
                self.0.push(c);
            }
            Ok(())
        }
    }

    let mut out = Bounded(String::new(), VALUE_WIDTH);
    let is_whole = write!(out, "{:?}", Shown { value, outer: Secrecy::ByName }).is_ok();
    if is_whole { out.0 } else { out.0 + "..." }
}

struct Shown<'a> {
    value: &'a Value,
    /// The verdict that its key and its holders give it.
    outer: Secrecy,
}

impl<'a> fmt::Debug for Shown<'a> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let secrecy = self.outer.decide("", self.value.secrecy);
        match &self.value.data {
            Data::Null => f.write_str("null"),
            _ if secrecy.is_secret() => f.write_str(MASK),
            Data::Scalar(text, Style::Integer | Style::Float | Style::Bool) => {
                f.write_str(&sanitise(text))
            }
            Data::Scalar(text, Style::Text | Style::String | Style::Bytes) => {
                let text = mask_parts(text);
                // An unclosed quote can swallow the lines after it, and their secrets.
                match text.find(['\n', '\r']).filter(|&end| end + 1 < text.len()) {
                    Some(end) => write!(f, "{:?}...", &text[..=end]),
                    None => write!(f, "{text:?}"),
                }
            }
            Data::List(items) => f
                .debug_list()
                .entries(items.iter().map(|value| Shown { value, outer: secrecy }))
                .finish(),
            Data::Table(entries) => {
                let shown = |it: &'a Entry| Shown { value: &it.value, outer: it.verdict(secrecy) };
                let entries = entries.iter().map(|it| (Key(it.shown_key()), shown(it)));
                f.debug_map().entries(entries).finish()
            }
            Data::Opaque => f.write_str("(not shown)"),
            Data::Broken(_) | Data::Layers(_) => f.write_str("(invalid)"),
        }
    }
}

struct Key<'a>(&'a str);

impl fmt::Debug for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if spelling::is_word(self.0) || self.0 == MASK {
            f.write_str(self.0)
        } else {
            write!(f, "{:?}", mask_parts(self.0))
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Shown { value: self, outer: Secrecy::ByName }.fmt(f)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

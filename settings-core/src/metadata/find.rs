//! Finds the setting that a path means, or the one that it was meant to.

use std::fmt;

use super::SettingInfo;
use crate::path::{KeyPath, Segment, list_index};
use crate::schema::{Kind, Schema};
use crate::secrecy;
use crate::spelling::{self, Keys};

/// A path that names no setting.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FindError {
    message: String,
    suggestion: Option<KeyPath>,
}

impl FindError {
    /// The setting that was most likely meant.
    pub fn suggestion(&self) -> Option<&KeyPath> {
        self.suggestion.as_ref()
    }
}

impl fmt::Display for FindError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.suggestion.iter().try_for_each(|path| {
            write!(f, "; did you mean {}?", secrecy::sanitise(&path.to_string()))
        })
    }
}

impl std::error::Error for FindError {}

impl Schema {
    /// The setting or section at `path`, such as `db.port` or `regions[2].name`. Keys may have any
    /// spelling that a file accepts; the result's [`path`](SettingInfo::path) has the declared one.
    /// Of several variants that have a key, the first answers.
    ///
    /// # Errors
    ///
    /// If there is no such setting, with the nearest one as a suggestion.
    pub fn find(&self, path: impl fmt::Display) -> Result<SettingInfo<'_>, FindError> {
        let text = path.to_string();
        // `key=value` is a common slip, and the value may be a secret.
        let named = text.split_once('=').map_or(&*text, |(key, _)| key);
        let error = |what: &str, suggestion| {
            let rest = if named.len() < text.len() { "=..." } else { "" };
            FindError { message: format!("{}{rest} {what}", secrecy::sanitise(named)), suggestion }
        };
        let parsed: KeyPath =
            text.parse().map_err(|why| error(&format!("is not a path: {why}"), None))?;
        self.root().follow(&parsed.0, false).ok_or_else(|| {
            let found = self.suggest(named);
            error("is not a setting", found.map(|it| it.path().clone()))
        })
    }

    fn suggest(&self, text: &str) -> Option<SettingInfo<'_>> {
        let path: KeyPath = text.parse().ok()?;
        let all = self.root().descendants(false);
        let whole = |it: &SettingInfo<'_>| it.path().to_string().replace('.', "_");
        let typed = text.replace('.', "_");
        let last = path.0.last().and_then(key_of).unwrap_or(text);
        let by = |test: &dyn Fn(&SettingInfo<'_>) -> bool| all.iter().find(|it| test(it)).cloned();
        by(&|it| spelling::means(&typed, &whole(it), Keys::Fields))
            .or_else(|| by(&|it| it.variables().iter().any(|name| name.eq_ignore_ascii_case(text))))
            .or_else(|| {
                by(&|it| path.0.len() == 1 && spelling::means(last, it.key(), Keys::Fields))
            })
            .or_else(|| self.root().follow(&path.0, true))
            .or_else(|| by(&|it| spelling::means(last, it.key(), Keys::Fields)))
            .or_else(|| spelling::nearest(last, &all, |it| it.key()).cloned())
    }
}

fn key_of(step: &Segment) -> Option<&str> {
    match step {
        Segment::Key(key) => Some(key),
        Segment::Index(_) => None,
    }
}

impl SettingInfo<'_> {
    /// The last key of the path; empty if it has none.
    pub(crate) fn key(&self) -> &str {
        self.path().0.last().and_then(key_of).unwrap_or_default()
    }

    fn follow(&self, path: &[Segment], forgives_slips: bool) -> Option<Self> {
        let Some((step, rest)) = path.split_first() else { return Some(self.clone()) };
        self.candidates(step, forgives_slips).iter().find_map(|it| it.follow(rest, forgives_slips))
    }

    /// What one step may lead to. There are several where variants share a key.
    fn candidates(&self, step: &Segment, forgives_slips: bool) -> Vec<Self> {
        let key = match (&self.shape().kind, step) {
            (Kind::List(_), Segment::Key(key)) => {
                return Vec::from_iter(
                    list_index(key).and_then(|it| self.item_at(Segment::Index(it))),
                );
            }
            (Kind::List(_) | Kind::Any, _) => return Vec::from_iter(self.item_at(step.clone())),
            (_, Segment::Index(_)) => return Vec::new(),
            (_, Segment::Key(key)) => &**key,
        };
        let children = self.children();
        let is_keyed = matches!(&self.shape().kind, Kind::Enum(it) if it.tag.is_none());
        let keys = if is_keyed { Keys::Variants } else { Keys::Fields };
        let names = children.iter().flat_map(|it| it.names().map(move |name| (name, it)));
        let named =
            |own: &Self| children.iter().filter(|it| it.key() == own.key()).cloned().collect();
        (spelling::find(key, keys, names).map(named))
            .or_else(|| self.item_at(step.clone()).map(|item| vec![item]))
            .or_else(|| {
                let slips = children.iter().filter(|_| forgives_slips);
                spelling::nearest(key, slips, |it| it.key()).map(named)
            })
            .unwrap_or_default()
    }

    /// The last key of the path, and then the aliases.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(self.key()).chain(self.aliases().iter().copied())
    }
}

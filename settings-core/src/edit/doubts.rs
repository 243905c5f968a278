//! Keeps an editor with no type away from the INI lines whose meaning depends on one.

use super::address::is_alike;
use super::parse::statements;
use super::sheet::Sheet;
use super::{Error, ErrorKind};
use crate::format::statement::{Doubt, Statement};
use crate::format::write::Syntax;
use crate::path::{Segment, split_key};
use crate::text::Text;

/// The doubts that an edit must leave just as they are, each with its text.
#[derive(Default)]
pub(super) struct Doubts(Vec<(Doubt, String)>);

fn refusal() -> Error {
    let message = "a line there may be a key or part of a value, which only the settings' type \
        decides; change it by hand";
    Error::new(ErrorKind::Entangled, message)
}

fn names(step: &Segment, key: &str) -> bool {
    match step {
        Segment::Key(own) => is_alike(key, own),
        Segment::Index(index) => index.to_string() == key,
    }
}

/// Whether `path` and `section` are the same as far as both go.
fn leads_along(path: &[Segment], section: &[Text]) -> bool {
    path.iter().zip(section).all(|(step, name)| names(step, name))
}

/// Whether some type takes one of the lines for `path`, for a part of it or for what holds it.
fn may_set(doubt: &Doubt, path: &[Segment]) -> bool {
    let has_key = |step| {
        let starts = |key: &str| split_key(key).is_some_and(|it| names(step, it.0));
        doubt.keys.iter().any(|it| names(step, it) || starts(it))
    };
    let mut depths =
        Vec::from_iter(doubt.sections.iter().filter(|it| leads_along(path, it)).map(Vec::len));
    depths.sort_unstable();
    depths.dedup();
    depths.into_iter().any(|depth| path.get(depth).is_none_or(has_key))
}

impl Doubts {
    fn of(sheet: &Sheet) -> Self {
        if sheet.syntax != Syntax::Ini || sheet.guide.is_some() {
            return Self::default();
        }
        let all = statements(&sheet.text, sheet.syntax, &None).into_iter().flatten();
        let with_text = |statement| {
            let Statement::Doubt(doubt) = statement else { return None };
            let text = sheet.text[doubt.range.clone()].to_owned();
            Some((doubt, text))
        };
        Self(all.filter_map(with_text).collect())
    }

    /// Those beside `path`, which must be in none. A section that is removed takes its own along.
    pub fn beside(sheet: &Sheet, path: &[Segment], is_removal: bool) -> Result<Self, Error> {
        let is_inside = |section: &Vec<Text>| {
            let is_same = |(step, name): (&Segment, &Text)| *step == Segment::Key(name.clone());
            path.len() <= section.len() && path.iter().zip(section).all(is_same)
        };
        let mut doubts = Self::of(sheet);
        doubts.0.retain(|it| !(is_removal && it.0.sections.iter().all(is_inside)));
        if doubts.0.iter().any(|it| may_set(&it.0, path)) { Err(refusal()) } else { Ok(doubts) }
    }

    /// Refuses an edit that has changed one of them, or has made another.
    pub fn check(&self, edited: &Sheet) -> Result<(), Error> {
        let now = Self::of(edited).0;
        let is_kept = now.len() == self.0.len()
            && now.iter().zip(&self.0).all(|(a, b)| a.1 == b.1 && a.0.sections == b.0.sections);
        if is_kept { Ok(()) } else { Err(refusal()) }
    }
}

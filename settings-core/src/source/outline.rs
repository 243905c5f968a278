//! Answers a reader's questions about the type being loaded.

use crate::format::outline::{Expected, Outline, Sort};
use crate::path::Segment;
use crate::schema::matcher::Matcher;
use crate::schema::{Kind, PROFILE, Shape};
use crate::secrecy::Secrecy;
use crate::spelling::{self, Keys};

/// INI's section whose keys all others have too.
pub(crate) const DEFAULT: &str = "DEFAULT";

/// Where a document's settings stand.
#[derive(Clone, Copy)]
pub(super) struct Place<'p> {
    pub matcher: Matcher<'p>,
    /// The table of the document that is read.
    pub root: &'p [Segment],
    /// The path at which that stands among the settings.
    pub at: &'p [Segment],
    pub has_profile_tables: bool,
}

fn text(step: &Segment) -> String {
    match step {
        Segment::Key(key) => key.to_string(),
        Segment::Index(index) => index.to_string(),
    }
}

fn sort(shape: &Shape) -> Sort {
    match &shape.kind {
        Kind::Any => Sort::Any,
        Kind::Bool => Sort::Bool,
        Kind::List(_) => Sort::List,
        Kind::Section(_) => Sort::Table,
        Kind::Untagged(choice) => {
            let has =
                |it: &Sort| choice.variants.iter().any(|variant| sort(variant.shape()) == *it);
            [Sort::List, Sort::Bool].into_iter().find(has).unwrap_or(Sort::Other)
        }
        _ => Sort::Other,
    }
}

impl Place<'_> {
    /// The shape under these keys of the document, and what a reader is told of it.
    pub fn find(&self, keys: &[&str]) -> Option<(&Shape, Expected)> {
        let (root, keys) = keys.split_at_checked(self.root.len())?;
        if !root
            .iter()
            .zip(self.root)
            .all(|(key, it)| spelling::means(key, &text(it), Keys::Untyped))
        {
            return None;
        }
        let at = Vec::from_iter(self.at.iter().map(text));
        let path = Vec::from_iter(at.iter().map(String::as_str).chain(keys.iter().copied()));
        let path = match &path[..] {
            [PROFILE, _, inside @ ..] if self.has_profile_tables => inside,
            path => path,
        };
        walk(&self.matcher.schema.shape, path)
    }

    /// Whether [`DEFAULT`] has that meaning, which it has unless it is a setting.
    pub fn has_default_section(&self) -> bool {
        self.find(&[DEFAULT]).is_none()
    }

    /// A struct of the type that has a field named `key`, wherever that is.
    pub fn holder_of(&self, key: &str) -> Option<&Shape> {
        self.matcher.schema.shape.find(&|it| it.claims(key))
    }
}

fn walk<'s>(mut shape: &'s Shape, path: &[&str]) -> Option<(&'s Shape, Expected)> {
    let (mut is_field, mut is_secret) = (false, false);
    for &key in path {
        for part in shape.nested(key).unwrap_or(vec![key]) {
            is_field = shape.claims(part);
            shape = shape.under(part)?;
            is_secret |= shape.is_secret() || Secrecy::is_implied_by(part);
        }
    }
    Some((shape, Expected { sort: sort(shape), is_field, is_secret }))
}

impl Outline for Place<'_> {
    fn at(&self, keys: &[&str]) -> Expected {
        let found = match keys {
            [DEFAULT, key] if self.has_default_section() => {
                self.holder_of(key).and_then(|it| walk(it, &[key]))
            }
            _ => self.find(keys),
        };
        let is_secret = || keys.iter().any(|it| Secrecy::is_implied_by(it));
        found.map_or_else(
            || Expected { sort: Sort::Nothing, is_field: false, is_secret: is_secret() },
            |it| it.1,
        )
    }

    fn is_ours(&self, variable: &str) -> bool {
        let Matcher { schema, naming } = self.matcher;
        !naming.ignores(variable)
            && (self.matcher.is_ours(variable)
                || schema.options.profile_env == Some(variable)
                || !self.matcher.find_with_files(variable).is_empty())
    }
}

/// The type as seen from the top of a file that is being edited, through all of that file's mounts.
#[cfg(all(feature = "edit", any(feature = "cli", feature = "watch")))]
pub(crate) struct FileOutline {
    /// It is only read, so a `Document` that holds it stays unwind safe.
    pub schema: std::panic::AssertUnwindSafe<&'static crate::schema::Schema>,
    pub mounts: Vec<super::Mount>,
}

#[cfg(all(feature = "edit", any(feature = "cli", feature = "watch")))]
impl Outline for FileOutline {
    fn at(&self, keys: &[&str]) -> Expected {
        let matcher = Matcher { schema: self.schema.0, naming: &self.schema.options.naming };
        let answers = self.mounts.iter().map(|it| {
            let has_profile_tables = it.has_profile_tables;
            Place { matcher, root: &it.table.0, at: &it.at.0, has_profile_tables }.at(keys)
        });
        answers.min_by_key(|it| it.sort == Sort::Nothing).unwrap_or_default()
    }

    /// Only dotenv's reader asks, and that is given no type by the editor.
    fn is_ours(&self, _: &str) -> bool {
        true
    }
}

//! How a setting's path becomes a variable's name.

#[derive(Clone, PartialEq)]
pub(crate) struct Naming {
    /// Empty, or with its final underscore.
    pub prefix: String,
    pub delimiter: String,
    pub case_sensitive: bool,
    /// The variables that are not ours. A final `*` stands for any ending.
    pub ignored: Vec<String>,
}

impl Default for Naming {
    fn default() -> Self {
        let (prefix, ignored) = Default::default();
        Self { prefix, delimiter: "__".to_owned(), case_sensitive: false, ignored }
    }
}

impl Naming {
    pub fn ignores(&self, name: &str) -> bool {
        self.ignored.iter().any(|pattern| match pattern.strip_suffix('*') {
            Some(start) => self.strip(name, start).is_some(),
            None => self.equal(name, pattern),
        })
    }

    #[inline]
    pub fn equal(&self, a: &str, b: &str) -> bool {
        let same = |(a, b): (u8, u8)| a == b || !self.case_sensitive && a.eq_ignore_ascii_case(&b);
        a.len() == b.len() && a.bytes().zip(b.bytes()).all(same)
    }

    #[inline]
    pub fn strip<'a>(&self, name: &'a str, start: &str) -> Option<&'a str> {
        let (head, rest) = name.split_at_checked(start.len())?;
        self.equal(head, start).then_some(rest)
    }
}

/// A prefix with its final underscore: `APP` and `APP_` are the same.
pub(crate) fn stem(prefix: &str) -> String {
    if prefix.is_empty() || prefix.ends_with('_') {
        prefix.to_owned()
    } else {
        format!("{prefix}_")
    }
}

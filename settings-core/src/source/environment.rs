//! The variables of one load: a copy of the environment, and what dotenv files add to it.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::sync::{Arc, OnceLock};

use crate::diagnostic::ProblemKind;
use crate::format::Lookup;
use crate::schema::Schema;
use crate::schema::matcher::Matcher;
use crate::schema::naming::Naming;
use crate::text::Text;
use crate::value::{Entry, Style, Value};

/// The process's variables as they were at one moment, or what stands in for them.
pub(crate) struct Environment {
    pub pairs: Vec<(OsString, OsString)>,
    /// Built only for an environment too large to scan for each look-up.
    index: OnceLock<HashMap<OsString, usize>>,
}

impl Environment {
    pub fn new(pairs: Vec<(OsString, OsString)>) -> Self {
        Self { pairs, index: OnceLock::new() }
    }

    pub fn of_process() -> Self {
        Self::new(std::env::vars_os().collect())
    }

    /// What `~` stands for.
    pub fn home(&self) -> Option<&OsStr> {
        let set = |name| self.get(name).filter(|path| !path.is_empty());
        set("HOME").or_else(|| set("USERPROFILE"))
    }

    /// Of two pairs with one name the last counts. On Windows letter case does not.
    pub fn get(&self, name: &str) -> Option<&OsStr> {
        let position = if cfg!(windows) {
            self.pairs.iter().rposition(|(known, _)| known.eq_ignore_ascii_case(name))
        } else if self.pairs.len() <= 256 {
            self.pairs.iter().rposition(|(known, _)| known == name)
        } else {
            let names = || self.pairs.iter().map(|(name, _)| name.clone()).zip(0..).collect();
            self.index.get_or_init(names).get(OsStr::new(name)).copied()
        };
        position.map(|position| &*self.pairs[position].1)
    }
}

pub(crate) fn to_value(text: &OsStr) -> Value {
    match text.to_str() {
        Some(text) => Value::scalar(text, Style::Text),
        None => {
            Value::broken(ProblemKind::Invalid, "the value is not valid Unicode; set it as UTF-8")
        }
    }
}

pub(crate) fn to_name(name: &OsStr) -> Cow<'_, str> {
    name.to_str().map_or_else(|| name.to_string_lossy(), Cow::Borrowed)
}

/// Looks variables up by their exact names, for references and for sources' own needs.
#[derive(Clone)]
pub(crate) struct Variables {
    pub environment: Arc<Environment>,
    schema: &'static Schema,
    naming: Cow<'static, Naming>,
    /// The lines of the dotenv files read so far, until a look-up files them in `dotenv`.
    unfiled: Vec<Entry>,
    dotenv: HashMap<Text, Value>,
    /// A variable that something asked for is not unknown, though it is no setting.
    used: HashSet<String>,
    /// Those that a source asked for. They steer the load, and are no key of a map.
    steering: Vec<String>,
    /// Those that a secret takes its whole value from.
    concealed: HashSet<String>,
}

impl Variables {
    pub fn new(
        environment: Arc<Environment>,
        schema: &'static Schema,
        naming: Cow<'static, Naming>,
    ) -> Self {
        let (unfiled, dotenv, used, steering, concealed) = Default::default();
        Self { environment, schema, naming, unfiled, dotenv, used, steering, concealed }
    }

    pub fn add_dotenv(&mut self, lines: Vec<Entry>) {
        self.unfiled.extend(lines);
    }

    pub fn was_used(&self, name: &str) -> bool {
        self.used.contains(name)
    }

    fn is_secret(&self, name: &str) -> bool {
        self.concealed.contains(name)
            || Matcher { schema: self.schema, naming: &self.naming }.is_secret(name)
    }

    /// Makes a variable a secret from now on. True if something has had it as none.
    pub fn conceal(&mut self, name: &str) -> bool {
        !self.is_secret(name) && self.concealed.insert(name.to_owned()) && self.was_used(name)
    }

    pub fn steers(&self, name: &str) -> bool {
        self.schema.options.profile_env == Some(name) || self.steering.iter().any(|it| it == name)
    }

    /// As [`get`](Self::get), for a variable that says what to load.
    pub fn get_for_loader(&mut self, name: &str) -> Option<Value> {
        self.steering.push(name.to_owned());
        self.get(name)
    }

    /// The variable from the environment, or else from a dotenv file; marked if it is a secret.
    pub fn get(&mut self, name: &str) -> Option<Value> {
        let is_secret = self.note_use(name);
        let value = self.environment(name).or_else(|| self.earlier(name))?;
        Some(if is_secret { value.secret() } else { value })
    }
}

impl Lookup for Variables {
    fn environment(&mut self, name: &str) -> Option<Value> {
        self.environment.get(name).map(to_value)
    }

    fn earlier(&mut self, name: &str) -> Option<Value> {
        self.dotenv.extend(self.unfiled.drain(..).map(|line| (line.key, line.value)));
        self.dotenv.get(name).cloned()
    }

    fn note_use(&mut self, name: &str) -> bool {
        if !self.was_used(name) {
            self.used.insert(name.to_owned());
        }
        self.is_secret(name)
    }

    fn note_source(&mut self, name: &str, source: &str) {
        if self.is_secret(name) {
            self.conceal(source);
        }
    }
}

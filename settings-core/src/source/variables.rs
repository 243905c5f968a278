//! Turns variables into tables, whether they come from the environment, a file or a folder.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::document::Stamp;
use super::environment::{to_name, to_value};
use super::{Context, Source, SourceError};
use crate::fault::{Fault, ProblemKind};
use crate::path::{KeyPath, Segment};
use crate::place::{At, Level, Site};
use crate::schema::Kind;
use crate::schema::matcher::{Match, Matcher, NameKind};
use crate::text::Text;
use crate::value::{Data, Entry, KeyKind, Marks, Value};

pub(crate) const FILE_SUFFIX: &str = "_FILE";

/// The environment, as a source.
pub(crate) struct ProcessVariables;

impl Source for ProcessVariables {
    fn name(&self) -> String {
        "the environment".to_owned()
    }

    fn level(&self) -> Level {
        Level::Env
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        context.begin_layer();
        let mut layer = VariableLayer::new(true);
        let may_match = context.request.matcher.first_look();
        let pairs = context.request.environment.pairs.iter();
        let candidates = pairs.filter(|(name, _)| may_match(name.as_encoded_bytes()));
        layer.found.reserve_exact(candidates.clone().count());
        for (name, value) in candidates {
            layer.offer(context, &to_name(name), VariableOrigin::Environment, || to_value(value));
        }
        layer.finish(context);
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub(super) enum VariableOrigin<'p> {
    Environment,
    /// A line of a document, or an entry of a source.
    Within(At),
    SecretFile(&'p Path),
}

struct Found<'a> {
    setting: Match<'a>,
    value: Value,
    /// Whether the value is the name of the file that holds the setting.
    names_file: bool,
    has_lower_case: bool,
}

/// The variables of one layer. They become tables in an order that does not depend on theirs.
pub(super) struct VariableLayer<'a> {
    found: Vec<Found<'a>>,
    /// Whether `NAME_FILE` is honoured. Text from a remote store may not reach for local files.
    reads_files: bool,
}

impl<'a> VariableLayer<'a> {
    pub fn new(reads_files: bool) -> Self {
        Self { found: Vec::new(), reads_files }
    }

    /// Takes a variable if it sets something, and notes it if it was meant to.
    pub fn offer(
        &mut self,
        context: &mut Context<'a>,
        name: &str,
        origin: VariableOrigin<'_>,
        value: impl FnOnce() -> Value,
    ) {
        let matcher = context.request.matcher;
        let is_file = matches!(origin, VariableOrigin::SecretFile(_));
        let direct =
            matcher.find(name, if is_file { NameKind::SecretFile } else { NameKind::Variable });
        let by_file =
            self.reads_files.then(|| file_variable(matcher, name, direct.as_ref())).flatten();
        let names_file = by_file.is_some();
        let mut setting = by_file.or(direct);
        if setting.is_none()
            && !matcher.is_ours(name)
            && !(is_file && matcher.lacks_only_a_delimiter(name))
        {
            return;
        }
        let mut value = value();
        if setting.as_ref().is_none_or(ends_in_map_key) && is_service_link(name, &value) {
            return;
        }
        if !is_file
            && !names_file
            && setting.as_ref().is_some_and(|it| is_coincidence(name, it, &value))
        {
            return;
        }
        let at = context.place(match origin {
            VariableOrigin::Environment => Site::Variable { name: name.into(), within: None },
            VariableOrigin::Within(at) => Site::Variable { name: name.into(), within: Some(at) },
            VariableOrigin::SecretFile(path) => {
                Site::SecretFile(Box::new((path.to_owned(), context.resolve(path))))
            }
        });
        if setting.is_none() {
            context.gathered.unknown_variables.push((name.into(), at));
            setting = (context.request.keeps_unknown && !is_file)
                .then(|| undeclared(matcher, name))
                .flatten();
        }
        let Some(setting) = setting else { return };
        if let Err(fault) = Stamp::new(at, context).apply_at(&mut value, setting.keys.len()) {
            return context.report(fault);
        }
        if value.marks.has(Marks::BARE_DOLLAR) {
            let message = "a `$` before a variable's name is kept as it is";
            let hint = "write ${NAME} to expand it, or use single quotes to say that it is meant";
            let fault =
                Fault::new(ProblemKind::Reference, message).hint(hint).path(&path_of(&setting).0);
            context.report(fault.at(at).warning());
        }
        if let Some(seen) =
            context.gathered.seen.as_mut().filter(|_| is_file && !ends_in_map_key(&setting))
        {
            seen.last_mut().into_iter().for_each(|file| file.setting = Some(path_of(&setting)));
        }
        let has_lower_case = name.bytes().any(|byte| byte.is_ascii_lowercase());
        self.found.push(Found { setting, value, names_file, has_lower_case });
    }

    pub fn finish(mut self, context: &mut Context<'a>) {
        if self.found.iter().any(|found| found.names_file) {
            self.read_named_files(context);
        }
        // Later tables win: a deeper variable, then the preferred name, then upper case.
        let places = &context.gathered.places;
        let rank = |(index, it): (usize, &Found<'_>)| {
            let name = places.get(it.value.at).site.variable();
            (it.setting.keys.len(), Reverse(it.setting.rank), !it.has_lower_case, name, index)
        };
        let mut ranks: Vec<_> = self.found.iter().enumerate().map(rank).collect();
        ranks.sort_unstable();
        let order: Vec<usize> = ranks.iter().map(|&(.., index)| index).collect();
        // Two names for one list or table would be merged with each other; only the winner counts.
        let mut given = HashSet::new();
        for &index in order.iter().rev() {
            let Found { setting, value, .. } = &mut self.found[index];
            if !setting.shape.is_leaf()
                && value.as_str() != Some("")
                && !given.insert(path_of(setting))
            {
                value.data = Data::Absent;
            }
        }
        let inputs = &mut context.gathered.inputs;
        let mut last_is_shared = false;
        for index in order {
            let Found { setting, value, .. } = &mut self.found[index];
            if value.is_absent() {
                continue;
            }
            let may_share = setting.is_field && setting.shape.is_leaf() && !value.is_blank();
            let last = inputs.last_mut().filter(|_| may_share && last_is_shared);
            if !last.is_some_and(|last| join(last, &setting.keys, value)) {
                inputs.push(value.take().nest(setting.keys.iter().cloned()));
            }
            setting.keys = Vec::new();
            last_is_shared = may_share;
        }
    }

    fn read_named_files(&mut self, context: &mut Context<'a>) {
        let is_set = |found: &&Found<'_>| found.value.as_str() != Some("");
        let direct = self.found.iter().filter(|found| !found.names_file);
        let direct: HashMap<KeyPath, At> =
            direct.filter(is_set).map(|it| (path_of(&it.setting), it.value.at)).collect();
        self.found.retain(|found| !found.names_file || is_set(&found));
        let by_file: HashSet<KeyPath> =
            self.found.iter().filter(|it| it.names_file).map(|it| path_of(&it.setting)).collect();
        self.found.retain(|found| found.names_file || !by_file.contains(&path_of(&found.setting)));

        for Found { setting, value, .. } in self.found.iter_mut().filter(|found| found.names_file) {
            let at = value.at;
            if let Some(&other) = direct.get(&path_of(setting)) {
                let fault =
                    Fault::new(ProblemKind::Duplicate, "is given both directly and as a file");
                value.data = Data::broken(fault.hint("unset one of the two").first_at(other));
            } else if let Some(name) = value.as_str().map(|name| Path::new(name.trim()).to_owned())
            {
                *value = context.read_named_secret(&name).placed(at);
            }
        }
    }
}

/// Moves `value` into `table`, if that holds only other fields of the same struct. The merge then has
/// one input for the struct, not one for each variable, and gives the same result.
fn join(table: &mut Value, keys: &[(Text, KeyKind)], value: &mut Value) -> bool {
    /// Bounds the search for a repeated key.
    const MOST_FIELDS: usize = 32;
    let (at, Data::Table(entries)) = (value.at, &mut table.data) else { return false };
    let is_joined = match (keys, &mut entries[..]) {
        ([(key, _)], siblings) => {
            let is_other = |it: &Entry| it.key != *key && it.value.table_entries().is_empty();
            let fits = siblings.len() < MOST_FIELDS && siblings.iter().all(is_other);
            entries.extend(fits.then(|| Entry::new(key.clone(), value.take())));
            fits
        }
        ([(key, kind), rest @ ..], [only]) if only.key == *key && only.kind == *kind => {
            let is_joined = join(&mut only.value, rest, value);
            only.offset = only.value.at.offset;
            is_joined
        }
        _ => false,
    };
    if is_joined {
        table.at = at;
    }
    is_joined
}

fn path_of(setting: &Match<'_>) -> KeyPath {
    let segment = |(key, kind): &(Text, KeyKind)| match kind {
        KeyKind::Index => key.parse().map_or(Segment::Key(key.clone()), Segment::Index),
        KeyKind::Loose => Segment::Key(key.to_lowercase().into()),
        _ => Segment::Key(key.clone()),
    };
    KeyPath(setting.keys.iter().map(segment).collect())
}

fn ends_in_map_key(setting: &Match<'_>) -> bool {
    setting.keys.last().is_some_and(|(_, kind)| *kind == KeyKind::Loose)
}

/// With no prefix, `SHELL=/bin/sh` is not meant for a section named `shell`.
fn is_coincidence(name: &str, setting: &Match<'_>, value: &Value) -> bool {
    let holds_object = || value.as_str().is_some_and(|text| text.trim_start().starts_with('{'));
    !setting.is_explicit
        && setting.shape.section().is_some()
        && !name.contains("__")
        && !holds_object()
}

/// The secret setting for which `name` is `NAME_FILE`. A field of that very name comes first.
fn file_variable<'a>(
    matcher: Matcher<'a>,
    name: &str,
    direct: Option<&Match<'_>>,
) -> Option<Match<'a>> {
    let (base, suffix) = name.split_at_checked(name.len().checked_sub(FILE_SUFFIX.len())?)?;
    if !matcher.naming.equal(suffix, FILE_SUFFIX) || direct.is_some_and(|it| !ends_in_map_key(it)) {
        return None;
    }
    let found = matcher.find(base, NameKind::Variable).filter(|found| found.is_secret)?;
    // In a map of plain values, `token_file` is a key like any other.
    (!ends_in_map_key(&found) || found.shape.is_secret()).then_some(found)
}

/// For the untyped tree: where a variable goes that leaves the schema at some section.
fn undeclared<'a>(matcher: Matcher<'a>, name: &str) -> Option<Match<'a>> {
    let found = matcher.split(name)?;
    let mut shape = &matcher.schema.shape;
    for (key, _) in &found.keys {
        match shape.child(&Segment::Key(key.clone()), &mut Vec::new()) {
            Some(child) => shape = child,
            None => return matches!(shape.kind, Kind::Section(_)).then_some(found),
        }
    }
    None
}

/// Whether this is one of the variables that Kubernetes sets for each service in the namespace:
/// `X_SERVICE_HOST`, `X_SERVICE_PORT[_NAME]`, `X_PORT` and `X_PORT_80_TCP[_PROTO|_PORT|_ADDR]`.
fn is_service_link(name: &str, value: &Value) -> bool {
    let is_numbered_port = name.match_indices("_PORT_").any(|(at, marker)| {
        let mut parts = name[at + marker.len()..].split('_');
        parts.next().is_some_and(|port| port.parse::<u16>().is_ok())
            && matches!(parts.next(), Some("TCP" | "UDP" | "SCTP"))
            && matches!(
                (parts.next(), parts.next()),
                (None | Some("PROTO" | "PORT" | "ADDR"), None)
            )
    });
    let text = value.as_str().unwrap_or_default();
    is_numbered_port
        || name.ends_with("_SERVICE_HOST") && text.parse::<std::net::IpAddr>().is_ok()
        || (name.ends_with("_SERVICE_PORT") || name.contains("_SERVICE_PORT_"))
            && text.parse::<u16>().is_ok()
        || name.ends_with("_PORT") && value.is_service_address()
}

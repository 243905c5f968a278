//! Folders with one file for each setting, as Docker, Kubernetes and systemd mount them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::disk::{ReadError, real_path};
use super::seen::{Role, SecretFile, Sort};
use super::variables::{VariableLayer, VariableOrigin};
use super::{Context, Request, Source, SourceError};
use crate::diagnostic::{Diagnostic, ProblemKind, Unknown};
use crate::format::decode::decode_exactly;
use crate::input::KeyKind;
use crate::schema::matcher::NameKind;
use crate::schema::{Match, Shape};
use crate::span::Level;
use crate::text::without_line_end;
use crate::value::{Data, Marks, Style, Value};

/// The secrets folder that this variable names, if it is set.
pub(crate) struct SecretsDirEnv(pub String);

impl Source for SecretsDirEnv {
    fn name(&self) -> String {
        format!("the folder named by {}", self.0)
    }

    fn level(&self) -> Level {
        Level::Secrets
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let Some(folder) = context.var(&self.0)? else { return Ok(()) };
        if matches!(context.resolve(&folder).try_exists(), Ok(false)) {
            context.warn(format!("the folder that {} names does not exist", self.0));
        }
        read_secrets(context, Path::new(&folder), &self.name());
        Ok(())
    }
}

pub(crate) struct SecretsDir(pub PathBuf);

impl Source for SecretsDir {
    fn name(&self) -> String {
        self.0.display().to_string()
    }

    fn level(&self) -> Level {
        Level::Secrets
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        read_secrets(context, &self.0, &self.name());
        Ok(())
    }
}

fn read_secrets(context: &mut Context<'_>, top: &Path, source: &str) {
    let layer = VariableLayer::new(context.begin_layer(), false);
    let path = context.resolve(top);
    let mut walk = Walk { context, source, top, layer, seen: HashSet::new() };
    walk.folder(top, &path, &mut Vec::new());
    walk.layer.finish(context);
}

struct Walk<'c, 'a> {
    context: &'c mut Context<'a>,
    source: &'c str,
    top: &'c Path,
    layer: VariableLayer,
    /// The real paths of the folders entered, since links can lead in a circle.
    seen: HashSet<PathBuf>,
}

impl Walk<'_, '_> {
    fn folder(&mut self, name: &Path, path: &Path, parts: &mut Vec<String>) {
        let inside = self.context.gathered.volumes.locate_folder(path);
        let real = real_path(inside.as_deref().unwrap_or(path));
        if !self.seen.insert(real.clone()) {
            return;
        }
        let listed = self.context.read_folder(name, path);
        if !parts.is_empty() {
            self.context.unlist_last();
        }
        match listed {
            Ok(entries) => {
                for entry in entries {
                    parts.push(entry.to_string_lossy().into_owned());
                    self.entry(&name.join(&entry), &path.join(&entry), parts);
                    parts.pop();
                }
            }
            Err(ReadError::NotFound) => {}
            Err(error) => self.context.report(error.about(&name.display().to_string())),
        }
        self.seen.remove(&real);
    }

    fn entry(&mut self, name: &Path, path: &Path, parts: &mut Vec<String>) {
        if self.context.is_exhausted() {
            return;
        }
        let matcher = self.context.request.matcher;
        let delimiter = matcher.naming.delimiter.as_str();
        // Kubernetes' keys are often spelt `api-key` or `db.password`.
        let exact = parts.join(delimiter);
        let dashless = exact.replace('-', "_");
        let dotless = dashless.replace('.', delimiter);
        // A map's key may have dots of its own.
        let nested = matcher.schema.shape.nested(&exact).unwrap_or(vec![&exact]).join(delimiter);
        let known = [&exact, &dashless, &dotless, &nested].into_iter().find_map(|name| {
            let found = matcher.find(name, NameKind::SecretFile);
            found.into_iter().map(|it| (name, it)).max_by_key(|it| it.1.shape.is_bytes)
        });
        if known.is_none() {
            self.warn_if_meant(name, &exact, &dotless, parts.len() > 1);
        }
        // Other programs' secrets share the folder, and are not ours to open.
        match (self.context.sort_of(path), known) {
            (Sort::Folder | Sort::Stream, None) => {}
            (_, None) => self.offer(&exact, name, Value::default()),
            (Sort::Stream, Some(_)) => self.context.remember_unread((name, path), Sort::Stream),
            (Sort::Folder, Some((_, setting))) if !setting.shape.is_leaf() => {
                match self.context.count_file() {
                    Ok(()) => self.folder(name, path, parts),
                    Err(error) => self.context.report(error.about(&name.display().to_string())),
                }
            }
            // It may be a folder, which Docker makes where a mount's source file is missing.
            (_, Some((variable, setting))) => self.file(variable, &setting, (name, path)),
        }
    }

    /// For an entry that names no setting, and that would not be reported as a variable is: warns if
    /// it is in a folder of ours, or only in the wrong letter case.
    fn warn_if_meant(&mut self, name: &Path, exact: &str, dotless: &str, is_in_ours: bool) {
        let Request { matcher, unknown, .. } = self.context.request;
        if unknown.or(matcher.schema.options.policy.unknown) == Some(Unknown::Ignore)
            || matcher.is_ours(exact)
            || matcher.lacks_only_a_delimiter(exact)
        {
            return;
        }
        let has_wrong_case = matcher.naming.case_sensitive
            && !matcher.find(&dotless.to_uppercase(), NameKind::SecretFile).is_empty();
        if is_in_ours || has_wrong_case {
            let message = format!("{} names no setting, and is not read", name.display());
            let mut diagnostic = Diagnostic::new(ProblemKind::Unknown, message).warning();
            diagnostic.hint = has_wrong_case
                .then(|| "with `case_sensitive`, write its name in upper case".to_owned());
            self.context.report(diagnostic);
        }
    }

    fn file(&mut self, variable: &str, setting: &Match<'_>, (name, path): (&Path, &Path)) {
        let first = self.context.seen_count();
        let value =
            read_secret(self.context, (name, path), setting.shape, &name.display().to_string());
        self.context.unlist_last();
        self.context.assign_roles(first, |_| {
            let map_keys =
                setting.keys().enumerate().filter(|it| matches!(it.1.kind, KeyKind::Loose));
            Role::Secret(SecretFile {
                source: self.source.to_owned(),
                folder: self.top.to_owned(),
                setting: setting.path(),
                map_keys: map_keys.map(|it| it.0).collect(),
                is_in_subfolder: name.parent() != Some(self.top),
            })
        });
        self.offer(variable, name, value);
    }

    fn offer(&mut self, variable: &str, name: &Path, value: Value) {
        self.layer.offer(self.context, variable, VariableOrigin::SecretFile(name), || value);
    }
}

/// A secret file's text, less one final line end.
pub(crate) fn secret_text(bytes: Vec<u8>) -> Value {
    match decode_exactly(bytes) {
        Ok((text, _)) => {
            let text = text.strip_prefix('\u{FEFF}').unwrap_or(&text);
            Value::text(text.strip_suffix('\r').unwrap_or_else(|| without_line_end(text)))
        }
        Err(error) => Value::broken(ProblemKind::Syntax, error.message),
    }
}

/// A secret file's text, or all its bytes if `shape` takes those; or a broken node that says why
/// there is neither.
fn read_secret(
    context: &mut Context<'_>,
    (name, path): (&Path, &Path),
    shape: &Shape,
    subject: &str,
) -> Value {
    let value = match context.read_file(name, path) {
        Ok(bytes) if shape.is_bytes => {
            let text = String::from_iter(bytes.into_iter().map(char::from));
            Value { marks: Marks::UNDECODED, ..Value::scalar(text, Style::Bytes) }
        }
        Ok(bytes) => secret_text(bytes),
        Err(error) => {
            let diagnostic = error.about(subject);
            if context.is_exhausted() {
                // The files after this one are not read, so the load must fail whoever sets this.
                context.report(diagnostic);
                return Value::null();
            }
            Value::new(Data::broken(diagnostic))
        }
    };
    value.secret()
}

impl Context<'_> {
    /// The secret in the file that a variable or a flag names.
    pub(crate) fn read_named_secret(&mut self, name: &Path, shape: &Shape) -> Value {
        let path = self.resolve(name);
        // Someone may have put the secret itself where its file's name belongs.
        let is_a_path = !matches!(self.sort_of(&path), Sort::Nothing | Sort::BrokenLink)
            || name.has_root()
            || name.starts_with(".");
        let subject = if is_a_path {
            name.display().to_string()
        } else {
            "the file that it names".to_owned()
        };
        let first = self.seen_count();
        let value = read_secret(self, (name, &path), shape, &subject);
        self.assign_roles(first, |_| Role::NamedSecret);
        if !is_a_path {
            self.unlist_last();
        }
        value
    }
}

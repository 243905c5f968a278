//! Settings files, with their profiles' overlays.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk::ReadError;
use super::document::{Contents, Home};
use super::seen::{Role, Sort};
use super::{Context, Source, SourceError};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::format::{self, Format, FormatError};
use crate::path::KeyPath;
use crate::span::Level;

/// A settings file, or a folder of them, with the options that
/// [`Loader::file`](crate::Loader::file) leaves out.
///
/// Its level is [`Level::Dotenv`] if its format holds variables, and otherwise [`Level::Files`].
///
/// ```
/// use settings_core::format::Ini;
/// use settings_core::source::File;
///
/// let manifest = File::new("Cargo.toml").root("package.metadata.app").search_parents();
/// let legacy = File::new("/etc/app.conf").format(Ini).optional();
/// let drop_ins = File::folder("/etc/app/conf.d").optional();
/// ```
#[derive(Clone)]
pub struct File {
    target: Target,
    is_optional: bool,
    format: Option<Arc<dyn Format>>,
    root: String,
    searches_parents: bool,
}

#[derive(Clone)]
enum Target {
    File(PathBuf),
    Folder(PathBuf),
    Embedded {
        name: String,
        text: Arc<str>,
    },
    /// The file that this variable names.
    Variable(String),
}

impl File {
    fn of(target: Target) -> Self {
        Self {
            target,
            is_optional: false,
            format: None,
            root: String::new(),
            searches_parents: false,
        }
    }

    /// A file that must exist, in the format that its extension names.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self::of(Target::File(path.into()))
    }

    /// Every settings file in a folder, in name order, so that later ones win. Sub-folders, hidden
    /// files and files of no known format are passed over.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Self::of(Target::Folder(path.into()))
    }

    /// A file that is part of the program. `name` gives its format, and stands in reports.
    pub fn embedded(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::of(Target::Embedded { name: name.into(), text: text.into().into() })
    }

    /// The file that a variable names. If the variable is not set there is none; if it is, the
    /// file must exist.
    pub fn named_by(variable: impl Into<String>) -> Self {
        Self::of(Target::Variable(variable.into()))
    }

    /// Forgives the absence of the file, or of its [`root`](Self::root), and nothing else.
    #[must_use]
    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    /// Reads it in this format, whatever its extension.
    #[must_use]
    pub fn format(self, format: impl Format) -> Self {
        Self { format: Some(Arc::new(format)), ..self }
    }

    /// Takes only the table at this path, such as `package.metadata.app`.
    #[must_use]
    pub fn root(self, path: impl Into<String>) -> Self {
        Self { root: path.into(), ..self }
    }

    /// Looks in the working folder and then in each of its parents, and takes the first found.
    #[must_use]
    pub fn search_parents(self) -> Self {
        Self { searches_parents: true, ..self }
    }

    fn format_of(&self, name: &Path) -> Result<&dyn Format, FormatError> {
        self.format.as_deref().map_or_else(|| format::for_path(name), Ok)
    }
}

impl Source for File {
    fn name(&self) -> String {
        match &self.target {
            Target::File(path) | Target::Folder(path) => path.display().to_string(),
            Target::Embedded { name, .. } => name.clone(),
            Target::Variable(variable) => format!("the file named by {variable}"),
        }
    }

    fn level(&self) -> Level {
        let name = match &self.target {
            Target::File(path) => path,
            Target::Embedded { name, .. } => Path::new(name),
            Target::Folder(_) | Target::Variable(_) => Path::new(""),
        };
        if self.format_of(name).is_ok_and(Format::holds_variables) {
            Level::Dotenv
        } else {
            Level::Files
        }
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut reader = Reader { file: self, root: self.root.parse()?, context };
        match &self.target {
            Target::File(name) => {
                let name = reader.search(name, false);
                reader.with_overlay(&name, self.is_optional, "");
            }
            Target::Folder(name) => {
                let name = reader.search(name, true);
                reader.folder(&name);
            }
            Target::Embedded { name, text } => {
                reader.add(
                    Path::new(name),
                    &Home::Embedded,
                    Contents::Text(text.to_string()),
                    self.is_optional,
                );
            }
            Target::Variable(variable) => {
                if let Some(name) = reader.context.var(variable)? {
                    reader.with_overlay(
                        Path::new(&name),
                        self.is_optional,
                        &format!(", which {variable} names,"),
                    );
                }
            }
        }
        Ok(())
    }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("File").field("name", &self.name()).finish_non_exhaustive()
    }
}

struct Reader<'r, 'a> {
    file: &'r File,
    root: KeyPath,
    context: &'r mut Context<'a>,
}

impl Reader<'_, '_> {
    /// The nearest place that has `name`, if parents are searched and one does; otherwise `name`.
    fn search(&mut self, name: &Path, is_folder: bool) -> PathBuf {
        if !self.file.searches_parents || name.is_absolute() || self.is_there(name) {
            return name.to_owned();
        }
        let start = self.context.resolve(".").canonicalize().unwrap_or_default();
        for candidate in start.ancestors().map(|folder| folder.join(name)) {
            if self.is_there(&candidate) {
                return candidate;
            }
            self.context.note(&candidate, &candidate, is_folder, Some(&ReadError::NotFound));
            self.context.unlist_last();
        }
        name.to_owned()
    }

    fn is_there(&mut self, name: &Path) -> bool {
        let path = self.context.resolve(name);
        let sort = self.context.sort_of(&path);
        let is_there = !matches!(sort, Sort::Nothing | Sort::BrokenLink);
        if !is_there {
            self.context.remember_unread((name, &path), sort);
        }
        is_there
    }

    fn with_overlay(&mut self, name: &Path, is_optional: bool, remark: &str) {
        self.context.profile_at_hand = Some(0);
        self.one(name, is_optional, remark, false);
        for (rank, profile) in self.context.request.profiles.active.iter().enumerate() {
            self.context.profile_at_hand = Some(rank);
            self.context.add_profile_tables();
            for overlay in overlay_names(name, profile) {
                if self.one(&overlay, true, "", true) {
                    self.context.gathered.matched_profiles.push(rank);
                }
            }
        }
        self.context.profile_at_hand = None;
        let request = self.context.request;
        if let Some(mounts) = &mut self.context.gathered.mounts
            && request.profiles.in_use
        {
            mounts.profiles.extend(profiles_beside(&request.resolve(name)));
        }
    }

    /// Reads one file, and says whether it is there.
    fn one(&mut self, name: &Path, is_optional: bool, remark: &str, is_overlay: bool) -> bool {
        if self.context.is_exhausted() {
            return false;
        }
        let path = self.context.resolve(name);
        let (first, outcome) = (self.context.mount_count(), self.context.read_file(name, &path));
        let is_there = !(is_optional && matches!(outcome, Err(ReadError::NotFound)));
        // Under the profile `local`, `.env.local` is an overlay and then a file of its own.
        let is_repeat = outcome.is_ok()
            && std::mem::replace(&mut self.context.last_overlay, is_overlay.then(|| path.clone()))
                .is_some_and(|it| it == path)
            && self.root.is_root();
        match outcome {
            Ok(_) if is_repeat && self.file.level() == Level::Dotenv => {}
            Ok(bytes) => {
                self.add(name, &Home::Disk(path.clone()), Contents::Bytes(bytes), is_optional)
            }
            Err(error) if is_there => self.fail(error, name, remark),
            Err(_) => {}
        }
        if self.context.gathered.mounts.is_some() {
            let holds_variables = self.file.format_of(name).is_ok_and(Format::holds_variables);
            self.context.mount(name, &path, &self.root, &[]);
            self.context.finish_mounts(first, holds_variables, is_overlay);
        }
        is_there
    }

    fn fail(&mut self, error: ReadError, name: &Path, remark: &str) {
        let is_absent = matches!(error, ReadError::NotFound);
        let mut diagnostic = error.about(&format!("{}{remark}", name.display()));
        // The usual cause is a working folder other than the one that the operator has in mind.
        if is_absent
            && name.is_relative()
            && let Ok(start) = std::path::absolute(self.context.resolve("."))
        {
            let above = if self.file.searches_parents { " and its parents" } else { "" };
            diagnostic = diagnostic.hint(format!("looked in {}{above}", start.display()));
        }
        self.context.report(diagnostic);
    }

    fn add(&mut self, name: &Path, home: &Home, contents: Contents, is_optional: bool) {
        let label = name.display().to_string();
        let message = match self.file.format_of(name) {
            Err(why) => format!("{label}: {why}"),
            Ok(format) if format.holds_variables() && !self.root.is_root() => {
                format!("{label} holds variables, so it has no table `{}`", self.root)
            }
            Ok(format) => {
                let is_on_disk = matches!(home, Home::Disk(_));
                let own = self
                    .context
                    .seen_count()
                    .checked_sub(1)
                    .filter(|_| is_on_disk && !self.root.is_root());
                let inputs = self.context.gathered.inputs.len();
                let has_root =
                    self.context.add_document(label.clone(), home, contents, format, &self.root.0);
                // A null in its place is no table, and adds nothing.
                let is_table = self.context.gathered.inputs.len() > inputs;
                if let Some((all, own)) = self.context.gathered.seen.as_mut().zip(own) {
                    all[own].root = Some((self.file.root.clone(), is_table));
                }
                if has_root || is_optional {
                    return;
                }
                format!("{label} has no table `{}`", self.root)
            }
        };
        self.context.report(Diagnostic::new(ProblemKind::Source, message));
    }

    fn folder(&mut self, folder: &Path) {
        let path = self.context.resolve(folder);
        let names = match self.context.read_folder(folder, &path) {
            Ok(names) => names,
            Err(ReadError::NotFound) if self.file.is_optional => return,
            Err(error) => return self.fail(error, folder, ""),
        };
        let (mut bases, first) = (Vec::<OsString>::new(), self.context.seen_count());
        for name in &names {
            let is_backup = name.as_encoded_bytes().ends_with(b"~");
            let is_known = self.file.format.is_some() || format::is_known(Path::new(name));
            if !is_known || is_backup {
                continue;
            }
            let entry = path.join(name);
            // A link to nothing is not passed over: it is reported when it is read.
            match self.context.sort_of(&entry) {
                sort @ (Sort::Folder | Sort::Stream) => {
                    self.context.remember_unread((&folder.join(name), &entry), sort)
                }
                _ => bases.extend(self.base_of(name, &names)),
            }
        }
        bases.sort();
        bases.dedup();
        for base in bases {
            self.with_overlay(&folder.join(base), true, "");
        }
        self.context.assign_roles(first, |it| match it.name.parent() == Some(folder) {
            true => Role::DropIn(folder.to_owned()),
            false => Role::None,
        });
    }

    /// The file to read for a folder's entry: itself or, if it is the active profile's overlay, the
    /// file that it overlays. Other profiles' overlays are not read.
    fn base_of(&self, name: &OsString, siblings: &[OsString]) -> Option<OsString> {
        let profiles = self.context.request.profiles;
        let parts = name.to_str().filter(|_| profiles.in_use).and_then(|name| {
            let (stem, extension) = name.rsplit_once('.')?;
            let (stem, profile) = stem.rsplit_once('.')?;
            Some((OsString::from(format!("{stem}.{extension}")), profile))
        });
        match parts {
            Some((base, profile)) if profiles.rank(profile).is_some() => Some(base),
            Some((_, profile)) if profiles.declared.contains(&profile) => None,
            Some((base, _))
                if profiles.declared.is_empty() && siblings.binary_search(&base).is_ok() =>
            {
                None
            }
            _ => Some(name.clone()),
        }
    }
}

/// The profiles for which the file at `path` has an overlay.
fn profiles_beside(path: &Path) -> impl Iterator<Item = String> {
    let siblings = std::path::absolute(path).ok().and_then(|it| it.parent()?.read_dir().ok());
    siblings.into_iter().flatten().filter_map(move |entry| {
        let name = entry.ok()?.file_name().into_string().ok()?;
        let is_profile = |part: &&str| overlay_names(path, part).any(|it| it.ends_with(&name));
        name.rsplit('.').find(is_profile).map(str::to_owned)
    })
}

/// A file's overlays, lowest first. `.env.local` has `.env.prod.local`, as Node's tools name it, too.
fn overlay_names(name: &Path, profile: &str) -> impl Iterator<Item = PathBuf> + use<> {
    let local =
        name.ends_with(".env.local").then(|| name.with_file_name(format!(".env.{profile}.local")));
    local.filter(|_| profile != "local").into_iter().chain(overlay_name(name, profile))
}

/// `config.toml` gives `config.prod.toml`, and `.env` gives `.env.prod`.
fn overlay_name(name: &Path, profile: &str) -> Option<PathBuf> {
    let file_name = name.file_name()?;
    let is_dotenv = file_name.as_encoded_bytes().starts_with(b".env");
    let extension = name.extension().filter(|_| !is_dotenv);
    let mut overlay = if extension.is_some() { name.file_stem()? } else { file_name }.to_owned();
    for part in [profile.as_ref()].into_iter().chain(extension) {
        overlay.push(".");
        overlay.push(part);
    }
    Some(name.with_file_name(overlay))
}

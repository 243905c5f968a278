//! Chooses the file for a change that names none.

use std::path::Path;

use super::draft::{Draft, anchors};
use super::session::Writer;
use super::view::{Sources, View};
use crate::format;
use crate::loader::Plan;
use crate::path::KeyPath;
use crate::source::{FileStatus, Mount, TriedFile};
use crate::value::Value;

impl Writer<'_> {
    /// The highest file that has one of `paths`, the earlier paths first.
    fn file_with(&self, plan: &Plan, paths: &[KeyPath], is_removal: bool) -> Option<Mount> {
        let sources = Sources::read(plan);
        let view = sources.view(None);
        let draft = |mount: &Mount| {
            let document = self.open(mount, &sources).ok().filter(|_| mount.path.exists())?;
            Some(Draft::new(plan, (&view, &view), &document, vec![mount.clone()], self.options))
        };
        let mut drafts: Vec<_> = sources.mounts.all.iter().rev().filter_map(draft).collect();
        paths
            .iter()
            .find_map(|path| drafts.iter_mut().find_map(|it| it.mount_with(&path.0, is_removal)))
    }

    /// The settings as they are set now.
    pub fn view(&self) -> View {
        Sources::read(&self.plan).view(None)
    }

    /// The file to remove `path` from.
    pub fn file_to_unset(&self, path: &KeyPath) -> Option<Mount> {
        self.file.clone().or_else(|| self.file_with(&self.plan, std::slice::from_ref(path), true))
    }

    /// The other profiles under which a file sets `path`.
    pub fn profiles_with(&self, path: &KeyPath) -> Vec<String> {
        let has_it = |plan: &Plan| self.file_with(plan, std::slice::from_ref(path), true).is_some();
        self.others.iter().filter(|plan| has_it(plan)).filter_map(|it| it.profile.clone()).collect()
    }

    /// The file to set `path` in. A table goes where one of its keys is, a secret's first.
    pub fn file_to_set(&self, path: &KeyPath, value: &Value, is_secret: bool) -> Option<Mount> {
        let mut paths = Vec::from_iter(value.entries().map(|(key, _)| path.clone().key(key)));
        paths.sort_by_cached_key(|it| !self.plan.schema.find(it).is_ok_and(|it| it.is_secret()));
        paths.extend(anchors(&self.plan, path));
        let known = self.file.clone().or_else(|| self.file_with(&self.plan, &paths, false));
        known.or_else(|| self.best(path, is_secret))
    }

    /// The file for a setting that none has yet: one that exists before one that does not, and of
    /// those the one that wins. A secret goes in `.env` if there is one, which is seldom committed.
    fn best(&self, path: &KeyPath, is_secret: bool) -> Option<Mount> {
        let sources = Sources::read(&self.plan);
        let has_variable = !self.plan.variables(path, &sources.view(None).root).is_empty();
        let tried = || sources.gathered.files.iter().filter(|it| it.is_listed);
        let candidate = |(position, file): (isize, &TriedFile)| {
            // Discovery lists a folder with nothing in it as `config.*`.
            let is_pattern = file.path.extension().is_some_and(|it| it == "*");
            let extension = if cfg!(feature = "toml") { "toml" } else { "json" };
            let path =
                if is_pattern { file.path.with_extension(extension) } else { file.path.clone() };
            let mount = sources.mounts.all.iter().find(|it| it.path == path && !it.is_included)?;
            let (exists, is_dotenv) = (file.status != FileStatus::NotFound, mount.holds_variables);
            // A dotenv file has no tables, so only its overlay can serve one profile.
            let suits = match (mount.is_overlay, self.options.is_for_profile) {
                (true, is_for_profile) => is_for_profile && mount.is_for_last_profile,
                (false, is_for_profile) => !(is_for_profile && is_dotenv),
            };
            let is_drop_in = tried().any(|it| it.is_folder && Some(&*it.path) == path.parent());
            // Of the folders that discovery tried, the user's comes last but for the working one.
            let is_in_home = is_pattern && Path::new(&file.name).has_root();
            let order = if exists || is_pattern { position } else { -position };
            let rank = (exists, is_dotenv == (is_secret && exists), !is_drop_in, is_in_home, order);
            let can_hold = if is_dotenv {
                has_variable
            } else {
                format::for_path(&path).is_ok() && format::read_only(&path).is_none()
            };
            (suits && can_hold).then_some((rank, mount))
        };
        (0..).zip(tried()).filter_map(candidate).max_by_key(|it| it.0).map(|it| it.1.clone())
    }
}

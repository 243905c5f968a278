//! Records which table of which file holds which settings, for a load that comes before an edit.

use std::path::{Path, PathBuf};

use super::Context;
use crate::path::{KeyPath, Segment};
use crate::schema::PROFILE;
use crate::span::Level;

/// A table of a file that the load reads, or would read if it were there.
#[derive(Clone)]
#[cfg_attr(
    not(all(feature = "edit", any(feature = "cli", feature = "watch"))),
    expect(dead_code, reason = "only the writer asks")
)]
pub(crate) struct Mount {
    /// The file, as the user wrote it.
    pub name: String,
    pub path: PathBuf,
    pub holds_variables: bool,
    /// Where the table is in the file.
    pub table: KeyPath,
    /// The setting that the table gives, as the including file spells it.
    pub at: KeyPath,
    pub is_included: bool,
    /// Whether the file is read only under the active profile.
    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only a command chooses a file"))]
    pub is_overlay: bool,
    pub is_profile_table: bool,
    /// Whether it is the own file or table of the active profile that is named last.
    pub is_for_last_profile: bool,
    /// Whether `profile` holds the tables of profiles in this load.
    pub has_profile_tables: bool,
    pub level: Level,
    /// The last layer of the file that the loader names, which may be one that includes this.
    pub layer: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Mounts {
    /// Lowest first within each level.
    pub all: Vec<Mount>,
    /// The profiles that have a table or a file.
    pub profiles: Vec<String>,
}

impl Context<'_> {
    pub(super) fn mount_count(&self) -> usize {
        self.gathered.mounts.as_ref().map_or(0, |mounts| mounts.all.len())
    }

    /// Records that `table` of a file gives the setting `at`.
    pub(super) fn mount(&mut self, name: &Path, path: &Path, table: &KeyPath, at: &[Segment]) {
        let Some(mounts) = &mut self.gathered.mounts else { return };
        mounts.all.push(Mount {
            name: name.display().to_string(),
            path: path.to_owned(),
            holds_variables: false,
            table: table.clone(),
            at: KeyPath(at.to_vec()),
            is_included: true,
            is_overlay: false,
            is_profile_table: false,
            is_for_last_profile: false,
            has_profile_tables: false,
            level: self.level,
            layer: 0,
        });
    }

    /// Completes the mounts from `first` on: a file's includes, and last the file itself. The
    /// tables that they have for the active profiles go over them all.
    pub(super) fn finish_mounts(&mut self, first: usize, holds_variables: bool, is_overlay: bool) {
        let has_tables = self.has_profile_tables() && !holds_variables;
        let active = if has_tables { self.request.profiles.active } else { &[] };
        let profiles =
            Vec::from_iter(active.iter().map(|&name| KeyPath::root().key(PROFILE).key(name)));
        let last = self.request.profiles.active.len().checked_sub(1);
        let is_for_last_profile = is_overlay && self.profile_at_hand == last;
        let Some(Mounts { all, .. }) = &mut self.gathered.mounts else { return };
        all.last_mut().into_iter().for_each(|own| own.is_included = false);
        let mut tables = Vec::new();
        for mount in all.split_off(first) {
            let mount = Mount {
                holds_variables,
                is_overlay,
                is_for_last_profile,
                has_profile_tables: has_tables,
                layer: self.gathered.layer,
                ..mount
            };
            let mut is_inside_profile = false;
            for (rank, profile) in profiles
                .iter()
                .enumerate()
                .filter(|(_, it)| it.starts_with(&mount.at) || mount.at.starts_with(it))
            {
                let shared = profile.0.len().min(mount.at.0.len());
                let table = KeyPath([&mount.table.0, &profile.0[shared..]].concat());
                let at = KeyPath(mount.at.0[shared..].to_vec());
                let is_for_last_profile = is_for_last_profile || Some(rank) == last;
                tables.push((
                    rank,
                    Mount {
                        table,
                        at,
                        is_profile_table: true,
                        is_for_last_profile,
                        ..mount.clone()
                    },
                ));
                is_inside_profile |= shared > 0;
            }
            all.extend((!is_inside_profile).then_some(mount));
        }
        tables.sort_by_key(|it| it.0);
        all.extend(tables.into_iter().map(|it| it.1));
    }
}

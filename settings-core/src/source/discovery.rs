//! Finds an application's files in the folders where each platform keeps them.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::disk::ReadError;
use super::environment::Environment;
use super::seen::Sort;
use super::{Context, File, Source, SourceError};
use crate::format::extensions;
use crate::span::Level;

/// The source behind `app = "name"`.
pub(crate) struct Discovery(pub &'static str);

#[derive(Clone, Copy)]
enum Platform {
    Unix,
    MacOs,
    Windows,
}

const PLATFORM: Platform = if cfg!(windows) {
    Platform::Windows
} else if cfg!(target_os = "macos") {
    Platform::MacOs
} else {
    Platform::Unix
};

impl Source for Discovery {
    fn name(&self) -> String {
        format!("the files of {}", self.0)
    }

    fn level(&self) -> Level {
        Level::Files
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let app = self.0;
        let stems: &[&str] = if app == "config" { &[app] } else { &["config", app] };
        for folder in folders(PLATFORM, context.request.environment) {
            read_any_format(context, &folder.join(app), stems)?;
        }
        read_any_format(context, Path::new(""), &[app])
    }
}

/// The folders that hold each application's folder: the system's, then the user's.
fn folders(platform: Platform, environment: &Environment) -> Vec<PathBuf> {
    // The XDG specification says to ignore a relative path, and an empty one is that too.
    let is_rooted = |path: &PathBuf| path.has_root();
    let var = |name| environment.get(name).map(PathBuf::from).filter(is_rooted);
    let in_home = |path| var("HOME").map(|home| home.join(path));
    let user = var("XDG_CONFIG_HOME").or_else(|| in_home(".config"));
    let folders = match platform {
        Platform::Windows => vec![var("PROGRAMDATA"), var("APPDATA")],
        Platform::MacOs => {
            let support = "Library/Application Support";
            vec![Some("/etc".into()), Some(Path::new("/").join(support)), in_home(support), user]
        }
        Platform::Unix => {
            let listed = environment.get("XDG_CONFIG_DIRS").filter(|list| !list.is_empty());
            let shared: Vec<PathBuf> = std::env::split_paths(listed.unwrap_or("/etc/xdg".as_ref()))
                .filter(is_rooted)
                .collect();
            let system = std::iter::once("/etc".into()).chain(shared.into_iter().rev());
            system.map(Some).chain([user]).collect()
        }
    };
    folders.into_iter().flatten().collect()
}

fn read_any_format(
    context: &mut Context<'_>,
    folder: &Path,
    stems: &[&str],
) -> Result<(), SourceError> {
    // The XDG specification says to skip a folder that cannot be entered, as root's is for a service
    // that has changed its user. A file that is there and cannot be read is still an error.
    let pattern = folder.join(format!("{}.*", stems[0]));
    let is_closed = context
        .resolve(folder)
        .join(".")
        .metadata()
        .is_err_and(|error| error.kind() == ErrorKind::PermissionDenied);
    let mut found = Vec::new();
    for (stem, extension) in
        stems.iter().flat_map(|stem| extensions().map(move |extension| (stem, extension)))
    {
        let before = context.gathered.files.len();
        let name = folder.join(format!("{stem}.{extension}"));
        if is_closed {
            context.remember_unread((&name, &context.resolve(&name)), Sort::Nothing);
            continue;
        }
        File::new(&name).optional().read(context)?;
        // One line says that a folder has nothing, rather than one for each name tried.
        let tried = &mut context.gathered.files[before..];
        if tried.iter().all(|file| file.status == super::FileStatus::NotFound) {
            tried.iter_mut().for_each(|file| file.is_listed = false);
        } else {
            found.push(name.display().to_string());
        }
    }
    match found.as_slice() {
        [] => {
            let error = if is_closed {
                ReadError::failed("cannot be entered")
            } else {
                ReadError::NotFound
            };
            context.note(&pattern, &context.resolve(&pattern), false, Some(&error));
        }
        [_] => {}
        _ => context.warn(format!(
            "{} are in one folder; all are read, and the last wins",
            found.join(" and ")
        )),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folders_with(platform: Platform, pairs: &[(&str, &str)]) -> Vec<PathBuf> {
        let pairs = pairs.iter().map(|(name, value)| (name.into(), value.into())).collect();
        folders(platform, &Environment::new(pairs))
    }

    #[test]
    fn each_platform_has_its_system_folder_then_its_users() {
        assert_eq!(
            folders_with(Platform::Windows, &[("PROGRAMDATA", "/data"), ("APPDATA", "/roaming")]),
            ["/data", "/roaming"].map(PathBuf::from)
        );
        assert_eq!(
            folders_with(Platform::MacOs, &[("HOME", "/u")]),
            [
                "/etc",
                "/Library/Application Support",
                "/u/Library/Application Support",
                "/u/.config"
            ]
            .map(PathBuf::from)
        );
        assert_eq!(
            folders_with(Platform::Unix, &[("HOME", "/u"), ("XDG_CONFIG_HOME", "relative")]),
            ["/etc", "/etc/xdg", "/u/.config"].map(PathBuf::from)
        );
    }
}

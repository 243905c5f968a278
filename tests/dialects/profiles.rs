//! Several profiles at once, and the names of their dotenv files.

use settings_core::Settings;
use settings_core::source::File;

use crate::common::*;

/// Each layer adds its name to the list, which so shows their order.
#[derive(Debug, Settings)]
#[settings(prefix = "APP", profile_env = "APP_ENV")]
struct Order {
    #[settings(merge = "append")]
    v: Vec<String>,
}

#[test]
fn the_later_profile_wins_with_its_table_and_its_file() {
    let dir = folder(&[
        (
            "c.toml",
            "v = ['base']\nprofile.dev.v = ['dev table']\nprofile.eu.v = ['eu table']\nprofile.us.v = ['us']",
        ),
        ("c.eu.toml", "v = ['eu file']"),
        ("c.dev.toml", "v = ['dev file']"),
        ("c.us.toml", "v = ['us']"),
    ]);
    for file in [File::new("c.toml"), File::folder(".")] {
        let loader =
            || with_env::<Order>(&[("APP_ENV", "eu, dev")]).dir(dir.path()).source(file.clone());
        assert_eq!(clean(loader()).v, ["base", "eu table", "eu file", "dev table", "dev file"]);
        assert_eq!(loader().load_with_report().unwrap().1.profile(), Some("eu,dev"));
        assert_eq!(
            clean(loader().profile("eu,dev,eu")).v,
            ["base", "dev table", "dev file", "eu table", "eu file"]
        );
    }
    let text = "profile.b.v = ['b']\nprofile.a.v = ['a']";
    assert_eq!(clean(with_text::<Order>("c.toml", text).profile("a,b")).v, ["a", "b"]);
}

#[test]
fn each_profile_is_checked() {
    #[derive(Debug, Settings)]
    #[settings(profiles = ["eu", "dev"], default_profile = "eu,dev")]
    struct Declared {
        v: u8,
    }
    let loader = || with_text::<Declared>("c.toml", "v = 0\nprofile.eu.v = 1\nprofile.dev.v = 2");
    assert_eq!(clean(loader()).v, 2);
    assert_has(only_problem(loader().profile("eu,deb")), "did you mean dev?");
    let open = || with_text::<Order>("c.toml", "profile.a.v = ['a']\nv = []");
    assert_eq!(warned(open().profile("a,b")).1, ["the profile, `b`, matches no file and no table"]);
    for name in ["a,", "a,../b", &"a,".repeat(100)] {
        assert_has(only_problem(open().profile(name)), "the profile");
    }
}

#[test]
fn the_local_dotenv_file_has_both_overlays() {
    let dir = folder(&[
        (".env.local", "APP_V=a"),
        (".env.prod.local", "APP_V=b"),
        (".env.local.prod", "APP_V=c"),
    ]);
    let loader = with_env::<Order>(&[]).dir(dir.path()).dotenv(".env.local").profile("prod");
    assert_eq!(clean(loader).v, ["a", "b", "c"]);
}

//! The derive's output must not depend on the names in scope where it is used.

use settings_core::Settings;

#[allow(non_camel_case_types, non_upper_case_globals, dead_code)]
mod hostile {
    #![no_implicit_prelude]

    pub(crate) use ::settings_core as renamed;

    struct Option;
    struct Result;
    struct Some;
    struct None;
    struct Ok;
    struct Err;
    struct String;
    struct Default;
    struct Value;
    struct Setting;
    struct usize;
    mod core {}
    mod std {}
    const fields: u8 = 0;
    const base: u8 = 0;
    const value: u8 = 0;
    macro_rules! assert {
        () => {};
    }
    assert!();

    fn check(_: &u8) -> ::core::result::Result<(), &'static str> {
        ::core::result::Result::Ok(())
    }

    fn parse(text: &str) -> ::core::result::Result<u8, &'static str> {
        ::core::result::Result::Ok(text.len() as u8)
    }

    #[derive(renamed::Settings)]
    #[settings(crate = "self::renamed", prefix = "APP", after = |_| ())]
    pub struct r#struct<T> {
        #[settings(default = 1, range = 1.., validate = check)]
        pub r#type: u8,
        #[settings(secret, parse_with = parse)]
        pub r#fn: u8,
        #[settings(default, length = ..9)]
        pub list: ::std::vec::Vec<T>,
        #[settings(skip)]
        pub skipped: u8,
        pub choice: r#enum,
        pub newtype: ::core::option::Option<Newtype>,
    }

    #[derive(::core::fmt::Debug, renamed::Settings)]
    #[settings(crate = crate::hostile::renamed, tag = "kind")]
    pub enum r#enum {
        r#None,
        r#Some { r#in: u8 },
    }

    #[derive(::core::fmt::Debug, ::settings_core::Settings)]
    pub struct Newtype(pub u8);

    #[derive(::settings_core::Settings)]
    pub struct Unit;
}

#[test]
fn the_output_needs_no_imports_and_survives_shadowing() {
    let pairs = [
        ("APP_FN", "abc"),
        ("APP_CHOICE__KIND", "some"),
        ("APP_CHOICE__IN", "2"),
        ("APP_LIST", "4"),
    ];
    let loaded = hostile::r#struct::<u8>::loader().env(pairs).load().unwrap();
    assert_eq!(loaded.r#fn, 3);
    assert_eq!(
        format!("{loaded:?}"),
        "struct { type: 1, fn: ***, list: [4], skipped: 0, choice: Some { in: 2 }, newtype: None }"
    );
}

#[test]
fn the_derive_works_inside_a_macro() {
    macro_rules! declare {
        ($name:ident, $ty:ty, $default:expr, $range:expr, $prefix:literal) => {
            #[derive(Settings)]
            #[settings(prefix = $prefix)]
            struct Config {
                #[settings(default = $default, range = $range)]
                $name: $ty,
            }
        };
    }
    declare!(pause, std::time::Duration, "2s", "1s".., "APP");
    assert_eq!(Config::loader().env([("A", "b")]).load().unwrap().pause.as_secs(), 2);
}

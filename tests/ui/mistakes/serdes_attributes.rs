use settings_core::Settings;

#[derive(Settings)]
#[settings(deny_unknown_fields, transparent)]
struct Misplaced {
    #[settings(with = "humantime_serde")]
    a: u8,
    #[settings(default = "defaults::default_b")]
    b: String,
}

#[derive(serde::Deserialize, Settings)]
#[settings(serde)]
#[serde(from = "u8")]
struct Converted {
    #[settings(range = 1..)]
    a: u8,
}

impl From<u8> for Converted {
    fn from(a: u8) -> Self {
        Self { a }
    }
}

#[derive(serde::Deserialize, Settings)]
#[settings(serde)]
#[serde(field_identifier)]
enum Key {
    A,
}

fn main() {}

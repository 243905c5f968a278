use settings_core::Settings;

#[derive(Settings)]
#[settings(prefix = "APP")]
struct Config {
    max_size: u8,
    #[settings(rename = "maxSize")]
    a: u8,
    #[settings(alias = "max-size", short = 'x')]
    b: u8,
    #[settings(env = "APP_MAX_SIZE", short = 'x')]
    c: u8,
    #[settings(env = "SAME")]
    d: u8,
    #[settings(env = "same")]
    e: u8,
}

#[derive(Settings)]
#[settings(tag = "kind")]
enum Choice {
    One { kind: u8 },
    #[settings(alias = "ONE")]
    Two,
}

fn main() {}

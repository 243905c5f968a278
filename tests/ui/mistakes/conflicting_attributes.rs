use settings_core::Settings;

#[derive(Settings)]
#[settings(tag = "kind")]
struct Config {
    #[settings(lowercase, uppercase)]
    a: String,
    #[settings(skip, env = "B")]
    b: u8,
    #[settings(flatten, rename = "d")]
    c: Port,
    #[settings(clamp)]
    d: u8,
    #[settings(range = 1..9, clamp, nearest)]
    e: u8,
    #[settings(parse_with = str::parse, separator = ";", short = 'f', no_cli)]
    f: u8,
}

#[derive(Settings)]
struct Port(#[settings(env = "PORT")] u16);

fn main() {}

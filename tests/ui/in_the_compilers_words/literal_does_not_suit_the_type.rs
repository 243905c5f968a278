use settings_core::Settings;

#[derive(Settings)]
struct Config {
    #[settings(default = 70000)]
    a: u16,
    #[settings(default = 1.5)]
    b: Option<u8>,
    #[settings(range = 1..)]
    c: String,
    #[settings(length = 1..)]
    d: u8,
}

fn main() {
    let _ = Config::load();
}

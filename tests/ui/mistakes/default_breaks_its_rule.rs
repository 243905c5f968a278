use settings_core::Settings;

#[derive(Settings)]
struct Config {
    #[settings(default = 80, range = 1024..)]
    a: u16,
    #[settings(default = "ab", length = 3..)]
    b: String,
    #[settings(default = "trace", one_of = ["debug", "info"])]
    c: String,
    #[settings(default = "A", pattern = "^[a-z]$")]
    d: String,
    #[settings(default = "root", email)]
    e: String,
    #[settings(default = "mysql://h", url = ["postgres"])]
    f: String,
    #[settings(default = [1, 0], range = 1..)]
    g: Vec<u8>,
    #[settings(range = 9..=1)]
    h: u8,
}

fn main() {}

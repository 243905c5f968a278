use settings_core::Settings;

#[derive(Settings)]
#[settings(unknown = "fail", rename_all = "Title Case", delimiter = "", prefix = "A B")]
struct Config {
    #[settings(range = 5, merge = "zip", one_of = [])]
    a: u8,
    #[settings(default = 1, default = 2, short = '-')]
    b: u8,
    #[settings(env = "", meta(key), length = -1..)]
    c: String,
    #[settings = "x"]
    d: u8,
}

fn main() {}

use settings_core::Settings;

#[derive(Settings)]
#[settings(file = "a.toml", optional_file = "b.yaml", cli)]
struct Config {
    #[settings(pattern = "a")]
    a: String,
    #[settings(url)]
    b: String,
}

fn main() {}

use settings_core::Settings;

#[derive(Settings)]
struct Config {
    #[settings(pattern = "[a-z")]
    name: String,
}

fn main() {}

use settings_core::Settings;

#[derive(Debug, Settings)]
struct Config {
    #[settings(secret)]
    password: String,
}

fn main() {}

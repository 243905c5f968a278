use settings_core::Settings;

#[derive(Settings)]
#[settings(file = "config.tmol", app = "etc/app", default = 1)]
#[settings(profiles = ["dev", "a/b", "dev"], default_profile = "prod")]
struct Config {
    a: u8,
}

fn main() {}

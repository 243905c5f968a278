use settings_core::Settings;

pub fn default_host() -> String {
    "localhost".into()
}

#[derive(Settings)]
struct Config {
    #[settings(default = "default_host")]
    host: String,
    #[settings(default = "standard_port")]
    port: u16,
    #[settings(default = "default_queue")]
    queue: String,
}

fn main() {
    let _ = Config::load();
}

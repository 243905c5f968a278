use settings_core::Settings;

struct Connection;

#[derive(Settings)]
struct Config {
    connection: Connection,
}

fn main() {}

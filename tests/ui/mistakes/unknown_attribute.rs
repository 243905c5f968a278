use settings_core::Settings;

#[derive(Settings)]
#[settings(prefx = "APP")]
struct Config {
    #[settings(defualt = 1, env = "A", no_env)]
    a: u8,
    b: Choice,
}

#[derive(Settings)]
enum Choice {
    #[settings(alais = "b")]
    A,
}

fn main() {
    // The type still has its methods, so using it adds no error.
    let _ = Config::load();
}

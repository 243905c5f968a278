use settings_core::Settings;

#[derive(Settings)]
struct Pair(u8, u8);

#[derive(Settings)]
enum Never {}

#[derive(Settings)]
union Either {
    a: u8,
}

#[derive(Settings)]
struct Borrowed<'a> {
    name: &'a str,
}

fn main() {}

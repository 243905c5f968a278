//! References between settings: each line of the input is one setting's text.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let keys = ["s", "n", "l", "t", "k", "e", "m", "v", "x"];
    let line = |(key, text): (&&str, &str)| format!("{key} = '{}'\n", text.replace('\'', "\""));
    settings_fuzz::load("a.toml", &keys.iter().zip(text.lines()).map(line).collect::<String>());
});

//! Names in their different spellings.

use darling::FromMeta;

/// The spellings of `rename_all`.
#[derive(Clone, Copy, FromMeta)]
pub enum Case {
    #[darling(rename = "lowercase")]
    Lower,
    #[darling(rename = "UPPERCASE")]
    Upper,
    #[darling(rename = "PascalCase")]
    Pascal,
    #[darling(rename = "camelCase")]
    Camel,
    #[darling(rename = "snake_case")]
    Snake,
    #[darling(rename = "SCREAMING_SNAKE_CASE")]
    ScreamingSnake,
    #[darling(rename = "kebab-case")]
    Kebab,
    #[darling(rename = "SCREAMING-KEBAB-CASE")]
    ScreamingKebab,
}

impl Case {
    /// As serde has it: each capital in a variant's name starts a word, and so does each
    /// underscore in a field's.
    pub fn apply_as_serde(self, name: &str, is_variant: bool) -> String {
        let mut snake = String::new();
        for (at, c) in name.char_indices() {
            snake.extend((is_variant && at > 0 && c.is_uppercase()).then_some('_'));
            snake.push(if is_variant { c.to_ascii_lowercase() } else { c });
        }
        let with_first = |word: &str, change: fn(&char) -> char| -> String {
            let mut chars = word.chars();
            chars.next().iter().map(change).chain(chars).collect()
        };
        let pascal = match is_variant {
            true => name.to_owned(),
            false => name.split('_').map(|it| with_first(it, char::to_ascii_uppercase)).collect(),
        };
        match self {
            Self::Lower if is_variant => name.to_ascii_lowercase(),
            Self::Upper => name.to_ascii_uppercase(),
            Self::Pascal => pascal,
            Self::Camel => with_first(&pascal, char::to_ascii_lowercase),
            Self::Lower | Self::Snake => snake,
            Self::ScreamingSnake => snake.to_ascii_uppercase(),
            Self::Kebab => snake.replace('_', "-"),
            Self::ScreamingKebab => snake.to_ascii_uppercase().replace('_', "-"),
        }
    }

    pub fn apply(self, name: &str) -> String {
        let words = words(name);
        let capitalised = |word: &String| -> String {
            let mut chars = word.chars();
            chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect()
        };
        match self {
            Self::Lower => name.to_lowercase(),
            Self::Upper => name.to_uppercase(),
            Self::Pascal => words.iter().map(capitalised).collect(),
            Self::Camel => {
                words.iter().take(1).cloned().chain(words.iter().skip(1).map(capitalised)).collect()
            }
            Self::Snake => words.join("_"),
            Self::ScreamingSnake => words.join("_").to_uppercase(),
            Self::Kebab => words.join("-"),
            Self::ScreamingKebab => words.join("-").to_uppercase(),
        }
    }
}

/// The lower-case words of `max_size`, `max-size`, `MaxSize` or `HTTPServer`.
fn words(name: &str) -> Vec<String> {
    let mut words = Vec::new();
    for part in name.split(|c: char| !c.is_alphanumeric()) {
        let chars: Vec<char> = part.chars().collect();
        let starts_word = |at: usize| {
            let before_lower_case = chars.get(at + 1).is_some_and(|next| next.is_lowercase());
            chars[at].is_uppercase() && (!chars[at - 1].is_uppercase() || before_lower_case)
        };
        let mut start = 0;
        for end in (1..chars.len()).filter(|&at| starts_word(at)).chain([chars.len()]) {
            words.push(chars[start..end].iter().collect::<String>().to_lowercase());
            start = end;
        }
    }
    words
}

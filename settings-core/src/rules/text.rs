//! The rules on the form of text: patterns, email addresses and URLs.

use crate::schema::Pattern;

#[cfg(feature = "regex")]
pub(super) fn matches(pattern: &Pattern, text: &str) -> Result<bool, String> {
    let regex = pattern.compiled.get_or_init(|| regex::Regex::new(pattern.source).ok());
    Ok(regex.as_ref().ok_or("the `pattern` is not a valid regular expression")?.is_match(text))
}

/// The derive refuses the attribute without the feature, unless a build script has turned the
/// feature on for the derive alone.
#[cfg(not(feature = "regex"))]
pub(super) fn matches(_: &Pattern, _: &str) -> Result<bool, String> {
    Err("`pattern` needs the `regex` feature of settings-core".to_owned())
}

/// What to say if `text` is not a URL with one of `schemes`.
#[cfg(feature = "url")]
pub(super) fn url_miss(text: &str, schemes: &[&str]) -> Result<Option<String>, String> {
    Ok(match url::Url::parse(text) {
        Err(error) => Some(format!("must be a URL ({error})")),
        Ok(url) if schemes.iter().any(|scheme| scheme.eq_ignore_ascii_case(url.scheme())) => None,
        Ok(_) if !schemes.is_empty() => {
            Some(format!("must be a URL with the scheme {}", schemes.join(" or ")))
        }
        // `localhost:5432` is a URL to the standard, with the scheme `localhost`.
        Ok(url) if url.cannot_be_a_base() => {
            Some("must be a URL that starts with scheme://".to_owned())
        }
        Ok(_) => None,
    })
}

#[cfg(not(feature = "url"))]
pub(super) fn url_miss(_: &str, _: &[&str]) -> Result<Option<String>, String> {
    Err("`url` needs the `url` feature of settings-core".to_owned())
}

/// An address as a web form takes it: `local@domain`, with no display name, quotes or comments.
pub(super) fn is_email(text: &str) -> bool {
    let is_atom = |atom: &str| {
        !atom.is_empty()
            && atom.chars().all(|c| c.is_alphanumeric() || "!#$%&'*+/=?^_`{|}~-".contains(c))
    };
    let is_label = |label: &str| {
        (1..=63).contains(&label.chars().count())
            && label.trim_matches('-') == label
            && label.chars().all(|c| c.is_alphanumeric() || c == '-')
    };
    text.len() <= 254
        && text.split_once('@').is_some_and(|(local, domain)| {
            local.split('.').all(is_atom) && domain.split('.').all(is_label)
        })
}

//! A server's URL: checked once, and shown without the parts that may hold a credential.

use std::fmt;

use url::{Position, Url};

const HAS_USER: &str =
    "the URL may not hold a user or a password; give credentials with the source's own methods";

/// A URL as the program gave it. A bad one is an error of each load, not of the constructor.
#[derive(Clone, PartialEq)]
pub(super) struct Address(Result<Url, String>);

impl Address {
    pub fn new(text: &str) -> Self {
        const SCHEME: &str = "the URL must start with http:// or https://";
        Self(match Url::parse(text) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
            _ if text.trim().is_empty() => Err("the URL is empty".to_owned()),
            Ok(_) | Err(url::ParseError::RelativeUrlWithoutBase) => Err(SCHEME.to_owned()),
            // These errors are fixed phrases.
            Err(error) => Err(format!("the URL is not valid: {error}")),
        })
    }

    /// The URLs in text with commas between them.
    pub fn list(text: &str) -> Vec<Self> {
        // A password may hold a comma, and its halves would be shown as URLs.
        if text.contains('@') && text.contains(',') {
            return vec![Self(Err(HAS_USER.to_owned()))];
        }
        text.trim().trim_end_matches(',').split(',').map(Self::new).collect()
    }

    pub fn url(&self) -> Result<&Url, String> {
        self.0.as_ref().map_err(String::clone)
    }

    /// The URL of an API call: this one, followed by `segments`, each escaped.
    pub fn join<'s>(&self, segments: impl IntoIterator<Item = &'s str>) -> Result<Url, String> {
        let mut url = self.url()?.clone();
        if has_user(&url) {
            return Err(HAS_USER.to_owned());
        }
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        Ok(url)
    }
}

pub(super) fn has_user(url: &Url) -> bool {
    !url.username().is_empty() || url.password().is_some()
}

/// `scheme://host:port`.
pub(super) fn origin(url: &Url) -> String {
    format!("{}://{}", url.scheme(), &url[Position::BeforeHost..Position::AfterPort])
}

/// Leaves out the user, the password, the query and the fragment.
impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Ok(url) => write!(f, "{}{}", origin(url), url.path().trim_end_matches('/')),
            Err(_) => f.write_str("an invalid URL"),
        }
    }
}

//! Encrypted values: making them, and the identities that open them.

use std::fmt;
use std::io::{Read, Write};
use std::path::PathBuf;
use std::sync::Arc;

use age::{DecryptError, Decryptor, Encryptor, pq, x25519};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use zeroize::Zeroizing;

use super::{Context, Source, SourceError};
use crate::format::decode::decode;
use crate::span::Level;
use crate::value::sealed::MARK;

const VERSION: &str = "v1";

/// What the text of every age identity starts with.
const PRIVATE: &str = "AGE-SECRET-KEY-";

const DAMAGED: &str = "the value is damaged or cut short";

/// The private keys that open encrypted values. It needs the `age` feature.
///
/// Any source may hold a value of the form `enc:age:v1:...`, which [`AgeRecipients`] and
/// `settings encrypt` make. It is decrypted at load, and is then secret. An identity that is absent
/// or unreadable matters only if some setting has such a value. Of several, each is tried.
///
/// ```
/// use settings_core::source::{AgeIdentity, AgeRecipients};
/// use settings_core::{Secret, Settings};
///
/// #[derive(Settings)]
/// struct Config {
///     api_key: Secret<String>,
/// }
///
/// # let public_key = "age153ars2mds7d6y2jldw7pktqf0kzpyhx4fp5aep4zhynhmwyp2akq08s8n9";
/// # let private_key = "AGE-SECRET-KEY-17L7SG9A867YSUDE6KS9UWTJHQ04PYM8VD4J4ZRR69NSYCSSGX5YSAJMSGA";
/// let encrypted = AgeRecipients::new([public_key])?.encrypt("hunter2")?;
///
/// let config = Config::loader()
///     .env([("API_KEY", &*encrypted), ("AGE_KEY", private_key)])
///     .source(AgeIdentity::var("AGE_KEY"))
///     .load()?;
/// assert_eq!(config.api_key.expose(), "hunter2");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct AgeIdentity(Holder);

#[derive(Clone)]
enum Holder {
    File(PathBuf),
    Variable(String),
}

type Identities = Vec<Box<dyn age::Identity + Send + Sync>>;

impl AgeIdentity {
    /// The keys in a file as `age-keygen` writes it: one on each line, and `#` comments.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Holder::File(path.into()))
    }

    /// The keys in a variable of the loader's environment or dotenv files. It holds what the file
    /// would, not a file's name.
    pub fn var(name: impl Into<String>) -> Self {
        Self(Holder::Variable(name.into()))
    }

    /// The file's or the variable's name, unless it is the key itself, given by mistake.
    fn label(&self) -> Option<String> {
        let label = match &self.0 {
            Holder::File(path) => path.display().to_string(),
            Holder::Variable(name) => name.clone(),
        };
        (!label.to_ascii_uppercase().contains(PRIVATE)).then_some(label)
    }

    fn identities(&self, context: &mut Context<'_>) -> Result<Identities, String> {
        if self.label().is_none() {
            return Err("AgeIdentity takes the name of a file or a variable, not a key".to_owned());
        }
        let name = self.name();
        let text = Zeroizing::new(match &self.0 {
            Holder::File(path) => {
                let bytes = context.read_file(path, &context.resolve(path));
                decode(bytes.map_err(|error| error.about(&name).message.clone())?)
                    .map_err(|_| format!("{name} is not text; is it itself encrypted?"))?
            }
            Holder::Variable(variable) => context
                .var(variable)
                .map_err(|error| error.to_string())?
                .ok_or_else(|| format!("{name} is not set"))?,
        });
        let mut identities = Identities::new();
        for (line, number) in text.lines().map(str::trim).zip(1..) {
            if let Ok(identity) = line.parse::<x25519::Identity>() {
                identities.push(Box::new(identity));
            } else if let Ok(identity) = line.parse::<pq::Identity>() {
                identities.push(Box::new(identity));
            } else if !line.is_empty() && !line.starts_with('#') {
                return Err(format!("line {number} of {name} is not a valid {PRIVATE}... key"));
            }
        }
        if identities.is_empty() { Err(format!("{name} holds no key")) } else { Ok(identities) }
    }
}

impl Source for AgeIdentity {
    fn name(&self) -> String {
        let kind = if matches!(self.0, Holder::File(_)) { "file" } else { "variable" };
        format!("the identity {kind} {}", self.label().as_deref().unwrap_or("***"))
    }

    fn level(&self) -> Level {
        Level::Secrets
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let (name, identities) = (self.name(), self.identities(context));
        context.gathered.keys.push(Arc::new(move |text| {
            let file = unwrap(text)?;
            decrypt(&file, identities.as_ref().map_err(String::clone)?, &name)
        }));
        Ok(())
    }
}

impl fmt::Debug for AgeIdentity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AgeIdentity").field("name", &self.name()).finish_non_exhaustive()
    }
}

/// The age file inside an encrypted value.
fn unwrap(text: &str) -> Result<Vec<u8>, String> {
    let is_version = |it: &str| it.strip_prefix('v').is_some_and(|it| it.parse::<u8>().is_ok());
    match text.strip_prefix(MARK).and_then(|rest| rest.split_once(':')) {
        Some((VERSION, payload)) => {
            BASE64_URL_SAFE_NO_PAD.decode(payload.trim_end_matches('=')).map_err(|_| DAMAGED.into())
        }
        Some((version, _)) if is_version(version) => {
            Err(format!("its form is {MARK}{version}, and this program reads only {VERSION}"))
        }
        _ => Err(format!("it does not start with {MARK}{VERSION}:")),
    }
}

fn decrypt(file: &[u8], identities: &Identities, name: &str) -> Result<String, String> {
    let identities = identities.iter().map(|it| &**it as &dyn age::Identity);
    let mut reader = match Decryptor::new_buffered(file).and_then(|it| it.decrypt(identities)) {
        Ok(reader) => reader,
        Err(DecryptError::NoMatchingKeys) => {
            return Err(format!("it was not encrypted for any key in {name}"));
        }
        Err(_) => return Err(DAMAGED.to_owned()),
    };
    // With room for all of it, no copy is left behind as the buffer grows.
    let mut plain = Zeroizing::new(Vec::with_capacity(file.len()));
    reader.read_to_end(&mut plain).map_err(|_| DAMAGED)?;
    str::from_utf8(&plain).map(str::to_owned).map_err(|_| "what it holds is not UTF-8 text".into())
}

/// The public keys for which values are encrypted. It needs the `age` feature.
///
/// The private key of any one of them opens the value; see [`AgeIdentity`] for an example.
pub struct AgeRecipients(Vec<Box<dyn age::Recipient + Send + Sync>>);

impl AgeRecipients {
    /// Takes public keys as `age-keygen` prints them: `age1...`, or post-quantum `age1pq1...`.
    ///
    /// # Errors
    ///
    /// If there is none, if one is not a public key, or if the two kinds are mixed.
    #[allow(deprecated, reason = "X25519 keys are what most age tools make")]
    pub fn new(keys: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, EncryptError> {
        let mut recipients = Self(Vec::new());
        for (key, number) in keys.into_iter().zip(1..) {
            let key = key.as_ref().trim();
            if let Ok(recipient) = key.parse::<x25519::Recipient>() {
                recipients.0.push(Box::new(recipient));
            } else if let Ok(recipient) = key.parse::<pq::Recipient>() {
                recipients.0.push(Box::new(recipient));
            } else {
                let reason = match key.contains(PRIVATE) {
                    true => "is a private key; `age-keygen -y` prints its public key",
                    false => "is not a valid age1... public key",
                };
                return Err(EncryptError(format!("recipient {number} {reason}")));
            }
        }
        recipients.encryptor()?;
        Ok(recipients)
    }

    /// The value to store in place of `plain`. It differs from call to call.
    ///
    /// # Errors
    ///
    /// If the age library fails.
    pub fn encrypt(&self, plain: &str) -> Result<String, EncryptError> {
        let file = self.encryptor()?.wrap_output(Vec::new()).and_then(|mut writer| {
            writer.write_all(plain.as_bytes())?;
            writer.finish()
        });
        let file = file.map_err(|error| EncryptError(format!("age failed: {}", error.kind())))?;
        Ok(format!("{MARK}{VERSION}:{}", BASE64_URL_SAFE_NO_PAD.encode(file)))
    }

    fn encryptor(&self) -> Result<Encryptor, EncryptError> {
        let recipients = self.0.iter().map(|it| &**it as &dyn age::Recipient);
        Encryptor::with_recipients(recipients).map_err(|error| {
            EncryptError(String::from(match error {
                age::EncryptError::MissingRecipients => "there is no recipient",
                age::EncryptError::IncompatibleRecipients { .. } => {
                    "post-quantum and classic recipients cannot be mixed"
                }
                _ => "age cannot encrypt for these recipients",
            }))
        })
    }
}

impl fmt::Debug for AgeRecipients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AgeRecipients").field("count", &self.0.len()).finish_non_exhaustive()
    }
}

/// Why a value could not be encrypted. It quotes neither a key nor the text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EncryptError(String);

impl fmt::Display for EncryptError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for EncryptError {}

//! What is secret: the verdict on a value, the secret parts of other text, and finding both again
//! in text that the program wrote.

mod parts;
mod scrub;
mod verdict;

pub(crate) use parts::{MASK, mask_parts, sanitise};
pub(crate) use scrub::Secrets;
pub(crate) use verdict::Secrecy;

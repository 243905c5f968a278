//! Changes a settings file, and leaves the rest of it as its author wrote it.
//!
//! ```
//! use settings_core::edit::Document;
//!
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("app.ini");
//! std::fs::write(&path, "[db]\nmax-conns = 5 ; per worker\n")?;
//!
//! let mut document = Document::open(&path)?;
//! document.set("db.max_conns", 20)?;
//! document.set("db.host", "db.internal")?;
//! document.save()?;
//!
//! let text = std::fs::read_to_string(&path)?;
//! assert_eq!(text, "[db]\nmax-conns = 20 ; per worker\nhost = db.internal\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// An edit works out the tree that the file should hold (`change`), finds where things stand in the
// text (`layout`), and replaces as few bytes as it can (`plan`). The loader's own reader then reads
// the result, which counts only if it is that tree (`compare`).
mod address;
#[cfg(any(feature = "cli", feature = "watch"))]
mod batch;
mod change;
mod compare;
mod disk;
mod document;
mod doubts;
mod error;
mod layout;
mod options;
mod parse;
mod plan;
mod sheet;

#[cfg(any(feature = "cli", feature = "watch"))]
pub(crate) use address::at;
#[cfg(feature = "cli")]
pub(crate) use {address::names_a_secret, document::shows_masked};

pub use document::Document;
pub use error::{Error, ErrorKind};
pub use options::{Editable, Options};

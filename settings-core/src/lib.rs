//! Typed settings from files, `.env`, variables and secrets, with every problem reported at once.
//!
//! ```
//! use settings_core::{Secret, Settings};
//! use std::time::Duration;
//!
//! #[derive(Debug, Settings)]
//! #[settings(prefix = "APP", dotenv)]
//! struct Config {
//!     /// Port to listen on.
//!     #[settings(default = 8080, range = 1024..)]
//!     port: u16,
//!     #[settings(default = "30s")]
//!     timeout: Duration,
//!     api_key: Option<Secret<String>>,
//! }
//!
//! fn main() -> Result<(), settings_core::Error> {
//!     let config = Config::load()?;
//!     println!("{config:?}");
//!     Ok(())
//! }
//! ```
//!
//! | To | See |
//! |---|---|
//! | describe your settings | [the derive](derive@Settings), which lists every attribute |
//! | add sources, or load in a test | [`Loader`], [`source`], [`mod@format`] |
//! | keep a value out of logs | [`Secret`] |
//! | learn what is wrong, or where a value came from | [`Error`], [`Report`] |
//! | read settings that have no struct | [`Tree`], [`Value`] |
#![warn(missing_docs)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod bind;
#[cfg(feature = "cli")]
pub mod cli;
mod diagnostic;
#[cfg(feature = "edit")]
pub mod edit;
pub mod format;
pub mod generate;
mod input;
mod limits;
pub mod live;
mod loader;
mod merge;
pub mod metadata;
mod node;
mod path;
mod report;
mod rules;
mod schema;
mod secrecy;
mod secret;
pub mod source;
mod span;
mod spelling;
mod text;
mod value;
#[cfg(all(feature = "edit", any(feature = "cli", feature = "watch")))]
mod writer;

pub use diagnostic::ProblemKind;
#[doc(inline)]
pub use format::Format;
pub use limits::Limits;
#[doc(inline)]
pub use live::Global;
#[cfg(feature = "watch")]
#[doc(inline)]
pub use live::Live;
pub use loader::{Loader, Settings, Tree};
pub use path::{KeyPath, ParsePathError};
pub use report::{Error, Origin, Problem, Report, ReportEntry};
pub use schema::{Schema, Unknown};
pub use secret::Secret;
pub use settings_derive::Settings;
#[doc(inline)]
pub use source::Source;
pub use span::Level;
pub use value::{ByteSize, ParseByteSizeError, Value};

/// What the derive's output uses. It is no part of the public API, and changes with any release.
#[doc(hidden)]
pub mod __private {
    pub use core::convert::{From, Infallible, Into, TryFrom, identity};
    pub use core::option::Option::{self, None, Some};
    pub use core::result::Result::Ok;
    pub use core::{assert, default::Default, fmt};

    pub use crate::bind::bytes;
    pub use crate::bind::derived::{
        Derived, accepts, apply, bind, patch, shape, to_node, type_default, verdict,
    };
    pub use crate::bind::literal::{Constant, Takes, fits, is_function};
    pub use crate::bind::parse_with::Parser;
    pub use crate::bind::{
        Binder, Codec, FieldNodes, Fields, SecretFields, Serializer, Setting, Validate, converted,
        pick,
    };
    #[cfg(feature = "cli")]
    pub use crate::cli::hidden::loader_with_arguments;
    pub use crate::node::{Builder, Node};
    pub use crate::report::DebugField;
    pub use crate::schema::attributes::{
        FieldAttr, Literal, SourceAttr, Strategy, Transforms, TypeAttr,
    };
    pub use crate::schema::{Body, Cache, FieldList, Shape, VariantList, declare};

    /// The traits whose methods the output calls, without their names, which could hide a user's.
    pub mod traits {
        pub use crate::bind::literal::{
            ArrayConstant as _, HeldConstant as _, LiteralConstant as _, TakesAnything as _,
        };
        pub use crate::bind::parse_with::{
            ParseHeld as _, ParseItems as _, ParseKnownItems as _, ParseSame as _,
        };
        pub use crate::bind::pick::{
            CopyByClone as _, CopyNothing as _, InNothing as _, InOption as _,
            InOptionalSecret as _, InSecret as _, InSecretOption as _, ReadKnown as _,
            ReadKnownToSerde as _, ReadNothing as _, ReadParsed as _, ReadParsedToKnown as _,
            ReadParsedToParsed as _, ReadParsedToSerde as _, ReadParsedWithoutMessage as _,
            ReadSerde as _, ReadSerdeToKnown as _, ReadSerdeToParsed as _, SecretsByProbe as _,
            SecretsKnown as _, SecretsUnknown as _, SerializeDebug as _, SerializeDisplay as _,
            SerializeKnown as _, SerializeNothing as _, SerializeSerde as _,
        };
    }
}

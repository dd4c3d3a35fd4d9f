//! The nets of Snoopy, as its XML and in ANDL, the language that it shares with Marcie.

mod model;
#[cfg(feature = "text-nets")]
pub(super) mod andl;
#[cfg(feature = "xml")]
pub(super) mod xml;

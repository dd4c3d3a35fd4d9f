//! What the formats that are XML share. This is no format itself.

mod document;
mod element;
pub(super) mod formula;
mod sketch;
mod escape;

pub(super) use document::parse;
pub(super) use element::{Element, names, only_net};
pub(super) use escape::{DECLARATION, Escaped, mended, with_legal_names};
pub(super) use sketch::{Draft, Request, Role, Sketch};

//! What the formats that are XML share. This is no format itself.

mod document;
mod element;
mod escape;

pub(super) use document::parse;
pub(super) use element::{Element, Request, names, only_net};
pub(super) use escape::{DECLARATION, Escaped, with_legal_names};

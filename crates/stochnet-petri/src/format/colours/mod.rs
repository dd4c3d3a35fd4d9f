//! Colours, and the bindings of a guard. This is no format itself.
//!
//! A colour is its position in its class, and a tuple is a number whose digits are its colours. So
//! a guard is an ordinary expression, whose parameters are the variables.

mod palette;
mod bag;
#[cfg(feature = "xml")]
mod bindings;

pub(super) use bag::{Bag, element, variable};
#[cfg(feature = "xml")]
pub(super) use bag::{bound, digits, variable_of};
#[cfg(feature = "xml")]
pub(super) use bindings::for_each_binding;
#[cfg(feature = "xml")]
pub(super) use palette::Class;
pub(super) use palette::Palette;

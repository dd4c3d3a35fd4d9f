//! The `.net` files of Tina, where no transition has an interval. Declarations add up.

mod lexer;
mod read;

pub(super) use read::{open, recognises};

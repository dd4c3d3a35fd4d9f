//! The file formats. Each is a folder, and `table` is the only file that names them all.
//!
//! A reader turns a file into a template, from which a net is made for any values of its
//! parameters.

mod source;
mod gspn;
#[cfg(feature = "xml")]
mod xml;
#[cfg(feature = "xml")]
mod greatspn;
#[cfg(feature = "xml")]
mod pipe;
#[cfg(feature = "xml")]
mod pnml;
#[cfg(feature = "xml")]
mod contest;
mod dot;
mod table;
mod reader;
mod save;

pub use reader::NetReader;
pub use save::Written;
pub use table::Format;

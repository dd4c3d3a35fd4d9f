//! The template of a format whose reader borrows from the text. It is read anew for each setting of
//! the parameters.

use std::sync::Arc;

use super::source::Source;
use crate::error::Result;
use crate::net::{Overrides, Parts, Template};

type Read = fn(&Source, &Overrides) -> Result<Parts>;

#[derive(Debug)]
struct TextFile(Source, Read);

pub(super) fn template(source: Source, read: Read) -> Result<Arc<dyn Template>> {
    Ok(Arc::new(TextFile(source, read)))
}

impl Template for TextFile {
    fn instantiate(&self, overrides: &Overrides) -> Result<Parts> {
        let Self(source, read) = self;
        read(source, overrides)
    }
}

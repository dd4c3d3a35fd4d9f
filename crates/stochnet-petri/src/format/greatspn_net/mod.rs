//! The pairs of `.net` and `.def` files that GreatSPN's solvers read. Either name opens both.

mod definitions;
mod read;

use std::sync::Arc;

use super::source::Source;
use crate::error::Result;
use crate::net::{Overrides, Parts, Template};

pub(super) fn recognises(source: &Source) -> bool {
    source.text.trim_start().starts_with('|')
}

#[derive(Debug)]
struct Pair {
    net: Source,
    definitions: Option<Source>,
}

pub(super) fn open(source: Source) -> Result<Arc<dyn Template>> {
    let is_net = source.text.trim_start().starts_with("|0|");
    let extensions = if is_net {
        ["def", "DEF"]
    } else {
        ["net", "NET"]
    };
    let beside = source
        .path
        .iter()
        .flat_map(|path| extensions.map(|extension| path.with_extension(extension)));
    let other = beside
        .into_iter()
        .find(|path| path.is_file())
        .map(|path| Source::read(&path))
        .transpose()?;
    Ok(Arc::new(match other {
        _ if is_net => Pair {
            net: source,
            definitions: other,
        },
        Some(net) => Pair {
            net,
            definitions: Some(source),
        },
        None => {
            return Err(source.error(
                0..0,
                "this looks like a .def file of GreatSPN, and has no .net file beside it",
            ));
        }
    }))
}

impl Template for Pair {
    fn instantiate(&self, overrides: &Overrides) -> Result<Parts> {
        let definitions = self
            .definitions
            .as_ref()
            .map(definitions::read)
            .transpose()?;
        read::read(&self.net, definitions, overrides)?.finish(overrides)
    }
}

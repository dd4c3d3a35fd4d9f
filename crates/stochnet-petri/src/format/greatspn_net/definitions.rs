//! A `.def` file: the rates that depend on the marking, `|256`, the results, and then any colours.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::format::source::{Source, Spot};

#[derive(Default)]
pub(super) struct Definitions<'a> {
    /// By the number of their transition, from 1.
    pub rates: FxHashMap<usize, (Spot<'a>, &'a str)>,
    /// Each with its name.
    pub results: Vec<(&'a str, &'a str)>,
}

pub(super) fn read(source: &Source) -> Result<Definitions<'_>> {
    let mut definitions = Definitions::default();
    let entries = Vec::from_iter(
        source
            .text
            .trim_start()
            .strip_prefix('|')
            .unwrap_or("")
            .split("\n|"),
    );
    for entry in entries {
        let (head, body) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let spot = source.spot_of(head);
        match head.parse::<usize>() {
            // A transition can have this number too, and then a rate follows.
            Ok(256) if body.trim().is_empty() || body.trim_start().starts_with('%') => {}
            Ok(transition) => _ = definitions.rates.insert(transition, (spot, body)),
            _ if head.is_empty() && body.trim_start().starts_with('(') => {
                return Err(
                    spot.error("this net has colours; open its project, the .PNPRO file, instead")
                );
            }
            _ if head.is_empty() => {}
            _ => {
                let (_, formula) = body
                    .split_once(':')
                    .ok_or_else(|| spot.error("a result is `|name x y : formula;`"))?;
                definitions.results.push((head, formula));
            }
        }
    }
    Ok(definitions)
}

//! Names and text as XML can hold them.

use std::fmt::{self, Write};

use crate::format::names::mended;
use crate::net::Net;

pub(in crate::format) const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

fn is_legal(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Any text as the content of an element or an attribute.
pub(in crate::format) struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for c in self.0.chars() {
            match c {
                '&' => f.write_str("&amp;"),
                '<' => f.write_str("&lt;"),
                '>' => f.write_str("&gt;"),
                '"' => f.write_str("&quot;"),
                '\t' | '\n' | '\r' => write!(f, "&#{};", u32::from(c)),
                _ => f.write_char(if is_legal(c) { c } else { '_' }),
            }?;
        }
        Ok(())
    }
}

/// The net with names that XML can hold: none empty, with white space at an end or with a control
/// character.
pub(in crate::format) fn with_legal_names(net: &Net, warnings: &mut Vec<String>) -> Net {
    let legal = |name: &str| match name.trim() {
        "" => "_".into(),
        name => name.replace(|c| !is_legal(c) || c == '\r', "_"),
    };
    let mut parts = (*net.parts).clone();
    let mut rename = |names: Vec<&mut String>| {
        let new = mended(names.iter().map(|name| name.as_str()), legal);
        for (name, new) in names
            .into_iter()
            .zip(new)
            .filter(|(name, new)| *name != new)
        {
            warnings.push(format!(
                "XML cannot hold the name {name:?}, which is now `{new}`"
            ));
            *name = new;
        }
    };
    rename(
        parts
            .places
            .iter_mut()
            .map(|place| &mut place.name)
            .collect(),
    );
    rename(
        parts
            .transitions
            .iter_mut()
            .map(|transition| &mut transition.name)
            .collect(),
    );
    rename(
        parts
            .measures
            .iter_mut()
            .map(|measure| &mut measure.name)
            .collect(),
    );
    let mut renamed = net.clone();
    renamed.parts = parts.into();
    renamed
}

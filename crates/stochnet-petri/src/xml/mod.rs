//! The formats that are XML.

mod element;
mod formula;
mod greatspn;
mod pipe;
mod pnml;
mod sketch;
pub(crate) mod write;

use roxmltree::Document;

use crate::net::Parts;
use crate::recipe::Overrides;
use crate::source::Source;
use crate::{Error, Result};
use element::{Element, names};

const DEEPEST: usize = 200;

pub(crate) fn read(source: &Source, page: Option<&str>, overrides: &Overrides) -> Result<Parts> {
    // A declaration must come first, but editors and scripts put blank lines before it.
    let text = source.text.trim_start();
    let start = source.text.len() - text.len();
    if let Some(position) = too_deep(text) {
        return Err(source
            .error(start + position..start + position + 1, format!("elements are nested more than {DEEPEST} deep")));
    }
    let document = Document::parse(text).map_err(|error| {
        let (position, message) = match &error {
            roxmltree::Error::DtdDetected => {
                (text.find("<!DOCTYPE").unwrap_or(0), "a DOCTYPE and its entities are not accepted".into())
            }
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                (text.trim_end().len(), "the XML ends too early; the file may be cut off".into())
            }
            _ => {
                let line: usize = text.split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum();
                let column: usize = text[line..].chars().take(error.pos().col as usize - 1).map(char::len_utf8).sum();
                (
                    line + column,
                    format!("the XML is malformed: {}", error.to_string().replace(&format!(" at {}", error.pos()), "")),
                )
            }
        };
        source.error(start + position..start + position, message)
    })?;
    let root = Element { node: document.root_element(), source, start };
    let sketch = match root.tag() {
        "project" => greatspn::read(root, page, overrides)?,
        "pnml" if page.is_some() => return Err(Error::invalid(crate::reader::NO_PAGES)),
        "pnml" => match only_net(root)? {
            net if pipe::is_pipe(net) => pipe::read(net, overrides)?,
            net => pnml::read(net)?,
        },
        other => {
            return Err(root.error(format!(
                "this XML is no net that stochnet knows: it starts with <{other}>, not <pnml> or <project>"
            )));
        }
    };
    sketch.finish(overrides)
}

fn only_net(root: Element<'_>) -> Result<Element<'_>> {
    let mut nets = root.children().filter(|child| child.tag() == "net");
    let net = nets.next().ok_or_else(|| root.error("this PNML file holds no <net>"))?;
    nets.next()
        .map_or(Ok(net), |second| Err(second.error("this PNML file holds more than one net; keep one to a file")))
}

/// Where the nesting first passes the limit, which the recursive parser must not be left to find.
fn too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut position) = (0usize, 0);
    loop {
        position += text[position..].find('<')?;
        let rest = &text[position..];
        let opaque =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|(open, _)| rest.starts_with(open));
        if let Some((_, close)) = opaque {
            position += rest.find(close)?;
            continue;
        }
        let mut quote = None;
        let end = rest.find(|c| {
            quote = if quote == Some(c) { None } else { quote.or(matches!(c, '"' | '\'').then_some(c)) };
            c == '>' && quote.is_none()
        })?;
        depth = if rest.starts_with("</") {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!rest[..end].ends_with('/'))
        };
        if depth > DEEPEST {
            return Some(position);
        }
        position += end;
    }
}

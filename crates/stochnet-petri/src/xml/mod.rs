//! The formats that are XML, and what their readers share.

mod pnml;

use roxmltree::{Document, Node};
use rustc_hash::FxHashMap;

use crate::source::Source;
use crate::{Error, Net, Result};

const DEEPEST: usize = 200;

pub(crate) fn read(source: &Source) -> Result<Net> {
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
    match root.tag() {
        "pnml" => pnml::read(root),
        other => {
            Err(root.error(format!("this XML is no net that stochnet knows: it starts with <{other}>, not <pnml>")))
        }
    }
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

/// An element that can say where it is. Namespaces are ignored.
#[derive(Clone, Copy)]
struct Element<'a> {
    node: Node<'a, 'a>,
    source: &'a Source,
    /// Where the XML starts in the source.
    start: usize,
}

impl<'a> Element<'a> {
    fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    fn children(self) -> impl DoubleEndedIterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    fn child(self, tag: &str) -> Option<Self> {
        self.children().find(|child| child.tag() == tag)
    }

    fn attribute(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name)
    }

    fn required(self, name: &str) -> Result<&'a str> {
        self.attribute(name).ok_or_else(|| self.error(format!("this <{}> has no `{name}`", self.tag())))
    }

    /// The text directly inside, whole even if a comment splits it.
    fn text(self) -> String {
        self.node.children().filter(Node::is_text).filter_map(|node| node.text()).collect::<String>().trim().into()
    }

    fn error(self, message: impl Into<String>) -> Error {
        let range = self.node.range();
        self.source.error(self.start + range.start..self.start + range.end, message)
    }
}

/// Each node's name or, where that is missing or could mean another node, its id.
fn distinct_names(nodes: &[(&str, Option<String>)]) -> Vec<String> {
    let mut uses = FxHashMap::<&str, usize>::default();
    for text in nodes.iter().flat_map(|(id, name)| [*id].into_iter().chain(name.as_deref().filter(|name| name != id))) {
        *uses.entry(text).or_default() += 1;
    }
    let name = |(id, name): &(&str, Option<String>)| {
        name.as_deref().filter(|name| !name.is_empty() && uses[name] == 1).unwrap_or(id).into()
    };
    nodes.iter().map(name).collect()
}

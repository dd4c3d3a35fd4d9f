//! From text to a tree of elements, with a message that points at what is malformed.

use roxmltree::{Document, Error, ParsingOptions};

use crate::error::Result;
use crate::format::source::Source;

/// The parser recurses, so nesting is limited to what any stack can take.
const DEEPEST: usize = 200;
/// What may hold a `<` that opens no element, with its end.
const OPAQUE: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];

pub(in crate::format) fn parse(source: &Source) -> Result<Document<'_>> {
    // A declaration must come first, but editors and scripts put blank lines before it.
    let text = source.text.trim_start();
    let start = source.text.len() - text.len();
    if let Some(position) = too_deep(text) {
        let position = start + position;
        return Err(source.error(
            position..position + 1,
            format!("elements are nested more than {DEEPEST} deep"),
        ));
    }
    let options = ParsingOptions {
        allow_dtd: !declares_anything(text),
        ..ParsingOptions::default()
    };
    Document::parse_with_options(text, options).map_err(|error| {
        let (position, message) = explain(&error, text);
        source.error(start + position..start + position, message)
    })
}

/// Whether a DOCTYPE has something between square brackets. One that only names a file is harmless,
/// since that is never fetched.
fn declares_anything(text: &str) -> bool {
    ["<!ENTITY", "<!ATTLIST", "<!ELEMENT", "<!NOTATION"]
        .iter()
        .any(|declaration| text.contains(declaration))
}

/// The byte at which an error is, and its message.
fn explain(error: &Error, text: &str) -> (usize, String) {
    match error {
        Error::DtdDetected => {
            let position = text.find("<!DOCTYPE").unwrap_or(0);
            (
                position,
                "a DOCTYPE that declares entities or anything else is not accepted".into(),
            )
        }
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => (
            text.trim_end().len(),
            "the XML ends too early; the file may be cut off".into(),
        ),
        _ => {
            let at = error.pos();
            let lines_before = text.split_inclusive('\n').take(at.row as usize - 1);
            let line: usize = lines_before.map(str::len).sum();
            let column: usize = text[line..]
                .chars()
                .take(at.col as usize - 1)
                .map(char::len_utf8)
                .sum();
            let problem = error.to_string().replace(&format!(" at {at}"), "");
            (line + column, format!("the XML is malformed: {problem}"))
        }
    }
}

/// Where the nesting first passes the limit, which the recursive parser must not be left to find.
fn too_deep(text: &str) -> Option<usize> {
    let mut depth = 0usize;
    let mut position = 0;
    loop {
        position += text[position..].find('<')?;
        let rest = &text[position..];
        if let Some((_, close)) = OPAQUE.iter().find(|(open, _)| rest.starts_with(open)) {
            position += rest.find(close)?;
            continue;
        }
        let tag = &rest[..end_of_tag(rest)?];
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with('/') && !tag.starts_with("<!") {
            depth += 1;
        }
        if depth > DEEPEST {
            return Some(position);
        }
        position += tag.len();
    }
}

/// The first `>` that is not in quotes.
fn end_of_tag(text: &str) -> Option<usize> {
    let mut open_quote = None;
    for (position, c) in text.char_indices() {
        match (open_quote, c) {
            (None, '>') => return Some(position),
            (None, '"' | '\'') => open_quote = Some(c),
            (Some(quote), _) if quote == c => open_quote = None,
            _ => {}
        }
    }
    None
}

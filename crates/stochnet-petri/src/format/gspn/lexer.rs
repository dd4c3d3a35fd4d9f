//! Cuts text into tokens.

use crate::error::Result;
use crate::format::source::{Source, Span};

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 27] = [
    "->", "..", "||", "&&", "==", "!=", "<=", ">=", "<", ">", "+", "-", "*", "/", "%", "!", "=",
    "#", "(", ")", "[", "]", "{", "}", ",", ";", ":",
];

/// What a property may hold besides, and the symbol that it stands for. These are PRISM's.
const PROPERTY_SYMBOLS: [(&str, &str); 8] = [
    ("^", "^"),
    ("<=>", "<=>"),
    ("=>", "=>"),
    ("?", "?"),
    ("&&", "&&"),
    ("||", "||"),
    ("&", "&&"),
    ("|", "||"),
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    Quoted(String),
    Number(f64),
    Symbol(&'static str),
    End,
}

/// The first token at or after `position`.
pub(super) fn next(
    source: &Source,
    position: usize,
    in_property: bool,
) -> Result<(Token<'_>, Span)> {
    let mut rest = source.text[position..].trim_start();
    while rest.starts_with("//") {
        rest = rest
            .split_once('\n')
            .map_or("", |(_, after)| after)
            .trim_start();
    }
    let start = source.text.len() - rest.len();
    let error = |length: usize, message: String| source.error(start..start + length, message);
    let (token, length) = match rest.chars().next() {
        None => return Ok((Token::End, position..position)),
        Some('"') => {
            quoted(rest).ok_or_else(|| error(1, "this quoted name has no closing `\"`".into()))?
        }
        Some(c) if c.is_alphabetic() || c == '_' => {
            let length = rest.find(|c| !continues_word(c)).unwrap_or(rest.len());
            (Token::Word(&rest[..length]), length)
        }
        Some(_)
            if rest
                .strip_prefix('.')
                .unwrap_or(rest)
                .starts_with(|c: char| c.is_ascii_digit()) =>
        {
            let text = number(rest);
            match text.parse::<f64>() {
                Ok(value) if value.is_finite() => (Token::Number(value), text.len()),
                Ok(_) => return Err(error(text.len(), format!("the number {text} is too large"))),
                Err(_) => {
                    return Err(error(
                        text.len(),
                        format!("`{text}` is not a number; a product needs its `*`"),
                    ));
                }
            }
        }
        Some(c) => match symbol(rest, in_property) {
            Some((written, meant)) => (Token::Symbol(meant), written.len()),
            None => {
                return Err(error(
                    c.len_utf8(),
                    format!("unexpected character {c:?}{}", instead_of(c)),
                ));
            }
        },
    };
    Ok((token, start..start + length))
}

/// The symbol at the start of a text, as it is written and as it is meant.
fn symbol(text: &str, in_property: bool) -> Option<(&'static str, &'static str)> {
    let of_properties = PROPERTY_SYMBOLS.into_iter().filter(|_| in_property);
    let mut all = of_properties.chain(SYMBOLS.map(|symbol| (symbol, symbol)));
    all.find(|(written, _)| text.starts_with(written))
}

fn continues_word(c: char) -> bool {
    // Some systems save an accented letter as the letter and a combining mark.
    c.is_alphanumeric() || c == '_' || ('\u{300}'..='\u{36f}').contains(&c)
}

/// All that could belong to a number, so that `2x` or `1.2.3` is refused whole.
fn number(text: &str) -> &str {
    let ends_at = |&(at, c): &(usize, char)| match c {
        '.' => text[at..].starts_with(".."),
        '+' | '-' => !text[..at].ends_with(['e', 'E']),
        _ => !continues_word(c),
    };
    &text[..text
        .char_indices()
        .find(ends_at)
        .map_or(text.len(), |(at, _)| at)]
}

/// A name in quotes, and the length of its text.
fn quoted(text: &str) -> Option<(Token<'_>, usize)> {
    let mut name = String::new();
    let mut chars = text.char_indices().skip(1).peekable();
    loop {
        match chars.next()? {
            (at, '"') => return Some((Token::Quoted(name), at + 1)),
            // A backslash escapes only a quote or itself.
            (_, '\\') => match chars.next_if(|(_, c)| matches!(c, '"' | '\\')) {
                Some((_, escaped)) => name.push(escaped),
                None => name.push('\\'),
            },
            (_, c) => name.push(c),
        }
    }
}

fn instead_of(c: char) -> &'static str {
    match c {
        '&' => "; write `&&`",
        '|' => "; write `||`",
        '^' => "; write `pow(a, b)`",
        '→' => "; write `->`",
        '−' | '–' | '—' => "; write a plain `-`",
        '\'' | '‘' | '’' | '“' | '”' | '„' => "; quote a name with plain `\"`",
        _ => "",
    }
}

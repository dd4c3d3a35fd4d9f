//! Cuts text into tokens. Each is a slice of the source, and so knows where it is.

use crate::error::Result;
use crate::format::source::Source;

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 30] = [
    "<=>", "=>", "->", "..", "!=", "<=", ">=", "<", ">", "=", "!", "&", "|", "+", "-", "*", "/",
    "^", "?", ":", ";", ",", "'", "\"", "(", ")", "[", "]", "{", "}",
];

pub(super) fn is_word(token: &str) -> bool {
    token.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
}

pub(super) fn is_number(token: &str) -> bool {
    token
        .strip_prefix('.')
        .unwrap_or(token)
        .starts_with(|c: char| c.is_ascii_digit())
}

/// The length of the number that a text begins with.
fn number(text: &str) -> usize {
    let digits_from = |start: usize| {
        let rest = text.get(start..).unwrap_or("");
        let count = rest.bytes().take_while(u8::is_ascii_digit).count();
        (count > 0).then_some(start + count)
    };
    let mut end = digits_from(0).unwrap_or(0);
    if text[end..].starts_with('.') {
        end = digits_from(end + 1).unwrap_or(end);
    }
    if text[end..].starts_with(['e', 'E']) {
        let sign = usize::from(text[end + 1..].starts_with(['+', '-']));
        end = digits_from(end + 1 + sign).unwrap_or(end);
    }
    end
}

/// The last token is empty, and stands for the end.
pub(super) fn tokens(source: &Source) -> Result<Vec<&str>> {
    let mut tokens = Vec::new();
    let mut rest = source.text.trim();
    while let Some(first) = rest.chars().next() {
        if rest.starts_with("//") {
            rest = rest[rest.find('\n').unwrap_or(rest.len())..].trim_start();
            continue;
        }
        let length = if is_word(rest) {
            rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                .unwrap_or(rest.len())
        } else if is_number(rest) {
            number(rest)
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            symbol.len()
        } else {
            return Err(source
                .spot_of(&rest[..first.len_utf8()])
                .error(format!("unexpected character {first:?}")));
        };
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    tokens.push(rest);
    Ok(tokens)
}

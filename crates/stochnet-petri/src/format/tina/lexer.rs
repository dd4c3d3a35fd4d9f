//! The names, numbers and symbols of a declaration.

use crate::error::{Error, Result};
use crate::format::source::{Source, Spot};

pub(super) const KEYWORDS: [&str; 6] = ["net", "tr", "pl", "pr", "nt", "lb"];

pub(super) struct Lexer<'a> {
    source: &'a Source,
    /// It starts at a token.
    rest: &'a str,
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source) -> Self {
        let mut lexer = Self {
            source,
            rest: &source.text,
        };
        lexer.skip(0);
        lexer
    }

    fn skip(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..].trim_start();
        }
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    fn word(&self) -> &'a str {
        &self.rest[..self
            .rest
            .find(|c| !is_in_name(c))
            .unwrap_or(self.rest.len())]
    }

    pub fn spot(&self) -> Spot<'a> {
        self.source.spot_of(self.word())
    }

    pub fn expected(&self, what: &str) -> Error {
        self.spot().error(format!("expected {what}"))
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let is_there = self.rest.starts_with(symbol);
        if is_there {
            self.skip(symbol.len());
        }
        is_there
    }

    pub fn take_word(&mut self) -> &'a str {
        let word = self.word();
        self.skip(word.len());
        word
    }

    /// A word that is no keyword, or any text in braces.
    pub fn optional_name(&mut self) -> Result<Option<String>> {
        if !self.rest.starts_with('{') {
            let is_name = !self.word().is_empty() && !KEYWORDS.contains(&self.word());
            return Ok(is_name.then(|| self.take_word().into()));
        }
        let mut name = String::new();
        let mut chars = self.rest.char_indices().skip(1);
        while let Some((position, c)) = chars.next() {
            match c {
                '}' => {
                    self.skip(position + 1);
                    return Ok(Some(name));
                }
                '\\' => name.extend(chars.next().map(|(_, escaped)| escaped)),
                _ => name.push(c),
            }
        }
        Err(self.expected("a `}` for this `{`"))
    }

    pub fn name(&mut self) -> Result<String> {
        self.optional_name()?.ok_or_else(|| self.expected("a name"))
    }

    /// A whole number, perhaps in thousands or millions.
    pub fn count(&mut self) -> Result<f64> {
        let word = self.word();
        let scaled = [("K", 1e3), ("M", 1e6)]
            .into_iter()
            .find_map(|(unit, scale)| Some((word.strip_suffix(unit)?, scale)));
        let (digits, scale) = scaled.unwrap_or((word, 1.0));
        let count = digits
            .parse::<u32>()
            .map_err(|_| self.expected("a whole number"))?;
        self.take_word();
        Ok(f64::from(count) * scale)
    }
}

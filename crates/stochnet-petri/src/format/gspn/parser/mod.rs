//! A recursive-descent parser with one token of look-ahead.

mod expressions;
mod prism;
mod queries;
mod statements;

use super::lexer::{self, Token};
use crate::error::{Error, Result};
use crate::format::source::{Source, Span};
use crate::net::Scope;

/// The parser and the evaluator recurse, so nesting is limited to what any stack can take.
const DEEPEST: usize = 64;
const STATEMENTS: [&str; 8] = [
    "param",
    "let",
    "place",
    "timed",
    "immediate",
    "measure",
    "property",
    "for",
];
/// A message quotes at most this much of a token.
const LONGEST_QUOTE: usize = 40;

/// What is being read, which decides what an expression may hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Model,
    Property,
    /// The time of `F<=t a`. A condition follows it at once, so a bracket after a name may not be a
    /// call.
    Time,
    /// The bound of `P>=p [ … ]`. The square bracket after it is no index.
    Bound,
}

#[derive(Clone)]
pub(super) struct Parser<'a> {
    source: &'a Source,
    token: Token<'a>,
    span: Span,
    /// Where the last token that was taken ends.
    taken: usize,
    depth: usize,
    mode: Mode,
    /// Whether the model is PRISM's, so that operators bind as they do there.
    is_prism: bool,
    /// The latest `F`, `G` or `X` that was taken for a name, as it is in a formula of LTL.
    stray_operator: Option<Span>,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, mode: Mode) -> Result<Self> {
        let (token, span) = lexer::next(source, 0, mode != Mode::Model)?;
        Ok(Self {
            source,
            token,
            span,
            taken: 0,
            depth: 0,
            mode,
            is_prism: false,
            stray_operator: None,
        })
    }

    /// A parser of what is said about a finished net.
    pub fn about(scope: &Scope, source: &'a Source, mode: Mode) -> Result<Self> {
        let mode = if scope.is_prism { Mode::Property } else { mode };
        Ok(Self {
            is_prism: scope.is_prism,
            ..Self::new(source, mode)?
        })
    }

    fn advance(&mut self) -> Result<()> {
        self.taken = self.span.end;
        (self.token, self.span) = lexer::next(self.source, self.taken, self.mode != Mode::Model)?;
        Ok(())
    }

    fn accept(&mut self, text: &str) -> Result<bool> {
        let found =
            matches!(self.token, Token::Symbol(found) | Token::Word(found) if found == text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.accept(text)? {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    fn expected(&self, what: &str) -> Error {
        if let Some(error) = self.refusal_of_ltl() {
            return error;
        }
        let (before, after) = self.source.text.split_at(self.span.start);
        let digit = |c: char| c.is_ascii_digit();
        if before.ends_with(digit)
            && after
                .strip_prefix(',')
                .is_some_and(|after| after.starts_with(digit))
        {
            return self.source.error(
                self.span.clone(),
                "a number takes a decimal point, and no commas",
            );
        }
        match self.token {
            Token::End => self.source.error(
                self.span.clone(),
                format!("expected {what}, but the text ends here"),
            ),
            // A missing semicolon belongs at the end of its line, not at the start of the next.
            Token::Word(word)
                if STATEMENTS.contains(&word) && before[self.taken..].contains('\n') =>
            {
                self.source.error(
                    self.taken..self.taken,
                    format!("expected {what} before the next statement"),
                )
            }
            _ => {
                let found: String = self.source.text[self.span.clone()]
                    .chars()
                    .take(LONGEST_QUOTE)
                    .collect();
                self.source.error(
                    self.span.clone(),
                    format!("expected {what}, found `{}`", found.escape_debug()),
                )
            }
        }
    }

    fn in_mode<T>(&mut self, mode: Mode, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.mode, mode);
        let parsed = parse(self);
        self.mode = outer;
        parsed
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == DEEPEST {
            return Err(self.source.error(
                self.span.clone(),
                format!("this is nested more than {DEEPEST} deep"),
            ));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }
}

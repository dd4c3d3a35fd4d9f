//! What an expression about a PRISM model has beyond our own: `^`, a `!` that takes a whole
//! comparison, and some functions.

use super::Parser;
use crate::error::Result;
use crate::expr::{Binary, Unary};
use crate::format::gspn::lexer::Token;
use crate::format::gspn::syntax::{COMPARISON, Term, TermKind};

impl Parser<'_> {
    /// `!a = b` is `!(a = b)`. `None` if no such `!` comes.
    pub(super) fn loose_negation(&mut self, precedence: usize) -> Result<Option<Term>> {
        let start = self.span.start;
        if !(self.is_prism && precedence == COMPARISON && self.accept("!")?) {
            return Ok(None);
        }
        let operand = self.nested(|parser| parser.chain(COMPARISON))?;
        Ok(Some(Term {
            kind: TermKind::Unary(Unary::Not, Box::new(operand)),
            span: start..self.taken,
        }))
    }

    pub(super) fn power(&mut self) -> Result<Term> {
        let base = self.factor()?;
        if self.token != Token::Symbol("^") {
            return Ok(base);
        } else if !self.is_prism {
            return Err(self
                .source
                .error(self.span.clone(), "there is no `^`; write `pow(a, b)`"));
        }
        self.advance()?;
        let exponent = self.nested(Self::power)?;
        let span = base.span.start..self.taken;
        Ok(Term {
            kind: TermKind::Chain(Box::new(base), vec![(Binary::Pow, exponent)]),
            span,
        })
    }
}

/// `mod`, `log` or `round`, if the arguments suit.
pub(super) fn function(name: &str, arguments: &mut Vec<Term>) -> Option<TermKind> {
    let wrapped = |kind: fn(Box<Term>) -> TermKind, term: Term| Term {
        span: term.span.clone(),
        kind: kind(Box::new(term)),
    };
    let logarithm = |term| wrapped(|term| TermKind::Unary(Unary::Ln, term), term);
    let pair = |a: Term, op, b: Term| TermKind::Chain(Box::new(a), vec![(op, b)]);
    Some(match (name, arguments.len()) {
        ("mod", 2) => pair(arguments.remove(0), Binary::Remainder, arguments.remove(0)),
        ("log", 2) => pair(
            logarithm(arguments.remove(0)),
            Binary::Divide,
            logarithm(arguments.remove(0)),
        ),
        ("round", 1) => {
            let span = arguments[0].span.clone();
            let half = Term {
                kind: TermKind::Number(0.5),
                span: span.clone(),
            };
            TermKind::Unary(
                Unary::Floor,
                Box::new(Term {
                    kind: pair(arguments.remove(0), Binary::Add, half),
                    span,
                }),
            )
        }
        _ => return None,
    })
}

//! The grammar of expressions.

use super::lexer::{is_number, is_word};
use super::parser::Parser;
use super::syntax::{Term, TermId, TermKind};
use crate::error::Result;
use crate::expr::Binary;
use crate::format::commands::{DEEPEST, with_stack};

/// From the loosest to the tightest. `!` comes between the third and the fourth.
const OPERATORS: [&[(&str, Binary)]; 7] = [
    &[("<=>", Binary::Equal)],
    &[("|", Binary::Or)],
    &[("&", Binary::And)],
    &[("=", Binary::Equal), ("!=", Binary::NotEqual)],
    &[
        ("<", Binary::Less),
        ("<=", Binary::LessOrEqual),
        (">", Binary::Greater),
        (">=", Binary::GreaterOrEqual),
    ],
    &[("+", Binary::Add), ("-", Binary::Subtract)],
    &[("*", Binary::Multiply), ("/", Binary::Divide)],
];
const EQUALITY: usize = 3;

impl<'a> Parser<'a> {
    fn term(&mut self, token: &'a str, kind: TermKind<'a>) -> TermId {
        self.model.terms.push(Term { token, kind });
        self.model.terms.len() - 1
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<TermId>) -> Result<TermId> {
        if self.depth >= DEEPEST {
            return Err(self.error(format!("this is nested more than {DEEPEST} deep")));
        }
        self.depth += 1;
        let parsed = with_stack(|| parse(self));
        self.depth -= 1;
        parsed
    }

    pub fn expression(&mut self) -> Result<TermId> {
        let first = self.peek(0);
        let mut cases = Vec::new();
        let mut last = self.nested(Self::implication)?;
        while self.accept("?") {
            cases.push((last, self.nested(Self::implication)?));
            self.expect(":")?;
            last = self.nested(Self::implication)?;
        }
        Ok(if cases.is_empty() {
            last
        } else {
            self.term(first, TermKind::Cases(cases, last))
        })
    }

    fn implication(&mut self) -> Result<TermId> {
        let premise = self.chain(0)?;
        let token = self.peek(0);
        if !self.accept("=>") {
            return Ok(premise);
        }
        let conclusion = self.nested(Self::implication)?;
        let denied = self.term(token, TermKind::Not(premise));
        Ok(self.term(
            token,
            TermKind::Chain(denied, vec![(token, Binary::Or, conclusion)]),
        ))
    }

    fn chain(&mut self, precedence: usize) -> Result<TermId> {
        let token = self.peek(0);
        let Some(operators) = OPERATORS.get(precedence) else {
            return self.power();
        };
        if precedence == EQUALITY && self.accept("!") {
            let operand = self.nested(|parser| parser.chain(EQUALITY))?;
            return Ok(self.term(token, TermKind::Not(operand)));
        }
        let first = self.chain(precedence + 1)?;
        let mut rest = Vec::new();
        while let Some(&(_, op)) = operators.iter().find(|(symbol, _)| *symbol == self.peek(0)) {
            rest.push((self.next(), op, self.chain(precedence + 1)?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            self.term(token, TermKind::Chain(first, rest))
        })
    }

    fn power(&mut self) -> Result<TermId> {
        let base = self.factor()?;
        let token = self.peek(0);
        if !self.accept("^") {
            return Ok(base);
        }
        let exponent = self.nested(Self::power)?;
        Ok(self.term(
            token,
            TermKind::Chain(base, vec![(token, Binary::Pow, exponent)]),
        ))
    }

    fn factor(&mut self) -> Result<TermId> {
        let mut token = self.peek(0);
        if self.accept("-") {
            let operand = self.nested(Self::factor)?;
            return Ok(self.term(token, TermKind::Negate(operand)));
        } else if self.accept("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(inner);
        } else if !is_word(token) && !is_number(token) {
            return Err(self.expected("a number, a name or `(`"));
        }
        self.next();
        if !(is_word(token) && self.accept("(")) {
            return Ok(self.term(token, TermKind::Atom));
        }
        if token == "func" {
            token = self.name()?;
            self.expect(",")?;
        }
        let arguments = self.list(",", Self::expression)?;
        self.expect(")")?;
        Ok(self.term(token, TermKind::Call(arguments)))
    }
}

//! The `.gspn` language: text is cut into tokens, parsed into a syntax tree, and expanded into a net.

mod evaluate;
mod expand;
mod lexer;
mod parser;
mod syntax;
mod write;

use crate::net::{Parts, Scope};
use crate::recipe::Overrides;
use crate::source::Source;
use crate::{Expr, Result};
use evaluate::Evaluator;
use parser::Parser;
use syntax::Statement;

/// A parsed model, whose parameters are still open.
#[derive(Debug)]
pub(crate) struct Document {
    source: Source,
    statements: Vec<Statement>,
}

impl Document {
    pub fn parse(source: Source) -> Result<Self> {
        let statements = Parser::new(&source)?.model()?;
        Ok(Self { source, statements })
    }

    pub fn expand(&self, overrides: &Overrides) -> Result<Parts> {
        expand::expand(&self.source, &self.statements, overrides)
    }
}

/// Reads an expression over the names of a finished net.
pub(crate) fn expression(source: &Source, scope: &Scope) -> Result<Expr> {
    let term = Parser::new(source)?.lone_expression()?;
    Evaluator::new(source, std::borrow::Cow::Borrowed(scope)).expr(&term)
}

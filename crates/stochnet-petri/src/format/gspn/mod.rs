//! The `.gspn` language: text is cut into tokens, parsed into a syntax tree, and expanded into a
//! net.

mod lexer;
mod syntax;
mod parser;
mod evaluate;
mod expand;
mod write;

use std::sync::Arc;

pub(super) use write::write;

use super::source::Source;
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::net::{Amendment, Measure, Net, Overrides, Parts, Scope, Template};
use evaluate::Evaluator;
use parser::Parser;
use syntax::Statement;

/// A parsed model. It is expanded anew for other parameters, since its loops depend on them.
#[derive(Debug)]
struct Document {
    source: Source,
    statements: Vec<Statement>,
}

pub(super) fn open(source: Source) -> Result<Arc<dyn Template>> {
    let statements = Parser::new(&source)?.model()?;
    Ok(Arc::new(Document { source, statements }))
}

impl Template for Document {
    fn instantiate(&self, overrides: &Overrides) -> Result<Parts> {
        expand::expand(&self.source, &self.statements, overrides)
    }
}

/// A measure stays text, since it may name parameters.
#[derive(Debug)]
struct AddedMeasure {
    name: String,
    reward: Source,
}

impl Amendment for AddedMeasure {
    fn apply(&self, parts: &mut Parts) -> Result<()> {
        let name = self.name.clone();
        if parts.measures.iter().any(|measure| measure.name == name) {
            return Err(Error::invalid(format!(
                "the net already has a measure named `{name}`"
            )));
        }
        let reward = expression(&self.reward, &parts.scope)?;
        parts.measures.push(Measure { name, reward });
        Ok(())
    }
}

impl Net {
    /// The same net with one more measure, whose reward is written in the `.gspn` language.
    pub fn with_measure(&self, name: &str, reward: &str) -> Result<Self> {
        let reward = Source::new(format!("measure {name}"), reward);
        self.amended(AddedMeasure {
            name: name.into(),
            reward,
        })
    }

    /// Reads an expression of the `.gspn` language over this net's names.
    pub fn expression(&self, text: &str) -> Result<Expr> {
        expression(&Source::new("expression".into(), text), &self.parts.scope)
    }
}

/// Reads an expression over the names of a finished net.
pub(crate) fn expression(source: &Source, scope: &Scope) -> Result<Expr> {
    let term = Parser::new(source)?.lone_expression()?;
    Evaluator::new(source, std::borrow::Cow::Borrowed(scope)).expr(&term)
}

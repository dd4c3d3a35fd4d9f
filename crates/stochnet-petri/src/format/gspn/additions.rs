//! Measures and properties that are added to a finished net. They stay text, since they may name
//! parameters.

use std::borrow::Cow;
use std::sync::Arc;

use super::evaluate::Evaluator;
use super::lexer::{self, Token};
use super::parser::{Mode, Parser};
use super::syntax::{ConstantKind, Declaration, Name, Term};
use crate::error::{Error, Result};
use crate::format::source::Source;
use crate::net::{Amendment, Measure, Overrides, Parts};
use crate::property::formula::{Extent, Formula};

#[derive(Debug)]
struct AddedMeasure {
    name: String,
    reward: Source,
}

pub(in crate::format) fn measure(name: &str, reward: &str) -> Arc<dyn Amendment> {
    let reward = Source::new(format!("measure {name}"), reward);
    Arc::new(AddedMeasure {
        name: name.into(),
        reward,
    })
}

impl Amendment for AddedMeasure {
    fn apply(&self, parts: &mut Parts, _: &Overrides) -> Result<()> {
        let name = self.name.clone();
        if parts.scope.measures.contains(&name) {
            return Err(Error::invalid(format!(
                "the net already has a measure named `{name}`"
            )));
        }
        let term = Parser::about(&parts.scope, &self.reward, Mode::Model)?.lone_expression()?;
        let reward =
            Evaluator::new(&self.reward, Cow::Borrowed(&parts.scope)).reward_of(&name, &term)?;
        parts.scope.measures.push(name.clone());
        parts.measures.push(Measure { name, reward });
        Ok(())
    }
}

#[derive(Debug)]
struct AddedProperty {
    /// Empty if it goes by its number.
    name: String,
    source: Source,
}

pub(in crate::format) fn property(name: &str, text: &str) -> Arc<dyn Amendment> {
    let source = Source::new(
        format!("property {name}").trim_end().into(),
        text.trim_end().trim_end_matches(';'),
    );
    Arc::new(AddedProperty {
        name: name.into(),
        source,
    })
}

impl Amendment for AddedProperty {
    fn apply(&self, parts: &mut Parts, overrides: &Overrides) -> Result<()> {
        let term = Parser::about(&parts.scope, &self.source, Mode::Property)?.lone_expression()?;
        let name = match self.name.as_str() {
            "" => parts.scope.properties.free_number(1),
            name => name.into(),
        };
        declare(&self.source, parts, overrides, |declarer| {
            declarer.evaluator.declare_property(name, &term.span, &term)
        })
    }
}

/// A file of properties in PRISM's notation.
#[derive(Debug)]
struct PropertyFile(Source);

pub(in crate::format) fn properties(source: Source) -> Result<Arc<dyn Amendment>> {
    Ok(Arc::new(PropertyFile(source)))
}

impl Amendment for PropertyFile {
    fn apply(&self, parts: &mut Parts, overrides: &Overrides) -> Result<()> {
        let declarations = Parser::about(&parts.scope, &self.0, Mode::Property)?.declarations()?;
        declare(&self.0, parts, overrides, |declarer| {
            // Constants and labels may stand after the properties that use them.
            for declaration in &declarations {
                let (name, declared) = match declaration {
                    Declaration::Constant { name, kind, value } => {
                        (name, declarer.constant(name, *kind, value.as_ref()))
                    }
                    Declaration::Label(name, term) => (name, declarer.label(name, term)),
                    Declaration::Property(..) | Declaration::Unsupported(..) => continue,
                };
                declarer.unless_open(&name.stem, declared)?;
            }
            let mut number = 0;
            for declaration in &declarations {
                let (Declaration::Property(name, _) | Declaration::Unsupported(name, _)) =
                    declaration
                else {
                    continue;
                };
                let evaluator = &mut declarer.evaluator;
                number += 1;
                let text = match name {
                    Some(name) => evaluator.spell(name)?,
                    None => evaluator.scope.properties.free_number(number),
                };
                let term = match declaration {
                    Declaration::Property(_, term) => term,
                    Declaration::Unsupported(_, reason) => {
                        evaluator
                            .scope
                            .to_mut()
                            .properties
                            .unread
                            .push((text, reason.clone()));
                        continue;
                    }
                    _ => continue,
                };
                let span = name.as_ref().map_or(&term.span, |name| &name.span);
                let declared = evaluator.declare_property(text.clone(), span, term);
                if let Some(error) = declarer.unless_open(&text, declared)? {
                    declarer
                        .evaluator
                        .scope
                        .to_mut()
                        .properties
                        .unread
                        .push((text, error.to_string()));
                }
            }
            Ok(())
        })
    }
}

/// Adds to the scope and the parameters of a net.
struct Declarer<'a> {
    evaluator: Evaluator<'a>,
    overrides: &'a Overrides,
    params: &'a mut Vec<(String, f64)>,
}

fn declare(
    source: &Source,
    parts: &mut Parts,
    overrides: &Overrides,
    work: impl FnOnce(&mut Declarer<'_>) -> Result<()>,
) -> Result<()> {
    let evaluator = Evaluator::new(source, Cow::Owned(std::mem::take(&mut parts.scope)));
    let mut declarer = Declarer {
        evaluator,
        overrides,
        params: &mut parts.params,
    };
    // A name that has been given a value needs no declaration.
    let mut position = 0;
    loop {
        let (token, span) = lexer::next(source, position, true)?;
        position = span.end;
        match token {
            Token::End => break,
            Token::Word(word) if declarer.evaluator.lookup(word).is_none() => {
                if let Some(&value) = overrides.get(word) {
                    declarer.define(word, value);
                }
            }
            _ => {}
        }
    }
    work(&mut declarer)?;
    parts.scope = declarer.evaluator.scope.into_owned();
    Ok(())
}

impl Declarer<'_> {
    /// A constant without a value matters only to those who ask for what needs it. So that error is
    /// handed back, and the name is remembered as one that cannot be used.
    fn unless_open(&mut self, name: &str, declared: Result<()>) -> Result<Option<Error>> {
        match (declared, self.evaluator.lacking.take()) {
            (Err(error), Some(constant)) => {
                self.evaluator
                    .scope
                    .to_mut()
                    .open
                    .insert(name.into(), constant);
                Ok(Some(error))
            }
            (declared, _) => declared.map(|()| None),
        }
    }

    fn define(&mut self, name: &str, value: f64) {
        self.evaluator
            .scope
            .to_mut()
            .values
            .insert(name.into(), value.into());
        self.params.push((name.into(), value));
    }

    fn constant(&mut self, name: &Name, kind: ConstantKind, default: Option<&Term>) -> Result<()> {
        let text = self.evaluator.spell(name)?;
        let source = self.evaluator.source;
        let refuse = |problem: &str| {
            source.error(
                name.span.clone(),
                format!("the constant `{text}` {problem}"),
            )
        };
        let value = match (self.overrides.get(&text), default) {
            (Some(&given), _) => given,
            (None, Some(term)) => self
                .evaluator
                .formula(term)?
                .as_constant()
                .ok_or_else(|| refuse("must not depend on the marking"))?,
            (None, None) => {
                self.evaluator.lacking = Some(text.clone());
                return Err(refuse("has no value"));
            }
        };
        match kind {
            _ if !value.is_finite() => return Err(refuse(&format!("must be finite, not {value}"))),
            ConstantKind::Whole if value.fract() != 0.0 => {
                return Err(refuse(&format!("must be a whole number, not {value}")));
            }
            ConstantKind::Truth if value != 0.0 && value != 1.0 => {
                return Err(refuse(&format!("must be 0 or 1, not {value}")));
            }
            _ => {}
        }
        // Two files may declare the same constant.
        match self.evaluator.lookup(&text) {
            None => self.define(&text, value),
            Some(known) if known.as_constant() == Some(value) => {}
            Some(_) => return Err(refuse("is defined twice")),
        }
        Ok(())
    }

    fn label(&mut self, name: &Name, term: &Term) -> Result<()> {
        let text = self.evaluator.spell(name)?;
        let formula: Formula = self.evaluator.formula(term)?;
        let problem = match self.evaluator.scope.labels.get(&text) {
            _ if formula.extent().depth >= Extent::DEEPEST => "is nested too deep",
            Some(known) if *known != formula => "is defined twice",
            _ => {
                self.evaluator.scope.to_mut().labels.insert(text, formula);
                return Ok(());
            }
        };
        Err(self
            .evaluator
            .source
            .error(name.span.clone(), format!("`{text}` {problem}")))
    }
}

//! The files of formulas of the Model Checking Contest: CTL, reachability and upper bounds.
//!
//! There a deadlock has no successor, whereas ours loops on itself. That makes a difference only to
//! `X`, which is translated.

use std::sync::Arc;

use super::source::Source;
use super::xml::{self, Element};
use crate::error::Result;
use crate::expr::{Binary, Expr, Unary};
use crate::net::{Amendment, Overrides, Parts, Transition};
use crate::property::Filter;
use crate::property::formula::{Formula, PathFormula, Times};

#[derive(Debug)]
struct PropertySet(Source);

pub(super) fn properties(source: Source) -> Result<Arc<dyn Amendment>> {
    Ok(Arc::new(PropertySet(source)))
}

impl Amendment for PropertySet {
    fn apply(&self, parts: &mut Parts, _: &Overrides) -> Result<()> {
        let document = xml::parse(&self.0)?;
        let root = Element::root_of(&document, &self.0);
        if root.tag() != "property-set" {
            return Err(root.error(format!(
                "this XML holds no properties: it starts with <{}>, not <property-set>",
                root.tag()
            )));
        }
        for (position, property) in root.children().enumerate() {
            let formula = property
                .child("formula")
                .ok_or_else(|| property.error("a property needs a <formula>"))?;
            let formula = Reader(parts).formula(only_child(formula)?)?;
            let properties = &mut parts.scope.properties;
            let name = match property.child("id") {
                Some(id) => id.text().trim().into(),
                None => properties.free_number(position + 1),
            };
            properties
                .declare(name, formula)
                .map_err(|message| property.error(message))?;
        }
        Ok(())
    }
}

fn only_child(element: Element<'_>) -> Result<Element<'_>> {
    let mut children = element.children();
    match (children.next(), children.next()) {
        (Some(only), None) => Ok(only),
        _ => Err(element.error(format!(
            "<{}> needs exactly one element in it",
            element.tag()
        ))),
    }
}

/// Unlike [`Formula::binary`], this keeps local conditions apart. As sets they are far smaller than
/// as one function.
fn joined(op: Binary, operands: Vec<Formula>) -> Formula {
    let mut operands = operands.into_iter();
    match operands.next() {
        Some(only) if operands.len() == 0 => only,
        Some(first) => Formula::Chain(
            Box::new(first),
            operands.map(|operand| (op, operand)).collect(),
        ),
        None => Formula::truth(op == Binary::And),
    }
}

/// The condition under which a transition is enabled in a tangible marking.
fn is_enabled(transition: &Transition) -> Formula {
    let is_plain = transition.guard.is_none()
        && transition
            .intensity
            .as_constant()
            .is_some_and(|rate| rate > 0.0)
        && transition.inhibitors.is_empty()
        && transition
            .arcs()
            .all(|arc| arc.fixed_multiplicity().is_some());
    if transition.is_immediate() {
        return Formula::truth(false);
    }
    if !is_plain {
        return Formula::local(transition.id.rate().greater_than(0));
    }
    let has_tokens = transition
        .inputs
        .iter()
        .map(|arc| arc.place.tokens().at_least(&arc.multiplicity));
    has_tokens
        .reduce(|all, one| all.binary(Binary::And, one))
        .map_or(Formula::truth(true), Formula::local)
}

struct Reader<'a>(&'a Parts);

impl Reader<'_> {
    fn formula(&self, element: Element<'_>) -> Result<Formula> {
        let operands = || {
            element
                .children()
                .map(|child| self.formula(child))
                .collect::<Result<Vec<_>>>()
        };
        Ok(match element.tag() {
            "true" | "false" => Formula::truth(element.tag() == "true"),
            "deadlock" => Formula::Deadlock,
            "negation" => self.formula(only_child(element)?)?.unary(Unary::Not),
            "conjunction" => joined(Binary::And, operands()?),
            "disjunction" => joined(Binary::Or, operands()?),
            "exists-path" | "all-paths" => self.quantified(element)?,
            "is-fireable" => joined(
                Binary::Or,
                element
                    .children()
                    .map(|id| self.is_fireable(id))
                    .collect::<Result<_>>()?,
            ),
            "integer-le" => match &Vec::from_iter(element.children())[..] {
                &[left, right] => Formula::local(self.number(left)?)
                    .binary(Binary::LessOrEqual, Formula::local(self.number(right)?)),
                _ => return Err(element.error("<integer-le> needs two numbers")),
            },
            "place-bound" => Formula::Filter {
                filter: Filter::Max,
                of: Box::new(Formula::local(self.tokens(element)?)),
                over: Box::new(Formula::truth(true)),
            },
            "next" | "finally" | "globally" | "until" => {
                return Err(element.error(
                    "LTL is not supported: each temporal operator needs an <all-paths> \
                     or <exists-path> of its own",
                ));
            }
            other => {
                return Err(element.error(format!("<{other}> is no formula that stochnet knows")));
            }
        })
    }

    fn quantified(&self, quantifier: Element<'_>) -> Result<Formula> {
        let is_all = quantifier.tag() == "all-paths";
        let element = only_child(quantifier)?;
        let inside = |element| self.formula(only_child(element)?);
        let side = |tag: &str| {
            inside(
                element
                    .child(tag)
                    .ok_or_else(|| element.error(format!("<until> needs a <{tag}>")))?,
            )
        };
        let path = match element.tag() {
            "next" => PathFormula::Next(inside(element)?),
            "finally" => PathFormula::eventually(inside(element)?, Times::default()),
            "globally" => PathFormula::always(inside(element)?, Times::default()),
            "until" => PathFormula::until(side("before")?, side("reach")?, Times::default()),
            _ => return self.formula(element),
        };
        let formula = if is_all {
            Formula::All(Box::new(path))
        } else {
            Formula::Exists(Box::new(path))
        };
        Ok(match element.tag() {
            "next" if is_all => Formula::Deadlock.binary(Binary::Or, formula),
            "next" => Formula::Deadlock
                .unary(Unary::Not)
                .binary(Binary::And, formula),
            _ => formula,
        })
    }

    fn number(&self, element: Element<'_>) -> Result<Expr> {
        match element.tag() {
            "integer-constant" => {
                let text = element.text();
                let number = text
                    .trim()
                    .parse::<i64>()
                    .map_err(|_| element.error(format!("`{}` is no whole number", text.trim())))?;
                Ok((number as f64).into())
            }
            "tokens-count" => self.tokens(element),
            "integer-sum" => element.children().map(|term| self.number(term)).sum(),
            other => Err(element.error(format!("<{other}> is no number that stochnet knows"))),
        }
    }

    fn tokens(&self, places: Element<'_>) -> Result<Expr> {
        let scope = &self.0.scope;
        let tokens = |place: Element<'_>| {
            let text = place.text();
            let name = text.trim();
            let by_id = scope
                .ids
                .places
                .get(name)
                .map(|ids| ids.iter().map(|id| id.tokens()).sum());
            by_id
                .or_else(|| scope.tokens(name))
                .ok_or_else(|| place.error(format!("the net has no place `{name}`")))
        };
        places.children().map(tokens).sum()
    }

    /// A coloured transition is fireable if any of its bindings is.
    fn is_fireable(&self, element: Element<'_>) -> Result<Formula> {
        let Parts {
            scope, transitions, ..
        } = self.0;
        let text = element.text();
        let name = text.trim();
        let ids = scope.ids.transitions.get(name).map(Vec::as_slice);
        let ids = ids.or(scope.transitions.get(name).map(std::slice::from_ref));
        let ids =
            ids.ok_or_else(|| element.error(format!("the net has no transition `{name}`")))?;
        Ok(joined(
            Binary::Or,
            ids.iter()
                .map(|id| is_enabled(&transitions[id.index()]))
                .collect(),
        ))
    }
}

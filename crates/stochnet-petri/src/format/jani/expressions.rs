//! Expressions. They become formulas, since those of properties hold the same operators.

use std::f64::consts;

use rustc_hash::FxHashMap;

use super::json::{Json, Kind};
use crate::error::Result;
use crate::expr::{Binary, Expr, Unary};
use crate::format::commands::{DEEPEST, with_stack};
use crate::format::source::{Budget, lacks_value};
use crate::property::formula::{Extent, Formula};

const OF_ONE: [(&str, Unary); 4] = [
    ("¬", Unary::Not),
    ("floor", Unary::Floor),
    ("ceil", Unary::Ceil),
    ("abs", Unary::Abs),
];
const OF_TWO: [(&str, Binary); 16] = [
    ("∨", Binary::Or),
    ("∧", Binary::And),
    ("=", Binary::Equal),
    ("≠", Binary::NotEqual),
    ("<", Binary::Less),
    ("≤", Binary::LessOrEqual),
    (">", Binary::Greater),
    ("≥", Binary::GreaterOrEqual),
    ("+", Binary::Add),
    ("-", Binary::Subtract),
    ("*", Binary::Multiply),
    ("/", Binary::Divide),
    ("%", Binary::Remainder),
    ("min", Binary::Min),
    ("max", Binary::Max),
    ("pow", Binary::Pow),
];

#[derive(Clone)]
pub(super) enum Meaning<'a> {
    Value(Formula),
    /// It needs this constant, which has no value.
    Open(&'a str),
    /// Its number in the state, and its value.
    Variable(usize, Formula),
    /// Its number among the transient variables, and its value in a state.
    Transient(usize, Formula),
}

/// The names of the model, or those of one automaton.
#[derive(Default)]
pub(super) struct Level<'a> {
    pub names: FxHashMap<&'a str, Meaning<'a>>,
    pub functions: FxHashMap<&'a str, Json<'a>>,
}

/// Reads an operator that only a property may hold.
pub(super) type Query<'a> = fn(&mut Evaluator<'a>, &str, Json<'a>) -> Result<Formula>;

pub(super) struct Evaluator<'a> {
    pub budget: &'a Budget,
    pub global: Level<'a>,
    pub local: Level<'a>,
    /// What earlier assignments of the destination at hand have set.
    pub assigned: FxHashMap<&'a str, Formula>,
    /// By transient variable, the rate at which firings earn it.
    pub earnings: Vec<Expr>,
    /// The rate of all firings.
    pub total_rate: Expr,
    pub initial_transients: FxHashMap<&'a str, Formula>,
    /// Whether a transient variable has been read that edges assign to.
    pub has_read_impulse: bool,
    /// Set while properties are read.
    pub query: Option<Query<'a>>,
    /// The constant without a value that the latest error is about.
    pub lacking: Option<&'a str>,
    /// Those of the function at hand.
    arguments: Vec<(&'a str, Formula)>,
    depth: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self {
            budget,
            global: Level::default(),
            local: Level::default(),
            assigned: FxHashMap::default(),
            earnings: Vec::new(),
            total_rate: 0.into(),
            initial_transients: FxHashMap::default(),
            has_read_impulse: false,
            query: None,
            lacking: None,
            arguments: Vec::new(),
            depth: 0,
        }
    }

    pub fn meaning(&self, name: Json<'_>) -> Result<&Meaning<'a>> {
        let text = name.text()?;
        let meaning = self.local.names.get(text).or(self.global.names.get(text));
        meaning.ok_or_else(|| name.error(format!("unknown name `{text}`")))
    }

    /// An expression of the state.
    pub fn expr(&mut self, json: Json<'a>) -> Result<Expr> {
        match self.formula(json)? {
            Formula::Local { expr, .. } => Ok(expr),
            _ => Err(json.error("this must be an expression of the state alone")),
        }
    }

    /// The `exp` of a member, or else 1.
    pub fn wrapped(&mut self, json: Json<'a>, key: &str) -> Result<Expr> {
        json.get(key)
            .map_or(Ok(1.into()), |member| self.expr(member.member("exp")?))
    }

    pub fn number(&mut self, json: Json<'a>) -> Result<f64> {
        self.expr(json)?
            .as_constant()
            .ok_or_else(|| json.error("this must be constant"))
    }

    pub fn formula(&mut self, json: Json<'a>) -> Result<Formula> {
        self.budget.spend(1, json.spot())?;
        if self.depth >= DEEPEST {
            return Err(json.error(format!(
                "with its functions, this is nested more than {DEEPEST} deep"
            )));
        }
        self.depth += 1;
        let formula = with_stack(|| match *json.kind() {
            Kind::Truth(truth) => Ok(Formula::truth(truth)),
            Kind::Number(number) => Ok(Formula::local(number.into())),
            Kind::Text(_) => self.named(json),
            _ => match json.get("constant").and_then(Json::as_text) {
                Some("e") => Ok(Formula::local(consts::E.into())),
                Some("π") => Ok(Formula::local(consts::PI.into())),
                _ => self.operation(json.text_of("op")?, json),
            },
        });
        self.depth -= 1;
        // A formula is dropped by recursion, so one that is no plain expression must stay shallow.
        match formula? {
            formula @ Formula::Local { .. } => Ok(formula),
            formula => {
                let extent = formula.extent();
                self.budget.spend(extent.size, json.spot())?;
                if extent.depth < Extent::DEEPEST {
                    Ok(formula)
                } else {
                    Err(json.error("this property is nested too deep"))
                }
            }
        }
    }

    fn named(&mut self, json: Json<'a>) -> Result<Formula> {
        let name = json.text()?;
        let argument = self
            .arguments
            .iter()
            .find(|(own, _)| *own == name)
            .map(|(_, value)| value);
        let formula = match argument.or(self.assigned.get(name)) {
            Some(value) => value.clone(),
            None => match self.meaning(json)? {
                Meaning::Value(value) | Meaning::Variable(_, value) => value.clone(),
                Meaning::Transient(number, value) => {
                    let (earning, value) = (self.earnings.get(*number), value.clone());
                    self.has_read_impulse |=
                        earning.is_some_and(|earning| earning.as_constant().is_none());
                    value
                }
                &Meaning::Open(constant) => {
                    self.lacking = Some(constant);
                    return Err(json.error(lacks_value(constant)));
                }
            },
        };
        self.budget.spend(formula.extent().size, json.spot())?;
        Ok(formula)
    }

    /// Whether the operator at hand is the whole of a property.
    pub fn is_outermost(&self) -> bool {
        self.depth == 1
    }

    pub fn operand(&mut self, json: Json<'a>, key: &str) -> Result<Formula> {
        self.formula(json.member(key)?)
    }

    fn operation(&mut self, op: &str, json: Json<'a>) -> Result<Formula> {
        if let Some(&(_, op)) = OF_ONE.iter().find(|(name, _)| *name == op) {
            return Ok(self.operand(json, "exp")?.unary(op));
        } else if let Some(&(_, op)) = OF_TWO.iter().find(|(name, _)| *name == op) {
            return Ok(self
                .operand(json, "left")?
                .binary(op, self.operand(json, "right")?));
        }
        Ok(match op {
            "⇒" => self
                .operand(json, "left")?
                .unary(Unary::Not)
                .binary(Binary::Or, self.operand(json, "right")?),
            "log" => self.operand(json, "left")?.unary(Unary::Ln).binary(
                Binary::Divide,
                self.operand(json, "right")?.unary(Unary::Ln),
            ),
            "sgn" | "trc" => {
                let value = self.expr(json.member("exp")?)?;
                self.budget.spend(3 * value.len(), json.spot())?;
                let sign = value.clone().greater_than(0) - value.clone().less_than(0);
                Formula::local(if op == "sgn" {
                    sign
                } else {
                    sign * value.abs().floor()
                })
            }
            "ite" => {
                // A branch that is never taken may be the endless one of a recursion.
                let condition = self.operand(json, "if")?;
                match condition.as_constant() {
                    Some(0.0) => self.operand(json, "else")?,
                    Some(1.0) => self.operand(json, "then")?,
                    _ => {
                        condition.if_else(self.operand(json, "then")?, self.operand(json, "else")?)
                    }
                }
            }
            "call" => self.call(json)?,
            _ => match self.query {
                Some(query) => query(self, op, json)?,
                None => {
                    return Err(json.error(format!("stochnet has no operator `{op}` for a model")));
                }
            },
        })
    }

    fn call(&mut self, json: Json<'a>) -> Result<Formula> {
        let name = json.text_of("function")?;
        let local = self.local.functions.get(name).copied();
        let function = local.or(self.global.functions.get(name).copied());
        let function = function.ok_or_else(|| json.error(format!("unknown function `{name}`")))?;
        let (parameters, operands) = (function.list("parameters")?, json.list("args")?);
        if parameters.len() != operands.len() {
            return Err(json.error(format!("`{name}` takes {} arguments", parameters.len())));
        }
        let mut arguments = Vec::new();
        for (parameter, operand) in parameters.into_iter().zip(operands) {
            arguments.push((parameter.text_of("name")?, self.formula(operand)?));
        }
        // A function of the model does not see the names of the automaton that calls it.
        let hidden = local.is_none().then(|| std::mem::take(&mut self.local));
        let outer = std::mem::replace(&mut self.arguments, arguments);
        let value = self.operand(function, "body");
        self.arguments = outer;
        if let Some(hidden) = hidden {
            self.local = hidden;
        }
        value
    }
}

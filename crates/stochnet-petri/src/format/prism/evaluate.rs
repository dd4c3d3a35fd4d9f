//! Turns terms into expressions over the marking, and checks their types.
//!
//! As in PRISM, a formula is expanded before a module is renamed, so the renaming reaches into it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::is_number;
use super::syntax::{Constant, Model, Renaming, TermId, TermKind, Type};
use crate::error::{Error, Result, suggestion};
use crate::expr::{Binary, Expr};
use crate::format::commands::{DEEPEST, with_stack};
use crate::format::source::{Budget, Source, lacks_value};
use crate::net::Overrides;

#[derive(Clone)]
pub(super) struct Value {
    pub expr: Expr,
    pub kind: Type,
}

#[derive(Clone)]
pub(super) enum Meaning<'a> {
    Constant(&'a Constant<'a>),
    Formula(TermId),
    /// Its number, and its value.
    Variable(usize, Value),
}

pub(super) struct Evaluator<'a> {
    pub source: &'a Source,
    pub model: &'a Model<'a>,
    pub budget: &'a Budget,
    overrides: &'a Overrides,
    pub meanings: FxHashMap<&'a str, Meaning<'a>>,
    /// Those of the module at hand, in the order in which they apply.
    renamings: Vec<&'a Renaming<'a>>,
    constants: FxHashMap<&'a str, Value>,
    /// Under the present renamings.
    formulas: FxHashMap<&'a str, Value>,
    /// The constants and formulas that are being worked out.
    under_way: FxHashSet<&'a str>,
    depth: usize,
    /// The constant without a value that the latest error is about.
    pub lacking: Option<&'a str>,
}

impl Type {
    fn name(self) -> &'static str {
        match self {
            Self::Bool => "a bool",
            Self::Int => "an int",
            Self::Double => "a double",
        }
    }

    fn fits(self, wanted: Self) -> bool {
        self == wanted || (self, wanted) == (Self::Int, Self::Double)
    }

    /// The type that holds both, if any does.
    fn join(self, other: Self) -> Option<Self> {
        [self, other]
            .into_iter()
            .find(|&wider| self.fits(wider) && other.fits(wider))
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(
        source: &'a Source,
        model: &'a Model<'a>,
        overrides: &'a Overrides,
        budget: &'a Budget,
    ) -> Result<Self> {
        let mut evaluator = Self {
            source,
            model,
            budget,
            overrides,
            meanings: FxHashMap::default(),
            renamings: Vec::new(),
            constants: FxHashMap::default(),
            formulas: FxHashMap::default(),
            under_way: FxHashSet::default(),
            depth: 0,
            lacking: None,
        };
        for constant in &model.constants {
            evaluator.declare(constant.name, Meaning::Constant(constant))?;
        }
        for &(name, term) in &model.formulas {
            evaluator.declare(name, Meaning::Formula(term))?;
        }
        Ok(evaluator)
    }

    pub fn error(&self, token: &str, message: impl Into<String>) -> Error {
        self.source.spot_of(token).error(message)
    }

    pub fn declare(&mut self, name: &'a str, meaning: Meaning<'a>) -> Result<()> {
        match self.meanings.insert(name, meaning) {
            Some(_) => Err(self.error(name, format!("`{name}` is declared twice"))),
            None => Ok(()),
        }
    }

    pub fn enter(&mut self, renamings: &[&'a Renaming<'a>]) {
        if !(self.renamings.is_empty() && renamings.is_empty()) {
            self.formulas = FxHashMap::default();
        }
        self.renamings = renamings.into();
    }

    pub fn renamed(&self, name: &'a str) -> &'a str {
        self.renamings.iter().fold(name, |name, renaming| {
            renaming.get(name).copied().unwrap_or(name)
        })
    }

    pub fn typed(&mut self, term: TermId, wanted: Type) -> Result<Expr> {
        let value = self.value(term)?;
        self.as_type(self.model.terms[term].token, value, wanted)
    }

    fn as_type(&self, token: &str, value: Value, wanted: Type) -> Result<Expr> {
        if value.kind.fits(wanted) {
            return Ok(value.expr);
        }
        Err(self.error(
            token,
            format!(
                "this is {}, and {} is needed",
                value.kind.name(),
                wanted.name()
            ),
        ))
    }

    pub fn number(&mut self, term: TermId, wanted: Type) -> Result<f64> {
        let number = self.typed(term, wanted)?.as_constant();
        number.ok_or_else(|| self.error(self.model.terms[term].token, "this must be constant"))
    }

    fn value(&mut self, term: TermId) -> Result<Value> {
        let token = self.model.terms[term].token;
        self.budget.spend(1, self.source.spot_of(token))?;
        if self.depth >= DEEPEST {
            return Err(self.error(
                token,
                format!("with its formulas, this is nested more than {DEEPEST} deep"),
            ));
        }
        self.depth += 1;
        let value = with_stack(|| self.operation(token, &self.model.terms[term].kind));
        self.depth -= 1;
        value
    }

    fn operation(&mut self, token: &'a str, kind: &'a TermKind<'a>) -> Result<Value> {
        Ok(match kind {
            TermKind::Atom => self.atom(token)?,
            &TermKind::Not(operand) => Value {
                expr: !self.typed(operand, Type::Bool)?,
                kind: Type::Bool,
            },
            &TermKind::Negate(operand) => {
                let value = self.value(operand)?;
                Value {
                    kind: value.kind,
                    expr: -self.as_type(token, value, Type::Double)?,
                }
            }
            TermKind::Chain(first, rest) => {
                let mut left = self.value(*first)?;
                for &(token, op, right) in rest {
                    let right = self.value(right)?;
                    left = self.binary(token, left, op, right)?;
                }
                left
            }
            TermKind::Cases(cases, otherwise) => self.cases(token, cases, *otherwise)?,
            TermKind::Call(arguments) => {
                let arguments = arguments
                    .iter()
                    .map(|&argument| self.value(argument))
                    .collect::<Result<_>>()?;
                self.call(token, arguments)?
            }
        })
    }

    fn cases(
        &mut self,
        token: &str,
        cases: &[(TermId, TermId)],
        otherwise: TermId,
    ) -> Result<Value> {
        let mut all = self.value(otherwise)?;
        for &(condition, then) in cases.iter().rev() {
            let then = self.value(then)?;
            all.kind = all
                .kind
                .join(then.kind)
                .ok_or_else(|| self.error(token, "these cases have different types"))?;
            let condition = self.typed(condition, Type::Bool)?;
            // The later cases are copied, which is quick.
            self.budget
                .spend(all.expr.len() / 64, self.source.spot_of(token))?;
            all.expr = condition.if_else(then.expr, all.expr);
        }
        Ok(all)
    }

    fn binary(&self, token: &str, left: Value, op: Binary, right: Value) -> Result<Value> {
        let is_logical = matches!(op, Binary::And | Binary::Or) || token == "<=>";
        let kind = match (left.kind.join(right.kind), op) {
            (Some(Type::Bool), Binary::And | Binary::Or | Binary::Equal | Binary::NotEqual) => {
                Some(Type::Bool)
            }
            (None | Some(Type::Bool), _) | (Some(Type::Double), Binary::Remainder) => None,
            _ if is_logical => None,
            _ if op.is_comparison() => Some(Type::Bool),
            (_, Binary::Divide) => Some(Type::Double),
            (both, _) => both,
        };
        let Some(kind) = kind else {
            return Err(self.error(
                token,
                format!(
                    "`{token}` does not take {} and {}",
                    left.kind.name(),
                    right.kind.name()
                ),
            ));
        };
        Ok(Value {
            expr: left.expr.binary(op, right.expr),
            kind,
        })
    }

    fn call(&self, token: &'a str, arguments: Vec<Value>) -> Result<Value> {
        let (name, count) = (self.renamed(token), arguments.len());
        let real = |value| self.as_type(token, value, Type::Double);
        let whole = |expr| {
            Ok(Value {
                expr,
                kind: Type::Int,
            })
        };
        let mut arguments = arguments.into_iter();
        match (name, arguments.next(), arguments.next(), count) {
            ("floor", Some(a), _, 1) => whole(real(a)?.floor()),
            ("ceil", Some(a), _, 1) => whole(real(a)?.ceil()),
            ("round", Some(a), _, 1) => whole((real(a)? + 0.5).floor()),
            ("pow", Some(a), Some(b), 2) => self.binary(token, a, Binary::Pow, b),
            ("mod", Some(a), Some(b), 2) => self.binary(token, a, Binary::Remainder, b),
            ("log", Some(a), Some(b), 2) => Ok(Value {
                expr: real(a)?.ln() / real(b)?.ln(),
                kind: Type::Double,
            }),
            ("min" | "max", Some(a), Some(b), _) => {
                let op = if name == "min" {
                    Binary::Min
                } else {
                    Binary::Max
                };
                [b].into_iter()
                    .chain(arguments)
                    .try_fold(a, |a, b| self.binary(token, a, op, b))
            }
            _ => Err(self.error(
                token,
                format!("PRISM has no function `{name}` of {count} arguments"),
            )),
        }
    }

    fn atom(&mut self, token: &'a str) -> Result<Value> {
        if is_number(token) {
            let number = token
                .parse::<f64>()
                .ok()
                .filter(|number| number.is_finite());
            let number = number.ok_or_else(|| self.error(token, "this number is too large"))?;
            let kind = if token.bytes().all(|byte| byte.is_ascii_digit()) {
                Type::Int
            } else {
                Type::Double
            };
            return Ok(Value {
                expr: number.into(),
                kind,
            });
        } else if let "true" | "false" = token {
            return Ok(Value {
                expr: f64::from(token == "true").into(),
                kind: Type::Bool,
            });
        }
        let is_formula = matches!(self.meanings.get(token), Some(Meaning::Formula(_)));
        let value = self.named(
            token,
            if is_formula {
                token
            } else {
                self.renamed(token)
            },
        )?;
        self.budget
            .spend(value.expr.len(), self.source.spot_of(token))?;
        Ok(value)
    }

    /// The value of a name, which stands at a token.
    pub fn named(&mut self, token: &str, name: &'a str) -> Result<Value> {
        let meaning = match self.meanings.get(name) {
            Some(Meaning::Variable(_, value)) => return Ok(value.clone()),
            Some(meaning) => meaning.clone(),
            None => {
                return Err(self.error(
                    token,
                    format!(
                        "unknown name `{name}`{}",
                        suggestion(name, self.meanings.keys().copied())
                    ),
                ));
            }
        };
        if let Some(known) = self.constants.get(name).or(self.formulas.get(name)) {
            return Ok(known.clone());
        } else if !self.under_way.insert(name) {
            return Err(self.error(token, format!("`{name}` is defined in terms of itself")));
        }
        let value = match meaning {
            Meaning::Constant(constant) => self
                .constant(constant)
                .inspect(|value| _ = self.constants.insert(name, value.clone())),
            Meaning::Formula(term) => self
                .value(term)
                .inspect(|value| _ = self.formulas.insert(name, value.clone())),
            Meaning::Variable(_, value) => Ok(value),
        };
        self.under_way.remove(name);
        value
    }

    fn constant(&mut self, &Constant { name, kind, value }: &Constant<'a>) -> Result<Value> {
        let number = match (self.overrides.get(name), value) {
            (Some(&given), _) => given,
            (None, Some(term)) => {
                // No renaming reaches into a constant.
                let outer = (
                    std::mem::take(&mut self.renamings),
                    std::mem::take(&mut self.formulas),
                );
                let number = self.number(term, kind);
                (self.renamings, self.formulas) = outer;
                number?
            }
            (None, None) => {
                self.lacking = Some(name);
                return Err(self.error(name, lacks_value(name)));
            }
        };
        match kind {
            Type::Bool if number != 0.0 && number != 1.0 => {
                Err(self.error(name, format!("`{name}` is a bool, and cannot be {number}")))
            }
            Type::Int if number.fract() != 0.0 => {
                Err(self.error(name, format!("`{name}` is an int, and cannot be {number}")))
            }
            _ => Ok(Value {
                expr: number.into(),
                kind,
            }),
        }
    }
}

//! The operators of properties. A chain has no choices, so a minimum is the same as a maximum.

use super::expressions::{Evaluator, Meaning};
use super::json::Json;
use crate::error::Result;
use crate::expr::Expr;
use crate::property::Filter;
use crate::property::formula::{Formula, PathFormula, Period, Times};

const FILTERS: [(&str, Filter); 10] = [
    ("min", Filter::Min),
    ("max", Filter::Max),
    ("sum", Filter::Sum),
    ("avg", Filter::Average),
    ("count", Filter::Count),
    ("∀", Filter::ForAll),
    ("∃", Filter::Exists),
    ("argmin", Filter::ArgMin),
    ("argmax", Filter::ArgMax),
    ("values", Filter::State),
];
/// The bounds that only count steps or rewards.
const UNSUPPORTED: [&str; 4] = [
    "step-bounds",
    "reward-bounds",
    "step-instant",
    "reward-instants",
];
/// A reward of firings is read by recursion.
const DEEPEST_REWARD: usize = 100;

fn check_supported(json: Json<'_>) -> Result<()> {
    match UNSUPPORTED.iter().find(|key| json.get(key).is_some()) {
        Some(key) => Err(json.error(format!("\"{key}\" are not supported, only bounds on time"))),
        None => Ok(()),
    }
}

impl<'a> Evaluator<'a> {
    pub fn query(&mut self, op: &str, json: Json<'a>) -> Result<Formula> {
        check_supported(json)?;
        Ok(match op {
            "initial" => Formula::Initial,
            "deadlock" => Formula::Deadlock,
            "timelock" => Formula::truth(false),
            "filter" => self.filter(json)?,
            "Pmin" | "Pmax" => Formula::Probability(self.path(json.member("exp")?)?),
            "∀" | "∃" if json.member("exp")?.get("time-bounds").is_some() => {
                return Err(json.error("CTL has no times"));
            }
            "∀" => Formula::All(self.path(json.member("exp")?)?),
            "∃" => Formula::Exists(self.path(json.member("exp")?)?),
            "Emin" | "Emax" => self.expectation(json)?,
            "Smin" | "Smax" => self.long_run(json)?,
            "U" | "F" | "G" | "W" | "R" => return Err(json.error("LTL is not supported")),
            _ => return Err(json.error(format!("stochnet has no operator `{op}`"))),
        })
    }

    fn filter(&mut self, json: Json<'a>) -> Result<Formula> {
        let name = json.text_of("fun")?;
        let found = FILTERS.iter().find(|(known, _)| *known == name);
        let &(_, filter) =
            found.ok_or_else(|| json.error(format!("there is no filter `{name}`")))?;
        let (of, over) = (self.operand(json, "values")?, self.operand(json, "states")?);
        // There is one initial state, and that is where a property is asked anyway.
        let is_plain =
            over == Formula::Initial && matches!(filter, Filter::State | Filter::Min | Filter::Max);
        Ok(if is_plain && self.is_outermost() {
            of
        } else {
            Formula::Filter {
                filter,
                of: Box::new(of),
                over: Box::new(over),
            }
        })
    }

    fn path(&mut self, json: Json<'a>) -> Result<Box<PathFormula>> {
        check_supported(json)?;
        let mut bound = |key| {
            json.get("time-bounds")
                .and_then(|bounds| bounds.get(key))
                .map(|time| self.formula(time))
                .transpose()
        };
        let times = Times {
            from: bound("lower")?,
            to: bound("upper")?,
        };
        Ok(Box::new(match json.get("op").and_then(Json::as_text) {
            Some("U") => PathFormula::until(
                self.operand(json, "left")?,
                self.operand(json, "right")?,
                times,
            ),
            Some("F") => PathFormula::eventually(self.operand(json, "exp")?, times),
            Some("G") => PathFormula::always(self.operand(json, "exp")?, times),
            _ => {
                return Err(json.error("of the path formulas, only `U`, `F` and `G` are supported"));
            }
        }))
    }

    fn expectation(&mut self, json: Json<'a>) -> Result<Formula> {
        let kinds = json.list("accumulate")?;
        let period = match (
            json.get("time-instant"),
            json.get("reach"),
            kinds.is_empty(),
        ) {
            (Some(time), None, true) => {
                let reward = self.expr(json.member("exp")?)?;
                return Ok(Formula::Reward(
                    Box::new(Formula::local(reward)),
                    Box::new(Period::At(self.formula(time)?)),
                ));
            }
            (Some(time), None, false) => Period::UpTo(self.formula(time)?),
            (None, Some(goal), false) => Period::Until(self.formula(goal)?),
            (None, None, false) => Period::Always,
            _ => {
                return Err(json.error(
                    "a mean needs a time, or else something to accumulate, and not both a time \
                     and a goal",
                ));
            }
        };
        Ok(Formula::Reward(
            Box::new(self.accumulated(json, &kinds)?),
            Box::new(period),
        ))
    }

    fn long_run(&mut self, json: Json<'a>) -> Result<Formula> {
        let (exp, kinds) = (json.member("exp")?, json.list("accumulate")?);
        let reward = if kinds.is_empty() {
            match self.formula(exp)? {
                condition if condition.is_condition() => {
                    return Ok(Formula::LongRun(Box::new(condition)));
                }
                // As converters from PRISM mean it, what the edges assign counts too.
                _ => Formula::local(self.expr(exp)? + self.assigned_part(exp, 0)?),
            }
        } else {
            self.accumulated(json, &kinds)?
        };
        Ok(Formula::Reward(Box::new(reward), Box::new(Period::LongRun)))
    }

    /// The rate at which an expression is earned, in each of some ways.
    fn accumulated(&mut self, json: Json<'a>, kinds: &[Json<'a>]) -> Result<Formula> {
        let exp = json.member("exp")?;
        let mut rates = Vec::new();
        for kind in kinds {
            rates.push(match kind.text()? {
                "time" => self.expr(exp)?,
                "exit" => self.expr(exp)? * self.all_firings(json)?,
                "steps" => match self.unassigned(exp)?.as_constant() {
                    Some(0.0) => self.assigned_part(exp, 0)?,
                    Some(each) => each * self.all_firings(json)? + self.assigned_part(exp, 0)?,
                    None => {
                        return Err(exp.error(
                            "a reward of steps may read only constants and transient variables",
                        ));
                    }
                },
                other => return Err(kind.error(format!("`{other}` cannot be accumulated"))),
            });
        }
        Ok(Formula::local(rates.into_iter().sum()))
    }

    fn all_firings(&self, json: Json<'_>) -> Result<Expr> {
        self.budget.spend(self.total_rate.len(), json.spot())?;
        Ok(self.total_rate.clone())
    }

    /// The value with every transient variable at its initial one.
    fn unassigned(&mut self, exp: Json<'a>) -> Result<Expr> {
        self.assigned = self.initial_transients.clone();
        let value = self.expr(exp);
        self.assigned.clear();
        value
    }

    /// The rate at which the assignments of edges add to an expression, which must be linear in
    /// them.
    fn assigned_part(&mut self, exp: Json<'a>, depth: usize) -> Result<Expr> {
        self.has_read_impulse = false;
        self.expr(exp)?;
        if !self.has_read_impulse {
            return Ok(0.into());
        } else if exp.as_text().is_some()
            && let &Meaning::Transient(number, _) = self.meaning(exp)?
        {
            self.budget.spend(self.earnings[number].len(), exp.spot())?;
            return Ok(self.earnings[number].clone());
        }
        let refusal = || {
            exp.error(
                "a reward of steps must be a short sum of multiples of the variables that edges \
                 assign",
            )
        };
        let op = exp.get("op").and_then(Json::as_text);
        let op = op
            .filter(|op| ["+", "-", "*", "/"].contains(op) && depth < DEEPEST_REWARD)
            .ok_or_else(refusal)?;
        let (left, right) = (exp.member("left")?, exp.member("right")?);
        let (of_left, of_right) = (
            self.assigned_part(left, depth + 1)?,
            self.assigned_part(right, depth + 1)?,
        );
        match (op, of_left.as_constant(), of_right.as_constant()) {
            ("+", ..) => Ok(of_left + of_right),
            ("-", ..) => Ok(of_left - of_right),
            ("*", Some(0.0), _) => Ok(self.unassigned(left)? * of_right),
            ("*", _, Some(0.0)) => Ok(of_left * self.unassigned(right)?),
            ("/", _, Some(0.0)) => Ok(of_left / self.unassigned(right)?),
            _ => Err(refusal()),
        }
    }
}

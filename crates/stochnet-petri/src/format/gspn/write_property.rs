//! Writes a property as text that reads back as the same property.

use super::syntax::{FILTERS, FUNCTIONS_OF_ONE, PRECEDENCE};
use super::write::quoted;
use crate::expr::{Binary, Expr, Unary};
use crate::net::Net;
use crate::property::Property;
use crate::property::formula::{Formula, PathFormula, Period, Times};

impl Net {
    /// The definition of a declared property.
    pub(super) fn spell_property(&self, property: &Property) -> String {
        match &property.0 {
            Formula::Named(_, definition) => self.formula(definition),
            other => self.formula(other),
        }
    }

    fn formula(&self, formula: &Formula) -> String {
        match formula {
            Formula::Local { expr, is_condition } => self.local(expr, *is_condition),
            Formula::Measure(name) | Formula::Named(name, _) => quoted(name),
            Formula::Initial => quoted("init"),
            Formula::Deadlock => quoted("deadlock"),
            Formula::Unary(op, operand) => unary(*op, &self.formula(operand)),
            Formula::Chain(first, rest) => {
                let mut text = self.operand(first);
                let mut outermost = None;
                for (op, right) in rest {
                    // Only a tighter operator needs a bracket round what is before it, so a long
                    // sum stays flat.
                    let own = precedence(*op);
                    if outermost.is_some() && own > outermost {
                        text = format!("({text})");
                    }
                    text = binary(*op, &text, &self.operand(right));
                    outermost = own;
                }
                text
            }
            Formula::If(parts) => format!(
                "if({})",
                parts.each_ref().map(|part| self.formula(part)).join(", ")
            ),
            Formula::Probability(path) => format!("P=? [ {} ]", self.path(path)),
            Formula::Exists(path) => format!("E [ {} ]", self.path(path)),
            Formula::All(path) => format!("A [ {} ]", self.path(path)),
            Formula::LongRun(condition) => format!("S=? [ {} ]", self.formula(condition)),
            Formula::Reward(reward, period) => {
                let is_time =
                    reward.as_constant() == Some(1.0) && matches!(**period, Period::Until(_));
                let letter = if is_time {
                    "T".into()
                } else {
                    format!("R{{{}}}", self.reward(reward))
                };
                format!("{letter}=? [ {} ]", self.period(period))
            }
            Formula::Quantile {
                probability,
                through,
                goal,
            } => {
                let [probability, through, goal] =
                    [probability, through, goal].map(|part| self.operand(part));
                format!("quantile(t, P>={probability} [ {through} U<=t {goal} ])")
            }
            Formula::Filter { filter, of, over } => {
                let name = FILTERS
                    .iter()
                    .find(|(_, known)| known == filter)
                    .map_or("", |(name, _)| name);
                format!(
                    "filter({name}, {}, {})",
                    self.formula(of),
                    self.formula(over)
                )
            }
        }
    }

    fn local(&self, expr: &Expr, is_condition: bool) -> String {
        match expr.as_constant() {
            Some(value) if is_condition && !value.is_nan() => (value != 0.0).to_string(),
            _ if is_condition && !expr.is_condition() => format!("({}) != 0", self.spell(expr)),
            _ => self.spell(expr),
        }
    }

    /// In brackets, unless it is a number or has its own.
    fn operand(&self, formula: &Formula) -> String {
        let text = self.formula(formula);
        match formula {
            _ if formula.as_constant().is_some_and(|value| value >= 0.0) => text,
            Formula::Local { .. } | Formula::Chain(..) | Formula::Unary(..) => format!("({text})"),
            _ => text,
        }
    }

    fn path(&self, path: &PathFormula) -> String {
        match path {
            PathFormula::Next(condition) => format!("X {}", self.formula(condition)),
            PathFormula::Until {
                through,
                goal,
                times,
                is_negated,
            } => {
                let times = self.times(times);
                if *is_negated {
                    format!("G{times} {}", self.operand(&opposite(goal)))
                } else if *through == Formula::truth(true) {
                    format!("F{times} {}", self.operand(goal))
                } else {
                    format!("{} U{times} {}", self.operand(through), self.operand(goal))
                }
            }
        }
    }

    fn times(&self, times: &Times) -> String {
        match (&times.from, &times.to) {
            (None, None) => String::new(),
            (None, Some(to)) => format!("<={}", self.time(to)),
            (Some(from), None) => format!(">={}", self.time(from)),
            (Some(from), Some(to)) => format!("[{}, {}]", self.formula(from), self.formula(to)),
        }
    }

    fn time(&self, time: &Formula) -> String {
        match time.as_constant() {
            Some(_) => self.formula(time),
            None => format!("({})", self.formula(time)),
        }
    }

    fn reward(&self, reward: &Formula) -> String {
        let text = self.formula(reward);
        match (reward.as_constant(), self.places().first()) {
            // A number alone would be that of a measure.
            (Some(_), Some(place)) => format!("{text} + 0 * {}", self.spell(&place.id.tokens())),
            _ => text,
        }
    }

    fn period(&self, period: &Period) -> String {
        match period {
            Period::Until(goal) => format!("F {}", self.formula(goal)),
            Period::UpTo(time) => format!("C<={}", self.time(time)),
            Period::Always => "C".into(),
            Period::At(time) => format!("I={}", self.time(time)),
            Period::LongRun => "S".into(),
        }
    }
}

/// The condition of a `G`, from the goal that breaks it.
fn opposite(goal: &Formula) -> Formula {
    match goal {
        Formula::Unary(Unary::Not, condition) => (**condition).clone(),
        Formula::Local { expr, .. } => expr
            .without_not()
            .map_or_else(|| goal.clone().unary(Unary::Not), Formula::local),
        _ => goal.clone().unary(Unary::Not),
    }
}

fn unary(op: Unary, operand: &str) -> String {
    let function = FUNCTIONS_OF_ONE.iter().find(|(_, known)| *known == op);
    let prefix = if op == Unary::Not { "!" } else { "-" };
    format!("{}({operand})", function.map_or(prefix, |(name, _)| name))
}

/// `None` for a function.
fn precedence(op: Binary) -> Option<usize> {
    PRECEDENCE
        .iter()
        .position(|level| level.iter().any(|(_, known)| *known == op))
}

fn binary(op: Binary, left: &str, right: &str) -> String {
    match PRECEDENCE
        .concat()
        .into_iter()
        .find(|(_, known)| *known == op)
    {
        Some((symbol, _)) => format!("{left} {symbol} {right}"),
        None if op == Binary::Min => format!("min({left}, {right})"),
        None if op == Binary::Max => format!("max({left}, {right})"),
        None => format!("pow({left}, {right})"),
    }
}

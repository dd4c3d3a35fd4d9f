//! Formulas as sets of markings, and comparisons.

use std::cell::Cell;

use super::ctl::is_logical;
use super::field::Field;
use super::rewrite::{complement, mirrored};
use super::session::{Session, is_operator};
use crate::analysis::Estimate;
use crate::dd::Set;
use crate::error::Result;
use crate::petri::property::Filter;
use crate::petri::property::formula::{Binary, Formula};

impl Session {
    /// Those of the markings `wanted` in which a formula holds.
    pub fn truth(&mut self, formula: &Formula, wanted: &Set) -> Result<Set> {
        match formula {
            _ if wanted.is_empty() => Ok(wanted.clone()),
            Formula::Initial => Ok(wanted.intersection(self.graph.initial())?),
            Formula::Deadlock => Ok(wanted.intersection(self.graph.deadlocks()?)?),
            _ if is_logical(formula) => self.decided(formula, wanted),
            Formula::Chain(first, rest) if rest.len() == 1 && rest[0].0.is_comparison() => {
                let (op, right) = &rest[0];
                let compared = self.compared(first, *op, right, wanted)?;
                self.other_than_zero(&compared, wanted)
            }
            Formula::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let holds = self.truth(condition, wanted)?;
                let otherwise = self.truth(otherwise, &wanted.difference(&holds)?)?;
                Ok(self.truth(then, &holds)?.union(&otherwise)?)
            }
            Formula::Filter {
                filter: filter @ (Filter::ArgMin | Filter::ArgMax),
                of,
                over,
            } => Ok(self
                .extreme_markings(*filter, of, over)?
                .intersection(wanted)?),
            _ => {
                let field = self.field(formula, wanted)?;
                self.other_than_zero(&field, wanted)
            }
        }
    }

    fn other_than_zero(&mut self, field: &Field, wanted: &Set) -> Result<Set> {
        let (is_too_close, has_gaps) = (Cell::new(false), Cell::new(false));
        let holds = field.select(&self.graph, wanted, |value| {
            is_too_close.set(is_too_close.get() || value.relative_error() >= 1.0);
            has_gaps.set(has_gaps.get() || value.value.is_nan());
            value.value != 0.0
        })?;
        if has_gaps.get() {
            let gaps = field.select(&self.graph, wanted, |value| value.value.is_nan())?;
            self.refuse(&gaps, "a condition has no value")?;
        }
        self.is_too_close |= is_too_close.get();
        Ok(holds)
    }

    fn compared(
        &mut self,
        left: &Formula,
        op: Binary,
        right: &Formula,
        wanted: &Set,
    ) -> Result<Field> {
        let Some(bound) = right.as_constant() else {
            return match left.as_constant() {
                Some(_) => self.compared(right, mirrored(op), left, wanted),
                None => self.chain(left, &[(op, right.clone())], wanted),
            };
        };
        let graph = self.graph.clone();
        let against = |op, bound| vec![(op, Field::Constant(bound))];

        // Against a bound that no open value can reach, any value in between will do.
        let highest = if matches!(left, Formula::Reward(..)) {
            f64::INFINITY
        } else {
            1.0
        };
        if is_operator(left) && (bound <= 0.0 || bound >= highest) {
            let balance = self.balance(left)?;
            if balance.losses.is_none() {
                let values = Field::Exact(balance.gains.settled(&graph, 0.5)?);
                return values.chain(&graph, against(op, Estimate::exact(bound)));
            }
        }
        // Near 1, only the complement has digits. The bound itself has been rounded.
        if bound > 0.5
            && let Some(complement) = complement(left)
        {
            let error = if bound < 1.0 { f64::EPSILON / 2.0 } else { 0.0 };
            let bound = Estimate {
                value: 1.0 - bound,
                error,
            };
            return self
                .field(&complement, wanted)?
                .chain(&graph, against(mirrored(op), bound));
        }
        self.field(left, wanted)?
            .chain(&graph, against(op, Estimate::exact(bound)))
    }
}

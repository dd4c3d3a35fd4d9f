//! Formulas that say the same with less cancellation, and those that one pass can answer together.

use std::borrow::Cow;
use std::sync::Arc;

use crate::petri::property::Filter;
use crate::petri::property::formula::{Binary, Formula, PathFormula, Period, Times, Unary};

/// One less a probability, as a probability of its own.
pub(super) fn complement(formula: &Formula) -> Option<Formula> {
    let not = |condition: &Formula| condition.clone().unary(Unary::Not);
    Some(match formula {
        Formula::Probability(path) => Formula::Probability(Box::new(negated(path))),
        Formula::LongRun(condition) => Formula::LongRun(Box::new(not(condition))),
        Formula::Named(name, definition) => {
            Formula::Named(name.clone(), Arc::new(complement(definition)?))
        }
        Formula::Filter { filter, of, over } => {
            let filter = match filter {
                Filter::Min => Filter::Max,
                Filter::Max => Filter::Min,
                Filter::Average | Filter::State | Filter::First | Filter::Steady => *filter,
                _ => return None,
            };
            Formula::Filter {
                filter,
                of: Box::new(complement(of)?),
                over: over.clone(),
            }
        }
        _ => return None,
    })
}

pub(super) fn negated(path: &PathFormula) -> PathFormula {
    let mut path = path.clone();
    match &mut path {
        PathFormula::Next(goal) => *goal = goal.clone().unary(Unary::Not),
        PathFormula::Until { is_negated, .. } => *is_negated = !*is_negated,
    }
    path
}

/// The operands of a chain, where `1 - P` at its head has become the complement.
pub(super) fn without_subtraction<'a>(
    first: &'a Formula,
    rest: &'a [(Binary, Formula)],
) -> (Cow<'a, Formula>, &'a [(Binary, Formula)]) {
    if first.as_constant() == Some(1.0)
        && let Some(((Binary::Subtract, probability), rest)) = rest.split_first()
        && let Some(complement) = complement(probability)
    {
        return (Cow::Owned(complement), rest);
    }
    (Cow::Borrowed(first), rest)
}

/// The comparison with its sides exchanged.
pub(super) fn mirrored(op: Binary) -> Binary {
    match op {
        Binary::Less => Binary::Greater,
        Binary::LessOrEqual => Binary::GreaterOrEqual,
        Binary::Greater => Binary::Less,
        Binary::GreaterOrEqual => Binary::LessOrEqual,
        other => other,
    }
}

/// An operator with one constant time, as that time and the operator without it.
pub(super) fn without_time(formula: &Formula) -> Option<(f64, Formula)> {
    let blank = || Formula::truth(true);
    let (time, rest) = match formula {
        Formula::Probability(path) => {
            let PathFormula::Until {
                through,
                goal,
                times,
                ..
            } = &**path
            else {
                return None;
            };
            let (time, from) = match (&times.from, &times.to) {
                (None, Some(to)) => (to, None),
                (Some(from), Some(to)) if from == to => (to, Some(blank())),
                _ => return None,
            };
            let path = PathFormula::until(through.clone(), goal.clone(), Times { from, to: None });
            (time, Formula::Probability(Box::new(path)))
        }
        Formula::Reward(reward, period) => match &**period {
            Period::At(time) | Period::UpTo(time) => (time, (**reward).clone()),
            _ => return None,
        },
        _ => return None,
    };
    Some((
        time.as_constant()
            .filter(|time| time.is_finite() && *time > 0.0)?,
        rest,
    ))
}

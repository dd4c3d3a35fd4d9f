//! The tree of a property. It is public for the model checker, and but for [`Filter`] no part of
//! the API.

#![allow(missing_docs)]

use std::sync::Arc;

use crate::expr::Expr;
pub use crate::expr::{Binary, Unary};

/// Something that has a value in each tangible marking.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    /// An expression over the marking alone.
    Local {
        expr: Expr,
        is_condition: bool,
    },
    /// The reward of the measure with this name.
    Measure(String),
    Initial,
    Deadlock,
    Unary(Unary, Box<Formula>),
    /// Operations that are applied from left to right. Being flat, a long sum takes no stack.
    Chain(Box<Formula>, Vec<(Binary, Formula)>),
    If(Box<[Formula; 3]>),
    Probability(Box<PathFormula>),
    /// The long-run probability of a condition.
    LongRun(Box<Formula>),
    /// The reward is `Local` or a `Measure`.
    Reward(Box<Formula>, Box<Period>),
    /// The least time by which `through U goal` has this probability.
    Quantile {
        probability: Box<Formula>,
        through: Box<Formula>,
        goal: Box<Formula>,
    },
    Exists(Box<PathFormula>),
    All(Box<PathFormula>),
    /// One value, from those of a formula in the markings that meet a condition.
    Filter {
        filter: Filter,
        of: Box<Formula>,
        over: Box<Formula>,
    },
    /// The result of a declared property, which is the same in all markings.
    Named(String, Arc<Formula>),
}

#[derive(Clone, Debug, PartialEq)]
#[allow(clippy::large_enum_variant)]
pub enum PathFormula {
    Next(Formula),
    /// `G a` is the negation of `true U !a`.
    Until {
        through: Formula,
        goal: Formula,
        times: Times,
        is_negated: bool,
    },
}

/// From 0 and for ever, unless it says otherwise.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Times {
    pub from: Option<Formula>,
    pub to: Option<Formula>,
}

/// When a reward is earned.
#[derive(Clone, Debug, PartialEq)]
pub enum Period {
    Until(Formula),
    UpTo(Formula),
    Always,
    At(Formula),
    LongRun,
}

/// A way to make one result of the values in many markings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// The least value.
    Min,
    /// The greatest value.
    Max,
    /// Both of those. Nothing can be computed from the pair.
    Range,
    /// The condition that holds in the markings with the least value.
    ArgMin,
    /// The condition that holds in the markings with the greatest value.
    ArgMax,
    /// The mean, with equal weights.
    Average,
    /// The sum.
    Sum,
    /// The number of markings in which a condition holds.
    Count,
    /// Whether it holds in all.
    ForAll,
    /// Whether it holds in any.
    Exists,
    /// The value in the only marking.
    State,
    /// The value in the first marking, when they are sorted by the tokens of the places as
    /// declared.
    First,
    /// Leaves the property as it is, and lists its values other than 0 in notes.
    Print,
    /// The same, with the zeros.
    PrintAll,
    /// The result if the start is drawn from the steady state, given the condition.
    Steady,
}

impl Formula {
    pub fn truth(value: bool) -> Self {
        Self::Local {
            expr: f64::from(value).into(),
            is_condition: true,
        }
    }

    pub fn local(expr: Expr) -> Self {
        Self::Local {
            is_condition: expr.is_condition(),
            expr,
        }
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self {
            Self::Local { expr, .. } => expr.as_constant(),
            _ => None,
        }
    }

    pub fn is_condition(&self) -> bool {
        match self {
            Self::Local { is_condition, .. } => *is_condition,
            Self::Initial | Self::Deadlock | Self::Exists(_) | Self::All(_) => true,
            Self::Unary(op, _) => *op == Unary::Not,
            Self::Chain(first, rest) => rest
                .last()
                .map_or_else(|| first.is_condition(), |(op, _)| op.gives_truth()),
            Self::If(parts) => parts[1].is_condition() && parts[2].is_condition(),
            Self::Filter { filter, of, .. } => match filter {
                Filter::ForAll | Filter::Exists | Filter::ArgMin | Filter::ArgMax => true,
                Filter::State | Filter::First | Filter::Print | Filter::PrintAll => {
                    of.is_condition()
                }
                _ => false,
            },
            Self::Named(_, formula) => formula.is_condition(),
            _ => false,
        }
    }

    /// Applies an operation. What is local stays one expression.
    pub fn unary(self, op: Unary) -> Self {
        match self {
            Self::Local { expr, .. } => Self::Local {
                expr: expr.unary(op),
                is_condition: op == Unary::Not,
            },
            other => Self::Unary(op, Box::new(other)),
        }
    }

    pub fn binary(self, op: Binary, other: Self) -> Self {
        match (self, other) {
            (Self::Local { expr, .. }, Self::Local { expr: other, .. }) => Self::Local {
                expr: expr.binary(op, other),
                is_condition: op.gives_truth(),
            },
            (Self::Chain(first, mut rest), other)
                if rest
                    .iter()
                    .last()
                    .is_some_and(|(last, _)| are_alike(*last, op)) =>
            {
                rest.push((op, other));
                Self::Chain(first, rest)
            }
            (first, other) => Self::Chain(Box::new(first), vec![(op, other)]),
        }
    }

    pub fn if_else(self, then: Self, otherwise: Self) -> Self {
        let is_condition = then.is_condition() && otherwise.is_condition();
        match [self, then, otherwise] {
            [
                Self::Local { expr, .. },
                Self::Local { expr: then, .. },
                Self::Local {
                    expr: otherwise, ..
                },
            ] => Self::Local {
                expr: expr.if_else(then, otherwise),
                is_condition,
            },
            parts => Self::If(Box::new(parts)),
        }
    }

    /// The formulas directly beneath this one.
    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Local { .. } | Self::Measure(_) | Self::Initial | Self::Deadlock => Vec::new(),
            Self::Unary(_, only) | Self::LongRun(only) => vec![only],
            Self::Named(_, only) => vec![only],
            Self::Chain(first, rest) => [&**first]
                .into_iter()
                .chain(rest.iter().map(|(_, operand)| operand))
                .collect(),
            Self::If(parts) => parts.iter().collect(),
            Self::Probability(path) | Self::Exists(path) | Self::All(path) => match &**path {
                PathFormula::Next(only) => vec![only],
                PathFormula::Until {
                    through,
                    goal,
                    times,
                    ..
                } => [through, goal]
                    .into_iter()
                    .chain(&times.from)
                    .chain(&times.to)
                    .collect(),
            },
            Self::Reward(reward, period) => match &**period {
                Period::Until(other) | Period::UpTo(other) | Period::At(other) => {
                    vec![reward, other]
                }
                Period::Always | Period::LongRun => vec![reward],
            },
            Self::Quantile {
                probability,
                through,
                goal,
            } => vec![probability, through, goal],
            Self::Filter { of, over, .. } => vec![of, over],
        }
    }

    /// The operations in the formula, and how deep they are nested.
    pub fn extent(&self) -> Extent {
        let mut extent = Extent { size: 0, depth: 0 };
        let mut stack = vec![(self, 1)];
        while let Some((formula, depth)) = stack.pop() {
            extent.size += if let Self::Local { expr, .. } = formula {
                expr.len()
            } else {
                1
            };
            extent.depth = extent.depth.max(depth);
            stack.extend(
                formula
                    .children()
                    .into_iter()
                    .map(|child| (child, depth + 1)),
            );
        }
        extent
    }
}

/// A chain has only `&&`, only `||`, one comparison, or only arithmetic.
fn are_alike(earlier: Binary, later: Binary) -> bool {
    match earlier {
        Binary::And | Binary::Or => later == earlier,
        _ => !earlier.gives_truth() && !later.gives_truth(),
    }
}

#[derive(Clone, Copy)]
pub struct Extent {
    pub size: usize,
    pub depth: usize,
}

impl Extent {
    /// Formulas are evaluated by recursion, so nesting is limited to what any stack can take.
    pub const DEEPEST: usize = 200;
}

impl PathFormula {
    pub fn until(through: Formula, goal: Formula, times: Times) -> Self {
        Self::Until {
            through,
            goal,
            times,
            is_negated: false,
        }
    }

    pub fn eventually(goal: Formula, times: Times) -> Self {
        Self::until(Formula::truth(true), goal, times)
    }

    pub fn always(condition: Formula, times: Times) -> Self {
        let goal = condition.unary(Unary::Not);
        Self::Until {
            through: Formula::truth(true),
            goal,
            times,
            is_negated: true,
        }
    }
}

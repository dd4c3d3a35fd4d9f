//! A condition as a box of token counts, and what is left of it. The box becomes plain arcs, which
//! need no table, and tells which commands exclude each other.

use std::collections::BTreeMap;

use super::state::State;
use crate::error::Result;
use crate::expr::{Binary, Expr, Interval, Leaf, Node, Unary, View};
use crate::format::source::Spot;
use crate::id::PlaceId;

/// Below this, sums and products of whole numbers are taken to be exact.
const LARGEST_TERM: f64 = 1e12;

#[derive(Clone, Default)]
pub(super) struct Guard {
    /// The fewest and the most tokens.
    pub ranges: BTreeMap<PlaceId, (u32, u32)>,
    pub rest: Vec<Expr>,
}

/// `factor * #place + constant`, in whole numbers.
#[derive(Clone, Copy)]
pub(super) struct Affine {
    pub place: Option<PlaceId>,
    pub factor: f64,
    pub constant: f64,
}

impl Affine {
    pub fn of(expr: &Expr, state: &State<'_>) -> Option<Self> {
        let constant = |constant| Self {
            place: None,
            factor: 0.0,
            constant,
        };
        expr.fold(|node: Node<Option<Self>>| {
            let form = match node {
                Node::Leaf(Leaf::Number(number)) => constant(number),
                Node::Leaf(Leaf::Tokens(place)) => match state.limits(place) {
                    (fewest, most) if fewest == most => constant(fewest.into()),
                    _ => Self {
                        place: Some(place),
                        factor: 1.0,
                        constant: 0.0,
                    },
                },
                Node::Unary(Unary::Negate, a) => constant(0.0).plus(-1.0, a?)?,
                Node::Binary(Binary::Add, a, b) => a?.plus(1.0, b?)?,
                Node::Binary(Binary::Subtract, a, b) => a?.plus(-1.0, b?)?,
                _ => return None,
            };
            (form.constant.fract() == 0.0 && form.constant.abs() < LARGEST_TERM).then_some(form)
        })
    }

    fn plus(self, sign: f64, other: Self) -> Option<Self> {
        let are_alike = self
            .place
            .zip(other.place)
            .is_none_or(|(own, other)| own == other);
        are_alike.then(|| Self {
            place: self.place.or(other.place),
            factor: self.factor + sign * other.factor,
            constant: self.constant + sign * other.constant,
        })
    }
}

/// A condition that is `#place op number`, or the negation of that.
struct Literal {
    place: PlaceId,
    op: Binary,
    number: f64,
    is_negated: bool,
}

impl Literal {
    fn of(mut view: View<'_>, state: &State<'_>) -> Option<Self> {
        let mut is_negated = false;
        loop {
            let (op, left, right) = match view.node() {
                Node::Unary(Unary::Not, operand) => {
                    (view, is_negated) = (operand, !is_negated);
                    continue;
                }
                Node::Binary(op, left, right) if op.is_comparison() => (op, left, right.to_expr()),
                _ => return None,
            };
            // `b = true`, where `b` is a comparison itself.
            if let (Node::Binary(inner, ..), Binary::Equal, Some(truth @ (0.0 | 1.0))) =
                (left.node(), op, right.as_constant())
                && inner.is_comparison()
            {
                (view, is_negated) = (left, is_negated != (truth == 0.0));
                continue;
            }
            let Affine {
                place,
                factor,
                constant,
            } = Affine::of(&(left.to_expr() - right), state)?;
            let op = match (factor, op) {
                (1.0, _) | (-1.0, Binary::Equal | Binary::NotEqual) => op,
                (-1.0, Binary::Less) => Binary::Greater,
                (-1.0, Binary::LessOrEqual) => Binary::GreaterOrEqual,
                (-1.0, Binary::Greater) => Binary::Less,
                (-1.0, _) => Binary::LessOrEqual,
                _ => return None,
            };
            return Some(Self {
                place: place?,
                op,
                number: -constant * factor,
                is_negated,
            });
        }
    }

    /// The part of a range in which it holds, unless that has a hole.
    fn within(&self, (fewest, most): (u32, u32)) -> Option<(f64, f64)> {
        let (low, high, number) = (f64::from(fewest), f64::from(most), self.number);
        let (from, to) = match (self.op, self.is_negated) {
            (Binary::Equal, false) | (Binary::NotEqual, true) => (number, number),
            (Binary::Less, false) | (Binary::GreaterOrEqual, true) => (low, number - 1.0),
            (Binary::LessOrEqual, false) | (Binary::Greater, true) => (low, number),
            (Binary::Greater, false) | (Binary::LessOrEqual, true) => (number + 1.0, high),
            (Binary::GreaterOrEqual, false) | (Binary::Less, true) => (number, high),
            _ if number <= low => (number + 1.0, high),
            _ if number >= high => (low, number - 1.0),
            _ => return None,
        };
        Some((from.max(low), to.min(high)))
    }
}

impl Guard {
    /// `None` if it is plain that the condition never holds.
    pub fn new(condition: &Expr, state: &State<'_>) -> Option<Self> {
        let mut guard = Self::default();
        let mut rest = Vec::new();
        for conjunct in condition.view().conjuncts() {
            let narrowed = Literal::of(conjunct, state).and_then(|literal| {
                Some((
                    literal.place,
                    literal.within(guard.range(literal.place, state))?,
                ))
            });
            match narrowed {
                Some((_, (from, to))) if from > to => return None,
                Some((place, (from, to))) => {
                    _ = guard.ranges.insert(place, (from as u32, to as u32))
                }
                None => rest.push(conjunct.to_expr()),
            }
        }
        guard.with_rest(rest, state)
    }

    /// Adds the conditions that the box does not decide.
    fn with_rest(mut self, conditions: Vec<Expr>, state: &State<'_>) -> Option<Self> {
        for condition in conditions {
            match self.interval(&condition, state).and_then(Interval::truth) {
                Some(false) => return None,
                Some(true) => {}
                None => self.rest.push(condition),
            }
        }
        Some(self)
    }

    pub fn range(&self, place: PlaceId, state: &State<'_>) -> (u32, u32) {
        self.ranges
            .get(&place)
            .copied()
            .unwrap_or_else(|| state.limits(place))
    }

    /// Holds every value that an expression takes where the guard holds.
    pub fn interval(&self, expr: &Expr, state: &State<'_>) -> Option<Interval> {
        expr.range(|place| {
            let (fewest, most) = self.range(place, state);
            Interval::tokens(fewest, most)
        })
    }

    /// An expression with the token counts put in that the guard fixes.
    pub fn simplify(&self, expr: &Expr, state: &State<'_>) -> Expr {
        expr.substitute(|leaf| match leaf {
            Leaf::Tokens(place) => match self.range(place, state) {
                (fewest, most) if fewest == most => fewest.into(),
                _ => leaf.into(),
            },
            other => other.into(),
        })
    }

    pub fn and(&self, other: &Self, state: &State<'_>) -> Option<Self> {
        let mut both = Self {
            ranges: self.ranges.clone(),
            rest: Vec::new(),
        };
        for (&place, &(fewest, most)) in &other.ranges {
            let own = both.range(place, state);
            let range = (own.0.max(fewest), own.1.min(most));
            if range.0 > range.1 {
                return None;
            }
            both.ranges.insert(place, range);
        }
        both.with_rest([&self.rest[..], &other.rest].concat(), state)
    }

    /// Whether the boxes alone show that the two never hold at once.
    pub fn excludes(&self, other: &Self) -> bool {
        let is_apart = |(place, own): (&PlaceId, &(u32, u32))| {
            other
                .ranges
                .get(place)
                .is_some_and(|other| own.1 < other.0 || other.1 < own.0)
        };
        self.ranges.iter().any(is_apart)
    }

    pub fn to_expr(&self, state: &State<'_>) -> Expr {
        let mut conditions = Vec::new();
        for (&place, &(fewest, most)) in &self.ranges {
            let limits = state.limits(place);
            conditions.extend((fewest > limits.0).then(|| place.tokens().at_least(fewest)));
            conditions.extend((most < limits.1).then(|| place.tokens().at_most(most)));
        }
        conditions.extend(self.rest.iter().cloned());
        conditions.into_iter().reduce(Expr::and).unwrap_or(1.into())
    }
}

impl State<'_> {
    /// Starts some variables at the only values that a condition allows them.
    pub fn start_where(&mut self, spot: Spot<'_>, condition: &Expr, open: &[usize]) -> Result<()> {
        let none = || spot.error("no state meets the condition on the initial state");
        let guard = Guard::new(condition, self).ok_or_else(none)?;
        for &number in open {
            let Some(value) = guard.simplify(&self.value(number), self).as_constant() else {
                return Err(spot.error(format!(
                    "stochnet needs one initial state, and `{}` is not given one value there",
                    self.variables[number].name
                )));
            };
            self.start_at(spot, number, value)?;
        }
        if self.at_start(condition) == Some(1.0) {
            Ok(())
        } else {
            Err(none())
        }
    }
}

//! Interval arithmetic, to show that something holds in all of a box of markings without visiting
//! them.
//!
//! Invariant: an interval is finite and holds every value that the expression takes in the box.
//! Where that cannot be promised, the result is `None`. Rounding is monotonic, so evaluating at the
//! ends needs no outward rounding.

use super::{Binary, Expr, Leaf, Node, Unary};
use crate::id::PlaceId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub fn tokens(low: u32, high: u32) -> Self {
        Self {
            low: low.into(),
            high: high.into(),
        }
    }

    fn hull(values: &[f64]) -> Option<Self> {
        let mut hull = Self {
            low: f64::INFINITY,
            high: f64::NEG_INFINITY,
        };
        for &value in values {
            if !value.is_finite() {
                return None;
            }
            hull.low = hull.low.min(value);
            hull.high = hull.high.max(value);
        }
        Some(hull)
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    /// Whether the values are all true or all false.
    pub fn truth(self) -> Option<bool> {
        if self.low > 0.0 || self.high < 0.0 {
            Some(true)
        } else {
            self.is_point().then_some(false)
        }
    }

    fn from_truth(truth: Option<bool>) -> Self {
        match truth {
            Some(true) => Self::tokens(1, 1),
            Some(false) => Self::tokens(0, 0),
            None => Self::tokens(0, 1),
        }
    }
}

impl Expr {
    pub(crate) fn range(&self, tokens: impl Fn(PlaceId) -> Interval) -> Option<Interval> {
        self.range_over(tokens, |_| None)
    }

    /// The same where parameters have ranges too.
    pub(crate) fn range_over(
        &self,
        tokens: impl Fn(PlaceId) -> Interval,
        params: impl Fn(u32) -> Option<Interval>,
    ) -> Option<Interval> {
        self.fold(|node: Node<Option<Interval>>| match node {
            Node::Leaf(Leaf::Number(value)) => Interval::hull(&[value]),
            Node::Leaf(Leaf::Tokens(place)) => Some(tokens(place)),
            Node::Leaf(Leaf::Param(param)) => params(param),
            Node::Leaf(Leaf::Rate(_)) => None,
            Node::Unary(op, a) => unary(op, a?),
            Node::Binary(op @ (Binary::And | Binary::Or), a, b) => logical(op == Binary::Or, a, b),
            Node::Binary(op, a, b) => binary(op, a?, b?),
            Node::If(condition, a, b) => match condition?.truth() {
                Some(true) => a,
                Some(false) => b,
                None => Interval::hull(&[a?.low, a?.high, b?.low, b?.high]),
            },
        })
    }
}

fn unary(op: Unary, a: Interval) -> Option<Interval> {
    match op {
        Unary::Not => Some(Interval::from_truth(a.truth().map(|truth| !truth))),
        Unary::Abs if a.truth().is_none() => Interval::hull(&[0.0, a.low.abs(), a.high.abs()]),
        Unary::Multiplicity if !a.is_point() => None,
        _ => Interval::hull(&[op.apply(a.low), op.apply(a.high)]),
    }
}

/// `decisive` is the truth value with which one operand settles the result.
fn logical(decisive: bool, a: Option<Interval>, b: Option<Interval>) -> Option<Interval> {
    if [a, b]
        .iter()
        .any(|operand| operand.and_then(Interval::truth) == Some(decisive))
    {
        return Some(Interval::from_truth(Some(decisive)));
    }
    Some(Interval::from_truth(a?.truth().and(b?.truth())))
}

fn binary(op: Binary, a: Interval, b: Interval) -> Option<Interval> {
    let corners = || {
        Interval::hull(
            &[
                (a.low, b.low),
                (a.low, b.high),
                (a.high, b.low),
                (a.high, b.high),
            ]
            .map(|(a, b)| op.apply(a, b)),
        )
    };
    match op {
        _ if a.is_point() && b.is_point() => corners(),
        Binary::Equal | Binary::NotEqual if a.low <= b.high && b.low <= a.high => {
            Some(Interval::from_truth(None))
        }
        Binary::Divide | Binary::Remainder if b.truth() != Some(true) => None,
        Binary::Remainder => Interval::hull(&[0.0, b.low.abs(), b.high.abs()]),
        Binary::Pow if a.low <= 0.0 && (a.low < 0.0 || b.low <= 0.0) => None,
        // What is left is monotonic in each operand.
        _ => corners(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::marking::Marking;

    fn expression() -> impl Strategy<Value = Expr> {
        use {Binary::*, Unary::*};
        let leaf = prop_oneof![
            (-4..6).prop_map(|n| Expr::from(f64::from(n) / 2.0)),
            (0..2u32).prop_map(|p| PlaceId::new(p as usize, "").tokens())
        ];
        let unary = prop::sample::select(&[
            Negate,
            Not,
            Floor,
            Ceil,
            Abs,
            Exp,
            Ln,
            Log10,
            Sqrt,
            Multiplicity,
            Intensity,
        ]);
        let binary = prop::sample::select(&[
            Or,
            And,
            Equal,
            NotEqual,
            Less,
            LessOrEqual,
            Greater,
            GreaterOrEqual,
            Add,
            Subtract,
            Multiply,
            Divide,
            Remainder,
            Min,
            Max,
            Pow,
        ]);
        leaf.prop_recursive(3, 12, 3, move |inner| {
            prop_oneof![
                2 => (inner.clone(), unary.clone()).prop_map(|(a, op)| a.unary(op)),
                5 => (inner.clone(), binary.clone(), inner.clone())
                    .prop_map(|(a, op, b)| a.binary(op, b)),
                1 => (inner.clone(), inner.clone(), inner).prop_map(|(c, a, b)| c.if_else(a, b)),
            ]
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_range_holds_every_value(
            expr in expression(),
            low in [0..3u32, 0..3u32],
            width in [0..4u32, 0..4u32],
        ) {
            if let Some(range) =
                expr.range(|p| Interval::tokens(low[p.index()], low[p.index()] + width[p.index()]))
            {
                for (a, b) in (0..=width[0]).flat_map(|a| (0..=width[1]).map(move |b| (a, b))) {
                    let value = expr.at(&Marking::from(vec![low[0] + a, low[1] + b]));
                    prop_assert!(
                        range.low <= value && value <= range.high,
                        "{value} is outside {range:?}"
                    );
                }
            }
        }
    }
}

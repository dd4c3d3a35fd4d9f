//! Boolean matrices over states.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds, RangeInclusive};

use super::{Function, Matrix, Relation};
use crate::error::{Error, Result};
use crate::forest::{Forest, reduce_in_pairs};
use crate::ops::{Pointwise, Semiring};
use crate::store::{Band, Level, NodeId, ONE, Store, ZERO};

/// An amount of this size leads out of `u32` from every value, as any larger one does.
const LARGEST_AMOUNT: i64 = 1 << 32;
/// An assignment takes an edge for each value that it accepts.
const MOST_ASSIGNED_VALUES: i64 = 1 << 16;

/// What an event asks of one variable and does to it. See [`Forest::shift`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shift {
    variable: usize,
    first: i64,
    last: i64,
    by: i64,
    /// A value to assign, instead of adding.
    to: Option<u32>,
}

impl Shift {
    /// Accepts any value of `variable`, and leaves it unchanged.
    pub fn new(variable: usize) -> Self {
        Self {
            variable,
            first: 0,
            last: u32::MAX.into(),
            by: 0,
            to: None,
        }
    }

    /// Accepts only the given values.
    #[must_use]
    pub fn when(self, values: impl RangeBounds<u32>) -> Self {
        let first = match values.start_bound() {
            Bound::Included(&value) => i64::from(value),
            Bound::Excluded(&value) => i64::from(value) + 1,
            Bound::Unbounded => 0,
        };
        let last = match values.end_bound() {
            Bound::Included(&value) => i64::from(value),
            Bound::Excluded(&value) => i64::from(value) - 1,
            Bound::Unbounded => i64::from(u32::MAX),
        };
        Self {
            first,
            last,
            ..self
        }
    }

    /// Adds `amount`. Values for which the sum is no `u32` are not accepted.
    #[must_use]
    pub fn by(self, amount: i64) -> Self {
        Self {
            by: amount.clamp(-LARGEST_AMOUNT, LARGEST_AMOUNT),
            to: None,
            ..self
        }
    }

    /// Assigns `value`. At most 65,536 values may be [accepted](Self::when), since each gets an
    /// edge of its own.
    #[must_use]
    pub fn to(self, value: u32) -> Self {
        Self {
            by: 0,
            to: Some(value),
            ..self
        }
    }

    fn bands(&self, child: NodeId) -> Vec<Band> {
        // Only the values whose result is a `u32`.
        let first = self.first.max(-self.by);
        let last = self.last.min(i64::from(u32::MAX) - self.by);
        if first > last {
            return Vec::new();
        }
        match self.to {
            Some(to) => (first..=last)
                .map(|row| Band::entry(row as u32, to, child))
                .collect(),
            None => vec![Band {
                first: first as u32,
                last: last as u32,
                to: (first + self.by) as u32,
                child,
            }],
        }
    }
}

impl Forest {
    /// The relation that holds nowhere.
    pub fn empty_relation(&self) -> Result<Relation> {
        self.make(|_| Ok(ZERO)).map(Relation)
    }

    /// The union of any number of relations.
    pub fn union_of(&self, relations: impl IntoIterator<Item = Relation>) -> Result<Relation> {
        match reduce_in_pairs(relations, Relation::union)? {
            Some(union) => Ok(union),
            None => self.empty_relation(),
        }
    }

    /// The relation that makes all the given shifts at once. With none, it is the identity.
    pub fn shift(&self, shifts: &[Shift]) -> Result<Relation> {
        let mut by_level: Vec<(Level, Shift)> = Vec::with_capacity(shifts.len());
        for &shift in shifts {
            by_level.push((self.level_of(shift.variable)?, shift));
        }
        by_level.sort_by_key(|&(level, _)| level);
        for pair in by_level.windows(2) {
            if let [(lower, shift), (upper, _)] = pair
                && lower == upper
            {
                return Err(Error::RepeatedVariable(shift.variable));
            }
        }
        for (_, shift) in &by_level {
            if shift.to.is_some() && shift.last - shift.first >= MOST_ASSIGNED_VALUES {
                return Err(Error::AssignmentTooWide(shift.variable));
            }
        }
        let chain = |store: &mut Store| {
            let mut node = ONE;
            for (level, shift) in &by_level {
                node = store.assemble_disjoint(*level, shift.bands(node))?;
            }
            Ok(node)
        };
        self.make(chain).map(Relation)
    }
}

impl Relation {
    /// The forest that this relation belongs to.
    pub fn forest(&self) -> &Forest {
        &self.0.forest
    }

    /// Whether the relation holds nowhere.
    pub fn is_empty(&self) -> bool {
        self.0.node() == ZERO
    }

    /// Whether the relation leads from one state to the other.
    pub fn contains(&self, from: &[u32], to: &[u32]) -> Result<bool> {
        Ok(self.to_matrix().get(from, to)? != 0.0)
    }

    /// The pairs in either relation: the Boolean sum.
    pub fn union(&self, other: &Self) -> Result<Self> {
        self.pointwise(Pointwise::Or, other)
    }

    /// The pairs in both relations.
    pub fn intersection(&self, other: &Self) -> Result<Self> {
        self.pointwise(Pointwise::Times, other)
    }

    /// The pairs in this relation but not in `other`.
    pub fn difference(&self, other: &Self) -> Result<Self> {
        self.pointwise(Pointwise::AndNot, other)
    }

    /// A step of this relation followed by a step of `next`: the Boolean product.
    pub fn then(&self, next: &Self) -> Result<Self> {
        self.0
            .binary(&next.0, |store, a, b| {
                store.product(Semiring::Boolean, a, b)
            })
            .map(Self)
    }

    /// For each variable that the relation tests or changes, a range that holds every amount by
    /// which it changes that variable.
    pub fn changes(&self) -> Result<BTreeMap<usize, RangeInclusive<i64>>> {
        let root = self.forest().own(&self.0)?;
        self.forest().enter(|store| {
            let mut changes = BTreeMap::<usize, RangeInclusive<i64>>::new();
            let mut skipped = Vec::new();
            let variable_of = |node| (store.levels - store.level(node)) as usize;
            for node in store
                .bottom_up(root)
                .into_iter()
                .filter(|&node| store.level(node) > 0)
            {
                for band in store.bands(node, store.level(node)) {
                    let shift = band.shift();
                    let range = changes.entry(variable_of(node)).or_insert(shift..=shift);
                    *range = shift.min(*range.start())..=shift.max(*range.end());
                    skipped.push(variable_of(node) + 1..variable_of(band.child));
                }
            }
            // A path that skips a variable leaves it as it is.
            for variables in skipped {
                for (_, range) in changes.range_mut(variables) {
                    *range = 0.min(*range.start())..=0.max(*range.end());
                }
            }
            changes
        })
    }

    /// The relation that leads the other way.
    pub fn transpose(&self) -> Result<Self> {
        self.0.unary(Store::transpose).map(Self)
    }

    /// The diagonal relation of the states that have a successor.
    pub fn rows(&self) -> Result<Self> {
        self.0
            .unary(|store, node| store.row_sums(Semiring::Boolean, node))
            .map(Self)
    }

    /// The diagonal relation of the states that have no successor. This also negates a condition.
    pub fn empty_rows(&self) -> Result<Self> {
        self.0.unary(Store::empty_rows).map(Self)
    }

    /// The function that is 1 in the states that have a successor, and 0 elsewhere.
    pub fn indicator(&self) -> Result<Function> {
        Ok(Function(self.rows()?.0))
    }

    /// The matrix that is 1 where the relation holds.
    pub fn to_matrix(&self) -> Matrix {
        Matrix(self.0.clone())
    }

    /// The number of nodes in the diagram.
    pub fn node_count(&self) -> Result<usize> {
        self.0.node_count()
    }

    /// The number of edges in the diagram, which is what operations on it cost.
    pub fn edge_count(&self) -> Result<usize> {
        self.forest().enter(|store| store.edge_count(self.0.node()))
    }

    fn pointwise(&self, op: Pointwise<'_>, other: &Self) -> Result<Self> {
        self.0
            .binary(&other.0, |store, a, b| store.pointwise(op, a, b))
            .map(Self)
    }
}

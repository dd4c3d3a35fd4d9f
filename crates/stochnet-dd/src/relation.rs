//! Boolean matrices over states.

use std::ops::{Bound, RangeBounds};

use crate::forest::{Handle, reduce_in_pairs};
use crate::ops::{Pointwise, Semiring};
use crate::store::{Band, Level, ONE, Store, ZERO};
use crate::{Error, Forest, Function, Matrix, Result};

/// A relation between states, held as a Boolean matrix diagram. Cloning and comparing take constant time.
///
/// A relation leaves alone the variables that it does not mention, and stores nothing for them. It may hold for
/// every value of a variable, so it need not be rebuilt when a set reaches new values.
///
/// A *diagonal* relation leads only from states to themselves. It stands for a condition on states.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Relation(pub(crate) Handle);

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
        Self { variable, first: 0, last: u32::MAX.into(), by: 0, to: None }
    }

    /// Accepts only the given values.
    #[must_use]
    pub fn when(self, values: impl RangeBounds<u32>) -> Self {
        let end = |bound: Bound<&u32>, inwards: i64, otherwise: u32| match bound {
            Bound::Included(&value) => i64::from(value),
            Bound::Excluded(&value) => i64::from(value) + inwards,
            Bound::Unbounded => otherwise.into(),
        };
        Self { first: end(values.start_bound(), 1, 0), last: end(values.end_bound(), -1, u32::MAX), ..self }
    }

    /// Adds `amount`. Values for which the sum is no `u32` are not accepted.
    #[must_use]
    pub fn by(self, amount: i64) -> Self {
        Self { by: amount.clamp(-(1 << 32), 1 << 32), to: None, ..self }
    }

    /// Assigns `value`. At most 65,536 values may be [accepted](Self::when), since each gets an edge of its own.
    #[must_use]
    pub fn to(self, value: u32) -> Self {
        Self { by: 0, to: Some(value), ..self }
    }

    fn bands(&self, child: u32) -> Vec<Band> {
        let (first, last) = (self.first.max(-self.by), self.last.min(i64::from(u32::MAX) - self.by));
        match self.to {
            _ if first > last => Vec::new(),
            Some(to) => (first..=last).map(|row| Band::entry(row as u32, to, child)).collect(),
            None => vec![Band { first: first as u32, last: last as u32, to: (first + self.by) as u32, child }],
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
        reduce_in_pairs(relations, Relation::union)?.map_or_else(|| self.empty_relation(), Ok)
    }

    /// The relation that makes all the given shifts at once. With none, it is the identity.
    pub fn shift(&self, shifts: &[Shift]) -> Result<Relation> {
        let with_level = |shift: &Shift| Ok((self.level_of(shift.variable)?, *shift));
        let mut shifts = shifts.iter().map(with_level).collect::<Result<Vec<(Level, Shift)>>>()?;
        shifts.sort_by_key(|&(level, _)| level);
        if let Some(pair) = shifts.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::RepeatedVariable(pair[0].1.variable));
        }
        if let Some((_, shift)) =
            shifts.iter().find(|(_, shift)| shift.to.is_some() && shift.last - shift.first >= 1 << 16)
        {
            return Err(Error::AssignmentTooWide(shift.variable));
        }
        let chain = |store: &mut Store| {
            shifts.iter().try_fold(ONE, |child, (level, shift)| store.assemble_disjoint(*level, shift.bands(child)))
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
        self.0.binary(&next.0, |store, a, b| store.product(Semiring::Boolean, a, b)).map(Self)
    }

    /// The relation that leads the other way.
    pub fn transpose(&self) -> Result<Self> {
        self.0.unary(Store::transpose).map(Self)
    }

    /// The diagonal relation of the states that have a successor.
    pub fn rows(&self) -> Result<Self> {
        self.0.unary(|store, node| store.row_sums(Semiring::Boolean, node)).map(Self)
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
        self.0.binary(&other.0, |store, a, b| store.pointwise(op, a, b)).map(Self)
    }
}

//! Finite sets of states.

use num_bigint::BigUint;

use crate::forest::Handle;
use crate::saturation;
use crate::snapshot::{Snapshot, States};
use crate::store::{ONE, Store, ZERO};
use crate::{Forest, Index, Relation, Result, Saturation};

/// A finite set of states, held as a multi-valued decision diagram. Cloning and comparing take constant time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Set(pub(crate) Handle);

impl Forest {
    /// The set with no states.
    pub fn empty_set(&self) -> Result<Set> {
        self.make(|_| Ok(ZERO)).map(Set)
    }

    /// The set that holds just `state`.
    pub fn state(&self, state: &[u32]) -> Result<Set> {
        self.check_state(state)?;
        let path = |store: &mut Store| {
            (1..).zip(state.iter().rev()).try_fold(ONE, |child, (level, &value)| {
                store.pending.push([value, child]);
                store.finish_set(level, 0)
            })
        };
        self.make(path).map(Set)
    }
}

impl Set {
    /// The forest that this set belongs to.
    pub fn forest(&self) -> &Forest {
        &self.0.forest
    }

    /// Whether the set has no states.
    pub fn is_empty(&self) -> bool {
        self.0.node() == ZERO
    }

    /// Whether `state` is a member.
    pub fn contains(&self, state: &[u32]) -> Result<bool> {
        self.forest().check_state(state)?;
        let descend = |store: &Store, node, value| Some(store.child(node, value)).filter(|&child| child != ZERO);
        let walk = |store: &mut Store| state.iter().try_fold(self.0.node(), |node, &value| descend(store, node, value));
        Ok(!self.is_empty() && self.forest().enter(walk)?.is_some())
    }

    /// The states in either set.
    pub fn union(&self, other: &Self) -> Result<Self> {
        self.0.binary(&other.0, Store::union).map(Self)
    }

    /// The states in both sets.
    pub fn intersection(&self, other: &Self) -> Result<Self> {
        self.0.binary(&other.0, Store::intersection).map(Self)
    }

    /// The states in this set but not in `other`.
    pub fn difference(&self, other: &Self) -> Result<Self> {
        self.0.binary(&other.0, Store::difference).map(Self)
    }

    /// Whether every state of this set is in `other`.
    pub fn is_subset(&self, other: &Self) -> Result<bool> {
        Ok(self.difference(other)?.is_empty())
    }

    /// The states that all the conditions [accept](crate::Shift::when).
    pub fn filter(&self, conditions: &[crate::Shift]) -> Result<Self> {
        self.image(&self.forest().shift(conditions)?.rows()?)
    }

    /// The states that `relation` leads to from this set in one step. The image under a diagonal relation, such as
    /// [`Relation::rows`] or [`Function::support`](crate::Function::support), filters the set.
    pub fn image(&self, relation: &Relation) -> Result<Self> {
        self.0.binary(&relation.0, saturation::image).map(Self)
    }

    /// The states from which `relation` leads into this set in one step.
    pub fn preimage(&self, relation: &Relation) -> Result<Self> {
        self.image(&relation.transpose()?)
    }

    /// The states that `events` lead to from this set in any number of steps. [`Saturation`] has more options.
    pub fn saturate(&self, events: &[Relation]) -> Result<Self> {
        Saturation::new(events).run(self)
    }

    /// The relation that leads from each member to itself.
    pub fn identity(&self) -> Result<Relation> {
        self.0.unary(Store::diagonal).map(Relation)
    }

    /// The exact number of states.
    pub fn count(&self) -> Result<BigUint> {
        Ok(self.snapshot()?.count())
    }

    /// The lexicographically smallest state.
    pub fn first(&self) -> Result<Option<Vec<u32>>> {
        let leftmost = |store: &mut Store| {
            let mut node = self.0.node();
            let step = |_| {
                let [value, child] = store.cells(node)[0];
                node = child;
                value
            };
            (0..store.levels).map(step).collect()
        };
        (!self.is_empty()).then(|| self.forest().enter(leftmost)).transpose()
    }

    /// The states in lexicographic order.
    pub fn states(&self) -> Result<States> {
        Ok(States::new(self.snapshot()?))
    }

    /// For each variable, the values that it takes in the set, ascending.
    pub fn domains(&self) -> Result<Vec<Vec<u32>>> {
        Ok(self.snapshot()?.domains())
    }

    /// Numbers the states in lexicographic order.
    pub fn index(&self) -> Result<Index> {
        Index::new(self.forest(), self.snapshot()?)
    }

    /// The number of nodes in the diagram.
    pub fn node_count(&self) -> Result<usize> {
        self.0.node_count()
    }

    pub(crate) fn snapshot(&self) -> Result<Snapshot> {
        self.forest().enter(|store| Snapshot::new(store, self.0.node()))
    }
}

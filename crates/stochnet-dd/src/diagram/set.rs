//! Finite sets of states.

use num_bigint::BigUint;

use super::{Relation, Saturation, Set, Shift};
use crate::error::Result;
use crate::forest::Forest;
use crate::offset::Index;
use crate::saturation;
use crate::snapshot::{Snapshot, States};
use crate::store::{ONE, Store, ZERO};

impl Forest {
    /// The set with no states.
    pub fn empty_set(&self) -> Result<Set> {
        self.make(|_| Ok(ZERO)).map(Set)
    }

    /// The set that holds just `state`.
    pub fn state(&self, state: &[u32]) -> Result<Set> {
        self.check_state(state)?;
        let path = |store: &mut Store| {
            let mut node = ONE;
            for (level, &value) in (1..).zip(state.iter().rev()) {
                store.push_edge(value, node);
                node = store.finish_set(level, 0)?;
            }
            Ok(node)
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
        self.forest().enter(|store| {
            let mut node = self.0.node();
            for &value in state {
                if node == ZERO {
                    break;
                }
                node = store.child(node, value);
            }
            node != ZERO
        })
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

    /// The states that all the conditions [accept](Shift::when).
    pub fn filter(&self, conditions: &[Shift]) -> Result<Self> {
        self.image(&self.forest().shift(conditions)?.rows()?)
    }

    /// The states with every variable but these set to 0: one for each combination of values that
    /// these take.
    pub fn project(&self, variables: &[usize]) -> Result<Self> {
        let kept = self.forest().level_set(variables)?;
        let project = |store: &mut Store, set| {
            let op = store.fresh_op();
            store.project(op, set, &kept)
        };
        self.0.unary(project).map(Self)
    }

    /// The states that `relation` leads to from this set in one step. The image under a diagonal
    /// relation, such as [`Relation::rows`] or [`Function::support`](crate::Function::support),
    /// filters the set.
    pub fn image(&self, relation: &Relation) -> Result<Self> {
        self.0.binary(&relation.0, saturation::image).map(Self)
    }

    /// The states from which `relation` leads into this set in one step.
    pub fn preimage(&self, relation: &Relation) -> Result<Self> {
        self.image(&relation.transpose()?)
    }

    /// The states that `events` lead to from this set in any number of steps. [`Saturation`] has
    /// more options.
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
        if self.is_empty() {
            return Ok(None);
        }
        self.forest().enter(|store| {
            let mut state = Vec::with_capacity(store.levels as usize);
            let mut node = self.0.node();
            while node != ONE {
                let [value, child] = store.cells(node)[0];
                state.push(value);
                node = child;
            }
            Some(state)
        })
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
        self.forest()
            .enter(|store| Snapshot::new(store, self.0.node()))
    }
}

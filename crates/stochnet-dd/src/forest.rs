//! The forest, and the handles through which diagrams reach it.
//!
//! Invariant: every operation enters the store through [`Forest::enter`], one at a time, and its
//! result is rooted before the lock is released.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use bitvec::prelude::*;

use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::store::{Level, NodeId, Store};

/// Node headers have this much room for a level.
const MOST_VARIABLES: usize = 1 << 28;

/// Owns the nodes of a family of diagrams over the same variables.
///
/// Cloning a forest gives another handle to the same one. Forests and diagrams can be sent to other
/// threads and shared between them; the operations of one forest run one after another.
#[derive(Clone)]
pub struct Forest(Arc<Shared>);

struct Shared {
    variables: usize,
    store: Mutex<Store>,
    /// The thread inside the store, so that a callback which comes back gets an error rather than a
    /// deadlock.
    occupant: Mutex<Option<ThreadId>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    // A callback may panic, but only between two complete updates of the store.
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Marks the store as empty when an operation ends, even by a panic in a callback.
struct Occupancy<'a>(&'a Mutex<Option<ThreadId>>);

impl Drop for Occupancy<'_> {
    fn drop(&mut self) {
        *lock(self.0) = None;
    }
}

impl Forest {
    /// A forest over the variables `0..variables`, with no memory budget.
    pub fn new(variables: usize) -> Self {
        let store = Mutex::new(Store::new(variables.min(MOST_VARIABLES) as Level));
        Self(Arc::new(Shared {
            variables,
            store,
            occupant: Mutex::new(None),
        }))
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.0.variables
    }

    /// Limits the nodes, tables and caches to `bytes`. An operation that needs more gives
    /// [`Error::OutOfMemory`].
    pub fn set_memory_budget(&self, bytes: usize) -> Result<()> {
        self.enter(|store| store.set_budget(bytes))
    }

    /// Has `observer` hear of the progress of long operations, in place of any earlier one.
    pub fn set_observer(&self, observer: Option<Arc<dyn Observer>>) -> Result<()> {
        self.enter(|store| store.observer = observer)
    }

    /// The bytes now held in nodes, tables and caches.
    pub fn memory(&self) -> Result<usize> {
        self.enter(|store| store.bytes() + store.vacant_bytes())
    }

    /// The most that has counted against the budget.
    pub fn peak_memory(&self) -> Result<usize> {
        self.enter(|store| store.peak_bytes.max(store.bytes()))
    }

    /// The most nodes that the forest has held, those waiting to be collected included.
    pub fn peak_nodes(&self) -> Result<usize> {
        self.enter(|store| store.peak_nodes)
    }

    /// The elementary steps that operations on sets have taken so far. The count is the same on
    /// every run, so it can compare variable orders where a clock would be too noisy.
    pub fn work(&self) -> Result<u64> {
        self.enter(|store| store.work)
    }

    /// Frees the caches and all nodes that no diagram uses. Garbage is collected without this call,
    /// but only once there is a lot of it.
    pub fn shrink(&self) -> Result<()> {
        self.enter(Store::shrink)
    }

    pub(crate) fn enter<T>(&self, visit: impl FnOnce(&mut Store) -> T) -> Result<T> {
        if self.variables() > MOST_VARIABLES {
            return Err(Error::OutOfNodes);
        }
        let this_thread = Some(thread::current().id());
        if *lock(&self.0.occupant) == this_thread {
            return Err(Error::Reentered);
        }
        let mut store = lock(&self.0.store);
        *lock(&self.0.occupant) = this_thread;
        let _occupancy = Occupancy(&self.0.occupant);
        store.pending.clear();
        Ok(visit(&mut store))
    }

    /// Runs an operation that makes a diagram. If memory runs out with garbage about, collects and
    /// tries again.
    pub(crate) fn make(
        &self,
        mut operation: impl FnMut(&mut Store) -> Result<NodeId>,
    ) -> Result<Handle> {
        self.enter(|store| {
            store.collect_if_due();
            let before = store.bytes();
            let mut result = operation(store);
            if let Err(Error::OutOfMemory { .. } | Error::OutOfNodes) = result {
                store.pending.clear();
                store.shrink();
                // With less than an eighth freed, a second attempt would most likely fail too.
                let freed = before.saturating_sub(store.bytes());
                if freed > before / 8 {
                    result = operation(store);
                }
            }
            let node = result.inspect_err(|_| store.pending.clear())?;
            Ok(Handle {
                forest: self.clone(),
                root: store.root(node),
            })
        })?
    }

    /// Variable 0 is at the top level, and the last variable at level 1.
    pub(crate) fn level_of(&self, variable: usize) -> Result<Level> {
        if variable >= self.variables() {
            return Err(Error::UnknownVariable(variable));
        }
        Ok((self.variables() - variable) as Level)
    }

    /// By level, whether its variable is among some distinct ones.
    pub(crate) fn level_set(&self, variables: &[usize]) -> Result<BitVec> {
        let mut levels = bitvec![0; self.enter(|store| store.levels)? as usize + 1];
        for &variable in variables {
            let was_set = levels.replace(self.level_of(variable)? as usize, true);
            if was_set {
                return Err(Error::RepeatedVariable(variable));
            }
        }
        Ok(levels)
    }

    pub(crate) fn check_state<T>(&self, state: &[T]) -> Result<()> {
        let (expected, found) = (self.variables(), state.len());
        if found == expected {
            Ok(())
        } else {
            Err(Error::StateLength { expected, found })
        }
    }

    /// The root of a diagram that must belong to this forest.
    pub(crate) fn own(&self, diagram: &Handle) -> Result<NodeId> {
        if Arc::ptr_eq(&self.0, &diagram.forest.0) {
            Ok(diagram.node())
        } else {
            Err(Error::ForeignDiagram)
        }
    }
}

impl fmt::Debug for Forest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forest")
            .field("variables", &self.variables())
            .finish_non_exhaustive()
    }
}

/// Keeps one node alive. Two handles are equal when they hold the same diagram of the same forest.
#[derive(Clone)]
pub(crate) struct Handle {
    pub forest: Forest,
    root: Arc<NodeId>,
}

impl Handle {
    pub fn node(&self) -> NodeId {
        *self.root
    }

    pub fn unary(
        &self,
        mut operation: impl FnMut(&mut Store, NodeId) -> Result<NodeId>,
    ) -> Result<Self> {
        self.forest.make(|store| operation(store, self.node()))
    }

    pub fn binary(
        &self,
        other: &Self,
        mut operation: impl FnMut(&mut Store, NodeId, NodeId) -> Result<NodeId>,
    ) -> Result<Self> {
        let other = self.forest.own(other)?;
        self.forest
            .make(|store| operation(store, self.node(), other))
    }

    /// The number of nodes above the terminals.
    pub fn node_count(&self) -> Result<usize> {
        self.forest.enter(|store| {
            store
                .descendants(self.node())
                .filter(|&node| store.level(node) > 0)
                .count()
        })
    }
}

impl PartialEq for Handle {
    fn eq(&self, other: &Self) -> bool {
        self.forest.own(other) == Ok(self.node())
    }
}

impl Eq for Handle {}

impl Hash for Handle {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.node().hash(hasher);
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "node {}", self.node())
    }
}

/// Combines diagrams as a balanced tree. One by one, the ever larger result would be copied for
/// each of them.
pub(crate) fn reduce_in_pairs<T>(
    diagrams: impl IntoIterator<Item = T>,
    combine: impl Fn(&T, &T) -> Result<T>,
) -> Result<Option<T>> {
    // The combinations of 2^k diagrams that wait for a partner, each with its k. They descend in
    // size.
    let mut waiting: Vec<(T, u32)> = Vec::new();
    for mut diagram in diagrams {
        let mut height = 0;
        while let Some((earlier, _)) = waiting.pop_if(|(_, other)| *other == height) {
            diagram = combine(&earlier, &diagram)?;
            height += 1;
        }
        waiting.push((diagram, height));
    }
    let Some((mut whole, _)) = waiting.pop() else {
        return Ok(None);
    };
    for (earlier, _) in waiting.iter().rev() {
        whole = combine(earlier, &whole)?;
    }
    Ok(Some(whole))
}

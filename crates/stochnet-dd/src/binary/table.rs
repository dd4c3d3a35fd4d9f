//! Between binary diagrams and explicit assignments.

use bitvec::prelude::*;

use super::{Binary, Terminal, levels};
use crate::store::{Level, NodeId, Store, ZERO, with_stack};
use crate::{Error, Forest, Result};

impl<T: Terminal, const Z: bool> Binary<T, Z> {
    /// The function of `variables` that has these values at these assignments to them, and is zero elsewhere. Of two
    /// rows with one assignment, the later counts. The variables are a `Zdd`'s set.
    pub fn from_table(
        forest: &Forest,
        variables: &[usize],
        rows: impl IntoIterator<Item = (Vec<bool>, T)>,
    ) -> Result<Self> {
        let own = levels(forest, variables).map(|levels| if Z { levels } else { bitvec![0; levels.len()] })?;
        let columns = top_down(forest, variables)?;
        let mut sorted = Vec::new();
        for (bits, value) in rows {
            if bits.len() != variables.len() {
                return Err(Error::StateLength { expected: variables.len(), found: bits.len() });
            }
            sorted.push((columns.iter().map(|&(_, column)| bits[column]).collect::<Vec<bool>>(), value.encode()));
        }
        sorted.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(Self::new(forest.make(|store| build(store, &columns, 0, &sorted, &own))?, own))
    }

    /// The assignments to `variables` at which the function is not zero, with its values. Every other variable is
    /// taken to be false.
    pub fn table(&self, variables: &[usize]) -> Result<Vec<(Vec<bool>, T)>> {
        let columns = top_down(self.forest(), variables)?;
        self.forest().enter(|store| {
            let (mut rows, mut bits) = (Vec::new(), vec![false; variables.len()]);
            // A node, how many columns are settled above it, and the value of the last of them.
            let mut stack = vec![(self.handle.node(), 0, false)];
            while let Some((node, settled, bit)) = stack.pop() {
                if settled > 0 {
                    bits[columns[settled - 1].1] = bit;
                }
                let level = columns.get(settled).map_or(0, |&(level, _)| level);
                match store.all_false_above(node, level) {
                    ZERO => {}
                    node if level == 0 => rows.push((bits.clone(), T::decode(store.code(node)))),
                    node => {
                        let [low, high] = store.cofactors(node, level, &self.own);
                        stack.extend([(high, settled + 1, true), (low, settled + 1, false)]);
                    }
                }
            }
            rows
        })
    }

    /// The value at an assignment to all the forest's variables.
    pub fn get(&self, assignment: &[bool]) -> Result<T> {
        self.forest().check_state(assignment)?;
        self.forest().enter(|store| {
            let step = |node, (level, &bit): (Level, &bool)| store.cofactors(node, level, &self.own)[usize::from(bit)];
            T::decode(store.code((1..=store.levels).rev().zip(assignment).fold(self.handle.node(), step)))
        })
    }

    /// The first assignment to all the forest's variables at which the function is not zero, with false before true.
    pub fn pick(&self) -> Result<Option<Vec<bool>>> {
        let first = |store: &mut Store| {
            let mut node = self.handle.node();
            let step = |level| {
                let [low, high] = store.cofactors(node, level, &self.own);
                node = if low == ZERO { high } else { low };
                low == ZERO
            };
            (1..=store.levels).rev().map(step).collect()
        };
        (!self.is_zero()).then(|| self.forest().enter(first)).transpose()
    }
}

impl Store {
    /// What is left of a node when every variable above `level` is false.
    pub(super) fn all_false_above(&self, mut node: NodeId, level: Level) -> NodeId {
        while self.level(node) > level {
            node = self.cells(node)[0][0];
        }
        node
    }
}

/// The level of each variable, with its position in the list, from the top down.
fn top_down(forest: &Forest, variables: &[usize]) -> Result<Vec<(Level, usize)>> {
    levels(forest, variables)?;
    let mut columns =
        variables.iter().zip(0..).map(|(&v, column)| Ok((forest.level_of(v)?, column))).collect::<Result<Vec<_>>>()?;
    columns.sort_unstable_by(|a, b| b.cmp(a));
    Ok(columns)
}

fn build(
    store: &mut Store,
    columns: &[(Level, usize)],
    depth: usize,
    rows: &[(Vec<bool>, u64)],
    own: &BitSlice,
) -> Result<NodeId> {
    let Some(&(_, code)) = rows.last() else { return Ok(ZERO) };
    let Some(&(level, _)) = columns.get(depth) else { return store.coded(code) };
    let (low, high) = rows.split_at(rows.partition_point(|(bits, _)| !bits[depth]));
    with_stack(level, || {
        let children = [build(store, columns, depth + 1, low, own)?, build(store, columns, depth + 1, high, own)?];
        store.binary_node(level, children, own)
    })
}

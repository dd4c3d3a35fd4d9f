//! Between binary diagrams and explicit assignments.

use bitvec::prelude::*;

use super::{Binary, Terminal};
use crate::error::{Error, Result};
use crate::forest::Forest;
use crate::store::{Level, NodeId, Store, ZERO, with_stack};

impl<T: Terminal, const Z: bool> Binary<T, Z> {
    /// The function of `variables` that has these values at these assignments to them, and is zero
    /// elsewhere. Of two rows with one assignment, the later counts. The variables are a `Zdd`'s
    /// set.
    pub fn from_table(
        forest: &Forest,
        variables: &[usize],
        rows: impl IntoIterator<Item = (Vec<bool>, T)>,
    ) -> Result<Self> {
        let own = forest.level_set(if Z { variables } else { &[] })?;
        let columns = top_down(forest, variables)?;
        let mut sorted = Vec::new();
        for (bits, value) in rows {
            if bits.len() != variables.len() {
                return Err(Error::StateLength {
                    expected: variables.len(),
                    found: bits.len(),
                });
            }
            let bits = columns.iter().map(|column| bits[column.position]).collect();
            sorted.push(Row {
                bits,
                code: value.encode(),
            });
        }
        // The sort is stable, so the later of two equal rows stays the later.
        sorted.sort_by(|a, b| a.bits.cmp(&b.bits));
        Ok(Self::new(
            forest.make(|store| build(store, &columns, 0, &sorted, &own))?,
            own,
        ))
    }

    /// The assignments to `variables` at which the function is not zero, with its values. Every
    /// other variable is taken to be false.
    pub fn table(&self, variables: &[usize]) -> Result<Vec<(Vec<bool>, T)>> {
        let columns = top_down(self.forest(), variables)?;
        self.forest().enter(|store| {
            let mut rows = Vec::new();
            let mut bits = vec![false; variables.len()];
            // A node, how many columns are settled above it, and the value of the last of them.
            let mut stack = vec![(self.handle.node(), 0, false)];
            while let Some((node, settled, bit)) = stack.pop() {
                if settled > 0 {
                    bits[columns[settled - 1].position] = bit;
                }
                let level = columns.get(settled).map_or(0, |column| column.level);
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
            let mut node = self.handle.node();
            for (level, &bit) in (1..=store.levels).rev().zip(assignment) {
                let [low, high] = store.cofactors(node, level, &self.own);
                node = if bit { high } else { low };
            }
            T::decode(store.code(node))
        })
    }

    /// The first assignment to all the forest's variables at which the function is not zero, with
    /// false before true.
    pub fn pick(&self) -> Result<Option<Vec<bool>>> {
        if self.is_zero() {
            return Ok(None);
        }
        self.forest().enter(|store| {
            let mut assignment = Vec::with_capacity(store.levels as usize);
            let mut node = self.handle.node();
            for level in (1..=store.levels).rev() {
                let [low, high] = store.cofactors(node, level, &self.own);
                let bit = low == ZERO;
                assignment.push(bit);
                node = if bit { high } else { low };
            }
            Some(assignment)
        })
    }
}

/// A variable of a table.
struct Column {
    level: Level,
    /// Where it is in the caller's list.
    position: usize,
}

/// An assignment from the top level down, with the code of its value.
struct Row {
    bits: Vec<bool>,
    code: u64,
}

fn top_down(forest: &Forest, variables: &[usize]) -> Result<Vec<Column>> {
    // This refuses a variable that is given twice.
    forest.level_set(variables)?;
    let mut columns = Vec::with_capacity(variables.len());
    for (position, &variable) in variables.iter().enumerate() {
        columns.push(Column {
            level: forest.level_of(variable)?,
            position,
        });
    }
    columns.sort_unstable_by_key(|column| std::cmp::Reverse(column.level));
    Ok(columns)
}

/// The diagram of sorted rows that agree in their first `depth` bits.
fn build(
    store: &mut Store,
    columns: &[Column],
    depth: usize,
    rows: &[Row],
    own: &BitSlice,
) -> Result<NodeId> {
    let Some(last) = rows.last() else {
        return Ok(ZERO);
    };
    let Some(column) = columns.get(depth) else {
        return store.coded(last.code);
    };
    let (false_rows, true_rows) = rows.split_at(rows.partition_point(|row| !row.bits[depth]));
    with_stack(column.level, || {
        let low = build(store, columns, depth + 1, false_rows, own)?;
        let high = build(store, columns, depth + 1, true_rows, own)?;
        store.binary_node(column.level, [low, high], own)
    })
}

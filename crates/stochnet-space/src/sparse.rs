//! An explicit matrix of rates.

/// A square sparse matrix, stored by column: the rates *into* each state are together, as a solver
/// reads them.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix {
    /// Where each column starts, and where the last one ends.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl SparseMatrix {
    /// The matrix of the entries that `entries` passes to its argument as `(row, column, value)`.
    /// It is called twice, and must give the same entries both times. Those outside `0..size` are
    /// left out.
    pub fn from_entries(size: u32, mut entries: impl FnMut(&mut dyn FnMut(u32, u32, f64))) -> Self {
        // A counting sort: the first pass counts the entries of each column, and the second places
        // them.
        let mut starts = vec![0; size as usize + 2];
        entries(&mut |row, column, _| {
            if row.max(column) < size {
                starts[column as usize + 2] += 1;
            }
        });
        for column in 1..starts.len() {
            starts[column] += starts[column - 1];
        }
        let count = starts.pop().unwrap_or(0);
        let mut rows = vec![0; count];
        let mut values = vec![0.0; count];
        // Each column's start sits one place to the right, and turns into its end as the column
        // fills.
        entries(&mut |row, column, value| {
            if row < size
                && let Some(next) = starts.get_mut(column as usize + 1)
                && *next < count
            {
                rows[*next] = row;
                values[*next] = value;
                *next += 1;
            }
        });
        // Even if the two passes have differed, no column may end before it starts.
        for column in 1..starts.len() {
            starts[column] = starts[column].max(starts[column - 1]);
        }
        Self {
            starts,
            rows,
            values,
        }
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> u32 {
        (self.starts.len() - 1) as u32
    }

    /// The number of entries.
    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// The rows and the values of one column's entries. Every row is below [`size`](Self::size).
    #[inline]
    pub fn column(&self, column: u32) -> (&[u32], &[f64]) {
        match self.starts.get(column as usize..column as usize + 2) {
            Some(&[start, end]) => (&self.rows[start..end], &self.values[start..end]),
            _ => (&[], &[]),
        }
    }

    /// The entries as `(row, column, value)`, column by column.
    pub fn iter(&self) -> impl Iterator<Item = (u32, u32, f64)> {
        (0..self.size()).flat_map(|column| {
            let (rows, values) = self.column(column);
            rows.iter()
                .zip(values)
                .map(move |(&row, &value)| (row, column, value))
        })
    }

    /// The matrix with rows and columns exchanged.
    #[must_use]
    pub fn transpose(&self) -> Self {
        Self::from_entries(self.size(), |entry| {
            for (row, column, value) in self.iter() {
                entry(column, row, value);
            }
        })
    }

    /// The strongly connected component of each state. They are numbered from 0, and no entry leads
    /// from one to an earlier one. This is Tarjan's algorithm (SIAM J. Comput., 1972), along the
    /// entries backwards.
    pub fn components(&self) -> Vec<u32> {
        const UNKNOWN: u32 = u32::MAX;
        /// A state whose entries are being followed.
        struct Visit {
            state: u32,
            position_on_stack: u32,
            followed: u32,
        }
        let mut components = vec![UNKNOWN; self.size() as usize];
        // By state, the lowest position on the stack that it is known to reach.
        let mut lowest = vec![UNKNOWN; self.size() as usize];
        let mut stack: Vec<u32> = Vec::new();
        let mut path: Vec<Visit> = Vec::new();
        let mut count = 0;
        for root in 0..self.size() {
            let mut next = (lowest[root as usize] == UNKNOWN).then_some(root);
            loop {
                if let Some(state) = next.take() {
                    lowest[state as usize] = stack.len() as u32;
                    path.push(Visit {
                        state,
                        position_on_stack: stack.len() as u32,
                        followed: 0,
                    });
                    stack.push(state);
                }
                let Some(visit) = path.last_mut() else { break };
                let state = visit.state as usize;
                match self.column(visit.state).0.get(visit.followed as usize) {
                    Some(&source) if lowest[source as usize] == UNKNOWN => next = Some(source),
                    Some(&source) => {
                        if components[source as usize] == UNKNOWN {
                            lowest[state] = lowest[state].min(lowest[source as usize]);
                        }
                        visit.followed += 1;
                    }
                    None => {
                        // A state that reaches nothing beneath it on the stack closes a component.
                        if lowest[state] == visit.position_on_stack {
                            for member in stack.drain(visit.position_on_stack as usize..) {
                                components[member as usize] = count;
                            }
                            count += 1;
                        }
                        path.pop();
                    }
                }
            }
        }
        components
    }

    /// The bytes that the matrix takes.
    pub fn memory(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.rows[..]) + size_of_val(&self.values[..])
    }
}

//! The elimination of one front.
//!
//! A row holds the probabilities of a state's next jump: to each state of the front and, in one
//! more column, out of the component. Eliminating a pivot sends whatever jumps to it on to where it
//! jumps next. The diagonal gathers the jumps of a state to itself, and is never read.

use rayon::prelude::*;

use super::number::{Entry, Flow};

/// The pivots whose updates go into one matrix product, and those within them that go into a
/// smaller one.
const PANEL: usize = 64;
const SUBPANEL: usize = 8;

/// What is kept of a front.
pub(super) struct Factor<E> {
    /// A row for each pivot. After the diagonal, it holds where the state jumps next, given that it
    /// leaves. Before, it holds the jumps to each earlier pivot as they were in that one's turn.
    pivot_rows: Vec<E>,
    /// The same jumps from each state of the border.
    border_rows: Vec<E>,
    /// The probability that each pivot is left for a later state before it returns. 0 for the last
    /// of a closed class.
    escapes: Vec<E>,
}

/// Eliminates the first `pivots` of a front of `size` states, and returns what is left too. The
/// last pivot is left as it is if it `closes` its class. `None` if a pivot is too small for the
/// type.
pub(super) fn eliminate<E: Entry>(
    mut matrix: Vec<E>,
    size: usize,
    pivots: usize,
    closes: bool,
) -> Option<(Factor<E>, Vec<E>)> {
    let stride = size + 1;
    let mut escapes = Vec::with_capacity(pivots);
    let end = pivots - usize::from(closes);
    for panel in (0..end).step_by(PANEL) {
        let panel_end = end.min(panel + PANEL);
        let (panel_rows, later_rows) =
            matrix[panel * stride..].split_at_mut((panel_end - panel) * stride);
        for first in (panel..panel_end).step_by(SUBPANEL) {
            let count = SUBPANEL.min(panel_end - first);
            let (own_rows, other_rows) =
                panel_rows[(first - panel) * stride..].split_at_mut(count * stride);
            eliminate_among(own_rows, stride, first, &mut escapes)?;
            update(other_rows, own_rows, stride, first);
        }
        update(later_rows, panel_rows, stride, panel);
    }
    escapes.resize(pivots, E::NOTHING);

    let mut border_rows = Vec::with_capacity((size - pivots) * pivots);
    let mut left_over = Vec::with_capacity((size - pivots) * (stride - pivots));
    for row in matrix[pivots * stride..].chunks(stride) {
        border_rows.extend_from_slice(&row[..pivots]);
        left_over.extend_from_slice(&row[pivots..]);
    }
    Some((
        Factor {
            pivot_rows: matrix[..pivots * stride].to_vec(),
            border_rows,
            escapes,
        },
        left_over,
    ))
}

/// Eliminates the states of some rows, the first of which is `first`, from each other.
fn eliminate_among<E: Entry>(
    mut rows: &mut [E],
    stride: usize,
    first: usize,
    escapes: &mut Vec<E>,
) -> Option<()> {
    let mut pivot = first;
    while let Some(own) = rows.split_off_mut(..stride) {
        let onward = &mut own[pivot + 1..];
        escapes.push(E::normalise(onward)?);
        for row in rows
            .chunks_mut(stride)
            .filter(|row| row[pivot] != E::NOTHING)
        {
            let jump = row[pivot];
            E::add_multiple(&mut row[pivot + 1..], jump, onward);
        }
        pivot += 1;
    }
    Some(())
}

/// Eliminates the states of some finished rows, the first of which is `first`, from other rows.
fn update<E: Entry>(rows: &mut [E], pivot_rows: &[E], stride: usize, first: usize) {
    if rows.is_empty() {
        return;
    }
    let end = first + pivot_rows.len() / stride;
    // First follow the jumps among the pivots, and then those beyond them all at once.
    let among_pivots = |row: &mut [E]| {
        for (pivot, onward) in (first..end - 1).zip(pivot_rows.chunks(stride)) {
            let jump = row[pivot];
            if jump != E::NOTHING {
                E::add_multiple(&mut row[pivot + 1..end], jump, &onward[pivot + 1..end]);
            }
        }
    };
    if end - first == PANEL {
        rows.par_chunks_mut(stride)
            .with_min_len(PANEL)
            .for_each(among_pivots);
    } else {
        rows.chunks_mut(stride).for_each(among_pivots);
    }
    E::add_product(rows, pivot_rows, stride, first);
}

impl<E: Entry> Factor<E> {
    /// Sends what flows into each pivot on to the later states. `flows` has a value for each state
    /// of the front.
    pub fn forward<F: Flow<E>>(&self, flows: &mut [F]) {
        for (pivot, row) in self.pivot_rows.chunks(flows.len() + 1).enumerate() {
            let flow = flows[pivot];
            F::add_shares(&mut flows[pivot + 1..], flow, &row[pivot + 1..]);
        }
    }

    /// Turns what `forward` has left in the pivots into their throughputs, given those of the
    /// border. The last state of a closed class gets 1.
    pub fn backward<F: Flow<E>>(&self, flows: &mut [F]) {
        let stride = flows.len() + 1;
        let (own, border) = flows.split_at_mut(self.escapes.len());
        for (&throughput, row) in border.iter().zip(self.border_rows.chunks(own.len())) {
            F::add_shares(own, throughput, row);
        }
        for (pivot, (row, &escape)) in self
            .pivot_rows
            .chunks(stride)
            .zip(&self.escapes)
            .enumerate()
            .rev()
        {
            let throughput = if escape == E::NOTHING {
                F::from(1.0)
            } else {
                own[pivot].over(escape)
            };
            own[pivot] = throughput;
            F::add_shares(&mut own[..pivot], throughput, row);
        }
    }
}

//! The two passes over all entries that basins need: the largest flow into each cell, and the flows between basins.

use std::sync::atomic::{AtomicU64, Ordering};

use rustc_hash::FxHashMap;

use super::cells::{Cells, Finder};
use crate::Result;
use crate::kernel::vectorised;
use crate::placement::Placement;
use crate::space::SparseMatrix;
use crate::sweeper::{Inflow, Strip};
use crate::vector::Vector;

/// The basin of a cell into which nothing flows.
pub(super) const NONE: u32 = u32::MAX;
/// A flow inside a cell counts with this share. So a cell stays by itself where all flows from outside are far smaller,
/// since those may cross a divide.
const INSIDE: f64 = 1.0 / 64.0;

/// For each cell: in the upper half the first bits of its largest inflow, and in the lower the cell that it comes from.
pub(super) fn largest(cells: &Cells, placement: &Placement, x: &Vector) -> Result<Vec<u64>> {
    let matrix = &placement.matrix;
    let best: Vec<AtomicU64> = crate::kernel::zeros(cells.count(matrix)).into_iter().map(AtomicU64::new).collect();
    let visit = |strip: &Strip<'_>| {
        let (mut finders, mut largest) = ([cells.finder(matrix), cells.finder(matrix)], vec![0; strip.states.len()]);
        strip.for_each_inflow(&mut |inflow| raise(&inflow, &mut finders, strip.states.start, &mut largest))?;
        for (state, largest) in strip.states.clone().zip(largest) {
            let best = &best[finders[1].cell(state)];
            if matches!(cells, Cells::States) {
                best.store(largest, Ordering::Relaxed);
            } else if largest > best.load(Ordering::Relaxed) {
                best.fetch_max(largest, Ordering::Relaxed);
            }
        }
        Ok(())
    };
    placement.for_each_strip(x, visit, drop)?;
    let mut best: Vec<u64> = best.into_iter().map(AtomicU64::into_inner).collect();
    placement.home.team.maximum(&mut best).map(|()| best)
}

vectorised! {
    /// Raises the largest inflow of each state from `start` on.
    fn raise(inflow: &Inflow<'_>, finders: &mut [Finder<'_>; 2], start: usize, largest: &mut [u64]) {
        let [sources, targets] = finders;
        let (stride, key) = (sources.stride, |flow: f64, cell: usize| flow.abs().to_bits() >> 32 << 32 | cell as u64);
        match *inflow {
            Inflow::Run { source, target, rate, values } => {
                let mut done = 0;
                while done < values.len() {
                    let (from, len) = sources.stretch(source + done, values.len() - done);
                    let rate = if from == targets.cell(target + done) { rate * INSIDE } else { rate };
                    let (largest, values) = (&mut largest[target + done - start..][..len], &values[done..][..len]);
                    for at in 0..len {
                        largest[at] = largest[at].max(key(values[at] * rate, from + at * stride));
                    }
                    done += len;
                }
            }
            Inflow::Entries { source, target, scale, entries, values } => {
                let first = targets.cell(target);
                for entry in entries {
                    let (from, to) = (sources.cell(source + entry.source as usize), entry.target as usize);
                    let flow = values[entry.source as usize] * scale * entry.rate;
                    let largest = &mut largest[target + to - start];
                    *largest = key(if from == first + to * stride { flow * INSIDE } else { flow }, from).max(*largest);
                }
            }
            Inflow::Inside { first, rates, values } => {
                let (cell, share) = (targets.cell(first), if stride == 0 { INSIDE } else { 1.0 });
                for (state, sources, rates) in rates.columns() {
                    let largest = &mut largest[first - start + state];
                    let keys = sources.iter().zip(rates).map(|(&from, rate)| key(values[from as usize] * rate * share, cell + from as usize * stride));
                    *largest = keys.fold(*largest, u64::max);
                }
            }
        }
    }
}

/// The probability of each of `count` basins, and the flows between them.
pub(super) fn between(
    cells: &Cells,
    (basins, count): (&[u32], u32),
    placement: &Placement,
    x: &Vector,
) -> Result<(Vec<f64>, SparseMatrix)> {
    let visit = |strip: &Strip<'_>| {
        let (mut finders, mut tally) = ([(); 2].map(|()| cells.finder(&placement.matrix)), Tally::default());
        strip.for_each_inflow(&mut |inflow| tally.take_in(&inflow, &mut finders, basins))?;
        Ok(tally.finish())
    };
    let mut tally = Tally::default();
    placement.for_each_strip(x, visit, |sums| sums.into_iter().for_each(|(pair, sum)| tally.add(pair, sum)))?;
    let own = std::mem::take(&mut tally).finish().into_iter();
    let own: Vec<[f64; 3]> = own.map(|([from, to], sum)| [from.into(), to.into(), sum]).collect();
    for &[from, to, sum] in placement.home.team.gather(&own)?.iter().flatten() {
        tally.add([from as u32, to as u32], sum);
    }

    let (sums, mut weights) = (tally.finish(), vec![0.0; count as usize]);
    let flows = SparseMatrix::from_entries(count, |add| {
        for &([from, to], sum) in sums.iter().filter(|&&([from, _], _)| from != NONE) {
            if from == to { weights[from as usize] = sum } else { add(from, to, sum) }
        }
    });
    Ok((weights, flows))
}

/// Sums by pair of basins, with a basin's weight as its flow to itself. It is quick while the pair stays the same.
#[derive(Default)]
struct Tally {
    sums: FxHashMap<[u32; 2], f64>,
    latest: ([u32; 2], f64),
}

impl Tally {
    #[inline(always)]
    fn add(&mut self, pair: [u32; 2], amount: f64) {
        if pair != self.latest.0 {
            let (pair, sum) = std::mem::replace(&mut self.latest, (pair, 0.0));
            *self.sums.entry(pair).or_default() += sum;
        }
        self.latest.1 += amount;
    }

    #[inline(always)]
    fn add_crossing(&mut self, from: u32, to: u32, flow: impl FnOnce() -> f64) {
        if from != to {
            self.add([from, to], flow());
        }
    }

    fn take_in(&mut self, inflow: &Inflow<'_>, [sources, targets]: &mut [Finder<'_>; 2], basins: &[u32]) {
        let stride = sources.stride;
        let of = |cell: usize, len: usize| &basins[cell..=cell + (len - 1) * stride];
        match *inflow {
            Inflow::Run { source, target, rate, values } => {
                let mut done = 0;
                while done < values.len() {
                    let (from, len) = sources.stretch(source + done, values.len() - done);
                    let (from, to) = (of(from, len), of(targets.cell(target + done), len));
                    for (at, value) in values[done..][..if from == to { 0 } else { len }].iter().enumerate() {
                        self.add_crossing(from[at * stride], to[at * stride], || value * rate);
                    }
                    done += len;
                }
            }
            Inflow::Entries { source, target, scale, entries, values } => {
                let first = targets.cell(target);
                for entry in entries {
                    let from = basins[sources.cell(source + entry.source as usize)];
                    let to = basins[first + entry.target as usize * stride];
                    self.add_crossing(from, to, || values[entry.source as usize] * scale * entry.rate);
                }
            }
            Inflow::Inside { first, rates, values } => {
                let own = of(targets.cell(first), values.len());
                if own[1..] == own[..own.len() - 1] {
                    return self.add([own[0]; 2], values.iter().sum());
                }
                own.iter().zip(values).for_each(|(&basin, &value)| self.add([basin; 2], value));
                for (state, sources, rates) in rates.columns() {
                    for (&from, rate) in sources.iter().zip(rates) {
                        self.add_crossing(own[from as usize], own[state], || values[from as usize] * rate);
                    }
                }
            }
        }
    }

    /// The positive sums.
    fn finish(mut self) -> Vec<([u32; 2], f64)> {
        *self.sums.entry(self.latest.0).or_default() += self.latest.1;
        self.sums.into_iter().filter(|&(_, sum)| sum > 0.0).collect()
    }
}

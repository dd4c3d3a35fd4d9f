//! The flows between the aggregates of the states, summed straight from the block form.

use std::ops::Range;

use super::aggregates::Aggregates;
use super::flows::Flows;
use crate::error::Result;
use crate::operator::{Inflow, Operator, System};
use crate::vector::Vector;

/// A system under a vector, seen through its aggregates.
#[derive(Clone, Copy)]
pub(super) struct FirstLevel<'a> {
    pub operator: &'a Operator,
    pub system: System<'a>,
    pub aggregates: &'a Aggregates,
    pub x: &'a Vector,
}

/// For each window, the position of each entry's flow in the column of its target, in the order of the visits.
pub(super) enum Script {
    Unwanted,
    Blank,
    Written(Vec<Vec<u8>>),
}

/// The positions of an entry that stays inside its aggregate, and of one that must be looked up all the same.
const INSIDE: u8 = u8::MAX;
const FAR_DOWN: u8 = u8::MAX - 1;

/// Some entries, with the values and the nodes of their sources and the nodes of their targets.
struct Labelled<'a> {
    inflow: &'a Inflow<'a>,
    values: &'a [f64],
    from: &'a [u32],
    to: &'a [u32],
}

impl Labelled<'_> {
    /// A state of the system is never 0, and the others are.
    #[inline(always)]
    fn crosses(&self, source: usize, target: usize) -> bool {
        self.from[source] != self.to[target] && self.values[source] > 0.0
    }
}

/// Takes the flows into the nodes of one window.
trait Tally: Send {
    fn add(&mut self, source: u32, target: u32, flow: f64);

    fn add_entries(&mut self, entries: &Labelled<'_>) {
        entries.inflow.for_each(|source, target, rate| {
            if entries.crosses(source, target) {
                self.add(entries.from[source], entries.to[target], entries.values[source] * rate);
            }
        });
    }
}

/// Which nodes have a flow between them, as the target above the source.
struct Pattern {
    pairs: Vec<u64>,
    /// Most pairs come again soon, and are caught here.
    recent: Vec<u64>,
    distinct: usize,
}

impl Pattern {
    const RECENT: usize = 1 << 8;

    fn tidy(&mut self) {
        self.pairs.sort_unstable();
        self.pairs.dedup();
        self.distinct = self.pairs.len();
    }
}

impl Tally for Pattern {
    #[inline(always)]
    fn add(&mut self, source: u32, target: u32, _: f64) {
        let pair = u64::from(target) << 32 | u64::from(source);
        let slot = source.wrapping_mul(31).wrapping_add(target) as usize % Self::RECENT;
        if std::mem::replace(&mut self.recent[slot], pair) != pair {
            self.pairs.push(pair);
            if self.pairs.len() > 3 * self.distinct + Self::RECENT {
                self.tidy();
            }
        }
    }
}

/// The columns of one window.
struct Sums<'a> {
    starts: &'a [u32],
    sources: &'a [u32],
    /// The values from the slot `first` on.
    values: &'a mut [f64],
    first: usize,
}

impl Sums<'_> {
    #[inline(always)]
    fn position(&self, source: u32, target: u32) -> usize {
        let column = &self.sources[self.starts[target as usize] as usize..self.starts[target as usize + 1] as usize];
        column.partition_point(|&other| other < source)
    }

    #[inline(always)]
    fn slot(&self, target: u32, position: usize) -> usize {
        self.starts[target as usize] as usize + position - self.first
    }
}

impl Tally for Sums<'_> {
    #[inline(always)]
    fn add(&mut self, source: u32, target: u32, flow: f64) {
        self.values[self.slot(target, self.position(source, target))] += flow;
    }
}

/// Sums, and writes a script.
struct Writing<'a>(Sums<'a>, Vec<u8>);

impl Tally for Writing<'_> {
    fn add(&mut self, source: u32, target: u32, flow: f64) {
        self.0.add(source, target, flow);
    }

    fn add_entries(&mut self, entries: &Labelled<'_>) {
        let Self(sums, script) = self;
        entries.inflow.for_each(|source, target, rate| {
            if !entries.crosses(source, target) {
                return script.push(INSIDE);
            }
            let position = sums.position(entries.from[source], entries.to[target]);
            script.push(position.min(FAR_DOWN.into()) as u8);
            sums.values[sums.slot(entries.to[target], position)] += entries.values[source] * rate;
        });
    }
}

/// Sums by what is left of a script.
struct Reading<'a>(Sums<'a>, std::slice::Iter<'a, u8>);

impl Tally for Reading<'_> {
    fn add(&mut self, source: u32, target: u32, flow: f64) {
        self.0.add(source, target, flow);
    }

    fn add_entries(&mut self, entries: &Labelled<'_>) {
        let (sums, mut script) = (&mut self.0, self.1.clone());
        let &Labelled { inflow, values, from, to } = entries;
        // Whether an entry stays inside is hard to predict, so it is not branched on: its flow goes to a spare sum.
        let mut spare = [0.0; 8];
        inflow.for_each(
            #[inline(always)]
            |source, target, rate| {
                let position = match script.next().copied().unwrap_or(INSIDE) {
                    FAR_DOWN => return sums.add(from[source], to[target], values[source] * rate),
                    position => position,
                };
                let slot = sums.slot(to[target], position.into());
                let is_inside = position == INSIDE;
                let list = std::hint::select_unpredictable(is_inside, &mut spare[..], &mut *sums.values);
                list[std::hint::select_unpredictable(is_inside, target % 8, slot)] += values[source] * rate;
            },
        );
        self.1 = script;
    }
}

impl FirstLevel<'_> {
    /// The flows, with all values 0. Each column ascends.
    pub fn pattern(self) -> Result<Flows> {
        let Aggregates { windows, sinks, hub, .. } = self.aggregates;
        let empty = |_| Pattern { pairs: Vec::new(), recent: vec![u64::MAX; Pattern::RECENT], distinct: 0 };
        let (mut lengths, mut sources) = (Vec::new(), Vec::new());
        for (window, mut pattern) in windows.iter().zip(self.tally(windows.iter().map(empty).collect())?) {
            pattern.tidy();
            let first = lengths.len();
            lengths.resize(first + window.nodes.len(), 0u32);
            for pair in pattern.pairs {
                lengths[first + (pair >> 32) as usize - window.nodes.start] += 1;
                sources.push(pair as u32);
            }
        }
        let ranks = &self.operator.location.ranks;
        if ranks.size() > 1 {
            (lengths, sources) = (ranks.gather(&lengths)?.concat(), ranks.gather(&sources)?.concat());
        }
        let before = sources.len();
        sources.extend(sinks.iter().filter(|&&sink| lengths[sink as usize] > 0));
        lengths.push((sources.len() - before) as u32);
        debug_assert_eq!(lengths.len(), hub + 1);

        let mut flows = Flows::empty();
        for length in lengths {
            flows.starts.push(flows.starts[flows.nodes()].saturating_add(length));
        }
        sources.shrink_to_fit();
        Ok(Flows { values: vec![0.0; sources.len()], sources, ..flows })
    }

    /// Sets the values of the flows, whose pattern is that of these aggregates.
    pub fn restrict(self, flows: &mut Flows, script: &mut Script) -> Result<()> {
        let Aggregates { windows, hub, .. } = self.aggregates;
        let Flows { starts, sources, values } = flows;
        let slots = |nodes: &Range<usize>| starts[nodes.start] as usize..starts[nodes.end] as usize;
        let own = windows
            .first()
            .zip(windows.last())
            .map_or(0..0, |(first, last)| slots(&(first.nodes.start..last.nodes.end)));
        let mut rest = &mut values[own.clone()];
        rest.fill(0.0);
        let sums = windows.iter().map(|window| {
            let slots = slots(&window.nodes);
            Sums { starts, sources, values: rest.split_off_mut(..slots.len()).unwrap_or_default(), first: slots.start }
        });
        match script {
            Script::Unwanted => drop(self.tally(sums.collect())?),
            Script::Written(scripts) => {
                self.tally(sums.zip(&*scripts).map(|(sums, script)| Reading(sums, script.iter())).collect())?;
            }
            Script::Blank => {
                let written = self.tally(sums.map(|sums| Writing(sums, Vec::new())).collect())?;
                *script = Script::Written(
                    written.into_iter().map(|writing| writing.1.into_boxed_slice().into_vec()).collect(),
                );
            }
        }

        let ranks = &self.operator.location.ranks;
        if ranks.size() > 1 {
            let mut first = 0;
            for share in ranks.gather(&values[own])? {
                values[first..first + share.len()].copy_from_slice(&share);
                first += share.len();
            }
        }
        // A sink passes on all that it gets.
        for slot in slots(&(*hub..hub + 1)) {
            let sink = sources[slot] as usize;
            values[slot] = values[slots(&(sink..sink + 1))].iter().sum();
        }
        Ok(())
    }

    /// Gives each window's tally the flows into its nodes from other nodes.
    fn tally<T: Tally>(self, tallies: Vec<T>) -> Result<Vec<T>> {
        let Aggregates { windows, labels, .. } = self.aggregates;
        let tasks = windows
            .iter()
            .zip(tallies)
            .map(|(window, tally)| (&window.blocks[..], (window.nodes.end as u32 - 1, tally)));
        let mut tasks: Vec<_> = tasks.collect();
        self.operator.for_each_inflow(self.x, &mut tasks, |(sink, tally), inflow, values| {
            let (from, to) = (labels.get(inflow.sources.clone())?, labels.get(inflow.targets.clone())?);
            tally.add_entries(&Labelled { inflow, values, from: &from, to: &to });
            if inflow.sources == inflow.targets && self.system.source.is_some() {
                self.tally_open_ends(tally, *sink, inflow, &to, values)?;
            }
            Ok(())
        })?;
        Ok(tasks.into_iter().map(|(_, (_, tally))| tally).collect())
    }

    /// The flows from the hub into a block, and those that the shift drains from it.
    fn tally_open_ends(
        self,
        tally: &mut impl Tally,
        sink: u32,
        inside: &Inflow<'_>,
        labels: &[u32],
        x: &[f64],
    ) -> Result<()> {
        let mut given = vec![0.0; x.len()];
        if let Some(source) = self.system.source {
            source.add_to(inside.targets.start, &mut given)?;
        }
        for ((&node, &given), &value) in labels.iter().zip(&given).zip(x).filter(|&((&node, _), _)| node != sink) {
            // With a shift the right-hand side changes from one solution to the next, and the pattern must serve all.
            if given > 0.0 || self.system.shift > 0.0 {
                tally.add(self.aggregates.hub as u32, node, given);
            }
            if self.system.shift > 0.0 {
                tally.add(node, sink, self.system.shift * value);
            }
        }
        Ok(())
    }
}

//! Gaussian elimination of the vanishing markings, without subtraction (Grassmann, Taksar and
//! Heyman, 1985).

use std::collections::BTreeMap;

use super::graph::{Edge, Graph};
use crate::engine::vanishing::LEAST_EXIT;
use crate::error::{Error, Result};

const STAGE: &str = "eliminating vanishing markings";

/// What can follow a vanishing marking. Those still to be resolved sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    /// The vanishing marking at this position in the order of elimination comes next, with some
    /// probability.
    Vanishing(u32),
    /// The tangible marking with this number comes next, with some probability.
    Tangible(u32),
    /// Some expected amount goes to the account with this number on the way. Where firings are
    /// counted, each event has one.
    Earned(usize),
}

type Row = Box<[(Outcome, f64)]>;

/// What an edge out of a marking earns, by account.
pub(super) type Earnings<'a> = dyn Fn(u32, &Edge) -> Vec<(usize, f64)> + 'a;

/// For each vanishing marking, where it ends and what is earned on the way.
pub(crate) struct Outcomes {
    /// By marking, its position in the order of elimination.
    positions: Vec<Option<u32>>,
    rows: Vec<Row>,
    entries: usize,
}

impl Outcomes {
    pub fn counting_firings(graph: &Graph) -> Result<Self> {
        let count = |_, edge: &Edge| {
            graph
                .fired(edge)
                .iter()
                .map(|(event, times)| (event, times.into()))
                .collect()
        };
        Self::new(graph, &count)
    }

    pub(super) fn new(graph: &Graph, earnings: &Earnings<'_>) -> Result<Self> {
        let (order, positions) = successors_first(graph);
        let mut outcomes = Self {
            positions,
            rows: Vec::new(),
            entries: 0,
        };
        // Forward elimination: afterwards, each row names only later vanishing markings.
        for (position, &marking) in (0..).zip(&order) {
            let mut row = outcomes.first_step(graph, marking, earnings);
            outcomes.substitute(&mut row, position);
            // What leaves the marking is the sum of the other ways out, and never 1 less the loop.
            row.remove(&Outcome::Vanishing(position));
            let leaving = probability_of_leaving(graph, marking, &row)?;
            outcomes.entries += row.len();
            outcomes.rows.push(
                row.into_iter()
                    .map(|(outcome, value)| (outcome, value / leaving))
                    .collect(),
            );
            graph.report(STAGE, position, outcomes.memory())?;
        }
        // Back substitution.
        for position in (0..order.len()).rev() {
            if let [(Outcome::Vanishing(_), _), ..] = outcomes.rows[position][..] {
                let mut row = BTreeMap::from_iter(outcomes.rows[position].iter().copied());
                outcomes.substitute(&mut row, u32::MAX);
                outcomes.entries = outcomes.entries + row.len() - outcomes.rows[position].len();
                outcomes.rows[position] = row.into_iter().collect();
            }
            graph.report(STAGE, position as u32, outcomes.memory())?;
        }
        Ok(outcomes)
    }

    /// What the next firing in a vanishing marking leads to and earns.
    fn first_step(
        &self,
        graph: &Graph,
        marking: u32,
        earnings: &Earnings<'_>,
    ) -> BTreeMap<Outcome, f64> {
        // As shares of the largest, weights of any size can be added.
        let edges = graph.edges(marking);
        let largest = edges.iter().map(|edge| edge.intensity).fold(0.0, f64::max);
        let total: f64 = edges.iter().map(|edge| edge.intensity / largest).sum();
        let mut row = BTreeMap::new();
        for edge in edges {
            let probability = edge.intensity / largest / total;
            let next = match self.positions[edge.to as usize] {
                Some(position) => Outcome::Vanishing(position),
                None => Outcome::Tangible(edge.to),
            };
            *row.entry(next).or_default() += probability;
            for (account, amount) in earnings(marking, edge) {
                *row.entry(Outcome::Earned(account)).or_default() += amount * probability;
            }
        }
        row
    }

    /// What follows the arrival in any marking, by tangible markings and earnings alone.
    pub fn of(&self, marking: u32) -> impl Iterator<Item = (Outcome, f64)> {
        let (row, itself) = match self.positions[marking as usize] {
            Some(position) => (&self.rows[position as usize][..], None),
            None => (&[][..], Some((Outcome::Tangible(marking), 1.0))),
        };
        row.iter().copied().chain(itself)
    }

    /// What is expected to go to an account after the arrival in a marking.
    pub(super) fn earned(&self, marking: u32, account: usize) -> f64 {
        let found = self
            .of(marking)
            .find(|&(outcome, _)| outcome == Outcome::Earned(account));
        found.map_or(0.0, |(_, amount)| amount)
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.positions[..])
            + 2 * size_of_val(&self.rows[..])
            + self.entries * size_of::<(Outcome, f64)>()
    }

    /// Replaces the vanishing markings before position `end` by their rows.
    fn substitute(&self, row: &mut BTreeMap<Outcome, f64>, end: u32) {
        while let Some((&Outcome::Vanishing(position), &share)) = row.first_key_value()
            && position < end
        {
            row.pop_first();
            for &(outcome, value) in &self.rows[position as usize] {
                *row.entry(outcome).or_default() += share * value;
            }
        }
    }
}

/// A trap shows when firings are counted, which comes first. So its accounts are events.
fn probability_of_leaving(
    graph: &Graph,
    marking: u32,
    row: &BTreeMap<Outcome, f64>,
) -> Result<f64> {
    let mut leaving = None;
    let mut fired = Vec::new();
    for (outcome, value) in row {
        match outcome {
            Outcome::Earned(event) => fired.push(*event),
            _ => *leaving.get_or_insert(0.0) += value,
        }
    }
    match leaving {
        None => Err(Error::TimelessTrap {
            transitions: graph.outline.names(fired),
            marking: graph.outline.describe(&graph.marking(marking)),
        }),
        Some(leaving) if leaving < LEAST_EXIT => Err(Error::NearlyTimeless),
        Some(leaving) => Ok(leaving),
    }
}

/// The vanishing markings in depth-first post-order, in which only cycles cause fill, and the
/// position of each.
fn successors_first(graph: &Graph) -> (Vec<u32>, Vec<Option<u32>>) {
    let mut order = Vec::new();
    let mut positions = vec![None; graph.markings.len() as usize];
    let mut stack: Vec<(u32, bool)> = Vec::new();
    for root in 0..graph.markings.len() {
        stack.push((root, false));
        while let Some((marking, is_done)) = stack.pop() {
            if is_done {
                positions[marking as usize] = Some(order.len() as u32);
                order.push(marking);
            } else if graph.is_vanishing(marking) && positions[marking as usize].is_none() {
                // It has been seen, and gets its position once its successors have theirs.
                positions[marking as usize] = Some(u32::MAX);
                stack.push((marking, true));
                stack.extend(graph.edges(marking).iter().map(|edge| (edge.to, false)));
            }
        }
    }
    (order, positions)
}

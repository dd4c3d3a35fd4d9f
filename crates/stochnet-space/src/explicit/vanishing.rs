//! Gaussian elimination of the vanishing markings, without subtraction (Grassmann, Taksar and Heyman, 1985).

use std::collections::BTreeMap;

use super::Graph;
use crate::error::transition_names;
use crate::petri::TransitionId;
use crate::{Error, Result};

const STAGE: &str = "eliminating vanishing markings";

/// What can follow a vanishing marking. Those still to be resolved sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    /// The vanishing marking at this position in the order of elimination comes next, with some probability.
    Vanishing(u32),
    /// The tangible marking with this number comes next, with some probability.
    Tangible(u32),
    /// The transition fires some expected number of times on the way.
    Fired(TransitionId),
}

type Row = Box<[(Outcome, f64)]>;

/// For each vanishing marking, where it ends and what fires on the way.
#[derive(Default)]
pub(super) struct Outcomes {
    /// By marking, its position in the order of elimination.
    positions: Vec<Option<u32>>,
    rows: Vec<Row>,
    entries: usize,
}

impl Outcomes {
    /// What follows the arrival in any marking, by tangible markings and firings alone.
    pub fn of(&self, marking: u32) -> impl Iterator<Item = (Outcome, f64)> {
        let row = self.positions[marking as usize].map(|position| &self.rows[position as usize]);
        row.into_iter().flatten().copied().chain(row.is_none().then_some((Outcome::Tangible(marking), 1.0)))
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.positions[..]) + 2 * size_of_val(&self.rows[..]) + self.entries * size_of::<(Outcome, f64)>()
    }

    /// Replaces the vanishing markings before position `end` by their rows.
    fn substitute(&self, row: &mut BTreeMap<Outcome, f64>, end: u32) {
        while let Some((&Outcome::Vanishing(position), &share)) =
            row.first_key_value().filter(|e| *e.0 < Outcome::Vanishing(end))
        {
            row.pop_first();
            for &(outcome, value) in &self.rows[position as usize] {
                *row.entry(outcome).or_default() += share * value;
            }
        }
    }
}

pub(super) fn eliminate(graph: &Graph) -> Result<Outcomes> {
    let (order, positions) = successors_first(graph);
    let mut outcomes = Outcomes { positions, rows: Vec::new(), entries: 0 };
    for (position, &marking) in (0..).zip(&order) {
        let mut row = BTreeMap::new();
        // As shares of the largest, weights of any size can be added.
        let largest = graph.firings(marking).iter().fold(0.0, |largest, firing| firing.intensity.max(largest));
        let total: f64 = graph.firings(marking).iter().map(|firing| firing.intensity / largest).sum();
        for firing in graph.firings(marking) {
            let probability = firing.intensity / largest / total;
            let next = outcomes.positions[firing.to as usize].map_or(Outcome::Tangible(firing.to), Outcome::Vanishing);
            *row.entry(next).or_default() += probability;
            for (transition, times) in graph.fired(firing).iter() {
                *row.entry(Outcome::Fired(transition)).or_default() += f64::from(times) * probability;
            }
        }
        outcomes.substitute(&mut row, position);
        row.remove(&Outcome::Vanishing(position));

        let fired = |outcome: &Outcome| if let Outcome::Fired(transition) = outcome { Some(*transition) } else { None };
        if row.keys().all(|outcome| fired(outcome).is_some()) {
            let transitions = transition_names(&graph.net, row.keys().filter_map(fired));
            return Err(Error::TimelessTrap { transitions, marking: graph.net.describe(&graph.markings.get(marking)) });
        }
        let leaving: f64 = row.iter().filter(|(outcome, _)| fired(outcome).is_none()).map(|(_, value)| value).sum();
        if leaving < 1e-300 {
            return Err(Error::NearlyTimeless);
        }
        outcomes.entries += row.len();
        outcomes.rows.push(row.into_iter().map(|(outcome, value)| (outcome, value / leaving)).collect());
        graph.report(STAGE, position, outcomes.memory())?;
    }
    for position in (0..order.len()).rev() {
        if matches!(outcomes.rows[position][0].0, Outcome::Vanishing(_)) {
            let mut row = BTreeMap::from_iter(outcomes.rows[position].iter().copied());
            outcomes.substitute(&mut row, u32::MAX);
            outcomes.entries = outcomes.entries + row.len() - outcomes.rows[position].len();
            outcomes.rows[position] = row.into_iter().collect();
        }
        graph.report(STAGE, position as u32, outcomes.memory())?;
    }
    Ok(outcomes)
}

/// The vanishing markings in depth-first post-order, in which only cycles cause fill, and the position of each.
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
                positions[marking as usize] = Some(u32::MAX);
                stack.push((marking, true));
                stack.extend(graph.firings(marking).iter().map(|firing| (firing.to, false)));
            }
        }
    }
    (order, positions)
}

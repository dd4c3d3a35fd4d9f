//! The order and the pattern of a whole elimination, which tell its cost beforehand.

use std::ops::Range;

use super::dissection::{Graph, Order};
use super::fronts::{self, Front};
use crate::space::SparseMatrix;

/// Minimum degree takes about as long as this many operations for each edge. It is tried if
/// dissection needs more.
const MINIMUM_DEGREE_PAYS: f64 = 5000.0;
/// Where dissection has given up, minimum degree is tried only if the limit is this many times its
/// cost.
const SECOND_OPINION: f64 = 4.0;

/// What the lists of a front take beside their entries, and the vectors of a solution for each
/// state.
const BYTES_PER_FRONT: usize = 200;
const BYTES_PER_UNKNOWN: usize = 100;

/// A strongly connected component.
pub(super) struct Component {
    pub positions: Range<u32>,
    /// None for a single state.
    pub fronts: Range<u32>,
}

/// A matrix of rates, ready to be eliminated. It serves again for other rates with the same
/// pattern.
pub(crate) struct Elimination {
    /// By position, the state.
    pub(super) order: Vec<u32>,
    /// Numbered by position. A column holds the rates into a state in the first, and out of it in
    /// the second.
    pub(super) incoming: SparseMatrix,
    pub(super) outgoing: SparseMatrix,
    /// In topological order.
    pub(super) components: Vec<Component>,
    pub(super) fronts: Vec<Front>,
    operations: f64,
}

impl Elimination {
    /// The most bytes that making a plan takes, with the matrix, for each entry and each state.
    pub const BYTES_PER_ENTRY: u64 = 64;
    pub const BYTES_PER_STATE: u64 = 128;

    /// `None` if it would take more than `limit` multiplications. The matrix has no entry on its
    /// diagonal.
    pub fn plan(rates: &SparseMatrix, limit: f64) -> Option<Self> {
        let (component_of, outgoing) = (rates.components(), rates.transpose());
        // Sort the states by their components, and then order each component by itself.
        let mut order = Vec::from_iter(0..rates.size());
        order.sort_by_key(|&state| component_of[state as usize]);
        let mut positions = positions_in(&order);

        let mut components = Vec::new();
        let mut all_fronts = Vec::new();
        let mut operations = 0.0;
        let mut first = 0;
        for states in
            order.chunk_by_mut(|&a, &b| component_of[a as usize] == component_of[b as usize])
        {
            let own = first..first + states.len() as u32;
            let first_front = all_fronts.len() as u32;
            if states.len() > 1 {
                let number = |state: u32| {
                    own.contains(&positions[state as usize])
                        .then(|| positions[state as usize] - first)
                };
                let graph = Graph::among(states, [rates, &outgoing], number);
                let (inner, fronts, cost) = best_order(&graph, limit - operations)?;
                let sorted =
                    Vec::from_iter(inner.vertices.iter().map(|&vertex| states[vertex as usize]));
                states.copy_from_slice(&sorted);
                all_fronts.extend(
                    fronts
                        .into_iter()
                        .map(|front| moved(front, first, first_front)),
                );
                operations += cost;
            }
            first = own.end;
            components.push(Component {
                positions: own,
                fronts: first_front..all_fronts.len() as u32,
            });
        }
        drop(outgoing);
        positions = positions_in(&order);
        let incoming = renumbered(rates, &positions);
        Some(Self {
            order,
            outgoing: incoming.transpose(),
            incoming,
            components,
            fronts: all_fronts,
            operations,
        })
    }

    /// Takes other rates that have the same pattern.
    pub fn set_rates(&mut self, rates: &SparseMatrix) {
        self.incoming = renumbered(rates, &positions_in(&self.order));
        self.outgoing = self.incoming.transpose();
    }

    pub fn states(&self) -> usize {
        self.order.len()
    }

    /// The states of each strongly connected component.
    pub fn components(&self) -> impl Iterator<Item = &[u32]> {
        let states = |Component { positions, .. }: &Component| {
            positions.start as usize..positions.end as usize
        };
        self.components
            .iter()
            .map(move |component| &self.order[states(component)])
    }

    /// How many components no rate leaves.
    pub fn closed_components(&self) -> usize {
        let is_closed = |Component { positions, .. }: &&Component| {
            positions.clone().all(|from| {
                self.outgoing
                    .column(from)
                    .0
                    .iter()
                    .all(|&to| to < positions.end)
            })
        };
        self.components.iter().filter(is_closed).count()
    }

    /// The multiplications of the factorisation.
    pub fn operations(&self) -> f64 {
        self.operations
    }

    /// The entries that one substitution reads.
    pub fn fill(&self) -> u64 {
        self.fronts.iter().map(Front::fill).sum::<u64>()
            + (self.incoming.entries() + self.states()) as u64
    }

    /// The most bytes that the plan and its factors take, if an entry takes `entry_size`.
    pub fn memory(&self, entry_size: u64) -> u64 {
        // The fronts are eliminated height by height, and what is left of each waits for its
        // parent.
        let heights = self
            .fronts
            .iter()
            .map(|front| front.height as usize + 1)
            .max()
            .unwrap_or(0);
        let mut made = vec![0; heights];
        let mut freed = vec![0; heights];
        let mut in_hand = vec![0; heights];
        let left_over = |front: &Front| (front.border.len() as u64 + 1).pow(2);
        for front in &self.fronts {
            let height = front.height as usize;
            made[height] += left_over(front);
            freed[height] += front
                .children
                .iter()
                .map(|&child| left_over(&self.fronts[child as usize]))
                .sum::<u64>();
            in_hand[height] += (front.size() as u64 + 1).pow(2);
        }
        let (mut waiting, mut peak) = (0, 0);
        for height in 0..heights {
            peak = u64::max(peak, waiting + made[height] + in_hand[height]);
            waiting = waiting + made[height] - freed[height];
        }
        let of_front = |front: &Front| BYTES_PER_FRONT + size_of_val(&front.border[..]);
        let borders: usize = self.fronts.iter().map(of_front).sum();
        let lists = 2 * self.incoming.memory() + borders + BYTES_PER_UNKNOWN * self.states();
        (self.fill() + peak).saturating_mul(entry_size) + lists as u64
    }
}

fn best_order(graph: &Graph, limit: f64) -> Option<(Order, Vec<Front>, f64)> {
    let patterned = |order: Order, limit: f64| {
        fronts::fronts(graph, &order, limit).map(|(fronts, cost)| (order, fronts, cost))
    };
    // A dense front of n pivots takes n³ / 3 multiplications.
    let widest = (3.0 * limit).cbrt() as usize;
    let dissected = graph
        .nested_dissection(widest)
        .and_then(|order| patterned(order, limit));
    let price = MINIMUM_DEGREE_PAYS * graph.edges() as f64;
    let to_beat = match &dissected {
        Some((.., cost)) if *cost > price => *cost,
        None if limit > SECOND_OPINION * price => limit,
        _ => return dissected,
    };
    graph
        .minimum_degree()
        .and_then(|order| patterned(order, to_beat))
        .or(dissected)
}

/// A front of one component, among so many earlier states and fronts.
fn moved(mut front: Front, states: u32, fronts: u32) -> Front {
    front.pivots = front.pivots.start + states..front.pivots.end + states;
    for position in front.border.iter_mut() {
        *position += states;
    }
    for child in front.children.iter_mut() {
        *child += fronts;
    }
    front
}

fn positions_in(order: &[u32]) -> Vec<u32> {
    let mut positions = vec![0; order.len()];
    for (&state, position) in order.iter().zip(0..) {
        positions[state as usize] = position;
    }
    positions
}

fn renumbered(rates: &SparseMatrix, positions: &[u32]) -> SparseMatrix {
    SparseMatrix::from_entries(rates.size(), |add| {
        for (from, to, rate) in rates.iter() {
            add(positions[from as usize], positions[to as usize], rate);
        }
    })
}

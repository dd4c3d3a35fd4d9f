//! Aggregates by repeated pairing along strong flows.
//!
//! Invariant: two groups are joined only if the flow between them is a fair share of the *weight*
//! of the lighter one, which is the sum of its members' throughputs. That is the measure of quality
//! of Napov and Notay (SIAM J. Sci. Comput., 2012). It keeps an aggregate from reaching across a
//! bottleneck, whether rare events or improbable states make it.

use super::flows::{Flows, NONE};

/// A node is paired along an inflow of at least this share of its largest.
const STRONG: f64 = 0.3;

/// The share of a node's weight that a flow must have to count as fair, where a node has about so
/// many flows. It is well below an even one.
pub(super) fn fair_share(degree: f64) -> f64 {
    1.0 / (3.5 * degree.max(4.0))
}

/// Some nodes in groups, which can be made larger.
pub(super) struct Grouping {
    /// By node. `NONE` for a node of no weight.
    pub groups: Vec<u32>,
    /// By group.
    weights: Vec<f64>,
    /// Between the groups, unless those are still the nodes.
    flows: Option<Flows>,
    /// The last pairing, as long as `flows` are still those from before it.
    pending: Option<Vec<u32>>,
}

impl Grouping {
    /// Each node by itself.
    pub fn new(weights: Vec<f64>) -> Self {
        Self {
            groups: Vec::from_iter(0..weights.len() as u32),
            weights,
            flows: None,
            pending: None,
        }
    }

    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// Joins groups in pairs where the flow from one to the other is at least `share` of the
    /// lighter one's weight. `flows` are those between the nodes.
    pub fn pair(&mut self, flows: &Flows, share: f64) {
        if let Some(pairs) = self.pending.take() {
            self.flows = Some(self.flows.as_ref().unwrap_or(flows).between(
                &pairs,
                self.count(),
                |_, _| (),
            ));
        }
        let (pairs, count) = pairs(self.flows.as_ref().unwrap_or(flows), &self.weights, share);
        let mut weights = vec![0.0; count];
        for (&pair, weight) in pairs
            .iter()
            .zip(&self.weights)
            .filter(|&(&pair, _)| pair != NONE)
        {
            weights[pair as usize] += weight;
        }
        for group in self.groups.iter_mut().filter(|group| **group != NONE) {
            *group = pairs[*group as usize];
        }
        self.weights = weights;
        self.pending = Some(pairs);
    }
}

/// The source of the largest flow into a node, among those that are strong and that `is_eligible`
/// with their flow.
fn best_source(
    flows: &Flows,
    node: usize,
    is_eligible: impl Fn(usize, f64) -> bool,
) -> Option<usize> {
    let mut largest = 0.0;
    let mut best_flow = 0.0;
    let mut best = None;
    for (source, flow) in flows.column(node) {
        largest = if flow > largest { flow } else { largest };
        // These tests are hard to predict, so here and in the callers they are joined without a
        // branch.
        if (flow > best_flow) & is_eligible(source, flow) {
            best_flow = flow;
            best = Some(source);
        }
    }
    best.filter(|_| best_flow >= STRONG * largest)
}

/// The new group of each node, and their number. A node of no weight must have no flows.
fn pairs(flows: &Flows, weights: &[f64], share: f64) -> (Vec<u32>, usize) {
    let is_fair = |flow: f64, node: usize| flow >= share * weights[node];

    // Each node that is paired names the first of its pair.
    let mut leaders = vec![NONE; weights.len()];
    for node in 0..weights.len() {
        if leaders[node] == NONE
            && let Some(source) = best_source(flows, node, |source, flow| {
                (leaders[source] == NONE) & (is_fair(flow, node) | is_fair(flow, source))
            })
        {
            let leader = node.min(source) as u32;
            leaders[node] = leader;
            leaders[source] = leader;
        }
    }

    // A node that is left over joins a pair, by a flow that is a fair share of its own weight.
    // Otherwise a light node on a ridge could tie two wells together. The groups are numbered as
    // they come, which keeps neighbours near.
    let mut groups = vec![NONE; weights.len()];
    let mut count = 0;
    for node in (0..weights.len()).filter(|&node| weights[node] > 0.0 || leaders[node] != NONE) {
        let member = match leaders[node] {
            NONE => best_source(flows, node, |source, flow| {
                (leaders[source] != NONE) & is_fair(flow, node)
            }),
            _ => Some(node),
        };
        let leader = member.map_or(node, |member| leaders[member] as usize);
        if groups[leader] == NONE {
            groups[leader] = count;
            count += 1;
        }
        groups[node] = groups[leader];
    }
    (groups, count as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_light_node_does_not_tie_two_heavy_ones_together() {
        let flows = Flows {
            starts: vec![0, 1, 3, 4],
            sources: vec![1, 0, 2, 1],
            values: vec![1e-20; 4],
        };
        let (groups, count) = pairs(&flows, &[1.0, 2e-20, 1.0], 0.1);
        assert_eq!((groups, count), (vec![0, 0, 1], 2));
    }
}

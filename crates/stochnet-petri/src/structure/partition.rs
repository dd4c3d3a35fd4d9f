//! Classes of immediate transitions, by union-find.

use crate::id::TransitionId;
use crate::net::{Net, Transition};

/// Classes of immediate transitions.
#[derive(Clone, Debug)]
pub(super) struct Partition {
    pub classes: Vec<Vec<TransitionId>>,
    /// By transition, the position of its class.
    pub numbers: Vec<usize>,
}

impl Partition {
    /// The finest one in which each of `groups` lies within a class.
    pub fn new(net: &Net, groups: &[Vec<TransitionId>]) -> Self {
        let mut parents: Vec<usize> = (0..net.transitions().len()).collect();
        let root = |parents: &mut [usize], mut at: usize| {
            while parents[at] != at {
                // Halve the path on the way.
                parents[at] = parents[parents[at]];
                at = parents[at];
            }
            at
        };
        for group in groups {
            for pair in group.windows(2) {
                let a = root(&mut parents, pair[0].index());
                let b = root(&mut parents, pair[1].index());
                // So the root of a class is its first member.
                parents[a.max(b)] = a.min(b);
            }
        }
        let mut classes = Vec::<Vec<_>>::new();
        let mut numbers = vec![usize::MAX; parents.len()];
        for id in net
            .transitions()
            .iter()
            .filter(|t| t.is_immediate())
            .map(Transition::id)
        {
            let first = root(&mut parents, id.index());
            if first == id.index() {
                numbers[first] = classes.len();
                classes.push(Vec::new());
            }
            numbers[id.index()] = numbers[first];
            classes[numbers[first]].push(id);
        }
        Self { classes, numbers }
    }
}

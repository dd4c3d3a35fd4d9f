//! The pattern of an elimination: which states are eliminated together, and which later ones they
//! touch.

use std::ops::Range;

use super::dissection::{Graph, Order};

/// A front takes in the next state if that adds no more zeros than this, or than an eighth of its
/// entries.
const HARMLESS_ZEROS: usize = 32;

/// Some states that are eliminated in one dense matrix. States are known by their positions in the
/// order.
pub(super) struct Front {
    pub pivots: Range<u32>,
    /// The later states that the pivots are joined to when their turn comes, ascending.
    pub border: Vec<u32>,
    /// The earlier fronts whose borders begin with one of the pivots. What is left of them is added
    /// into this one.
    pub children: Vec<u32>,
    /// 0 without children, and else more than theirs.
    pub height: u32,
}

impl Front {
    pub fn size(&self) -> usize {
        self.pivots.len() + self.border.len()
    }

    /// The row and the column of one of its states.
    pub fn index_of(&self, position: u32) -> usize {
        if position < self.pivots.end {
            return (position - self.pivots.start) as usize;
        }
        self.pivots.len() + self.border.partition_point(|&other| other < position)
    }

    /// The multiplications.
    pub fn operations(&self) -> f64 {
        ((self.size() as f64).powi(3) - (self.border.len() as f64).powi(3)) / 3.0
    }

    /// The entries that are kept.
    pub fn fill(&self) -> u64 {
        (self.pivots.len() * (self.size() + 1 + self.border.len())) as u64
    }
}

/// The fronts of a connected graph, and their operations. `None` if those are more than `limit`.
pub(super) fn fronts(graph: &Graph, order: &Order, limit: f64) -> Option<(Vec<Front>, f64)> {
    let mut positions = vec![0; graph.len()];
    for (&vertex, position) in order.vertices.iter().zip(0..) {
        positions[vertex as usize] = position;
    }
    let mut builder = Builder {
        fronts: Vec::new(),
        waiting: vec![Vec::new(); graph.len()],
        operations: 0.0,
    };
    let mut open = Front {
        pivots: 0..0,
        border: Vec::new(),
        children: Vec::new(),
        height: 0,
    };
    // By position, the first pivot of the latest front that has it in its border, and the latest
    // pivot that touches it.
    let mut in_border = vec![u32::MAX; graph.len()];
    let mut touched_by = vec![u32::MAX; graph.len()];
    let mut touched = Vec::new();
    for (position, &vertex) in (0..).zip(&order.vertices) {
        // The later states that this one touches: its neighbours, and the borders of its children.
        let inherited = builder.waiting[position as usize]
            .iter()
            .flat_map(|&child| &builder.fronts[child as usize].border);
        let own = graph
            .neighbours(vertex)
            .iter()
            .map(|&other| &positions[other as usize]);
        touched.clear();
        for &other in own.chain(inherited).filter(|&&other| other > position) {
            if touched_by[other as usize] != position {
                touched_by[other as usize] = position;
                touched.push(other);
            }
        }

        // It joins the open front if it must, or if that adds few zeros. Otherwise it opens the
        // next.
        let first = open.pivots.start;
        let zeros = open.pivots.len()
            * touched
                .iter()
                .filter(|&&other| in_border[other as usize] != first)
                .count();
        let is_parent = in_border[position as usize] == first;
        let is_cheap = zeros <= HARMLESS_ZEROS.max(open.pivots.len() * open.border.len() / 8);
        let is_thin = open.pivots.len() > HARMLESS_ZEROS && zeros > 0;
        let joins = position == 0
            || order.is_joined[position as usize]
            || (is_parent && is_cheap && !is_thin);
        if !joins {
            let next = Front {
                pivots: position..position,
                border: Vec::new(),
                children: Vec::new(),
                height: 0,
            };
            builder.close(std::mem::replace(&mut open, next));
            if builder.operations > limit {
                return None;
            }
            if is_parent {
                // The front that has just been closed is a child too.
                touched.extend(&builder.fronts[builder.fronts.len() - 1].border[1..]);
            }
        }
        open.pivots.end = position + 1;
        open.children
            .append(&mut builder.waiting[position as usize]);
        for &other in &touched {
            if in_border[other as usize] != open.pivots.start {
                in_border[other as usize] = open.pivots.start;
                open.border.push(other);
            }
        }
    }
    builder.close(open);
    (builder.operations <= limit).then_some((builder.fronts, builder.operations))
}

struct Builder {
    fronts: Vec<Front>,
    /// By position, the fronts whose borders begin with it.
    waiting: Vec<Vec<u32>>,
    operations: f64,
}

impl Builder {
    fn close(&mut self, mut front: Front) {
        front
            .border
            .retain(|&position| position >= front.pivots.end);
        front.border.sort_unstable();
        front.border.shrink_to_fit();
        front.height = front
            .children
            .iter()
            .map(|&child| self.fronts[child as usize].height + 1)
            .max()
            .unwrap_or(0);
        if let Some(&first) = front.border.first() {
            self.waiting[first as usize].push(self.fronts.len() as u32);
        }
        self.operations += front.operations();
        self.fronts.push(front);
    }
}

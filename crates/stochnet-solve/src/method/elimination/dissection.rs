//! Orders of elimination for an undirected graph.

use crate::space::SparseMatrix;

/// A part of at most this many vertices is eliminated as one dense front.
const LEAF: usize = 16;
/// Parts below this size are not worth a thread.
const SMALLEST_SHARED: usize = 4096;
const UNSEEN: u32 = u32::MAX;

/// Neither side of a cut has less than one part in this many, so that the dissection stays shallow.
const MOST_UNEVEN: usize = 8;

/// Each vertex has each neighbour once, and is not its own.
pub(super) struct Graph {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

/// The vertices in the order of elimination.
pub(super) struct Order {
    pub vertices: Vec<u32>,
    /// By position, whether the vertex must share a front with the one before.
    pub is_joined: Vec<bool>,
}

impl Graph {
    /// The graph of the entries among some states, in either direction. `number` gives the position
    /// of a state among those.
    pub fn among(
        states: &[u32],
        matrices: [&SparseMatrix; 2],
        number: impl Fn(u32) -> Option<u32>,
    ) -> Self {
        let mut graph = Self {
            starts: vec![0],
            neighbours: Vec::new(),
        };
        let mut own = Vec::new();
        for &state in states {
            own.extend(
                matrices
                    .iter()
                    .flat_map(|matrix| matrix.column(state).0)
                    .filter_map(|&other| number(other)),
            );
            own.sort_unstable();
            own.dedup();
            graph.neighbours.append(&mut own);
            graph.starts.push(graph.neighbours.len());
        }
        graph
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edges(&self) -> usize {
        self.neighbours.len()
    }

    pub fn neighbours(&self, vertex: u32) -> &[u32] {
        &self.neighbours[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }

    /// The graph among some vertices, numbered by their positions.
    fn restricted(&self, vertices: &[u32]) -> Self {
        let mut numbers = vec![UNSEEN; self.len()];
        for (&vertex, number) in vertices.iter().zip(0..) {
            numbers[vertex as usize] = number;
        }
        let mut part = Self {
            starts: Vec::with_capacity(vertices.len() + 1),
            neighbours: Vec::new(),
        };
        part.starts.push(0);
        for &vertex in vertices {
            let neighbours = self
                .neighbours(vertex)
                .iter()
                .map(|&other| numbers[other as usize]);
            part.neighbours
                .extend(neighbours.filter(|&number| number != UNSEEN));
            part.starts.push(part.neighbours.len());
        }
        part
    }

    /// Appends the unseen vertices that `root` reaches to `found`, breadth first, and enters their
    /// distances.
    fn search(&self, root: u32, distances: &mut [u32], found: &mut Vec<u32>) {
        let mut next = found.len();
        found.push(root);
        distances[root as usize] = 0;
        while let Some(&vertex) = found.get(next) {
            next += 1;
            for &other in self.neighbours(vertex) {
                if distances[other as usize] == UNSEEN {
                    distances[other as usize] = distances[vertex as usize] + 1;
                    found.push(other);
                }
            }
        }
    }

    /// Approximate minimum degree (Amestoy, Davis and Duff, 1996). It suits graphs that are like no
    /// grid.
    pub fn minimum_degree(&self) -> Option<Order> {
        // The ordering expects each column to ascend, and to hold its diagonal.
        let mut starts = vec![0];
        let mut rows = Vec::with_capacity(self.edges() + self.len());
        for vertex in 0..self.len() as u32 {
            let first = rows.len();
            rows.extend(
                self.neighbours(vertex)
                    .iter()
                    .chain([&vertex])
                    .map(|&row| row as usize),
            );
            rows[first..].sort_unstable();
            starts.push(rows.len());
        }
        let (order, ..) = amd::order(self.len(), &starts, &rows, &amd::Control::default()).ok()?;
        Some(Order {
            vertices: order.iter().map(|&vertex| vertex as u32).collect(),
            is_joined: vec![false; self.len()],
        })
    }

    /// Nested dissection by level structures (George and Liu, 1978). `None` if a front would have
    /// more than `widest` pivots.
    pub fn nested_dissection(&self, widest: usize) -> Option<Order> {
        let size = self.len();
        let mut order = Order {
            vertices: Vec::from_iter(0..size as u32),
            is_joined: vec![true; size],
        };
        dissect(self, &mut order.vertices, &mut order.is_joined, widest)?;
        Some(order)
    }
}

/// Two sides with no edge between them, and the rest.
struct Cut {
    sides: [Vec<u32>; 2],
    separator: Vec<u32>,
}

impl Cut {
    /// Lower is better.
    fn cost(separator: usize, sides: [usize; 2]) -> f64 {
        separator as f64 / (sides[0] as f64 * sides[1] as f64)
    }

    /// The best level of a breadth-first search over a connected graph.
    fn at_a_level(graph: &Graph, distances: &[u32], found: &[u32]) -> Option<(f64, Self)> {
        let mut best = None::<(f64, usize, usize)>;
        let mut before = 0;
        for level in found.chunk_by(|&a, &b| distances[a as usize] == distances[b as usize]) {
            let after = found.len() - before - level.len();
            let cost = Self::cost(level.len(), [before, after]);
            if MOST_UNEVEN * before.min(after) >= found.len()
                && best.is_none_or(|(least, ..)| cost < least)
            {
                best = Some((cost, before, level.len()));
            }
            before += level.len();
        }
        let (cost, before, width) = best?;
        // A vertex of the level that touches nothing further out separates nothing.
        let separates = |&vertex: &u32| {
            graph
                .neighbours(vertex)
                .iter()
                .any(|&other| distances[other as usize] > distances[vertex as usize])
        };
        let (separator, spare): (Vec<u32>, Vec<u32>) = found[before..][..width]
            .iter()
            .copied()
            .partition(separates);
        let sides = [
            [&found[..before], &spare].concat(),
            found[before + width..].to_vec(),
        ];
        Some((cost, Self { sides, separator }))
    }

    fn find(graph: &Graph) -> Option<Self> {
        let mut distances = vec![UNSEEN; graph.len()];
        let mut found = Vec::with_capacity(graph.len());
        // A graph in several pieces is cut between two of them, as near to the middle as may be.
        let mut boundary = 0;
        for root in 0..graph.len() as u32 {
            if distances[root as usize] == UNSEEN {
                let off_middle = |position: usize| position.abs_diff(graph.len() / 2);
                if boundary == 0 || off_middle(found.len()) <= off_middle(boundary) {
                    boundary = found.len();
                }
                graph.search(root, &mut distances, &mut found);
            }
        }
        if boundary > 0 {
            let second = found.split_off(boundary);
            return Some(Self {
                sides: [found, second],
                separator: Vec::new(),
            });
        }
        // The levels are narrowest from a vertex at the rim, such as the last one found.
        let first = Self::at_a_level(graph, &distances, &found);
        let rim = found[found.len() - 1];
        distances.fill(UNSEEN);
        found.clear();
        graph.search(rim, &mut distances, &mut found);
        let cuts = first
            .into_iter()
            .chain(Self::at_a_level(graph, &distances, &found));
        cuts.min_by(|(a, _), (b, _)| a.total_cmp(b))
            .map(|(_, cut)| cut)
    }
}

/// Sorts `names`, which are those of the graph's vertices: first one side, then the other, and then
/// their separator.
fn dissect(graph: &Graph, names: &mut [u32], is_joined: &mut [bool], widest: usize) -> Option<()> {
    let cut = if graph.len() > LEAF {
        Cut::find(graph)
    } else {
        None
    };
    let Some(Cut { sides, separator }) = cut else {
        is_joined[0] = false;
        return (graph.len() <= widest.max(LEAF)).then_some(());
    };
    if separator.len() > widest {
        return None;
    }
    let sorted = Vec::from_iter(
        sides
            .iter()
            .flatten()
            .chain(&separator)
            .map(|&vertex| names[vertex as usize]),
    );
    names.copy_from_slice(&sorted);
    let both = sides[0].len() + sides[1].len();
    if let Some(first_of_separator) = is_joined.get_mut(both) {
        *first_of_separator = false;
    }
    let (first_names, second_names) = names[..both].split_at_mut(sides[0].len());
    let (first_joined, second_joined) = is_joined[..both].split_at_mut(sides[0].len());
    let mut first = || {
        dissect(
            &graph.restricted(&sides[0]),
            first_names,
            first_joined,
            widest,
        )
    };
    let mut second = || {
        dissect(
            &graph.restricted(&sides[1]),
            second_names,
            second_joined,
            widest,
        )
    };
    if graph.len() < SMALLEST_SHARED {
        first()?;
        return second();
    }
    let (first, second) = rayon::join(first, second);
    first.and(second)
}

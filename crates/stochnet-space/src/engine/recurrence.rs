//! The recurrent classes of a chain, found on diagrams by forward and backward search (Xie and
//! Beerel, "Implicit enumeration of strongly connected components and an application to formal
//! verification", IEEE TCAD 2000).
//!
//! Invariant: the undecided markings are closed under firing, so whatever is reached from one of
//! them is undecided.

use crate::dd::OffsetVector;
use crate::error::Result;
use crate::sparse::SparseMatrix;

/// The label of a state that is left for good, sooner or later.
const TRANSIENT: f64 = 0.0;
/// The label of a state that has no way out.
pub(crate) const ABSORBING: f64 = 1.0;
/// The label of the first other recurrent class. The next ones count up from it.
pub(crate) const FIRST_CLASS: f64 = 2.0;

/// Sets of markings, each with its label.
type Labelled<S> = Vec<(S, f64)>;

/// The reachability graph on some kind of diagram.
pub(crate) trait SymbolicGraph {
    type Set: Clone + PartialEq;

    /// The markings in which nothing can fire.
    fn dead_ends(&self, markings: &Self::Set) -> Result<Self::Set>;
    fn reached_from(&self, markings: &Self::Set) -> Result<Self::Set>;
    /// The markings of `within`, which is never left, from which no target can be reached.
    fn avoiding(&self, targets: &Self::Set, within: &Self::Set) -> Result<Self::Set>;
    /// A set of just one of the markings, unless there are none.
    fn pick(&self, markings: &Self::Set) -> Result<Option<Self::Set>>;
}

/// A strongly connected set that is never left, and that can be reached from the single marking
/// `pivot`. `reached` is all that can be reached from there.
pub(crate) fn bottom_class<G: SymbolicGraph>(
    graph: &G,
    mut pivot: G::Set,
    mut reached: G::Set,
) -> Result<G::Set> {
    while let Some(beyond) = graph.pick(&graph.avoiding(&pivot, &reached)?)? {
        pivot = beyond;
        reached = graph.reached_from(&pivot)?;
    }
    Ok(reached)
}

/// The recurrent markings among `all`, which are those that the single marking `start` reaches, if
/// it is given. Each set comes with its label. `None` if there are more than `most` classes, dead
/// ends apart.
pub(crate) fn labelled_classes<G: SymbolicGraph>(
    graph: &G,
    all: &G::Set,
    start: Option<&G::Set>,
    most: usize,
) -> Result<Option<Labelled<G::Set>>> {
    // There may be millions of dead ends, and one search settles them all.
    let dead_ends = graph.dead_ends(all)?;
    let mut undecided = graph.avoiding(&dead_ends, all)?;
    let mut classes = vec![(dead_ends, ABSORBING)];
    while let Some(pivot) = graph.pick(&undecided)? {
        if classes.len() > most {
            return Ok(None);
        }
        let class = match start {
            Some(start) if undecided == *all => {
                bottom_class(graph, start.clone(), undecided.clone())?
            }
            _ => bottom_class(graph, pivot.clone(), graph.reached_from(&pivot)?)?,
        };
        let label = FIRST_CLASS + (classes.len() - 1) as f64;
        classes.push((class.clone(), label));
        if class == undecided {
            break;
        }
        undecided = graph.avoiding(&class, &undecided)?;
    }
    Ok(Some(classes))
}

/// The label of each state of an explicit matrix.
pub(crate) fn listed_labels(rates: &SparseMatrix) -> OffsetVector {
    let components = rates.components();
    let count = components.iter().max().map_or(0, |&last| last as usize + 1);
    let mut labels = vec![ABSORBING; count];
    for (from, to, _) in rates.iter() {
        let component = components[from as usize];
        let label = &mut labels[component as usize];
        if component != components[to as usize] {
            *label = TRANSIENT;
        } else if *label == ABSORBING {
            *label = FIRST_CLASS;
        }
    }
    let classes = labels.iter_mut().filter(|label| **label == FIRST_CLASS);
    for (number, label) in classes.enumerate() {
        *label += number as f64;
    }
    Vec::from_iter(
        components
            .iter()
            .map(|&component| labels[component as usize]),
    )
    .into()
}

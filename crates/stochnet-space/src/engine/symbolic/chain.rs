//! The rate matrix R_TT + R_TV (I − P_VV)⁻¹ P_VT and the rewards, built on diagrams.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::cascades::Cascades;
use super::classes;
use super::exploration::Exploration;
use super::reachable::Reachable;
use crate::dd::{Function, Index, Matrix, OffsetVector, Set};
use crate::engine::vanishing::{VanishingPaths, check_splitting};
use crate::engine::{Generated, Rates, States, recurrence};
use crate::error::Result;
use crate::petri::{Expr, Marking};
use crate::system::{Encoding, EventSystem, LocalReward, sum_of_jumps};

/// A state space with all that its rates are made of.
struct Tangible {
    space: Arc<Reachable>,
    /// With the vanishing markings.
    all: Set,
    encoding: Box<dyn Encoding>,
    index: Arc<Index>,
    vanishing: Vanishing,
}

/// How the chain gets through its vanishing markings.
enum Vanishing {
    None,
    OnDiagrams(VanishingPaths<Matrix>),
    Listed { cascades: Cascades, timed: Matrix },
}

pub(super) fn build(system: &dyn EventSystem, space: Arc<Reachable>) -> Result<Generated> {
    let index = Arc::new(space.found.tangible.index()?);
    let all = space.found.all()?;
    let encoding = space.found.settled(&all)?;
    let mut states = Tangible {
        space,
        all,
        encoding,
        index: index.clone(),
        vanishing: Vanishing::None,
    };
    let timed = states
        .all
        .forest()
        .sum_of(states.each(system.outline().timed())?)?;
    states.vanishing = states.way_through_vanishing(system, &timed)?;

    let start = states.found().start.identity()?.to_matrix();
    let (rates, initial) = match &states.vanishing {
        Vanishing::None => (timed, start),
        Vanishing::OnDiagrams(paths) => (paths.rates(&timed)?, paths.initial(&start)?),
        Vanishing::Listed { cascades, timed } => {
            (cascades.carry(timed)?, cascades.carry(&start)?.transpose()?)
        }
    };
    // The index drops the columns of vanishing markings.
    let rates = Rates::Diagram(
        Arc::new(index.matrix(&rates.off_diagonal()?)?),
        index.clone(),
    );
    let initial = index.vector(&initial.row_sums()?)?;
    Ok(Generated {
        rates,
        initial,
        states: Arc::new(states),
    })
}

impl Tangible {
    fn found(&self) -> &Exploration {
        &self.space.found
    }

    /// The firings of an event with their weights or rates. Only the rows of reachable markings
    /// mean anything and, for a timed event, only those of tangible ones. Not restricting them
    /// keeps its levels skipped.
    fn intensities(&self, event: usize) -> Result<Matrix> {
        self.encoding
            .intensities(event, self.found().events.firing(event))
    }

    fn each(&self, events: impl Iterator<Item = usize>) -> Result<Vec<Matrix>> {
        events.map(|event| self.intensities(event)).collect()
    }

    fn way_through_vanishing(&self, system: &dyn EventSystem, timed: &Matrix) -> Result<Vanishing> {
        let found = self.found();
        if self.all == found.tangible {
            return Ok(Vanishing::None);
        }
        let outline = system.outline();
        let tangible = found.tangible.identity()?.to_matrix();
        let vanishing = self
            .all
            .difference(&found.tangible)?
            .identity()?
            .to_matrix();
        let may_cycle = outline.immediates_may_cycle();
        // A listing counts firings, and forgets where they were.
        if may_cycle
            && !outline.has_immediate_impulses
            && let Some(cascades) = Cascades::new(system, found, &self.all, &self.space.options)?
        {
            let timed = tangible.multiply(timed)?;
            check_splitting(&timed.multiply(&vanishing)?, |rates| cascades.carry(rates))?;
            return Ok(Vanishing::Listed { cascades, timed });
        }
        let weights = self.each(outline.immediates())?;
        Ok(Vanishing::OnDiagrams(VanishingPaths::new(
            &tangible, &vanishing, timed, &weights, may_cycle,
        )?))
    }

    /// In each tangible marking, the rate at which an event fires. Each firing counts as the
    /// `impulse` of the marking that it leaves, or else as 1.
    fn rate(&self, event: usize, impulse: Option<&Function>) -> Result<Function> {
        let intensity = || -> Result<Function> {
            let intensity = self.intensities(event)?.row_sums()?;
            Ok(match impulse {
                Some(impulse) => intensity.multiply(impulse)?,
                None => intensity,
            })
        };
        match &self.vanishing {
            _ if !self.found().events.outline.events[event].is_immediate() => intensity(),
            Vanishing::None => intensity(),
            Vanishing::OnDiagrams(paths) => {
                Ok(paths.rate_of(&intensity()?.to_matrix())?.row_sums()?)
            }
            Vanishing::Listed { cascades, timed } => cascades.rate_of(event, timed),
        }
    }

    /// A function of some variables, on the local markings that they have in some states.
    fn tabulate(
        &self,
        states: &Set,
        variables: &[usize],
        function: impl Fn(&[u32]) -> f64,
    ) -> Result<Function> {
        let levels = self.encoding.levels();
        let entry = |local: Vec<u32>| (levels.jump(variables, &local, &local), function(&local));
        let entries = Vec::from_iter(levels.locals(states, variables)?.into_iter().map(entry));
        Ok(sum_of_jumps(&levels.forest, &entries)?.row_sums()?)
    }
}

impl States for Tangible {
    fn marking(&self, state: u64) -> Option<Marking> {
        Some(self.encoding.levels().state(&self.index.state(state)?))
    }

    fn state(&self, marking: &Marking) -> Option<u64> {
        self.index.index_of(&self.encoding.levels().path(marking))
    }

    fn order(&self) -> Option<&[usize]> {
        Some(&self.encoding.levels().order)
    }

    fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        let mut rates = BTreeMap::new();
        for event in BTreeSet::from_iter(reward.transitions().map(|id| id.index())) {
            rates.insert(event, self.rate(event, None)?);
        }
        let function = self
            .encoding
            .function(reward, Some(&self.found().tangible), &rates)?;
        Ok(self.index.vector(&function)?)
    }

    fn local_reward(&self, reward: &LocalReward<'_>) -> Result<OffsetVector> {
        let Exploration {
            events, tangible, ..
        } = self.found();
        let mut sum = match reward.variables {
            Some(variables) => self.tabulate(tangible, variables, reward.rate)?,
            None => self.all.forest().constant(0.0)?,
        };
        for &event in reward.events {
            let declared = &events.outline.events[event];
            let states = if declared.is_immediate() {
                &self.all
            } else {
                tangible
            };
            let enabled = states.image(&events.firing(event).rows()?)?;
            let impulse = self.tabulate(&enabled, &declared.variables, |local| {
                (reward.impulse)(event, local)
            })?;
            sum = sum.add(&self.rate(event, Some(&impulse))?)?;
        }
        Ok(self.index.vector(&sum)?)
    }

    fn recurrent_classes(&self, most: usize) -> Result<Option<OffsetVector>> {
        let Exploration {
            events,
            start,
            tangible,
            folded,
            ..
        } = self.found();
        let (all, steps) = match folded {
            Some(steps) => (tangible, steps.clone()),
            None => (&self.all, events.exact()?),
        };
        let graph = classes::Graph::new(steps)?;
        let start = start.is_subset(all)?.then_some(start);
        let Some(classes) = recurrence::labelled_classes(&graph, all, start, most)? else {
            return Ok(None);
        };
        let forest = all.forest();
        let mut labels = forest.constant(0.0)?;
        for (class, label) in classes {
            // A constant is far quicker to lay out than the indicator of all states.
            let members = if class == *all {
                forest.constant(1.0)?
            } else {
                class.identity()?.indicator()?
            };
            labels = labels.add(&members.multiply(&forest.constant(label)?)?)?;
        }
        Ok(Some(self.index.vector(&labels)?))
    }

    fn memory(&self) -> Result<usize> {
        let forest = self.all.forest();
        forest.shrink()?;
        Ok(forest.memory()?)
    }
}

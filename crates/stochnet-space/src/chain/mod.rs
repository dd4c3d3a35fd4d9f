//! The continuous-time Markov chain of a net.

mod clocks;
mod stages;
mod fingerprint;
mod given;
mod export;

use std::fmt;
use std::sync::Arc;

pub use clocks::Clocks;
pub use export::Export;
pub(crate) use fingerprint::Numbers;

use crate::dd::{OffsetVector, Piece};
use crate::engine::recurrence::{self, ABSORBING, FIRST_CLASS};
use crate::engine::{Generated, Rates, States};
use crate::error::{Error, Result};
use crate::petri::{Expr, Marking, Net, PlaceId, Reduction};

/// The continuous-time Markov chain of a net. Its states are the tangible markings, numbered from
/// 0.
///
/// The numbering depends on the engine and the variable order. Cloning is cheap.
///
/// With Erlang delays, a marking has [several states](Self::states_of). A net with fixed or uniform
/// delays is no Markov chain. Its steady state can be solved all the same, but its
/// [`rates`](Self::rates) and [`reward`](Self::reward)s are those of exponential delays with the
/// same means.
#[derive(Clone)]
pub struct Chain {
    net: Net,
    rates: Rates,
    initial: Arc<OffsetVector>,
    states: Arc<dyn States>,
    /// If the states are those of a reduced net, how to put a reward in its terms.
    reduction: Option<Arc<Reduction>>,
    /// Rewards that were given by their values. If there are any, they take the place of the net's
    /// measures.
    given_measures: Arc<[(String, OffsetVector)]>,
    numbers: Numbers,
    staged: Option<Arc<Staged>>,
    clocks: Option<Arc<Clocks>>,
}

/// What a chain hides whose states have the stages of Erlang delays.
struct Staged {
    /// The net in which the stages are places.
    net: Net,
    markings: u64,
}

impl Chain {
    pub(crate) fn new(
        net: &Net,
        Generated {
            rates,
            initial,
            states,
        }: Generated,
    ) -> Self {
        Self {
            net: net.clone(),
            rates,
            initial: Arc::new(initial),
            states,
            reduction: None,
            given_measures: Arc::new([]),
            numbers: Numbers::FollowFromNet,
            staged: None,
            clocks: None,
        }
    }

    /// The chain of a model that is no net, or more than one.
    pub(crate) fn of_model(self, measures: Vec<(String, OffsetVector)>, numbers: Numbers) -> Self {
        Self {
            given_measures: measures.into(),
            numbers,
            ..self
        }
    }

    /// Says that the states are those of a reduced net.
    pub(crate) fn reduced_by(self, reduction: Option<Arc<Reduction>>) -> Self {
        Self { reduction, ..self }
    }

    pub(crate) fn with_clocks(self, clocks: Option<Clocks>) -> Self {
        Self {
            clocks: clocks.map(Arc::new),
            ..self
        }
    }

    /// The net.
    pub fn net(&self) -> &Net {
        &self.net
    }

    /// The number of states. It is at least 1.
    pub fn state_count(&self) -> u64 {
        self.initial.len()
    }

    /// The number of entries of the generator matrix that are off its diagonal and not zero.
    pub fn entries(&self) -> u128 {
        self.rates.entries()
    }

    /// The generator matrix without its diagonal.
    pub fn rates(&self) -> &Rates {
        &self.rates
    }

    /// The probability of each state at time 0.
    pub fn initial(&self) -> &OffsetVector {
        &self.initial
    }

    /// The marking of a state.
    pub fn marking(&self, state: u64) -> Option<Marking> {
        let marking = self.states.marking(state)?;
        Some(match self.staged {
            Some(_) => Vec::from_iter(marking.iter().copied().take(self.net.places().len())).into(),
            None => marking,
        })
    }

    /// The state of a marking, if that is reachable and tangible. In it, every Erlang delay has
    /// only just begun.
    pub fn state(&self, marking: &Marking) -> Option<u64> {
        match self.staged {
            _ if marking.len() != self.net.places().len() => None,
            Some(_) => self.states.state(&self.at_first_stages(marking)),
            None => self.states.state(marking),
        }
    }

    /// The places by whose tokens the states are sorted, the most significant first.
    /// [`Generator::order`](crate::Generator::order) gives the same numbering again. `None` if the
    /// states are numbered as they were found.
    pub fn order(&self) -> Option<Vec<PlaceId>> {
        Some(
            self.states
                .order()?
                .iter()
                .filter_map(|&variable| Some(self.net.places().get(variable)?.id()))
                .collect(),
        )
    }

    /// The value of a reward in each state. It must be finite in all of them.
    pub fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        let vector = self.evaluate(reward)?;
        self.check(&vector, || "the reward".into())?;
        Ok(vector)
    }

    /// The name and the reward of each of the net's [reported measures](Net::reported_measures).
    pub fn measures(&self) -> Result<Vec<(String, OffsetVector)>> {
        let mut measures = self.given_measures.to_vec();
        if measures.is_empty() {
            for measure in self.net.reported_measures() {
                measures.push((measure.name().to_owned(), self.evaluate(measure.reward())?));
            }
        }
        for (name, reward) in measures.iter() {
            self.check(reward, || format!("the measure `{name}`"))?;
        }
        Ok(measures)
    }

    /// The indicator of the chain's recurrent states, if the engine can show, without listing the
    /// states, that they form a single class.
    pub fn sole_recurrent_class(&self) -> Result<Option<OffsetVector>> {
        let Some(labels) = self.states.recurrent_classes(1)? else {
            return Ok(None);
        };
        let (mut absorbing_states, mut has_class) = (0, false);
        for (states, piece) in labels.pieces(0..labels.len()) {
            let (labels, repeats) = match &piece {
                Piece::Constant(label) => (std::slice::from_ref(label), states.end - states.start),
                Piece::Values(labels) => (*labels, 1),
            };
            absorbing_states +=
                repeats * labels.iter().filter(|&&label| label == ABSORBING).count() as u64;
            has_class |= labels.contains(&FIRST_CLASS);
        }
        Ok((absorbing_states + u64::from(has_class) == 1)
            .then(|| labels.map(|label| label.min(1.0))))
    }

    /// A label for each state that tells its fate: 0 if it is transient, and from 2 up for the
    /// states of each recurrent class. States with no way out, of which there may be very many, can
    /// share the label 1 instead.
    pub fn recurrent_classes(&self) -> Result<OffsetVector> {
        /// Each class costs two searches on the diagrams, so beyond this many a small chain is
        /// quicker to list.
        const MOST_SEARCHED: usize = 256;
        const MOST_ENTRIES_LISTED: u128 = 1 << 20;
        let most = if self.entries() <= MOST_ENTRIES_LISTED {
            MOST_SEARCHED
        } else {
            usize::MAX
        };
        if let Some(labels) = self.states.recurrent_classes(most)? {
            return Ok(labels);
        }
        Ok(recurrence::listed_labels(
            &self.rates.listed(self.state_count() as u32),
        ))
    }

    /// The bytes that the chain holds, after it has freed what it can.
    pub fn memory(&self) -> Result<usize> {
        Ok(self.rates.memory() + self.initial.memory() + self.states.memory()?)
    }

    fn evaluate(&self, reward: &Expr) -> Result<OffsetVector> {
        self.net.check_expression(reward)?;
        self.states
            .reward(&self.translated(reward))
            .map_err(|error| error.while_doing(|| "evaluating a reward".into()))
    }

    fn translated(&self, reward: &Expr) -> Expr {
        match &self.reduction {
            Some(reduction) => reduction.translate(reward),
            None => reward.clone(),
        }
    }

    fn check(&self, vector: &OffsetVector, name: impl Fn() -> String) -> Result<()> {
        if vector.occurring().all(f64::is_finite) {
            return Ok(());
        }
        let bad = vector
            .pieces(0..vector.len())
            .find_map(|(states, piece)| match piece {
                Piece::Constant(value) => (!value.is_finite()).then_some((states.start, value)),
                Piece::Values(values) => states
                    .zip(values.iter().copied())
                    .find(|(_, value)| !value.is_finite()),
            });
        match bad.and_then(|(state, value)| Some((self.marking(state)?, value))) {
            Some((marking, value)) => Err(Error::BadReward {
                reward: name(),
                value,
                marking: self.net.describe(&marking),
            }),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("states", &self.state_count())
            .field("entries", &self.entries())
            .finish_non_exhaustive()
    }
}

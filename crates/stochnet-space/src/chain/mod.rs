//! The continuous-time Markov chain of a net.

mod fingerprint;
mod given;
mod export;

use std::fmt;
use std::sync::Arc;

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
        self.states.marking(state)
    }

    /// The state of a marking, if that is reachable and tangible.
    pub fn state(&self, marking: &Marking) -> Option<u64> {
        if marking.len() == self.net.places().len() {
            self.states.state(marking)
        } else {
            None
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
                .map(|&variable| self.net.places()[variable].id())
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
        let translated = self
            .reduction
            .as_ref()
            .map(|reduction| reduction.translate(reward));
        self.states
            .reward(translated.as_ref().unwrap_or(reward))
            .map_err(|error| error.while_doing(|| "evaluating a reward".into()))
    }

    fn check(&self, vector: &OffsetVector, name: impl Fn() -> String) -> Result<()> {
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

//! The continuous-time Markov chain of a net.

use std::fmt;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

use crate::dd::{Index, OffsetMatrix, OffsetVector, Piece};
use crate::petri::{Expr, Marking, Measure, Net, PlaceId, Reduction};
use crate::recurrence::{self, ABSORBING, FIRST_CLASS};
use crate::{Error, Generator, Result, SparseMatrix};

/// The rates between different states, all positive. Row `i` holds the rates out of state `i`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Rates {
    /// As shared tiles, from a symbolic engine, with the numbering that they follow.
    Diagram(Arc<OffsetMatrix>, Arc<Index>),
    /// Entry by entry.
    Sparse(Arc<SparseMatrix>),
}

impl Rates {
    /// The number of entries.
    pub fn entries(&self) -> u128 {
        match self {
            Self::Diagram(matrix, _) => matrix.entries(),
            Self::Sparse(matrix) => matrix.entries() as u128,
        }
    }

    /// Calls `visit(from, to, rate)` once for each entry, in no particular order.
    pub fn for_each(&self, mut visit: impl FnMut(u64, u64, f64)) {
        match self {
            Self::Diagram(matrix, _) => matrix.root().into_iter().for_each(|root| {
                matrix.for_each_run(root, |from, to, length, rate| {
                    (0..length).for_each(|k| visit(from + k, to + k, rate))
                });
            }),
            Self::Sparse(matrix) => matrix.iter().for_each(|(from, to, rate)| visit(from.into(), to.into(), rate)),
        }
    }

    /// The bytes that the rates take.
    pub fn memory(&self) -> usize {
        match self {
            Self::Diagram(matrix, _) => matrix.memory(),
            Self::Sparse(matrix) => matrix.memory(),
        }
    }
}

/// What each engine can tell about the states of its chain.
pub(crate) trait States: Send + Sync {
    fn marking(&self, state: u64) -> Option<Marking>;
    fn state(&self, marking: &Marking) -> Option<u64>;
    fn order(&self) -> Option<Vec<PlaceId>> {
        None
    }
    fn reward(&self, reward: &Expr) -> Result<OffsetVector>;
    /// As [`Chain::recurrent_classes`], if the engine has diagrams and they show at most `most` classes.
    fn recurrent_classes(&self, _most: usize) -> Result<Option<OffsetVector>> {
        Ok(None)
    }
    fn memory(&self) -> Result<usize>;
}

/// The continuous-time Markov chain of a net. Its states are the tangible markings, numbered from 0.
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
    /// If the model is no net: its rewards, which take the place of the net's measures.
    given_measures: Option<Arc<[(String, OffsetVector)]>>,
}

impl Chain {
    /// Generates the chain with the default [`Generator`].
    pub fn generate(net: &Net) -> Result<Self> {
        Generator::new().chain(net)
    }

    pub(crate) fn new(net: &Net, rates: Rates, initial: OffsetVector, states: impl States + 'static) -> Self {
        Self {
            net: net.clone(),
            rates,
            initial: Arc::new(initial),
            states: Arc::new(states),
            reduction: None,
            given_measures: None,
        }
    }

    pub(crate) fn with_measures(self, measures: Vec<(String, OffsetVector)>) -> Self {
        Self { given_measures: Some(measures.into()), ..self }
    }

    /// The chain of a reduced net, as that of the original.
    pub(crate) fn of_original(self, net: &Net, reduction: Arc<Reduction>) -> Self {
        Self { net: net.clone(), reduction: Some(reduction), ..self }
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
        self.states.state(marking)
    }

    /// The places by whose tokens the states are sorted, the most significant first. [`Generator::order`] gives the
    /// same numbering again. `None` if the states are numbered as they were found.
    pub fn order(&self) -> Option<Vec<PlaceId>> {
        self.states.order()
    }

    /// A hash of the model with its parameters, but without its measures. It stays the same in later releases.
    pub fn fingerprint(&self) -> u128 {
        let text = self.net.to_string();
        let lines = text.split_inclusive('\n').filter(|line| *line != "\n" && !line.starts_with("measure "));
        let mut fingerprint = xxh3_128(lines.collect::<String>().as_bytes());
        if self.given_measures.is_some() {
            // The net gives only names, so the numbers are hashed too.
            let mut add = |from, to, value| fingerprint = fingerprint.wrapping_add(hash_of_entry(from, to, value));
            self.rates.for_each(&mut add);
            (0..).zip(self.initial.iter()).filter(|&(_, p)| p > 0.0).for_each(|(state, p)| add(state, state, p));
        }
        fingerprint
    }

    /// A hash of the names and values of the rewards of a [`Model`](crate::Model), if the chain has any. The measures
    /// of a net are in its text. It stays the same in later releases.
    pub fn reward_fingerprint(&self) -> Option<u128> {
        let measures = self.given_measures.as_deref().filter(|measures| !measures.is_empty())?;
        let mut fingerprint = 0u128;
        for (number, (name, reward)) in (0..).zip(measures) {
            fingerprint = xxh3_128(&[&fingerprint.to_le_bytes(), name.as_bytes()].concat());
            for (state, value) in (0..).zip(reward.iter()).filter(|&(_, value)| value != 0.0) {
                fingerprint = fingerprint.wrapping_add(hash_of_entry(number, state, value));
            }
        }
        Some(fingerprint)
    }

    /// The value of a reward in each state. It must be finite in all of them.
    pub fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        let vector = self.evaluate(reward)?;
        self.check(&vector, || "the reward".into()).map(|()| vector)
    }

    /// The name and the reward of each of the net's [reported measures](Net::reported_measures).
    pub fn measures(&self) -> Result<Vec<(String, OffsetVector)>> {
        let evaluate = |measure: &Measure| Ok((measure.name().to_owned(), self.evaluate(measure.reward())?));
        let measures = match self.given_measures.as_deref().unwrap_or_default() {
            [] => self.net.reported_measures().iter().map(evaluate).collect::<Result<_>>()?,
            given => given.to_vec(),
        };
        measures.iter().try_for_each(|(name, reward)| self.check(reward, || format!("the measure `{name}`")))?;
        Ok(measures)
    }

    /// The indicator of the chain's recurrent states, if the engine can show, without listing the states, that they
    /// form a single class.
    pub fn sole_recurrent_class(&self) -> Result<Option<OffsetVector>> {
        let Some(labels) = self.states.recurrent_classes(1)? else { return Ok(None) };
        let (mut absorbing_states, mut has_class) = (0, false);
        for (states, piece) in labels.pieces(0..labels.len()) {
            let (labels, repeats) = match &piece {
                Piece::Constant(label) => (std::slice::from_ref(label), states.end - states.start),
                Piece::Values(labels) => (*labels, 1),
            };
            absorbing_states += repeats * labels.iter().filter(|&&label| label == ABSORBING).count() as u64;
            has_class |= labels.contains(&FIRST_CLASS);
        }
        Ok((absorbing_states + u64::from(has_class) == 1).then(|| labels.map(|label| label.min(1.0))))
    }

    /// A label for each state that tells its fate: 0 if it is transient, and from 2 up for the states of each recurrent
    /// class. States with no way out, of which there may be very many, can share the label 1 instead.
    pub fn recurrent_classes(&self) -> Result<OffsetVector> {
        /// Each class costs two searches on the diagrams, so beyond this many a small chain is quicker to list.
        const MOST_SEARCHED: usize = 256;
        const MOST_ENTRIES_LISTED: u128 = 1 << 20;
        let most = if self.entries() <= MOST_ENTRIES_LISTED { MOST_SEARCHED } else { usize::MAX };
        if let Some(labels) = self.states.recurrent_classes(most)? {
            return Ok(labels);
        }
        Ok(match &self.rates {
            Rates::Sparse(rates) => recurrence::listed_labels(rates),
            rates => recurrence::listed_labels(&SparseMatrix::from_entries(self.state_count() as u32, |add| {
                rates.for_each(|from, to, rate| add(from as u32, to as u32, rate));
            })),
        })
    }

    /// The bytes that the chain holds, after it has freed what it can.
    pub fn memory(&self) -> Result<usize> {
        Ok(self.rates.memory() + self.initial.memory() + self.states.memory()?)
    }

    fn evaluate(&self, reward: &Expr) -> Result<OffsetVector> {
        let translated = self.reduction.as_ref().map(|reduction| reduction.translate(reward));
        self.states
            .reward(translated.as_ref().unwrap_or(reward))
            .map_err(|error| error.while_doing(|| "evaluating a reward".into()))
    }

    fn check(&self, vector: &OffsetVector, name: impl Fn() -> String) -> Result<()> {
        let bad = vector.pieces(0..vector.len()).find_map(|(states, piece)| match piece {
            Piece::Constant(value) => (!value.is_finite()).then_some((states.start, value)),
            Piece::Values(values) => states.zip(values.iter().copied()).find(|(_, value)| !value.is_finite()),
        });
        match bad.and_then(|(state, value)| Some((self.marking(state)?, value))) {
            Some((marking, value)) => {
                Err(Error::BadReward { reward: name(), value, marking: self.net.describe(&marking) })
            }
            None => Ok(()),
        }
    }
}

/// The hash leaves out the last bits of the value, which rounding may move.
fn hash_of_entry(row: u64, column: u64, value: f64) -> u128 {
    let entry = [row, column, value.to_bits().wrapping_add(1 << 15) >> 16].map(u64::to_le_bytes);
    xxh3_128(entry.as_flattened())
}

impl fmt::Debug for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("states", &self.state_count())
            .field("entries", &self.entries())
            .finish_non_exhaustive()
    }
}

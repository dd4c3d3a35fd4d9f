//! What a file says about its vectors. The names in here are the file format.

use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, Result};
use crate::method::{Method, Origin};
use crate::petri::Net;
use crate::space::{Chain, Engine, Generator};

/// The markings that stand for the numbering of the states.
const SAMPLES: u128 = 256;

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    #[serde(flatten)]
    pub identity: Identity,
    pub vectors: u8,
    /// What the solver was asked, as far as a resumed run must ask the same.
    pub task: String,
    pub contents: Contents,
}

/// Which chain a vector belongs to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Identity {
    model: String,
    /// For people. The fingerprint of the model covers them.
    params: Vec<(String, String)>,
    pub states: u64,
    /// The places by which the markings are sorted, if they are.
    order: Option<Vec<String>>,
    numbering: String,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Contents {
    Distribution {
        #[serde(with = "MethodName")]
        method: Method,
        iterations: u64,
        residual: f64,
        /// `None` unless it holds for every state, and so for every measure.
        error: Option<f64>,
    },
    Steady {
        sweeps: u64,
        gain: f64,
        #[serde(default, with = "OriginName")]
        origin: Origin,
        #[serde(default)]
        stage: Stage,
    },
    Transient {
        rate: f64,
        /// The steps that the vector has taken. The sums hold all earlier ones.
        step: u64,
        points: Vec<Sums>,
        /// The unit in which the rate is given, if that is not 1.
        #[serde(default)]
        unit: Option<f64>,
        /// The fingerprint of the rewards, if the model is no net.
        #[serde(default)]
        rewards: Option<String>,
    },
}

/// Which system the vector of a steady-state checkpoint belongs to.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Stage {
    /// That of the only recurrent class.
    #[default]
    OnlyClass,
    /// That of the times in the transient states.
    Absorption,
    /// That of all the recurrent classes, whose weights are known to some relative error.
    Classes {
        weights: Weights,
        error: Option<f64>,
    },
}

/// The probability of ending in each recurrent class, and in the absorbing states that have any.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Weights {
    pub classes: Vec<f64>,
    pub absorbing: Vec<(u64, f64)>,
}

impl Weights {
    pub fn fit(&self, classes: usize, states: u64) -> bool {
        self.classes.len() == classes && self.absorbing.iter().all(|&(state, _)| state < states)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Origin", tag = "kind", rename_all = "kebab-case")]
enum OriginName {
    Unknown,
    Seeded { after: u64, states: Vec<u64> },
    Cycles,
}

/// What a time point has gathered so far.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sums {
    /// The probability and the time that the steps so far account for.
    pub weight: f64,
    pub elapsed: f64,
    pub steps: u64,
    /// The probability that may be misplaced.
    pub error_bound: f64,
    /// The relative error of the probabilities, beside that.
    #[serde(default)]
    pub relative_error: f64,
    pub is_done: bool,
    /// The mean, the variance and the accumulated reward of each.
    pub measures: Vec<[f64; 3]>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Method", rename_all = "kebab-case")]
enum MethodName {
    Auto,
    Power,
    Jacobi,
    Jor,
    GaussSeidel,
    Sor,
    PseudoGaussSeidel,
    Direct,
    Multilevel,
}

impl Identity {
    pub fn of(chain: &Chain) -> Self {
        let net = chain.net();
        let states = chain.state_count();
        let mut numbering = Xxh3::new();
        for marking in (0..SAMPLES)
            .filter_map(|sample| chain.marking((sample * u128::from(states) / SAMPLES) as u64))
        {
            for tokens in marking.iter() {
                numbering.update(&tokens.to_le_bytes());
            }
        }
        Self {
            model: format!("{:032x}", chain.fingerprint()),
            params: net
                .params()
                .map(|(name, value)| (name.into(), value.to_string()))
                .collect(),
            states,
            order: chain.order().map(|order| {
                order
                    .iter()
                    .map(|&place| net[place].name().into())
                    .collect()
            }),
            numbering: format!("{:032x}", numbering.digest128()),
        }
    }

    /// Fails unless the file at `path`, which has this identity, fits the chain with the identity
    /// `wanted`.
    pub fn check(&self, wanted: &Self, path: &Path) -> Result<()> {
        let problem = if (&self.model, self.states) != (&wanted.model, wanted.states) {
            let mut pairs = self.params.iter().zip(&wanted.params);
            match pairs.find(|((name, old), (same, new))| name == same && old != new) {
                Some(((name, old), (_, new))) => {
                    format!("belongs to a model with {name} = {old}, not {new}")
                }
                None => "belongs to another model".into(),
            }
        } else if (&self.order, &self.numbering) != (&wanted.order, &wanted.numbering) {
            "numbers the states in another order; it needs the engine and the variable order that \
             made it"
                .into()
        } else {
            return Ok(());
        };
        Err(Error::stored(path, problem))
    }

    pub fn prepare(&self, generator: Generator, net: &Net) -> Generator {
        let Some(order) = &self.order else {
            return generator.engine(Engine::Sparse);
        };
        let places = order
            .iter()
            .map(|name| net.place(name))
            .collect::<Option<Vec<_>>>();
        // With other places it is another model, which the check of the chain will say.
        match places {
            Some(places) if places.len() == net.places().len() => generator.order(places),
            _ => generator,
        }
    }
}

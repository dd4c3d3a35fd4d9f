//! The model world of Lampka and Siegle (ValueTools 2006, section 2): how another formalism becomes
//! a chain.

mod tabulated;
mod declarations;
mod server;

pub(crate) use declarations::Declarations;
pub(crate) use server::serve;

use crate::error::{Error, Result};
use crate::petri::{Marking, Net, Transition};

/// A Markov reward model whose behaviour is written in Rust.
/// [`Generator::chain_of`](crate::Generator::chain_of) makes its chain.
///
/// A state gives each variable a value. An activity or a reward sees only its *local marking*: the
/// values of the variables that it has declared, in that order. Each method is called once for each
/// distinct local marking that is reachable, however many states share it, and always on the thread
/// that asked for the chain.
pub trait Model {
    /// The name and the initial value of each state variable.
    fn variables(&self) -> Vec<(String, u32)>;

    /// The activities. They are known by their positions in this list.
    fn activities(&self) -> Vec<Activity>;

    /// The local markings that an activity leads to, each with its rate or, if the activity is
    /// immediate, its weight. None, or only those with 0, where it is disabled. An error ends the
    /// generation.
    fn successors(&self, activity: usize, local: &[u32]) -> Result<Vec<(Vec<u32>, f64)>>;

    /// The measures. They are known by their positions in this list. With none, the mean of each
    /// variable and the throughput of each activity are reported.
    fn rewards(&self) -> Vec<Reward> {
        Vec::new()
    }

    /// What a reward earns per unit of time in one of its local markings.
    fn rate_reward(&self, _reward: usize, _local: &[u32]) -> f64 {
        0.0
    }

    /// What a reward earns each time that one of its activities fires from a local marking of that
    /// activity.
    fn impulse_reward(&self, _reward: usize, _activity: usize, _local: &[u32]) -> f64 {
        1.0
    }

    /// The net that this model is, if it is one. Its measures and its structure are then used.
    fn net(&self) -> Option<&Net> {
        None
    }
}

/// Something that changes the state of a [`Model`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Activity {
    pub(crate) name: String,
    pub(crate) priority: u32,
    pub(crate) variables: Vec<usize>,
}

impl Activity {
    /// An activity with an exponential delay that reads and changes only these variables.
    pub fn timed(name: impl Into<String>, variables: impl IntoIterator<Item = usize>) -> Self {
        Self {
            name: name.into(),
            priority: 0,
            variables: variables.into_iter().collect(),
        }
    }

    /// An activity without delay. Those of the highest priority go first; 0 counts as 1.
    pub fn immediate(
        name: impl Into<String>,
        priority: u32,
        variables: impl IntoIterator<Item = usize>,
    ) -> Self {
        Self {
            priority: priority.max(1),
            ..Self::timed(name, variables)
        }
    }
}

/// A measure of a [`Model`]: the sum of a rate reward and of impulse rewards, each weighted by its
/// activity's rate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reward {
    pub(crate) name: String,
    pub(crate) variables: Option<Vec<usize>>,
    pub(crate) activities: Vec<usize>,
}

impl Reward {
    /// A reward that earns nothing yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            variables: None,
            activities: Vec::new(),
        }
    }

    /// Earns [`Model::rate_reward`] of these variables.
    #[must_use]
    pub fn rate(self, variables: impl IntoIterator<Item = usize>) -> Self {
        Self {
            variables: Some(variables.into_iter().collect()),
            ..self
        }
    }

    /// Earns [`Model::impulse_reward`] when one of these activities fires.
    #[must_use]
    pub fn impulses(self, activities: impl IntoIterator<Item = usize>) -> Self {
        Self {
            activities: activities.into_iter().collect(),
            ..self
        }
    }
}

impl Model for Net {
    fn variables(&self) -> Vec<(String, u32)> {
        self.places()
            .iter()
            .map(|place| (place.name().into(), place.initial_tokens()))
            .collect()
    }

    fn activities(&self) -> Vec<Activity> {
        let activity = |t: &Transition| Activity {
            priority: t.priority(),
            ..Activity::timed(t.name(), t.places().iter().map(|place| place.index()))
        };
        self.transitions().iter().map(activity).collect()
    }

    fn successors(&self, activity: usize, local: &[u32]) -> Result<Vec<(Vec<u32>, f64)>> {
        let transition = self
            .transitions()
            .get(activity)
            .ok_or_else(|| Error::Invalid(format!("there is no transition {activity}")))?;
        let places = transition.places();
        let mut tokens = vec![0; self.places().len()];
        for (place, &value) in places.iter().zip(local) {
            tokens[place.index()] = value;
        }
        let marking = Marking::from(tokens);
        let Some(intensity) = self.concession(transition.id(), &marking)? else {
            return Ok(Vec::new());
        };
        let next = self.fire(transition.id(), &marking)?;
        Ok(vec![(
            places.iter().map(|&place| next[place]).collect(),
            intensity,
        )])
    }

    fn net(&self) -> Option<&Net> {
        Some(self)
    }
}

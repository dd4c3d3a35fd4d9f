//! The result of a property.

use std::fmt;
use std::sync::Arc;

use crate::error::Result;
use crate::space::Trace;

/// What a property comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// It is infinite for a reward that never ends, or a goal that may never come.
    Number(f64),
    /// Whether a condition holds.
    Truth(bool),
    /// The least and the greatest value, from the filter `range`.
    Range(f64, f64),
}

/// Finds a witness. That can take far longer than the answer did.
pub(super) type Evidence = Arc<dyn Fn() -> Result<Option<Trace>> + Send + Sync>;

/// The value of a property, with its sensitivities and whatever casts doubt on it.
#[derive(Clone)]
pub struct Answer {
    pub(super) value: Value,
    pub(super) sensitivities: Vec<(String, f64)>,
    pub(super) warnings: Vec<String>,
    pub(super) evidence: Option<Evidence>,
}

impl Answer {
    /// The value.
    pub fn value(&self) -> Value {
        self.value
    }

    /// The value, if it is a number.
    pub fn number(&self) -> Option<f64> {
        match self.value {
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The value, if it is true or false.
    pub fn truth(&self) -> Option<bool> {
        match self.value {
            Value::Truth(truth) => Some(truth),
            _ => None,
        }
    }

    /// The derivative by each parameter that was asked for. Only a finite number has any.
    pub fn sensitivities(&self) -> impl Iterator<Item = (&str, f64)> {
        self.sensitivities
            .iter()
            .map(|(name, slope)| (name.as_str(), *slope))
    }

    /// The derivative by one of those parameters.
    pub fn sensitivity(&self, parameter: &str) -> Option<f64> {
        self.sensitivities()
            .find(|&(name, _)| name == parameter)
            .map(|(_, slope)| slope)
    }

    /// Sentences for people: that a value was too close to a threshold to call, or that a
    /// difference has lost its digits. Without any, the answer has the precision.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Searches for a shortest firing sequence that shows `E [ F a ]` to be true, or `A [ G a ]` to
    /// be false. Other answers have none. The search can take far longer than the answer did, and
    /// reports to the observer of the state space.
    pub fn witness(&self) -> Result<Option<Trace>> {
        match &self.evidence {
            Some(find) => find(),
            None => Ok(None),
        }
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answer")
            .field("value", &self.value)
            .field("sensitivities", &self.sensitivities)
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}

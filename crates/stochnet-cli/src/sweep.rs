//! The combinations of parameter values that `-D` asks for.

use stochnet::{Error, Result};

use crate::values::MOST_RUNS;

/// A value for each parameter.
pub type Setting = Vec<(String, f64)>;

pub struct Sweep {
    /// The parameters that take several values.
    pub varied: Vec<String>,
    /// The last parameter changes fastest.
    pub settings: Vec<Setting>,
}

impl Sweep {
    /// Of two definitions of one name, the later counts.
    pub fn new(definitions: &[(String, Vec<f64>)]) -> Result<Self> {
        let mut sweep = Self {
            varied: Vec::new(),
            settings: vec![Vec::new()],
        };
        for (position, (name, values)) in definitions.iter().enumerate() {
            if definitions[position + 1..]
                .iter()
                .any(|(later, _)| later == name)
            {
                continue;
            }
            if sweep.settings.len() * values.len() > MOST_RUNS {
                return Err(Error::Usage(format!(
                    "a sweep has at most {MOST_RUNS} runs"
                )));
            }
            if values.len() > 1 {
                sweep.varied.push(name.clone());
            }
            let with = |setting: &Setting, value| [&setting[..], &[(name.clone(), value)]].concat();
            for setting in std::mem::take(&mut sweep.settings) {
                sweep
                    .settings
                    .extend(values.iter().map(|&value| with(&setting, value)));
            }
        }
        Ok(sweep)
    }

    /// The values of the varied parameters.
    pub fn varied_in(&self, setting: &Setting) -> Setting {
        setting
            .iter()
            .filter(|(name, _)| self.varied.contains(name))
            .cloned()
            .collect()
    }

    /// Refuses several settings, for what cannot be done many times.
    pub fn require_single(&self, what: &str) -> Result<()> {
        match self.varied.first() {
            None => Ok(()),
            Some(name) => Err(Error::Usage(format!(
                "{what} takes one value for `{name}`, not several; a decimal number needs a point"
            ))),
        }
    }
}

/// As in `N = 3, mu = 0.5`.
pub fn describe(setting: &[(String, f64)]) -> String {
    Vec::from_iter(
        setting
            .iter()
            .map(|(name, value)| format!("{name} = {}", crate::table::shortest(*value))),
    )
    .join(", ")
}

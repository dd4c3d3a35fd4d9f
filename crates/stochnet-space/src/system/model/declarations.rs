//! A [`Model`] as an event system.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::tabulated::TabulatedEncoding;
use super::{Activity, Model, Reward};
use crate::error::{Error, Result};
use crate::options::Generator;
use crate::petri::{Net, NetBuilder};
use crate::system::encoding::Encoding;
use crate::system::net::{event_of, outline_of, pump_of};
use crate::system::outline::{Event, Outline, Variable};
use crate::system::{EventSystem, Pump, Successors};

/// What a model has declared, checked, and what it has answered so far. It outlives the model.
pub(crate) struct Declarations {
    outline: Arc<Outline>,
    pub rewards: Vec<Reward>,
    /// Gives the names in markings and expressions their meaning. No engine fires it.
    pub names: Net,
    is_net: bool,
    /// By event and local marking.
    answers: Mutex<Vec<FxHashMap<Vec<u32>, Successors>>>,
}

impl Declarations {
    pub fn new(model: &dyn Model) -> Result<Self> {
        let variables = model.variables();
        let activities = model.activities();
        let rewards = model.rewards();
        let variable_count = model
            .net()
            .map_or(variables.len(), |net| net.places().len());
        for activity in &activities {
            check_numbers(
                &activity.name,
                "variable",
                &activity.variables,
                variable_count,
            )?;
        }
        for reward in &rewards {
            let read = reward.variables.as_deref().unwrap_or_default();
            check_numbers(&reward.name, "variable", read, variable_count)?;
            check_numbers(
                &reward.name,
                "activity",
                &reward.activities,
                activities.len(),
            )?;
        }

        let names = match model.net() {
            Some(net) => net.clone(),
            None => names_as_net(&variables, &activities)?,
        };
        let mut events = Vec::from_iter(activities.into_iter().map(opaque_event));
        let mut outline = match model.net() {
            Some(net) if net.transitions().len() != events.len() => {
                return Err(Error::Invalid(
                    "a model that is a net needs an activity for each transition".into(),
                ));
            }
            Some(net) => {
                for (event, transition) in events.iter_mut().zip(net.transitions()) {
                    event.effect = event_of(transition).effect;
                }
                outline_of(net, events)
            }
            None => {
                let variable = |(name, initial)| Variable {
                    name,
                    initial,
                    bound: None,
                };
                Outline::new(variables.into_iter().map(variable).collect(), events)
            }
        };
        let mut earning = rewards.iter().flat_map(|reward| &reward.activities);
        outline.has_immediate_impulses = earning.any(|&event| outline.events[event].is_immediate());
        Ok(Self {
            answers: Mutex::new(vec![FxHashMap::default(); outline.events.len()]),
            outline: Arc::new(outline),
            rewards,
            names,
            is_net: model.net().is_some(),
        })
    }

    /// The system that calls `ask` for [`Model::successors`], where the answer is not yet known.
    pub fn system<Ask>(&self, ask: Ask) -> ModelSystem<'_, Ask> {
        ModelSystem {
            declarations: self,
            ask,
        }
    }
}

/// An event that may do anything to its variables.
fn opaque_event(
    Activity {
        name,
        priority,
        variables,
    }: Activity,
) -> Event {
    let effect = variables.iter().map(|&variable| (variable, None)).collect();
    Event {
        name,
        priority,
        variables,
        effect,
    }
}

fn check_numbers(name: &str, kind: &str, numbers: &[usize], count: usize) -> Result<()> {
    for (position, number) in numbers.iter().enumerate() {
        if *number >= count || numbers[..position].contains(number) {
            return Err(Error::Invalid(format!(
                "`{name}` names {kind} {number}, which does not exist or is named twice"
            )));
        }
    }
    Ok(())
}

/// What [`Chain::net`](crate::Chain::net) gives: a place for each variable and, for each activity,
/// a transition that touches its variables and never fires. The chain's fingerprint covers it, so
/// it must not change.
fn names_as_net(variables: &[(String, u32)], activities: &[Activity]) -> Result<Net> {
    let mut builder = NetBuilder::new();
    let places = Vec::from_iter(
        variables
            .iter()
            .map(|(name, initial)| builder.place(name, *initial)),
    );
    for Activity {
        name,
        priority,
        variables,
    } in activities
    {
        let mut transition = match priority {
            0 => builder.timed(name, 0),
            _ => builder.immediate(name).priority(*priority).weight(0),
        };
        for &variable in variables {
            transition = transition.input(places[variable], 0);
        }
    }
    Ok(builder.build()?)
}

pub(crate) struct ModelSystem<'a, Ask> {
    declarations: &'a Declarations,
    ask: Ask,
}

impl<Ask: Fn(usize, &[u32]) -> Result<Successors>> EventSystem for ModelSystem<'_, Ask> {
    fn outline(&self) -> &Arc<Outline> {
        &self.declarations.outline
    }

    fn local_successors(&self, event: usize, local: &[u32]) -> Result<Successors> {
        // The lock is held during the call, so that two threads never ask the same.
        let mut answers = self
            .declarations
            .answers
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = answers[event].get(local) {
            return Ok(known.clone());
        }
        let name = &self.outline().events[event].name;
        let mut successors = BTreeMap::new();
        for (next, intensity) in (self.ask)(event, local)? {
            if next.len() != local.len() || !(intensity >= 0.0 && intensity.is_finite()) {
                return Err(Error::Invalid(format!(
                    "`{name}` leads from {local:?} to {next:?} at {intensity}; \
                     it needs a value for each of its variables, and a finite rate that is not \
                     negative"
                )));
            }
            if intensity > 0.0 {
                *successors.entry(next).or_default() += intensity;
            }
        }
        let successors = Successors::from_iter(successors);
        answers[event].insert(local.to_vec(), successors.clone());
        Ok(successors)
    }

    fn encode(&self, order: &[usize], options: &Generator) -> Result<Box<dyn Encoding>> {
        Ok(Box::new(TabulatedEncoding::new(
            self,
            &self.declarations.names,
            order,
            options,
        )?))
    }

    fn find_pump(&self, firings: u64) -> Option<Pump> {
        if self.declarations.is_net {
            pump_of(&self.declarations.names, firings)
        } else {
            None
        }
    }
}

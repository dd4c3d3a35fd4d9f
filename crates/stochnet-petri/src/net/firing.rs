//! The firing rule, one marking at a time. It is the definition that the diagrams are tested
//! against, and the one source of the messages about bad values.

use super::variable::Assignment;
use super::{Arc, Net, Servers, Transition};
use crate::error::{Error, Quantity, Result};
use crate::id::TransitionId;
use crate::marking::Marking;

/// A value that cannot be used. It is an error only if nothing else disables the transition.
pub(crate) struct Fault {
    quantity: Quantity,
    value: f64,
}

fn multiplicity(arc: &Arc, marking: &Marking) -> std::result::Result<u64, Fault> {
    let value = arc.multiplicity.at(marking);
    // The first test is the fast one, and the second the whole rule.
    let usable = value == f64::from(value as u32) || (value > 0.0 && value.fract() == 0.0);
    if usable {
        Ok(value as u64)
    } else {
        Err(Fault {
            quantity: Quantity::Multiplicity,
            value,
        })
    }
}

/// The rate or weight of a transition that has concession.
pub(crate) fn concession(
    transition: &Transition,
    marking: &Marking,
) -> Option<std::result::Result<f64, Fault>> {
    // A bad multiplicity is remembered, in case nothing disables the transition.
    let mut fault = None;
    // The enabling degree: how often the inputs would suffice.
    let mut degree: Option<u32> = None;
    for arc in &transition.inputs {
        match multiplicity(arc, marking) {
            Ok(0) => {}
            Ok(tokens) if u64::from(marking[arc.place]) < tokens => return None,
            Ok(tokens) => {
                let firings = marking[arc.place] / tokens as u32;
                degree = Some(degree.map_or(firings, |degree| degree.min(firings)));
            }
            Err(found) => fault = Some(found),
        }
    }
    for arc in &transition.inhibitors {
        match multiplicity(arc, marking) {
            Ok(tokens) if u64::from(marking[arc.place]) >= tokens => return None,
            Ok(_) => {}
            Err(found) => fault = Some(found),
        }
    }
    for arc in &transition.outputs {
        if let Err(found) = multiplicity(arc, marking) {
            fault = Some(found);
        }
    }

    let guard = transition
        .guard
        .as_ref()
        .map_or(1.0, |guard| guard.at(marking));
    let busy = match transition.servers {
        Servers::Finite(servers) => servers.min(degree.unwrap_or(1)),
        Servers::Infinite => degree.unwrap_or(1),
    };
    let intensity = transition.intensity.at(marking) * f64::from(busy);
    if guard == 0.0 || intensity == 0.0 {
        return None;
    }
    let quantity = if transition.is_immediate() {
        Quantity::Weight
    } else {
        Quantity::Rate
    };
    Some(match fault {
        Some(fault) => Err(fault),
        None if guard.is_nan() => Err(Fault {
            quantity: Quantity::Guard,
            value: guard,
        }),
        None if intensity < 0.0 || !intensity.is_finite() => Err(Fault {
            quantity,
            value: intensity,
        }),
        None => Ok(intensity),
    })
}

impl Net {
    /// The transitions that are enabled in a marking: those of the highest priority that have
    /// concession. Each comes with its weight, or with its rate times its busy servers.
    pub fn enabled(&self, marking: &Marking) -> Result<Vec<(TransitionId, f64)>> {
        self.check_marking(marking)?;
        let mut enabled = Vec::new();
        let mut priority = 0;
        for transition in self.parts.by_priority.iter().map(|&id| &self[id]) {
            if transition.priority < priority {
                break;
            }
            if let Some(intensity) = concession(transition, marking) {
                enabled.push((
                    transition.id,
                    intensity.map_err(|fault| self.bad_value(transition, fault, marking))?,
                ));
                priority = transition.priority;
            }
        }
        Ok(enabled)
    }

    /// The weight or the total rate of a transition, if it has concession in a marking, whatever
    /// outranks it.
    pub fn concession(&self, transition: TransitionId, marking: &Marking) -> Result<Option<f64>> {
        self.check_marking(marking)?;
        let transition = self.checked_transition(transition)?;
        concession(transition, marking)
            .transpose()
            .map_err(|fault| self.bad_value(transition, fault, marking))
    }

    /// The marking after a transition that has concession fires.
    pub fn fire(&self, transition: TransitionId, marking: &Marking) -> Result<Marking> {
        self.check_marking(marking)?;
        let transition = self.checked_transition(transition)?;
        if concession(transition, marking).is_none() {
            let name = &transition.name;
            let marking = self.describe(marking);
            return Err(Error::invalid(format!(
                "`{name}` cannot fire in the marking [{marking}]"
            )));
        }
        let tokens = |arc| {
            multiplicity(arc, marking).map_err(|fault| self.bad_value(transition, fault, marking))
        };
        let mut next = marking.0.clone();
        for arc in &transition.inputs {
            next[arc.place.index()] -= tokens(arc)? as u32;
        }
        for arc in &transition.outputs {
            let overflow = || Error::TooManyTokens {
                transition: transition.name.clone(),
                place: self[arc.place].name.clone(),
            };
            let sum = tokens(arc)?.saturating_add(next[arc.place.index()].into());
            next[arc.place.index()] = u32::try_from(sum).map_err(|_| overflow())?;
        }
        Ok(Marking(next))
    }

    fn bad_value(
        &self,
        transition: &Transition,
        Fault { quantity, value }: Fault,
        marking: &Marking,
    ) -> Error {
        let assignments = self.parts.doubtful_assignments.get(&transition.id);
        for Assignment {
            variable,
            value,
            origin,
        } in assignments.into_iter().flatten()
        {
            let variable = &self.state_variables()[*variable];
            let value = value.at(marking);
            if !variable.admits(value) {
                return Error::invalid(format!(
                    "the update at {origin} sets `{variable}` to {value}, which is out of its \
                     range, in the state [{}]",
                    self.describe(marking)
                ));
            }
        }
        Error::BadValue {
            transition: transition.name.clone(),
            quantity,
            value,
            marking: self.describe(marking),
        }
    }
}

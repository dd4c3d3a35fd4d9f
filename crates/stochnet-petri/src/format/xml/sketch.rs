//! What the reader of any XML format builds: a net's declarations, each with the element that it
//! came from.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Element;
use crate::builder::{NetBuilder, Subject};
use crate::error::Result;
use crate::expr::Expr;
use crate::id::{PlaceId, TransitionId};
use crate::net::{Overrides, Parts};

/// What the user has asked of a reader.
#[derive(Clone, Copy)]
pub(in crate::format) struct Request<'a> {
    pub page: Option<&'a str>,
    pub overrides: &'a Overrides,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::format) enum Role {
    Input,
    Output,
    Inhibitor,
}

/// A transition whose arcs are still being read.
pub(in crate::format) struct Draft<'a> {
    pub element: Element<'a>,
    pub name: String,
    /// The rate or the weight.
    pub intensity: Expr,
    /// `None` for a timed transition.
    pub priority: Option<Expr>,
    pub servers: Option<Expr>,
    pub guards: Vec<Expr>,
    pub arcs: Vec<(Role, PlaceId, Expr)>,
}

impl<'a> Draft<'a> {
    /// A timed transition of rate 1 with one server.
    pub fn new(element: Element<'a>, name: String) -> Self {
        Self {
            element,
            name,
            intensity: 1.into(),
            priority: None,
            servers: None,
            guards: Vec::new(),
            arcs: Vec::new(),
        }
    }
}

#[derive(Default)]
pub(in crate::format) struct Sketch<'a> {
    builder: NetBuilder,
    elements: FxHashMap<Subject, Element<'a>>,
    params: usize,
    measures: usize,
    pub transitions: Vec<Draft<'a>>,
    pub warnings: Vec<String>,
    /// The ids by which a file of formulas knows the places and the transitions.
    pub place_ids: FxHashMap<String, PlaceId>,
    pub transition_ids: FxHashMap<String, TransitionId>,
}

impl<'a> Sketch<'a> {
    pub fn param(&mut self, element: Element<'a>, name: &str, value: f64) {
        self.builder.param(name, value);
        self.elements.insert(Subject::Param(self.params), element);
        self.params += 1;
    }

    pub fn place(&mut self, element: Element<'a>, name: &str, tokens: impl Into<Expr>) -> PlaceId {
        let place = self.builder.place(name, tokens);
        self.elements.insert(Subject::Place(place.index()), element);
        place
    }

    pub fn measure(&mut self, element: Element<'a>, name: &str, reward: Expr) {
        self.builder.measure(name, reward);
        self.elements
            .insert(Subject::Measure(self.measures), element);
        self.measures += 1;
    }

    pub fn group(&mut self, places: impl IntoIterator<Item = PlaceId>) {
        self.builder.group(places);
    }

    /// The id that the next transition will have.
    pub fn next_transition(&self, name: &str) -> TransitionId {
        TransitionId::new(self.transitions.len(), name)
    }

    pub fn finish(mut self, overrides: &Overrides) -> Result<Parts> {
        for draft in self.transitions {
            let mut transition = match draft.priority {
                Some(priority) => self
                    .builder
                    .immediate(draft.name)
                    .weight(draft.intensity)
                    .priority(priority),
                None => self.builder.timed(draft.name, draft.intensity),
            };
            if let Some(servers) = draft.servers {
                transition = transition.servers(servers);
            }
            for guard in draft.guards {
                transition = transition.guard(guard);
            }
            let mut inhibiting = FxHashSet::default();
            for (role, place, tokens) in draft.arcs {
                transition = match role {
                    Role::Input => transition.input(place, tokens),
                    Role::Output => transition.output(place, tokens),
                    Role::Inhibitor if inhibiting.insert(place) => {
                        transition.inhibitor(place, tokens)
                    }
                    // Each of two inhibitor arcs from one place disables by itself, whereas a bag
                    // would add them up.
                    Role::Inhibitor => transition.guard(place.tokens().less_than(tokens)),
                };
            }
            self.elements
                .insert(Subject::Transition(transition.id().index()), draft.element);
        }
        let mut parts = self
            .builder
            .resolve(overrides)
            .map_err(|flaw| self.elements[&flaw.subject].error(flaw.message))?;
        parts.warnings = self.warnings;
        parts.scope.place_ids = self.place_ids;
        parts.scope.transition_ids = self.transition_ids;
        Ok(parts)
    }
}

//! Building a net in Rust. The file readers build through here too, so validity is checked in one place.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::expr::Leaf;
use crate::net::Parts;
use crate::recipe::{Origin, Overrides, Recipe};
use crate::{Arc, Expr, Measure, Net, Place, PlaceId, Result, Servers, Transition, TransitionId};

/// Collects the parts of a [`Net`]. Mistakes are reported by [`build`](Self::build).
///
/// ```
/// use stochnet_petri::NetBuilder;
///
/// let mut builder = NetBuilder::new();
/// let capacity = builder.param("capacity", 10);
/// let queue = builder.place("queue", 0);
/// builder.timed("arrive", 1.0).output(queue, 1).inhibitor(queue, capacity);
/// let serve = builder.timed("serve", 0.6).input(queue, 1).servers(2).id();
/// builder.measure("length", queue.tokens());
/// builder.measure("throughput", serve.rate());
/// let net = builder.build()?.with_param("capacity", 50)?;
/// # Ok::<(), stochnet_petri::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct NetBuilder {
    params: Vec<(String, f64)>,
    places: Vec<(String, Expr)>,
    transitions: Vec<Draft>,
    measures: Vec<(String, Expr)>,
    groups: Vec<Vec<PlaceId>>,
}

#[derive(Clone, Debug, Default)]
struct Draft {
    name: String,
    is_immediate: bool,
    rate: Option<Expr>,
    weight: Option<Expr>,
    priority: Option<Expr>,
    servers: Option<Expr>,
    guard: Option<Expr>,
    inputs: Vec<(PlaceId, Expr)>,
    outputs: Vec<(PlaceId, Expr)>,
    inhibitors: Vec<(PlaceId, Expr)>,
}

/// Adds arcs and clauses to the transition that a [`NetBuilder`] has just declared.
#[derive(Debug)]
pub struct TransitionBuilder<'a> {
    id: TransitionId,
    draft: &'a mut Draft,
}

/// The declaration that a flaw is in, by its position among those of its kind.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Param(usize),
    Place(usize),
    Transition(usize),
    Measure(usize),
}

pub(crate) struct Flaw {
    pub subject: Subject,
    pub message: String,
}

/// A value, or what is wrong with the declaration at hand.
type Checked<T> = std::result::Result<T, String>;

impl NetBuilder {
    /// A builder with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a number that [`Net::with_param`] can change.
    pub fn param(&mut self, name: impl Into<String>, default: impl Into<f64>) -> Expr {
        self.params.push((name.into(), default.into()));
        Leaf::Param(self.params.len() as u32 - 1).into()
    }

    /// Declares a place and its initial tokens.
    pub fn place(&mut self, name: impl Into<String>, tokens: impl Into<Expr>) -> PlaceId {
        self.places.push((name.into(), tokens.into()));
        PlaceId(self.places.len() as u32 - 1)
    }

    /// Declares an exponential transition with one server.
    pub fn timed(&mut self, name: impl Into<String>, rate: impl Into<Expr>) -> TransitionBuilder<'_> {
        self.transition(Draft { name: name.into(), rate: Some(rate.into()), ..Draft::default() })
    }

    /// Declares an immediate transition of weight 1 and priority 1.
    pub fn immediate(&mut self, name: impl Into<String>) -> TransitionBuilder<'_> {
        self.transition(Draft { name: name.into(), is_immediate: true, ..Draft::default() })
    }

    /// Declares a transition of another net that has the same places.
    pub(crate) fn copy(&mut self, transition: &Transition) -> TransitionId {
        let arcs = |arcs: &[Arc]| arcs.iter().map(|arc| (arc.place, arc.multiplicity.clone())).collect();
        let (is_immediate, intensity) = (transition.is_immediate(), Some(transition.intensity.clone()));
        let servers = match transition.servers {
            Servers::Finite(servers) => servers.into(),
            Servers::Infinite => f64::INFINITY,
        };
        let draft = Draft {
            name: transition.name.clone(),
            is_immediate,
            rate: intensity.clone().filter(|_| !is_immediate),
            weight: intensity.filter(|_| is_immediate),
            priority: is_immediate.then(|| transition.priority.into()),
            servers: (!is_immediate).then(|| servers.into()),
            guard: transition.guard.clone(),
            inputs: arcs(&transition.inputs),
            outputs: arcs(&transition.outputs),
            inhibitors: arcs(&transition.inhibitors),
        };
        self.transition(draft).id()
    }

    fn transition(&mut self, draft: Draft) -> TransitionBuilder<'_> {
        let position = self.transitions.len();
        self.transitions.push(draft);
        TransitionBuilder { id: TransitionId(position as u32), draft: &mut self.transitions[position] }
    }

    /// Declares a reward whose mean and variance are wanted.
    pub fn measure(&mut self, name: impl Into<String>, reward: impl Into<Expr>) {
        self.measures.push((name.into(), reward.into()));
    }

    /// Hints that some places belong together. See [`Net::groups`].
    pub fn group(&mut self, places: impl IntoIterator<Item = PlaceId>) {
        self.groups.push(places.into_iter().collect());
    }

    /// Checks the net and returns it.
    pub fn build(self) -> Result<Net> {
        Recipe::new(Origin::Builder(self.into())).make()
    }

    pub(crate) fn resolve(&self, overrides: &Overrides) -> std::result::Result<Parts, Flaw> {
        let mut parts = Parts::default();
        let flaw = |subject, kind, name: &str, problem: String| Flaw {
            subject,
            message: format!("{kind} `{name}` {problem}"),
        };
        for (position, (name, default)) in self.params.iter().enumerate() {
            let flaw = |problem| flaw(Subject::Param(position), "the parameter", name, problem);
            let value = overrides.get(name).copied().unwrap_or(*default);
            once(parts.scope.values.insert(name.clone(), value.into()).is_none()).map_err(flaw)?;
            if !value.is_finite() {
                return Err(flaw(format!("must be a finite number, not {value}")));
            }
            parts.params.push((name.clone(), value));
        }
        let resolver = Resolver { builder: self, params: parts.params.iter().map(|(_, value)| *value).collect() };
        for (position, (name, tokens)) in self.places.iter().enumerate() {
            let flaw = |problem| flaw(Subject::Place(position), "the place", name, problem);
            let id = PlaceId(position as u32);
            once(parts.scope.places.insert(name.clone(), id).is_none()).map_err(flaw)?;
            let initial = resolver.whole(tokens, "initial token count", 0).map_err(flaw)?;
            parts.places.push(Place { id, name: name.clone(), initial });
        }
        for (position, draft) in self.transitions.iter().enumerate() {
            let flaw = |problem| flaw(Subject::Transition(position), "the transition", &draft.name, problem);
            let id = TransitionId(position as u32);
            once(parts.scope.transitions.insert(draft.name.clone(), id).is_none()).map_err(flaw)?;
            parts.transitions.push(resolver.transition(id, draft).map_err(flaw)?);
        }
        let mut measures = FxHashSet::default();
        for (position, (name, reward)) in self.measures.iter().enumerate() {
            let flaw = |problem| flaw(Subject::Measure(position), "the measure", name, problem);
            once(measures.insert(name)).map_err(flaw)?;
            parts.measures.push(Measure { name: name.clone(), reward: resolver.reward(reward).map_err(flaw)? });
        }
        // A place stays in the first group that names it.
        let mut is_free = vec![true; self.places.len()];
        let mut take = |place: &&PlaceId| is_free.get_mut(place.index()).is_some_and(std::mem::take);
        parts.groups = self.groups.iter().map(|group| group.iter().filter(&mut take).copied().collect()).collect();
        parts.groups.retain(|group| !group.is_empty());
        parts.by_priority = parts.transitions.iter().map(Transition::id).collect();
        parts.by_priority.sort_by_key(|id| std::cmp::Reverse(parts.transitions[id.index()].priority));
        Ok(parts)
    }
}

fn once(is_new: bool) -> Checked<()> {
    if is_new { Ok(()) } else { Err("is declared twice".into()) }
}

/// Checks declarations, and gives their parameters their values.
struct Resolver<'a> {
    builder: &'a NetBuilder,
    params: Vec<f64>,
}

impl Resolver<'_> {
    fn reward(&self, expr: &Expr) -> Checked<Expr> {
        let is_ours = |leaf| match leaf {
            Leaf::Number(_) => true,
            Leaf::Param(param) => (param as usize) < self.params.len(),
            Leaf::Tokens(place) => place.index() < self.builder.places.len(),
            Leaf::Rate(transition) => transition.index() < self.builder.transitions.len(),
        };
        if !expr.leaves().all(is_ours) {
            return Err("refers to a part of another net".into());
        }
        Ok(expr.substitute(|leaf| {
            if let Leaf::Param(param) = leaf { self.params[param as usize].into() } else { leaf.into() }
        }))
    }

    fn expr(&self, expr: &Expr) -> Checked<Expr> {
        match expr.transitions().next() {
            Some(_) => Err("uses `rate(…)`, which only a measure may".into()),
            None => self.reward(expr),
        }
    }

    fn whole(&self, expr: &Expr, what: &str, least: u32) -> Checked<u32> {
        match self.expr(expr)?.as_constant() {
            None => Err(format!("must not have its {what} depend on the marking")),
            Some(value) if value == f64::from(value as u32) && value as u32 >= least => Ok(value as u32),
            Some(value) => {
                Err(format!("has the {what} {value}; it must be a whole number from {least} to {}", u32::MAX))
            }
        }
    }

    fn bag(&self, terms: &[(PlaceId, Expr)]) -> Checked<Vec<Arc>> {
        let mut bag = BTreeMap::<PlaceId, Expr>::new();
        for (place, multiplicity) in terms {
            self.expr(&place.tokens())?;
            let total = bag.remove(place).into_iter().chain([self.expr(multiplicity)?]).sum();
            bag.insert(*place, total);
        }
        Ok(bag.into_iter().map(|(place, multiplicity)| Arc { place, multiplicity }).collect())
    }

    fn transition(&self, id: TransitionId, draft: &Draft) -> Checked<Transition> {
        match draft {
            Draft { is_immediate: true, servers: Some(_), .. } => {
                return Err("is immediate, so it has no servers".into());
            }
            Draft { is_immediate: false, weight: Some(_), .. } => return Err("is timed, so it has no weight".into()),
            Draft { is_immediate: false, priority: Some(_), .. } => {
                return Err("is timed, so it has no priority".into());
            }
            _ => {}
        }
        let servers = match &draft.servers {
            None => Servers::Finite(1),
            Some(servers) if servers.as_constant() == Some(f64::INFINITY) => Servers::Infinite,
            Some(servers) => Servers::Finite(self.whole(servers, "number of servers", 1)?),
        };
        Ok(Transition {
            id,
            name: draft.name.clone(),
            priority: draft
                .priority
                .as_ref()
                .map_or(Ok(draft.is_immediate.into()), |k| self.whole(k, "priority", 1))?,
            intensity: draft.rate.as_ref().or(draft.weight.as_ref()).map_or(Ok(1.into()), |expr| self.expr(expr))?,
            servers,
            guard: draft.guard.as_ref().map(|guard| self.expr(guard)).transpose()?,
            inputs: self.bag(&draft.inputs)?,
            outputs: self.bag(&draft.outputs)?,
            inhibitors: self.bag(&draft.inhibitors)?,
        })
    }
}

impl TransitionBuilder<'_> {
    /// The transition's id.
    pub fn id(&self) -> TransitionId {
        self.id
    }

    /// Takes tokens from a place. Arcs of one kind to one place add up.
    pub fn input(self, place: PlaceId, multiplicity: impl Into<Expr>) -> Self {
        self.draft.inputs.push((place, multiplicity.into()));
        self
    }

    /// Puts tokens in a place.
    pub fn output(self, place: PlaceId, multiplicity: impl Into<Expr>) -> Self {
        self.draft.outputs.push((place, multiplicity.into()));
        self
    }

    /// Disables the transition while a place holds `multiplicity` tokens or more.
    pub fn inhibitor(self, place: PlaceId, multiplicity: impl Into<Expr>) -> Self {
        self.draft.inhibitors.push((place, multiplicity.into()));
        self
    }

    /// Disables the transition where `condition` is 0. All the guards given must hold.
    pub fn guard(self, condition: impl Into<Expr>) -> Self {
        self.draft.guard = self.draft.guard.take().into_iter().chain([condition.into()]).reduce(Expr::and);
        self
    }

    /// Sets the weight of an immediate transition.
    pub fn weight(self, weight: impl Into<Expr>) -> Self {
        self.draft.weight = Some(weight.into());
        self
    }

    /// Sets the priority of an immediate transition, at least 1. The highest goes first.
    pub fn priority(self, priority: impl Into<Expr>) -> Self {
        self.draft.priority = Some(priority.into());
        self
    }

    /// Sets the number of servers of a timed transition.
    pub fn servers(self, servers: impl Into<Expr>) -> Self {
        self.draft.servers = Some(servers.into());
        self
    }

    /// Gives a timed transition as many servers as its inputs can keep busy.
    pub fn infinite_servers(self) -> Self {
        self.servers(f64::INFINITY)
    }
}

//! Variables, locations and edges.
//!
//! A transient variable is no part of the state. What the locations give it is a reward of states
//! or a label, and what an edge assigns to it is an impulse.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::expressions::{Evaluator, Level, Meaning};
use super::json::{Json, Kind};
use crate::error::Result;
use crate::expr::{Binary, Expr, Node};
use crate::format::commands::{Command, State, Update};
use crate::property::formula::Formula;

/// What a variable counts as in the budget.
const COST_OF_VARIABLE: usize = 32;

/// One element of the system.
pub(super) struct Automaton<'a> {
    pub json: Json<'a>,
    pub name: String,
    pub level: Level<'a>,
    locations: FxHashMap<&'a str, usize>,
    /// The variable that holds the location, if there are several.
    location: Option<usize>,
}

/// The commands of an automaton by their actions. The silent ones have the empty name.
#[derive(Default)]
pub(super) struct Edges<'a> {
    pub commands: BTreeMap<&'a str, Vec<Command<'a>>>,
    /// By action, an assignment that is not made at once with the others.
    pub indexed: BTreeMap<&'a str, Json<'a>>,
}

pub(super) struct Reader<'a> {
    pub evaluator: Evaluator<'a>,
    pub state: State<'a>,
    /// The initial value of each transient variable.
    pub transients: Vec<f64>,
    /// The variables that have no initial value.
    pub uninitialised: Vec<usize>,
}

impl<'a> Reader<'a> {
    /// `name` is the one that results show.
    pub fn variable(&mut self, json: Json<'a>, name: &str) -> Result<Meaning<'a>> {
        let (spot, kind) = (json.spot(), json.member("type")?);
        self.evaluator.budget.spend(COST_OF_VARIABLE, spot)?;
        let is_condition = kind.as_text() == Some("bool");
        let initial = json
            .get("initial-value")
            .map(|value| self.evaluator.number(value))
            .transpose()?;
        if let Some(Kind::Truth(true)) = json.get("transient").map(Json::kind) {
            let initial = initial.ok_or_else(|| {
                json.error(format!(
                    "the transient variable `{name}` needs an initial value"
                ))
            })?;
            self.transients.push(initial);
            return Ok(Meaning::Transient(
                self.transients.len() - 1,
                Formula::Local {
                    expr: initial.into(),
                    is_condition,
                },
            ));
        }
        let number = match kind.as_text().map_or_else(|| kind.text_of("base"), Ok)? {
            "bool" if is_condition => self.state.add_boolean(spot, name)?,
            "int"
                if kind
                    .get("kind")
                    .is_none_or(|kind| kind.as_text() == Some("bounded")) =>
            {
                let mut bound = |key| {
                    kind.get(key)
                        .map(|bound| self.evaluator.number(bound))
                        .transpose()
                };
                let (low, high) = (bound("lower-bound")?, bound("upper-bound")?);
                self.state.add_integer(spot, name, low, high)?
            }
            _ => {
                return Err(json.error(format!(
                    "`{name}` is neither an int nor a bool, as a part of the state has to be"
                )));
            }
        };
        match initial {
            Some(initial) => self.state.start_at(spot, number, initial)?,
            None => self.uninitialised.push(number),
        }
        let value = self.state.value(number);
        Ok(Meaning::Variable(
            number,
            Formula::local(if is_condition { value.equals(1) } else { value }),
        ))
    }

    /// `is_ambiguous` tells whether a variable needs the automaton's name before its own.
    pub fn automaton(
        &mut self,
        json: Json<'a>,
        name: String,
        is_ambiguous: impl Fn(&str) -> bool,
    ) -> Result<Automaton<'a>> {
        let words = json
            .list("locations")?
            .into_iter()
            .map(|location| location.text_of("name"))
            .collect::<Result<Vec<_>>>()?;
        self.evaluator.budget.spend(words.len(), json.spot())?;
        let locations = words
            .iter()
            .enumerate()
            .map(|(number, &word)| (word, number))
            .collect();
        let mut automaton = Automaton {
            json,
            name,
            level: Level::default(),
            locations,
            location: None,
        };
        let [initial] = json.list("initial-locations")?[..] else {
            return Err(json.error(format!(
                "stochnet needs one initial state, and `{}` has not one initial location",
                automaton.name
            )));
        };
        let initial = automaton.number_of(initial)?;
        if words.len() > 1 {
            let name = if is_ambiguous(&automaton.name) {
                format!("{}.location", automaton.name)
            } else {
                automaton.name.clone()
            };
            let variable = self.state.add_enumeration(
                json.spot(),
                &name,
                words.into_iter().map(String::from).collect(),
            )?;
            self.state.start_at(json.spot(), variable, initial as f64)?;
            automaton.location = Some(variable);
        }
        for function in json.list("functions")? {
            automaton
                .level
                .functions
                .insert(function.text_of("name")?, function);
        }
        for variable in json.list("variables")? {
            let own = variable.text_of("name")?;
            let shown = if is_ambiguous(own) {
                format!("{}.{own}", automaton.name)
            } else {
                own.into()
            };
            automaton
                .level
                .names
                .insert(own, self.variable(variable, &shown)?);
        }
        Ok(automaton)
    }

    /// Does some work with the names of an automaton in scope.
    pub fn within<T>(
        &mut self,
        automaton: &mut Automaton<'a>,
        work: impl FnOnce(&mut Self, &Automaton<'a>) -> Result<T>,
    ) -> Result<T> {
        self.evaluator.local = std::mem::take(&mut automaton.level);
        let result = work(self, automaton);
        automaton.level = std::mem::take(&mut self.evaluator.local);
        result
    }

    fn is_at(&self, automaton: &Automaton<'_>, location: usize) -> Expr {
        automaton.location.map_or(1.into(), |variable| {
            self.state.value(variable).equals(location)
        })
    }

    /// Gives the transient variables the values that they have in the locations.
    pub fn transient_values(&mut self, automaton: &Automaton<'a>) -> Result<()> {
        for (number, location) in automaton.json.list("locations")?.into_iter().enumerate() {
            for assignment in location.list("transient-values")? {
                let is_here = self.is_at(automaton, number);
                let value = self.evaluator.expr(assignment.member("value")?)?;
                let Evaluator {
                    local,
                    global,
                    budget,
                    ..
                } = &mut self.evaluator;
                let name = assignment.text_of("ref")?;
                let Some(Meaning::Transient(_, Formula::Local { expr, .. })) =
                    local.names.get_mut(name).or(global.names.get_mut(name))
                else {
                    return Err(assignment.error(format!("`{name}` is no transient variable")));
                };
                budget.spend(expr.len() / 8, assignment.spot())?;
                *expr = is_here.if_else(value, &*expr);
            }
        }
        Ok(())
    }

    pub fn edges(&mut self, automaton: &Automaton<'a>) -> Result<Edges<'a>> {
        let mut edges = Edges::default();
        for edge in automaton.json.list("edges")? {
            let action = edge.get("action").map_or(Ok(""), Json::text)?;
            let source = automaton.number_of(edge.member("location")?)?;
            let guard = self
                .is_at(automaton, source)
                .and(self.evaluator.wrapped(edge, "guard")?);
            let rate = self.evaluator.expr(edge.member("rate")?.member("exp")?)?;
            let mut probabilities = Some(0.0);
            for destination in edge.list("destinations")? {
                let probability = self.evaluator.wrapped(destination, "probability")?;
                probabilities = probabilities
                    .zip(probability.as_constant())
                    .map(|(sum, own)| sum + own);
                let mut command = Command {
                    spot: edge.spot(),
                    guard: guard.clone(),
                    rate: share(&rate, probability),
                    updates: BTreeMap::new(),
                    impulses: BTreeMap::new(),
                };
                let target = automaton.number_of(destination.member("location")?)?;
                command.updates.extend(automaton.location.map(|variable| {
                    (
                        variable,
                        Update {
                            spot: destination.spot(),
                            value: target.into(),
                        },
                    )
                }));
                edges.indexed.extend(
                    self.assignments(destination, &mut command)?
                        .map(|indexed| (action, indexed)),
                );
                self.evaluator.budget.spend(command.size(), edge.spot())?;
                edges.commands.entry(action).or_default().push(command);
            }
            /// Files give probabilities to so many digits or more.
            const ROUNDING: f64 = 1e-5;
            if let Some(sum) = probabilities.filter(|sum| (sum - 1.0).abs() > ROUNDING) {
                return Err(edge.error(format!("the probabilities of this edge add up to {sum}")));
            }
        }
        Ok(edges)
    }

    /// Those of one index read what the lower ones have set. Returns one whose index is not 0.
    fn assignments(
        &mut self,
        destination: Json<'a>,
        command: &mut Command<'a>,
    ) -> Result<Option<Json<'a>>> {
        let mut by_index = BTreeMap::<i64, Vec<Json<'a>>>::new();
        for assignment in destination.list("assignments")? {
            let index = assignment
                .get("index")
                .map_or(Ok(0.0), |index| self.evaluator.number(index))?;
            by_index.entry(index as i64).or_default().push(assignment);
        }
        for assignments in by_index.values() {
            let mut assigned = FxHashMap::default();
            for &assignment in assignments {
                let target = assignment.member("ref")?;
                let value = self.evaluator.expr(assignment.member("value")?)?;
                if assigned
                    .insert(target.text()?, Formula::local(value.clone()))
                    .is_some()
                {
                    return Err(assignment.error(format!("`{}` is assigned twice", target.text()?)));
                }
                match *self.evaluator.meaning(target)? {
                    Meaning::Variable(number, _) => {
                        _ = command.updates.insert(
                            number,
                            Update {
                                spot: assignment.spot(),
                                value,
                            },
                        )
                    }
                    Meaning::Transient(number, _) if self.transients[number] == 0.0 => {
                        _ = command.impulses.insert(number, value)
                    }
                    // Every firing earns the initial value anyway.
                    Meaning::Transient(number, _) => {
                        _ = command
                            .impulses
                            .insert(number, value - self.transients[number])
                    }
                    _ => {
                        return Err(
                            assignment.error(format!("`{}` is no variable", target.text()?))
                        );
                    }
                }
            }
            self.evaluator.assigned.extend(assigned);
        }
        self.evaluator.assigned.clear();
        Ok(by_index
            .iter()
            .find(|(index, _)| **index != 0)
            .map(|(_, assignments)| assignments[0]))
    }
}

impl Automaton<'_> {
    fn number_of(&self, location: Json<'_>) -> Result<usize> {
        let name = location.text()?;
        self.locations
            .get(name)
            .copied()
            .ok_or_else(|| location.error(format!("`{}` has no location `{name}`", self.name)))
    }
}

/// The rate of one destination. Converters write its probability as that rate over the edge's.
fn share(rate: &Expr, probability: Expr) -> Expr {
    match probability.view().node() {
        Node::Binary(Binary::Divide, own, total) if total == rate.view() => own.to_expr(),
        _ if probability.as_constant() == Some(1.0) => rate.clone(),
        _ if probability.as_constant().or(rate.as_constant()).is_some() => rate * probability,
        _ => rate.clone().if_else(rate * probability, 0),
    }
}

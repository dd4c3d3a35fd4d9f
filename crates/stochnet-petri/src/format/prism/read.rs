//! From the syntax tree to variables, commands, rewards and the names that properties can use.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::evaluate::{Evaluator, Meaning, Value};
use super::parser::{CHAINS, DECLARATIONS, OTHER_MODELS, parse};
use super::syntax::{self, Body, Declaration, Module, Renaming, Rewards, Type};
use super::system::{Behaviour, Composer};
use crate::error::Result;
use crate::expr::Expr;
use crate::format::commands::{Command, Firing, Product, State, Update, translate};
use crate::format::source::{Budget, Source};
use crate::format::text_file::template;
use crate::net::{Measure, Overrides, Parts, Template};
use crate::property::formula::Formula;

/// A module may be a copy of a copy, but not without end.
const MOST_RENAMINGS: usize = 100;

pub(in crate::format) fn recognises(source: &Source) -> bool {
    CHAINS
        .iter()
        .chain(&OTHER_MODELS)
        .chain(&DECLARATIONS)
        .any(|word| *word == source.first_word())
}

pub(in crate::format) fn open(source: Source) -> Result<Arc<dyn Template>> {
    template(source, read)
}

/// A module, with the text that it is a copy of.
struct Instance<'a> {
    name: &'a str,
    body: &'a Body<'a>,
    renamings: Vec<&'a Renaming<'a>>,
}

struct Reader<'a> {
    evaluator: Evaluator<'a>,
    state: State<'a>,
    /// By variable, the module that may update it. Any may update a global one.
    owners: Vec<Option<&'a str>>,
}

fn read(source: &Source, overrides: &Overrides) -> Result<Parts> {
    let model = &parse(source)?;
    let budget = &Budget::default();
    let mut reader = Reader {
        evaluator: Evaluator::new(source, model, overrides, budget)?,
        state: State::default(),
        owners: Vec::new(),
    };
    let instances = reader.instances()?;
    reader.variables(&instances)?;
    let mut modules = FxHashMap::default();
    for instance in &instances {
        modules.insert(instance.name, reader.behaviour(instance)?);
    }
    let Reader {
        mut evaluator,
        state,
        ..
    } = reader;
    evaluator.enter(&[]);
    let mut actions: FxHashMap<&str, Expr> = modules
        .values()
        .flat_map(Behaviour::keys)
        .map(|&action| (action, 0.into()))
        .collect();
    let composer = Composer {
        source,
        budget,
        systems: &model.systems,
        modules,
    };
    let products = composer.compose(&Vec::from_iter(
        instances.iter().map(|instance| instance.name),
    ))?;
    let renamed_actions = Vec::from_iter(products.iter().map(|product| product.action.clone()));
    let (mut parts, firings) = translate(source, state, products, budget)?;

    // The rate at which each action is taken.
    actions.extend(
        renamed_actions
            .iter()
            .map(String::as_str)
            .chain([""])
            .map(|action| (action, 0.into())),
    );
    for firing in &firings {
        let earlier = actions
            .remove(firing.action.as_str())
            .filter(|earlier| earlier.as_constant().is_none());
        actions.insert(
            &firing.action,
            earlier.into_iter().chain([firing.transition.rate()]).sum(),
        );
    }
    for (position, rewards) in model.rewards.iter().enumerate() {
        add_measure(rewards, position, &actions, &mut evaluator, &mut parts)?;
    }
    add_names(&mut evaluator, &mut parts)?;
    Ok(parts)
}

impl<'a> Reader<'a> {
    fn instances(&self) -> Result<Vec<Instance<'a>>> {
        let Evaluator { model, source, .. } = self.evaluator;
        let mut modules = FxHashMap::default();
        for (name, module) in &model.modules {
            if modules.insert(*name, module).is_some() {
                return Err(self
                    .evaluator
                    .error(name, format!("the module `{name}` is declared twice")));
            }
        }
        let mut instances = Vec::new();
        for (name, module) in &model.modules {
            let (mut module, mut renamings) = (module, Vec::new());
            let body = loop {
                match module {
                    Module::Own(body) => break body,
                    Module::Copy { base, renaming } => {
                        let found = modules
                            .get(base)
                            .filter(|_| renamings.len() < MOST_RENAMINGS);
                        module = found.ok_or_else(|| {
                            self.evaluator
                                .error(base, format!("`{base}` is no module that can be copied"))
                        })?;
                        renamings.insert(0, renaming);
                    }
                }
            };
            instances.push(Instance {
                name,
                body,
                renamings,
            });
        }
        if instances.is_empty() {
            return Err(source.error(0..0, "this PRISM model has no module"));
        }
        Ok(instances)
    }

    fn variables(&mut self, instances: &[Instance<'a>]) -> Result<()> {
        let model = self.evaluator.model;
        for declaration in &model.globals {
            self.variable(declaration, None)?;
        }
        for instance in instances {
            self.evaluator.enter(&instance.renamings);
            for declaration in &instance.body.variables {
                self.variable(declaration, Some(instance.name))?;
            }
        }
        self.evaluator.enter(&[]);
        if let Some(term) = model.initial {
            let condition = self.evaluator.typed(term, Type::Bool)?;
            let spot = self.evaluator.source.spot_of(model.terms[term].token);
            self.state
                .start_where(spot, &condition, &Vec::from_iter(0..self.owners.len()))?;
        }
        Ok(())
    }

    fn variable(&mut self, declaration: &Declaration<'a>, owner: Option<&'a str>) -> Result<()> {
        /// What a variable counts as in the budget.
        const COST: usize = 32;
        let &Declaration {
            name,
            kind,
            range,
            initial,
        } = declaration;
        let evaluator = &mut self.evaluator;
        let name = evaluator.renamed(name);
        let spot = evaluator.source.spot_of(name);
        evaluator.budget.spend(COST, spot)?;
        let number = match (kind, range) {
            (Type::Bool, _) => self.state.add_boolean(spot, name)?,
            (_, None) => self.state.add_integer(spot, name, None, None)?,
            (_, Some([low, high])) => {
                let (low, high) = (
                    evaluator.number(low, Type::Int)?,
                    evaluator.number(high, Type::Int)?,
                );
                self.state.add_integer(spot, name, Some(low), Some(high))?
            }
        };
        if let Some(initial) = initial {
            if evaluator.model.initial.is_some() {
                return Err(spot.error(
                    "a variable has no `init` of its own in a model with `init … endinit`",
                ));
            }
            self.state
                .start_at(spot, number, evaluator.number(initial, kind)?)?;
        }
        let value = self.state.value(number);
        let expr = if kind == Type::Bool {
            value.equals(1)
        } else {
            value
        };
        self.owners.push(owner);
        evaluator.declare(name, Meaning::Variable(number, Value { expr, kind }))
    }

    fn behaviour(&mut self, instance: &Instance<'a>) -> Result<Behaviour<'a>> {
        self.evaluator.enter(&instance.renamings);
        let mut by_action = BTreeMap::<&str, Vec<Command<'a>>>::new();
        for command in &instance.body.commands {
            let branches = self.branches(command, instance.name)?;
            by_action
                .entry(self.evaluator.renamed(command.action))
                .or_default()
                .extend(branches);
        }
        let alone = |(action, commands): (&'a str, _)| {
            let name = if action.is_empty() {
                instance.name
            } else {
                action
            };
            (
                action,
                vec![Product {
                    action: String::new(),
                    name: name.into(),
                    participants: vec![commands],
                }],
            )
        };
        Ok(by_action.into_iter().map(alone).collect())
    }

    fn branches(
        &mut self,
        command: &syntax::Command<'a>,
        module: &str,
    ) -> Result<Vec<Command<'a>>> {
        let evaluator = &mut self.evaluator;
        let spot = evaluator.source.spot_of(command.action);
        let guard = evaluator.typed(command.guard, Type::Bool)?;
        let mut commands = Vec::new();
        for branch in &command.branches {
            let rate = branch
                .rate
                .map_or(Ok(1.into()), |rate| evaluator.typed(rate, Type::Double))?;
            let mut updates = BTreeMap::new();
            for &(token, term) in &branch.updates {
                let (name, spot) = (evaluator.renamed(token), evaluator.source.spot_of(token));
                let Some(&Meaning::Variable(number, Value { kind, .. })) =
                    evaluator.meanings.get(name)
                else {
                    return Err(spot.error(format!("`{name}` is no variable")));
                };
                if self.owners[number].is_some_and(|owner| owner != module) {
                    return Err(spot.error(format!(
                        "the module `{module}` cannot update `{name}`, which belongs to another"
                    )));
                } else if updates
                    .insert(
                        number,
                        Update {
                            spot,
                            value: evaluator.typed(term, kind)?,
                        },
                    )
                    .is_some()
                {
                    return Err(spot.error(format!("`{name}` is updated twice")));
                }
            }
            let command = Command {
                spot,
                guard: guard.clone(),
                rate,
                updates,
                impulses: BTreeMap::new(),
            };
            evaluator.budget.spend(command.size(), spot)?;
            commands.push(command);
        }
        Ok(commands)
    }
}

/// A reward structure is the rate at which it earns. One without a name goes by its number.
fn add_measure(
    rewards: &Rewards<'_>,
    position: usize,
    actions: &FxHashMap<&str, Expr>,
    evaluator: &mut Evaluator<'_>,
    parts: &mut Parts,
) -> Result<()> {
    let (mut of_states, mut of_firings) = (Vec::new(), Vec::new());
    for item in &rewards.items {
        let value = evaluator
            .typed(item.guard, Type::Bool)?
            .if_else(evaluator.typed(item.value, Type::Double)?, 0);
        let Some(action) = item.action else {
            of_states.push(value);
            continue;
        };
        let rate = actions.get(action).ok_or_else(|| {
            evaluator.error(action, format!("no command has the action `{action}`"))
        })?;
        evaluator
            .budget
            .spend(2 * rate.len(), evaluator.source.spot_of(action))?;
        of_firings.push(Firing::earning(value, rate.clone()));
    }
    let name = if rewards.name.is_empty() {
        (position + 1).to_string()
    } else {
        rewards.name.into()
    };
    if parts
        .scope
        .state_rewards
        .insert(name.clone(), of_states.iter().cloned().sum())
        .is_some()
    {
        return Err(evaluator.error(
            rewards.name,
            format!("the rewards `{name}` are declared twice"),
        ));
    }
    parts.scope.measures.push(name.clone());
    parts.measures.push(Measure {
        name,
        reward: of_states.into_iter().chain(of_firings).sum(),
    });
    Ok(())
}

/// Constants become parameters. They, the variables, the formulas and the labels are for properties
/// to use, as far as they need no constant that lacks a value.
fn add_names<'a>(evaluator: &mut Evaluator<'a>, parts: &mut Parts) -> Result<()> {
    let model = evaluator.model;
    let scope = &mut parts.scope;
    let constants = model.constants.iter().map(|constant| constant.name);
    let formulas = model.formulas.iter().map(|&(name, _)| name);
    for name in constants.chain(formulas) {
        match (evaluator.named(name, name), evaluator.lacking.take()) {
            (Err(_), Some(constant)) => _ = scope.open.insert(name.into(), constant.into()),
            (value, _) => _ = scope.values.insert(name.into(), value?.expr),
        }
    }
    for (&name, meaning) in &evaluator.meanings {
        if let Meaning::Variable(_, value) = meaning {
            scope.values.insert(name.into(), value.expr.clone());
        }
    }
    for constant in &model.constants {
        let value = scope.values.get(constant.name).and_then(Expr::as_constant);
        parts
            .params
            .extend(value.map(|value| (constant.name.into(), value)));
    }
    for &(name, term) in &model.labels {
        match (evaluator.typed(term, Type::Bool), evaluator.lacking.take()) {
            (Err(_), Some(constant)) => _ = scope.open.insert(name.into(), constant.into()),
            (expr, _) => {
                if scope
                    .labels
                    .insert(
                        name.into(),
                        Formula::Local {
                            expr: expr?,
                            is_condition: true,
                        },
                    )
                    .is_some()
                {
                    return Err(
                        evaluator.error(name, format!("the label `{name}` is declared twice"))
                    );
                }
            }
        }
    }
    Ok(())
}

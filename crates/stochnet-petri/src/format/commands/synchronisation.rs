//! Commands that fire together, one from each of some modules.
//!
//! Their combinations can be exponentially many, so there are three translations, and the first
//! that stays small is taken:
//!
//! 1. A transition for each combination.
//! 2. The same, after the commands of a module that exclude each other have been merged into one.
//! 3. One timed transition at the total rate, after which each module in turn picks a command by an
//!    immediate transition.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::choice::{Choice, Command, Update, joint_rate};
use super::guard::Guard;
use super::state::State;
use super::transitions::{Firing, Transitions};
use crate::error::Result;
use crate::expr::Expr;
use crate::format::source::{Budget, Source, Spot};
use crate::id::TransitionId;
use crate::net::Parts;

/// Combinations are listed while there are at most so many, and so many for each command.
const MOST_COMBINATIONS: usize = 64;
const COMBINATIONS_PER_COMMAND: usize = 8;
/// The most commands that are merged into one. Each is compared with all before it.
const MOST_MERGED: usize = 256;

/// An action that takes one command from each participant.
#[derive(Clone)]
pub(in crate::format) struct Product<'a> {
    /// Empty if it has none.
    pub action: String,
    /// What its transitions are named after.
    pub name: String,
    pub participants: Vec<Vec<Command<'a>>>,
}

/// The net of a model, without measures, and its timed transitions.
pub(in crate::format) fn translate<'a>(
    source: &'a Source,
    mut state: State<'a>,
    products: Vec<Product<'a>>,
    budget: &Budget,
) -> Result<(Parts, Vec<Firing>)> {
    let shown = state.variables.len();
    rule_out_negatives(&mut state, &products, budget)?;
    let mut net = Transitions::new(source, state, budget);
    let mut firings = Vec::new();
    for Product {
        action,
        name,
        participants,
    } in products
    {
        let choices = |commands: Vec<Command<'a>>| {
            Vec::from_iter(
                commands
                    .into_iter()
                    .filter_map(|command| Choice::new(command, &net.state)),
            )
        };
        let participants = Vec::from_iter(participants.into_iter().map(choices));
        for (transition, impulses) in net.synchronise(&name, participants)? {
            firings.push(Firing {
                action: action.clone(),
                transition,
                impulses,
            });
        }
    }
    Ok((net.finish(shown)?, firings))
}

/// An integer without bounds is mostly a count. It is taken never to be negative until an update
/// casts doubt on that, and then has one place and plain arcs.
fn rule_out_negatives(
    state: &mut State<'_>,
    products: &[Product<'_>],
    budget: &Budget,
) -> Result<()> {
    let mut counts = FxHashMap::default();
    for (number, variable) in state.variables.iter().enumerate() {
        if let Some(negative) = variable
            .negative
            .filter(|negative| state.places[negative.index()].initial == 0)
        {
            counts.insert(number, negative);
            state.places[negative.index()].most = 0;
        }
    }
    let mut is_settled = counts.is_empty();
    while !is_settled {
        is_settled = true;
        for command in products
            .iter()
            .flat_map(|product| product.participants.iter().flatten())
        {
            budget.spend(command.size() / 8, command.spot)?;
            let Some(guard) = Guard::new(&command.guard, state) else {
                continue;
            };
            for (variable, update) in &command.updates {
                let may_be_negative = guard
                    .interval(&update.value, state)
                    .is_none_or(|interval| interval.low < 0.0);
                if may_be_negative && let Some(negative) = counts.remove(variable) {
                    state.places[negative.index()].most = u32::MAX;
                    is_settled = false;
                }
            }
        }
    }
    Ok(())
}

/// A timed transition, and what its firing earns.
type Timed = (TransitionId, BTreeMap<usize, Expr>);

impl<'a> Transitions<'a, '_> {
    fn synchronise(
        &mut self,
        name: &str,
        mut participants: Vec<Vec<Choice<'a>>>,
    ) -> Result<Vec<Timed>> {
        if participants.iter().any(Vec::is_empty) {
            return Ok(Vec::new());
        }
        let mut combinations = self.combinations(&participants)?;
        if combinations.is_none() {
            participants = participants
                .iter()
                .map(|choices| self.merged(choices))
                .collect::<Result<_>>()?;
            combinations = self.combinations(&participants)?;
        }
        let Some(combinations) = combinations else {
            return Ok(vec![self.in_turns(name, &participants)?]);
        };
        combinations
            .into_iter()
            .map(|choice| Ok((self.add(name, &choice, false)?, choice.impulses)))
            .collect()
    }

    /// `None` if they are too many.
    fn combinations(&self, participants: &[Vec<Choice<'a>>]) -> Result<Option<Vec<Choice<'a>>>> {
        let most = MOST_COMBINATIONS
            .max(COMBINATIONS_PER_COMMAND * participants.iter().map(Vec::len).max().unwrap_or(0));
        let mut combinations = participants.first().cloned().unwrap_or_default();
        for choices in participants.iter().skip(1) {
            for earlier in std::mem::take(&mut combinations) {
                for choice in choices
                    .iter()
                    .filter(|choice| !choice.guard.excludes(&earlier.guard))
                {
                    self.budget
                        .spend(1 + (earlier.size() + choice.size()) / 8, choice.spots[0])?;
                    combinations.extend(earlier.with(choice, &self.state)?);
                }
                if combinations.len() > most {
                    return Ok(None);
                }
            }
        }
        Ok(Some(combinations))
    }

    fn merged(&self, choices: &[Choice<'a>]) -> Result<Vec<Choice<'a>>> {
        let mut merged = Vec::new();
        for batch in choices.chunks(MOST_MERGED) {
            let mut layers: Vec<Vec<&Choice<'a>>> = Vec::new();
            for choice in batch {
                match layers.iter_mut().find(|layer| {
                    layer
                        .iter()
                        .all(|member| member.guard.excludes(&choice.guard))
                }) {
                    Some(layer) => layer.push(choice),
                    None => layers.push(vec![choice]),
                }
            }
            for layer in layers {
                let members = Vec::from_iter(
                    layer
                        .iter()
                        .map(|&member| (member.guard.to_expr(&self.state), member)),
                );
                merged.push(match layer[..] {
                    [only] => only.clone(),
                    _ => self.one_of(&members)?,
                });
            }
        }
        Ok(merged)
    }

    fn one_of(&self, members: &[(Expr, &Choice<'a>)]) -> Result<Choice<'a>> {
        for (condition, member) in members {
            self.budget.spend(
                condition.len() * (2 + member.updates.len()) + member.size(),
                member.spots[0],
            )?;
        }
        Ok(Choice::one_of(members, &self.state))
    }

    /// A variable that is 0 in every tangible marking.
    fn helper(&mut self, spot: Spot<'a>, name: &str, most: usize) -> Result<usize> {
        let name = format!("{name} step {}", self.state.variables.len());
        self.state
            .add_integer(spot, &name, Some(0.0), Some(most as f64))
    }

    /// Makes a choice need one value of a helper, and leave another.
    fn pass(&self, choice: &mut Choice<'a>, helper: usize, from: usize, to: usize) {
        choice.guard.ranges.insert(
            self.state.variables[helper].place,
            (from as u32, from as u32),
        );
        choice.updates.insert(
            helper,
            Update {
                spot: choice.spots[0],
                value: to.into(),
            },
        );
    }

    /// The third translation. A module whose variables another reads only notes its pick, and a
    /// last step makes all those updates at once.
    fn in_turns(&mut self, name: &str, participants: &[Vec<Choice<'a>>]) -> Result<Timed> {
        let spot = participants[0][0].spots[0];
        let is_read = self.read_by_others(participants)?;
        let blank = Choice {
            spots: vec![spot],
            guard: Guard::default(),
            rate: 1.into(),
            updates: BTreeMap::new(),
            impulses: BTreeMap::new(),
        };
        let mut start = self.at_total_rate(participants, blank.clone());
        let mut turn = self.helper(spot, name, 1)?;
        self.pass(&mut start, turn, 0, 1);
        let timed = self.add(name, &start, false)?;

        let mut last = blank;
        for (choices, is_read) in participants.iter().zip(is_read) {
            let pick = is_read
                .then(|| self.helper(spot, name, choices.len() - 1))
                .transpose()?;
            let next_turn = self.helper(spot, name, 1)?;
            for (number, choice) in choices.iter().enumerate() {
                let mut step = choice.clone();
                if let Some(pick) = pick {
                    step.updates.clear();
                    self.pass(&mut step, pick, 0, number);
                }
                self.pass(&mut step, turn, 1, 0);
                self.pass(&mut step, next_turn, 0, 1);
                self.add(name, &step, true)?;
            }
            if let Some(pick) = pick {
                let picked = choices
                    .iter()
                    .enumerate()
                    .map(|(number, choice)| (self.state.value(pick).equals(number), choice));
                last.updates
                    .extend(self.one_of(&Vec::from_iter(picked))?.updates);
                last.updates.insert(
                    pick,
                    Update {
                        spot,
                        value: 0.into(),
                    },
                );
            }
            turn = next_turn;
        }
        self.pass(&mut last, turn, 1, 0);
        self.add(name, &last, true)?;
        Ok((timed, start.impulses))
    }

    /// Gives a choice the rate of all combinations, and their mean impulses.
    fn at_total_rate(&self, participants: &[Vec<Choice<'a>>], mut all: Choice<'a>) -> Choice<'a> {
        for choices in participants {
            let if_enabled = |choice: &Choice<'_>, value: Expr| {
                choice.guard.to_expr(&self.state).if_else(value, 0)
            };
            let total: Expr = choices
                .iter()
                .map(|choice| if_enabled(choice, choice.rate.clone()))
                .sum();
            let mut weighted = BTreeMap::<usize, Vec<Expr>>::new();
            for choice in choices {
                for (&reward, impulse) in &choice.impulses {
                    weighted
                        .entry(reward)
                        .or_default()
                        .push(if_enabled(choice, &choice.rate * impulse));
                }
            }
            for (reward, terms) in weighted {
                let earlier = all.impulses.remove(&reward).unwrap_or(0.into());
                all.impulses
                    .insert(reward, earlier + terms.into_iter().sum::<Expr>() / &total);
            }
            all.rate = joint_rate(&all.rate, &total);
        }
        all
    }

    /// For each participant, whether another reads what it writes. Fails if another writes that.
    fn read_by_others(&self, participants: &[Vec<Choice<'a>>]) -> Result<Vec<bool>> {
        let mut writers = FxHashMap::default();
        for (participant, choices) in participants.iter().enumerate() {
            for (&number, update) in choices.iter().flat_map(|choice| &choice.updates) {
                let variable = &self.state.variables[number];
                for place in [variable.place].into_iter().chain(variable.negative) {
                    if writers
                        .insert(place, participant)
                        .is_some_and(|other| other != participant)
                    {
                        return Err(update.conflict(number, &self.state));
                    }
                }
            }
        }
        let mut is_read = vec![false; participants.len()];
        for (participant, choices) in participants.iter().enumerate() {
            for &writer in choices
                .iter()
                .flat_map(Choice::reads)
                .filter_map(|place| writers.get(&place))
            {
                is_read[writer] |= writer != participant;
            }
        }
        Ok(is_read)
    }
}

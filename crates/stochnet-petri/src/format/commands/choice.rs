//! One branch of a command, and the two ways in which branches combine: firing together, and
//! standing in for each other.

use std::collections::{BTreeMap, BTreeSet};

use super::guard::Guard;
use super::state::State;
use crate::error::Result;
use crate::expr::{Expr, Unary};
use crate::format::source::Spot;
use crate::id::PlaceId;

#[derive(Clone)]
pub(in crate::format) struct Update<'a> {
    pub spot: Spot<'a>,
    pub value: Expr,
}

/// A branch of a command, as a reader gives it.
#[derive(Clone)]
pub(in crate::format) struct Command<'a> {
    pub spot: Spot<'a>,
    pub guard: Expr,
    pub rate: Expr,
    /// By variable.
    pub updates: BTreeMap<usize, Update<'a>>,
    /// What a firing earns, by the numbers that the reader gives its rewards.
    pub impulses: BTreeMap<usize, Expr>,
}

impl Command<'_> {
    pub fn size(&self) -> usize {
        /// What it counts as in the budget, beside its operations.
        const COST: usize = 16;
        let values = self
            .updates
            .values()
            .map(|update| &update.value)
            .chain(self.impulses.values());
        COST + values
            .chain([&self.guard, &self.rate])
            .map(Expr::len)
            .sum::<usize>()
    }
}

/// One or more commands, with their guard taken apart.
#[derive(Clone)]
pub(super) struct Choice<'a> {
    pub spots: Vec<Spot<'a>>,
    pub guard: Guard,
    pub rate: Expr,
    pub updates: BTreeMap<usize, Update<'a>>,
    pub impulses: BTreeMap<usize, Expr>,
}

/// A product of rates. A negative one stays an error, even beside another.
pub(super) fn joint_rate(a: &Expr, b: &Expr) -> Expr {
    match (a.as_constant(), b.as_constant()) {
        (Some(1.0), _) => b.clone(),
        (_, Some(1.0)) => a.clone(),
        (Some(0.0..), _) | (_, Some(0.0..)) => a * b,
        _ => a * b.clone().unary(Unary::Intensity),
    }
}

impl<'a> Choice<'a> {
    /// `None` if the command can never fire.
    pub fn new(command: Command<'a>, state: &State<'_>) -> Option<Self> {
        let Command {
            spot,
            guard,
            rate,
            updates,
            impulses,
        } = command;
        let guard = Guard::new(&guard, state)?;
        (rate.as_constant() != Some(0.0)).then(|| Self {
            spots: vec![spot],
            guard,
            rate,
            updates,
            impulses,
        })
    }

    fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let values = self.updates.values().map(|update| &update.value);
        values.chain(&self.guard.rest).chain([&self.rate])
    }

    pub fn size(&self) -> usize {
        self.spots.len()
            + self.guard.ranges.len()
            + self
                .expressions()
                .chain(self.impulses.values())
                .map(Expr::len)
                .sum::<usize>()
    }

    /// The places that it reads.
    pub fn reads(&self) -> impl Iterator<Item = PlaceId> {
        self.expressions()
            .flat_map(Expr::places)
            .chain(self.guard.ranges.keys().copied())
    }

    /// Both at once. `None` if they exclude each other.
    pub fn with(&self, other: &Self, state: &State<'_>) -> Result<Option<Self>> {
        let Some(guard) = self.guard.and(&other.guard, state) else {
            return Ok(None);
        };
        let mut both = Self {
            spots: [&self.spots[..], &other.spots].concat(),
            guard,
            rate: joint_rate(&self.rate, &other.rate),
            updates: self.updates.clone(),
            impulses: self.impulses.clone(),
        };
        for (&variable, update) in &other.updates {
            if both.updates.insert(variable, update.clone()).is_some() {
                return Err(update.conflict(variable, state));
            }
        }
        for (&reward, impulse) in &other.impulses {
            let earlier = both.impulses.remove(&reward);
            both.impulses.insert(
                reward,
                earlier.map_or(impulse.clone(), |earlier| earlier + impulse),
            );
        }
        Ok(Some(both))
    }

    /// One choice that does what each of some does where its condition holds. Those exclude each
    /// other.
    pub fn one_of(members: &[(Expr, &Self)], state: &State<'_>) -> Self {
        let by_case = |value: &dyn Fn(&Self) -> Option<Expr>, otherwise: Expr| {
            members
                .iter()
                .fold(otherwise, |otherwise, (condition, member)| {
                    match value(member) {
                        Some(value) => condition.clone().if_else(value, otherwise),
                        None => otherwise,
                    }
                })
        };
        let mut updates = BTreeMap::new();
        for (&variable, update) in members.iter().flat_map(|(_, member)| &member.updates) {
            updates.entry(variable).or_insert_with(|| {
                let value = by_case(
                    &|member| Some(member.updates.get(&variable)?.value.clone()),
                    state.value(variable),
                );
                Update {
                    value,
                    spot: update.spot,
                }
            });
        }
        let rewards = BTreeSet::from_iter(
            members
                .iter()
                .flat_map(|(_, member)| member.impulses.keys().copied()),
        );
        let impulse = |reward| {
            (
                reward,
                by_case(&|member| member.impulses.get(&reward).cloned(), 0.into()),
            )
        };
        let any = members
            .iter()
            .map(|(condition, _)| condition.clone())
            .reduce(Expr::or);
        let first_rate = members
            .first()
            .map(|(_, first)| &first.rate)
            .filter(|&rate| members.iter().all(|(_, member)| member.rate == *rate));
        Self {
            spots: members
                .iter()
                .take(1)
                .flat_map(|(_, member)| member.spots.clone())
                .collect(),
            guard: Guard {
                rest: any.into_iter().collect(),
                ..Guard::default()
            },
            rate: first_rate
                .cloned()
                .unwrap_or_else(|| by_case(&|member| Some(member.rate.clone()), 0.into())),
            updates,
            impulses: rewards.into_iter().map(impulse).collect(),
        }
    }
}

impl Update<'_> {
    pub(super) fn conflict(&self, variable: usize, state: &State<'_>) -> crate::error::Error {
        let name = &state.variables[variable].name;
        self.spot.error(format!(
            "`{name}` is updated here and by a command that synchronises with this one"
        ))
    }
}

//! Which commands fire together: the meaning of `system … endsystem`.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::parser::DEEPEST_SYSTEM;
use super::syntax::System;
use crate::error::Result;
use crate::format::commands::{Command, Product, with_stack};
use crate::format::source::{Budget, Source};

/// By action, the ways in which a system can take it. Those without one have the empty name.
pub(super) type Behaviour<'a> = BTreeMap<&'a str, Vec<Product<'a>>>;

pub(super) struct Composer<'a> {
    pub source: &'a Source,
    pub budget: &'a Budget,
    pub systems: &'a [(&'a str, System<'a>)],
    /// Each is taken out when it is used.
    pub modules: FxHashMap<&'a str, Behaviour<'a>>,
}

impl<'a> Composer<'a> {
    /// `modules` are their names, in the order of the file.
    pub fn compose(mut self, modules: &[&'a str]) -> Result<Vec<Product<'a>>> {
        let all = System::Parallel(
            modules.iter().map(|&name| System::Module(name)).collect(),
            None,
        );
        let behaviour =
            self.behaviour(self.systems.first().map_or(&all, |(_, system)| system), 0)?;
        if let Some(unused) = modules.iter().find(|&name| self.modules.contains_key(name)) {
            return Err(self
                .source
                .spot_of(unused)
                .error(format!("the module `{unused}` is not in the system")));
        }
        let mut products = Vec::new();
        for (action, ways) in behaviour {
            products.extend(ways.into_iter().map(|way| Product {
                action: action.into(),
                ..way
            }));
        }
        Ok(products)
    }

    /// `depth` counts the systems that have named another.
    fn behaviour(&mut self, system: &System<'a>, depth: usize) -> Result<Behaviour<'a>> {
        let refuse = |name: &str, problem: &str| {
            self.source
                .spot_of(name)
                .error(format!("`{name}` {problem}"))
        };
        with_stack(|| match system {
            System::Module(name) => self
                .modules
                .remove(name)
                .ok_or_else(|| refuse(name, "is no module, or is in the system twice")),
            System::Named(name) if depth == DEEPEST_SYSTEM => {
                Err(refuse(name, "is defined in terms of itself"))
            }
            System::Named(name) => {
                let (_, named) = self
                    .systems
                    .iter()
                    .find(|(own, _)| own == name)
                    .ok_or_else(|| refuse(name, "is no system"))?;
                self.behaviour(named, depth + 1)
            }
            System::Parallel(parts, actions) => {
                let mut all = None;
                for part in parts {
                    let behaviour = self.behaviour(part, depth)?;
                    all = Some(match all {
                        Some(earlier) => self.parallel(earlier, behaviour, actions.as_deref())?,
                        None => behaviour,
                    });
                }
                Ok(all.unwrap_or_default())
            }
            System::Renamed(inner, renamings) => {
                let mut renamed = Behaviour::new();
                for (action, ways) in self.behaviour(inner, depth)? {
                    let action = renamings.iter().fold(action, |action, renaming| {
                        renaming.get(action).copied().unwrap_or(action)
                    });
                    renamed.entry(action).or_default().extend(ways);
                }
                Ok(renamed)
            }
        })
    }

    fn parallel(
        &self,
        mut left: Behaviour<'a>,
        mut right: Behaviour<'a>,
        listed: Option<&[&'a str]>,
    ) -> Result<Behaviour<'a>> {
        let shared = right
            .keys()
            .copied()
            .filter(|action| !action.is_empty() && left.contains_key(action));
        let mut actions = listed.map_or_else(|| shared.collect(), Vec::from);
        actions.sort_unstable();
        actions.dedup();
        for action in actions {
            // A listed action that one side lacks is blocked.
            let (own, other) = (left.remove(action), right.remove(action));
            if own.is_some() || other.is_some() {
                let [own, other] = [own, other].map(|ways| pooled(ways.unwrap_or_default()));
                left.insert(action, self.together(action, own, &other)?);
            }
        }
        for (action, ways) in right {
            left.entry(action).or_default().extend(ways);
        }
        Ok(left)
    }

    /// Each way of one side with each way of the other.
    fn together(
        &self,
        action: &str,
        left: Vec<Product<'a>>,
        right: &[Product<'a>],
    ) -> Result<Vec<Product<'a>>> {
        let copy = |way: &Product<'a>| {
            let size = way.participants.iter().flatten().map(Command::size).sum();
            self.budget
                .spend(size, self.source.spot_of(action))
                .map(|()| way.clone())
        };
        let mut ways = Vec::new();
        for own in left {
            // The last pair takes the way itself, so that a long row of modules is not copied.
            let mut copies = right
                .iter()
                .skip(1)
                .map(|_| copy(&own))
                .collect::<Result<Vec<_>>>()?;
            copies.push(own);
            for (mut way, other) in copies.into_iter().zip(right) {
                way.participants.extend(copy(other)?.participants);
                ways.push(way);
            }
        }
        Ok(ways)
    }
}

/// Modules that take an action each by itself count as one participant.
fn pooled(ways: Vec<Product<'_>>) -> Vec<Product<'_>> {
    let (single, mut pooled): (Vec<_>, Vec<_>) = ways
        .into_iter()
        .partition(|way| way.participants.len() == 1);
    pooled.extend(single.into_iter().reduce(|mut all, mut way| {
        all.participants[0].append(&mut way.participants[0]);
        all
    }));
    pooled
}

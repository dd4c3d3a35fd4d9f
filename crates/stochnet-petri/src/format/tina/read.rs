//! The declarations.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lexer::{KEYWORDS, Lexer};
use crate::error::Result;
use crate::format::sketch::{Draft, Role, Sketch};
use crate::format::source::{Source, Spot};
use crate::format::text_file::template;
use crate::id::PlaceId;
use crate::net::Template;

pub(in crate::format) fn recognises(source: &Source) -> bool {
    KEYWORDS.contains(&source.first_word())
}

pub(in crate::format) fn open(source: Source) -> Result<Arc<dyn Template>> {
    template(source, |source, overrides| read(source)?.finish(overrides))
}

struct File<'a> {
    lexer: Lexer<'a>,
    places: Vec<(Spot<'a>, String, f64)>,
    place_ids: FxHashMap<String, PlaceId>,
    transitions: FxHashMap<String, usize>,
    /// By transition, those that are declared to outrank it.
    superiors: Vec<Vec<usize>>,
    sketch: Sketch<'a>,
}

fn read(source: &Source) -> Result<Sketch<'_>> {
    let mut file = File {
        lexer: Lexer::new(source),
        places: Vec::new(),
        place_ids: FxHashMap::default(),
        transitions: FxHashMap::default(),
        superiors: Vec::new(),
        sketch: Sketch::default(),
    };
    while !file.lexer.is_at_end() {
        file.declaration()?;
    }
    let File {
        places,
        superiors,
        mut sketch,
        ..
    } = file;
    for (spot, name, tokens) in places {
        sketch.place(spot, &name, tokens);
    }
    if superiors.iter().any(|own| !own.is_empty()) {
        sketch.outrank(|transition| all_superiors(&superiors, transition))?;
    }
    sketch.is_untimed = true;
    Ok(sketch)
}

/// Priorities are transitive.
fn all_superiors(declared: &[Vec<usize>], transition: usize) -> Vec<usize> {
    let mut found = BTreeSet::new();
    let mut open = vec![transition];
    while let Some(next) = open.pop() {
        open.extend(
            declared[next]
                .iter()
                .filter(|&&superior| found.insert(superior)),
        );
    }
    found.into_iter().collect()
}

impl File<'_> {
    fn place(&mut self, name: String) -> PlaceId {
        *self.place_ids.entry(name).or_insert_with_key(|name| {
            self.places.push((self.lexer.spot(), name.clone(), 0.0));
            PlaceId::new(self.places.len() - 1, name)
        })
    }

    fn transition(&mut self, name: String) -> usize {
        *self.transitions.entry(name).or_insert_with_key(|name| {
            self.sketch
                .transitions
                .push(Draft::new(self.lexer.spot(), name.clone()));
            self.superiors.push(Vec::new());
            self.superiors.len() - 1
        })
    }

    fn declaration(&mut self) -> Result<()> {
        let spot = self.lexer.spot();
        match self.lexer.take_word() {
            "tr" => self.transition_declaration(),
            "pl" => self.place_declaration(),
            "pr" => self.priorities(),
            // A name, a note or a label.
            "net" | "nt" | "lb" => {
                while self.lexer.optional_name()?.is_some() {}
                Ok(())
            }
            _ => Err(spot.error("expected `net`, `tr`, `pl`, `pr`, `nt` or `lb`")),
        }
    }

    /// The name of a node, past its label.
    fn declared_name(&mut self) -> Result<String> {
        let name = self.lexer.name()?;
        if self.lexer.eat(":") {
            self.lexer.name()?;
        }
        Ok(name)
    }

    fn transition_declaration(&mut self) -> Result<()> {
        let name = self.declared_name()?;
        let spot = self.lexer.spot();
        if self.lexer.eat("]")
            || (self.lexer.eat("[")
                && !["0", ",", "w", "["].iter().all(|part| self.lexer.eat(part)))
        {
            return Err(spot.error(format!(
                "`{name}` has a time interval, which stochnet cannot model"
            )));
        }
        let transition = self.transition(name);
        for (role, name, tokens) in self.arcs([Role::Input, Role::Output])? {
            let place = self.place(name);
            self.sketch.transitions[transition]
                .arcs
                .push((role, place, tokens.into()));
        }
        Ok(())
    }

    fn place_declaration(&mut self) -> Result<()> {
        let name = self.declared_name()?;
        let place = self.place(name);
        if self.lexer.eat("(") {
            self.places[place.index()].2 += self.lexer.count()?;
            if !self.lexer.eat(")") {
                return Err(self.lexer.expected("`)`"));
            }
        }
        for (role, name, tokens) in self.arcs([Role::Output, Role::Input])? {
            let transition = self.transition(name);
            self.sketch.transitions[transition]
                .arcs
                .push((role, place, tokens.into()));
        }
        Ok(())
    }

    /// `a b*2 -> c`, where plain arcs have one role before the arrow and another after it.
    fn arcs(&mut self, [before, after]: [Role; 2]) -> Result<Vec<(Role, String, f64)>> {
        let mut arcs = self.side(before)?;
        if self.lexer.eat("->") {
            arcs.extend(self.side(after)?);
        } else if !arcs.is_empty() {
            return Err(self.lexer.expected("`->`"));
        }
        Ok(arcs)
    }

    fn side(&mut self, plain: Role) -> Result<Vec<(Role, String, f64)>> {
        let mut arcs = Vec::new();
        while let Some(name) = self.lexer.optional_name()? {
            let (role, tokens) = if self.lexer.eat("*") {
                (plain, self.lexer.count()?)
            } else if plain == Role::Input && self.lexer.eat("?") {
                (
                    if self.lexer.eat("-") {
                        Role::Inhibitor
                    } else {
                        Role::Read
                    },
                    self.lexer.count()?,
                )
            } else if self.lexer.eat("!") {
                return Err(self
                    .lexer
                    .spot()
                    .error("stochnet cannot model a stopwatch arc"));
            } else {
                (plain, 1.0)
            };
            arcs.push((role, name, tokens));
        }
        Ok(arcs)
    }

    fn priorities(&mut self) -> Result<()> {
        let left = self.transition_list()?;
        let is_higher = self.lexer.eat(">");
        if !is_higher && !self.lexer.eat("<") {
            return Err(self.lexer.expected("`<` or `>`"));
        }
        let right = self.transition_list()?;
        let (higher, lower) = if is_higher {
            (left, right)
        } else {
            (right, left)
        };
        for transition in lower {
            self.sketch.budget.spend(higher.len(), self.lexer.spot())?;
            self.superiors[transition].extend(&higher);
        }
        Ok(())
    }

    fn transition_list(&mut self) -> Result<Vec<usize>> {
        let mut list = Vec::new();
        while let Some(name) = self.lexer.optional_name()? {
            list.push(self.transition(name));
        }
        Ok(list)
    }
}

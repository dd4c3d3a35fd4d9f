//! Constants, which may name each other in any order.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::names::Names;
use super::parser::{Context, is_in_word, read};
use super::value::Value;
use crate::error::Result;
use crate::format::source::{Budget, Spot, lacks_value};
use crate::net::Overrides;

pub(in crate::format) struct Definition<'a> {
    pub spot: Spot<'a>,
    pub name: String,
    /// Empty if the user has to give it.
    pub text: String,
    pub is_whole: bool,
}

/// Adds the definitions to the names, and returns those that are numbers.
pub(in crate::format) fn define<'d, 'a>(
    definitions: &'d [Definition<'a>],
    names: &mut Names,
    overrides: &Overrides,
    budget: &Budget,
) -> Result<Vec<(&'d Definition<'a>, f64)>> {
    let mut declared = FxHashMap::default();
    for definition in definitions {
        if declared
            .insert(definition.name.as_str(), definition)
            .is_some()
        {
            return Err(definition
                .spot
                .error(format!("`{}` is defined twice", definition.name)));
        }
    }
    let mut numbers = Vec::new();
    // A depth-first search. A definition is on the stack twice: first to push those that it needs
    // above it, then to be read. This holds the height at which it waits.
    let mut waiting_at = FxHashMap::default();
    let mut stack = Vec::from_iter(definitions.iter().rev());
    while let Some(definition) = stack.pop() {
        let Definition {
            spot,
            name,
            text,
            is_whole,
        } = definition;
        if let Entry::Vacant(entry) = waiting_at.entry(name) {
            entry.insert(stack.len());
            stack.push(definition);
            stack.extend(
                text.split(|c| !is_in_word(c))
                    .filter_map(|word| declared.get(word)),
            );
            continue;
        } else if names.values.contains_key(name) {
            continue;
        } else if waiting_at[name] != stack.len() {
            return Err(spot.error(format!("`{name}` is defined in terms of itself")));
        }
        let context = if *is_whole {
            Context::Whole
        } else {
            Context::Real
        };
        let expr = match overrides.get(name) {
            Some(&value) => value.into(),
            None if text.trim().is_empty() => return Err(spot.error(lacks_value(name))),
            None => read(*spot, "value", text, names, context, budget)?,
        };
        if let Some(value) = expr.as_constant() {
            if *is_whole && value.fract() != 0.0 {
                return Err(spot.error(format!("`{name}` is an integer, and cannot be {value}")));
            }
            numbers.push((definition, value));
        }
        let value = if *is_whole {
            Value::whole(expr)
        } else {
            Value::real(expr)
        };
        names.values.insert(name.clone(), value);
    }
    Ok(numbers)
}

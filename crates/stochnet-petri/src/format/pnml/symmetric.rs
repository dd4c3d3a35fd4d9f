//! Reads a symmetric net, and unfolds it.

use super::declarations::{DOT, Declarations};
use super::objects::Objects;
use super::terms::{Terms, structure};
use crate::error::Result;
use crate::format::colours::Bag;
use crate::format::sketch::{Draft, Sketch};
use crate::format::unfolding::{ColouredNet, Transition};
use crate::format::xml::{Element, names};

pub(super) fn read<'a>(objects: &Objects<'a>) -> Result<Sketch<'a>> {
    let mut sketch = Sketch::default();
    sketch.is_untimed = true;
    let budget = &sketch.budget;
    let mut terms = Terms {
        declarations: Declarations::new(&objects.declarations, budget)?,
        budget,
        depth: 0,
    };
    let mut net = ColouredNet::default();
    for (&element, name) in objects.places.iter().zip(names(&objects.places)?) {
        element.check_labels(&["type", "hlinitialMarking", "initialMarking"])?;
        let domain = match element.child("type") {
            Some(label) => terms.declarations.sort(structure(label)?, budget)?,
            None => vec![DOT],
        };
        let initial = tokens(
            element,
            ["hlinitialMarking", "initialMarking"],
            &domain,
            &mut terms,
        )?;
        let place = net.add_place(
            element.spot(),
            &name,
            domain,
            &terms.declarations.palette,
            budget,
        )?;
        if let Some(initial) = initial {
            net.mark(place, initial);
        }
    }
    for (&element, name) in objects.transitions.iter().zip(names(&objects.transitions)?) {
        element.check_labels(&["condition"])?;
        let mut draft = Draft::new(element.spot(), name);
        if let Some(label) = element.child("condition") {
            draft.guards.push(terms.condition(structure(label)?)?);
        }
        net.transitions.push(Transition {
            draft,
            arcs: Vec::new(),
        });
    }
    for &arc in &objects.arcs {
        arc.check_labels(&["hlinscription", "inscription", "type", "arctype"])?;
        let (place, transition, roles) = objects.ends(arc)?;
        let bag = match tokens(
            arc,
            ["hlinscription", "inscription"],
            net.domain(place),
            &mut terms,
        )? {
            Some(bag) => bag,
            None if net.domain(place) == [DOT] => Bag::Tuple(Vec::new()),
            None => return Err(arc.fault("does not say which colours it moves")),
        };
        net.transitions[transition]
            .arcs
            .extend(roles.iter().map(|&role| (role, place, bag.clone())));
    }
    let palette = terms.declarations.palette;
    let unfolded = net.unfold(&palette, &mut sketch)?;
    for (element, ids) in objects.places.iter().zip(unfolded.places) {
        sketch
            .ids
            .places
            .insert(element.required("id")?.into(), ids);
    }
    for (element, ids) in objects.transitions.iter().zip(unfolded.transitions) {
        sketch
            .ids
            .transitions
            .insert(element.required("id")?.into(), ids);
    }
    Ok(sketch)
}

/// The bag of a coloured label, or else the number of a plain one.
fn tokens<'a>(
    element: Element<'a>,
    [coloured, plain]: [&str; 2],
    domain: &[usize],
    terms: &mut Terms<'a, '_>,
) -> Result<Option<Bag>> {
    if let Some(label) = element.child(coloured) {
        return terms.bag(structure(label)?, domain).map(Some);
    }
    match element.number(plain)? {
        None => Ok(None),
        Some(count) if domain == [DOT] || count == 0 => Ok(Some(Bag::Scaled(
            count.into(),
            Box::new(Bag::Tuple(Vec::new())),
        ))),
        Some(_) => Err(element.fault("has plain tokens where coloured ones are needed")),
    }
}

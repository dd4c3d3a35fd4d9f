//! Puts the reduced net together: the aggregation of section 4.6.2, the initial marking and the
//! measures.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::cascade::{Cascade, times};
use super::obstacle::Obstacle;
use super::propagation::Propagator;
use super::reduced::{KeptSubnet, Reduction, translate};
use crate::builder::NetBuilder;
use crate::error::Result;
use crate::expr::Expr;
use crate::id::{PlaceId, TransitionId};
use crate::marking::Marking;
use crate::net::{Arc, Servers, Transition};
use crate::structure::{Bag, Region, Structure, UNLIMITED};

/// The most markings that are followed to see whether a vanishing initial marking has only one
/// outcome.
const MOST_INITIAL_STEPS: usize = 10_000;
/// In a large net they are fewer, so that they hold at most this many token counts.
const MOST_INITIAL_COUNTS: usize = 1_000_000;

/// `cascades` are by transition and subnet, and `obstacles` by subnet.
pub(super) fn reduction(
    propagator: &Propagator<'_>,
    cascades: &[BTreeMap<usize, Vec<Cascade>>],
    mut obstacles: BTreeMap<usize, Obstacle>,
) -> Result<Reduction> {
    let structure = propagator.structure;
    let net = &propagator.structure.net;
    let mut initial = net.initial_marking();
    // A subnet that is enabled at the start is run to its end, if that is certain.
    let enabled = structure.enabling_bag(&initial)?;
    for subnet in BTreeSet::from_iter(enabled.elements().map(|id| structure.subnet_of(id))) {
        if let Entry::Vacant(obstacle) = obstacles.entry(subnet) {
            match sole_outcome(structure, subnet, &initial) {
                Some(outcome) => initial = outcome,
                None => _ = obstacle.insert(Obstacle::InitialDistribution),
            }
        }
    }

    let mut builder = NetBuilder::new();
    for place in net.places() {
        builder.place(place.name.clone(), initial[place.id]);
    }
    for group in net.groups() {
        builder.group(group.iter().copied());
    }
    let mut names: FxHashSet<String> = net.transitions().iter().map(|t| t.name.clone()).collect();
    // By original transition: the new ones in which it fires, and how often.
    let mut firings = vec![Vec::new(); net.transitions().len()];
    let mut removed = Vec::new();
    for (transition, cascades) in net.transitions().iter().zip(cascades) {
        if transition.is_immediate() && !obstacles.contains_key(&structure.subnet_of(transition.id))
        {
            removed.push(transition.id);
        } else if cascades.is_empty() {
            firings[transition.id.index()].push((builder.copy(transition), 1));
        } else {
            names.remove(&transition.name);
            for cascade in product(propagator, cascades) {
                let name = unique_name(structure, transition, &cascade.fired, &mut names);
                let id = builder.copy(&Transition {
                    name,
                    ..replica(structure, transition, &cascade)
                });
                firings[transition.id.index()].push((id, 1));
                for (fired, times) in cascade.fired.iter() {
                    firings[fired.index()].push((id, times));
                }
            }
        }
    }
    let firings: Vec<Bag<TransitionId>> = firings.into_iter().map(Bag::from_iter).collect();
    for measure in net.reported_measures() {
        builder.measure(measure.name, translate(&firings, &measure.reward));
    }
    let kept = obstacles.into_iter().map(|(subnet, reason)| KeptSubnet {
        transitions: structure.subnets()[subnet].clone(),
        reason,
    });
    Ok(Reduction {
        net: builder.build()?,
        removed,
        kept: kept.collect(),
        firings,
    })
}

/// The marking in which a subnet comes to rest from `start`, if that is certain.
fn sole_outcome(structure: &Structure, subnet: usize, start: &Marking) -> Option<Marking> {
    let net = &structure.net;
    let mut outcomes = BTreeSet::new();
    // By their number of firings, so that the ways into one marking meet before it is followed.
    let mut open = BTreeSet::from([(0, start.clone())]);
    for _ in 0..MOST_INITIAL_STEPS.min(MOST_INITIAL_COUNTS / start.len().max(1)) {
        let Some((firings, marking)) = open.pop_first() else {
            return if outcomes.len() == 1 {
                outcomes.pop_first()
            } else {
                None
            };
        };
        let enabled = structure.enabling_bag(&marking).ok()?;
        let enabled: Bag<_> = enabled
            .iter()
            .filter(|&(id, _)| structure.subnet_of(id) == subnet)
            .collect();
        if enabled.is_empty() {
            outcomes.insert(marking);
            continue;
        }
        let tokens = |place| (marking[place].into(), marking[place].into());
        let combinations: Vec<Bag<TransitionId>> = match structure.concurrent(&enabled, tokens) {
            Some(found) => found
                .into_iter()
                .map(|(combination, _)| combination)
                .collect(),
            None => {
                let priority = enabled.elements().map(|id| net[id].priority).max();
                let first = enabled
                    .elements()
                    .filter(|&id| Some(net[id].priority) == priority);
                first.map(|id| Bag::from_iter([(id, 1)])).collect()
            }
        };
        for combination in combinations {
            let next = structure.fire(&combination, &marking).ok()?;
            open.insert((firings + combination.len(), next));
        }
    }
    None
}

/// One cascade from each subnet, in every way that some marking allows.
fn product(propagator: &Propagator<'_>, cascades: &BTreeMap<usize, Vec<Cascade>>) -> Vec<Cascade> {
    let join = |a: &Cascade, b: &Cascade| {
        let guard = a.guard.intersection(&b.guard)?;
        propagator.close(guard.clone(), [])?;
        Some(Cascade {
            guard,
            fired: a.fired.sum(&b.fired),
            probability: times(a.probability.clone(), b.probability.clone()),
        })
    };
    let nothing = Cascade {
        guard: Region::default(),
        fired: Bag::new(),
        probability: 1.into(),
    };
    let mut product = vec![nothing];
    for of_subnet in cascades.values() {
        for earlier in std::mem::take(&mut product) {
            product.extend(
                of_subnet
                    .iter()
                    .filter_map(|cascade| join(&earlier, cascade)),
            );
        }
    }
    product
}

/// Such as `serve > start + 2 pass`, with a number after it if the name is taken.
fn unique_name(
    structure: &Structure,
    timed: &Transition,
    fired: &Bag<TransitionId>,
    taken: &mut FxHashSet<String>,
) -> String {
    let term = |(id, times): (TransitionId, u32)| {
        if times == 1 {
            structure.net[id].name.clone()
        } else {
            format!("{times} {}", structure.net[id].name)
        }
    };
    let stem = if fired.is_empty() {
        timed.name.clone()
    } else {
        format!(
            "{} > {}",
            timed.name,
            Vec::from_iter(fired.iter().map(term)).join(" + ")
        )
    };
    let mut name = stem.clone();
    let mut number = 1;
    while !taken.insert(name.clone()) {
        number += 1;
        name = format!("{stem} ({number})");
    }
    name
}

/// The timed transition with a cascade folded in. Tokens that the guard only tests are taken and
/// given back.
fn replica(structure: &Structure, timed: &Transition, cascade: &Cascade) -> Transition {
    let mut changes: BTreeMap<PlaceId, i64> = cascade
        .guard
        .ranges()
        .map(|(place, _)| (place, 0))
        .collect();
    for (id, times) in cascade.fired.iter() {
        for &(place, change) in &structure.shape(id).effect {
            *changes.entry(place).or_default() += change.unwrap_or(0) * i64::from(times);
        }
    }
    let mut replica = timed.clone();
    let fixed = |arcs: &[Arc], place| {
        arcs.iter()
            .find(|arc| arc.place == place)
            .map_or(Some(0), |arc| arc.fixed_multiplicity().map(i64::from))
    };
    let arc = |place, tokens: i64| {
        (tokens > 0).then(|| Arc {
            place,
            multiplicity: Expr::from(tokens as f64),
        })
    };
    for (place, change) in changes {
        let (low, high) = cascade.guard.range(place);
        let Some((taken, put)) = fixed(&timed.inputs, place).zip(fixed(&timed.outputs, place))
        else {
            // The subnet does not read this place, so it only adds to it.
            replica.outputs.extend(arc(place, change));
            continue;
        };
        // The replica takes what the guard, the timed firing and the net change each need.
        let change = change + put - taken;
        let needed = low.max(taken).max(-change);
        for (arcs, tokens) in [
            (&mut replica.inputs, needed),
            (&mut replica.outputs, needed + change),
        ] {
            arcs.retain(|arc| arc.place != place);
            arcs.extend(arc(place, tokens));
        }
        // An inhibitor of the timed transition is part of the guard, unless it varies or forbids
        // everything.
        let replaceable = |arc: &Arc| {
            arc.place == place && arc.fixed_multiplicity().is_some_and(|limit| limit > 0)
        };
        replica.inhibitors.retain(|arc| !replaceable(arc));
        if high < UNLIMITED && replica.inhibitors.iter().all(|arc| arc.place != place) {
            replica.inhibitors.extend(arc(place, high + 1));
        }
    }
    // More inputs would change the enabling degree, so the servers move into the rate.
    replica.inputs.sort_by_key(|arc| arc.place);
    if replica.inputs != timed.inputs {
        replica.intensity = timed.total_intensity();
        replica.servers = Servers::Finite(1);
    }
    replica.intensity = times(replica.intensity, cascade.probability.clone());
    replica
}

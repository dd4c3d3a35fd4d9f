//! Structural reduction: Nielsen and Kleinrock, sections 4.5 and 4.6.
//!
//! Each timed transition is replaced by *replicas*, one for each way in which its firing can run through the immediate
//! transitions to a tangible marking. Every immediate subnet is worked out alone, and the replicas are their products.
//!
//! Invariant: the reduced net has the same places, the same reachable tangible markings and the same rates between
//! them. In each such marking, the replicas of a transition that are enabled add up to its rate.

mod assemble;
mod cascade;
mod knowledge;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::expr::Leaf;
use crate::structure::{Bag, Structure};
use crate::{Expr, Net, Result, TransitionId};
use cascade::Cascade;
use knowledge::Knowledge;

/// The default limit on the replicas of one timed transition.
const MOST_REPLICAS: usize = 1000;

/// A net without some or all of its immediate transitions, and how it relates to the original.
#[derive(Clone, Debug)]
pub struct Reduction {
    net: Net,
    removed: Vec<TransitionId>,
    kept: Vec<KeptSubnet>,
    /// By original transition: the transitions of the reduced net in which it fires, and how often in each.
    firings: Vec<Bag<TransitionId>>,
}

/// Immediate transitions that are still in the reduced net. Ids are the original net's.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeptSubnet {
    /// The transitions of the subnet.
    pub transitions: Vec<TransitionId>,
    /// Why they were kept.
    pub reason: Obstacle,
}

/// Why a subnet was kept. It displays as a clause that can follow "because".
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The immediate transition of this name has a guard, a multiplicity that depends on the marking, or a weight that
    /// may not be positive.
    NotPlain(String),
    /// The timed transition of this name has an arc into the subnet whose multiplicity depends on the marking.
    VaryingArc(String),
    /// The timed transition of this name would need more replicas than the limit, or endlessly many.
    TooManyReplicas(String, usize),
    /// The subnet turns the initial marking into a distribution. It never fires after that.
    InitialDistribution,
    /// The rate or weight of the transition of this name holds a number so large or so small that sums and products of
    /// it could leave the range of `f64`.
    ExtremeNumber(String),
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotPlain(name) => {
                write!(f, "`{name}` has a guard, a marking-dependent arc or a weight that may not be positive")
            }
            Self::VaryingArc(name) => write!(f, "`{name}` has a marking-dependent arc on a place that they read"),
            Self::TooManyReplicas(name, limit) => {
                write!(f, "`{name}` sets off a cycle, or would need more than {limit} replicas")
            }
            Self::InitialDistribution => write!(f, "they choose the initial marking; they never fire after that"),
            Self::ExtremeNumber(name) => write!(f, "the rate or weight of `{name}` holds a number beyond 1e±200"),
        }
    }
}

impl Reduction {
    /// The reduced net. Its measures are the original's [reported measures](Net::reported_measures). It has no
    /// parameters, because it relies on the token bounds that their present values give.
    pub fn net(&self) -> &Net {
        &self.net
    }

    /// The original's immediate transitions that are gone.
    pub fn removed(&self) -> &[TransitionId] {
        &self.removed
    }

    /// The immediate subnets that remain, and why.
    pub fn kept(&self) -> &[KeptSubnet] {
        &self.kept
    }

    /// A reward of the original net, as the reward of the reduced net that has the same value in each tangible marking.
    pub fn translate(&self, reward: &Expr) -> Expr {
        translate(&self.firings, reward)
    }
}

fn translate(firings: &[Bag<TransitionId>], reward: &Expr) -> Expr {
    let term = |(id, times): (TransitionId, u32)| if times == 1 { id.rate() } else { Expr::from(times) * id.rate() };
    reward.substitute(|leaf| match leaf {
        Leaf::Rate(id) => firings.get(id.index()).map_or(f64::NAN.into(), |within| within.iter().map(term).sum()),
        other => other.into(),
    })
}

fn is_extreme(intensity: &Expr) -> bool {
    let is_moderate = |number: f64| number == 0.0 || (1e-200..=1e200).contains(&number.abs());
    intensity.leaves().any(|leaf| matches!(leaf, Leaf::Number(number) if !is_moderate(number)))
}

impl Net {
    /// Removes the immediate transitions, with up to 1,000 replicas for each timed one.
    ///
    /// ```
    /// let net: stochnet_petri::Net = "
    ///     place idle = 1, done, good;
    ///     timed     work: idle -> done rate 4;
    ///     immediate pass: done -> good weight 3;
    ///     immediate redo: done -> idle;
    /// ".parse()?;
    ///
    /// let reduced = net.reduce()?.net().clone();
    /// let rates: Vec<_> = reduced.transitions().iter().map(|t| (t.name(), t.intensity().as_constant())).collect();
    /// assert_eq!(rates, [("work > pass", Some(3.0)), ("work > redo", Some(1.0))]);
    /// # Ok::<(), stochnet_petri::Error>(())
    /// ```
    pub fn reduce(&self) -> Result<Reduction> {
        self.reduce_within(MOST_REPLICAS)
    }

    /// Removes the immediate subnets for which no timed transition needs more than `most_replicas` replicas.
    pub fn reduce_within(&self, most_replicas: usize) -> Result<Reduction> {
        let structure = Structure::new(self);
        let knowledge = Knowledge::new(&structure);
        let mut obstacles = BTreeMap::new();
        for (number, subnet) in structure.subnets().iter().enumerate() {
            let culprit = subnet.iter().find(|&&id| !structure.shape(id).is_plain);
            obstacles.extend(culprit.map(|&id| (number, Obstacle::NotPlain(self[id].name.clone()))));
            if let Some(&id) = subnet.iter().find(|&&id| is_extreme(&self[id].intensity)) {
                obstacles.insert(number, Obstacle::ExtremeNumber(self[id].name.clone()));
            }
        }

        // By transition and subnet.
        let mut cascades: Vec<BTreeMap<usize, Vec<Cascade>>> = vec![BTreeMap::new(); self.transitions().len()];
        for timed in self.transitions().iter().filter(|t| !t.is_immediate()) {
            let own = &mut cascades[timed.id.index()];
            let too_many = || Obstacle::TooManyReplicas(timed.name.clone(), most_replicas);
            for arc in timed.arcs().filter(|arc| arc.fixed_multiplicity().is_none()) {
                for &reader in &structure.readers[arc.place.index()] {
                    obstacles
                        .entry(structure.subnet_of(reader))
                        .or_insert_with(|| Obstacle::VaryingArc(timed.name.clone()));
                }
            }
            let subnets: BTreeSet<usize> =
                structure.may_enable(timed.id).into_iter().map(|id| structure.subnet_of(id)).collect();
            for subnet in subnets {
                if is_extreme(&timed.intensity) {
                    obstacles.entry(subnet).or_insert_with(|| Obstacle::ExtremeNumber(timed.name.clone()));
                }
                if obstacles.contains_key(&subnet) {
                    continue;
                }
                match cascade::all(&knowledge, timed.id, subnet, most_replicas) {
                    Some(found) => drop(own.insert(subnet, found)),
                    None => drop(obstacles.insert(subnet, too_many())),
                }
            }
            while own.values().fold(1, |product: usize, found| product.saturating_mul(found.len())) > most_replicas {
                let Some(largest) = own.iter().max_by_key(|(_, found)| found.len()).map(|(&subnet, _)| subnet) else {
                    break;
                };
                own.remove(&largest);
                obstacles.insert(largest, too_many());
            }
        }
        cascades.iter_mut().for_each(|own| own.retain(|subnet, _| !obstacles.contains_key(subnet)));
        assemble::reduction(&knowledge, &cascades, obstacles)
    }
}

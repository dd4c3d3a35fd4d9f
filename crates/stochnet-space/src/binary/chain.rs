//! From the activity-local tables to the rate matrix and the rewards (figures 2B and 2C).

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::exploration::{Exploration, Set};
use super::layout::{SOURCE, TARGET};
use super::matrix::Matrix;
use crate::chain::States;
use crate::dd::{BigUint, Binary, Index, OffsetVector};
use crate::model::{Model, signature};
use crate::passage::{Algebra, Passage, on_or_between_cycles};
use crate::petri::{Expr, Marking, Net, PlaceId, TransitionId};
use crate::space::Markings;
use crate::symbolic::{Reachable, immediates_may_cycle};
use crate::{Chain, Details, DiagramSizes, Error, Generator, Rates, Result, Target, Trace, recurrence};

struct Space<const Z: bool> {
    net: Net,
    options: Generator,
    found: Exploration<Z>,
    zero: Matrix<Z>,
    may_cycle: bool,
    /// Of all the markings, and of the tangible ones.
    counts: [BigUint; 2],
}

pub(crate) fn markings<const Z: bool>(net: &Net, options: &Generator) -> Result<Arc<dyn Markings>> {
    Ok(Arc::new(Space::<Z>::generate(net, options)?))
}

pub(crate) fn chain_of<const Z: bool>(model: &dyn Model, options: &Generator) -> Result<Chain> {
    let (states, rates, initial) = Tangible::new(Arc::new(Space::<Z>::generate(model, options)?))?;
    let measures = states.measures(model)?;
    Ok(Chain::new(&states.space.net.clone(), rates, initial, states).with_measures(measures))
}

impl<const Z: bool> Space<Z> {
    fn generate(model: &dyn Model, options: &Generator) -> Result<Self> {
        let net = signature(model)?;
        let found = Exploration::run(model, &net, options)?;
        let bits = found.layout.columns(&found.layout.order, SOURCE);
        let counts = [found.all().count(&bits)?, found.tangible().count(&bits)?];
        let may_cycle = counts[0] != counts[1] && model.net().is_none_or(immediates_may_cycle);
        let space =
            Self { net, options: options.clone(), zero: Matrix::zero(&found.layout)?, found, may_cycle, counts };
        if may_cycle {
            space.check_for_traps()?;
        }
        Ok(space)
    }

    fn bits(&self) -> Vec<usize> {
        self.found.layout.columns(&self.found.layout.order, SOURCE)
    }

    fn identity(&self, states: &Set<Z>) -> Result<Matrix<Z>> {
        self.zero.diagonal(&states.map(f64::from)?)
    }

    /// The states in which no other activity outranks this one.
    fn allowed(&self, activity: usize) -> &Set<Z> {
        self.found
            .ranks
            .iter()
            .find(|(rank, _)| rank.contains(&activity))
            .map_or(self.found.all(), |(_, states)| states)
    }

    fn is_immediate(&self, activity: usize) -> bool {
        self.found.activities[activity].priority > 0
    }

    /// The sum of the timed or the immediate firings.
    fn firings(&self, immediate: bool) -> Result<Matrix<Z>> {
        Ok(Matrix::sum(&self.firings_of_each(immediate)?)?.unwrap_or_else(|| self.zero.clone()))
    }

    /// The firings of each timed or immediate activity. The timed ones are right in the rows of tangible states.
    fn firings_of_each(&self, immediate: bool) -> Result<Vec<Matrix<Z>>> {
        let mut each = Vec::new();
        for activity in (0..self.found.activities.len()).filter(|&activity| self.is_immediate(activity) == immediate) {
            let (variables, table) = (&self.found.activities[activity].variables, &self.found.tables[activity]);
            let steps = table
                .iter()
                .flat_map(|(from, successors)| successors.iter().map(move |(to, intensity)| (from, to, *intensity)));
            let mut firings = self.zero.extended(&self.found.layout.relation(variables, steps)?, variables)?;
            if immediate {
                firings.entries = firings.entries.masked(self.allowed(activity))?;
            }
            each.push(firings);
        }
        Ok(each)
    }

    /// An activity's total rate or weight where it is enabled, times `factor` of its local marking.
    fn intensity(&self, activity: usize, factor: impl Fn(&[u32]) -> f64) -> Result<Binary<f64, Z>> {
        let enabled = self.found.tables[activity].iter().filter(|(_, successors)| !successors.is_empty());
        let rows = enabled.map(|(local, successors)| {
            (local, factor(local) * successors.iter().map(|(_, intensity)| intensity).sum::<f64>())
        });
        Ok(self
            .found
            .layout
            .function(&self.found.activities[activity].variables, rows)?
            .masked(self.allowed(activity))?)
    }

    fn check_for_traps(&self) -> Result<()> {
        let trapped = self.found.all().and_not(&self.found.leading_to(self.found.tangible(), false)?)?;
        if trapped.is_zero() {
            return Ok(());
        }
        let trap = on_or_between_cycles(&self.identity(&trapped)?, &self.firings(true)?)?.row_sums()?.threshold(0.0)?;
        let mut transitions = Vec::new();
        for (number, activity) in self.found.activities.iter().enumerate() {
            transitions
                .extend((!self.intensity(number, |_| 1.0)?.masked(&trap)?.is_zero()).then(|| activity.name.clone()));
        }
        let marking = self.net.describe(&self.found.layout.pick(&trap)?.unwrap_or_default().into());
        Err(Error::TimelessTrap { transitions, marking })
    }

    fn marking(&self, index: &Index, state: u64) -> Option<Marking> {
        Some(self.found.layout.state(index.state(state)?.into_iter().map(|bit| bit == 1)).into())
    }
}

impl<const Z: bool> Markings for Space<Z> {
    fn tangible_count(&self) -> BigUint {
        self.counts[1].clone()
    }

    fn vanishing_count(&self) -> Option<BigUint> {
        Some(&self.counts[0] - &self.counts[1])
    }

    fn tangible(&self) -> Result<Box<dyn Iterator<Item = Marking> + '_>> {
        let index = self.found.tangible().index(&self.bits())?;
        Ok(Box::new((0..).map_while(move |state| self.marking(&index, state))))
    }

    fn chain(self: Arc<Self>) -> Result<Chain> {
        let (states, rates, initial) = Tangible::new(self.clone())?;
        Ok(Chain::new(&self.net, rates, initial, states))
    }

    // Neither answer depends on the engine.
    fn details(&self) -> Result<Details> {
        Reachable::generate(&self.net, &self.options)?.details()
    }

    fn trace(&self, target: &Target) -> Result<Option<Trace>> {
        Reachable::generate(&self.net, &self.options)?.trace(target)
    }

    fn diagram_sizes(&self) -> Result<Option<DiagramSizes>> {
        DiagramSizes::new(self.found.tangible().node_count()?, &self.found.layout.forest).map(Some)
    }
}

struct Tangible<const Z: bool> {
    space: Arc<Space<Z>>,
    index: Arc<Index>,
    passage: Option<Passage<Matrix<Z>>>,
}

impl<const Z: bool> Tangible<Z> {
    /// With the rates and the initial distribution.
    fn new(space: Arc<Space<Z>>) -> Result<(Self, Rates, OffsetVector)> {
        let found = &space.found;
        let index = Arc::new(found.tangible().index(&space.bits())?);
        let (mut rates, mut initial, mut passage) = (space.firings(false)?, space.identity(&found.start)?, None);
        if found.all() != found.tangible() {
            let (tangible, vanishing) =
                (space.identity(found.tangible())?, space.identity(&found.all().and_not(found.tangible())?)?);
            let passage = passage.insert(Passage::new(
                &tangible,
                &vanishing,
                &rates,
                &space.firings_of_each(true)?,
                space.may_cycle,
            )?);
            (rates, initial) = (passage.rates(&rates)?, passage.initial(&initial)?);
        }
        let tiles = rates
            .without_diagonal()?
            .entries
            .offset_matrix(&index, &found.layout.pairs(&found.layout.order, SOURCE, TARGET))?;
        let initial = initial.row_sums()?.offset_vector(&index, &space.bits())?;
        Ok((Self { space, index: index.clone(), passage }, Rates::Diagram(Arc::new(tiles), index), initial))
    }

    /// In each tangible state, the rate at which an activity earns `impulse` of its local marking.
    fn impulses(&self, activity: usize, impulse: impl Fn(&[u32]) -> f64) -> Result<Binary<f64, Z>> {
        let intensity = self.space.intensity(activity, impulse)?;
        match self.passage.as_ref().filter(|_| self.space.is_immediate(activity)) {
            Some(passage) => passage.rate_of(&self.space.zero.diagonal(&intensity)?)?.row_sums(),
            None => Ok(intensity),
        }
    }

    fn measures(&self, model: &dyn Model) -> Result<Vec<(String, OffsetVector)>> {
        let (found, mut measures) = (&self.space.found, Vec::new());
        for (number, reward) in model.rewards().into_iter().enumerate() {
            let mut sum = Binary::constant(&found.layout.forest, 0.0)?;
            if let Some(variables) = &reward.variables {
                let locals = found.layout.project(found.tangible(), variables)?;
                sum = found
                    .layout
                    .function(variables, locals.iter().map(|local| (local, model.rate_reward(number, local))))?;
            }
            for &activity in &reward.activities {
                sum = sum.add(&self.impulses(activity, |local| model.impulse_reward(number, activity, local))?)?;
            }
            measures.push((reward.name, sum.offset_vector(&self.index, &self.space.bits())?));
        }
        Ok(measures)
    }
}

impl<const Z: bool> States for Tangible<Z> {
    fn marking(&self, state: u64) -> Option<Marking> {
        self.space.marking(&self.index, state)
    }

    fn state(&self, marking: &Marking) -> Option<u64> {
        let layout = Some(&self.space.found.layout).filter(|layout| layout.holds(marking))?;
        let values: Vec<u32> =
            layout.order.iter().map(|&variable| marking.get(variable).copied()).collect::<Option<_>>()?;
        self.index.index_of(&Vec::from_iter(layout.spell(&layout.order, &values).into_iter().map(u32::from)))
    }

    fn order(&self) -> Option<Vec<PlaceId>> {
        Some(self.space.found.layout.order.iter().map(|&place| self.space.net.places()[place].id()).collect())
    }

    /// The tangible states are split into cases by all that the expression reads, and each case is evaluated once.
    fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        let (found, places) = (&self.space.found, self.space.net.places().len());
        let variables = Vec::from_iter(BTreeSet::from_iter(
            reward.places().map(|place| place.index()).filter(|&place| place < places),
        ));
        let locals = found.layout.project(found.tangible(), &variables)?;
        // Case 0 is outside the tangible states. Each other is a local marking and the rates so far.
        let mut cases: Vec<(usize, Vec<f64>)> = (0..locals.len()).map(|local| (local, Vec::new())).collect();
        let mut numbers: Binary<u64, Z> =
            found.layout.function(&variables, locals.iter().zip(1..))?.masked(found.tangible())?;
        let transitions = BTreeSet::from_iter(reward.transitions().filter(|id| id.index() < found.activities.len()));
        for transition in &transitions {
            let finer = RefCell::new((BTreeMap::new(), Vec::new()));
            let split = |case: u64, rate: f64| {
                let (known, finer) = &mut *finer.borrow_mut();
                let Some((local, rates)) = case.checked_sub(1).map(|case| &cases[case as usize]) else { return 0 };
                *known.entry((case, rate.to_bits())).or_insert_with(|| {
                    finer.push((*local, [&rates[..], &[rate]].concat()));
                    finer.len() as u64
                })
            };
            numbers = numbers.apply(&self.impulses(transition.index(), |_| 1.0)?, split)?;
            cases = finer.into_inner().1;
        }
        let value = |(local, rates): &(usize, Vec<f64>)| {
            let mut tokens = vec![0; places];
            variables.iter().zip(&locals[*local]).for_each(|(&variable, &value)| tokens[variable] = value);
            let rate = |id: TransitionId| {
                transitions.iter().position(|&known| known == id).map_or(f64::NAN, |position| rates[position])
            };
            reward.evaluate(&tokens.into(), rate)
        };
        let values: Vec<f64> = [0.0].into_iter().chain(cases.iter().map(value)).collect();
        Ok(numbers.map(|case| values[case as usize])?.offset_vector(&self.index, &self.space.bits())?)
    }

    fn recurrent_classes(&self, most: usize) -> Result<Option<OffsetVector>> {
        let found = &self.space.found;
        let Some(classes) = recurrence::labelled_classes(found, found.all(), Some(&found.start), most)? else {
            return Ok(None);
        };
        let mut labels = Binary::<f64, Z>::constant(&found.layout.forest, 0.0)?;
        for (class, label) in classes {
            let constant = Binary::constant(&found.layout.forest, label)?;
            labels = if class == *found.all() { constant } else { labels.add(&constant.masked(&class)?)? };
        }
        Ok(Some(labels.offset_vector(&self.index, &self.space.bits())?))
    }

    fn memory(&self) -> Result<usize> {
        let forest = &self.space.found.layout.forest;
        forest.shrink()?;
        Ok(forest.memory()?)
    }
}

//! The reachable states on binary diagrams, and each activity's firings among them.

use super::exploration::{Exploration, Set};
use super::layout::SOURCE;
use super::matrix::Matrix;
use crate::dd::{BigUint, Binary, Index};
use crate::engine::algebra::Algebra;
use crate::engine::vanishing::on_or_between_cycles;
use crate::error::{Error, Result};
use crate::options::Generator;
use crate::petri::Marking;
use crate::system::EventSystem;

pub(crate) struct Space<const Z: bool> {
    pub(super) options: Generator,
    pub(super) found: Exploration<Z>,
    pub(super) zero: Matrix<Z>,
    /// Whether immediate firings might return to a state.
    pub(super) may_cycle: bool,
    pub(super) tangible_count: BigUint,
    pub(super) vanishing_count: BigUint,
}

impl<const Z: bool> Space<Z> {
    pub fn generate(system: &dyn EventSystem, options: &Generator) -> Result<Self> {
        let found = Exploration::run(system, options)?;
        let bits = found.layout.columns(&found.layout.order, SOURCE);
        let tangible_count = found.tangible().count(&bits)?;
        let vanishing_count = found.all().count(&bits)? - &tangible_count;
        let may_cycle = vanishing_count.bits() > 0 && system.outline().immediates_may_cycle();
        let zero = Matrix::zero(&found.layout)?;
        let space = Self {
            options: options.clone(),
            found,
            zero,
            may_cycle,
            tangible_count,
            vanishing_count,
        };
        if may_cycle {
            space.check_for_traps()?;
        }
        Ok(space)
    }

    pub(super) fn bits(&self) -> Vec<usize> {
        self.found.layout.columns(&self.found.layout.order, SOURCE)
    }

    pub(super) fn identity(&self, states: &Set<Z>) -> Result<Matrix<Z>> {
        self.zero.diagonal(&states.map(f64::from)?)
    }

    /// The states in which no other activity outranks this one.
    fn allowed(&self, activity: usize) -> &Set<Z> {
        let rank = self
            .found
            .outline
            .ranks
            .iter()
            .position(|rank| rank.contains(&activity));
        &self.found.unclaimed[rank.unwrap_or(0)]
    }

    pub(super) fn is_immediate(&self, activity: usize) -> bool {
        self.found.outline.events[activity].priority > 0
    }

    /// The sum of the timed or the immediate firings.
    pub(super) fn firings(&self, immediate: bool) -> Result<Matrix<Z>> {
        Ok(Matrix::sum(&self.firings_of_each(immediate)?)?.unwrap_or_else(|| self.zero.clone()))
    }

    /// The firings of each timed or immediate activity. The timed ones are right in the rows of
    /// tangible states.
    pub(super) fn firings_of_each(&self, immediate: bool) -> Result<Vec<Matrix<Z>>> {
        let mut each = Vec::new();
        for activity in (0..self.found.outline.events.len())
            .filter(|&activity| self.is_immediate(activity) == immediate)
        {
            let variables = &self.found.outline.events[activity].variables;
            let table = &self.found.tables[activity];
            let steps = table.iter().flat_map(|(from, successors)| {
                successors
                    .iter()
                    .map(move |(to, intensity)| (from, to, *intensity))
            });
            let mut firings = self
                .zero
                .extended(&self.found.layout.relation(variables, steps)?, variables)?;
            if immediate {
                firings.entries = firings.entries.masked(self.allowed(activity))?;
            }
            each.push(firings);
        }
        Ok(each)
    }

    /// An activity's total rate or weight where it is enabled, times `factor` of its local marking.
    pub(super) fn intensity(
        &self,
        activity: usize,
        factor: impl Fn(&[u32]) -> f64,
    ) -> Result<Binary<f64, Z>> {
        let enabled = self.found.tables[activity]
            .iter()
            .filter(|(_, successors)| !successors.is_empty());
        let rows = enabled.map(|(local, successors)| {
            (
                local,
                factor(local)
                    * successors
                        .iter()
                        .map(|(_, intensity)| intensity)
                        .sum::<f64>(),
            )
        });
        Ok(self
            .found
            .layout
            .function(&self.found.outline.events[activity].variables, rows)?
            .masked(self.allowed(activity))?)
    }

    fn check_for_traps(&self) -> Result<()> {
        let trapped = self
            .found
            .all()
            .and_not(&self.found.leading_to(self.found.tangible(), false)?)?;
        if trapped.is_zero() {
            return Ok(());
        }
        let trap = on_or_between_cycles(&self.identity(&trapped)?, &self.firings(true)?)?
            .row_sums()?
            .threshold(0.0)?;
        let outline = &self.found.outline;
        let mut firing = Vec::new();
        for activity in 0..outline.events.len() {
            if !self.intensity(activity, |_| 1.0)?.masked(&trap)?.is_zero() {
                firing.push(activity);
            }
        }
        let marking = outline.describe(&self.found.layout.pick(&trap)?.unwrap_or_default());
        Err(Error::TimelessTrap {
            transitions: outline.names(firing),
            marking,
        })
    }

    pub(super) fn marking(&self, index: &Index, state: u64) -> Option<Marking> {
        Some(
            self.found
                .layout
                .state(index.state(state)?.into_iter().map(|bit| bit == 1))
                .into(),
        )
    }
}

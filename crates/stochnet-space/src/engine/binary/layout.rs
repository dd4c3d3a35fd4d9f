//! How states are spelled in bits.
//!
//! Each bit of a state variable has three diagram variables in a row: for the source, for the state
//! in between that a matrix product sums over, and for the target.

use std::ops::Range;

use crate::dd::{Binary, Forest, Terminal};
use crate::error::Result;
use crate::options::Generator;

pub(super) const SOURCE: usize = 0;
pub(super) const BETWEEN: usize = 1;
pub(super) const TARGET: usize = 2;
const ROLES: usize = 3;

pub(super) struct Layout {
    pub forest: Forest,
    /// The state variables from the top down.
    pub order: Vec<usize>,
    /// By state variable, its bits from the most significant on.
    bits: Vec<Range<usize>>,
}

impl Layout {
    /// `most` is the largest value of each state variable.
    pub fn new(order: &[usize], most: &[u32], options: &Generator) -> Result<Self> {
        let mut bits = vec![0..0; order.len()];
        let mut next = 0;
        for &variable in order {
            bits[variable] = next..next + width(most[variable]);
            next = bits[variable].end;
        }
        let forest = Forest::new(ROLES * next);
        forest.set_memory_budget(options.budget().for_tables())?;
        forest.set_observer(options.observer.clone())?;
        Ok(Self {
            forest,
            order: order.to_vec(),
            bits,
        })
    }

    /// Whether each state variable has bits enough for its value.
    pub fn holds(&self, values: &[u32]) -> bool {
        values.len() == self.bits.len()
            && values
                .iter()
                .zip(&self.bits)
                .all(|(&value, bits)| width(value) <= bits.len())
    }

    /// The diagram variables of some state variables in one role.
    pub fn columns(&self, variables: &[usize], role: usize) -> Vec<usize> {
        variables
            .iter()
            .flat_map(|&variable| self.bits[variable].clone())
            .map(|bit| ROLES * bit + role)
            .collect()
    }

    pub fn pairs(&self, variables: &[usize], from: usize, to: usize) -> Vec<(usize, usize)> {
        self.columns(variables, from)
            .into_iter()
            .zip(self.columns(variables, to))
            .collect()
    }

    /// The state variables that are not among some, from the top down.
    pub fn others(&self, variables: &[usize]) -> Vec<usize> {
        self.order
            .iter()
            .copied()
            .filter(|variable| !variables.contains(variable))
            .collect()
    }

    /// The bits of the values of some variables.
    pub fn spell(&self, variables: &[usize], values: &[u32]) -> Vec<bool> {
        let bits = |(&variable, &value): (&usize, &u32)| {
            (0..self.bits[variable].len())
                .rev()
                .map(move |bit| (value >> bit) & 1 == 1)
        };
        variables.iter().zip(values).flat_map(bits).collect()
    }

    /// The values of some variables, from their bits.
    pub fn read(&self, variables: &[usize], bits: impl IntoIterator<Item = bool>) -> Vec<u32> {
        let mut bits = bits.into_iter();
        let mut values = Vec::with_capacity(variables.len());
        for &variable in variables {
            let mut value = 0;
            for bit in bits.by_ref().take(self.bits[variable].len()) {
                value = 2 * value + u32::from(bit);
            }
            values.push(value);
        }
        values
    }

    /// A whole state from its bits, from the top down.
    pub fn state(&self, bits: impl IntoIterator<Item = bool>) -> Vec<u32> {
        let mut state = vec![0; self.order.len()];
        for (&variable, value) in self.order.iter().zip(self.read(&self.order, bits)) {
            state[variable] = value;
        }
        state
    }

    /// One state of a set.
    pub fn pick<const Z: bool>(&self, states: &Binary<bool, Z>) -> Result<Option<Vec<u32>>> {
        Ok(states
            .pick()?
            .map(|bits| self.state(bits.into_iter().step_by(ROLES))))
    }

    /// The function of some variables that has these values at these local markings.
    pub fn function<'a, T: Terminal, const Z: bool>(
        &self,
        variables: &[usize],
        rows: impl IntoIterator<Item = (&'a Vec<u32>, T)>,
    ) -> Result<Binary<T, Z>> {
        let rows = rows
            .into_iter()
            .map(|(local, value)| (self.spell(variables, local), value));
        Ok(Binary::from_table(
            &self.forest,
            &self.columns(variables, SOURCE),
            rows,
        )?)
    }

    /// The same for pairs of a local marking before and after.
    pub fn relation<'a, T: Terminal, const Z: bool>(
        &self,
        variables: &[usize],
        rows: impl IntoIterator<Item = (&'a Vec<u32>, &'a Vec<u32>, T)>,
    ) -> Result<Binary<T, Z>> {
        let rows = rows.into_iter().map(|(from, to, value)| {
            (
                [self.spell(variables, from), self.spell(variables, to)].concat(),
                value,
            )
        });
        Ok(Binary::from_table(
            &self.forest,
            &[
                self.columns(variables, SOURCE),
                self.columns(variables, TARGET),
            ]
            .concat(),
            rows,
        )?)
    }

    /// The relation in which some variables keep their values.
    pub fn identity<const Z: bool>(&self, variables: &[usize]) -> Result<Binary<bool, Z>> {
        let mut identity = Binary::constant(&self.forest, true)?;
        for &(source, target) in self.pairs(variables, SOURCE, TARGET).iter().rev() {
            let equal = [(vec![false, false], true), (vec![true, true], true)];
            identity =
                identity.masked(&Binary::from_table(&self.forest, &[source, target], equal)?)?;
        }
        Ok(identity)
    }

    /// The distinct local markings of some variables in a set of states.
    pub fn project<const Z: bool>(
        &self,
        states: &Binary<bool, Z>,
        variables: &[usize],
    ) -> Result<Vec<Vec<u32>>> {
        let rows = states
            .exists(&self.columns(&self.others(variables), SOURCE))?
            .table(&self.columns(variables, SOURCE))?;
        Ok(rows
            .into_iter()
            .map(|(bits, _)| self.read(variables, bits))
            .collect())
    }
}

/// The bits that a value needs.
fn width(value: u32) -> usize {
    value.max(1).ilog2() as usize + 1
}

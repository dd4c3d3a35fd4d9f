//! Multi-terminal binary decision diagrams, plain and zero-suppressed: Lampka and Siegle, "Analysis
//! of Markov reward models using zero-suppressed multi-terminal BDDs" (ValueTools 2006), section 3.
//!
//! The two differ only in what a skipped variable means. If it is in the diagram's own *variable
//! set*, the function is 0 unless it is false; any other is ignored. An MTBDD is the case of an
//! empty set, so one apply serves both.

mod terminal;
mod apply;
mod table;
mod labelling;

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Add, Mul};
use std::sync::Arc;

use bitvec::prelude::*;

use crate::error::{Error, Result};
use crate::forest::{Forest, Handle};
use crate::saved::Form;
use crate::store::{Level, Store, ZERO};
use apply::{Abstraction, Apply, Law};
pub use terminal::Terminal;

/// A function from Boolean variables to numbers that stores no node for a variable which makes no
/// difference.
pub type Mtbdd<T> = Binary<T, false>;
/// A function from Boolean variables to numbers that stores no node for one of its variables which
/// has to be false.
pub type Zdd<T> = Binary<T, true>;

/// An [`Mtbdd`] or a [`Zdd`]. It takes the variables of its forest to be Boolean.
///
/// A `Zdd` carries the set of variables that it is over. Operands may have different sets, and the
/// result has their union; two `Zdd`s are equal if both their functions and their sets are.
/// Callbacks must not use the forest.
///
/// ```
/// use stochnet_dd::{Forest, Zdd};
///
/// let forest = Forest::new(3);
/// let price = Zdd::from_table(&forest, &[0, 1], [(vec![true, false], 5), (vec![true, true], 7)])?;
/// let amount = Zdd::from_table(&forest, &[2], [(vec![false], 1), (vec![true], 10)])?;
/// let total = price.multiply(&amount)?.abstracted(&[0, 1, 2], |a, b| a + b)?;
/// assert_eq!(total.get(&[false; 3])?, 132);
/// # Ok::<(), stochnet_dd::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Binary<T, const ZERO_SUPPRESSED: bool> {
    handle: Handle,
    /// By level, whether the variable is in the set.
    own: Arc<BitVec>,
    terminal: PhantomData<T>,
}

impl<T: Terminal, const Z: bool> Binary<T, Z> {
    fn new(handle: Handle, own: BitVec) -> Self {
        Self {
            handle,
            own: Arc::new(own),
            terminal: PhantomData,
        }
    }

    /// The function that is `value` everywhere. Its variable set is empty.
    pub fn constant(forest: &Forest, value: T) -> Result<Self> {
        Self::from_table(forest, &[], [(Vec::new(), value)])
    }

    /// The forest that this diagram belongs to.
    pub fn forest(&self) -> &Forest {
        &self.handle.forest
    }

    /// Whether the function is zero everywhere.
    pub fn is_zero(&self) -> bool {
        self.handle.node() == ZERO
    }

    /// The number of nodes in the diagram.
    pub fn node_count(&self) -> Result<usize> {
        self.handle.node_count()
    }

    /// Combines two functions point by point. For `Zdd`s over different sets, this is the paper's
    /// pZApply.
    pub fn apply<U: Terminal, R: Terminal>(
        &self,
        other: &Binary<U, Z>,
        function: impl Fn(T, U) -> R,
    ) -> Result<Binary<R, Z>> {
        self.apply_by(Law::None, other, function)
    }

    /// The sum, point by point.
    pub fn add(&self, other: &Self) -> Result<Self>
    where
        T: Add<Output = T>,
    {
        self.apply_by(Law::Sum, other, T::add)
    }

    /// The product, point by point. Zero times anything is zero.
    pub fn multiply(&self, other: &Self) -> Result<Self>
    where
        T: Mul<Output = T>,
    {
        self.apply_by(Law::Product, other, T::mul)
    }

    /// The function where `condition` holds, and zero elsewhere. On a Boolean diagram, this is
    /// "and".
    pub fn masked(&self, condition: &Binary<bool, Z>) -> Result<Self> {
        self.apply_by(Law::Product, condition, |value, _| value)
    }

    /// Applies `function` at every point.
    pub fn map<R: Terminal>(&self, function: impl Fn(T) -> R) -> Result<Binary<R, Z>> {
        self.apply(self, |value, _| function(value))
    }

    /// The Boolean diagram of the points whose value is above `bound`.
    pub fn threshold(&self, bound: T) -> Result<Binary<bool, Z>>
    where
        T: PartialOrd,
    {
        self.map(|value| value > bound)
    }

    /// The function with one variable fixed, which leaves the variable set.
    pub fn restrict(&self, variable: usize, value: bool) -> Result<Self> {
        self.abstracted(&[variable], |low, high| if value { high } else { low })
    }

    /// Removes variables, from the last to the first, by combining the values for false and for
    /// true.
    pub fn abstracted(&self, variables: &[usize], combine: impl Fn(T, T) -> T) -> Result<Self> {
        self.abstract_by(Law::None, variables, combine)
    }

    /// The sum over all values of some variables: a faster [`abstracted`](Self::abstracted).
    pub fn sum_over(&self, variables: &[usize]) -> Result<Self>
    where
        T: Add<Output = T>,
    {
        self.abstract_by(Law::Sum, variables, T::add)
    }

    /// The function with each first variable of a pair replaced by the second. That must keep the
    /// order of the variables that the diagram is over.
    pub fn renamed(&self, pairs: &[(usize, usize)]) -> Result<Self> {
        // By level, the level that it moves to.
        let mut levels: Vec<Level> = (0..self.own.len() as Level).collect();
        for &(from, to) in pairs {
            levels[self.forest().level_of(from)? as usize] = self.forest().level_of(to)?;
        }
        let mut own = bitvec![0; levels.len()];
        for level in self.own.iter_ones() {
            own.set(levels[level] as usize, true);
        }
        let rename = |store: &mut Store, node| {
            // Nodes can move in place only if the levels in use keep their order.
            let mut used = BitVec::clone(&self.own);
            for node in store.descendants(node) {
                used.set(store.level(node) as usize, true);
            }
            if !used
                .iter_ones()
                .map(|level| levels[level])
                .is_sorted_by(|a, b| a < b)
            {
                return Err(Error::OrderChanged);
            }
            let op = store.fresh_op();
            apply::rename(store, op, &levels, node)
        };
        Ok(Self::new(self.handle.unary(rename)?, own))
    }

    /// The diagram as bytes, which every later release can read.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let suppressed = self
            .own
            .iter_ones()
            .rev()
            .map(|level| (self.forest().variables() - level) as u32);
        self.handle
            .to_bytes(&Self::name(), &Vec::from_iter(suppressed))
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave, into a forest with as many variables.
    pub fn from_bytes(forest: &Forest, bytes: &[u8]) -> Result<Self> {
        let form = Form::Binary {
            canonical: |code| T::decode(code).encode(),
            is_zero_suppressed: Z,
        };
        let loaded = forest.load(bytes, &Self::name(), form)?;
        Ok(Self::new(loaded.handle, loaded.suppressed))
    }

    /// A picture in the DOT language of Graphviz, with the edges for false dashed and those to zero
    /// left out. Variables beyond `names` go by their numbers.
    pub fn to_dot(&self, names: &[&str]) -> Result<String> {
        self.handle.to_dot(names, |store, terminal| {
            format!("{:?}", T::decode(store.code(terminal)))
        })
    }

    fn name() -> String {
        format!("{}<{}>", if Z { "Zdd" } else { "Mtbdd" }, T::NAME)
    }

    fn apply_by<U: Terminal, R: Terminal>(
        &self,
        law: Law,
        other: &Binary<U, Z>,
        function: impl Fn(T, U) -> R,
    ) -> Result<Binary<R, Z>> {
        self.forest().own(&other.handle)?;
        let own = BitVec::clone(&self.own) | &*other.own;
        let on_bits = |a, b| function(T::decode(a), U::decode(b)).encode();
        let apply = |store: &mut Store, a, b| {
            Apply::new(store, law, [&self.own, &other.own, &own], &on_bits).run(
                store,
                store.levels,
                a,
                b,
            )
        };
        Ok(Binary::new(self.handle.binary(&other.handle, apply)?, own))
    }

    fn abstract_by(
        &self,
        law: Law,
        variables: &[usize],
        combine: impl Fn(T, T) -> T,
    ) -> Result<Self> {
        let gone = self.forest().level_set(variables)?;
        let own = !gone.clone() & &*self.own;
        let on_bits = |a, b| combine(T::decode(a), T::decode(b)).encode();
        let run = |store: &mut Store, node| {
            let apply = Apply::new(store, law, [&own; 3], &on_bits);
            Abstraction::new(store, apply, &self.own, &gone).run(store, store.levels, node)
        };
        Ok(Self::new(self.handle.unary(run)?, own))
    }
}

impl<const Z: bool> Binary<bool, Z> {
    /// The points in either set.
    pub fn or(&self, other: &Self) -> Result<Self> {
        self.apply_by(Law::Sum, other, |a, b| a || b)
    }

    /// The points in this set but not in `other`.
    pub fn and_not(&self, other: &Self) -> Result<Self> {
        self.apply_by(Law::Difference, other, |a, b| a && !b)
    }

    /// The points that are in the set for some values of `variables`.
    pub fn exists(&self, variables: &[usize]) -> Result<Self> {
        self.abstract_by(Law::Sum, variables, |a, b| a || b)
    }

    /// The successors of a set under a relation between the first and the second variable of each
    /// pair. Other variables keep their values. No variable of the set may lie between the two of a
    /// pair.
    pub fn image(&self, relation: &Self, pairs: &[(usize, usize)]) -> Result<Self> {
        let current = Vec::from_iter(pairs.iter().map(|&(current, _)| current));
        let back = Vec::from_iter(pairs.iter().map(|&(current, next)| (next, current)));
        self.masked(relation)?.exists(&current)?.renamed(&back)
    }
}

impl<T, const Z: bool> fmt::Debug for Binary<T, Z> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({:?})", if Z { "Zdd" } else { "Mtbdd" }, self.handle)
    }
}

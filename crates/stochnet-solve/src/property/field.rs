//! A value in each marking. It stays a diagram as long as it is exact. Otherwise it is worked out a
//! chunk at a time, so arithmetic on solutions takes no vectors of its own.

use std::ops::Range;
use std::sync::Arc;

use crate::analysis::{Estimate, Solved};
use crate::dd::{Function, Set};
use crate::error::Result;
use crate::operator::Source;
use crate::petri::property::formula::{Binary, Unary};
use crate::space::Graph;
use crate::vector::CHUNK;

/// Gives the values of a range of states. It does not use the forest.
type Chunks = Arc<dyn Fn(Range<usize>) -> Result<Vec<Estimate>> + Send + Sync>;

#[derive(Clone)]
pub(super) enum Field {
    Constant(Estimate),
    Exact(Function),
    Listed(Chunks),
}

impl Field {
    pub fn solved(Solved { vector, error, .. }: Solved) -> Self {
        Self::Listed(Arc::new(move |states| {
            let values = vector.get(states)?;
            Ok(values
                .iter()
                .map(|&value| Estimate::within(value, error))
                .collect())
        }))
    }

    /// The values of a few states, and 0 in the others.
    pub fn points(points: Vec<(usize, Estimate)>) -> Self {
        Self::Listed(Arc::new(move |states| {
            let mut values = vec![Estimate::ZERO; states.len()];
            for &(state, value) in points.iter().filter(|(state, _)| states.contains(state)) {
                values[state - states.start] = value;
            }
            Ok(values)
        }))
    }

    pub fn chunks(&self, graph: &Graph) -> Result<Chunks> {
        Ok(match self {
            &Self::Constant(value) => Arc::new(move |states| Ok(vec![value; states.len()])),
            Self::Exact(function) => {
                let vector = graph.index()?.vector(function)?;
                Arc::new(move |states| {
                    let values = Source::Compact(&vector, 1.0).values(states)?;
                    Ok(values.into_iter().map(Estimate::exact).collect())
                })
            }
            Self::Listed(chunks) => chunks.clone(),
        })
    }

    /// The field as a diagram, if it is exact.
    pub fn function(&self, graph: &Graph) -> Result<Option<Function>> {
        Ok(match self {
            Self::Constant(constant) if constant.error == 0.0 => {
                Some(graph.forest().constant(constant.value)?)
            }
            Self::Exact(function) => Some(function.clone()),
            _ => None,
        })
    }

    pub fn unary(self, op: Unary) -> Result<Self> {
        Ok(match self {
            Self::Constant(value) => Self::Constant(value.unary(op)),
            Self::Exact(function) => Self::Exact(function.map(|value| op.apply(value))?),
            Self::Listed(chunks) => Self::Listed(Arc::new(move |states| {
                Ok(chunks(states)?
                    .into_iter()
                    .map(|value| value.unary(op))
                    .collect())
            })),
        })
    }

    /// Applies operations from left to right.
    pub fn chain(mut self, graph: &Graph, rest: Vec<(Binary, Self)>) -> Result<Self> {
        let mut listed = Vec::new();
        for (op, operand) in rest {
            if listed.is_empty()
                && let Some(folded) = self.folded(graph, op, &operand)?
            {
                self = folded;
            } else {
                listed.push((op, operand.chunks(graph)?));
            }
        }
        if listed.is_empty() {
            return Ok(self);
        }
        let first = self.chunks(graph)?;
        Ok(Self::Listed(Arc::new(move |states| {
            let mut values = first(states.clone())?;
            for (op, operand) in &listed {
                for (value, other) in values.iter_mut().zip(operand(states.clone())?) {
                    *value = value.binary(*op, other);
                }
            }
            Ok(values)
        })))
    }

    /// The result of an operation, if that needs no listing.
    fn folded(&self, graph: &Graph, op: Binary, other: &Self) -> Result<Option<Self>> {
        if let (Self::Constant(left), Self::Constant(right)) = (self, other) {
            return Ok(Some(Self::Constant(left.binary(op, *right))));
        }
        let (Some(left), Some(right)) = (self.function(graph)?, other.function(graph)?) else {
            return Ok(None);
        };
        Ok(Some(Self::Exact(
            left.zip(&right, |left, right| op.apply(left, right))?,
        )))
    }

    /// This field in some markings, and another in the rest.
    pub fn within(self, graph: &Graph, markings: &Set, otherwise: Self) -> Result<Self> {
        if let (Some(own), Some(other)) = (self.function(graph)?, otherwise.function(graph)?) {
            let other = graph.masked(&other, &graph.outside(markings)?)?;
            return Ok(Self::Exact(graph.masked(&own, markings)?.add(&other)?));
        }
        let members = Self::Exact(graph.indicator(markings)?).chunks(graph)?;
        let (own, other) = (self.chunks(graph)?, otherwise.chunks(graph)?);
        Ok(Self::Listed(Arc::new(move |states| {
            let both = own(states.clone())?.into_iter().zip(other(states.clone())?);
            let chosen = members(states)?.into_iter().zip(both);
            let choose = |(member, (own, other)): (Estimate, _)| match member.value {
                0.0 => other,
                _ => own,
            };
            Ok(chosen.map(choose).collect())
        })))
    }

    /// Visits some markings in the order of their numbers.
    pub fn for_each(
        &self,
        graph: &Graph,
        markings: &Set,
        mut visit: impl FnMut(usize, Estimate),
    ) -> Result<()> {
        let mut reader = Reader::new(self, graph, markings)?;
        for state in 0..reader.len {
            if let Some(value) = reader.get(state)? {
                visit(state, value);
            }
        }
        Ok(())
    }

    /// Those of some markings whose value passes a test, which may be asked twice.
    pub fn select(
        &self,
        graph: &Graph,
        markings: &Set,
        test: impl Fn(Estimate) -> bool,
    ) -> Result<Set> {
        match self {
            _ if markings.is_empty() => Ok(markings.clone()),
            &Self::Constant(value) if test(value) => Ok(markings.clone()),
            Self::Constant(_) => Ok(graph.forest().empty_set()?),
            Self::Exact(function) => {
                Ok(markings.image(&function.select(|value| test(Estimate::exact(value)))?)?)
            }
            Self::Listed(_) => {
                let mut reader = Reader::new(self, graph, markings)?;
                let mut outcome = Ok(());
                let selected = graph
                    .index()?
                    .subset(|state| match reader.get(state as usize) {
                        Ok(value) => value.is_some_and(&test),
                        Err(error) => {
                            outcome = Err(error);
                            false
                        }
                    })?;
                outcome.map(|()| selected)
            }
        }
    }
}

/// Reads the values of some markings, and keeps a chunk of them at hand.
struct Reader {
    values: Chunks,
    members: Chunks,
    len: usize,
    states: Range<usize>,
    at_hand: Vec<Option<Estimate>>,
}

impl Reader {
    fn new(field: &Field, graph: &Graph, markings: &Set) -> Result<Self> {
        Ok(Self {
            values: field.chunks(graph)?,
            members: Field::Exact(graph.indicator(markings)?).chunks(graph)?,
            len: graph.index()?.len() as usize,
            states: 0..0,
            at_hand: Vec::new(),
        })
    }

    /// `None` outside the markings.
    fn get(&mut self, state: usize) -> Result<Option<Estimate>> {
        if !self.states.contains(&state) {
            let states = state..self.len.min(state + CHUNK);
            let members = (self.members)(states.clone())?.into_iter();
            let pairs = members.zip((self.values)(states.clone())?);
            self.at_hand = pairs
                .map(|(member, value)| (member.value != 0.0).then_some(value))
                .collect();
            self.states = states;
        }
        Ok(self.at_hand[state - self.states.start])
    }
}

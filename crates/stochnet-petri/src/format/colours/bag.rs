//! Bags of tuples of colours, which depend on the variables.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::expr::{Expr, Leaf};
use crate::format::source::{Budget, Spot};
use crate::id::PlaceId;

/// The parameters from this one on are the components of the tuple that is being filtered.
const FIRST_ELEMENT: u32 = 1 << 31;

pub(in crate::format) fn variable(number: usize) -> Expr {
    Leaf::Param(number as u32).into()
}

pub(in crate::format) fn element(position: usize) -> Expr {
    Leaf::Param(FIRST_ELEMENT + position as u32).into()
}

/// The number of the variable that a leaf is.
pub(in crate::format) fn variable_of(leaf: Leaf) -> Option<usize> {
    match leaf {
        Leaf::Param(number) if number < FIRST_ELEMENT => Some(number as usize),
        _ => None,
    }
}

/// An expression with the colours of its variables put in.
pub(in crate::format) fn bound(expr: &Expr, binding: &[u32]) -> Expr {
    expr.substitute(|leaf| variable_of(leaf).map_or(leaf.into(), |number| binding[number].into()))
}

#[derive(Clone)]
pub(in crate::format) enum Bag {
    /// Each colour from the first to the last once, in a class of some size.
    Range {
        size: usize,
        first: Expr,
        last: Expr,
    },
    /// The tokens of so many places in a row.
    Marking {
        first: usize,
        size: usize,
    },
    /// The product of its components. With none, it is one plain token.
    Tuple(Vec<Bag>),
    Scaled(Expr, Box<Bag>),
    /// Each part is added, or else taken away as far as it is there.
    Sum(Vec<(bool, Bag)>),
    /// The same, but each colour counts at most once.
    Set(Vec<(bool, Bag)>),
    /// The tuples that meet a condition. Their classes have these sizes.
    Filtered(Box<Bag>, Vec<usize>, Expr),
}

/// A bag under one binding.
#[derive(Default)]
pub(in crate::format) struct Count {
    /// How many tuples there could be.
    size: usize,
    /// How often each tuple is in it, which may depend on the marking.
    pub tuples: Vec<(usize, Expr)>,
}

impl Bag {
    /// This bag and all within it, each with its depth.
    fn parts(&self) -> Vec<(&Self, usize)> {
        let mut parts = vec![(self, 1)];
        let mut next = 0;
        while let Some(&(bag, depth)) = parts.get(next) {
            match bag {
                Self::Range { .. } | Self::Marking { .. } => {}
                Self::Tuple(inner) => parts.extend(inner.iter().map(|bag| (bag, depth + 1))),
                Self::Scaled(_, inner) | Self::Filtered(inner, ..) => {
                    parts.push((inner, depth + 1))
                }
                Self::Sum(inner) | Self::Set(inner) => {
                    parts.extend(inner.iter().map(|(_, bag)| (bag, depth + 1)))
                }
            }
            next += 1;
        }
        parts
    }

    pub fn for_each_expr(&self, visit: &mut impl FnMut(&Expr)) {
        for (bag, _) in self.parts() {
            match bag {
                Self::Range { first, last, .. } => {
                    visit(first);
                    visit(last);
                }
                Self::Scaled(expr, _) | Self::Filtered(.., expr) => visit(expr),
                _ => {}
            }
        }
    }

    /// Its operations, and how deep they are nested.
    pub fn extent(&self) -> (usize, usize) {
        let parts = self.parts();
        let mut size = parts.len();
        self.for_each_expr(&mut |expr| size += expr.len());
        (size, parts.last().map_or(0, |&(_, depth)| depth))
    }

    /// `None` if a colour has run off the end of its class, which rules the binding out.
    pub fn count(&self, binding: &[u32], budget: &Budget, spot: Spot<'_>) -> Result<Option<Count>> {
        let counter = Counter {
            binding,
            budget,
            spot,
        };
        match counter.count(self) {
            Ok(count) => Ok(Some(count)),
            Err(Stop::NoSuchColour) => Ok(None),
            Err(Stop::Error(error)) => Err(error),
        }
    }
}

enum Stop {
    NoSuchColour,
    Error(crate::error::Error),
}

type Counted<T> = std::result::Result<T, Stop>;

struct Counter<'a> {
    binding: &'a [u32],
    budget: &'a Budget,
    spot: Spot<'a>,
}

impl Counter<'_> {
    fn spend(&self, steps: usize) -> Counted<()> {
        self.budget.spend(steps, self.spot).map_err(Stop::Error)
    }

    fn bound(&self, expr: &Expr) -> Counted<Expr> {
        self.spend(expr.len())?;
        Ok(bound(expr, self.binding))
    }

    fn colour(&self, expr: &Expr, size: usize) -> Counted<usize> {
        match self.bound(expr)?.as_constant() {
            Some(colour) if colour >= 0.0 && colour < size as f64 => Ok(colour as usize),
            _ => Err(Stop::NoSuchColour),
        }
    }

    fn count(&self, bag: &Bag) -> Counted<Count> {
        self.spend(1)?;
        Ok(match bag {
            &Bag::Range {
                size,
                ref first,
                ref last,
            } => {
                let colours = self.colour(first, size)?..self.colour(last, size)? + 1;
                self.spend(colours.len())?;
                Count {
                    size,
                    tuples: colours.map(|colour| (colour, 1.into())).collect(),
                }
            }
            &Bag::Marking { first, size } => {
                self.spend(size)?;
                let tokens = |tuple| (tuple, PlaceId::new(first + tuple, "").tokens());
                Count {
                    size,
                    tuples: (0..size).map(tokens).collect(),
                }
            }
            Bag::Tuple(components) => self.product(components)?,
            Bag::Scaled(factor, bag) => self.scaled(self.bound(factor)?, bag)?,
            Bag::Sum(parts) => self.sum(parts, false)?,
            Bag::Set(parts) => self.sum(parts, true)?,
            Bag::Filtered(bag, sizes, condition) => {
                self.filtered(self.count(bag)?, sizes, condition)?
            }
        })
    }

    fn scaled(&self, factor: Expr, bag: &Bag) -> Counted<Count> {
        let mut count = match self.count(bag) {
            // `[x != last]<x++>` is just empty for the last colour.
            Err(Stop::NoSuchColour) if factor.as_constant() == Some(0.0) => Count::default(),
            counted => counted?,
        };
        for (_, times) in &mut count.tuples {
            self.spend(factor.len())?;
            *times = product(&factor, times);
        }
        Ok(count)
    }

    fn product(&self, components: &[Bag]) -> Counted<Count> {
        let mut all = Count {
            size: 1,
            tuples: vec![(0, 1.into())],
        };
        for component in components {
            let Count { size, tuples } = self.count(component)?;
            self.spend(all.tuples.len().saturating_mul(tuples.len()))?;
            for (before, times) in std::mem::take(&mut all.tuples) {
                all.tuples.extend(
                    tuples
                        .iter()
                        .map(|(colour, own)| (before * size + colour, product(&times, own))),
                );
            }
            all.size *= size;
        }
        Ok(all)
    }

    fn sum(&self, parts: &[(bool, Bag)], is_set: bool) -> Counted<Count> {
        if let [(true, only)] = parts {
            return self.count(only);
        }
        let mut size = 0;
        let mut sum = BTreeMap::<usize, Expr>::new();
        for (is_added, part) in parts {
            let count = self.count(part)?;
            size = size.max(count.size);
            for (tuple, times) in count.tuples {
                let total = match (sum.remove(&tuple), is_added) {
                    (None, false) => continue,
                    (Some(earlier), false) => (earlier - times).max(0),
                    (Some(earlier), true) if !is_set => earlier + times,
                    (_, true) => times,
                };
                sum.insert(tuple, total);
            }
        }
        Ok(Count {
            size,
            tuples: sum.into_iter().collect(),
        })
    }

    fn filtered(&self, mut count: Count, sizes: &[usize], condition: &Expr) -> Counted<Count> {
        let condition = self.bound(condition)?;
        for (tuple, times) in &mut count.tuples {
            self.spend(condition.len())?;
            let colours = digits(*tuple, sizes);
            let holds = condition.substitute(|leaf| match leaf {
                Leaf::Param(number) => colours[(number - FIRST_ELEMENT) as usize].into(),
                other => other.into(),
            });
            *times = holds.if_else(&*times, 0);
        }
        Ok(count)
    }
}

fn product(a: &Expr, b: &Expr) -> Expr {
    match (a.as_constant(), b.as_constant()) {
        (Some(1.0), _) => b.clone(),
        (_, Some(1.0)) => a.clone(),
        _ => a * b,
    }
}

/// The colours of a tuple whose classes have these sizes.
pub(in crate::format) fn digits(mut tuple: usize, sizes: &[usize]) -> Vec<usize> {
    let mut colours = vec![0; sizes.len()];
    for (colour, size) in colours.iter_mut().zip(sizes).rev() {
        *colour = tuple % size;
        tuple /= size;
    }
    colours
}

//! Properties as typed calls.

use std::ops;

use super::formula::{Binary, Filter, Formula, PathFormula, Period, Times, Unary};
use crate::expr::Expr;

/// A question whose answer is a number, or true or false. It can stand inside another.
///
/// An [`Expr`] and a number convert to one, and `+ - * / !` combine them.
#[derive(Clone, Debug, PartialEq)]
pub struct Property(pub(crate) Formula);

/// A statement about one run of a net.
#[derive(Clone, Debug, PartialEq)]
pub struct Path(PathFormula);

fn formula(property: impl Into<Property>) -> Formula {
    property.into().0
}

impl Path {
    /// `X a`: the condition holds after the next timed firing.
    pub fn next(condition: impl Into<Property>) -> Self {
        Self(PathFormula::Next(formula(condition)))
    }

    /// `F a`: the condition holds at some time.
    pub fn eventually(goal: impl Into<Property>) -> Self {
        Self(PathFormula::eventually(formula(goal), Times::default()))
    }

    /// `G a`: the condition holds at all times.
    pub fn always(condition: impl Into<Property>) -> Self {
        Self(PathFormula::always(formula(condition), Times::default()))
    }

    /// `a U b`: the goal holds at some time, and the first condition until then.
    pub fn until(through: impl Into<Property>, goal: impl Into<Property>) -> Self {
        Self(PathFormula::until(
            formula(through),
            formula(goal),
            Times::default(),
        ))
    }

    /// `<=t`: only the times up to this one count. It does nothing to [`next`](Self::next).
    #[must_use]
    pub fn within(mut self, time: impl Into<Property>) -> Self {
        if let PathFormula::Until { times, .. } = &mut self.0 {
            times.to = Some(formula(time));
        }
        self
    }

    /// `>=t`: only the times from this one on count. It does nothing to [`next`](Self::next).
    #[must_use]
    pub fn after(mut self, time: impl Into<Property>) -> Self {
        if let PathFormula::Until { times, .. } = &mut self.0 {
            times.from = Some(formula(time));
        }
        self
    }
}

impl Property {
    /// `"init"`: the marking is one in which time can begin.
    pub fn initial() -> Self {
        Self(Formula::Initial)
    }

    /// `"deadlock"`: the marking enables nothing.
    pub fn deadlock() -> Self {
        Self(Formula::Deadlock)
    }

    /// The reward of one of the net's measures.
    pub fn measure(name: impl Into<String>) -> Self {
        Self(Formula::Measure(name.into()))
    }

    /// `P=? [ … ]`: the probability of a path.
    pub fn probability(path: Path) -> Self {
        Self(Formula::Probability(Box::new(path.0)))
    }

    /// `E [ … ]`: whether some run is such a path.
    pub fn exists(path: Path) -> Self {
        Self(Formula::Exists(Box::new(path.0)))
    }

    /// `A [ … ]`: whether every run is such a path.
    pub fn all(path: Path) -> Self {
        Self(Formula::All(Box::new(path.0)))
    }

    /// `S=? [ a ]`: the long-run probability of a condition.
    pub fn long_run(condition: impl Into<Self>) -> Self {
        Self(Formula::LongRun(Box::new(formula(condition))))
    }

    /// `T=? [ F a ]`: the mean time until a goal, which is infinite if that may never come.
    pub fn mean_time_to(goal: impl Into<Self>) -> Self {
        Self::reward_until(1.0, goal)
    }

    /// `R=? [ F a ]`: the reward until a goal. A reward is an [`Expr`] or a
    /// [`measure`](Self::measure).
    pub fn reward_until(reward: impl Into<Self>, goal: impl Into<Self>) -> Self {
        Self::reward(reward, Period::Until(formula(goal)))
    }

    /// `R=? [ C<=t ]`: the reward up to a time.
    pub fn reward_up_to(reward: impl Into<Self>, time: impl Into<Self>) -> Self {
        Self::reward(reward, Period::UpTo(formula(time)))
    }

    /// `R=? [ C ]`: the reward in all.
    pub fn total_reward(reward: impl Into<Self>) -> Self {
        Self::reward(reward, Period::Always)
    }

    /// `R=? [ I=t ]`: the mean of a reward at a time.
    pub fn reward_at(reward: impl Into<Self>, time: impl Into<Self>) -> Self {
        Self::reward(reward, Period::At(formula(time)))
    }

    /// `R=? [ S ]`: the mean of a reward in the long run.
    pub fn long_run_reward(reward: impl Into<Self>) -> Self {
        Self::reward(reward, Period::LongRun)
    }

    fn reward(reward: impl Into<Self>, period: Period) -> Self {
        Self(Formula::Reward(Box::new(formula(reward)), Box::new(period)))
    }

    /// `quantile(t, P>=p [ a U<=t b ])`: the least time within which the goal is reached with a
    /// probability.
    pub fn quantile(
        probability: impl Into<Self>,
        through: impl Into<Self>,
        goal: impl Into<Self>,
    ) -> Self {
        Self(Formula::Quantile {
            probability: Box::new(formula(probability)),
            through: Box::new(formula(through)),
            goal: Box::new(formula(goal)),
        })
    }

    /// `filter(…)`: one result from the markings that meet a condition.
    #[must_use]
    pub fn filter(self, filter: Filter, over: impl Into<Self>) -> Self {
        Self(Formula::Filter {
            filter,
            of: Box::new(self.0),
            over: Box::new(formula(over)),
        })
    }

    /// Whether the answer is true or false.
    pub fn is_condition(&self) -> bool {
        self.0.is_condition()
    }

    #[doc(hidden)]
    pub fn formula(&self) -> &Formula {
        &self.0
    }
}

impl From<Expr> for Property {
    fn from(expr: Expr) -> Self {
        Self(Formula::local(expr))
    }
}

impl From<f64> for Property {
    fn from(value: f64) -> Self {
        Expr::from(value).into()
    }
}

impl From<bool> for Property {
    fn from(value: bool) -> Self {
        Self(Formula::truth(value))
    }
}

impl From<&Property> for Property {
    fn from(property: &Self) -> Self {
        property.clone()
    }
}

impl ops::Not for Property {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.unary(Unary::Not))
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl<T: Into<Property>> ops::$trait<T> for Property {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                Self(self.0.binary(Binary::$op, formula(other)))
            }
        }
    )*};
}
operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

macro_rules! conditions {
    ($($method:ident $op:ident $doc:literal),*) => {
        impl Property {$(
            #[doc = $doc]
            #[must_use]
            pub fn $method(self, other: impl Into<Self>) -> Self {
                Self(self.0.binary(Binary::$op, formula(other)))
            }
        )*}
    };
}
conditions! {
    and And "`&&`",
    or Or "`||`",
    less_than Less "`<`",
    at_most LessOrEqual "`<=`",
    greater_than Greater "`>`",
    at_least GreaterOrEqual "`>=`"
}

//! The Rust syntax for building expressions.

use std::ops;

use super::{Binary, Expr, Leaf, Unary};
use crate::id::{PlaceId, TransitionId};

impl PlaceId {
    /// `#p`: the number of tokens in the place.
    pub fn tokens(self) -> Expr {
        Leaf::Tokens(self).into()
    }
}

impl TransitionId {
    /// `rate(t)`, for measures: how often the transition fires per unit of time. Its mean is the
    /// throughput.
    pub fn rate(self) -> Expr {
        Leaf::Rate(self).into()
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        // Adding zero turns −0 into 0.
        Leaf::Number(value + 0.0).into()
    }
}

impl From<i32> for Expr {
    fn from(value: i32) -> Self {
        f64::from(value).into()
    }
}

impl From<u32> for Expr {
    fn from(value: u32) -> Self {
        f64::from(value).into()
    }
}

impl From<usize> for Expr {
    fn from(value: usize) -> Self {
        (value as f64).into()
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl<T: Into<Expr>> ops::$trait<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.binary(Binary::$op, other)
            }
        }

        impl<T: Into<Expr>> ops::$trait<T> for &Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.clone().binary(Binary::$op, other)
            }
        }

        impl ops::$trait<Expr> for f64 {
            type Output = Expr;

            fn $method(self, other: Expr) -> Expr {
                Expr::from(self).binary(Binary::$op, other)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide, Rem rem Remainder);

impl ops::Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Unary::Negate)
    }
}

impl ops::Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        self.unary(Unary::Not)
    }
}

impl std::iter::Sum for Expr {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms
            .reduce(|sum, term| sum + term)
            .unwrap_or_else(|| 0.into())
    }
}

macro_rules! methods {
    (
        unary $($unary:ident $unary_op:ident $unary_doc:literal),*;
        binary $($binary:ident $op:ident $doc:literal),*
    ) => {
        impl Expr {
            $(
                #[doc = $unary_doc]
                #[must_use]
                pub fn $unary(self) -> Self {
                    self.unary(Unary::$unary_op)
                }
            )*
            $(
                #[doc = $doc]
                #[must_use]
                pub fn $binary(self, other: impl Into<Self>) -> Self {
                    self.binary(Binary::$op, other)
                }
            )*
        }
    };
}

methods! {
    unary
    floor Floor "Rounds down.",
    ceil Ceil "Rounds up.",
    abs Abs "The absolute value.",
    exp Exp "The exponential function.",
    ln Ln "The natural logarithm.",
        log10 Log10 "The logarithm to base 10.",
        sqrt Sqrt "The square root.";
    binary
    min Min "The smaller of the two.",
    max Max "The larger of the two.",
    pow Pow "This to the power of `other`.",
    and And "`&&`: whether both are true.",
    or Or "`||`: whether either is true.",
    equals Equal "`==`",
    differs_from NotEqual "`!=`",
    less_than Less "`<`",
    at_most LessOrEqual "`<=`",
    greater_than Greater "`>`",
    at_least GreaterOrEqual "`>=`"
}

//! What each operation does to numbers. Every engine evaluates through these functions, so they
//! agree to the bit.
//!
//! A NaN is never swallowed, not even by a comparison, unless the result would be the same for any
//! number in its place. No result is −0, whose sign a diagram would not keep.

// The operations are public for the model checker, and no part of the API.
#![allow(missing_docs)]

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Floor,
    Ceil,
    Abs,
    Exp,
    Ln,
    Log10,
    Sqrt,
    /// The operand if it is a usable multiplicity, and NaN if not.
    Multiplicity,
    /// The operand if it is a usable rate or weight, and NaN if not.
    Intensity,
}

impl Unary {
    pub fn apply(self, a: f64) -> f64 {
        let or_nan = |usable: bool| if usable { a } else { f64::NAN };
        let result = match self {
            _ if a.is_nan() => a,
            Self::Negate => -a,
            Self::Not => f64::from(a == 0.0),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Abs => a.abs(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sqrt => a.sqrt(),
            Self::Multiplicity => or_nan(a >= 0.0 && a.fract() == 0.0),
            Self::Intensity => or_nan(a >= 0.0 && a.is_finite()),
        };
        without_negative_zero(result)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Min,
    Max,
    Pow,
}

impl Binary {
    /// Whether the result is true or false.
    pub fn gives_truth(self) -> bool {
        matches!(self, Self::Or | Self::And) || self.is_comparison()
    }

    pub fn is_comparison(self) -> bool {
        use Binary::*;
        matches!(
            self,
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual
        )
    }

    pub fn apply(self, a: f64, b: f64) -> f64 {
        let result = match self {
            // One operand that settles the result hides a NaN in the other.
            Self::Or if a.abs() > 0.0 || b.abs() > 0.0 => 1.0,
            Self::And if a == 0.0 || b == 0.0 => 0.0,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Or => 0.0,
            Self::And => 1.0,
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Greater => f64::from(a > b),
            Self::GreaterOrEqual => f64::from(a >= b),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Remainder => a.rem_euclid(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Pow => a.powf(b),
        };
        without_negative_zero(result)
    }
}

pub(crate) fn choose(condition: f64, then: f64, otherwise: f64) -> f64 {
    match condition {
        0.0 => otherwise,
        _ if condition.is_nan() => condition,
        _ => then,
    }
}

/// −0 + 0 is 0, and every other number stays as it is.
fn without_negative_zero(value: f64) -> f64 {
    value + 0.0
}

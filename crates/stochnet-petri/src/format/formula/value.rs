//! An expression with its type.
//!
//! GreatSPN cuts a quotient of integers to an integer where its grammar wants one, and that shows
//! only once the whole expression has been read. So both readings are carried along.

use crate::expr::{Binary, Expr};

/// The most operations in one expression. Some functions repeat their arguments, so a short text
/// can mean many.
pub(super) const LONGEST: usize = 1_000_000;

/// A value, or what is wrong with the text.
pub(super) type Parsed<T> = Result<T, String>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Whole,
    Real,
    /// A performance index. The mean of a product is not the product of the means, so only linear
    /// operations keep its meaning.
    Mean,
    /// The position of a colour in a class, or −1 if it is `open` and has run off an end.
    Colour {
        class: usize,
        is_open: bool,
    },
}

#[derive(Clone)]
pub(in crate::format) struct Value {
    pub(super) expr: Expr,
    pub(super) kind: Kind,
    /// The reading with its quotients cut, if that is another.
    cut: Option<Expr>,
}

impl Value {
    pub(super) fn new(expr: impl Into<Expr>, kind: Kind) -> Self {
        Self {
            expr: expr.into(),
            kind,
            cut: None,
        }
    }

    pub fn whole(expr: impl Into<Expr>) -> Self {
        Self::new(expr, Kind::Whole)
    }

    pub fn real(expr: impl Into<Expr>) -> Self {
        Self::new(expr, Kind::Real)
    }

    pub fn is_whole(&self) -> bool {
        self.kind == Kind::Whole
    }

    /// The reading where a real number is wanted.
    pub fn exact(self) -> Parsed<Expr> {
        match self.kind {
            Kind::Whole | Kind::Real => Ok(self.expr),
            Kind::Mean => Err("it is not linear in its means".into()),
            Kind::Colour { .. } => Err("it has a colour where a number should be".into()),
        }
    }

    /// The reading where an integer is wanted.
    pub(super) fn integer(mut self) -> Parsed<Expr> {
        self.cut.take().map_or_else(|| self.exact(), Ok)
    }

    pub(super) fn bounded(self) -> Parsed<Self> {
        if self.expr.len().max(self.cut.as_ref().map_or(0, Expr::len)) <= LONGEST {
            Ok(self)
        } else {
            Err(format!(
                "it has more than the limit of {LONGEST} operations"
            ))
        }
    }

    /// Applies an operation that makes integers of integers to both readings.
    pub(super) fn apply<const N: usize>(
        mut operands: [Self; N],
        operation: impl Fn([Expr; N]) -> Expr,
    ) -> Parsed<Self> {
        let is_whole = operands.iter().all(Self::is_whole);
        let has_cut = is_whole && operands.iter().any(|operand| operand.cut.is_some());
        let cut = has_cut.then(|| operation(operands.each_mut().map(Self::take_cut)));
        if let Some(odd) = operands
            .iter()
            .find(|operand| !matches!(operand.kind, Kind::Whole | Kind::Real))
        {
            odd.clone().exact()?;
        }
        let kind = if is_whole { Kind::Whole } else { Kind::Real };
        Self {
            expr: operation(operands.map(|operand| operand.expr)),
            kind,
            cut,
        }
        .bounded()
    }

    fn take_cut(&mut self) -> Expr {
        self.cut.take().unwrap_or_else(|| self.expr.clone())
    }

    /// `cuts` tells whether the language has integer quotients.
    pub(super) fn combine(mut self, op: Binary, mut other: Self, cuts: bool) -> Parsed<Self> {
        let both_whole = self.is_whole() && other.is_whole();
        match (self.kind, op, other.kind) {
            (
                Kind::Colour { class, is_open },
                _,
                Kind::Colour {
                    class: other_class,
                    is_open: other_is_open,
                },
            ) if op.is_comparison() => {
                if class != other_class {
                    return Err("it compares colours of different classes".into());
                }
                let exist = self.expr.clone().min(&other.expr).at_least(0);
                let comparison = self.expr.binary(op, other.expr);
                Self::whole(if is_open || other_is_open {
                    exist.and(comparison)
                } else {
                    comparison
                })
                .bounded()
            }
            (Kind::Mean, ..) | (.., Kind::Mean) if self.is_linear(op, &other) => {
                Self::new(self.expr.binary(op, other.expr), Kind::Mean).bounded()
            }
            _ if op.gives_truth() && both_whole => {
                Self::whole(self.integer()?.binary(op, other.integer()?)).bounded()
            }
            _ if op.gives_truth() => {
                Self::whole(self.exact()?.binary(op, other.exact()?)).bounded()
            }
            (_, Binary::Divide | Binary::Pow, _) if both_whole && cuts => {
                let exact = self.take_cut().binary(op, other.take_cut());
                // Cut towards zero.
                let cut = exact
                    .clone()
                    .less_than(0)
                    .if_else(exact.clone().ceil(), exact.floor());
                Self {
                    expr: self.expr.binary(op, other.expr),
                    kind: Kind::Whole,
                    cut: Some(cut),
                }
                .bounded()
            }
            (_, Binary::Divide | Binary::Pow, _) => {
                Self::real(self.exact()?.binary(op, other.exact()?)).bounded()
            }
            _ => Self::apply([self, other], |[a, b]| a.binary(op, b)),
        }
    }

    fn is_linear(&self, op: Binary, other: &Self) -> bool {
        let is_constant = |value: &Self| value.expr.as_constant().is_some();
        match op {
            Binary::Add | Binary::Subtract => true,
            Binary::Multiply => is_constant(self) || is_constant(other),
            Binary::Divide => is_constant(other),
            _ => false,
        }
    }
}

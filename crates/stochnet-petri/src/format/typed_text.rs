//! Writes expressions in a language that keeps conditions, integers and real numbers apart, as
//! those of GreatSPN and PRISM do.

use crate::expr::{Binary, Expr, Leaf, Node, Unary};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Type {
    Condition,
    Whole,
    Real,
}

/// How tightly a text binds.
const OR: u8 = 0;
const AND: u8 = 1;
const COMPARISON: u8 = 2;
const SUM: u8 = 3;
const PRODUCT: u8 = 4;
const ATOM: u8 = 5;

#[derive(Clone)]
pub(super) struct Text {
    pub text: String,
    pub kind: Type,
    precedence: u8,
}

/// What sets one language apart. The functions get numbers, but for the first operand of `choose`.
pub(super) struct Notation {
    /// What stands before the name of a place.
    pub tokens: &'static str,
    pub or: &'static str,
    pub and: &'static str,
    pub equal: &'static str,
    pub choose: fn([Text; 3]) -> Text,
    /// The unary operations that are written as functions.
    pub of_one: fn(Unary, Text) -> Text,
    /// The minimum, the maximum, the power and the remainder.
    pub of_two: fn(Binary, Text, Text) -> Text,
}

impl Text {
    pub fn atom(text: String, kind: Type) -> Self {
        Self {
            text,
            kind,
            precedence: ATOM,
        }
    }

    pub fn number(value: f64) -> Self {
        match value {
            _ if value < 0.0 => Self::number(-value).negated(),
            _ if !value.is_finite() => Self::atom(
                format!("({}.0 / 0.0)", u8::from(!value.is_nan())),
                Type::Real,
            ),
            _ if value == f64::from(value as i32) => Self::atom(value.to_string(), Type::Whole),
            // An exponent needs a point before it.
            _ => match format!("{value:?}") {
                text if text.contains('.') => Self::atom(text, Type::Real),
                text => Self::atom(text.replace('e', ".0e"), Type::Real),
            },
        }
    }

    pub fn negated(self) -> Self {
        let kind = self.kind;
        Self::atom(format!("(-{})", self.binding(ATOM)), kind)
    }

    /// Of a type whose quotients and powers are not cut to integers.
    pub fn real(self) -> Self {
        if self.kind == Type::Real {
            self
        } else {
            self.times(Self::atom("1.0".into(), Type::Real))
        }
    }

    pub fn wider(&self, other: &Self) -> Type {
        if self.kind > other.kind {
            self.kind
        } else {
            other.kind
        }
    }

    pub fn plus(self, other: Self) -> Self {
        self.infix(("+", SUM), other)
    }

    pub fn times(self, other: Self) -> Self {
        self.infix(("*", PRODUCT), other)
    }

    pub fn over(self, other: Self) -> Self {
        self.real().infix(("/", PRODUCT), other)
    }

    fn infix(self, (symbol, precedence): (&str, u8), other: Self) -> Self {
        let kind = if precedence == COMPARISON {
            Type::Condition
        } else {
            self.wider(&other)
        };
        Self {
            text: self.binding(precedence)
                + &format!(" {symbol} {}", other.binding(precedence + 1)),
            kind,
            precedence,
        }
    }

    fn condition(self) -> Self {
        if self.kind == Type::Condition {
            self
        } else {
            self.infix(("!=", COMPARISON), Self::number(0.0))
        }
    }

    fn binding(self, least: u8) -> String {
        if self.precedence < least {
            format!("({})", self.text)
        } else {
            self.text
        }
    }
}

impl Notation {
    /// `places` holds the identifier of each place.
    pub fn spell(&self, expr: &Expr, wanted: Type, places: &[String]) -> String {
        let text = expr.fold(|node: Node<Text>| match node {
            Node::Leaf(Leaf::Number(value)) => Text::number(value),
            Node::Leaf(Leaf::Tokens(place)) => Text::atom(
                format!("{}{}", self.tokens, places[place.index()]),
                Type::Whole,
            ),
            Node::Leaf(Leaf::Param(_) | Leaf::Rate(_)) => Text::number(f64::NAN),
            Node::Unary(op, a) => self.unary(op, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::If(condition, a, b) => {
                (self.choose)([condition.condition(), self.numeric(a), self.numeric(b)])
            }
        });
        match (wanted, text.kind) {
            (Type::Condition, _) => text.condition().text,
            (Type::Whole, Type::Real) => (self.of_one)(Unary::Floor, text).text,
            _ => self.numeric(text).text,
        }
    }

    fn numeric(&self, text: Text) -> Text {
        if text.kind == Type::Condition {
            (self.choose)([text, Text::number(1.0), Text::number(0.0)])
        } else {
            text
        }
    }

    fn unary(&self, op: Unary, a: Text) -> Text {
        match op {
            Unary::Not => Text {
                text: format!("!({})", a.condition().text),
                kind: Type::Condition,
                precedence: COMPARISON,
            },
            Unary::Negate => self.numeric(a).negated(),
            Unary::Multiplicity | Unary::Intensity => self.numeric(a),
            _ => (self.of_one)(op, self.numeric(a)),
        }
    }

    fn binary(&self, op: Binary, a: Text, b: Text) -> Text {
        let operator = match op {
            Binary::Or => return a.condition().infix((self.or, OR), b.condition()),
            Binary::And => return a.condition().infix((self.and, AND), b.condition()),
            Binary::Min | Binary::Max | Binary::Pow | Binary::Remainder => {
                return (self.of_two)(op, self.numeric(a), self.numeric(b));
            }
            Binary::Divide => return self.numeric(a).over(self.numeric(b)),
            Binary::Equal => (self.equal, COMPARISON),
            Binary::NotEqual => ("!=", COMPARISON),
            Binary::Less => ("<", COMPARISON),
            Binary::LessOrEqual => ("<=", COMPARISON),
            Binary::Greater => (">", COMPARISON),
            Binary::GreaterOrEqual => (">=", COMPARISON),
            Binary::Add => ("+", SUM),
            Binary::Subtract => ("-", SUM),
            Binary::Multiply => ("*", PRODUCT),
        };
        self.numeric(a).infix(operator, self.numeric(b))
    }
}

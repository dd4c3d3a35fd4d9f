//! Writes expressions in the language of GreatSPN, which keeps conditions, integers and real
//! numbers apart.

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

struct Text {
    text: String,
    kind: Type,
    precedence: u8,
}

/// `places` holds the identifier of each place.
pub(super) fn spell(expr: &Expr, wanted: Type, places: &[String]) -> String {
    let text = expr.fold(|node: Node<Text>| match node {
        Node::Leaf(Leaf::Number(value)) => number(value),
        Node::Leaf(Leaf::Tokens(place)) => {
            Text::new(format!("#{}", places[place.index()]), Type::Whole, ATOM)
        }
        Node::Leaf(Leaf::Param(_) | Leaf::Rate(_)) => number(f64::NAN),
        Node::Unary(op, a) => unary(op, a),
        Node::Binary(op, a, b) => binary(op, a, b),
        Node::If(condition, a, b) => {
            let (a, b) = (a.numeric(), b.numeric());
            call("If", wider(&a, &b), [condition.condition(), a, b])
        }
    });
    match (wanted, text.kind) {
        (Type::Condition, _) => text.condition().text,
        (Type::Whole, Type::Real) => call("Floor", Type::Whole, [text]).text,
        _ => text.numeric().text,
    }
}

impl Text {
    fn new(text: String, kind: Type, precedence: u8) -> Self {
        Self {
            text,
            kind,
            precedence,
        }
    }

    fn numeric(self) -> Self {
        if self.kind == Type::Condition {
            call("If", Type::Whole, [self, number(1.0), number(0.0)])
        } else {
            self
        }
    }

    fn condition(self) -> Self {
        if self.kind == Type::Condition {
            self
        } else {
            infix(self, ("!=", COMPARISON), number(0.0), Type::Condition)
        }
    }

    /// Of a type whose quotients and powers are not cut to integers.
    fn real(self) -> Self {
        if self.kind == Type::Real {
            self
        } else {
            infix(
                self.numeric(),
                ("*", PRODUCT),
                Text::new("1.0".into(), Type::Real, ATOM),
                Type::Real,
            )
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

fn wider(a: &Text, b: &Text) -> Type {
    if a.kind > b.kind { a.kind } else { b.kind }
}

fn call<const N: usize>(function: &str, result: Type, arguments: [Text; N]) -> Text {
    Text::new(
        format!("{function}[{}]", arguments.map(|text| text.text).join(", ")),
        result,
        ATOM,
    )
}

fn infix(a: Text, (symbol, precedence): (&str, u8), b: Text, result: Type) -> Text {
    Text::new(
        a.binding(precedence) + &format!(" {symbol} {}", b.binding(precedence + 1)),
        result,
        precedence,
    )
}

fn number(value: f64) -> Text {
    match value {
        _ if value < 0.0 => unary(Unary::Negate, number(-value)),
        _ if !value.is_finite() => Text::new(
            format!("({}.0 / 0.0)", u8::from(!value.is_nan())),
            Type::Real,
            ATOM,
        ),
        _ if value == f64::from(value as i32) => Text::new(value.to_string(), Type::Whole, ATOM),
        // An exponent needs a point before it.
        _ => match format!("{value:?}") {
            text if text.contains('.') => Text::new(text, Type::Real, ATOM),
            text => Text::new(text.replace('e', ".0e"), Type::Real, ATOM),
        },
    }
}

fn unary(op: Unary, a: Text) -> Text {
    let a = if op == Unary::Not {
        a.condition()
    } else {
        a.numeric()
    };
    let own = a.kind;
    match op {
        Unary::Negate => Text::new(format!("(-{})", a.binding(ATOM)), own, ATOM),
        Unary::Not => Text::new(format!("!({})", a.text), own, COMPARISON),
        Unary::Floor => call("Floor", Type::Whole, [a]),
        Unary::Ceil => call("Ceil", Type::Whole, [a]),
        Unary::Abs => call("Abs", own, [a]),
        Unary::Exp => call("Exp", Type::Real, [a]),
        Unary::Ln => call("Log", Type::Real, [a]),
        Unary::Sqrt => call("Sqrt", Type::Real, [a]),
        Unary::Log10 => Text::new(
            format!("(Log[{}] / {:?})", a.text, std::f64::consts::LN_10),
            Type::Real,
            ATOM,
        ),
        Unary::Multiplicity | Unary::Intensity => a,
    }
}

fn binary(op: Binary, a: Text, b: Text) -> Text {
    let (a, b) = if matches!(op, Binary::Or | Binary::And) {
        (a.condition(), b.condition())
    } else {
        (a.numeric(), b.numeric())
    };
    let both = wider(&a, &b);
    let (symbol, precedence) = match op {
        Binary::Min => return call("Min", both, [a, b]),
        Binary::Max => return call("Max", both, [a, b]),
        Binary::Pow => return call("Pow", Type::Real, [a.real(), b]),
        Binary::Divide => return infix(a.real(), ("/", PRODUCT), b, Type::Real),
        // GreatSPN's remainder of a negative number is negative.
        Binary::Remainder => {
            let divisor = || Text::new(b.text.clone(), b.kind, b.precedence);
            let positive = infix(
                call("Mod", both, [a, divisor()]),
                ("+", SUM),
                call("Abs", b.kind, [divisor()]),
                both,
            );
            return call("Mod", both, [positive, b]);
        }
        Binary::Or => ("||", OR),
        Binary::And => ("&&", AND),
        Binary::Equal => ("==", COMPARISON),
        Binary::NotEqual => ("!=", COMPARISON),
        Binary::Less => ("<", COMPARISON),
        Binary::LessOrEqual => ("<=", COMPARISON),
        Binary::Greater => (">", COMPARISON),
        Binary::GreaterOrEqual => (">=", COMPARISON),
        Binary::Add => ("+", SUM),
        Binary::Subtract => ("-", SUM),
        Binary::Multiply => ("*", PRODUCT),
    };
    infix(
        a,
        (symbol, precedence),
        b,
        if precedence == COMPARISON {
            Type::Condition
        } else {
            both
        },
    )
}

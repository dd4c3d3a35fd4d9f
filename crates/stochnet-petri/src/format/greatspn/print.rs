//! The functions of GreatSPN's language.

use crate::expr::{Binary, Unary};
use crate::format::typed_text::{Notation, Text, Type};

pub(super) const NOTATION: Notation = Notation {
    tokens: "#",
    or: "||",
    and: "&&",
    equal: "==",
    choose: |operands| call("If", operands[1].wider(&operands[2]), operands),
    of_one,
    of_two,
};

fn call<const N: usize>(function: &str, result: Type, arguments: [Text; N]) -> Text {
    Text::atom(
        format!("{function}[{}]", arguments.map(|text| text.text).join(", ")),
        result,
    )
}

fn of_one(op: Unary, a: Text) -> Text {
    match op {
        Unary::Floor => call("Floor", Type::Whole, [a]),
        Unary::Ceil => call("Ceil", Type::Whole, [a]),
        Unary::Abs => call("Abs", a.kind, [a]),
        Unary::Exp => call("Exp", Type::Real, [a]),
        Unary::Ln => call("Log", Type::Real, [a]),
        Unary::Sqrt => call("Sqrt", Type::Real, [a]),
        _ => of_one(Unary::Ln, a).over(Text::number(std::f64::consts::LN_10)),
    }
}

fn of_two(op: Binary, a: Text, b: Text) -> Text {
    let both = a.wider(&b);
    match op {
        Binary::Min => call("Min", both, [a, b]),
        Binary::Max => call("Max", both, [a, b]),
        Binary::Pow => call("Pow", Type::Real, [a.real(), b]),
        // GreatSPN's remainder of a negative number is negative.
        _ => {
            let positive = call("Mod", both, [a, b.clone()]).plus(of_one(Unary::Abs, b.clone()));
            call("Mod", both, [positive, b])
        }
    }
}

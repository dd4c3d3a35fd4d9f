//! The functions. Their names go by any case, and their brackets are round or square.

use super::names::Dialect;
use super::parser::{Parser, unknown};
use super::value::{Kind, Parsed, Value};
use crate::expr::{Binary, Expr};

const KNOWN: [&str; 21] = [
    "abs",
    "ceil",
    "floor",
    "round",
    "exp",
    "log",
    "ln",
    "log10",
    "sqrt",
    "sqr",
    "min",
    "max",
    "pow",
    "fract",
    "mod",
    "if",
    "binomial",
    "factorial",
    "massaction",
    "biomassaction",
    "cn",
];
/// The factorial of anything larger is no finite number.
const MOST_FACTORS: f64 = 170.0;

/// The number of ways to choose `k` of `n`. `None` unless `k` is a small whole number.
pub(in crate::format) fn binomial(n: &Expr, k: &Expr) -> Option<Expr> {
    let k = k
        .as_constant()
        .filter(|k| k.fract() == 0.0 && (0.0..=MOST_FACTORS).contains(k))? as u32;
    let mut ways = if k == 0 { 1.into() } else { n.clone() };
    for taken in 1..k {
        ways = ways * (n - taken) / (taken + 1);
    }
    Some(ways)
}

impl Parser<'_> {
    /// The call of a function whose name has been taken. `None` if there is none.
    pub(super) fn call(&mut self, function: &str) -> Parsed<Option<Value>> {
        if function == "cap" && self.sees("(") {
            let place = self.place_name()?;
            let capacity = self
                .names
                .capacities
                .get(place)
                .ok_or_else(|| unknown("place", place))?;
            return Ok(Some(Value::whole(*capacity)));
        } else if function == "Card" && self.eat("[") {
            return self.cardinality().map(Some);
        }
        let name = function.to_lowercase();
        let closing = match KNOWN.contains(&name.as_str()) {
            true if self.eat("[") => "]",
            true if self.eat("(") => ")",
            _ => return Ok(None),
        };
        let mut arguments = vec![self.implication()?];
        while self.eat(",") {
            arguments.push(self.implication()?);
        }
        self.expect(closing)?;
        let count = arguments.len();
        let value = match <[Value; 1]>::try_from(arguments) {
            Ok([only]) => self.of_one(&name, only)?,
            Err(several) => self.of_several(&name, several)?,
        };
        let value =
            value.ok_or_else(|| format!("`{function}` does not take these {count} arguments"))?;
        value.bounded().map(Some)
    }

    fn of_one(&self, name: &str, a: Value) -> Parsed<Option<Value>> {
        Ok(Some(match name {
            "abs" => Value::apply([a], |[a]| a.abs())?,
            "cn" if matches!(a.kind, Kind::Colour { .. }) => Value::whole(a.expr + 1),
            // The argument is a real number, even where an integer is wanted.
            "ceil" => Value::whole(a.exact()?.ceil()),
            "floor" => Value::whole(a.exact()?.floor()),
            "round" => Value::whole((a.exact()? + 0.5).floor()),
            "exp" => Value::real(a.exact()?.exp()),
            "log" if self.names.dialect == Dialect::BarePlaces => {
                return Err("`log` could have either base; write `ln` or `log10`".into());
            }
            "log" | "ln" => Value::real(a.exact()?.ln()),
            "log10" => Value::real(a.exact()?.log10()),
            "sqrt" => Value::real(a.exact()?.pow(0.5)),
            "sqr" => Value::real(a.exact()?.pow(2)),
            "factorial" => match a.integer()?.as_constant() {
                Some(n) if n.fract() == 0.0 && (0.0..=MOST_FACTORS).contains(&n) => {
                    Value::whole((1..=n as u32).map(f64::from).product::<f64>())
                }
                _ => return Ok(None),
            },
            "massaction" | "biomassaction" => match &self.names.mass_action {
                Some(factor) if factor.as_constant() == Some(1.0) => a,
                Some(factor) => Value::real(a.exact()? * factor),
                None => {
                    return Err(
                        "mass action needs a transition whose arcs have small, fixed weights"
                            .into(),
                    );
                }
            },
            _ => return Ok(None),
        }))
    }

    fn of_several(&self, name: &str, arguments: Vec<Value>) -> Parsed<Option<Value>> {
        if let "min" | "max" = name {
            let op = if name == "min" {
                Binary::Min
            } else {
                Binary::Max
            };
            let mut arguments = arguments.into_iter();
            let Some(first) = arguments.next() else {
                return Ok(None);
            };
            return arguments
                .try_fold(first, |a, b| self.combine(a, op, b))
                .map(Some);
        }
        let [a, b] = match <[Value; 2]>::try_from(arguments) {
            Ok(pair) => pair,
            Err(others) => {
                return match <[Value; 3]>::try_from(others) {
                    Ok(three) if name == "if" => {
                        Value::apply(three, |[condition, a, b]| condition.if_else(a, b)).map(Some)
                    }
                    _ => Ok(None),
                };
            }
        };
        Ok(Some(match name {
            "pow" => self.combine(a, Binary::Pow, b)?,
            "fract" => self.combine(a, Binary::Divide, b)?,
            // The remainder has the sign of the dividend.
            "mod" => Value::apply([a, b], |[a, b]| {
                a.clone().less_than(0).if_else(-1, 1) * (a.abs() % b)
            })?,
            "binomial" => return Ok(binomial(&a.integer()?, &b.integer()?).map(Value::whole)),
            _ => return Ok(None),
        }))
    }
}

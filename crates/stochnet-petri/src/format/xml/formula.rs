//! The expressions of GreatSPN and of PIPE, which differ in little but their names and brackets.

use super::Element;
use crate::error::Result;
use crate::expr::{Binary, Expr};
use crate::id::{PlaceId, TransitionId};

/// A message quotes at most this much of an expression.
const LONGEST_QUOTE: usize = 80;
/// The parser recurses, so nesting is limited to what any stack can take.
const DEEPEST: usize = 100;
/// The most operations in one expression. Some functions repeat their arguments, so a short text
/// can mean many.
const LONGEST: usize = 1_000_000;

/// From the loosest to the tightest. Of two symbols that start alike, the longer comes first.
const OPERATORS: [&[(&str, Binary)]; 5] = [
    &[("||", Binary::Or)],
    &[("&&", Binary::And)],
    &[
        ("==", Binary::Equal),
        ("!=", Binary::NotEqual),
        ("<=", Binary::LessOrEqual),
        (">=", Binary::GreaterOrEqual),
        ("<", Binary::Less),
        (">", Binary::Greater),
    ],
    &[("+", Binary::Add), ("-", Binary::Subtract)],
    &[("*", Binary::Multiply), ("/", Binary::Divide)],
];
const COMPARISON: usize = 2;

/// A value, or what is wrong with the text.
type Parsed<T> = std::result::Result<T, String>;

#[derive(Clone)]
pub(in crate::format) struct Value {
    pub expr: Expr,
    /// Whether GreatSPN takes it for an integer.
    pub is_whole: bool,
}

impl Value {
    pub fn whole(expr: impl Into<Expr>) -> Self {
        Self {
            expr: expr.into(),
            is_whole: true,
        }
    }

    pub fn real(expr: impl Into<Expr>) -> Self {
        Self {
            expr: expr.into(),
            is_whole: false,
        }
    }
}

/// What the names in a file mean.
pub(in crate::format) trait Names {
    fn place(&self, name: &str) -> Option<PlaceId>;

    fn value(&self, _name: &str) -> Option<Value> {
        None
    }

    fn transition(&self, _name: &str) -> Option<TransitionId> {
        None
    }

    fn capacity(&self, _place: PlaceId) -> Option<u32> {
        None
    }
}

/// What an expression stands for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::format) enum Context {
    /// An integer or a condition of GreatSPN, in which a quotient of integers is cut to an integer.
    Whole,
    Real,
    /// A performance index of GreatSPN.
    Measure,
}

/// Reads the expression that is the `what` of an element.
pub(in crate::format) fn read(
    element: Element<'_>,
    what: &str,
    text: &str,
    names: &dyn Names,
    context: Context,
) -> Result<Expr> {
    parse(text, names, context).map_err(|problem| {
        let shown: String = text.trim().chars().take(LONGEST_QUOTE).collect();
        element.error(format!(
            "cannot read the {what} `{shown}` of {}: {problem}",
            element.title()
        ))
    })
}

pub(in crate::format) fn parse(text: &str, names: &dyn Names, context: Context) -> Parsed<Expr> {
    let mut parser = Parser {
        rest: text,
        names,
        context,
        depth: 0,
    };
    let value = parser.implication()?;
    if parser.rest.trim().is_empty() {
        Ok(value.expr)
    } else {
        Err(parser.unexpected())
    }
}

/// The words of an expression that could be names.
pub(in crate::format) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_in_word(c))
        .filter(|word| !word.is_empty())
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

struct Parser<'a> {
    rest: &'a str,
    names: &'a dyn Names,
    context: Context,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, symbol: &str) -> bool {
        let Some(rest) = self.rest.trim_start().strip_prefix(symbol) else {
            return false;
        };
        self.rest = rest;
        true
    }

    fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(format!("{}, where `{symbol}` should be", self.unexpected()))
        }
    }

    fn unexpected(&self) -> String {
        let mut rest = self.rest.trim_start().chars();
        match (rest.next(), rest.next()) {
            (None, _) => "it ends too early".into(),
            (Some(','), Some('0'..='9')) => "it has a decimal comma; write a point".into(),
            (Some(c), _) => format!("it has {c:?}"),
        }
    }

    fn take(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        let text = self.rest.trim_start();
        let (taken, rest) = text.split_at(text.find(|c| !is_part(c)).unwrap_or(text.len()));
        self.rest = rest;
        taken
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= DEEPEST {
            return Err(format!("it is nested more than {DEEPEST} deep"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn implication(&mut self) -> Parsed<Value> {
        let mut left = self.operation(0)?;
        loop {
            if self.eat("->") {
                left = Value::whole((!left.expr).or(self.operation(0)?.expr));
            } else if self.eat("<->") {
                left = Value::whole((!left.expr).equals(!self.operation(0)?.expr));
            } else {
                return Ok(left);
            }
        }
    }

    fn operation(&mut self, precedence: usize) -> Parsed<Value> {
        let Some(operators) = OPERATORS.get(precedence) else {
            return self.nested(Self::factor);
        };
        let mut left = self.operation(precedence + 1)?;
        // An arrow begins like an operator, and is none.
        while !["->", "<->"]
            .iter()
            .any(|arrow| self.rest.trim_start().starts_with(arrow))
            && let Some(&(_, op)) = operators.iter().find(|(symbol, _)| self.eat(symbol))
        {
            let right = self.operation(precedence + 1)?;
            left = bounded(self.combine(left, op, right))?;
            left.is_whole |= precedence <= COMPARISON;
        }
        Ok(left)
    }

    fn combine(&self, a: Value, op: Binary, b: Value) -> Value {
        let is_whole = a.is_whole && b.is_whole;
        let expr = a.expr.binary(op, b.expr);
        match op {
            Binary::Divide | Binary::Pow if is_whole && self.context == Context::Whole => {
                // Cut towards zero.
                Value::whole(
                    expr.clone()
                        .less_than(0)
                        .if_else(expr.clone().ceil(), expr.floor()),
                )
            }
            Binary::Divide | Binary::Pow => Value::real(expr),
            _ => Value { expr, is_whole },
        }
    }

    fn factor(&mut self) -> Parsed<Value> {
        if self.eat("-") {
            return self.nested(Self::factor).map(|value| Value {
                expr: -value.expr,
                ..value
            });
        } else if self.eat("!") {
            return Ok(Value::whole(!self.operation(COMPARISON)?.expr));
        } else if self.eat("(") {
            let value = self.implication()?;
            self.expect(")")?;
            return Ok(value);
        } else if self.eat("#") {
            return Ok(Value::whole(self.place()?.tokens()));
        } else if self
            .rest
            .trim_start()
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            let number = self.number()?;
            // In a performance index, a factor needs no `*`.
            let is_factor = ["P{", "E{", "X{"]
                .iter()
                .any(|index| self.rest.trim_start().starts_with(index));
            return if is_factor {
                self.nested(Self::factor)
                    .map(|index| Value::real(number.expr * index.expr))
            } else {
                Ok(number)
            };
        }
        match self.take(is_in_word) {
            "" => Err(self.unexpected()),
            index @ ("P" | "E" | "X") if self.context == Context::Measure && self.eat("{") => {
                self.index(index)
            }
            "True" => Ok(Value::whole(1)),
            "False" => Ok(Value::whole(0)),
            "Infinite" => Ok(Value::whole(f64::INFINITY)),
            "when" => self.cases(),
            "cap" if self.rest.starts_with('(') => {
                let capacity = self.place().map(|place| self.names.capacity(place))?;
                capacity
                    .map(Value::whole)
                    .ok_or_else(|| "places have no capacity here".into())
            }
            function if self.eat("[") => self.call(function, "]"),
            function if self.eat("(") => self.call(function, ")"),
            name => self
                .names
                .value(name)
                .ok_or_else(|| format!("the name `{name}` is unknown")),
        }
    }

    fn number(&mut self) -> Parsed<Value> {
        let start = self.rest.trim_start();
        self.take(|c| c.is_ascii_digit() || c == '.');
        let exponent = self
            .rest
            .strip_prefix(['e', 'E'])
            .map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
        if let Some(digits) =
            exponent.filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit()))
        {
            self.rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        }
        let text = &start[..start.len() - self.rest.len()];
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Value {
                expr: value.into(),
                is_whole: text.bytes().all(|byte| byte.is_ascii_digit()),
            }),
            _ => Err(format!("`{text}` is not a finite number")),
        }
    }

    /// A name or, as PIPE has it, a name in brackets that a colour may follow.
    fn place(&mut self) -> Parsed<PlaceId> {
        let name = if self.eat("(") {
            let inside = self.take(|c| c != ')');
            self.expect(")")?;
            inside.split([',', '@']).next().unwrap_or(inside).trim()
        } else {
            self.take(is_in_word)
        };
        self.names
            .place(name)
            .ok_or_else(|| format!("the place `{name}` is unknown"))
    }

    fn index(&mut self, kind: &str) -> Parsed<Value> {
        let expr = if kind == "X" {
            let name = self.take(is_in_word);
            self.names
                .transition(name)
                .ok_or_else(|| format!("the transition `{name}` is unknown"))?
                .rate()
        } else if self
            .rest
            .split('}')
            .next()
            .is_some_and(|inside| inside.contains('/'))
        {
            return Err("it may be a conditional mean".into());
        } else {
            self.implication()?.expr
        };
        self.expect("}")?;
        Ok(Value::real(expr))
    }

    /// `when CONDITION: VALUE; … ever VALUE;`
    fn cases(&mut self) -> Parsed<Value> {
        let condition = self.implication()?;
        self.expect(":")?;
        let then = self.implication()?;
        self.expect(";")?;
        let otherwise = if self.eat("when") {
            self.nested(Self::cases)?
        } else {
            self.expect("ever")?;
            let last = self.implication()?;
            self.eat(";");
            last
        };
        Ok(Value {
            is_whole: then.is_whole && otherwise.is_whole,
            expr: condition.expr.if_else(then.expr, otherwise.expr),
        })
    }

    fn call(&mut self, function: &str, bracket: &str) -> Parsed<Value> {
        const KNOWN: [&str; 13] = [
            "abs", "ceil", "floor", "round", "exp", "log", "sqrt", "min", "max", "pow", "fract",
            "mod", "if",
        ];
        let name = function.to_lowercase();
        if !KNOWN.contains(&name.as_str()) {
            return Err(format!("stochnet has no function `{function}`"));
        }
        let mut arguments = vec![self.implication()?];
        while self.eat(",") {
            arguments.push(self.implication()?);
        }
        self.expect(bracket)?;
        let count = arguments.len();
        // The last two arguments decide the type, which leaves out the condition of `if`.
        let is_whole = arguments.iter().rev().take(2).all(|value| value.is_whole);
        let mut arguments = arguments.into_iter();
        bounded(
            match (
                name.as_str(),
                arguments.next(),
                arguments.next(),
                arguments.next(),
            ) {
                ("abs", Some(a), None, _) => Value {
                    expr: a.expr.abs(),
                    is_whole,
                },
                ("ceil", Some(a), None, _) => Value::whole(a.expr.ceil()),
                ("floor", Some(a), None, _) => Value::whole(a.expr.floor()),
                ("round", Some(a), None, _) => Value::whole((a.expr + 0.5).floor()),
                ("exp", Some(a), None, _) => Value::real(a.expr.exp()),
                ("log", Some(a), None, _) => Value::real(a.expr.ln()),
                ("sqrt", Some(a), None, _) => Value::real(a.expr.pow(0.5)),
                ("min", Some(a), Some(b), None) => self.combine(a, Binary::Min, b),
                ("max", Some(a), Some(b), None) => self.combine(a, Binary::Max, b),
                ("pow", Some(a), Some(b), None) => self.combine(a, Binary::Pow, b),
                ("fract", Some(a), Some(b), None) => self.combine(a, Binary::Divide, b),
                // The remainder has the sign of the dividend.
                ("mod", Some(Value { expr: a, .. }), Some(b), None) => Value {
                    expr: a.clone().less_than(0).if_else(-1, 1) * (a.abs() % b.expr),
                    is_whole,
                },
                ("if", Some(condition), Some(a), Some(b)) if count == 3 => Value {
                    expr: condition.expr.if_else(a.expr, b.expr),
                    is_whole,
                },
                _ => return Err(format!("`{function}` does not take {count} arguments")),
            },
        )
    }
}

fn bounded(value: Value) -> Parsed<Value> {
    if value.expr.len() <= LONGEST {
        Ok(value)
    } else {
        Err(format!(
            "it has more than the limit of {LONGEST} operations"
        ))
    }
}

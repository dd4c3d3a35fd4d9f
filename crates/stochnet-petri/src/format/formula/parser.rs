//! Operators, numbers and names, by recursive descent.

use super::names::{Dialect, Names};
use super::value::{Kind, Parsed, Value};
use crate::error::Result;
use crate::expr::{Binary, Expr};
use crate::format::source::{Budget, Spot};

/// A message quotes at most this much of an expression.
const LONGEST_QUOTE: usize = 80;
/// The parser recurses, so nesting is limited to what any stack can take.
pub(super) const DEEPEST: usize = 100;

/// From the loosest to the tightest. Of two symbols that start alike, the longer comes first.
const OPERATORS: [&[(&str, Binary)]; 5] = [
    &[("||", Binary::Or), ("OR", Binary::Or), ("o", Binary::Or)],
    &[
        ("&&", Binary::And),
        ("&", Binary::And),
        ("AND", Binary::And),
    ],
    &[
        ("==", Binary::Equal),
        ("=", Binary::Equal),
        ("!=", Binary::NotEqual),
        ("/=", Binary::NotEqual),
        ("<=", Binary::LessOrEqual),
        (">=", Binary::GreaterOrEqual),
        ("<", Binary::Less),
        (">", Binary::Greater),
    ],
    &[("+", Binary::Add), ("-", Binary::Subtract)],
    &[("*", Binary::Multiply), ("/", Binary::Divide)],
];
/// Positions in `OPERATORS`.
const COMPARISON: usize = 2;
pub(super) const SUMS: usize = 3;
const PRODUCTS: usize = 4;

/// What an expression stands for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::format) enum Context {
    /// A count or a condition.
    Whole,
    Real,
    /// A performance index, with `P{…}`, `E{…}` and `X{…}`.
    Measure,
}

/// Reads the expression that is the `what` of something.
pub(in crate::format) fn read(
    spot: Spot<'_>,
    what: &str,
    text: &str,
    names: &Names,
    context: Context,
    budget: &Budget,
) -> Result<Expr> {
    let expr =
        parse(text, names, context).map_err(|problem| spot.error(quoting(what, text, &problem)))?;
    budget.spend(expr.len(), spot)?;
    Ok(expr)
}

pub(in crate::format) fn quoting(what: &str, text: &str, problem: &str) -> String {
    let shown: String = text.trim().chars().take(LONGEST_QUOTE).collect();
    format!("cannot read the {what} `{shown}`: {problem}")
}

pub(in crate::format) fn parse(text: &str, names: &Names, context: Context) -> Parsed<Expr> {
    let mut parser = Parser::new(text, names, context);
    let value = parser.implication()?;
    parser.eat(";");
    parser.finish()?;
    match context {
        Context::Whole => value.integer(),
        Context::Measure if value.kind == Kind::Mean => Ok(value.expr),
        _ => value.exact(),
    }
}

pub(super) fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

#[derive(Clone)]
pub(super) struct Parser<'a> {
    pub rest: &'a str,
    pub names: &'a Names,
    context: Context,
    depth: usize,
    /// The class in which to look for a colour first.
    pub expected_class: Option<usize>,
    /// The classes of the tuple that `@` stands for.
    pub filtered: &'a [usize],
    /// The operations in the bags so far.
    pub copied: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, names: &'a Names, context: Context) -> Self {
        Self {
            rest: text,
            names,
            context,
            depth: 0,
            expected_class: None,
            filtered: &[],
            copied: 0,
        }
    }

    pub fn finish(&self) -> Parsed<()> {
        if self.rest.trim().is_empty() {
            Ok(())
        } else {
            Err(self.unexpected())
        }
    }

    pub fn sees(&self, symbol: &str) -> bool {
        let is_whole_word =
            |rest: &str| !(symbol.ends_with(is_in_word) && rest.starts_with(is_in_word));
        self.rest
            .trim_start()
            .strip_prefix(symbol)
            .is_some_and(is_whole_word)
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let is_there = self.sees(symbol);
        if is_there {
            self.rest = &self.rest.trim_start()[symbol.len()..];
        }
        is_there
    }

    pub fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(format!("{}, where `{symbol}` should be", self.unexpected()))
        }
    }

    pub fn unexpected(&self) -> String {
        let mut rest = self.rest.trim_start().chars();
        match (rest.next(), rest.next()) {
            (None, _) => "it ends too early".into(),
            (Some(','), Some('0'..='9')) => "it has a decimal comma; write a point".into(),
            (Some(c), _) => format!("it has {c:?}"),
        }
    }

    pub fn take(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        let text = self.rest.trim_start();
        let (taken, rest) = text.split_at(text.find(|c| !is_part(c)).unwrap_or(text.len()));
        self.rest = rest;
        taken
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= DEEPEST {
            return Err(format!("it is nested more than {DEEPEST} deep"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub fn combine(&self, a: Value, op: Binary, b: Value) -> Parsed<Value> {
        a.combine(op, b, self.names.dialect == Dialect::GreatSpn)
    }

    pub fn implication(&mut self) -> Parsed<Value> {
        let mut left = self.operation(0)?;
        loop {
            let expr = if self.eat("->") {
                (!left.integer()?).or(self.operation(0)?.integer()?)
            } else if self.eat("<->") {
                (!left.integer()?).equals(!self.operation(0)?.integer()?)
            } else {
                return Ok(left);
            };
            left = Value::whole(expr).bounded()?;
        }
    }

    pub fn operation(&mut self, precedence: usize) -> Parsed<Value> {
        if precedence == OPERATORS.len() {
            return self.nested(Self::power);
        }
        let mut left = self.operation(precedence + 1)?;
        if precedence == COMPARISON
            && let Kind::Colour { class, .. } = left.kind
        {
            if self.sees("in") || self.sees("!in") {
                return self.membership(left, class);
            }
            self.expected_class = Some(class);
        }
        while let Some(op) = self.operator(precedence) {
            let right = self.operation(precedence + 1)?;
            left = self.combine(left, op, right)?;
        }
        Ok(left)
    }

    fn operator(&mut self, precedence: usize) -> Option<Binary> {
        // These begin like a tighter operator.
        if self.sees("->") || self.sees("<->") || (precedence == PRODUCTS && self.sees("/=")) {
            return None;
        }
        if let Some(&(_, op)) = OPERATORS[precedence]
            .iter()
            .find(|(symbol, _)| self.eat(symbol))
        {
            return Some(op);
        }
        (precedence == PRODUCTS && self.sees_factor()).then_some(Binary::Multiply)
    }

    /// Whether a factor follows that needs no `*`.
    fn sees_factor(&self) -> bool {
        match self.names.dialect {
            Dialect::Definitions => {
                let begins = |c: char| is_in_word(c) || "#(.".contains(c);
                self.rest.trim_start().starts_with(begins)
                    && !["o", "when", "ever"].iter().any(|word| self.sees(word))
            }
            _ => ["P{", "E{", "X{"].iter().any(|index| self.sees(index)),
        }
    }

    fn power(&mut self) -> Parsed<Value> {
        let base = self.factor()?;
        if !self.eat("^") {
            return Ok(base);
        }
        let exponent = self.nested(Self::power)?;
        self.combine(base, Binary::Pow, exponent)
    }

    fn factor(&mut self) -> Parsed<Value> {
        if self.eat("-") {
            let value = self.nested(Self::power)?;
            return match value.kind {
                Kind::Mean => Ok(Value::new(-value.expr, Kind::Mean)),
                _ => Value::apply([value], |[a]| -a),
            };
        } else if self.eat("!") || self.eat("~") || self.eat("NOT") {
            return Ok(Value::whole(!self.operation(COMPARISON)?.integer()?));
        } else if self.eat("(") {
            let value = self.implication()?;
            self.expect(")")?;
            return Ok(value);
        } else if self.eat("#") {
            let name = self.place_name()?;
            return self
                .names
                .tokens
                .get(name)
                .map(Value::whole)
                .ok_or_else(|| unknown("place", name));
        } else if let Some(colour) = self.colour()? {
            return Ok(colour);
        } else if self
            .rest
            .trim_start()
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            return self.number();
        }
        match self.take(is_in_word) {
            "" => Err(self.unexpected()),
            index @ ("P" | "E" | "X" | "p" | "e")
                if self.context == Context::Measure && self.eat("{") =>
            {
                self.index(index)
            }
            "when" => self.cases("when", "ever"),
            "IF" if !self.names.values.contains_key("IF") => self.cases("IF", "ELSE"),
            "ever" => self.implication(),
            name => self.named(name),
        }
    }

    fn named(&mut self, name: &str) -> Parsed<Value> {
        if let Some(value) = self.call(name)? {
            return Ok(value);
        }
        match (self.names.value(name), name) {
            (Some(value), _) => Ok(value),
            (_, "True" | "true") => Ok(Value::whole(1)),
            (_, "False" | "false") => Ok(Value::whole(0)),
            (_, "Infinite") => Ok(Value::whole(f64::INFINITY)),
            _ if self.sees("(") || self.sees("[") => {
                Err(format!("stochnet has no function `{name}`"))
            }
            _ => Err(unknown("name", name)),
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
            Ok(value) if text.bytes().all(|byte| byte.is_ascii_digit()) && value.is_finite() => {
                Ok(Value::whole(value))
            }
            Ok(value) if value.is_finite() => Ok(Value::real(value)),
            _ => Err(format!("`{text}` is not a finite number")),
        }
    }

    /// A name or, as PIPE has it, a name in brackets that a colour may follow.
    pub fn place_name(&mut self) -> Parsed<&'a str> {
        if !self.eat("(") {
            return Ok(self.take(is_in_word));
        }
        let inside = self.take(|c| c != ')');
        self.expect(")")?;
        Ok(inside.split([',', '@']).next().unwrap_or(inside).trim())
    }

    fn index(&mut self, kind: &str) -> Parsed<Value> {
        let inside = self.rest.split('}').next().unwrap_or("");
        let condition_sign = if self.names.dialect == Dialect::GreatSpn {
            "/"
        } else {
            "|"
        };
        if inside.replace("||", "").contains(condition_sign) {
            return Err("it may be a conditional mean".into());
        }
        let expr = if kind == "X" {
            let name = self.take(is_in_word);
            self.names
                .rates
                .get(name)
                .ok_or_else(|| unknown("transition", name))?
                .clone()
        } else {
            self.implication()?.exact()?
        };
        self.expect("}")?;
        Ok(Value::new(expr, Kind::Mean))
    }

    /// `when CONDITION: VALUE; … ever VALUE;`, or the same with other words.
    fn cases(&mut self, when: &str, ever: &str) -> Parsed<Value> {
        let condition = Value::whole(self.implication()?.integer()?);
        self.expect(":")?;
        let then = self.implication()?;
        self.eat(";");
        let otherwise = if self.eat(when) {
            self.nested(|parser| parser.cases(when, ever))?
        } else {
            self.expect(ever)?;
            let last = self.implication()?;
            self.eat(";");
            last
        };
        Value::apply([condition, then, otherwise], |[condition, a, b]| {
            condition.if_else(a, b)
        })
    }
}

pub(super) fn unknown(kind: &str, name: &str) -> String {
    format!("the {kind} `{name}` is unknown")
}

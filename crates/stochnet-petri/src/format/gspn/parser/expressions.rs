//! Names and expressions.

use super::{Mode, Parser, prism};
use crate::error::{Result, suggestion};
use crate::expr::{Binary, Unary};
use crate::format::gspn::lexer::Token;
use crate::format::gspn::syntax::{
    COMPARISON, FUNCTIONS_OF_ONE, Loop, Name, PRECEDENCE, Term, TermKind,
};

const FUNCTIONS: [&str; 13] = [
    "min", "max", "floor", "ceil", "abs", "pow", "exp", "ln", "log10", "sqrt", "if", "sum", "rate",
];
/// What people call the function that they look for in place of `R=? [ S ]`.
const MEANS: [&str; 8] = [
    "mean",
    "avg",
    "average",
    "expected",
    "E",
    "P",
    "prob",
    "probability",
];

impl Parser<'_> {
    pub(in crate::format::gspn) fn lone_expression(mut self) -> Result<Term> {
        let term = self.expression()?;
        if self.token == Token::End {
            Ok(term)
        } else {
            Err(self.expected("an operator or the end"))
        }
    }

    pub(super) fn loop_header(&mut self) -> Result<Box<Loop>> {
        let variable = self.stem()?;
        self.expect("in")?;
        let start = self.expression()?;
        self.expect("..")?;
        Ok(Box::new(Loop {
            variable,
            start,
            end: self.expression()?,
        }))
    }

    pub(super) fn stem(&mut self) -> Result<String> {
        let stem = match &self.token {
            Token::Word(word) => (*word).to_owned(),
            Token::Quoted(text) => text.clone(),
            _ => return Err(self.expected("a name")),
        };
        self.advance()?;
        Ok(stem)
    }

    pub(super) fn name(&mut self) -> Result<Name> {
        let start = self.span.start;
        let stem = self.stem()?;
        let mut indices = Vec::new();
        while self.mode != Mode::Bound && self.accept("[")? {
            indices.push(self.expression()?);
            self.expect("]")?;
        }
        Ok(Name {
            stem,
            indices,
            span: start..self.taken,
        })
    }

    pub(super) fn expression(&mut self) -> Result<Term> {
        self.nested(|parser| match parser.mode {
            Mode::Model | Mode::Bound => parser.chain(0),
            Mode::Property | Mode::Time => parser.in_mode(Mode::Property, Self::choice),
        })
    }

    pub(super) fn chain(&mut self, precedence: usize) -> Result<Term> {
        let Some(operators) = PRECEDENCE.get(precedence) else {
            return self.power();
        };
        if let Some(negation) = self.loose_negation(precedence)? {
            return Ok(negation);
        }
        let first = self.chain(precedence + 1)?;
        let mut rest = Vec::new();
        while let Some(op) = self.operator_among(operators) {
            // PRISM reads `!a = b` as `!(a = b)`, and a model as `(!a) == b`.
            if precedence == COMPARISON
                && self.mode != Mode::Model
                && matches!(first.kind, TermKind::Unary(Unary::Not, _))
            {
                return Err(self.source.error(
                    first.span,
                    "this `!` could mean two things; write `!(a == b)` or `(!a) == b`",
                ));
            }
            // `a < b < c` would compare a truth value with `c`, which nobody means.
            if precedence == COMPARISON && !rest.is_empty() {
                return Err(self.source.error(
                    self.span.clone(),
                    "comparisons do not chain; join them with `&&`",
                ));
            }
            self.advance()?;
            rest.push((op, self.chain(precedence + 1)?));
        }
        let span = first.span.start..self.taken;
        Ok(if rest.is_empty() {
            first
        } else {
            Term {
                kind: TermKind::Chain(Box::new(first), rest),
                span,
            }
        })
    }

    /// The operator at the token. In a property, `=` is `==` too.
    fn operator_among(&self, operators: &[(&str, Binary)]) -> Option<Binary> {
        let found = match self.token {
            Token::Symbol("=") if self.mode != Mode::Model => "==",
            Token::Symbol(symbol) => symbol,
            _ => return None,
        };
        operators
            .iter()
            .find(|(symbol, _)| *symbol == found)
            .map(|&(_, op)| op)
    }

    pub(super) fn factor(&mut self) -> Result<Term> {
        if self.mode == Mode::Property
            && let Some(query) = self.query()?
        {
            return Ok(query);
        }
        let start = self.span.start;
        let kind = match self.token {
            Token::Number(value) => {
                self.advance()?;
                TermKind::Number(value)
            }
            Token::Symbol(symbol @ ("-" | "!")) => {
                self.advance()?;
                let op = if symbol == "-" {
                    Unary::Negate
                } else {
                    Unary::Not
                };
                TermKind::Unary(op, Box::new(self.nested(Self::factor)?))
            }
            Token::Symbol("#") => {
                self.advance()?;
                TermKind::Tokens(self.name()?)
            }
            Token::Symbol("(") => {
                self.advance()?;
                let inner = self.expression()?;
                self.expect(")")?;
                // A chain of one, so that a bag does not take the brackets apart.
                TermKind::Chain(Box::new(inner), Vec::new())
            }
            Token::Word(_) | Token::Quoted(_) => {
                let name = self.name()?;
                let may_be_call = name.indices.is_empty()
                    && (self.mode != Mode::Time || FUNCTIONS.contains(&name.stem.as_str()));
                if may_be_call && self.accept("(")? {
                    self.call(name)?
                } else {
                    TermKind::Value(name)
                }
            }
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        Ok(Term {
            kind,
            span: start..self.taken,
        })
    }

    /// What follows the opening bracket of a function.
    fn call(&mut self, mut function: Name) -> Result<TermKind> {
        if self.is_prism && function.stem == "func" {
            function = self.name()?;
            self.expect(",")?;
        }
        let kind = match function.stem.as_str() {
            "rate" => TermKind::Rate(self.name()?),
            name if MEANS.contains(&name) => TermKind::Mean(Box::new(self.expression()?)),
            "sum" => {
                let header = self.loop_header()?;
                self.expect(",")?;
                TermKind::Sum(header, Box::new(self.expression()?))
            }
            name => {
                let mut arguments = vec![self.expression()?];
                while self.accept(",")? {
                    arguments.push(self.expression()?);
                }
                match self.is_prism.then(|| prism::function(name, &mut arguments)) {
                    Some(Some(kind)) => kind,
                    _ => apply(name, arguments)
                        .map_err(|message| self.source.error(function.span, message))?,
                }
            }
        };
        self.expect(")")?;
        Ok(kind)
    }
}

fn apply(function: &str, mut arguments: Vec<Term>) -> std::result::Result<TermKind, String> {
    let count = arguments.len();
    let takes = |wanted: &str| format!("`{function}` takes {wanted}, not {count}");
    if let Some((_, op)) = FUNCTIONS_OF_ONE
        .into_iter()
        .find(|&(name, _)| name == function)
    {
        return if count == 1 {
            Ok(TermKind::Unary(op, Box::new(arguments.remove(0))))
        } else {
            Err(takes("one argument"))
        };
    }
    let op = match (function, count) {
        ("if", _) => {
            return arguments
                .try_into()
                .map(TermKind::If)
                .map_err(|_| takes("three arguments"));
        }
        ("pow", 2) => Binary::Pow,
        ("pow", _) => return Err(takes("two arguments")),
        ("min" | "max", 1) => return Err(takes("two arguments or more")),
        ("min", _) => Binary::Min,
        ("max", _) => Binary::Max,
        _ => {
            return Err(format!(
                "there is no function `{function}`{}",
                suggestion(function, FUNCTIONS.into_iter())
            ));
        }
    };
    let first = Box::new(arguments.remove(0));
    Ok(TermKind::Chain(
        first,
        arguments
            .into_iter()
            .map(|argument| (op, argument))
            .collect(),
    ))
}

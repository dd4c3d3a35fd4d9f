//! A recursive-descent parser with one token of look-ahead.

use super::lexer::{self, Token};
use super::syntax::{Bag, Clauses, Loop, Name, Statement, Term, TermKind};
use crate::error::{Error, Result, suggestion};
use crate::expr::{Binary, Unary};
use crate::format::source::{Source, Span};

/// The parser and the evaluator recurse, so nesting is limited to what any stack can take.
const DEEPEST: usize = 64;
const STATEMENTS: [&str; 7] = [
    "param",
    "let",
    "place",
    "timed",
    "immediate",
    "measure",
    "for",
];
/// These end a bag, so a place of such a name needs quotes.
pub(super) const CLAUSES: [&str; 6] = ["rate", "weight", "priority", "servers", "when", "unless"];
const FUNCTIONS: [&str; 11] = [
    "min", "max", "floor", "ceil", "abs", "pow", "exp", "ln", "if", "sum", "rate",
];
pub(super) const FUNCTIONS_OF_ONE: [(&str, Unary); 5] = [
    ("floor", Unary::Floor),
    ("ceil", Unary::Ceil),
    ("abs", Unary::Abs),
    ("exp", Unary::Exp),
    ("ln", Unary::Ln),
];

/// The binary operators from the loosest to the tightest.
pub(super) const PRECEDENCE: [&[(&str, Binary)]; 5] = [
    &[("||", Binary::Or)],
    &[("&&", Binary::And)],
    &[
        ("==", Binary::Equal),
        ("!=", Binary::NotEqual),
        ("<", Binary::Less),
        ("<=", Binary::LessOrEqual),
        (">", Binary::Greater),
        (">=", Binary::GreaterOrEqual),
    ],
    &[("+", Binary::Add), ("-", Binary::Subtract)],
    &[
        ("*", Binary::Multiply),
        ("/", Binary::Divide),
        ("%", Binary::Remainder),
    ],
];
/// Positions in `PRECEDENCE`.
pub(super) const COMPARISON: usize = 2;
pub(super) const PRODUCTS: usize = 4;
/// A message quotes at most this much of a token.
const LONGEST_QUOTE: usize = 40;

pub(super) struct Parser<'a> {
    source: &'a Source,
    token: Token<'a>,
    span: Span,
    /// Where the last token that was taken ends.
    taken: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source) -> Result<Self> {
        let (token, span) = lexer::next(source, 0)?;
        Ok(Self {
            source,
            token,
            span,
            taken: 0,
            depth: 0,
        })
    }

    pub fn model(mut self) -> Result<Vec<Statement>> {
        if self.token == Token::End {
            return Err(self.source.error(0..0, "the model is empty"));
        }
        self.statements(&Token::End)
    }

    pub fn lone_expression(mut self) -> Result<Term> {
        let term = self.expression()?;
        if self.token == Token::End {
            Ok(term)
        } else {
            Err(self.expected("an operator or the end"))
        }
    }

    fn advance(&mut self) -> Result<()> {
        self.taken = self.span.end;
        (self.token, self.span) = lexer::next(self.source, self.taken)?;
        Ok(())
    }

    fn accept(&mut self, text: &str) -> Result<bool> {
        let found =
            matches!(self.token, Token::Symbol(found) | Token::Word(found) if found == text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.accept(text)? {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    fn expected(&self, what: &str) -> Error {
        let (before, after) = self.source.text.split_at(self.span.start);
        let digit = |c: char| c.is_ascii_digit();
        if before.ends_with(digit)
            && after
                .strip_prefix(',')
                .is_some_and(|after| after.starts_with(digit))
        {
            return self.source.error(
                self.span.clone(),
                "a number takes a decimal point, and no commas",
            );
        }
        match self.token {
            Token::End => self.source.error(
                self.span.clone(),
                format!("expected {what}, but the text ends here"),
            ),
            // A missing semicolon belongs at the end of its line, not at the start of the next.
            Token::Word(word)
                if STATEMENTS.contains(&word) && before[self.taken..].contains('\n') =>
            {
                self.source.error(
                    self.taken..self.taken,
                    format!("expected {what} before the next statement"),
                )
            }
            _ => {
                let found: String = self.source.text[self.span.clone()]
                    .chars()
                    .take(LONGEST_QUOTE)
                    .collect();
                self.source.error(
                    self.span.clone(),
                    format!("expected {what}, found `{}`", found.escape_debug()),
                )
            }
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == DEEPEST {
            return Err(self.source.error(
                self.span.clone(),
                format!("this is nested more than {DEEPEST} deep"),
            ));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn statements(&mut self, end: &Token<'_>) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        while self.token != *end {
            let keyword = match self.token {
                Token::Word(word) if STATEMENTS.contains(&word) => word,
                Token::Word(word) => {
                    let message = format!(
                        "`{word}` does not begin a statement{}",
                        suggestion(word, STATEMENTS.into_iter())
                    );
                    return Err(self.source.error(self.span.clone(), message));
                }
                Token::End => return Err(self.expected("`}`")),
                _ => {
                    return Err(self.expected(
                        "`param`, `let`, `place`, `timed`, `immediate`, `measure` or `for`",
                    ));
                }
            };
            self.advance()?;
            match keyword {
                "param" => statements.push(self.definition(Statement::Param)?),
                "let" => statements.push(self.definition(Statement::Let)?),
                "measure" => statements.push(self.definition(Statement::Measure)?),
                "place" => self.places(&mut statements)?,
                "for" => {
                    let header = self.loop_header()?;
                    self.expect("{")?;
                    let body = self.nested(|parser| parser.statements(&Token::Symbol("}")))?;
                    self.advance()?;
                    statements.push(Statement::For(header, body));
                }
                _ => statements.push(self.transition(keyword == "timed")?),
            }
        }
        Ok(statements)
    }

    fn definition(&mut self, statement: fn(Name, Term) -> Statement) -> Result<Statement> {
        let name = self.name()?;
        self.expect("=")?;
        let term = self.expression()?;
        self.expect(";")?;
        Ok(statement(name, term))
    }

    fn places(&mut self, statements: &mut Vec<Statement>) -> Result<()> {
        loop {
            if let Some(word) = self.clause_keyword() {
                let message = format!(
                    "`{word}` is a keyword; to name a place so, write \"{word}\" in quotes"
                );
                return Err(self.source.error(self.span.clone(), message));
            }
            let name = self.name()?;
            let tokens = if self.accept("=")? {
                Some(self.expression()?)
            } else {
                None
            };
            statements.push(Statement::Place(name, tokens));
            if !self.accept(",")? {
                return self.expect(";");
            }
        }
    }

    fn clause_keyword(&self) -> Option<&'a str> {
        match self.token {
            Token::Word(word) if CLAUSES.contains(&word) => Some(word),
            _ => None,
        }
    }

    fn transition(&mut self, is_timed: bool) -> Result<Statement> {
        let name = self.name()?;
        self.expect(":")?;
        let inputs = self.bag()?;
        self.expect("->")?;
        let outputs = self.bag()?;
        let mut clauses = Box::<Clauses>::default();
        while let Some(keyword) = self.clause_keyword() {
            self.clause(keyword, is_timed, &mut clauses)?;
        }
        if !self.accept(";")? {
            return Err(
                self.expected("`;` or a clause (rate, weight, priority, servers, when, unless)")
            );
        }
        if is_timed && clauses.rate.is_none() {
            return Err(self
                .source
                .error(name.span, "a timed transition needs a `rate`"));
        }
        Ok(Statement::Transition {
            name,
            inputs,
            outputs,
            clauses,
        })
    }

    fn clause(&mut self, keyword: &str, is_timed: bool, clauses: &mut Clauses) -> Result<()> {
        let span = self.span.clone();
        self.advance()?;
        // Guards and inhibitors add up. The other clauses may be given once.
        let single = match keyword {
            "when" => {
                clauses.guards.push(self.expression()?);
                return Ok(());
            }
            "unless" => {
                clauses.inhibitors.extend(self.bag()?);
                return Ok(());
            }
            "rate" if !is_timed => {
                return Err(self
                    .source
                    .error(span, "an immediate transition has a `weight`, not a `rate`"));
            }
            "weight" if is_timed => {
                return Err(self
                    .source
                    .error(span, "a timed transition has a `rate`, not a `weight`"));
            }
            "rate" => &mut clauses.rate,
            "weight" => &mut clauses.weight,
            "priority" => &mut clauses.priority,
            _ => &mut clauses.servers,
        };
        let term = if keyword == "servers" && self.accept("inf")? {
            Term {
                kind: TermKind::Number(f64::INFINITY),
                span: span.clone(),
            }
        } else {
            self.expression()?
        };
        if single.replace(term).is_some() {
            return Err(self
                .source
                .error(span, format!("`{keyword}` is given twice")));
        }
        Ok(())
    }

    fn bag(&mut self) -> Result<Bag> {
        let mut bag = Bag::new();
        if matches!(self.token, Token::Symbol("->" | ";")) || self.clause_keyword().is_some() {
            return Ok(bag);
        }
        loop {
            if self.clause_keyword().is_some() {
                return Err(self.expected("a place"));
            }
            // A term is a product whose last factor is the place.
            let Term { kind, span } = self.chain(PRODUCTS)?;
            let misshapen = || {
                self.source.error(
                    span.clone(),
                    "expected a place, or a multiplicity times a place, as in `2 * p`",
                )
            };
            bag.push(match kind {
                TermKind::Value(place) => (place, None),
                TermKind::Chain(first, mut rest) => match rest.pop() {
                    Some((
                        Binary::Multiply,
                        Term {
                            kind: TermKind::Value(place),
                            ..
                        },
                    )) => (
                        place,
                        Some(Term {
                            kind: TermKind::Chain(first, rest),
                            span,
                        }),
                    ),
                    _ => return Err(misshapen()),
                },
                _ => return Err(misshapen()),
            });
            if !self.accept("+")? {
                return Ok(bag);
            }
        }
    }

    fn loop_header(&mut self) -> Result<Box<Loop>> {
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

    fn stem(&mut self) -> Result<String> {
        let stem = match &self.token {
            Token::Word(word) => (*word).to_owned(),
            Token::Quoted(text) => text.clone(),
            _ => return Err(self.expected("a name")),
        };
        self.advance()?;
        Ok(stem)
    }

    fn name(&mut self) -> Result<Name> {
        let start = self.span.start;
        let stem = self.stem()?;
        let mut indices = Vec::new();
        while self.accept("[")? {
            indices.push(self.expression()?);
            self.expect("]")?;
        }
        Ok(Name {
            stem,
            indices,
            span: start..self.taken,
        })
    }

    fn expression(&mut self) -> Result<Term> {
        self.nested(|parser| parser.chain(0))
    }

    fn chain(&mut self, precedence: usize) -> Result<Term> {
        let Some(operators) = PRECEDENCE.get(precedence) else {
            return self.factor();
        };
        let first = self.chain(precedence + 1)?;
        let mut rest = Vec::new();
        while let Some(&(_, op)) = operators
            .iter()
            .find(|(symbol, _)| self.token == Token::Symbol(symbol))
        {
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

    fn factor(&mut self) -> Result<Term> {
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
                if name.indices.is_empty() && self.accept("(")? {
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
    fn call(&mut self, function: Name) -> Result<TermKind> {
        let kind = match function.stem.as_str() {
            "rate" => TermKind::Rate(self.name()?),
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
                apply(name, arguments)
                    .map_err(|message| self.source.error(function.span, message))?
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

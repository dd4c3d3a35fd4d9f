//! The operators of properties. The notation is PRISM's, with the `T`, `LRA` and `quantile` of
//! Storm.
//!
//! None of their letters is reserved. Each is an operator only where what follows makes it one, so
//! a constant can be called `T`.

use super::{Mode, Parser};
use crate::error::{Error, Result, suggestion};
use crate::expr::{Binary, Unary};
use crate::format::gspn::lexer::Token;
use crate::format::gspn::syntax::{
    COMPARISON, FILTERS, Interval, PRECEDENCE, PathTerm, PeriodTerm, Query, SUMS, Term, TermKind,
};
use crate::property::Filter;

const LTL: &str = "LTL is not supported: each `F`, `G`, `X` and `U` needs a `P`, `E` or `A` of its \
    own, as in `P=? [ F P>=1 [ G a ] ]`";

/// What stands between an operator's letter and its square bracket.
struct Header {
    measure: Option<Term>,
    /// `None` for `=?`.
    bound: Option<(Binary, Term)>,
}

impl Parser<'_> {
    fn term(&self, start: usize, kind: TermKind) -> Term {
        Term {
            kind,
            span: start..self.taken,
        }
    }

    fn query_term(&self, start: usize, query: Query) -> Term {
        self.term(start, TermKind::Query(Box::new(query)))
    }

    fn joined(&self, left: Term, op: Binary, right: Term) -> Term {
        self.term(
            left.span.start,
            TermKind::Chain(Box::new(left), vec![(op, right)]),
        )
    }

    /// A whole expression of a property: `a ? b : c`, `a => b`, `a <=> b`, or anything tighter.
    pub(super) fn choice(&mut self) -> Result<Term> {
        let test = self.implication()?;
        if !self.accept("?")? {
            return Ok(test);
        }
        let then = self.expression()?;
        self.expect(":")?;
        let otherwise = self.expression()?;
        Ok(self.term(
            test.span.start,
            TermKind::If(Box::new([test, then, otherwise])),
        ))
    }

    fn implication(&mut self) -> Result<Term> {
        let not = |term: Term| Term {
            span: term.span.clone(),
            kind: TermKind::Unary(Unary::Not, Box::new(term)),
        };
        let mut left = self.chain(0)?;
        if self.accept("<=>")? {
            let right = self.chain(0)?;
            left = self.joined(not(left), Binary::Equal, not(right));
        }
        if self.accept("=>")? {
            let right = self.nested(Self::implication)?;
            left = self.joined(not(left), Binary::Or, right);
        }
        Ok(left)
    }

    /// The operator that begins at the token, if one does.
    pub(super) fn query(&mut self) -> Result<Option<Term>> {
        let Token::Word(word) = self.token else {
            return Ok(None);
        };
        let span = self.span.clone();
        let mut ahead = self.clone();
        ahead.advance()?;
        let term = match (word, &ahead.token) {
            ("E" | "A", Token::Symbol("[")) => ahead.quantified(span.start, word)?,
            ("filter", Token::Symbol("(")) => ahead.filter(span.start)?,
            ("quantile", Token::Symbol("(")) => ahead.quantile(span.start)?,
            ("multi", Token::Symbol("(")) => {
                return Err(self.source.error(
                    span,
                    "multi-objective properties are not supported, since a net has no \
                     choices to optimise",
                ));
            }
            ("Pmin" | "Pmax" | "Rmin" | "Rmax" | "Tmin" | "Tmax", Token::Symbol("=" | "{")) => {
                let message = format!(
                    "`{word}` is for Markov decision processes; a net has no choices, \
                     so write `{}`",
                    &word[..1]
                );
                return Err(self.source.error(span, message));
            }
            ("P" | "S" | "LRA" | "T" | "R", _) => match ahead.header(word)? {
                Some(header) => ahead.operator(span.start, word, header)?,
                None => return Ok(None),
            },
            ("F" | "G" | "X", _) => {
                self.stray_operator = Some(span);
                return Ok(None);
            }
            _ => return Ok(None),
        };
        *self = ahead;
        Ok(Some(term))
    }

    /// `None` if the letter before was a name after all.
    fn header(&mut self, letter: &str) -> Result<Option<Header>> {
        let mut measure = None;
        if letter == "R" && self.accept("{")? {
            measure = Some(self.expression()?);
            self.expect("}")?;
        }
        let is_operator = measure.is_some();
        if self.accept("=")? && self.accept("?")? {
            return Ok(Some(Header {
                measure,
                bound: None,
            }));
        }
        let relation = PRECEDENCE[COMPARISON].iter().find(|(symbol, _)| {
            symbol.starts_with(['<', '>']) && self.token == Token::Symbol(symbol)
        });
        if let Some(&(_, relation)) = relation {
            self.advance()?;
            if let Ok(bound) = self.in_mode(Mode::Bound, |parser| parser.chain(SUMS))
                && self.token == Token::Symbol("[")
            {
                return Ok(Some(Header {
                    measure,
                    bound: Some((relation, bound)),
                }));
            }
        }
        if is_operator {
            Err(self.expected("`=?` or a bound such as `<5`, and then `[`"))
        } else {
            Ok(None)
        }
    }

    fn operator(&mut self, start: usize, letter: &str, header: Header) -> Result<Term> {
        self.expect("[")?;
        let query = match letter {
            "P" => Query::Probability(self.path()?),
            "R" => {
                let first = || self.term(start, TermKind::Number(1.0));
                Query::Reward(header.measure.unwrap_or_else(first), self.period()?)
            }
            "T" => {
                self.expect("F")?;
                Query::Time(self.expression()?)
            }
            _ => Query::LongRun(self.expression()?),
        };
        let (over, filter) = self.braces()?;
        self.expect("]")?;
        let mut term = self.query_term(start, query);
        let is_condition = header.bound.is_some();
        if let Some((relation, bound)) = header.bound {
            term = self.joined(term, relation, bound);
        }
        if over.is_none() {
            return Ok(term);
        }
        let unnamed = if is_condition {
            Filter::ForAll
        } else {
            Filter::First
        };
        Ok(self.query_term(start, Query::Filter(filter.unwrap_or(unnamed), term, over)))
    }

    /// PRISM's older filters: `{b}`, and then perhaps `{min}`, `{max}` or both.
    fn braces(&mut self) -> Result<(Option<Term>, Option<Filter>)> {
        if !self.accept("{")? {
            return Ok((None, None));
        }
        let over = self.expression()?;
        self.expect("}")?;
        let mut filter = None;
        while self.accept("{")? {
            let named = match self.token {
                Token::Word("min") => Filter::Min,
                Token::Word("max") => Filter::Max,
                _ => return Err(self.expected("`min` or `max`")),
            };
            self.advance()?;
            self.expect("}")?;
            filter = Some(if filter.is_some_and(|other| other != named) {
                Filter::Range
            } else {
                named
            });
        }
        Ok((Some(over), filter))
    }

    fn quantified(&mut self, start: usize, letter: &str) -> Result<Term> {
        self.expect("[")?;
        let path = self.path()?;
        self.expect("]")?;
        if !matches!(
            path,
            PathTerm::Next(_)
                | PathTerm::Until(_, Interval::Any, _)
                | PathTerm::Always(Interval::Any, _)
        ) {
            return Err(self.source.error(
                start..self.taken,
                "CTL has no times; ask `P>0 [ … ]` or `P>=1 [ … ]` instead",
            ));
        }
        Ok(self.query_term(
            start,
            if letter == "E" {
                Query::Exists(path)
            } else {
                Query::All(path)
            },
        ))
    }

    fn path(&mut self) -> Result<PathTerm> {
        if self.accept("X")? {
            return Ok(PathTerm::Next(self.expression()?));
        }
        if self.accept("F")? {
            return Ok(PathTerm::Until(None, self.interval()?, self.expression()?));
        }
        if self.accept("G")? {
            return Ok(PathTerm::Always(self.interval()?, self.expression()?));
        }
        let through = self.expression()?;
        if self.is_prism && self.token == Token::Symbol("]") {
            return Err(self.source.error(through.span, LTL));
        } else if !self.accept("U")? {
            return Err(self.expected("`U` here, or `F`, `G` or `X` before the condition"));
        }
        Ok(PathTerm::Until(
            Some(through),
            self.interval()?,
            self.expression()?,
        ))
    }

    /// A single instant has no probability, so `<` is as good as `<=`.
    fn interval(&mut self) -> Result<Interval> {
        let bounded = match self.token {
            Token::Symbol("<=" | "<") => Interval::To,
            Token::Symbol(">=" | ">") => Interval::From,
            Token::Symbol("=") => Interval::At,
            Token::Symbol("[") => {
                self.advance()?;
                let from = self.expression()?;
                self.expect(",")?;
                let to = self.expression()?;
                self.expect("]")?;
                return Ok(Interval::Between(from, to));
            }
            Token::Symbol("{") => {
                return Err(self.source.error(
                    self.span.clone(),
                    "bounds on rewards are not supported in a path, only bounds on time",
                ));
            }
            _ => return Ok(Interval::Any),
        };
        self.advance()?;
        Ok(bounded(self.time()?))
    }

    fn time(&mut self) -> Result<Term> {
        self.in_mode(Mode::Time, |parser| parser.chain(SUMS))
    }

    fn period(&mut self) -> Result<PeriodTerm> {
        if self.accept("F")? {
            Ok(PeriodTerm::Until(self.expression()?))
        } else if self.accept("C")? {
            Ok(if self.accept("<=")? {
                PeriodTerm::UpTo(self.time()?)
            } else {
                PeriodTerm::Always
            })
        } else if self.accept("I")? {
            self.expect("=")?;
            Ok(PeriodTerm::At(self.time()?))
        } else if self.accept("S")? || self.accept("LRA")? {
            Ok(PeriodTerm::LongRun)
        } else {
            if self.is_prism {
                return Err(self.source.error(
                    self.span.clone(),
                    "rewards along LTL are not supported, only `F`, `C`, `I` and `S`",
                ));
            }
            Err(self.expected("`F`, `C`, `I` or `S`"))
        }
    }

    fn filter(&mut self, start: usize) -> Result<Term> {
        self.expect("(")?;
        let (Token::Word(name) | Token::Symbol(name)) = self.token else {
            return Err(self.expected("a filter such as `max`"));
        };
        let Some(&(_, filter)) = FILTERS.iter().find(|(known, _)| *known == name) else {
            let hint = suggestion(name, FILTERS.iter().map(|(known, _)| *known));
            return Err(self.source.error(
                self.span.clone(),
                format!("there is no filter `{name}`{hint}"),
            ));
        };
        self.advance()?;
        self.expect(",")?;
        let of = self.expression()?;
        let over = if self.accept(",")? {
            Some(self.expression()?)
        } else {
            None
        };
        self.expect(")")?;
        Ok(self.query_term(start, Query::Filter(filter, of, over)))
    }

    fn quantile(&mut self, start: usize) -> Result<Term> {
        self.expect("(")?;
        let mut variable = self.stem()?;
        if variable == "min" && self.token != Token::Symbol(",") {
            variable = self.stem()?;
        }
        self.expect(",")?;
        let inner = self.span.start;
        self.expect("P")?;
        let header = self.header("P")?;
        let mut path = None;
        if self.accept("[")? {
            path = Some(self.path()?);
            self.expect("]")?;
        }
        let is_variable =
            |time: &Term| matches!(&time.kind, TermKind::Value(name) if name.stem == variable);
        match (header.and_then(|header| header.bound), path) {
            (
                Some((Binary::GreaterOrEqual | Binary::Greater, probability)),
                Some(PathTerm::Until(through, Interval::To(time), goal)),
            ) if is_variable(&time) => {
                self.expect(")")?;
                Ok(self.query_term(
                    start,
                    Query::Quantile {
                        probability,
                        through,
                        goal,
                    },
                ))
            }
            _ => Err(self.source.error(
                inner..self.taken,
                format!(
                    "a quantile needs `P>=p [ F<={variable} a ]` or `P>=p [ a U<={variable} b ]`"
                ),
            )),
        }
    }

    /// What to say in place of a syntax error, if that comes of a temporal operator where none may
    /// stand.
    pub(super) fn refusal_of_ltl(&self) -> Option<Error> {
        let span = match self.token {
            _ if self.mode == Mode::Model => return None,
            Token::Word(letter @ ("W" | "R")) => {
                let name = if letter == "W" {
                    "weak until"
                } else {
                    "release"
                };
                let message = format!(
                    "{name} (`{letter}`) is not supported; write it as the complement of a `U`"
                );
                return Some(self.source.error(self.span.clone(), message));
            }
            Token::Word("U") => self.span.clone(),
            _ => self.stray_operator.clone()?,
        };
        Some(self.source.error(span, LTL))
    }
}

//! Turns terms into expressions: looks up names, unrolls sums and folds constants.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::syntax::{Loop, Name, Term, TermKind};
use crate::error::{Result, suggestion};
use crate::expr::Expr;
use crate::format::source::{Budget, Source, Span, lacks_value};
use crate::id::{PlaceId, TransitionId};
use crate::net::{Aliases, Scope};
use crate::property::formula::Formula;

/// Up to this, every whole number is an exact `f64`.
const LARGEST_INTEGER: f64 = 1e15;
/// The most rounds of one loop.
const LONGEST_LOOP: i64 = 5_000_000;

pub(super) struct Evaluator<'a> {
    pub source: &'a Source,
    pub scope: Cow<'a, Scope>,
    /// Loop variables and the definitions inside loops, innermost last.
    pub locals: Vec<(String, Expr)>,
    /// While this is set, places and transitions are still being declared, and any name passes for
    /// one.
    pub is_declaring: bool,
    /// The constant without a value that the latest error is about.
    pub lacking: Option<String>,
    budget: Budget,
}

impl<'a> Evaluator<'a> {
    pub fn new(source: &'a Source, scope: Cow<'a, Scope>) -> Self {
        Self {
            source,
            scope,
            locals: Vec::new(),
            is_declaring: false,
            lacking: None,
            budget: Budget::default(),
        }
    }

    pub fn spend(&mut self, steps: usize, span: &Span) -> Result<()> {
        self.budget.spend(steps, self.source.spot(span.clone()))
    }

    pub fn expr(&mut self, term: &Term) -> Result<Expr> {
        self.spend(1, &term.span)?;
        Ok(match &term.kind {
            TermKind::Number(value) => (*value).into(),
            TermKind::Value(name) => self.value(name)?,
            TermKind::Tokens(name) => match self.coloured(name, Scope::tokens)? {
                Some(tokens) => tokens,
                None => self.place(name)?.tokens(),
            },
            TermKind::Rate(name) => match self.coloured(name, Scope::rate)? {
                Some(rate) => rate,
                None => self.transition(name)?.rate(),
            },
            TermKind::Unary(op, operand) => self.expr(operand)?.unary(*op),
            TermKind::Chain(first, rest) => {
                let mut left = self.expr(first)?;
                for (op, right) in rest {
                    left = left.binary(*op, self.expr(right)?);
                }
                left
            }
            TermKind::If(terms) => {
                let [condition, then, otherwise] = &**terms;
                let condition = self.expr(condition)?;
                // A branch that is never taken may name what does not exist, such as `p[i - 1]` for
                // the first `i`.
                match condition
                    .as_constant()
                    .filter(|condition| !condition.is_nan())
                {
                    Some(0.0) => self.expr(otherwise)?,
                    Some(_) => self.expr(then)?,
                    None => condition.if_else(self.expr(then)?, self.expr(otherwise)?),
                }
            }
            TermKind::Mean(_) | TermKind::Query(_) => {
                return Err(self.source.error(
                    term.span.clone(),
                    "only a property can ask for a mean or a probability, and not in this place",
                ));
            }
            TermKind::Sum(header, body) => {
                let mut sum = Expr::from(0);
                for round in self.rounds(header)? {
                    self.locals
                        .push((header.variable.clone(), (round as f64).into()));
                    sum = sum + self.expr(body)?;
                    self.locals.pop();
                }
                sum
            }
        })
    }

    pub fn constant(&mut self, term: &Term, what: &str) -> Result<f64> {
        let value = self.expr(term)?.as_constant();
        value.ok_or_else(|| {
            self.source.error(
                term.span.clone(),
                format!("{what} must not depend on the marking"),
            )
        })
    }

    fn integer(&mut self, term: &Term, what: &str) -> Result<i64> {
        match self.constant(term, what)? {
            value if value.fract() == 0.0 && value.abs() < LARGEST_INTEGER => Ok(value as i64),
            value => Err(self.source.error(
                term.span.clone(),
                format!("{what} must be a whole number, not {value:?}"),
            )),
        }
    }

    pub fn rounds(&mut self, header: &Loop) -> Result<Range<i64>> {
        let rounds = self.integer(&header.start, "a loop bound")?
            ..self.integer(&header.end, "a loop bound")?;
        let count = rounds.end - rounds.start;
        let span = header.start.span.start..header.end.span.end;
        if count > LONGEST_LOOP {
            return Err(self.source.error(
                span,
                format!("a loop of {count} rounds is over the limit of {LONGEST_LOOP}"),
            ));
        }
        self.spend(count.max(0) as usize, &span)?;
        Ok(rounds)
    }

    /// The name with its indices worked out, such as `fork[3]`.
    pub fn spell(&mut self, name: &Name) -> Result<String> {
        // A name counts as the operations that would take as much memory.
        self.spend(4 + name.stem.len() / 8, &name.span)?;
        let mut text = name.stem.clone();
        for index in &name.indices {
            _ = write!(text, "[{}]", self.integer(index, "an index")?);
        }
        Ok(text)
    }

    pub fn lookup(&self, name: &str) -> Option<&Expr> {
        let local = self.locals.iter().rev().find(|(local, _)| local == name);
        local
            .map(|(_, expr)| expr)
            .or_else(|| self.scope.values.get(name))
    }

    /// Fails if a name is known, but needs a constant that has no value.
    fn refuse_open(&mut self, name: &str, span: &Span) -> Result<()> {
        let Some(constant) = self.scope.open.get(name) else {
            return Ok(());
        };
        let error = self.source.error(span.clone(), lacks_value(constant));
        self.lacking = Some(constant.clone());
        Err(error)
    }

    /// The label or the property that a name stands for. In quotes, those come before a name of the
    /// model, as in PRISM.
    pub fn label_or_property(&self, name: &Name, text: &str) -> Option<&Formula> {
        if !self.may_be_label(name, text) {
            return None;
        }
        let property = || {
            Some(match &self.scope.properties.get(text)?.0 {
                // In PRISM the name stands for the formula, which has a value in each state.
                Formula::Named(_, definition) if self.scope.is_prism => &**definition,
                result => result,
            })
        };
        self.scope.labels.get(text).or_else(property)
    }

    pub fn may_be_label(&self, name: &Name, text: &str) -> bool {
        self.source.text[name.span.start..].starts_with('"') || self.lookup(text).is_none()
    }

    pub fn value(&mut self, name: &Name) -> Result<Expr> {
        let text = self.spell(name)?;
        // In a net's own language, quotes may just spell a parameter that a property is named after.
        let is_label = self.scope.is_prism || self.scope.labels.contains_key(&text);
        let expr = match (self.label_or_property(name, &text), self.lookup(&text)) {
            (Some(Formula::Local { expr, .. }), _) | (None, Some(expr)) => expr.clone(),
            (Some(_), Some(expr)) if !is_label => expr.clone(),
            (Some(_), _) => {
                let message = format!("`{text}` is a property, and cannot stand in this place");
                return Err(self.source.error(name.span.clone(), message));
            }
            (None, None) => {
                self.refuse_open(&text, &name.span)?;
                let message = format!("unknown name `{text}`{}", self.hint_for(&text));
                return Err(self.source.error(name.span.clone(), message));
            }
        };
        self.spend(expr.len(), &name.span)?;
        Ok(expr)
    }

    /// The end of the message about an unknown name.
    fn hint_for(&self, unknown: &str) -> String {
        if self.scope.places.contains_key(unknown) {
            return format!("; for the tokens in that place write `#{unknown}`");
        }
        let known = self
            .scope
            .values
            .keys()
            .chain(self.locals.iter().map(|(local, _)| local))
            .chain(self.scope.labels.keys())
            .map(String::as_str)
            .chain(self.scope.properties.iter().map(|(name, _)| name));
        match suggestion(unknown, known) {
            hint if hint.is_empty() => "; a `param` or `let` must come before its use".into(),
            hint => hint,
        }
    }

    /// What `find` makes of a name, if the net has colours that it may be a sum over.
    fn coloured(
        &mut self,
        name: &Name,
        find: fn(&Scope, &str) -> Option<Expr>,
    ) -> Result<Option<Expr>> {
        let Aliases {
            places,
            transitions,
        } = &self.scope.coloured;
        if places.is_empty() && transitions.is_empty() {
            return Ok(None);
        }
        let text = self.spell(name)?;
        let sum = find(&self.scope, &text);
        self.spend(sum.as_ref().map_or(0, Expr::len), &name.span)?;
        Ok(sum)
    }

    pub fn place(&mut self, name: &Name) -> Result<PlaceId> {
        let text = self.spell(name)?;
        self.find(
            &self.scope.places,
            "place",
            &text,
            name,
            PlaceId::new(0, ""),
        )
    }

    fn transition(&mut self, name: &Name) -> Result<TransitionId> {
        let text = self.spell(name)?;
        self.find(
            &self.scope.transitions,
            "transition",
            &text,
            name,
            TransitionId::new(0, ""),
        )
    }

    fn find<T: Copy>(
        &self,
        known: &FxHashMap<String, T>,
        kind: &str,
        text: &str,
        name: &Name,
        any: T,
    ) -> Result<T> {
        match known.get(text) {
            Some(&id) => Ok(id),
            None if self.is_declaring => Ok(any),
            None => {
                let hint = suggestion(text, known.keys().map(String::as_str));
                Err(self
                    .source
                    .error(name.span.clone(), format!("unknown {kind} `{text}`{hint}")))
            }
        }
    }
}

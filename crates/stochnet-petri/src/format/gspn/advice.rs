//! The property that someone meant who wrote `mean(#q)`, or used a measure as if it were its mean.

use super::evaluate::Evaluator;
use super::syntax::{Term, TermKind};
use crate::error::Result;
use crate::expr::Expr;
use crate::format::source::Span;

/// A term, with each such mistake replaced by the query that was meant.
#[derive(Default)]
struct Rewrite {
    replacements: Vec<(Span, String)>,
    /// The measures that those queries need, as statements.
    measures: Vec<String>,
    complaint: Option<String>,
}

impl Evaluator<'_> {
    /// The reward of a measure. The search for such a mistake costs nothing unless there is an
    /// error.
    pub fn reward_of(&mut self, name: &str, term: &Term) -> Result<Expr> {
        self.expr(term)
            .map_err(|error| self.refuse_means(name, term).err().unwrap_or(error))
    }

    /// Fails if the term of a measure or a property has such a mistake outside its queries.
    pub fn refuse_means(&self, name: &str, term: &Term) -> Result<()> {
        let mut rewrite = Rewrite::default();
        self.find_means(term, &mut rewrite);
        let (Some(complaint), Some((first, _))) = (rewrite.complaint, rewrite.replacements.first())
        else {
            return Ok(());
        };
        let mut meant = String::new();
        let mut copied = term.span.start;
        for (span, query) in &rewrite.replacements {
            meant += &self.source.text[copied..span.start];
            meant += query;
            copied = span.end;
        }
        meant += &self.source.text[copied..term.span.end];
        let measures = rewrite.measures.concat();
        let message = format!(
            "{complaint}. For the long run, write \
             `{measures}property {name} = {meant};` and run `check`"
        );
        Err(self.source.error(first.clone(), message))
    }

    fn measure_in<'t>(&self, term: &'t Term) -> Option<&'t str> {
        let TermKind::Value(name) = &term.kind else {
            return None;
        };
        let stem = &name.stem;
        let is_other = self.lookup(stem).is_some()
            || self.scope.labels.contains_key(stem)
            || self.scope.properties.get(stem).is_some();
        (!is_other && name.indices.is_empty() && self.scope.measures.contains(stem)).then_some(stem)
    }

    fn find_means(&self, term: &Term, rewrite: &mut Rewrite) {
        let of_measure = |name: &str| format!("R{{{name:?}}}=? [ S ]");
        if let Some(name) = self.measure_in(term) {
            rewrite.complaint.get_or_insert_with(|| {
                format!(
                    "`{name}` is a measure, which has a value in each marking and cannot \
                     stand for its mean"
                )
            });
            rewrite
                .replacements
                .push((term.span.clone(), of_measure(name)));
            return;
        }
        match &term.kind {
            TermKind::Mean(inner) => {
                let text = &self.source.text[inner.span.clone()];
                let query = if let Some(name) = self.measure_in(inner) {
                    of_measure(name)
                } else if is_condition(inner) {
                    format!("S=? [ {text} ]")
                } else {
                    let name = format!("m{}", rewrite.measures.len() + 1);
                    rewrite.measures.push(format!("measure {name} = {text}; "));
                    of_measure(&name)
                };
                let function = self.source.text[term.span.clone()]
                    .split('(')
                    .next()
                    .unwrap_or_default()
                    .trim();
                rewrite.complaint.get_or_insert_with(|| {
                    format!(
                        "there is no function `{function}`, since an expression has a value \
                         in each marking"
                    )
                });
                rewrite.replacements.push((term.span.clone(), query));
            }
            TermKind::Unary(_, inner) | TermKind::Sum(_, inner) => self.find_means(inner, rewrite),
            TermKind::Chain(first, rest) => {
                self.find_means(first, rewrite);
                for (_, operand) in rest {
                    self.find_means(operand, rewrite);
                }
            }
            TermKind::If(parts) => {
                for part in parts.iter() {
                    self.find_means(part, rewrite);
                }
            }
            _ => {}
        }
    }
}

fn is_condition(term: &Term) -> bool {
    match &term.kind {
        TermKind::Chain(_, rest) => rest.last().is_some_and(|(op, _)| op.gives_truth()),
        _ => false,
    }
}

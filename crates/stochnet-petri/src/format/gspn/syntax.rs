//! The syntax tree. Operators of one precedence form a flat chain, so the tree is only as deep as
//! its brackets.

use crate::expr::{Binary, Unary};
use crate::format::source::Span;

#[derive(Debug)]
pub(super) struct Name {
    pub stem: String,
    pub indices: Vec<Term>,
    pub span: Span,
}

#[derive(Debug)]
pub(super) struct Term {
    pub kind: TermKind,
    pub span: Span,
}

#[derive(Debug)]
pub(super) enum TermKind {
    Number(f64),
    Value(Name),
    Tokens(Name),
    Rate(Name),
    Unary(Unary, Box<Term>),
    Chain(Box<Term>, Vec<(Binary, Term)>),
    If(Box<[Term; 3]>),
    Sum(Box<Loop>, Box<Term>),
}

/// `variable in start..end`
#[derive(Debug)]
pub(super) struct Loop {
    pub variable: String,
    pub start: Term,
    pub end: Term,
}

/// Places, each with its multiplicity if one is written.
pub(super) type Bag = Vec<(Name, Option<Term>)>;

#[derive(Debug, Default)]
pub(super) struct Clauses {
    pub rate: Option<Term>,
    pub weight: Option<Term>,
    pub priority: Option<Term>,
    pub servers: Option<Term>,
    pub guards: Vec<Term>,
    pub inhibitors: Bag,
}

#[derive(Debug)]
pub(super) enum Statement {
    Param(Name, Term),
    Let(Name, Term),
    Place(Name, Option<Term>),
    /// It is timed if it has a rate.
    Transition {
        name: Name,
        inputs: Bag,
        outputs: Bag,
        clauses: Box<Clauses>,
    },
    Measure(Name, Term),
    For(Box<Loop>, Vec<Statement>),
}

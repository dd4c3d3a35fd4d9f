//! The syntax tree. Terms are in one list and name each other by position, so that no depth of
//! nesting can overflow the stack when they are dropped. Every `&str` is a slice of the source.

use rustc_hash::FxHashMap;

use crate::expr::Binary;

/// A position in [`Model::terms`].
pub(super) type TermId = usize;

pub(super) struct Term<'a> {
    /// Its first token, or its operator.
    pub token: &'a str,
    pub kind: TermKind<'a>,
}

pub(super) enum TermKind<'a> {
    /// The token says it all: a number, a truth value or a name.
    Atom,
    Not(TermId),
    Negate(TermId),
    /// Operations from left to right, each with its token.
    Chain(TermId, Vec<(&'a str, Binary, TermId)>),
    /// Conditions with their values, and the value if none holds.
    Cases(Vec<(TermId, TermId)>, TermId),
    /// The token is the function.
    Call(Vec<TermId>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Type {
    Bool,
    Int,
    Double,
}

pub(super) struct Constant<'a> {
    pub name: &'a str,
    pub kind: Type,
    pub value: Option<TermId>,
}

pub(super) struct Declaration<'a> {
    pub name: &'a str,
    pub kind: Type,
    pub range: Option<[TermId; 2]>,
    pub initial: Option<TermId>,
}

pub(super) struct Branch<'a> {
    pub rate: Option<TermId>,
    pub updates: Vec<(&'a str, TermId)>,
}

pub(super) struct Command<'a> {
    /// An empty slice if there is none.
    pub action: &'a str,
    pub guard: TermId,
    pub branches: Vec<Branch<'a>>,
}

#[derive(Default)]
pub(super) struct Body<'a> {
    pub variables: Vec<Declaration<'a>>,
    pub commands: Vec<Command<'a>>,
}

pub(super) type Renaming<'a> = FxHashMap<&'a str, &'a str>;

pub(super) enum Module<'a> {
    Own(Body<'a>),
    Copy {
        base: &'a str,
        renaming: Renaming<'a>,
    },
}

pub(super) struct RewardItem<'a> {
    /// `None` for a reward of states.
    pub action: Option<&'a str>,
    pub guard: TermId,
    pub value: TermId,
}

pub(super) struct Rewards<'a> {
    /// An empty slice if there is none.
    pub name: &'a str,
    pub items: Vec<RewardItem<'a>>,
}

pub(super) enum System<'a> {
    Module(&'a str),
    /// Another `system … endsystem`, by its name.
    Named(&'a str),
    /// They synchronise on these actions, or else on all that they share.
    Parallel(Vec<System<'a>>, Option<Vec<&'a str>>),
    /// Hidden actions have the empty name.
    Renamed(Box<System<'a>>, Vec<Renaming<'a>>),
}

#[derive(Default)]
pub(super) struct Model<'a> {
    pub terms: Vec<Term<'a>>,
    pub constants: Vec<Constant<'a>>,
    pub formulas: Vec<(&'a str, TermId)>,
    pub labels: Vec<(&'a str, TermId)>,
    pub globals: Vec<Declaration<'a>>,
    pub modules: Vec<(&'a str, Module<'a>)>,
    pub rewards: Vec<Rewards<'a>>,
    pub initial: Option<TermId>,
    /// The first is the model's.
    pub systems: Vec<(&'a str, System<'a>)>,
}

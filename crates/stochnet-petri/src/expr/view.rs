//! Looking into an expression from its outermost operation, without copying it.

use super::{Binary, Expr, Instruction, Node};

/// An expression, or an operand within one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct View<'a>(&'a [Instruction]);

impl Expr {
    pub(crate) fn view(&self) -> View<'_> {
        View(&self.0)
    }
}

/// Takes the last whole operand off a program.
fn pop<'a>(program: &mut &'a [Instruction]) -> View<'a> {
    let mut start = program.len();
    let mut missing = 1;
    while missing > 0 {
        start -= 1;
        missing += match program[start] {
            Instruction::Leaf(_) => -1,
            Instruction::Unary(_) => 0,
            Instruction::Binary(_) => 1,
            Instruction::If => 2,
        };
    }
    let (rest, operand) = program.split_at(start);
    *program = rest;
    View(operand)
}

impl View<'_> {
    pub fn node(self) -> Node<Self> {
        let (last, mut rest) = self.0.split_last().expect("no expression is empty");
        match *last {
            Instruction::Leaf(leaf) => Node::Leaf(leaf),
            Instruction::Unary(op) => Node::Unary(op, Self(rest)),
            Instruction::Binary(op) => {
                let right = pop(&mut rest);
                Node::Binary(op, Self(rest), right)
            }
            Instruction::If => {
                let otherwise = pop(&mut rest);
                let then = pop(&mut rest);
                Node::If(Self(rest), then, otherwise)
            }
        }
    }

    pub fn to_expr(self) -> Expr {
        Expr(self.0.into())
    }

    /// The operands of the outermost `&&`s, from left to right.
    pub fn conjuncts(self) -> Vec<Self> {
        let mut conjuncts = Vec::new();
        let mut open = vec![self];
        while let Some(view) = open.pop() {
            match view.node() {
                Node::Binary(Binary::And, left, right) => open.extend([right, left]),
                _ => conjuncts.push(view),
            }
        }
        conjuncts
    }
}

//! Writes a net as `.gspn` text that reads back as the same net.

use std::fmt::{self, Write};

use super::parser::{CLAUSES, FUNCTIONS_OF_ONE, PRECEDENCE};
use crate::expr::{Binary, Leaf, Node, Unary};
use crate::{Arc, Expr, Net, Servers};

/// How tightly what is no binary operator binds.
const FACTOR: usize = PRECEDENCE.len();
const COMPARISON: usize = 2;

impl fmt::Display for Net {
    /// The net in the `.gspn` language, with its loops unrolled and its parameters replaced by their values.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for place in self.places() {
            match place.initial {
                0 => writeln!(f, "place {};", name(&place.name))?,
                tokens => writeln!(f, "place {} = {tokens};", name(&place.name))?,
            }
        }
        writeln!(f)?;
        for transition in self.transitions() {
            let kind = if transition.is_immediate() { "immediate" } else { "timed" };
            let (inputs, outputs) = (self.bag(&transition.inputs), self.bag(&transition.outputs));
            let intensity = if transition.is_immediate() { "weight" } else { "rate" };
            write!(
                f,
                "{kind} {}:{inputs} ->{outputs} {intensity} {}",
                name(&transition.name),
                self.spell(&transition.intensity)
            )?;
            match transition.servers {
                Servers::Finite(1) => {}
                Servers::Finite(servers) => write!(f, " servers {servers}")?,
                Servers::Infinite => write!(f, " servers inf")?,
            }
            if transition.priority > 1 {
                write!(f, " priority {}", transition.priority)?;
            }
            if !transition.inhibitors.is_empty() {
                write!(f, " unless{}", self.bag(&transition.inhibitors))?;
            }
            transition.guard.iter().try_for_each(|guard| write!(f, " when {}", self.spell(guard)))?;
            writeln!(f, ";")?;
        }
        if !self.measures().is_empty() {
            writeln!(f)?;
        }
        self.measures()
            .iter()
            .try_for_each(|measure| writeln!(f, "measure {} = {};", name(&measure.name), self.spell(&measure.reward)))
    }
}

/// An expression as text, and how tightly it binds.
struct Text(String, usize);

impl Text {
    fn binding(self, least: usize) -> String {
        if self.1 < least { format!("({})", self.0) } else { self.0 }
    }
}

impl Net {
    pub(crate) fn spell(&self, expr: &Expr) -> String {
        self.text(expr).0
    }

    /// With a space before it, unless it is empty.
    fn bag(&self, arcs: &[Arc]) -> String {
        let term = |arc: &Arc| match arc.multiplicity.as_constant() {
            Some(1.0) => format!(" {}", name(&self[arc.place].name)),
            _ => format!(" {} * {}", self.text(&arc.multiplicity).binding(FACTOR - 1), name(&self[arc.place].name)),
        };
        arcs.iter().map(term).collect::<Vec<_>>().join(" +")
    }

    fn text(&self, expr: &Expr) -> Text {
        expr.fold(|node: Node<Text>| match node {
            Node::Leaf(Leaf::Number(value)) => Text(number(value), FACTOR),
            Node::Leaf(Leaf::Param(_)) => Text(number(f64::NAN), FACTOR),
            Node::Leaf(Leaf::Tokens(place)) => Text(format!("#{}", name(&self[place].name)), FACTOR),
            Node::Leaf(Leaf::Rate(transition)) => Text(format!("rate({})", name(&self[transition].name)), FACTOR),
            Node::Unary(Unary::Negate, a) => Text(format!("-{}", a.binding(FACTOR)), FACTOR),
            Node::Unary(Unary::Not, a) => Text(format!("!{}", a.binding(FACTOR)), FACTOR),
            Node::Unary(op, a) => {
                let function =
                    FUNCTIONS_OF_ONE.iter().find(|(_, known)| *known == op).map_or("", |(function, _)| function);
                Text(format!("{function}({})", a.0), FACTOR)
            }
            Node::Binary(op, a, b) => binary(op, a, b),
            Node::If(condition, a, b) => Text(format!("if({}, {}, {})", condition.0, a.0, b.0), FACTOR),
        })
    }
}

fn binary(op: Binary, a: Text, b: Text) -> Text {
    for (precedence, operators) in PRECEDENCE.iter().enumerate() {
        if let Some((symbol, _)) = operators.iter().find(|(_, known)| *known == op) {
            let mut text = a.binding(precedence + usize::from(precedence == COMPARISON));
            _ = write!(text, " {symbol} {}", b.binding(precedence + 1));
            return Text(text, precedence);
        }
    }
    let function = match op {
        Binary::Min => "min(",
        Binary::Max => "max(",
        _ => "pow(",
    };
    // A long chain of `min` or `max` stays flat.
    match a.0.strip_suffix(')').filter(|start| op != Binary::Pow && a.1 == FACTOR && start.starts_with(function)) {
        Some(start) => Text(format!("{start}, {})", b.0), FACTOR),
        None => Text(format!("{function}{}, {})", a.0, b.0), FACTOR),
    }
}

fn number(value: f64) -> String {
    match value {
        _ if value.is_nan() => "(0 / 0)".into(),
        _ if value.is_infinite() => format!("({} / 0)", value.signum()),
        _ if value == 0.0 || (1e-4..1e15).contains(&value.abs()) => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A name as it is if it reads back so, and in quotes if not.
fn name(text: &str) -> String {
    let (stem, indices) = text.split_at(text.find('[').unwrap_or(text.len()));
    let is_word = stem.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && stem.chars().all(|c| c.is_alphanumeric() || c == '_');
    let is_index =
        |index: &str| index.trim_matches(['[', ']']).parse::<i32>().is_ok_and(|number| format!("[{number}]") == index);
    if is_word && !CLAUSES.contains(&stem) && indices.split_inclusive(']').all(is_index) {
        return text.into();
    }
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

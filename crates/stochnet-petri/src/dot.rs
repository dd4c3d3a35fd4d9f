//! Pictures of a net and of its reachability graph, in the DOT language of Graphviz.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::dd::DotText;
use crate::{Arc, Error, Net, Result, Servers, Transition};

const STYLE: &str = "  node [fontname=Helvetica, fontsize=11]; edge [fontname=Helvetica, fontsize=10];\n";

impl Net {
    pub(crate) fn to_dot(&self) -> String {
        let mut dot = format!("digraph {{\n  rankdir=LR;\n{STYLE}");
        for place in self.places() {
            let tokens = match place.initial {
                few @ 0..=3 => "●".repeat(few as usize),
                many => many.to_string(),
            };
            let label = [place.name.as_str(), &tokens].join(if tokens.is_empty() { "" } else { "\n" });
            _ = writeln!(
                dot,
                "  p{} [shape=ellipse, height=0.6, width=0.6, label={}];",
                place.id.index(),
                DotText(&label)
            );
        }
        for (t, transition) in self.transitions().iter().enumerate() {
            let style = if transition.is_immediate() { ", style=filled, fillcolor=black, fontcolor=white" } else { "" };
            _ = writeln!(dot, "  t{t} [shape=box, height=0.3{style}, label={}];", DotText(&self.caption(transition)));
            let label = |arc: &Arc| {
                let text =
                    if arc.fixed_multiplicity() == Some(1) { String::new() } else { self.spell(&arc.multiplicity) };
                format!("label={}", DotText(&text))
            };
            for arc in &transition.inputs {
                _ = writeln!(dot, "  p{} -> t{t} [{}];", arc.place.index(), label(arc));
            }
            for arc in &transition.outputs {
                _ = writeln!(dot, "  t{t} -> p{} [{}];", arc.place.index(), label(arc));
            }
            for arc in &transition.inhibitors {
                _ = writeln!(dot, "  p{} -> t{t} [arrowhead=odot, {}];", arc.place.index(), label(arc));
            }
        }
        dot + "}\n"
    }

    fn caption(&self, transition: &Transition) -> String {
        let intensity = if transition.is_immediate() { "weight" } else { "rate" };
        let mut lines = vec![transition.name.clone(), format!("{intensity} {}", self.spell(&transition.intensity))];
        match transition.servers {
            Servers::Finite(1) => {}
            Servers::Finite(servers) => lines.push(format!("servers {servers}")),
            Servers::Infinite => lines.push("servers inf".into()),
        }
        lines.extend((transition.priority > 1).then(|| format!("priority {}", transition.priority)));
        lines.extend(transition.guard.iter().map(|guard| format!("when {}", self.spell(guard))));
        lines.join("\n")
    }

    /// A picture of the reachability graph in the DOT language of Graphviz, unless it has more than `most` markings.
    /// Vanishing markings are dashed, and their edges carry probabilities instead of rates.
    pub fn reachability_dot(&self, most: usize) -> Result<String> {
        let mut markings = vec![self.initial_marking()];
        let mut numbers = FxHashMap::from_iter([(self.initial_marking(), 0)]);
        let (mut dot, mut from) = (format!("digraph {{\n{STYLE}"), 0);
        while let Some(marking) = markings.get(from).cloned() {
            if markings.len() > most {
                return Err(Error::invalid(format!("the net has more than {most} markings, too many for a picture")));
            }
            let enabled = self.enabled(&marking)?;
            let is_vanishing = enabled.iter().any(|&(transition, _)| self[transition].is_immediate());
            let total = if is_vanishing { enabled.iter().map(|(_, weight)| weight).sum() } else { 1.0 };
            let (style, pen) =
                (if is_vanishing { "rounded,dashed" } else { "rounded" }, if from == 0 { 2.5 } else { 1.0 });
            _ = writeln!(
                dot,
                "  {from} [shape=box, style=\"{style}\", penwidth={pen}, label={}];",
                DotText(&self.describe(&marking))
            );
            for (transition, intensity) in enabled {
                let to = *numbers.entry(self.fire(transition, &marking)?).or_insert_with_key(|next| {
                    markings.push(next.clone());
                    markings.len() - 1
                });
                let label = format!(" {} ({})", self[transition].name, (intensity / total) as f32);
                _ = writeln!(dot, "  {from} -> {to} [label={}];", DotText(&label));
            }
            from += 1;
        }
        Ok(dot + "}\n")
    }
}

//! A picture of the reachability graph.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::STYLE;
use crate::dd::DotText;
use crate::error::{Error, Result};
use crate::net::Net;

impl Net {
    /// A picture of the reachability graph in the DOT language of Graphviz, unless it has more than
    /// `most` markings. Vanishing markings are dashed, and their edges carry probabilities instead
    /// of rates.
    pub fn reachability_dot(&self, most: usize) -> Result<String> {
        let mut markings = vec![self.initial_marking()];
        let mut numbers = FxHashMap::from_iter([(self.initial_marking(), 0)]);
        let mut dot = format!("digraph {{\n{STYLE}");
        let mut from = 0;
        while let Some(marking) = markings.get(from).cloned() {
            if markings.len() > most {
                return Err(Error::invalid(format!(
                    "the net has more than {most} markings, too many for a picture"
                )));
            }
            let enabled = self.enabled(&marking)?;
            let is_vanishing = enabled.iter().any(|&(id, _)| self[id].is_immediate());
            let style = if is_vanishing {
                "rounded,dashed"
            } else {
                "rounded"
            };
            let pen = if from == 0 { 2.5 } else { 1.0 };
            let label = DotText(&self.describe(&marking)).to_string();
            _ = writeln!(
                dot,
                "  {from} [shape=box, style=\"{style}\", penwidth={pen}, label={label}];"
            );

            let total = if is_vanishing {
                enabled.iter().map(|(_, weight)| weight).sum()
            } else {
                1.0
            };
            for (transition, intensity) in enabled {
                let next = self.fire(transition, &marking)?;
                let to = *numbers.entry(next.clone()).or_insert(markings.len());
                if to == markings.len() {
                    markings.push(next);
                }
                // Single precision keeps the label short.
                let label = format!(
                    " {} ({})",
                    self[transition].name,
                    (intensity / total) as f32
                );
                _ = writeln!(dot, "  {from} -> {to} [label={}];", DotText(&label));
            }
            from += 1;
        }
        Ok(dot + "}\n")
    }
}

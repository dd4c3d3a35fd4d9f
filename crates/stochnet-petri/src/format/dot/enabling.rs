//! A picture of the enabling graph, like figure 1 of Nielsen and Kleinrock.

use std::fmt::Write;

use super::STYLE;
use crate::dd::DotText;
use crate::net::Net;
use crate::structure::Structure;

impl Net {
    /// A picture of the [enabling graph](Structure::enabling_graph) in the DOT language of
    /// Graphviz.
    ///
    /// A box holds the immediate transitions that always have concession together. An arrow says
    /// that where its tail has concession, its head has too. Each frame is an extended conflict
    /// set.
    pub fn enabling_dot(&self) -> String {
        let structure = Structure::new(self);
        let graph = structure.enabling_graph();
        let set_of = |node: usize| structure.conflict_set_of(graph.nodes[node][0]);
        let nodes = Vec::from_iter(0..graph.nodes.len());

        let mut dot = format!("digraph {{\n{STYLE}");
        for members in nodes.chunk_by(|&a, &b| set_of(a) == set_of(b)) {
            _ = writeln!(dot, "  subgraph cluster_{} {{", set_of(members[0]));
            dot += "    style=\"rounded,dashed\";\n";
            for &node in members {
                let names = Vec::from_iter(graph.nodes[node].iter().map(|&id| self[id].name()));
                _ = writeln!(
                    dot,
                    "    {node} [shape=box, label={}];",
                    DotText(&names.join("\n"))
                );
            }
            dot += "  }\n";
        }
        for (cover, covered) in &graph.edges {
            _ = writeln!(dot, "  {cover} -> {covered};");
        }
        dot + "}\n"
    }
}

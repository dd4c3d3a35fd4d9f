//! The files of TAPAAL's editor and engines, where no token's age matters.

use rustc_hash::FxHashMap;

use super::formula::{Context, Definition, Names};
use super::sketch::{Draft, Role, Sketch};
use super::xml::{Element, Request};
use crate::error::Result;
use crate::expr::Expr;
use crate::id::PlaceId;

pub(super) fn recognises(root: Element<'_>) -> bool {
    let is_its_own = |child: Element<'_>| {
        child.attribute("invariant").is_some() || matches!(child.tag(), "inputArc" | "outputArc")
    };
    root.children_of("net").any(is_its_own)
}

#[derive(Clone, Copy)]
enum Node {
    Place(PlaceId),
    Transition(usize),
}

type Nodes<'a> = FxHashMap<&'a str, Node>;

#[derive(Default)]
struct File<'a> {
    names: Names,
    /// By name, the nodes that components share, once one has used them.
    shared: FxHashMap<&'a str, (Element<'a>, Option<Node>)>,
    sketch: Sketch<'a>,
}

pub(super) fn read<'a>(root: Element<'a>, request: Request<'_>) -> Result<Sketch<'a>> {
    let mut file = File::default();
    file.sketch.is_untimed = true;
    let mut constants = Vec::new();
    for child in root.children() {
        match child.tag() {
            "constant" => constants.push(Definition {
                spot: child.spot(),
                name: child.required("name")?.into(),
                text: child.required("value")?.into(),
                is_whole: true,
            }),
            "shared-place" | "shared-transition" => {
                _ = file.shared.insert(child.required("name")?, (child, None))
            }
            "feature" => {
                for (feature, kind) in [("isStochastic", "stochastic"), ("isColored", "coloured")] {
                    if child.attribute(feature) == Some("true") {
                        return Err(child.error(format!(
                            "this TAPAAL net is {kind}, and stochnet reads only plain, untimed ones"
                        )));
                    }
                }
            }
            _ => {}
        }
    }
    file.sketch
        .define(&constants, &mut file.names, request.overrides)?;
    let nets = Vec::from_iter(
        root.children_named("net")
            .filter(|net| net.attribute("active") != Some("false")),
    );
    for &net in &nets {
        let prefix = if nets.len() > 1 {
            format!("{}_", net.required("id")?)
        } else {
            String::new()
        };
        file.component(net, &prefix)?;
    }
    Ok(file.sketch)
}

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}

impl<'a> File<'a> {
    fn count(&self, element: Element<'_>, attribute: &str) -> Result<Option<Expr>> {
        let read = |text: String| {
            self.sketch.formula(
                element.spot(),
                attribute,
                &text,
                &self.names,
                Context::Whole,
            )
        };
        element.label(attribute).map(read).transpose()
    }

    fn component(&mut self, net: Element<'a>, prefix: &str) -> Result<()> {
        let mut nodes = Nodes::default();
        let mut arcs = Vec::new();
        for child in net.children() {
            match child.tag() {
                "place" | "transition" => {
                    if nodes
                        .insert(child.required("id")?, self.node(child, prefix)?)
                        .is_some()
                    {
                        return Err(child.fault("has the id of another node"));
                    }
                }
                "arc" | "inputArc" | "outputArc" | "inhibitorArc" | "transportArc" => {
                    arcs.push(child)
                }
                _ => net.check_label(child, &["labels"])?,
            }
        }
        arcs.into_iter().try_for_each(|arc| self.arc(arc, &nodes))
    }

    fn node(&mut self, mut element: Element<'a>, prefix: &str) -> Result<Node> {
        let own = element.given("name").unwrap_or(element.required("id")?);
        let mut name = format!("{prefix}{own}");
        match self.shared.get(own) {
            Some(&(_, Some(node))) => return Ok(node),
            Some(&(declaration, None)) => (element, name) = (declaration, own.into()),
            None => {}
        }
        if element
            .given("invariant")
            .is_some_and(|invariant| without_spaces(invariant) != "<inf")
        {
            return Err(element
                .fault("has an invariant on the age of its tokens, which stochnet cannot model"));
        } else if element.attribute("urgent") == Some("true") {
            return Err(element.fault("is urgent, which stochnet cannot model"));
        }
        element.check_labels(&["initialMarking"])?;
        let node = if element.tag().ends_with("place") {
            let tokens = self.count(element, "initialMarking")?.unwrap_or(0.into());
            Node::Place(self.sketch.place(element.spot(), &name, tokens))
        } else {
            self.sketch
                .transitions
                .push(Draft::new(element.spot(), name));
            Node::Transition(self.sketch.transitions.len() - 1)
        };
        if let Some((_, shared)) = self.shared.get_mut(own) {
            *shared = Some(node);
        }
        Ok(node)
    }

    fn arc(&mut self, arc: Element<'a>, nodes: &Nodes<'_>) -> Result<()> {
        arc.check_labels(&["arcpath", "inscription"])?;
        // An inscription is an interval of ages or a weight. Those of a transport arc end in its
        // number.
        let inscription = without_spaces(&arc.label("inscription").unwrap_or_default());
        let is_interval = inscription.starts_with(['[', '(']);
        if is_interval && inscription.split(':').next() != Some("[0,inf)") {
            return Err(arc.error(format!(
                "this arc needs tokens of an age in {inscription}, which stochnet cannot model"
            )));
        }
        let weight = match self.count(arc, "weight")? {
            None if !is_interval => self.count(arc, "inscription")?,
            weight => weight,
        };
        let weight = weight.unwrap_or(1.into());
        let node = |attribute| {
            let id = arc.required(attribute)?;
            nodes.get(id).copied().ok_or_else(|| {
                arc.error(format!(
                    "the {attribute} `{id}` is no place or transition of this net"
                ))
            })
        };
        let mut path = vec![node("source")?, node("target")?];
        if arc.tag() == "transportArc" {
            path.insert(1, node("transition")?);
        }
        let from_place = match arc.given("type").unwrap_or(arc.tag()) {
            "tapnInhibitor" | "inhibitor" | "inhibitorArc" => Role::Inhibitor,
            "normal" | "timed" | "transport" | "arc" | "inputArc" | "outputArc"
            | "transportArc" => Role::Input,
            other => {
                return Err(arc.error(format!("stochnet cannot model this arc of type `{other}`")));
            }
        };
        for ends in path.windows(2) {
            let (role, place, transition) = match (ends[0], ends[1]) {
                (Node::Place(place), Node::Transition(transition)) => {
                    (from_place, place, transition)
                }
                (Node::Transition(transition), Node::Place(place)) if from_place == Role::Input => {
                    (Role::Output, place, transition)
                }
                _ => return Err(arc.error("an arc must join a place and a transition")),
            };
            self.sketch.transitions[transition]
                .arcs
                .push((role, place, weight.clone()));
        }
        Ok(())
    }
}

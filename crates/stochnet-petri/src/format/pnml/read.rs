//! Reads PNML, with the units of the NUPN extension as groups.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::expr::Expr;
use crate::format::xml::{Draft, Element, Request, Role, Sketch, names, only_net};
use crate::id::PlaceId;
use crate::net::Scope;

#[derive(Clone, Copy)]
enum Node<'a> {
    Place(usize),
    Transition(usize),
    Reference(Element<'a>),
}

/// The objects of all the pages, in the order of the file.
#[derive(Default)]
struct Objects<'a> {
    places: Vec<Element<'a>>,
    transitions: Vec<Element<'a>>,
    arcs: Vec<Element<'a>>,
    units: Vec<Element<'a>>,
    measures: Vec<Element<'a>>,
    nodes: FxHashMap<&'a str, Node<'a>>,
}

pub(in crate::format) fn read<'a>(root: Element<'a>, _: Request<'_>) -> Result<Sketch<'a>> {
    let net = only_net(root)?;
    let kind = net
        .attribute("type")
        .and_then(|kind| kind.rsplit('/').next())
        .unwrap_or("");
    if ["symmetricnet", "highlevelnet", "hlpng"]
        .iter()
        .any(|coloured| kind.to_lowercase().contains(coloured))
    {
        let name = net.attribute("id").unwrap_or("");
        return Err(net.error(format!(
            "`{name}` is a coloured net (of type {kind}); unfold it to a place/transition net first"
        )));
    }

    let mut objects = Objects::default();
    objects.collect(net)?;
    let mut sketch = Sketch::default();
    let mut scope = Scope::default();
    let mut places = Vec::new();
    for (&element, name) in objects.places.iter().zip(names(&objects.places)?) {
        element.check_labels(&["initialMarking"])?;
        let place = sketch.place(
            element,
            &name,
            element.number("initialMarking")?.unwrap_or(0),
        );
        places.push(place);
        let id = element.required("id")?;
        if id != name {
            sketch.place_ids.insert(id.into(), place);
        }
        scope.places.insert(name, place);
    }
    for (&element, name) in objects.transitions.iter().zip(names(&objects.transitions)?) {
        let own = sketch.next_transition(&name);
        let id = element.required("id")?;
        if id != name {
            sketch.transition_ids.insert(id.into(), own);
        }
        scope.transitions.insert(name.clone(), own);
        sketch.transitions.push(transition(element, name, &scope)?);
    }
    for &arc in &objects.arcs {
        objects.add_arc(arc, &places, &scope, &mut sketch.transitions)?;
    }
    for &measure in &objects.measures {
        sketch.measure(
            measure,
            measure.required("name")?,
            measure.expression(&measure.text(), &scope)?,
        );
    }
    let nodes = objects
        .places
        .iter()
        .chain(&objects.transitions)
        .chain(&objects.arcs);
    let tools = nodes.flat_map(|node| node.children().filter_map(|label| label.attribute("tool")));
    for tool in std::collections::BTreeSet::from_iter(tools)
        .into_iter()
        .filter(|&tool| tool != "stochnet")
    {
        sketch.warnings.push(format!(
            "what `{tool}` has added to the nodes, such as rates, is left out"
        ));
    }
    for unit in objects.units.iter().filter_map(|unit| unit.child("places")) {
        let place = |id| {
            if let Some(Node::Place(place)) = objects.nodes.get(id) {
                Some(places[*place])
            } else {
                None
            }
        };
        sketch.group(unit.text().split_whitespace().filter_map(place));
    }
    Ok(sketch)
}

impl<'a> Objects<'a> {
    fn collect(&mut self, page: Element<'a>) -> Result<()> {
        for child in page.children() {
            let mut declare = |node| match self.nodes.insert(child.required("id")?, node) {
                Some(_) => {
                    Err(child.error(format!("the id `{}` is used twice", child.required("id")?)))
                }
                None => Ok(()),
            };
            match child.tag() {
                "page" => self.collect(child)?,
                "place" => {
                    declare(Node::Place(self.places.len()))?;
                    self.places.push(child);
                }
                "transition" => {
                    declare(Node::Transition(self.transitions.len()))?;
                    self.transitions.push(child);
                }
                "referencePlace" | "referenceTransition" => declare(Node::Reference(child))?,
                "arc" => self.arcs.push(child),
                "toolspecific" if child.attribute("tool") == Some("nupn") => {
                    self.units.extend(
                        child
                            .child("structure")
                            .into_iter()
                            .flat_map(Element::children),
                    );
                }
                "toolspecific" if child.attribute("tool") == Some("stochnet") => {
                    self.measures.extend(child.children())
                }
                // Process-mining tools add the markings that count as complete. They do not affect
                // firing.
                "finalmarkings" => {}
                _ => page.check_label(child, &[])?,
            }
        }
        Ok(())
    }

    /// The place or transition that an attribute names, through any references.
    fn resolve(&self, mut element: Element<'a>, mut attribute: &str) -> Result<Node<'a>> {
        // A longer chain of references than there are nodes has a circle.
        for _ in 0..=self.nodes.len() {
            let id = element.required(attribute)?;
            match self.nodes.get(id) {
                None => {
                    return Err(element.error(format!(
                        "the {attribute} `{id}` is no place or transition of this net"
                    )));
                }
                Some(Node::Reference(reference)) => (element, attribute) = (*reference, "ref"),
                Some(node) => return Ok(*node),
            }
        }
        Err(element.error("these references go round in a circle"))
    }

    fn add_arc(
        &self,
        arc: Element<'a>,
        places: &[PlaceId],
        scope: &Scope,
        drafts: &mut [Draft<'_>],
    ) -> Result<()> {
        arc.check_labels(&["inscription", "type", "arctype"])?;
        let tokens = match own(arc).next() {
            Some(multiplicity) => multiplicity.expression(&multiplicity.text(), scope)?,
            None => Expr::from(arc.number("inscription")?.unwrap_or(1)),
        };
        let kind = &*arc.arc_type();
        match (
            self.resolve(arc, "source")?,
            self.resolve(arc, "target")?,
            kind,
        ) {
            (Node::Transition(t), Node::Place(p), "normal") => {
                drafts[t].arcs.push((Role::Output, places[p], tokens))
            }
            (Node::Place(p), Node::Transition(t), "normal") => {
                drafts[t].arcs.push((Role::Input, places[p], tokens))
            }
            (Node::Place(p), Node::Transition(t), "inhibitor") => {
                drafts[t].arcs.push((Role::Inhibitor, places[p], tokens))
            }
            (Node::Place(p), Node::Transition(t), "read" | "test") => {
                drafts[t].arcs.extend(
                    [Role::Input, Role::Output].map(|role| (role, places[p], tokens.clone())),
                );
            }
            (.., "normal") => return Err(arc.error("an arc must join a place and a transition")),
            _ => return Err(arc.error(format!("stochnet cannot model this arc of type `{kind}`"))),
        }
        Ok(())
    }
}

/// What stochnet has added to an element.
fn own(element: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    element
        .children()
        .filter(|label| label.attribute("tool") == Some("stochnet"))
        .flat_map(Element::children)
}

fn transition<'a>(element: Element<'a>, name: String, scope: &Scope) -> Result<Draft<'a>> {
    element.check_labels(&[])?;
    let mut draft = Draft::new(element, name);
    for part in own(element) {
        let expr = || part.expression(&part.text(), scope);
        match part.tag() {
            "rate" | "weight" => draft.intensity = expr()?,
            "priority" => draft.priority = Some(expr()?),
            "servers" => {
                draft.servers = Some(if part.text() == "inf" {
                    f64::INFINITY.into()
                } else {
                    expr()?
                })
            }
            "guard" => draft.guards.push(expr()?),
            other => return Err(part.error(format!("this release of stochnet knows no <{other}>"))),
        }
    }
    Ok(draft)
}

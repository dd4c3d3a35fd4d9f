//! PNML place/transition nets (ISO/IEC 15909-2), with the units of the NUPN extension as groups.

use rustc_hash::FxHashMap;

use super::{Element, distinct_names};
use crate::{Expr, Net, NetBuilder, PlaceId, Result};

/// What any element may hold without changing the net's behaviour.
const DECORATION: [&str; 3] = ["name", "graphics", "toolspecific"];
/// What only a coloured net holds.
const COLOUR: [&str; 4] = ["declaration", "hlinitialMarking", "hlinscription", "condition"];

#[derive(Clone, Copy)]
enum Node<'a> {
    Place(usize),
    Transition(usize),
    Reference(Element<'a>),
}

#[derive(Clone, Copy)]
enum Role {
    Input,
    Output,
    Inhibitor,
}

/// The objects of all the pages, in the order of the file.
#[derive(Default)]
struct Objects<'a> {
    places: Vec<Element<'a>>,
    transitions: Vec<Element<'a>>,
    arcs: Vec<Element<'a>>,
    units: Vec<Element<'a>>,
    nodes: FxHashMap<&'a str, Node<'a>>,
}

pub(super) fn read(root: Element<'_>) -> Result<Net> {
    let mut nets = root.children().filter(|child| child.tag() == "net");
    let net = nets.next().ok_or_else(|| root.error("this PNML file holds no <net>"))?;
    if let Some(second) = nets.next() {
        return Err(second.error("this PNML file holds more than one net; keep one to a file"));
    }
    let kind = net.attribute("type").and_then(|kind| kind.rsplit('/').next()).unwrap_or("");
    if ["symmetricnet", "highlevelnet", "hlpng"].iter().any(|coloured| kind.to_lowercase().contains(coloured)) {
        let name = net.attribute("id").unwrap_or("");
        return Err(net
            .error(format!("`{name}` is a coloured net (of type {kind}); unfold it to a place/transition net first")));
    }

    let mut objects = Objects::default();
    objects.collect(net)?;
    let mut builder = NetBuilder::new();
    let mut places = Vec::new();
    for (place, name) in objects.places.iter().zip(names(&objects.places)?) {
        check_labels(*place, &["initialMarking"])?;
        places.push(builder.place(name, number(*place, "initialMarking")?.unwrap_or(0)));
    }
    let mut arcs = vec![Vec::new(); objects.transitions.len()];
    for &arc in &objects.arcs {
        objects.add_arc(arc, &places, &mut arcs)?;
    }
    for ((element, name), arcs) in objects.transitions.iter().zip(names(&objects.transitions)?).zip(arcs) {
        check_labels(*element, &[])?;
        arcs.into_iter().fold(builder.timed(name, 1), |transition, (role, place, tokens)| match role {
            Role::Input => transition.input(place, tokens),
            Role::Output => transition.output(place, tokens),
            Role::Inhibitor => transition.inhibitor(place, tokens),
        });
    }
    for unit in objects.units.iter().filter_map(|unit| unit.child("places")) {
        let place = |id| if let Some(Node::Place(place)) = objects.nodes.get(id) { Some(places[*place]) } else { None };
        builder.group(unit.text().split_whitespace().filter_map(place));
    }
    builder.build()
}

impl<'a> Objects<'a> {
    fn collect(&mut self, page: Element<'a>) -> Result<()> {
        for child in page.children() {
            let mut declare = |node| match self.nodes.insert(child.required("id")?, node) {
                Some(_) => Err(child.error(format!("the id `{}` is used twice", child.required("id")?))),
                None => Ok(()),
            };
            match child.tag() {
                "page" => self.collect(child)?,
                "place" => declare(Node::Place(self.places.len())).map(|()| self.places.push(child))?,
                "transition" => {
                    declare(Node::Transition(self.transitions.len())).map(|()| self.transitions.push(child))?
                }
                "referencePlace" | "referenceTransition" => declare(Node::Reference(child))?,
                "arc" => self.arcs.push(child),
                "toolspecific" if child.attribute("tool") == Some("nupn") => {
                    self.units.extend(child.child("structure").into_iter().flat_map(Element::children));
                }
                // Process-mining tools add the markings that count as complete. They do not affect firing.
                "finalmarkings" => {}
                _ => check_label(page, child, &[])?,
            }
        }
        Ok(())
    }

    /// The place or transition that an attribute names, through any references.
    fn resolve(&self, mut element: Element<'a>, mut attribute: &str) -> Result<Node<'a>> {
        for _ in 0..=self.nodes.len() {
            let id = element.required(attribute)?;
            match self.nodes.get(id) {
                None => {
                    return Err(element.error(format!("the {attribute} `{id}` is no place or transition of this net")));
                }
                Some(Node::Reference(reference)) => (element, attribute) = (*reference, "ref"),
                Some(node) => return Ok(*node),
            }
        }
        Err(element.error("these references go round in a circle"))
    }

    fn add_arc(&self, arc: Element<'a>, places: &[PlaceId], arcs: &mut [Vec<(Role, PlaceId, Expr)>]) -> Result<()> {
        check_labels(arc, &["inscription", "type", "arctype"])?;
        let tokens = Expr::from(number(arc, "inscription")?.unwrap_or(1));
        // The standard has only plain arcs, but tools agree on the names of the others.
        let label = arc.child("type").or(arc.child("arctype"));
        let kind = label.map(|label| label.attribute("value").map_or_else(|| value(label), str::to_owned));
        let kind = kind.as_deref().or(arc.attribute("type")).unwrap_or("normal");
        match (self.resolve(arc, "source")?, self.resolve(arc, "target")?, kind) {
            (Node::Transition(t), Node::Place(p), "normal") => arcs[t].push((Role::Output, places[p], tokens)),
            (Node::Place(p), Node::Transition(t), "normal") => arcs[t].push((Role::Input, places[p], tokens)),
            (Node::Place(p), Node::Transition(t), "inhibitor") => arcs[t].push((Role::Inhibitor, places[p], tokens)),
            (Node::Place(p), Node::Transition(t), "read" | "test") => {
                arcs[t].extend([Role::Input, Role::Output].map(|role| (role, places[p], tokens.clone())));
            }
            (.., "normal") => return Err(arc.error("an arc must join a place and a transition")),
            _ => return Err(arc.error(format!("stochnet cannot model this arc of type `{kind}`"))),
        }
        Ok(())
    }
}

fn names(elements: &[Element<'_>]) -> Result<Vec<String>> {
    let nodes = elements.iter().map(|element| Ok((element.required("id")?, element.child("name").map(value))));
    Ok(distinct_names(&nodes.collect::<Result<Vec<_>>>()?))
}

/// The text of a label. Drafts of the standard had `<value>` for `<text>`.
fn value(label: Element<'_>) -> String {
    label.child("text").or(label.child("value")).unwrap_or(label).text()
}

fn number(element: Element<'_>, label: &str) -> Result<Option<u32>> {
    let parse = |label: Element<'_>| {
        let text = value(label);
        text.parse().map_err(|_| {
            label.error(format!("<{}> must be a whole number from 0 to {}, not `{text}`", label.tag(), u32::MAX))
        })
    };
    element.child(label).map(parse).transpose()
}

fn check_labels(element: Element<'_>, known: &[&str]) -> Result<()> {
    element.children().try_for_each(|label| check_label(element, label, known))
}

/// Refuses what might change the net's behaviour and is not understood.
fn check_label(owner: Element<'_>, label: Element<'_>, known: &[&str]) -> Result<()> {
    let (tag, id) = (label.tag(), owner.attribute("id").unwrap_or(""));
    if DECORATION.contains(&tag) || known.contains(&tag) {
        Ok(())
    } else if COLOUR.contains(&tag) || (owner.tag(), tag) == ("place", "type") {
        Err(label.error(format!(
            "`{id}` has a <{tag}>, so this is a coloured net; unfold it to a place/transition net first"
        )))
    } else {
        Err(label.error(format!("`{id}` has a <{tag}>, which is no part of a PNML place/transition net")))
    }
}

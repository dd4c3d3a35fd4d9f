//! The nodes and arcs of all pages.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::format::sketch::Role;
use crate::format::xml::Element;

#[derive(Clone, Copy)]
pub(super) enum Node<'a> {
    Place(usize),
    Transition(usize),
    Reference(Element<'a>),
}

/// The objects of all the pages, in the order of the file.
#[derive(Default)]
pub(super) struct Objects<'a> {
    pub places: Vec<Element<'a>>,
    pub transitions: Vec<Element<'a>>,
    pub arcs: Vec<Element<'a>>,
    pub units: Vec<Element<'a>>,
    pub measures: Vec<Element<'a>>,
    pub declarations: Vec<Element<'a>>,
    pub nodes: FxHashMap<&'a str, Node<'a>>,
}

impl<'a> Objects<'a> {
    pub fn collect(&mut self, page: Element<'a>) -> Result<()> {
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
                "declaration" => self
                    .declarations
                    .extend(child.children_of("structure").flat_map(Element::children)),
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

    /// The positions of an arc's place and transition, and what it does.
    pub fn ends(&self, arc: Element<'a>) -> Result<(usize, usize, &'static [Role])> {
        let kind = &*arc.arc_type();
        Ok(
            match (
                self.resolve(arc, "source")?,
                self.resolve(arc, "target")?,
                kind,
            ) {
                (Node::Transition(t), Node::Place(p), "normal") => (p, t, &[Role::Output]),
                (Node::Place(p), Node::Transition(t), "normal") => (p, t, &[Role::Input]),
                (Node::Place(p), Node::Transition(t), "inhibitor") => (p, t, &[Role::Inhibitor]),
                (Node::Place(p), Node::Transition(t), "read" | "test") => {
                    (p, t, &[Role::Input, Role::Output])
                }
                (.., "normal") => {
                    return Err(arc.error("an arc must join a place and a transition"));
                }
                _ => {
                    return Err(
                        arc.error(format!("stochnet cannot model this arc of type `{kind}`"))
                    );
                }
            },
        )
    }
}

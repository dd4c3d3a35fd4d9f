//! The projects of the GreatSPN editor (`.PNPRO`).

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Element;
use super::formula::{self, Context, Names, Value};
use super::sketch::{Draft, Role, Sketch};
use crate::net::Scope;
use crate::recipe::Overrides;
use crate::{Expr, PlaceId, Result, TransitionId};

/// Where stochnet keeps what GreatSPN cannot hold: a name that is no identifier, and a measure.
pub(super) const OWN_NAME: &str = "stochnet-name";
pub(super) const OWN_MEASURE: &str = "stochnet-measure";

#[derive(Default)]
struct Page<'a> {
    places: FxHashMap<&'a str, PlaceId>,
    transitions: FxHashMap<&'a str, TransitionId>,
    values: FxHashMap<&'a str, Value>,
}

impl Names for Page<'_> {
    fn place(&self, name: &str) -> Option<PlaceId> {
        self.places.get(name).copied()
    }

    fn value(&self, name: &str) -> Option<Value> {
        self.values.get(name).cloned()
    }

    fn transition(&self, name: &str) -> Option<TransitionId> {
        self.transitions.get(name).copied()
    }
}

/// An attribute that is there and not blank.
fn given<'a>(element: Element<'a>, attribute: &str) -> Option<&'a str> {
    element.attribute(attribute).map(str::trim).filter(|text| !text.is_empty())
}

pub(super) fn read<'a>(project: Element<'a>, page: Option<&str>, overrides: &Overrides) -> Result<Sketch<'a>> {
    let mut sketch = Sketch::default();
    let net = choose(project, page, &mut sketch.warnings)?;
    let nodes: Vec<Element<'_>> = net.children_of("nodes").collect();
    check_nodes(&nodes)?;
    let of_kind = |tag| nodes.iter().copied().filter(move |node| node.tag() == tag);

    let (mut page, mut scope) = (Page::default(), Scope::default());
    page.define_values(of_kind("template").chain(of_kind("constant")).collect(), overrides, &mut sketch)?;
    for node in of_kind("place") {
        let (id, tokens) = (node.required("name")?, page.expr(node, "marking", Context::Whole)?);
        let name = node.attribute(OWN_NAME).unwrap_or(id);
        let place = sketch.place(node, name, tokens.unwrap_or(0.into()));
        page.places.insert(id, place);
        scope.places.insert(name.into(), place);
    }
    for node in of_kind("transition") {
        let (id, draft) =
            (Sketch::transition_id(sketch.transitions.len()), page.transition(node, &mut sketch.warnings)?);
        page.transitions.insert(node.required("name")?, id);
        scope.transitions.insert(draft.name.clone(), id);
        sketch.transitions.push(draft);
    }
    net.children_of("edges").try_for_each(|arc| page.arc(arc, &mut sketch))?;

    let own: Vec<_> = net.children().filter(|child| child.tag() == OWN_MEASURE).collect();
    for &measure in &own {
        sketch.measure(measure, measure.required("name")?, measure.expression(measure.required("reward")?, &scope)?);
    }
    let indices = page.indices(project, net, &mut sketch.warnings);
    if own.is_empty() && !indices.is_empty() {
        // As in GreatSPN, the indices come on top of the basic measures.
        let mut basic: Vec<_> =
            scope.places.iter().map(|(name, id)| ((0, id.index()), format!("#{name}"), id.tokens())).collect();
        basic.extend(scope.transitions.iter().map(|(name, id)| ((1, id.index()), format!("rate({name})"), id.rate())));
        basic.sort_by_key(|&(position, ..)| position);
        basic.into_iter().for_each(|(_, name, reward)| sketch.measure(net, &name, reward));
    }
    indices.into_iter().for_each(|(element, name, reward)| sketch.measure(element, name, reward));
    Ok(sketch)
}

fn choose<'a>(project: Element<'a>, wanted: Option<&str>, warnings: &mut Vec<String>) -> Result<Element<'a>> {
    let pages = || project.children().filter(|child| !["measures", "resource-list"].contains(&child.tag()));
    let name = |page: Element<'a>| page.attribute("name").unwrap_or("");
    let list = |pages: &mut dyn Iterator<Item = Element<'a>>| {
        Vec::from_iter(pages.map(|page| format!("`{}`", name(page)))).join(", ")
    };
    let nets = || pages().filter(|page| page.tag() == "gspn");
    let Some(net) = nets().find(|&net| wanted.is_none_or(|wanted| name(net) == wanted)) else {
        return Err(project.error(match wanted.filter(|_| nets().next().is_some()) {
            Some(wanted) => format!("this project has no net named `{wanted}`; it has {}", list(&mut nets())),
            None => "this GreatSPN project holds no net".into(),
        }));
    };
    if wanted.is_none() && pages().count() > 1 {
        let others = list(&mut pages().filter(|page| page.node != net.node));
        warnings.push(format!("the page `{}` was read, and not {others}", name(net)));
    }
    Ok(net)
}

/// Refuses what stochnet cannot model.
fn check_nodes(nodes: &[Element<'_>]) -> Result<()> {
    let mut names = FxHashSet::default();
    for &node in nodes.iter().filter(|node| node.tag() != "text-box") {
        let coloured = "so this is a coloured net; unfold it to a place/transition net first";
        let problem = match (node.tag(), given(node, "type")) {
            ("color-class" | "color-var", _) => format!("declares colours, {coloured}"),
            _ if given(node, "domain").is_some() => format!("has a colour domain, {coloured}"),
            _ if !names.insert(node.required("name")?) => "has the name of another node".into(),
            ("place", None | Some("DISCRETE")) | ("transition", Some("EXP" | "IMM")) | ("constant" | "template", _) => {
                continue;
            }
            ("place", _) | ("transition", Some("CONT")) => "is continuous, which stochnet cannot model".into(),
            ("transition", Some("GEN" | "DET")) => {
                "has a deterministic or general delay, which stochnet cannot model".into()
            }
            ("transition", _) => "is neither of type EXP nor of type IMM".into(),
            _ => "is no part of a stochastic Petri net".into(),
        };
        return Err(node.error(format!("{} {problem}", node.title())));
    }
    Ok(())
}

impl<'a> Page<'a> {
    fn expr(&self, element: Element<'_>, attribute: &str, context: Context) -> Result<Option<Expr>> {
        given(element, attribute).map(|text| formula::read(element, attribute, text, self, context)).transpose()
    }

    /// Templates and constants become parameters. They may name each other in any order.
    fn define_values(&mut self, nodes: Vec<Element<'a>>, overrides: &Overrides, sketch: &mut Sketch<'a>) -> Result<()> {
        let attribute = |node: Element<'_>| if node.tag() == "template" { "last-binding" } else { "value" };
        let named = nodes.iter().map(|&node| Ok((node.required("name")?, node))).collect::<Result<Vec<_>>>()?;
        let declared: FxHashMap<&str, Element<'_>> = named.iter().copied().collect();
        // A name is in here from when the values that it needs have been put on the stack.
        let mut opened = FxHashMap::default();
        let mut stack: Vec<_> = named.iter().rev().copied().collect();
        while let Some((name, node)) = stack.pop() {
            if let Entry::Vacant(entry) = opened.entry(name) {
                entry.insert(stack.len());
                stack.push((name, node));
                let needed = formula::words(given(node, attribute(node)).unwrap_or(""));
                stack.extend(needed.filter_map(|word| declared.get_key_value(word)).map(|(&name, &node)| (name, node)));
            } else if !self.values.contains_key(name) {
                if opened[name] != stack.len() {
                    return Err(node.error(format!("{} is defined in terms of itself", node.title())));
                }
                let is_whole = node.attribute("consttype").or(node.attribute("type")) == Some("INTEGER");
                let value = match overrides.get(name) {
                    Some(&value) => Some(value),
                    None => self
                        .expr(node, attribute(node), if is_whole { Context::Whole } else { Context::Real })?
                        .and_then(|expr| expr.as_constant()),
                };
                let problem = match value {
                    None => format!("has no value; give it one, as with -D {name}=…"),
                    Some(value) if is_whole && value.fract() != 0.0 => format!("is an integer, and cannot be {value}"),
                    Some(value) => {
                        self.values.insert(name, Value { expr: value.into(), is_whole });
                        sketch.param(node, name, value);
                        continue;
                    }
                };
                return Err(node.error(format!("{} {problem}", node.title())));
            }
        }
        Ok(())
    }

    fn transition(&self, node: Element<'a>, warnings: &mut Vec<String>) -> Result<Draft<'a>> {
        let mut draft = Draft::new(node, node.attribute(OWN_NAME).unwrap_or(node.required("name")?).into());
        draft.guards.extend(self.expr(node, "guard", Context::Whole)?.filter(|guard| guard.as_constant() != Some(1.0)));
        if given(node, "type") == Some("IMM") {
            draft.intensity = self.expr(node, "weight", Context::Real)?.unwrap_or(draft.intensity);
            draft.priority = Some(self.expr(node, "priority", Context::Whole)?.unwrap_or(1.into()));
            return Ok(draft);
        }
        draft.intensity = self.expr(node, "delay", Context::Real)?.unwrap_or(draft.intensity);
        let servers = self.expr(node, "nservers", Context::Whole)?.unwrap_or(f64::INFINITY.into());
        if draft.intensity.as_constant().is_none() && servers.as_constant() != Some(1.0) {
            warnings.push(format!(
                "the rate of `{}` depends on the marking and is multiplied by its busy servers; GreatSPN's solvers give such a transition one server",
                draft.name
            ));
        }
        draft.servers = Some(servers);
        Ok(draft)
    }

    fn arc(&self, arc: Element<'_>, sketch: &mut Sketch<'_>) -> Result<()> {
        let (head, tail) = (arc.required("head")?, arc.required("tail")?);
        let (role, place, transition) = match given(arc, "kind").or(given(arc, "type")) {
            Some("INPUT") => (Role::Input, tail, head),
            Some("INHIBITOR") => (Role::Inhibitor, tail, head),
            Some("OUTPUT") => (Role::Output, head, tail),
            kind => return Err(arc.error(format!("stochnet cannot model an arc of kind `{}`", kind.unwrap_or("")))),
        };
        let missing = |kind, name| arc.error(format!("this arc needs `{name}` to be a {kind} of the net"));
        let place = *self.places.get(place).ok_or_else(|| missing("place", place))?;
        let transition = self.transitions.get(transition).ok_or_else(|| missing("transition", transition))?;
        let tokens =
            self.expr(arc, if arc.attribute("mult").is_some() { "mult" } else { "multiplicity" }, Context::Whole)?;
        sketch.transitions[transition.index()].arcs.push((role, place, tokens.unwrap_or(1.into())));
        Ok(())
    }

    /// The performance indices that the project asks of a net, each named by its text.
    fn indices(
        &self,
        project: Element<'a>,
        net: Element<'a>,
        warnings: &mut Vec<String>,
    ) -> Vec<(Element<'a>, &'a str, Expr)> {
        let pages = project
            .children()
            .filter(|page| page.tag() == "measures" && page.attribute("gspn-name") == net.attribute("name"));
        let (mut indices, mut seen) = (Vec::new(), FxHashSet::default());
        for element in pages.flat_map(|page| page.children_of("formulas")) {
            let Some(text) = given(element, "expr").or(element.node.text().map(str::trim)) else { continue };
            let parsed = match element.attribute("language") {
                _ if text.is_empty() || !seen.insert(text) => continue,
                Some("PERFORMANCE_INDEX") => formula::parse(text, self, Context::Measure),
                _ => Err("it is no performance index".into()),
            };
            match parsed {
                Ok(reward) => indices.push((element, text, reward)),
                Err(problem) => warnings.push(format!("the formula `{text}` is left out: {problem}")),
            }
        }
        indices
    }
}

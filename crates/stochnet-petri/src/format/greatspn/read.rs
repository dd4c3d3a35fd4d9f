//! Reads one net of a project, with its parameters and performance indices.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{OWN_MEASURE, OWN_NAME};
use crate::error::Result;
use crate::expr::Expr;
use crate::format::xml::formula::{self, Context, Names, Value};
use crate::format::xml::{Draft, Element, Request, Role, Sketch};
use crate::id::{PlaceId, TransitionId};
use crate::net::{Overrides, Scope};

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
    element
        .attribute(attribute)
        .map(str::trim)
        .filter(|text| !text.is_empty())
}

/// Where a template or a constant has its value.
fn value_attribute(node: Element<'_>) -> &'static str {
    if node.tag() == "template" {
        "last-binding"
    } else {
        "value"
    }
}

pub(in crate::format) fn read<'a>(
    project: Element<'a>,
    request: Request<'_>,
) -> Result<Sketch<'a>> {
    let Request { page, overrides } = request;
    let mut sketch = Sketch::default();
    let net = choose(project, page, &mut sketch.warnings)?;
    let nodes: Vec<Element<'_>> = net.children_of("nodes").collect();
    check_nodes(&nodes)?;
    let of_kind = |tag| nodes.iter().copied().filter(move |node| node.tag() == tag);

    let mut page = Page::default();
    let mut scope = Scope::default();
    page.define_values(
        of_kind("template").chain(of_kind("constant")).collect(),
        overrides,
        &mut sketch,
    )?;
    for node in of_kind("place") {
        let id = node.required("name")?;
        let tokens = page.expr(node, "marking", Context::Whole)?;
        let name = node.attribute(OWN_NAME).unwrap_or(id);
        let place = sketch.place(node, name, tokens.unwrap_or(0.into()));
        page.places.insert(id, place);
        scope.places.insert(name.into(), place);
    }
    for node in of_kind("transition") {
        let draft = page.transition(node, &mut sketch.warnings)?;
        let id = sketch.next_transition(&draft.name);
        page.transitions.insert(node.required("name")?, id);
        scope.transitions.insert(draft.name.clone(), id);
        sketch.transitions.push(draft);
    }
    for arc in net.children_of("edges") {
        page.arc(arc, &mut sketch)?;
    }

    let own: Vec<_> = net
        .children()
        .filter(|child| child.tag() == OWN_MEASURE)
        .collect();
    for &measure in &own {
        sketch.measure(
            measure,
            measure.required("name")?,
            measure.expression(measure.required("reward")?, &scope)?,
        );
    }
    let indices = page.indices(project, net, &mut sketch.warnings);
    if own.is_empty() && !indices.is_empty() {
        // As in GreatSPN, the indices come on top of the basic measures.
        for (id, name) in BTreeMap::from_iter(scope.places.iter().map(|(name, id)| (id, name))) {
            sketch.measure(net, &format!("#{name}"), id.tokens());
        }
        for (id, name) in BTreeMap::from_iter(scope.transitions.iter().map(|(name, id)| (id, name)))
        {
            sketch.measure(net, &format!("rate({name})"), id.rate());
        }
    }
    for (element, name, reward) in indices.into_iter() {
        sketch.measure(element, name, reward);
    }
    Ok(sketch)
}

fn choose<'a>(
    project: Element<'a>,
    wanted: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Element<'a>> {
    let pages = || {
        project
            .children()
            .filter(|child| !["measures", "resource-list"].contains(&child.tag()))
    };
    let name = |page: Element<'a>| page.attribute("name").unwrap_or("");
    let list = |pages: &mut dyn Iterator<Item = Element<'a>>| {
        Vec::from_iter(pages.map(|page| format!("`{}`", name(page)))).join(", ")
    };
    let nets = || pages().filter(|page| page.tag() == "gspn");
    let Some(net) = nets().find(|&net| wanted.is_none_or(|wanted| name(net) == wanted)) else {
        return Err(
            project.error(match wanted.filter(|_| nets().next().is_some()) {
                Some(wanted) => format!(
                    "this project has no net named `{wanted}`; it has {}",
                    list(&mut nets())
                ),
                None => "this GreatSPN project holds no net".into(),
            }),
        );
    };
    if wanted.is_none() && pages().count() > 1 {
        let others = list(&mut pages().filter(|page| page.node != net.node));
        warnings.push(format!(
            "the page `{}` was read, and not {others}",
            name(net)
        ));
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
            ("place", None | Some("DISCRETE"))
            | ("transition", Some("EXP" | "IMM"))
            | ("constant" | "template", _) => {
                continue;
            }
            ("place", _) | ("transition", Some("CONT")) => {
                "is continuous, which stochnet cannot model".into()
            }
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
    fn expr(
        &self,
        element: Element<'_>,
        attribute: &str,
        context: Context,
    ) -> Result<Option<Expr>> {
        given(element, attribute)
            .map(|text| formula::read(element, attribute, text, self, context))
            .transpose()
    }

    /// Templates and constants become parameters. They may name each other in any order.
    fn define_values(
        &mut self,
        nodes: Vec<Element<'a>>,
        overrides: &Overrides,
        sketch: &mut Sketch<'a>,
    ) -> Result<()> {
        let mut named = Vec::with_capacity(nodes.len());
        for node in nodes {
            named.push((node.required("name")?, node));
        }
        let declared: FxHashMap<&str, Element<'_>> = named.iter().copied().collect();
        // A depth-first search. A name is on the stack twice: first to push the values that it
        // needs above it, then to be defined. This holds the height at which it waits.
        let mut waiting_at = FxHashMap::default();
        let mut stack: Vec<_> = named.iter().rev().copied().collect();
        while let Some((name, node)) = stack.pop() {
            if let Entry::Vacant(entry) = waiting_at.entry(name) {
                entry.insert(stack.len());
                stack.push((name, node));
                for word in formula::words(given(node, value_attribute(node)).unwrap_or("")) {
                    if let Some((&name, &node)) = declared.get_key_value(word) {
                        stack.push((name, node));
                    }
                }
            } else if !self.values.contains_key(name) {
                if waiting_at[name] != stack.len() {
                    return Err(
                        node.error(format!("{} is defined in terms of itself", node.title()))
                    );
                }
                let value = self.define_value(name, node, overrides)?;
                sketch.param(node, name, value);
            }
        }
        Ok(())
    }

    fn define_value(
        &mut self,
        name: &'a str,
        node: Element<'a>,
        overrides: &Overrides,
    ) -> Result<f64> {
        let refuse = |problem: String| Err(node.error(format!("{} {problem}", node.title())));
        let is_whole = node.attribute("consttype").or(node.attribute("type")) == Some("INTEGER");
        let context = if is_whole {
            Context::Whole
        } else {
            Context::Real
        };
        let value = match overrides.get(name) {
            Some(&value) => Some(value),
            None => self
                .expr(node, value_attribute(node), context)?
                .and_then(|expr| expr.as_constant()),
        };
        let Some(value) = value else {
            return refuse(format!("has no value; give it one, as with -D {name}=…"));
        };
        if is_whole && value.fract() != 0.0 {
            return refuse(format!("is an integer, and cannot be {value}"));
        }
        self.values.insert(
            name,
            Value {
                expr: value.into(),
                is_whole,
            },
        );
        Ok(value)
    }

    fn transition(&self, node: Element<'a>, warnings: &mut Vec<String>) -> Result<Draft<'a>> {
        let mut draft = Draft::new(
            node,
            node.attribute(OWN_NAME)
                .unwrap_or(node.required("name")?)
                .into(),
        );
        if let Some(guard) = self.expr(node, "guard", Context::Whole)?
            && guard.as_constant() != Some(1.0)
        {
            draft.guards.push(guard);
        }
        if given(node, "type") == Some("IMM") {
            draft.intensity = self
                .expr(node, "weight", Context::Real)?
                .unwrap_or(draft.intensity);
            draft.priority = Some(
                self.expr(node, "priority", Context::Whole)?
                    .unwrap_or(1.into()),
            );
            return Ok(draft);
        }
        draft.intensity = self
            .expr(node, "delay", Context::Real)?
            .unwrap_or(draft.intensity);
        let servers = self
            .expr(node, "nservers", Context::Whole)?
            .unwrap_or(f64::INFINITY.into());
        if draft.intensity.as_constant().is_none() && servers.as_constant() != Some(1.0) {
            warnings.push(format!(
                "the rate of `{}` depends on the marking and is multiplied by its busy servers; \
                 GreatSPN's solvers give such a transition one server",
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
            kind => {
                return Err(arc.error(format!(
                    "stochnet cannot model an arc of kind `{}`",
                    kind.unwrap_or("")
                )));
            }
        };
        let missing =
            |kind, name| arc.error(format!("this arc needs `{name}` to be a {kind} of the net"));
        let place = *self
            .places
            .get(place)
            .ok_or_else(|| missing("place", place))?;
        let transition = self
            .transitions
            .get(transition)
            .ok_or_else(|| missing("transition", transition))?;
        let attribute = if arc.attribute("mult").is_some() {
            "mult"
        } else {
            "multiplicity"
        };
        let tokens = self.expr(arc, attribute, Context::Whole)?;
        sketch.transitions[transition.index()]
            .arcs
            .push((role, place, tokens.unwrap_or(1.into())));
        Ok(())
    }

    /// The performance indices that the project asks of a net, each named by its text.
    fn indices(
        &self,
        project: Element<'a>,
        net: Element<'a>,
        warnings: &mut Vec<String>,
    ) -> Vec<(Element<'a>, &'a str, Expr)> {
        let pages = project.children().filter(|page| {
            page.tag() == "measures" && page.attribute("gspn-name") == net.attribute("name")
        });
        let mut indices = Vec::new();
        let mut seen = FxHashSet::default();
        for element in pages.flat_map(|page| page.children_of("formulas")) {
            let Some(text) = given(element, "expr").or(element.node.text().map(str::trim)) else {
                continue;
            };
            let parsed = match element.attribute("language") {
                _ if text.is_empty() || !seen.insert(text) => continue,
                Some("PERFORMANCE_INDEX") => formula::parse(text, self, Context::Measure),
                _ => Err("it is no performance index".into()),
            };
            match parsed {
                Ok(reward) => indices.push((element, text, reward)),
                Err(problem) => {
                    warnings.push(format!("the formula `{text}` is left out: {problem}"))
                }
            }
        }
        indices
    }
}

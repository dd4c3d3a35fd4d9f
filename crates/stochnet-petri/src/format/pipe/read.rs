//! Reads a file of PIPE. Capacities become guards.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::expr::Expr;
use crate::format::source::LARGEST_EXPANSION;
use crate::format::xml::formula::{self, Context, Names};
use crate::format::xml::{Draft, Element, Request, Role, Sketch, names, only_net};
use crate::id::PlaceId;
use crate::net::Overrides;

pub(in crate::format) fn recognises(root: Element<'_>) -> bool {
    let Some(net) = root.child("net") else {
        return false;
    };
    let has_rate = |transition: Element<'_>| {
        transition
            .child("timed")
            .or(transition.child("rate"))
            .is_some()
    };
    net.children()
        .any(|child| child.tag() == "token" || (child.tag() == "transition" && has_rate(child)))
}

#[derive(Default)]
struct File<'a> {
    /// By id and, where no id is the same, by name.
    places: FxHashMap<String, PlaceId>,
    transitions: FxHashMap<&'a str, usize>,
    /// By place; 0 where there is no limit.
    capacities: Vec<u32>,
    definitions: FxHashMap<&'a str, Expr>,
    /// The one kind of token that the net may use.
    colour: Option<String>,
}

impl Names for File<'_> {
    fn place(&self, name: &str) -> Option<PlaceId> {
        self.places.get(name).copied()
    }

    fn capacity(&self, place: PlaceId) -> Option<u32> {
        self.capacities.get(place.index()).copied()
    }
}

pub(in crate::format) fn read<'a>(root: Element<'a>, request: Request<'_>) -> Result<Sketch<'a>> {
    let net = only_net(root)?;
    let overrides = request.overrides;
    net.check_labels(&[
        "token",
        "tokenclass",
        "labels",
        "definition",
        "place",
        "transition",
        "arc",
        "stategroup",
    ])?;
    let of_kind = |tag| {
        net.children()
            .filter(|child| child.tag() == tag)
            .collect::<Vec<_>>()
    };
    let (places, transitions) = (of_kind("place"), of_kind("transition"));
    let mut file = File::default();
    let mut sketch = Sketch::default();
    let mut ids = FxHashSet::default();
    for &node in places.iter().chain(&transitions) {
        if !ids.insert(node.required("id")?) {
            return Err(node.error(format!("the id `{}` is used twice", node.required("id")?)));
        }
    }

    // A marking may be a parameter, and a rate parameter may read the places.
    let (plain, functional): (Vec<_>, Vec<_>) =
        of_kind("definition").into_iter().partition(|definition| {
            !definition
                .attribute("expression")
                .unwrap_or("")
                .contains('(')
        });
    for definition in plain.into_iter() {
        file.define(definition, overrides, &mut sketch)?;
    }
    for (&element, name) in places.iter().zip(names(&places)?) {
        element.check_labels(&["initialMarking", "capacity"])?;
        let tokens = match file.definition(element, "markingDefinition")? {
            Some(tokens) => tokens,
            None => file.tokens(element, "initialMarking")?.unwrap_or(0.into()),
        };
        let place = sketch.place(element, &name, tokens);
        file.capacities
            .push(element.number("capacity")?.unwrap_or(0));
        file.places.insert(element.required("id")?.into(), place);
        file.places.entry(name).or_insert(place);
    }
    for definition in functional.into_iter() {
        file.define(definition, overrides, &mut sketch)?;
    }

    // PIPE counts priorities from 0, where files mostly start at 1.
    let mut lowest = 1;
    for transition in &transitions {
        lowest = lowest.min(transition.number("priority")?.unwrap_or(0));
    }
    // Each use of a rate parameter is a copy of it.
    let mut operations = 0;
    for (&element, name) in transitions.iter().zip(names(&transitions)?) {
        let draft = file.transition(element, name, 1 - lowest)?;
        operations += draft.intensity.len();
        if operations > LARGEST_EXPANSION {
            return Err(element.error(format!(
                "the rates expand to more than the limit of {LARGEST_EXPANSION} operations"
            )));
        }
        file.transitions
            .insert(element.required("id")?, sketch.transitions.len());
        sketch.transitions.push(draft);
    }
    for arc in of_kind("arc").into_iter() {
        file.arc(arc, &mut sketch)?;
    }
    for draft in sketch.transitions.iter_mut() {
        file.respect_capacities(draft);
    }
    sketch.warnings.extend(
        of_kind("stategroup")
            .iter()
            .map(|group| format!("{} is left out", group.title())),
    );
    Ok(sketch)
}

fn flag(element: Element<'_>, label: &str) -> Result<bool> {
    match element
        .child(label)
        .map(|label| label.value().to_lowercase())
        .as_deref()
    {
        None | Some("false") => Ok(false),
        Some("true") => Ok(true),
        Some(other) => Err(element.error(format!(
            "<{label}> of {} must be true or false, not `{other}`",
            element.title()
        ))),
    }
}

impl<'a> File<'a> {
    /// A definition that is a number becomes a parameter.
    fn define(
        &mut self,
        element: Element<'a>,
        overrides: &Overrides,
        sketch: &mut Sketch<'a>,
    ) -> Result<()> {
        let id = element.required("id")?;
        let text = element.required("expression")?;
        let name = element
            .attribute("name")
            .filter(|name| !name.is_empty())
            .unwrap_or(id);
        let mut expr = formula::read(element, "expression", text, self, Context::Real)?;
        if let Some(value) = expr
            .as_constant()
            .map(|value| overrides.get(name).copied().unwrap_or(value))
        {
            sketch.param(element, name, value);
            expr = value.into();
        }
        self.definitions.entry(name).or_insert(expr.clone());
        self.definitions.insert(id, expr);
        Ok(())
    }

    /// The value of the parameter that a node refers to.
    fn definition(&self, node: Element<'_>, attribute: &str) -> Result<Option<Expr>> {
        let value = |id| {
            self.definitions.get(id).cloned().ok_or_else(|| {
                node.error(format!(
                    "{} uses the parameter `{id}`, which is not defined",
                    node.title()
                ))
            })
        };
        node.children()
            .find_map(|label| label.attribute(attribute))
            .map(value)
            .transpose()
    }

    /// A marking or an arc weight: `2`, or a count for each kind of token, as in `Default,2`.
    fn tokens(&mut self, element: Element<'_>, label: &str) -> Result<Option<Expr>> {
        let Some(text) = element
            .child(label)
            .map(Element::value)
            .filter(|text| !text.is_empty())
        else {
            return Ok(None);
        };
        // Split at the commas that are not in brackets.
        let mut depth = 0i64;
        let items = text.split(|c| {
            depth += i64::from(c == '(') - i64::from(c == ')');
            c == ',' && depth == 0
        });
        let items: Vec<&str> = items.map(str::trim).collect();
        let (pairs, []) = items.as_chunks() else {
            return formula::read(element, label, &text, self, Context::Real).map(Some);
        };
        let mut tokens = Expr::from(0);
        for &[colour, count] in pairs {
            // Two numbers are no colour and a count, but a decimal comma, which the whole text
            // shows.
            let text = if colour.parse::<f64>().is_ok() {
                &text
            } else {
                count
            };
            let count = formula::read(element, label, text, self, Context::Real)?;
            if count.as_constant() == Some(0.0) {
                continue;
            }
            let first = self.colour.get_or_insert_with(|| colour.into());
            if first != colour {
                return Err(element.error(format!(
                    "{} has `{colour}` tokens in a net with `{first}` ones, so this is a coloured \
                     net; unfold it to a place/transition net first",
                    element.title()
                )));
            }
            tokens = count;
        }
        Ok(Some(tokens))
    }

    fn transition(&self, element: Element<'a>, name: String, raised: u32) -> Result<Draft<'a>> {
        element.check_labels(&["orientation", "rate", "timed", "infiniteServer", "priority"])?;
        let mut draft = Draft::new(element, name);
        let rate = element
            .child("rate")
            .map(Element::value)
            .filter(|text| !text.is_empty());
        // The rate is a reference to a parameter, the name of one, or an expression.
        let named = rate
            .as_deref()
            .and_then(|name| self.definitions.get(name))
            .cloned();
        if let Some(rate) = self.definition(element, "rateDefinition")?.or(named) {
            draft.intensity = rate;
        } else if let Some(text) = rate {
            draft.intensity = formula::read(element, "rate", &text, self, Context::Real)?;
        }
        if flag(element, "timed")? {
            draft.servers = flag(element, "infiniteServer")?.then(|| f64::INFINITY.into());
        } else {
            draft.priority = Some(Expr::from(element.number("priority")?.unwrap_or(0)) + raised);
        }
        Ok(draft)
    }

    fn arc(&mut self, arc: Element<'_>, sketch: &mut Sketch<'_>) -> Result<()> {
        arc.check_labels(&["inscription", "tagged", "arcpath", "type"])?;
        if flag(arc, "tagged")? {
            return Err(arc.error(format!(
                "{} is tagged, which stochnet cannot model",
                arc.title()
            )));
        }
        let source = arc.required("source")?;
        let target = arc.required("target")?;
        let ends =
            |place, transition| Some((self.place(place)?, *self.transitions.get(transition)?));
        let (role, (place, transition)) = match (
            arc.arc_type().as_str(),
            ends(source, target),
            ends(target, source),
        ) {
            ("normal", Some(ends), _) => (Role::Input, ends),
            ("normal", _, Some(ends)) => (Role::Output, ends),
            ("inhibitor" | "inhibition", Some(ends), _) => (Role::Inhibitor, ends),
            (_, None, None) => {
                return Err(arc.error(format!(
                    "`{source}` and `{target}` are not a place and a transition of this net"
                )));
            }
            (kind, ..) => {
                return Err(arc.error(format!("stochnet cannot model this arc of type `{kind}`")));
            }
        };
        let tokens = self.tokens(arc, "inscription")?.unwrap_or(1.into());
        let draft = &mut sketch.transitions[transition];
        let tokens = match (role, tokens.as_constant()) {
            (Role::Inhibitor, Some(0.0 | 1.0)) => 1.into(),
            (Role::Inhibitor, _) => {
                sketch.warnings.push(format!(
                    "the weight of the inhibitor arc from `{source}` to `{target}` counts; \
                     in PIPE 5 any token inhibits"
                ));
                tokens
            }
            (_, Some(_)) => tokens,
            (_, None) => {
                // PIPE never takes from an empty place, even where the weight is 0.
                if role == Role::Input {
                    draft.guards.push(place.tokens().greater_than(0));
                }
                tokens.floor()
            }
        };
        draft.arcs.push((role, place, tokens));
        Ok(())
    }

    /// A transition may not fire if that would leave too many tokens in one of its output places.
    fn respect_capacities(&self, draft: &mut Draft<'_>) {
        // The tokens after the firing, in each output place that has a capacity.
        let mut after = BTreeMap::<PlaceId, Expr>::new();
        for (role, place, tokens) in &draft.arcs {
            if *role == Role::Output && self.capacities[place.index()] > 0 {
                let held = after.remove(place).unwrap_or_else(|| place.tokens());
                after.insert(*place, held + tokens);
            }
        }
        for (role, place, tokens) in &draft.arcs {
            if *role == Role::Input
                && let Some(held) = after.remove(place)
            {
                after.insert(*place, held - tokens);
            }
        }
        for (place, held) in after {
            draft
                .guards
                .push(held.at_most(self.capacities[place.index()]));
        }
    }
}

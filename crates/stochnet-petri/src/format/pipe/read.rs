//! Reads a file of PIPE, or of Storm, which writes nearly the same. Capacities become guards.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::expr::{Binary, Expr, Leaf, Node, Unary};
use crate::format::formula::{Context, Names};
use crate::format::sketch::{Draft, Role, Sketch};
use crate::format::xml::{Element, Request, names, only_net};
use crate::id::PlaceId;
use crate::net::Overrides;

pub(in crate::format) fn recognises(root: Element<'_>) -> bool {
    let Some(net) = root.child("net") else {
        return false;
    };
    let has = |node: Element<'_>, labels: [&str; 2]| {
        labels.iter().any(|label| node.child(label).is_some())
    };
    net.children().any(|child| match child.tag() {
        "token" | "tokenclass" | "labels" | "definition" | "stategroup" => true,
        "transition" => has(child, ["timed", "rate"]),
        "place" | "arc" => has(child, ["capacity", "tagged"]),
        _ => false,
    })
}

#[derive(Default)]
struct File<'a> {
    /// By id and, where no id is the same, by name.
    places: FxHashMap<String, PlaceId>,
    names: Names,
    transitions: FxHashMap<&'a str, usize>,
    /// By place; 0 where there is no limit.
    capacities: Vec<u32>,
    definitions: FxHashMap<&'a str, Expr>,
    /// The one kind of token that the net may use.
    colour: Option<String>,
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
        file.place(element, name, &mut sketch)?;
    }
    for definition in functional.into_iter() {
        file.define(definition, overrides, &mut sketch)?;
    }

    for (&element, name) in transitions.iter().zip(names(&transitions)?) {
        let draft = file.transition(element, name, &sketch)?;
        // Each use of a rate parameter is a copy of it.
        sketch.budget.spend(draft.intensity.len(), draft.spot)?;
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
    // PIPE counts priorities from 0, where files mostly start at 1.
    sketch.raise_priorities();
    if !transitions.is_empty()
        && sketch
            .transitions
            .iter()
            .all(|draft| draft.priority.is_some())
    {
        make_untimed(&mut sketch)?;
    }
    sketch.warnings.extend(
        of_kind("stategroup")
            .iter()
            .map(|group| format!("{} is left out", group.title())),
    );
    Ok(sketch)
}

/// People draw plain Petri nets with immediate transitions, and want all their markings. With the
/// weights as rates, such a net also ends in each deadlock with the probability that it had.
fn make_untimed(sketch: &mut Sketch<'_>) -> Result<()> {
    let priorities = Vec::from_iter(sketch.transitions.iter_mut().map(|draft| {
        draft
            .priority
            .take()
            .and_then(|priority| priority.as_constant())
    }));
    if priorities.iter().any(|priority| *priority != priorities[0]) {
        sketch.outrank(|own| {
            (0..priorities.len())
                .filter(|&other| priorities[other] > priorities[own])
                .collect()
        })?;
    }
    sketch.is_untimed = true;
    sketch.warnings.push(
        "no transition is timed, so this is read as an untimed net, in which every marking counts"
            .into(),
    );
    Ok(())
}

/// Whether the form of a weight shows that it is a whole number in every marking.
fn is_always_whole(weight: &Expr) -> bool {
    weight.fold(|node| match node {
        Node::Leaf(Leaf::Number(number)) => number.fract() == 0.0,
        Node::Leaf(leaf) => matches!(leaf, Leaf::Tokens(_)),
        Node::Unary(Unary::Floor | Unary::Ceil | Unary::Not, _) => true,
        Node::Unary(op, operand) => operand && matches!(op, Unary::Negate | Unary::Abs),
        Node::Binary(Binary::Divide | Binary::Pow, ..) => false,
        Node::Binary(op, left, right) => op.gives_truth() || (left && right),
        Node::If(_, then, otherwise) => then && otherwise,
    })
}

fn check_untagged(element: Element<'_>) -> Result<()> {
    if flag(element, "tagged")? {
        Err(element.fault("is tagged, which stochnet cannot model"))
    } else {
        Ok(())
    }
}

fn flag(element: Element<'_>, label: &str) -> Result<bool> {
    match element
        .child(label)
        .map(|label| label.value().to_lowercase())
        .as_deref()
    {
        None | Some("" | "false") => Ok(false),
        Some("true") => Ok(true),
        Some(other) => Err(element.error(format!(
            "<{label}> of {} must be true or false, not `{other}`",
            element.title()
        ))),
    }
}

impl<'a> File<'a> {
    fn formula(
        &self,
        element: Element<'_>,
        what: &str,
        text: &str,
        sketch: &Sketch<'_>,
    ) -> Result<Expr> {
        sketch.formula(element.spot(), what, text, &self.names, Context::Real)
    }

    fn place(&mut self, element: Element<'a>, name: String, sketch: &mut Sketch<'a>) -> Result<()> {
        element.check_labels(&["initialMarking", "capacity", "tagged"])?;
        check_untagged(element)?;
        let tokens = match self.definition(element, "markingDefinition")? {
            Some(tokens) => tokens,
            None => self
                .tokens(element, "initialMarking", sketch)?
                .unwrap_or(0.into()),
        };
        let place = sketch.place(element.spot(), &name, tokens);
        let is_unlimited = element
            .label("capacity")
            .is_some_and(|text| text.ends_with("-1"));
        let capacity = if is_unlimited {
            0
        } else {
            element.number("capacity")?.unwrap_or(0)
        };
        self.capacities.push(capacity);
        let id = element.required("id")?;
        for key in [name, id.into()] {
            if key == id || !self.places.contains_key(&key) {
                self.names.tokens.insert(key.clone(), place.tokens());
                self.names.capacities.insert(key.clone(), capacity);
                self.places.insert(key, place);
            }
        }
        Ok(())
    }

    /// A definition that is a number becomes a parameter.
    fn define(
        &mut self,
        element: Element<'a>,
        overrides: &Overrides,
        sketch: &mut Sketch<'a>,
    ) -> Result<()> {
        let text = element.required("expression")?;
        let name = element
            .given("name")
            .map_or_else(|| element.required("id"), Ok)?;
        let id = element.given("id").unwrap_or(name);
        let mut expr = self.formula(element, "expression", text, sketch)?;
        if let Some(value) = expr
            .as_constant()
            .map(|value| overrides.get(name).copied().unwrap_or(value))
        {
            sketch.param(element.spot(), name, value);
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
    fn tokens(
        &mut self,
        element: Element<'_>,
        label: &str,
        sketch: &Sketch<'_>,
    ) -> Result<Option<Expr>> {
        let Some(text) = element.label(label) else {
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
            return self.formula(element, label, &text, sketch).map(Some);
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
            let count = self.formula(element, label, text, sketch)?;
            if count.as_constant() == Some(0.0) {
                continue;
            }
            let first = self.colour.get_or_insert_with(|| colour.into());
            if first != colour {
                return Err(element.error(format!(
                    "{} has `{colour}` tokens in a net with `{first}` ones, and stochnet reads \
                     only one kind from PIPE",
                    element.title()
                )));
            }
            tokens = count;
        }
        Ok(Some(tokens))
    }

    fn transition(
        &self,
        element: Element<'a>,
        name: String,
        sketch: &Sketch<'_>,
    ) -> Result<Draft<'a>> {
        element.check_labels(&["orientation", "rate", "timed", "infiniteServer", "priority"])?;
        let mut draft = Draft::new(element.spot(), name);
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
            draft.intensity = self.formula(element, "rate", &text, sketch)?;
        }
        if flag(element, "timed")? {
            draft.servers = flag(element, "infiniteServer")?.then(|| f64::INFINITY.into());
        } else {
            draft.priority = Some(element.number("priority")?.unwrap_or(0).into());
        }
        Ok(draft)
    }

    fn arc(&mut self, arc: Element<'_>, sketch: &mut Sketch<'_>) -> Result<()> {
        arc.check_labels(&["inscription", "tagged", "arcpath", "type"])?;
        check_untagged(arc)?;
        let source = arc.required("source")?;
        let target = arc.required("target")?;
        let ends = |place, transition| {
            Some((*self.places.get(place)?, *self.transitions.get(transition)?))
        };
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
        let tokens = self.tokens(arc, "inscription", sketch)?.unwrap_or(1.into());
        let draft = &mut sketch.transitions[transition];
        let tokens = match (role, tokens.as_constant()) {
            (Role::Inhibitor, Some(0.0 | 1.0)) => 1.into(),
            // This is Storm's word, and there the weight counts.
            (Role::Inhibitor, _) if arc.arc_type() == "inhibition" => tokens,
            (Role::Inhibitor, _) => {
                sketch.warnings.push(format!(
                    "the weight of the inhibitor arc from `{source}` to `{target}` counts; \
                     in PIPE 5 any token inhibits"
                ));
                tokens
            }
            (_, Some(count)) if count.fract() == 0.0 && count != 0.0 => tokens,
            _ => {
                // PIPE never takes from an empty place, even where the weight is 0. It needs all of
                // a fractional weight, and takes it rounded down.
                if role == Role::Input {
                    draft.guards.push(place.tokens().greater_than(0));
                    if !is_always_whole(&tokens) {
                        draft.guards.push(place.tokens().at_least(&tokens));
                    }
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

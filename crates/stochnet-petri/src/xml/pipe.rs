//! The files of PIPE 4 and 5, which are an early draft of PNML with rates added.

use rustc_hash::FxHashMap;

use super::formula::{self, Context, Names};
use super::sketch::{Draft, Role, Sketch};
use super::{Element, names};
use crate::recipe::Overrides;
use crate::{Expr, PlaceId, Result};

/// The most operations that the copies of rate parameters may add up to.
const LARGEST_EXPANSION: usize = 50_000_000;

pub(super) fn is_pipe(net: Element<'_>) -> bool {
    let has_rate = |transition: Element<'_>| transition.child("timed").or(transition.child("rate")).is_some();
    net.children().any(|child| child.tag() == "token" || child.tag() == "transition" && has_rate(child))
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

pub(super) fn read<'a>(net: Element<'a>, overrides: &Overrides) -> Result<Sketch<'a>> {
    net.check_labels(&["token", "tokenclass", "labels", "definition", "place", "transition", "arc", "stategroup"])?;
    let of_kind = |tag| net.children().filter(|child| child.tag() == tag).collect::<Vec<_>>();
    let (places, transitions) = (of_kind("place"), of_kind("transition"));
    let (mut file, mut sketch) = (File::default(), Sketch::default());
    let mut ids = rustc_hash::FxHashSet::default();
    for &node in places.iter().chain(&transitions) {
        if !ids.insert(node.required("id")?) {
            return Err(node.error(format!("the id `{}` is used twice", node.required("id")?)));
        }
    }

    // A marking may be a parameter, and a rate parameter may read the places.
    let (plain, functional): (Vec<_>, Vec<_>) = of_kind("definition")
        .into_iter()
        .partition(|definition| !definition.attribute("expression").unwrap_or("").contains('('));
    plain.into_iter().try_for_each(|definition| file.define(definition, overrides, &mut sketch))?;
    for (&element, name) in places.iter().zip(names(&places)?) {
        element.check_labels(&["initialMarking", "capacity"])?;
        let tokens = match file.definition(element, "markingDefinition")? {
            Some(tokens) => tokens,
            None => file.tokens(element, "initialMarking")?.unwrap_or(0.into()),
        };
        let place = sketch.place(element, &name, tokens);
        file.capacities.push(element.number("capacity")?.unwrap_or(0));
        file.places.insert(element.required("id")?.into(), place);
        file.places.entry(name).or_insert(place);
    }
    functional.into_iter().try_for_each(|definition| file.define(definition, overrides, &mut sketch))?;

    // PIPE counts priorities from 0, where files mostly start at 1.
    let lowest =
        transitions.iter().try_fold(1, |lowest, t| t.number("priority").map(|own| own.unwrap_or(0).min(lowest)))?;
    let mut operations = 0;
    for (&element, name) in transitions.iter().zip(names(&transitions)?) {
        let draft = file.transition(element, name, 1 - lowest)?;
        operations += draft.intensity.len();
        if operations > LARGEST_EXPANSION {
            return Err(
                element.error(format!("the rates expand to more than the limit of {LARGEST_EXPANSION} operations"))
            );
        }
        file.transitions.insert(element.required("id")?, sketch.transitions.len());
        sketch.transitions.push(draft);
    }
    of_kind("arc").into_iter().try_for_each(|arc| file.arc(arc, &mut sketch))?;
    sketch.transitions.iter_mut().for_each(|draft| file.respect_capacities(draft));
    sketch.warnings.extend(of_kind("stategroup").iter().map(|group| format!("{} is left out", group.title())));
    Ok(sketch)
}

fn flag(element: Element<'_>, label: &str) -> Result<bool> {
    match element.child(label).map(|label| label.value().to_lowercase()).as_deref() {
        None | Some("false") => Ok(false),
        Some("true") => Ok(true),
        Some(other) => {
            Err(element.error(format!("<{label}> of {} must be true or false, not `{other}`", element.title())))
        }
    }
}

impl<'a> File<'a> {
    /// A definition that is a number becomes a parameter.
    fn define(&mut self, element: Element<'a>, overrides: &Overrides, sketch: &mut Sketch<'a>) -> Result<()> {
        let (id, text) = (element.required("id")?, element.required("expression")?);
        let name = element.attribute("name").filter(|name| !name.is_empty()).unwrap_or(id);
        let mut expr = formula::read(element, "expression", text, self, Context::Real)?;
        if let Some(value) = expr.as_constant().map(|value| overrides.get(name).copied().unwrap_or(value)) {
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
            self.definitions
                .get(id)
                .cloned()
                .ok_or_else(|| node.error(format!("{} uses the parameter `{id}`, which is not defined", node.title())))
        };
        node.children().find_map(|label| label.attribute(attribute)).map(value).transpose()
    }

    /// A marking or an arc weight: `2`, or a count for each kind of token, as in `Default,2`.
    fn tokens(&mut self, element: Element<'_>, label: &str) -> Result<Option<Expr>> {
        let Some(text) = element.child(label).map(Element::value).filter(|text| !text.is_empty()) else {
            return Ok(None);
        };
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
            let text = if colour.parse::<f64>().is_ok() { &text } else { count };
            let count = formula::read(element, label, text, self, Context::Real)?;
            if count.as_constant() == Some(0.0) {
                continue;
            }
            let first = self.colour.get_or_insert_with(|| colour.into());
            if first != colour {
                return Err(element.error(format!(
                    "{} has `{colour}` tokens in a net with `{first}` ones, so this is a coloured net; unfold it to a place/transition net first",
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
        let rate = element.child("rate").map(Element::value).filter(|text| !text.is_empty());
        if let Some(rate) =
            self.definition(element, "rateDefinition")?.or_else(|| self.definitions.get(rate.as_deref()?).cloned())
        {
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
            return Err(arc.error(format!("{} is tagged, which stochnet cannot model", arc.title())));
        }
        let (source, target) = (arc.required("source")?, arc.required("target")?);
        let ends = |place, transition| Some((self.place(place)?, *self.transitions.get(transition)?));
        let (role, (place, transition)) = match (arc.arc_type().as_str(), ends(source, target), ends(target, source)) {
            ("normal", Some(ends), _) => (Role::Input, ends),
            ("normal", _, Some(ends)) => (Role::Output, ends),
            ("inhibitor" | "inhibition", Some(ends), _) => (Role::Inhibitor, ends),
            (_, None, None) => {
                return Err(
                    arc.error(format!("`{source}` and `{target}` are not a place and a transition of this net"))
                );
            }
            (kind, ..) => return Err(arc.error(format!("stochnet cannot model this arc of type `{kind}`"))),
        };
        let (tokens, draft) =
            (self.tokens(arc, "inscription")?.unwrap_or(1.into()), &mut sketch.transitions[transition]);
        let tokens = match (role, tokens.as_constant()) {
            (Role::Inhibitor, Some(0.0 | 1.0)) => 1.into(),
            (Role::Inhibitor, _) => {
                sketch.warnings.push(format!(
                    "the weight of the inhibitor arc from `{source}` to `{target}` counts; in PIPE 5 any token inhibits"
                ));
                tokens
            }
            (_, Some(_)) => tokens,
            (_, None) => {
                // PIPE never takes from an empty place, even where the weight is 0.
                draft.guards.extend((role == Role::Input).then(|| place.tokens().greater_than(0)));
                tokens.floor()
            }
        };
        draft.arcs.push((role, place, tokens));
        Ok(())
    }

    /// A transition may not fire if that would leave too many tokens in one of its output places.
    fn respect_capacities(&self, draft: &mut Draft<'_>) {
        let mut after = std::collections::BTreeMap::new();
        for role in [Role::Output, Role::Input] {
            for (_, place, tokens) in
                draft.arcs.iter().filter(|(own, place, _)| *own == role && self.capacities[place.index()] > 0)
            {
                if let Some(held) = after.remove(place).or((role == Role::Output).then(|| place.tokens())) {
                    after.insert(*place, if role == Role::Output { held + tokens } else { held - tokens });
                }
            }
        }
        draft
            .guards
            .extend(after.into_iter().map(|(place, held): (_, Expr)| held.at_most(self.capacities[place.index()])));
    }
}

//! A model as a whole: its constants, its system and its properties.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::automata::{Automaton, Edges, Reader};
use super::expressions::{Evaluator, Meaning};
use super::json::{Document, Json};
use crate::error::Result;
use crate::expr::Expr;
use crate::format::commands::{Command, Firing, Product, State, translate};
use crate::format::source::{Budget, Source};
use crate::format::text_file::template;
use crate::net::{Measure, Overrides, Parts, Template};
use crate::property::formula::Formula;

const FEATURES: [&str; 3] = ["derived-operators", "functions", "state-exit-rewards"];

pub(in crate::format) fn recognises(source: &Source) -> bool {
    source.text.trim_start().starts_with('{')
}

pub(in crate::format) fn open(source: Source) -> Result<Arc<dyn Template>> {
    template(source, read)
}

fn read(source: &Source, overrides: &Overrides) -> Result<Parts> {
    let document = Document::parse(source)?;
    let model = document.root();
    check_kind(model)?;
    let budget = &Budget::default();
    let mut reader = Reader {
        evaluator: Evaluator::new(budget),
        state: State::default(),
        transients: Vec::new(),
        uninitialised: Vec::new(),
    };
    for function in model.list("functions")? {
        reader
            .evaluator
            .global
            .functions
            .insert(function.text_of("name")?, function);
    }
    let params = constants(model, overrides, &mut reader.evaluator)?;
    for variable in model.list("variables")? {
        let meaning = reader.variable(variable, variable.text_of("name")?)?;
        if let Meaning::Transient(_, initial) = &meaning {
            reader
                .evaluator
                .initial_transients
                .insert(variable.text_of("name")?, initial.clone());
        }
        declare(variable, meaning, &mut reader.evaluator)?;
    }
    let mut automata = automata(model, &mut reader)?;
    let mut initial = reader.evaluator.wrapped(model, "restrict-initial")?;
    for automaton in &mut automata {
        reader.within(automaton, Reader::transient_values)?;
        initial = initial.and(reader.within(automaton, |reader, automaton| {
            reader.evaluator.wrapped(automaton.json, "restrict-initial")
        })?);
    }
    let spot = model.get("restrict-initial").unwrap_or(model).spot();
    reader
        .state
        .start_where(spot, &initial, &reader.uninitialised)?;

    let mut warnings = Vec::new();
    let products = products(model, &mut automata, &mut reader, &mut warnings)?;
    let Reader {
        mut evaluator,
        state,
        transients,
        ..
    } = reader;
    let (mut parts, firings) = translate(source, state, products, budget)?;
    (parts.params, parts.warnings) = (params, warnings);
    let mut earnings = vec![Vec::new(); transients.len()];
    for firing in &firings {
        for (&transient, impulse) in &firing.impulses {
            earnings[transient].push(Firing::earning(impulse.clone(), firing.transition.rate()));
        }
    }
    evaluator.earnings = earnings
        .into_iter()
        .map(|terms| terms.into_iter().sum())
        .collect();
    evaluator.total_rate = firings.iter().map(|firing| firing.transition.rate()).sum();
    add_names(model, &automata, &evaluator, &mut parts)?;
    add_properties(model, &mut evaluator, &mut parts)?;
    Ok(parts)
}

fn check_kind(model: Json<'_>) -> Result<()> {
    if model.get("jani-version").is_none() {
        return Err(model.error("this JSON is no JANI model: it has no \"jani-version\""));
    }
    let kind = model.member("type")?;
    if kind.text()? != "ctmc" {
        return Err(kind.error(format!(
            "this JANI model is of type `{}`; stochnet reads only a `ctmc`",
            kind.text()?
        )));
    }
    for feature in model.list("features")? {
        if !FEATURES.contains(&feature.text()?) {
            return Err(feature.error(format!(
                "stochnet does not have JANI's feature `{}`",
                feature.text()?
            )));
        }
    }
    Ok(())
}

fn declare<'a>(json: Json<'a>, meaning: Meaning<'a>, evaluator: &mut Evaluator<'a>) -> Result<()> {
    let name = json.text_of("name")?;
    match evaluator.global.names.insert(name, meaning) {
        Some(_) => Err(json.error(format!("`{name}` is declared twice"))),
        None => Ok(()),
    }
}

/// Declares the constants, and returns those that have a value.
fn constants<'a>(
    model: Json<'a>,
    overrides: &Overrides,
    evaluator: &mut Evaluator<'a>,
) -> Result<Vec<(String, f64)>> {
    let mut params = Vec::new();
    for constant in model.list("constants")? {
        let (name, kind) = (constant.text_of("name")?, constant.member("type")?);
        let number = match (overrides.get(name), constant.get("value")) {
            (Some(&given), _) => Ok(given),
            (None, Some(value)) => match (evaluator.number(value), evaluator.lacking.take()) {
                (Err(_), Some(lacking)) => Err(lacking),
                (number, _) => Ok(number?),
            },
            (None, None) => Err(name),
        };
        let kind = kind.as_text().map_or_else(|| kind.text_of("base"), Ok)?;
        let meaning = match number {
            Err(lacking) => Meaning::Open(lacking),
            Ok(number)
                if (kind == "int" && number.fract() != 0.0)
                    || (kind == "bool" && number != 0.0 && number != 1.0) =>
            {
                return Err(constant.error(format!(
                    "`{name}` is of type {kind}, and cannot be {number}"
                )));
            }
            Ok(number) => {
                params.push((name.into(), number));
                Meaning::Value(Formula::Local {
                    expr: number.into(),
                    is_condition: kind == "bool",
                })
            }
        };
        declare(constant, meaning, evaluator)?;
    }
    Ok(params)
}

/// The elements of the system. An automaton that is used several times gets a number each time.
fn automata<'a>(model: Json<'a>, reader: &mut Reader<'a>) -> Result<Vec<Automaton<'a>>> {
    let mut declared = FxHashMap::default();
    for automaton in model.list("automata")? {
        declared.insert(automaton.text_of("name")?, automaton);
    }
    let mut elements = Vec::new();
    let mut uses = FxHashMap::<&str, usize>::from_iter(
        reader.evaluator.global.names.keys().map(|&name| (name, 1)),
    );
    for element in model.member("system")?.list("elements")? {
        if !element.list("input-enable")?.is_empty() {
            return Err(element.error("\"input-enable\" has no meaning in a ctmc"));
        }
        let name = element.text_of("automaton")?;
        let automaton = *declared
            .get(name)
            .ok_or_else(|| element.error(format!("there is no automaton `{name}`")))?;
        let variables = automaton.list("variables")?;
        reader
            .evaluator
            .budget
            .spend(variables.len(), element.spot())?;
        for named in variables.into_iter().chain([automaton]) {
            *uses.entry(named.text_of("name")?).or_default() += 1;
        }
        elements.push((name, automaton));
    }
    let is_ambiguous = |name: &str| uses.get(name).is_some_and(|&uses| uses > 1);
    let mut copies = FxHashMap::<&str, usize>::default();
    let mut automata = Vec::new();
    for (name, json) in elements {
        let copy = *copies
            .entry(name)
            .and_modify(|copy| *copy += 1)
            .or_insert(1);
        let name = if copy > 1 {
            format!("{name}[{copy}]")
        } else {
            name.into()
        };
        automata.push(reader.automaton(json, name, is_ambiguous)?);
    }
    Ok(automata)
}

fn products<'a>(
    model: Json<'a>,
    automata: &mut [Automaton<'a>],
    reader: &mut Reader<'a>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Product<'a>>> {
    let mut products = Vec::new();
    let mut edges: Vec<Edges<'a>> = Vec::new();
    for automaton in automata.iter_mut() {
        let mut own = reader.within(automaton, Reader::edges)?;
        let silent = own.commands.remove("").unwrap_or_default();
        products.push(Product {
            action: String::new(),
            name: automaton.name.clone(),
            participants: vec![silent],
        });
        edges.push(own);
    }
    let mut unused = BTreeSet::from_iter(edges.iter().flat_map(|own| own.commands.keys().copied()));
    for sync in model.member("system")?.list("syncs")? {
        let actions = sync.list("synchronise")?;
        if actions.len() != edges.len() {
            return Err(sync.error("this needs an action or a null for each element of the system"));
        }
        let taking = Vec::from_iter(
            edges
                .iter()
                .zip(actions)
                .filter_map(|(own, action)| Some((own, action.as_text()?))),
        );
        let mut participants = Vec::new();
        for &(own, action) in &taking {
            if taking.len() > 1
                && let Some(indexed) = own.indexed.get(action)
            {
                return Err(indexed
                    .error("stochnet has no assignments with an index on edges that synchronise"));
            }
            let commands = own.commands.get(action).map_or(&[][..], Vec::as_slice);
            reader
                .evaluator
                .budget
                .spend(commands.iter().map(Command::size).sum(), sync.spot())?;
            participants.push(commands.to_vec());
            unused.remove(action);
        }
        let name = sync
            .get("result")
            .and_then(Json::as_text)
            .or(taking.first().map(|&(_, action)| action));
        products.push(Product {
            action: String::new(),
            name: name.unwrap_or("").into(),
            participants,
        });
    }
    warnings.extend(unused.into_iter().map(|action| {
        format!("no synchronisation has the action `{action}`, so its edges never fire")
    }));
    Ok(products)
}

/// Lets added properties use the model's names, and makes a measure of each transient number.
fn add_names(
    model: Json<'_>,
    automata: &[Automaton<'_>],
    evaluator: &Evaluator<'_>,
    parts: &mut Parts,
) -> Result<()> {
    let scope = &mut parts.scope;
    let variables = parts.variables.as_deref().unwrap_or_default();
    let locals = automata
        .iter()
        .flat_map(|automaton| automaton.level.names.values());
    for meaning in locals.chain(evaluator.global.names.values()) {
        if let Meaning::Variable(number, Formula::Local { expr, .. }) = meaning {
            scope
                .values
                .insert(variables[*number].name.clone(), expr.clone());
        }
    }
    for json in [model.list("constants")?, model.list("variables")?].concat() {
        let name = json.text_of("name")?.to_owned();
        match evaluator.meaning(json.member("name")?)? {
            Meaning::Open(constant) => _ = scope.open.insert(name, constant.to_string()),
            Meaning::Transient(
                number,
                Formula::Local {
                    expr,
                    is_condition: false,
                },
            ) => {
                let terms = [expr, &evaluator.earnings[*number]]
                    .into_iter()
                    .filter(|term| term.as_constant() != Some(0.0));
                parts.measures.push(Measure {
                    name: name.clone(),
                    reward: terms.cloned().sum::<Expr>(),
                });
                scope.state_rewards.insert(name.clone(), expr.clone());
                scope.measures.push(name);
            }
            Meaning::Transient(_, label) => _ = scope.labels.insert(name, label.clone()),
            Meaning::Value(Formula::Local { expr, .. }) => {
                _ = scope.values.insert(name, expr.clone())
            }
            _ => {}
        }
    }
    Ok(())
}

/// One that cannot be read matters only to those who ask for it.
fn add_properties<'a>(
    model: Json<'a>,
    evaluator: &mut Evaluator<'a>,
    parts: &mut Parts,
) -> Result<()> {
    evaluator.query = Some(Evaluator::query);
    let properties = &mut parts.scope.properties;
    for property in model.list("properties")? {
        let name = property.text_of("name")?.to_owned();
        match evaluator.operand(property, "expression") {
            Ok(formula) => properties
                .declare(name, formula)
                .map_err(|message| property.error(message))?,
            Err(error) => {
                // Each error searches the text for its line.
                evaluator
                    .budget
                    .spend(property.spot().start / 64, property.spot())?;
                properties.unread.push((name, error.to_string()));
            }
        }
    }
    Ok(())
}

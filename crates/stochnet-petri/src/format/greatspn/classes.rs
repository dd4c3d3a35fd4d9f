//! The definitions of colour classes, such as `circular c{1..N} is Low + {a, b} is High`, and of
//! their products.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::format::colours::Class;
use crate::format::formula::{self, Context, Names};
use crate::format::source::Budget;
use crate::format::xml::Element;

/// What a colour counts as in the budget.
const COST_OF_COLOUR: usize = 16;

/// By name, the classes of each class or product.
pub(super) type Domains<'a> = FxHashMap<&'a str, Vec<usize>>;

pub(super) fn declare<'a>(
    nodes: &[Element<'a>],
    names: &mut Names,
    budget: &Budget,
) -> Result<Domains<'a>> {
    let mut domains = Domains::default();
    let mut products = Vec::new();
    for &node in nodes {
        let (name, definition) = (node.required("name")?, node.required("definition")?);
        if definition.contains('{') {
            let class = class(node, definition, names, budget)?;
            domains.insert(name, vec![names.palette.add_class(class)]);
        } else {
            products.push((node, name, definition));
        }
    }
    for (node, name, definition) in products {
        let mut classes = Vec::new();
        for factor in definition.split('*').map(str::trim) {
            match domains.get(factor).map(Vec::as_slice) {
                Some(&[class]) => classes.push(class),
                _ => {
                    return Err(
                        node.fault(&format!("needs `{factor}` to be a simple colour class"))
                    );
                }
            }
        }
        domains.insert(name, classes);
    }
    Ok(domains)
}

fn class(node: Element<'_>, definition: &str, names: &Names, budget: &Budget) -> Result<Class> {
    let mut class = Class {
        name: node.required("name")?.into(),
        colours: Vec::new(),
        is_circular: false,
        subclasses: Vec::new(),
    };
    let misshapen = || node.fault("is not of the form `c{1..3} is A + {x, y} is B`");
    let mut rest = definition.trim_start();
    while let Some((word @ ("circular" | "ordered" | "unordered" | "enum" | "agent"), after)) =
        rest.split_once(' ')
    {
        class.is_circular |= matches!(word, "circular" | "ordered");
        rest = after.trim_start();
    }
    for part in rest.split('+') {
        let (stem, part) = part.split_once('{').ok_or_else(misshapen)?;
        let (list, after) = part.split_once('}').ok_or_else(misshapen)?;
        let start = class.colours.len();
        if let Some((first, last)) = list.split_once("..") {
            let end = |text| -> Result<i64> {
                let expr =
                    formula::read(node.spot(), "bound", text, names, Context::Whole, budget)?;
                expr.as_constant()
                    .map(|end| end as i64)
                    .ok_or_else(misshapen)
            };
            let numbers = end(first)?..=end(last)?;
            let count = numbers.end().saturating_sub(*numbers.start()).max(0) as usize;
            budget.spend(
                count.saturating_mul(COST_OF_COLOUR + stem.len() / 8),
                node.spot(),
            )?;
            class
                .colours
                .extend(numbers.map(|number| format!("{}{number}", stem.trim())));
        } else {
            class
                .colours
                .extend(list.split(',').map(|colour| colour.trim().to_owned()));
        }
        if class.colours.len() == start {
            return Err(node.fault("has an empty range of colours"));
        }
        let subclass = match Vec::from_iter(after.split_whitespace())[..] {
            [] => "",
            ["is", name] => name,
            _ => return Err(misshapen()),
        };
        class
            .subclasses
            .push((subclass.into(), start..class.colours.len()));
    }
    Ok(class)
}

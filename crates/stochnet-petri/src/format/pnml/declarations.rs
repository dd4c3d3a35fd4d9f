//! The sorts, constants and variables of a symmetric net. Every sort becomes a list of classes.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::format::colours::{Class, Palette};
use crate::format::source::Budget;
use crate::format::xml::Element;

/// Sorts may be defined by each other, and have so many components, but not without end.
const DEEPEST: usize = 50;
const WIDEST: usize = 100;
/// What a colour counts as in the budget.
const COST_OF_COLOUR: usize = 16;

/// The class of the plain token.
pub(super) const DOT: usize = 0;
pub(super) const BOOL: usize = 1;

/// An element of a partition is a colour of its own class, and also stands for some of another.
pub(super) struct Part {
    pub class: usize,
    pub members: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Declarations<'a> {
    pub palette: Palette,
    /// All that have an id.
    pub elements: FxHashMap<&'a str, Element<'a>>,
    sorts: FxHashMap<&'a str, Vec<usize>>,
    /// By id, the class and the position.
    pub constants: FxHashMap<&'a str, (usize, usize)>,
    pub parts: FxHashMap<&'a str, Part>,
    /// By id, a variable for each component.
    pub variables: FxHashMap<&'a str, Vec<usize>>,
    /// The class of each range of integers, and the first integer of each such class.
    ranges: FxHashMap<(i64, i64), usize>,
    pub first_integers: FxHashMap<usize, i64>,
}

pub(super) fn integer(element: Element<'_>, attribute: &str) -> Result<i64> {
    let text = element.required(attribute)?;
    let number = text.trim().parse::<i32>().map(i64::from);
    number.map_err(|_| {
        element.error(format!(
            "the {attribute} `{text}` is no whole number of 32 bits"
        ))
    })
}

pub(super) fn first_child(element: Element<'_>) -> Result<Element<'_>> {
    element
        .children()
        .next()
        .ok_or_else(|| element.error(format!("this <{}> is empty", element.tag())))
}

impl<'a> Declarations<'a> {
    pub fn new(elements: &[Element<'a>], budget: &Budget) -> Result<Self> {
        let mut declarations = Self::default();
        declarations.add_class("", vec!["dot".into()], false);
        declarations.add_class("bool", vec!["false".into(), "true".into()], false);
        for &element in elements {
            if declarations
                .elements
                .insert(element.required("id")?, element)
                .is_some()
            {
                return Err(element.fault("is declared twice"));
            }
        }
        for &element in elements {
            let id = element.required("id")?;
            match element.tag() {
                "namedsort" | "partition" => _ = declarations.named_sort(element, id, 0, budget)?,
                "variabledecl" => {
                    let sort = declarations.sort(first_child(element)?, budget)?;
                    let variables = sort
                        .into_iter()
                        .map(|class| declarations.palette.add_variable(id, class))
                        .collect();
                    declarations.variables.insert(id, variables);
                }
                "namedoperator" => {}
                _ => return Err(element.fault("is no part of a symmetric net")),
            }
        }
        Ok(declarations)
    }

    fn add_class(&mut self, name: &str, colours: Vec<String>, is_circular: bool) -> usize {
        self.palette.add_class(Class {
            name: name.into(),
            colours,
            is_circular,
            subclasses: Vec::new(),
        })
    }

    pub fn sort(&mut self, element: Element<'a>, budget: &Budget) -> Result<Vec<usize>> {
        self.nested_sort(element, 0, budget)
    }

    fn named_sort(
        &mut self,
        user: Element<'a>,
        id: &'a str,
        depth: usize,
        budget: &Budget,
    ) -> Result<Vec<usize>> {
        if let Some(known) = self.sorts.get(id) {
            return Ok(known.clone());
        }
        let sort = match self.elements.get(id).copied() {
            Some(partition) if partition.tag() == "partition" => {
                vec![self.partition(partition, depth, budget)?]
            }
            Some(named) if named.tag() == "namedsort" => {
                self.nested_sort(first_child(named)?, depth + 1, budget)?
            }
            _ => return Err(user.error(format!("the sort `{id}` is not declared"))),
        };
        self.sorts.insert(id, sort.clone());
        Ok(sort)
    }

    fn nested_sort(
        &mut self,
        element: Element<'a>,
        depth: usize,
        budget: &Budget,
    ) -> Result<Vec<usize>> {
        if depth > DEEPEST {
            return Err(element.error(format!(
                "this sort is defined by itself, or more than {DEEPEST} deep"
            )));
        }
        Ok(match element.tag() {
            "dot" => vec![DOT],
            "bool" => vec![BOOL],
            "usersort" => {
                self.named_sort(element, element.required("declaration")?, depth, budget)?
            }
            "cyclicenumeration" | "finiteenumeration" => {
                vec![self.enumeration(element, element.children().collect())?]
            }
            "finiteintrange" => vec![self.range(element, budget)?],
            "productsort" => {
                let mut classes = Vec::new();
                for factor in element.children() {
                    classes.extend(self.nested_sort(factor, depth + 1, budget)?);
                    if classes.len() > WIDEST {
                        return Err(element.error(format!(
                            "this product has more than the limit of {WIDEST} components"
                        )));
                    }
                }
                classes
            }
            other => return Err(element.error(format!("<{other}> is no sort of a symmetric net"))),
        })
    }

    /// The contest's nets take the successor in any enumeration and any range, so all are circular.
    fn enumeration(&mut self, element: Element<'a>, constants: Vec<Element<'a>>) -> Result<usize> {
        if constants.is_empty() {
            return Err(element.error("this sort has no colours"));
        }
        let class = self.palette.classes.len();
        let mut colours = Vec::new();
        for constant in constants {
            let id = constant.required("id")?;
            if self.constants.insert(id, (class, colours.len())).is_some() {
                return Err(constant.fault("is declared twice"));
            }
            colours.push(constant.given("name").unwrap_or(id).into());
        }
        Ok(self.add_class(element.tag(), colours, true))
    }

    pub fn range(&mut self, element: Element<'_>, budget: &Budget) -> Result<usize> {
        let (first, last) = (integer(element, "start")?, integer(element, "end")?);
        if let Some(&class) = self.ranges.get(&(first, last)) {
            return Ok(class);
        } else if last < first {
            return Err(element.error("this range is empty"));
        }
        budget.spend(
            ((last - first + 1) as usize).saturating_mul(COST_OF_COLOUR),
            element.spot(),
        )?;
        let class = self.add_class(
            element.tag(),
            (first..=last).map(|number| number.to_string()).collect(),
            true,
        );
        self.ranges.insert((first, last), class);
        self.first_integers.insert(class, first);
        Ok(class)
    }

    fn partition(&mut self, element: Element<'a>, depth: usize, budget: &Budget) -> Result<usize> {
        let [class] = self.nested_sort(first_child(element)?, depth + 1, budget)?[..] else {
            return Err(element.fault("must be of an enumeration"));
        };
        let parts = Vec::from_iter(element.children_named("partitionelement"));
        for part in &parts {
            let mut members = Vec::new();
            for member in part.children() {
                match self
                    .constants
                    .get(member.attribute("declaration").unwrap_or(""))
                {
                    Some(&(own, colour)) if own == class => members.push(colour),
                    _ => {
                        return Err(
                            member.error("this is no colour of the sort that is partitioned")
                        );
                    }
                }
            }
            self.parts
                .insert(part.required("id")?, Part { class, members });
        }
        self.enumeration(element, parts)
    }
}

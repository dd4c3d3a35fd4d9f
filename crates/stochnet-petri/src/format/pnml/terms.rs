//! The terms of a symmetric net: colours, conditions and bags.

use super::declarations::{BOOL, DOT, Declarations, first_child, integer};
use crate::error::Result;
use crate::expr::{Binary, Expr};
use crate::format::colours::{Bag, variable};
use crate::format::source::Budget;
use crate::format::xml::Element;

/// Named operators may use each other, but not without end.
const DEEPEST: usize = 100;

const COMPARISONS: [(&str, &str, Binary); 4] = [
    ("lessthan", "lt", Binary::Less),
    ("lessthanorequal", "leq", Binary::LessOrEqual),
    ("greaterthan", "gt", Binary::Greater),
    ("greaterthanorequal", "geq", Binary::GreaterOrEqual),
];

/// One component of a colour.
struct Colour {
    class: usize,
    position: Expr,
}

pub(super) struct Terms<'a, 'b> {
    pub declarations: Declarations<'a>,
    pub budget: &'b Budget,
    pub depth: usize,
}

/// The term or the sort of a label.
pub(super) fn structure(label: Element<'_>) -> Result<Element<'_>> {
    first_child(
        label
            .child("structure")
            .ok_or_else(|| label.error(format!("this <{}> has no <structure>", label.tag())))?,
    )
}

fn operands(term: Element<'_>) -> Result<Vec<Element<'_>>> {
    term.children_named("subterm").map(first_child).collect()
}

fn exactly<const N: usize>(term: Element<'_>) -> Result<[Element<'_>; N]> {
    operands(term)?
        .try_into()
        .map_err(|_| term.error(format!("<{}> takes {N} operands", term.tag())))
}

impl<'a> Terms<'a, '_> {
    fn nested<T>(
        &mut self,
        term: Element<'a>,
        read: impl FnOnce(&mut Self, Element<'a>) -> Result<T>,
    ) -> Result<T> {
        self.budget.spend(4, term.spot())?;
        if self.depth == DEEPEST {
            return Err(term.error(format!("this term is nested more than {DEEPEST} deep")));
        }
        // A named operator stands for its definition.
        let named = self
            .declarations
            .elements
            .get(term.attribute("declaration").unwrap_or(""));
        let definition = named
            .filter(|_| term.tag() == "useroperator")
            .and_then(|named| named.child("def"));
        if definition.is_some() && term.children().next().is_some() {
            return Err(term.error("stochnet has no named operators with parameters"));
        }
        self.depth += 1;
        let read = match definition {
            Some(definition) => first_child(definition).and_then(|term| self.nested(term, read)),
            None => read(self, term),
        };
        self.depth -= 1;
        read
    }

    pub fn condition(&mut self, term: Element<'a>) -> Result<Expr> {
        let colour = self.single(term)?;
        if colour.class == BOOL {
            Ok(colour.position)
        } else {
            Err(term.error("this is no condition"))
        }
    }

    fn single(&mut self, term: Element<'a>) -> Result<Colour> {
        let colours = <[Colour; 1]>::try_from(self.colour(term)?);
        colours
            .map(|[only]| only)
            .map_err(|_| term.error("this is a tuple, and one colour is needed"))
    }

    fn colour(&mut self, term: Element<'a>) -> Result<Vec<Colour>> {
        self.nested(term, |terms, term| match term.tag() {
            "variable" => {
                let Declarations {
                    variables, palette, ..
                } = &terms.declarations;
                let id = term.required("refvariable")?;
                let numbers = variables
                    .get(id)
                    .ok_or_else(|| term.error(format!("the variable `{id}` is not declared")))?;
                Ok(numbers
                    .iter()
                    .map(|&number| Colour {
                        class: palette.variables[number].1,
                        position: variable(number),
                    })
                    .collect())
            }
            "tuple" => {
                let mut components = Vec::new();
                for operand in operands(term)? {
                    components.extend(terms.colour(operand)?);
                }
                Ok(components)
            }
            _ => {
                let colour = terms.simple(term)?;
                terms.budget.spend(colour.position.len(), term.spot())?;
                Ok(vec![colour])
            }
        })
    }

    fn simple(&mut self, term: Element<'a>) -> Result<Colour> {
        let (class, position) = match term.tag() {
            "dotconstant" => (DOT, 0.into()),
            "useroperator" => {
                let id = term.required("declaration")?;
                let found = self.declarations.constants.get(id);
                let &(class, position) = found
                    .ok_or_else(|| term.error(format!("the colour `{id}` is not declared")))?;
                (class, position.into())
            }
            "finiteintrangeconstant" => {
                let class = self.declarations.range(first_child(term)?, self.budget)?;
                (
                    class,
                    ((integer(term, "value")? - self.declarations.first_integers[&class]) as f64)
                        .into(),
                )
            }
            "successor" | "predecessor" => {
                let (mut inner, mut steps) = (term, 0);
                while let tag @ ("successor" | "predecessor") = inner.tag() {
                    steps += if tag == "successor" { 1 } else { -1 };
                    [inner] = exactly(inner)?;
                }
                let Colour { class, position } = self.single(inner)?;
                (
                    class,
                    self.declarations.palette.classes[class].moved(position, steps),
                )
            }
            "partitionelementof" => self.part_of(term)?,
            _ => (BOOL, self.truth(term)?),
        };
        Ok(Colour { class, position })
    }

    /// The element of a partition that holds a colour.
    fn part_of(&mut self, term: Element<'a>) -> Result<(usize, Expr)> {
        let [operand] = exactly(term)?;
        let colour = self.single(operand)?;
        let Declarations {
            elements,
            parts,
            constants,
            ..
        } = &self.declarations;
        let partition = elements.get(term.required("refpartition")?);
        let mut found = None;
        for element in partition
            .into_iter()
            .flat_map(|partition| partition.children_named("partitionelement"))
        {
            let id = element.required("id")?;
            let Some((part, &(class, position))) = parts
                .get(id)
                .zip(constants.get(id))
                .filter(|(part, _)| part.class == colour.class)
            else {
                break;
            };
            self.budget.spend(
                part.members.len().saturating_mul(colour.position.len()),
                term.spot(),
            )?;
            let holds: Expr = part
                .members
                .iter()
                .map(|&member| colour.position.clone().equals(member))
                .sum();
            let earlier = found.map_or(0.into(), |(_, earlier)| earlier);
            found = Some((class, earlier + holds * position));
        }
        found.ok_or_else(|| term.error("this names no partition of the colour's sort"))
    }

    fn truth(&mut self, term: Element<'a>) -> Result<Expr> {
        Ok(match term.tag() {
            "booleanconstant" => f64::from(matches!(term.required("value")?, "true" | "1")).into(),
            "not" => !self.condition(exactly::<1>(term)?[0])?,
            "imply" => {
                let [premise, conclusion] = exactly(term)?;
                (!self.condition(premise)?).or(self.condition(conclusion)?)
            }
            tag @ ("and" | "or") => {
                let op = if tag == "and" {
                    Binary::And
                } else {
                    Binary::Or
                };
                let mut joined = Expr::from(f64::from(op == Binary::And));
                for operand in operands(term)? {
                    joined = joined.binary(op, self.condition(operand)?);
                }
                joined
            }
            "equality" => self.comparison(term, Binary::Equal)?,
            "inequality" => !self.comparison(term, Binary::Equal)?,
            tag => match COMPARISONS
                .iter()
                .find(|(long, short, _)| [*long, *short].contains(&tag))
            {
                Some(&(.., op)) => self.comparison(term, op)?,
                None => {
                    return Err(term.error(format!(
                        "stochnet knows no <{tag}> in this place of a symmetric net"
                    )));
                }
            },
        })
    }

    fn comparison(&mut self, term: Element<'a>, op: Binary) -> Result<Expr> {
        let [left, right] = exactly(term)?;
        let (left, right) = (self.colour(left)?, self.colour(right)?);
        if left.len() != right.len() || (left.len() != 1 && op != Binary::Equal) {
            return Err(term.error("these tuples cannot be compared"));
        }
        let mut all = Expr::from(1);
        for (left, right) in left.into_iter().zip(right) {
            let right = self.in_class(term, right, left.class)?;
            all = all.and(left.position.binary(op, right));
        }
        Ok(all)
    }

    /// An integer may come from another range.
    fn in_class(&self, term: Element<'_>, colour: Colour, class: usize) -> Result<Expr> {
        let first = |class| self.declarations.first_integers.get(&class);
        match first(colour.class).zip(first(class)) {
            _ if colour.class == class => Ok(colour.position),
            Some((own, wanted)) => Ok(colour.position + (own - wanted) as f64),
            None => Err(term.error("this has a colour of the wrong sort")),
        }
    }

    fn one(&self, class: usize, position: Expr) -> Bag {
        let size = self.declarations.palette.classes[class].colours.len();
        Bag::Range {
            size,
            first: position.clone(),
            last: position,
        }
    }

    /// A bag of the sort `domain`.
    pub fn bag(&mut self, term: Element<'a>, domain: &[usize]) -> Result<Bag> {
        let (bag, classes) = self.bag_over_start(term, domain)?;
        if classes == domain.len() {
            Ok(bag)
        } else {
            Err(term.error("this has too few components for its place"))
        }
    }

    /// A bag over the first classes of `domain`, and how many those are.
    fn bag_over_start(&mut self, term: Element<'a>, domain: &[usize]) -> Result<(Bag, usize)> {
        self.nested(term, |terms, term| {
            let part = terms
                .declarations
                .parts
                .get(term.attribute("declaration").unwrap_or(""));
            if let Some(part) = part.filter(|part| domain.first() == Some(&part.class)) {
                terms.budget.spend(4 * part.members.len(), term.spot())?;
                let members = part
                    .members
                    .iter()
                    .map(|&member| (true, terms.one(part.class, member.into())));
                return Ok((Bag::Set(members.collect()), 1));
            }
            match term.tag() {
                "add" | "subtract" => terms.sum(term, &operands(term)?, domain),
                "numberof" | "scalarproduct" => terms.multiple(term, domain),
                "all" | "empty" => terms.whole_sort(term, domain),
                "tuple" => {
                    let (mut components, mut used) = (Vec::new(), 0);
                    for operand in operands(term)? {
                        let (component, classes) =
                            terms.bag_over_start(operand, &domain[used..])?;
                        components.push(component);
                        used += classes;
                    }
                    Ok((Bag::Tuple(components), used))
                }
                _ => {
                    let colours = terms.colour(term)?;
                    let classes = domain
                        .get(..colours.len())
                        .ok_or_else(|| term.error("this has too many components for its place"))?;
                    let mut components = Vec::new();
                    for (colour, &class) in colours.into_iter().zip(classes) {
                        components.push(terms.one(class, terms.in_class(term, colour, class)?));
                    }
                    Ok((Bag::Tuple(components), classes.len()))
                }
            }
        })
    }

    fn sum(
        &mut self,
        term: Element<'a>,
        operands: &[Element<'a>],
        domain: &[usize],
    ) -> Result<(Bag, usize)> {
        let (&first, others) = operands
            .split_first()
            .ok_or_else(|| term.error(format!("this <{}> is empty", term.tag())))?;
        let (first, classes) = self.bag_over_start(first, domain)?;
        let mut parts = vec![(true, first)];
        for &other in others {
            parts.push((
                term.tag() != "subtract",
                self.bag(other, &domain[..classes])?,
            ));
        }
        Ok((Bag::Sum(parts), classes))
    }

    fn multiple(&mut self, term: Element<'a>, domain: &[usize]) -> Result<(Bag, usize)> {
        let operands = operands(term)?;
        let (times, rest) = match operands.split_first() {
            Some((&number, rest)) if number.tag() == "numberconstant" => {
                (integer(number, "value")?, rest)
            }
            _ => (1, &operands[..]),
        };
        let (bag, classes) = self.sum(term, rest, domain)?;
        Ok((Bag::Scaled((times as f64).into(), Box::new(bag)), classes))
    }

    fn whole_sort(&mut self, term: Element<'a>, domain: &[usize]) -> Result<(Bag, usize)> {
        let sort = self.declarations.sort(first_child(term)?, self.budget)?;
        if !domain.starts_with(&sort) {
            return Err(term.error("this is not of the sort of its place"));
        }
        let all = |size: usize| Bag::Range {
            size,
            first: 0.into(),
            last: (size - 1).into(),
        };
        let bag = Bag::Tuple(
            self.declarations
                .palette
                .sizes(&sort)
                .into_iter()
                .map(all)
                .collect(),
        );
        Ok((
            Bag::Scaled(f64::from(term.tag() == "all").into(), Box::new(bag)),
            sort.len(),
        ))
    }
}

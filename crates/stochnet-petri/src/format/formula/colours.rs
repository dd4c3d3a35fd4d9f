//! GreatSPN's colours, sets of colours and bags, such as `2<x++, All - y> + [x != y]<c1, y>`.

use super::names::Names;
use super::parser::{Context, DEEPEST, Parser, SUMS, is_in_word, unknown};
use super::value::{Kind, LONGEST, Parsed, Value};
use crate::expr::Expr;
use crate::format::colours::{Bag, element, variable};
use crate::format::source::{Budget, Spot};

/// Reads a bag over some classes.
pub(in crate::format) fn parse_bag(
    text: &str,
    names: &Names,
    domain: &[usize],
    budget: &Budget,
    spot: Spot<'_>,
) -> Parsed<Bag> {
    let mut parser = Parser::new(text, names, Context::Whole);
    let bag = parser.bag(domain)?;
    parser.finish()?;
    budget
        .spend(parser.copied, spot)
        .map_err(|_| "the model expands beyond the limit")?;
    Ok(bag)
}

impl<'a> Parser<'a> {
    /// A variable, a colour or `@`, with any `++` and `--`. `None` if something else comes.
    pub(super) fn colour(&mut self) -> Parsed<Option<Value>> {
        let palette = &self.names.palette;
        let mut ahead = self.clone();
        let (class, position) = if ahead.eat("@") {
            ahead.component()?
        } else {
            let name = ahead.take(is_in_word);
            if let Some(&number) = palette.variable_numbers.get(name) {
                (palette.variables[number].1, variable(number))
            } else if let Some((class, position)) = palette.colour(name, self.expected_class)
                && !self.names.values.contains_key(name)
            {
                (class, position.into())
            } else {
                return Ok(None);
            }
        };
        *self = ahead;
        let mut steps = 0;
        while let Some((_, step)) = [("++", 1), ("--", -1)]
            .into_iter()
            .find(|(symbol, _)| self.eat(symbol))
        {
            steps += step;
        }
        let is_open = steps != 0 && !palette.classes[class].is_circular;
        Ok(Some(Value::new(
            palette.classes[class].moved(position, steps),
            Kind::Colour { class, is_open },
        )))
    }

    /// What follows `@`: perhaps a class, and perhaps which of its components is meant.
    fn component(&mut self) -> Parsed<(usize, Expr)> {
        let name = self.take(is_in_word);
        let mut number = 0;
        if self.eat("[") {
            number = self
                .take(is_in_word)
                .parse()
                .map_err(|_| "`@[…]` needs a number")?;
            self.expect("]")?;
        }
        let is_meant = |&(_, &class): &(usize, &usize)| {
            name.is_empty() || self.names.palette.classes[class].name == name
        };
        let found = self
            .filtered
            .iter()
            .enumerate()
            .filter(is_meant)
            .nth(number);
        let (position, &class) = found.ok_or("this `@` stands for no part of a tuple")?;
        Ok((class, element(position)))
    }

    /// `x in SET` or `x !in SET`, after the `x`.
    pub(super) fn membership(&mut self, colour: Value, class: usize) -> Parsed<Value> {
        let is_negated = self.eat("!");
        self.expect("in")?;
        let (first, last) = self.colour_range(class)?;
        let is_member = colour
            .expr
            .clone()
            .at_least(first)
            .and(colour.expr.at_most(last));
        Ok(Value::whole(if is_negated {
            !is_member
        } else {
            is_member
        }))
    }

    fn colour_of(&mut self, class: usize) -> Parsed<Expr> {
        self.expected_class = Some(class);
        match self.colour()? {
            Some(Value {
                expr,
                kind: Kind::Colour { class: found, .. },
                ..
            }) if found == class => Ok(expr),
            Some(_) => Err(format!(
                "it has a colour that is not of `{}`",
                self.names.palette.classes[class].name
            )),
            None => match self.take(is_in_word) {
                "" => Err(self.unexpected()),
                name => Err(unknown("colour", name)),
            },
        }
    }

    /// The first and the last colour of a class, a static subclass or a single colour.
    fn colour_range(&mut self, number: usize) -> Parsed<(Expr, Expr)> {
        let class = &self.names.palette.classes[number];
        if self.eat("All") || self.eat(&class.name) {
            return Ok((0.into(), (class.colours.len() - 1).into()));
        }
        let mut named = class.subclasses.iter().filter(|(name, _)| !name.is_empty());
        if let Some((_, range)) = named.find(|(name, _)| self.eat(name)) {
            return Ok((range.start.into(), (range.end - 1).into()));
        }
        if !self.eat("Subclass") {
            let colour = self.colour_of(number)?;
            return Ok((colour.clone(), colour));
        }
        self.expect("[")?;
        let colour = self.colour_of(number)?;
        self.expect("]")?;
        let (mut first, mut last) = (Expr::from(-1), Expr::from(-1));
        for (_, range) in &class.subclasses {
            let is_reached = colour.clone().at_least(range.start);
            first = is_reached.clone().if_else(range.start, first);
            last = is_reached.if_else(range.end - 1, last);
        }
        Ok((first, last))
    }

    /// One component of a tuple. Its `+` and `-` are those of sets.
    fn colour_set(&mut self, class: usize) -> Parsed<Bag> {
        let size = self.names.palette.classes[class].colours.len();
        let mut parts = Vec::new();
        let mut is_added = true;
        loop {
            let (first, last) = self.colour_range(class)?;
            parts.push((is_added, Bag::Range { size, first, last }));
            is_added = self.eat("+");
            if !is_added && !self.eat("-") {
                return Ok(Bag::Set(parts));
            }
        }
    }

    fn bag(&mut self, domain: &'a [usize]) -> Parsed<Bag> {
        let mut parts = vec![(true, self.nested(|parser| parser.summand(domain))?)];
        loop {
            let is_added = self.eat("+");
            if !is_added && !self.eat("-") {
                return Ok(Bag::Sum(parts));
            }
            parts.push((is_added, self.nested(|parser| parser.summand(domain))?));
        }
    }

    fn summand(&mut self, domain: &'a [usize]) -> Parsed<Bag> {
        // A bracket holds a bag, or else begins a multiplier.
        let mut ahead = self.clone();
        if ahead.eat("(")
            && let Ok(bag) = ahead.bag(domain)
            && ahead.eat(")")
        {
            *self = ahead;
            return Ok(bag);
        }
        if let Some((own, bag)) = self.named_bag() {
            if own != domain {
                return Err("it has a bag of other colours".into());
            }
            return self.counted(bag.clone());
        }
        let mut count = Expr::from(1);
        if !self.sees("<") && !self.sees("[") {
            count = self.operation(SUMS)?.integer()?;
        }
        if let Some(condition) = self.predicate()? {
            count = condition.if_else(count, 0);
        }
        self.expect("<")?;
        let mut components = Vec::new();
        for (position, &class) in domain.iter().enumerate() {
            if position > 0 {
                self.expect(",")?;
            }
            components.push(self.colour_set(class)?);
        }
        self.expect(">")?;
        let mut tuple = Bag::Tuple(components);
        self.filtered = domain;
        if let Some(condition) = self.predicate()? {
            tuple = Bag::Filtered(Box::new(tuple), self.names.palette.sizes(domain), condition);
        }
        self.filtered = &[];
        self.counted(Bag::Scaled(count, Box::new(tuple)))
    }

    /// Constants may name each other, so a short text can mean a large or a deep bag.
    fn counted(&mut self, bag: Bag) -> Parsed<Bag> {
        let (size, depth) = bag.extent();
        self.copied += size;
        if self.copied > LONGEST || depth > DEEPEST {
            return Err(format!(
                "it is beyond the limit of {LONGEST} operations, nested {DEEPEST} deep"
            ));
        }
        Ok(bag)
    }

    fn named_bag(&mut self) -> Option<&'a (Vec<usize>, Bag)> {
        let mut ahead = self.clone();
        let prefix = if ahead.eat("#") { "#" } else { "" };
        let found = self
            .names
            .bags
            .get(&format!("{prefix}{}", ahead.take(is_in_word)))?;
        *self = ahead;
        Some(found)
    }

    fn predicate(&mut self) -> Parsed<Option<Expr>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let condition = self.implication()?.integer()?;
        self.expect("]")?;
        Ok(Some(condition))
    }

    /// What follows `Card[`: the marking of a place, or a class or a subclass in `<…>`.
    pub(super) fn cardinality(&mut self) -> Parsed<Value> {
        let palette = &self.names.palette;
        let count = if self.eat("#") {
            let name = self.place_name()?;
            self.names
                .tokens
                .get(name)
                .ok_or_else(|| unknown("place", name))?
                .clone()
        } else if self.eat("<") {
            let count = match self.colour()? {
                Some(_) => 1,
                None => {
                    let name = self.take(is_in_word);
                    palette
                        .size_of(name)
                        .ok_or_else(|| unknown("class", name))?
                }
            };
            self.expect(">")?;
            count.into()
        } else {
            return Err("`Card` takes the marking of a place, or one class in `<…>`".into());
        };
        self.expect("]")?;
        Ok(Value::whole(count))
    }
}

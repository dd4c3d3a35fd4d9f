//! The classes of colours, and the variables over them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::expr::Expr;

/// A class has at least one colour.
pub(in crate::format) struct Class {
    pub name: String,
    pub colours: Vec<String>,
    /// Whether the first colour follows the last.
    pub is_circular: bool,
    /// GreatSPN's static subclasses, in their order. One may have no name.
    pub subclasses: Vec<(String, Range<usize>)>,
}

impl Class {
    /// The colour so many steps after another, or −1 if there is none.
    pub fn moved(&self, colour: Expr, steps: i64) -> Expr {
        let size = self.colours.len() as i64;
        let steps = if self.is_circular {
            steps.rem_euclid(size)
        } else {
            steps
        };
        if steps == 0 {
            return colour;
        }
        // Unlike a remainder, a choice keeps ranges of colours apart.
        let moved = colour + steps as f64;
        let beyond = if self.is_circular {
            &moved - size as f64
        } else {
            (-1).into()
        };
        moved
            .clone()
            .less_than(size as f64)
            .if_else(moved.max(-1), beyond)
    }
}

#[derive(Default)]
pub(in crate::format) struct Palette {
    pub classes: Vec<Class>,
    /// Each with its class.
    pub variables: Vec<(String, usize)>,
    pub variable_numbers: FxHashMap<String, usize>,
    /// By name, the class and the position of each colour that has it.
    colours: FxHashMap<String, Vec<(usize, usize)>>,
}

impl Palette {
    pub fn add_class(&mut self, class: Class) -> usize {
        let number = self.classes.len();
        for (position, colour) in class.colours.iter().enumerate() {
            self.colours
                .entry(colour.clone())
                .or_default()
                .push((number, position));
        }
        self.classes.push(class);
        number
    }

    pub fn add_variable(&mut self, name: &str, class: usize) -> usize {
        self.variable_numbers
            .insert(name.into(), self.variables.len());
        self.variables.push((name.into(), class));
        self.variables.len() - 1
    }

    /// The class and the position of a colour, in the `expected` class if that has one of the name.
    pub fn colour(&self, name: &str, expected: Option<usize>) -> Option<(usize, usize)> {
        let found = self.colours.get(name)?;
        found
            .iter()
            .find(|(class, _)| Some(*class) == expected)
            .or(found.first())
            .copied()
    }

    pub fn sizes(&self, domain: &[usize]) -> Vec<usize> {
        domain
            .iter()
            .map(|&class| self.classes[class].colours.len())
            .collect()
    }

    /// The number of colours in a class or a subclass.
    pub fn size_of(&self, name: &str) -> Option<usize> {
        self.classes.iter().find_map(|class| {
            let subclass = class.subclasses.iter().find(|(own, _)| own == name);
            let whole = (class.name == name).then_some(class.colours.len());
            whole.or(subclass.map(|(_, range)| range.len()))
        })
    }

    /// A name with some colours after it, as in `fork_3`. A class with no name has nothing to tell.
    pub fn suffixed(
        &self,
        name: &str,
        colours: impl IntoIterator<Item = (usize, usize)>,
    ) -> String {
        let mut text = name.to_owned();
        for (class, colour) in colours {
            if !self.classes[class].name.is_empty() {
                text.push('_');
                text += &self.classes[class].colours[colour];
            }
        }
        text
    }
}

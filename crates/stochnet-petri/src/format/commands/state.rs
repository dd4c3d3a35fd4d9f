//! The variables, and the places that hold them.

use crate::error::Result;
use crate::expr::{Expr, Leaf};
use crate::format::source::Spot;
use crate::id::PlaceId;
use crate::net::Variable;

pub(super) struct Place<'a> {
    pub spot: Spot<'a>,
    pub name: String,
    pub initial: u32,
    pub fewest: u32,
    pub most: u32,
}

#[derive(Default)]
pub(in crate::format) struct State<'a> {
    pub variables: Vec<Variable>,
    pub(super) places: Vec<Place<'a>>,
}

impl<'a> State<'a> {
    fn add_place(&mut self, spot: Spot<'a>, name: String, fewest: u32, most: u32) -> PlaceId {
        let id = PlaceId::new(self.places.len(), &name);
        self.places.push(Place {
            spot,
            name,
            initial: fewest,
            fewest,
            most,
        });
        id
    }

    /// Declares an integer that starts at its lower bound, or else at 0, and returns its number.
    pub fn add_integer(
        &mut self,
        spot: Spot<'a>,
        name: &str,
        low: Option<f64>,
        high: Option<f64>,
    ) -> Result<usize> {
        for bound in low.into_iter().chain(high) {
            if bound != f64::from(bound as i32) {
                return Err(spot.error(format!(
                    "the bound {bound} of `{name}` is no whole number of 32 bits"
                )));
            }
        }
        let (low, high) = (low.map(|low| low as i64), high.map(|high| high as i64));
        if let Some((low, high)) = low.zip(high)
            && low > high
        {
            return Err(spot.error(format!(
                "the range of `{name}` is empty, from {low} to {high}"
            )));
        }
        // Tokens count from 0, or from a lower bound below that.
        let offset = low.map_or(0, |low| low.min(0));
        let tokens = |value: i64| (value - offset).max(0) as u32;
        let place = self.add_place(
            spot,
            name.into(),
            low.map_or(0, tokens),
            high.map_or(u32::MAX, tokens),
        );
        let negative = low
            .is_none()
            .then(|| self.add_place(spot, format!("{name} below 0"), 0, u32::MAX));
        self.variables.push(Variable {
            name: name.into(),
            place,
            negative,
            offset,
            low,
            high,
            words: Vec::new(),
        });
        Ok(self.variables.len() - 1)
    }

    /// Declares a variable whose values have names. It starts at the first.
    pub fn add_enumeration(
        &mut self,
        spot: Spot<'a>,
        name: &str,
        words: Vec<String>,
    ) -> Result<usize> {
        let variable = self.add_integer(spot, name, Some(0.0), Some(words.len() as f64 - 1.0))?;
        self.variables[variable].words = words;
        Ok(variable)
    }

    pub fn add_boolean(&mut self, spot: Spot<'a>, name: &str) -> Result<usize> {
        self.add_enumeration(spot, name, vec!["false".into(), "true".into()])
    }

    pub fn start_at(&mut self, spot: Spot<'_>, variable: usize, value: f64) -> Result<()> {
        let variable = &self.variables[variable];
        if !variable.admits(value) || value != f64::from(value as i32) {
            return Err(spot.error(format!(
                "the initial value {value} is out of the range of `{variable}`"
            )));
        }
        let value = value as i64;
        self.places[variable.place.index()].initial = (value - variable.offset).max(0) as u32;
        if let Some(negative) = variable.negative {
            self.places[negative.index()].initial = (-value).max(0) as u32;
        }
        Ok(())
    }

    pub fn value(&self, variable: usize) -> Expr {
        self.variables[variable].expr()
    }

    /// The fewest and the most tokens that a place can have.
    pub(super) fn limits(&self, place: PlaceId) -> (u32, u32) {
        let Place { fewest, most, .. } = self.places[place.index()];
        (fewest, most)
    }

    /// The value of an expression in the initial state.
    pub fn at_start(&self, expr: &Expr) -> Option<f64> {
        let initial = |leaf| match leaf {
            Leaf::Tokens(place) => self.places[place.index()].initial.into(),
            other => other.into(),
        };
        expr.substitute(initial).as_constant()
    }
}

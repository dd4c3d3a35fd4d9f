//! The variables of a model, and the places that hold them.

use std::fmt;

use crate::expr::Expr;
use crate::id::PlaceId;
use crate::marking::Marking;

/// A part of the state, as the model calls it. In a net that is a place. A variable of PRISM or
/// JANI can be negative, so its value need not be the tokens of its place.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub(crate) name: String,
    pub(crate) place: PlaceId,
    /// Holds how far it is below zero, if it has no lower bound.
    pub(crate) negative: Option<PlaceId>,
    /// Its value with no tokens.
    pub(crate) offset: i64,
    pub(crate) low: Option<i64>,
    pub(crate) high: Option<i64>,
    /// The names of the values from 0 on, if they have any.
    pub(crate) words: Vec<String>,
}

impl Variable {
    pub(crate) fn of_place(name: &str, place: PlaceId) -> Self {
        Self {
            name: name.into(),
            place,
            negative: None,
            offset: 0,
            low: Some(0),
            high: None,
            words: Vec::new(),
        }
    }

    /// The variable's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value in a marking. False is 0 and true is 1.
    pub fn value(&self, marking: &Marking) -> i64 {
        self.value_from(marking, marking)
    }

    /// Its least and greatest value in a set of markings, given the fewest and the most tokens that
    /// each place has there.
    pub fn range(&self, fewest: &Marking, most: &Marking) -> (i64, i64) {
        (self.value_from(fewest, most), self.value_from(most, fewest))
    }

    fn value_from(&self, above_zero: &[u32], below_zero: &[u32]) -> i64 {
        let tokens = |marking: &[u32], place: PlaceId| {
            i64::from(marking.get(place.index()).copied().unwrap_or(0))
        };
        let below = self.negative.map_or(0, |place| tokens(below_zero, place));
        self.offset + tokens(above_zero, self.place) - below
    }

    #[cfg(feature = "prism")]
    pub(crate) fn expr(&self) -> Expr {
        match self.negative {
            Some(negative) => self.place.tokens() - negative.tokens(),
            None if self.offset == 0 => self.place.tokens(),
            None => self.place.tokens() - (-self.offset) as f64,
        }
    }

    /// Such as `x = -2` or `busy = true`.
    pub(crate) fn describe(&self, marking: &Marking) -> String {
        let value = self.value(marking);
        match usize::try_from(value)
            .ok()
            .and_then(|value| self.words.get(value))
        {
            Some(word) => format!("{} = {word}", self.name),
            None => format!("{} = {value}", self.name),
        }
    }

    pub(crate) fn admits(&self, value: f64) -> bool {
        let is_below = self.low.is_some_and(|low| value < low as f64);
        let is_above = self.high.is_some_and(|high| value > high as f64);
        value.fract() == 0.0 && !is_below && !is_above
    }
}

impl fmt::Display for Variable {
    /// The name and the range, such as `x : [0..3]`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [low, high] =
            [self.low, self.high].map(|end| end.map_or(String::new(), |end| end.to_string()));
        write!(f, "{} : [{low}..{high}]", self.name)
    }
}

/// An update that might leave its variable's range. Its transition has a bad value there, and this
/// gives the error the model's own words.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    /// Its position among the net's variables.
    pub variable: usize,
    pub value: Expr,
    /// The file and the line.
    pub origin: String,
}

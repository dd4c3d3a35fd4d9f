//! An axis of a plot. It is logarithmic where a linear one would squeeze most values into a corner.

use std::ops::Range;

use crate::table::significant;

/// A logarithmic axis spans at least this ratio, and half of its values lie within this share of
/// the greatest.
const LEAST_RATIO: f64 = 100.0;
const CORNER: f64 = 0.15;

pub struct Axis {
    /// Of the positions.
    pub span: Range<f64>,
    is_logarithmic: bool,
    /// Whether only whole positions get a label.
    is_whole: bool,
}

impl Axis {
    pub fn new(values: impl Iterator<Item = f64>) -> Self {
        let mut values = Vec::from_iter(values);
        values.sort_by(f64::total_cmp);
        let is_logarithmic = match values[..] {
            [least, _, .., greatest] => {
                let median = values[(values.len() - 1) / 2];
                least > 0.0 && greatest >= LEAST_RATIO * least && median <= CORNER * greatest
            }
            _ => false,
        };
        let is_whole = is_logarithmic || values.iter().all(|value| value.fract() == 0.0);
        let axis = Self {
            span: 0.0..1.0,
            is_logarithmic,
            is_whole,
        };
        Self {
            span: span(values.iter().map(|&value| axis.position(value))),
            ..axis
        }
    }

    pub fn position(&self, value: f64) -> f64 {
        if self.is_logarithmic {
            value.log10()
        } else {
            value
        }
    }

    pub fn label(&self, position: f64) -> String {
        match position {
            _ if self.is_whole && (position - position.round()).abs() > 1e-6 => String::new(),
            _ if self.is_logarithmic => tick(10f64.powf(position.round())),
            _ => tick(position),
        }
    }
}

/// The range of some values, with a margin. It is never so narrow that rounding would look like a
/// trend.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    // Beyond this, the length of an axis could overflow.
    const LARGEST: f64 = 1e300;
    const MARGIN: f64 = 0.04;
    const LEAST_RELATIVE_MARGIN: f64 = 1e-4;
    let mut low = LARGEST;
    let mut high = -LARGEST;
    for value in values.map(|value| value.clamp(-LARGEST, LARGEST)) {
        low = low.min(value);
        high = high.max(value);
    }
    let margin = (MARGIN * (high - low)).max(LEAST_RELATIVE_MARGIN * high.abs());
    let margin = if margin > LARGEST.recip() {
        margin
    } else {
        1.0
    };
    low - margin..high + margin
}

fn tick(value: f64) -> String {
    let text = significant(value, 6);
    let (digits, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    format!(
        "{}{exponent}",
        if digits.contains('.') {
            digits.trim_end_matches('0').trim_end_matches('.')
        } else {
            digits
        }
    )
}

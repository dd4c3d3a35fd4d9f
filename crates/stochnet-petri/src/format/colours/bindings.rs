//! The bindings of some variables that a guard allows.
//!
//! The colours of one variable after another are halved, and a half is dropped as soon as interval
//! arithmetic shows the guard to be false in all of it. So `x == y++` costs a logarithm for each
//! binding that it allows, and nothing for the others.

use crate::error::Result;
use crate::expr::{Expr, Interval};
use crate::format::source::{Budget, Spot};

/// Visits the colours of the variables, whose classes have these `sizes`, in lexicographic order.
/// The guard's parameters are their positions in `sizes`.
pub(in crate::format) fn for_each_binding(
    sizes: &[u32],
    guard: &Expr,
    budget: &Budget,
    spot: Spot<'_>,
    mut visit: impl FnMut(&[u32]) -> Result<()>,
) -> Result<()> {
    // Each box has a range for every variable, and tells whether the guard is known to hold in it.
    let whole = Vec::from_iter(sizes.iter().map(|&size| (0, size - 1)));
    let mut boxes = vec![(whole, false)];
    while let Some((mut ranges, mut holds)) = boxes.pop() {
        if !holds {
            budget.spend(1 + guard.len() / 8 + ranges.len() / 8, spot)?;
            let colours = |number: u32| {
                ranges
                    .get(number as usize)
                    .map(|&(first, last)| Interval::tokens(first, last))
            };
            let range = guard.range_over(|_| Interval::tokens(0, u32::MAX), colours);
            match range.and_then(Interval::truth) {
                Some(false) => continue,
                truth => holds = truth.is_some(),
            }
        }
        let Some(open) = ranges.iter().position(|(first, last)| first < last) else {
            visit(&Vec::from_iter(ranges.iter().map(|&(colour, _)| colour)))?;
            continue;
        };
        let (first, last) = ranges[open];
        let middle = first + (last - first) / 2;
        ranges[open] = (middle + 1, last);
        boxes.push((ranges.clone(), holds));
        ranges[open] = (first, middle);
        boxes.push((ranges, holds));
    }
    Ok(())
}

//! A system listed entry by entry, and solved by elimination. Each rank does all of it.

use std::sync::Arc;

use super::elimination::{Elimination, Wide};
use super::problem::Report;
use crate::dd::Progress;
use crate::error::{Error, Result};
use crate::operator::System;
use crate::resources::Run;
use crate::space::{Rates, SparseMatrix};

/// So many operations are spent on wide numbers whatever the limit is.
const ALWAYS_WIDENED: f64 = 1e7;
const OUTSIDE: u32 = u32::MAX;

/// The solution of a system, state by state.
pub(crate) struct Listed {
    /// Ascending.
    pub states: Vec<usize>,
    pub values: Vec<Wide>,
}

/// The rates among all the states of a chain, if there is room to plan their elimination.
pub(crate) fn listed(run: Run<'_>, rates: &Rates, states: u64) -> Result<Arc<SparseMatrix>> {
    Ok(rates.listed(require_room(run, rates, states, states)?))
}

/// Checks that the elimination of so many members among all the states can be planned, and returns
/// their number.
fn require_room(run: Run<'_>, rates: &Rates, states: u64, members: u64) -> Result<u32> {
    let entries = u64::try_from(rates.entries())
        .unwrap_or(u64::MAX)
        .min(members.saturating_mul(members));
    let bytes = entries
        .saturating_mul(Elimination::BYTES_PER_ENTRY)
        .saturating_add(members.saturating_mul(Elimination::BYTES_PER_STATE));
    // Every state of the chain also gets a number, and a value of the right-hand side.
    run.holding(
        || "the direct method".into(),
        bytes.saturating_add(states.saturating_mul(12)),
    )?;
    u32::try_from(members)
        .ok()
        .filter(|&size| size < OUTSIDE)
        .ok_or(Error::TooLargeToList)
}

/// The solution on a chain of so many states, unless it takes more than `limit` multiplications.
pub(super) fn solve(
    run: Run<'_>,
    rates: &Rates,
    states: u64,
    system: System<'_>,
    limit: f64,
) -> Result<Option<(Listed, Report)>> {
    let members = system.size(states);
    let size = require_room(run, rates, states, members)?;
    let mut listed = Vec::with_capacity(size as usize);
    system.for_each_stretch(0..states as usize, |states, part| {
        if part.is_some() {
            listed.extend(states);
        }
    });
    let mut numbers = vec![OUTSIDE; states as usize];
    for (&state, number) in listed.iter().zip(0..) {
        numbers[state] = number;
    }

    // What leaves the system goes to one more state, so that no sum of rates is formed that could
    // overflow.
    let matrix = SparseMatrix::from_entries(size + 1, |add| {
        rates.for_each(|from, to, rate| {
            add(numbers[from as usize], numbers[to as usize].min(size), rate)
        });
    });
    let Some(plan) = Elimination::plan(&matrix, limit) else {
        return Ok(None);
    };
    // The classes come from the net. Where a rate has underflowed to 0, the matrix may have more.
    let classes = if system.source.is_some() {
        0
    } else {
        system.parts()
    };
    // The extra state is closed too.
    if plan.closed_components() != classes + 1 {
        return Err(Error::OutOfRange);
    }
    let mut source = None;
    if let Some(given) = system.source {
        let mut whole = vec![0.0; states as usize];
        given.add_to(0, &mut whole)?;
        source = Some(Vec::from_iter(
            listed.iter().map(|&state| whole[state]).chain([0.0]),
        ));
    }
    drop(numbers);

    let what = || format!("the direct method on {size} states");
    let run = run.holding(what, matrix.memory() as u64 + 8 * states)?;
    run.holding(what, plan.memory(size_of::<f64>() as u64))?;
    let may_widen = || {
        run.holding(what, plan.memory(size_of::<Wide>() as u64))?;
        let is_affordable = plan.operations() <= ALWAYS_WIDENED.max(limit / Wide::COST);
        if is_affordable {
            Ok(())
        } else {
            Err(Error::OutOfRange)
        }
    };
    let report = |fraction: f64| {
        run.report(
            Progress::new("eliminating", (fraction * f64::from(size)) as u64, "states")
                .with_fraction(fraction),
        )
    };
    let mut values = plan.solve(&[], source.as_deref(), &report, may_widen)?;
    values.pop();
    let residual = residual(&matrix, source.as_deref(), &values);
    Ok(Some((
        Listed {
            states: listed,
            values,
        },
        Report {
            residual,
            ..Report::EXACT
        },
    )))
}

/// How far one update of every state from its inflow moves `x`, in the 1-norm and relative to its
/// total.
fn residual(matrix: &SparseMatrix, source: Option<&[f64]>, x: &[Wide]) -> f64 {
    let mut exits = vec![Wide::ZERO; x.len()];
    for (from, _, rate) in matrix.iter() {
        exits[from as usize] = exits[from as usize] + rate.into();
    }
    let total: Wide = x.iter().copied().sum();
    let step = |state: usize| {
        let (sources, rates) = matrix.column(state as u32);
        let inflow: Wide = sources
            .iter()
            .zip(rates)
            .map(|(&from, &rate)| x[from as usize] * rate.into())
            .sum();
        let updated = (inflow + source.map_or(0.0, |source| source[state]).into()) / exits[state];
        ((updated / total).to_f64() - (x[state] / total).to_f64()).abs()
    };
    (0..x.len())
        .filter(|&state| exits[state] != Wide::ZERO)
        .map(step)
        .sum()
}

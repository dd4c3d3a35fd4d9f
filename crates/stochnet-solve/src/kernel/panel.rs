//! The update of one panel.
//!
//! Inside a block each state waits for earlier ones, so the blocks are turned sideways and updated
//! together, one to a lane.

use std::array::from_fn;

use super::gather::{Far, gather};
use super::lanes::{Lanes, vectorised};
use super::shared::Shared;
use super::sweep::{Sweep, Update};
use super::transpose;
use crate::blocks::{Block, BlockForm, Diagonal, LANES, Panel};

/// The exit rate that marks a state which is not to be updated.
const OUTSIDE: f64 = f64::NEG_INFINITY;

#[derive(Default)]
pub(super) struct Scratch {
    /// Block after block.
    inflows: Vec<Lanes>,
    /// State after state: the inflows, the exit rates and the values.
    sideways: [Vec<Lanes>; 3],
    /// By lane, the profile of a block of which only a part is updated.
    masked: [Vec<f64>; LANES],
}

/// The profile of a block's exit rates, with the states marked that the sweep leaves alone.
fn profile<'a>(
    matrix: &'a BlockForm,
    block: &Block,
    sweep: &Sweep<'_>,
    masked: &'a mut Vec<f64>,
) -> &'a [f64] {
    let whole = &matrix.profiles[block.profile];
    let Some(subset) = sweep
        .within
        .filter(|subset| subset.count(block.states()) < block.len)
    else {
        return whole;
    };
    masked.clear();
    masked.extend_from_slice(whole);
    subset.for_each_stretch(block.states(), |states, part| {
        if part.is_none() {
            masked[states.start - block.start..][..states.len()].fill(OUTSIDE);
        }
    });
    masked
}

/// Room for `len` numbers, in an odd number of cache lines.
fn odd_lines(len: usize) -> usize {
    let lines = len.div_ceil(LANES);
    LANES
        * if lines.is_multiple_of(2) {
            lines + 1
        } else {
            lines
        }
}

#[inline(always)]
fn prefetch(matrix: &BlockForm, block: &Block, x: Shared<'_>) {
    x.prefetch(block.states());
    for term in &matrix.terms[block.near_terms()] {
        x.prefetch(matrix.sources(term));
    }
}

/// Room for `len` groups of `W` numbers that starts on a cache line.
fn at_least<const W: usize>(buffer: &mut Vec<Lanes>, len: usize) -> &mut [[f64; W]] {
    buffer.resize(
        buffer.len().max((len * W).div_ceil(LANES)),
        Lanes::default(),
    );
    &mut bytemuck::cast_slice_mut::<_, f64>(buffer).as_chunks_mut().0[..len]
}

/// Expands `$body` once for each kind of update, so that the inner loops hold no choice. `$rule`
/// gives the new value from the old one, the inflow and the exit rate, and `$sequential` says
/// whether later states of a block see it.
macro_rules! with_rule {
    ($sweep:expr, |$rule:ident, $sequential:ident| $body:expr) => {{
        let floor = $sweep.floor;
        match $sweep.update {
            Update::GaussSeidel { relaxation } => {
                with_rule!($rule = relax(relaxation, floor), $sequential = true, $body)
            }
            Update::PseudoGaussSeidel => {
                with_rule!($rule = relax(1.0, floor), $sequential = false, $body)
            }
            Update::Jacobi { relaxation } => {
                with_rule!($rule = relax(relaxation, floor), $sequential = false, $body)
            }
            Update::Linear { keep, duration } => {
                with_rule!(
                    $rule = step(keep, duration, floor),
                    $sequential = false,
                    $body
                )
            }
        }
    }};
    ($rule:ident = $value:expr, $sequential:ident = $flag:literal, $body:expr) => {{
        const $sequential: bool = $flag;
        let $rule = $value;
        $body
    }};
}

vectorised!(
    /// # Safety
    /// The panel's blocks must have no state in common. Meanwhile nobody else may touch them in the
    /// second vector, or write to them or to what their near terms read in the first.
    pub(super) unsafe fn sweep(
        matrix: &BlockForm,
        panel: &Panel,
        vectors: [Shared<'_>; 2],
        far: Far<'_>,
        sweep: &Sweep<'_>,
        scratch: &mut Scratch,
    ) {
        let [x, y] = vectors;
        let lanes = panel.blocks().len();
        let blocks: [&Block; LANES] =
            from_fn(|lane| &matrix.blocks[panel.blocks()[lane.min(lanes - 1)] as usize]);
        let len = blocks[0].len;
        let diagonal = &matrix.diagonals[blocks[0].diagonal];
        let is_sequential = matches!(sweep.update, Update::GaussSeidel { .. });
        let has_no_inflow =
            lanes == 1 && is_sequential && blocks[0].terms.is_empty() && sweep.source.is_none();
        // An odd number of cache lines, so that the rows do not compete for the same sets.
        let stride = if has_no_inflow { 0 } else { odd_lines(len) };

        // Sum what flows into each block from others, while the next one's values are fetched.
        let inflows = at_least::<1>(&mut scratch.inflows, lanes * stride).as_flattened_mut();
        for (lane, inflow) in inflows.chunks_exact_mut(stride.max(1)).enumerate() {
            let block = blocks[lane];
            if lane == 0 {
                prefetch(matrix, block, x);
            }
            if lane + 1 < lanes {
                prefetch(matrix, blocks[lane + 1], x);
            }
            // SAFETY: the caller rules out writes to what the block reads.
            unsafe { gather(matrix, block, x, far, &mut inflow[..len]) };
            if let Some(add_source) = sweep.source {
                add_source(block.start, &mut inflow[..len]);
            }
        }

        // Then update the states: of one block as it lies, or of several side by side.
        let mut profiles: [&[f64]; LANES] = [&[]; LANES];
        for (lane, masked) in scratch.masked.iter_mut().enumerate().take(lanes) {
            profiles[lane] = profile(matrix, blocks[lane], sweep, masked);
        }
        if lanes == 1 {
            let block = blocks[0];
            let rates = (diagonal, profiles[0], block.exit + sweep.shift);
            if let Update::GaussSeidel { relaxation } = sweep.update {
                // SAFETY: the caller has this block alone.
                return update_alone(rates, inflows, relax(relaxation, sweep.floor), unsafe {
                    y.write(block.states())
                });
            }
            // SAFETY: nobody else writes to this block, and the old values are let go before the
            // new are written.
            unsafe {
                with_rule!(sweep, |rule, _SEQUENTIAL| update_aside(
                    rates,
                    inflows,
                    rule,
                    x.read(block.states())
                ));
                return y.write(block.states()).copy_from_slice(&inflows[..len]);
            }
        }

        let inflows = (&*inflows, stride);
        let sideways = &mut scratch.sideways;
        // SAFETY: the caller has these blocks alone.
        unsafe {
            if lanes <= LANES / 2 {
                sweep_sideways::<{ LANES / 2 }>(
                    matrix,
                    &blocks[..lanes],
                    &profiles,
                    inflows,
                    vectors,
                    sweep,
                    sideways,
                );
            } else {
                sweep_sideways::<LANES>(
                    matrix,
                    &blocks[..lanes],
                    &profiles,
                    inflows,
                    vectors,
                    sweep,
                    sideways,
                );
            }
        }
    }
);

/// Updates up to `W` blocks, whose inflows are `stride` apart.
///
/// # Safety
/// The blocks must be distinct, and meanwhile nobody else may write to them, or read them in the
/// second vector.
#[inline(always)]
unsafe fn sweep_sideways<const W: usize>(
    matrix: &BlockForm,
    blocks: &[&Block],
    profiles: &[&[f64]; LANES],
    (inflows, stride): (&[f64], usize),
    [x, y]: [Shared<'_>; 2],
    sweep: &Sweep<'_>,
    sideways: &mut [Vec<Lanes>; 3],
) {
    let len = blocks[0].len;
    let diagonal = &matrix.diagonals[blocks[0].diagonal];
    // Spare lanes repeat the last block, and their results are dropped.
    let lanes: [usize; W] = from_fn(|lane| lane.min(blocks.len() - 1));
    let [inflow, exit, values] = sideways.each_mut().map(|buffer| at_least::<W>(buffer, len));
    transpose::to_lanes(lanes.map(|lane| &inflows[lane * stride..][..len]), inflow);
    transpose::to_lanes(lanes.map(|lane| profiles[lane]), exit);
    // SAFETY: nobody else writes to these blocks.
    transpose::to_lanes(
        lanes.map(|lane| unsafe { x.read(blocks[lane].states()) }),
        values,
    );
    let common = lanes.map(|lane| blocks[lane].exit + sweep.shift);
    with_rule!(sweep, |rule, SEQUENTIAL| update_together::<SEQUENTIAL, W>(
        diagonal, inflow, exit, common, rule, values
    ));
    let (values, spare) = if matches!(sweep.update, Update::GaussSeidel { .. }) {
        (values, inflow)
    } else {
        (inflow, values)
    };
    let mut spare = spare.as_flattened_mut().chunks_exact_mut(len);
    let rows = from_fn(|lane| match spare.next() {
        Some(spare) if lane >= blocks.len() => spare,
        // SAFETY: the caller has these blocks alone, and they are distinct.
        _ => unsafe { y.write(blocks[lane].states()) },
    });
    transpose::from_lanes(values, rows);
}

/// The rule of Gauss-Seidel and Jacobi. A state with no way out, or one outside the system, keeps
/// its value.
#[inline(always)]
fn relax(relaxation: f64, floor: f64) -> impl Fn(f64, f64, f64) -> f64 {
    move |old, inflow, exit| {
        let new = (1.0 - relaxation) * old + inflow * (relaxation / exit);
        let new = if new < floor { floor } else { new };
        if exit > 0.0 { new } else { old }
    }
}

/// The rule of a product. A state outside the system keeps its value.
#[inline(always)]
fn step(keep: f64, duration: f64, floor: f64) -> impl Fn(f64, f64, f64) -> f64 {
    move |old, inflow, exit| {
        let new = (keep - exit * duration) * old + inflow * duration;
        let new = if new < floor { floor } else { new };
        if exit >= 0.0 { new } else { old }
    }
}

/// A block's diagonal, and the profile and the constant of its exit rates.
type OwnRates<'a> = (&'a Diagonal, &'a [f64], f64);

/// # Safety
/// Each source must be below the number of values.
#[inline(always)]
unsafe fn inflow_from_inside(
    sources: &[u32],
    rates: &[f64],
    from_outside: f64,
    values: &[f64],
) -> f64 {
    // SAFETY: the caller says that the value exists.
    let value = |source: u32| unsafe { values.get_unchecked(source as usize) };
    sources
        .iter()
        .zip(rates)
        .fold(from_outside, |sum, (&source, rate)| {
            sum + rate * value(source)
        })
}

/// Updates one block in place. `inflow` is empty where nothing flows in from other blocks.
#[inline(always)]
fn update_alone(
    (diagonal, profile, exit): OwnRates<'_>,
    inflow: &[f64],
    rule: impl Fn(f64, f64, f64) -> f64,
    values: &mut [f64],
) {
    assert_eq!(values.len(), diagonal.len());
    for (at, sources, rates) in diagonal.columns() {
        // SAFETY: a `Diagonal` gives only sources below its length, which the assertion has shown
        // to be that of `values`.
        let sum = unsafe {
            inflow_from_inside(
                sources,
                rates,
                inflow.get(at).copied().unwrap_or(0.0),
                values,
            )
        };
        values[at] = rule(values[at], sum, profile[at] + exit);
    }
}

/// Replaces one block's inflows by its new values.
#[inline(always)]
fn update_aside(
    (diagonal, profile, exit): OwnRates<'_>,
    inflow: &mut [f64],
    rule: impl Fn(f64, f64, f64) -> f64,
    values: &[f64],
) {
    assert_eq!(values.len(), diagonal.len());
    for (at, sources, rates) in diagonal.columns() {
        // SAFETY: a `Diagonal` gives only sources below its length, which the assertion has shown
        // to be that of `values`.
        let sum = unsafe { inflow_from_inside(sources, rates, inflow[at], values) };
        inflow[at] = rule(values[at], sum, profile[at] + exit);
    }
}

/// The new values replace the old ones if `SEQUENTIAL`, and the inflows if not.
#[inline(always)]
fn update_together<const SEQUENTIAL: bool, const W: usize>(
    diagonal: &Diagonal,
    inflow: &mut [[f64; W]],
    profile: &[[f64; W]],
    exit: [f64; W],
    rule: impl Fn(f64, f64, f64) -> f64,
    values: &mut [[f64; W]],
) {
    assert_eq!(values.len(), diagonal.len());
    for (state, sources, rates) in diagonal.columns() {
        let mut sum = inflow[state];
        for (&source, rate) in sources.iter().zip(rates) {
            // SAFETY: a `Diagonal` gives only sources below its length, which the assertion has
            // shown to be that of `values`.
            let value = unsafe { values.get_unchecked(source as usize) };
            for lane in 0..W {
                sum[lane] += rate * value[lane];
            }
        }
        let (old, profile) = (values[state], profile[state]);
        for lane in 0..W {
            sum[lane] = rule(old[lane], sum[lane], profile[lane] + exit[lane]);
        }
        if SEQUENTIAL {
            values[state] = sum
        } else {
            inflow[state] = sum
        }
    }
}

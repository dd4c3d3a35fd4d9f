//! Reducible chains. Each closed class is solved alone, and weighted by the probability of ending in it.

use super::solver::{self, Solver};
use crate::distribution::Report;
use crate::goal::Goal;
use crate::space::{Chain, Rates, SparseMatrix};
use crate::vector::Vector;
use crate::{Error, Result};

const NONE: u32 = u32::MAX;

pub(super) fn solve(solver: &Solver<'_>, chain: &Chain, goal: Goal<'_>) -> Result<(Vector, Report)> {
    let size = chain.state_count() as usize;
    let listed = if matches!(chain.rates(), Rates::Sparse(_)) { 0 } else { 12 * chain.entries() as u64 };
    let outer = solver;
    let solver = solver.holding(|| "finding the chain's recurrent classes".into(), listed + 60 * size as u64)?;
    let rates = match chain.rates() {
        Rates::Sparse(rates) => rates.clone(),
        rates => solver::explicit(rates, &Vec::from_iter(0..size))?.into(),
    };
    let (states, components) = components(&rates);
    let mut is_closed = vec![true; size];
    for (from, to, _) in rates.iter() {
        is_closed[components[from as usize] as usize] &= components[from as usize] == components[to as usize];
    }
    let is_recurrent = |state: u32| is_closed[components[state as usize] as usize];
    let (recurrent, transient): (Vec<u32>, Vec<u32>) = states.into_iter().partition(|&state| is_recurrent(state));
    let classes = || recurrent.chunk_by(|&a, &b| components[a as usize] == components[b as usize]);
    if classes().count() == 1 {
        let start: Vec<f64> = (0..rates.size()).map(|state| f64::from(is_recurrent(state))).collect();
        drop((rates, components, recurrent, transient));
        return outer.recurrent(chain.rates(), &start.into(), goal);
    }

    let solver = solver.finer(4.0);
    let mut x: Vec<f64> = chain.initial().iter().collect();
    let mut numbers = vec![NONE; size];
    let mut report = absorb(&solver, &rates, &transient, &mut numbers, &mut x)?;
    for class in classes().filter(|class| class.len() > 1) {
        let mut class = class.to_vec();
        class.sort_unstable();
        let (mut shares, more) = solver.irreducible(restrict(&rates, &class, &mut numbers, &[]))?;
        normalise(&mut shares)?;
        let weight: f64 = class.iter().map(|&state| x[state as usize]).sum();
        class.iter().zip(shares).for_each(|(&state, share)| x[state as usize] = weight * share);
        report = report.and(more);
    }
    Ok((x.into(), report))
}

fn normalise(values: &mut [f64]) -> Result<()> {
    let total = Some(values.iter().sum::<f64>()).filter(|total| total.is_normal()).ok_or(Error::OutOfRange)?;
    values.iter_mut().for_each(|value| *value /= total);
    Ok(())
}

/// Moves the probability of the transient states to the recurrent ones in which it first arrives.
///
/// A chain that starts afresh whenever it is absorbed is irreducible, and spends time in the transient states in the
/// same proportions. So one solver serves, and absorption after very many steps is no harder than any rare event.
fn absorb(
    solver: &Solver<'_>,
    rates: &SparseMatrix,
    transient: &[u32],
    numbers: &mut [u32],
    x: &mut [f64],
) -> Result<Report> {
    let hub = transient.len() as u32;
    (0..).zip(transient).for_each(|(number, &state)| numbers[state as usize] = number);
    let absorbed: Vec<(u32, u32, f64)> = (rates.iter())
        .filter(|&(from, to, _)| numbers[from as usize] != NONE && numbers[to as usize] == NONE)
        .map(|(from, to, rate)| (numbers[from as usize], to, rate))
        .collect();
    let starts = (0..).zip(transient).map(|(number, &state)| (hub, number, std::mem::take(&mut x[state as usize])));
    let mut restarts: Vec<_> = starts.filter(|&(.., share)| share > 0.0).collect();
    let weight: f64 = restarts.iter().map(|(.., share)| share).sum();
    if restarts.is_empty() {
        return Ok(Report::EXACT);
    }
    restarts.extend(absorbed.iter().map(|&(from, _, rate)| (from, hub, rate)));
    let (times, report) = solver.irreducible(restrict(rates, transient, numbers, &restarts))?;
    let mut flows: Vec<f64> = absorbed.iter().map(|&(from, _, rate)| times[from as usize] * rate).collect();
    normalise(&mut flows)?;
    absorbed.iter().zip(flows).for_each(|(&(_, to, _), flow)| x[to as usize] += weight * flow);
    Ok(report)
}

/// The rates among some states, numbered by their positions, and `extra` entries that may name one more state.
/// Leaves `NONE` in `numbers`, where it expects it for all other states.
fn restrict(rates: &SparseMatrix, states: &[u32], numbers: &mut [u32], extra: &[(u32, u32, f64)]) -> SparseMatrix {
    (0..).zip(states).for_each(|(number, &state)| numbers[state as usize] = number);
    let matrix = SparseMatrix::from_entries(states.len() as u32 + u32::from(!extra.is_empty()), |add| {
        for (to, &state) in (0..).zip(states) {
            let (sources, rates) = rates.column(state);
            sources.iter().zip(rates).for_each(|(&from, &rate)| add(numbers[from as usize], to, rate));
        }
        extra.iter().for_each(|&(from, to, rate)| add(from, to, rate));
    });
    states.iter().for_each(|&state| numbers[state as usize] = NONE);
    matrix
}

/// The strongly connected components, by Tarjan's algorithm along the entries backwards. Returns the states grouped
/// by component, sources first, and the component of each.
pub(super) fn components(rates: &SparseMatrix) -> (Vec<u32>, Vec<u32>) {
    let size = rates.size() as usize;
    let (mut grouped, mut components) = (Vec::with_capacity(size), vec![NONE; size]);
    // By state, the lowest position on the stack that it is known to reach.
    let mut lowest = vec![NONE; size];
    let (mut stack, mut count) = (Vec::new(), 0);
    // A state, its position on the stack, and how many of its entries have been followed.
    let mut path: Vec<(u32, u32, u32)> = Vec::new();
    for root in 0..rates.size() {
        let mut next = Some(root).filter(|&root| lowest[root as usize] == NONE);
        loop {
            if let Some(state) = next.take() {
                lowest[state as usize] = stack.len() as u32;
                path.push((state, stack.len() as u32, 0));
                stack.push(state);
            }
            let Some((state, position, followed)) = path.last_mut() else { break };
            match rates.column(*state).0.get(*followed as usize) {
                Some(&source) if lowest[source as usize] == NONE => next = Some(source),
                Some(&source) => {
                    if components[source as usize] == NONE {
                        lowest[*state as usize] = lowest[*state as usize].min(lowest[source as usize]);
                    }
                    *followed += 1;
                }
                None => {
                    if lowest[*state as usize] == *position {
                        stack[*position as usize..].iter().for_each(|&member| components[member as usize] = count);
                        grouped.extend(stack.drain(*position as usize..));
                        count += 1;
                    }
                    path.pop();
                }
            }
        }
    }
    (grouped, components)
}

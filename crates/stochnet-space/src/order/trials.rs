//! Improves an order by trial runs with fewer tokens.
//!
//! Where places hold many tokens, the work grows as a power of their number, and the order sets the
//! exponent. A run with a few tokens takes a millisecond and already shows that exponent, so
//! hundreds of orders can be tried.

use fastrand::Rng;

use super::graph::Order;
use crate::error::Result;
use crate::petri::Marking;
use crate::system::Outline;

/// Trials pay on nets with at least this many tokens in a place, and at most this many places.
const MANY_TOKENS: u32 = 30;
const MOST_PLACES: usize = 150;
/// The tokens in the fullest place at first. Counts up to half of that are never scaled.
const FIRST_TOKENS: u32 = 6;
/// The work allowed for the first trial, and that for all the trials at one token count.
const FIRST_WORK: u64 = 4_000_000;
const WORK_PER_STAGE: u64 = 10_000_000;
/// The tokens stop growing when a stage has room for fewer trials than this.
const FEWEST_TRIALS: u64 = 25;
const TRIALS_PER_PLACE: usize = 16;
/// Each stage doubles the tokens, which is taken to multiply the work by this.
const GROWTH_PER_STAGE: u64 = 4;
const MOST_STAGES: u32 = 5;

fn most_tokens(outline: &Outline) -> u32 {
    outline
        .variables
        .iter()
        .map(|variable| variable.initial)
        .max()
        .unwrap_or(0)
}

pub(crate) fn may_pay(outline: &Outline) -> bool {
    outline.accepts_any_state
        && most_tokens(outline) >= MANY_TOKENS
        && (2..=MOST_PLACES).contains(&outline.variables.len())
}

/// The best order found, starting from `candidates`. `trial(order, start, limit)` gives the work of
/// exploring from a marking, or `None` if that fails or passes the limit.
pub(crate) fn improve(
    outline: &Outline,
    candidates: &[Order],
    mut trial: impl FnMut(&[usize], &Marking, u64) -> Result<Option<u64>>,
) -> Result<Order> {
    let most = most_tokens(outline);
    let mut rng = Rng::with_seed(1);
    let mut best = candidates.first().cloned().unwrap_or_default();
    for stage in 0..MOST_STAGES {
        let tokens = FIRST_TOKENS << stage;
        if tokens > most / 2 {
            break;
        }
        let scale = |&initial: &u32| {
            let scaled = (u64::from(initial) * u64::from(tokens)).div_ceil(most.into()) as u32;
            scaled.max(initial.min(FIRST_TOKENS / 2))
        };
        let start = Marking::from(Vec::from_iter(outline.initial_state().iter().map(scale)));

        // The best so far, then the candidates, then random changes to whichever is best.
        let mut least = FIRST_WORK;
        let mut spent = 0;
        let mut waiting: Vec<_> = candidates.iter().rev().chain([&best]).cloned().collect();
        for _ in 0..waiting.len() + TRIALS_PER_PLACE * best.len() {
            let order = waiting.pop().unwrap_or_else(|| mutate(&best, &mut rng));
            let work = trial(&order, &start, least)?;
            spent += work.unwrap_or(least);
            if let Some(work) = work
                && work <= least
            {
                best = order;
                least = work;
            }
            if spent > WORK_PER_STAGE && waiting.is_empty() {
                break;
            }
        }
        if GROWTH_PER_STAGE * least > WORK_PER_STAGE / FEWEST_TRIALS {
            break;
        }
    }
    Ok(best)
}

/// Moves a short stretch elsewhere, or turns a stretch round.
fn mutate(order: &[usize], rng: &mut Rng) -> Order {
    let mut order = order.to_vec();
    let first = rng.usize(..order.len() - 1);
    let reach = [2, 5, order.len()][rng.usize(..3)];
    let last = (first + rng.usize(1..=reach)).min(order.len() - 1);
    let stretch = &mut order[first..=last];
    let moved = if rng.bool() {
        1
    } else {
        rng.usize(1..stretch.len())
    };
    match rng.u8(..5) {
        0 => stretch.reverse(),
        1 | 2 => stretch.rotate_left(moved),
        _ => stretch.rotate_right(moved),
    }
    order
}

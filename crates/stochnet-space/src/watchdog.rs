//! Stops the generation of a net that is unbounded.
//!
//! Boundedness is undecidable for nets with inhibitors or priorities. So a small, fixed share of the work goes into
//! looking for a proof of unboundedness, and a net that yields none is given up only after it has long looked hopeless.
//! Work is counted in steps of a few nanoseconds, not by the clock, so the outcome is the same on every machine.

use crate::error::transition_names;
use crate::petri::{Net, PlaceId};
use crate::{Error, Generator, Result};

/// A place is suspect when it holds this many times the largest number in the net.
const SUSPECT_FACTOR: f64 = 16.0;
const SUSPECT_AT_LEAST: f64 = 256.0;
/// The work for which a suspect place may go on growing.
const PATIENCE: u64 = 100_000_000;

pub(crate) struct Watchdog {
    net: Net,
    limit: Option<u32>,
    suspect: f64,
    /// By place, whether an invariant bounds it.
    is_bounded: Vec<bool>,
    work: u64,
    next_search: u64,
    fullest: Option<(PlaceId, u32)>,
    /// The work and the token count when patience began to run.
    suspicion: Option<(u64, u32)>,
}

impl Watchdog {
    pub fn new(net: &Net, options: &Generator, bounds: &[Option<u32>]) -> Self {
        let is_bounded: Vec<bool> = bounds.iter().map(Option::is_some).collect();
        let next_search = if is_bounded.contains(&false) { 1 << 14 } else { u64::MAX };
        let suspect = SUSPECT_AT_LEAST.max(SUSPECT_FACTOR * net.token_scale());
        let limit = options.token_limit;
        Self { net: net.clone(), limit, suspect, work: 0, is_bounded, next_search, fullest: None, suspicion: None }
    }

    pub fn saw(&mut self, place: PlaceId, tokens: u32) {
        if self.fullest.is_none_or(|(_, most)| tokens > most) {
            self.fullest = Some((place, tokens));
        }
    }

    pub fn worked(&mut self, work: u64) -> Result<()> {
        self.work += work;
        let hopeless = self.fullest.filter(|&(place, tokens)| self.is_hopeless(place, tokens));
        if self.work >= self.next_search || hopeless.is_some() {
            self.next_search = 4 * self.work;
            self.search()?;
        }
        hopeless
            .map_or(Ok(()), |(place, tokens)| Err(Error::TokenLimit { place: self.net[place].name().into(), tokens }))
    }

    /// Whether a place has grown far beyond every number in the net.
    pub fn is_suspicious(&self) -> bool {
        self.suspicion.is_some()
    }

    /// Words for the fullest place, to follow a report of how far generation came.
    pub fn remark(&self) -> String {
        let growing = self.fullest.filter(|&(place, tokens)| tokens > self.net[place].initial_tokens().max(1));
        growing.map_or(String::new(), |(place, tokens)| {
            format!("; `{}` had reached {tokens} tokens", self.net[place].name())
        })
    }

    fn is_hopeless(&mut self, place: PlaceId, tokens: u32) -> bool {
        match (self.limit, self.suspicion) {
            (Some(limit), _) => tokens > limit,
            _ if self.is_bounded[place.index()] => false,
            (None, Some((since, _))) if self.work - since < PATIENCE => false,
            (None, Some((_, before))) if tokens > before => true,
            (None, _) => {
                self.suspicion = (f64::from(tokens) > self.suspect).then_some((self.work, tokens));
                false
            }
        }
    }

    fn search(&self) -> Result<()> {
        let work_per_firing = 100 + 20 * self.net.transitions().len() + 2 * self.net.places().len();
        self.net.find_pump(self.work / work_per_firing as u64).map_or(Ok(()), |pump| {
            let places = pump.places().iter().map(|&place| self.net[place].name().to_owned()).collect();
            Err(Error::Unbounded {
                places,
                transitions: transition_names(&self.net, pump.transitions().iter().copied()),
            })
        })
    }
}

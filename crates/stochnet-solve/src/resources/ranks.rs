//! The ranks that share one solution. For a single process, all of this does nothing.
//!
//! Invariant: every collective call begins with a roll call. A rank that fails answers one more
//! roll call, with its error, and so meets the others in whichever call they come to next. No rank
//! is left waiting.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::Pod;

use crate::error::{Error, ErrorKind, Result};

const KINDS: [ErrorKind; 4] = [
    ErrorKind::Input,
    ErrorKind::Limit,
    ErrorKind::NoConvergence,
    ErrorKind::Cancelled,
];
/// What a rank answers to a roll call, unless it answers with the position of its error's kind.
const WELL: u8 = u8::MAX;

/// How ranks reach each other. All of them make the same calls in the same order.
pub(crate) trait Network: Send + Sync {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// The ranks that share this machine.
    fn neighbours(&self) -> usize;
    /// The cores of this machine, whichever of them the rank may use.
    fn cores(&self) -> Option<usize>;
    /// What each rank brings.
    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>>;
    /// Sends and receives one message for each pair of a rank and values, in order, and runs
    /// `meanwhile` while they travel.
    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: Vec<(usize, &mut [f64])>,
        meanwhile: &mut dyn FnMut(),
    );
}

#[derive(Clone)]
pub(crate) struct Ranks(Option<Arc<Members>>);

struct Members {
    network: Box<dyn Network>,
    /// Whether all ranks know that the work in hand has failed.
    has_failed: AtomicBool,
}

impl Ranks {
    pub const ALONE: Self = Self(None);

    #[cfg(any(test, feature = "mpi"))]
    pub(super) fn new(network: impl Network + 'static) -> Self {
        Self(Some(Arc::new(Members {
            network: Box::new(network),
            has_failed: false.into(),
        })))
    }

    pub fn network(&self) -> Option<&dyn Network> {
        self.0.as_ref().map(|members| &*members.network)
    }

    pub fn rank(&self) -> usize {
        self.network().map_or(0, Network::rank)
    }

    pub fn size(&self) -> usize {
        self.network().map_or(1, Network::size)
    }

    pub fn neighbours(&self) -> usize {
        self.network().map_or(1, Network::neighbours)
    }

    /// The cores that this rank may use, and that its neighbours leave it.
    pub fn cores(&self) -> usize {
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        self.network()
            .and_then(Network::cores)
            .map_or(allowed, |all| (all / self.neighbours()).clamp(1, allowed))
    }

    /// Ends a piece of work that all ranks did. If it failed on one, it fails on all.
    pub fn conclude<T>(&self, result: Result<T>) -> Result<T> {
        let Some(members) = &self.0 else {
            return result;
        };
        let result = match result {
            Ok(value) => self.roll_call().map(|()| value),
            Err(error) if members.has_failed.load(Ordering::Relaxed) => Err(error),
            Err(error) => {
                let kind = KINDS
                    .iter()
                    .position(|&kind| kind == error.kind())
                    .unwrap_or(0);
                members
                    .network
                    .gather(&[&[kind as u8], error.to_string().as_bytes()].concat());
                Err(error)
            }
        };
        members.has_failed.store(false, Ordering::Relaxed);
        result
    }

    pub fn roll_call(&self) -> Result<()> {
        self.gather::<u8>(&[]).map(drop)
    }

    /// What each rank brings.
    pub fn gather<T: Pod>(&self, values: &[T]) -> Result<Vec<Vec<T>>> {
        let Some(members) = &self.0 else {
            return Ok(vec![values.to_vec()]);
        };
        let answers = members
            .network
            .gather(&[&[WELL], bytemuck::cast_slice(values)].concat());
        let read = |(rank, answer): (usize, &Vec<u8>)| match KINDS.get(usize::from(answer[0])) {
            None => Ok(bytemuck::pod_collect_to_vec(&answer[1..])),
            Some(&kind) => {
                members.has_failed.store(true, Ordering::Relaxed);
                Err(Error::Rank {
                    rank,
                    kind,
                    message: String::from_utf8_lossy(&answer[1..]).into(),
                })
            }
        };
        answers.iter().enumerate().map(read).collect()
    }

    /// Adds in the order of the ranks, so that all get the same digits and take the same decisions.
    pub fn sum(&self, values: &mut [f64]) -> Result<()> {
        if self.size() > 1 {
            let all = self.gather(values)?;
            for (at, sum) in values.iter_mut().enumerate() {
                *sum = all.iter().map(|values| values[at]).sum();
            }
        }
        Ok(())
    }

    pub fn least(&self, value: u64) -> Result<u64> {
        Ok(self
            .gather(&[value])?
            .concat()
            .into_iter()
            .fold(value, u64::min))
    }

    pub fn most(&self, value: u64) -> Result<u64> {
        Ok(self
            .gather(&[value])?
            .concat()
            .into_iter()
            .fold(value, u64::max))
    }

    /// Whether each condition holds on any rank.
    pub fn any<const N: usize>(&self, conditions: [bool; N]) -> Result<[bool; N]> {
        let all = self.gather(&conditions.map(u8::from))?;
        Ok(std::array::from_fn(|at| {
            all.iter().any(|conditions| conditions[at] != 0)
        }))
    }

    /// Fails on all ranks unless they have the same `description` of `what`.
    pub fn require_same(&self, what: &str, description: impl FnOnce() -> String) -> Result<()> {
        if self.size() == 1 {
            return Ok(());
        }
        let all = self.gather(&[xxhash_rust::xxh3::xxh3_128(description().as_bytes())])?;
        match all.iter().position(|hash| *hash != all[0]) {
            Some(rank) => Err(Error::Usage(format!(
                "ranks 0 and {rank} were given different {what}"
            ))),
            None => Ok(()),
        }
    }
}

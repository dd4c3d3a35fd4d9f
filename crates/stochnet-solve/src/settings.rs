//! The options that every solver has, and the accounting of memory.

use std::fmt;
use std::sync::Arc;

use crate::dd::{Observer, Progress};
use crate::space::Bytes;
use crate::{Error, Result};

pub(crate) const FINEST_PRECISION: f64 = 1e-13;
const MOST_THREADS: usize = 1024;

#[derive(Clone)]
pub(crate) struct Settings {
    pub precision: f64,
    pub threads: Option<usize>,
    pub memory: Option<Bytes>,
    pub observer: Option<Arc<dyn Observer>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { precision: 1e-6, threads: None, memory: None, observer: None }
    }
}

impl Settings {
    /// Checks the options, and runs `work` on its own threads.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        if !(FINEST_PRECISION..=0.1).contains(&self.precision) {
            return Err(Error::Usage(format!(
                "the precision must be from {FINEST_PRECISION:e} to 0.1, not {:?}",
                self.precision
            )));
        }
        if let Some(threads) = self.threads.filter(|threads| !(1..=MOST_THREADS).contains(threads)) {
            return Err(Error::Usage(format!("the number of threads must be from 1 to {MOST_THREADS}, not {threads}")));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        pool.map_err(|error| Error::Threads(error.to_string()))?.install(work)
    }

    pub fn budget(&self) -> Budget {
        Budget { total: self.memory.unwrap_or_else(Bytes::available), held: 0 }
    }

    pub fn report(&self, progress: Progress) -> Result<()> {
        match &self.observer {
            Some(observer) if observer.observe(&progress).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("precision", &self.precision)
            .field("threads", &self.threads)
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}

/// A memory budget, and how much of it is spoken for.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    total: Bytes,
    held: u64,
}

impl Budget {
    /// What is left when `bytes` more are in use.
    pub fn holding(self, what: impl FnOnce() -> String, bytes: u64) -> Result<Self> {
        match self.held.saturating_add(bytes) {
            held if held <= self.total.0 && bytes <= isize::MAX as u64 => Ok(Self { held, ..self }),
            needed => Err(Error::OutOfMemory { what: what(), needed: Bytes(needed), budget: self.total }),
        }
    }

    pub fn room(self) -> usize {
        usize::try_from(self.total.0 - self.held).unwrap_or(usize::MAX)
    }
}

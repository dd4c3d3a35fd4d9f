//! The network of an MPI communicator.
#![allow(unsafe_code)]

use std::fmt;
use std::mem::ManuallyDrop;
use std::sync::{Mutex, MutexGuard, PoisonError};

use mpi::Threading;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::ranks::{Network, Ranks};
use crate::error::{Error, Result};

/// MPI counts in 32 bits, so longer messages go in pieces of this many numbers.
const LONGEST_MESSAGE: usize = 1 << 27;

/// The ranks that share a solution.
///
/// Every rank makes the same calls on a solver that has a cluster, and on the
/// [`Distribution`](crate::Distribution) that it returns. All get the same answer, or all get an
/// error. Make one such call at a time.
///
/// ```no_run
/// use stochnet_solve::{Cluster, SteadyState, mpi, petri::Net, space::Chain};
///
/// let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Serialized)
///     .ok_or("MPI is running already")?;
/// let cluster = Cluster::new(&universe.world())?;
/// let chain = cluster.conclude((|| Ok(Chain::generate(&Net::open("kanban.gspn")?)?))())?;
/// let steady = SteadyState::new().cluster(&cluster).solve(&chain)?;
/// if cluster.rank() == 0 {
///     println!("{}", steady.measure("throughput")?.mean);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Cluster(pub(crate) Ranks);

impl Cluster {
    /// The ranks of a communicator, all of which call this. The cluster talks on a duplicate, so
    /// its messages never meet the caller's. MPI must have been started with
    /// [`Threading::Serialized`] or more.
    pub fn new(communicator: &impl Communicator) -> Result<Self> {
        if mpi::environment::threading_support() < Threading::Serialized {
            return Err(Error::Usage(
                "the solver calls MPI from its own threads: start MPI as `Serialized`".into(),
            ));
        }
        let rank = communicator.rank();
        let size = communicator.size() as usize;
        let neighbours = communicator.split_shared(rank).size() as usize;
        let communicator = Mutex::new(Duplicate(ManuallyDrop::new(communicator.duplicate())));
        Ok(Self(Ranks::new(Mpi {
            communicator,
            rank: rank as usize,
            size,
            neighbours,
        })))
    }

    /// This process's rank.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.size()
    }

    /// Ends a step that each rank took alone, such as reading the model. If it failed on one, it
    /// fails on all.
    pub fn conclude<T>(&self, result: Result<T>) -> Result<T> {
        self.0.conclude(result)
    }

    /// Fails on all ranks unless they pass the same `description`. The error says that they were
    /// given different `what`. The solvers check their chain and options by themselves; this finds
    /// a mistake before generation.
    pub fn require_same(&self, what: &str, description: &str) -> Result<()> {
        self.0
            .conclude(self.0.require_same(what, || description.into()))
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster")
            .field("rank", &self.rank())
            .field("size", &self.size())
            .finish()
    }
}

struct Duplicate(ManuallyDrop<SimpleCommunicator>);

// SAFETY: at the level `Serialized`, which `Cluster::new` demands before it makes one of these, any
// thread may use a communicator.
unsafe impl Send for Duplicate {}

impl Drop for Duplicate {
    fn drop(&mut self) {
        // A distribution may outlive MPI, which has then freed the communicator itself.
        if !mpi::environment::is_finalized() {
            // SAFETY: this is the last use.
            unsafe { ManuallyDrop::drop(&mut self.0) }
        }
    }
}

struct Mpi {
    communicator: Mutex<Duplicate>,
    rank: usize,
    size: usize,
    neighbours: usize,
}

impl Mpi {
    fn lock(&self) -> MutexGuard<'_, Duplicate> {
        self.communicator
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

impl Network for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn neighbours(&self) -> usize {
        self.neighbours
    }

    fn cores(&self) -> Option<usize> {
        // SAFETY: this only asks for a number.
        #[cfg(target_os = "linux")]
        return usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }).ok();
        #[cfg(not(target_os = "linux"))]
        None
    }

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let world = &self.lock().0;
        let mut lengths = vec![0u64; self.size];
        world.all_gather_into(&(bytes.len() as u64), &mut lengths[..]);
        let mut all = vec![Vec::new(); self.size];
        let piece = LONGEST_MESSAGE / self.size;
        for start in (0..lengths.iter().copied().max().unwrap_or(0)).step_by(piece) {
            let counts: Vec<i32> = lengths
                .iter()
                .map(|len| len.saturating_sub(start).min(piece as u64) as i32)
                .collect();
            let mut starts = Vec::with_capacity(counts.len());
            let mut total = 0;
            for count in &counts {
                starts.push(total);
                total += count;
            }
            let mut joined = vec![0u8; total as usize];
            let own = &bytes[bytes.len().min(start as usize)..][..counts[self.rank] as usize];
            world.all_gather_varcount_into(
                own,
                &mut PartitionMut::new(&mut joined[..], &counts[..], &starts[..]),
            );
            for (bytes, (&start, &count)) in all.iter_mut().zip(starts.iter().zip(&counts)) {
                bytes.extend_from_slice(&joined[start as usize..][..count as usize]);
            }
        }
        all
    }

    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: Vec<(usize, &mut [f64])>,
        meanwhile: &mut dyn FnMut(),
    ) {
        let world = &self.lock().0;
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, values) in receives {
                let sender = world.process_at_rank(rank as i32);
                requests.extend(
                    values
                        .chunks_mut(LONGEST_MESSAGE)
                        .map(|piece| sender.immediate_receive_into(scope, piece)),
                );
            }
            for &(rank, values) in sends {
                let receiver = world.process_at_rank(rank as i32);
                requests.extend(
                    values
                        .chunks(LONGEST_MESSAGE)
                        .map(|piece| receiver.immediate_send(scope, piece)),
                );
            }
            meanwhile();
            for request in requests.into_iter() {
                request.wait_without_status();
            }
        });
    }
}

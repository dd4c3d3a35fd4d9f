//! The processes that `mpirun` started, or this one alone.

use stochnet::Result;

#[cfg(feature = "mpi")]
pub struct Ranks(
    Option<(
        stochnet::solve::Cluster,
        stochnet::solve::mpi::environment::Universe,
    )>,
);

#[cfg(feature = "mpi")]
impl Ranks {
    pub fn join(distributed: bool) -> Result<Self> {
        use stochnet::solve::{Cluster, mpi};
        let universe = distributed
            .then(|| mpi::initialize_with_threading(mpi::Threading::Serialized))
            .flatten();
        let Some((universe, _)) = universe else {
            return Ok(Self(None));
        };
        // A rank that unwound would wait in the end of MPI for the others, which wait for it.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            std::process::abort();
        }));
        Ok(Self(Some((Cluster::new(&universe.world())?, universe))))
    }

    pub fn cluster(&self) -> Option<&stochnet::solve::Cluster> {
        self.0.as_ref().map(|(cluster, _)| cluster)
    }

    /// Whether this is the rank that prints.
    pub fn is_first(&self) -> bool {
        self.cluster().is_none_or(|cluster| cluster.rank() == 0)
    }

    /// Makes a step fail on all ranks if it failed on one.
    pub fn conclude<T>(&self, result: Result<T>) -> Result<T> {
        match self.cluster() {
            Some(cluster) => cluster.conclude(result),
            None => result,
        }
    }

    pub fn require_same(&self, what: &str, description: impl FnOnce() -> String) -> Result<()> {
        self.cluster()
            .map_or(Ok(()), |cluster| cluster.require_same(what, &description()))
    }
}

#[cfg(not(feature = "mpi"))]
pub struct Ranks;

#[cfg(not(feature = "mpi"))]
impl Ranks {
    pub fn join(distributed: bool) -> Result<Self> {
        let refusal =
            || stochnet::Error::Usage("--distributed needs a build with `--features mpi`".into());
        if distributed {
            Err(refusal())
        } else {
            Ok(Self)
        }
    }

    pub fn is_first(&self) -> bool {
        true
    }

    pub fn conclude<T>(&self, result: Result<T>) -> Result<T> {
        result
    }

    pub fn require_same(&self, _: &str, _: impl FnOnce() -> String) -> Result<()> {
        Ok(())
    }
}

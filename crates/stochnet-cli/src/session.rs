//! What the commands share: the progress bar, the ranks, and the way from the arguments to a chain.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::sync::Arc;

use stochnet::{Chain, Error, Generator, Net, NetReader, Result, Storage};

use crate::arguments::{Model, Solving};
use crate::progress::ProgressBar;
use crate::ranks::Ranks;
use crate::sweep::Setting;

pub struct Session {
    pub progress: Arc<ProgressBar>,
    pub ranks: Ranks,
    /// A failure that is no reason to withhold the results.
    pub late_error: Cell<Option<Error>>,
    warned: RefCell<HashSet<String>>,
}

impl Session {
    pub fn new(ranks: Ranks) -> Self {
        Self {
            progress: ProgressBar::new(ranks.is_first()),
            ranks,
            late_error: Cell::default(),
            warned: RefCell::default(),
        }
    }

    /// Each warning is given once, however many runs there are.
    pub fn warn(&self, warning: &str) {
        if self.warned.borrow_mut().insert(warning.into()) {
            self.progress.say("warning", warning);
        }
    }

    pub fn open(&self, model: &Model, setting: &Setting) -> Result<Net> {
        let reader = model.page.iter().fold(NetReader::new(), NetReader::page);
        let net = setting.iter().fold(reader, |reader, (name, value)| reader.param(name, *value)).open(&model.path);
        let net = net
            .and_then(|net| model.measures.iter().try_fold(net, |net, (name, reward)| net.with_measure(name, reward)));
        let net = self.ranks.conclude(net.map_err(Into::into))?;
        net.warnings().iter().for_each(|warning| self.warn(warning));
        self.ranks.require_same("models, parameters or measures", || net.to_string()).map(|()| net)
    }

    pub fn generator(&self, model: &Model) -> Generator {
        let generator =
            Generator::new().engine(model.engine).elimination(model.eliminate).observer(self.progress.clone());
        let generator = model.memory.into_iter().fold(generator, Generator::memory);
        let generator = model.threads.into_iter().map(usize::from).fold(generator, Generator::threads);
        model.token_limit.into_iter().fold(generator, Generator::token_limit)
    }

    /// The chain for a solver, numbered as its checkpoint is.
    pub fn chain(&self, net: &Net, model: &Model, solving: &Solving) -> Result<Chain> {
        self.ranks.conclude(
            storage(solving).prepare(self.generator(model), net).and_then(|generator| Ok(generator.chain(net)?)),
        )
    }
}

pub fn storage(Solving { scratch, resume, checkpoint_every, plan, segments, .. }: &Solving) -> Storage {
    let storage = scratch.iter().fold(Storage::new().resume(*resume).plan(*plan), Storage::scratch);
    let storage = checkpoint_every.iter().copied().fold(storage, Storage::checkpoint_every);
    segments.iter().map(|count| count.get()).fold(storage, Storage::segments)
}

/// Gives either solver the options that both have.
macro_rules! configured {
    ($solver:ident, $session:expr, $model:expr, $solving:expr) => {{
        let solver = $solver::new().precision($solving.precision).storage(crate::session::storage($solving));
        let solver = $model.memory.into_iter().fold(solver.observer($session.progress.clone()), $solver::memory);
        #[cfg(feature = "mpi")]
        let solver = $session.ranks.cluster().into_iter().fold(solver, $solver::cluster);
        $model.threads.into_iter().map(usize::from).fold(solver, $solver::threads)
    }};
}
pub(crate) use configured;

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
        let net = self.ranks.conclude(read(model, setting))?;
        for warning in net.warnings() {
            self.warn(warning);
        }
        self.ranks
            .require_same("models, parameters or measures", || net.to_string())?;
        Ok(net)
    }

    pub fn generator(&self, model: &Model) -> Generator {
        let mut generator = Generator::new()
            .engine(model.engine)
            .elimination(model.eliminate)
            .observer(self.progress.clone());
        if let Some(budget) = model.memory {
            generator = generator.memory(budget);
        }
        if let Some(threads) = model.threads {
            generator = generator.threads(threads.into());
        }
        if let Some(tokens) = model.token_limit {
            generator = generator.token_limit(tokens);
        }
        generator
    }

    /// The chain for a solver, numbered as its checkpoint is.
    pub fn chain(&self, net: &Net, model: &Model, solving: &Solving) -> Result<Chain> {
        self.ranks.conclude(
            storage(solving)
                .prepare(self.generator(model), net)
                .and_then(|generator| Ok(generator.chain(net)?)),
        )
    }
}

fn read(model: &Model, setting: &Setting) -> Result<Net> {
    let mut reader = NetReader::new();
    if let Some(page) = &model.page {
        reader = reader.page(page);
    }
    for (name, value) in setting {
        reader = reader.param(name, *value);
    }
    let mut net = reader.open(&model.path)?;
    for (name, reward) in &model.measures {
        net = net.with_measure(name, reward)?;
    }
    Ok(net)
}

pub fn storage(
    Solving {
        scratch,
        resume,
        checkpoint_every,
        plan,
        segments,
        ..
    }: &Solving,
) -> Storage {
    let mut storage = Storage::new().resume(*resume).plan(*plan);
    if let Some(folder) = scratch {
        storage = storage.scratch(folder);
    }
    if let Some(interval) = checkpoint_every {
        storage = storage.checkpoint_every(*interval);
    }
    if let Some(count) = segments {
        storage = storage.segments(count.get());
    }
    storage
}

/// Gives either solver the options that both have.
macro_rules! configured {
    ($solver:ident, $session:expr, $model:expr, $solving:expr) => {{
        let mut solver = $solver::new()
            .precision($solving.precision)
            .storage(crate::session::storage($solving))
            .observer($session.progress.clone());
        if let Some(budget) = $model.memory {
            solver = solver.memory(budget);
        }
        if let Some(threads) = $model.threads {
            solver = solver.threads(threads.into());
        }
        #[cfg(feature = "mpi")]
        if let Some(cluster) = $session.ranks.cluster() {
            solver = solver.cluster(cluster);
        }
        solver
    }};
}
pub(crate) use configured;

//! What every analysis begins and ends with: the checks, the threads, the rewards and the scratch
//! folder.

use crate::dd::OffsetVector;
use crate::error::Result;
use crate::operator::{self, ScaledRates};
use crate::resources::{Run, Settings};
use crate::space::Chain;
use crate::stored::{Contents, Identity, Scratch};
use crate::vector::Vector;

/// One analysis of one chain, under way.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub run: Run<'a>,
    pub chain: &'a Chain,
    pub rates: &'a ScaledRates,
    /// Of the chain's measures.
    pub names: &'a [String],
    pub rewards: &'a [OffsetVector],
    pub scratch: Option<&'a Scratch>,
}

impl Task<'_> {
    /// Runs `work` on its own threads. A checkpoint is resumed only for the same `description`, and
    /// the ranks must also have the same `options`.
    pub fn run<T: Send>(
        settings: &Settings,
        chain: &Chain,
        description: &str,
        options: &str,
        work: impl FnOnce(Task<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        let mut scratch = None;
        let result = require_agreement(settings, chain, description, options).and_then(|()| {
            let run = Run::new(settings)?;
            scratch = Scratch::open(settings, chain, description)?;
            run.on_threads(|| with_task(run, chain, scratch.as_ref(), work))
        });
        let result = settings.ranks.conclude(result);
        if result.is_ok()
            && let Some(scratch) = scratch
        {
            scratch.discard_checkpoint();
        }
        result
    }

    /// The vectors that checkpoints of so many vectors will add to the disk: the last one, and the
    /// one being written.
    pub fn vectors_to_save(&self, vectors: u64) -> u64 {
        self.scratch.map_or(0, |scratch| {
            if scratch.has_checkpoint() {
                vectors
            } else {
                2 * vectors
            }
        })
    }

    /// A point that all ranks pass, and from which the task could be resumed. Writes a checkpoint
    /// if one is due, or if `reported` is a cancellation on any rank.
    pub fn pause(
        &self,
        reported: Result<()>,
        contents: impl FnOnce() -> Contents,
        vectors: &[&Vector],
    ) -> Result<()> {
        let [stop, is_due] = self
            .run
            .ranks
            .any([reported.is_err(), self.scratch.is_some_and(Scratch::is_due)])?;
        if (stop || is_due)
            && let Some(scratch) = self.scratch
        {
            scratch.write_checkpoint(contents(), vectors)?;
            if stop {
                self.run.note(&format!(
                    "wrote a checkpoint to {}",
                    scratch.folder().display()
                ));
            }
        }
        if stop {
            Err(crate::error::Error::Cancelled)
        } else {
            Ok(())
        }
    }
}

/// Checks the settings, and that all ranks have been asked the same.
fn require_agreement(
    settings: &Settings,
    chain: &Chain,
    description: &str,
    options: &str,
) -> Result<()> {
    settings.check()?;
    let Settings {
        ranks,
        storage,
        precision,
        ..
    } = settings;
    ranks.require_same("models, parameters or state orders", || {
        format!("{:?}", Identity::of(chain))
    })?;
    ranks.require_same("measures or options", || {
        let measures = (
            chain.net().measure_fingerprint(),
            chain.reward_fingerprint(),
        );
        let storage = (
            storage.plan,
            storage.segments,
            storage.scratch.is_some(),
            storage.resume,
        );
        format!("{description} {options} {precision} {measures:?} {storage:?}")
    })
}

/// Lays out the rewards and the rates, and sets their memory aside.
fn with_task<T>(
    run: Run<'_>,
    chain: &Chain,
    scratch: Option<&Scratch>,
    work: impl FnOnce(Task<'_>) -> Result<T>,
) -> Result<T> {
    operator::check_size(run, chain.state_count())?;
    let (names, rewards): (Vec<String>, Vec<OffsetVector>) = chain.measures()?.into_iter().unzip();
    let rates = ScaledRates::new(chain.rates())?;
    let data = chain.memory()? + rewards.iter().map(OffsetVector::memory).sum::<usize>();
    let bytes = run.overhead() + data as u64 + rates.memory();
    let run = run.holding_on_each_rank(|| "the program with the chain".into(), bytes)?;
    work(Task {
        run,
        chain,
        rates: &rates,
        names: &names,
        rewards: &rewards,
        scratch,
    })
}

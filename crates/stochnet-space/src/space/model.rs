//! The chain of a [`Model`].

use std::sync::{Arc, OnceLock};

use super::explored::{check_order, note_fallback};
use crate::chain::{Chain, Numbers};
use crate::engine::binary::Space;
use crate::engine::explicit::Listed;
use crate::engine::symbolic::Reachable;
use crate::engine::{Generated, Markings};
use crate::error::{Error, Result};
use crate::options::{Engine, Generator};
use crate::order::Orders;
use crate::system::{Declarations, EventSystem, LocalReward, Model, serve};

impl Generator {
    /// The Markov chain of a model in any formalism, on any engine.
    ///
    /// `Auto` runs saturation in an order that follows from the activities' variables, and numbers
    /// the states as `Zdd` does. `MatrixDiagram` lets several orders race, as for a net.
    ///
    /// The chain's net has a place for each variable and a transition for each activity, so that
    /// markings, `#name` and `rate(name)` mean what they do for a net.
    pub fn chain_of(&self, model: &dyn Model) -> Result<Chain> {
        let declarations = Arc::new(Declarations::new(model)?);
        check_order(&declarations.names, self)?;
        let system =
            declarations.system(|activity, local: &[u32]| model.successors(activity, local));
        let generated = match self.engine {
            Engine::Auto => {
                let order = self
                    .given_order()
                    .unwrap_or_else(|| Orders::new(system.outline()).favourite());
                chain(Reachable::in_order(&system, self, &order)?, &system)?
            }
            Engine::MatrixDiagram => serve(model, |ask| {
                let system = declarations.system(ask);
                chain(Reachable::generate(&system, self)?, &system)
            })?,
            Engine::Mtbdd => chain(Space::<false>::generate(&system, self)?, &system)?,
            Engine::Zdd => chain(Space::<true>::generate(&system, self)?, &system)?,
            Engine::Sparse => chain(Listed::generate(&system, self)?, &system)?,
        };
        note_fallback(
            &system,
            self,
            "a model does not show what its activities set off",
        );

        let mut measures = Vec::new();
        for (number, reward) in declarations.rewards.iter().enumerate() {
            let values = generated.states.local_reward(&LocalReward {
                variables: reward.variables.as_deref(),
                rate: &|local| model.rate_reward(number, local),
                events: &reward.activities,
                impulse: &|activity, local| model.impulse_reward(number, activity, local),
            })?;
            measures.push((reward.name.clone(), values));
        }
        let numbers = match self.engine {
            Engine::Auto => as_on_zdds(declarations.clone(), self),
            _ => Numbers::Given,
        };
        Ok(Chain::new(&declarations.names, generated).of_model(measures, numbers))
    }
}

fn chain(markings: impl Markings, system: &dyn EventSystem) -> Result<Generated> {
    Arc::new(markings).chain(system)
}

/// The default engine's fingerprint of a model is defined by the ZDD engine's numbers. Saturation's
/// differ from those in the last bits, which now and then would change a hash, and so orphan a
/// stored file.
///
/// They are made only if the fingerprint is asked for, from the answers that the model has given.
fn as_on_zdds(declarations: Arc<Declarations>, options: &Generator) -> Numbers {
    let options = Generator {
        observer: None,
        token_limit: Some(u32::MAX),
        ..options.clone()
    };
    let hash = OnceLock::new();
    Numbers::HashedBy(Arc::new(move || {
        *hash.get_or_init(|| {
            // Both engines ask about the same local markings, so every answer is known.
            let system = declarations.system(|_, _: &[u32]| Err(Error::Cancelled));
            let generated =
                chain(Space::<true>::generate(&system, &options).ok()?, &system).ok()?;
            Some(Numbers::hash(&generated.rates, &generated.initial))
        })
    }))
}

//! Lets other threads call a model, which need not be `Sync`: the thread that owns it answers their
//! questions.

use std::sync::mpsc;
use std::thread;

use super::Model;
use crate::error::{Error, Result};
use crate::system::Successors;

/// As much as a main thread has.
const STACK: usize = 8 << 20;

struct Question {
    activity: usize,
    local: Vec<u32>,
    reply: mpsc::Sender<Result<Successors>>,
}

/// [`Model::successors`], for any thread.
pub(crate) type Remote<'a> = &'a (dyn Fn(usize, &[u32]) -> Result<Successors> + Sync);

/// Runs `work` on another thread, and answers for the model until that is done.
pub(crate) fn serve<T: Send>(
    model: &dyn Model,
    work: impl FnOnce(Remote<'_>) -> Result<T> + Send,
) -> Result<T> {
    thread::scope(|scope| {
        // If the model panics, the receiver goes, and so the work fails and ends.
        let (sender, questions) = mpsc::channel();
        let ask = move |activity, local: &[u32]| {
            let (reply, answer) = mpsc::channel();
            let question = Question {
                activity,
                local: local.to_vec(),
                reply,
            };
            sender.send(question).map_err(|_| Error::Cancelled)?;
            answer.recv().map_err(|_| Error::Cancelled)?
        };
        let worker = thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, move || work(&ask));
        let worker =
            worker.map_err(|error| Error::Invalid(format!("cannot start a thread: {error}")))?;
        for Question {
            activity,
            local,
            reply,
        } in questions
        {
            _ = reply.send(model.successors(activity, &local));
        }
        worker
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

//! Seeing a race, or a `try` that has processes of its own, through to its end.

use std::future::poll_fn;
use std::task::Poll;

use cornering_calculus::ir::{Entry, Internal};
use futures::channel::mpsc::UnboundedReceiver;
use futures::{FutureExt, StreamExt};

use super::failure::Caught;
use super::undo::{Debtor, Undoing};
use crate::call::{CallOutput, Timer};
use crate::run::{Cause, Emitter, NestedRun, News, RunError};
use crate::vm::{Address, Item};

/// The fields are dropped in order, so the branches are stopped before the ledger is handed over.
pub(crate) struct Part {
    pub(crate) branches: Vec<Branch>,
    pub(crate) news: UnboundedReceiver<News>,
    pub(crate) timer: Option<Timer>,
    pub(crate) site: u32,
    pub(crate) at: Address,
    pub(crate) undoing: Undoing,
}

pub(crate) struct Branch {
    pub(crate) run: NestedRun,
    pub(crate) emitter: Option<Emitter>,
}

impl Part {
    pub(crate) async fn attend(mut self) -> Result<CallOutput, Cause> {
        let first = self.first_to_end().await?;
        let outcome = self.branches[first].run.take_outcome();
        self.stop_the_others(first, outcome.as_ref().err());
        let scope = self.undoing.debtor.scope.clone();
        let (program, kind) =
            (scope.code().program.checked(), scope.code().parts[self.site as usize].kind);
        let (result, cause) = match (outcome, kind.result()) {
            (Ok(result), None) => (self.accept(first, result, Entry::Won(first)), None),
            (Ok(result), Some(ty)) => {
                (Caught::nothing(program, ty, self.accept(first, result, Entry::Succeeded))?, None)
            }
            (Err(error), Some(ty)) if Caught::can_be(error.cause()) => {
                let caught = Caught::new(program, ty, error.into_cause())?;
                self.note_caught(&caught);
                (caught.as_result(program, ty)?, Some(caught.cause))
            }
            // What is round it must fail too, and hears of that at once. It waits, and undoes.
            (Err(error), _) => return Ok(CallOutput::Escaped(error)),
        };
        for Branch { run, .. } in std::mem::take(&mut self.branches) {
            poll_fn(|cx| run.control.poll_all_gone(cx)).await;
        }
        self.undoing.clear(cause).await?;
        Ok(CallOutput::Part { result, site: self.site })
    }

    /// The time limit is one more way for a body to fail, so whichever comes first is its outcome.
    async fn first_to_end(&mut self) -> Result<usize, Cause> {
        let Part { branches, news, timer, .. } = self;
        let first = poll_fn(|cx| {
            if let Some(Poll::Ready(passed)) = timer.as_mut().map(|timer| timer.poll_unpin(cx)) {
                *timer = None;
                let limit = passed?;
                branches
                    .iter()
                    .for_each(|body| body.run.control.fail(Cause::TryTimedOut { limit }));
            }
            news.poll_next_unpin(cx).map(|news| match news {
                Some(News::Settled(index)) => Ok(index as usize),
                _ => Err(Cause::internal(Internal("a `try` or a race has lost its branches"))),
            })
        });
        let first = first.await;
        *timer = None;
        first
    }

    fn stop_the_others(&self, first: usize, failure: Option<&RunError>) {
        for (index, Branch { run, emitter }) in self.branches.iter().enumerate() {
            let was_going = !run.control.is_settled() || run.control.failure().is_some();
            run.stop();
            let Some(emitter) = emitter.as_ref().filter(|_| was_going) else { continue };
            match failure {
                Some(error) if index == first => emitter.stop(self.at, &error.cause().to_string()),
                Some(_) => emitter.stop(self.at, "another branch of the race failed"),
                None => emitter.stop(self.at, "lost the race"),
            }
        }
    }

    fn accept(&self, branch: usize, mut result: Item, entry: Entry) -> Item {
        let Debtor { scope, node, .. } = &self.undoing.debtor;
        if let Some(outer) = &scope.ledger {
            result.hand_to(&outer.as_owner());
        }
        if let Some(journal) = scope.journal() {
            journal.write(node, entry);
            journal.adopt(node, &self.branches[branch].run.control.first);
        }
        result
    }

    fn note_caught(&self, caught: &Caught) {
        let Debtor { scope, node, emitter } = &self.undoing.debtor;
        if let Some(journal) = scope.journal() {
            journal.write(node, Entry::Caught(caught.failure.clone()));
        }
        if let Some(emitter) = emitter {
            emitter.catch(self.at, caught.operation(scope.code().program.checked()), &caught.cause);
        }
    }
}

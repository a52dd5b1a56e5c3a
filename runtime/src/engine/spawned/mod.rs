//! What the `tasks` and `threads` engines share: each branch of a let has a task to itself.

mod drain;
mod lets;

use std::future::Future;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use cornering_calculus::{Side, Sides};
use futures::FutureExt;

use self::lets::{Branches, Lender};
use super::budget::Budget;
use super::process::{LiveProcess, NO_LINK, Need, Ports};
use super::supervisor::Supervised;
use crate::call::{CallFuture, Scope};
use crate::endpoint::Loan;
use crate::link::End;
use crate::run::{Cause, Tracer};
use crate::vm::{Item, Lane, Wait, warm};

pub(super) trait Spawner: Sized + 'static {
    /// Gives `Err` if the branch was lost. Dropping it must leave the branch sure to stop.
    type JoinHandle<T: Send + 'static>: Future<Output = Result<T, Self::Lost>> + Send + Unpin;
    type Lost: std::fmt::Display;

    fn spawn<F>(scope: &Arc<Scope>, branch: F) -> Result<Self::JoinHandle<F::Output>, Cause>
    where
        F: Future<Output: Send + 'static> + Send + 'static;
    /// Spawns what supervises a run.
    fn detach(
        scope: &Arc<Scope>,
        run: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), Cause>;
    /// Lets others have a turn.
    fn yield_now(cx: &mut Context<'_>);
}

/// Boxed, because a task's size is most of what it costs to spawn one.
type Ends = Sides<Option<Box<End>>>;

impl Ports for Ends {
    #[inline(always)]
    fn lanes(&mut self) -> Sides<Option<&mut Lane>> {
        let Sides([left, right]) = self;
        Sides([left.as_mut().map(|end| &mut end.lane), right.as_mut().map(|end| &mut end.lane)])
    }

    #[inline(always)]
    fn lane(&mut self, side: Side) -> Option<&mut Lane> {
        self[side].as_mut().map(|end| &mut end.lane)
    }

    #[inline(always)]
    fn flush(&mut self) {
        self.0.iter_mut().flatten().for_each(|port| port.flush());
    }
}

/// A process as a future. It gives `None` if it has failed, or been stopped by a failure.
struct Spawned<S: Spawner> {
    driver: Driver<S>,
    /// Passed on with the result.
    scope: Option<Arc<Scope>>,
}

/// The first process of a run, in the task that supervises it.
pub(super) struct First<S: Spawner> {
    driver: Driver<S>,
    scope: Arc<Scope>,
}

struct Driver<S: Spawner> {
    process: LiveProcess,
    ports: Ends,
    /// The usual wait is kept apart from the others, as it owns nothing that must be dropped.
    on_link: Option<(Side, Wait)>,
    awaited: Option<Awaited<S>>,
    /// The let whose last branch `process` is, if this task is that let's.
    lender: Option<Box<Lender<S>>>,
    /// The task that supervises a run must stay free to do so, and is never lent.
    may_lend: bool,
}

enum Awaited<S: Spawner> {
    /// With the loan of the process's ends, if the call is the host's code for it.
    Call(CallFuture, Option<Arc<Loan>>),
    Branches {
        site: u32,
        branches: Branches<S>,
    },
    Pool {
        input: Side,
    },
    /// The other branches of a let, one of which has stopped.
    Survivors(Branches<S>),
}

struct Finished {
    result: Item,
    ports: Ends,
    tracer: Option<Box<Tracer>>,
    /// The run is not over while a result lies unclaimed.
    _scope: Option<Arc<Scope>>,
}

impl<S: Spawner> Driver<S> {
    fn new(process: LiveProcess, ports: Ends, may_lend: bool) -> Self {
        Driver { process, ports, on_link: None, awaited: None, lender: None, may_lend }
    }
}

impl<S: Spawner> First<S> {
    pub(super) fn new(scope: Arc<Scope>, process: LiveProcess, ports: Ends) -> Self {
        First { driver: Driver::new(process, ports, false), scope }
    }
}

impl<S: Spawner> Supervised for First<S> {
    fn scope(&self) -> &Scope {
        &self.scope
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Option<Item>> {
        // Its links close before the run is settled, as those of any other process do.
        self.driver
            .poll(&self.scope, cx)
            .map(|result| result.inspect(|_| self.driver.ports = Ends::default()))
    }
}

impl<S: Spawner> Future for Spawned<S> {
    type Output = Option<Finished>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Spawned { driver, scope } = self.get_mut();
        let Some(running) = scope else { return Poll::Ready(None) };
        Poll::Ready(ready!(driver.poll(running, cx)).map(|result| Finished {
            result,
            ports: std::mem::take(&mut driver.ports),
            tracer: driver.process.tracer.take(),
            _scope: scope.take(),
        }))
    }
}

/// Each of these gives `None` if the process must stop.
impl<S: Spawner> Driver<S> {
    #[inline(never)]
    fn poll(&mut self, scope: &Arc<Scope>, cx: &mut Context<'_>) -> Poll<Option<Item>> {
        let polled = self.poll_turns(scope, cx);
        // A let is woken by its branches. For any other process, a failure that came before
        // its waker was there would go unseen.
        if scope.control.options.drains()
            && polled.is_pending()
            && self.process.unjoined == 0
            && self.process.watch(|| cx.waker().clone())
            && self.process.is_reached()
        {
            cx.waker().wake_by_ref();
        }
        polled
    }

    #[inline(always)]
    fn poll_turns(&mut self, scope: &Arc<Scope>, cx: &mut Context<'_>) -> Poll<Option<Item>> {
        let (mut budget, drains) = (Budget::new(&scope.control), scope.control.options.drains());
        loop {
            let resumed = match drains && self.process.is_reached() {
                true => ready!(self.poll_reached(scope, cx)),
                false => match ready!(self.poll_wait(scope, cx)) {
                    // The failure came just now, and closed the link.
                    None if self.on_link.is_some() && self.process.is_reached() => continue,
                    resumed => resumed,
                },
            };
            self.on_link = None;
            let need = match resumed {
                None => Need::Stopped,
                Some(()) if scope.control.shuffled().is_some_and(|draw| draw.is_multiple_of(2)) => {
                    Need::Yield
                }
                Some(()) => {
                    self.process.advance(scope, &mut self.ports, &mut budget, Some(cx.waker()))
                }
            };
            match need {
                Need::Link(side, wait) => {
                    self.ports[side.opposite()].iter_mut().for_each(|port| port.flush());
                    self.on_link = Some((side, wait));
                }
                Need::Call(future) => self.awaited = Some(Awaited::Call(future, None)),
                Need::Ends(borrower) => {
                    let lend = |side| self.ports[side].take().map(|end| *end);
                    let Some((future, loan)) = self.process.lend_ends(scope, borrower, lend) else {
                        return Poll::Ready(None);
                    };
                    self.awaited = Some(Awaited::Call(future, loan));
                }
                Need::Fork { site } => {
                    if self.fork(scope, site).is_none() {
                        return Poll::Ready(None);
                    }
                }
                Need::Pool { input } => self.awaited = Some(Awaited::Pool { input }),
                Need::Yield if budget.refuel(&scope.control) => {}
                Need::Yield => {
                    S::yield_now(cx);
                    return Poll::Pending;
                }
                Need::Finished(result) => match self.lender.take() {
                    Some(lender) => self.give_back(scope, *lender, result),
                    None => return Poll::Ready(Some(result)),
                },
                Need::Stopped if self.stop(scope) => {}
                Need::Stopped => return Poll::Ready(None),
            }
        }
    }

    /// Waits until the process can go on.
    #[inline(always)]
    fn poll_wait(&mut self, scope: &Scope, cx: &mut Context<'_>) -> Poll<Option<()>> {
        let Some((side, wait)) = self.on_link else {
            return if self.awaited.is_none() {
                Poll::Ready(Some(()))
            } else {
                self.poll_awaited(scope, cx)
            };
        };
        match &mut self.ports[side] {
            // A link closes early only if the run is failing, or its runtime is shutting down.
            // Either is reported elsewhere.
            Some(port) => {
                let open = ready!(port.poll(wait, cx));
                warm(port.lane.items.as_mut_slice());
                Poll::Ready(open.ok())
            }
            None => Poll::Ready(self.fail(scope, Cause::internal(NO_LINK))),
        }
    }

    #[inline(never)]
    fn poll_awaited(&mut self, scope: &Scope, cx: &mut Context<'_>) -> Poll<Option<()>> {
        let resumed = match &mut self.awaited {
            None => Some(()),
            Some(Awaited::Call(future, _)) => {
                let restore = |side, end| self.ports[side] = Some(Box::new(end));
                self.process.resume(scope, ready!(future.poll_unpin(cx)), restore)
            }
            Some(Awaited::Pool { input }) => {
                let incoming = self.ports[*input].as_mut().and_then(|end| end.poll_peek(cx));
                ready!(self.process.poll_pool(scope, incoming, cx))
            }
            Some(Awaited::Survivors(branches)) => ready!(Self::poll_survivors(branches, cx)),
            Some(Awaited::Branches { site, branches: handles }) => loop {
                let Some(handle) = handles.last_mut() else { break Some(()) };
                let mut finished = match ready!(handle.poll_unpin(cx)) {
                    Ok(Some(finished)) => finished,
                    Ok(None) if scope.control.is_draining() => {
                        handles.pop();
                        self.awaited = Some(Awaited::Survivors(std::mem::take(handles)));
                        return self.poll_awaited(scope, cx);
                    }
                    Ok(None) => break None,
                    Err(lost) => break self.fail(scope, Cause::Interrupted(lost.to_string())),
                };
                handles.pop();
                let restore = |side| self.ports[side] = finished.ports[side].take();
                self.process.join(
                    scope,
                    *site,
                    handles.len(),
                    finished.result,
                    &mut finished.tracer,
                    restore,
                );
            },
        };
        // A call that has failed keeps its links open until the neighbours have been told.
        if resumed.is_some() {
            self.awaited = None;
        }
        Poll::Ready(resumed)
    }

    fn fail<T>(&self, scope: &Scope, cause: Cause) -> Option<T> {
        self.process.fail(scope, cause);
        None
    }
}

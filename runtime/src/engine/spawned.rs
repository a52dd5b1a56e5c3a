//! What the `tasks` and `threads` engines share: each branch is spawned, and its parent awaits it.

use std::future::Future;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use cornering_calculus::{Side, Sides};
use futures::FutureExt;

use crate::code::Address;
use crate::control::Scope;
use crate::error::Cause;
use crate::item::Item;
use crate::link::{Closed, End};
use crate::machine::{Ports, Wait};
use crate::process::{Errand, Need, Process};
use crate::trace::Tracer;

/// One end of a link. It can always be an [`End`], which is what the application's code holds.
pub(super) trait Port: From<End> + Send + Unpin + 'static {
    fn put(&mut self, item: Item) -> bool;
    fn get(&mut self) -> Option<Item>;
    fn flush(&mut self);
    fn poll(&mut self, wait: Wait, cx: &Context<'_>) -> Poll<Result<(), Closed>>;
    fn into_end(self) -> Option<End>;
}

pub(super) trait Spawner: Sized + 'static {
    type Port: Port;
    /// Gives `Err` if the branch was lost. Dropping it must leave the branch sure to stop.
    type Handle<T: Send + 'static>: Future<Output = Result<T, Self::Lost>> + Send + Unpin;
    type Lost: std::fmt::Display;

    fn link(capacity: usize, host_may_hold: bool) -> Sides<Self::Port>;
    fn spawn<F>(scope: &Arc<Scope>, branch: F) -> Result<Self::Handle<F::Output>, Cause>
    where
        F: Future<Output: Send + 'static> + Send + 'static;
    /// Spawns what supervises a run.
    fn detach(
        scope: &Arc<Scope>,
        run: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), Cause>;
    /// Lets others have a turn.
    fn breathe(cx: &mut Context<'_>);
}

impl<P: Port> Ports for Sides<Option<P>> {
    #[inline(always)]
    fn put(&mut self, side: Side, item: Item, _: Address) -> bool {
        self[side].as_mut().is_some_and(|port| port.put(item))
    }

    #[inline(always)]
    fn get(&mut self, side: Side, _: Address) -> Option<Item> {
        self[side].as_mut()?.get()
    }

    #[inline(always)]
    fn flush(&mut self) {
        self.0.iter_mut().flatten().for_each(P::flush);
    }
}

/// A process as a future. It gives `None` if the run has failed.
struct Live<S: Spawner> {
    process: Process,
    ports: Sides<Option<S::Port>>,
    awaited: Awaited<S>,
    scope: Arc<Scope>,
}

enum Awaited<S: Spawner> {
    Nothing,
    Link(Side, Wait),
    Errand(Errand),
    /// The branches that have yet to be joined, which is done from the right.
    Branches(Vec<S::Handle<Option<Finished<S::Port>>>>, u32),
}

struct Finished<P> {
    result: Item,
    ports: Sides<Option<P>>,
    tracer: Option<Box<Tracer>>,
    /// The run is not over while a result lies unclaimed.
    _scope: Arc<Scope>,
}

pub(super) fn run<S: Spawner>(
    scope: Arc<Scope>,
    process: Process,
    ends: Sides<Option<End>>,
) -> impl Future<Output = Option<Item>> + Send {
    let ports = Sides(ends.0.map(|end| end.map(S::Port::from)));
    Live::<S> { process, ports, awaited: Awaited::Nothing, scope }
        .map(|finished| Some(finished?.result))
}

impl<S: Spawner> Future for Live<S> {
    type Output = Option<Finished<S::Port>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        let mut fuel = this.process.ration(&this.scope);
        loop {
            if ready!(this.poll_awaited(cx)).is_none() {
                return Poll::Ready(None);
            }
            if this.scope.control.interrupts() {
                this.awaited = Awaited::Nothing;
                S::breathe(cx);
                return Poll::Pending;
            }
            this.awaited = match this.process.advance(&this.scope, &mut this.ports, &mut fuel) {
                Need::Link(side, wait) => {
                    this.ports[side.opposite()].iter_mut().for_each(Port::flush);
                    Awaited::Link(side, wait)
                }
                Need::Errand(errand) => Awaited::Errand(errand),
                Need::Ends => {
                    let lend = |side| this.ports[side].take()?.into_end();
                    Awaited::Errand(this.process.run_hosted(&this.scope, lend))
                }
                Need::Fork => match this.fork() {
                    Ok(branches) => branches,
                    Err(cause) => return Poll::Ready(this.fail(cause)),
                },
                Need::Breather => {
                    this.awaited = Awaited::Nothing;
                    S::breathe(cx);
                    return Poll::Pending;
                }
                Need::Finished(result) => {
                    let (ports, tracer) = (
                        Sides(this.ports.0.each_mut().map(Option::take)),
                        this.process.tracer.take(),
                    );
                    return Poll::Ready(Some(Finished {
                        result,
                        ports,
                        tracer,
                        _scope: this.scope.clone(),
                    }));
                }
                Need::Stopped => return Poll::Ready(None),
            };
        }
    }
}

impl<S: Spawner> Live<S> {
    /// Gives `None` if the run has failed.
    #[inline(always)]
    fn poll_awaited(&mut self, cx: &mut Context<'_>) -> Poll<Option<()>> {
        match &mut self.awaited {
            Awaited::Nothing => {}
            // A link closes early only after the run has failed, so there is nothing to report.
            Awaited::Link(side, wait) => {
                return self.ports[*side]
                    .as_mut()
                    .map_or(Poll::Ready(None), |port| port.poll(*wait, cx).map(Result::ok));
            }
            Awaited::Errand(errand) => {
                let outcome = ready!(errand.poll_unpin(cx));
                let Some(ends) = self.process.resume(&self.scope, outcome) else {
                    return Poll::Ready(None);
                };
                for (port, end) in
                    self.ports.0.iter_mut().zip(ends.0).filter(|(_, end)| end.is_some())
                {
                    *port = end.map(S::Port::from);
                }
            }
            Awaited::Branches(handles, count) => {
                while let Some(handle) = handles.last_mut() {
                    let mut finished = match ready!(handle.poll_unpin(cx)) {
                        Ok(Some(finished)) => finished,
                        Ok(None) => return Poll::Ready(None),
                        Err(lost) => {
                            return Poll::Ready(self.fail(Cause::Interrupted(lost.to_string())));
                        }
                    };
                    handles.pop();
                    let index = handles.len();
                    for side in Side::BOTH
                        .into_iter()
                        .filter(|side| index == side.choose(0, *count as usize - 1))
                    {
                        self.ports[side] = finished.ports[side].take();
                    }
                    self.process.join(&self.scope, index, finished.result, finished.tracer);
                }
            }
        }
        Poll::Ready(Some(()))
    }

    fn fork(&mut self) -> Result<Awaited<S>, Cause> {
        let scope = &self.scope;
        let forking = self.process.fork(scope);
        let count = forking.site.branches.len();
        let mut handles = Vec::with_capacity(count);
        let mut left = self.ports[Side::Left].take();
        for (index, branch) in forking.site.branches.iter().enumerate() {
            let [next_left, right] = if branch.talks_to_next {
                let host_may_hold = forking.site.host_may_hold(scope.code(), index);
                S::link(scope.control.options.capacity, host_may_hold).0.map(Some)
            } else {
                [None, self.ports[Side::Right].take_if(|_| index + 1 == count)]
            };
            let process = self.process.branch(scope, &forking, index);
            let ports = Sides([std::mem::replace(&mut left, next_left), right]);
            let live =
                Live::<S> { process, ports, awaited: Awaited::Nothing, scope: scope.clone() };
            handles.push(S::spawn(scope, live)?);
        }
        Ok(Awaited::Branches(handles, count as u32))
    }

    fn fail<T>(&self, cause: Cause) -> Option<T> {
        self.process.fail(&self.scope, cause);
        None
    }
}

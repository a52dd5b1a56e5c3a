//! Starting a let's branches, each in a task of its own.
//!
//! A let has nothing to do until its branches finish, so it lends its own task to the last one.

use std::sync::Arc;

use cornering_calculus::Side;
use smallvec::SmallVec;

use super::{Awaited, Driver, Finished, Spawned, Spawner};
use crate::call::Scope;
use crate::engine::process::LiveProcess;
use crate::link::boxed_link;
use crate::vm::Item;

/// The branches that have yet to be joined, which is done from the right.
pub(super) type Branches<S> = SmallVec<[<S as Spawner>::JoinHandle<Option<Finished>>; 2]>;

pub(super) struct Lender<S: Spawner> {
    pub(super) process: LiveProcess,
    site: u32,
    pub(super) branches: Branches<S>,
    pub(super) lender: Option<Box<Lender<S>>>,
}

/// Lets nest without limit, so the chain of lenders is dropped in a loop.
impl<S: Spawner> Drop for Driver<S> {
    fn drop(&mut self) {
        while let Some(lender) = self.lender.take() {
            self.lender = lender.lender;
        }
    }
}

impl<S: Spawner> Driver<S> {
    #[inline(never)]
    pub(super) fn fork(&mut self, scope: &Arc<Scope>, site: u32) -> Option<()> {
        let mut forking = self.process.fork(scope, site, std::mem::take(&mut self.ports));
        let mut branches = Branches::<S>::new();
        for index in 0..forking.count() {
            let link = |_: &_| boxed_link(scope.control.options.capacity);
            let (process, ports) = self.process.branch(scope, &mut forking, index, link)?;
            if self.may_lend && index + 1 == forking.count() {
                let (process, lender) =
                    (std::mem::replace(&mut self.process, process), self.lender.take());
                (self.ports, self.lender) =
                    (ports, Some(Box::new(Lender { process, site, branches, lender })));
                return Some(());
            }
            let driver = Driver::<S>::new(process, ports, true);
            match S::spawn(scope, Spawned { driver, scope: Some(scope.clone()) }) {
                Ok(handle) => branches.push(handle),
                Err(cause) => return self.fail(scope, cause),
            }
        }
        self.awaited = Some(Awaited::Branches { site, branches });
        Some(())
    }

    /// The last branch has finished, and its let has the task again. The right port stays put.
    #[inline(never)]
    pub(super) fn give_back(
        &mut self,
        scope: &Scope,
        Lender { process, site, branches, lender }: Lender<S>,
        result: Item,
    ) {
        let mut last = std::mem::replace(&mut self.process, process);
        self.process.join(scope, site, branches.len(), result, &mut last.tracer, drop);
        (self.ports[Side::Left], self.awaited, self.lender) =
            (None, Some(Awaited::Branches { site, branches }), lender);
    }
}

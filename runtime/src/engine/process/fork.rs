//! Starting a let's branches, and joining them.

use std::sync::Arc;

use cornering_calculus::ir::Internal;
use cornering_calculus::{Side, Sides};

use super::LiveProcess;
use crate::call::Scope;
use crate::run::{Cause, Siblings, Tracer};
use crate::vm::{ForkSite, Item};

/// The branches of a let, to be started from left to right. `P` is the engine's end of a link.
pub(crate) struct Forking<'a, P> {
    site: &'a ForkSite,
    /// The last branch takes this.
    siblings: Option<Arc<Siblings>>,
    /// The next branch's left port, and the last one's right port.
    ports: Sides<P>,
}

impl<P> Forking<'_, P> {
    pub(crate) fn count(&self) -> usize {
        self.site.branches.len()
    }
}

impl LiveProcess {
    /// Starts a let, whose outer branches borrow `ports`.
    #[inline(always)]
    pub(crate) fn fork<'a, P>(
        &mut self,
        scope: &'a Scope,
        index: u32,
        ports: Sides<P>,
    ) -> Forking<'a, P> {
        let site = &scope.code().forks[index as usize];
        (self.rounds, self.unjoined) = (self.rounds.wrapping_add(1), site.branches.len() as u32);
        let after = self.machine.outlook(scope.code());
        let siblings = self.node.fork(scope.code(), index, self.rounds, after);
        if let Some(journal) = scope.journal() {
            journal.write_let(&self.node, &siblings.node(0), site.branches.len());
        }
        Forking { site, siblings: Some(siblings), ports }
    }

    /// The next branch and its ports. `link` makes its link to the branch after it.
    /// `None` means failure.
    #[inline]
    pub(crate) fn branch<P: Default>(
        &mut self,
        scope: &Scope,
        forking: &mut Forking<'_, P>,
        index: usize,
        link: impl FnOnce(&ForkSite) -> Sides<P>,
    ) -> Option<(LiveProcess, Sides<P>)> {
        let (code, Forking { site, siblings, ports }) = (scope.code(), forking);
        let branch = &site.branches[index];
        let siblings =
            if site.borrows(index, Side::Right) { siblings.take() } else { siblings.clone() };
        let Some((machine, siblings)) = self.machine.branch(code, branch).zip(siblings) else {
            self.fail(
                scope,
                Cause::internal(Internal("a branch would copy a Rust value, or is one too many")),
            );
            return None;
        };
        let [next_left, right] = match site.borrows(index, Side::Right) {
            true => [P::default(), std::mem::take(&mut ports[Side::Right])],
            false if branch.talks_to_next => link(site).0,
            false => Default::default(),
        };
        let ports = Sides([std::mem::replace(&mut ports[Side::Left], next_left), right]);
        let tracer = self.tracer.as_mut().map(|tracer| {
            tracer.branch(site, index, |index| siblings.node(index).name(code), machine.at)
        });
        Some((LiveProcess::new(machine, siblings.into_node(index), tracer), ports))
    }

    /// Takes in a finished branch's result. `restore` is told each side whose port it had borrowed.
    #[inline]
    pub(crate) fn join(
        &mut self,
        scope: &Scope,
        site: u32,
        index: usize,
        result: Item,
        branch: &mut Option<Box<Tracer>>,
        mut restore: impl FnMut(Side),
    ) {
        let site = &scope.code().forks[site as usize];
        self.machine.slots(site.results)[index].set(result);
        self.unjoined -= 1;
        // The branches count as alive until the let is over, which costs one update and not many.
        if self.unjoined == 0 {
            scope.control.release(site.branches.len());
        }
        for side in Side::BOTH {
            if site.borrows(index, side) {
                restore(side);
                if let Some(tracer) = &mut self.tracer
                    && let Some(link) = branch.as_mut().and_then(|branch| branch.lend(side))
                {
                    tracer.take_back(side, link);
                }
            }
        }
    }
}

//! Starting a let's branches, and joining them.

use std::sync::Arc;

use cornering_calculus::{Side, Sides};

use super::LiveProcess;
use crate::call::Scope;
use crate::run::{Siblings, Tracer};
use crate::vm::{ForkSite, Instruction, Item, Machine};

/// The branches of a let, to be started from left to right. `P` is the engine's end of a link.
pub(crate) struct Forking<'a, P> {
    site: &'a ForkSite,
    siblings: Arc<Siblings>,
    /// The next branch's left port, and the last one's right port.
    ports: Sides<P>,
}

impl<P> Forking<'_, P> {
    pub(crate) fn count(&self) -> usize {
        self.site.branches.len()
    }
}

impl LiveProcess {
    /// The let at which the machine has paused.
    pub(super) fn fork_site<'a>(&self, scope: &'a Scope) -> (u32, &'a ForkSite) {
        let site = match scope.code().instructions[self.machine.at as usize] {
            Instruction::Fork { site } => site,
            _ => 0,
        };
        (site, &scope.code().forks[site as usize])
    }

    /// Starts a let, whose outer branches borrow `ports`.
    pub(crate) fn fork<'a, P>(&mut self, scope: &'a Scope, ports: Sides<P>) -> Forking<'a, P> {
        let (index, site) = self.fork_site(scope);
        (self.rounds, self.unjoined) = (self.rounds.wrapping_add(1), site.branches.len() as u32);
        Forking { site, siblings: self.node.fork(scope.code(), index, self.rounds), ports }
    }

    /// The next branch and its ports. `link` is told whether the host may come to hold an end.
    #[inline]
    pub(crate) fn branch<P: Default>(
        &mut self,
        scope: &Scope,
        forking: &mut Forking<'_, P>,
        index: usize,
        link: impl FnOnce(bool) -> Sides<P>,
    ) -> (LiveProcess, Sides<P>) {
        let (code, Forking { site, siblings, ports }) = (scope.code(), forking);
        let branch = &site.branches[index];
        let [next_left, right] = match site.borrows(index, Side::Right) {
            true => [P::default(), std::mem::take(&mut ports[Side::Right])],
            false if branch.talks_to_next => link(site.host_may_hold(code, index)).0,
            false => Default::default(),
        };
        let ports = Sides([std::mem::replace(&mut ports[Side::Left], next_left), right]);
        let captured = branch.captures.iter().map(|&operand| self.machine.read(code, operand));
        let machine = Machine::new(&code.routines[branch.routine as usize], captured);
        let tracer = self.tracer.as_mut().map(|tracer| {
            tracer.branch(site, index, |index| siblings.node(index).name(code), machine.at)
        });
        (LiveProcess { machine, node: siblings.node(index), rounds: 0, unjoined: 0, tracer }, ports)
    }

    /// Takes in a finished branch's result. `restore` is told each side whose port it had borrowed.
    #[inline]
    pub(crate) fn join(
        &mut self,
        scope: &Scope,
        index: usize,
        result: Item,
        mut branch: Option<Box<Tracer>>,
        mut restore: impl FnMut(Side),
    ) {
        let (_, site) = self.fork_site(scope);
        self.machine.slots(site.results)[index].set(result);
        self.unjoined -= 1;
        // The branches count as alive until the let is over, which costs one update and not many.
        if self.unjoined == 0 {
            scope.control.release(site.branches.len());
        }
        for side in Side::BOTH.into_iter().filter(|&side| site.borrows(index, side)) {
            restore(side);
            if let (Some(tracer), Some(link)) =
                (&mut self.tracer, branch.as_mut().and_then(|branch| branch.lend(side)))
            {
                tracer.take_back(side, link);
            }
        }
    }
}

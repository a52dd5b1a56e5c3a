//! How a process runs when nobody observes it: the machine makes direct calls without pausing.

use std::task::Waker;

use cornering_calculus::Side;

use super::{LiveProcess, OPERATION_FUEL, Ports};
use crate::call::{DirectCall, Scope};
use crate::engine::budget::Budget;
use crate::run::{Status, Tracer};
use crate::vm::{Address, Item, Lane, OperationSite, Pause, Reach};

struct Turn<'a, P> {
    ports: &'a mut P,
    status: &'a Status,
    call: DirectCall<'a>,
}

impl<P: Ports> Reach for Turn<'_, P> {
    #[inline(always)]
    fn lane(&mut self, side: Side) -> Option<&mut Lane> {
        self.ports.lane(side)
    }

    #[inline(always)]
    fn call(
        &mut self,
        site: OperationSite,
        frame: &mut [Item],
        at: Address,
        fuel: &mut u32,
    ) -> bool {
        let scope = self.call.scope;
        let operation = &scope.bound.operations[site.operation];
        if !operation.is_direct || scope.control.is_settled() {
            return false;
        }
        self.ports.flush();
        self.status.activity.note_if_new(at, true);
        let has_result = self.call.make(site, operation, &mut frame[site.first as usize..]);
        // A slow operation must not be followed by more, once a failure has come.
        *fuel = if *fuel <= OPERATION_FUEL || self.status.is_reached() {
            0
        } else {
            *fuel - OPERATION_FUEL
        };
        has_result
    }
}

impl LiveProcess {
    #[inline(always)]
    pub(super) fn run_directly(
        &mut self,
        scope: &Scope,
        ports: &mut impl Ports,
        budget: &mut Budget,
        waker: Option<&Waker>,
    ) -> Pause {
        let (context, status) = (self.tracer.as_deref().map(Tracer::context), self.node.status());
        let call = DirectCall { scope, context, waker, kept: &mut budget.kept };
        let pause =
            self.machine.run(scope.code(), Turn { ports, status, call }, &mut (), &mut budget.fuel);
        if let (Some(_), Some(kept)) = (context, &mut budget.kept) {
            kept.entered = None;
        }
        status.activity.note(self.machine.at, true);
        pause
    }
}

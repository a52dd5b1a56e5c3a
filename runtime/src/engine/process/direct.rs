//! How a process runs unless its messages are observed one by one: the machine makes direct calls
//! without pausing.

use std::task::Waker;

use cornering_calculus::Side;

use super::{LiveProcess, OPERATION_FUEL, Ports};
use crate::call::{BoundFn, DirectCall, Scope};
use crate::engine::budget::Budget;
use crate::run::{Status, Tracer};
use crate::vm::{Address, Item, Lane, OperationSite, Pause, Reach};

struct Turn<'a, P> {
    ports: &'a mut P,
    status: &'a Status,
    /// Empty while there is a span that no call has entered yet.
    plain: &'a [Option<Box<BoundFn>>],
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
    ) -> Option<Pause> {
        let (scope, slots) = (self.call.scope, &mut frame[site.first as usize..]);
        let has_result = match self.plain.get(site.operation.index()) {
            _ if scope.control.is_settled() => false,
            Some(Some(function)) => {
                self.prepare(at);
                self.call.plain(site, function, slots)
            }
            _ if scope.bound.operations[site.operation].is_direct => {
                self.prepare(at);
                self.plain = &scope.bound.plain;
                self.call.make(site, slots)
            }
            _ => false,
        };
        if !has_result {
            return Some(Pause::Operation(site));
        }
        // A slow operation must not be followed by more, once a failure has come.
        if *fuel <= OPERATION_FUEL || self.status.is_reached() {
            *fuel = 0;
            return Some(Pause::Yield);
        }
        *fuel -= OPERATION_FUEL;
        None
    }
}

impl<P: Ports> Turn<'_, P> {
    #[inline(always)]
    fn prepare(&mut self, at: Address) {
        self.ports.flush();
        self.status.activity.note_if_new(at, true);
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
        let plain = if context.is_none() { &*scope.bound.plain } else { &[] };
        let call = DirectCall { scope, context, waker, kept: &mut budget.kept };
        let pause = self.machine.run(
            scope.code(),
            Turn { ports, status, plain, call },
            &mut (),
            &mut budget.fuel,
        );
        if let (Some(_), Some(kept)) = (context, &mut budget.kept) {
            kept.entered = None;
        }
        status.activity.note(self.machine.at, true);
        pause
    }
}

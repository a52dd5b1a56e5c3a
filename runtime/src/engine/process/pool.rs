//! A process that runs `concurrently`: starting its calls, and choosing which message comes next.
//!
//! Two rules let it drain as `map` does, with nothing said of pools in `run/front.rs`. While it owes
//! a result, it reads only what has arrived already, so a failed input cannot stop it. And it leaves
//! `done` unread until then, so it is still next to receive, and is spared.

use std::sync::Arc;
use std::task::{Context, Poll};

use cornering_calculus::ir::Internal;
use cornering_calculus::{Side, Sides};
use futures::channel::mpsc::UnboundedSender;
use tokio_util::task::AbortOnDropHandle;

use super::LiveProcess;
use super::lone::LoneCall;
use crate::call::Scope;
use crate::engine::supervisor;
use crate::engine::window::{Going, Window};
use crate::run::{Cause, Engine, Enrolment, NestedRun, News, Purpose, RunError};
use crate::vm::{Address, Item, Machine, PoolSite};

const NO_POOL: Internal = Internal("`concurrently` has lost its count or its calls");

/// It takes the place of the count in the first slot, so other processes need no room for it.
struct Pool {
    site: PoolSite,
    window: Window,
    intake: Intake,
    /// Sending and reading take turns, so that neither starves the other.
    reading_goes_next: bool,
}

/// How far the next item has been read.
#[derive(Clone, Copy, PartialEq)]
enum Intake {
    Nothing,
    Label,
    Item,
}

enum Move {
    Read(Address),
    Send(Address, Item),
    Fail(RunError),
}

impl Pool {
    fn of(machine: &mut Machine) -> Option<&mut Pool> {
        machine.slots(0)[0].state_mut()
    }

    /// `None` if it must wait.
    fn choose(&mut self, incoming: Option<&Item>) -> Option<Move> {
        let is_for_a_call = |message: &Item| message.as_label() != Some(self.site.done);
        let may_read = self.window.is_empty()
            || (self.window.has_room() && incoming.is_some_and(is_for_a_call));
        if !(may_read && self.reading_goes_next)
            && let Some(outcome) = self.window.pop()
        {
            self.reading_goes_next = true;
            return Some(outcome.map_or_else(Move::Fail, |it| Move::Send(self.site.send, it)));
        }
        may_read.then(|| Move::Read(self.read()))
    }

    fn read(&mut self) -> Address {
        if self.intake == Intake::Nothing {
            self.intake = Intake::Label;
            self.site.hear
        } else {
            (self.intake, self.reading_goes_next) = (Intake::Item, false);
            self.site.take
        }
    }
}

impl LiveProcess {
    /// Sets the pool up on its first turn, and starts a call if an item has just been read. Gives
    /// the side of its input.
    #[inline(never)]
    pub(super) fn tend_pool(&mut self, scope: &Arc<Scope>, site: u32) -> Result<Side, Cause> {
        let site = scope.code().pools[site as usize];
        if let Item::Int(count) = self.machine.slots(0)[0] {
            let window = Window::new(count.try_into().unwrap_or(usize::MAX));
            let pool = Pool { site, window, intake: Intake::Nothing, reading_goes_next: true };
            self.machine.slots(0)[0].set(Item::state(pool));
            self.rounds = self.rounds.wrapping_add(1);
        }
        let mut state = self.machine.slots(0)[0].take();
        let pool: &mut Pool = state.state_mut().ok_or_else(|| Cause::internal(NO_POOL))?;
        if pool.intake == Intake::Item {
            pool.intake = Intake::Nothing;
            pool.window.push(|number, reporter| {
                self.start_call(scope, &site, number, reporter)
                    .map_err(|cause| self.error(scope, cause))
            });
        }
        self.machine.slots(0)[0].set(state);
        Ok(site.input)
    }

    /// Waits until the pool can go on. `incoming` is its next message, if that has arrived; if not,
    /// the engine must wake it when one does. `None` means failure.
    pub(crate) fn poll_pool(
        &mut self,
        scope: &Scope,
        incoming: Option<&Item>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<()>> {
        let Some(pool) = Pool::of(&mut self.machine) else {
            self.fail(scope, Cause::internal(NO_POOL));
            return Poll::Ready(None);
        };
        pool.window.catch_up(cx);
        let slot = pool.site.item;
        match pool.choose(incoming) {
            None => return Poll::Pending,
            Some(Move::Read(address)) => self.machine.go_to(address),
            Some(Move::Send(address, result)) => {
                self.machine.slots(slot)[0].set(result);
                self.machine.go_to(address);
            }
            Some(Move::Fail(error)) => {
                scope.control.fail_and_drain(error);
                return Poll::Ready(None);
            }
        }
        Poll::Ready(Some(()))
    }

    fn start_call(
        &mut self,
        scope: &Arc<Scope>,
        site: &PoolSite,
        number: u64,
        reporter: UnboundedSender<News>,
    ) -> Result<Going, Cause> {
        let code = scope.code();
        let machine = (self.machine.call(code, site))
            .ok_or_else(|| Cause::internal(Internal("a call would copy a Rust value")))?;
        let node = self.node.nested(code, site.worker, self.rounds, Purpose::Call(number));
        let tracer =
            || self.tracer.as_ref().map(|tracer| tracer.nested(node.name(code), 0, machine.at));
        if let Some(journal) = scope.journal() {
            journal.open_pages(&node, 1);
            journal.adopt(&self.node, &node);
        }
        // A call's failure is always its pool's, so it needs no ledger of its own.
        if site.calls_are_lone && scope.control.options.engine != Engine::Threads {
            let (enrolment, tracer) = (Enrolment::admit(&scope.control, node.clone())?, tracer());
            let call = LoneCall::new(
                scope,
                LiveProcess::new(machine, node, tracer),
                enrolment,
                (number, reporter),
            );
            return Ok(Going::Lone { _task: AbortOnDropHandle::new(tokio::spawn(call)) });
        }
        let (call, tracer) =
            (NestedRun::admit(&scope.control, node.clone(), true, (number, reporter))?, tracer());
        let scope = Arc::new(scope.nested(call.control.clone(), scope.ledger.clone()));
        supervisor::start(&scope, LiveProcess::new(machine, node, tracer), Sides([None, None]))?;
        Ok(Going::Nested(Box::new(call)))
    }
}

//! A live process: a machine with a place in the line. All that the engines do alike is here.

mod calls;
mod careful;
mod deadline;
mod direct;
mod drain;
mod fork;
mod lone;
mod parts;
mod pool;

use std::sync::Arc;
use std::task::Waker;

use cornering_calculus::ir::{Internal, ProcessId};
use cornering_calculus::{Fault, Side, Sides, Value};

use crate::call::{CallFuture, NoResult, Scope, blame_shutdown};
use crate::engine::budget::Budget;
use crate::run::{Cause, Node, Place, RunError, Tracer};
use crate::vm::{Item, Lane, Lanes, Machine, OperationSite, Pause, Request, Wait};

/// What an operation burns, since the application's code may be far slower than ours.
const OPERATION_FUEL: u32 = 16;

pub(crate) const NO_LINK: Internal = Internal("a process talks on a side that has no link");

/// A process's two endpoints, as its engine keeps them.
pub(crate) trait Ports {
    fn lanes(&mut self) -> Sides<Option<&mut Lane>>;

    #[inline(always)]
    fn lane(&mut self, side: Side) -> Option<&mut Lane> {
        let Sides([left, right]) = self.lanes();
        side.choose(left, right)
    }
    /// Delivers whatever has been put and is still held back for batching.
    fn flush(&mut self);
}

/// What a process needs from its engine.
pub(crate) enum Need {
    Link(Side, Wait),
    /// Start the branches from [`LiveProcess::fork`], and [`LiveProcess::join`] each result.
    Fork {
        site: u32,
    },
    /// Give its output to [`LiveProcess::resume`].
    Call(CallFuture),
    /// Pass it to [`LiveProcess::lend_ends`].
    Ends(Borrower),
    /// Wait with [`LiveProcess::poll_pool`].
    Pool {
        input: Side,
    },
    Yield,
    Finished(Item),
    /// It has failed, or a failure has reached it. The run knows why.
    Stopped,
}

/// What has a process's ends for a while.
#[derive(Clone, Copy)]
pub(crate) enum Borrower {
    /// The host's code for this process.
    Process(ProcessId),
    /// The wait of a case that may have a deadline.
    Deadline { site: u32 },
}

#[derive(Debug)]
pub(crate) struct LiveProcess {
    machine: Machine,
    node: Node,
    /// How many lets it has forked, and pools it has opened.
    rounds: u32,
    /// How many branches of its current let have yet to finish.
    pub(crate) unjoined: u32,
    pub(crate) tracer: Option<Box<Tracer>>,
}

impl LiveProcess {
    pub(crate) fn first(scope: &Scope, routine: u32, arguments: Vec<Item>) -> LiveProcess {
        let (control, code) = (&scope.control, scope.code());
        let machine = Machine::new(&code.routines[routine as usize], arguments);
        let tracer = control.tracer.as_ref().map(|run| run.first_process(machine.at));
        LiveProcess::new(machine, control.first.clone(), tracer)
    }

    #[inline(always)]
    pub(super) fn new(machine: Machine, node: Node, tracer: Option<Box<Tracer>>) -> LiveProcess {
        LiveProcess { machine, node, rounds: 0, unjoined: 0, tracer }
    }

    /// Runs until the process needs its engine. Unless it needs a link, all its puts are delivered.
    ///
    /// A [`Need::Call`] must be polled at once, and with `waker` if that is given.
    #[inline(always)]
    pub(crate) fn advance(
        &mut self,
        scope: &Arc<Scope>,
        ports: &mut impl Ports,
        budget: &mut Budget,
        waker: Option<&Waker>,
    ) -> Need {
        loop {
            let pause = match scope.is_unobserved {
                true => self.run_directly(scope, ports, budget, waker),
                false => self.run_observed(scope, Lanes(ports.lanes()), &mut budget.fuel),
            };
            if let Pause::Link(side, wait) = pause {
                return Need::Link(side, wait);
            }
            ports.flush();
            if let Pause::Finished = pause {
                return Need::Finished(self.finish(scope));
            } else if let Some(need) = self.handle(pause, scope, budget) {
                return need;
            }
        }
    }

    #[inline(never)]
    fn run_observed(&mut self, scope: &Scope, lanes: Lanes<'_>, fuel: &mut u32) -> Pause {
        let (code, mut counter) = (scope.code(), scope.control.counter());
        let pause = match &mut self.tracer {
            None => self.machine.run(code, lanes, &mut counter, fuel),
            Some(tracer) => tracer.run(&mut self.machine, code, counter, lanes, fuel),
        };
        self.node.activity().note(self.machine.at, true);
        pause
    }

    /// Deals with a pause, unless only the engine can.
    #[inline(never)]
    fn handle(&mut self, pause: Pause, scope: &Arc<Scope>, budget: &mut Budget) -> Option<Need> {
        let no_result = budget.kept.as_mut().and_then(|kept| kept.no_result.take());
        if no_result.is_some() {
            budget.fuel = budget.fuel.saturating_sub(OPERATION_FUEL);
        }
        let handled = match no_result {
            Some(NoResult::Going(call)) => return Some(Need::Call(call)),
            Some(NoResult::Failed(cause)) => Err(cause),
            None => self.handle_pause(pause, scope, &mut budget.fuel),
        };
        match handled {
            Ok(need) => need.or((budget.fuel == 0).then_some(Need::Yield)),
            Err(cause) => self.raise(scope, cause).map_or(Some(Need::Stopped), |()| None),
        }
    }

    #[inline(never)]
    fn finish(&mut self, scope: &Scope) -> Item {
        self.node.activity().note_finished();
        if scope.control.options.drains() {
            self.node.finish();
        }
        if let Some(tracer) = &mut self.tracer {
            tracer.exit(self.machine.at);
        }
        self.machine.slots(0)[0].take()
    }

    #[inline(always)]
    fn handle_pause(
        &mut self,
        pause: Pause,
        scope: &Arc<Scope>,
        fuel: &mut u32,
    ) -> Result<Option<Need>, Cause> {
        self.node.activity().note(self.machine.at, false);
        Ok(match pause {
            Pause::Link(side, wait) => Some(Need::Link(side, wait)),
            Pause::Operation(site) => self.call(scope, site, fuel)?,
            Pause::Request { index } => {
                *fuel = fuel.saturating_sub(1);
                self.grant(scope, scope.code().requests[index as usize])?
            }
            Pause::Fork { site } => {
                scope.control.admit(scope.code().forks[site as usize].branches.len())?;
                Some(Need::Fork { site })
            }
            Pause::Pool { site } => {
                *fuel = fuel.saturating_sub(OPERATION_FUEL);
                self.node.activity().note(self.machine.at, true);
                Some(Need::Pool { input: self.tend_pool(scope, site)? })
            }
            Pause::WaitingLet(true) => scope.control.admit(1).map(|()| None)?,
            Pause::WaitingLet(false) => {
                scope.control.release(1);
                None
            }
            Pause::Yield => Some(Need::Yield),
            Pause::Finished => Some(Need::Finished(self.finish(scope))),
            Pause::Failed(Fault::WrongType) => {
                return Err(Cause::internal(Internal("the machine met an item of the wrong type")));
            }
            Pause::Failed(fault) => return Err(Cause::Fault(fault)),
        })
    }

    #[inline(never)]
    fn call(
        &mut self,
        scope: &Arc<Scope>,
        site: OperationSite,
        fuel: &mut u32,
    ) -> Result<Option<Need>, Cause> {
        *fuel = fuel.saturating_sub(OPERATION_FUEL);
        self.node.activity().note(self.machine.at, true);
        let future = match scope.is_careful {
            true => self.operate_carefully(scope, site)?,
            false => self.operate(scope, site)?,
        };
        // A slow operation must not be followed by more, once a failure has come.
        if self.is_reached() {
            *fuel = 0;
        }
        self.node.activity().note(self.machine.at, future.is_some());
        Ok(future.map(Need::Call))
    }

    #[inline(never)]
    fn grant(&mut self, scope: &Arc<Scope>, request: Request) -> Result<Option<Need>, Cause> {
        let need = match request {
            Request::HostProcess(process) => {
                return Ok(Some(Need::Ends(Borrower::Process(process))));
            }
            Request::Part { site } => self.start_part(scope, site)?,
            Request::EndTry { site } => self.end_try(scope, site)?,
            Request::Deadline { site } => Some(Need::Ends(Borrower::Deadline { site })),
            Request::Fail { message } => {
                return Err(match self.machine.slots(message)[0].take().into_value() {
                    Some(Value::Text(text)) => Cause::Fail { message: Arc::unwrap_or_clone(text) },
                    _ => Cause::internal(Internal("`fail` was given no text")),
                });
            }
        };
        self.node.activity().note(self.machine.at, need.is_some());
        Ok(need)
    }

    /// Fails the run, in this process and at its last pause.
    pub(crate) fn fail(&self, scope: &Scope, cause: Cause) {
        if !scope.control.is_settled() {
            scope.control.fail_and_drain(self.error(scope, cause));
        }
    }

    fn error(&self, scope: &Scope, cause: Cause) -> RunError {
        let code = scope.code();
        let (process, sources) =
            (self.node.path(code).to_string(), code.program.checked().sources.clone());
        let place = Place { process, sources, span: code.origins[self.machine.at as usize].span };
        RunError::new(blame_shutdown(&scope.control, cause), Some(place))
    }
}

//! A live process: a machine with a place in the line. All that the engines do alike is here.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use cornering_calculus::{Side, Sides, Value};

use crate::call::{
    CallFuture, CallOutput, Implementation, Scope, check_result, start_operation, start_process,
};
use crate::link::End;
use crate::run::{Cause, Node, Place, RunError, Siblings, Tracer};
use crate::vm::{ForkSite, Instruction, Item, Lane, Machine, Pause, Wait};

/// What an operation burns, since the application's code may be far slower than ours.
const OPERATION_FUEL: u32 = 16;

/// A process's two endpoints, as its engine keeps them.
pub(crate) trait Ports {
    fn lanes(&mut self) -> Sides<Option<&mut Lane>>;
    /// Delivers whatever has been put and is still held back for batching.
    fn flush(&mut self);
}

/// What a process needs from its engine.
pub(crate) enum Need {
    Link(Side, Wait),
    /// Start the branches from [`LiveProcess::fork`], and [`LiveProcess::join`] each result.
    Fork,
    /// Give its output to [`LiveProcess::resume`].
    Call(CallFuture),
    /// Lend ends to [`LiveProcess::run_hosted`].
    Ends,
    Yield,
    Finished(Item),
    /// The run has failed, and knows why.
    Stopped,
}

#[derive(Debug)]
pub(crate) struct LiveProcess {
    machine: Machine,
    node: Node,
    /// How many lets it has forked.
    rounds: u32,
    /// How many branches of its current let have yet to finish.
    pub(crate) unjoined: u32,
    pub(crate) tracer: Option<Box<Tracer>>,
}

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
    pub(crate) fn first(scope: &Scope, routine: u32, arguments: Vec<Item>) -> LiveProcess {
        let (control, code) = (&scope.control, scope.code());
        let machine = Machine::new(&code.routines[routine as usize], arguments);
        let tracer = control.tracer.as_ref().map(|run| run.first_process(machine.at));
        LiveProcess { machine, node: control.first.clone(), rounds: 0, unjoined: 0, tracer }
    }

    /// Runs until the process needs its engine. Unless it needs a link, all its puts are delivered.
    #[inline(always)]
    pub(crate) fn advance(
        &mut self,
        scope: &Arc<Scope>,
        ports: &mut impl Ports,
        fuel: &mut u32,
    ) -> Need {
        let code = scope.code();
        loop {
            let pause = match &mut self.tracer {
                None if scope.control.options.count_messages => {
                    self.machine.run(code, ports.lanes(), &mut scope.control.counter(), fuel)
                }
                None => self.machine.run(code, ports.lanes(), &mut (), fuel),
                Some(tracer) => tracer.run(
                    &mut self.machine,
                    code,
                    scope.control.counter(),
                    ports.lanes(),
                    fuel,
                ),
            };
            if let Pause::Link(side, wait) = pause {
                self.node.activity().note(self.machine.at, true);
                return Need::Link(side, wait);
            }
            ports.flush();
            match self.handle_pause(pause, scope, fuel) {
                Ok(None) if *fuel > 0 => {}
                Ok(need) => return need.unwrap_or(Need::Yield),
                Err(cause) => {
                    self.fail(scope, cause);
                    return Need::Stopped;
                }
            }
        }
    }

    /// Deals with a pause, unless only the engine can.
    #[inline(never)]
    fn handle_pause(
        &mut self,
        pause: Pause,
        scope: &Arc<Scope>,
        fuel: &mut u32,
    ) -> Result<Option<Need>, Cause> {
        self.node.activity().note(self.machine.at, false);
        Ok(match pause {
            Pause::Link(side, wait) => Some(Need::Link(side, wait)),
            Pause::Operation => {
                *fuel = fuel.saturating_sub(OPERATION_FUEL);
                self.node.activity().note(self.machine.at, true);
                let future = self.operate(scope)?;
                self.node.activity().note(self.machine.at, future.is_some());
                future.map(Need::Call)
            }
            Pause::HostProcess => Some(Need::Ends),
            Pause::Fork => {
                scope.control.admit(self.fork_site(scope).1.branches.len())?;
                Some(Need::Fork)
            }
            Pause::WaitingLet(true) => scope.control.admit(1).map(|()| None)?,
            Pause::WaitingLet(false) => {
                scope.control.release(1);
                None
            }
            Pause::Yield => Some(Need::Yield),
            Pause::Finished => {
                self.node.activity().note_finished();
                if let Some(tracer) = &mut self.tracer {
                    tracer.exit(self.machine.at);
                }
                Some(Need::Finished(self.machine.slots(0)[0].take()))
            }
            Pause::Failed(fault) => return Err(Cause::Fault(fault)),
        })
    }

    /// Carries out an operation here and now, or gives the future that will.
    #[inline(always)]
    fn operate(&mut self, scope: &Arc<Scope>) -> Result<Option<CallFuture>, Cause> {
        let bound = &scope.bound;
        let Instruction::Operation { index, first } =
            bound.code.instructions[self.machine.at as usize]
        else {
            return Ok(None);
        };
        let index = index as usize;
        let program = bound.code.program.checked();
        let operation = &program.operations[index];
        let count = operation
            .command
            .as_ref()
            .map_or(operation.parameters.len(), |command| command.values.len());
        let arguments = &mut self.machine.slots(first)[..count];
        let name = program.operations.keys()[index];
        let context = self.tracer.as_mut().map(|tracer| tracer.begin_operation());
        let result = match &bound.operations[index].implementation {
            None => {
                let types = operation.parameters.iter().map(|&var| program.binder(var).ty);
                let inputs = arguments
                    .iter_mut()
                    .zip(types)
                    .map(|(item, ty)| item.take().sketch(program, ty));
                Value::describe(
                    program.names.shared(name),
                    inputs.collect(),
                    &program.types,
                    operation.result,
                )
                .into()
            }
            Some(Implementation::Plain(function)) => {
                let mut call =
                    || catch_unwind(AssertUnwindSafe(|| function(arguments, &bound.codec)));
                let returned =
                    if let Some(context) = context { context.within(call) } else { call() };
                check_result(bound, name, operation.result, returned)?
            }
            Some(slow) => {
                return Ok(Some(start_operation(scope, index, slow, arguments, context.cloned())));
            }
        };
        self.complete(scope, result);
        Ok(None)
    }

    /// Stores the result of the operation or hosted process at which the machine paused.
    #[inline(always)]
    fn complete(&mut self, scope: &Scope, result: Item) {
        let at = self.machine.at;
        let mut slot = 0;
        if let Instruction::Operation { index, first } = scope.code().instructions[at as usize] {
            slot = first;
            if let Some(tracer) = &mut self.tracer {
                tracer.end_operation(at, index as usize, &result);
            }
        }
        self.machine.slots(slot)[0].set(result);
    }

    /// Starts the process that the host supplies, with those of the ends that its protocols need.
    pub(crate) fn run_hosted(
        &mut self,
        scope: &Scope,
        mut lend: impl FnMut(Side) -> Option<End>,
    ) -> CallFuture {
        let index = match scope.code().instructions[self.machine.at as usize] {
            Instruction::HostProcess { index } => index as usize,
            _ => 0,
        };
        let program = scope.code().program.checked();
        let process = &program.processes[index];
        let ends = Sides::from_fn(|side| {
            let end = (!program.protocols.is_end(process.protocols[side]))
                .then(|| lend(side))
                .flatten()?;
            Some((end, self.tracer.as_mut().and_then(|tracer| tracer.lend(side))))
        });
        let arguments = &mut self.machine.slots(0)[..process.parameters.len()];
        start_process(scope, index, arguments, ends, self.tracer.as_deref())
    }

    /// Takes the output of a call, and passes on the ends that came back. `None` means failure.
    pub(crate) fn resume(
        &mut self,
        scope: &Scope,
        output: Result<CallOutput, Cause>,
        mut restore: impl FnMut(Side, End),
    ) -> Option<()> {
        let CallOutput { result, ends } = output.map_err(|cause| self.fail(scope, cause)).ok()?;
        self.complete(scope, result);
        for (side, lent) in Side::BOTH.into_iter().zip(ends.0) {
            let Some((end, trace)) = lent else { continue };
            self.tracer
                .iter_mut()
                .zip(trace)
                .for_each(|(tracer, trace)| tracer.take_back(side, trace));
            restore(side, end);
        }
        Some(())
    }

    /// The let at which the machine has paused.
    fn fork_site<'a>(&self, scope: &'a Scope) -> (u32, &'a ForkSite) {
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
            if let (Some(tracer), Some(trace)) =
                (&mut self.tracer, branch.as_mut().and_then(|branch| branch.lend(side)))
            {
                tracer.take_back(side, trace);
            }
        }
    }

    /// Fails the run, in this process and at its last pause.
    pub(crate) fn fail(&self, scope: &Scope, cause: Cause) {
        let code = scope.code();
        if !scope.control.is_settled() {
            let (process, source) =
                (self.node.path(code).to_string(), code.program.source().clone());
            let place =
                Place { process, source, span: code.origins[self.machine.at as usize].span };
            scope.control.settle(Err(RunError::new(cause, Some(place))));
        }
    }
}

//! A live process: a machine with a place in the line. All that the engines do alike is here.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use cornering_calculus::{Side, Sides, Value};
use futures::future::BoxFuture;

use crate::code::{ForkSite, Instruction, Slot};
use crate::control::Scope;
use crate::error::{Cause, Place, RunError};
use crate::host::{Implementation, call};
use crate::item::Item;
use crate::line::{Row, Seat};
use crate::link::End;
use crate::machine::{Machine, Pause, Ports, Wait};
use crate::trace::{Tap, Tracer};

/// How many calls a process makes before it lets others have a turn.
pub(crate) const FUEL: u32 = 2048;
/// What an operation burns, since the application's code may be far slower than ours.
const OPERATION_FUEL: u32 = 16;

/// Work that the host does for a process.
pub(crate) type Errand = BoxFuture<'static, Result<Outcome, Cause>>;

/// The ends that a hosted process borrows, each with what tracing knows of it.
pub(crate) type Lent = Sides<Option<(End, Option<Tap>)>>;

/// A result, with the endpoints that were lent to whoever made it.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    pub(crate) result: Item,
    pub(crate) ends: Lent,
}

/// What a process needs from its engine.
pub(crate) enum Need {
    Link(Side, Wait),
    /// Start the branches from [`Process::fork`], and [`Process::join`] each result.
    Fork,
    /// Give what this comes to to [`Process::resume`].
    Errand(Errand),
    /// Lend ends to [`Process::run_hosted`].
    Ends,
    Breather,
    Finished(Item),
    /// The run has failed, and knows why.
    Stopped,
}

#[derive(Debug)]
pub(crate) struct Process {
    machine: Machine,
    seat: Seat,
    /// How many lets it has forked.
    rounds: u32,
    pub(crate) tracer: Option<Box<Tracer>>,
}

/// The branches of a let, ready to be started one by one.
pub(crate) struct Forking<'a> {
    pub(crate) site: &'a ForkSite,
    row: Arc<Row>,
}

impl Process {
    pub(crate) fn first(scope: &Scope, routine: u32, arguments: Vec<Item>) -> Process {
        let (control, code) = (&scope.control, scope.code());
        let machine = Machine::new(&code.routines[routine as usize], arguments);
        let tracer = control.tracer.as_ref().map(|run| run.first_process(control, machine.at));
        Process { machine, seat: control.first.clone(), rounds: 0, tracer }
    }

    /// The fuel for one turn.
    #[inline(always)]
    pub(crate) fn ration(&self, scope: &Scope) -> u32 {
        if scope.control.options.shuffle.is_some() { 1 + scope.control.draw() % 4 } else { FUEL }
    }

    /// Runs until the process needs its engine. Unless it needs a link, all its puts are delivered.
    #[inline(always)]
    pub(crate) fn advance(
        &mut self,
        scope: &Arc<Scope>,
        ports: &mut impl Ports,
        fuel: &mut u32,
    ) -> Need {
        self.seat.note(self.machine.at, false);
        loop {
            let pause = match &mut self.tracer {
                None => self.machine.run(scope.code(), ports, fuel),
                Some(tracer) => tracer.run(&mut self.machine, &scope.control, ports, fuel),
            };
            if let Pause::Link(side, wait) = pause {
                self.seat.note(self.machine.at, true);
                return Need::Link(side, wait);
            }
            ports.flush();
            match self.attend(pause, scope, fuel) {
                Ok(None) if *fuel > 0 => {}
                Ok(need) => return need.unwrap_or(Need::Breather),
                Err(cause) => {
                    self.fail(scope, cause);
                    return Need::Stopped;
                }
            }
        }
    }

    /// Deals with a pause, unless only the engine can.
    fn attend(
        &mut self,
        pause: Pause,
        scope: &Arc<Scope>,
        fuel: &mut u32,
    ) -> Result<Option<Need>, Cause> {
        self.seat.note(self.machine.at, false);
        Ok(match pause {
            Pause::Link(side, wait) => Some(Need::Link(side, wait)),
            Pause::Operation { index, first } => {
                *fuel = fuel.saturating_sub(OPERATION_FUEL);
                self.seat.note(self.machine.at, true);
                let errand = self.operate(scope, index as usize, first)?;
                self.seat.note(self.machine.at, errand.is_some());
                errand.map(Need::Errand)
            }
            Pause::HostProcess => Some(Need::Ends),
            Pause::Fork { site } => {
                scope.control.admit(scope.code().forks[site as usize].branches.len())?;
                Some(Need::Fork)
            }
            Pause::WaitingLet(true) => scope.control.admit(1).map(|()| None)?,
            Pause::WaitingLet(false) => {
                scope.control.release(1);
                None
            }
            Pause::Breather => Some(Need::Breather),
            Pause::Finished(result) => {
                self.seat.note_finished();
                if let Some(tracer) = &mut self.tracer {
                    tracer.exit(scope.code(), self.machine.at);
                }
                Some(Need::Finished(result))
            }
            Pause::Failed(fault) => return Err(Cause::Fault(fault)),
        })
    }

    /// Carries out an operation here and now, or gives the errand that will.
    fn operate(
        &mut self,
        scope: &Arc<Scope>,
        index: usize,
        first: Slot,
    ) -> Result<Option<Errand>, Cause> {
        let bound = &scope.control.bound;
        let program = bound.code.program.checked();
        let operation = &program.operations[index];
        let arguments = &mut self.machine.slots(first)[..operation.parameters.len()];
        let _inside = self.tracer.as_mut().map(|tracer| tracer.begin_operation());
        let result = match &bound.operations[index].implementation {
            None => {
                let types = operation.parameters.iter().map(|&var| program.binder(var).ty);
                let inputs = arguments
                    .iter_mut()
                    .zip(types)
                    .map(|(item, ty)| item.take().sketch(program, ty));
                let name = program.names.shared(program.operations.keys()[index]);
                Value::describe(name, inputs.collect(), &program.types, operation.result).into()
            }
            Some(Implementation::Plain(function)) => {
                let outcome = catch_unwind(AssertUnwindSafe(|| function(arguments, &bound.codec)));
                call::judge(bound, program.operations.keys()[index], operation.result, outcome)?
            }
            Some(slow) => {
                let context = self.tracer.as_ref().map(|tracer| tracer.context());
                return Ok(Some(call::operation(scope, index, slow, arguments, context)));
            }
        };
        self.complete(scope, result);
        Ok(None)
    }

    /// Stores the result of the operation or hosted process at which the machine paused.
    fn complete(&mut self, scope: &Scope, result: Item) {
        let at = self.machine.at;
        let mut slot = 0;
        if let Instruction::Operation { index, first } = scope.code().instructions[at as usize] {
            slot = first;
            if let Some(tracer) = &mut self.tracer {
                tracer.end_operation(&scope.control, at, index as usize, &result);
            }
        }
        self.machine.slots(slot)[0] = result;
    }

    /// Starts the process that the host supplies, with those of the ends that its protocols need.
    pub(crate) fn run_hosted(
        &mut self,
        scope: &Scope,
        mut lend: impl FnMut(Side) -> Option<End>,
    ) -> Errand {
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
        call::process(&scope.control, index, arguments, ends, self.tracer.as_deref())
    }

    /// Takes what an errand came to. Gives the ends that came back, or `None` if the run has failed.
    pub(crate) fn resume(
        &mut self,
        scope: &Scope,
        outcome: Result<Outcome, Cause>,
    ) -> Option<Sides<Option<End>>> {
        let Outcome { result, mut ends } = outcome.map_err(|cause| self.fail(scope, cause)).ok()?;
        self.complete(scope, result);
        Some(Sides::from_fn(|side| {
            let (end, tap) = ends[side].take()?;
            self.tracer.iter_mut().zip(tap).for_each(|(tracer, tap)| tracer.take_back(side, tap));
            Some(end)
        }))
    }

    /// The let at which the machine has paused.
    fn fork_site<'a>(&self, scope: &'a Scope) -> (u32, &'a ForkSite) {
        let site = match scope.code().instructions[self.machine.at as usize] {
            Instruction::Fork { site } => site,
            _ => 0,
        };
        (site, &scope.code().forks[site as usize])
    }

    pub(crate) fn fork<'a>(&mut self, scope: &'a Scope) -> Forking<'a> {
        let (index, site) = self.fork_site(scope);
        self.rounds = self.rounds.wrapping_add(1);
        Forking { site, row: self.seat.fork(scope.code(), index, self.rounds) }
    }

    pub(crate) fn branch(&mut self, scope: &Scope, forking: &Forking<'_>, index: usize) -> Process {
        let (code, branch) = (scope.code(), &forking.site.branches[index]);
        let captured = branch.captures.iter().map(|&operand| self.machine.read(code, operand));
        let machine = Machine::new(&code.routines[branch.routine as usize], captured);
        let tracer = self.tracer.as_mut().and_then(|tracer| {
            let name = |index| forking.row.seat(index).name(code);
            tracer.branch(&scope.control, forking.site, index, name, machine.at)
        });
        Process { machine, seat: forking.row.seat(index), rounds: 0, tracer }
    }

    /// Takes in a finished branch's result, and the tracing state of the endpoints that it borrowed.
    pub(crate) fn join(
        &mut self,
        scope: &Scope,
        index: usize,
        result: Item,
        branch: Option<Box<Tracer>>,
    ) {
        let (_, site) = self.fork_site(scope);
        self.machine.slots(site.results)[index] = result;
        scope.control.release(1);
        if let Some((tracer, mut branch)) = self.tracer.as_mut().zip(branch) {
            for side in Side::BOTH.into_iter().filter(|&side| site.borrows(index, side)) {
                branch.lend(side).into_iter().for_each(|tap| tracer.take_back(side, tap));
            }
        }
    }

    /// Fails the run, in this process and at its last pause.
    pub(crate) fn fail(&self, scope: &Scope, cause: Cause) {
        let code = scope.code();
        if !scope.control.settled.is_cancelled() {
            let (process, source) =
                (self.seat.path(code).to_string(), code.program.source().clone());
            let place =
                Place { process, source, span: code.origins[self.machine.at as usize].span };
            scope.control.settle(Err(RunError::new(cause, Some(place))));
        }
    }
}

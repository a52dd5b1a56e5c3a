//! Whether a process will next send or receive on each side, from any instruction.

use cornering_calculus::ir::{Checked, Head, State};
use cornering_calculus::{Side, Sides};

use super::code::{Code, Instruction};
use super::sites::Request;

/// The way that the next message travels on each side, if there is one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outlook(pub(crate) Sides<Option<Side>>);

impl Outlook {
    pub(crate) fn of(program: &Checked, protocols: Sides<State>) -> Outlook {
        Outlook(Sides::from_fn(|side| match program.protocols.head(protocols[side]) {
            Head::Message { toward, .. } | Head::Choice { toward, .. } => Some(toward),
            Head::End => None,
        }))
    }

    /// This, and `later` on a side where this has nothing.
    #[inline(always)]
    pub(crate) fn or(self, later: Outlook) -> Outlook {
        Outlook(Sides::from_fn(|side| self.0[side].or(later.0[side])))
    }

    fn with(mut self, side: Side, toward: Side) -> Outlook {
        self.0[side] = Some(toward);
        self
    }
}

/// For each instruction, the outlook from there to the end of its routine. Calls must still name
/// routines rather than addresses, which they do until instructions are merged.
///
/// Jumps go forwards and a let's branches come after it, so one pass backwards will do. The arms of a case
/// or an `if` agree, except that one which fails may have nothing to say.
pub(super) fn outlooks(code: &Code) -> Vec<Outlook> {
    let program = code.program.checked();
    let ways = Sides::from_fn(|side| {
        program.protocols.first_ways(program.processes.iter().map(|it| it.protocols[side]))
    });
    // The routines after the processes' are operations, which never talk.
    let of_call =
        |routine: u32| Outlook(Sides::from_fn(|side| *ways[side].get(routine as usize)?));
    let mut all = vec![Outlook::default(); code.instructions.len() + 1];
    for (at, instruction) in code.instructions.iter().enumerate().rev() {
        let next = all[at + 1];
        all[at] = match *instruction {
            Instruction::Put { side, .. }
            | Instruction::Pick { side, .. }
            | Instruction::PutThenContinue { side, .. }
            | Instruction::PickThenPut { side, .. }
            | Instruction::PickThenPutSum { side, .. } => next.with(side, side),
            Instruction::Get { side, .. } => next.with(side, side.opposite()),
            Instruction::Case { side, table, .. } => {
                let arms = code.tables[table as usize].iter().map(|arm| all[arm.1 as usize]);
                arms.fold(Outlook::default(), Outlook::or).with(side, side.opposite())
            }
            Instruction::JumpIf { target, .. }
            | Instruction::JumpUnlessFits { target, .. }
            | Instruction::JumpUnless { target, .. }
            | Instruction::JumpUnlessNumber { target, .. } => next.or(all[target as usize]),
            Instruction::Jump { target } => all[target as usize],
            Instruction::Return { .. } => Outlook::default(),
            Instruction::Continue { target } => of_call(target),
            Instruction::Call { routine, .. } => of_call(routine).or(next),
            Instruction::Request { index } => match code.requests[index as usize] {
                Request::HostProcess(process) => of_call(code.process_routine(process)),
                Request::Fail { .. } => Outlook::default(),
                Request::Part { .. } | Request::EndTry { .. } | Request::Deadline { .. } => next,
            },
            Instruction::Fork { site } => {
                let branches = &code.forks[site as usize].branches;
                let of_branches = Sides::from_fn(|side| {
                    let outermost = &branches[side.choose(0, branches.len() - 1)];
                    all[code.routines[outermost.routine as usize].entry as usize].0[side]
                });
                Outlook(of_branches).or(next)
            }
            Instruction::Set { .. }
            | Instruction::AddNumber { .. }
            | Instruction::Arithmetic { .. }
            | Instruction::Rare { .. }
            | Instruction::Operation(_)
            | Instruction::Pool { .. }
            | Instruction::PutSum { .. }
            | Instruction::SumThenSend { .. } => next,
        };
    }
    all
}

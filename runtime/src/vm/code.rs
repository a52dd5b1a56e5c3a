//! A compiled program: what the machine runs.

use std::sync::Arc;

use cornering_calculus::ir::{
    Binary, Comparison, OperationId, Pattern, ProcessId, Span, Symbol, TypeId,
};
use cornering_calculus::{Program, Side, Value};

use super::outlook::Outlook;
use super::rare::Rare;
use super::sites::{DeadlineSite, PartSite, Request};

/// A place in the current frame.
pub(crate) type Slot = u32;
/// The index of an instruction.
pub(crate) type Address = u32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operand {
    /// A resource, or data on its last use.
    Take(Slot),
    Copy(Slot),
    Unit,
    Int(i32),
    Constant(u32),
}

#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub(crate) enum Instruction {
    Set {
        to: Slot,
        from: Operand,
    },
    AddNumber {
        to: Slot,
        from: Slot,
        number: i32,
    },
    Arithmetic {
        operator: Binary,
        to: Slot,
        left: Slot,
        right: Slot,
    },
    /// One of [`Code::rare`].
    Rare {
        index: u32,
    },
    /// An operation that outside code performs.
    Operation(OperationSite),
    /// One of [`Code::requests`].
    Request {
        index: u32,
    },

    Put {
        side: Side,
        value: Operand,
    },
    /// A put that takes a slot, and the `Continue` after it, as a loop that sends mostly ends.
    PutThenContinue {
        side: Side,
        from: Slot,
        target: Address,
    },
    /// An `AddNumber`, and the `PickThenPut` of its result that follows it, as `map` sends one.
    SumThenSend {
        side: Side,
        to: u16,
        label: Symbol,
        from: Slot,
        number: i32,
    },
    Get {
        side: Side,
        to: Slot,
    },
    Pick {
        side: Side,
        label: Symbol,
    },
    /// A pick, and the `Put` after it, which is still there to go on from if the link is full.
    PickThenPut {
        side: Side,
        label: Symbol,
        value: Operand,
    },
    /// A pick, and the `PutSum` after it, which is still there likewise.
    PickThenPutSum {
        side: Side,
        label: Symbol,
        from: Slot,
        number: i32,
    },
    /// An `AddNumber` and the `Put` of its result, which follows it but is never run.
    PutSum {
        side: Side,
        from: Slot,
        number: i32,
    },
    /// The likeliest arm's label and start are here too, to save looking them up.
    Case {
        side: Side,
        /// The slot of the get that this arm starts with, if it does.
        gets_to: Option<u8>,
        label: Symbol,
        arm: Address,
        table: u32,
    },
    Fork {
        site: u32,
    },
    /// One of [`Code::pools`], which says where to go on from.
    Pool {
        site: u32,
    },

    /// A jump forwards.
    Jump {
        target: Address,
    },
    JumpIf {
        truth: bool,
        condition: Operand,
        target: Address,
    },
    /// These two compare Ints.
    JumpUnless {
        comparison: Comparison,
        left: Slot,
        right: Slot,
        target: Address,
    },
    JumpUnlessNumber {
        comparison: Comparison,
        left: Slot,
        number: i32,
        target: Address,
    },
    /// Looks at a slot, with one of [`Code::patterns`].
    JumpUnlessFits {
        slot: Slot,
        pattern: u32,
        target: Address,
    },
    /// A call in last place, its arguments already in the first slots.
    Continue {
        target: Address,
    },
    /// A call with more to do after it. Its frame starts at `first`, where its result also goes.
    Call {
        waiting_let: bool,
        routine: u32,
        first: Slot,
    },
    Return {
        value: Operand,
    },
}

/// A call of an operation, on the slots from `first`, where its result also goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OperationSite {
    pub(crate) operation: OperationId,
    pub(crate) first: Slot,
}

/// Where an instruction came from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub(crate) span: Span,
    /// The process or operation in whose text it stands.
    pub(crate) within: Symbol,
    /// The type that a put or a get exchanges.
    pub(crate) ty: TypeId,
}

/// The code of a process, an operation's body, or a branch.
#[derive(Debug, Default)]
pub(crate) struct Routine {
    pub(crate) entry: Address,
    /// How many slots it needs, with everything that it calls in last place.
    pub(crate) frame: u32,
    /// Whether a process that the host supplies may come to hold its endpoints.
    pub(crate) reaches_host: bool,
}

/// A let of two or more branches.
#[derive(Debug)]
pub(crate) struct ForkSite {
    pub(crate) branches: Vec<ForkBranch>,
    /// The results go in the slots from this one.
    pub(crate) results: Slot,
}

impl ForkSite {
    /// Whether a branch is the outermost on `side`, and so borrows its parent's endpoint there.
    pub(crate) fn borrows(&self, index: usize, side: Side) -> bool {
        index == side.choose(0, self.branches.len() - 1)
    }

    /// Whether a process that the host supplies may come to hold an end of the link after a branch.
    pub(crate) fn host_may_hold(&self, code: &Code, index: usize) -> bool {
        self.branches[index..][..2]
            .iter()
            .any(|branch| code.routines[branch.routine as usize].reaches_host)
    }
}

#[derive(Debug)]
pub(crate) struct ForkBranch {
    pub(crate) routine: u32,
    /// Its part of a process's path.
    pub(crate) name: Arc<str>,
    /// What it takes from its parent, for its first slots.
    pub(crate) captures: Vec<Operand>,
    /// Whether anything ever passes between it and the next branch.
    pub(crate) talks_to_next: bool,
}

/// The routine of a `concurrently`. Its slots hold the count, what the function captures, and `item`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PoolSite {
    /// The routine of one call.
    pub(crate) worker: u32,
    /// Whether that can start no other process, and no timer of its own.
    pub(crate) calls_are_lone: bool,
    pub(crate) input: Side,
    pub(crate) done: Symbol,
    /// Where an item comes in, and a result goes out.
    pub(crate) item: Slot,
    /// The code that reads a label. After `more`, as after the next two, the routine starts again.
    pub(crate) hear: Address,
    /// The code that reads an item.
    pub(crate) take: Address,
    /// The code that sends `more` and a result.
    pub(crate) send: Address,
}

#[derive(Debug)]
pub(crate) struct Code {
    pub(crate) program: Program,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) rare: Vec<Rare>,
    pub(crate) requests: Vec<Request>,
    pub(crate) origins: Vec<Origin>,
    pub(crate) outlooks: Vec<Outlook>,
    /// The processes in the program's order, then the operations, then the branches.
    pub(crate) routines: Vec<Routine>,
    /// For each routine, those that call it or fork it.
    pub(crate) callers: Vec<Vec<u32>>,
    pub(crate) constants: Vec<Value>,
    pub(crate) patterns: Vec<Pattern>,
    /// For each case, its labels in order, each with the start of its arm.
    pub(crate) tables: Vec<Box<[(Symbol, Address)]>>,
    pub(crate) forks: Vec<ForkSite>,
    pub(crate) pools: Vec<PoolSite>,
    pub(crate) parts: Vec<PartSite>,
    pub(crate) deadlines: Vec<DeadlineSite>,
    /// The most slots that any routine needs.
    pub(crate) largest_frame: u32,
}

impl Code {
    /// What the instruction at `at` asks for, if it is a request.
    pub(crate) fn request_at(&self, at: Address) -> Option<Request> {
        let Instruction::Request { index } = self.instructions[at as usize] else { return None };
        Some(self.requests[index as usize])
    }

    pub(crate) fn process_routine(&self, process: ProcessId) -> u32 {
        process.raw()
    }

    /// Where an operation's routine makes its own call, after any that work out the arguments.
    pub(crate) fn last_call(&self, routine: u32) -> Address {
        let entry = self.routines[routine as usize].entry;
        let body = (entry..).zip(&self.instructions[entry as usize..]);
        let calls = body
            .take_while(|(_, it)| !matches!(it, Instruction::Return { .. }))
            .filter(|(_, it)| matches!(it, Instruction::Operation(_) | Instruction::Call { .. }));
        calls.last().map_or(entry, |(at, _)| at)
    }

    pub(crate) fn operation_routine(&self, operation: OperationId) -> u32 {
        self.program.checked().processes.len() as u32 + operation.raw()
    }
}

/// Gives each routine the mark of the first of `marked` that it can reach along `callers`, backwards.
pub(crate) fn spread<T: Copy>(
    callers: &[Vec<u32>],
    marked: impl IntoIterator<Item = (u32, T)>,
) -> Vec<Option<T>> {
    let mut marks = vec![None; callers.len()];
    for (start, mark) in marked {
        let mut pending = vec![start];
        while let Some(routine) = pending.pop() {
            if marks[routine as usize].is_none() {
                marks[routine as usize] = Some(mark);
                pending.extend(&callers[routine as usize]);
            }
        }
    }
    marks
}

//! The one machine. It has no executor in it: it runs until it needs something, and says what.

mod unwind;

use cornering_calculus::ir::{Binary, Symbol};
use cornering_calculus::{Fault, Side, Sides};

use super::code::{
    Address, Code, ForkBranch, Instruction, Operand, OperationSite, PoolSite, Routine, Slot,
};
use super::item::Item;
use super::lane::{Lane, Wait};
use super::outlook::Outlook;
use super::rare::perform;

/// Is told of each message as the instruction at `at` sends or receives it.
pub(crate) trait Observer {
    /// Whether it may run the application's code. If so, the machine stops after each put to have
    /// it delivered first.
    const WATCHES: bool = true;
    fn message(&mut self, side: Side, sent: bool, item: &Item, at: Address);
}

impl Observer for () {
    const WATCHES: bool = false;
    #[inline(always)]
    fn message(&mut self, _: Side, _: bool, _: &Item, _: Address) {}
}

/// Why the machine stopped.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pause {
    Link(Side, Wait),
    Operation(OperationSite),
    Request {
        index: u32,
    },
    Fork {
        site: u32,
    },
    /// Unless it is told where to [go](Machine::go_to), it will pause here again.
    Pool {
        site: u32,
    },

    /// A let now waits for a call, or has stopped waiting.
    WaitingLet(bool),
    /// Its fuel is used up, and others should have a turn.
    Yield,
    /// The result is in the first slot.
    Finished,
    /// With [`Fault::WrongType`] if an item is not what the checker promised.
    Failed(Fault),
}

#[derive(Debug)]
struct Frame {
    resume: Address,
    base: u32,
    waiting_let: bool,
    /// From `resume` to the end of the process.
    outlook: Outlook,
}

#[derive(Debug, Default)]
pub(crate) struct Machine {
    next: Address,
    /// The instruction that caused the last pause.
    pub(crate) at: Address,
    base: u32,
    slots: Vec<Item>,
    /// Boxed because few processes have any, and there may be millions of processes.
    #[allow(clippy::box_collection)]
    frames: Option<Box<Vec<Frame>>>,
}

/// `None` if it would have to copy a Rust value.
#[inline(always)]
pub(super) fn read(slots: &mut [Item], code: &Code, operand: Operand) -> Option<Item> {
    // Two comparisons are cheaper than a jump through a table.
    match operand {
        Operand::Take(slot) => Some(slots[slot as usize].take()),
        Operand::Copy(slot) => match slots[slot as usize] {
            Item::Int(number) => Some(Item::Int(number)),
            ref other => other.copy(),
        },
        _ => literal(code, operand),
    }
}

#[inline(never)]
fn literal(code: &Code, operand: Operand) -> Option<Item> {
    match operand {
        Operand::Unit => Some(Item::Unit),
        Operand::Int(number) => Some(Item::Int(number.into())),
        Operand::Constant(index) => Some(code.constants[index as usize].clone().into()),
        Operand::Take(_) | Operand::Copy(_) => None,
    }
}

impl Machine {
    /// `slots` starts with the routine's arguments.
    #[inline]
    pub(crate) fn new(routine: &Routine, mut slots: Vec<Item>) -> Machine {
        slots.resize_with(routine.frame as usize, Item::default);
        Machine { next: routine.entry, at: routine.entry, base: 0, slots, frames: None }
    }

    /// The current frame, from the slot `first`.
    #[inline(always)]
    pub(crate) fn slots(&mut self, first: Slot) -> &mut [Item] {
        &mut self.slots[(self.base + first) as usize..]
    }

    /// What it will do next on each side.
    #[inline]
    pub(crate) fn outlook(&self, code: &Code) -> Outlook {
        outlook_from(self.next, code, self.frames.as_ref().and_then(|frames| frames.last()))
    }

    /// The machine for a branch, with what it captures from this one. `None` if that cannot be read.
    #[inline(always)]
    pub(crate) fn branch(&mut self, code: &Code, branch: &ForkBranch) -> Option<Machine> {
        let routine = &code.routines[branch.routine as usize];
        let mut slots = Vec::with_capacity(routine.frame as usize);
        for &operand in &branch.captures {
            slots.push(read(self.slots(0), code, operand)?);
        }
        Some(Machine::new(routine, slots))
    }

    /// The machine for a pool's call on the item just read. `None` if a capture cannot be copied.
    pub(crate) fn call(&mut self, code: &Code, pool: &PoolSite) -> Option<Machine> {
        let (routine, own) = (&code.routines[pool.worker as usize], self.slots(0));
        let mut slots = Vec::with_capacity(routine.frame as usize);
        slots.push(own[pool.item as usize].take());
        for capture in &own[1..pool.item as usize] {
            slots.push(capture.copy()?);
        }
        Some(Machine::new(routine, slots))
    }

    pub(crate) fn go_to(&mut self, address: Address) {
        self.next = address;
    }

    /// Runs until the process needs something. Each call burns one unit of `fuel`; without calls
    /// there are no loops.
    #[inline(never)]
    pub(crate) fn run<O: Observer>(
        &mut self,
        code: &Code,
        lanes: Sides<Option<&mut Lane>>,
        observer: &mut O,
        fuel: &mut u32,
    ) -> Pause {
        let (instructions, mut lanes) = (&code.instructions[..], lanes);
        let mut slots = &mut self.slots[self.base as usize..];
        let mut at = self.next;
        // Each of these gives the pause, and the instruction to go on from.
        macro_rules! or_fail {
            ($result:expr) => {
                match $result {
                    Ok(value) => value,
                    Err(fault) => break (Pause::Failed(fault), at),
                }
            };
        }
        // As the function `read`, but the two usual cases skip the check for failure.
        macro_rules! read {
            ($operand:expr) => {
                match $operand {
                    Operand::Take(slot) => slots[slot as usize].take(),
                    Operand::Copy(slot) => match slots[slot as usize] {
                        Item::Int(number) => Item::Int(number),
                        ref other => or_fail!(other.copy().ok_or(Fault::WrongType)),
                    },
                    other => or_fail!(literal(code, other).ok_or(Fault::WrongType)),
                }
            };
        }
        macro_rules! int {
            ($slot:expr) => {{
                let Item::Int(number) = slots[$slot as usize] else {
                    break (Pause::Failed(Fault::WrongType), at);
                };
                number
            }};
        }
        macro_rules! put {
            ($side:expr, $item:expr) => {{
                let item = $item;
                observer.message($side, true, &item, at);
                if !lanes[$side].as_mut().is_some_and(|lane| lane.put($side, item)) || O::WATCHES {
                    break (Pause::Link($side, Wait::Room), at + 1);
                }
            }};
        }
        macro_rules! get {
            ($side:expr) => {{
                let Some(item) = lanes[$side].as_mut().and_then(|lane| lane.get($side)) else {
                    break (Pause::Link($side, Wait::Message), at);
                };
                observer.message($side, false, &item, at);
                item
            }};
        }
        let (pause, next) = loop {
            match instructions[at as usize] {
                Instruction::Set { to, from } => {
                    let item = read!(from);
                    slots[to as usize].set(item);
                }
                Instruction::AddNumber { to, from, number } => {
                    let sum = or_fail!(Binary::Add.arithmetic(int!(from), number.into()));
                    slots[to as usize].set(Item::Int(sum));
                }
                Instruction::Arithmetic { operator, to, left, right } => {
                    let result = or_fail!(operator.arithmetic(int!(left), int!(right)));
                    slots[to as usize].set(Item::Int(result));
                }
                Instruction::Put { side, value } => put!(side, read!(value)),
                Instruction::Pick { side, label } => put!(side, Item::label(label)),
                Instruction::PickThenPut { side, label, value } => {
                    put!(side, Item::label(label));
                    at += 1;
                    put!(side, read!(value));
                }
                Instruction::PutSum { side, from, number } => {
                    let sum = or_fail!(Binary::Add.arithmetic(int!(from), number.into()));
                    at += 1;
                    put!(side, Item::Int(sum));
                }
                Instruction::SumThenSend { to, from, number } => {
                    let sum = or_fail!(Binary::Add.arithmetic(int!(from), number.into()));
                    slots[to as usize].set(Item::Int(sum));
                    at += 1;
                    let Instruction::PickThenPut { side, label, .. } = instructions[at as usize]
                    else {
                        continue;
                    };
                    put!(side, Item::label(label));
                    at += 1;
                    put!(side, Item::Int(sum));
                }
                Instruction::Get { side, to } => {
                    slots[to as usize].set(get!(side));
                }
                Instruction::Case { side, label, arm, table } => {
                    let heard = or_fail!(get!(side).into_label().ok_or(Fault::WrongType));
                    at = if heard == label { arm } else { or_fail!(find_arm(code, table, heard)) };
                    // A label mostly has a value behind it, which is taken in the same step.
                    let Instruction::Get { side, to } = instructions[at as usize] else { continue };
                    slots[to as usize].set(get!(side));
                }
                Instruction::Jump { target } => {
                    at = target;
                    continue;
                }
                Instruction::JumpUnlessNumber { comparison, left, number, target } => {
                    if !comparison.holds(int!(left), number.into()) {
                        at = target;
                        continue;
                    }
                }
                Instruction::JumpUnless { comparison, left, right, target } => {
                    if !comparison.holds(int!(left), int!(right)) {
                        at = target;
                        continue;
                    }
                }
                Instruction::JumpIf { truth, condition, target } => {
                    if or_fail!(read!(condition).as_bool().ok_or(Fault::WrongType)) == truth {
                        at = target;
                        continue;
                    }
                }
                Instruction::JumpUnlessFits { slot, pattern, target } => {
                    if !fits(&slots[slot as usize], code, pattern) {
                        at = target;
                        continue;
                    }
                }
                Instruction::Continue { target } => {
                    if *fuel <= 1 {
                        *fuel = 0;
                        break (Pause::Yield, target);
                    }
                    (at, *fuel) = (target, *fuel - 1);
                    continue;
                }
                Instruction::Operation(site) => break (Pause::Operation(site), at + 1),
                Instruction::Request { index } => break (Pause::Request { index }, at + 1),
                Instruction::Fork { site } => break (Pause::Fork { site }, at + 1),
                Instruction::Pool { site } => break (Pause::Pool { site }, at),

                Instruction::Rare { index } => {
                    or_fail!(perform(index, slots, code))
                }
                Instruction::Call { routine, first, waiting_let } => {
                    let frames = self.frames.get_or_insert_default();
                    push_frame(frames, code, at + 1, self.base, waiting_let);
                    self.base += first;
                    let entry = enter(&mut self.slots, self.base, code, routine);
                    slots = &mut self.slots[self.base as usize..];
                    *fuel = fuel.saturating_sub(1);
                    if waiting_let || *fuel == 0 {
                        break (
                            if waiting_let { Pause::WaitingLet(true) } else { Pause::Yield },
                            entry,
                        );
                    }
                    at = entry;
                    continue;
                }
                Instruction::Return { value } => {
                    let result = read!(value);
                    slots[0].set(result);
                    let Some(frame) = self.frames.as_mut().and_then(|frames| frames.pop()) else {
                        break (Pause::Finished, at);
                    };
                    self.base = frame.base;
                    slots = &mut self.slots[self.base as usize..];
                    if frame.waiting_let {
                        break (Pause::WaitingLet(false), frame.resume);
                    }
                    at = frame.resume;
                    continue;
                }
            }
            at += 1;
        };
        (self.next, self.at) = (next, at);
        pause
    }
}

#[inline(always)]
fn outlook_from(at: Address, code: &Code, caller: Option<&Frame>) -> Outlook {
    let own = code.outlooks[at as usize];
    caller.map_or(own, |frame| own.or(frame.outlook))
}

#[inline(never)]
fn push_frame(frames: &mut Vec<Frame>, code: &Code, resume: Address, base: u32, waiting_let: bool) {
    let outlook = outlook_from(resume, code, frames.last());
    frames.push(Frame { resume, base, waiting_let, outlook });
}

#[inline(never)]
fn find_arm(code: &Code, table: u32, label: Symbol) -> Result<Address, Fault> {
    let table = &code.tables[table as usize];
    table
        .binary_search_by_key(&label, |arm| arm.0)
        .map(|index| table[index].1)
        .or(Err(Fault::WrongType))
}

/// Makes room for a routine's frame at `base`, and gives its first instruction. It looks the
/// routine up itself, or the loop above would load the table on every turn.
#[inline(never)]
fn enter(slots: &mut Vec<Item>, base: u32, code: &Code, routine: u32) -> Address {
    let routine = &code.routines[routine as usize];
    slots.resize_with(slots.len().max((base + routine.frame) as usize), Item::default);
    routine.entry
}

#[inline(never)]
fn fits(item: &Item, code: &Code, pattern: u32) -> bool {
    item.matches(code.program.checked(), &code.patterns[pattern as usize])
}

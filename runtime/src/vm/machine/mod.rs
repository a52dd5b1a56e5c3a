//! The one machine. It has no executor in it: it runs until it needs something, and says what.

mod unwind;

use cornering_calculus::ir::{Binary, Symbol};
use cornering_calculus::{Fault, Side};

use super::code::{
    Address, Code, ForkBranch, Instruction, Operand, OperationSite, PoolSite, Routine, Slot,
};
use super::item::Item;
use super::lane::Wait;
use super::outlook::Outlook;
use super::rare::perform;
use super::reach::{Observer, Reach};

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
        slots.extend((slots.len()..routine.frame as usize).map(|_| Item::Vacant));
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
        mut reach: impl Reach,
        observer: &mut O,
        fuel: &mut u32,
    ) -> Pause {
        let instructions = &code.instructions[..];
        let mut slots = &mut self.slots[self.base as usize..];
        let mut at = self.next as usize;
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
                observer.message($side, true, &item, at as Address);
                if !reach.lane($side).is_some_and(|lane| lane.put($side, item)) || O::WATCHES {
                    break (Pause::Link($side, Wait::Room), at + 1);
                }
            }};
        }
        macro_rules! get {
            ($side:expr) => {{
                let Some(item) = reach.lane($side).and_then(|lane| lane.get($side)) else {
                    break (Pause::Link($side, Wait::Message), at);
                };
                observer.message($side, false, &item, at as Address);
                item
            }};
        }
        // A label mostly has a value behind it. If the two fit, they go in one step.
        macro_rules! put_both_if_room {
            ($side:expr, $label:expr, $item:expr, $instructions:expr) => {
                if !O::WATCHES
                    && let Some(lane) = reach.lane($side)
                    && lane.try_put_two($side, || {
                        let (label, item) = (Item::label($label), $item);
                        observer.message($side, true, &label, at as Address);
                        observer.message($side, true, &item, (at + $instructions - 1) as Address);
                        [label, item]
                    })
                {
                    at += $instructions;
                    continue;
                }
            };
        }
        let (pause, next) = loop {
            match instructions[at] {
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
                Instruction::PutThenContinue { side, from, target } => {
                    put!(side, slots[from as usize].take());
                    if *fuel > 1 {
                        (at, *fuel) = (target as usize, *fuel - 1);
                        continue;
                    }
                }
                Instruction::Pick { side, label } => put!(side, Item::label(label)),
                Instruction::PickThenPut { side, label, value } => {
                    if let Operand::Take(slot) = value {
                        put_both_if_room!(side, label, slots[slot as usize].take(), 2);
                    } else if let Operand::Copy(slot) = value
                        && let Item::Int(number) = slots[slot as usize]
                    {
                        put_both_if_room!(side, label, Item::Int(number), 2);
                    }
                    put!(side, Item::label(label));
                    at += 1;
                    put!(side, read!(value));
                }
                Instruction::PutSum { side, from, number } => {
                    let sum = or_fail!(Binary::Add.arithmetic(int!(from), number.into()));
                    at += 1;
                    put!(side, Item::Int(sum));
                }
                Instruction::PickThenPutSum { side, label, from, number } => {
                    // If this overflows, the label must still go first.
                    if let Item::Int(start) = slots[from as usize]
                        && let Some(sum) = start.checked_add(number.into())
                    {
                        put_both_if_room!(side, label, Item::Int(sum), 3);
                    }
                    put!(side, Item::label(label));
                }
                Instruction::SumThenSend { side, to, label, from, number } => {
                    let sum = or_fail!(Binary::Add.arithmetic(int!(from), number.into()));
                    slots[to as usize].set(Item::Int(sum));
                    put_both_if_room!(side, label, Item::Int(sum), 3);
                }
                Instruction::Get { side, to } => {
                    slots[to as usize].set(get!(side));
                }
                Instruction::Case { side, gets_to, label, arm, table } => {
                    if !O::WATCHES
                        && let Some(to) = gets_to
                        && let Some(lane) = reach.lane(side)
                        && let Some(item) =
                            lane.get_two(side, |first| first.as_label() == Some(label))
                    {
                        slots[to as usize].set(item);
                        at = arm as usize + 1;
                        continue;
                    }
                    let heard = or_fail!(get!(side).into_label().ok_or(Fault::WrongType));
                    let arm =
                        if heard == label { arm } else { or_fail!(find_arm(code, table, heard)) };
                    at = arm as usize;
                    continue;
                }
                Instruction::Jump { target } => {
                    at = target as usize;
                    continue;
                }
                Instruction::JumpUnlessNumber { comparison, left, number, target } => {
                    if !comparison.holds(int!(left), number.into()) {
                        at = target as usize;
                        continue;
                    }
                }
                Instruction::JumpUnless { comparison, left, right, target } => {
                    if !comparison.holds(int!(left), int!(right)) {
                        at = target as usize;
                        continue;
                    }
                }
                Instruction::JumpIf { truth, condition, target } => {
                    if or_fail!(read!(condition).as_bool().ok_or(Fault::WrongType)) == truth {
                        at = target as usize;
                        continue;
                    }
                }
                Instruction::JumpUnlessFits { slot, pattern, target } => {
                    if !fits(&slots[slot as usize], code, pattern) {
                        at = target as usize;
                        continue;
                    }
                }
                Instruction::Continue { target } => {
                    if *fuel <= 1 {
                        *fuel = 0;
                        break (Pause::Yield, target as usize);
                    }
                    (at, *fuel) = (target as usize, *fuel - 1);
                    continue;
                }
                Instruction::Operation(site) => {
                    if let Some(pause) = reach.call(site, slots, at as Address, fuel) {
                        break (pause, at + 1);
                    }
                }
                Instruction::Request { index } => break (Pause::Request { index }, at + 1),
                Instruction::Fork { site } => break (Pause::Fork { site }, at + 1),
                Instruction::Pool { site } => break (Pause::Pool { site }, at),

                Instruction::Rare { index } => {
                    or_fail!(perform(index, slots, code))
                }
                Instruction::Call { routine, first, waiting_let } => {
                    let frames = self.frames.get_or_insert_default();
                    push_frame(frames, code, at as Address + 1, self.base, waiting_let);
                    self.base += first;
                    let entry = enter(&mut self.slots, self.base, code, routine) as usize;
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
                        break (Pause::WaitingLet(false), frame.resume as usize);
                    }
                    at = frame.resume as usize;
                    continue;
                }
            }
            at += 1;
        };
        (self.next, self.at) = (next as Address, at as Address);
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

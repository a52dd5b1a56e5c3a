//! The one machine. It has no executor in it: it runs until it needs something, and says what.

use cornering_calculus::ir::Binary;
use cornering_calculus::{Fault, Side, Value};

use crate::code::{Address, Code, Instruction, Operand, Routine, Slot};
use crate::item::Item;

/// A process's two endpoints, as its machine sees them. `at` is the instruction that acts.
pub(crate) trait Ports {
    /// Always takes the item, and says whether the link has room for the process to go on.
    fn put(&mut self, side: Side, item: Item, at: Address) -> bool;
    fn get(&mut self, side: Side, at: Address) -> Option<Item>;
    /// Delivers whatever has been put and is still held back for batching.
    fn flush(&mut self);
}

/// What a process waits for on a link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Wait {
    Message,
    Room,
}

/// Why the machine stopped. The instruction at [`Machine::at`] says the rest.
#[derive(Debug)]
pub(crate) enum Pause {
    Link(Side, Wait),
    Operation {
        index: u32,
        first: Slot,
    },
    HostProcess,
    Fork {
        site: u32,
    },
    /// A let now waits for a call, or has stopped waiting.
    WaitingLet(bool),
    /// Its fuel is used up, and others should have a turn.
    Breather,
    Finished(Item),
    Failed(Fault),
}

#[derive(Debug)]
struct Frame {
    resume: Address,
    base: u32,
    waiting_let: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Machine {
    next: Address,
    /// The instruction that caused the last pause.
    pub(crate) at: Address,
    base: u32,
    slots: Vec<Item>,
    frames: Vec<Frame>,
}

#[inline(always)]
fn read(slots: &mut [Item], code: &Code, operand: Operand) -> Item {
    match operand {
        Operand::Take(slot) => slots[slot as usize].take(),
        Operand::Copy(slot) => slots[slot as usize].copy(),
        Operand::Int(number) => Item::Int(number.into()),
        Operand::Constant(index) => code.constants[index as usize].clone().into(),
    }
}

#[inline(always)]
fn read_int(slots: &[Item], operand: Operand) -> Option<i64> {
    match operand {
        Operand::Take(slot) | Operand::Copy(slot) => match slots[slot as usize] {
            Item::Int(number) => Some(number),
            _ => None,
        },
        Operand::Int(number) => Some(number.into()),
        Operand::Constant(_) => None,
    }
}

fn read_value(slots: &mut [Item], code: &Code, operand: Operand) -> Result<Value, Fault> {
    read(slots, code, operand).into_value().ok_or(Fault::WrongType)
}

#[inline(always)]
fn binary(
    slots: &mut [Item],
    code: &Code,
    operator: Binary,
    left: Operand,
    right: Operand,
) -> Result<Item, Fault> {
    #[inline(never)]
    fn general(
        slots: &mut [Item],
        code: &Code,
        operator: Binary,
        operands: [Operand; 2],
    ) -> Result<Item, Fault> {
        let [left, right] = operands.map(|operand| read_value(slots, code, operand));
        operator.apply(left?, &right?).map(Item::from)
    }
    match (read_int(slots, left), read_int(slots, right)) {
        (Some(a), Some(b)) => operator.apply_to_ints(a, b).map(Item::from),
        _ => general(slots, code, operator, [left, right]),
    }
}

impl Machine {
    pub(crate) fn new(routine: &Routine, arguments: impl IntoIterator<Item = Item>) -> Machine {
        let mut slots = Vec::with_capacity(routine.frame as usize);
        slots.extend(arguments);
        slots.resize_with(routine.frame as usize, Item::default);
        Machine { next: routine.entry, at: routine.entry, base: 0, slots, frames: vec![] }
    }

    /// The current frame, from the slot `first`.
    pub(crate) fn slots(&mut self, first: Slot) -> &mut [Item] {
        &mut self.slots[(self.base + first) as usize..]
    }

    pub(crate) fn read(&mut self, code: &Code, operand: Operand) -> Item {
        read(self.slots(0), code, operand)
    }

    /// Runs until the process needs something. Each call burns one unit of `fuel`; without calls
    /// there are no loops.
    #[inline]
    pub(crate) fn run(&mut self, code: &Code, ports: &mut impl Ports, fuel: &mut u32) -> Pause {
        let mut slots = &mut self.slots[self.base as usize..];
        let (mut next, mut at) = (self.next, self.at);
        macro_rules! or_fail {
            ($result:expr) => {
                match $result {
                    Ok(value) => value,
                    Err(fault) => break Pause::Failed(fault),
                }
            };
        }
        let pause = loop {
            let Some(&instruction) = code.instructions.get(next as usize) else {
                break Pause::Failed(Fault::WrongType);
            };
            (at, next) = (next, next + 1);
            match instruction {
                Instruction::Set { to, from } => slots[to as usize] = read(slots, code, from),
                Instruction::Unary { operator, to, operand } => {
                    let operand = or_fail!(read_value(slots, code, operand));
                    slots[to as usize] = or_fail!(operator.apply(&operand)).into();
                }
                Instruction::Binary { operator, to, left, right } => {
                    slots[to as usize] = or_fail!(binary(slots, code, operator, left, right));
                }
                Instruction::Tuple { to, first, count } => {
                    let parts =
                        slots[first as usize..][..count as usize].iter_mut().map(Item::take);
                    slots[to as usize] = Item::tuple(parts.collect());
                }
                Instruction::Split { tuple, first } => {
                    let parts = read(slots, code, tuple).into_parts();
                    slots[first as usize..]
                        .iter_mut()
                        .zip(parts)
                        .for_each(|(slot, part)| *slot = part);
                }
                Instruction::Operation { index, first } => break Pause::Operation { index, first },
                Instruction::HostProcess { .. } => break Pause::HostProcess,

                Instruction::Put { side, value } => {
                    if !ports.put(side, read(slots, code, value), at) {
                        break Pause::Link(side, Wait::Room);
                    }
                }
                Instruction::Pick { side, label } => {
                    if !ports.put(side, Item::Label(label), at) {
                        break Pause::Link(side, Wait::Room);
                    }
                }
                Instruction::Get { side, to } => {
                    let Some(item) = ports.get(side, at) else {
                        next = at;
                        break Pause::Link(side, Wait::Message);
                    };
                    slots[to as usize] = item;
                }
                Instruction::Case { side, table } => {
                    let Some(Item::Label(label)) = ports.get(side, at) else {
                        next = at;
                        break Pause::Link(side, Wait::Message);
                    };
                    let table = &code.tables[table as usize];
                    let arm = table.binary_search_by_key(&label, |arm| arm.0);
                    next = table[or_fail!(arm.or(Err(Fault::WrongType)))].1;
                }
                Instruction::Fork { site } => break Pause::Fork { site },

                Instruction::Jump { target } => next = target,
                Instruction::JumpIf { truth, condition, target } => {
                    if matches!(read(slots, code, condition), Item::Bool(found) if found == truth) {
                        next = target;
                    }
                }
                Instruction::JumpUnless { comparison, left, right, target } => {
                    if let Item::Bool(false) =
                        or_fail!(binary(slots, code, comparison, left, right))
                    {
                        next = target;
                    }
                }
                Instruction::Continue { target } => {
                    (next, *fuel) = (target, fuel.saturating_sub(1));
                    if *fuel == 0 {
                        break Pause::Breather;
                    }
                }
                Instruction::Call { routine, first, waiting_let } => {
                    let routine = &code.routines[routine as usize];
                    self.frames.push(Frame { resume: next, base: self.base, waiting_let });
                    self.base += first;
                    let needed = self.slots.len().max((self.base + routine.frame) as usize);
                    self.slots.resize_with(needed, Item::default);
                    slots = &mut self.slots[self.base as usize..];
                    (next, *fuel) = (routine.entry, fuel.saturating_sub(1));
                    if waiting_let {
                        break Pause::WaitingLet(true);
                    } else if *fuel == 0 {
                        break Pause::Breather;
                    }
                }
                Instruction::Return { value } => {
                    let result = read(slots, code, value);
                    let Some(frame) = self.frames.pop() else { break Pause::Finished(result) };
                    slots[0] = result;
                    (next, self.base) = (frame.resume, frame.base);
                    slots = &mut self.slots[self.base as usize..];
                    if frame.waiting_let {
                        break Pause::WaitingLet(false);
                    }
                }
            }
        };
        (self.next, self.at) = (next, at);
        pause
    }
}

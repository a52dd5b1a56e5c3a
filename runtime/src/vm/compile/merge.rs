//! Having one instruction also do the work of those that usually follow it.
//!
//! The followers stay where they are. So a jump may land on one, and the machine may go on from
//! one if a link is full.

use crate::vm::code::{Instruction, Operand};

pub(super) fn merge_neighbours(instructions: &mut [Instruction]) {
    for at in 0..instructions.len() {
        if let Some(merged) = merged(&instructions[at..]) {
            instructions[at] = merged;
        }
    }
}

fn merged(row: &[Instruction]) -> Option<Instruction> {
    use Instruction::*;
    Some(match *row {
        [Pick { side, label }, Put { side: then, value }, ..] if side == then => {
            PickThenPut { side, label, value }
        }
        [Pick { side, label }, PutSum { side: then, from, number }, ..] if side == then => {
            PickThenPutSum { side, label, from, number }
        }
        [AddNumber { to, from, number }, Pick { side, label }, Put { side: then, value }, ..]
            if side == then && [Operand::Take(to), Operand::Copy(to)].contains(&value) =>
        {
            SumThenSend { side, to: to.try_into().ok()?, label, from, number }
        }
        [Put { side, value: Operand::Take(from) }, Continue { target }, ..] => {
            PutThenContinue { side, from, target }
        }
        _ => return None,
    })
}

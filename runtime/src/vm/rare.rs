//! The instructions whose own work dwarfs the cost of a call.

use std::sync::Arc;

use cornering_calculus::ir::{Binary, Builtin, TypeId, Unary, Update};
use cornering_calculus::{Fault, Value};
use smallvec::SmallVec;

use super::bundle::Wrapping;
use super::code::{Code, Operand, Slot};
use super::item::{Item, Owned};
use super::machine::read;

/// `count` slots, from `first`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub(crate) first: Slot,
    pub(crate) count: u32,
}

#[derive(Clone, Debug)]
pub(crate) enum Rare {
    Unary {
        operator: Unary,
        to: Slot,
        operand: Operand,
    },
    Binary {
        operator: Binary,
        to: Slot,
        left: Operand,
        right: Operand,
    },
    Builtin {
        builtin: Builtin,
        to: Slot,
        arguments: Row,
        result: TypeId,
    },
    /// Makes a tuple, a list, a struct or a variant.
    Build {
        wrapping: Wrapping,
        to: Slot,
        parts: Row,
    },
    Update {
        update: Arc<Update>,
        to: Slot,
        operands: Row,
    },
    /// Reads a field of a struct that is data.
    Field {
        to: Slot,
        whole: Operand,
        index: u32,
    },
    /// The last use of a field, however deep, of a variable whose other fields are still wanted.
    TakeField {
        to: Slot,
        whole: Slot,
        path: Box<[u32]>,
    },
    /// Takes a tuple, a struct or a variant apart.
    Split {
        whole: Slot,
        parts: Row,
    },
    /// Takes the first items off a list, and leaves the rest where the list was.
    Behead {
        list: Slot,
        items: Row,
    },
}

impl Row {
    fn of(self, slots: &mut [Item]) -> &mut [Item] {
        &mut slots[self.first as usize..][..self.count as usize]
    }

    fn take(self, slots: &mut [Item]) -> Vec<Item> {
        self.of(slots).iter_mut().map(Item::take).collect()
    }
}

fn value(item: Item) -> Result<Value, Fault> {
    item.into_value().ok_or(Fault::WrongType)
}

/// Kept out of line, so that the machine's loop fits in registers.
#[inline(never)]
pub(super) fn perform(index: u32, slots: &mut [Item], code: &Code) -> Result<(), Fault> {
    let mut item = |operand| read(slots, code, operand).ok_or(Fault::WrongType);
    let (to, item) = match code.rare[index as usize] {
        Rare::Unary { operator, to, operand } => {
            (to, operator.apply(&value(item(operand)?)?)?.into())
        }
        Rare::Binary { operator, to, left, right } => match (item(left)?, item(right)?) {
            (left, right)
                if operator == Binary::JoinLists && !(left.is_value() && right.is_value()) =>
            {
                (to, left.joined(right)?)
            }
            (left, right) => (to, operator.apply(value(left)?, value(right)?)?.into()),
        },
        Rare::Builtin { builtin, to, arguments, result } => {
            (to, apply(builtin, arguments.of(slots), code, result)?)
        }
        Rare::Build { ref wrapping, to, parts } => {
            (to, Item::of_parts(wrapping.clone(), parts.take(slots)))
        }
        Rare::Update { update: ref fields, to, operands } => {
            (to, update(fields, operands.take(slots), code).ok_or(Fault::WrongType)?)
        }
        Rare::Field { to, whole: Operand::Copy(slot), index } => {
            let part = held(&mut slots[slot as usize])?.children().get(index as usize);
            (to, part.ok_or(Fault::WrongType)?.clone().into())
        }
        Rare::Field { to, whole, index } => (to, take_field(&mut item(whole)?, &[index])?),
        Rare::TakeField { to, whole, ref path } => {
            (to, take_field(&mut slots[whole as usize], path)?)
        }
        Rare::Split { whole, parts: row } => {
            let parts = slots[whole as usize].take().into_parts();
            let parts =
                parts.filter(|it| it.len() == row.count as usize).ok_or(Fault::WrongType)?;
            row.of(slots).iter_mut().zip(parts).for_each(|(slot, part)| *slot = part);
            return Ok(());
        }
        Rare::Behead { list, items } => {
            for to in items.first..items.first + items.count {
                slots[to as usize] = slots[list as usize].pop_front().ok_or(Fault::WrongType)?;
            }
            return Ok(());
        }
    };
    slots[to as usize] = item;
    Ok(())
}

fn apply(
    builtin: Builtin,
    arguments: &mut [Item],
    code: &Code,
    result: TypeId,
) -> Result<Item, Fault> {
    let has_rust_value = !arguments.iter().all(Item::is_value);
    match (builtin, arguments) {
        (Builtin::Push, [list, item]) if has_rust_value => {
            list.take().joined(Item::of_parts(Wrapping::List, vec![item.take()]))
        }
        (Builtin::Reverse, [list]) if has_rust_value => {
            let mut items = list.take().into_parts().ok_or(Fault::WrongType)?;
            items.reverse();
            Ok(Item::of_parts(Wrapping::List, items))
        }
        (_, arguments) => {
            let values = arguments.iter_mut().map(|argument| value(argument.take()));
            let mut values: SmallVec<[Value; 3]> = values.collect::<Result<_, _>>()?;
            Ok(builtin.apply(&mut values, &code.program.checked().types, result)?.into())
        }
    }
}

/// The struct that an item holds.
fn held(item: &mut Item) -> Result<&mut Value, Fault> {
    let Item::Owned(owned) = item else { return Err(Fault::WrongType) };
    if let Owned::Value(whole) = &mut **owned { Ok(whole) } else { Err(Fault::WrongType) }
}

fn take_field(whole: &mut Item, path: &[u32]) -> Result<Item, Fault> {
    Ok(held(whole)?.take_part(path).ok_or(Fault::WrongType)?.into())
}

fn update(Update { ty, fields }: &Update, mut operands: Vec<Item>, code: &Code) -> Option<Item> {
    let case = code.program.checked().types.cases(*ty).first()?;
    let mut parts = match operands.len() > fields.len() {
        true => operands.pop()?.into_parts()?,
        false => case.parts.iter().map(|_| Item::Vacant).collect(),
    };
    for (&field, item) in fields.iter().zip(operands) {
        *parts.get_mut(field as usize)? = item;
    }
    Some(Item::of_parts(Wrapping::Built(case.constructor.clone()), parts))
}

//! Building and taking apart tuples, lists, structs and variants, with Rust values in them or not.

use std::collections::VecDeque;
use std::sync::Arc;

use cornering_calculus::ir::{Checked, Constructor, Pattern, Shape, TypeId, deep};
use cornering_calculus::{Fault, Value, limits};

use super::item::{Item, Owned};

/// The parts of something that no [`Value`] can be, since a Rust value or a receipt is among them.
#[derive(Debug)]
pub struct Bundle {
    pub(crate) wrapping: Wrapping,
    pub(crate) parts: VecDeque<Item>,
}

/// What some parts are the parts of.
#[derive(Clone, Debug)]
pub enum Wrapping {
    Tuple,
    List,
    Built(Arc<Constructor>),
}

impl Wrapping {
    /// `None` if the value has no parts, and could have none.
    pub(crate) fn of(value: &Value) -> Option<Wrapping> {
        match value {
            Value::Tuple(_) => Some(Wrapping::Tuple),
            Value::List(_) => Some(Wrapping::List),
            _ => value.constructor().cloned().map(Wrapping::Built),
        }
    }

    pub(crate) fn constructor(&self) -> Option<&Constructor> {
        if let Wrapping::Built(constructor) = self { Some(constructor) } else { None }
    }

    /// The type of one part, if this can be round a value of type `ty`.
    pub(super) fn part_type(&self, program: &Checked, ty: TypeId, index: usize) -> Option<TypeId> {
        match (self, program.types.shape(ty)) {
            (Wrapping::Tuple, Shape::Tuple(types)) => types.get(index).copied(),
            (Wrapping::List, Shape::List(item)) => Some(item),
            (Wrapping::Built(constructor), Shape::Declared(declared)) => {
                declared.find(&constructor.name)?.1.parts.get(index).copied()
            }
            _ => None,
        }
    }

    pub(super) fn round(&self, parts: Vec<Value>) -> Value {
        match self {
            Wrapping::Tuple => Value::tuple(parts),
            Wrapping::List => Value::List(parts.into()),
            Wrapping::Built(constructor) => Value::build(constructor, parts),
        }
    }
}

impl Bundle {
    /// Takes out a Rust value or a [`Value`] from any depth, first to last, until none is left.
    pub(crate) fn next_leaf(&mut self) -> Option<Item> {
        loop {
            let mut part = self.parts.pop_front()?;
            let Item::Owned(owned) = &mut part else { continue };
            let Owned::Bundle(inner) = &mut **owned else { return Some(part) };
            inner.parts.drain(..).rev().for_each(|part| self.parts.push_front(part));
        }
    }
}

impl From<Bundle> for Item {
    fn from(bundle: Bundle) -> Item {
        match bundle.parts.is_empty() {
            true => bundle.wrapping.round(vec![]).into(),
            false => Item::Owned(Box::new(Owned::Bundle(bundle))),
        }
    }
}

impl Item {
    pub(crate) fn of_parts(wrapping: Wrapping, parts: Vec<Item>) -> Item {
        if !parts.iter().all(Item::is_value) {
            return Bundle { wrapping, parts: parts.into() }.into();
        }
        let mut values = Vec::with_capacity(parts.len());
        values.extend(parts.into_iter().filter_map(Item::into_value));
        wrapping.round(values).into()
    }

    /// Its parts, if it is a tuple, a list, a struct or a variant.
    pub(crate) fn into_parts(self) -> Option<Vec<Item>> {
        match self {
            Item::Unit => Some(vec![]),
            Item::Owned(owned) => match *owned {
                Owned::Value(Value::Text(_) | Value::Resource(_)) => None,
                Owned::Host(_) | Owned::Receipt(_) => None,
                Owned::Value(Value::List(items)) => {
                    Some(items.into_vec().into_iter().map(Item::from).collect())
                }
                Owned::Value(mut whole) => Some(match whole.own_children() {
                    Some(parts) => parts.iter_mut().map(|it| std::mem::take(it).into()).collect(),
                    None => whole.children().iter().cloned().map(Item::from).collect(),
                }),
                Owned::Bundle(mut bundle) => Some(std::mem::take(&mut bundle.parts).into()),
            },
            _ => None,
        }
    }

    pub(crate) fn wrapping(&self) -> Option<Wrapping> {
        match self.owned()? {
            Owned::Value(value) => Wrapping::of(value),
            Owned::Bundle(bundle) => Some(bundle.wrapping.clone()),
            Owned::Host(_) | Owned::Receipt(_) => None,
        }
    }

    /// What made it, if it is a struct or a variant.
    pub(crate) fn constructor(&self) -> Option<&Arc<Constructor>> {
        match self.owned()? {
            Owned::Value(value) => value.constructor(),
            Owned::Bundle(Bundle { wrapping: Wrapping::Built(constructor), .. }) => {
                Some(constructor)
            }
            _ => None,
        }
    }

    /// Takes the first item off a list.
    pub(crate) fn pop_front(&mut self) -> Option<Item> {
        let Item::Owned(owned) = self else { return None };
        match &mut **owned {
            Owned::Value(Value::List(items)) => items.pop_front().map(Item::from),
            Owned::Bundle(Bundle { parts, .. }) => {
                let first = parts.pop_front();
                if parts.is_empty() {
                    *self = Value::list([]).into();
                }
                first
            }
            _ => None,
        }
    }

    /// Joins two lists, of which one holds a Rust value, at the cost of the shorter.
    pub(crate) fn joined(self, back: Item) -> Result<Item, Fault> {
        let (mut front, mut back) = (self.into_queue()?, back.into_queue()?);
        if front.len() + back.len() > limits::LIST_ITEMS {
            return Err(Fault::ListTooLong);
        } else if front.len() < back.len() {
            front.drain(..).rev().for_each(|item| back.push_front(item));
            front = back;
        } else {
            front.append(&mut back);
        }
        Ok(Bundle { wrapping: Wrapping::List, parts: front }.into())
    }

    fn into_queue(mut self) -> Result<VecDeque<Item>, Fault> {
        if let Item::Owned(owned) = &mut self
            && let Owned::Bundle(bundle) = &mut **owned
        {
            return Ok(std::mem::take(&mut bundle.parts));
        }
        self.into_parts().map(VecDeque::from).ok_or(Fault::WrongType)
    }

    /// Whether a `match` would take the arm with this pattern.
    pub(crate) fn matches(&self, program: &Checked, pattern: &Pattern) -> bool {
        match self.owned() {
            Some(Owned::Value(value)) => value_matches(program, value, pattern),
            Some(Owned::Bundle(Bundle { parts, .. })) => {
                head_matches(program, self.constructor(), parts.len(), pattern)
                    && (first_parts(pattern).iter().zip(parts))
                        .all(|(pattern, part)| deep(|| part.matches(program, pattern)))
            }
            Some(Owned::Host(_) | Owned::Receipt(_)) => matches!(pattern, Pattern::Bind(_)),
            None => self.to_value().is_some_and(|value| value_matches(program, &value, pattern)),
        }
    }

    /// As a value that can be printed, in which each Rust value is its sort: `<Bread>`.
    pub(crate) fn sketch(&self, program: &Checked, ty: TypeId) -> Value {
        // Each bundle on the way to `next`, with its type and the sketches of its earlier parts.
        let mut open: Vec<(&Bundle, TypeId, Vec<Value>)> = vec![];
        let mut next = (self, ty);
        loop {
            let (item, ty) = next;
            if let Some(Owned::Receipt(receipt)) = item.owned() {
                next = (receipt.item(), ty);
                continue;
            }
            if let Some(Owned::Bundle(bundle)) = item.owned()
                && let Some(first) =
                    bundle.parts.front().zip(bundle.wrapping.part_type(program, ty, 0))
            {
                open.push((bundle, ty, Vec::with_capacity(bundle.parts.len())));
                next = first;
                continue;
            }
            let by_type = || Value::named(&format!("<{}>", program.show_type(ty)));
            let mut sketch = item.to_value().unwrap_or_else(by_type);
            next = loop {
                let Some((bundle, ty, mut done)) = open.pop() else { return sketch };
                done.push(sketch);
                match bundle.parts.get(done.len()).zip(bundle.wrapping.part_type(
                    program,
                    ty,
                    done.len(),
                )) {
                    Some(part) => {
                        open.push((bundle, ty, done));
                        break part;
                    }
                    None => sketch = bundle.wrapping.round(done),
                }
            };
        }
    }
}

fn value_matches(program: &Checked, value: &Value, pattern: &Pattern) -> bool {
    if let Pattern::Literal(literal) = pattern {
        return value == literal;
    }
    let parts = value.children();
    head_matches(program, value.constructor(), parts.len(), pattern)
        && first_parts(pattern).iter().zip(parts).all(|(pattern, part)| {
            matches!(pattern, Pattern::Bind(_)) || deep(|| value_matches(program, part, pattern))
        })
}

fn head_matches(
    program: &Checked,
    constructor: Option<&Arc<Constructor>>,
    parts: usize,
    pattern: &Pattern,
) -> bool {
    match pattern {
        Pattern::Bind(_) | Pattern::Tuple(_) => true,
        Pattern::Build(case, _) => {
            let wanted = &program.case(*case).constructor;
            constructor.is_some_and(|it| Arc::ptr_eq(it, wanted) || it.name == wanted.name)
        }
        Pattern::List(first, rest) => {
            parts == first.len() || (parts > first.len() && rest.is_some())
        }
        Pattern::Literal(_) => false,
    }
}

/// The patterns for a value's parts, which leave out the rest of a list.
fn first_parts(pattern: &Pattern) -> &[Pattern] {
    match pattern {
        Pattern::Tuple(parts) | Pattern::Build(_, parts) | Pattern::List(parts, _) => parts,
        Pattern::Bind(_) | Pattern::Literal(_) => &[],
    }
}

impl Drop for Bundle {
    fn drop(&mut self) {
        while self.next_leaf().is_some() {}
    }
}

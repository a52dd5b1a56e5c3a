//! Lists. One that nothing else holds is changed in place, at either end.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::{Value, dismantle};

/// The items of a list, which dereference to a slice.
#[derive(Clone)]
pub struct List(Arc<Storage>);

enum Storage {
    Own(Buffer),
    /// All but the first so many items of a list that is `Own`, and was still in use.
    Rest(List, usize),
}

/// The places before `start` are room to add at the front.
#[derive(Default)]
struct Buffer {
    places: Vec<Value>,
    start: usize,
}

impl List {
    /// Its items, moved out if nothing else holds them.
    pub fn into_vec(mut self) -> Vec<Value> {
        let Buffer { places, start } = &mut *self.buffer();
        places.drain(..std::mem::take(start));
        std::mem::take(places)
    }

    #[doc(hidden)]
    pub fn push(&mut self, item: Value) {
        self.buffer().places.push(item);
    }

    /// Costs as much as the shorter list, if nothing else holds the longer.
    #[doc(hidden)]
    pub fn joined(mut self, mut back: List) -> List {
        if self.len() >= back.len() || (self.is_own() && !back.is_own()) {
            if !back.is_empty() {
                self.buffer().places.extend(back.into_vec());
            }
            return self;
        }
        if !self.is_empty() {
            back.buffer().prepend(self.into_vec());
        }
        back
    }

    /// Takes off the first item, in constant time whoever else holds the list.
    #[doc(hidden)]
    pub fn pop_front(&mut self) -> Option<Value> {
        if self.is_own() {
            return self.buffer().pop_front();
        }
        let first = self.first()?.clone();
        *self = match &*self.0 {
            _ if self.len() == 1 => Vec::new().into(),
            Storage::Own(_) => List(Arc::new(Storage::Rest(self.clone(), 1))),
            Storage::Rest(whole, taken) => List(Arc::new(Storage::Rest(whole.clone(), taken + 1))),
        };
        Some(first)
    }

    /// Whether it can be changed without being copied.
    pub(crate) fn is_own(&self) -> bool {
        Arc::strong_count(&self.0) == 1
            && match &*self.0 {
                Storage::Own(_) => true,
                Storage::Rest(whole, _) => whole.is_own(),
            }
    }

    /// Every value that it keeps alive, if nothing else holds them.
    pub(super) fn own_places(&mut self) -> Option<&mut [Value]> {
        match Arc::get_mut(&mut self.0)? {
            Storage::Own(buffer) => Some(&mut buffer.places),
            Storage::Rest(whole, _) => whole.own_places(),
        }
    }

    fn buffer(&mut self) -> &mut Buffer {
        if !self.is_own() {
            *self = self.to_vec().into();
        }
        Arc::make_mut(&mut self.0).buffer()
    }
}

impl Storage {
    fn items(&self) -> &[Value] {
        match self {
            Storage::Own(Buffer { places, start }) => &places[*start..],
            Storage::Rest(whole, taken) => &whole[*taken..],
        }
    }

    fn buffer(&mut self) -> &mut Buffer {
        match self {
            Storage::Own(buffer) => buffer,
            Storage::Rest(whole, taken) => {
                let mut buffer = std::mem::take(whole.buffer());
                (0..*taken).for_each(|_| drop(buffer.pop_front()));
                *self = Storage::Own(buffer);
                self.buffer()
            }
        }
    }
}

impl Clone for Storage {
    fn clone(&self) -> Storage {
        Storage::Own(Buffer { places: self.items().to_vec(), start: 0 })
    }
}

impl Buffer {
    fn pop_front(&mut self) -> Option<Value> {
        let first = std::mem::take(self.places.get_mut(self.start)?);
        self.start += 1;
        // A list that serves as a queue must not keep every place that it has been through.
        if self.start > 32 + 3 * (self.places.len() - self.start) {
            self.places.drain(..std::mem::take(&mut self.start));
        }
        Some(first)
    }

    fn prepend(&mut self, front: Vec<Value>) {
        if self.start < front.len() {
            let room = front.len() + self.places.len() - self.start;
            self.places.splice(..self.start, std::iter::repeat_n(Value::Unit, room));
            self.start = room;
        }
        self.start -= front.len();
        self.places[self.start..].iter_mut().zip(front).for_each(|(place, item)| *place = item);
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        dismantle(&mut self.places[self.start..]);
    }
}

impl From<Vec<Value>> for List {
    fn from(places: Vec<Value>) -> List {
        List(Arc::new(Storage::Own(Buffer { places, start: 0 })))
    }
}

impl Deref for List {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        self.0.items()
    }
}

impl fmt::Debug for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Value::List(self.clone()).fmt(f)
    }
}

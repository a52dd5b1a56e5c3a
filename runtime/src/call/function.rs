//! The traits that let closures and tuples of any length be passed.

use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, TypeId};

use crate::endpoint::Endpoint;
use crate::vm::{Codec, Item, RustType};

/// The arguments of a process or an operation: a tuple of up to twelve Rust values, such as `()`,
/// `(beans,)` or `(oven, till)`; or a `Vec<Value>` of any length.
pub trait Arguments: Send + Sized + 'static {
    /// `None` means any number of [`Value`]s.
    #[doc(hidden)]
    fn types() -> Option<Vec<RustType>>;
    #[doc(hidden)]
    fn count(&self) -> usize;
    #[doc(hidden)]
    fn pack(self, codec: &Codec) -> Vec<Item>;
    #[doc(hidden)]
    fn unpack(items: &mut [Item], codec: &Codec) -> Option<Self>;
    /// Fails with the position of an argument that is not of its type, and the reason.
    #[doc(hidden)]
    fn supply(
        self,
        codec: &Codec,
        program: &Checked,
        types: &[TypeId],
    ) -> Result<Vec<Item>, (usize, String)>;
}

/// A function or closure that takes the values in the tuple `A`, one argument for each.
pub trait Function<A>: Send + Sync + 'static {
    /// What it returns.
    type Output;
    #[doc(hidden)]
    fn call(&self, arguments: A) -> Self::Output;
}

/// A function or closure that takes a left and a right [`Endpoint`], and then the values in `A`.
pub trait ProcessFunction<A>: Send + Sync + 'static {
    /// What it returns.
    type Output;
    #[doc(hidden)]
    fn call(&self, left: Endpoint, right: Endpoint, arguments: A) -> Self::Output;
}

impl Arguments for Vec<Value> {
    fn types() -> Option<Vec<RustType>> {
        None
    }

    fn count(&self) -> usize {
        self.len()
    }

    fn pack(self, _: &Codec) -> Vec<Item> {
        self.into_iter().map(Item::from).collect()
    }

    fn unpack(items: &mut [Item], _: &Codec) -> Option<Self> {
        items.iter_mut().map(|item| item.take().into_value()).collect()
    }

    fn supply(
        self,
        codec: &Codec,
        program: &Checked,
        types: &[TypeId],
    ) -> Result<Vec<Item>, (usize, String)> {
        let supply = |(index, value)| {
            codec.supply(program, value, types[index]).map_err(|(_, why)| (index, why))
        };
        self.into_iter().enumerate().map(supply).collect()
    }
}

macro_rules! for_tuple {
    ($($T:ident $index:tt)*) => {
        #[allow(unused_variables)]
        impl<$($T: Send + 'static),*> Arguments for ($($T,)*) {
            fn types() -> Option<Vec<RustType>> {
                Some(vec![$(RustType::of::<$T>()),*])
            }

            fn count(&self) -> usize {
                <[usize]>::len(&[$($index),*])
            }

            fn pack(self, codec: &Codec) -> Vec<Item> {
                vec![$(codec.pack(self.$index)),*]
            }

            #[inline]
            fn unpack(items: &mut [Item], codec: &Codec) -> Option<Self> {
                Some(($(codec.take::<$T>(items.get_mut($index)?)?,)*))
            }

            fn supply(self, codec: &Codec, program: &Checked, types: &[TypeId]) -> Result<Vec<Item>, (usize, String)> {
                Ok(vec![$(codec.supply(program, self.$index, types[$index]).map_err(|(_, why)| ($index, why))?),*])
            }
        }

        #[allow(unused_variables)]
        impl<F: Fn($($T),*) -> R + Send + Sync + 'static, R, $($T),*> Function<($($T,)*)> for F {
            type Output = R;

            fn call(&self, arguments: ($($T,)*)) -> R {
                self($(arguments.$index),*)
            }
        }

        #[allow(unused_variables)]
        impl<F, R, $($T),*> ProcessFunction<($($T,)*)> for F
        where
            F: Fn(Endpoint, Endpoint, $($T),*) -> R + Send + Sync + 'static,
        {
            type Output = R;

            fn call(&self, left: Endpoint, right: Endpoint, arguments: ($($T,)*)) -> R {
                self(left, right, $(arguments.$index),*)
            }
        }
    };
}

macro_rules! for_each_length {
    ([$($done:tt)*]) => { for_tuple!($($done)*); };
    ([$($done:tt)*] $T:ident $index:tt $($rest:tt)*) => {
        for_tuple!($($done)*);
        for_each_length!([$($done)* $T $index] $($rest)*);
    };
}

for_each_length!([] T1 0 T2 1 T3 2 T4 3 T5 4 T6 5 T7 6 T8 7 T9 8 T10 9 T11 10 T12 11);

//! The traits that let closures and tuples of any length be passed.

use cornering_calculus::Value;
use cornering_calculus::ir::TypeId;

use crate::endpoint::Endpoint;
use crate::vm::{Codec, Compound, Conversions, Item, Joiner, Misfit, RustType, for_each_tuple};

/// The arguments of a process or an operation: a tuple of up to twelve Rust values, such as `()`,
/// `(beans,)` or `(oven, till)`; or a `Vec<Value>` of any length.
pub trait Arguments: Send + Sized + 'static {
    /// `None` means any number of [`Value`]s.
    #[doc(hidden)]
    fn types() -> Option<Vec<RustType>>;
    #[doc(hidden)]
    fn count(&self) -> usize;
    #[doc(hidden)]
    fn declare(conversions: &mut Conversions);
    #[doc(hidden)]
    fn unpack(items: &mut Joiner<'_, '_>) -> Result<Self, Misfit>;
    /// Adds them to `items`. Fails with the position of one that is not of its type, and the reason.
    #[doc(hidden)]
    fn supply(
        self,
        codec: &Codec,
        types: &[TypeId],
        items: &mut Vec<Item>,
    ) -> Result<(), (usize, String)>;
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

    fn declare(_: &mut Conversions) {}

    fn unpack(items: &mut Joiner<'_, '_>) -> Result<Self, Misfit> {
        Compound::join(0, items)
    }

    fn supply(
        self,
        codec: &Codec,
        types: &[TypeId],
        items: &mut Vec<Item>,
    ) -> Result<(), (usize, String)> {
        for (index, value) in self.into_iter().enumerate() {
            items.push(codec.supply_argument(value, types[index]).map_err(|why| (index, why))?);
        }
        Ok(())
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

            fn declare(conversions: &mut Conversions) {
                conversions.compound::<Self>();
            }

            #[inline(always)]
            fn unpack(items: &mut Joiner<'_, '_>) -> Result<Self, Misfit> {
                Compound::join(0, items)
            }

            fn supply(self, codec: &Codec, types: &[TypeId], items: &mut Vec<Item>) -> Result<(), (usize, String)> {
                $(items.push(codec.supply_argument(self.$index, types[$index]).map_err(|why| ($index, why))?);)*
                Ok(())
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

for_each_tuple!(for_tuple);

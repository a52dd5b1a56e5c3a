//! Rust types that are taken apart, and whose parts may stand for sorts.

use super::{CaseLayout, Conversions, Joiner, Layout, Misfit, RustType, Splitter};

/// A Rust type with parts, which [`Host::compound`](crate::Host::compound) can declare: a `Vec`,
/// an `Option`, a `Result`, a tuple, or a struct or an enum that `workflow!` generates.
///
/// It is not for applications to implement.
#[diagnostic::on_unimplemented(
    note = "to let a serde type of your own stand for data, declare it with `Host::data`"
)]
pub trait Compound: Send + Sized + 'static {
    #[doc(hidden)]
    fn layout() -> Layout;
    /// Declares the types of its parts, as far as they are known to need it.
    #[doc(hidden)]
    fn declare_parts(_: &mut Conversions) {}
    #[doc(hidden)]
    fn split(self, parts: &mut Splitter<'_, '_>);
    #[doc(hidden)]
    fn join(case: usize, parts: &mut Joiner<'_, '_>) -> Result<Self, Misfit>;
}

fn variant<const N: usize>(name: &'static str, parts: [RustType; N]) -> CaseLayout {
    CaseLayout { name, fields: &[], parts: parts.into() }
}

impl<T: Send + 'static> Compound for Vec<T> {
    fn layout() -> Layout {
        Layout::List(RustType::of::<T>())
    }

    fn split(self, parts: &mut Splitter<'_, '_>) {
        parts.reserve(self.len());
        self.into_iter().for_each(|item| parts.part(item));
    }

    fn join(_: usize, parts: &mut Joiner<'_, '_>) -> Result<Self, Misfit> {
        let mut items = Vec::with_capacity(parts.count());
        for _ in 0..parts.count() {
            items.push(parts.part()?);
        }
        Ok(items)
    }
}

impl<T: Send + 'static> Compound for Option<T> {
    fn layout() -> Layout {
        Layout::Cases(vec![variant("None", []), variant("Some", [RustType::of::<T>()])])
    }

    fn split(self, parts: &mut Splitter<'_, '_>) {
        if let Some(value) = self {
            parts.case(1).part(value);
        }
    }

    fn join(case: usize, parts: &mut Joiner<'_, '_>) -> Result<Self, Misfit> {
        (case == 1).then(|| parts.part()).transpose()
    }
}

impl<T: Send + 'static, E: Send + 'static> Compound for Result<T, E> {
    fn layout() -> Layout {
        let (value, error) = (RustType::of::<T>(), RustType::of::<E>());
        Layout::Cases(vec![variant("Ok", [value]), variant("Err", [error])])
    }

    fn split(self, parts: &mut Splitter<'_, '_>) {
        match self {
            Ok(value) => parts.part(value),
            Err(error) => parts.case(1).part(error),
        }
    }

    fn join(case: usize, parts: &mut Joiner<'_, '_>) -> Result<Self, Misfit> {
        if case == 0 { parts.part().map(Ok) } else { parts.part().map(Err) }
    }
}

/// Calls a macro for each length of tuple, with a name and an index for each part.
macro_rules! for_each_tuple {
    ($apply:ident) => {
        $crate::vm::for_each_tuple!(
            $apply [] T1 0 T2 1 T3 2 T4 3 T5 4 T6 5 T7 6 T8 7 T9 8 T10 9 T11 10 T12 11
        );
    };
    ($apply:ident [$($done:tt)*]) => { $apply!($($done)*); };
    ($apply:ident [$($done:tt)*] $T:ident $index:tt $($rest:tt)*) => {
        $apply!($($done)*);
        $crate::vm::for_each_tuple!($apply [$($done)* $T $index] $($rest)*);
    };
}
pub(crate) use for_each_tuple;

macro_rules! compound_tuple {
    ($($T:ident $index:tt)*) => {
        #[allow(unused_variables)]
        impl<$($T: Send + 'static),*> Compound for ($($T,)*) {
            fn layout() -> Layout {
                Layout::Tuple(vec![$(RustType::of::<$T>()),*])
            }

            #[inline]
            fn split(self, parts: &mut Splitter<'_, '_>) {
                parts.reserve(<[usize]>::len(&[$($index),*]));
                $(parts.part(self.$index);)*
            }

            #[inline(always)]
            fn join(_: usize, parts: &mut Joiner<'_, '_>) -> Result<Self, Misfit> {
                Ok(($(parts.part::<$T>()?,)*))
            }
        }
    };
}

for_each_tuple!(compound_tuple);

//! Between the items of a call and the typed arguments and result of the application's function.

use std::future::Future;
use std::sync::Arc;

use cornering_calculus::Value;
use cornering_calculus::ir::TypeId;
use futures::FutureExt;
use futures::future::BoxFuture;

use crate::call::{Arguments, Returned};
use crate::run::BoxError;
use crate::vm::{Codec, Item, Misfit, RustType, room_for};

#[inline]
pub(super) fn unpack<A: Arguments>(items: &mut [Item], codec: &Codec) -> Result<A, BoxError> {
    // A lone `Vec<Value>` gathers the arguments, unless the only one is a sort of that Rust type.
    let gathers = RustType::of::<A>().is::<(Vec<Value>,)>()
        && (items.len() != 1 || room_for::<Vec<Value>>(&mut items[0]).is_none());
    let arguments = match gathers {
        true => codec.unpack_arguments(items, Vec::<Value>::unpack).and_then(|values| {
            codec.unpack_arguments(&mut [Item::host(Box::new(Some(values)))], A::unpack)
        }),
        false => codec.unpack_arguments(items, A::unpack),
    };
    arguments.map_err(|(index, misfit)| refused_argument(index, misfit))
}

#[cold]
fn refused_argument(index: usize, misfit: Misfit) -> BoxError {
    match misfit {
        Misfit::OtherType => "it was given a value of another Rust type than it takes".into(),
        Misfit::Data(flaw) => {
            format!("argument {} does not fit its Rust type: {flaw}", index + 1).into()
        }
    }
}

#[inline]
pub(super) fn pack<R: Send + 'static>(
    result: R,
    ty: TypeId,
    arguments: &mut [Item],
    codec: &Codec,
) -> Returned {
    codec.pack_result(result, ty, arguments).map_err(refused_result)
}

#[cold]
fn refused_result(misfit: Misfit) -> BoxError {
    format!("its result does not fit the program: {misfit}").into()
}

pub(super) fn pack_later<R: Send + 'static, E: Into<BoxError>>(
    future: Result<impl Future<Output = Result<R, E>> + Send + 'static, BoxError>,
    ty: TypeId,
    codec: Arc<Codec>,
) -> BoxFuture<'static, Returned> {
    async move { pack(future?.await.map_err(Into::into)?, ty, &mut [], &codec) }.boxed()
}

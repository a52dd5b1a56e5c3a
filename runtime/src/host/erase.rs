//! Between the items of a call and the typed arguments and result of the application's function.

use std::future::Future;
use std::sync::Arc;

use cornering_calculus::Value;
use futures::FutureExt;
use futures::future::BoxFuture;

use crate::call::{Arguments, Returned, Stored, returned};
use crate::run::BoxError;
use crate::vm::{Codec, Item, Misfit, RustType, Signature, cast, room_for};

#[inline(always)]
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

/// Calls a function that is not async.
#[inline(always)]
pub(super) fn call<A: Arguments, R: Send + 'static>(
    function: impl Fn(A) -> Result<R, BoxError>,
    slots: &mut [Item],
    signature: &Signature,
    codec: &Codec,
) -> Stored {
    // One that works on a resource and gives it back need find its box only once.
    if RustType::of::<A>().is::<(R,)>()
        && signature.is_one_to_one
        && let Some(room) = slots.first_mut().and_then(room_for::<R>)
        && let Some(arguments) = room.take().and_then(|only| cast((only,)))
    {
        *room = Some(function(arguments)?);
        return Ok(());
    }
    call_in_general(function, slots, signature, codec)
}

#[inline(never)]
fn call_in_general<A: Arguments, R: Send + 'static>(
    function: impl Fn(A) -> Result<R, BoxError>,
    slots: &mut [Item],
    signature: &Signature,
    codec: &Codec,
) -> Stored {
    store(function(unpack(&mut slots[..signature.arity], codec)?)?, signature, slots, codec)
}

/// Leaves a call's result in the first of its slots.
#[inline(always)]
pub(super) fn store<R: Send + 'static>(
    result: R,
    signature: &Signature,
    slots: &mut [Item],
    codec: &Codec,
) -> Stored {
    codec.store_result(result, signature, &mut slots[0]).map_err(refused_result)
}

#[cold]
fn refused_result(misfit: Misfit) -> BoxError {
    format!("its result does not fit the program: {misfit}").into()
}

pub(super) fn pack_later<R: Send + 'static, E: Into<BoxError>>(
    future: Result<impl Future<Output = Result<R, E>> + Send + 'static, BoxError>,
    signature: Signature,
    codec: Arc<Codec>,
) -> BoxFuture<'static, Returned> {
    async move {
        let result = future?.await.map_err(Into::into)?;
        returned(&mut [], |slots| store(result, &signature, slots, &codec))
    }
    .boxed()
}

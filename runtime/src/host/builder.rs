//! Collecting the application's code.

use std::convert::Infallible;
use std::fmt;
use std::future::Future;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::caller::TypedCaller;
use super::erase::{call, pack_later, unpack};
use super::method::{Fallible, better_method};
use crate::call::{
    Arguments, AsyncFn, Function, Implementation, ProcessFn, ProcessFunction, SyncFn,
};
use crate::run::BoxError;
use crate::vm::{Codec, Compound, Conversions, Item, RustType, Signature};

/// A function, with what `bind` must know of its Rust types.
#[derive(Clone)]
pub(super) struct Registration<F> {
    pub(super) name: String,
    /// `None` means any number of `Value`s.
    pub(super) parameters: Option<Vec<RustType>>,
    pub(super) result: RustType,
    /// What to do if its result does not fit because it was given to the wrong method.
    pub(super) hint: Option<String>,
    pub(super) function: F,
}

/// The Rust code behind a workflow's operations, and behind its processes that have no body.
///
/// A sort is any `Send + 'static` type. `Int`, `Float`, `Bool`, `Text` and `()` are `i64`, `f64`,
/// `bool`, `String` and `()`. `List`, `Option` and `Result` are [their namesakes](Host::compound), and
/// a [serde type](Host::data) can stand for any data. [`Value`](cornering_calculus::Value) stands for
/// anything that holds no Rust value.
/// An operation that is given no code builds a description.
///
/// A function whose only parameter is a `Vec<Value>` is given all the arguments in it, however many.
#[derive(Clone, Default)]
#[must_use = "a host does nothing until it is bound to a program"]
pub struct Host {
    pub(super) operations: Vec<Registration<Implementation>>,
    pub(super) processes: Vec<Registration<Arc<ProcessFn>>>,
    pub(super) sorts: Vec<(String, RustType)>,
    pub(super) timeouts: Vec<(String, Duration)>,
    pub(super) conversions: Conversions,
    pub(super) allows_exec: bool,
}

impl<F> Registration<F> {
    fn new<A: Arguments, R: 'static>(name: &str, hint: Option<String>, function: F) -> Self {
        Registration {
            name: name.to_owned(),
            parameters: A::types(),
            result: RustType::of::<R>(),
            hint,
            function,
        }
    }
}

impl Host {
    /// A host with no code yet.
    pub fn new() -> Host {
        Host::default()
    }

    /// Gives an operation quick code, which runs on its process's own turn.
    ///
    /// Whatever it returns is the result. For a `Result` use [`Host::try_op`], and for async code
    /// [`Host::async_op`].
    pub fn op<A: Arguments, F: Function<A, Output: Send + 'static>>(
        self,
        name: &str,
        function: F,
    ) -> Host {
        self.sync_operation(name, Implementation::Plain, Some("try_op"), move |arguments| {
            Ok::<_, Infallible>(function.call(arguments))
        })
    }

    /// As [`Host::op`], for code that can fail. An error fails the call.
    pub fn try_op<A: Arguments, R: Send + 'static, E: Into<BoxError>>(
        self,
        name: &str,
        function: impl Function<A, Output = Result<R, E>>,
    ) -> Host {
        self.sync_operation(name, Implementation::Plain, None, move |arguments| {
            function.call(arguments)
        })
    }

    /// Gives an operation code that blocks, or computes for long, on a thread where it may.
    ///
    /// Such code cannot be interrupted. A run that fails waits for it to return, unless the
    /// operation or the run has a time limit, in which case it is left to finish by itself.
    pub fn blocking_op<A: Arguments, F: Function<A, Output: Send + 'static>>(
        self,
        name: &str,
        function: F,
    ) -> Host {
        self.sync_operation(
            name,
            Implementation::Blocking,
            Some("try_blocking_op"),
            move |arguments| Ok::<_, Infallible>(function.call(arguments)),
        )
    }

    /// As [`Host::blocking_op`], for code that can fail. An error fails the call.
    pub fn try_blocking_op<A: Arguments, R: Send + 'static, E: Into<BoxError>>(
        self,
        name: &str,
        function: impl Function<A, Output = Result<R, E>>,
    ) -> Host {
        self.sync_operation(name, Implementation::Blocking, None, move |arguments| {
            function.call(arguments)
        })
    }

    /// Gives an operation async code. Its future is dropped if the run ends first.
    pub fn async_op<A: Arguments, R: Send + 'static>(
        self,
        name: &str,
        function: impl Function<A, Output: Future<Output = R> + Send + 'static>,
    ) -> Host {
        self.async_operation(
            name,
            Some("try_async_op"),
            Arc::new(function),
            |function, arguments| {
                function.call(arguments).map(|result| (function, Ok::<R, Infallible>(result)))
            },
        )
    }

    /// As [`Host::async_op`], for code that can fail. An error fails the call.
    pub fn try_async_op<A: Arguments, R: Send + 'static, E: Into<BoxError>>(
        self,
        name: &str,
        function: impl Function<A, Output: Future<Output = Result<R, E>> + Send + 'static>,
    ) -> Host {
        self.async_operation(name, None, Arc::new(function), |function, arguments| {
            function.call(arguments).map(|result| (function, result))
        })
    }

    /// As [`Host::try_async_op`], for a future that borrows from `host` and then gives it back.
    #[doc(hidden)]
    pub fn async_method<H: Send + Sync + 'static, A: Arguments, R: Send + 'static, F>(
        self,
        name: &str,
        host: &Arc<H>,
        method: impl Fn(Arc<H>, A) -> F + Copy + Send + Sync + 'static,
    ) -> Host
    where
        F: Future<Output = (Arc<H>, Result<R, BoxError>)> + Send + 'static,
    {
        self.async_operation(name, None, host.clone(), method)
    }

    /// Fails an attempt at this async or blocking operation if it lasts longer than `limit`. This
    /// takes the place of a `timeout` in the program.
    pub fn op_timeout(mut self, operation: &str, limit: Duration) -> Host {
        self.timeouts.push((operation.to_owned(), limit));
        self
    }

    /// Supplies a process that has no body. The function is given its left and right endpoints, and
    /// then its arguments. It must finish both protocols before it returns.
    pub fn process<A: Arguments, R: Send + 'static>(
        mut self,
        name: &str,
        function: impl ProcessFunction<A, Output: Future<Output = Result<R, BoxError>> + Send + 'static>,
    ) -> Host {
        let function: Arc<ProcessFn> = Arc::new(move |[left, right], items, signature, codec| {
            let call = unpack(items, &codec).map(|arguments| function.call(left, right, arguments));
            pack_later(call, signature, codec)
        });
        self.processes.push(Registration::new::<A, R>(name, None, function));
        self
    }

    /// Fixes the Rust type of a sort that no function here mentions, so that nothing else can be sent for it.
    pub fn sort<T: Send + 'static>(mut self, name: &str) -> Host {
        self.sorts.push((name.to_owned(), RustType::of::<T>()));
        self
    }

    /// Lets the Rust tuple `T` stand for a tuple of the program's, as in `.tuple::<(Bread, Oven)>()`.
    ///
    /// Any Rust type can be a sort, and Rust cannot tell generic code which of them are tuples.
    pub fn tuple<T: Arguments>(mut self) -> Host {
        T::declare(&mut self.conversions);
        self
    }

    /// Lets the `Vec`, `Option` or `Result` `T` stand for a `List`, an `Option` or a `Result` of
    /// the program's, as in `.compound::<Vec<Bread>>()`. It can still stand for a sort elsewhere.
    ///
    /// If `T` has another inside it, declare that too. A `Vec` or an `Option` of `i64`, `f64`,
    /// `bool`, `String`, `Value` or a [serde type](Host::data) needs no declaration.
    pub fn compound<T: Compound>(mut self) -> Host {
        self.conversions.compound::<T>();
        self
    }

    /// Lets the serde type `T` stand for any data of its shape, as in `.data::<Order>()`. It can
    /// still stand for a sort elsewhere.
    ///
    /// Fields and variants are matched by their serde names, and neither side may have one that
    /// the other lacks. Serde shows a type's shape only through its values, so a difference is
    /// found when a value crosses. The error names the path to it.
    pub fn data<T: Serialize + DeserializeOwned + Send + 'static>(mut self) -> Host {
        self.conversions.data::<T>();
        self
    }

    /// Declares that the Rust type `T` is `Clone`, as in `.cloneable::<Booking>()`.
    ///
    /// A call that fails still has its arguments, to try again with or to undo. So this is needed for
    /// a sort that has an `undo`, and for each sort that an operation with `retry` takes.
    pub fn cloneable<T: Clone + Send + 'static>(mut self) -> Host {
        self.conversions.cloneables.declare::<T>();
        self
    }

    /// Lets the program's `exec` operations start other programs, with this process's rights.
    /// They work on every engine, with or without a tokio runtime.
    pub fn allow_exec(self, allows_exec: bool) -> Host {
        Host { allows_exec, ..self }
    }

    fn operation<A: Arguments, R: 'static>(
        mut self,
        name: &str,
        fallible: Fallible,
        implementation: Implementation,
    ) -> Host {
        let hint = better_method(name, RustType::of::<R>(), fallible);
        self.operations.push(Registration::new::<A, R>(name, hint, implementation));
        self
    }

    fn sync_operation<A: Arguments, R: Send + 'static, E: Into<BoxError>>(
        self,
        name: &str,
        kind: fn(Arc<dyn SyncFn>) -> Implementation,
        fallible: Fallible,
        function: impl Fn(A) -> Result<R, E> + Send + Sync + 'static,
    ) -> Host {
        let erased = Arc::new(
            #[inline(always)]
            move |slots: &mut [Item], signature: &Signature, codec: &Codec| {
                call(|arguments| function(arguments).map_err(Into::into), slots, signature, codec)
            },
        );
        self.operation::<A, R>(name, fallible, kind(erased))
    }

    fn async_operation<
        S: Send + Sync + 'static,
        A: Arguments,
        R: Send + 'static,
        E: Into<BoxError>,
        F,
    >(
        self,
        name: &str,
        fallible: Fallible,
        shared: Arc<S>,
        function: impl Fn(Arc<S>, A) -> F + Copy + Send + Sync + 'static,
    ) -> Host
    where
        F: Future<Output = (Arc<S>, Result<R, E>)> + Send + 'static,
    {
        let function: Arc<AsyncFn> =
            Arc::new(move || Box::pin(TypedCaller::new(shared.clone(), function)));
        self.operation::<A, R>(name, fallible, Implementation::Async(function))
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operations = self.operations.iter().map(|registration| &registration.name);
        f.debug_set()
            .entries(operations)
            .entries(self.processes.iter().map(|registration| &registration.name))
            .finish()
    }
}

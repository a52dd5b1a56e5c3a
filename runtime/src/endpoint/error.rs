//! Why a call on an endpoint did nothing.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::turn::Label;
use crate::run::WOULD_HANG;

/// Why a call on an [`Endpoint`](super::Endpoint) did nothing. Only `Ended` means that the run is over,
/// and only `TooLate` that the protocol has moved.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EndpointError {
    /// The protocol asks for another call, or has no such label.
    #[error("{0}")]
    OutOfTurn(String),
    /// The value is not of the type that the protocol names.
    #[error("{0}")]
    WrongType(String),
    /// The link has no room, and the call was one that does not wait.
    #[error("the link is full")]
    Full,
    /// The pick came after its deadline, when the run had already picked in its place. The protocol
    /// has moved on along that label.
    #[error("the pick is too late: its deadline has passed, and the run has picked `{label}`")]
    #[non_exhaustive]
    TooLate {
        /// What the run picked.
        label: Label,
    },
    /// The run has ended, for the reason given.
    #[error("the run has ended: {0}")]
    Ended(Arc<str>),
    /// A `blocking_` call would never have returned, since it would block a thread that the run needs.
    #[error("{WOULD_HANG}")]
    WouldHang,
}

/// A value that was not sent, and why.
pub struct SendError<T> {
    error: EndpointError,
    /// The mutex is never locked. It makes the error `Sync` though the value need not be.
    value: Mutex<T>,
}

impl<T> SendError<T> {
    pub(super) fn new(error: EndpointError, value: T) -> Self {
        SendError { error, value: Mutex::new(value) }
    }

    /// Why the value was not sent.
    pub fn error(&self) -> &EndpointError {
        &self.error
    }

    /// Takes the value back.
    pub fn into_value(self) -> T {
        self.value.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> From<SendError<T>> for EndpointError {
    fn from(error: SendError<T>) -> EndpointError {
        error.error
    }
}

impl<T> fmt::Display for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SendError").field(&self.error).finish()
    }
}

impl<T> std::error::Error for SendError<T> {}

/// Why a typed endpoint's pick was not made, where the run may pick at a deadline instead.
///
/// If the pick was [too late](EndpointError::TooLate), this holds the endpoint in its next state `N`.
/// So dropping it then is dropping that endpoint.
pub struct PickError<N> {
    error: EndpointError,
    /// The mutex is never locked, as in [`SendError`].
    next: Mutex<Option<N>>,
}

impl<N> PickError<N> {
    /// `along` gives the state that a label leads to.
    #[doc(hidden)]
    pub fn new(error: EndpointError, along: impl FnOnce(&str) -> Result<N, EndpointError>) -> Self {
        let (error, next) = match &error {
            EndpointError::TooLate { label } => match along(label) {
                Ok(next) => (error, Some(next)),
                Err(unknown) => (unknown, None),
            },
            _ => (error, None),
        };
        PickError { error, next: Mutex::new(next) }
    }

    /// Why the pick was not made.
    pub fn error(&self) -> &EndpointError {
        &self.error
    }

    /// The state to go on from if the pick was too late, and otherwise the error.
    pub fn into_next(self) -> Result<N, EndpointError> {
        self.next.into_inner().unwrap_or_else(PoisonError::into_inner).ok_or(self.error)
    }
}

impl<N> From<PickError<N>> for EndpointError {
    fn from(refused: PickError<N>) -> EndpointError {
        refused.error
    }
}

impl<N> fmt::Display for PickError<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<N> fmt::Debug for PickError<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PickError").field(&self.error).finish()
    }
}

impl<N> std::error::Error for PickError<N> {}

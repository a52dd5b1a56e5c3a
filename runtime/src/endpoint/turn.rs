//! Whose turn it is at an endpoint, and the errors for acting out of it.

use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError};

use cornering_calculus::Type;

/// The call that an [`Endpoint`](super::Endpoint)'s protocol asks for next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Expected<'a> {
    /// `send` a value of this type.
    Send(Type<'a>),
    /// `recv` a value of this type.
    Recv(Type<'a>),
    /// `pick` one of these labels.
    Pick(Vec<&'a str>),
    /// Learn by `case` which of these labels was picked.
    Case(Vec<&'a str>),
    /// Nothing: the conversation is over.
    End,
}

impl fmt::Display for Expected<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expected::Send(ty) => write!(f, "to send {ty}"),
            Expected::Recv(ty) => write!(f, "to receive {ty}"),
            Expected::Pick(labels) => write!(f, "to pick `{}`", labels.join("` or `")),
            Expected::Case(labels) => write!(f, "to hear `{}`", labels.join("` or `")),
            Expected::End => f.write_str("nothing more"),
        }
    }
}

/// The label that a neighbour picked. Match on [`Label::as_str`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub(super) Arc<str>);

impl Label {
    /// The label as the program spells it.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Deref for Label {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl PartialEq<&str> for Label {
    fn eq(&self, other: &&str) -> bool {
        self.as_str() == *other
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

/// Why a call on an [`Endpoint`](super::Endpoint) did nothing. Only `Ended` means that the run is over.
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
    /// The run has ended, for the reason given.
    #[error("the run has ended: {0}")]
    Ended(Arc<str>),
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

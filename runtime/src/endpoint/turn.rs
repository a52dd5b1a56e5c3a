//! Whose turn it is at an endpoint, and the labels that it hears.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use cornering_calculus::ir::{Checked, Head, State, TypeId};
use cornering_calculus::{Side, Type};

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

/// The same as [`Expected`], as an endpoint keeps it, so that a call need not look it up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Due {
    Send(TypeId, State),
    Recv(TypeId, State),
    Pick,
    Case,
    End,
}

impl Due {
    /// For an endpoint whose sends travel the way that it is `facing`.
    #[inline]
    pub(super) fn at(program: &Checked, state: State, facing: Side) -> Due {
        match program.protocols.head(state) {
            Head::Message { toward, ty, next } if toward == facing => Due::Send(ty, next),
            Head::Message { ty, next, .. } => Due::Recv(ty, next),
            Head::Choice { toward, .. } if toward == facing => Due::Pick,
            Head::Choice { .. } => Due::Case,
            Head::End => Due::End,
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

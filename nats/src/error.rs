//! Why a link failed.

use std::time::Duration;

use cornering_calculus::{Location, Side};

/// Why a link failed. Its run fails with the same error, unless the run failed first.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// This is no name for a link.
    #[error("{0:?} cannot name a link: use 1 to 64 ASCII letters, digits, `-` and `_`")]
    BadName(String),
    /// Others are using the name.
    #[error("the link is busy: {0}")]
    Busy(&'static str),
    /// The peer speaks another version of the wire format.
    #[error("the peer speaks wire version {theirs}, and this is version {ours}")]
    #[non_exhaustive]
    Version {
        /// The version spoken here.
        ours: u64,
        /// The peer's.
        theirs: u64,
    },
    /// The two protocols differ, in this way.
    #[error("the two ends disagree about the link's protocol\n{0}")]
    Protocols(String),
    /// The peer's run failed or was cancelled, for this reason.
    #[error("the peer failed: {0}")]
    PeerFailed(String),
    /// Nothing has come from the peer for this long.
    #[error("the peer has vanished: nothing has come from it for {0:?}")]
    PeerVanished(Duration),
    /// The peer sent something that is malformed, or that the protocol does not allow.
    #[error("the peer sent a bad message: {0}")]
    BadMessage(String),
    /// A value could not be written as JSON, or its type has no faithful form there.
    #[error("cannot send {0}")]
    Unsendable(String),
    /// The side has a case with `after`. A run and its peer could not agree on who picked first.
    #[error(
        "{location}: the {side} side cannot be remote, because this `after` gives it a deadline\n\
         serve that side from the run's own machine, or leave out the `after`"
    )]
    #[non_exhaustive]
    Deadline {
        /// The side of the run.
        side: Side,
        /// Where one of its deadlines is.
        location: Location,
    },
    /// A message is larger than the broker takes.
    #[error("{what} takes {bytes} bytes, which passes the broker's size limit of {limit}")]
    #[non_exhaustive]
    TooLarge {
        /// What was to be sent.
        what: String,
        /// Its size.
        bytes: usize,
        /// The broker's `max_payload`.
        limit: usize,
    },
    /// The broker refused something, or does not deliver.
    #[error("the broker failed: {0}")]
    Broker(String),
    /// The run at this end failed or was cancelled, for this reason.
    #[error("{0}")]
    RunFailed(String),
}

impl LinkError {
    pub(crate) fn broker(error: impl std::fmt::Display) -> LinkError {
        LinkError::Broker(error.to_string())
    }
}

impl From<cornering_runtime::EndpointError> for LinkError {
    fn from(error: cornering_runtime::EndpointError) -> LinkError {
        match error {
            cornering_runtime::EndpointError::Ended(reason) => {
                LinkError::RunFailed(reason.to_string())
            }
            other => LinkError::Unsendable(format!("or receive a value: {other}")),
        }
    }
}

/// Text from the wire, made short and unable to forge a line or drive a terminal.
pub(crate) fn quoted(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(2000)];
    cornering_calculus::ir::printable(shown).replace('\n', "; ")
        + if shown.len() < text.len() { "…" } else { "" }
}

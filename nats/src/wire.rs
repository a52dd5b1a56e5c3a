//! What goes over the wire. `docs/distribution.md` describes it.

use cornering_calculus::ir::Internal;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::automaton::{Automaton, Way};

pub(crate) const VERSION: u64 = 1;

/// The one field that every version's status has.
#[derive(Deserialize)]
pub(crate) struct Versioned {
    pub(crate) version: u64,
}

/// All that a party knows, repeated as its heartbeat. It is not stored, and any one can be lost.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Status {
    pub(crate) version: u64,
    /// Drawn afresh for each run, so that nothing from an earlier one is taken for ours.
    pub(crate) id: u64,
    /// Which end of the link it is.
    pub(crate) end: Way,
    /// Whether it has listened for long enough to know that the name is free.
    #[serde(default)]
    pub(crate) settled: bool,
    pub(crate) partner: Option<u64>,
    /// Present until it has met its partner.
    #[serde(flatten)]
    pub(crate) protocol: Option<Automaton>,
    #[serde(default)]
    pub(crate) counts: Counts,
    /// Its protocol is over, and it knows that all that it sent has arrived.
    #[serde(default)]
    pub(crate) done: bool,
    /// It has heard that its partner is done or has failed.
    #[serde(default)]
    pub(crate) farewell: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) failed: Option<String>,
}

/// How many messages a party has sent, received in order, and handed to its run.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Counts {
    pub(crate) sent: u64,
    pub(crate) received: u64,
    pub(crate) taken: u64,
}

/// Some messages in a row, of which the last is number `counts.sent`. It goes through JetStream.
#[derive(Debug, Deserialize, Serialize)]
pub(crate) struct Frame {
    pub(crate) counts: Counts,
    pub(crate) messages: Vec<Message>,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Message {
    Put(Box<RawValue>),
    Pick(String),
}

impl Message {
    /// No less than it takes in a frame.
    pub(crate) fn bytes(&self) -> usize {
        12 + match self {
            Message::Put(json) => json.get().len(),
            Message::Pick(label) => label.len(),
        }
    }
}

/// None of these types can fail to serialise. If one did, the other end would refuse the text.
pub(crate) fn encode(value: &impl Serialize) -> bytes::Bytes {
    let broken = |_| Internal("a frame could not be written").to_string().into_bytes();
    serde_json::to_vec(value).unwrap_or_else(broken).into()
}

//! A link's life: meeting, carrying, and clearing up.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use cornering_calculus::Protocol;
use cornering_runtime::Endpoint;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{Instant, sleep};

use crate::automaton::Automaton;
use crate::broker::Broker;
use crate::codec::Codec;
use crate::error::LinkError;
use crate::meeting::{HEARTBEAT, meet};
use crate::session::Session;
use crate::wire::{Status, VERSION};

/// A named link on a NATS broker, which joins one run's right boundary to another's left.
#[derive(Clone)]
#[must_use = "a link does nothing until it is given an endpoint to carry"]
pub struct Link {
    broker: Broker,
    codec: Codec,
    peer_timeout: Duration,
}

impl Link {
    /// How long a peer may be silent, unless [`Link::peer_timeout`] says otherwise.
    pub const PEER_TIMEOUT: Duration = Duration::from_secs(30);

    /// TLS and credentials are the client's affair.
    pub fn new(client: async_nats::Client, name: &str) -> Result<Link, LinkError> {
        // The name goes into subjects, where a dot or a wildcard would mean something.
        if !(1..=64).contains(&name.len())
            || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        {
            return Err(LinkError::BadName(name.to_owned()));
        }
        Ok(Link {
            broker: Broker { client, name: name.to_owned() },
            codec: Codec::default(),
            peer_timeout: Link::PEER_TIMEOUT,
        })
    }

    /// Carries messages of the program's type `ty`, such as `Money` or `List[Bread]`, as the Rust
    /// type `T`, through serde. Data and descriptions need no such thing.
    pub fn sort<T: Serialize + DeserializeOwned + Send + 'static>(mut self, ty: &str) -> Link {
        self.codec.add::<T>(ty);
        self
    }

    /// How long the peer may be silent before it has vanished, from a second to a day. A slow peer
    /// is not silent, but while the broker is down every peer is.
    pub fn peer_timeout(self, limit: Duration) -> Link {
        Link {
            peer_timeout: limit.clamp(Duration::from_secs(1), Duration::from_secs(86_400)),
            ..self
        }
    }

    /// Whether a link can carry this protocol. It cannot if JSON's `null` could mean two things in
    /// one of its types, as in `Option[Option[Int]]`, or if it is that of a side with a deadline.
    ///
    /// [`carry`](Link::carry) asks this before anything else. Ask it yourself to know before the
    /// run starts.
    pub fn check(protocol: Protocol<'_>) -> Result<(), LinkError> {
        Automaton::of(protocol).map(drop)
    }

    /// Waits for the peer, and then serves a run's boundary from it until the protocol is over and
    /// the peer has all that was sent. Await this beside the run, and to its end.
    ///
    /// If the link fails, so does the run. If the run fails, the peer is told why.
    ///
    /// # Cancel safety
    ///
    /// Cancelling this fails the run, and the peer learns of it only by its time-out. Cancel the run instead.
    pub async fn carry(self, mut endpoint: Endpoint) -> Result<(), LinkError> {
        let carried = self.serve(&mut endpoint).await;
        self.broker.flush().await;
        carried.inspect_err(|error| endpoint.fail(error.clone()))
    }

    async fn serve(&self, endpoint: &mut Endpoint) -> Result<(), LinkError> {
        let (broker, end) = (&self.broker, endpoint.side().opposite());
        let protocol = Some(Automaton::of(endpoint.protocol())?);
        let mut statuses = broker.statuses().await?;
        let mut ours = Status {
            version: VERSION,
            // Within 53 bits, so that any reader of JSON gets it exactly.
            id: RandomState::new().hash_one(std::process::id()) >> 11,
            end: end.into(),
            settled: false,
            partner: None,
            protocol,
            counts: Default::default(),
            done: false,
            farewell: false,
            failed: None,
        };
        let run_ended = endpoint.run_ended();
        let run_failed = async {
            let Err(error) = run_ended.await else { return std::future::pending().await };
            // A peer that is already waiting is met first, so that it can be told.
            sleep(5 * HEARTBEAT).await;
            Err(error.into())
        };
        let met = tokio::select! {
            met = meet(broker, &mut statuses, &mut ours) => met,
            failed = run_failed => failed,
        };
        if let Err(
            error @ (LinkError::Protocols(_) | LinkError::Version { .. } | LinkError::RunFailed(_)),
        ) = &met
        {
            // The other end finds a difference for itself, from this.
            ours.failed = Some(crate::error::quoted(&error.to_string()));
            broker.announce(&ours).await;
        }
        let theirs = met?;
        broker.announce(&ours).await;
        ours.protocol = None;

        let store = broker.store(
            end.choose([ours.id, theirs.id], [theirs.id, ours.id]),
            end,
            2 * self.peer_timeout,
        );
        let mut session = Session {
            broker,
            store: &store,
            codec: &self.codec,
            statuses,
            ours,
            flow: Default::default(),
            peer_timeout: self.peer_timeout,
            peer_heard: Instant::now(),
            peer_done: false,
            peer_knows: false,
        };
        session.hear_from_peer(theirs).await?;
        let carried = session.carry(endpoint).await;
        if let Err(error) = &carried {
            session.give_up(error).await;
        }
        store.delete().await;
        carried
    }
}

/// Shows only the name, since the client knows secrets.
impl std::fmt::Debug for Link {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Link").field(&self.broker.name).finish()
    }
}

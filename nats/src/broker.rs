//! Everything that is said to the broker.

use std::future::Future;
use std::time::{Duration, SystemTime};

use async_nats::jetstream::{self, consumer, stream};
use async_nats::{Client, Subscriber};
use bytes::Bytes;
use cornering_calculus::Side;
use futures::StreamExt;
use tokio::time::timeout;

use crate::error::LinkError;
use crate::flow::WINDOW;
use crate::wire::{Status, encode};

const STREAM_PREFIX: &str = "CORNERING_";
/// No call waits longer for a broker that is down. What is lost that way is sent again.
pub(crate) const PATIENCE: Duration = Duration::from_secs(2);

/// A link's name on a broker.
#[derive(Clone, Debug)]
pub(crate) struct Broker {
    pub(crate) client: Client,
    pub(crate) name: String,
}

/// The JetStream stream of one pair of runs.
pub(crate) struct Store {
    context: jetstream::Context,
    config: stream::Config,
    pub(crate) outgoing: async_nats::Subject,
    incoming: String,
}

async fn patiently<T, E: std::fmt::Display>(
    call: impl Future<Output = Result<T, E>>,
) -> Result<T, LinkError> {
    timeout(PATIENCE, call)
        .await
        .map_err(|_| LinkError::broker("it does not answer"))?
        .map_err(LinkError::broker)
}

impl Broker {
    fn status_subject(&self) -> String {
        format!("cornering.{}.status", self.name)
    }

    pub(crate) fn size_limit(&self) -> usize {
        self.client.server_info().max_payload
    }

    pub(crate) async fn statuses(&self) -> Result<Subscriber, LinkError> {
        patiently(self.client.subscribe(self.status_subject())).await
    }

    pub(crate) async fn announce(&self, status: &Status) {
        self.publish(self.status_subject().into(), encode(status)).await;
    }

    pub(crate) async fn publish(&self, subject: async_nats::Subject, payload: Bytes) {
        let _ = patiently(self.client.publish(subject, payload)).await;
    }

    /// Waits until what has been published has left this process, which may be about to end.
    pub(crate) async fn flush(&self) {
        let _ = patiently(self.client.flush()).await;
    }

    /// `ids` are those of the left end and the right, so no other pair of runs shares the stream.
    pub(crate) fn store(&self, ids: [u64; 2], end: Side, lifetime: Duration) -> Store {
        let (name, session) = (&self.name, format!("{:016x}{:016x}", ids[0], ids[1]));
        let subject = |toward: Side| format!("cornering.{name}.{session}.{toward}");
        let config = stream::Config {
            name: format!("{STREAM_PREFIX}{name}_{session}"),
            subjects: Side::BOTH.map(subject).into(),
            max_age: lifetime,
            // Credit keeps what is unread well within this, so only frames that were read give way.
            max_messages: 4 * WINDOW as i64,
            ..stream::Config::default()
        };
        Store {
            context: jetstream::new(self.client.clone()),
            config,
            outgoing: subject(end.opposite()).into(),
            incoming: subject(end),
        }
    }

    /// The frames for this end, from the oldest that is stored. The stream is made if it is missing.
    pub(crate) async fn frames(&self, store: &Store) -> Result<Subscriber, LinkError> {
        let mut stream = patiently(store.context.get_or_create_stream(store.config.clone())).await;
        if stream.is_err() {
            // The peer may have made it at the same moment, with another lifetime.
            stream = patiently(store.context.get_stream(&store.config.name)).await.or(stream);
        }
        let config = consumer::push::Config {
            deliver_subject: self.client.new_inbox(),
            filter_subject: store.incoming.clone(),
            ack_policy: consumer::AckPolicy::None,
            memory_storage: true,
            inactive_threshold: Duration::from_secs(5),
            ..consumer::push::Config::default()
        };
        let frames = patiently(self.client.subscribe(config.deliver_subject.clone())).await?;
        patiently(stream?.create_consumer(config)).await?;
        Ok(frames)
    }
}

impl Store {
    pub(crate) async fn delete(&self) {
        let _ = patiently(self.context.delete_stream(&self.config.name)).await;
    }

    /// A broker expires a stream's messages and consumers but never the stream, so each new link
    /// removes those that have been left empty. A live link would make its own again.
    pub(crate) async fn sweep(&self) {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let sweep = async {
            let mut streams = self.context.streams();
            while let Some(Ok(stream::Info { config, state, created, .. })) = streams.next().await {
                let expired =
                    now > created.unix_timestamp() as f64 + 1.0 + config.max_age.as_secs_f64();
                let is_a_link = config.name.starts_with(STREAM_PREFIX)
                    && config.subjects.iter().all(|subject| subject.starts_with("cornering."));
                if is_a_link && expired && state.messages == 0 && state.consumer_count == 0 {
                    let _ = self.context.delete_stream(&config.name).await;
                }
            }
        };
        let _ = timeout(PATIENCE, sweep).await;
    }
}

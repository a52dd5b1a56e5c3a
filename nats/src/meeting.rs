//! Finding the peer. Nothing is stored for this, so a name is free as soon as its users fall silent.

use std::collections::HashMap;
use std::time::Duration;

use async_nats::Subscriber;
use futures::StreamExt;
use tokio::time::{Instant, timeout_at};

use crate::broker::Broker;
use crate::error::LinkError;
use crate::wire::{Status, VERSION, Versioned, encode};

pub(crate) const HEARTBEAT: Duration = Duration::from_millis(200);
/// How long a chosen partner may stay silent before another is looked for.
const FICKLE: Duration = Duration::from_secs(3);
const MOST_STRANGERS: usize = 1024;

/// Waits until this party and one at the other end have each chosen the other, and gives its status.
pub(crate) async fn meet(
    broker: &Broker,
    statuses: &mut Subscriber,
    ours: &mut Status,
) -> Result<Status, LinkError> {
    let (bytes, limit) = (encode(ours).len() + 32, broker.size_limit());
    if bytes > limit {
        return Err(LinkError::TooLarge { what: "the protocol".to_owned(), bytes, limit });
    }
    let (mut strangers, mut partner_heard) = (HashMap::new(), Instant::now());
    loop {
        broker.announce(ours).await;
        let next_beat = Instant::now() + HEARTBEAT;
        while let Ok(message) = timeout_at(next_beat, statuses.next()).await {
            let payload =
                message.ok_or_else(|| LinkError::broker("the connection was closed"))?.payload;
            let theirs = match (
                serde_json::from_slice(&payload),
                serde_json::from_slice::<Status>(&payload),
            ) {
                (Ok(Versioned { version }), _) if version != VERSION => {
                    return Err(LinkError::Version { ours: VERSION, theirs: version });
                }
                (_, Ok(theirs)) if theirs.id != ours.id => theirs,
                _ => continue,
            };
            let partner = ours.partner;
            consider(ours, &theirs, &mut strangers)?;
            if ours.partner == Some(theirs.id) {
                partner_heard = Instant::now();
                if theirs.partner == Some(ours.id) {
                    return Ok(theirs);
                }
            }
            // A newcomer must hear of us before it has finished listening.
            if ours.partner != partner || (ours.settled && !theirs.settled) {
                broker.announce(ours).await;
            }
        }
        ours.settled = true;
        ours.partner.take_if(|_| partner_heard.elapsed() > FICKLE);
    }
}

/// `strangers` holds whom each other party has chosen.
fn consider(
    ours: &mut Status,
    theirs: &Status,
    strangers: &mut HashMap<u64, u64>,
) -> Result<(), LinkError> {
    match theirs.partner {
        Some(partner) if partner != ours.id => {
            ours.partner.take_if(|chosen| *chosen == theirs.id);
            if theirs.done || theirs.farewell || theirs.failed.is_some() {
                return Ok(());
            }
            // One half of a pair may be the survivor of a run that was killed. Both halves are a run.
            if strangers.get(&partner) == Some(&theirs.id) {
                return Err(LinkError::Busy("two other runs are using this name"));
            }
            if strangers.len() == MOST_STRANGERS {
                strangers.clear();
            }
            strangers.insert(theirs.id, partner);
        }
        _ if theirs.end == ours.end => {
            if theirs.failed.is_none() && (theirs.settled, theirs.id) > (ours.settled, ours.id) {
                return Err(LinkError::Busy(
                    "another run already waits at this end; one of the two must have it on its other side",
                ));
            }
        }
        _ => {
            if let Some((here, there)) = ours.protocol.as_ref().zip(theirs.protocol.as_ref()) {
                here.compare(there)?;
                if ours.settled && (theirs.failed.is_none() || theirs.partner.is_some()) {
                    ours.partner.get_or_insert(theirs.id);
                }
            }
        }
    }
    Ok(())
}

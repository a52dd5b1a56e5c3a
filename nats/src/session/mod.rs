//! Carrying messages between an endpoint and a peer that has been met.

mod drain;

use std::pin::pin;
use std::time::Duration;

use async_nats::Subscriber;
use cornering_runtime::{Endpoint, Expected};
use futures::{FutureExt, StreamExt};
use tokio::time::{Instant, MissedTickBehavior, interval, timeout};

use crate::broker::{Broker, PATIENCE, Store};
use crate::codec::{Codec, out_of_turn};
use crate::error::{LinkError, quoted};
use crate::flow::Flow;
use crate::meeting::HEARTBEAT;
use crate::wire::Status;

/// How long messages may be on their way, with none arriving, before they count as lost.
const STALL: Duration = Duration::from_millis(800);
const MOST_REFUSALS: u32 = 5;

pub(crate) struct Session<'a> {
    pub(crate) broker: &'a Broker,
    pub(crate) store: &'a Store,
    pub(crate) codec: &'a Codec,
    pub(crate) statuses: Subscriber,
    pub(crate) ours: Status,
    pub(crate) flow: Flow,
    pub(crate) peer_timeout: Duration,
    pub(crate) peer_heard: Instant,
    /// The peer has said that it is done, or that it knows that we are.
    pub(crate) peer_done: bool,
    pub(crate) peer_knows: bool,
}

/// Since when the counts have not moved, though messages are on their way.
struct Stall {
    counts: (u64, u64),
    since: Instant,
    repairs: u32,
}

impl Stall {
    fn new() -> Stall {
        Stall { counts: (0, 0), since: Instant::now(), repairs: 0 }
    }
}

impl Session<'_> {
    pub(crate) async fn carry(&mut self, endpoint: &mut Endpoint) -> Result<(), LinkError> {
        let mut frames = self.first_frames().await?;
        self.store.sweep().await;
        match self.converse(endpoint, &mut frames).await {
            Ok(()) => Ok(()),
            Err(error) => Err(self.drain(error, endpoint, &mut frames).await),
        }
    }

    async fn converse(
        &mut self,
        endpoint: &mut Endpoint,
        frames: &mut Subscriber,
    ) -> Result<(), LinkError> {
        let (limit, mut run_ended) = (self.broker.size_limit(), pin!(endpoint.run_ended().fuse()));
        let mut beats = interval(HEARTBEAT);
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut stall = Stall::new();
        loop {
            self.exchange(endpoint, limit).await?;
            let over = endpoint.protocol().is_end();
            if over && !self.ours.done && self.flow.unacknowledged().next().is_none() {
                self.ours.done = true;
                self.announce().await;
            }
            if self.ours.done && (self.peer_done || self.peer_knows) {
                return Ok(());
            }
            if self.peer_done && !over && self.flow.peek().is_none() {
                return Err(LinkError::BadMessage(
                    "it has finished, but the protocol has not".to_owned(),
                ));
            }
            let can_move = self.can_move(endpoint);
            tokio::select! {
                biased;
                _ = beats.tick() => {
                    // This process may itself have been held up, so it catches up before it judges.
                    while let Some(Some(status)) = self.statuses.next().now_or_never() {
                        self.hear(&status.payload).await?;
                    }
                    self.announce().await;
                    if !self.peer_done && self.flow.peek().is_none() && self.peer_heard.elapsed() > self.peer_timeout {
                        return if self.ours.done { Ok(()) } else { Err(LinkError::PeerVanished(self.peer_timeout)) };
                    }
                    self.repair(&mut stall, frames).await?;
                }
                Some(frame) = frames.next() => self.receive(&frame.payload)?,
                Some(status) = self.statuses.next() => self.hear(&status.payload).await?,
                ready = endpoint.ready(), if can_move => ready?,
                // Once the protocol is over, how the run ends is nothing to the peer.
                ended = &mut run_ended, if !over && !can_move => ended?,
            }
        }
    }

    /// A broker that keeps refusing, as one without JetStream does, is soon an error. One that does
    /// not answer is waited for, since a dropped connection loses the request.
    async fn first_frames(&mut self) -> Result<Subscriber, LinkError> {
        let (start, mut refusals) = (Instant::now(), 0);
        loop {
            let asked = Instant::now();
            let reason = match self.broker.frames(self.store).await {
                Err(LinkError::Broker(reason)) => reason,
                frames => return frames,
            };
            refusals = if asked.elapsed() < PATIENCE { refusals + 1 } else { 0 };
            if refusals == MOST_REFUSALS || start.elapsed() > self.peer_timeout {
                return Err(LinkError::Broker(format!(
                    "cannot set up a stream; is JetStream on? {reason}"
                )));
            }
            tokio::time::sleep(HEARTBEAT).await;
            self.announce().await;
        }
    }

    /// On a slow network heartbeats queue behind frames, so a new frame is a sign of life too.
    fn receive(&mut self, frame: &[u8]) -> Result<(), LinkError> {
        let before = self.flow.ours.received;
        self.flow.receive(frame)?;
        if self.flow.ours.received > before {
            self.peer_heard = Instant::now();
        }
        Ok(())
    }

    fn can_move(&self, endpoint: &Endpoint) -> bool {
        match endpoint.expected() {
            Expected::Send(_) | Expected::Pick(_) => self.flow.peek().is_some(),
            Expected::Recv(_) | Expected::Case(_) => self.flow.has_credit(),
            _ => false,
        }
    }

    /// Moves every message that can move without waiting. Those going out travel in as few frames as may be.
    async fn exchange(&mut self, endpoint: &mut Endpoint, limit: usize) -> Result<(), LinkError> {
        loop {
            let incoming = matches!(endpoint.expected(), Expected::Send(_) | Expected::Pick(_));
            if let Some(message) = self.flow.peek().filter(|_| !incoming) {
                return Err(out_of_turn(endpoint, message));
            }
            // Credit bounds this loop. Tokio's budget would only cut its frames short.
            if !self.can_move(endpoint)
                || tokio::task::unconstrained(endpoint.ready())
                    .now_or_never()
                    .transpose()?
                    .is_none()
            {
                break;
            }
            if let Some(message) = self.flow.peek() {
                self.codec.give(endpoint, message)?;
                self.flow.take();
            } else if let Some(frame) = self.flow.send(self.codec.take(endpoint)?, limit)? {
                self.broker.publish(self.store.outgoing.clone(), frame).await;
            }
        }
        if !self.publish_batch().await && self.flow.owes_credit() {
            self.announce().await;
        }
        Ok(())
    }

    /// Says whether there was anything to publish.
    async fn publish_batch(&mut self) -> bool {
        let Some(frame) = self.flow.seal() else { return false };
        self.broker.publish(self.store.outgoing.clone(), frame).await;
        true
    }

    async fn announce(&mut self) {
        self.ours.counts = self.flow.tell();
        self.broker.announce(&self.ours).await;
    }

    /// Anyone can write to the subject, so only the partner's statuses count.
    async fn hear(&mut self, payload: &[u8]) -> Result<(), LinkError> {
        match serde_json::from_slice::<Status>(payload) {
            Ok(theirs) if Some(theirs.id) == self.ours.partner => {
                self.hear_from_peer(theirs).await?
            }
            // A newcomer must learn that the name is taken.
            Ok(stranger) if !stranger.settled => self.announce().await,
            _ => {}
        }
        Ok(())
    }

    pub(crate) async fn hear_from_peer(&mut self, theirs: Status) -> Result<(), LinkError> {
        self.peer_heard = Instant::now();
        self.peer_knows |= theirs.farewell;
        if (theirs.done || theirs.failed.is_some())
            && !std::mem::replace(&mut self.ours.farewell, true)
        {
            self.announce().await;
        }
        if let Some(reason) = theirs.failed {
            return Err(LinkError::PeerFailed(quoted(&reason)));
        }
        self.peer_done |= theirs.done;
        self.flow.hear(theirs.counts)
    }

    /// When messages have stopped arriving, sends ours again and asks again for theirs, ever less often.
    async fn repair(
        &mut self,
        stall: &mut Stall,
        frames: &mut Subscriber,
    ) -> Result<(), LinkError> {
        let counts = (self.flow.ours.received, self.flow.theirs.received);
        let on_their_way =
            self.flow.is_missing_some() || self.flow.unacknowledged().next().is_some();
        // While the peer is silent the broker may be down, and the peer's own time limit applies.
        if counts != stall.counts || !on_their_way || self.peer_heard.elapsed() > STALL {
            *stall = Stall { counts, since: Instant::now(), repairs: 0 };
        } else if stall.since.elapsed() > self.peer_timeout + 4 * STALL {
            return Err(LinkError::broker(
                "it carries heartbeats, but JetStream delivers no messages",
            ));
        } else if stall.since.elapsed() > STALL * (1 << stall.repairs.min(16)) {
            stall.repairs += 1;
            if let Ok(fresh) = self.broker.frames(self.store).await {
                *frames = fresh;
            }
            for frame in self.flow.unacknowledged() {
                self.broker.publish(self.store.outgoing.clone(), frame.clone()).await;
            }
        }
        Ok(())
    }

    /// Tells the peer why this end is giving up, until it has heard or a second has passed.
    pub(crate) async fn give_up(&mut self, error: &LinkError) {
        if matches!(error, LinkError::PeerFailed(_)) {
            return;
        }
        self.ours.failed = Some(quoted(&error.to_string()));
        for _ in 0..5 {
            self.announce().await;
            let answered = async {
                while !self.peer_knows
                    && let Some(status) = self.statuses.next().await
                    && self.hear(&status.payload).await.is_ok()
                {}
            };
            if timeout(HEARTBEAT, answered).await.is_ok() {
                break;
            }
        }
    }
}

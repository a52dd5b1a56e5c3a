//! Numbering, credit and what to send again. There is no I/O here.
//!
//! Nothing in between is trusted to deliver once or in order. A receiver accepts only the next
//! number, and a sender keeps each frame until the peer's run has taken it.

use std::collections::VecDeque;

use bytes::Bytes;

use crate::error::LinkError;
use crate::wire::{Counts, Frame, Message, encode};

/// How far a sender may be ahead of the peer's run, in messages and in bytes.
pub(crate) const WINDOW: u64 = 2048;
const WINDOW_BYTES: usize = 4 << 20;
/// A frame takes no more messages once it is this large.
const FRAME_BYTES: usize = 32 << 10;
/// No less than a frame takes without its messages.
const FRAME_OVERHEAD: usize = 128;

#[derive(Debug, Default)]
pub(crate) struct Flow {
    pub(crate) ours: Counts,
    pub(crate) theirs: Counts,
    inbox: VecDeque<Message>,
    inbox_bytes: usize,
    /// The messages for the next frame, and their size.
    batch: (Vec<Message>, usize),
    /// Each frame that the peer has not yet taken, under the number of its last message.
    kept: VecDeque<(u64, Bytes)>,
    kept_bytes: usize,
    /// What has been taken since the peer was last told, in messages and in bytes.
    untold: (u64, usize),
}

impl Flow {
    pub(crate) fn has_credit(&self) -> bool {
        self.ours.sent + (self.batch.0.len() as u64) - self.theirs.taken < WINDOW
            && self.kept_bytes + self.batch.1 < WINDOW_BYTES
    }

    /// Adds a message to the next frame. If that one had no room for it, gives that one to publish.
    pub(crate) fn send(
        &mut self,
        message: Message,
        limit: usize,
    ) -> Result<Option<Bytes>, LinkError> {
        let bytes = message.bytes() + FRAME_OVERHEAD;
        if bytes > limit {
            return Err(LinkError::TooLarge { what: "a message".to_owned(), bytes, limit });
        }
        let full = (self.batch.1 + bytes > FRAME_BYTES.min(limit)).then(|| self.seal()).flatten();
        self.batch.1 += message.bytes();
        self.batch.0.push(message);
        Ok(full)
    }

    /// The frame of the messages sent since the last one, if there are any.
    pub(crate) fn seal(&mut self) -> Option<Bytes> {
        let messages =
            Some(std::mem::take(&mut self.batch).0).filter(|messages| !messages.is_empty())?;
        self.ours.sent += messages.len() as u64;
        let frame = encode(&Frame { counts: self.tell(), messages });
        self.kept_bytes += frame.len();
        self.kept.push_back((self.ours.sent, frame.clone()));
        Some(frame)
    }

    /// Our counts, for the peer.
    pub(crate) fn tell(&mut self) -> Counts {
        self.untold = (0, 0);
        self.ours
    }

    /// Whether the peer should be given more credit without waiting for the next heartbeat.
    pub(crate) fn owes_credit(&self) -> bool {
        self.untold.0 >= WINDOW / 4 || self.untold.1 >= WINDOW_BYTES / 4
    }

    /// Takes in the peer's counts, which may be stale.
    pub(crate) fn hear(&mut self, counts: Counts) -> Result<(), LinkError> {
        if counts.received > self.ours.sent || counts.taken > counts.received {
            return Err(LinkError::BadMessage(
                "it acknowledges messages that were never sent".to_owned(),
            ));
        }
        let Counts { sent, received, taken } = self.theirs;
        self.theirs = Counts {
            sent: sent.max(counts.sent),
            received: received.max(counts.received),
            taken: taken.max(counts.taken),
        };
        while let Some((_, frame)) = self.kept.pop_front_if(|(last, _)| *last <= self.theirs.taken)
        {
            self.kept_bytes -= frame.len();
        }
        Ok(())
    }

    /// A frame that repeats what has come, or that is early, is ignored. An early one comes again.
    pub(crate) fn receive(&mut self, frame: &[u8]) -> Result<(), LinkError> {
        let undecodable = |error: serde_json::Error| {
            LinkError::BadMessage(format!(
                "a frame does not decode: {}",
                crate::error::quoted(&error.to_string())
            ))
        };
        let Frame { counts, messages } = serde_json::from_slice(frame).map_err(undecodable)?;
        self.hear(counts)?;
        if counts.sent.checked_sub(messages.len() as u64) != Some(self.ours.received) {
            return Ok(());
        }
        // The margin covers a last frame, and the two ends' different ways of measuring.
        if counts.sent - self.ours.taken > WINDOW || self.inbox_bytes > 4 * WINDOW_BYTES {
            return Err(LinkError::BadMessage("it sends more than it has credit for".to_owned()));
        }
        self.ours.received = counts.sent;
        self.inbox_bytes += messages.iter().map(Message::bytes).sum::<usize>();
        self.inbox.extend(messages);
        Ok(())
    }

    pub(crate) fn peek(&self) -> Option<&Message> {
        self.inbox.front()
    }

    /// Notes that the run has taken the next message.
    pub(crate) fn take(&mut self) {
        if let Some(message) = self.inbox.pop_front() {
            self.inbox_bytes -= message.bytes();
            self.ours.taken += 1;
            self.untold = (self.untold.0 + 1, self.untold.1 + message.bytes());
        }
    }

    /// Whether the peer has sent something that has not arrived.
    pub(crate) fn is_missing_some(&self) -> bool {
        self.theirs.sent > self.ours.received
    }

    /// The frames that the peer is not known to have.
    pub(crate) fn unacknowledged(&self) -> impl Iterator<Item = &Bytes> {
        self.kept.iter().filter(|(last, _)| *last > self.theirs.received).map(|(_, frame)| frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drain(flow: &mut Flow, into: &mut Vec<String>) {
        while let Some(Message::Pick(label)) = flow.peek() {
            into.push(label.clone());
            flow.take();
        }
    }

    #[test]
    fn messages_arrive_once_and_in_order_through_loss_repeats_and_reordering() {
        let (mut sender, mut receiver, mut random) =
            (Flow::default(), Flow::default(), fastrand::Rng::with_seed(1));
        let all: Vec<String> = (0..5000).map(|n| n.to_string()).collect();
        let (mut rest, mut arrived) = (all.iter(), vec![]);
        for _ in 0..20_000 {
            while sender.has_credit()
                && random.u8(..20) > 0
                && let Some(label) = rest.next()
            {
                sender.send(Message::Pick(label.clone()), 300).unwrap();
            }
            sender.seal();
            let frames: Vec<Bytes> = sender.unacknowledged().take(4).cloned().collect();
            random.choice(&frames).into_iter().for_each(|frame| receiver.receive(frame).unwrap());
            drain(&mut receiver, &mut arrived);
            if random.bool() {
                sender.hear(receiver.tell()).unwrap();
            }
        }
        assert_eq!((arrived, sender.kept_bytes), (all, 0));
    }

    #[test]
    fn a_reader_that_takes_nothing_stops_the_writer() {
        let (mut sender, mut receiver) = (Flow::default(), Flow::default());
        while sender.has_credit() {
            sender.send(Message::Pick("more".to_owned()), 1 << 20).unwrap();
            receiver.receive(&sender.seal().unwrap()).unwrap();
            sender.hear(receiver.tell()).unwrap();
        }
        assert_eq!(sender.ours.sent, WINDOW);
        sender.send(Message::Pick("more".to_owned()), 1 << 20).unwrap();
        assert!(
            receiver.receive(&sender.seal().unwrap()).unwrap_err().to_string().contains("credit")
        );
    }
}

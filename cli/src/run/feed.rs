//! A source's lines, and waiting for the next one only until a deadline.

use std::io::{self, Read};

use tokio::sync::mpsc;

use crate::text::Lines;

type Source = Lines<Box<dyn Read + Send>>;

/// What [`Lines::next`] gave, with the number of the line.
type Line = (Result<Option<String>, String>, usize);

pub(super) enum Feed {
    Direct(Box<Source>),
    /// A read cannot be interrupted, so on a side with deadlines it is done by a thread of its own.
    Relayed(Relay),
}

pub(super) struct Relay {
    lines: mpsc::Receiver<Line>,
    latest: Line,
    is_unread: bool,
}

impl Feed {
    pub(super) fn new(source: Box<dyn Read + Send>, has_deadlines: bool) -> io::Result<Feed> {
        let mut source = Lines::new(source);
        if !has_deadlines {
            return Ok(Feed::Direct(Box::new(source)));
        }
        let (sender, lines) = mpsc::channel(1);
        std::thread::Builder::new().spawn(move || {
            loop {
                let line = source.next(|| ()).map(|line| line.map(str::to_owned));
                let is_last = !matches!(line, Ok(Some(_)));
                if sender.blocking_send((line, source.number())).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Feed::Relayed(Relay { lines, latest: (Ok(None), 0), is_unread: false }))
    }

    /// Waits until [`Feed::next`] need not. It is cancel-safe.
    pub(super) async fn ready(&mut self) {
        if let Feed::Relayed(relay) = self
            && !relay.is_unread
        {
            // Once the source has ended or failed, the latest line stays what it is.
            relay.lines.recv().await.into_iter().for_each(|line| relay.latest = line);
            relay.is_unread = true;
        }
    }

    #[inline]
    pub(super) fn next(
        &mut self,
        mut before_reading: impl FnMut(),
    ) -> Result<Option<&str>, String> {
        if matches!(self, Feed::Relayed(relay) if !relay.is_unread) {
            before_reading();
            pollster::block_on(self.ready());
        }
        match self {
            Feed::Direct(lines) => lines.next(before_reading),
            Feed::Relayed(relay) => {
                relay.is_unread = false;
                relay.latest.0.as_ref().map(Option::as_deref).map_err(String::clone)
            }
        }
    }

    /// Has the latest line given again. Only a side with deadlines can do this.
    pub(super) fn unread(&mut self) {
        if let Feed::Relayed(relay) = self {
            relay.is_unread = true;
        }
    }

    pub(super) fn has_unread(&self) -> bool {
        matches!(self, Feed::Relayed(relay) if relay.is_unread)
    }

    pub(super) fn number(&self) -> usize {
        match self {
            Feed::Direct(lines) => lines.number(),
            Feed::Relayed(relay) => relay.latest.1 - usize::from(self.has_more_at_hand()),
        }
    }

    pub(super) fn has_line_at_hand(&self) -> bool {
        matches!(self, Feed::Direct(lines) if lines.has_line_at_hand())
    }

    pub(super) fn has_more_at_hand(&self) -> bool {
        match self {
            Feed::Direct(lines) => lines.has_more_at_hand(),
            Feed::Relayed(relay) => relay.is_unread && matches!(relay.latest.0, Ok(Some(_))),
        }
    }
}

//! A pool's calls and their results, in the order of their items.

use std::collections::VecDeque;
use std::task::{Context, Poll};

use futures::StreamExt;
use futures::channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use tokio_util::task::AbortOnDropHandle;

use crate::run::{NestedRun, News, RunError};
use crate::vm::Item;

/// For each call that may be going, how many results may wait before no more calls start.
const BACKLOG: usize = 16;

/// Dropping it stops the call.
pub(super) enum Going {
    Nested(Box<NestedRun>),
    Lone { _task: AbortOnDropHandle<()> },
}

enum Entry {
    Going(Going),
    Over(Result<Item, RunError>),
}

pub(super) struct Window {
    /// A failure, if there is one, is the last.
    entries: VecDeque<Entry>,
    /// The number of the first entry. Items count from 1.
    first: u64,
    going: usize,
    most_going: usize,
    has_failed: bool,
    reporter: UnboundedSender<News>,
    news: UnboundedReceiver<News>,
}

impl Window {
    pub(super) fn new(most_going: usize) -> Window {
        let (reporter, news) = unbounded();
        let entries = VecDeque::new();
        Window { entries, first: 1, going: 0, most_going, has_failed: false, reporter, news }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Whether another call may start.
    pub(super) fn has_room(&self) -> bool {
        let waiting = self.entries.len() - self.going;
        !self.has_failed
            && self.going < self.most_going
            && waiting < self.most_going.saturating_mul(BACKLOG)
    }

    /// Adds the call that `start` makes from its number and where it is to report.
    pub(super) fn push(
        &mut self,
        start: impl FnOnce(u64, UnboundedSender<News>) -> Result<Going, RunError>,
    ) {
        match start(self.first + self.entries.len() as u64, self.reporter.clone()) {
            Ok(call) => {
                self.going += 1;
                self.entries.push_back(Entry::Going(call));
            }
            Err(error) => {
                self.has_failed = true;
                self.entries.push_back(Entry::Over(Err(error)));
            }
        }
    }

    /// The outcome of the oldest call, if it has one.
    pub(super) fn pop(&mut self) -> Option<Result<Item, RunError>> {
        let is_over = |entry: &mut Entry| matches!(entry, Entry::Over(_));
        let Entry::Over(outcome) = self.entries.pop_front_if(is_over)? else { return None };
        self.first += 1;
        Some(outcome)
    }

    /// Takes in all that the calls have reported, and has `cx` woken when there is more.
    pub(super) fn catch_up(&mut self, cx: &mut Context<'_>) {
        while let Poll::Ready(Some(news)) = self.news.poll_next_unpin(cx) {
            let (News::Failing(number) | News::Settled(number) | News::Over(number, _)) = news;
            // News of a call that has been seen to, or stopped, is stale.
            let Some(index) = number.checked_sub(self.first) else { continue };
            let index = index as usize;
            let Some(Entry::Going(call)) = self.entries.get(index) else { continue };
            let outcome = match (news, call) {
                (News::Settled(_), Going::Nested(run)) => Some(run.take_outcome()),
                (News::Over(_, outcome), _) => Some(outcome),
                _ => None,
            };
            if let Some(outcome) = outcome {
                self.entries[index] = Entry::Over(outcome);
                self.going -= 1;
            }
            if !matches!(self.entries[index], Entry::Over(Ok(_))) {
                self.fail_at(index);
            }
        }
    }

    /// Stops the later calls and drops their results, since nothing after a failure is ever sent.
    fn fail_at(&mut self, index: usize) {
        self.has_failed = true;
        let later = self.entries.drain(index + 1..);
        self.going -= later.filter(|entry| matches!(entry, Entry::Going(_))).count();
    }
}

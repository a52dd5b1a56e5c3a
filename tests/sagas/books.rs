//! All that Rust code saw of one run. Events are ordered by their ticks.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::generate::{Operation, Sort, Verb};

pub(super) type Tick = usize;

/// The program adds a site's number to a context's, so these leave room for what is below them.
pub(super) const CONTEXT: i64 = 10_000;
pub(super) const RUN: i64 = 10_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place(pub(super) i64);

impl Place {
    pub(super) fn context(self) -> usize {
        (self.0 % RUN / CONTEXT) as usize
    }

    pub(super) fn site(self) -> usize {
        (self.0 % CONTEXT) as usize
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "site {} of context {}", self.site(), self.context())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Returned,
    /// It returned what makes the program divide by zero, or `fail`.
    Doomed,
    /// It failed, and may be tried again.
    Stumbled,
    Failed,
    /// Its future was dropped, or it gave up because a neighbour had.
    Stopped,
}

/// One attempt at a call.
#[derive(Clone, Debug)]
pub(super) struct Call {
    pub(super) operation: Arc<Operation>,
    /// An undo has none.
    pub(super) place: Option<Place>,
    pub(super) attempt: u32,
    pub(super) takes: Vec<usize>,
    pub(super) began: Tick,
    pub(super) ended: Option<(Tick, End)>,
}

impl Call {
    pub(super) fn is_undo(&self) -> bool {
        self.operation.verb == Verb::Undo
    }

    /// Whether it has been given a receipt, or may give one.
    pub(super) fn handles_receipts(&self) -> bool {
        !self.takes.is_empty() || matches!(self.operation.verb, Verb::Make | Verb::MakeList)
    }

    pub(super) fn ended_as(&self, end: End) -> bool {
        self.ended.is_some_and(|(_, how)| how == end)
    }

    /// A call that is still going ends after everything.
    pub(super) fn end(&self) -> Tick {
        self.ended.map_or(Tick::MAX, |(tick, _)| tick)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// The result of this call.
    Call(usize),
    /// An argument of the run, or a message from Rust code in this context.
    Sent(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Receipt {
    /// What the program calls it.
    pub(super) number: i64,
    pub(super) sort: Sort,
    pub(super) origin: Origin,
    pub(super) made: Tick,
    /// When the `send` or the `start` that took it returned.
    pub(super) accepted: Option<Tick>,
    /// Each time that it came back to Rust code which then kept it.
    pub(super) given_out: Vec<Tick>,
}

#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub(super) message: String,
    pub(super) operation: String,
    pub(super) timed_out: bool,
}

/// How many of tokio's tasks and of the run's processes are alive.
pub(super) type Crowd = [usize; 2];

#[derive(Clone, Debug)]
pub(super) enum News {
    Entered {
        at: Place,
        numbers: Vec<i64>,
    },
    /// This `try` succeeded, or this branch won.
    Passed,
    Caught(Failure),
}

#[derive(Clone, Debug)]
pub(super) struct Probe {
    pub(super) tick: Tick,
    pub(super) context: usize,
    pub(super) news: News,
    pub(super) crowd: Crowd,
}

/// What the application did to the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Deed {
    Cancelling,
    /// `Run::cancel` has returned.
    Cancelled,
    HangingUp,
    TookOutcome,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Books {
    /// The time of each tick, from the start.
    pub(super) times: Vec<Duration>,
    pub(super) calls: Vec<Call>,
    pub(super) receipts: Vec<Receipt>,
    pub(super) probes: Vec<Probe>,
    pub(super) deeds: Vec<(Tick, Deed)>,
    /// The time of each step at which a fault could be injected.
    pub(super) steps: Vec<Duration>,
    pub(super) late_picks: usize,
    /// Only blocking operations ran on another thread.
    pub(super) is_one_thread: bool,
    /// One of those cancelled the run, which can overtake what has just happened on this one.
    pub(super) is_cancelled_from_afar: bool,
    /// The clock may have moved while the run had work to do.
    pub(super) is_clock_loose: bool,
    pub(super) limit: Option<Duration>,
}

impl Books {
    pub(super) fn first(&self, deed: Deed) -> Option<Tick> {
        self.deeds.iter().find(|(_, done)| *done == deed).map(|&(tick, _)| tick)
    }
}

impl fmt::Display for Books {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![];
        for Call { operation, place, attempt, takes, began, ended } in &self.calls {
            let place = place.map_or(String::new(), |place| format!(" at {place}"));
            let call = format!("{}{takes:?}{place}, attempt {attempt}", operation.name);
            lines.push((*began, format!("{call} begins")));
            lines.extend(ended.map(|(tick, end)| (tick, format!("{call}: {end:?}"))));
        }
        for (serial, Receipt { number, sort, made, given_out, .. }) in
            self.receipts.iter().enumerate()
        {
            lines.push((*made, format!("receipt {serial} is made: {sort}, number {number}")));
            lines
                .extend(given_out.iter().map(|&at| (at, format!("receipt {serial} is given out"))));
        }
        for Probe { tick, context, news, crowd } in &self.probes {
            lines.push((*tick, format!("context {context}: {news:?}, among {crowd:?}")));
        }
        lines.extend(self.deeds.iter().map(|(tick, deed)| (*tick, format!("{deed:?}"))));
        lines.sort();
        lines
            .iter()
            .try_for_each(|(tick, line)| writeln!(f, "{tick:4} {:>6.0?} {line}", self.times[*tick]))
    }
}

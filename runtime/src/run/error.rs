//! Why a run failed.

use std::error::Error;
use std::fmt;
use std::time::Duration;

use cornering_calculus::ir::{Internal, Sources, Span};
use cornering_calculus::limits::grouped;
use cornering_calculus::{Diagnostic, Fault, Location, Side};

use super::census::Census;
use super::not_undone::NotUndone;
use super::permanent::Permanent;

/// Any error of the application's.
pub type BoxError = Box<dyn Error + Send + Sync>;

pub(crate) const WOULD_HANG: &str = "blocking here would wait for ever, because the run cannot go \
    on while this thread is blocked, as on a current-thread tokio runtime; use `.await`, block \
    inside `tokio::task::spawn_blocking`, or use the `threads` engine";

const MOST_LATER: usize = 10;
const NOT_UNDONE: &str = "this is left undone:";
const LATER: &str = "this failed during the drain, and left what was sent to it unhandled:";
const UNHANDLED: &str = "the drain was cut short, and this work is left unhandled:";

/// The first thing that went wrong in a run. Whatever followed from it is not reported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// An operator has no result.
    #[error("{0}")]
    Fault(Fault),
    /// An operation, or a process that the host supplies, returned an error.
    #[error("`{name}` failed{}: {error}", after(*attempts))]
    #[non_exhaustive]
    Failed {
        /// The operation or process.
        name: String,
        /// What it returned, on its last attempt.
        error: BoxError,
        /// How many attempts were made.
        attempts: u32,
    },
    /// An operation, or a process that the host supplies, panicked.
    #[error("`{name}` panicked: {message}")]
    #[non_exhaustive]
    Panicked {
        /// The operation or process.
        name: String,
        /// The panic's message.
        message: String,
    },
    /// An operation passed its time limit.
    #[error("`{name}` timed out after {limit:?}{}", on_the_last(*attempts))]
    #[non_exhaustive]
    OperationTimedOut {
        /// The operation.
        name: String,
        /// Its limit.
        limit: Duration,
        /// How many attempts were made.
        attempts: u32,
    },
    /// The program called `fail`.
    #[error("{message}")]
    #[non_exhaustive]
    Fail {
        /// What it gave as the reason.
        message: String,
    },
    /// A `try within` passed its time limit. That `try` catches this, so it never ends a run.
    #[error("the `try` timed out after {}", if limit.is_zero() { "0s".to_owned() } else { format!("{limit:?}") })]
    #[non_exhaustive]
    TryTimedOut {
        /// Its limit.
        limit: Duration,
    },
    /// A resource could not be undone while the run was going on. [`RunError::not_undone`] says which.
    #[error("an undo failed{}", after.as_ref().map_or(String::new(), |it| format!(", after this was caught: {it}")))]
    #[non_exhaustive]
    UndoFailed {
        /// The failure that a `try` had caught, if that is what called for the undo.
        after: Option<Box<Cause>>,
    },
    /// The run passed its time limit.
    #[error("the run timed out after {limit:?}\n{census}")]
    #[non_exhaustive]
    TimedOut {
        /// Its limit.
        limit: Duration,
        /// Who was waiting for what.
        census: Census,
    },
    /// The run was cancelled.
    #[error("the run was cancelled")]
    Cancelled,
    /// The run passed this limit on processes and waiting lets.
    #[error("more than the limit of {} processes and waiting lets would be alive at once", grouped(.0))]
    TooManyProcesses(usize),
    /// An endpoint was dropped, or its process returned, with its protocol unfinished.
    #[error("the {side} endpoint was given up with `{remaining}` still to go")]
    #[non_exhaustive]
    Abandoned {
        /// The side that the endpoint served.
        side: Side,
        /// What was left of its protocol.
        remaining: String,
    },
    /// Whoever held an endpoint called [`Endpoint::fail`](crate::Endpoint::fail).
    #[error("on the {side}: {error}")]
    #[non_exhaustive]
    Boundary {
        /// The side that the endpoint served.
        side: Side,
        /// The reason given.
        error: BoxError,
    },
    /// The result is not of the Rust type asked for.
    #[error("the run's result is not a {0}")]
    WrongResult(&'static str),
    /// The result is data that the [serde type](crate::Host::data) asked for refuses, for this reason.
    #[error("the run's result does not fit its Rust type: {0}")]
    RefusedResult(String),
    /// The system took the run away: its runtime shut down, a thread could not be started, or
    /// Cornering met an internal error.
    #[error("the run could not go on: {0}")]
    Interrupted(String),
    /// [`Run::wait`](crate::Run::wait) was called where it would never have returned.
    #[error("{WOULD_HANG}")]
    WouldHang,
}

fn after(attempts: u32) -> String {
    if attempts > 1 { format!(" after {attempts} attempts") } else { String::new() }
}

fn on_the_last(attempts: u32) -> String {
    if attempts > 1 { format!(", on the last of {attempts} attempts") } else { String::new() }
}

impl Cause {
    pub(crate) fn shut_down() -> Cause {
        Cause::Interrupted("its runtime shut down".to_owned())
    }

    /// An invariant of our own does not hold.
    #[cold]
    pub(crate) fn internal(broken: Internal) -> Cause {
        Cause::Interrupted(broken.to_string())
    }
}

/// A failed run: the cause, and the process and place where it arose.
pub struct RunError(Box<Failure>);

struct Failure {
    cause: Cause,
    place: Option<Place>,
    unhandled: Option<Census>,
    later: Vec<RunError>,
    not_undone: Vec<NotUndone>,
}

pub(crate) struct Place {
    pub(crate) process: String,
    pub(crate) sources: Sources,
    pub(crate) span: Span,
}

impl RunError {
    pub(crate) fn new(cause: Cause, place: Option<Place>) -> RunError {
        RunError(Box::new(Failure {
            cause,
            place,
            unhandled: None,
            later: vec![],
            not_undone: vec![],
        }))
    }

    pub(super) fn note_unhandled(&mut self, census: Census) {
        if !census.waiting.is_empty() {
            self.0.unhandled.get_or_insert(census);
        }
    }

    pub(super) fn note_later(&mut self, error: RunError) {
        if self.0.later.len() < MOST_LATER {
            self.0.later.push(error);
        }
    }

    pub(super) fn note_not_undone(&mut self, resources: Vec<NotUndone>) {
        self.0.not_undone.extend(resources);
    }

    /// The resources whose `undo` failed, or was [given up](crate::Run::give_up).
    pub fn not_undone(&self) -> &[NotUndone] {
        &self.0.not_undone
    }

    /// The first ten processes that failed for reasons of their own while the run
    /// [drained](crate::RunOptions::drain). What had been sent to them is left unhandled.
    pub fn later(&self) -> &[RunError] {
        &self.0.later
    }

    /// Who was still at work, if the run's [drain](crate::RunOptions::drain) was cut short.
    pub fn unhandled(&self) -> Option<&Census> {
        self.0.unhandled.as_ref()
    }

    /// The cause, and then what was left unhandled or undone.
    fn message(&self) -> String {
        let later = self.later().iter().map(|error| format!("\n{LATER}\n{error}"));
        let unhandled = self.unhandled().map(|census| format!("\n{UNHANDLED}\n{census}"));
        let heading = self.not_undone().first().map(|_| format!("\n{NOT_UNDONE}"));
        let not_undone = self.not_undone().iter().map(|resource| format!("\n{resource}"));
        let notes = later.chain(unhandled).chain(heading).chain(not_undone);
        std::iter::once(self.0.cause.to_string()).chain(notes).collect()
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.0.cause
    }

    /// The path of the process that failed, such as `main/baker`, if one did.
    pub fn process(&self) -> Option<&str> {
        self.0.place.as_ref().map(|place| &*place.process)
    }

    /// Where in the source that process was.
    pub fn location(&self) -> Option<Location> {
        self.0.place.as_ref().map(|place| place.sources.locate(place.span))
    }

    /// The application's own error, if that is the cause and it is an `E`.
    pub fn downcast_ref<E: Error + 'static>(&self) -> Option<&E> {
        match self.cause() {
            Cause::Failed { error, .. } | Cause::Boundary { error, .. } => {
                error.downcast_ref().or_else(|| error.downcast_ref::<Permanent>()?.0.downcast_ref())
            }
            _ => None,
        }
    }

    /// Takes the cause out, and with it the application's own error.
    pub fn into_cause(self) -> Cause {
        self.0.cause
    }

    /// A report that shows the source line, with ANSI colours if `colour` is set.
    pub fn render(&self, colour: bool) -> String {
        let message = self.message();
        let Some(Place { process, sources, span }) = &self.0.place else {
            return Diagnostic::render_message(&message, None, colour);
        };
        let (headline, rest) = match message.split_once('\n') {
            Some((headline, rest)) => (headline, Some(rest)),
            None => (&*message, None),
        };
        let report = Diagnostic::new(*span, headline).label(format!("in process `{process}`"));
        rest.into_iter().fold(report, Diagnostic::note).render(sources, colour)
    }
}

impl From<Cause> for RunError {
    fn from(cause: Cause) -> RunError {
        RunError::new(cause, None)
    }
}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((location, process)) = self.location().zip(self.process()) {
            write!(f, "{location}: in process `{process}`: ")?;
        }
        f.write_str(&self.message())
    }
}

/// The same as `Display`, since this is what `main` prints when it returns the error.
impl fmt::Debug for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for RunError {}

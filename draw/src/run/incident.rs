//! The events of failure and time: what each must hold, and what the views call it.

use std::collections::HashSet;
use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};

use super::{Kind, Trace};

/// The fields that only such an event has.
#[derive(Debug, Deserialize, Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub(super) enum Incident {
    Retry {
        op: String,
        attempt: NonZeroU32,
        cause: String,
        delay_ns: u64,
    },
    Catch {
        #[serde(skip_serializing_if = "Option::is_none")]
        op: Option<String>,
        cause: String,
    },
    Stop {
        cause: String,
    },
    Timer {
        timer: Timer,
        delay_ns: u64,
    },
    Expire {
        label: String,
    },
    Undo {
        op: String,
        sort: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        cause: Option<String>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Timer {
    Sleep,
    Within,
    After,
}

impl Incident {
    /// What happened, with no cause and nothing that differs from run to run.
    pub(super) fn title(&self) -> String {
        match self {
            Incident::Retry { op, attempt, .. } => format!("{op}: attempt {attempt} failed"),
            Incident::Catch { op: Some(op), .. } => format!("caught from {op}"),
            Incident::Catch { op: None, .. } => "caught".to_owned(),
            Incident::Stop { .. } => "stopped".to_owned(),
            Incident::Timer { timer, delay_ns } => {
                format!("{} {}", format!("{timer:?}").to_lowercase(), literal(*delay_ns))
            }
            Incident::Expire { label } => format!("deadline passed: {label}"),
            Incident::Undo { op, sort, cause: None } => format!("{op} undoes {sort}"),
            Incident::Undo { op, sort, cause: Some(_) } => format!("{op} fails to undo {sort}"),
        }
    }

    /// The cause, without the opening words that the title has said already.
    pub(super) fn gist(&self) -> Option<&str> {
        let (op, cause) = match self {
            Incident::Retry { op, cause, .. } => (Some(op), cause),
            Incident::Catch { op, cause } => (op.as_ref(), cause),
            Incident::Stop { cause } => (None, cause),
            Incident::Undo { op, cause, .. } => (Some(op), cause.as_ref()?),
            Incident::Timer { .. } | Incident::Expire { .. } => return None,
        };
        let rest = op.and_then(|op| cause.strip_prefix(&format!("`{op}` failed")));
        Some(rest.map_or(cause, |rest| rest.trim_start_matches([':', ' '])))
    }
}

/// A duration as a program would write it.
fn literal(nanoseconds: u64) -> String {
    const UNITS: [(u64, &str); 4] =
        [(86_400_000, "d"), (3_600_000, "h"), (60_000, "min"), (1000, "s")];
    let milliseconds = nanoseconds / 1_000_000;
    let whole =
        |(size, _): &(u64, &str)| milliseconds >= *size && milliseconds.is_multiple_of(*size);
    let (size, unit) = UNITS.into_iter().find(whole).unwrap_or((1, "ms"));
    format!("{}{unit}", milliseconds / size)
}

impl Trace {
    /// The diagram names these results, so that each undo can be traced to its call.
    pub(super) fn find_undone(&mut self) {
        let undos = self.events.iter().filter(|event| event.kind == Kind::Undo);
        let undone: HashSet<String> = undos.filter_map(|undo| undo.detail.value.clone()).collect();
        for call in self.events.iter_mut().filter(|event| event.kind == Kind::Op) {
            call.is_undone = call.detail.value.as_ref().is_some_and(|it| undone.contains(it));
        }
    }

    /// Says how long each sleep, and each wait for another attempt, lasted. One that is cut short
    /// has no event at its end.
    pub(super) fn measure_pauses(&mut self) {
        let failure = self.events.iter().find(|event| event.kind == Kind::Fail);
        let end = failure.or(self.events.last()).map_or(0, |event| event.time);
        let end_of = |stop: Option<usize>| stop.map_or(end, |stop| self.events[stop].time);
        // For each process, the time of its next event, and whether that is a call's return.
        let mut next: Vec<_> = self.processes.iter().map(|it| (end_of(it.stop), false)).collect();
        for event in self.events.iter_mut().rev() {
            let this = (event.time, event.kind == Kind::Op);
            let (until, returns) = std::mem::replace(&mut next[event.process], this);
            let gap = until.saturating_sub(event.time);
            event.paused = match event.incident.as_deref() {
                Some(Incident::Timer { timer: Timer::Sleep, .. }) if returns => Some(gap),
                Some(
                    Incident::Timer { timer: Timer::Sleep, delay_ns }
                    | Incident::Retry { delay_ns, .. },
                ) => Some(gap.min(*delay_ns)),
                _ => None,
            };
        }
    }
}

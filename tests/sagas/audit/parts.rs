//! Which `try` or race held each receipt and made each call, as the program's probes tell it.

use super::{Fate, Finding, may_be_left_behind};
use crate::sagas::books::{Books, Call, End, News, Origin, Place, Probe, Tick};
use crate::sagas::generate::{Kind, Saga, Verb};

struct Context<'a> {
    kind: Kind,
    parent: usize,
    /// The branches and contexts that lead to it.
    path: Vec<Fork>,
    entered: Option<&'a Probe>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fork {
    Branch(usize),
    Context(usize),
}

/// The tree of a run's contexts. Number 0 is the run's own.
pub(super) struct Parts<'a> {
    pub(super) saga: &'a Saga,
    pub(super) books: &'a Books,
    contexts: Vec<Context<'a>>,
}

impl<'a> Parts<'a> {
    pub(super) fn new(saga: &'a Saga, books: &'a Books) -> Parts<'a> {
        let run = Context { kind: Kind::Run, parent: 0, path: vec![], entered: None };
        let mut parts = Parts { saga, books, contexts: vec![run] };
        for probe in &books.probes {
            let News::Entered { at, .. } = probe.news else { continue };
            let kind = saga.sites[at.site()].opens.expect("this site opens a context");
            let mut path = parts.path(at);
            path.push(Fork::Context(probe.context));
            parts.contexts.push(Context { kind, parent: at.context(), path, entered: Some(probe) });
        }
        parts
    }

    pub(super) fn kind(&self, context: usize) -> Kind {
        self.contexts[context].kind
    }

    /// Two calls cannot overlap if the path of one starts with that of the other.
    pub(super) fn path(&self, place: Place) -> Vec<Fork> {
        let strand = self.saga.sites[place.site()].strand.iter().copied().map(Fork::Branch);
        self.contexts[place.context()].path.iter().copied().chain(strand).collect()
    }

    /// A context, and then those round it.
    pub(super) fn outwards(&self, context: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(context), |&at| (at > 0).then(|| self.contexts[at].parent))
    }

    pub(super) fn is_inside(&self, inner: usize, outer: usize) -> bool {
        self.outwards(inner).any(|context| context == outer)
    }

    fn nearest(&self, context: usize, is_wanted: impl Fn(Kind) -> bool) -> usize {
        self.outwards(context).find(|&at| is_wanted(self.kind(at))).unwrap_or(0)
    }

    /// The `try`, branch of a race or run that a context belongs to.
    pub(super) fn part(&self, context: usize) -> usize {
        self.nearest(context, |kind| matches!(kind, Kind::Try { .. } | Kind::Branch))
    }

    /// The `try` or run that a call's failure would end. An undo has none.
    pub(super) fn catcher(&self, call: &Call) -> Option<usize> {
        Some(self.nearest(call.place?.context(), |kind| matches!(kind, Kind::Try { .. })))
    }

    /// The `try` or race whose end a probe reports.
    fn ended_by(&self, probe: &Probe) -> Option<usize> {
        match (&probe.news, self.kind(probe.context)) {
            (News::Entered { .. }, _) => None,
            (_, Kind::Branch) => Some(self.contexts[probe.context].parent),
            _ => Some(probe.context),
        }
    }

    /// Follows a receipt from part to part. It leaves one only in the result of a success.
    pub(super) fn last_owner(&self, serial: usize, fate: Fate) -> Result<usize, String> {
        let receipt = &self.books.receipts[serial];
        let mut owner = self.part(match receipt.origin {
            Origin::Call(call) => self.books.calls[call].place.map_or(0, Place::context),
            Origin::Sent(context) => context,
        });
        for probe in self.books.probes.iter().filter(|probe| probe.tick > receipt.made) {
            let is_gone = fate.tick() < probe.tick;
            if matches!(&probe.news, News::Entered { numbers, .. } if numbers.contains(&receipt.number))
            {
                if is_gone {
                    return Err(format!("receipt {serial} is gone, but the program still has it"));
                }
                owner = probe.context;
            }
            let Some(ended) = self.ended_by(probe).filter(|&it| self.is_inside(owner, it)) else {
                continue;
            };
            let is_in_result = matches!(probe.news, News::Passed) && owner == probe.context;
            match (is_in_result, is_gone) {
                (true, false) => owner = self.part(self.contexts[ended].parent),
                (true, true) if matches!(fate, Fate::Undone(_)) => {
                    return Err(format!(
                        "receipt {serial} is undone, but context {owner} succeeds"
                    ));
                }
                (false, false) => {
                    return Err(format!("context {ended} ends before receipt {serial} is undone"));
                }
                (_, true) => {}
            }
        }
        Ok(owner)
    }

    /// The innermost part round `owner` that had a reason of its own to undo by `tick`.
    pub(super) fn undoer(&self, owner: usize, tick: Tick) -> usize {
        let has_reason = |&context: &usize| match self.kind(context) {
            Kind::Try { .. } => self.may_have_failed(context, tick),
            Kind::Race => (1..self.contexts.len()).any(|branch| {
                self.contexts[branch].parent == context && self.may_have_won(branch, tick)
            }),
            _ => false,
        };
        self.outwards(owner).find(has_reason).unwrap_or(0)
    }

    pub(super) fn may_have_won(&self, branch: usize, tick: Tick) -> bool {
        self.books.calls.iter().any(|call| {
            call.operation.verb == Verb::Finishing
                && call.place.is_some_and(|place| place.context() == branch)
                && call.ended_as(End::Returned)
                && call.end() < tick
        })
    }

    fn may_have_failed(&self, context: usize, tick: Tick) -> bool {
        let is_reason = |call: &Call| {
            let has_failed = call.ended_as(End::Failed) || call.ended_as(End::Doomed);
            (has_failed || self.has_timed_out(call))
                && call.end() < tick
                && self.catcher(call) == Some(context)
        };
        // Under a loose clock, an attempt can time out before its code has begun.
        self.books.is_clock_loose
            || self.is_overdue(context, tick)
            || self.books.calls.iter().any(is_reason)
    }

    pub(super) fn has_timed_out(&self, call: &Call) -> bool {
        let lasted = || self.books.times[call.end()] - self.books.times[call.began];
        call.ended_as(End::Stopped) && call.operation.limit.is_some_and(|limit| lasted() >= limit)
    }

    pub(super) fn is_overdue(&self, context: usize, tick: Tick) -> bool {
        let Context { kind: Kind::Try { within: Some(limit) }, entered: Some(entered), .. } =
            self.contexts[context]
        else {
            return false;
        };
        self.books.times[tick] >= self.books.times[entered.tick] + limit
    }

    /// No call, task or process of a `try` or a race is left when it ends.
    pub(super) fn check_nothing_outlives(&self, findings: &mut Vec<Finding>) -> Result<(), String> {
        for probe in &self.books.probes {
            let Some(ended) = self.ended_by(probe) else { continue };
            let outlives = |call: &&Call| {
                call.end() > probe.tick
                    && call.place.is_some_and(|place| self.is_inside(place.context(), ended))
                    && !may_be_left_behind(self.books, call)
            };
            if let Some(call) = self.books.calls.iter().find(outlives) {
                return Err(format!("`{}` outlives context {ended}", call.operation.name));
            }
            // Only where nothing else is going on do the counts say something about this part.
            let Context { path, entered, parent, .. } = &self.contexts[ended];
            let is_alone = path.iter().all(|fork| matches!(fork, Fork::Context(_)))
                && self.nearest(*parent, |kind| matches!(kind, Kind::Item | Kind::Branch)) == 0;
            let Some(before) = entered.filter(|_| is_alone && !self.books.is_clock_loose) else {
                continue;
            };
            findings.push(Finding::CrowdCompared);
            if before.crowd.iter().zip(probe.crowd).any(|(&before, after)| after > before) {
                return Err(format!("a task or a process outlives context {ended}"));
            }
        }
        Ok(())
    }
}

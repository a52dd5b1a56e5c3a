//! The spans and events of a run. `docs/tracing.md` lists them.
//!
//! A run that nobody listens to has no tracer, and pays nothing.

mod context;
mod events;
mod interest;
mod layer;
mod positions;
mod recovery;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use cornering_calculus::ir::{OperationId, TypeId};
use cornering_calculus::{Process, Side, Sides};

pub(crate) use self::context::{ContextGuard, TraceContext};
pub(crate) use self::events::Emitter;
pub use self::layer::TraceLayer;
pub(crate) use self::positions::Positions;
use super::counter::Counter;
use super::error::{Cause, RunError};
use super::options::RunOptions;
use super::path::ProcessPath;
use crate::vm::{Address, Code, ForkSite, Item, Lanes, Machine, Observer, Pause};

/// The target of every span and event.
pub(crate) const TARGET: &str = "cornering";

/// What tracing knows of one end of a link. It goes wherever that end is lent.
#[derive(Debug)]
pub(crate) struct LinkTrace {
    name: Arc<str>,
    /// The branch at the other end.
    neighbour: String,
    /// How many messages have passed, either way. Both ends count alike.
    seq: u64,
}

#[derive(Debug)]
pub(crate) struct RunTracer {
    emitter: Emitter,
    /// Whether anyone listens to messages and operations.
    pub(crate) detailed: bool,
    talks: Sides<bool>,
}

#[derive(Debug)]
pub(crate) struct Tracer {
    emitter: Emitter,
    path: ProcessPath,
    run: Arc<RunTracer>,
    links: Sides<Option<LinkTrace>>,
    /// When the current wait on a link, or the current operation, began.
    since: Option<Instant>,
    /// Time spent waiting on links since the last event.
    waited: Duration,
    /// An undo speaks as the process that it is done for, and only of its attempts.
    is_undo: bool,
}

/// Traces what the application's code does with an endpoint.
#[derive(Debug)]
pub(crate) struct EndpointTracer {
    emitter: Emitter,
    pub(crate) link: LinkTrace,
}

impl RunTracer {
    /// `None` if there is no listener, and no span of the caller's for operations to run in.
    pub(crate) fn new(
        process: Process<'_>,
        code: &Arc<Code>,
        positions: &Arc<Positions>,
        options: &RunOptions,
    ) -> Option<Arc<RunTracer>> {
        static RUNS: AtomicU64 = AtomicU64::new(1);
        let caller = tracing::Span::current();
        if caller.is_none() && !interest::in_anything() {
            return None;
        }
        let (run, name) = (RUNS.fetch_add(1, Relaxed), process.name());
        let (file, engine) = (code.program.source().name(), options.engine.name());
        let span = tracing::info_span!(target: TARGET, "run", run, entry = name, file, engine);
        let context = TraceContext::current(if span.is_disabled() { caller } else { span });
        Some(Arc::new(RunTracer {
            detailed: context.within(interest::in_details),
            emitter: Emitter {
                run,
                process: name.into(),
                context,
                code: code.clone(),
                positions: positions.clone(),
                shows_values: options.trace_values,
            },
            talks: Sides::from_fn(|side| !process.protocol(side).is_end()),
        }))
    }

    pub(crate) fn first_process(self: &Arc<Self>, at: Address) -> Box<Tracer> {
        let path = ProcessPath::default().child(self.emitter.process.to_string());
        let links = Sides::from_fn(|side| {
            self.talks[side].then(|| LinkTrace::new(side.name(), format!("the {side}")))
        });
        self.process(path, links, None, at)
    }

    fn process(
        self: &Arc<Self>,
        path: ProcessPath,
        links: Sides<Option<LinkTrace>>,
        parent: Option<(&str, usize)>,
        at: Address,
    ) -> Box<Tracer> {
        let emitter = self.emitter.process(path.to_string());
        emitter.spawn(parent, &links, at);
        Box::new(Tracer {
            emitter,
            path,
            run: self.clone(),
            links,
            since: None,
            waited: Duration::ZERO,
            is_undo: false,
        })
    }

    /// The tracer for an undo that is done for the process of `emitter`.
    pub(crate) fn undo(self: &Arc<Self>, emitter: Emitter) -> Box<Tracer> {
        let (path, links, since, waited) = Default::default();
        Box::new(Tracer { emitter, path, run: self.clone(), links, since, waited, is_undo: true })
    }

    /// It speaks as the first process, also when that is gone.
    pub(crate) fn emitter(&self) -> &Emitter {
        &self.emitter
    }

    /// The outside is traced as a process beyond each boundary, called `(left)` or `(right)`.
    pub(crate) fn boundary(&self, side: Side) -> Option<Box<EndpointTracer>> {
        self.detailed.then(|| {
            let link = LinkTrace::new(side.name(), self.emitter.process.to_string());
            Box::new(EndpointTracer { emitter: self.emitter.process(format!("({side})")), link })
        })
    }

    /// What to call if this error turns out to be the run's first.
    pub(crate) fn failure(&self, error: &RunError) -> impl FnOnce() + use<'_> {
        let process = error.process().unwrap_or(&self.emitter.process).to_owned();
        let location = error.location();
        let cancelled = matches!(error.cause(), Cause::Cancelled);
        let cause = error.cause().to_string();
        move || self.emitter.fail(&process, &cause, cancelled, location.as_ref())
    }
}

impl LinkTrace {
    fn new(name: &str, neighbour: String) -> LinkTrace {
        LinkTrace { name: name.into(), neighbour, seq: 0 }
    }
}

impl Tracer {
    /// Runs the machine, with an event for each message.
    #[inline(never)]
    pub(crate) fn run(
        &mut self,
        machine: &mut Machine,
        code: &Code,
        mut counter: Counter<'_>,
        lanes: Lanes<'_>,
        fuel: &mut u32,
    ) -> Pause {
        if !self.run.detailed {
            return machine.run(code, lanes, &mut counter, fuel);
        }
        self.waited += self.since.take().map_or(Duration::ZERO, |since| since.elapsed());
        let pause = machine.run(code, lanes, &mut TracingObserver { tracer: self, counter }, fuel);
        self.since = matches!(pause, Pause::Link(..)).then(Instant::now);
        pause
    }

    /// The tracer for a branch. `name` gives any branch's part of its path.
    pub(crate) fn branch(
        &mut self,
        site: &ForkSite,
        index: usize,
        name: impl Fn(usize) -> String,
        at: Address,
    ) -> Box<Tracer> {
        let links = Sides::from_fn(|side| {
            if site.borrows(index, side) {
                return self.links[side].take();
            }
            let (left, neighbour) =
                side.choose((index.wrapping_sub(1), index.wrapping_sub(1)), (index, index + 1));
            let link = || format!("{}|{}", self.path.child(name(left)), name(left + 1));
            site.branches[left].talks_to_next.then(|| LinkTrace::new(&link(), name(neighbour)))
        });
        let parent = Some((&*self.emitter.process, index));
        self.run.process(self.path.child(name(index)), links, parent, at)
    }

    /// The tracer for the first process of a nested run, which is reported as a branch with no links.
    pub(crate) fn nested(&self, name: String, branch: usize, at: Address) -> Box<Tracer> {
        let parent = Some((&*self.emitter.process, branch));
        self.run.process(self.path.child(name), Sides([None, None]), parent, at)
    }

    pub(crate) fn lend(&mut self, side: Side) -> Option<LinkTrace> {
        self.links[side].take()
    }

    pub(crate) fn take_back(&mut self, side: Side, link: LinkTrace) {
        self.links[side] = Some(link);
    }

    /// For an endpoint of the process that the host supplies in this one's place.
    pub(crate) fn endpoint(&self, link: LinkTrace) -> Box<EndpointTracer> {
        Box::new(EndpointTracer { emitter: self.emitter.clone(), link })
    }

    pub(crate) fn context(&self) -> &TraceContext {
        &self.emitter.context
    }

    pub(crate) fn begin_operation(&mut self) -> &TraceContext {
        self.since = (self.run.detailed && !self.is_undo).then(Instant::now);
        &self.emitter.context
    }

    pub(crate) fn emitter(&self) -> &Emitter {
        &self.emitter
    }

    /// The operation or the wait that was begun will have no event, or has had it.
    pub(crate) fn forget_wait(&mut self) {
        self.since = None;
    }

    /// From now to its next turn counts as waiting on a link.
    pub(crate) fn begin_wait(&mut self) {
        self.since = self.run.detailed.then(Instant::now);
    }

    pub(crate) fn end_operation(&mut self, at: Address, operation: OperationId, result: &Item) {
        if let Some(since) = self.since.take() {
            let waited = std::mem::take(&mut self.waited);
            self.emitter.operation(at, operation, result, since.elapsed(), waited);
        }
    }

    pub(crate) fn exit(&mut self, at: Address) {
        if !self.is_undo {
            self.emitter.exit(at, std::mem::take(&mut self.waited));
        }
    }
}

impl EndpointTracer {
    /// `side` is the side of its holder that the endpoint is on.
    pub(crate) fn message(&mut self, side: Side, sent: bool, item: &Item, ty: TypeId) {
        let message =
            events::MessageEvent { side, sent, item, ty, at: None, waited: Duration::ZERO };
        self.emitter.message(&mut self.link, message);
    }
}

struct TracingObserver<'a> {
    tracer: &'a mut Tracer,
    counter: Counter<'a>,
}

impl Observer for TracingObserver<'_> {
    fn message(&mut self, side: Side, sent: bool, item: &Item, at: Address) {
        self.counter.message(side, sent, item, at);
        let Tracer { emitter, links, waited, .. } = self.tracer;
        let code = &emitter.code;
        let (ty, at, waited) = (code.origins[at as usize].ty, Some(at), std::mem::take(waited));
        if let Some(link) = &mut links[side] {
            emitter.message(link, events::MessageEvent { side, sent, item, ty, at, waited });
        }
    }
}

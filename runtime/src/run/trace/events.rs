//! Each event, with its fields and its sentence.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use cornering_calculus::ir::{OperationId, TypeId, printable};
use cornering_calculus::{Location, Side, Sides};

use super::positions::Position;
use super::{LinkTrace, Positions, TARGET, TraceContext};
use crate::vm::{Address, Code, Item};

/// How much of a value an event carries.
const VALUE_BYTES: usize = 1000;

/// Emits the events of one process.
#[derive(Clone, Debug)]
pub(crate) struct Emitter {
    pub(super) run: u64,
    pub(super) process: Arc<str>,
    pub(super) context: TraceContext,
    pub(super) code: Arc<Code>,
    pub(super) positions: Arc<Positions>,
    pub(super) shows_values: bool,
}

pub(super) struct MessageEvent<'a> {
    pub(super) side: Side,
    pub(super) sent: bool,
    pub(super) item: &'a Item,
    pub(super) ty: TypeId,
    pub(super) at: Option<Address>,
    pub(super) waited: Duration,
}

pub(super) fn nanoseconds(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

fn if_any(waited: Duration) -> Option<u64> {
    Some(nanoseconds(waited)).filter(|&waited| waited > 0)
}

/// Text from outside, made unable to forge a line of a log or to drive a terminal.
pub(super) fn one_line(text: &str) -> String {
    printable(text).replace('\n', "\\n")
}

impl Emitter {
    pub(super) fn position(&self, at: Address) -> Position<'_> {
        self.positions.get(&self.code, at)
    }

    pub(super) fn shown(&self, item: &Item, ty: TypeId) -> Option<String> {
        let wanted = self.shows_values && !matches!(item, Item::Label(_));
        wanted.then(|| one_line(&item.sketch(self.code.program.checked(), ty).brief(VALUE_BYTES)))
    }

    /// Every process's span is a child of the run's, so that deep lets make no deep chain of spans.
    pub(super) fn process(&self, path: String) -> Emitter {
        let context =
            self.context.child(|| tracing::info_span!(target: TARGET, "process", process = path));
        Emitter {
            run: self.run,
            process: path.into(),
            context,
            code: self.code.clone(),
            positions: self.positions.clone(),
            ..*self
        }
    }

    pub(super) fn spawn(
        &self,
        parent: Option<(&str, usize)>,
        links: &Sides<Option<LinkTrace>>,
        at: Address,
    ) {
        let Position { file, line, column } = self.position(at);
        let (run, process, (parent, branch)) = (self.run, &*self.process, parent.unzip());
        let [left, right] = links.0.each_ref().map(|link| link.as_ref().map(|link| &*link.name));
        self.context.within(|| {
            tracing::info!(target: TARGET, event = "spawn", run, process, parent, branch, left, right, file, line, column, "starts");
        });
    }

    pub(super) fn exit(&self, at: Address, waited: Duration) {
        let Position { file, line, column } = self.position(at);
        let (run, process, waited_ns) = (self.run, &*self.process, if_any(waited));
        self.context.within(|| {
            tracing::info!(target: TARGET, event = "exit", run, process, file, line, column, waited_ns, "finishes");
        });
    }

    /// Cancelling is no fault, so it is reported at the level of the rest of a run's life.
    pub(super) fn fail(
        &self,
        process: &str,
        cause: &str,
        cancelled: bool,
        location: Option<&Location>,
    ) {
        let (run, cause) = (self.run, one_line(&cause.replace('\n', "; ")));
        let Position { file, line, column } = Position::of(&self.code.program, location);
        self.context.within(|| match cancelled {
            true => tracing::info!(target: TARGET, event = "fail", run, process, cause, "is cancelled"),
            false => tracing::error!(target: TARGET, event = "fail", run, process, cause, file, line, column, "fails"),
        });
    }

    pub(crate) fn operation(
        &self,
        at: Address,
        operation: OperationId,
        result: &Item,
        took: Duration,
        waited: Duration,
    ) {
        let program = self.code.program.checked();
        let (op, ty) = (program.operation_name(operation), program.operations[operation].result);
        let (run, process) = (self.run, &*self.process);
        let Position { file, line, column } = self.position(at);
        let (sort, value) = (program.show_type(ty), self.shown(result, ty));
        let (duration_ns, waited_ns) = (nanoseconds(took), if_any(waited));
        self.context.within(|| {
            tracing::debug!(
                target: TARGET, event = "op", run, process, op, sort, value, duration_ns, file, line, column, waited_ns,
                "runs {op}"
            );
        });
    }

    pub(super) fn message(&self, end: &mut LinkTrace, message: MessageEvent<'_>) {
        let MessageEvent { side, sent, item, ty, at, waited } = message;
        let (run, process, link, seq) = (self.run, &*self.process, &*end.name, end.seq);
        end.seq += 1;
        let program = self.code.program.checked();
        let label = item.as_label().map(|label| &program.names[label]);
        let what = label.map_or_else(|| Cow::from(program.show_type(ty)), Cow::from);
        let sort = label.is_none().then_some(&*what);
        let (event, verb, way) = match (label, sent) {
            (Some(_), true) => ("pick", "picks", "for"),
            (Some(_), false) => ("case", "hears", "from"),
            (None, true) => ("put", "sends", "to"),
            (None, false) => ("get", "receives", "from"),
        };
        let (value, waited_ns) = (self.shown(item, ty), if_any(waited));
        let Position { file, line, column } = at.map(|at| self.position(at)).unwrap_or_default();
        self.context.within(|| {
            tracing::debug!(
                target: TARGET, event, run, process, link, side = side.name(), seq, sort, label, value, file, line, column, waited_ns,
                "{verb} {what} {way} {}", end.neighbour
            );
        });
    }
}

//! `forward P`, as processes that get or case on one side and then put or pick on the other.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Lowered, Lowerer};
use crate::base::side::Sides;
use crate::base::source::Span;
use crate::core::checked::{Binder, ProcessInfo, Role};
use crate::core::expr::Expr;
use crate::core::protocols::{Head, State};
use crate::core::term::{Action, Arm, Block, Pattern, ProcessId, Step, Tail};
use crate::core::types::TypeId;
use crate::core::value::Value;

/// A process for each state that a `forward` starts in, or comes to after a label or a loop.
#[derive(Default)]
pub(super) struct Relays {
    known: FxHashMap<(State, Span), ProcessId>,
    /// Their bodies wait until every protocol is in the core.
    unwritten: Vec<(State, Span, ProcessId)>,
}

impl Lowerer<'_> {
    /// A call of the process that relays `state`, for the `forward` at `span`.
    pub(super) fn relay(&mut self, state: State, span: Span) -> Tail {
        let Relays { known, unwritten } = &mut self.relays;
        let callee = *known.entry((state, span)).or_insert_with(|| {
            let name = self.core.names.intern("forward");
            let id = self.core.processes.push(ProcessInfo {
                name,
                span,
                parameters: vec![],
                result: TypeId::UNIT,
                protocols: Sides([state; 2]),
                body: None,
                recursive: false,
                deadlines: Sides::default(),
                deadline_places: Sides::default(),
                role: Role::Instance(name),
            });
            unwritten.push((state, span, id));
            id
        });
        Tail::Call { callee, arguments: vec![] }
    }

    pub(super) fn write_relays(&mut self) -> Lowered<()> {
        self.frame = Default::default();
        while let Some((state, span, id)) = self.relays.unwritten.pop() {
            let spelling = format!("forward[{}]", self.core.show_protocol(state));
            self.core.processes[id].role = Role::Instance(self.core.names.intern(&spelling));
            self.core.processes[id].body = Some(self.relaying(state, span, true)?);
        }
        Ok(())
    }

    /// Relays values as far as a choice, a loop or the end. `is_whole` is set for a process's own body.
    fn relaying(&mut self, mut state: State, span: Span, is_whole: bool) -> Lowered<Block> {
        let (mut steps, mut passed) = (vec![], FxHashSet::default());
        let tail = loop {
            self.expand(2, span)?;
            let is_first = is_whole && passed.is_empty();
            let is_named = self.core.protocols.name_of(state).is_some();
            match self.core.protocols.head(state) {
                Head::End => break Tail::Return(Expr::constant(Value::Unit, span)),
                _ if (is_named && !is_first) || !passed.insert(state) => {
                    break self.relay(state, span);
                }
                Head::Choice { .. } if !is_first => break self.relay(state, span),
                Head::Choice { toward, arms } => {
                    let arms: Vec<_> = arms.iter().map(|(&label, &next)| (label, next)).collect();
                    let arm = |(label, next)| {
                        let mut body = self.relaying(next, span, false)?;
                        body.steps.push_front(Step {
                            action: Action::Pick { side: toward, label },
                            span,
                        });
                        Ok(Arm { label, after: None, body })
                    };
                    break Tail::Case {
                        side: toward.opposite(),
                        arms: arms.into_iter().map(arm).collect::<Lowered<_>>()?,
                    };
                }
                Head::Message { toward, ty, next } => {
                    let name = self.core.names.intern("x");
                    let var = self.var_for(Binder { name, ty });
                    let get =
                        Action::Get { side: toward.opposite(), pattern: Pattern::Bind(var), ty };
                    let put = Action::Put { side: toward, value: Expr::var(var, span), ty };
                    steps.extend([get, put].map(|action| Step { action, span }));
                    state = next;
                }
            }
        };
        Ok(Block { steps: steps.into(), tail, tail_span: span })
    }
}

//! Each resource is used exactly once on every path, or at most once on a path to a `fail`.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Describer, ordered};
use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::notation::Notation;
use crate::resolve::tree::{
    Block, Call, Callee, ClosureDef, Ending, Expr, ExprKind, Function, Local, OperationBody,
    Pattern, Step,
};

/// What has become of a variable, on the path being followed.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Data,
    Held,
    UsedAt(Span),
    OutOfScope,
}

struct Ledger<'a> {
    known: Describer<'a>,
    statuses: IndexVec<Local, Status>,
    /// The resources used so far, in order, so that an arm's uses can be taken back.
    trail: Vec<Local>,
    /// The uses that were taken back for good, since they lead only to a `fail`.
    doomed: Vec<(Local, Span)>,
    /// The places at which a `try` or a race takes a resource, each with what to say of another use.
    taken: FxHashMap<Span, &'static str>,
    /// Whether this item has a `try`, or a branch of a race, that always fails.
    has_a_sealed_fail: bool,
    /// Whether a part of this item is missing, which may have used any resource.
    damaged: bool,
    /// Whether each variable of this item is a resource, and is used once.
    strictly_linear: bool,
    errors: &'a mut Diagnostics,
}

const AFTER_A_TRY: &str = "a `try` owns what it names, and undoes or drops it if it fails; \
    give it back in the result, or `try` only the part that does not need it";
const IN_A_RACE: &str = "a branch of a race owns what it names, and undoes or drops it if it loses; \
    give each branch its own, or use it after the race";

/// One way through a `case`, an `if` or a `match`.
struct Arm<'a> {
    /// Tested on the way to this arm and to all later ones.
    condition: Option<&'a Expr>,
    pattern: Option<&'a Pattern>,
    place: Span,
    body: &'a Block,
}

/// The resources from outside an arm that it uses.
struct ArmUses {
    place: Span,
    fails_in_a_call: bool,
    uses: Vec<(Local, Span)>,
}

pub(super) fn check(known: Describer<'_>, errors: &mut Diagnostics) {
    let Describer { program, typed, .. } = known;
    let mut statuses = index_vec![Status::Data; typed.locals.len()];
    for (status, &ty) in statuses.iter_mut().zip(&typed.locals) {
        if typed.types.holds(ty).resource.is_some() {
            *status = Status::Held;
        }
    }
    let mut ledger = Ledger {
        known,
        statuses,
        trail: vec![],
        doomed: vec![],
        taken: FxHashMap::default(),
        has_a_sealed_fail: false,
        damaged: false,
        strictly_linear: true,
        errors,
    };
    for operation in &program.operations {
        ledger.damaged = operation.damaged;
        match &operation.body {
            OperationBody::Host | OperationBody::Builtin(_) | OperationBody::Clock(_) => continue,
            OperationBody::Value(value) => ledger.value(value),
            OperationBody::Command { words, feed, .. } => {
                words.iter().chain(feed).for_each(|value| ledger.value(value));
            }
        }
        operation.parameters.iter().for_each(|&parameter| ledger.close(parameter, false));
    }
    for process in &program.processes {
        let Some(body) = &process.body else { continue };
        (ledger.damaged, ledger.strictly_linear) = (process.damaged, !process.damaged);
        ledger.has_a_sealed_fail = false;
        ledger.block(body);
        process.parameters.iter().for_each(|&it| ledger.close(it, body.always_fails));
        // Only then does order mean anything.
        if process.is_ordered
            && ledger.strictly_linear
            && let Err(error) = ordered::check(known, &process.parameters, body)
        {
            ledger.errors.push(error);
        }
    }
}

impl Ledger<'_> {
    /// `error` is given the variable's name, and the reason that it is a resource.
    fn report(&mut self, local: Local, place: Span, error: impl FnOnce(&str, &str) -> Diagnostic) {
        let (known, ty) = (self.known, self.known.typed.locals[local]);
        self.strictly_linear = false;
        self.errors.report(place, || {
            let resource = known.typed.types.holds(ty).resource.unwrap_or(ty);
            let error = error(known.local(local), &known.why_a_resource(ty, resource));
            known.data_bound_for(resource).into_iter().fold(error, Diagnostic::help)
        });
    }

    fn block(&mut self, block: &Block) {
        for (_, step) in &block.steps {
            match step {
                Step::Put(_, value) | Step::LetValue(_, value) => self.value(value),
                Step::Let(branches) => match &branches[..] {
                    [only] => deep(|| self.block(&only.body)),
                    _ => branches.iter().for_each(|it| self.owner(&it.body, "a branch")),
                },
                Step::Get(..) | Step::Pick(..) | Step::Hole => {}
            }
        }
        let sites = &self.known.program.sites;
        match &block.ending {
            Ending::Return(value) => self.value(value),
            Ending::Call(call) => call.arguments.iter().for_each(|value| self.value(value)),
            Ending::Match(matching) => {
                self.value(&matching.value);
                self.arms(matching.arms.iter().map(|arm| Arm {
                    condition: None,
                    pattern: Some(&arm.pattern),
                    place: arm.span,
                    body: &arm.body,
                }));
            }
            Ending::Case { arms, .. } => {
                arms.iter().flat_map(|arm| &arm.after).for_each(|after| self.value(after));
                self.arms(arms.iter().map(|arm| Arm {
                    condition: None,
                    pattern: None,
                    place: arm.label.span,
                    body: &arm.body,
                }));
            }
            Ending::Try(attempt) => {
                attempt.within.iter().for_each(|within| self.value(within));
                self.sealed(&attempt.body, "a `try`", AFTER_A_TRY);
            }
            Ending::Race(branches) => {
                branches.iter().for_each(|it| self.sealed(it, "a branch", IN_A_RACE))
            }
            Ending::If(arms, otherwise) => {
                let all = arms.iter().map(|(condition, body)| (Some(condition), body));
                let all = all.chain([(None, &**otherwise)]);
                self.arms(all.map(|(condition, body)| Arm {
                    condition,
                    pattern: None,
                    place: sites[body.start()],
                    body,
                }));
            }
            Ending::Forward(_) | Ending::Hole => {}
        }
        let mut close = |pattern| self.close_all(pattern, block);
        for (_, step) in &block.steps {
            match step {
                Step::Get(_, pattern) | Step::LetValue(pattern, _) => close(pattern),
                Step::Let(branches) => branches.iter().for_each(|branch| close(&branch.result)),
                Step::Put(..) | Step::Pick(..) | Step::Hole => {}
            }
        }
    }

    /// The body of a `try`, or a branch of a race. `advice` is for a second use of what it takes.
    fn sealed(&mut self, block: &Block, what: &str, advice: &'static str) {
        let start = self.trail.len();
        self.owner(block, what);
        let places: Vec<Span> = self.uses_since(start).map(|(_, span)| span).collect();
        self.taken.extend(places.into_iter().map(|place| (place, advice)));
        self.has_a_sealed_fail |= block.always_fails;
        self.strictly_linear = false;
    }

    /// A block that takes every resource that it names when it starts, whichever way it then goes.
    fn owner(&mut self, block: &Block, what: &str) {
        let start = self.doomed.len();
        deep(|| self.block(block));
        for (local, span) in self.spend_doomed(start) {
            if !block.always_fails && !self.damaged {
                self.report(local, span, |name, why| {
                    Diagnostic::new(span, format!("`{name}` is used only on the way to a `fail`"))
                        .note(format!(
                            "{why}, and {what} owns each one that it names, from its start"
                        ))
                        .help("use it on the other paths too, or give it back in the result")
                });
            }
        }
    }

    /// Spends, and gives, what has been used only on the way to a `fail` since that point.
    fn spend_doomed(&mut self, start: usize) -> Vec<(Local, Span)> {
        let mut doomed = self.doomed.split_off(start);
        doomed.retain(|&(local, span)| self.spend_if_held(local, span));
        doomed
    }

    fn value(&mut self, value: &Expr) {
        match &value.kind {
            ExprKind::Local(local) => self.spend(*local, value.span),
            ExprKind::Literal(_) => {}
            ExprKind::Missing => self.strictly_linear = false,
            ExprKind::Function(Function::Closure(closure)) => deep(|| self.closure(*closure)),
            ExprKind::Chain(first, rest, _) => deep(|| {
                self.value(first);
                for operand in rest {
                    let before = self.trail.len();
                    self.value(&operand.value);
                    if operand.operator.decided_by().is_some() {
                        self.refuse_uses_since(before, operand.operator.sign());
                    }
                }
            }),
            _ => deep(|| value.operands().for_each(|operand| self.value(operand))),
        }
    }

    fn closure(&mut self, closure: ClosureDef) {
        let (closure, before) = (&self.known.program.closures[closure], self.trail.len());
        let doomed = self.doomed.len();
        self.block(&closure.body);
        closure.parameters.iter().for_each(|it| self.close_all(it, &closure.body));
        self.spend_doomed(doomed);
        for (local, span) in self.uses_since(before).collect::<Vec<_>>() {
            self.report(local, span, |name, why| {
                Diagnostic::new(span, format!("a closure cannot hold `{name}`"))
                    .note(format!("{why}, and a closure may be called many times, or never"))
                    .help("make it an item of the list or the stream, or the state of a `fold`")
            });
        }
    }

    fn refuse_uses_since(&mut self, start: usize, sign: &str) {
        let Some((local, span)) = self.uses_since(start).next() else { return };
        self.report(local, span, |name, _| {
            let message =
                format!("the right side of `{sign}` may be skipped, so it cannot use `{name}`");
            Diagnostic::new(span, message).help("work that side out first, with `let`")
        });
    }

    /// The uses from that point on the trail, of the resources that are still in scope.
    fn uses_since(&self, start: usize) -> impl Iterator<Item = (Local, Span)> {
        self.trail[start..].iter().filter_map(|&local| match self.statuses[local] {
            Status::UsedAt(span) => Some((local, span)),
            _ => None,
        })
    }

    fn spend(&mut self, local: Local, span: Span) {
        match self.statuses[local] {
            Status::Data | Status::OutOfScope => {}
            Status::Held => {
                self.statuses[local] = Status::UsedAt(span);
                self.trail.push(local);
            }
            Status::UsedAt(first) => {
                let help = self.taken.get(&first).copied().unwrap_or(
                    "take a second one as a parameter, or have the first use give it back",
                );
                self.report(local, span, |name, why| {
                    Diagnostic::new(span, format!("`{name}` is used twice"))
                        .label("used again here")
                        .related(first, "first used here")
                        .note(format!("{why}, so each one is used exactly once"))
                        .help(help)
                })
            }
        }
    }

    fn spend_if_held(&mut self, local: Local, span: Span) -> bool {
        let is_held = self.statuses[local] == Status::Held;
        if is_held {
            self.spend(local, span);
        }
        is_held
    }

    /// Undoes the uses from that point on the trail, and gives them.
    fn take_back(&mut self, start: usize) -> Vec<(Local, Span)> {
        let uses: Vec<_> = self.uses_since(start).collect();
        self.trail.truncate(start);
        uses.iter().for_each(|&(local, _)| self.statuses[local] = Status::Held);
        uses
    }

    /// An arm that always fails has no say in what is held afterwards.
    fn arms<'b>(&mut self, arms: impl Iterator<Item = Arm<'b>>) {
        self.strictly_linear = false;
        let mut earlier: Option<ArmUses> = None;
        let mut any_arm = vec![];
        // Where the conditions start that the earlier arm does not pass through.
        let mut parting = self.trail.len();
        for Arm { condition, pattern, place, body } in arms {
            condition.into_iter().for_each(|condition| self.value(condition));
            let before_arm = self.trail.len();
            deep(|| self.block(body));
            pattern.into_iter().for_each(|it| self.close_all(it, body));
            if body.always_fails {
                let uses = self.take_back(before_arm);
                self.doomed.extend(uses);
                continue;
            }
            let fails_in_a_call = self.fails_in_a_call(body);
            let path = ArmUses { place, fails_in_a_call, uses: self.uses_since(parting).collect() };
            if let Some(earlier) = earlier.filter(|_| !self.damaged) {
                self.compare(&earlier, &path);
                self.compare(&path, &earlier);
            }
            let own = ArmUses { place, fails_in_a_call, uses: self.take_back(before_arm) };
            any_arm.extend(&own.uses);
            (earlier, parting) = (Some(own), before_arm);
        }
        let uses = self.take_back(parting);
        self.doomed.extend(uses);
        any_arm.into_iter().for_each(|(local, span)| _ = self.spend_if_held(local, span));
    }

    /// Whether the block ends with a call of a process that always fails.
    fn fails_in_a_call(&self, block: &Block) -> bool {
        matches!(block.ending, Ending::Call(Call { callee: Callee::Process(callee, _), .. })
            if self.known.program.processes[callee].body.as_ref().is_some_and(|it| it.always_fails))
    }

    fn compare(&mut self, one: &ArmUses, other: &ArmUses) {
        let theirs: FxHashSet<Local> = other.uses.iter().map(|&(local, _)| local).collect();
        for &(local, span) in one.uses.iter().filter(|(local, _)| !theirs.contains(local)) {
            self.report(local, other.place, |name, why| {
                Diagnostic::new(other.place, format!("this arm does not use `{name}`"))
                    .related(span, "another arm uses it here")
                    .note(format!("{why}, so it is used exactly once on every path"))
                    .help(match other.fails_in_a_call {
                        true => "a `fail` in a process that is called excuses nothing here; pass it to that process, or call `fail` in this arm",
                        false => "use it in every arm",
                    })
            });
        }
    }

    fn close_all(&mut self, pattern: &Pattern, scope: &Block) {
        pattern.for_each_local(&mut |local| self.close(local, scope.always_fails));
    }

    /// The end of a variable's scope. A `fail` excuses it if no path gets there.
    fn close(&mut self, local: Local, is_excused: bool) {
        let status = std::mem::replace(&mut self.statuses[local], Status::OutOfScope);
        self.strictly_linear &= matches!(status, Status::UsedAt(_));
        let locals = &self.known.program.locals;
        if status != Status::Held || is_excused || self.damaged || locals[local].maybe_misspelt {
            return;
        }
        let (span, known) = (locals[local].name.span, self.known);
        let no_excuse = self
            .has_a_sealed_fail
            .then_some("a `fail` in a `try` or a race excuses only what that block names");
        self.report(local, span, |name, why| {
            let message = match name {
                "_" => format!(
                    "this drops {}, but only data can be dropped",
                    known.brief_type(known.typed.locals[local])
                ),
                _ => format!("`{name}` is never used"),
            };
            let hidden_at = locals[local].hidden_by.map(|other| locals[other].name.span);
            let error = Diagnostic::new(span, message)
                .related(hidden_at, "hidden here, by another of that name")
                .note(format!("{why}, so each one is used exactly once"))
                .help("send it, return it, or give it to an operation");
            no_excuse.into_iter().fold(error, Diagnostic::note)
        });
    }
}

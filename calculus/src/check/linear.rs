//! Each resource is used exactly once on every path.

use rustc_hash::FxHashSet;

use super::{Checker, ordered};
use crate::checked::Checked;
use crate::diagnostic::{Diagnostic, MOST_ERRORS};
use crate::source::Span;
use crate::stack::deep;
use crate::syntax::expr::{Expr, ExprKind};
use crate::syntax::items::Name;
use crate::syntax::tree::{Action, Block, Pattern, Tail, Var};

struct Ledger<'a> {
    checker: &'a Checker,
    program: &'a Checked,
    /// Where each binder's resource is used, on the path being followed.
    used: Vec<Option<Span>>,
    /// The resources used so far, in order, so that an arm's uses can be taken back.
    trail: Vec<Var>,
    /// Resources left unused that may be what a misspelt name meant.
    excused: FxHashSet<&'a str>,
    errors: Vec<Diagnostic>,
}

/// The resources from outside an arm that it uses.
struct ArmUses {
    place: Span,
    uses: Vec<(Var, Span)>,
}

impl Checker {
    pub(super) fn check_resources(&mut self, unbound: &[(Name, Option<String>)]) {
        let program = &self.program;
        let mut ledger = Ledger {
            checker: self,
            program,
            used: vec![None; program.binders.len()],
            trail: vec![],
            excused: unbound.iter().filter_map(|(_, likely)| likely.as_deref()).collect(),
            errors: vec![],
        };
        for operation in program.operations.values() {
            if !operation.values().is_empty() {
                operation.values().iter().for_each(|value| ledger.value(value));
                ledger.close(operation.parameters.iter().copied());
            }
        }
        for process in program.processes.values() {
            let Some(body) = &process.body else { continue };
            let errors_before = ledger.errors.len();
            ledger.block(body);
            ledger.close(process.parameters.iter().copied());
            // Order means something only where each variable is a resource that is used once.
            if program.ordered && self.errors.is_empty() && ledger.errors.len() == errors_before {
                let misordered = ordered::check(program, &ledger.used, &process.parameters, body);
                ledger.errors.extend(misordered.err());
            }
        }
        let errors = ledger.errors;
        self.errors.extend(errors);
    }
}

impl Ledger<'_> {
    fn report(&mut self, var: Var, error: impl FnOnce(&str, &str) -> Diagnostic) {
        if self.errors.len() <= MOST_ERRORS {
            let ty = self.program.show_type(self.program.binder(var).ty);
            self.errors.push(error(self.program.var_name(var), &ty));
        }
    }

    fn block(&mut self, block: &Block) {
        for step in &block.steps {
            if let Action::Put { value, .. } = &step.action {
                self.value(value);
            }
            step.action.branches().iter().for_each(|branch| deep(|| self.block(branch)));
        }
        match &block.tail {
            Tail::If { conditions, .. } => self.arms(&block.tail, conditions),
            Tail::Case { .. } => self.arms(&block.tail, &[]),
            tail => tail.values().iter().for_each(|value| self.value(value)),
        }
        self.close(
            block.steps.iter().flat_map(|step| step.action.patterns()).flat_map(Pattern::vars),
        );
    }

    fn value(&mut self, value: &Expr) {
        for node in value.nodes() {
            match node.kind() {
                ExprKind::Var(var) if self.program.is_resource(*var) => {
                    self.spend(*var, node.span())
                }
                ExprKind::Binary(operator) if operator.decided_by().is_some() => {
                    let skipped =
                        node.operands()[1].vars().find(|(var, _)| self.program.is_resource(*var));
                    let Some((var, span)) = skipped else { continue };
                    self.report(var, |name, _| {
                        let sign = operator.sign();
                        Diagnostic::new(span, format!("the right side of `{sign}` may be skipped, so it cannot use `{name}`"))
                            .help("work that side out first, with `let`")
                    });
                }
                _ => {}
            }
        }
    }

    fn spend(&mut self, var: Var, span: Span) {
        let Some(first) = self.used[var.binder as usize] else {
            self.used[var.binder as usize] = Some(span);
            return self.trail.push(var);
        };
        self.report(var, |name, ty| {
            Diagnostic::new(span, format!("`{name}` is used twice"))
                .label("used again here")
                .related(first, "first used here")
                .note(format!("{ty} is a resource, so each one is used exactly once"))
                .help("take a second one as a parameter, or have the first use give it back")
        });
    }

    /// The arms of a `case`, or those of an `if` with the conditions that are tested on the way.
    fn arms(&mut self, tail: &Tail, conditions: &[Expr]) {
        let mut earlier: Option<ArmUses> = None;
        let mut any_arm = vec![];
        for (index, arm) in tail.arms().enumerate() {
            let before_condition = self.trail.len();
            conditions.get(index).into_iter().for_each(|condition| self.value(condition));
            let before_arm = self.trail.len();
            deep(|| self.block(arm));
            let place = match tail {
                Tail::Case { arms, .. } => arms[index].span,
                _ => arm.first_span(),
            };
            let uses_from = |start: usize| {
                let outer = |var: &&Var| self.program.binder(**var).span.start < place.start;
                let placed = |&var: &Var| Some((var, self.used[var.binder as usize]?));
                ArmUses {
                    place,
                    uses: self.trail[start..].iter().filter(outer).filter_map(placed).collect(),
                }
            };
            let (path, own) = (uses_from(before_condition), uses_from(before_arm));
            if let Some(earlier) = &earlier {
                self.compare(earlier, &path);
                self.compare(&path, earlier);
            }
            for var in self.trail.drain(before_arm..) {
                self.used[var.binder as usize] = None;
            }
            any_arm.extend(&own.uses);
            earlier = Some(own);
        }
        for (var, span) in any_arm {
            if self.used[var.binder as usize].is_none() {
                self.spend(var, span);
            }
        }
    }

    fn compare(&mut self, one: &ArmUses, other: &ArmUses) {
        let theirs: FxHashSet<Var> = other.uses.iter().map(|(var, _)| *var).collect();
        for &(var, span) in one.uses.iter().filter(|(var, _)| !theirs.contains(var)) {
            self.report(var, |name, ty| {
                Diagnostic::new(other.place, format!("this arm does not use `{name}`"))
                    .related(span, "another arm uses it here")
                    .note(format!("{ty} is a resource, so it is used exactly once on every path"))
                    .help("use it in every arm")
            });
        }
    }

    /// The end of some variables' scope.
    fn close(&mut self, vars: impl Iterator<Item = Var>) {
        for var in vars {
            if self.used[var.binder as usize].is_some()
                || !self.program.is_resource(var)
                || self.excused.contains(self.program.var_name(var))
            {
                continue;
            }
            let span = self.program.binder(var).span;
            let hidden_at = self.checker.hidden_at.get(&var).copied().unwrap_or_default();
            self.report(var, |name, ty| {
                let message = match name {
                    "_" => format!("this drops {ty}, but only data can be dropped"),
                    _ => format!("`{name}` is never used"),
                };
                Diagnostic::new(span, message)
                    .related(hidden_at, "hidden here, by another of that name")
                    .note(format!("{ty} is a resource, so each one is used exactly once"))
                    .help("send it, return it, or give it to an operation")
            });
        }
    }
}

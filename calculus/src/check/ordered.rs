//! The paper's Figure 1: the context is a list, and each rule takes from a fixed end of it.

use std::collections::VecDeque;

use crate::checked::Checked;
use crate::diagnostic::Diagnostic;
use crate::side::Side;
use crate::source::Span;
use crate::stack::deep;
use crate::syntax::expr::Expr;
use crate::syntax::tree::{Action, Block, Let, Pattern, Var};

type Context = VecDeque<Var>;

struct Order<'a> {
    program: &'a Checked,
    used: &'a [Option<Span>],
}

/// Needs each variable to be used exactly once, at the place in `used`.
pub(super) fn check(
    program: &Checked,
    used: &[Option<Span>],
    parameters: &[Var],
    body: &Block,
) -> Result<(), Diagnostic> {
    Order { program, used }.block(body, parameters.iter().copied().collect())
}

fn vars_in(values: &[Expr]) -> Context {
    values.iter().flat_map(Expr::vars).map(|(var, _)| var).collect()
}

impl Order<'_> {
    fn block(&self, block: &Block, mut context: Context) -> Result<(), Diagnostic> {
        for step in &block.steps {
            match &step.action {
                // GETL and GETR: what arrives joins the context at that end.
                Action::Get { side, pattern, .. } => pattern.vars().for_each(|var| match side {
                    Side::Left => context.push_front(var),
                    Side::Right => context.push_back(var),
                }),
                // PUTL and PUTR: what leaves comes off that end.
                Action::Put { side, value, .. } => {
                    let sent = vars_in(std::slice::from_ref(value));
                    let (all, count) = (context.len(), sent.len().min(context.len()));
                    let end = side.choose(0..count, all - count..all);
                    if !context.range(end.clone()).eq(&sent) {
                        let sending: rustc_hash::FxHashSet<Var> = sent.iter().copied().collect();
                        let kept = context.iter().copied().filter(|var| !sending.contains(var));
                        let (first, second): (Context, Context) = match side {
                            Side::Left => (sent, kept.collect()),
                            Side::Right => (kept.collect(), sent),
                        };
                        let rule =
                            format!("a put takes its variables from the {side} end of the context");
                        let needed = first.into_iter().chain(second).collect();
                        return Err(self.misordered(step.span, &context, &needed, &rule));
                    }
                    context.drain(end);
                }
                // LET: the branches share out the whole context, and the body gets their results.
                Action::Let(group) => {
                    deep(|| self.branches(group, context, step.span))?;
                    context = group.patterns.iter().flat_map(Pattern::vars).collect();
                }
                Action::Pick { .. } => {}
            }
        }
        // SEQ, and a call likewise.
        let needed = vars_in(block.tail.values());
        if context != needed {
            let rule = "a value uses its variables in the order of the context";
            return Err(self.misordered(block.tail_span, &context, &needed, rule));
        }
        Ok(())
    }

    fn branches(&self, group: &Let, context: Context, span: Span) -> Result<(), Diagnostic> {
        let mut shares = vec![Context::new(); group.branches.len()];
        for &var in &context {
            let place = self.used[var.binder as usize].unwrap_or_default();
            let owner =
                group.branches.partition_point(|branch| branch.tail_span.end <= place.start);
            let Some(share) = shares.get_mut(owner) else {
                let name = self.program.var_name(var);
                let message = format!(
                    "in an `ordered` file a let's body sees only its binders, not `{name}`"
                );
                return Err(Diagnostic::new(place, message)
                    .related(span, "in the body of this let")
                    .help(format!(
                        "pass it through a branch of its own, `[{name}]`, or remove `ordered;`"
                    )));
            };
            share.push_back(var);
        }
        if !shares.iter().flatten().eq(&context) {
            let needed = shares.into_iter().flatten().collect();
            let rule = "a let's branches share out the context from left to right";
            return Err(self.misordered(span, &context, &needed, rule));
        }
        group.branches.iter().zip(shares).try_for_each(|(branch, share)| self.block(branch, share))
    }

    fn misordered(&self, span: Span, has: &Context, needs: &Context, rule: &str) -> Diagnostic {
        const MOST: usize = 16;
        let agreed = has.iter().zip(needs).take_while(|(a, b)| a == b).count();
        let skipped = if has.len() > MOST { agreed.saturating_sub(2) } else { 0 };
        let show = |context: &Context| {
            let names =
                context.iter().skip(skipped).take(MOST).map(|&var| self.program.var_name(var));
            let before = (skipped > 0).then_some("…");
            let after = (context.len() > skipped + MOST).then_some("…");
            before.into_iter().chain(names).chain(after).collect::<Vec<_>>().join(", ")
        };
        let culprit =
            has.get(agreed).or(needs.get(agreed)).map_or("", |&var| self.program.var_name(var));
        Diagnostic::new(span, format!("`{culprit}` is used out of order"))
            .note(format!("the context has  {}\nthis needs       {}", show(has), show(needs)))
            .note(format!("in an `ordered` file, {rule}"))
            .help("reorder the parameters or the uses, or remove `ordered;`")
    }
}

//! The paper's Figure 1: the context is a list, and each rule takes from a fixed end of it.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Describer;
use crate::base::diagnostic::Diagnostic;
use crate::base::side::Side;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::resolve::tree::{Block, Branch, Ending, Expr, Local, Pattern, Site, Step};

type Context = VecDeque<Local>;

struct Order<'a> {
    known: Describer<'a>,
    /// Each variable's only use: how many uses come before it, and its place.
    uses: FxHashMap<Local, (usize, Span)>,
    /// How many uses come before the end of each branch.
    branch_ends: FxHashMap<Site, usize>,
}

/// Needs each variable to be used exactly once, and no arms.
pub(super) fn check(
    known: Describer<'_>,
    parameters: &[Local],
    body: &Block,
) -> Result<(), Diagnostic> {
    let mut order = Order { known, uses: Default::default(), branch_ends: Default::default() };
    order.number_uses(body);
    order.block(body, parameters.iter().copied().collect())
}

fn used_by(values: &[Expr]) -> Context {
    let mut used = Context::new();
    values.iter().for_each(|value| value.for_each_local(&mut |local, _| used.push_back(local)));
    used
}

fn bound_by<'a>(patterns: impl IntoIterator<Item = &'a Pattern>) -> Context {
    let mut bound = Context::new();
    patterns.into_iter().for_each(|it| it.for_each_local(&mut |local| bound.push_back(local)));
    bound
}

fn last_values(block: &Block) -> &[Expr] {
    match &block.ending {
        Ending::Return(value) => std::slice::from_ref(value),
        Ending::Call(call) => &call.arguments,
        Ending::Case { .. }
        | Ending::If(..)
        | Ending::Match(_)
        | Ending::Forward(_)
        | Ending::Try(_)
        | Ending::Race(_)
        | Ending::Hole => &[],
    }
}

impl Order<'_> {
    fn number_uses(&mut self, block: &Block) {
        for (site, step) in &block.steps {
            match step {
                Step::Put(_, value) => self.number_uses_in(value),
                Step::LetValue(_, value) => {
                    self.number_uses_in(value);
                    self.branch_ends.insert(*site, self.uses.len());
                }
                Step::Let(branches) => {
                    for Branch { body, .. } in branches {
                        deep(|| self.number_uses(body));
                        self.branch_ends.insert(body.end, self.uses.len());
                    }
                }
                Step::Get(..) | Step::Pick(..) | Step::Hole => {}
            }
        }
        last_values(block).iter().for_each(|value| self.number_uses_in(value));
    }

    fn number_uses_in(&mut self, value: &Expr) {
        value.for_each_local(&mut |local, span| {
            _ = self.uses.insert(local, (self.uses.len(), span))
        });
    }

    fn block(&self, block: &Block, mut context: Context) -> Result<(), Diagnostic> {
        let sites = &self.known.program.sites;
        for &(site, ref step) in &block.steps {
            match step {
                // GETL and GETR: what arrives joins the context at that end.
                Step::Get(side, pattern) => pattern.for_each_local(&mut |local| match side {
                    Side::Left => context.push_front(local),
                    Side::Right => context.push_back(local),
                }),
                // PUTL and PUTR: what leaves comes off that end.
                Step::Put(side, value) => self.put(*side, value, &mut context, sites[site])?,
                // LET: the branches share out the whole context, and the body gets their results.
                Step::Let(branches) => {
                    let ends: Vec<Site> = branches.iter().map(|branch| branch.body.end).collect();
                    for (branch, share) in
                        branches.iter().zip(self.shares(&ends, context, sites[site])?)
                    {
                        deep(|| self.block(&branch.body, share))?;
                    }
                    context = bound_by(branches.iter().map(|branch| &branch.result));
                }
                Step::LetValue(pattern, value) => {
                    for share in self.shares(&[site], context, sites[site])? {
                        self.values(std::slice::from_ref(value), &share, value.span)?;
                    }
                    context = bound_by([pattern]);
                }
                Step::Pick(..) | Step::Hole => {}
            }
        }
        self.values(last_values(block), &context, sites[block.end])
    }

    /// SEQ, and a call likewise.
    fn values(&self, values: &[Expr], context: &Context, span: Span) -> Result<(), Diagnostic> {
        let needed = used_by(values);
        if *context == needed {
            return Ok(());
        }
        let rule = "a value uses its variables in the order of the context";
        Err(self.misordered(span, context, &needed, rule))
    }

    fn put(
        &self,
        side: Side,
        value: &Expr,
        context: &mut Context,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let sent = used_by(std::slice::from_ref(value));
        let (all, count) = (context.len(), sent.len().min(context.len()));
        let end = side.choose(0..count, all - count..all);
        if context.range(end.clone()).eq(&sent) {
            context.drain(end);
            return Ok(());
        }
        let sending: FxHashSet<Local> = sent.iter().copied().collect();
        let kept = context.iter().copied().filter(|local| !sending.contains(local));
        let needed = match side {
            Side::Left => sent.into_iter().chain(kept).collect(),
            Side::Right => kept.chain(sent).collect(),
        };
        let rule = format!("a put takes its variables from the {side} end of the context");
        Err(self.misordered(span, context, &needed, &rule))
    }

    /// The part of the context that each of a let's branches uses.
    fn shares(
        &self,
        branches: &[Site],
        context: Context,
        span: Span,
    ) -> Result<Vec<Context>, Diagnostic> {
        let mut shares = vec![Context::new(); branches.len()];
        for &local in &context {
            let (number, place) = self.uses[&local];
            let owner = branches.partition_point(|branch| self.branch_ends[branch] <= number);
            let Some(share) = shares.get_mut(owner) else {
                let name = self.known.local(local);
                let message = format!(
                    "in an `ordered` file a let's body sees only its binders, not `{name}`"
                );
                return Err(Diagnostic::new(place, message)
                    .related(span, "in the body of this let")
                    .help(format!(
                        "pass it through a branch of its own, `[{name}]`, or remove `ordered;`"
                    )));
            };
            share.push_back(local);
        }
        if shares.iter().flatten().eq(&context) {
            return Ok(shares);
        }
        let needed = shares.into_iter().flatten().collect();
        let rule = "a let's branches share out the context from left to right";
        Err(self.misordered(span, &context, &needed, rule))
    }

    fn misordered(&self, span: Span, has: &Context, needs: &Context, rule: &str) -> Diagnostic {
        const MOST: usize = 16;
        let agreed = has.iter().zip(needs).take_while(|(a, b)| a == b).count();
        let skipped = if has.len() > MOST { agreed.saturating_sub(2) } else { 0 };
        let show = |context: &Context| {
            let names = context.iter().skip(skipped).take(MOST).map(|&it| self.known.local(it));
            let before = (skipped > 0).then_some("…");
            let after = (context.len() > skipped + MOST).then_some("…");
            before.into_iter().chain(names).chain(after).collect::<Vec<_>>().join(", ")
        };
        let culprit = has.get(agreed).or(needs.get(agreed)).map_or("", |&it| self.known.local(it));
        Diagnostic::new(span, format!("`{culprit}` is used out of order"))
            .note(format!("the context has  {}\nthis needs       {}", show(has), show(needs)))
            .note(format!("in an `ordered` file, {rule}"))
            .help("reorder the parameters or the uses, or remove `ordered;`")
    }
}

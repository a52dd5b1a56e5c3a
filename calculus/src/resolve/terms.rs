//! Terms.

use super::Resolver;
use super::calls::Computation;
use super::definitions::Namespace;
use super::tree::{
    Block, Branch, CaseArm, Ending, Expr, ExprKind, Manner, Match, MatchArm, Pattern, Site, Step,
};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::syntax::ast::{self, Statement};
use crate::syntax::{Element, Kind};

/// How many of some things have been met so far, from which a branch's [`Manner`] is told.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// Actions, calls and `forward`s.
    pub(super) talk: u32,
    pub(super) calls: u32,
    choices: u32,
    discards: u32,
    talkative_decisions: u32,
}

impl Tally {
    fn manner_since(self, before: Tally) -> Manner {
        let (calls, decides) =
            (self.calls > before.calls, self.talkative_decisions > before.talkative_decisions);
        match decides && (calls || self.discards > before.discards) {
            true => Manner::Follows,
            false if calls && self.choices == before.choices => Manner::Leads,
            false => Manner::Plain,
        }
    }
}

impl Resolver<'_> {
    fn site(&mut self, span: Span) -> Site {
        self.resolved.sites.push(span)
    }

    fn hole(&mut self, span: Span) -> Block {
        self.damaged = true;
        self.only(Ending::Hole, span)
    }

    pub(super) fn block_in(&mut self, parent: Element<'_>, block: Option<ast::Block<'_>>) -> Block {
        match block {
            Some(block) => deep(|| self.block(block)),
            None => self.hole(parent.span.after()),
        }
    }

    pub(super) fn block(&mut self, block: ast::Block<'_>) -> Block {
        let (scope, mut ending) = (self.scope.depth(), None);
        // Each step has a mark after it.
        let mut steps = Vec::with_capacity(block.0.child_count() / 2);
        for statement in block.statements() {
            if let Some(earlier) = ending.take() {
                steps.extend(self.misplaced(earlier));
            }
            match self.step(statement) {
                Some((span, step)) => steps.push((self.site(span), step)),
                None => ending = Some(statement),
            }
        }
        let last = ending.and_then(|statement| self.ending(statement, &mut steps));
        self.scope.leave(scope);
        let (span, ending) = last.unwrap_or((block.0.span.after(), Ending::Hole));
        self.damaged |= matches!(ending, Ending::Hole);
        Block::new(steps, self.site(span), ending, block.0.span)
    }

    /// `None` for an ending. A broken step keeps what it binds, and the hole after it does the rest.
    #[inline(always)]
    fn step(&mut self, statement: Statement<'_>) -> Option<(Span, Step)> {
        let node = statement.element();
        let side = || node.side().filter(|_| node.is_whole());
        self.tally.talk += u32::from(matches!(node.kind, Kind::Put | Kind::Get | Kind::Pick));
        self.tally.choices += u32::from(node.kind == Kind::Pick);
        let step = match statement {
            Statement::Put(put) => {
                side().map(|side| Step::Put(side, self.value_in(node, put.value())))
            }
            Statement::Get(get) => {
                let pattern = self.pattern(get.pattern());
                self.bind([&pattern]);
                Some(match side() {
                    Some(side) => Step::Get(side, pattern),
                    None => Step::LetValue(pattern, self.missing(node.span)),
                })
            }
            Statement::Pick(pick) => side()
                .zip(pick.label())
                .map(|(side, label)| Step::Pick(side, self.name(label.0).symbol)),
            Statement::LetValue(it) => {
                let written = it.pattern();
                let pattern = self.pattern(written);
                let computation = match node.is_whole() {
                    true => self.operand(node, it.value()),
                    false => Computation::Value(self.missing(node.span)),
                };
                self.bind([&pattern]);
                let span = written.map_or(node.span, |last| node.span.to(last.element().span));
                return Some((span, Self::naming(pattern, computation)));
            }
            Statement::Discard(it) => it.term().map(|term| {
                self.tally.discards += 1;
                let (result, term) =
                    (Pattern::Bind(self.unwritten("_", node.span)), self.term(term));
                Self::naming(result, term)
            }),
            Statement::Let(it) => return Some(self.let_step(it)),
            Statement::Skipped(_) => None,
            Statement::Return(_)
            | Statement::Finish(_)
            | Statement::Call(_)
            | Statement::Forward(_)
            | Statement::Case(_)
            | Statement::If(_)
            | Statement::Try(_)
            | Statement::Race(_)
            | Statement::Match(_) => return None,
        };
        if step.is_none() {
            self.damaged = true;
            return Some((node.span, Step::Hole));
        }
        step.map(|step| (node.span, step))
    }

    fn let_step(&mut self, group: ast::Let<'_>) -> (Span, Step) {
        let (mut span, mut patterns) = (group.0.opening(), vec![]);
        for pattern in group.patterns() {
            span = span.to(pattern.element().span);
            patterns.push(self.pattern(Some(pattern)));
        }
        let branch = |written| {
            let before = self.tally;
            (self.block(written), self.tally.manner_since(before))
        };
        let mut bodies: Vec<(Block, Manner)> = deep(|| group.branches().map(branch).collect());
        self.bind(&patterns);
        if !group.0.is_whole() || patterns.len() != bodies.len() {
            self.unpaired(group, span, &mut patterns, &mut bodies);
        }
        let branches = patterns.into_iter().zip(bodies);
        (
            span,
            Step::Let(
                branches.map(|(result, (body, manner))| Branch { result, body, manner }).collect(),
            ),
        )
    }

    /// Nothing says which binder goes with which branch, so each binder gets a hole of its own.
    #[cold]
    fn unpaired(
        &mut self,
        group: ast::Let<'_>,
        span: Span,
        patterns: &mut Vec<Pattern>,
        bodies: &mut Vec<(Block, Manner)>,
    ) {
        let (binders, branches) = (patterns.len(), bodies.len());
        if group.0.is_whole() {
            self.errors.report(span, || {
                let message = format!(
                    "this let has {binders} binder{} but {branches} branch{}",
                    if binders == 1 { "" } else { "s" },
                    if branches == 1 { "" } else { "es" },
                );
                Diagnostic::new(span, message)
                    .help("write one binder for each branch; `_` binds a result that is only data")
            });
        }
        patterns.splice(..0, bodies.iter().map(|_| Pattern::Missing(vec![])));
        patterns.push(Pattern::Missing(vec![]));
        bodies.resize_with(patterns.len(), || (self.hole(span), Manner::Plain));
    }

    /// A block with no steps.
    pub(super) fn only(&mut self, ending: Ending, span: Span) -> Block {
        Block::new(vec![], self.site(span), ending, span)
    }

    /// An ending whose result is used at once. A call there may be of an operation.
    pub(super) fn term(&mut self, statement: Statement<'_>) -> Computation {
        let (node, mut steps) = (statement.element(), vec![]);
        if let Statement::Call(_) = statement {
            return self.any_call(node, Namespace::Process);
        }
        Computation::Term(match deep(|| self.ending(statement, &mut steps)) {
            Some((span, ending)) => Block::new(steps, self.site(span), ending, node.span),
            None => self.hole(node.span),
        })
    }

    /// `let p = E; t` means `let p <- (E) in t`.
    fn naming(result: Pattern, computation: Computation) -> Step {
        match computation {
            Computation::Value(value) => Step::LetValue(result, value),
            Computation::Term(body) => {
                Step::Let(vec![Branch { result, body, manner: Manner::Plain }])
            }
        }
    }

    /// `None` if too little of it is there. It may need `steps` before it.
    fn ending(
        &mut self,
        statement: Statement<'_>,
        steps: &mut Vec<(Site, Step)>,
    ) -> Option<(Span, Ending)> {
        let node = statement.element();
        Some(match statement {
            Statement::Return(it) => (node.span, Ending::Return(self.value_in(node, it.value()))),
            Statement::Finish(_) => {
                self.unreached(steps, node.span).unwrap_or((node.span, nothing(node.span)))
            }
            Statement::Try(it) => (node.opening(), self.attempt(it)?),
            Statement::Race(it) => (node.opening(), self.race(it)),
            Statement::Call(_) => {
                let path = self.callee_path(node)?;
                (node.span, self.call(node, path))
            }
            Statement::Forward(it) => {
                (self.tally.calls, self.tally.talk) = (self.tally.calls + 1, self.tally.talk + 1);
                (node.span, Ending::Forward(Box::new(self.protocol(it.protocol(), node.span))))
            }
            Statement::Match(it) => {
                let value = self.subject(it, steps);
                (node.opening(), self.deciding(|resolver| resolver.matching(it, value)))
            }
            _ => return self.deciding(|resolver| resolver.decision(statement)),
        })
    }

    fn deciding<T>(&mut self, decision: impl FnOnce(&mut Self) -> T) -> T {
        let talk = self.tally.talk;
        let decision = decision(self);
        self.tally.talkative_decisions += u32::from(self.tally.talk > talk);
        decision
    }

    /// What a `match` looks at. A term there is named first, in one of `steps`.
    fn subject(&mut self, written: ast::Match<'_>, steps: &mut Vec<(Site, Step)>) -> Expr {
        // With no arms after it, the value may be only the start of one.
        let subject = match written.arms().next() {
            Some(_) => self.operand(written.0, written.value()),
            None => Computation::Value(self.missing(written.0.span)),
        };
        match subject {
            Computation::Value(value) => value,
            Computation::Term(Block { span, .. }) => {
                let local = self.unwritten("it", span);
                steps.push((self.site(span), Self::naming(Pattern::Bind(local), subject)));
                Expr { kind: ExprKind::Local(local), span }
            }
        }
    }

    fn matching(&mut self, written: ast::Match<'_>, value: Expr) -> Ending {
        let arm = |arm: ast::MatchArm<'_>| {
            let (head, scope) = (arm.pattern().filter(|_| arm.0.is_whole())?, self.scope.depth());
            let pattern = self.arm_pattern(Some(head));
            self.bind([&pattern]);
            let body = self.block_in(arm.0, arm.body());
            self.scope.leave(scope);
            self.refuse_idle_capitals(&pattern);
            Some(MatchArm { pattern, span: head.element().span, body })
        };
        let arms = written.arms().filter_map(arm).collect();
        self.damaged |= !written.0.is_whole();
        Ending::Match(Box::new(Match { value, arms, whole: !self.damaged }))
    }

    fn decision(&mut self, statement: Statement<'_>) -> Option<(Span, Ending)> {
        let node = statement.element();
        Some(match statement {
            Statement::Case(case) => {
                let arm = |arm: ast::Arm<'_>| {
                    let label = arm.label().filter(|_| arm.0.is_whole())?;
                    let after = arm.deadline().map(|it| Box::new(self.value_in(it.0, it.value())));
                    let (label, body) = (self.name(label.0), self.block_in(arm.0, arm.body()));
                    Some(CaseArm { label, after, body })
                };
                let arms: Vec<_> = case.arms().filter_map(arm).collect();
                (self.tally.choices, self.tally.talk) =
                    (self.tally.choices + 1, self.tally.talk + 1);
                self.refuse_repeats("label", arms.iter().map(|arm| arm.label));
                self.refuse_second_deadline(&arms);
                // After a missing bracket, the one that closed it may have been another's.
                let whole = node.is_whole() && !self.damaged;
                (node.opening(), Ending::Case { side: node.side()?, arms, whole })
            }
            Statement::If(chain) => {
                let mut blocks = chain.blocks();
                let arm = |condition| {
                    // With no block after it, the condition may be only the start of one.
                    let block = blocks.next()?;
                    Some((self.value(condition), self.block_in(node, Some(block))))
                };
                let mut arms = Vec::with_capacity(node.child_count() / 8);
                arms.extend(chain.conditions().map_while(arm));
                let otherwise = match blocks.next() {
                    None if node.is_whole() => self.only(nothing(node.opening()), node.opening()),
                    last => self.block_in(node, last),
                };
                (node.opening(), Ending::If(arms, Box::new(otherwise)))
            }
            _ => return None,
        })
    }

    /// An ending that is broken, or has more after it. Its arms are kept, as a let's only branch.
    #[cold]
    fn misplaced(&mut self, statement: Statement<'_>) -> Option<(Site, Step)> {
        use Kind::{Case, If, Match, Race, Try};
        if !matches!(statement.element().kind, Case | If | Match | Try | Race) {
            return None;
        }
        let (term, span) = (self.term(statement), statement.element().opening());
        Some((self.site(span), Self::naming(Pattern::Missing(vec![]), term)))
    }
}

/// The ending of a block that stops without a result.
fn nothing(span: Span) -> Ending {
    Ending::Return(Expr { kind: ExprKind::Nothing, span })
}

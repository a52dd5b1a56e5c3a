//! Terms and patterns.

use super::Resolver;
use super::definitions::Namespace;
use super::tree::{Block, Branch, Ending, Pattern, Site, Step};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::syntax::ast::{self, Statement};
use crate::syntax::{Element, Kind};

impl Resolver<'_> {
    fn site(&mut self, span: Span) -> Site {
        self.resolved.sites.push(span)
    }

    fn hole(&mut self, span: Span) -> Block {
        self.damaged = true;
        Block { steps: vec![], end: self.site(span), ending: Ending::Hole, span }
    }

    fn block_in(&mut self, parent: Element<'_>, block: Option<ast::Block<'_>>) -> Block {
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
        let last = ending.and_then(|statement| self.ending(statement));
        self.scope.leave(scope);
        let (span, ending) = last.unwrap_or((block.0.span.after(), Ending::Hole));
        self.damaged |= matches!(ending, Ending::Hole);
        Block { steps, end: self.site(span), ending, span: block.0.span }
    }

    /// `None` for an ending. A broken step keeps what it binds, and the hole after it does the rest.
    #[inline(always)]
    fn step(&mut self, statement: Statement<'_>) -> Option<(Span, Step)> {
        let node = statement.element();
        let side = || node.side().filter(|_| node.is_whole());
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
                let value = self.value_in(node, it.value().filter(|_| node.is_whole()));
                self.bind([&pattern]);
                let span = written.map_or(node.span, |last| node.span.to(last.element().span));
                return Some((span, Step::LetValue(pattern, value)));
            }
            Statement::Let(it) => return Some(self.let_step(it)),
            Statement::Skipped(_) => None,
            Statement::Return(_) | Statement::Call(_) | Statement::Case(_) | Statement::If(_) => {
                return None;
            }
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
        let mut bodies: Vec<Block> = deep(|| group.branches().map(|it| self.block(it)).collect());
        self.bind(&patterns);
        if !group.0.is_whole() || patterns.len() != bodies.len() {
            self.unpaired(group, span, &mut patterns, &mut bodies);
        }
        let branches = patterns.into_iter().zip(bodies);
        (span, Step::Let(branches.map(|(result, body)| Branch { result, body }).collect()))
    }

    /// Nothing says which binder goes with which branch, so each binder gets a hole of its own.
    #[cold]
    fn unpaired(
        &mut self,
        group: ast::Let<'_>,
        span: Span,
        patterns: &mut Vec<Pattern>,
        bodies: &mut Vec<Block>,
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
        patterns.splice(..0, bodies.iter().map(|_| Pattern::Missing));
        patterns.push(Pattern::Missing);
        bodies.resize_with(patterns.len(), || self.hole(span));
    }

    /// `None` if too little of it is there.
    fn ending(&mut self, statement: Statement<'_>) -> Option<(Span, Ending)> {
        let node = statement.element();
        Some(match statement {
            Statement::Return(it) => (node.span, Ending::Return(self.value_in(node, it.value()))),
            Statement::Call(call) => {
                let callee = self.refer(Namespace::Process, call.callee()?.0).map(Into::into);
                (node.span, Ending::Call(callee, self.values(call.arguments())))
            }
            Statement::Case(case) => {
                let arm = |arm: ast::Arm<'_>| {
                    let label = arm.label().filter(|_| arm.0.is_whole())?;
                    Some((self.name(label.0), self.block_in(arm.0, arm.body())))
                };
                let arms: Vec<_> = case.arms().filter_map(arm).collect();
                self.refuse_repeated_labels(arms.iter().map(|arm| arm.0));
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
                (node.opening(), Ending::If(arms, Box::new(self.block_in(node, blocks.next()))))
            }
            _ => return None,
        })
    }

    /// An ending that is broken, or has more after it. Its arms are kept, as a let's only branch.
    #[cold]
    fn misplaced(&mut self, statement: Statement<'_>) -> Option<(Site, Step)> {
        if !matches!(statement.element().kind, Kind::Case | Kind::If) {
            return None;
        }
        let (span, ending) = self.ending(statement)?;
        let body =
            Block { steps: vec![], end: self.site(span), ending, span: statement.element().span };
        Some((self.site(span), Step::Let(vec![Branch { result: Pattern::Missing, body }])))
    }

    fn pattern(&mut self, written: Option<ast::Pattern<'_>>) -> Pattern {
        let (name, stated) = match written {
            Some(ast::Pattern::Binder(name)) => (Some(name), None),
            Some(ast::Pattern::TypedBinder(it)) => (it.name(), Some(self.ty(it.ty()))),
            Some(ast::Pattern::TuplePattern(tuple)) if tuple.0.is_whole() => {
                let parts = deep(|| tuple.parts().map(|part| self.pattern(Some(part))).collect());
                return super::grouped_or(parts, Pattern::Tuple);
            }
            _ => (None, None),
        };
        name.map_or(Pattern::Missing, |name| {
            let name = self.name(name.0);
            Pattern::Bind(self.local(name, stated))
        })
    }
}

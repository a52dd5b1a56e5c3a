//! The linear-time normaliser.
//!
//! A normal form is fixed by what each boundary sees and by the result. So instead of moving actions
//! about in the term, this follows the data: each branch goes on until it needs a message that has
//! not been sent, and variables are looked up rather than substituted.

mod recorded;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use self::recorded::Recorded;
use super::compute::{Computer, Uses};
use super::failures::{internal, needs_host};
use super::matching::choice;
use super::substitute::Substitution;
use super::{Budget, RewriteError};
use crate::base::limits;
use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::Span;
use crate::core::checked::Checked;
use crate::core::expr::Expr;
use crate::core::term::{Action, Block, Let, Pattern, Step, Tail};
use crate::core::types::TypeId;
use crate::core::value::Value;

/// Why following the data gave no result.
pub(super) enum Stop {
    Error(RewriteError),
    /// An `if` has this condition, or a `match` this value, and too little of it is known.
    Undecided(Expr),
    /// No let is waiting, and this ending, which the data does not decide, is all that is left.
    Rest(Box<Block>),
    /// Only the outside knows what happens here.
    Outside(Span),
}

impl Stop {
    /// For one who needed a result.
    pub(super) fn into_error(self, program: &Checked) -> RewriteError {
        match self {
            Stop::Error(error) => error,
            Stop::Undecided(condition) => needs_host(program, condition.span()),
            Stop::Rest(rest) => needs_host(program, rest.tail_span),
            Stop::Outside(span) => needs_host(program, span),
        }
    }
}

impl From<RewriteError> for Stop {
    fn from(error: RewriteError) -> Stop {
        Stop::Error(error)
    }
}

/// A get that has reached a boundary of the whole term.
#[derive(Clone, Copy)]
pub(super) struct Get<'a> {
    pub(super) side: Side,
    pub(super) pattern: &'a Pattern,
    pub(super) ty: TypeId,
    pub(super) span: Span,
}

/// What lies beyond the two boundaries of the whole term.
pub(super) trait Boundary {
    /// Whether some inputs are unknown, so that a choice may rightly stay undecided.
    const IS_OPEN: bool;
    /// Takes a put, its value computed, or a pick.
    fn send(&mut self, side: Side, step: Step) -> Result<(), Stop>;
    /// The value for a get.
    fn get(&mut self, get: Get<'_>, budget: &mut Budget) -> Result<Expr, Stop>;
    fn case(&mut self, side: Side, span: Span) -> Result<Symbol, Stop>;
}

#[derive(Default)]
struct Link {
    /// Puts and picks, by the way that they travel.
    in_transit: Sides<VecDeque<Action>>,
    waiting: Option<usize>,
}

struct Branch<'a> {
    block: &'a Block,
    next: usize,
    /// One call's variables, which its branches share: each is bound only once.
    known: Rc<RefCell<Substitution>>,
    /// `None` is the boundary of the whole term.
    links: Sides<Option<Rc<RefCell<Link>>>>,
    /// The branch whose let this is in, and the pattern for the result.
    parent: Option<(usize, &'a Pattern)>,
    unfinished_branches: usize,
    /// The process of the record whose entries it reads, if there is a record.
    process: usize,
    recorded: Option<Box<Recorded<'a>>>,
}

struct Follower<'a, 'b, B> {
    computer: Computer<'a>,
    boundary: &'b mut B,
    branches: Vec<Option<Branch<'a>>>,
    vacant: Vec<usize>,
    ready: Vec<usize>,
}

/// Carries out `body`, and gives its result.
pub(super) fn follow<'a, B: Boundary>(
    computer: Computer<'a>,
    body: &'a Block,
    arguments: Substitution,
    boundary: &mut B,
) -> Result<Expr, Stop> {
    let mut follower =
        Follower { computer, boundary, branches: vec![], vacant: vec![], ready: vec![] };
    follower.start(body, Rc::new(RefCell::new(arguments)), Sides([None, None]), None, 0)?;
    while let Some(id) = follower.ready.pop() {
        let Some(mut branch) = follower.branches[id].take() else { continue };
        follower.turn_to(branch.process);
        let Some(result) =
            follower.advance(id, &mut branch).map_err(|stop| branch.rest(stop, B::IS_OPEN))?
        else {
            follower.branches[id] = Some(branch);
            continue;
        };
        let result = follower.conclude(&branch, result)?;
        follower.vacant.push(id);
        let Some((parent_id, pattern)) = branch.parent else { return Ok(result) };
        if let Some(parent) = &mut follower.branches[parent_id] {
            parent.known.borrow_mut().bind(pattern, result);
            parent.unfinished_branches -= 1;
            follower.ready.extend((parent.unfinished_branches == 0).then_some(parent_id));
        }
    }
    Err(internal(follower.computer.program, body.first_span(), "every branch waits").into())
}

impl<'a, B: Boundary> Follower<'a, '_, B> {
    fn start(
        &mut self,
        block: &'a Block,
        known: Rc<RefCell<Substitution>>,
        links: Sides<Option<Rc<RefCell<Link>>>>,
        parent: Option<(usize, &'a Pattern)>,
        process: usize,
    ) -> Result<(), RewriteError> {
        let id = self.vacant.pop().unwrap_or(self.branches.len());
        if id >= limits::PROCESSES {
            return Err(RewriteError::TooManyProcesses);
        }
        self.branches.resize_with(self.branches.len().max(id + 1), || None);
        self.branches[id] = Some(Branch {
            block,
            next: 0,
            known,
            links,
            parent,
            unfinished_branches: 0,
            process,
            recorded: None,
        });
        self.ready.push(id);
        Ok(())
    }

    fn turn_to(&mut self, process: usize) {
        if let Some(replay) = self.computer.replay() {
            replay.turn_to(process);
        }
    }

    /// Goes on until the branch has its result, or must wait.
    fn advance(&mut self, id: usize, branch: &mut Branch<'a>) -> Result<Option<Expr>, Stop> {
        if branch.is_supplied() {
            return self.play(id, branch);
        }
        loop {
            let block = branch.block;
            loop {
                for &var in self.computer.program.dead_before(block, branch.next) {
                    branch.known.borrow_mut().take(var);
                }
                let Some(step) = block.steps.get(branch.next) else { break };
                if !self.step(id, branch, step)? {
                    return Ok(None);
                }
            }
            branch.block = match &block.tail {
                Tail::Return(value) => return self.compute(branch, value).map(Some),
                Tail::Call { callee, arguments } => {
                    let callee = &self.computer.program.processes[*callee];
                    let values = arguments.iter().map(|value| self.compute(branch, value));
                    let values = values.collect::<Result<Vec<_>, _>>()?;
                    // An abbreviation is no step, but calls inside calls can double without end.
                    match callee.recursive {
                        true => self.computer.budget.step()?,
                        false => self.computer.budget.build(1)?,
                    }
                    let Some(body) = &callee.body else {
                        self.call_supplied(branch, callee, &values)?;
                        return self.play(id, branch);
                    };
                    branch.known =
                        Rc::new(RefCell::new(Substitution::of(&callee.parameters, values)));
                    body
                }
                Tail::Try(attempt) => match self.attempt(branch, attempt)? {
                    Some(error) => return Ok(Some(error)),
                    None => &attempt.body,
                },
                Tail::Race(branches) => self.race(branches, block.tail_span)?,
                Tail::Fail(message) => return Err(self.fail(branch, message)),
                Tail::If { conditions, blocks } => &blocks[self.decide(branch, conditions)?],
                Tail::Match { value, patterns, blocks } => {
                    let value = self.compute(branch, value)?;
                    let Some(index) = choice(self.computer.program, &value, patterns) else {
                        return Err(Stop::Undecided(value));
                    };
                    self.computer.budget.step()?;
                    self.computer.budget.work(index as u64 + value.operands().len() as u64)?;
                    branch.known.borrow_mut().bind(&patterns[index], value);
                    &blocks[index]
                }
                Tail::Case { side, arms } => {
                    let label = match &branch.links[*side] {
                        None => self.outer_label(branch, *side, arms)?,
                        Some(link) => match self.label_on(link, id, *side, block.tail_span)? {
                            Some(label) => label,
                            None => return Ok(None),
                        },
                    };
                    let arm = arms.iter().find(|arm| arm.label == label);
                    &arm.ok_or_else(|| super::behaviour::misfit(*side))?.body
                }
            };
            branch.next = 0;
        }
    }

    /// Takes one step, and says whether the branch can go straight on.
    fn step(&mut self, id: usize, branch: &mut Branch<'a>, step: &'a Step) -> Result<bool, Stop> {
        match &step.action {
            &Action::Put { side, ref value, ty } => {
                let action = Action::Put { side, value: self.compute(branch, value)?, ty };
                self.send(branch, side, Step { action, span: step.span })?;
            }
            Action::Pick { side, .. } => self.send(branch, *side, step.clone())?,
            &Action::Get { side, ref pattern, ty } => {
                let get = Get { side, pattern, ty, span: step.span };
                let Some(value) = self.get(id, branch, get)? else { return Ok(false) };
                branch.known.borrow_mut().bind(pattern, value);
            }
            Action::Let(group) => self.fork(id, branch, group, step.span)?,
        }
        branch.next += 1;
        Ok(branch.unfinished_branches == 0)
    }

    /// `None` if the value has not been sent yet.
    #[inline]
    fn get(&mut self, id: usize, branch: &Branch<'a>, get: Get<'_>) -> Result<Option<Expr>, Stop> {
        let Some(link) = &branch.links[get.side] else {
            self.computer.budget.build(1)?;
            return self.boundary.get(get, self.computer.budget).map(Some);
        };
        match link.borrow_mut().take(id, get.side) {
            Some(Action::Put { value, .. }) => Ok(Some(value)),
            Some(_) => Err(self.misheard(get.span)),
            None => Ok(None),
        }
    }

    /// `None` if the label has not been sent yet.
    #[inline]
    fn label_on(
        &self,
        link: &RefCell<Link>,
        id: usize,
        side: Side,
        span: Span,
    ) -> Result<Option<Symbol>, Stop> {
        match link.borrow_mut().take(id, side) {
            Some(Action::Pick { label, .. }) => Ok(Some(label)),
            Some(_) => Err(self.misheard(span)),
            None => Ok(None),
        }
    }

    fn send(&mut self, branch: &Branch<'a>, side: Side, step: Step) -> Result<(), Stop> {
        let Some(link) = &branch.links[side] else {
            self.computer.budget.build(1)?;
            return self.boundary.send(side, step);
        };
        self.computer.budget.step()?;
        let mut link = link.borrow_mut();
        link.in_transit[side].push_back(step.action);
        self.ready.extend(link.waiting.take());
        Ok(())
    }

    fn fork(
        &mut self,
        id: usize,
        parent: &mut Branch<'a>,
        group: &'a Let,
        span: Span,
    ) -> Result<(), Stop> {
        self.computer.budget.step()?;
        let replay = self.computer.replay().filter(|_| group.branches.len() > 1);
        let first_process = replay.map(|replay| replay.fork(group, span)).transpose()?;
        let mut left = parent.links[Side::Left].clone();
        for (index, (block, pattern)) in group.branches.iter().zip(&group.patterns).enumerate() {
            let last = index + 1 == group.branches.len();
            let right = if last { parent.links[Side::Right].clone() } else { Some(Rc::default()) };
            let links = Sides([std::mem::replace(&mut left, right.clone()), right]);
            // A branch with entries of its own is started even if it is only a value.
            if let (Some(value), None) = (block.as_value(), first_process) {
                let value = self.compute(parent, value)?;
                parent.known.borrow_mut().bind(pattern, value);
            } else {
                parent.unfinished_branches += 1;
                let process = first_process.map_or(parent.process, |first| first + index);
                self.start(block, parent.known.clone(), links, Some((id, pattern)), process)?;
            }
        }
        Ok(())
    }

    fn misheard(&self, span: Span) -> Stop {
        internal(self.computer.program, span, "a neighbour sent what was not expected").into()
    }

    /// The index of the block that an `if` takes.
    fn decide(&mut self, branch: &Branch<'a>, conditions: &[Expr]) -> Result<usize, Stop> {
        for (index, condition) in conditions.iter().enumerate() {
            // If one is undecided, the whole `if` is left to the small steps, with all its variables.
            let condition = self.computer.compute_with(
                condition,
                &mut branch.known.borrow_mut(),
                Uses::Copy,
            )?;
            let Some(&Value::Bool(truth)) = condition.as_constant() else {
                return Err(Stop::Undecided(condition));
            };
            self.computer.budget.step()?;
            if truth {
                return Ok(index);
            }
        }
        Ok(conditions.len())
    }

    fn compute(&mut self, branch: &Branch<'a>, value: &Expr) -> Result<Expr, Stop> {
        Ok(self.computer.compute_with(value, &mut branch.known.borrow_mut(), Uses::MoveTheLast)?)
    }
}

impl Branch<'_> {
    /// Turns a stop at the whole term's own choice into what is left to rewrite.
    fn rest(&self, stop: Stop, is_open: bool) -> Stop {
        if matches!(stop, Stop::Error(_))
            || !is_open
            || self.parent.is_some()
            || matches!(self.block.tail, Tail::Call { .. })
        {
            return stop;
        }
        let mut rest = Block::ending(self.block.tail.clone(), self.block.tail_span);
        self.known.borrow().apply(&mut rest, 0);
        // Working the value out may have moved its variables.
        if let (Tail::Match { value, .. }, Stop::Undecided(computed)) = (&mut rest.tail, stop) {
            *value = computed;
        }
        Stop::Rest(Box::new(rest))
    }
}

impl Link {
    /// The next message for the branch `id`, which has this link on its `side`.
    fn take(&mut self, id: usize, side: Side) -> Option<Action> {
        let message = self.in_transit[side.opposite()].pop_front();
        if message.is_none() {
            self.waiting = Some(id);
        }
        message
    }
}

//! A term on its way to normal form.

use std::fmt;

use super::behaviour::{Behaviour, Inputs, Outside, misfit};
use super::compute::{Calls, Computer, can_compute, refuse_faults};
use super::failures::{internal, needs_host, needs_record, reaches_fail};
use super::follow::{Stop, follow};
use super::merge::Recorder;
use super::redex::{Cursor, Form, Redex, Search};
use super::replay::Replay;
use super::rules::{self, Rule};
use super::sealed::held;
use super::substitute::{Substitution, Unfolder};
use super::{Budget, RewriteError, RewriteOptions, Strategy, size};
use crate::base::capped::{Capped, TooLarge};
use crate::base::limits;
use crate::core::expr::{Expr, Var, Visited};
use crate::core::print::{Layout, write_term};
use crate::core::program::{Process, Program};
use crate::core::term::{Action, Block, Tail};
use crate::core::value::Value;

/// The body of a process, open to rewriting.
///
/// It displays in the language's syntax on one line; `{:#}` puts each arm on a line of its own.
#[derive(Clone)]
pub struct Term {
    program: Program,
    parameters: Vec<Var>,
    block: Block,
    options: RewriteOptions,
    random: fastrand::Rng,
    copies: u32,
    budget: Budget,
}

impl Process<'_> {
    /// The process's body, with the calls that are not recursive expanded.
    pub fn term(self, options: RewriteOptions) -> Result<Term, RewriteError> {
        self.term_of(self.body()?.clone(), options).expanded()
    }

    /// The normal form, found in linear time by following the data.
    ///
    /// That way stops at an outside `case`, an undecided `if` or `match`, a `try`, a race or a
    /// `fail`; small steps do the rest.
    pub fn normal_form(self, options: RewriteOptions) -> Result<Term, RewriteError> {
        let program = self.program.checked();
        let mut recorder = Recorder::default();
        let mut budget = Budget::new(options.max_steps);
        let computer = Computer { program, budget: &mut budget, calls: Calls::AsWritten };
        let rest = match follow(computer, self.body()?, Substitution::default(), &mut recorder) {
            Ok(result) => Block::ending(Tail::Return(result), self.info().span),
            Err(Stop::Rest(rest)) => *rest,
            Err(Stop::Error(error)) => return Err(error),
            Err(Stop::Undecided(_) | Stop::Outside(_)) => return self.term(options)?.normalize(),
        };
        let (finished, copies) = (rest.as_value().is_some(), recorder.copies());
        let mut term = self.term_of(recorder.merge(rest, options.bias), options);
        (term.copies, term.budget) = (copies, budget);
        if finished { term.refuse_faults().map(|()| term) } else { term.expanded()?.normalize() }
    }

    /// What the normal form does with these inputs: the standard that every run must meet.
    ///
    /// Outside code, the clock, a `try` and a race need the [`record`](Inputs::record) of a run.
    pub fn behaviour(
        self,
        inputs: &Inputs,
        options: RewriteOptions,
    ) -> Result<Behaviour, RewriteError> {
        let program = self.program.checked();
        let mut outside = Outside::new(program, inputs, self.info().span);
        let arguments = outside.arguments(&self.info().parameters)?;
        let mut budget = Budget::new(options.max_steps);
        let replay = Replay::new(program, &inputs.record, self.name());
        let calls = replay.map_or(Calls::Described, |replay| Calls::Replayed(Box::new(replay)));
        let call = self.call_of_itself();
        let body = self.info().body.as_ref().unwrap_or(&call);
        match follow(
            Computer { program, budget: &mut budget, calls },
            body,
            arguments,
            &mut outside,
        ) {
            Ok(result) => outside.finish(&result),
            Err(Stop::Undecided(value)) => Err(outside.unfinished(&value)),
            Err(stop) => Err(stop.into_error(program)),
        }
    }

    /// What stands for the body of a process that the host supplies.
    fn call_of_itself(self) -> Block {
        let span = self.info().span;
        let arguments = self.info().parameters.iter().map(|&var| Expr::var(var, span)).collect();
        Block::ending(Tail::Call { callee: self.id(), arguments }, span)
    }

    pub(super) fn body(&self) -> Result<&Block, RewriteError> {
        self.info()
            .body
            .as_ref()
            .ok_or_else(|| needs_host(self.program.checked(), self.info().span))
    }

    fn term_of(self, block: Block, options: RewriteOptions) -> Term {
        let seed = if let Strategy::Random(seed) = options.strategy { seed } else { 0 };
        Term {
            program: self.program.clone(),
            parameters: self.info().parameters.clone(),
            block,
            options,
            random: fastrand::Rng::with_seed(seed),
            copies: 0,
            budget: Budget::new(options.max_steps),
        }
    }
}

impl Term {
    fn expanded(mut self) -> Result<Term, RewriteError> {
        let Term { program, block, copies, budget, .. } = &mut self;
        Unfolder { program: program.checked(), copies, budget }.expand(block, 0)?;
        Ok(self)
    }

    /// Every place where a rule applies, in the order of the text.
    pub fn redexes(&self) -> Vec<Redex> {
        Search::run(self.program.checked(), &self.block, self.options.bias, usize::MAX).found
    }

    /// Takes the step at one of [`Term::redexes`].
    pub fn contract(&mut self, redex: &Redex) -> Result<(), RewriteError> {
        if !self.redexes().contains(redex) {
            return Err(RewriteError::NoSuchRedex);
        }
        self.apply(redex)
    }

    /// Takes the step that the strategy chooses, and gives its rule; `None` at a normal form.
    pub fn step(&mut self) -> Result<Option<Rule>, RewriteError> {
        let most = if self.options.strategy == Strategy::Leftmost { 1 } else { usize::MAX };
        let Search { found, work, .. } =
            Search::run(self.program.checked(), &self.block, self.options.bias, most);
        self.budget.work(work)?;
        let chosen = match self.options.strategy {
            Strategy::Random(_) if !found.is_empty() => found.get(self.random.usize(..found.len())),
            _ => found.last(),
        };
        match chosen {
            Some(redex) => self.apply(redex).map(|()| Some(redex.rule())),
            None => self.refuse_faults().map(|()| None),
        }
    }

    /// Takes steps until there are none left.
    pub fn normalize(mut self) -> Result<Term, RewriteError> {
        if self.options.strategy != Strategy::Leftmost {
            while self.step()?.is_some() {}
            return Ok(self);
        }
        // The same steps, but no search goes again through what is known to have no redex.
        let mut from = Cursor::default();
        loop {
            let Search { mut found, work, .. } =
                Search::resume(self.program.checked(), &self.block, self.options.bias, &from);
            self.budget.work(work)?;
            let Some(redex) = found.pop() else { return self.refuse_faults().map(|()| self) };
            if !self.settle_conditions(&redex)? {
                self.apply(&redex)?;
            }
            from = Cursor::after(redex);
        }
    }

    /// If the redex is in the conditions of an `if`, takes all the steps that they allow in one go.
    fn settle_conditions(&mut self, redex: &Redex) -> Result<bool, RewriteError> {
        let Term { program, block, budget, .. } = self;
        let block = block.descend(&redex.path).ok_or(RewriteError::NoSuchRedex)?;
        let (Tail::If { conditions, .. }, true) =
            (&mut block.tail, redex.index == block.steps.len())
        else {
            return Ok(false);
        };
        let (mut computer, mut refuted) =
            (Computer { program: program.checked(), budget, calls: Calls::AsWritten }, 0);
        for (index, condition) in conditions.iter_mut().enumerate() {
            if can_compute(computer.program, condition, &mut 0) {
                computer.budget.step()?;
                *condition = computer.compute(condition)?;
            }
            if let (Some(&Value::Bool(truth)), true) = (condition.as_constant(), index == refuted) {
                computer.budget.step()?;
                if truth {
                    return rules::decide(block, refuted, true).map(|()| true);
                }
                refuted += 1;
            }
        }
        rules::decide(block, refuted, false).map(|()| true)
    }

    fn apply(&mut self, redex: &Redex) -> Result<(), RewriteError> {
        let Term { program, block, copies, budget, .. } = self;
        let (program, index) = (program.checked(), redex.index);
        let block = block.descend(&redex.path).ok_or(RewriteError::NoSuchRedex)?;
        budget.step()?;
        match redex.form {
            Form::Finish => rules::finish(block, index, budget)?,
            Form::Interact(position) => {
                let mut branches = block.steps[index].branches_mut().skip(position);
                let (left, right) =
                    branches.next().zip(branches.next()).ok_or(RewriteError::NoSuchRedex)?;
                match redex.rule() {
                    Rule::R1 | Rule::C1 => rules::interact(left, right, budget)?,
                    _ => rules::interact(right, left, budget)?,
                }
            }
            Form::Leave(side) => rules::leave(block, index, side, budget)?,
            Form::Commute => rules::commute(block, index),
            Form::Decide => {
                let truth = rules::decision(&block.tail).ok_or(RewriteError::NoSuchRedex)?;
                rules::decide(block, usize::from(!truth), truth)?;
            }
            Form::Select(arm) => rules::select(block, arm, budget)?,
            Form::Unfold => {
                let mut unfolder = Unfolder { program, copies, budget };
                unfolder.unfold(block)?;
                unfolder.expand(block, index)?;
            }
            Form::Compute(position) => {
                let value = match block.steps.get_mut(index).map(|step| &mut step.action) {
                    Some(Action::Put { value, .. }) => value,
                    _ => &mut block.tail.values_mut()[position],
                };
                *value = Computer { program, budget, calls: Calls::AsWritten }.compute(value)?;
            }
        }
        Ok(())
    }

    /// Fails if an operator that every run would reach is one that fails.
    fn refuse_faults(&self) -> Result<(), RewriteError> {
        let (mut pending, mut seen) = (vec![&self.block], Visited::default());
        while let Some(block) = pending.pop() {
            let later_conditions = match &block.tail {
                Tail::If { conditions, .. } => conditions.len() - 1,
                _ => 0,
            };
            for value in block.values().take(block.values().count() - later_conditions) {
                refuse_faults(self.program.checked(), value, &mut seen)?;
            }
            pending.extend(block.steps.iter().flat_map(|step| step.action.branches()));
        }
        Ok(())
    }

    /// What the term does with these inputs, found by small steps alone: each action that reaches
    /// the front is answered from outside, and rewriting goes on.
    ///
    /// Small steps move, copy and drop calls, so they refuse inputs that have a record.
    pub fn behaviour(mut self, inputs: &Inputs) -> Result<Behaviour, RewriteError> {
        if !inputs.record.processes.is_empty() {
            let reason = "small steps cannot follow a record; use `Process::behaviour`";
            return Err(RewriteError::WrongInputs(reason.to_owned()));
        }
        let program = self.program.clone();
        let program = program.checked();
        let mut outside = Outside::new(program, inputs, self.block.first_span());
        outside.arguments(&self.parameters)?.apply(&mut self.block, 0);
        loop {
            let Term { block, budget, .. } = &mut self;
            let mut compute =
                |value: &Expr| Computer { program, budget, calls: Calls::Described }.compute(value);
            let listening = match (block.steps.front().map(|step| &step.action), &mut block.tail) {
                (Some(Action::Put { side, value, .. }), _) => {
                    outside.record_value(*side, &compute(value)?)?;
                    None
                }
                (Some(Action::Pick { side, label }), _) => {
                    outside.record_label(*side, *label);
                    None
                }
                (Some(Action::Get { side, .. }), _) => Some(*side),
                (None, Tail::Case { side, arms }) => {
                    let mut after = arms.iter().filter_map(|arm| arm.after.as_ref());
                    after.try_for_each(|after| compute(after).map(drop))?;
                    Some(*side)
                }
                (None, Tail::Return(value)) => return outside.finish(&compute(value)?),
                _ => {
                    self.step_or_explain(&outside)?;
                    continue;
                }
            };
            match listening {
                Some(side) => {
                    let heard = outside.next_input(side)?;
                    rules::hear(block, heard, budget).map_err(|_| misfit(side))?;
                }
                None => _ = block.steps.pop_front(),
            }
        }
    }

    fn step_or_explain(&mut self, outside: &Outside<'_>) -> Result<(), RewriteError> {
        if self.step()?.is_some() {
            return Ok(());
        }
        // No step looks into an operation with no body, but a run knows that one of type `()` is `()`.
        let Term { program, block, budget, .. } = self;
        let (program, start, mut reason) = (program.checked(), block.first_span(), None);
        let mut pending = vec![block];
        while let Some(block) = pending.pop() {
            let only_holds = block.steps.len() == 1 && held(block, &mut 0).is_some();
            let Block { steps, tail, tail_span } = block;
            match (steps.front_mut().filter(|_| !only_holds), &*tail) {
                (Some(step), _) => pending.extend(step.branches_mut()),
                (None, Tail::If { .. } | Tail::Match { .. }) => {
                    let value = &mut tail.values_mut()[0];
                    *value =
                        Computer { program, budget, calls: Calls::Described }.compute(value)?;
                    if rules::decision(tail).is_some() || rules::selection(program, tail).is_some()
                    {
                        return Ok(());
                    }
                    reason = Some(outside.unfinished(&tail.values()[0]));
                }
                (None, Tail::Call { .. }) => reason = Some(needs_host(program, *tail_span)),
                (None, Tail::Try(_)) => reason = Some(needs_record(program, *tail_span, "a `try`")),
                (None, Tail::Race(_)) => reason = Some(needs_record(program, *tail_span, "a race")),
                (None, Tail::Fail(message)) => {
                    return Err(reaches_fail(program, None, message, *tail_span));
                }
                (None, _) => {}
            }
        }
        Err(reason.unwrap_or_else(|| internal(program, start, "a let is stuck")))
    }

    /// The paper's size measure, unless the term holds some other ending than a value.
    pub fn size(&self) -> Option<impl Ord + fmt::Display + fmt::Debug + use<>> {
        size::size(&self.block, self.options.bias)
    }

    /// The term in the language's syntax, on one line.
    pub fn to_source(&self) -> Result<String, TooLarge> {
        Capped::whole(|out| self.write(out, Layout::Line))
    }

    /// The same, with each arm of a case or an `if` on a line of its own.
    pub fn to_indented_source(&self) -> Result<String, TooLarge> {
        Capped::whole(|out| self.write(out, Layout::Arms))
    }

    /// Text that is the same for two terms just when they differ at most in their variables' names.
    pub fn canonical(&self) -> Result<String, TooLarge> {
        Capped::whole(|out| self.write(out, Layout::Canonical))
    }

    fn write(&self, out: &mut Capped, layout: Layout) -> fmt::Result {
        write_term(out, self.program.checked(), &self.parameters, &self.block, layout)
    }

    pub(crate) fn tree(&self) -> (&Program, &[Var], &Block) {
        (&self.program, &self.parameters, &self.block)
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout = if f.alternate() { Layout::Arms } else { Layout::Line };
        f.write_str(&Capped::brief(limits::BYTES, |out| self.write(out, layout)))
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

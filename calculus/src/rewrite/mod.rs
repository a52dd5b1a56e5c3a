//! Rewriting: the small-step rules, and a linear-time way to the same normal form.

mod behaviour;
mod compare;
mod compute;
mod data;
mod effects;
mod failures;
mod follow;
mod matching;
mod merge;
#[allow(missing_docs)]
mod record;
mod redex;
mod replay;
mod rules;
mod sealed;
mod size;
mod spread;
mod substitute;
mod term;

pub use behaviour::{Behaviour, Disagreement, Inputs, Message};
pub use compare::Verdict;
pub use record::{Entry, Record};
pub use redex::Redex;
pub use rules::Rule;
pub use term::Term;

use crate::base::diagnostic::ProgramError;
use crate::base::limits::{self, grouped};
use crate::base::side::Side;

/// Which redex each step contracts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The first in the text, and so the outermost.
    #[default]
    Leftmost,
    /// The last in the text, and so the innermost.
    Rightmost,
    /// Any, drawn by a generator with this seed.
    Random(u64),
}

/// The settings for rewriting. Start from [`RewriteOptions::new`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct RewriteOptions {
    strategy: Strategy,
    bias: Side,
    max_steps: u64,
}

impl Default for RewriteOptions {
    fn default() -> Self {
        RewriteOptions::new()
    }
}

impl RewriteOptions {
    /// The leftmost strategy, the paper's left bias, and at most [`limits::REWRITE_STEPS`] steps.
    pub fn new() -> Self {
        RewriteOptions {
            strategy: Strategy::default(),
            bias: Side::Left,
            max_steps: limits::REWRITE_STEPS,
        }
    }

    /// Which redex [`Term::step`] contracts.
    pub fn strategy(self, strategy: Strategy) -> Self {
        RewriteOptions { strategy, ..self }
    }

    /// The side whose actions come first in a normal form.
    pub fn bias(self, bias: Side) -> Self {
        RewriteOptions { bias, ..self }
    }

    /// The most steps to take before giving up.
    pub fn max_steps(self, max_steps: u64) -> Self {
        RewriteOptions { max_steps, ..self }
    }
}

/// Why rewriting gave no answer.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RewriteError {
    /// The limit in [`RewriteOptions::max_steps`] was reached.
    #[error("no normal form within the limit of {} rewrite steps", grouped(.0))]
    TooManySteps(u64),
    /// The term grew so large that it would take more than the steps allowed to go through it.
    #[error("the term is too large to rewrite within the limit of {} rewrite steps", grouped(.0))]
    TooMuchWork(u64),
    /// More branches were alive than [`limits::PROCESSES`].
    #[error("rewriting passed the limit of {} processes alive at once", grouped(limits::PROCESSES))]
    TooManyProcesses,
    /// The process fails, needs something that only a run can supply, or does not fit its record.
    #[error("{0}")]
    Failed(ProgramError),
    /// The inputs given are not those that the process asks for.
    #[error("the inputs do not fit the process: {0}")]
    WrongInputs(String),
    /// A redex was contracted in a term other than the one that listed it.
    #[error("this term has no such redex")]
    NoSuchRedex,
}

/// What is left of the limit on steps.
#[derive(Clone, Debug)]
struct Budget {
    most: u64,
    steps: u64,
    work: u64,
}

impl Budget {
    /// Small steps search and copy the term, so their number alone does not bound time or memory.
    /// Looking at a node is one unit of work, and this many are allowed for each step.
    const WORK_PER_STEP: u64 = 100;
    /// What it costs to go through a node and put it together again.
    const REWRITTEN_NODE: u64 = 4;
    /// What it costs to make an item of a list.
    const NEW_ITEM: u64 = 10;
    /// What it costs to make a node, which also takes memory.
    const NEW_NODE: u64 = 200;

    fn new(most: u64) -> Budget {
        Budget { most, steps: 0, work: 0 }
    }

    fn step(&mut self) -> Result<(), RewriteError> {
        self.steps += 1;
        if self.steps > self.most { Err(RewriteError::TooManySteps(self.most)) } else { Ok(()) }
    }

    fn work(&mut self, units: u64) -> Result<(), RewriteError> {
        self.work = self.work.saturating_add(units);
        let allowed = self.most.max(limits::REWRITE_STEPS).saturating_mul(Budget::WORK_PER_STEP);
        if self.work > allowed { Err(RewriteError::TooMuchWork(self.most)) } else { Ok(()) }
    }

    fn build(&mut self, nodes: usize) -> Result<(), RewriteError> {
        self.work(nodes as u64 * Budget::NEW_NODE)
    }
}

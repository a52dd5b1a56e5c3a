//! Compiling terms.

use cornering_calculus::Side;
use cornering_calculus::ir::{
    Action, Arm, Block, BranchName, Expr, Internal, Let, Pattern, ProcessId, Span, Step, Tail, Var,
    deep,
};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Body, Compiler, Job};
use crate::vm::code::{Address, ForkBranch, ForkSite, Instruction, Operand, Slot};
use crate::vm::rare::{Rare, Row};

/// What becomes of a term's result.
pub(super) enum Destination<'a> {
    Return,
    /// The term is the only branch of a let, and runs in place. Each way out jumps to the body.
    Into {
        slot: Slot,
        exits: &'a mut Vec<Address>,
    },
}

impl<'a> Compiler<'a> {
    pub(super) fn block(&mut self, block: &'a Block, destination: &mut Destination<'_>) {
        let free = self.free;
        for (index, step) in block.steps.iter().enumerate() {
            self.drop_dead(block, index, step.span);
            self.step(step);
        }
        self.drop_dead(block, block.steps.len(), block.tail_span);
        let span = block.tail_span;
        match (&block.tail, &mut *destination) {
            (Tail::Return(value), Destination::Return) => self.return_value(value),
            (Tail::Call { callee, arguments }, Destination::Return) => {
                self.last_call(*callee, arguments, span)
            }
            (Tail::Return(value), Destination::Into { slot, exits }) => {
                self.store(value, *slot);
                exits.push(self.emit(Instruction::Jump { target: 0 }, span));
            }
            (Tail::Call { callee, arguments }, Destination::Into { .. }) => {
                let (first, routine) = (self.in_a_row(arguments), self.callee(*callee));
                self.emit(Instruction::Call { routine, first, waiting_let: true }, span);
                self.leave_with(first, span, destination);
            }
            (Tail::Case { side, arms }, _) => self.case(*side, arms, span, destination),
            (Tail::Try(attempt), _) => {
                let slot = self.attempt(attempt, span);
                self.leave_with(slot, span, destination);
            }
            (Tail::Race(branches), _) => {
                let slot = self.race(branches, span);
                self.leave_with(slot, span, destination);
            }
            (Tail::Fail(message), _) => self.fail(message, span),
            (Tail::If { conditions, blocks }, _) => {
                for (index, block) in blocks.iter().enumerate() {
                    let skip = conditions.get(index).map(|condition| self.jump_unless(condition));
                    deep(|| self.block(block, destination));
                    skip.into_iter().for_each(|skip| self.land(skip));
                }
            }
            (Tail::Match { value, patterns, blocks }, _) => {
                let slot = self.in_a_row(std::slice::from_ref(value));
                for (index, (pattern, block)) in patterns.iter().zip(blocks).enumerate() {
                    // If no other arm fits, the last one does.
                    let skip = (index + 1 < blocks.len())
                        .then(|| self.jump_unless_fits(slot, pattern, span));
                    self.bind(pattern, slot, span);
                    deep(|| self.block(block, destination));
                    skip.into_iter().for_each(|skip| self.land(skip));
                    self.free = slot + 1;
                }
            }
        }
        self.free = free;
    }

    /// Ends a block whose result is in `from`.
    fn leave_with(&mut self, from: Slot, span: Span, destination: &mut Destination<'_>) {
        let from = Operand::Take(from);
        match destination {
            Destination::Return => _ = self.emit(Instruction::Return { value: from }, span),
            Destination::Into { slot, exits } => {
                self.emit(Instruction::Set { to: *slot, from }, span);
                exits.push(self.emit(Instruction::Jump { target: 0 }, span));
            }
        }
    }

    fn drop_dead(&mut self, block: &Block, step: usize, span: Span) {
        for var in self.program.dead_before(block, step) {
            self.emit(Instruction::Set { to: self.slots[var], from: Operand::Unit }, span);
        }
    }

    fn step(&mut self, step: &'a Step) {
        let span = step.span;
        match step.action {
            Action::Put { side, ref value, ty } => {
                let free = self.free;
                let is_worked_out = !value.operands().is_empty();
                let value = self.operand(value);
                if let Some(last) = self.code.instructions.last_mut()
                    && let Instruction::AddNumber { to, from, number } = *last
                    && is_worked_out
                    && value == Operand::Take(to)
                {
                    *last = Instruction::PutSum { side, from, number };
                }
                self.emit_typed(Instruction::Put { side, value }, span, ty);
                self.free = free;
            }
            Action::Get { side, ref pattern, ty } => {
                let to = self.reserve(1);
                self.emit_typed(Instruction::Get { side, to }, span, ty);
                self.note_undos(ty);
                self.bind(pattern, to, span);
            }
            Action::Pick { side, label } => _ = self.emit(Instruction::Pick { side, label }, span),
            Action::Let(ref group) => {
                let results = self.reserve(group.branches.len());
                match &group.branches[..] {
                    [only] => deep(|| self.in_place(only, results)),
                    _ => self.fork(group, results, span),
                }
                group
                    .patterns
                    .iter()
                    .zip(results..)
                    .for_each(|(pattern, slot)| self.bind(pattern, slot, span));
            }
        }
    }

    fn jump_unless_fits(&mut self, slot: Slot, pattern: &Pattern, span: Span) -> Address {
        let index = self.code.patterns.len() as u32;
        self.code.patterns.push(pattern.clone());
        self.emit(Instruction::JumpUnlessFits { slot, pattern: index, target: 0 }, span)
    }

    /// The value in `slot` must fit the pattern.
    fn bind(&mut self, pattern: &Pattern, slot: Slot, span: Span) {
        let (Pattern::Tuple(parts) | Pattern::Build(_, parts) | Pattern::List(parts, _)) = pattern
        else {
            return self.slots.extend(pattern.vars().map(|var| (var, slot)));
        };
        let row = Row { first: self.reserve(parts.len()), count: parts.len() as u32 };
        match pattern {
            Pattern::List(_, rest) => {
                self.emit_rare(Rare::Behead { list: slot, items: row }, span);
                rest.iter().for_each(|rest| self.bind(rest, slot, span));
            }
            _ => self.emit_rare(Rare::Split { whole: slot, parts: row }, span),
        }
        deep(|| parts.iter().zip(row.first..).for_each(|(part, slot)| self.bind(part, slot, span)));
    }

    fn in_place(&mut self, branch: &'a Block, slot: Slot) {
        if let Some(value) = branch.as_value() {
            return self.store(value, slot);
        }
        let mut exits = vec![];
        self.block(branch, &mut Destination::Into { slot, exits: &mut exits });
        exits.into_iter().for_each(|exit| self.land(exit));
    }

    fn fork(&mut self, group: &'a Let, results: Slot, span: Span) {
        if group.links.len() + 1 != group.branches.len() {
            self.note_broken(Internal("a let lacks the protocol of a link"));
        }
        let mut branches = vec![];
        let names = BranchName::distinct(self.program.branch_names(group));
        for (index, (block, name)) in group.branches.iter().zip(names).enumerate() {
            let talks_to_next =
                group.links.get(index).is_some_and(|&link| !self.program.protocols.is_end(link));
            branches.push(ForkBranch { talks_to_next, ..self.branch(block, name, span) });
        }
        self.starters.push(self.routine);
        self.emit(Instruction::Fork { site: self.code.forks.len() as u32 }, span);
        self.code.forks.push(ForkSite { branches, results });
    }

    /// Has a block compiled as a routine of its own, which takes the variables that it names.
    pub(super) fn branch(&mut self, block: &'a Block, name: String, span: Span) -> ForkBranch {
        // Each variable from outside, and whether this branch is the last to want it.
        let mut wanted = IndexMap::<Var, bool, FxBuildHasher>::default();
        for node in block.blocks().flat_map(Block::values).flat_map(Expr::nodes) {
            if let Some(var) = node.as_var().filter(|var| self.slots.contains_key(var)) {
                *wanted.entry(var).or_default() |= self.program.is_last_use(node);
            }
        }
        let captures = wanted.iter().map(|(&var, &is_last)| self.variable(var, is_last)).collect();
        let parameters = wanted.into_keys().collect();
        let routine =
            self.queue(Job { within: self.within, span, parameters, body: Body::Term(block) });
        self.note_call(routine);
        ForkBranch { routine, name: name.into(), captures, talks_to_next: false }
    }

    fn case(&mut self, side: Side, arms: &'a [Arm], span: Span, destination: &mut Destination<'_>) {
        let expiry = arms.iter().find_map(|arm| Some((arm.label, arm.after.as_ref()?)));
        let deadline = self.deadline(side, arms.iter().map(|arm| arm.label), expiry, span);
        let index = self.code.tables.len();
        self.code.tables.push(Box::new([]));
        let at = self.emit(Instruction::Jump { target: 0 }, span);
        let mut table = vec![];
        for arm in arms {
            table.push((arm.label, self.here()));
            if let Some(site) = deadline.filter(|_| arm.after.is_some()) {
                let here = self.here();
                self.code.deadlines[site].expiry.iter_mut().for_each(|expiry| expiry.arm = here);
            }
            deep(|| self.block(&arm.body, destination));
        }
        // An arm that carries a value is likelier than one that only ends a stream.
        let carrying =
            table.iter().find_map(|&(label, arm)| match self.code.instructions[arm as usize] {
                Instruction::Get { side: from, to } if from == side => {
                    Some(((label, arm), to.try_into().ok()))
                }
                _ => None,
            });
        let ((label, arm), gets_to) = carrying.unwrap_or((table[0], None));
        self.code.instructions[at as usize] =
            Instruction::Case { side, gets_to, label, arm, table: index as u32 };
        table.sort_unstable();
        self.code.tables[index] = table.into();
    }

    fn callee(&mut self, callee: ProcessId) -> u32 {
        let routine = self.code.process_routine(callee);
        self.note_call(routine);
        routine
    }

    /// The arguments replace this frame's first slots, each as soon as no later one reads its place.
    fn last_call(&mut self, callee: ProcessId, arguments: &[Expr], span: Span) {
        self.reserve(arguments.len().saturating_sub(self.free as usize));
        let mut last_reader: FxHashMap<Slot, Slot> = FxHashMap::default();
        for (argument, position) in arguments.iter().zip(0..) {
            last_reader.extend(argument.vars().map(|(var, _)| (self.slots[&var], position)));
        }
        let taken: FxHashSet<Slot> = arguments.iter().flat_map(|it| self.taken_by(it)).collect();
        let mut held = vec![];
        for (argument, position) in arguments.iter().zip(0..) {
            if last_reader.get(&position).is_none_or(|&reader| reader <= position) {
                self.store(argument, position);
                continue;
            }
            let stays = argument.as_var().is_some_and(|var| self.slots[&var] == position)
                && !taken.contains(&position);
            if !stays {
                let slot = self.reserve(1);
                self.store(argument, slot);
                held.push((position, slot, argument));
            }
        }
        for (to, from, argument) in held {
            self.set(to, Operand::Take(from), argument);
        }
        let routine = self.callee(callee);
        self.continuers[routine as usize].push(self.routine);
        self.emit(Instruction::Continue { target: routine }, span);
    }
}

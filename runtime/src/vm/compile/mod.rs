//! From a checked program to [`Code`]: variables become slots, and a call in
//! last place becomes a jump.

mod failure;
mod merge;
mod pool;
mod terms;
mod values;

use std::collections::VecDeque;

use cornering_calculus::ir::{
    Block, Checked, Command, Expr, Internal, OperationBody, OperationId, Pool, ProcessId, Role,
    Span, Symbol, TypeId, Var,
};
use cornering_calculus::{Program, Side};
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{
    Address, Code, Instruction, Operand, OperationSite, Origin, Routine, Slot, spread,
};
use super::outlook::outlooks;
use super::rare::Rare;
use super::sites::{PartKind, Request};

/// A routine still to be compiled.
struct Job<'a> {
    within: Symbol,
    span: Span,
    parameters: Vec<Var>,
    body: Body<'a>,
}

enum Body<'a> {
    Term(&'a Block),
    Value(&'a Expr),
    Command(OperationId, &'a Command),
    HostProcess(ProcessId),
    Pool(&'a Pool),
    /// An undo with no body, which no process calls when it is time.
    Undo(OperationId),
    /// An operation with no body, which has a routine only so that its callers are known.
    Nothing,
}

struct Compiler<'a> {
    program: &'a Checked,
    code: Code,
    jobs: VecDeque<Job<'a>>,
    /// For each routine, those that call it in last place, and so lend it their frame.
    continuers: Vec<Vec<u32>>,
    /// The routines that start a process or a timer of their own.
    starters: Vec<u32>,
    /// The labels that some deadline picks.
    hurried: FxHashSet<(Side, Symbol)>,
    /// The first invariant found broken. Compiling goes on, but gives no code.
    broken: Option<Internal>,

    // The routine being compiled.
    routine: u32,
    within: Symbol,
    slots: FxHashMap<Var, Slot>,
    /// The first slot not in use.
    free: Slot,
}

pub(crate) fn compile(program: &Program) -> Result<Code, Internal> {
    let checked = program.checked();
    let code = Code {
        program: program.clone(),
        instructions: vec![],
        rare: vec![],
        requests: vec![],
        origins: vec![],
        outlooks: vec![],
        routines: vec![],
        callers: vec![],
        constants: vec![],
        patterns: vec![],
        tables: vec![],
        forks: vec![],
        pools: vec![],
        parts: vec![],
        deadlines: vec![],
        largest_frame: 0,
    };
    let mut compiler = Compiler {
        program: checked,
        code,
        jobs: VecDeque::new(),
        continuers: vec![],
        starters: vec![],
        hurried: hurried_labels(checked),
        broken: None,
        routine: 0,
        within: Symbol(0),
        slots: FxHashMap::default(),
        free: 0,
    };
    for (id, process) in checked.processes.iter_enumerated() {
        let body = match &process.role {
            Role::Pool(pool) => Body::Pool(pool),
            _ => process.body.as_ref().map_or(Body::HostProcess(id), Body::Term),
        };
        compiler.queue(Job {
            within: process.name,
            span: process.span,
            parameters: process.parameters.clone(),
            body,
        });
    }
    let undos: FxHashSet<OperationId> = checked.undos.values().copied().collect();
    for (id, operation) in checked.operations.iter_enumerated() {
        let body = match &operation.body {
            OperationBody::Host if undos.contains(&id) => Body::Undo(id),
            OperationBody::Host | OperationBody::Builtin(_) | OperationBody::Clock(_) => {
                Body::Nothing
            }
            OperationBody::Value(value) => Body::Value(value),
            OperationBody::Command(command) => Body::Command(id, command),
        };
        compiler.queue(Job {
            within: operation.name,
            span: operation.span,
            parameters: operation.parameters.clone(),
            body,
        });
    }
    while let Some(job) = compiler.jobs.pop_front() {
        compiler.compile(job);
        compiler.routine += 1;
    }
    compiler.link()
}

fn hurried_labels(program: &Checked) -> FxHashSet<(Side, Symbol)> {
    let mut labels = FxHashSet::default();
    for process in &program.processes {
        for side in Side::BOTH {
            labels.extend(process.deadlines[side].iter().map(|&label| (side, label)));
        }
    }
    labels
}

impl<'a> Compiler<'a> {
    fn queue(&mut self, job: Job<'a>) -> u32 {
        self.jobs.push_back(job);
        self.code.routines.push(Routine::default());
        self.code.callers.push(vec![]);
        self.continuers.push(vec![]);
        self.code.routines.len() as u32 - 1
    }

    fn compile(&mut self, job: Job<'a>) {
        self.code.routines[self.routine as usize].entry = self.here();
        self.slots = job.parameters.iter().copied().zip(0..).collect();
        (self.within, self.free) = (job.within, 0);
        // A result passes through the first slot, so there is always one.
        self.reserve(job.parameters.len().max(1));
        self.free = job.parameters.len() as Slot;
        if !self.program.undos.is_empty() {
            job.parameters.iter().for_each(|&var| self.note_undos(self.program.binder(var).ty));
        }
        match job.body {
            Body::Term(block) => self.block(block, &mut terms::Destination::Return),
            Body::Value(value) => self.return_value(value),
            Body::Command(operation, command) => {
                let first = self.in_a_row(&command.values);
                self.emit(Instruction::Operation(OperationSite { operation, first }), command.span);
                self.emit(Instruction::Return { value: Operand::Take(first) }, command.span);
            }
            Body::HostProcess(process) => {
                self.starters.push(self.routine);
                self.note_all_undos();
                self.request(Request::HostProcess(process), job.span);
                self.emit(Instruction::Return { value: Operand::Take(0) }, job.span);
            }
            Body::Pool(pool) => self.pool(pool, job.span),
            Body::Undo(operation) => {
                self.emit(Instruction::Operation(OperationSite { operation, first: 0 }), job.span);
                self.emit(Instruction::Return { value: Operand::Take(0) }, job.span);
            }
            Body::Nothing => {}
        }
    }

    /// Fills in what is known only once every routine has been compiled.
    fn link(mut self) -> Result<Code, Internal> {
        if let Some(broken) = self.broken {
            return Err(broken);
        }
        let code = &mut self.code;
        code.outlooks = outlooks(code);
        for instruction in &mut code.instructions {
            if let Instruction::Continue { target } = instruction {
                *target = code.routines[*target as usize].entry;
            }
        }
        merge::merge_neighbours(&mut code.instructions);
        let mut frames: Vec<(u32, u32)> =
            (0..).zip(code.routines.iter().map(|r| r.frame)).collect();
        frames.sort_unstable_by_key(|&(_, frame)| std::cmp::Reverse(frame));
        let hosted =
            (0..).zip(self.program.processes.iter()).filter(|(_, process)| process.body.is_none());
        let (frames, hosted) = (spread(&self.continuers, frames), spread(&code.callers, hosted));
        for (index, routine) in code.routines.iter_mut().enumerate() {
            routine.frame = frames[index].ok_or(Internal("a routine has no frame"))?;
            routine.reaches_host = hosted[index].is_some();
            code.largest_frame = code.largest_frame.max(routine.frame);
        }
        if !(code.parts.is_empty() && code.pools.is_empty()) {
            let starts = spread(&code.callers, self.starters.iter().map(|&routine| (routine, ())));
            for pool in &mut code.pools {
                pool.calls_are_lone = starts[pool.worker as usize].is_none();
            }
            for part in &mut code.parts {
                if let PartKind::Try { result, has_limit: false } = part.kind
                    && part.branches.iter().all(|body| starts[body.routine as usize].is_none())
                {
                    part.kind = PartKind::TryInPlace { result };
                }
            }
        }
        Ok(self.code)
    }

    fn note_broken(&mut self, invariant: Internal) {
        self.broken.get_or_insert(invariant);
    }

    fn here(&self) -> Address {
        self.code.instructions.len() as Address
    }

    fn emit(&mut self, instruction: Instruction, span: Span) -> Address {
        self.emit_typed(instruction, span, TypeId::UNIT)
    }

    fn emit_typed(&mut self, instruction: Instruction, span: Span, ty: TypeId) -> Address {
        self.code.instructions.push(instruction);
        self.code.origins.push(Origin { span, within: self.within, ty });
        self.here() - 1
    }

    fn emit_rare(&mut self, instruction: Rare, span: Span) {
        self.emit(Instruction::Rare { index: self.code.rare.len() as u32 }, span);
        self.code.rare.push(instruction);
    }

    fn request(&mut self, request: Request, span: Span) {
        self.emit(Instruction::Request { index: self.code.requests.len() as u32 }, span);
        self.code.requests.push(request);
    }

    /// Makes the jump at `address` lead to the next instruction.
    fn land(&mut self, address: Address) {
        let here = self.here();
        if let Instruction::Jump { target }
        | Instruction::JumpIf { target, .. }
        | Instruction::JumpUnlessFits { target, .. }
        | Instruction::JumpUnlessNumber { target, .. }
        | Instruction::JumpUnless { target, .. } = &mut self.code.instructions[address as usize]
        {
            *target = here;
        } else {
            self.note_broken(Internal("what should be a jump is not one"));
        }
    }

    /// Takes `count` slots in a row, and gives the first.
    fn reserve(&mut self, count: usize) -> Slot {
        let first = self.free;
        self.free += count as Slot;
        let frame = &mut self.code.routines[self.routine as usize].frame;
        *frame = self.free.max(*frame);
        first
    }

    fn note_call(&mut self, callee: u32) {
        self.code.callers[callee as usize].push(self.routine);
    }
}

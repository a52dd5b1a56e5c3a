//! The core's operations and processes: one for each that is declared as it stands, and one for each
//! way in which the others are used.

mod operations;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::calls::{FunctionId, Functions, Meaning};
use super::types::Arguments;
use super::{Frame, Lowered, Lowerer, broken};
use crate::base::limits;
use crate::base::names::Symbol;
use crate::base::side::{Side, Sides};
use crate::base::source::{FileId, Span};
use crate::check::endless_instances;
use crate::check::types::Shape;
use crate::core::checked::{Pool, ProcessInfo, Role};
use crate::core::expr::{OperationId, Var};
use crate::core::term::ProcessId;
use crate::resolve::tree::{Local, OperationDef, ProcessDef, Resolved};

/// The depth that one way round a group of processes adds, shared among its members.
const ROUND: usize = 1 << 24;

/// One way in which a process is used.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Usage {
    pub(super) process: ProcessDef,
    pub(super) frame: Frame,
    pub(super) functions: Vec<FunctionId>,
}

enum Job {
    Operation(OperationDef, Arguments, OperationId),
    Process(Usage, ProcessId, usize),
}

pub(super) struct Instances {
    declared_operations: IndexVec<OperationDef, Option<OperationId>>,
    declared_processes: IndexVec<ProcessDef, Option<ProcessId>>,
    operations: FxHashMap<(OperationDef, Arguments), OperationId>,
    processes: FxHashMap<Usage, ProcessId>,
    pub(super) functions: Functions,
    /// The index of each process's group.
    groups: IndexVec<ProcessDef, usize>,
    /// The bodies still to be lowered. The newest comes first, so that instances that grow without
    /// end soon meet the limit.
    jobs: Vec<Job>,
    /// Each instance of `json` and `parse_json`, with the first place that uses it.
    json: Vec<(OperationId, Span)>,

    // The body being lowered.
    pub(super) is_a_copy: bool,
    /// The process in whose text it stands, and how far round their groups instances have led.
    pub(super) owner: Option<ProcessDef>,
    depth: usize,
    name: Option<Symbol>,
}

impl Instances {
    pub(super) fn new(program: &Resolved) -> Instances {
        Instances {
            declared_operations: index_vec![None; program.operations.len()],
            declared_processes: index_vec![None; program.processes.len()],
            operations: FxHashMap::default(),
            processes: FxHashMap::default(),
            functions: Functions::default(),
            groups: Resolved::group_indices(&program.process_groups),
            jobs: vec![],
            json: vec![],
            is_a_copy: false,
            owner: None,
            depth: 0,
            name: None,
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn items(&mut self) -> Lowered<()> {
        let program = self.program;
        for (operation, item) in program.operations.iter_enumerated() {
            if item.generics.is_empty() && item.name.span.file != FileId::PRELUDE {
                let id = self.add_operation(operation, Arguments::default(), item.name.span)?;
                self.instances.declared_operations[operation] = Some(id);
            }
        }
        for undo in &program.undos {
            let operation = self.operation(undo.operation, Arguments::default(), undo.span)?;
            self.core.undos.insert(undo.sort, operation);
        }
        for (process, item) in program.processes.iter_enumerated() {
            if !item.is_template() && item.name.span.file != FileId::PRELUDE {
                let usage = Usage { process, frame: Frame::default(), functions: vec![] };
                let id = self.add_process(usage, item.name.symbol, Role::Declared, 0)?;
                self.instances.declared_processes[process] = Some(id);
                self.core.entries.insert(item.name.symbol, id);
                self.core.listed += usize::from(item.name.span.file == FileId::ROOT);
            }
        }
        self.instances.jobs.reverse();
        while let Some(job) = self.instances.jobs.pop() {
            match job {
                Job::Operation(operation, arguments, id) => {
                    self.operation_body(operation, arguments, id)?
                }
                Job::Process(usage, id, depth) => self.process_body(usage, id, depth)?,
            }
        }
        Ok(())
    }

    /// Does something as it would be done in another frame.
    pub(super) fn within<T>(&mut self, frame: Frame, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame, frame);
        let outcome = work(self);
        self.frame = outer;
        outcome
    }

    /// The process for a call at `span`.
    pub(super) fn process(&mut self, usage: Usage, span: Span) -> Lowered<ProcessId> {
        let (item, instances) = (&self.program.processes[usage.process], &self.instances);
        let declared = instances.declared_processes[usage.process];
        if let Some(known) = declared
            .filter(|_| !usage.frame.is_mirrored)
            .or_else(|| instances.processes.get(&usage).copied())
        {
            return Ok(known);
        }
        let group = instances.groups[usage.process];
        let recurs = instances.owner.is_some_and(|owner| instances.groups[owner] == group);
        let share =
            if recurs { ROUND / self.program.process_groups[group].members.len() } else { 0 };
        let depth = instances.depth + share;
        if depth > limits::INSTANCE_ROUNDS * ROUND {
            return Err(endless_instances(
                &self.core.names[item.name.symbol],
                self.frame.place(span),
            ));
        }
        // The prelude's own helpers go by the name of what the user called.
        let is_private = usage.frame.site.is_some()
            && self.core.names[item.name.symbol].trim_start_matches("std::").starts_with('_');
        let name = instances.name.filter(|_| is_private).unwrap_or(item.name.symbol);
        let role = match declared {
            Some(original) if item.body.is_none() => Role::Mirror(original),
            _ => Role::Instance(self.spelling(&usage)),
        };
        let id = self.add_process(usage.clone(), name, role, depth)?;
        self.instances.processes.insert(usage, id);
        self.expand(1, span).map(|()| id)
    }

    /// `map[double]` or `mirror each`, for a printed term.
    fn spelling(&mut self, Usage { process, frame, functions }: &Usage) -> Symbol {
        let name = &self.core.names[self.program.processes[*process].name.symbol];
        let mut spelling = format!("{}{name}", if frame.is_mirrored { "mirror " } else { "" });
        if !functions.is_empty() {
            let functions: Vec<String> =
                functions.iter().map(|&it| self.function_text(it)).collect();
            spelling += &format!("[{}]", functions.join(", "));
        }
        self.core.names.intern(&spelling)
    }

    fn takes_function(&self, parameter: Local) -> bool {
        matches!(self.typed.types.shape(self.typed.locals[parameter]), Shape::Function(_))
    }

    /// Its parameters are those that take values, and then what each of its functions captures.
    fn add_process(
        &mut self,
        usage: Usage,
        name: Symbol,
        role: Role,
        depth: usize,
    ) -> Lowered<ProcessId> {
        let (item, header) =
            (&self.program.processes[usage.process], self.typed.headers[usage.process]);
        let info = self.within(usage.frame, |lowerer| {
            let mut parameters = Vec::with_capacity(item.parameters.len());
            for &local in &item.parameters {
                if !lowerer.takes_function(local) {
                    parameters.push(lowerer.new_var(local)?);
                }
            }
            for &function in &usage.functions {
                parameters.extend(lowerer.capture_vars(function)?);
            }
            Ok(ProcessInfo {
                name,
                span: usage.frame.place(item.name.span),
                parameters,
                result: lowerer.ty(header.result)?,
                protocols: Sides::from_fn(|side| {
                    lowerer.state(header.protocols[usage.frame.side(side)])
                }),
                body: None,
                recursive: item.recursive,
                deadlines: Sides::default(),
                deadline_places: Sides::default(),
                role,
            })
        })?;
        let id = self.core.processes.push(info);
        self.instances.jobs.extend(item.body.is_some().then_some(Job::Process(usage, id, depth)));
        Ok(id)
    }

    fn process_body(&mut self, usage: Usage, id: ProcessId, depth: usize) -> Lowered<()> {
        let (item, info) = (&self.program.processes[usage.process], &self.core.processes[id]);
        self.frame = usage.frame;
        self.instances.is_a_copy = !matches!(info.role, Role::Declared);
        (self.instances.owner, self.instances.depth, self.instances.name) =
            (Some(usage.process), depth, Some(info.name));
        let vars: Vec<Var> = info.parameters.clone();
        let (values, mut captured) = vars.split_at(item.parameters.len() - usage.functions.len());
        let (mut values, mut functions) = (values.iter(), usage.functions.iter());
        for &local in &item.parameters {
            self.meanings[local] = match self.takes_function(local) {
                true => functions
                    .next()
                    .and_then(|&function| self.take_function(function, &mut captured)),
                false => values.next().copied().map(Meaning::Var),
            };
        }
        if let Some([_, worker]) = self.program.pool.filter(|&[pool, _]| pool == usage.process) {
            self.core.processes[id].role = Role::Pool(Box::new(self.pool(worker, usage)?));
        }
        self.core.processes[id].body =
            item.body.as_ref().map(|body| self.block(body)).transpose()?;
        Ok(())
    }

    fn pool(
        &mut self,
        process: ProcessDef,
        Usage { frame, functions, .. }: Usage,
    ) -> Lowered<Pool> {
        let name =
            self.function_name(*functions.first().ok_or_else(|| broken("a pool has no function"))?);
        let usage = Usage { process, frame: Frame { is_mirrored: false, ..frame }, functions };
        let worker = self.add_process(usage, name, Role::Instance(name), self.instances.depth)?;
        let item = self.core.binder(self.core.processes[worker].parameters[0]).ty;
        let [more, done] = ["more", "done"].map(|label| self.core.names.intern(label));
        Ok(Pool { worker, toward: frame.side(Side::Right), more, done, item })
    }
}

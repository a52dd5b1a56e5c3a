//! Holding a [`Host`] against a program.

use std::fmt;
use std::sync::Arc;

use cornering_calculus::ir::{
    Checked, Operation, OperationBody, Role, Shape, Symbol, TypeId, Var, closest,
};
use cornering_calculus::{Program, Value};
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::{Host, Registration};
use super::method::for_a_result;
use super::recovery;
use super::undeclared::undeclared_type;
use super::workflow::Workflow;
use crate::call::{BoundOperation, BoundProgram, Implementation, ProcessFn, Unimplemented};
use crate::vm::{Admitted, Codec, RustType, compile, spread};

/// Every way in which a [`Host`] does not fit a program. It displays as a line for each.
#[derive(Clone)]
pub struct BindError(Vec<String>);

impl BindError {
    /// Each mismatch, in words.
    pub fn problems(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

struct HostChecker<'a> {
    program: &'a Checked,
    codec: Codec,
    sorts: FxHashMap<Symbol, Claim<'a>>,
    /// For each sort, some Rust code that takes a real one.
    takers: FxHashMap<Symbol, &'a str>,
    /// The functions that take a `Vec<Value>` where the program has one argument, of this sort.
    lists: Vec<(Symbol, &'a str)>,
    described: FxHashSet<Symbol>,
    problems: Vec<String>,
}

/// A sort's Rust type, and what gave it that type.
#[derive(Clone, Copy)]
struct Claim<'a> {
    rust: RustType,
    by: &'a str,
    hint: Option<&'a str>,
}

impl Host {
    /// Checks this code against a program, and compiles the program. Every mismatch is reported.
    pub fn bind(&self, program: &Program) -> Result<Workflow, BindError> {
        bind(self, program).map(Workflow::from_bound)
    }
}

fn bind(host: &Host, program: &Program) -> Result<BoundProgram, BindError> {
    let code = compile(program).map_err(|broken| BindError(vec![broken.to_string()]))?;
    let checked = program.checked();
    let codec = Codec::new(program, &host.conversions);
    let (sorts, takers, lists, described) = Default::default();
    let mut checker =
        HostChecker { program: checked, codec, sorts, takers, lists, described, problems: vec![] };
    // What the prelude and lowering have made is not the host's to see.
    let operation_names = (checked.operations.iter().enumerate())
        .filter(|(_, operation)| !operation.is_standard())
        .map(|(index, operation)| (index, operation.name));
    let process_names = (checked.processes.iter().enumerate())
        .filter(|(_, process)| matches!(process.role, Role::Declared))
        .map(|(index, process)| (index, process.name));
    for (name, rust) in &host.sorts {
        if let Some(index) = checker.find("sort", name, checked.sorts.iter().copied().enumerate()) {
            let new = Claim { rust: *rust, by: "Host::sort", hint: None };
            let claimed = claim(checked, &mut checker.sorts, checked.sorts[index], new);
            checker.problems.extend(claimed.err());
        }
    }
    let mut operations: IndexVec<_, _> =
        checked.operations.iter().map(|it| BoundOperation::new(checked, it)).collect();
    for registration in &host.operations {
        let Some(index) = checker.find("operation", &registration.name, operation_names.clone())
        else {
            continue;
        };
        let operation = &checked.operations[index];
        checker.signature(
            registration,
            &operation.parameters,
            operation.result,
            !operation.values().is_empty(),
        );
        checker.place(registration, &mut operations[index].implementation);
    }
    let mut processes = index_vec![None; checked.processes.len()];
    for registration in &host.processes {
        let Some(index) = checker.find("process", &registration.name, process_names.clone()) else {
            continue;
        };
        let process = &checked.processes[index];
        checker.signature(
            registration,
            &process.parameters,
            process.result,
            process.body.is_some(),
        );
        checker.place(registration, &mut processes[index]);
    }
    checker.settle_lists();
    for (bound, operation) in operations.iter_mut().zip(&checked.operations) {
        if let Some(command) = operation.command().filter(|_| host.allows_exec) {
            bound.implementation = Some(Implementation::Exec { feeds: command.feeds });
        }
        // Code on its process's own turn could not be timed out.
        if let (Some(Implementation::Plain(function)), Some(_)) =
            (&bound.implementation, bound.timeout)
        {
            bound.implementation = Some(Implementation::Blocking(function.clone()));
        }
    }
    for (name, limit) in &host.timeouts {
        let Some(index) = checker.find("operation", name, operation_names.clone()) else {
            continue;
        };
        match operations[index].implementation {
            Some(
                Implementation::Async(_)
                | Implementation::Blocking(_)
                | Implementation::Exec { .. },
            ) => operations[index].limit_to(*limit),
            _ => checker.problems.push(format!(
                "`{name}` has a time limit, but only an async or blocking operation can have one"
            )),
        }
    }

    let mut missing = vec![];
    for (id, process) in checked.processes.iter_enumerated() {
        let mut original = id;
        if let Role::Mirror(mirrored) = process.role {
            (original, processes[id]) = (mirrored, processes[mirrored].clone().map(mirror));
        }
        if process.body.is_none() && processes[id].is_none() {
            missing.push((code.process_routine(id), Unimplemented::Process(original)));
        }
    }
    for (id, operation) in checked.operations.iter_enumerated() {
        let (routine, has_code) =
            (code.operation_routine(id), operations[id].implementation.is_some());
        let needs_code = match operation.body {
            _ if code.callers[routine as usize].is_empty() => continue,
            OperationBody::Command(_) => true,
            OperationBody::Host if !has_code => checked.types.contents(operation.result).data,
            OperationBody::Host
            | OperationBody::Value(_)
            | OperationBody::Builtin(_)
            | OperationBody::Clock(_) => continue,
        };
        checker.describing(operation.name, operation.result);
        missing
            .extend((needs_code && !has_code).then_some((routine, Unimplemented::Operation(id))));
        let ambiguous = ambiguous_part(checked, operation);
        missing.extend(ambiguous.map(|ty| (routine, Unimplemented::Ambiguous(id, ty))));
    }
    let HostChecker { mut codec, sorts, described, mut problems, .. } = checker;
    codec.fix_sorts(sorts.iter().map(|(&sort, claim)| (sort, claim.rust)).collect());
    codec
        .hints
        .extend(sorts.iter().filter_map(|(&sort, claim)| Some((sort, claim.hint?.to_owned()))));
    let supplied = processes.iter_enumerated().filter(|&(id, code)| {
        code.is_some() && matches!(checked.processes[id].role, Role::Declared)
    });
    problems.extend(
        supplied.filter_map(|(id, _)| undeclared_type(checked, &codec, &described, id, true)),
    );
    problems.extend(recovery::problems(&code, &codec, &operations));
    if !problems.is_empty() {
        return Err(BindError(problems));
    }
    let missing = spread(&code.callers, missing);
    let is_careful = recovery::is_careful(&code);
    let has_code = operations.iter().any(|it| it.implementation.is_some())
        || processes.iter().any(Option::is_some);
    let codec = Arc::new(codec);
    Ok(BoundProgram {
        is_careful,
        plain: operations.iter().map(|operation| operation.plain(&codec)).collect(),
        learns_from_outside: is_careful || has_code,
        codec,
        code: Arc::new(code),
        positions: Arc::default(),
        operations,
        processes,
        missing,
        described,
        headers: index_vec![Default::default(); checked.processes.len()],
    })
}

/// The same process, with left and right exchanged.
fn mirror(original: Arc<ProcessFn>) -> Arc<ProcessFn> {
    Arc::new(move |[left, right], items, signature, codec| {
        original([right, left], items, signature, codec)
    })
}

/// A type that an `exec` operation would exchange as JSON, in which `null` could mean two things.
fn ambiguous_part(program: &Checked, operation: &Operation) -> Option<TypeId> {
    operation.command()?;
    let parameters = operation.parameters.iter().map(|&var| program.binder(var).ty);
    parameters.chain([operation.result]).find_map(|ty| program.types.contents(ty).ambiguous)
}

fn claim<'a>(
    program: &Checked,
    sorts: &mut FxHashMap<Symbol, Claim<'a>>,
    sort: Symbol,
    new: Claim<'a>,
) -> Result<(), String> {
    let first = *sorts.entry(sort).or_insert(new);
    if first.rust.same(new.rust) {
        return Ok(());
    }
    let (sort, here, there) = (&program.names[sort], new.rust.name, first.rust.name);
    Err(hinted(format!("{sort} is `{here}` here, but `{there}` in `{}`", first.by), first.hint))
}

fn hinted(problem: String, hint: Option<&str>) -> String {
    match hint {
        Some(hint) => format!("{problem}; {hint}"),
        None => problem,
    }
}

impl<'a> HostChecker<'a> {
    fn find(
        &mut self,
        kind: &str,
        name: &str,
        declared: impl Iterator<Item = (usize, Symbol)> + Clone,
    ) -> Option<usize> {
        let names = &self.program.names;
        let symbol = names.find(name);
        let found = declared.clone().find(|&(_, known)| Some(known) == symbol);
        found.map(|(index, _)| index).or_else(|| {
            let hint = closest(name, declared.map(|(_, known)| &names[known]));
            let hint = hint.map_or(String::new(), |likely| format!("; did you mean `{likely}`?"));
            self.problems.push(format!("the program has no {kind} `{name}`{hint}"));
            None
        })
    }

    fn place<F: Clone>(&mut self, registration: &Registration<F>, slot: &mut Option<F>) {
        if slot.replace(registration.function.clone()).is_some() {
            self.problems.push(format!("`{}` is given code twice", registration.name));
        }
    }

    fn signature<F>(
        &mut self,
        registration: &'a Registration<F>,
        parameters: &[Var],
        result: TypeId,
        has_body: bool,
    ) {
        let HostChecker { program, codec, sorts, takers, lists, problems, .. } = self;
        let name = registration.name.as_str();
        if has_body {
            return problems
                .push(format!("`{name}` has a body in the program, so it cannot be given code"));
        }
        let typed = registration.parameters.as_deref();
        let typed = typed.filter(|typed| !matches!(typed, [only] if only.is::<Vec<Value>>()));
        let parameters = if let (None, &[only]) = (typed, parameters)
            && let Shape::Sort(sort) = program.types.shape(program.binder(only).ty)
        {
            lists.push((sort, name));
            &[]
        } else {
            parameters
        };
        let mut given =
            typed.map_or_else(|| vec![RustType::of::<Value>(); parameters.len()], <[_]>::to_vec);
        if given.len() != parameters.len() {
            problems.push(format!(
                "`{name}` takes {} in the program, but its code takes {}",
                parameters.len(),
                given.len()
            ));
            given.clear();
        }
        let arguments = given
            .into_iter()
            .zip(parameters)
            .zip(1..)
            .map(|((rust, &var), n)| (rust, program.binder(var).ty, Some(n)));
        let hint = match program.types.shape(result) {
            Shape::Declared(it) if it.is_standard && it.find("Ok").is_some() => {
                for_a_result(registration.result, registration.hint.as_deref())
            }
            _ => registration.hint.as_deref(),
        };
        for (rust, ty, position) in arguments.chain([(registration.result, result, None)]) {
            let hint = hint.filter(|_| position.is_none());
            let aligned = codec.align(rust, ty, &mut Admitted::default(), &mut |sort, rust| {
                if position.is_some() && !rust.is::<Value>() {
                    takers.entry(sort).or_insert(name);
                }
                claim(program, sorts, sort, Claim { rust, by: name, hint })
            });
            let place =
                position.map_or("the result".to_owned(), |n: usize| format!("argument {n}"));
            let problem = aligned.err().map(|reason| format!("{place} of `{name}`: {reason}"));
            problems.extend(problem.map(|problem| hinted(problem, hint)));
        }
    }

    /// Such a `Vec<Value>` is the sort's own Rust type if other code says so, and else the arguments.
    fn settle_lists(&mut self) {
        for (sort, by) in std::mem::take(&mut self.lists) {
            match self.sorts.get(&sort) {
                Some(known) if known.rust.is::<Vec<Value>>() => {
                    self.takers.entry(sort).or_insert(by);
                    continue;
                }
                Some(_) => {}
                None => _ = self.codec.listed.insert(sort),
            }
            let new = Claim { rust: RustType::of::<Value>(), by, hint: None };
            let refused = claim(self.program, &mut self.sorts, sort, new).err();
            self.problems.extend(refused.map(|reason| format!("argument 1 of `{by}`: {reason}")));
        }
    }

    /// A description must never reach Rust code that expects the real thing.
    fn describing(&mut self, operation: Symbol, result: TypeId) {
        let names = &self.program.names;
        for sort in self.program.types.sorts_in(result) {
            self.described.insert(sort);
            if let Some(taker) = self.takers.get(&sort) {
                let (operation, sort) = (&names[operation], &names[sort]);
                self.problems.push(format!(
                    "`{operation}` has no Rust code, so it only describes {sort}, but `{taker}` needs a real one; give `{operation}` code too"
                ));
            }
        }
    }
}

impl fmt::Display for BindError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the host does not fit the program:")?;
        self.0.iter().try_for_each(|problem| write!(f, "\n- {problem}"))
    }
}

/// The same as `Display`, since this is what `main` prints when it returns the error.
impl fmt::Debug for BindError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for BindError {}

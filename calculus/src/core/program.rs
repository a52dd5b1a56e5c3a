//! A checked program and its processes, as the public API shows them.

use std::fmt;
use std::sync::Arc;

use super::checked::{Checked, ProcessInfo, Template};
use super::notation::Notation;
use super::term::ProcessId;
use super::view::{Protocol, Type};
use crate::base::capped::TooLarge;
use crate::base::diagnostic::Warning;
use crate::base::names::closest;
use crate::base::side::Side;
use crate::base::source::{FileId, Source};

/// A program that has passed the checker, and so cannot deadlock. Cheap to clone.
#[derive(Clone)]
pub struct Program(Arc<Checked>);

impl Program {
    pub(crate) fn new(checked: Checked) -> Program {
        Program(Arc::new(checked))
    }

    /// The text that the program came from.
    pub fn source(&self) -> &Source {
        &self.0.sources[FileId::ROOT]
    }

    /// That text, and then each file that it uses.
    pub fn sources(&self) -> &[Source] {
        self.0.sources.all()
    }

    /// What is allowed in it, but is likely not what was meant.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = Warning<'_>> {
        self.0.warnings.iter().map(|found| Warning::new(&self.0.sources, found))
    }

    /// Every process of the first file that a run can start with, in the order of the source.
    pub fn processes(&self) -> impl ExactSizeIterator<Item = Process<'_>> {
        self.0.processes.indices().take(self.0.listed).map(|id| Process { program: self, id })
    }

    /// The header of every process of the first file, the generic ones too, in the order of the source.
    pub fn headers(&self) -> impl Iterator<Item = Result<String, TooLarge>> {
        let generic = self.0.templates.iter().filter(|it| it.span.file == FileId::ROOT);
        let (mut generic, mut plain) = (generic.peekable(), self.processes().peekable());
        std::iter::from_fn(move || {
            let comes_first = |it: &&Template| plain.peek().is_none_or(|p| it.span < p.info().span);
            match generic.next_if(comes_first) {
                Some(template) => Some(template.header.clone()),
                None => plain.next().map(Process::header),
            }
        })
    }

    /// The process of that name. One in another file is named by that file's stem: `pay::charge`.
    pub fn process(&self, name: &str) -> Result<Process<'_>, UnknownProcess> {
        let Checked { names, templates, entries, .. } = &*self.0;
        if let Some(&id) = names.find(name).and_then(|name| entries.get(&name)) {
            return Ok(Process { program: self, id });
        }
        if templates.iter().any(|template| Some(template.name) == names.find(name)) {
            return Err(UnknownProcess(format!(
                "`{name}` is generic or takes a function, so nothing can start with it; \
                 call it from a process that is neither"
            )));
        }
        let known = self.0.processes.iter().take(self.0.listed).map(|process| process.name);
        let all = || entries.keys().map(|&entry| &names[entry]);
        let in_another_file = || all().filter(|it| it.rsplit("::").next() == Some(name)).min();
        let hint = match closest(name, all()).or_else(in_another_file) {
            Some(likely) => format!("did you mean `{likely}`?"),
            None if self.0.listed == 0 => "it declares no process".to_owned(),
            None => format!("it has {}", names.list(known, "and")),
        };
        let (file, name) = (self.source().name(), name.escape_debug());
        Err(UnknownProcess(format!("{file} has no process `{name}`; {hint}")))
    }

    #[doc(hidden)]
    pub fn process_by_id(&self, id: ProcessId) -> Process<'_> {
        Process { program: self, id }
    }

    #[doc(hidden)]
    #[inline]
    pub fn checked(&self) -> &Checked {
        &self.0
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.source().name()).finish()
    }
}

/// A program has no process of the name asked for.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnknownProcess(String);

/// One process of a [`Program`].
#[derive(Clone, Copy, Debug)]
pub struct Process<'a> {
    pub(crate) program: &'a Program,
    id: ProcessId,
}

/// One parameter of a [`Process`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its type.
    pub ty: Type<'a>,
}

impl<'a> Process<'a> {
    /// Its name.
    pub fn name(self) -> &'a str {
        self.program.0.process_name(self.id)
    }

    /// Its parameters, in order.
    pub fn parameters(self) -> impl ExactSizeIterator<Item = Parameter<'a>> {
        let program = self.program.checked();
        self.info().parameters.iter().map(|&var| Parameter {
            name: program.var_name(var),
            ty: Type::new(program, program.binder(var).ty),
        })
    }

    /// The type of its result.
    pub fn result(self) -> Type<'a> {
        Type::new(self.program.checked(), self.info().result)
    }

    /// The protocol that it follows on one side.
    pub fn protocol(self, side: Side) -> Protocol<'a> {
        Protocol::new(self.program.checked(), self.info().protocols[side])
            .of_boundary(self.id, side)
    }

    /// Its header in full, with all that was inferred: `proc machine(b: Beans) -> Ready left >Money`.
    pub fn header(self) -> Result<String, TooLarge> {
        let (info, parameters) = (self.info(), self.parameters().map(|it| (it.name, it.ty.id)));
        self.program.checked().whole_header(self.name(), parameters, info.result, info.protocols)
    }

    #[doc(hidden)]
    pub fn checked(self) -> &'a Checked {
        self.program.checked()
    }

    #[doc(hidden)]
    pub fn id(self) -> ProcessId {
        self.id
    }

    #[doc(hidden)]
    pub fn info(self) -> &'a ProcessInfo {
        &self.program.0.processes[self.id]
    }
}

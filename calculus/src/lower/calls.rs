//! Calls, and functions. A function's body is written out wherever it is called, and what it
//! captures travels in extra parameters of the processes that take it.

use std::collections::VecDeque;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::instances::Usage;
use super::terms::joined;
use super::{Frame, Lowered, Lowerer, hole};
use crate::base::capped::Capped;
use crate::base::names::Symbol;
use crate::base::source::{FileId, Span};
use crate::base::stack::deep;
use crate::core::checked::Binder;
use crate::core::expr::{Expr, Var};
use crate::core::term::{Block, Pattern, Step, Tail};
use crate::resolve::tree::{self, Call, Callee, ClosureDef, Ending, ExprKind, Function, Local};

/// What a variable of the source stands for.
#[derive(Clone)]
pub(super) enum Meaning {
    Var(Var),
    /// With the variables that hold what it captures.
    Function(FunctionId, Rc<[Var]>),
}

pub(super) type FunctionId = usize;

/// Every function, with what it captures: its own variables in order, each function among them
/// standing for what that one captures.
#[derive(Default)]
pub(super) struct Functions(IndexMap<FunctionKey, Rc<[Binder]>, FxBuildHasher>);

#[derive(Clone, PartialEq, Eq, Hash)]
struct FunctionKey {
    closure: ClosureDef,
    frame: Frame,
    /// For each of the closure's captures, the function that it is, if it is one.
    captured: Vec<Option<FunctionId>>,
}

impl Lowerer<'_> {
    pub(super) fn new_var(&mut self, local: Local) -> Lowered<Var> {
        let binder = Binder {
            name: self.program.locals[local].name.symbol,
            ty: self.ty(self.typed.locals[local])?,
        };
        Ok(self.var_for(binder))
    }

    pub(super) fn var_for(&mut self, binder: Binder) -> Var {
        self.core.binders.push(binder);
        Var { binder: self.core.binders.len() as u32 - 1, copy: 0 }
    }

    #[inline]
    pub(super) fn mean(&mut self, local: Local, meaning: Meaning) {
        let before = self.meanings[local].replace(meaning);
        if let Some(hidden) = &mut self.hidden {
            hidden.push((local, before));
        }
    }

    /// New variables, for what a function captures.
    pub(super) fn capture_vars(&mut self, function: FunctionId) -> Lowered<Vec<Var>> {
        let binders = self.instances.functions.0[function].clone();
        self.expand(binders.len(), Span::START)?;
        Ok(binders.iter().map(|&binder| self.var_for(binder)).collect())
    }

    /// A function, whose captures are the first of `vars`.
    pub(super) fn take_function(&self, function: FunctionId, vars: &mut &[Var]) -> Option<Meaning> {
        let own = vars.split_off(..self.instances.functions.0[function].len())?;
        Some(Meaning::Function(function, own.into()))
    }

    fn closure_of(&self, function: FunctionId) -> &tree::Closure {
        &self.program.closures[self.instances.functions.0.keys()[function].closure]
    }

    pub(super) fn function_name(&mut self, function: FunctionId) -> Symbol {
        self.closure_of(function).name.unwrap_or_else(|| self.core.names.intern("closure"))
    }

    /// The start of what was written for it, on one line.
    pub(super) fn function_text(&self, function: FunctionId) -> String {
        use std::fmt::Write;
        let span = self.closure_of(function).span;
        let mut words =
            self.core.sources[span.file].text()[span.range()].split_whitespace().enumerate();
        Capped::brief(40, |out| {
            words.try_for_each(|(index, word)| {
                write!(out, "{}{word}", if index == 0 { "" } else { " " })
            })
        })
    }

    fn function(&mut self, function: Function) -> Lowered<(FunctionId, Rc<[Var]>)> {
        let closure = match function {
            Function::Closure(closure) => closure,
            Function::Variable(local) => match &self.meanings[local] {
                Some(Meaning::Function(function, vars)) => return Ok((*function, vars.clone())),
                _ => return Err(hole()),
            },
        };
        let (item, mut vars) = (&self.program.closures[closure], vec![]);
        let capture = |&local: &Local| match self.meanings[local].as_ref().ok_or_else(hole)? {
            Meaning::Var(var) => {
                vars.push(*var);
                Ok(None)
            }
            Meaning::Function(function, own) => {
                vars.extend(own.iter());
                Ok(Some(*function))
            }
        };
        let captured = item.captures.iter().map(capture).collect::<Lowered<_>>()?;
        self.expand(1 + vars.len(), item.span)?;
        let key =
            FunctionKey { closure, frame: Frame { is_mirrored: false, ..self.frame }, captured };
        let entry = self.instances.functions.0.entry(key);
        let function = entry.index();
        entry.or_insert_with(|| vars.iter().map(|&var| *self.core.binder(var)).collect());
        Ok((function, vars.into()))
    }

    /// Whether the callee's body takes the place of this ending.
    pub(super) fn is_inlined(&self, ending: &Ending) -> bool {
        let Ending::Call(Call { callee, .. }) = *ending else { return false };
        let Callee::Process(process, _) = callee else {
            return matches!(callee, Callee::Function(_));
        };
        // Such as `emit`, which would otherwise cost a call for each item.
        let item = &self.program.processes[process];
        let only_sends = |body: &tree::Block| {
            matches!(body.ending, Ending::Return(_))
                && body
                    .steps
                    .iter()
                    .all(|(_, step)| matches!(step, tree::Step::Put(..) | tree::Step::Pick(..)))
        };
        item.name.span.file == FileId::PRELUDE && item.body.as_ref().is_some_and(only_sends)
    }

    pub(super) fn call(&mut self, ending: &Ending, call: &Call, span: Span) -> Lowered<Block> {
        let (process, inferred) = match call.callee {
            Callee::Process(process, inferred) => (process, inferred),
            Callee::Function(local) => {
                return deep(|| self.call_function(local, &call.arguments, span));
            }
            Callee::Fail(..) => {
                let message = self.value(call.arguments.first().ok_or_else(hole)?)?;
                return Ok(Block::ending(Tail::Fail(message), self.frame.place(span)));
            }
            Callee::Missing => return Err(hole()),
        };
        let (item, place) = (&self.program.processes[process], self.frame.place(span));
        let frame = Frame {
            arguments: self.arguments(inferred)?,
            is_mirrored: self.frame.is_mirrored != call.is_mirrored,
            site: Some(place).filter(|_| item.name.span.file == FileId::PRELUDE),
        };
        if let Some(body) = item.body.as_ref().filter(|_| self.is_inlined(ending)) {
            let parameters: Vec<_> =
                item.parameters.iter().copied().map(tree::Pattern::Bind).collect();
            let arguments = self.values(&call.arguments)?;
            return self
                .inline(frame, |lowerer| lowerer.applied(&parameters, arguments, body, place));
        }
        let (mut arguments, mut functions, mut captured) =
            (Vec::with_capacity(call.arguments.len()), vec![], vec![]);
        for argument in &call.arguments {
            let ExprKind::Function(function) = argument.kind else {
                arguments.push(self.value(argument)?);
                continue;
            };
            let (function, vars) = self.function(function)?;
            self.expand(vars.len(), span)?;
            functions.push(function);
            captured
                .extend(vars.iter().map(|&var| Expr::var(var, self.frame.place(argument.span))));
        }
        arguments.append(&mut captured);
        let callee = self.process(Usage { process, frame, functions }, span)?;
        Ok(Block::ending(Tail::Call { callee, arguments }, place))
    }

    fn call_function(
        &mut self,
        local: Local,
        arguments: &[tree::Expr],
        span: Span,
    ) -> Lowered<Block> {
        let (function, vars) = self.function(Function::Variable(local))?;
        let FunctionKey { closure, frame, captured } =
            self.instances.functions.0.keys()[function].clone();
        let (item, arguments, place) =
            (&self.program.closures[closure], self.values(arguments)?, self.frame.place(span));
        self.expand(1 + vars.len(), item.span)?;
        let caller = self.instances.owner.replace(item.owner);
        let body = self.inline(frame, |lowerer| {
            let mut vars = &vars[..];
            for (&local, function) in item.captures.iter().zip(captured) {
                let meaning = match function {
                    Some(function) => {
                        lowerer.take_function(function, &mut vars).ok_or_else(hole)?
                    }
                    None => Meaning::Var(*vars.split_off_first().ok_or_else(hole)?),
                };
                lowerer.mean(local, meaning);
            }
            lowerer.applied(&item.parameters, arguments, &item.body, place)
        });
        self.instances.owner = caller;
        body
    }

    /// Lowers some other text in the middle of this one, which may be another copy of the same.
    fn inline(
        &mut self,
        frame: Frame,
        lower: impl FnOnce(&mut Self) -> Lowered<Block>,
    ) -> Lowered<Block> {
        let outer = self.hidden.replace(vec![]);
        let body = self.within(frame, lower);
        for (local, meaning) in
            std::mem::replace(&mut self.hidden, outer).into_iter().flatten().rev()
        {
            self.meanings[local] = meaning;
        }
        body
    }

    /// `let parameter = argument; …` and then the body. A variable needs no second name, unless
    /// the body may never mention it: a `try` or a branch owns only the resources that it names.
    fn applied(
        &mut self,
        parameters: &[tree::Pattern],
        arguments: Vec<Expr>,
        body: &tree::Block,
        span: Span,
    ) -> Lowered<Block> {
        let mut steps = VecDeque::<Step>::new();
        for (parameter, argument) in parameters.iter().zip(arguments) {
            match (parameter, argument.as_var()) {
                (tree::Pattern::Bind(local), Some(var)) if !body.always_fails => {
                    self.mean(*local, Meaning::Var(var))
                }
                _ => {
                    let pattern: Pattern = self.binder(parameter)?;
                    steps.push_back(Step::naming(pattern, argument, span));
                }
            }
        }
        let mut block = self.block(body)?;
        block.steps = joined(steps, std::mem::take(&mut block.steps));
        Ok(block)
    }
}

//! Calls of processes, and the functions that they are given.

use super::Resolver;
use super::definitions::{CALLEES, Namespace, Path, Place};
use super::tree::{
    Block, Call, Callee, Closure, Ending, Expr, ExprKind, Function, Local, Name, Pattern, Type,
};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::syntax::ast::{self, View};
use crate::syntax::{Element, Kind};

/// What stands where a value may, and so may a term whose result is used at once.
pub(super) enum Computation {
    Value(Expr),
    Term(Block),
}

impl Resolver<'_> {
    /// Only a variable that is a function hides a call of the same name.
    pub(super) fn function_variable(&mut self, path: Path) -> Option<Local> {
        let local = *self.scope.functions.get(&path.name.symbol)?;
        (path.place == Place::Here).then(|| self.mention(local))
    }

    pub(super) fn is_function(&self, local: Local) -> bool {
        matches!(self.resolved.locals[local].stated, Some(Type::Function(..)))
    }

    /// The path of a node that holds a `Callee`.
    pub(super) fn callee_path(&mut self, node: Element<'_>) -> Option<Path> {
        Some(self.path(node, node.child(Kind::Callee)?))
    }

    /// `node` is a call in last place, which must be of a process or a function.
    pub(super) fn call(&mut self, node: Element<'_>, path: Path) -> Ending {
        let callee = match self.function_variable(path) {
            Some(function) => Callee::Function(function),
            None => match self.find(Namespace::Process, &[Namespace::Process], path) {
                Some((_, index)) => self.process_callee(index, path.name.span),
                None => Callee::Missing,
            },
        };
        let functions = match callee {
            Callee::Process(process, _) => {
                self.declarations.outline(Namespace::Process, process.index()).functions.clone()
            }
            _ => vec![],
        };
        let argument = |(position, value): (usize, ast::Value<'_>)| match callee {
            Callee::Missing => self.any_argument(value),
            _ if functions.binary_search(&position).is_ok() => self.function(value),
            _ => self.value(value),
        };
        let arguments =
            deep(|| node.children().filter_map(ast::Value::of).enumerate().map(argument).collect());
        if !matches!(callee, Callee::Fail(..)) {
            (self.tally.calls, self.tally.talk) = (self.tally.calls + 1, self.tally.talk + 1);
        }
        let is_mirrored = node.child_kinds().next() == Some(Kind::MirrorKeyword);
        Ending::Call(Call { callee, arguments, is_mirrored })
    }

    fn process_callee(&mut self, index: usize, span: Span) -> Callee {
        if let Some(fail) = self.failing(index, span) {
            return fail;
        }
        let is_generic = self.declarations.outline(Namespace::Process, index).type_parameters > 0;
        Callee::Process(index.into(), is_generic.then(|| self.inferred(span)))
    }

    /// An argument of something that is missing, and so may take anything.
    pub(super) fn any_argument(&mut self, value: ast::Value<'_>) -> Expr {
        if self.looks_like_a_function(value) { self.function(value) } else { self.value(value) }
    }

    fn looks_like_a_function(&mut self, value: ast::Value<'_>) -> bool {
        let ast::Value::Variable(token) = value else {
            return matches!(value, ast::Value::Closure(_));
        };
        let path = self.path(token.0, token.0);
        match self.scope.meaning(path.name.symbol) {
            Some(local) => self.is_function(local),
            None => self.look(CALLEES, path).is_some(),
        }
    }

    /// A call that may be of a process, a function, an operation or a variant. `missing` is what an
    /// error calls it if it is none of those.
    pub(super) fn any_call(&mut self, node: Element<'_>, missing: Namespace) -> Computation {
        let Some(path) = self.callee_path(node) else {
            return Computation::Value(self.missing(node.span));
        };
        let kind = match self.look(CALLEES, path) {
            // The paper has no way to call a process but as a term.
            _ if self.definitions(node.span.file).is_ordered => missing,
            _ if node.child_kinds().next() == Some(Kind::MirrorKeyword) => Namespace::Process,
            _ if self.function_variable(path).is_some() => Namespace::Process,
            _ if self.is_text(path) => Namespace::Operation,
            found => found.map_or(missing, |(kind, _)| kind),
        };
        if kind != Namespace::Process {
            return Computation::Value(Expr {
                kind: self.application(node, path),
                span: node.span,
            });
        }
        let ending = self.call(node, path);
        Computation::Term(self.only(ending, node.span))
    }

    /// The value or the term that `parent` holds.
    pub(super) fn operand(
        &mut self,
        parent: Element<'_>,
        value: Option<ast::Value<'_>>,
    ) -> Computation {
        match value {
            Some(ast::Value::Apply(call)) if call.0.is_whole() => {
                self.any_call(call.0, Namespace::Operation)
            }
            Some(value) => Computation::Value(self.value(value)),
            None => match parent.children().find_map(ast::Statement::of) {
                Some(term) => self.term(term),
                None => Computation::Value(self.missing(parent.span)),
            },
        }
    }

    pub(super) fn returning(&mut self, operand: Computation) -> Block {
        match operand {
            Computation::Term(block) => block,
            Computation::Value(value) => {
                let span = value.span;
                self.only(Ending::Return(value), span)
            }
        }
    }

    /// An argument for a parameter that takes a function.
    fn function(&mut self, written: ast::Value<'_>) -> Expr {
        let node = written.element();
        let function = match written {
            _ if !node.is_whole() => return self.missing(node.span),
            ast::Value::Closure(closure) => Some(self.closure(closure)),
            ast::Value::Variable(_) => self.named_function(node, node),
            ast::Value::Qualified(it) => {
                it.name().and_then(|name| self.named_function(node, name.0))
            }
            _ => {
                self.report_no_function(node.span);
                None
            }
        };
        match function {
            Some(function) => Expr { kind: ExprKind::Function(function), span: node.span },
            None => self.missing(node.span),
        }
    }

    fn report_no_function(&mut self, span: Span) {
        self.errors.report(span, || {
            Diagnostic::new(span, "a function is needed here").help(
                "give the name of an operation or a process, with no brackets, or a closure such as `|x| x + 1`",
            )
        });
    }

    fn closure(&mut self, closure: ast::Closure<'_>) -> Function {
        self.enclose(closure.0.span, None, |resolver| {
            let parameters: Vec<Pattern> =
                closure.parameters().map(|it| resolver.pattern(Some(it))).collect();
            resolver.bind(&parameters);
            let body = match closure.body() {
                Some(body) => resolver.block(body),
                None => {
                    let body = resolver.operand(closure.0, closure.value());
                    resolver.returning(body)
                }
            };
            (parameters, body)
        })
    }

    fn enclose(
        &mut self,
        span: Span,
        name: Option<Name>,
        inside: impl FnOnce(&mut Self) -> (Vec<Pattern>, Block),
    ) -> Function {
        let (first_own, scope, tally) =
            (self.resolved.locals.next_idx(), self.scope.depth(), self.tally);
        let outer = self.mentioned.replace(vec![]);
        let (parameters, body) = deep(|| inside(self));
        self.scope.leave(scope);
        let mut captures = std::mem::replace(&mut self.mentioned, outer).unwrap_or_default();
        captures.retain(|&local| local < first_own);
        captures.sort_unstable();
        captures.dedup();
        self.mentioned.iter_mut().for_each(|outer| outer.extend(&captures));
        self.tally = tally;
        let (name, owner) = (name.map(|name| name.symbol), self.resolved.processes.next_idx());
        Function::Closure(self.resolved.closures.push(Closure {
            parameters,
            body,
            captures,
            name,
            owner,
            span,
        }))
    }

    /// A function that is given by its name stands for `|x, …| name(x, …)`.
    fn named_function(&mut self, node: Element<'_>, token: Element<'_>) -> Option<Function> {
        let (path, span) = (self.path(node, token), node.span);
        if let Some(variable) = self.function_variable(path) {
            return Some(Function::Variable(variable));
        } else if self.scope.meaning(path.name.symbol).is_some()
            && self.look(CALLEES, path).is_none()
            && !self.is_text(path)
        {
            self.report_no_function(span);
            return None;
        }
        let found = match self.is_text(path) {
            true => None,
            false => Some(self.find(Namespace::Operation, CALLEES, path)?),
        };
        let arity = match found {
            None => 1,
            Some((Namespace::Variant, index)) => {
                self.resolved.case(self.declarations.variants[index]).arity
            }
            Some((kind, index)) if self.declarations.outline(kind, index).functions.is_empty() => {
                self.declarations.outline(kind, index).parameters
            }
            Some(_) => {
                self.errors.report(span, || {
                    Diagnostic::new(
                        span,
                        format!(
                            "`{}` takes a function, so it cannot be given as one",
                            token.text()
                        ),
                    )
                    .help("call it in a closure, and give it its function there")
                });
                return None;
            }
        };
        Some(self.enclose(span, Some(path.name), |resolver| {
            let locals: Vec<Local> = (0..arity).map(|_| resolver.unwritten("x", span)).collect();
            let arguments =
                locals.iter().map(|&it| Expr { kind: ExprKind::Local(it), span }).collect();
            let ending = match found {
                Some((Namespace::Process, index)) => {
                    let callee = resolver.process_callee(index, span);
                    Ending::Call(Call { callee, arguments, is_mirrored: false })
                }
                _ => Ending::Return(Expr { kind: resolver.applied(found, arguments, span), span }),
            };
            (locals.into_iter().map(Pattern::Bind).collect(), resolver.only(ending, span))
        }))
    }
}

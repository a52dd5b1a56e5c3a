//! Values that may mention variables.

use std::convert::Infallible;
use std::fmt;
use std::sync::Arc;

use index_vec::define_index_type;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::base::source::Span;
use crate::core::primitive::{Binary, Unary};
use crate::core::types::TypeId;
use crate::core::value::Value;

define_index_type! { pub struct OperationId = u32; }

/// A variable. No two binders on one path through a term bind the same `Var`, so moving a term
/// under a binder captures nothing. Names matter again only when a term is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var {
    /// The index of its binder in the program.
    pub binder: u32,
    /// Tells apart the copies made when a call unfolds. It is 0 in the source.
    pub copy: u32,
}

/// The grammar's `value`. Rewriting shares these and nests them without limit, so nothing here
/// recurses, and no walk visits a shared part twice.
#[derive(Clone)]
pub struct Expr(Arc<Node>);

/// Most nodes have two at most, which then take no allocation of their own.
pub(crate) type Operands = SmallVec<[Expr; 2]>;

struct Node {
    kind: ExprKind,
    operands: Operands,
    span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Var(Var),
    Constant(Value),
    Tuple,
    Apply(OperationId),
    Unary(Unary),
    Binary(Binary),
    /// `v.0`. Only rewriting makes these, when a tuple pattern meets something that is no tuple yet.
    Part(usize),
    /// The items of a list of this type.
    List(TypeId),
    /// All the parts of a struct or a variant, in declared order.
    Build(CaseId),
    /// A struct with its fields in another order, or with some taken from another.
    Update(Arc<Update>),
    /// That part of a struct, or of the only variant of an enum, of this type.
    Field(TypeId, u32),
}

/// A struct, or one variant of an enum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CaseId {
    pub ty: TypeId,
    pub index: u32,
}

/// The operands are the fields, as they were written. One more, if any, has the other fields.
#[derive(Debug)]
pub struct Update {
    pub ty: TypeId,
    pub fields: Box<[u32]>,
}

/// The shared parts that a walk has been through.
#[derive(Default)]
pub(crate) struct Visited(FxHashSet<*const Node>);

/// What a fold made of the shared parts that it has been through.
pub(crate) struct Folded<T>(FxHashMap<*const Node, T>);

impl<T> Default for Folded<T> {
    fn default() -> Self {
        Folded(FxHashMap::default())
    }
}

impl Visited {
    pub(crate) fn first_visit(&mut self, expr: &Expr) -> bool {
        expr.shared().is_none_or(|node| self.0.insert(node))
    }
}

impl Expr {
    #[inline]
    pub(crate) fn new(kind: ExprKind, operands: impl Into<Operands>, span: Span) -> Expr {
        Expr(Arc::new(Node { kind, operands: operands.into(), span }))
    }

    pub(crate) fn constant(value: Value, span: Span) -> Expr {
        Expr::new(ExprKind::Constant(value), Operands::new(), span)
    }

    pub(crate) fn var(var: Var, span: Span) -> Expr {
        Expr::new(ExprKind::Var(var), Operands::new(), span)
    }

    /// One part of a tuple, taken at once if the tuple is there to be seen.
    pub(crate) fn part(&self, index: usize) -> Expr {
        match self.kind() {
            ExprKind::Tuple if index < self.operands().len() => self.operands()[index].clone(),
            ExprKind::Constant(Value::Tuple(parts)) if index < parts.len() => {
                Expr::constant(parts[index].clone(), self.span())
            }
            _ => Expr::new(ExprKind::Part(index), vec![self.clone()], self.span()),
        }
    }

    /// One part of a struct or a variant of type `ty`, taken at once if it is there to be seen.
    pub(crate) fn field(&self, ty: TypeId, index: u32) -> Expr {
        match self.kind() {
            ExprKind::Build(_) if let Some(part) = self.operands().get(index as usize) => {
                part.clone()
            }
            ExprKind::Constant(whole) if let Some(part) = whole.children().get(index as usize) => {
                Expr::constant(part.clone(), self.span())
            }
            _ => Expr::new(ExprKind::Field(ty, index), vec![self.clone()], self.span()),
        }
    }

    /// For `v.a.b`, `v` and then each field's node and index. Any other value has no fields.
    pub(crate) fn fields(&self) -> (&Expr, Vec<(&Expr, u32)>) {
        let (mut whole, mut fields) = (self, vec![]);
        while let (&ExprKind::Field(_, index), [inner]) = (whole.kind(), whole.operands()) {
            fields.push((whole, index));
            whole = inner;
        }
        fields.reverse();
        (whole, fields)
    }

    /// If this is a variable or a field of one, the variable and the index of each field on the way.
    pub fn as_place(&self) -> Option<(Var, Vec<u32>)> {
        let (whole, fields) = self.fields();
        Some((whole.as_var()?, fields.into_iter().map(|(_, index)| index).collect()))
    }

    /// As [`Value::take_part`], for a constant.
    pub(crate) fn take_part(&mut self, path: &[u32]) -> Option<Value> {
        match Arc::get_mut(&mut self.0).map(|node| &mut node.kind) {
            Some(ExprKind::Constant(whole)) => whole.take_part(path),
            _ => self.as_constant()?.clone().take_part(path),
        }
    }

    /// The same head on other operands.
    pub(crate) fn with_operands(&self, operands: Vec<Expr>) -> Expr {
        match self.kind() {
            _ if self.operands().iter().zip(&operands).all(|(a, b)| a.is(b)) => self.clone(),
            ExprKind::Part(index) => operands[0].part(*index),
            kind => Expr::new(kind.clone(), operands, self.span()),
        }
    }

    pub fn kind(&self) -> &ExprKind {
        &self.0.kind
    }

    pub fn operands(&self) -> &[Expr] {
        &self.0.operands
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    pub fn as_constant(&self) -> Option<&Value> {
        if let ExprKind::Constant(value) = self.kind() { Some(value) } else { None }
    }

    /// The constant, which is taken out if nothing shares this value.
    pub(crate) fn into_constant(mut self) -> Option<Value> {
        match Arc::get_mut(&mut self.0).map(|node| &mut node.kind) {
            Some(ExprKind::Constant(value)) => Some(std::mem::take(value)),
            _ => self.as_constant().cloned(),
        }
    }

    pub fn as_var(&self) -> Option<Var> {
        if let ExprKind::Var(var) = self.kind() { Some(*var) } else { None }
    }

    /// The same for two values only if they are one, shared.
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(crate) fn is(&self, other: &Expr) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    fn shared(&self) -> Option<*const Node> {
        (!self.operands().is_empty() && Arc::strong_count(&self.0) > 1)
            .then_some(Arc::as_ptr(&self.0))
    }

    /// Every node, each before its operands, and those from left to right.
    pub fn nodes(&self) -> impl Iterator<Item = &Expr> {
        let mut visited = Visited::default();
        self.walk(move |node| visited.first_visit(node))
    }

    /// As `nodes`, but skips the shared parts that earlier walks went through.
    pub(crate) fn unvisited<'a>(&'a self, seen: &'a mut Visited) -> impl Iterator<Item = &'a Expr> {
        self.walk(|node| seen.first_visit(node))
    }

    fn walk(&self, mut is_new: impl FnMut(&Expr) -> bool) -> impl Iterator<Item = &Expr> {
        let (mut first, mut pending) = (Some(self), Vec::new());
        std::iter::from_fn(move || {
            loop {
                let expr: &Expr = first.take().or_else(|| pending.pop())?;
                if is_new(expr) {
                    pending.extend(expr.operands().iter().rev());
                    return Some(expr);
                }
            }
        })
    }

    /// The variables from left to right, each with its place.
    pub fn vars(&self) -> impl Iterator<Item = (Var, Span)> {
        self.nodes().filter_map(|node| Some((node.as_var()?, node.span())))
    }

    /// Combines the results for each node's operands, which come first and from left to right.
    pub(crate) fn fold<T: Clone>(&self, combine: impl FnMut(&Expr, Vec<T>) -> T) -> T {
        self.fold_on(&mut Folded::default(), combine)
    }

    /// As `fold`, but does not go again through the shared parts that earlier folds did.
    pub(crate) fn fold_on<T: Clone>(
        &self,
        folded: &mut Folded<T>,
        mut combine: impl FnMut(&Expr, Vec<T>) -> T,
    ) -> T {
        if let Some(result) = self.shared().and_then(|key| folded.0.get(&key)) {
            return result.clone();
        }
        let mut combine = |node: &Expr, operands| Ok::<T, Infallible>(combine(node, operands));
        let Ok(result) = self.try_fold(folded, &mut combine);
        result
    }

    pub(crate) fn try_fold<T: Clone, E>(
        &self,
        Folded(known): &mut Folded<T>,
        folder: &mut impl Folder<T, E>,
    ) -> Result<T, E> {
        let mut above: Vec<(&Expr, Vec<T>)> = Vec::new();
        let (mut node, mut done) = (self, Vec::with_capacity(self.operands().len()));
        loop {
            if let Some(operand) = node.operands().get(done.len())
                && folder.needs_next(node, &done)
            {
                match operand.shared().and_then(|key| known.get(&key)) {
                    Some(result) => done.push(result.clone()),
                    None => {
                        above.push((node, done));
                        (node, done) = (operand, Vec::with_capacity(operand.operands().len()));
                    }
                }
                continue;
            }
            let key = node.shared();
            let result = folder.combine(node, done)?;
            if let Some(key) = key {
                known.insert(key, result.clone());
            }
            let Some(parent) = above.pop() else { return Ok(result) };
            (node, done) = parent;
            done.push(result);
        }
    }
}

/// What a fold does at each node.
pub(crate) trait Folder<T, E> {
    /// Whether to go on to the next operand, given the results of those before it.
    fn needs_next(&mut self, _node: &Expr, _done: &[T]) -> bool {
        true
    }

    fn combine(&mut self, node: &Expr, operands: Vec<T>) -> Result<T, E>;
}

impl<T, E, F: FnMut(&Expr, Vec<T>) -> Result<T, E>> Folder<T, E> for F {
    fn combine(&mut self, node: &Expr, operands: Vec<T>) -> Result<T, E> {
        self(node, operands)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.operands.iter().all(|operand| operand.operands().is_empty()) {
            return;
        }
        let mut pending = std::mem::take(&mut self.operands);
        while let Some(expr) = pending.pop() {
            if let Some(mut node) = Arc::into_inner(expr.0) {
                pending.append(&mut node.operands);
            }
        }
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Expr").field(self.kind()).finish_non_exhaustive()
    }
}

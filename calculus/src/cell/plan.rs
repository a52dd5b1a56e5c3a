//! The first half of the interpretation: names give way to wires, tuples to several of them, and
//! calls to the bodies that they name.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::interpret::NoCell;
use super::{Mismatch, Sort};
use crate::base::internal::Internal;
use crate::base::side::Side;
use crate::base::stack::deep;
use crate::core::checked::Checked;
use crate::core::expr::{Expr, ExprKind, Var};
use crate::core::term::{Action, Block, Let, Pattern, Tail};
use crate::core::types::{Shape, TypeId};
use crate::core::value::Value;

pub(super) type Wire = usize;

fn no_tuple() -> NoCell {
    NoCell::Mismatch(Mismatch(Internal("a part was taken of what is no tuple").to_string()))
}

/// A value, in postfix order.
pub(super) enum Piece {
    Wire(Wire),
    /// It takes this many wires from before it.
    Operation(Arc<str>, usize, Vec<Sort>),
}

pub(super) enum Move {
    /// Works a value out, as these new wires.
    Compute(Vec<Piece>, Vec<Wire>),
    Put(Side, Vec<Piece>),
    Get(Side, Vec<Wire>),
    /// Each branch, with its name and the new wires that are its result.
    Fork(Vec<(Arc<str>, Plan, Vec<Wire>)>),
}

/// A term over wires.
#[derive(Default)]
pub(super) struct Plan {
    pub(super) moves: Vec<Move>,
    pub(super) result: Vec<Piece>,
}

type Scope = FxHashMap<Var, Vec<Wire>>;

pub(super) struct Planner<'a> {
    program: &'a Checked,
    /// The sort of each wire.
    pub(super) sorts: Vec<Sort>,
    /// The wires of each value that rewriting has taken parts of. It is worked out only once.
    wholes: FxHashMap<usize, Vec<Wire>>,
    pub(super) size: usize,
}

impl<'a> Planner<'a> {
    pub(super) fn new(program: &'a Checked) -> Self {
        Planner { program, sorts: vec![], wholes: FxHashMap::default(), size: 0 }
    }

    /// Gives the wires of the parameters, and the plan.
    pub(super) fn term(
        &mut self,
        parameters: &[Var],
        block: &Block,
    ) -> Result<(Vec<Wire>, Plan), NoCell> {
        let (mut scope, mut plan) = (Scope::default(), Plan::default());
        let parameters: Vec<Pattern> = parameters.iter().copied().map(Pattern::Bind).collect();
        let wires = self.bind(&parameters, &mut scope)?;
        plan.result = self.block(block, &mut scope, &mut plan.moves)?;
        Ok((wires, plan))
    }

    fn flatten(&mut self, ty: TypeId) -> Result<Vec<Sort>, NoCell> {
        let (mut pending, mut sorts) = (vec![ty], vec![]);
        while let Some(ty) = pending.pop() {
            NoCell::grow(&mut self.size, 1)?;
            match self.program.types.shape(ty) {
                Shape::Tuple(parts) => pending.extend(parts.iter().rev()),
                Shape::Sort(name) => sorts.push(self.program.names.shared(name).clone()),
                _ => sorts.push(self.program.show_type(ty).into()),
            }
        }
        Ok(sorts)
    }

    fn wires(&mut self, ty: TypeId) -> Result<Vec<Wire>, NoCell> {
        let (first, sorts) = (self.sorts.len(), self.flatten(ty)?);
        self.sorts.extend(sorts);
        Ok((first..self.sorts.len()).collect())
    }

    fn bind(&mut self, patterns: &[Pattern], scope: &mut Scope) -> Result<Vec<Wire>, NoCell> {
        let mut all = vec![];
        for var in patterns.iter().flat_map(Pattern::vars) {
            let wires = self.wires(self.program.binder(var).ty)?;
            all.extend(&wires);
            scope.insert(var, wires);
        }
        Ok(all)
    }

    /// Adds a term's moves, and gives its result.
    fn block(
        &mut self,
        block: &Block,
        scope: &mut Scope,
        moves: &mut Vec<Move>,
    ) -> Result<Vec<Piece>, NoCell> {
        NoCell::grow(&mut self.size, 1 + block.steps.len())?;
        for step in &block.steps {
            let next = match &step.action {
                Action::Put { side, value, .. } => {
                    Move::Put(*side, self.value(value, scope, moves)?)
                }
                Action::Get { side, .. } => {
                    Move::Get(*side, self.bind(step.action.patterns(), scope)?)
                }
                Action::Let(group) => deep(|| self.let_step(group, scope, moves))?,
                Action::Pick { .. } => return Err(NoCell::Decides),
            };
            moves.push(next);
        }
        match &block.tail {
            Tail::Return(value) => self.value(value, scope, moves),
            Tail::Call { callee, arguments } => {
                let callee = &self.program.processes[*callee];
                let body = callee.body.as_ref().ok_or(NoCell::Hosted)?;
                if callee.recursive {
                    return Err(NoCell::Decides);
                }
                let (mut inner, mut pieces) = (Scope::default(), vec![]);
                for argument in arguments {
                    pieces.extend(self.value(argument, scope, moves)?);
                }
                let parameters: Vec<Pattern> =
                    callee.parameters.iter().copied().map(Pattern::Bind).collect();
                moves.push(Move::Compute(pieces, self.bind(&parameters, &mut inner)?));
                deep(|| self.block(body, &mut inner, moves))
            }
            Tail::Case { .. } | Tail::If { .. } => Err(NoCell::Decides),
        }
    }

    fn let_step(
        &mut self,
        group: &Let,
        scope: &mut Scope,
        moves: &mut Vec<Move>,
    ) -> Result<Move, NoCell> {
        if let [only] = &group.branches[..] {
            return Ok(Move::Compute(
                self.block(only, scope, moves)?,
                self.bind(&group.patterns, scope)?,
            ));
        }
        let mut branches = vec![];
        let (program, results) = (self.program, &group.patterns);
        for ((block, pattern), name) in
            group.branches.iter().zip(results).zip(program.branch_names(group))
        {
            let mut plan = Plan::default();
            let outer_wholes = self.wholes.clone();
            plan.result = self.block(block, scope, &mut plan.moves)?;
            self.wholes = outer_wholes;
            branches.push((
                name.to_string().into(),
                plan,
                self.bind(std::slice::from_ref(pattern), scope)?,
            ));
        }
        Ok(Move::Fork(branches))
    }

    fn value(
        &mut self,
        value: &Expr,
        scope: &Scope,
        moves: &mut Vec<Move>,
    ) -> Result<Vec<Piece>, NoCell> {
        let mut pieces = vec![];
        self.append(value, scope, moves, &mut pieces)?;
        Ok(pieces)
    }

    /// Adds a value's pieces, and gives how many wires they come to.
    fn append(
        &mut self,
        value: &Expr,
        scope: &Scope,
        moves: &mut Vec<Move>,
        pieces: &mut Vec<Piece>,
    ) -> Result<usize, NoCell> {
        NoCell::grow(&mut self.size, 1)?;
        let (name, result): (Arc<str>, _) = match value.kind() {
            ExprKind::Var(_) | ExprKind::Part(_) => {
                let (wires, _) = self.select(value, scope, moves)?;
                pieces.extend(wires.iter().copied().map(Piece::Wire));
                return Ok(wires.len());
            }
            ExprKind::Constant(constant) => return self.constant(constant, pieces),
            ExprKind::Tuple => ("".into(), None),
            ExprKind::Apply(operation) => (
                self.program.operation_name(*operation).into(),
                Some(self.program.operations[*operation].result),
            ),
            ExprKind::Unary(operator) => (operator.sign().into(), Some(operator.result())),
            ExprKind::Binary(operator) => (operator.sign().into(), Some(operator.result())),
        };
        let mut inputs = 0;
        for operand in value.operands() {
            inputs += deep(|| self.append(operand, scope, moves, pieces))?;
        }
        let Some(result) = result else { return Ok(inputs) };
        let outputs = self.flatten(result)?;
        let count = outputs.len();
        pieces.push(Piece::Operation(name, inputs, outputs));
        Ok(count)
    }

    fn constant(&mut self, constant: &Value, pieces: &mut Vec<Piece>) -> Result<usize, NoCell> {
        NoCell::grow(&mut self.size, 1)?;
        let sort = match constant {
            Value::Unit => return Ok(0),
            Value::Tuple(parts) => {
                return parts.iter().map(|part| deep(|| self.constant(part, pieces))).sum();
            }
            Value::Int(_) => "Int",
            Value::Bool(_) => "Bool",
            _ => "Text",
        };
        pieces.push(Piece::Operation(constant.to_string().into(), 0, vec![sort.into()]));
        Ok(1)
    }

    /// The wires and the type of a variable, of a part, or of the operation that it is a part of.
    fn select(
        &mut self,
        value: &Expr,
        scope: &Scope,
        moves: &mut Vec<Move>,
    ) -> Result<(Vec<Wire>, TypeId), NoCell> {
        match *value.kind() {
            ExprKind::Var(var) => Ok((scope[&var].clone(), self.program.binder(var).ty)),
            ExprKind::Part(index) => {
                let (wires, ty) = deep(|| self.select(&value.operands()[0], scope, moves))?;
                let Shape::Tuple(parts) = self.program.types.shape(ty) else {
                    return Err(no_tuple());
                };
                let widths = parts[..=index]
                    .iter()
                    .map(|&part| Ok(self.flatten(part)?.len()))
                    .collect::<Result<Vec<_>, NoCell>>()?;
                Ok((wires[widths[..index].iter().sum()..][..widths[index]].to_vec(), parts[index]))
            }
            ExprKind::Apply(operation) => {
                let ty = self.program.operations[operation].result;
                if !self.wholes.contains_key(&value.address()) {
                    let (pieces, wires) = (self.value(value, scope, moves)?, self.wires(ty)?);
                    moves.push(Move::Compute(pieces, wires.clone()));
                    self.wholes.insert(value.address(), wires);
                }
                Ok((self.wholes[&value.address()].clone(), ty))
            }
            _ => Err(no_tuple()),
        }
    }
}

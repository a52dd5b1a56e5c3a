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
use crate::core::expr::{CaseId, Expr, ExprKind, Update, Var};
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
    /// Each struct that a pattern has just bound, on its one wire, to be taken apart next.
    unopened: Vec<(Wire, CaseId, Vec<Pattern>)>,
    pub(super) size: usize,
}

impl<'a> Planner<'a> {
    pub(super) fn new(program: &'a Checked) -> Self {
        Planner { program, sorts: vec![], wholes: FxHashMap::default(), unopened: vec![], size: 0 }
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
        let (mut all, mut pending) = (vec![], patterns.iter().rev().collect::<Vec<_>>());
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Bind(var) => {
                    let wires = self.wires(self.program.binder(*var).ty)?;
                    all.extend(&wires);
                    scope.insert(*var, wires);
                }
                Pattern::Build(case, parts) => {
                    let wires = self.wires(case.ty)?;
                    self.unopened.extend(wires.first().map(|&wire| (wire, *case, parts.clone())));
                    all.extend(wires);
                }
                other => pending.extend(other.parts().rev()),
            }
        }
        Ok(all)
    }

    fn take_apart(&mut self, scope: &mut Scope, moves: &mut Vec<Move>) -> Result<(), NoCell> {
        while let Some((wire, case, parts)) = self.unopened.pop() {
            let wires = self.bind(&parts, scope)?;
            let name = format!("let {}", self.program.case(case).constructor.name);
            let sorts = wires.iter().map(|&wire| self.sorts[wire].clone()).collect();
            moves.push(Move::Compute(
                vec![Piece::Wire(wire), Piece::Operation(name.into(), 1, sorts)],
                wires,
            ));
        }
        Ok(())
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
            self.take_apart(scope, moves)?;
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
            Tail::Try(_) | Tail::Race(_) | Tail::Fail(_) => Err(NoCell::Stops),
            Tail::Match { .. } => Err(NoCell::Matches),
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
        let (mut branches, mut unopened) = (vec![], vec![]);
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
            unopened.append(&mut self.unopened);
        }
        self.unopened = unopened;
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
            ExprKind::Binary(operator) => (operator.sign().into(), Some(TypeId::BOOL)),
            &ExprKind::List(ty) => ("[…]".into(), Some(ty)),
            &ExprKind::Build(case) => {
                ((*self.program.case(case).constructor.name).into(), Some(case.ty))
            }
            ExprKind::Update(update) => (self.update_name(update, value).into(), Some(update.ty)),
            &ExprKind::Field(ty, index) => {
                let (case, index) = (&self.program.types.cases(ty)[0], index as usize);
                let field = case.constructor.fields().get(index);
                let name = field.map_or_else(|| format!(".{index}"), |field| format!(".{field}"));
                (name.into(), Some(case.parts[index]))
            }
        };
        let mut inputs = 0;
        for operand in value.operands() {
            inputs += deep(|| self.append(operand, scope, moves, pieces))?;
        }
        let Some(result) = result else { return Ok(inputs) };
        let outputs = match (value.kind(), pieces.last()) {
            // Any operator but a test gives what it takes, which is one wire.
            (ExprKind::Binary(operator), Some(last)) if !operator.is_test() => match last {
                Piece::Wire(wire) => vec![self.sorts[*wire].clone()],
                Piece::Operation(_, _, sorts) => sorts.clone(),
            },
            _ => self.flatten(result)?,
        };
        let count = outputs.len();
        pieces.push(Piece::Operation(name, inputs, outputs));
        Ok(count)
    }

    /// `Line { count, .. }`, with the fields in the order of their wires.
    fn update_name(&self, Update { ty, fields }: &Update, value: &Expr) -> String {
        let constructor = &self.program.types.cases(*ty)[0].constructor;
        let given = fields.iter().map(|&field| &*constructor.fields()[field as usize]);
        let words: Vec<&str> = given.chain([".."]).take(value.operands().len()).collect();
        format!("{} {{ {} }}", constructor.name, words.join(", "))
    }

    fn constant(&mut self, constant: &Value, pieces: &mut Vec<Piece>) -> Result<usize, NoCell> {
        NoCell::grow(&mut self.size, 1)?;
        let sort = match constant {
            Value::Unit => return Ok(0),
            Value::Tuple(parts) => {
                return parts.iter().map(|part| deep(|| self.constant(part, pieces))).sum();
            }
            Value::Int(_) => "Int".into(),
            Value::Bool(_) => "Bool".into(),
            Value::Text(_) => "Text".into(),
            _ => self.sort_of(constant)?,
        };
        pieces.push(Piece::Operation(constant.to_string().into(), 0, vec![sort]));
        Ok(1)
    }

    /// A constant that rewriting has worked out does not say its type, and `[]` has several.
    fn sort_of(&mut self, constant: &Value) -> Result<Sort, NoCell> {
        let types = &self.program.types;
        NoCell::grow(&mut self.size, types.all().len() / 16)?;
        let candidates = types.all().filter(|&ty| !matches!(types.shape(ty), Shape::Sort(_)));
        let fitting: Vec<TypeId> =
            candidates.filter(|&ty| constant.fits(types, ty)).take(2).collect();
        Ok(if let [only] = fitting[..] { self.program.show_type(only).into() } else { "_".into() })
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
            ExprKind::Apply(_) | ExprKind::Field(..) => {
                let ty = match *value.kind() {
                    ExprKind::Apply(operation) => self.program.operations[operation].result,
                    ExprKind::Field(ty, index) => {
                        self.program.types.cases(ty)[0].parts[index as usize]
                    }
                    _ => return Err(no_tuple()),
                };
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

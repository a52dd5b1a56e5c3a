//! Terms, patterns and values.

use super::{
    CaseDef, ClosureDef, DataDef, Inferred, Local, Name, OperationDef, ProcessDef, Protocol,
    Resolved, Site,
};
use crate::base::names::Symbol;
use crate::base::side::Side;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::core::primitive::{Binary, Unary};
use crate::core::value::Value;

#[derive(Debug)]
pub(crate) struct Block {
    pub(crate) steps: Vec<(Site, Step)>,
    pub(crate) end: Site,
    pub(crate) ending: Ending,
    /// Whether every way through it comes to a `fail` that is in no `try` or race of its own.
    pub(crate) always_fails: bool,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Step {
    Put(Side, Expr),
    Get(Side, Pattern),
    Pick(Side, Symbol),
    Let(Vec<Branch>),
    LetValue(Pattern, Expr),
    /// Something that did not parse, and may have done anything.
    Hole,
}

#[derive(Debug)]
pub(crate) struct Branch {
    pub(crate) result: Pattern,
    pub(crate) body: Block,
    pub(crate) manner: Manner,
}

/// How a branch comes by the protocols of its links.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Manner {
    /// They are inferred from the branch alone, and then compared with its neighbours'.
    Plain,
    /// The same, and any choice in them is that of a process that it calls.
    Leads,
    /// Its arms may go unequally far, so it takes the protocol of a neighbour that leads.
    Follows,
}

#[derive(Debug)]
pub(crate) struct Call {
    pub(crate) callee: Callee,
    pub(crate) arguments: Vec<Expr>,
    pub(crate) is_mirrored: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Callee {
    /// With its type arguments, if it is generic.
    Process(ProcessDef, Option<Inferred>),
    /// A `fn` parameter.
    Function(Local),
    /// The prelude's `fail`, with its name and the result that it stands for.
    Fail(Symbol, Inferred),
    Missing,
}

#[derive(Debug)]
pub(crate) struct Match {
    pub(crate) value: Expr,
    pub(crate) arms: Vec<MatchArm>,
    /// If not, it may have had more arms.
    pub(crate) whole: bool,
}

#[derive(Debug)]
pub(crate) struct MatchArm {
    pub(crate) pattern: Pattern,
    pub(crate) span: Span,
    pub(crate) body: Block,
}

#[derive(Debug)]
pub(crate) struct CaseArm {
    pub(crate) label: Name,
    pub(crate) after: Option<Box<Expr>>,
    pub(crate) body: Block,
}

#[derive(Debug)]
pub(crate) struct Try {
    pub(crate) within: Option<Expr>,
    pub(crate) body: Block,
    /// The prelude's `Result` and `Failure`, whatever the file calls by those names.
    pub(crate) result: DataDef,
    pub(crate) failure: DataDef,
    pub(crate) ty: Inferred,
}

#[derive(Debug)]
pub(crate) struct Closure {
    pub(crate) parameters: Vec<Pattern>,
    pub(crate) body: Block,
    /// The variables from outside that it mentions, functions included.
    pub(crate) captures: Vec<Local>,
    /// The operation, process or variant that it stands for, if it was written as just that name.
    pub(crate) name: Option<Symbol>,
    pub(crate) owner: ProcessDef,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Function {
    Closure(ClosureDef),
    Variable(Local),
}

#[derive(Debug)]
pub(crate) enum Ending {
    Return(Expr),
    Call(Call),
    Forward(Box<Protocol>),
    Match(Box<Match>),
    Case {
        side: Side,
        arms: Vec<CaseArm>,
        /// If not, it may have had more arms.
        whole: bool,
    },
    /// Each condition with its arm, and then the last `else`.
    If(Vec<(Expr, Block)>, Box<Block>),
    Try(Box<Try>),
    Race(Vec<Block>),
    Hole,
}

#[derive(Debug)]
pub(crate) enum Pattern {
    Bind(Local),
    Tuple(Vec<Pattern>),
    Build(Box<PatternBuild>),
    /// The first items, and the rest if there may be more.
    List(Vec<Pattern>, Option<Box<Pattern>>, Span),
    Literal(Value, Span),
    /// With what is left of its parts.
    Missing(Vec<Pattern>),
}

/// A struct or a variant, with a pattern for every part, in declared order.
#[derive(Debug)]
pub(crate) struct PatternBuild {
    pub(crate) case: CaseDef,
    pub(crate) ty: Inferred,
    pub(crate) parts: Vec<Pattern>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Local(Local),
    /// The `()` of a block that stops without a result.
    Nothing,
    /// An `Int`, a `Float`, a `Bool` or a `Text`.
    Literal(Value),
    Tuple(Vec<Expr>),
    List(Vec<Expr>, Inferred),
    Build(Box<Build>),
    /// Each field, with the type of the struct that it is taken from.
    Fields(Box<Expr>, Vec<(Name, Inferred)>),
    /// With its type arguments, if it is generic.
    Apply(Option<(OperationDef, Option<Inferred>)>, Vec<Expr>),
    /// Only ever the argument for a `fn` parameter.
    Function(Function),
    /// With the operand's type, if the operator depends on it.
    Unary(Unary, Box<Expr>, Option<Inferred>),
    /// Operators that apply from the left. They are a list so that nothing recurses on their number.
    Chain(Box<Expr>, Vec<Operand>, Option<Inferred>),
    Missing,
}

/// A struct or a variant. If there is one more value than positions, it has the other fields.
#[derive(Debug)]
pub(crate) struct Build {
    pub(crate) case: CaseDef,
    pub(crate) ty: Inferred,
    pub(crate) positions: Vec<u32>,
    pub(crate) values: Vec<Expr>,
}

#[derive(Debug)]
pub(crate) struct Operand {
    pub(crate) operator: Binary,
    pub(crate) value: Expr,
    /// The chain, as far as this.
    pub(crate) span: Span,
}

impl Step {
    /// A let waits for all of its branches, so it takes only one to fail.
    pub(crate) fn always_fails(&self) -> bool {
        matches!(self, Step::Let(branches) if branches.iter().any(|it| it.body.always_fails))
    }
}

impl Ending {
    fn always_fails(&self) -> bool {
        match self {
            Ending::Call(call) => matches!(call.callee, Callee::Fail(..)),
            Ending::Match(matching) => matching.arms.iter().all(|arm| arm.body.always_fails),
            Ending::Case { arms, .. } => arms.iter().all(|arm| arm.body.always_fails),
            Ending::If(arms, otherwise) => {
                otherwise.always_fails && arms.iter().all(|(_, arm)| arm.always_fails)
            }
            Ending::Return(_)
            | Ending::Forward(_)
            | Ending::Try(_)
            | Ending::Race(_)
            | Ending::Hole => false,
        }
    }
}

impl Block {
    pub(crate) fn new(steps: Vec<(Site, Step)>, end: Site, ending: Ending, span: Span) -> Block {
        let always_fails =
            ending.always_fails() || steps.iter().any(|(_, step)| step.always_fails());
        Block { steps, end, ending, always_fails, span }
    }

    /// Its first step, or its ending if it has none.
    pub(crate) fn start(&self) -> Site {
        self.steps.first().map_or(self.end, |&(site, _)| site)
    }

    /// The process called, if this is just a call.
    pub(crate) fn as_call(&self) -> Option<ProcessDef> {
        match self.ending {
            Ending::Call(Call { callee: Callee::Process(callee, _), .. })
                if self.steps.is_empty() =>
            {
                Some(callee)
            }
            _ => None,
        }
    }
}

impl Pattern {
    /// Visits the variables that it binds, from left to right.
    pub(crate) fn for_each_local(&self, visit: &mut impl FnMut(Local)) {
        match self {
            Pattern::Bind(local) => visit(*local),
            _ => deep(|| self.parts().for_each(|part| part.for_each_local(visit))),
        }
    }

    /// A tuple has no place of its own.
    pub(crate) fn span(&self, program: &Resolved) -> Option<Span> {
        match self {
            Pattern::Bind(local) => Some(program.locals[*local].name.span),
            Pattern::Build(build) => Some(build.span),
            Pattern::List(_, _, span) | Pattern::Literal(_, span) => Some(*span),
            Pattern::Tuple(_) | Pattern::Missing(_) => None,
        }
    }

    /// The patterns directly inside it.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Pattern> {
        let (parts, rest): (&[Pattern], _) = match self {
            Pattern::Tuple(parts) | Pattern::Missing(parts) => (parts, None),
            Pattern::Build(build) => (&build.parts, None),
            Pattern::List(first, rest, _) => (first, rest.as_deref()),
            Pattern::Bind(_) | Pattern::Literal(..) => (&[], None),
        };
        parts.iter().chain(rest)
    }
}

impl Expr {
    /// Visits the variables that it uses, from left to right.
    pub(crate) fn for_each_local(&self, visit: &mut impl FnMut(Local, Span)) {
        match &self.kind {
            ExprKind::Local(local) => visit(*local, self.span),
            ExprKind::Literal(_) | ExprKind::Missing => {}
            _ => deep(|| self.operands().for_each(|operand| operand.for_each_local(visit))),
        }
    }

    pub(crate) fn operands(&self) -> impl Iterator<Item = &Expr> {
        let (first, rest): (&[Expr], &[Operand]) = match &self.kind {
            ExprKind::Tuple(parts) | ExprKind::Apply(_, parts) | ExprKind::List(parts, _) => {
                (parts, &[])
            }
            ExprKind::Build(build) => (&build.values, &[]),
            ExprKind::Unary(_, operand, _) | ExprKind::Fields(operand, _) => {
                (std::slice::from_ref(operand), &[])
            }
            ExprKind::Chain(first, rest, _) => (std::slice::from_ref(first), rest),
            ExprKind::Local(_)
            | ExprKind::Literal(_)
            | ExprKind::Nothing
            | ExprKind::Function(_)
            | ExprKind::Missing => (&[], &[]),
        };
        first.iter().chain(rest.iter().map(|operand| &operand.value))
    }
}

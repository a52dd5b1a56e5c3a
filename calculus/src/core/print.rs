//! Terms back to source text.

use std::fmt::{self, Write};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::capped::Capped;
use crate::base::stack::deep;
use crate::core::checked::Checked;
use crate::core::expr::{Expr, ExprKind, Var};
use crate::core::notation::Notation;
use crate::core::primitive::{Binary, Unary};
use crate::core::term::{Action, Block, Let, Pattern, Tail};
use crate::core::value::Value;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    /// The paper's spelling, on one line.
    Line,
    /// The same, with each arm on a line of its own.
    Arms,
    /// Variables numbered and every operator bracketed, so that equal text means equal terms.
    Canonical,
}

/// Binds tighter than every binary operator.
const OPERAND: u8 = u8::MAX;

struct Printer<'a> {
    program: &'a Checked,
    out: &'a mut Capped,
    layout: Layout,
    indent: usize,
    spellings: FxHashMap<Var, Arc<str>>,
    /// The variable that each spelling means at this point, and those that it has hidden.
    meanings: FxHashMap<Arc<str>, Var>,
    hidden: Vec<(Arc<str>, Option<Var>)>,
    /// How many uses of each variable are still to be written.
    uses_left: FxHashMap<Var, usize>,
    renamed: usize,
}

/// Writes a term whose free variables are `parameters`.
pub(crate) fn write_term(
    out: &mut Capped,
    program: &Checked,
    parameters: &[Var],
    term: &Block,
    layout: Layout,
) -> fmt::Result {
    let mut uses_left = FxHashMap::default();
    // Shared parts are counted as often as they are written, but no further than printing can go.
    let mut pending: Vec<&Expr> = term.blocks().flat_map(Block::values).collect();
    for _ in 0..out.room() {
        let Some(node) = pending.pop() else { break };
        pending.extend(node.operands());
        node.as_var().into_iter().for_each(|var| *uses_left.entry(var).or_default() += 1);
    }
    let (spellings, meanings) = Default::default();
    let mut printer = Printer {
        program,
        out,
        layout,
        indent: 0,
        spellings,
        meanings,
        hidden: vec![],
        uses_left,
        renamed: 0,
    };
    let parameters: Vec<Pattern> = parameters.iter().copied().map(Pattern::Bind).collect();
    printer.name_together(&parameters);
    printer.enter(&parameters);
    printer.block(term)
}

enum Piece<'a> {
    /// A value, and the loosest operator that it may show without brackets.
    Value(&'a Expr, u8),
    Fixed(&'a str),
    Part(usize),
}

impl<'a> Printer<'a> {
    /// The user's own name for a variable, unless that would capture one that is still in use.
    fn choose_spelling(&mut self, var: Var) -> Arc<str> {
        let name = self.program.names.shared(self.program.binder(var).name);
        let mut spelling = name.clone();
        let in_use = |other: &Var| self.uses_left.get(other).is_some_and(|&uses| uses > 0);
        let mut taken =
            self.layout == Layout::Canonical || self.meanings.get(name).is_some_and(in_use);
        while taken {
            self.renamed += 1;
            let stem = if self.layout == Layout::Canonical { "x" } else { name };
            spelling = format!("{stem}_{}", self.renamed).into();
            taken =
                self.layout != Layout::Canonical && self.program.names.find(&spelling).is_some();
        }
        spelling
    }

    fn block(&mut self, block: &'a Block) -> fmt::Result {
        let (scope, mut unclosed) = (self.hidden.len(), 0);
        for step in &block.steps {
            match &step.action {
                Action::Put { side, value, .. } => {
                    write!(self.out, "put{}(", side.letter())?;
                    self.value(value)?;
                    self.out.write_str(", ")?;
                }
                Action::Get { side, pattern, .. } => {
                    write!(self.out, "get{}(", side.letter())?;
                    self.name_together(step.action.patterns());
                    self.pattern(pattern, true)?;
                    self.out.write_str(". ")?;
                    self.enter(step.action.patterns());
                }
                Action::Pick { side, label } => {
                    write!(self.out, "pick{}({}, ", side.letter(), &self.program.names[*label])?;
                }
                Action::Let(group) => deep(|| self.let_step(group))?,
            }
            unclosed += usize::from(!matches!(step.action, Action::Let(_)));
        }
        deep(|| self.tail(&block.tail))?;
        for (spelling, hidden) in self.hidden.drain(scope..).rev() {
            match hidden {
                Some(var) => self.meanings.insert(spelling, var),
                None => self.meanings.remove(&spelling),
            };
        }
        (0..unclosed).try_for_each(|_| self.out.write_char(')'))
    }

    /// Binders side by side come from one place in the source, so their names already differ.
    fn name_together(&mut self, patterns: &[Pattern]) {
        for var in patterns.iter().flat_map(Pattern::vars) {
            let spelling = self.choose_spelling(var);
            self.spellings.insert(var, spelling);
        }
    }

    fn enter(&mut self, patterns: &[Pattern]) {
        for var in patterns.iter().flat_map(Pattern::vars) {
            let spelling = self.spellings[&var].clone();
            self.hidden.push((spelling.clone(), self.meanings.insert(spelling, var)));
        }
    }

    fn let_step(&mut self, group: &'a Let) -> fmt::Result {
        self.out.write_str("let ")?;
        self.name_together(&group.patterns);
        self.separated(&group.patterns, ", ", |printer, pattern| printer.pattern(pattern, false))?;
        self.out.write_str(" <- (")?;
        self.separated(&group.branches, " | ", Self::block)?;
        self.enter(&group.patterns);
        self.out.write_str(") in ")
    }

    fn tail(&mut self, tail: &'a Tail) -> fmt::Result {
        match tail {
            Tail::Return(value) => {
                self.out.write_char('[')?;
                self.value(value)?;
                self.out.write_char(']')
            }
            Tail::Call { callee, arguments } => {
                write!(self.out, "{}(", self.program.process_name(*callee))?;
                self.separated(arguments, ", ", Self::value)?;
                self.out.write_char(')')
            }
            Tail::Case { side, arms } => {
                write!(self.out, "case{} ", side.letter())?;
                self.braced(|printer| {
                    printer.separated(arms, ",", |printer, arm| {
                        printer.new_line()?;
                        write!(printer.out, "{} => ", &printer.program.names[arm.label])?;
                        printer.block(&arm.body)
                    })
                })
            }
            Tail::If { conditions, blocks } => {
                let mut conditions = conditions.iter();
                self.separated(blocks, " else ", |printer, block| {
                    if let Some(condition) = conditions.next() {
                        printer.out.write_str("if ")?;
                        printer.value(condition)?;
                        printer.out.write_char(' ')?;
                    }
                    printer.braced(|printer| printer.new_line().and_then(|()| printer.block(block)))
                })
            }
        }
    }

    fn braced(&mut self, inside: impl FnOnce(&mut Self) -> fmt::Result) -> fmt::Result {
        self.out.write_char('{')?;
        self.indent += 2;
        inside(self)?;
        self.indent -= 2;
        self.new_line()?;
        self.out.write_char('}')
    }

    fn new_line(&mut self) -> fmt::Result {
        match self.layout {
            Layout::Arms => write!(self.out, "\n{}", " ".repeat(self.indent)),
            _ => self.out.write_char(' '),
        }
    }

    fn separated<T>(
        &mut self,
        items: &'a [T],
        separator: &str,
        mut write: impl FnMut(&mut Self, &'a T) -> fmt::Result,
    ) -> fmt::Result {
        items.iter().enumerate().try_for_each(|(index, item)| {
            self.out.write_str(if index == 0 { "" } else { separator })?;
            write(self, item)
        })
    }

    /// A get shows its binders' types, since nothing else may be left to infer them from.
    fn pattern(&mut self, pattern: &'a Pattern, typed: bool) -> fmt::Result {
        match pattern {
            Pattern::Bind(var) => {
                self.out.write_str(&self.spellings[var])?;
                if typed {
                    self.out.write_str(": ")?;
                    self.program.write_type(self.out, self.program.binder(*var).ty)?;
                }
                Ok(())
            }
            Pattern::Tuple(parts) => {
                self.out.write_char('(')?;
                deep(|| self.separated(parts, ", ", |printer, part| printer.pattern(part, typed)))?;
                self.out.write_char(')')
            }
        }
    }

    fn value(&mut self, value: &'a Expr) -> fmt::Result {
        let mut pending = vec![Piece::Value(value, 0)];
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Fixed(text) => self.out.write_str(text)?,
                Piece::Part(index) => write!(self.out, ".{index}")?,
                Piece::Value(value, loosest) => {
                    let first = pending.len();
                    self.pieces(value, loosest, &mut pending)?;
                    pending[first..].reverse();
                }
            }
        }
        Ok(())
    }

    /// Writes a leaf, or lists the pieces of anything else.
    fn pieces(&mut self, value: &'a Expr, loosest: u8, pieces: &mut Vec<Piece<'a>>) -> fmt::Result {
        let operands = value.operands();
        let callee = match value.kind() {
            ExprKind::Var(var) => {
                self.uses_left.entry(*var).and_modify(|uses| *uses = uses.saturating_sub(1));
                let unbound = self.program.var_name(*var);
                return self.out.write_str(self.spellings.get(var).map_or(unbound, |name| name));
            }
            ExprKind::Constant(constant) => return constant.write(self.out, false),
            ExprKind::Part(index) => {
                pieces.extend([Piece::Value(&operands[0], OPERAND), Piece::Part(*index)]);
                return Ok(());
            }
            ExprKind::Binary(operator) => {
                let own = operator.precedence();
                let bracketed = own < loosest || self.layout == Layout::Canonical;
                let [open, close] = if bracketed { ["(", ")"] } else { ["", ""] }.map(Piece::Fixed);
                let left = Piece::Value(&operands[0], own + u8::from(own == Binary::COMPARISON));
                let sign = [" ", operator.sign(), " "].map(Piece::Fixed);
                pieces.extend([open, left].into_iter().chain(sign));
                pieces.extend([Piece::Value(&operands[1], own + 1), close]);
                return Ok(());
            }
            // Bare, `-` and a number would read back as one literal.
            ExprKind::Unary(Unary::Negate)
                if matches!(operands[0].as_constant(), Some(Value::Int(_))) =>
            {
                "-"
            }
            ExprKind::Unary(operator @ (Unary::Negate | Unary::Not)) => {
                pieces.extend([Piece::Fixed(operator.sign()), Piece::Value(&operands[0], OPERAND)]);
                return Ok(());
            }
            ExprKind::Unary(Unary::Text) => "text",
            ExprKind::Apply(operation) => self.program.operation_name(*operation),
            ExprKind::Tuple => "",
        };
        pieces.extend([callee, "("].map(Piece::Fixed));
        for (index, operand) in operands.iter().enumerate() {
            pieces.extend((index > 0).then_some(Piece::Fixed(", ")));
            pieces.push(Piece::Value(operand, 0));
        }
        pieces.push(Piece::Fixed(")"));
        Ok(())
    }
}

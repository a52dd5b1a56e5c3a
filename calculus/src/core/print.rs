//! Terms back to source text.

use std::fmt::{self, Write};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::capped::Capped;
use crate::base::stack::deep;
use crate::core::checked::{Checked, ProcessInfo, Role};
use crate::core::expr::{Expr, ExprKind, Var};
use crate::core::notation::Notation;
use crate::core::primitive::{Binary, Unary};
use crate::core::term::{Action, Block, Let, Pattern, Tail};
use crate::core::value::{Constructor, Form, Value};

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
    fn choose_spelling(&mut self, var: Var, is_repeated: bool) -> Arc<str> {
        let name = self.program.names.shared(self.program.binder(var).name);
        let mut spelling = name.clone();
        let in_use = |other: &Var| self.uses_left.get(other).is_some_and(|&uses| uses > 0);
        let mut taken = is_repeated
            || self.layout == Layout::Canonical
            || self.meanings.get(name).is_some_and(in_use);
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
        self.leave(scope);
        (0..unclosed).try_for_each(|_| self.out.write_char(')'))
    }

    fn leave(&mut self, scope: usize) {
        for (spelling, hidden) in self.hidden.drain(scope..).rev() {
            match hidden {
                Some(var) => self.meanings.insert(spelling, var),
                None => self.meanings.remove(&spelling),
            };
        }
    }

    /// Those that a let holds for a `try` come from several places, so their names may be the same.
    fn name_together(&mut self, patterns: &[Pattern]) {
        let mut names = FxHashSet::default();
        for var in patterns.iter().flat_map(Pattern::vars) {
            let is_repeated = var.copy > 0
                && self.program.var_name(var) != "_"
                && !names.insert(self.program.binder(var).name);
            let spelling = self.choose_spelling(var, is_repeated);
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
                let ProcessInfo { name, role, .. } = &self.program.processes[*callee];
                match role {
                    Role::Instance(spelling) => {
                        self.out.write_str(&self.program.names[*spelling])?
                    }
                    Role::Mirror(_) => write!(self.out, "mirror {}", &self.program.names[*name])?,
                    Role::Declared | Role::Pool(_) => {
                        self.out.write_str(&self.program.names[*name])?
                    }
                }
                if self.layout == Layout::Canonical && !matches!(role, Role::Declared) {
                    write!(self.out, "#{}", callee.index())?;
                }
                self.out.write_char('(')?;
                self.separated(arguments, ", ", Self::value)?;
                self.out.write_char(')')
            }
            Tail::Case { side, arms } => {
                write!(self.out, "case{} ", side.letter())?;
                self.braced(|printer| {
                    printer.separated(arms, ",", |printer, arm| {
                        printer.new_line()?;
                        printer.out.write_str(&printer.program.names[arm.label])?;
                        if let Some(after) = &arm.after {
                            printer.out.write_str(" after ")?;
                            printer.value(after)?;
                        }
                        printer.out.write_str(" => ")?;
                        printer.block(&arm.body)
                    })
                })
            }
            Tail::Match { value, patterns, blocks } => {
                self.out.write_str("match ")?;
                self.value_before_a_block(value)?;
                self.out.write_char(' ')?;
                let mut patterns = patterns.chunks(1);
                self.braced(|printer| {
                    printer.separated(blocks, ",", |printer, block| {
                        printer.match_arm(patterns.next().unwrap_or_default(), block)
                    })
                })
            }
            Tail::Try(attempt) => {
                self.out.write_str("try ")?;
                if let Some(within) = &attempt.within {
                    self.out.write_str("within ")?;
                    self.value_before_a_block(within)?;
                    self.out.write_char(' ')?;
                }
                self.braced(|printer| {
                    printer.new_line().and_then(|()| printer.block(&attempt.body))
                })
            }
            Tail::Race(branches) => {
                self.out.write_str("race ")?;
                self.braced(|printer| {
                    printer.new_line()?;
                    printer.separated(branches, " | ", Self::block)
                })
            }
            Tail::Fail(message) => {
                write!(self.out, "{}(", self.program.names.of_prelude_type("std::fail"))?;
                self.value(message)?;
                self.out.write_char(')')
            }
            Tail::If { conditions, blocks } => {
                let mut conditions = conditions.iter();
                self.separated(blocks, " else ", |printer, block| {
                    if let Some(condition) = conditions.next() {
                        printer.out.write_str("if ")?;
                        printer.value_before_a_block(condition)?;
                        printer.out.write_char(' ')?;
                    }
                    printer.braced(|printer| printer.new_line().and_then(|()| printer.block(block)))
                })
            }
        }
    }

    fn match_arm(&mut self, pattern: &'a [Pattern], block: &'a Block) -> fmt::Result {
        let scope = self.hidden.len();
        self.new_line()?;
        self.name_together(pattern);
        self.separated(pattern, "", |printer, pattern| printer.pattern(pattern, false))?;
        self.out.write_str(" => ")?;
        self.enter(pattern);
        self.block(block)?;
        self.leave(scope);
        Ok(())
    }

    /// A struct's braces would be taken for the block's.
    fn value_before_a_block(&mut self, value: &'a Expr) -> fmt::Result {
        let is_struct = |node: &Expr| match node.kind() {
            ExprKind::Build(case) => {
                matches!(self.program.case(*case).constructor.form, Form::Struct(_))
            }
            kind => matches!(kind, ExprKind::Update(_) | ExprKind::Constant(Value::Struct(_))),
        };
        let [open, close] = if value.nodes().any(is_struct) { ["(", ")"] } else { ["", ""] };
        self.out.write_str(open)?;
        self.value(value)?;
        self.out.write_str(close)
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
                self.patterns("(", parts, &[], typed)?;
                self.out.write_char(')')
            }
            Pattern::Literal(literal) => literal.write(self.out, false),
            Pattern::List(first, rest) => {
                self.patterns("[", first, &[], typed)?;
                if let Some(rest) = rest {
                    self.out.write_str(if first.is_empty() { ".." } else { ", .." })?;
                    self.pattern(rest, false)?;
                }
                self.out.write_char(']')
            }
            Pattern::Build(case, parts) => {
                let constructor = &self.program.case(*case).constructor;
                let [open, close] = brackets(constructor, parts.len());
                self.out.write_str(&constructor.name)?;
                self.patterns(open, parts, constructor.fields(), typed)?;
                self.out.write_str(close)
            }
        }
    }

    fn patterns(
        &mut self,
        open: &str,
        parts: &'a [Pattern],
        fields: &[Box<str>],
        typed: bool,
    ) -> fmt::Result {
        let mut fields = fields.iter();
        self.out.write_str(open)?;
        self.separated(parts, ", ", |printer, part| {
            fields.next().into_iter().try_for_each(|field| write!(printer.out, "{field}: "))?;
            deep(|| printer.pattern(part, typed))
        })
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
            &ExprKind::Field(ty, index) => {
                pieces.push(Piece::Value(&operands[0], OPERAND));
                match self.program.types.cases(ty)[0].constructor.fields().get(index as usize) {
                    Some(field) => pieces.extend([".", field].map(Piece::Fixed)),
                    None => pieces.push(Piece::Part(index as usize)),
                }
                return Ok(());
            }
            ExprKind::List(_) => {
                listed(pieces, ["[", "]"], operands, |_| []);
                return Ok(());
            }
            ExprKind::Build(case) => {
                let constructor = &self.program.case(*case).constructor;
                pieces.push(Piece::Fixed(&constructor.name));
                listed(pieces, brackets(constructor, operands.len()), operands, |index| {
                    constructor.fields().get(index).map_or(["", ""], |field| [field, ": "])
                });
                return Ok(());
            }
            ExprKind::Update(update) => {
                let constructor = &self.program.types.cases(update.ty)[0].constructor;
                pieces.push(Piece::Fixed(&constructor.name));
                listed(pieces, brackets(constructor, operands.len()), operands, |index| {
                    let field = update.fields.get(index);
                    field.map_or(["..", ""], |&field| [&constructor.fields()[field as usize], ": "])
                });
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
            ExprKind::Unary(Unary::Negate | Unary::NegateFloat)
                if operands[0].as_constant().is_some() =>
            {
                "-"
            }
            ExprKind::Unary(operator @ (Unary::Negate | Unary::NegateFloat | Unary::Not)) => {
                pieces.extend([Piece::Fixed(operator.sign()), Piece::Value(&operands[0], OPERAND)]);
                return Ok(());
            }
            ExprKind::Unary(Unary::Text) => "text",
            ExprKind::Apply(operation) => self.program.operation_name(*operation),
            ExprKind::Tuple => "",
        };
        pieces.push(Piece::Fixed(callee));
        listed(pieces, ["(", ")"], operands, |_| []);
        Ok(())
    }
}

/// What stands round the parts of a struct or a variant.
fn brackets(constructor: &Constructor, parts: usize) -> [&'static str; 2] {
    match (&constructor.form, parts) {
        (Form::Struct(_), 0) => [" {", "}"],
        (Form::Struct(_), _) => [" { ", " }"],
        (_, 0) => ["", ""],
        _ => ["(", ")"],
    }
}

/// Lists values between brackets, each after the words that `before` gives for its index.
fn listed<'a, const WORDS: usize>(
    pieces: &mut Vec<Piece<'a>>,
    [open, close]: [&'a str; 2],
    values: &'a [Expr],
    before: impl Fn(usize) -> [&'a str; WORDS],
) {
    pieces.push(Piece::Fixed(open));
    for (index, value) in values.iter().enumerate() {
        pieces.extend((index > 0).then_some(Piece::Fixed(", ")));
        pieces.extend(before(index).map(Piece::Fixed));
        pieces.push(Piece::Value(value, 0));
    }
    pieces.push(Piece::Fixed(close));
}

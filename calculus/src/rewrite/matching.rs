//! The rule `Match`: which arm a value takes, if enough of it is known.

use crate::base::stack::deep;
use crate::core::checked::Checked;
use crate::core::expr::{Expr, ExprKind};
use crate::core::term::Pattern;
use crate::core::value::Value;

/// The index of the first pattern that fits, unless that depends on what is not yet known.
pub(super) fn choice(program: &Checked, value: &Expr, patterns: &[Pattern]) -> Option<usize> {
    for (index, pattern) in patterns.iter().enumerate() {
        if fits(program, pattern, value)? {
            return Some(index);
        }
    }
    None
}

/// `None` if that cannot be told yet. One part that plainly differs settles it.
fn fits(program: &Checked, pattern: &Pattern, value: &Expr) -> Option<bool> {
    let all = |parts: &[Pattern], part: &dyn Fn(usize) -> Expr| {
        let mut verdict = Some(true);
        for (index, pattern) in parts.iter().enumerate() {
            match deep(|| fits(program, pattern, &part(index))) {
                Some(false) => return Some(false),
                fits => verdict = verdict.and(fits),
            }
        }
        verdict
    };
    match pattern {
        Pattern::Bind(_) => Some(true),
        Pattern::Literal(literal) => Some(value.as_constant()? == literal),
        Pattern::Tuple(parts) => all(parts, &|index| value.part(index)),
        Pattern::Build(case, parts) => {
            let is_that_case = match value.kind() {
                _ if program.types.cases(case.ty).len() == 1 => true,
                ExprKind::Build(built) => built == case,
                _ => {
                    value.as_constant()?.constructor()?.name == program.case(*case).constructor.name
                }
            };
            if is_that_case {
                all(parts, &|index| value.field(case.ty, index as u32))
            } else {
                Some(false)
            }
        }
        Pattern::List(first, rest) => {
            let length = match value.kind() {
                ExprKind::List(_) => value.operands().len(),
                ExprKind::Constant(Value::List(items)) => items.len(),
                _ => return None,
            };
            if length < first.len() || (length > first.len() && rest.is_none()) {
                return Some(false);
            }
            all(first, &|index| match value.as_constant() {
                Some(list) => Expr::constant(list.children()[index].clone(), value.span()),
                None => value.operands()[index].clone(),
            })
        }
    }
}

/// The first `count` items of a list that is there to be seen, and then the list of the rest.
pub(super) fn behead(list: Expr, count: usize) -> Vec<Expr> {
    let span = list.span();
    if let Some((first, rest)) = list.operands().split_at_checked(count)
        && let ExprKind::List(_) = list.kind()
    {
        let rest = Expr::new(list.kind().clone(), rest, span);
        return first.iter().cloned().chain([rest]).collect();
    }
    let Some(Value::List(mut items)) = list.into_constant() else { return vec![] };
    let mut parts: Vec<Value> = (0..count).map_while(|_| items.pop_front()).collect();
    parts.push(Value::List(items));
    parts.into_iter().map(|part| Expr::constant(part, span)).collect()
}

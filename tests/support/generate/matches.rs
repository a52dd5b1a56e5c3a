//! Exhaustive matches with nested patterns.

use cornering::{Side, Sides};

use super::context::{Context, introduce};
use super::{Feature, Flaw, Generator, Goal, Ty, list};

#[derive(Clone)]
enum Pattern {
    Any(Ty),
    Literal(&'static str),
    Tuple(Vec<Pattern>),
    Case(Ty, usize, Vec<Pattern>),
    /// With the type of the rest, if there may be more items.
    List(Vec<Pattern>, Option<Ty>),
}

/// An arm in the making.
struct Arm {
    context: Context,
    /// Steps that bind what a flaw has left out of the pattern, so that only the flaw is wrong.
    repairs: String,
}

impl Generator {
    pub(super) fn matching(&mut self, mut context: Context, mut goal: Goal, depth: u32) -> String {
        let (subject, ty) = self.subject(&mut context, &mut goal, depth);
        let cover = self.cover(&ty, 2);
        self.note(if ty.has_sort() { Feature::MatchOnResource } else { Feature::MatchOnData });
        let arm = |pattern| {
            let mut arm = Arm { context: context.clone(), repairs: String::new() };
            let pattern = self.write_pattern(pattern, &mut arm);
            let depth = if cover.len() > 2 { 0 } else { depth / 2 };
            (pattern, arm.repairs + &self.term(arm.context, goal.clone(), depth))
        };
        let mut arms: Vec<(String, String)> = cover.iter().map(arm).collect();
        if arms.len() > 1 && self.flaw(Flaw::DroppedArm) {
            arms.pop();
        }
        format!("match {subject} {{ {} }}", self.arms(&arms))
    }

    /// A variable, a value or a call, and its type.
    fn subject(&mut self, context: &mut Context, goal: &mut Goal, depth: u32) -> (String, Ty) {
        let has_cases = |ty: &Ty| !matches!(ty, Ty::Sort(_) | Ty::Function(..)) && *ty != Ty::UNIT;
        let mut known: Vec<usize> =
            (0..context.len()).filter(|&n| has_cases(&context[n].ty)).collect();
        // Otherwise most patterns would be literals.
        let is_built = |&n: &usize| context[n].ty.is_built();
        if known.iter().any(is_built) {
            known.retain(is_built);
        }
        if let Some(index) = self.random.choice(known).filter(|_| !self.one_in(3)) {
            let is_used_up = context[index].ty.has_sort();
            let variable = if is_used_up { context.remove(index) } else { context[index].clone() };
            return (variable.name, variable.ty);
        }
        let ty = std::iter::repeat_with(|| self.ty()).find(has_cases).unwrap();
        let subject = if depth > 0 && self.random.bool() {
            self.note(Feature::MatchOnCall);
            let (share, first) = (self.take_some(context, Side::Left), self.first_part(goal, &ty));
            self.call(share, first, depth, Sides([false; 2]))
        } else if ty.has_sort() {
            let share = self.take_some(context, Side::Left);
            format!("({})", self.value(share, &ty, 2))
        } else {
            format!("({})", self.data(context, &ty, 2))
        };
        (subject, ty)
    }

    /// Patterns that between them fit every value, and would not without the last.
    fn cover(&mut self, ty: &Ty, depth: u32) -> Vec<Pattern> {
        let any = Pattern::Any(ty.clone());
        let Some(depth) = depth.checked_sub(1) else { return vec![any] };
        match ty {
            Ty::Bool => vec![Pattern::Literal("true"), Pattern::Literal("false")],
            Ty::Int => vec![Pattern::Literal(["0", "-1", "2"][self.random.usize(..3)]), any],
            Ty::Text => vec![Pattern::Literal("\"é1\""), any],
            Ty::Tuple(parts) => self.rows(parts, depth).into_iter().map(Pattern::Tuple).collect(),
            Ty::List(item) => {
                let longest = self.random.usize(1..=2);
                let mut patterns = vec![];
                for length in 0..=longest {
                    let rest = (length == longest).then(|| ty.clone());
                    let rows = self.rows(&vec![(**item).clone(); length], depth);
                    patterns.extend(rows.into_iter().map(|row| Pattern::List(row, rest.clone())));
                }
                patterns
            }
            Ty::Declared(definition, _) => {
                let mut cases: Vec<usize> = (0..definition.cases.len()).collect();
                self.random.shuffle(&mut cases);
                let mut patterns = vec![];
                for case in cases {
                    let rows = self.rows(&ty.parts(case), depth);
                    patterns.extend(rows.into_iter().map(|it| Pattern::Case(ty.clone(), case, it)));
                }
                if patterns.len() > 1 && self.one_in(4) {
                    patterns.truncate(self.random.usize(1..patterns.len()));
                    patterns.push(any);
                }
                patterns
            }
            _ => vec![any],
        }
    }

    /// Covers a row of types by looking into one of them, so that there are few arms.
    fn rows(&mut self, types: &[Ty], depth: u32) -> Vec<Vec<Pattern>> {
        let row: Vec<Pattern> = types.iter().cloned().map(Pattern::Any).collect();
        let Some(index) = self.random.choice(0..types.len()) else { return vec![row] };
        let cover = self.cover(&types[index], depth);
        if cover.len() > 1 {
            self.note(Feature::NestedPattern);
        }
        cover.into_iter().map(|it| [&row[..index], &[it], &row[index + 1..]].concat()).collect()
    }

    fn write_pattern(&mut self, pattern: &Pattern, arm: &mut Arm) -> String {
        let mut all = |this: &mut Self, parts: &[Pattern]| -> Vec<String> {
            parts.iter().map(|part| this.write_pattern(part, arm)).collect()
        };
        match pattern {
            Pattern::Any(ty) if !ty.has_sort() && self.one_in(3) => "_".to_owned(),
            Pattern::Any(ty) => {
                let binder = self.bind(&mut arm.context, ty, Side::Right);
                let is_dropped = self.drops(Flaw::ResourceUnderWildcard, &binder, ty, arm);
                if is_dropped { "_".to_owned() } else { binder }
            }
            Pattern::Literal(literal) => {
                self.note(Feature::LiteralPattern);
                (*literal).to_owned()
            }
            Pattern::Tuple(parts) => format!("({})", list(all(self, parts))),
            Pattern::List(items, rest) => {
                let mut items = all(self, items);
                items.extend(rest.as_ref().map(|ty| self.rest_of_list(ty, arm)));
                self.note(Feature::ListPattern);
                format!("[{}]", list(items))
            }
            Pattern::Case(ty, case, parts) => {
                let Ty::Declared(definition, _) = ty else { panic!("{ty} has no cases") };
                let mut written = all(self, parts);
                if definition.is_struct {
                    for (part, binder) in parts.iter().zip(&mut written) {
                        if let Pattern::Any(ty) = part
                            && self.drops(Flaw::ResourceUnderDots, binder, ty, arm)
                        {
                            "_".clone_into(binder);
                        }
                    }
                    return self.struct_pattern(definition, &written);
                }
                definition.apply(*case, &written)
            }
        }
    }

    fn rest_of_list(&mut self, ty: &Ty, arm: &mut Arm) -> String {
        if !ty.has_sort() && self.one_in(3) {
            return "..".to_owned();
        }
        let name = introduce(&mut arm.context, ty.clone());
        if self.drops(Flaw::ResourceUnderDots, &name, ty, arm) {
            return "..".to_owned();
        }
        format!("..{name}")
    }

    /// Whether the flaw is that this binder of a resource is left out.
    fn drops(&mut self, flaw: Flaw, binder: &str, ty: &Ty, arm: &mut Arm) -> bool {
        let is_dropped = ty.has_sort() && self.flaw(flaw);
        if is_dropped {
            self.declare(format!("op conjured() -> {ty};"));
            arm.repairs += &format!("let {binder} = conjured(); ");
        }
        is_dropped
    }
}

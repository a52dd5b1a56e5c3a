//! Whether some patterns fit every value, by Maranget's algorithm, and if not, a value that they miss.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::types::Ty;
use crate::base::diagnostic::Diagnostic;
use crate::base::names::Names;
use crate::base::source::{FileId, Span};
use crate::base::stack::deep;
use crate::core::value::Value;
use crate::resolve::tree::{CaseDef, Form, Pattern, Resolved};

/// The question is hard in general. This much work takes about a second.
const MOST_WORK: usize = 100_000_000;
/// How much of a missed value is shown.
const SHOWN: usize = 400;

/// The patterns still to be looked at in one arm, the next one last. `None` fits anything.
type Row<'a> = Vec<Option<&'a Pattern>>;

/// A value for each column, in the same order, or `None` if the rows miss nothing.
type Missed = Result<Option<Vec<String>>, TooHard>;

struct TooHard;

struct Search<'a> {
    program: &'a Resolved,
    names: &'a Names,
    /// Where the patterns are.
    file: FileId,
    work: &'a mut usize,
}

impl Checker<'_> {
    /// The type of a pattern in a let, a get or a closure, where it must fit every value.
    pub(super) fn binder(&mut self, pattern: &Pattern) -> Ty {
        let misfits = self.misfit_patterns;
        let ty = self.pattern(pattern);
        if !matches!(pattern, Pattern::Bind(_))
            && self.misfit_patterns == misfits
            && let Some(span) = self.refutable_part(pattern)
        {
            self.refuse_gaps(&[pattern], span, |missed| {
                Diagnostic::new(span, format!("this pattern does not fit `{missed}`"))
                    .note("outside a `match`, a pattern must fit every value")
                    .help("bind the value to a name, and `match` on that")
            });
        }
        ty
    }

    fn refutable_part(&self, pattern: &Pattern) -> Option<Span> {
        match pattern {
            Pattern::Literal(_, span) | Pattern::List(_, _, span) => Some(*span),
            Pattern::Build(build) if self.program.data[build.case.data].cases.len() > 1 => {
                Some(build.span)
            }
            _ => deep(|| pattern.parts().find_map(|part| self.refutable_part(part))),
        }
    }

    /// The patterns must all be of one type.
    pub(super) fn refuse_gaps(
        &mut self,
        patterns: &[&Pattern],
        span: Span,
        error: impl FnOnce(&str) -> Diagnostic,
    ) {
        let rows = patterns.iter().map(|&pattern| vec![Some(pattern)]).collect();
        let was_too_hard = self.coverage_work > MOST_WORK;
        let mut search = Search {
            program: self.program,
            names: self.names,
            file: span.file,
            work: &mut self.coverage_work,
        };
        match search.missed(rows, 1) {
            Ok(None) => {}
            Ok(Some(missed)) => self.report(span, |_| error(&missed.concat())),
            Err(TooHard) if was_too_hard => {}
            Err(TooHard) => self.report(span, |_| {
                Diagnostic::new(
                    span,
                    "it would take too long to tell whether these patterns fit every value",
                )
                .help("end with a `_` arm, or match on one part at a time")
            }),
        }
    }
}

/// `pay::Card` as `pay::` and `Card`.
fn last_word(name: &str) -> (&str, &str) {
    name.split_at(name.rfind(':').map_or(0, |colon| colon + 1))
}

fn fits_anything(pattern: Option<&Pattern>) -> bool {
    matches!(pattern, None | Some(Pattern::Bind(_) | Pattern::Missing(_)))
}

/// The head of a row, unless it fits anything.
fn head<'a>(row: &Row<'a>) -> Option<&'a Pattern> {
    row.last().copied().filter(|&pattern| !fits_anything(pattern)).flatten()
}

fn shortened(mut text: String) -> String {
    if text.len() > SHOWN {
        text.replace_range(text.floor_char_boundary(SHOWN).., "…");
    }
    text
}

impl<'a> Search<'a> {
    fn spend(&mut self, work: usize) -> Result<(), TooHard> {
        *self.work += work;
        if *self.work > MOST_WORK { Err(TooHard) } else { Ok(()) }
    }

    fn missed(&mut self, rows: Vec<Row<'_>>, width: usize) -> Missed {
        self.spend(16 + rows.len())?;
        if rows.iter().any(|row| row.iter().rev().all(|&pattern| fits_anything(pattern))) {
            return Ok(None);
        } else if rows.is_empty() {
            return Ok(Some(vec!["_".to_owned(); width]));
        }
        deep(|| match rows.iter().find_map(head) {
            Some(Pattern::Tuple(parts)) => self
                .inside(rows.iter(), width, parts.len(), |parts| format!("({})", parts.join(", "))),
            Some(Pattern::Build(build)) => self.cases(&rows, width, build.case),
            Some(Pattern::List(..)) => self.lists(&rows, width),
            Some(Pattern::Literal(literal, _)) => self.literals(&rows, width, literal),
            _ => self.inside(rows.iter(), width, 0, |_| "_".to_owned()),
        })
    }

    /// Goes on with `arity` columns in place of the first, for a value that these rows' heads fit.
    fn inside<'r, 'p: 'r>(
        &mut self,
        rows: impl Iterator<Item = &'r Row<'p>>,
        width: usize,
        arity: usize,
        spell: impl FnOnce(&[String]) -> String,
    ) -> Missed {
        let mut opened = vec![];
        for row in rows {
            self.spend(8 + (width + arity) / 8)?;
            let parts: &[Pattern] = match head(row) {
                Some(Pattern::Tuple(parts) | Pattern::List(parts, ..)) => parts,
                Some(Pattern::Build(build)) => &build.parts,
                _ => &[],
            };
            opened.push(
                row[..width - 1]
                    .iter()
                    .copied()
                    .chain((0..arity).rev().map(|it| parts.get(it)))
                    .collect(),
            );
        }
        Ok(self.missed(opened, width - 1 + arity)?.map(|mut missed| {
            let parts: Vec<String> = missed.drain(width - 1..).rev().collect();
            missed.push(shortened(spell(&parts)));
            missed
        }))
    }

    fn cases(&mut self, rows: &[Row<'_>], width: usize, CaseDef { data, .. }: CaseDef) -> Missed {
        let (item, names) = (&self.program.data[data], self.names);
        let (mut by_case, mut others) = (FxHashMap::<usize, Vec<&Row<'_>>>::default(), vec![]);
        for row in rows {
            match head(row) {
                Some(Pattern::Build(build)) => {
                    by_case.entry(build.case.index as usize).or_default().push(row)
                }
                _ => others.push(row),
            }
        }
        let is_here = item.name.span.file == self.file;
        let module = if is_here { "" } else { last_word(&names[item.name.symbol]).0 };
        // If a variant has no row of its own, whatever the others miss is missed for that one too.
        let unmentioned = (0..item.cases.len()).find(|index| !by_case.contains_key(index));
        for index in unmentioned.map_or(0..item.cases.len(), |index| index..index + 1) {
            let (case, own) = (&item.cases[index], by_case.get(&index).into_iter().flatten());
            let name = || format!("{module}{}", last_word(&names[case.name.symbol]).1);
            let spell = |parts: &[String]| match (&item.form, name()) {
                (Form::Enum, name) if parts.is_empty() => name,
                (Form::Enum, name) => format!("{name}({})", parts.join(", ")),
                (Form::Struct(_), name) => {
                    let known = item.fields().zip(parts).filter(|(_, part)| *part != "_");
                    let mut fields: Vec<String> =
                        known.map(|(field, part)| format!("{}: {part}", &names[field])).collect();
                    fields.extend((fields.len() < parts.len()).then(|| "..".to_owned()));
                    format!("{name} {{ {} }}", fields.join(", "))
                }
            };
            if let missed @ Some(_) =
                self.inside(own.chain(&others).copied(), width, case.arity, spell)?
            {
                return Ok(missed);
            }
        }
        Ok(None)
    }

    /// No pattern tells apart the lists that are longer than any that it spells out.
    fn lists(&mut self, rows: &[Row<'_>], width: usize) -> Missed {
        let bounds = |row: &Row<'_>| match head(row) {
            Some(Pattern::List(first, rest, _)) => (first.len(), rest.is_some()),
            _ => (0, true),
        };
        let longest = rows
            .iter()
            .map(bounds)
            .map(|(first, open)| first + usize::from(!open))
            .fold(0, usize::max);
        for length in 0..=longest {
            self.spend(rows.len())?;
            let fitting = rows.iter().filter(|row| matches!(bounds(row), (first, open) if first == length || (open && first < length)));
            let spell = |items: &[String]| {
                format!(
                    "[{}{}]",
                    items.join(", "),
                    if length == longest && length > 0 { ", .." } else { "" }
                )
            };
            if let missed @ Some(_) = self.inside(fitting, width, length, spell)? {
                return Ok(missed);
            }
        }
        Ok(None)
    }

    fn literals(&mut self, rows: &[Row<'_>], width: usize, example: &Value) -> Missed {
        let literal = |row: &Row<'_>| match head(row) {
            Some(Pattern::Literal(literal, _)) => Some(literal.to_string()),
            _ => None,
        };
        let mentioned: FxHashSet<String> = rows.iter().filter_map(literal).collect();
        let candidates = (0..).map(|number: i64| match (example, number) {
            (Value::Text(_), 0) => "\"\"".to_owned(),
            (Value::Text(_), _) => format!("\"{number}\""),
            _ => number.to_string(),
        });
        let values: Vec<String> = match example {
            Value::Bool(_) => ["true", "false"].map(str::to_owned).into(),
            _ => candidates.filter(|it| !mentioned.contains(it)).take(1).collect(),
        };
        for value in values {
            let fitting = rows.iter().filter(|row| literal(row).is_none_or(|it| it == value));
            if let missed @ Some(_) = self.inside(fitting, width, 0, |_| value.clone())? {
                return Ok(missed);
            }
        }
        Ok(None)
    }
}

//! Types with their names left out, so that two parties can tell whether they write the same JSON.

use std::collections::{BTreeMap, HashMap};

use cornering_calculus::ir::{self, Bisimulation, FirstSteps, TypeId};
use cornering_calculus::{Type, TypeKind};
use serde::{Deserialize, Serialize};

use crate::error::quoted;

/// One type, whose parts are other entries in the same table.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Structure {
    Int,
    Float,
    Bool,
    Text,
    Sort(String),
    Tuple(Vec<usize>),
    List(usize),
    Option(usize),
    Struct(BTreeMap<String, usize>),
    Enum(BTreeMap<String, Vec<usize>>),
}

/// Numbers a program's types as it meets them.
#[derive(Default)]
pub(crate) struct Table<'a> {
    met: Vec<Type<'a>>,
    numbers: HashMap<TypeId, usize>,
}

/// A type's name without the files of its sorts, since the other party may reach them another way.
pub(crate) fn unqualified(name: &str) -> String {
    let words = name.split_inclusive(['(', '[', ' ']);
    words.map(|word| word.rsplit("::").next().unwrap_or(word)).collect()
}

impl<'a> Table<'a> {
    pub(crate) fn number(&mut self, ty: Type<'a>) -> usize {
        *self.numbers.entry(ty.id()).or_insert_with(|| {
            self.met.push(ty);
            self.met.len() - 1
        })
    }

    /// An entry for each type that has been met, and for all their parts.
    pub(crate) fn into_entries(mut self) -> Result<Vec<Structure>, ir::Internal> {
        let mut entries = vec![];
        while let Some(&ty) = self.met.get(entries.len()) {
            entries.push(self.entry(ty)?);
        }
        Ok(entries)
    }

    fn entry(&mut self, ty: Type<'a>) -> Result<Structure, ir::Internal> {
        Ok(match ty.kind() {
            TypeKind::Int => Structure::Int,
            TypeKind::Float => Structure::Float,
            TypeKind::Bool => Structure::Bool,
            TypeKind::Text => Structure::Text,
            TypeKind::Sort(name) => Structure::Sort(unqualified(name)),
            TypeKind::Tuple(parts) => Structure::Tuple(self.numbers(parts)),
            TypeKind::List(item) => Structure::List(self.number(item)),
            TypeKind::Option(content) => Structure::Option(self.number(content)),
            TypeKind::Struct(fields) => Structure::Struct(
                fields.into_iter().map(|(name, ty)| (name.into(), self.number(ty))).collect(),
            ),
            TypeKind::Enum(variants) => Structure::Enum(
                variants.into_iter().map(|(name, all)| (name.into(), self.numbers(all))).collect(),
            ),
            _ => return Err(ir::Internal("a kind of type has no form on the wire")),
        })
    }

    fn numbers(&mut self, types: Vec<Type<'a>>) -> Vec<usize> {
        types.into_iter().map(|ty| self.number(ty)).collect()
    }
}

impl Structure {
    /// Each part's step in a path, and its entry.
    pub(crate) fn parts(&self) -> Vec<(String, usize)> {
        fn row<'a>(stem: &'a str, parts: &'a [usize]) -> impl Iterator<Item = (String, usize)> {
            parts.iter().enumerate().map(move |(index, &part)| match parts.len() {
                1 => (stem.to_owned(), part),
                _ => (format!("{stem}[{index}]"), part),
            })
        }
        match self {
            Structure::Tuple(parts) => row("", parts).collect(),
            Structure::List(item) => vec![("[]".to_owned(), *item)],
            Structure::Option(content) => vec![(String::new(), *content)],
            Structure::Struct(fields) => {
                fields.iter().map(|(name, &part)| (format!(".{name}"), part)).collect()
            }
            Structure::Enum(variants) => (variants.iter())
                .flat_map(|(name, parts)| row(&format!(".{name}"), parts).collect::<Vec<_>>())
                .collect(),
            _ => vec![],
        }
    }

    /// What it is, apart from its fields or variants and the types of its parts.
    fn kind(&self) -> String {
        match self {
            Structure::Int => "an Int".to_owned(),
            Structure::Float => "a Float".to_owned(),
            Structure::Bool => "a Bool".to_owned(),
            Structure::Text => "a Text".to_owned(),
            Structure::Sort(name) => format!("the sort `{name}`"),
            Structure::Tuple(parts) => format!("a tuple of {}", parts.len()),
            Structure::List(_) => "a list".to_owned(),
            Structure::Option(_) => "an Option".to_owned(),
            Structure::Struct(_) => "a struct".to_owned(),
            Structure::Enum(_) => "an enum".to_owned(),
        }
    }

    /// Its fields or variants, in words.
    fn members(&self) -> Vec<String> {
        let variant = |(name, parts): (&String, &Vec<usize>)| match parts.len() {
            0 => format!("the variant `{name}`"),
            count => format!("the variant `{name}({})`", vec!["_"; count].join(", ")),
        };
        match self {
            Structure::Struct(all) => all.keys().map(|it| format!("the field `{it}`")).collect(),
            Structure::Enum(variants) => variants.iter().map(variant).collect(),
            _ => vec![],
        }
    }

    /// How the two differ, leaving aside the types of their parts.
    fn difference(&self, theirs: &Structure) -> Option<String> {
        if let (here, there) = (self.kind(), theirs.kind())
            && here != there
        {
            return Some(format!("this end has {here} but the other has {there}"));
        }
        let (here, there) = (self.members(), theirs.members());
        let only = |these: &[String], those: &[String], who: &str| {
            let those: std::collections::HashSet<_> = those.iter().collect();
            Some(format!("only {who} has {}", these.iter().find(|it| !those.contains(it))?))
        };
        only(&here, &there, "this end").or_else(|| only(&there, &here, "the other end"))
    }
}

/// The two parties' tables, which must hold every entry that they name.
pub(crate) struct Comparison<'a> {
    tables: BothTables<'a>,
    equal: Bisimulation<(usize, usize), String>,
}

impl<'a> Comparison<'a> {
    pub(crate) fn new(tables: [&'a [Structure]; 2]) -> Self {
        Comparison { tables: BothTables(tables), equal: Bisimulation::default() }
    }

    /// The nearest place where a type of ours and one of theirs differ, in words.
    pub(crate) fn difference(&mut self, [ours, theirs]: [usize; 2]) -> Option<String> {
        let parting = self.equal.equate(&mut self.tables, [(0, ours), (1, theirs)]).err()?;
        let [here, there] = parting.states.map(|entry| self.tables.get(entry));
        let difference = here.difference(there)?;
        Some(quoted(&match parting.after.concat().trim_start_matches('.') {
            "" => difference,
            path => format!("at `{path}`, {difference}"),
        }))
    }
}

/// An entry is the index of its table, and its number there.
struct BothTables<'a>([&'a [Structure]; 2]);

impl<'a> BothTables<'a> {
    fn get(&self, (end, entry): (usize, usize)) -> &'a Structure {
        &self.0[end][entry]
    }
}

impl ir::Automaton for BothTables<'_> {
    type State = (usize, usize);
    type Move = String;

    fn number(&mut self, (end, entry): Self::State) -> usize {
        2 * entry + end
    }

    fn compare(
        &mut self,
        [a, b]: [Self::State; 2],
        mut then: impl FnMut(String, [Self::State; 2]),
    ) -> FirstSteps {
        let (here, there) = (self.get(a), self.get(b));
        if here.difference(there).is_some() {
            return FirstSteps::Differ;
        }
        for ((step, part), (_, other)) in here.parts().into_iter().zip(there.parts()) {
            then(step, [(a.0, part), (b.0, other)]);
        }
        FirstSteps::Agree
    }
}

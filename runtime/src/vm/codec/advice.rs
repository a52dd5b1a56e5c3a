//! Saying which Rust tuples to declare. All that is known of one that is not declared is its name.

use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, Shape, TypeId, deep};

use super::{Codec, RustType};

impl Codec {
    /// Why `rust` cannot stand for `ty`, a tuple of `count` parts, and what would.
    #[cold]
    pub(super) fn tuple_advice(
        &self,
        program: &Checked,
        rust: RustType,
        ty: TypeId,
        count: usize,
    ) -> String {
        let (shown, given) = (program.show_type(ty), spelt(rust.name));
        if parts_of(&given).is_none_or(|parts| parts.len() != count) {
            return format!("{shown} is a tuple of {count}, but `{given}` is not");
        }
        let mut missing = vec![];
        let wanted = self.rust_name(program, ty, Some(&given), &mut missing);
        if wanted == given {
            // Two types can have one name.
            let calls = declarations(if missing.is_empty() { vec![wanted] } else { missing });
            return format!("to use `{given}` for {shown}, declare it with {calls}");
        }
        let mut advice = format!("{shown} is `{wanted}` in Rust, not `{given}`");
        if given.contains("&str") || given.contains("i32") {
            advice += "; in a tuple, write a Text as `String::from(\"tea\")` and an Int as `1_i64`";
        }
        if !missing.is_empty() {
            advice += &format!("; declare the tuple with {}", declarations(missing));
        }
        advice
    }

    /// The calls that would let some Rust type stand for `ty`.
    pub(crate) fn declarations_for(&self, program: &Checked, ty: TypeId) -> String {
        let mut missing = vec![];
        let whole = self.rust_name(program, ty, None, &mut missing);
        declarations(if missing.is_empty() { vec![whole] } else { missing })
    }

    /// The Rust type for `ty` that is nearest to `given`. Its undeclared tuples go in `missing`.
    fn rust_name(
        &self,
        program: &Checked,
        ty: TypeId,
        given: Option<&str>,
        missing: &mut Vec<String>,
    ) -> String {
        match program.types.shape(ty) {
            Shape::Sort(sort) if let Some(rust) = self.sorts.get(&sort) => spelt(rust.name),
            _ if given == Some(VALUE) => VALUE.to_owned(),
            Shape::Sort(_) => given.unwrap_or("_").to_owned(),
            Shape::Float | Shape::List(_) | Shape::Declared(_) => VALUE.to_owned(),
            Shape::Int => "i64".to_owned(),
            Shape::Bool => "bool".to_owned(),
            Shape::Text => "String".to_owned(),
            Shape::Tuple([]) => "()".to_owned(),
            // A type can be exponentially larger than its source.
            Shape::Tuple(_) if program.types.contents(ty).tuples > MOST_PARTS => "_".to_owned(),
            Shape::Tuple(types) => {
                let given = given.and_then(parts_of).filter(|parts| parts.len() == types.len());
                let parts = types.iter().enumerate().map(|(index, &ty)| {
                    let given = given.as_ref().map(|parts| parts[index]);
                    deep(|| self.rust_name(program, ty, given, missing))
                });
                let name = format!("({})", parts.collect::<Vec<_>>().join(", "));
                let declared = self.tuples.iter().any(|tuple| spelt(tuple.whole.name) == name);
                if !declared && !missing.contains(&name) {
                    missing.push(name.clone());
                }
                name
            }
        }
    }
}

const VALUE: &str = "cornering::Value";
const MOST_PARTS: u32 = 200;

fn declarations(tuples: Vec<String>) -> String {
    let calls = tuples.iter().rev().map(|tuple| format!("`Host::tuple::<{tuple}>()`"));
    calls.collect::<Vec<_>>().join(" and ")
}

/// A type's name as an application can write it.
fn spelt(name: &str) -> String {
    (name.replace(std::any::type_name::<Value>(), VALUE))
        .replace(std::any::type_name::<String>(), "String")
        .replace("alloc::vec::Vec<", "Vec<")
        .replace("alloc::boxed::Box<", "Box<")
        .replace("alloc::sync::", "std::sync::")
}

/// The names of a tuple's parts, if this is a tuple's name.
fn parts_of(name: &str) -> Option<Vec<&str>> {
    let inside = name.strip_prefix('(')?.strip_suffix(')')?;
    let (mut depth, mut previous) = (0, ' ');
    let parts = inside.split(|letter| {
        match (std::mem::replace(&mut previous, letter), letter) {
            ('-', '>') => {}
            (_, '(' | '<' | '[') => depth += 1,
            (_, ')' | '>' | ']') => depth -= 1,
            _ => {}
        }
        letter == ',' && depth == 0
    });
    Some(parts.map(str::trim).filter(|part| !part.is_empty()).collect())
}

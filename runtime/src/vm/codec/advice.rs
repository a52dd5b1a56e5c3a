//! Saying which Rust types to declare. All that is known of one that is not declared is its name.

use cornering_calculus::Value;
use cornering_calculus::ir::{Declared, Shape, TypeId, deep};

use super::{Codec, Layout, RustType};

pub(super) const VALUE: &str = "cornering::Value";
/// A type can be exponentially larger than its source.
const MOST_PARTS: u32 = 200;

/// Finds the Rust type for one of the program's, and what must be declared for it.
struct Adviser<'a> {
    codec: &'a Codec,
    /// Each method of `Host` to call, and the type to call it for, parts before wholes.
    missing: Vec<(&'static str, String)>,
    /// Why no declaration would do.
    obstacle: Option<String>,
    parts_left: u32,
}

impl Codec {
    /// Why `rust` cannot stand for `ty`, and what would.
    #[cold]
    pub(super) fn advice(&self, rust: RustType, ty: TypeId) -> String {
        let (program, given) = (self.program(), spelt(rust.name));
        let (shown, mut adviser) = (program.show_type(ty), Adviser::new(self));
        if let Shape::Tuple(parts @ [_, ..]) = program.types.shape(ty)
            && arguments(&given, "(", parts.len()).is_none()
            && !adviser.may_be_serde(ty, &given)
        {
            return format!("{shown} is a tuple of {}, but `{given}` is not", parts.len());
        }
        let wanted = adviser.rust_name(ty, Some(&given));
        if let Some(obstacle) = adviser.obstacle {
            return format!("`{given}` cannot stand for {shown}: {obstacle}");
        } else if wanted == given {
            return match (program.types.shape(ty), adviser.declarations(ty, wanted)) {
                (shape, calls) if let Some(basic) = basic_name(shape) => format!(
                    "{shown} is `{basic}` in Rust, not `{given}`, unless that is declared with {calls}"
                ),
                (_, calls) => format!("to use `{given}` for {shown}, declare it with {calls}"),
            };
        }
        let mut advice = format!("{shown} is `{wanted}` in Rust, not `{given}`");
        if let Some(kind) = kind(self, ty) {
            if given.contains("&str") || given.contains("i32") {
                advice += &format!(
                    "; in a {kind}, write a Text as `String::from(\"tea\")` and an Int as `1_i64`"
                );
            }
            if !adviser.missing.is_empty() {
                advice +=
                    &format!("; declare the {kind} with {}", adviser.declarations(ty, wanted));
            }
        }
        advice
    }

    /// What to do so that some Rust type can stand for `ty`.
    pub(crate) fn declarations_for(&self, ty: TypeId) -> String {
        let mut adviser = Adviser::new(self);
        let whole = adviser.rust_name(ty, None);
        adviser.obstacle.take().unwrap_or_else(|| {
            let kind = kind(self, ty).unwrap_or("type");
            format!("declare the {kind} with {}", adviser.declarations(ty, whole))
        })
    }
}

/// A word for it, if it has parts.
fn kind(codec: &Codec, ty: TypeId) -> Option<&'static str> {
    match codec.program().types.shape(ty) {
        Shape::Tuple([_, ..]) => Some("tuple"),
        Shape::List(_) => Some("list"),
        Shape::Declared(_) => Some("type"),
        _ => None,
    }
}

fn basic_name(shape: Shape<'_>) -> Option<&'static str> {
    match shape {
        Shape::Int => Some("i64"),
        Shape::Float => Some("f64"),
        Shape::Bool => Some("bool"),
        Shape::Text => Some("String"),
        Shape::Tuple([]) => Some("()"),
        _ => None,
    }
}

impl<'a> Adviser<'a> {
    fn new(codec: &'a Codec) -> Self {
        Adviser { codec, missing: vec![], obstacle: None, parts_left: MOST_PARTS }
    }

    /// The Rust type for `ty` that is nearest to `given`.
    fn rust_name(&mut self, ty: TypeId, given: Option<&str>) -> String {
        let shape = self.codec.program().types.shape(ty);
        self.parts_left = self.parts_left.saturating_sub(1);
        match (shape, given) {
            (Shape::Sort(sort), _) if let Some(it) = self.codec.sorts.get(&sort) => spelt(it.name),
            (Shape::Sort(_), _) | (_, Some(VALUE)) => given.unwrap_or("_").to_owned(),
            (_, Some(given)) if self.may_be_serde(ty, given) => self.need("data", given.to_owned()),
            _ if let Some(basic) = basic_name(shape) => basic.to_owned(),
            _ if self.parts_left == 0 => "_".to_owned(),
            (Shape::Tuple(parts), _) => self.applied("tuple", "(", parts, given),
            (Shape::List(item), _) => self.applied("compound", "Vec<", &[item], given),
            (Shape::Declared(it), _) if it.is_standard_enum() => {
                self.applied("compound", standard_name(it), &it.arguments, given)
            }
            _ => self.declared(ty, given),
        }
    }

    /// Whether `ty` is data, and `name` is of a serde type or may well be.
    fn may_be_serde(&self, ty: TypeId, name: &str) -> bool {
        let path = name.split(['<', '(', '[', '&']).next().unwrap_or(name);
        let is_the_applications = path.contains("::")
            && !["core::", "alloc::", "std::"].iter().any(|home| path.starts_with(home))
            && !name.ends_with('}');
        !self.codec.program().types.contents(ty).resource
            && self.layout(name).map_or(is_the_applications, |it| matches!(it, Layout::Serde(_)))
    }

    fn layout(&self, name: &str) -> Option<&'a Layout> {
        self.codec.conversions.all().find(|it| spelt(it.whole.name) == name).map(|it| &it.layout)
    }

    fn applied(
        &mut self,
        method: &'static str,
        open: &str,
        types: &[TypeId],
        given: Option<&str>,
    ) -> String {
        let given = given.and_then(|given| arguments(given, open, types.len()));
        let parts = types.iter().enumerate().map(|(index, &ty)| {
            deep(|| self.rust_name(ty, given.as_ref().map(|parts| parts[index])))
        });
        let parts = parts.collect::<Vec<_>>().join(", ");
        let name = format!("{open}{parts}{}", closer(open));
        // `Host::data` declares a `Vec` and an `Option` of its type too.
        let is_implied = types.len() == 1 && self.missing.contains(&("data", parts));
        if is_implied { name } else { self.need(method, name) }
    }

    /// A struct or an enum of the program's own, for which `given` is no serde type.
    fn declared(&mut self, ty: TypeId, given: Option<&str>) -> String {
        let program = self.codec.program();
        let (shown, cases) = (program.show_type(ty), program.types.cases(ty));
        let layout = given.and_then(|given| self.layout(given));
        let namesake = given.filter(|given| last_word(given) == last_word(&shown));
        let mut declared = self.codec.conversions.all().filter(|it| it.layout.has_cases(cases));
        if let Some(given) = given.filter(|_| layout.is_some_and(|it| it.has_cases(cases))) {
            return given.to_owned();
        } else if let (Some(only), None) = (declared.next(), declared.next()) {
            return spelt(only.whole.name);
        } else if let (Some(Layout::Cases(_)), Some(_)) = (layout, namesake) {
            self.obstacle.get_or_insert(format!(
                "it was generated from another {shown}, whose fields or variants differ in name or order"
            ));
        } else if let (None, Some(given)) = (layout, namesake.filter(|it| it.ends_with('>'))) {
            // A generated type that holds a sort has the host for a parameter.
            return self.need("compound", given.to_owned());
        } else if program.types.contents(ty).resource {
            self.obstacle.get_or_insert(format!(
                "{shown} holds a sort, so use the type that `workflow!` generates for it, and declare that with `Host::compound`"
            ));
        } else if given.is_some() {
            self.obstacle.get_or_insert(format!(
                "{shown} needs a `{VALUE}`, or a serde type that is declared with `Host::data`"
            ));
        }
        VALUE.to_owned()
    }

    fn need(&mut self, method: &'static str, name: String) -> String {
        let call = (method, name.clone());
        if self.layout(&name).is_none() && !self.missing.contains(&call) {
            self.missing.push(call);
        }
        name
    }

    /// Two Rust types can have one name, so `whole` may be undeclared though nothing seems to be.
    fn declarations(&self, ty: TypeId, whole: String) -> String {
        let method = if kind(self.codec, ty) == Some("tuple") { "tuple" } else { "compound" };
        let calls = if self.missing.is_empty() { &[(method, whole)] } else { &self.missing[..] };
        let calls = calls.iter().rev().map(|(method, ty)| format!("`Host::{method}::<{ty}>()`"));
        calls.collect::<Vec<_>>().join(" and ")
    }
}

fn standard_name(declared: &Declared) -> &'static str {
    if declared.find("Some").is_some() { "Option<" } else { "Result<" }
}

/// `Tray`, for `shop::Tray<Kitchen>` or `Tray[Int]`.
fn last_word(name: &str) -> &str {
    let path = name.split(['<', '[']).next().unwrap_or(name);
    path.rsplit("::").next().unwrap_or(path)
}

fn closer(open: &str) -> char {
    if open == "(" { ')' } else { '>' }
}

/// A type's name as an application can write it.
fn spelt(name: &str) -> String {
    (name.replace(std::any::type_name::<Value>(), VALUE))
        .replace(std::any::type_name::<String>(), "String")
        .replace("alloc::vec::Vec<", "Vec<")
        .replace("alloc::boxed::Box<", "Box<")
        .replace("core::option::Option<", "Option<")
        .replace("core::result::Result<", "Result<")
        .replace("alloc::sync::", "std::sync::")
}

/// The names in the brackets of a name that starts with `open`, if there are `count` of them.
fn arguments<'a>(name: &'a str, open: &str, count: usize) -> Option<Vec<&'a str>> {
    let inside = name.strip_prefix(open)?.strip_suffix(closer(open))?;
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
    let parts: Vec<_> = parts.map(str::trim).filter(|part| !part.is_empty()).collect();
    (parts.len() == count).then_some(parts)
}

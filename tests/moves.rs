//! Runs and the linear-time normaliser move a field out of its struct on its last use. Small steps
//! move nothing, so they show whether a field was taken while something still wanted it.

use cornering::{Host, RewriteOptions};
use fastrand::Rng;

use crate::rewriting::term;
use crate::support::outside::play;
use crate::support::{in_time, parse, runtimes, seeds};

const ITEMS: &str = r#"
    struct Inner { a: Text, b: Text }
    struct Outer { inner: Inner, t: Text }
    proc to_Text(o: Outer, i: Inner, t: Text) { [text((o, i, t))] }
    proc to_Inner(o: Outer, i: Inner, t: Text) { [Inner { a: text((o, t)), ..i }] }
    proc to_Outer(o: Outer, i: Inner, t: Text) { [Outer { t: text((i, t)), ..o }] }
    proc apply[T](t: Text, f: fn(Text) -> T) { f(t) }
    proc main() { body(Outer { inner: Inner { a: "" ++ "a", b: "" ++ "b" }, t: "" ++ "t" }) }"#;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Type {
    Text,
    Inner,
    Outer,
}

use Type::{Inner, Outer, Text};

/// Each way from a variable of the first type to a value of the second.
const PLACES: [(Type, &str, Type); 9] = [
    (Text, "", Text),
    (Inner, "", Inner),
    (Inner, ".a", Text),
    (Inner, ".b", Text),
    (Outer, "", Outer),
    (Outer, ".t", Text),
    (Outer, ".inner", Inner),
    (Outer, ".inner.a", Text),
    (Outer, ".inner.b", Text),
];

struct Writer {
    random: Rng,
    /// The type of `v0`, of `v1`, and so on.
    scope: Vec<Type>,
}

impl Writer {
    fn any_type(&mut self) -> Type {
        [Text, Text, Inner, Outer][self.random.usize(..4)]
    }

    fn value(&mut self, ty: Type, depth: u32) -> String {
        if depth == 0 || self.random.u8(..5) < 3 {
            let places = self.scope.iter().enumerate().flat_map(|(variable, &whole)| {
                let fitting = PLACES.iter().filter(move |it| (it.0, it.2) == (whole, ty));
                fitting.map(move |(_, path, _)| format!("v{variable}{path}"))
            });
            return self.random.choice(places.collect::<Vec<_>>()).unwrap();
        }
        let either = self.random.bool();
        let mut part = |ty| self.value(ty, depth - 1);
        match (ty, either) {
            (Text, _) => format!("({} ++ {})", part(Text), part(Text)),
            (Inner, true) => format!("Inner {{ a: {}, ..{} }}", part(Text), part(Inner)),
            (Inner, false) => format!("Inner {{ b: {}, a: {} }}", part(Text), part(Text)),
            (Outer, true) => format!("Outer {{ inner: {}, ..{} }}", part(Inner), part(Outer)),
            (Outer, false) => format!("Outer {{ t: {}, ..{} }}", part(Text), part(Outer)),
        }
    }

    /// A term that sees some more variables.
    fn under(&mut self, bound: &[Type], ty: Type, depth: u32) -> String {
        self.scope.extend(bound);
        let term = self.term(ty, depth);
        self.scope.truncate(self.scope.len() - bound.len());
        term
    }

    fn term(&mut self, ty: Type, depth: u32) -> String {
        let (next, [first, second]) = (self.scope.len(), [(); 2].map(|()| self.any_type()));
        let (rest, inner) = (depth.saturating_sub(1), depth.saturating_sub(2));
        match self.random.u8(..if depth == 0 { 3 } else { 11 }) {
            0 | 1 => format!("[{}]", self.value(ty, 2)),
            2 => format!(
                "to_{ty:?}({})",
                [Outer, Inner, Text].map(|it| self.value(it, 1)).join(", ")
            ),
            3 | 4 => {
                let branch = self.term(first, inner);
                format!("let v{next} <- ({branch}) in {}", self.under(&[first], ty, rest))
            }
            5..=7 => {
                let branches = [first, second].map(|it| self.term(it, inner)).join(" | ");
                let body = self.under(&[first, second], ty, rest);
                format!("let v{next}, v{} <- ({branches}) in {body}", next + 1)
            }
            8 => {
                let [a, b, c, d] = [Text, Text, Inner, Inner].map(|it| self.value(it, 1));
                let [yes, no] = [(); 2].map(|()| self.term(ty, rest));
                format!("if ({a} < {b} || {c} == {d}) {{ {yes} }} else {{ {no} }}")
            }
            9 => {
                let value = self.value(Inner, 1);
                let [part, whole] = [Text, Inner].map(|it| self.under(&[it], ty, rest));
                format!(
                    r#"match ({value}) {{ Inner {{ a: "a", b: v{next} }} => {{ {part} }} v{next} => {{ {whole} }} }}"#
                )
            }
            _ => {
                let (given, body) = (self.value(Text, 1), self.under(&[Text], first, inner));
                let rest = self.under(&[first], ty, rest);
                format!("let v{next} = apply({given}, |v{next}| {{ {body} }}); {rest}")
            }
        }
    }
}

#[test]
fn no_field_is_moved_while_it_is_still_wanted() {
    let [runtime, _] = runtimes();
    for seed in seeds(0..600) {
        let mut writer = Writer { random: Rng::with_seed(seed), scope: vec![Outer] };
        let ty = writer.any_type();
        let source = format!("{ITEMS}\nproc body(v0: Outer) {{ {} }}", writer.term(ty, 3));
        let program = parse(&source);
        let (record, outcome) =
            runtime.block_on(in_time(play(&Host::new().bind(&program).unwrap(), seed)));
        outcome.unwrap();
        let (inputs, options) = (&record.inputs, RewriteOptions::new());
        let quick = program.process("main").unwrap().behaviour(inputs, options).unwrap().result;
        let small = term(&program, options).behaviour(inputs).unwrap().result;
        assert_eq!([&record.seen.result, &quick], [&small; 2], "seed {seed}:\n{source}");
    }
}

//! Operators that fail for some operands.

use cornering::Location;

use super::context::Context;
use super::{Generator, Spelling, Ty};

/// Each costs the tests a probe of its own.
const MOST_FAULTS: usize = 4;

/// A value that fails for some `@`, and what it comes to for the rest.
const FAULTS: [(&str, &str); 8] = [
    ("@ * 3 / @", "3"),
    ("@ % (@ % 2)", "0"),
    ("9223372036854775807 + @ - 9223372036854775807", "@"),
    ("-9223372036854775807 - @ + 9223372036854775807", "-@"),
    ("@ * 4611686018427387904 / 4611686018427387904", "@"),
    ("-(@ * @ - 9223372036854775807 - 1) - 9223372036854775807", "1 - @ * @"),
    ("(@ * @ - 9223372036854775807 - 1) / -1 - 9223372036854775807", "1 - @ * @"),
    ("(@ - 1) / (@ - 1)", "1"),
];

const MARK: &str = " // fault ";

/// The number of the fault that is planted on that line, if one is.
pub(crate) fn planted_at(source: &str, location: &Location) -> Option<usize> {
    source.lines().nth(location.line - 1)?.split_once(MARK)?.1.parse().ok()
}

impl Generator {
    /// Makes a value in which faults may be planted. Gives the steps to put before it, and the value.
    pub(super) fn fallible<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> (String, T) {
        self.probes = self.recipe.faults.then(String::new);
        let value = make(self);
        (self.probes.take().unwrap_or_default(), value)
    }

    /// Makes a part of a value with no fault in it, such as one that may be skipped.
    pub(super) fn infallible<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let probes = self.probes.take();
        let value = make(self);
        self.probes = probes;
        value
    }

    /// Now and then, an `Int` or a `Bool` that may fail.
    pub(super) fn fault(&mut self, context: &Context, ty: &Ty) -> Option<String> {
        let wanted = matches!(ty, Ty::Int | Ty::Bool) && self.program.faults < MOST_FAULTS;
        if !wanted || self.probes.is_none() || !self.one_in(6) {
            return None;
        }
        let number = self.program.faults;
        self.program.faults += 1;
        let (failing, mended) = FAULTS[self.random.usize(..FAULTS.len())];
        // The remainder keeps `@ * @` from failing for a reason of its own.
        let operand =
            format!("(({}) % 5)", self.infallible(|this| this.data(context, &Ty::Int, 1)));
        let marked =
            |operand: &str| format!("(\n{}{MARK}{number}\n)", failing.replace('@', operand));
        let mut failing = marked(&operand);
        if self.one_in(4) {
            let name = self.item_name("h");
            self.declare(format!("op {name}(a: Int) -> Int = {};", marked("a")));
            failing = format!("{name}({operand})");
        }
        let mut values = [failing, format!("({})", mended.replace('@', &operand))];
        if *ty == Ty::Bool {
            let guard = self.infallible(|this| this.data(context, &Ty::Bool, 1));
            let operator = if self.random.bool() { "&&" } else { "||" };
            values = values.map(|value| format!("(({guard}) {operator} {value} > 0)"));
        }
        let [failing, mended] = values;
        if self.spelling == Spelling::Probe(number) {
            let probe =
                format!("let _ <- (if {failing} == {mended} {{ [()] }} else {{ [()] }}) in ");
            self.probes.as_mut()?.push_str(&probe);
        }
        Some(if self.spelling == Spelling::Program { failing } else { mended })
    }
}

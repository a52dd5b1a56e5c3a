//! Runs and rewriting both start from the lowered program, so their agreement cannot show that a
//! closure captured the right variable. Here each program comes with its meaning as Rust closures.

use std::rc::Rc;

use cornering::{Host, RewriteOptions, Value};
use fastrand::Rng;

use crate::support::outside::play;
use crate::support::{in_time, parse, runtimes, seeds};

/// Every process has these parameters, and every binder hides one of the two numbers.
const PARAMETERS: &str =
    "(turns: Int, a: Int, f: fn(Int) -> Int, g: fn(Int) -> Int, b: Int) -> Int";

type Function = Rc<dyn Fn(i64) -> i64>;

#[derive(Clone)]
struct Scope {
    numbers: [i64; 2],
    functions: [Function; 2],
}

impl Scope {
    fn with(&self, variable: usize, number: i64) -> Scope {
        let mut scope = self.clone();
        scope.numbers[variable] = number;
        scope
    }
}

type Meaning<T> = Rc<dyn Fn(&Scope) -> T>;

struct Writer {
    random: Rng,
    /// The body of each process so far, which is done after `f` and `g` have swapped `turns` times.
    processes: Vec<Meaning<i64>>,
}

impl Writer {
    fn variable(&mut self, names: [char; 2]) -> (char, usize) {
        let index = self.random.usize(..2);
        (names[index], index)
    }

    fn value(&mut self) -> (String, Meaning<i64>) {
        let [(x, i), (y, j)] = [(); 2].map(|()| self.variable(['a', 'b']));
        let salt = self.random.i64(0..100);
        let meaning = move |it: &Scope| (it.numbers[i] * 31 + it.numbers[j] + salt) % 10007;
        (format!("({x} * 31 + {y} + {salt}) % 10007"), Rc::new(meaning))
    }

    fn function(&mut self, depth: u32) -> (String, Meaning<Function>) {
        if depth == 0 || self.random.u8(..3) == 0 {
            let (name, index) = self.variable(['f', 'g']);
            return (name.into(), Rc::new(move |scope| scope.functions[index].clone()));
        }
        let ((name, index), (text, body)) = (self.variable(['a', 'b']), self.term(depth - 1));
        let meaning = move |scope: &Scope| -> Function {
            let (scope, body) = (scope.clone(), body.clone());
            Rc::new(move |number| body(&scope.with(index, number)))
        };
        (format!("|{name}| {{ {text} }}"), Rc::new(meaning))
    }

    fn call(&mut self, depth: u32) -> (String, Meaning<i64>) {
        let (a_text, a) = self.value();
        let callee = self.random.choice(0..self.processes.len());
        let Some(callee) = callee.filter(|_| depth > 0 && self.random.u8(..4) > 0) else {
            let (name, index) = self.variable(['f', 'g']);
            return (format!("{name}({a_text})"), Rc::new(move |it| it.functions[index](a(it))));
        };
        let [(f_text, f), (g_text, g)] = [(); 2].map(|()| self.function(depth));
        let ((b_text, b), turns) = (self.value(), self.random.usize(..3));
        let body = self.processes[callee].clone();
        let meaning = move |it: &Scope| {
            let mut functions = [f(it), g(it)];
            functions.rotate_left(turns % 2);
            body(&Scope { numbers: [a(it), b(it)], functions })
        };
        (format!("p{callee}({turns}, {a_text}, {f_text}, {g_text}, {b_text})"), Rc::new(meaning))
    }

    fn term(&mut self, depth: u32) -> (String, Meaning<i64>) {
        let ((name, index), (call_text, call)) = (self.variable(['a', 'b']), self.call(depth));
        let (rest_text, rest) = match self.random.u8(..3) {
            0 => return (call_text, call),
            1 => self.call(0),
            _ => {
                let (text, value) = self.value();
                (format!("[{text}]"), value)
            }
        };
        let meaning = move |scope: &Scope| rest(&scope.with(index, call(scope)));
        (format!("let {name} = {call_text}; {rest_text}"), Rc::new(meaning))
    }
}

fn program(seed: u64) -> (String, i64) {
    let mut writer = Writer { random: Rng::with_seed(seed), processes: vec![] };
    let mut source = "op next(n: Int) -> Int = n + 1;
        proc double(n: Int) { [n * 2] }
        proc main() { p3(0, 2, next, double, 3) }\n"
        .to_owned();
    for n in 0..4 {
        let (text, body) = writer.term(2);
        let again = format!("p{n}(turns - 1, a, g, f, b)");
        source +=
            &format!("proc p{n}{PARAMETERS} {{ if turns > 0 {{ {again} }} else {{ {text} }} }}\n");
        writer.processes.push(body);
    }
    let functions: [Function; 2] = [Rc::new(|n| n + 1), Rc::new(|n| n * 2)];
    (source, writer.processes[3](&Scope { numbers: [2, 3], functions }))
}

#[test]
fn closures_within_closures_capture_as_they_do_in_rust() {
    let [runtime, _] = runtimes();
    for seed in seeds(0..100) {
        let (source, expected) = program(seed);
        let program = parse(&source);
        let (record, outcome) =
            runtime.block_on(in_time(play(&Host::new().bind(&program).unwrap(), seed)));
        outcome.unwrap();
        let rewritten =
            program.process("main").unwrap().behaviour(&record.inputs, RewriteOptions::new());
        for result in [record.seen.result, rewritten.unwrap().result] {
            assert_eq!(result, Value::Int(expected), "seed {seed}:\n{source}");
        }
    }
}

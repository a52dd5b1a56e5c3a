//! Well-typed programs at random, which fail, wait and hold receipts in every way that they can.
//!
//! Each tells Rust where it is: every call passes its place, and probes stand before and after every
//! `try` and race. So the audit learns who held what from the program, and not from the runtime.

mod lines;
mod parts;
mod types;
mod values;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use cornering::{Side, Sides};
use fastrand::Rng;

pub(super) use self::types::{Kind, Operation, Site, Sort, Style, Verb};
use self::types::{Message, SORTS, Ty};

const COMMON: &str = "\
sort A undo undo_A;
sort B undo undo_B;
sort C undo undo_C;
sort Slip;
struct Parcel[T, U] { first: T, second: U }
proc numbers[T](xs: List[(Int, T)]) -> (List[Int], List[(Int, T)]) { match xs { [] => [([], [])], \
[(n, r), ..rest] => { let (ns, ys) = numbers(rest); [([n] ++ ns, [(n, r)] ++ ys)] } } }
proc number[T](x: Option[(Int, T)]) -> (List[Int], Option[(Int, T)]) { match x { \
None => [([], None)], Some((n, r)) => [([n], Some((n, r)))] } }
";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Feature {
    Try,
    TryWithin,
    TryOperation,
    TryProcess,
    Race,
    NestedPart,
    Fail,
    FailInArm,
    Division,
    Sleep,
    Retry,
    Timeout,
    ValueBody,
    UndoWithValueBody,
    UndoWithRetry,
    Concurrently,
    All,
    Line,
    LineInPart,
    Call,
    Recursion,
    Supplied,
    Put,
    Get,
    StreamOnSide,
    After,
    Tuple,
    Struct,
    List,
    Option,
}

#[derive(Debug, Default)]
pub(super) struct Saga {
    pub(super) source: String,
    pub(super) sites: Vec<Site>,
    pub(super) operations: Vec<Arc<Operation>>,
    pub(super) features: BTreeSet<Feature>,
}

/// A resource in scope.
#[derive(Clone)]
enum Held {
    /// The receipt `r7`, whose number is `n7`.
    Bare(usize, Sort),
    /// The variable `x7`.
    Whole(usize, Ty),
}

/// A recursive call that has yet to be written.
struct Recursion {
    id: usize,
    ty: Ty,
}

/// A block in the making.
#[derive(Default)]
struct Scope {
    text: String,
    /// The variable `c7` has the number of the context.
    context: usize,
    strand: Vec<usize>,
    held: Vec<Held>,
    /// Variables numbered up to this were bound outside the block.
    outer: usize,
    /// The variable `d7` depends on the data so far.
    digest: Option<usize>,
    /// What is left of the two protocols.
    sides: Sides<VecDeque<Message>>,
    recursion: Option<Recursion>,
    /// How many `try`s and races are round it.
    parts: usize,
}

impl Scope {
    fn say(&mut self, statement: impl AsRef<str>) {
        self.text += statement.as_ref();
        self.text.push(' ');
    }

    fn digest(&self) -> String {
        self.digest.map_or("0".to_owned(), |id| format!("d{id}"))
    }
}

struct Generator {
    random: Rng,
    saga: Saga,
    names: usize,
    /// How many more steps may have blocks of their own.
    budget: usize,
}

/// `main` takes its context, a numbered `A` and a list of `B`s. It gives an `Int` and a list.
pub(super) fn generate(seed: u64) -> Saga {
    let mut random = Rng::with_seed(seed);
    let budget = random.usize(2..=5);
    let saga = Saga { source: COMMON.to_owned(), ..Saga::default() };
    let mut generator = Generator { random, saga, names: 2, budget };
    generator.undos();
    generator.main();
    generator.saga
}

impl Generator {
    fn main(&mut self) {
        let sides = Sides::from_fn(|side| self.boundary(side));
        let held = vec![Held::Bare(1, 'A'), Held::Whole(2, Ty::List('B'))];
        let mut scope = Scope { held, sides, ..Scope::default() };
        let list = Ty::List(self.sort());
        let header = header(&scope, &Ty::Pair(Box::new([Ty::Int, list.clone()])));
        self.steps(&mut scope);
        while self.budget > 0 {
            self.step(&mut scope);
        }
        let result = self.settle(&mut scope, &list);
        let last = self.ask(&scope);
        self.declare(format!(
            "proc main{header} {{ {}let list = {result}; [({last}, list)] }}",
            scope.text
        ));
    }

    fn undos(&mut self) {
        for sort in SORTS {
            let (style, retries) = (self.style(), 2 * self.random.u32(..2));
            let (mut name, mut takes) = (format!("undo_{sort}"), sort.to_string());
            if retries > 0 {
                self.note(Feature::UndoWithRetry);
            }
            if self.one_in(3) {
                self.note(Feature::UndoWithValueBody);
                let void = self.probe(&format!("void_{sort}"), Verb::Void, &takes, "Slip");
                self.declare(format!("op {name}(r: {sort}) -> () = refund_{sort}({void}(r));"));
                (name, takes) = (format!("refund_{sort}"), "Slip".to_owned());
            }
            let undo = Operation { name, verb: Verb::Undo, sort, style, retries, limit: None };
            self.supply(undo, &takes, "()");
        }
    }

    /// Some steps, among which are all the messages that the block owes.
    fn steps(&mut self, scope: &mut Scope) {
        let mut more = self.random.usize(..4);
        loop {
            let owing = Side::BOTH.into_iter().filter(|&side| !scope.sides[side].is_empty());
            match self.random.choice(owing.collect::<Vec<_>>()) {
                Some(side) if more == 0 || self.random.bool() => self.talk(scope, side),
                _ if more == 0 => return,
                _ => {
                    more -= 1;
                    self.step(scope);
                }
            }
        }
    }

    fn step(&mut self, scope: &mut Scope) {
        if self.budget > 0 && self.random.bool() {
            self.budget -= 1;
            return match self.random.u8(..16) {
                0..5 => self.attempt(scope),
                5..8 => self.race(scope),
                8..12 => self.line(scope),
                12 => self.pipeline(scope, Sides([None; 2])),
                13 => self.all(scope),
                14 => self.call(scope),
                _ => self.recursion(scope),
            };
        }
        match self.random.u8(..12) {
            0..3 => {
                let sort = self.sort();
                self.bare(scope, sort);
            }
            3..6 => {
                let ty = self.ty();
                let value = self.value(scope, &ty);
                self.bind(scope, &ty, &value);
            }
            6 => self.spend_one(scope),
            7..9 => {
                self.note(Feature::Sleep);
                scope.say(format!("sleep({}ms);", self.random.u8(..4)));
            }
            9 => self.fail_in_arm(scope),
            10 => self.bind(scope, &Ty::Int, &format!("{} + now() % 7", scope.digest())),
            _ => self.recur(scope),
        }
    }

    /// The whole text of a block.
    fn block(&mut self, mut scope: Scope, ty: &Ty) -> String {
        self.steps(&mut scope);
        let ending = match self.failure(&mut scope) {
            Some(failure) => failure,
            None => format!("[{}]", self.settle(&mut scope, ty)),
        };
        scope.text + &ending
    }

    /// Gives a value for the block's result, and spends all that is not in it.
    fn settle(&mut self, scope: &mut Scope, ty: &Ty) -> String {
        self.recur(scope);
        let result = self.value(scope, ty);
        while !scope.held.is_empty() {
            self.spend_one(scope);
        }
        result
    }

    /// A block inside `scope`, which takes some of its resources.
    fn inner(&mut self, scope: &mut Scope) -> Scope {
        let (held, kept) = scope.held.drain(..).partition(|_| self.random.u8(..5) < 2);
        scope.held = kept;
        Scope { held, ..self.empty(scope) }
    }

    /// One that takes none.
    fn empty(&self, scope: &Scope) -> Scope {
        let Scope { context, digest, parts, .. } = *scope;
        let strand = scope.strand.clone();
        Scope { context, digest, parts, strand, outer: self.names, ..Scope::default() }
    }

    fn site(&mut self, scope: &Scope, opens: Option<Kind>) -> String {
        self.saga.sites.push(Site { strand: scope.strand.clone(), opens });
        format!("c{} + {}", scope.context, self.saga.sites.len() - 1)
    }

    fn place(&mut self, scope: &Scope) -> String {
        self.site(scope, None)
    }

    /// The name of an operation that takes a place and then `takes`, in some style and policy.
    fn operation(&mut self, verb: Verb, takes: &[String], sort: Sort) -> String {
        let style = self.style();
        let retries = if self.one_in(4) { self.random.u32(1..3) } else { 0 };
        let can_be_limited = style == Style::Async || style == Style::Blocking && verb != Verb::Ask;
        let limit = (can_be_limited && self.one_in(2)).then_some(Duration::from_millis(6));
        self.saga.features.extend((retries > 0).then_some(Feature::Retry));
        self.saga.features.extend(limit.map(|_| Feature::Timeout));
        let gives = match verb {
            Verb::Ask => "Int".to_owned(),
            Verb::Spend | Verb::SpendList => "()".to_owned(),
            Verb::MakeList => Ty::List(sort).to_string(),
            _ => sort.to_string(),
        };
        let name = format!("{verb:?}_{style:?}{}", self.name()).to_lowercase();
        let takes = [&["Int".to_owned()], takes].concat().join(", ");
        self.supply(Operation { name, verb, sort, style, retries, limit }, &takes, &gives)
    }

    /// A plain operation, which is declared when it is first needed.
    fn probe(&mut self, name: &str, verb: Verb, takes: &str, gives: &str) -> String {
        let name = name.to_owned();
        if self.saga.operations.iter().any(|operation| operation.name == name) {
            return name;
        }
        let style = Style::Plain;
        self.supply(
            Operation { name, verb, sort: 'A', style, retries: 0, limit: None },
            takes,
            gives,
        )
    }

    fn supply(&mut self, operation: Operation, takes: &str, gives: &str) -> String {
        let name = operation.name.clone();
        let mut item = format!("op {name}({takes}) -> {gives}");
        if operation.retries > 0 {
            item += &format!(" retry {} backoff 1ms", operation.retries);
        }
        if let Some(limit) = operation.limit {
            item += &format!(" timeout {}ms", limit.as_millis());
        }
        self.declare(item + ";");
        self.saga.operations.push(Arc::new(operation));
        name
    }

    fn style(&mut self) -> Style {
        match self.random.u8(..8) {
            0 => Style::Blocking,
            1..4 => Style::Plain,
            _ => Style::Async,
        }
    }

    fn sort(&mut self) -> Sort {
        SORTS[self.random.usize(..SORTS.len())]
    }

    fn name(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    fn one_in(&mut self, n: u32) -> bool {
        self.random.u32(..n) == 0
    }

    fn declare(&mut self, item: String) {
        self.saga.source += &item;
        self.saga.source.push('\n');
    }

    fn note(&mut self, feature: Feature) {
        self.saga.features.insert(feature);
    }
}

/// The variables that a process needs to be the block `scope`, each with its type.
fn parameters(scope: &Scope) -> Vec<(String, String)> {
    let int = |name| (name, "Int".to_owned());
    let held = scope.held.iter().flat_map(|held| match held {
        Held::Bare(id, sort) => vec![int(format!("n{id}")), (format!("r{id}"), sort.to_string())],
        Held::Whole(id, ty) => vec![(format!("x{id}"), ty.to_string())],
    });
    let digest = scope.digest.map(|id| int(format!("d{id}")));
    [int(format!("c{}", scope.context))].into_iter().chain(digest).chain(held).collect()
}

fn header(scope: &Scope, result: &Ty) -> String {
    let typed: Vec<_> =
        parameters(scope).iter().map(|(name, ty)| format!("{name}: {ty}")).collect();
    format!("({}) -> {result}{}", typed.join(", "), protocols(scope))
}

fn protocols(scope: &Scope) -> String {
    let protocol = |side: Side| {
        let messages: Vec<_> = scope.sides[side].iter().map(Message::to_string).collect();
        if messages.is_empty() { String::new() } else { format!(" {side} {}", messages.join(" ")) }
    };
    Side::BOTH.map(protocol).concat()
}

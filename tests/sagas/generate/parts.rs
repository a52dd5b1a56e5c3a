//! `try`, `race` and `fail`, and the calls and recursion that they may stand in.

use std::time::Duration;

use super::{Feature, Generator, Held, Kind, Recursion, Scope, Ty, Verb, header, parameters};

impl Generator {
    pub(super) fn attempt(&mut self, scope: &mut Scope) {
        let form = self.random.u8(..8);
        let limit = [1, 3, 8, 3_600_000][self.random.usize(..4)];
        let within = (form >= 5).then_some(Duration::from_millis(limit));
        let mut body = if form == 0 { self.empty(scope) } else { self.inner(scope) };
        if form == 0 {
            // One call can name only what it takes.
            let bare = scope.held.iter().position(|held| matches!(held, Held::Bare(..)));
            body.held.extend(bare.map(|at| scope.held.remove(at)));
        }
        let site = self.site(scope, Some(Kind::Try { within }));
        self.open_part(scope, &site, &mut body);
        let (context, mut ty) = (body.context, self.result_ty(&body));
        let mut passed_on = "v".to_owned();
        let (feature, tried) = match form {
            0 => {
                let (place, sort) = (self.place(&body), self.sort());
                (ty, passed_on) = (Ty::Numbered(sort), format!("({place}, v)"));
                let call = match body.held.pop() {
                    Some(Held::Bare(id, old)) => {
                        let exchange = self.operation(Verb::Exchange, &[old.to_string()], sort);
                        format!("{exchange}({place}, r{id})")
                    }
                    _ => self.receipt(&mut body, &place, sort),
                };
                (Feature::TryOperation, call)
            }
            1 => (Feature::TryProcess, self.process(body, &ty)),
            _ => {
                body.recursion = scope.recursion.take();
                let block = self.block(body, &ty);
                match within {
                    None => (Feature::Try, format!("{{ {block} }}")),
                    Some(_) => (Feature::TryWithin, format!("within {limit}ms {{ {block} }}")),
                }
            }
        };
        self.note(feature);
        let passed = self.passed(scope, &format!("c{context}"));
        let caught = self.probe("caught", Verb::Caught, "Int, Int, Text, Text, Bool", "()");
        let (mut arm, place) = (self.empty(scope), self.place(scope));
        arm.say(format!("{caught}({place}, c{context}, e.message, e.operation, e.timed_out);"));
        let instead = match self.failure(&mut arm) {
            Some(failure) => failure,
            None => format!("[{}]", self.value(&mut arm, &ty)),
        };
        let arms = format!("Ok(v) => {{ {passed} [{passed_on}] }}, Err(e) => {{ {}", arm.text);
        self.bind(scope, &ty, &format!("match try {tried} {{ {arms}{instead} }} }}"));
    }

    pub(super) fn race(&mut self, scope: &mut Scope) {
        self.note(Feature::Race);
        let (site, mut race) = (self.site(scope, Some(Kind::Race)), self.empty(scope));
        self.open(scope, &site, &mut race);
        let (ty, mut branches) = (self.result_ty(scope), vec![]);
        for _ in 0..self.random.usize(2..=3) {
            let (site, mut branch) = (self.site(&race, Some(Kind::Branch)), self.inner(scope));
            self.open_part(scope, &site, &mut branch);
            self.steps(&mut branch);
            let ending = self.failure(&mut branch).unwrap_or_else(|| {
                let (result, id) = (self.settle(&mut branch, &ty), self.name());
                let finishing = self.probe("finishing", Verb::Finishing, "Int", "()");
                let (place, context) = (self.place(&branch), branch.context);
                format!("let x{id}: {ty} = {result}; {finishing}({place}); [(c{context}, x{id})]")
            });
            branches.push(branch.text + &ending);
        }
        let binder = self.binder(scope, &ty);
        let passed = self.passed(scope, "winner");
        scope.say(format!(
            "let (winner: Int, {binder}) = race {{ {} }}; {passed}",
            branches.join(" | ")
        ));
    }

    fn passed(&mut self, scope: &Scope, context: &str) -> String {
        let passed = self.probe("passed", Verb::Passed, "Int, Int", "()");
        format!("{passed}({}, {context});", self.place(scope))
    }

    fn open_part(&mut self, scope: &mut Scope, site: &str, part: &mut Scope) {
        if scope.parts > 0 {
            self.note(Feature::NestedPart);
        }
        part.parts += 1;
        self.open(scope, site, part);
    }

    /// Gives `inner` a context of its own, which `scope` opens.
    pub(super) fn open(&mut self, scope: &mut Scope, site: &str, inner: &mut Scope) {
        let mut lists = vec![];
        let held = std::mem::take(&mut inner.held).into_iter();
        inner.held = held.map(|held| self.read_numbers(scope, held, &mut lists)).collect();
        let numbers = if lists.is_empty() { "[]".to_owned() } else { lists.join(" ++ ") };
        let enter = self.probe("enter", Verb::Enter, "Int, List[Int]", "Int");
        inner.context = self.name();
        inner.outer = inner.context;
        inner.strand.clear();
        scope.say(format!("let c{} = {enter}({site}, {numbers});", inner.context));
    }

    /// Now and then, a `fail` to end the block with.
    pub(super) fn failure(&mut self, scope: &mut Scope) -> Option<String> {
        if !self.one_in(if scope.parts > 0 { 6 } else { 60 }) {
            return None;
        }
        self.note(Feature::Fail);
        // A block owns only what it names.
        for held in std::mem::take(&mut scope.held) {
            let (Held::Bare(id, _) | Held::Whole(id, _)) = held;
            if id <= scope.outer {
                scope.say(format!("let x{} = {};", self.name(), held.value()));
            }
        }
        let doom = self.probe("doom", Verb::Doom, "Int", "Text");
        Some(format!("fail({doom}({}))", self.place(scope)))
    }

    pub(super) fn fail_in_arm(&mut self, scope: &mut Scope) {
        self.note(Feature::FailInArm);
        let (divisor, place) = self.divisor(scope);
        scope.say(format!("if {divisor} == 0 {{ fail(text({place})) }};"));
    }

    pub(super) fn call(&mut self, scope: &mut Scope) {
        let mut body = self.inner(scope);
        body.sides.0 = cornering::Side::BOTH.map(|side| self.lend(scope, side));
        let ty = self.result_ty(&body);
        let call = self.process(body, &ty);
        self.bind(scope, &ty, &call);
    }

    /// Declares a process whose body is the block `scope`, and gives a call of it.
    pub(super) fn process(&mut self, scope: Scope, ty: &Ty) -> String {
        self.note(Feature::Call);
        let (id, header) = (self.name(), header(&scope, ty));
        let names: Vec<_> = parameters(&scope).into_iter().map(|(name, _)| name).collect();
        let block = self.block(scope, ty);
        self.declare(format!("proc p{id}{header} {{ {block} }}"));
        format!("p{id}({})", names.join(", "))
    }

    pub(super) fn recursion(&mut self, scope: &mut Scope) {
        self.note(Feature::Recursion);
        let (id, ty) = (self.name(), self.result_ty(scope));
        let mut start = Scope::default();
        let mut round = Scope { parts: scope.parts, ..Scope::default() };
        self.open(&mut start, "at", &mut round);
        self.bind(&mut round, &ty, "carried");
        let block = if self.random.bool() {
            round.recursion = Some(Recursion { id, ty: ty.clone() });
            self.block(round, &ty)
        } else {
            self.steps(&mut round);
            let (next, site) = (self.settle(&mut round, &ty), self.site(&round, Some(Kind::Round)));
            format!("{}loop{id}({site}, n - 1, {next})", round.text)
        };
        self.declare(format!(
            "proc loop{id}(at: Int, n: Int, carried: {ty}) -> {ty} {{ \
             if n == 0 {{ [carried] }} else {{ {}{block} }} }}",
            start.text
        ));
        self.go_round(scope, &Recursion { id, ty }, "2");
    }

    /// Makes the recursive call, if this block has it to make.
    pub(super) fn recur(&mut self, scope: &mut Scope) {
        if let Some(recursion) = scope.recursion.take() {
            self.go_round(scope, &recursion, "n - 1");
        }
    }

    fn go_round(&mut self, scope: &mut Scope, Recursion { id, ty }: &Recursion, rounds: &str) {
        let (site, value) = (self.site(scope, Some(Kind::Round)), self.value(scope, ty));
        self.bind(scope, ty, &format!("loop{id}({site}, {rounds}, {value})"));
    }
}

//! Messages, lines of processes, and the prelude's stages.

use std::collections::VecDeque;
use std::sync::Arc;

use cornering::{Side, Sides};

use super::{
    Feature, Generator, Held, Kind, Message, Operation, Scope, Sort, Style, Ty, Verb, protocols,
};

impl Generator {
    pub(super) fn boundary(&mut self, side: Side) -> VecDeque<Message> {
        let message = |generator: &mut Generator| match generator.message() {
            message if message.suits_rust() && !generator.one_in(4) => message,
            _ => Message::Offer(side.opposite(), generator.sort()),
        };
        (0..self.random.usize(..3)).map(|_| message(self)).collect()
    }

    fn message(&mut self) -> Message {
        let toward = Side::BOTH[self.random.usize(..2)];
        match self.random.u8(..8) {
            0 => Message::Stream(self.sort()),
            1..4 => Message::Bare(toward, self.sort()),
            _ => Message::Value(toward, self.ty()),
        }
    }

    /// Takes the start of a protocol, for a branch or a callee to follow.
    pub(super) fn lend(&mut self, scope: &mut Scope, side: Side) -> VecDeque<Message> {
        let count = self.random.usize(..=scope.sides[side].len());
        scope.sides[side].drain(..count).collect()
    }

    pub(super) fn talk(&mut self, scope: &mut Scope, side: Side) {
        let letter = side.choose('L', 'R');
        match scope.sides[side].pop_front().expect("a message is owed") {
            Message::Value(toward, ty) if toward == side => {
                self.note(Feature::Put);
                let value = self.value(scope, &ty);
                scope.say(format!("put{letter}({value});"));
            }
            Message::Value(_, ty) => {
                self.note(Feature::Get);
                let binder = self.binder(scope, &ty);
                scope.say(format!("get{letter}({binder});"));
            }
            Message::Bare(toward, sort) if toward == side => {
                let (value, id) = (self.value(scope, &Ty::Numbered(sort)), self.name());
                scope.say(format!(
                    "let (n{id}, r{id}) = {value}; put{letter}(n{id}); put{letter}(r{id});"
                ));
            }
            Message::Bare(_, sort) => {
                let id = self.name();
                scope.say(format!("get{letter}(n{id}: Int); get{letter}(r{id}: {sort});"));
                scope.held.push(Held::Bare(id, sort));
            }
            Message::Stream(sort) => {
                self.note(Feature::StreamOnSide);
                let mut ends = Sides([None; 2]);
                ends[side] = Some(sort);
                if let Some(&Message::Stream(other)) = scope.sides[side.opposite()].front() {
                    scope.sides[side.opposite()].pop_front();
                    ends[side.opposite()] = Some(other);
                }
                self.pipeline(scope, ends);
            }
            Message::Offer(_, sort) => {
                let mut after = String::new();
                if !self.one_in(4) {
                    self.note(Feature::After);
                    after = format!(" after {}ms", self.random.u8(..4));
                }
                let yes = format!("yes => {{ get{letter}(v); [Some(v)] }}");
                let case = format!("case{letter} {{ {yes}, no{after} => [None] }}");
                self.bind(scope, &Ty::Option(sort), &case);
            }
        }
    }

    pub(super) fn line(&mut self, scope: &mut Scope) {
        self.note(if scope.parts > 0 { Feature::LineInPart } else { Feature::Line });
        let count = self.random.usize(2..=3);
        let mut links = vec![self.lend(scope, Side::Left)];
        for _ in 1..count {
            links.push((0..self.random.usize(..4)).map(|_| self.message()).collect());
        }
        links.push(self.lend(scope, Side::Right));
        let (mut types, mut branches) = (vec![], vec![]);
        for ends in links.windows(2) {
            let is_supplied = ends.iter().flatten().all(Message::suits_rust) && self.one_in(4);
            let mut branch = if is_supplied { self.empty(scope) } else { self.inner(scope) };
            branch.sides = Sides([ends[0].clone(), ends[1].clone()]);
            branch.strand.push(self.name());
            let mut ty = self.result_ty(&branch);
            branches.push(if is_supplied {
                let sort = self.sort();
                ty = Ty::Numbered(sort);
                self.supplied(scope, &branch, sort)
            } else if self.one_in(3) {
                self.process(branch, &ty)
            } else {
                branch.recursion = scope.recursion.take();
                self.block(branch, &ty)
            });
            types.push(ty);
        }
        let binders: Vec<_> = types.iter().map(|ty| self.binder(scope, ty)).collect();
        scope.say(format!("let {} <- ({}) in", binders.join(", "), branches.join(" | ")));
    }

    fn supplied(&mut self, scope: &mut Scope, branch: &Scope, sort: Sort) -> String {
        self.note(Feature::Supplied);
        let (name, takes) = (format!("supplied{}", self.name()), Ty::Numbered(self.sort()));
        let (gives, protocols) = (Ty::Numbered(sort), protocols(branch));
        self.declare(format!("proc {name}(at: Int, given: {takes}) -> {gives}{protocols};"));
        let call = format!("{name}({}, {})", self.place(branch), self.evaluated(scope, &takes));
        let (verb, style) = (Verb::Supplied, Style::Async);
        let process = Operation { name, verb, sort, style, retries: 0, limit: None };
        self.saga.operations.push(Arc::new(process));
        call
    }

    /// `ends` has the sort of the stream on each side of `scope` that the pipeline uses.
    pub(super) fn pipeline(&mut self, scope: &mut Scope, ends: Sides<Option<Sort>>) {
        let [from, to] = ends.0.map(|end| end.unwrap_or_else(|| self.sort()));
        let mut stages = vec![];
        if ends[Side::Left].is_none() {
            stages.push(format!("each({})", self.evaluated(scope, &Ty::List(from))));
        }
        let function = self.function(scope, from, to);
        stages.push(if self.one_in(4) {
            format!("map({function})")
        } else {
            self.note(Feature::Concurrently);
            format!("concurrently({}, {function})", self.random.u8(1..4))
        });
        let mut binders = vec!["_".to_owned(); stages.len()];
        if ends[Side::Right].is_none() {
            stages.push("collect()".to_owned());
            binders.push(self.binder(scope, &Ty::List(to)));
        }
        scope.say(format!("let {} <- ({}) in", binders.join(", "), stages.join(" | ")));
    }

    pub(super) fn all(&mut self, scope: &mut Scope) {
        self.note(Feature::All);
        let (from, to) = (self.sort(), self.sort());
        let (list, function) = (self.value(scope, &Ty::List(from)), self.function(scope, from, to));
        let call = format!("all({list}, {}, {function})", self.random.u8(1..4));
        self.bind(scope, &Ty::List(to), &call);
    }

    fn function(&mut self, scope: &Scope, from: Sort, to: Sort) -> String {
        let (mut start, mut body) = (Scope::default(), self.empty(scope));
        let site = self.site(scope, Some(Kind::Item));
        self.open(&mut start, &site, &mut body);
        let binder = self.binder(&mut body, &Ty::Numbered(from));
        let (ty, id) = (Ty::Numbered(to), self.name());
        let block = self.block(body, &ty);
        // The type is stated, since a block that fails would leave it open.
        format!("|{binder}| {{ {}let x{id}: {ty} <- ({block}) in [x{id}] }}", start.text)
    }
}

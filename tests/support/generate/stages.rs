//! Streams, and the prelude's processes for them.

use cornering::{Side, Sides};

use super::context::{Context, only_data};
use super::loops::Phase;
use super::shapes::{Step, mirror_if};
use super::{Feature, Generator, Goal, Ty, list};

const BACK: &str = "protocol Back[T] = <{ more: <T Back[T], done: end };";
const SERVICE: &str = "protocol Service[Q, R] = >{ more: >Q <R Service[Q, R], done: end };";

/// The way that a stream flows, and its items.
pub(super) fn as_stream(step: &Step) -> Option<(Side, Ty)> {
    let Step::Loop(phases) = step else { return None };
    let [Phase { toward, round, .. }] = &phases[..] else { return None };
    let [Step::Value(way, item)] = &round[..] else { return None };
    (way == toward).then(|| (*way, item.clone()))
}

/// Takes a stream that flows `toward` a side off the start of a protocol, and gives its items.
fn take_stream(protocol: &mut Vec<Step>, toward: Side) -> Option<Ty> {
    let (_, item) = as_stream(protocol.first()?).filter(|(way, _)| *way == toward)?;
    protocol.remove(0);
    Some(item)
}

impl Generator {
    pub(super) fn generic_loop(&mut self) -> Step {
        let (toward, item) = (self.side(), self.ty());
        if !self.one_in(4) {
            return self.stream(toward, item);
        }
        self.note(Feature::GenericProtocol);
        self.declare_once(SERVICE);
        let answer = self.ty();
        let name = format!("Service[{item}, {answer}]");
        let round = vec![Step::Value(Side::Right, item), Step::Value(Side::Left, answer)];
        Step::Loop(vec![Phase { name, toward: Side::Right, label: "more", round }])
    }

    fn stream(&mut self, toward: Side, item: Ty) -> Step {
        if toward == Side::Left {
            self.declare_once(BACK);
        }
        let name = format!("{}[{item}]", toward.choose("Back", "Stream"));
        let round = vec![Step::Value(toward, item)];
        Step::Loop(vec![Phase { name, toward, label: "more", round }])
    }

    /// A step of the stream that is next on `side`.
    pub(super) fn stream_step(
        &mut self,
        context: &mut Context,
        goal: &mut Goal,
        side: Side,
    ) -> String {
        let (toward, item) = as_stream(&goal.sides[side][0]).unwrap();
        let mirror = mirror_if(toward == Side::Left);
        if toward == side && goal.is_stated[side] && self.random.bool() {
            self.note(Feature::Stage("emit"));
            let call = format!("{mirror}emit({})", self.argument(context, &item));
            if item.has_sort() || self.random.bool() {
                return self.name_result(context, &call, &Ty::UNIT);
            }
            return self.perhaps(context, &format!("{call}; [()]"));
        }
        if self.one_in(3) {
            return self.pipeline(context, goal, 0);
        }
        goal.sides[side].remove(0);
        if toward == side {
            return format!("{mirror}each({}); ", self.argument(context, &item.list()));
        }
        self.note(Feature::Stage("collect"));
        self.name_result(context, &format!("{mirror}collect()"), &item.list())
    }

    /// A step that calls `all`.
    pub(super) fn all(&mut self, context: &mut Context, depth: u32) -> String {
        self.note(Feature::Stage("all"));
        let (item, result, most) = (self.ty(), self.ty(), self.random.u8(1..4));
        let items = self.argument(context, &item.clone().list());
        let function = self.function(context, &[item], &result, depth);
        self.name_result(context, &format!("all({items}, {most}, {function})"), &result.list())
    }

    /// A let whose branches are stages. A stream that is next on a boundary is used as it is.
    pub(super) fn pipeline(
        &mut self,
        context: &mut Context,
        goal: &mut Goal,
        depth: u32,
    ) -> String {
        let next_streams = goal.sides.0.iter().filter_map(|side| as_stream(side.first()?));
        let toward = next_streams.map(|(toward, _)| toward).next().unwrap_or_else(|| self.side());
        let mirror = mirror_if(toward == Side::Left);
        let mut line = vec![];
        let mut item =
            take_stream(&mut goal.sides[toward.opposite()], toward).unwrap_or_else(|| {
                let item = self.ty();
                line.push(self.source(context, toward, &item, depth));
                item
            });
        for _ in 0..self.random.u8(1..=2) {
            line.push((
                format!("{mirror}{}", self.stage(&only_data(context), &mut item, depth)),
                Ty::UNIT,
            ));
        }
        line.push(match take_stream(&mut goal.sides[toward], toward) {
            Some(wanted) => {
                self.note(Feature::PipelineOnBoundary);
                let function = self.function(context, &[item], &wanted, depth);
                (format!("{mirror}map({function})"), Ty::UNIT)
            }
            None => self.sink(context, toward, item, depth),
        });
        if toward == Side::Left {
            self.note(Feature::MirroredPipeline);
            line.reverse();
        }
        let patterns = list(line.iter().map(|(_, ty)| self.bind(context, ty, Side::Right)));
        let branches: Vec<String> = line.into_iter().map(|(branch, _)| branch).collect();
        format!("let {patterns} <- ({}) in ", branches.join(" | "))
    }

    fn source(
        &mut self,
        context: &mut Context,
        toward: Side,
        item: &Ty,
        depth: u32,
    ) -> (String, Ty) {
        let call = match self.random.u8(..4) {
            0 => return self.end_of_pipeline(context, toward, toward, item.clone(), depth),
            1 => self.tree_source(context, item),
            _ => {
                self.note(Feature::Stage("each"));
                format!("each({})", self.argument(context, &item.clone().list()))
            }
        };
        (format!("{}{call}", mirror_if(toward == Side::Left)), Ty::UNIT)
    }

    /// Changes `item` to the type that the stage sends.
    fn stage(&mut self, context: &Context, item: &mut Ty, depth: u32) -> String {
        let (taken, count) = ([item.clone()], self.random.u8(1..4));
        let (name, arguments) = match self.random.u8(..6) {
            0 => {
                *item = item.clone().list();
                ("batch", count.to_string())
            }
            1 | 2 if !item.has_sort() => {
                ("filter", self.function(context, &taken, &Ty::Bool, depth))
            }
            form => {
                *item = self.ty();
                let result = if form == 3 { item.clone().option() } else { item.clone() };
                let function = self.function(context, &taken, &result, depth);
                match form {
                    3 => ("filter_map", function),
                    4 | 1 => ("concurrently", format!("{count}, {function}")),
                    _ => ("map", function),
                }
            }
        };
        self.note(Feature::Stage(name));
        format!("{name}({arguments})")
    }

    fn sink(&mut self, context: &mut Context, toward: Side, item: Ty, depth: u32) -> (String, Ty) {
        let mirror = mirror_if(toward == Side::Left);
        match self.random.u8(..4) {
            0 => self.end_of_pipeline(context, toward.opposite(), toward, item, depth),
            1 => {
                self.note(Feature::Stage("fold"));
                let state = self.ty();
                let start = self.argument(context, &state);
                let function = self.function(context, &[state.clone(), item], &state, depth);
                (format!("{mirror}fold({start}, {function})"), state)
            }
            _ => {
                self.note(Feature::Stage("collect"));
                (format!("{mirror}collect()"), item.list())
            }
        }
    }

    /// Any term that has the stream on `side`, and its result. The stage next to it states that.
    fn end_of_pipeline(
        &mut self,
        context: &mut Context,
        side: Side,
        toward: Side,
        item: Ty,
        depth: u32,
    ) -> (String, Ty) {
        let (share, result) = (self.take_some(context, Side::Left), self.ty());
        let mut goal = Goal::new(vec![], vec![], result.clone());
        goal.sides[side].push(self.stream(toward, item));
        goal.is_stated = Sides::from_fn(|it| it == side);
        (self.term(share, goal, depth), result)
    }
}

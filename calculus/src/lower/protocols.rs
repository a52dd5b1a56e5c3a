//! The checker's protocols, copied to the core's table without the marks of inference.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::{Frame, Lowered, Lowerer, broken};
use crate::base::capped::Capped;
use crate::base::names::Symbol;
use crate::base::source::Span;
use crate::check::protocols::Instance;
use crate::check::{Typed, protocols as inferred};
use crate::core::notation::Notation;
use crate::core::protocols::{Node, State};

pub(super) struct States {
    /// What has been copied as it stands, and what with type arguments or mirrored.
    plain: IndexVec<inferred::State, Option<State>>,
    instantiated: FxHashMap<(inferred::State, Frame), State>,
    /// States that have a place in the core, and are still to be copied there.
    pending: Vec<(inferred::State, Frame, State)>,
}

impl States {
    pub(super) fn new(typed: &Typed) -> States {
        let plain = index_vec![None; typed.protocols.frontier().index()];
        States { plain, instantiated: FxHashMap::default(), pending: vec![] }
    }
}

impl Lowerer<'_> {
    pub(super) fn name_protocols(&mut self) {
        for (item, &state) in self.program.protocols.iter().zip(&self.typed.named_protocols) {
            if item.generics.is_empty() {
                let state = self.state(state);
                self.core.named_protocols.insert(item.name.symbol, state);
            }
        }
    }

    pub(super) fn state(&mut self, state: inferred::State) -> State {
        self.exactly(self.typed.protocols.follow(state))
    }

    /// Keeps a state apart even from one that it only stands for.
    fn exactly(&mut self, state: inferred::State) -> State {
        let (frame, States { plain, instantiated, pending }) =
            (Frame { site: None, ..self.frame }, &mut self.states);
        let reserve = || {
            let place = self.core.protocols.reserve();
            pending.push((state, frame, place));
            place
        };
        match state {
            inferred::State::END => State::END,
            _ if frame == Frame::default() => *plain[state].get_or_insert_with(reserve),
            _ => *instantiated.entry((state, frame)).or_insert_with(reserve),
        }
    }

    pub(super) fn finish_protocols(&mut self) -> Lowered<()> {
        let protocols = &self.typed.protocols;
        while let Some((state, frame, place)) = self.states.pending.pop() {
            self.frame = frame;
            let node = match *protocols.written(state) {
                _ if protocols.follow(state) != state => Node::Same(self.state(state)),
                inferred::Node::End => Node::End,
                inferred::Node::Message { toward, ty, next, .. } => Node::Message {
                    toward: frame.side(toward),
                    ty: self.ty(ty)?,
                    next: self.state(next),
                },
                inferred::Node::Choice { toward, ref arms, .. } => {
                    let arms = arms.iter().map(|(&label, &next)| (label, self.state(next)));
                    Node::Choice { toward: frame.side(toward), arms: Box::new(arms.collect()) }
                }
                inferred::Node::Named { instance, body, then } => Node::Named {
                    name: self.spell(instance)?,
                    body: self.state(body),
                    then: self.state(then),
                },
                inferred::Node::Then { first, rest } => Node::Then {
                    first: self.state(first),
                    rest: self.exactly(rest),
                    opened: Default::default(),
                },
                inferred::Node::Unknown | inferred::Node::Same(_) => {
                    return Err(broken("an unknown protocol passed the checker"));
                }
            };
            if frame != Frame::default() {
                self.expand(
                    if let Node::Choice { arms, .. } = &node { arms.len() } else { 1 },
                    Span::START,
                )?;
            }
            self.core.protocols.define(place, node);
        }
        for ([first, rest], whole) in protocols.sequences() {
            let parts = [protocols.follow(first), rest, protocols.follow(whole)];
            if let [Some(first), Some(rest), Some(whole)] = parts.map(|it| self.states.plain[it]) {
                self.core.protocols.note_sequence([first, rest], whole);
            }
        }
        Ok(())
    }

    /// In the core, `mirror Stream[Int]` is just a name.
    fn spell(
        &mut self,
        Instance { protocol, arguments, is_mirrored }: Instance,
    ) -> Lowered<Symbol> {
        let (name, is_mirrored) =
            (self.program.protocols[protocol].name.symbol, is_mirrored != self.frame.is_mirrored);
        let arguments = self.types(self.typed.types.parts(arguments))?;
        if arguments.is_empty() && !is_mirrored {
            return Ok(name);
        }
        let applied = Capped::brief(1000, |out| {
            self.core.write_applied(out, &self.core.names[name], &arguments)
        });
        Ok(self
            .core
            .names
            .intern(&format!("{}{applied}", if is_mirrored { "mirror " } else { "" })))
    }
}

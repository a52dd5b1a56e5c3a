//! Putting a tree together from the left.
//!
//! Rowan's own builder hashes every token and every small node. This one hashes only the tokens
//! whose kind does not tell their text.

use rowan::{GreenNode, GreenToken, NodeOrToken};
use rustc_hash::FxHashMap;

use super::Kind;

/// Where a node starts. Several nodes may start at one mark, the innermost first.
#[derive(Clone, Copy)]
pub(super) struct Mark(usize);

pub(super) struct Builder<'a> {
    /// The tokens and finished nodes that have no parent yet.
    elements: Vec<NodeOrToken<GreenNode, GreenToken>>,
    /// Space and comments wait here, so that no node starts or ends with them.
    trivia: Vec<GreenToken>,
    space: GreenToken,
    by_kind: Vec<Option<GreenToken>>,
    by_text: FxHashMap<(Kind, &'a str), GreenToken>,
}

impl<'a> Builder<'a> {
    pub(super) fn new() -> Self {
        Builder {
            elements: vec![],
            trivia: vec![],
            space: GreenToken::new(Kind::Whitespace.into(), " "),
            by_kind: vec![None; Kind::ALL.len()],
            by_text: FxHashMap::default(),
        }
    }

    pub(super) fn trivia(&mut self, kind: Kind, text: &'a str) {
        let token = if text == " " { self.space.clone() } else { self.shared(kind, text) };
        self.trivia.push(token);
    }

    pub(super) fn token(&mut self, kind: Kind, text: &'a str) {
        self.mark();
        let token = self.shared(kind, text);
        self.elements.push(token.into());
    }

    #[inline]
    fn shared(&mut self, kind: Kind, text: &'a str) -> GreenToken {
        let new = || GreenToken::new(kind.into(), text);
        match kind.has_one_spelling() {
            true => self.by_kind[kind as usize].get_or_insert_with(new).clone(),
            false => self.by_text.entry((kind, text)).or_insert_with(new).clone(),
        }
    }

    #[inline]
    pub(super) fn mark(&mut self) -> Mark {
        if !self.trivia.is_empty() {
            self.elements.extend(self.trivia.drain(..).map(NodeOrToken::Token));
        }
        Mark(self.elements.len())
    }

    /// Makes a node of everything since `start`.
    pub(super) fn wrap(&mut self, start: Mark, kind: Kind) {
        let node = GreenNode::new(kind.into(), self.elements.drain(start.0..));
        self.elements.push(node.into());
    }

    pub(super) fn empty_node(&mut self, kind: Kind) {
        self.wrap(Mark(self.elements.len()), kind);
    }

    pub(super) fn finish(mut self) -> GreenNode {
        self.mark();
        GreenNode::new(Kind::File.into(), self.elements)
    }
}

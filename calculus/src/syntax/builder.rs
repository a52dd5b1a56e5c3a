//! Putting a tree together from the left.
//!
//! Like rowan's own builder, this shares equal tokens and small nodes. It remembers only recent
//! ones, in tables of a fixed size, which costs far less than hashing them all.

use rowan::{GreenNode, GreenToken, NodeOrToken};

use super::Kind;
use super::lexer::trivia;
use crate::base::recent::Recent;

type Green = NodeOrToken<GreenNode, GreenToken>;

/// Nodes with more children than this seldom repeat.
const SMALL: usize = 8;

/// Where a node starts. Several nodes may start at one mark, the innermost first.
#[derive(Clone, Copy)]
pub(super) struct Mark(usize);

pub(super) struct Builder<'a> {
    text: &'a str,
    /// How much of the text is in the tree. Space and comments wait for the next token or node,
    /// so that no node starts or ends with them.
    done: usize,
    /// The tokens and finished nodes that have no parent yet.
    elements: Vec<Green>,
    /// For each kind with one spelling, and a single space.
    by_kind: [Option<GreenToken>; Kind::ALL.len()],
    tokens: Recent<GreenToken>,
    nodes: Recent<GreenNode>,
}

fn address(element: NodeOrToken<&rowan::GreenNodeData, &rowan::GreenTokenData>) -> usize {
    match element {
        NodeOrToken::Node(node) => std::ptr::from_ref(node).addr(),
        NodeOrToken::Token(token) => std::ptr::from_ref(token).addr(),
    }
}

fn address_of(element: &Green) -> usize {
    address(match element {
        NodeOrToken::Node(node) => NodeOrToken::Node(node),
        NodeOrToken::Token(token) => NodeOrToken::Token(token),
    })
}

impl<'a> Builder<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Builder {
            text,
            done: 0,
            elements: Vec::with_capacity((text.len() / 4).min(1 << 18)),
            by_kind: [const { None }; Kind::ALL.len()],
            tokens: Recent::for_text(text.len()),
            nodes: Recent::for_text(text.len()),
        }
    }

    /// Where a node would start that has the token at `offset` as its first.
    #[inline(always)]
    pub(super) fn mark(&mut self, offset: usize) -> Mark {
        if self.done < offset {
            self.catch_up(offset);
        }
        Mark(self.elements.len())
    }

    #[inline(never)]
    fn catch_up(&mut self, offset: usize) {
        let gap = std::mem::replace(&mut self.done, offset)..offset;
        if self.text.as_bytes()[gap.clone()] == *b" " {
            return self.fixed(Kind::Whitespace, gap.start, gap.end);
        }
        trivia(&self.text[gap]).for_each(|(kind, text)| self.varying(kind, text));
    }

    #[inline(always)]
    pub(super) fn token<const ONE_SPELLING: bool>(&mut self, kind: Kind, start: usize, end: usize) {
        self.mark(start);
        self.done = end;
        match ONE_SPELLING {
            true => self.fixed(kind, start, end),
            false => self.varying(kind, &self.text[start..end]),
        }
    }

    #[inline(always)]
    fn fixed(&mut self, kind: Kind, start: usize, end: usize) {
        let token = match &self.by_kind[kind as usize] {
            Some(token) => token.clone(),
            None => self.first_of_its_kind(kind, start, end),
        };
        self.elements.push(token.into());
    }

    #[cold]
    fn first_of_its_kind(&mut self, kind: Kind, start: usize, end: usize) -> GreenToken {
        let token = GreenToken::new(kind.into(), &self.text[start..end]);
        self.by_kind[kind as usize].insert(token).clone()
    }

    #[inline(never)]
    fn varying(&mut self, kind: Kind, text: &str) {
        let ending = text.bytes().rev().take(4);
        let key =
            ending.fold(text.len() << 8 | kind as usize, |key, byte| key << 8 | byte as usize);
        let token = match self.tokens.slot(key) {
            Some(token) if token.kind() == kind.into() && token.text() == text => token.clone(),
            slot => slot.insert(GreenToken::new(kind.into(), text)).clone(),
        };
        self.elements.push(token.into());
    }

    /// Makes a node of everything since `start`.
    pub(super) fn wrap(&mut self, Mark(start): Mark, kind: Kind) {
        let children = &self.elements[start..];
        if children.len() > SMALL {
            let node = GreenNode::new(kind.into(), self.elements.drain(start..));
            return self.elements.push(node.into());
        }
        let key =
            children.iter().fold(kind as usize, |key, it| key.rotate_left(7) ^ address_of(it));
        let is_alike = |node: &GreenNode| {
            node.kind() == kind.into()
                && node.children().len() == children.len()
                && node.children().zip(children).all(|(old, new)| address(old) == address_of(new))
        };
        let node = match self.nodes.slot(key) {
            Some(node) if is_alike(node) => {
                self.elements.truncate(start);
                node.clone()
            }
            slot => slot.insert(GreenNode::new(kind.into(), self.elements.drain(start..))).clone(),
        };
        self.elements.push(node.into());
    }

    pub(super) fn empty_node(&mut self, kind: Kind) {
        self.wrap(Mark(self.elements.len()), kind);
    }

    pub(super) fn finish(mut self) -> GreenNode {
        self.mark(self.text.len());
        GreenNode::new(Kind::File.into(), self.elements)
    }
}

//! The tree, and an untyped way to walk it.

use std::fmt;
use std::sync::LazyLock;

use rowan::{GreenNode, GreenNodeData, GreenTokenData, NodeOrToken};

use super::Kind;
use crate::base::source::{FileId, Span};
use crate::base::stack::{deep, drop_nested};

/// A file's text as a tree. It displays as that text, and `{:?}` shows its structure.
///
/// Runs of actions, of `else if`s and of operators are flat, so its depth is bounded by the limit
/// on nesting.
pub struct SyntaxTree {
    root: GreenNode,
    file: FileId,
    /// How deeply the text nests.
    pub(crate) depth: usize,
}

/// A node or a token, with its place. Unlike rowan's own cursors, it allocates nothing.
#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    green: NodeOrToken<&'a GreenNodeData, &'a GreenTokenData>,
    pub(crate) kind: Kind,
    pub(crate) span: Span,
}

struct Children<'a> {
    rest: rowan::Children<'a>,
    file: FileId,
    offset: u32,
}

/// Its children are those of a token.
static NOTHING: LazyLock<GreenNode> = LazyLock::new(|| GreenNode::new(Kind::File.into(), []));

impl<'a> Iterator for Children<'a> {
    type Item = Element<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Element<'a>> {
        let green = self.rest.next()?;
        let (kind, length) = match green {
            NodeOrToken::Node(node) => (node.kind(), node.text_len().into()),
            NodeOrToken::Token(token) => (token.kind(), token.text().len() as u32),
        };
        let span = Span { file: self.file, start: self.offset, end: self.offset + length };
        self.offset = span.end;
        Some(Element { green, kind: Kind::ALL[kind.0 as usize], span })
    }
}

impl SyntaxTree {
    pub(super) fn new(root: GreenNode, file: FileId, depth: usize) -> SyntaxTree {
        SyntaxTree { root, file, depth }
    }

    pub(crate) fn root(&self) -> Element<'_> {
        let span = Span::new(self.file, 0..self.root.text_len().into());
        Element { green: NodeOrToken::Node(&self.root), kind: Kind::File, span }
    }
}

impl Drop for SyntaxTree {
    fn drop(&mut self) {
        drop_nested(self.depth, std::mem::replace(&mut self.root, NOTHING.clone()));
    }
}

impl<'a> Element<'a> {
    /// A token's text. A node has none of its own.
    #[inline]
    pub(crate) fn text(self) -> &'a str {
        self.green.as_token().map_or("", |token| token.text())
    }

    #[inline]
    pub(crate) fn children(self) -> impl Iterator<Item = Element<'a>> {
        Children { rest: self.green_children(), file: self.span.file, offset: self.span.start }
    }

    pub(crate) fn child_count(self) -> usize {
        self.green_children().len()
    }

    /// The kinds of its children, which are quicker to find than their places.
    #[inline]
    pub(crate) fn child_kinds(self) -> impl Iterator<Item = Kind> {
        self.green_children().map(|child| Kind::ALL[child.kind().0 as usize])
    }

    #[inline]
    fn green_children(self) -> rowan::Children<'a> {
        self.green.as_node().map_or_else(|| NOTHING.children(), |node| node.children())
    }

    /// This element and all inside it, in the order of the text.
    pub(crate) fn descendants(self) -> impl Iterator<Item = Element<'a>> {
        let (mut first, mut above) = (Some(self), vec![]);
        std::iter::from_fn(move || {
            loop {
                if let Some(element) = first.take() {
                    above.extend(element.green.as_node().map(|_| element.children()));
                    return Some(element);
                }
                first = above.last_mut()?.next();
                above.pop_if(|_| first.is_none());
            }
        })
    }

    /// The first child of this kind.
    #[inline]
    pub(crate) fn child(self, kind: Kind) -> Option<Element<'a>> {
        self.children().find(|child| child.kind == kind)
    }

    /// Whether the parser got to its end. A block inside it may still have errors.
    #[inline]
    pub(crate) fn is_whole(self) -> bool {
        let last = self.green.as_node().and_then(|node| node.children().next_back());
        last.is_none_or(|last| last.kind() != Kind::Missing.into())
    }

    fn outline(self, f: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        write!(f, "{:indent$}{:?}", "", self.kind)?;
        if self.green.as_token().is_some() {
            write!(f, " {:?}", self.text())?;
        }
        writeln!(f)?;
        let mut shown = self.children().filter(|child| child.kind != Kind::Whitespace);
        shown.try_for_each(|child| deep(|| child.outline(f, indent + 2)))
    }
}

impl fmt::Display for SyntaxTree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.root().descendants().try_for_each(|element| f.write_str(element.text()))
    }
}

impl fmt::Debug for SyntaxTree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.root().outline(f, 0)
    }
}

//! Trees of operations, each stored once, so that comparing two is comparing two numbers.

use std::fmt::Write;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::capped::Capped;

pub(crate) type Tree = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// An input or a literal.
    Leaf(Arc<str>),
    /// With no name, a tuple.
    Apply(Arc<str>, Vec<Tree>),
    /// A type with its arguments or, with no name, a list.
    Bracketed(Arc<str>, Vec<Tree>),
    Infix(&'static str, [Tree; 2]),
    Part(Tree, usize),
    Field(Tree, Arc<str>),
    /// A second or later call that looks like an earlier one, with its number from 2.
    Again(Tree, usize),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Trees(pub(crate) IndexSet<Node, FxBuildHasher>);

impl Trees {
    pub(crate) fn add(&mut self, node: Node) -> Tree {
        self.0.insert_full(node).0
    }

    /// At most `most` bytes of it.
    pub(crate) fn show(&self, tree: Tree, most: usize) -> String {
        Capped::brief(most, |out| {
            let mut pending = vec![Ok(tree)];
            while let Some(piece) = pending.pop() {
                match piece.map(|tree| &self.0[tree]) {
                    Err::<_, String>(text) => out.write_str(&text)?,
                    Ok(Node::Leaf(name)) => out.write_str(name)?,
                    Ok(Node::Part(whole, index)) => {
                        pending.extend([Err(format!(".{index}")), Ok(*whole)])
                    }
                    Ok(Node::Field(whole, name)) => {
                        pending.extend([Err(format!(".{name}")), Ok(*whole)])
                    }
                    Ok(Node::Again(call, number)) => {
                        pending.extend([Err(format!("#{number}")), Ok(*call)])
                    }
                    Ok(Node::Infix(sign, [left, right])) => {
                        out.write_char('(')?;
                        pending.extend([
                            Err(")".into()),
                            Ok(*right),
                            Err(format!(" {sign} ")),
                            Ok(*left),
                        ]);
                    }
                    Ok(node @ (Node::Apply(name, inputs) | Node::Bracketed(name, inputs))) => {
                        let [open, close] =
                            if let Node::Apply(..) = node { ["(", ")"] } else { ["[", "]"] };
                        write!(out, "{name}{open}")?;
                        pending.push(Err(close.into()));
                        for (index, &input) in inputs.iter().enumerate().rev() {
                            pending.push(Ok(input));
                            pending.extend((index > 0).then(|| Err(", ".into())));
                        }
                    }
                }
            }
            Ok(())
        })
    }
}

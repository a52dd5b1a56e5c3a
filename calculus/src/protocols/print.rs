//! Protocols in the language's syntax, under the names that the user gave them.

use std::fmt::{self, Write};

use super::{Evidence, Move, Node, Protocols, State};
use crate::capped::Capped;
use crate::names::{Names, Symbol};
use crate::types::Types;

/// How much of a protocol a message shows.
const BRIEF: usize = 240;

enum Piece {
    Protocol(State),
    /// What follows a step: nothing at the end, or else a space and more steps.
    Rest(State),
    Label(Symbol),
    Fixed(&'static str),
}

impl Protocols {
    pub(crate) fn write(
        &self,
        out: &mut Capped,
        names: &Names,
        types: &Types,
        state: State,
    ) -> fmt::Result {
        let mut pending = vec![Piece::Protocol(state)];
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Fixed(text) => out.write_str(text)?,
                Piece::Label(label) => write!(out, "{}: ", &names[label])?,
                Piece::Rest(state) if self.is_end(state) => {}
                Piece::Rest(state) => pending.extend([Piece::Protocol(state), Piece::Fixed(" ")]),
                Piece::Protocol(state) => match self.node(self.follow(state)) {
                    Node::End => out.write_str("end")?,
                    Node::Unknown | Node::Same(_) => out.write_char('…')?,
                    Node::Named { name, then, .. } => {
                        out.write_str(&names[*name])?;
                        pending.push(Piece::Rest(*then));
                    }
                    Node::Message { toward, ty, next } => {
                        out.write_char(toward.arrow())?;
                        types.write(out, names, *ty)?;
                        pending.push(Piece::Rest(*next));
                    }
                    Node::Choice { toward, arms, evidence } => {
                        write!(out, "{}{{ ", toward.arrow())?;
                        let open = *evidence == Evidence::Picked;
                        pending.push(Piece::Fixed(if open { ", … }" } else { " }" }));
                        for (index, (&label, &next)) in arms.iter().enumerate().rev() {
                            pending.extend([Piece::Protocol(next), Piece::Label(label)]);
                            pending.extend((index > 0).then_some(Piece::Fixed(", ")));
                        }
                    }
                },
            }
        }
        Ok(())
    }

    /// A protocol as messages show it.
    pub fn brief(&self, names: &Names, types: &Types, state: State) -> String {
        Capped::brief(BRIEF, |out| self.write(out, names, types, state))
    }
}

impl Move {
    /// A conversation as messages show it: `>more >Int`. A long one shows its end.
    pub(crate) fn brief(moves: &[Move], names: &Names, types: &Types) -> String {
        const MOST: usize = 24;
        let skipped = moves.len().saturating_sub(MOST);
        let words = moves[skipped..].iter().map(|step| match *step {
            Move::Value(toward, ty) => format!("{}{}", toward.arrow(), types.brief(names, ty)),
            Move::Label(toward, label) => format!("{}{}", toward.arrow(), &names[label]),
        });
        let start = (skipped > 0).then(|| format!("({skipped} messages)"));
        start.into_iter().chain(words).collect::<Vec<_>>().join(" ")
    }
}

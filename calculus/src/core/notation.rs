//! Types and protocols in the language's notation, under the names that the user gave them.

use std::fmt::{self, Write};

use super::protocols::Arms;
use crate::base::capped::{Capped, TooLarge};
use crate::base::names::{Names, Symbol};
use crate::base::side::{Side, Sides};

/// The outermost part of a type, as it is written.
pub(crate) enum WrittenType<'a, T> {
    Word(&'a str),
    Unknown,
    Tuple(&'a [T]),
    List(T),
    /// A name, with its type arguments if it has any.
    Applied(&'a str, &'a [T]),
    Function(&'a [T], T),
}

/// The first step of a protocol, as it is written.
pub(crate) enum WrittenStep<'a, T, S> {
    End,
    Unknown,
    /// A name with its type arguments, and `mirror` before it if the flag is set.
    Named(Symbol, &'a [T], bool, S),
    /// One protocol, which is not `end`, and then another.
    Then(S, S),
    Message(Side, T, S),
    /// It may have more labels, if the flag is set.
    Choice(Side, &'a Arms<S>, bool),
}

/// A table of types and protocols that can be printed. The checker's is one too, so that messages
/// and headers are spelt alike.
pub(crate) trait Notation {
    type Type: Copy;
    type State: Copy;

    fn names(&self) -> &Names;
    fn written_type(&self, ty: Self::Type) -> WrittenType<'_, Self::Type>;
    fn written_step(&self, state: Self::State) -> WrittenStep<'_, Self::Type, Self::State>;
    /// What a state stands for, if it is only a name.
    fn unnamed(&self, state: Self::State) -> Self::State;

    fn write_type(&self, out: &mut Capped, ty: Self::Type) -> fmt::Result {
        self.write_written(out, self.written_type(ty))
    }

    /// `name[A, B]`, or just `name`.
    fn write_applied(&self, out: &mut Capped, name: &str, arguments: &[Self::Type]) -> fmt::Result {
        self.write_written(out, WrittenType::Applied(name, arguments))
    }

    fn write_written(&self, out: &mut Capped, written: WrittenType<'_, Self::Type>) -> fmt::Result {
        let (mut next, mut pending) = (Some(written), vec![]);
        while let Some(written) = next {
            let mut queue = |parts: &[Self::Type], close| {
                pending.push(WrittenType::Word(close));
                for (index, &part) in parts.iter().enumerate().rev() {
                    pending.push(self.written_type(part));
                    pending.extend((index > 0).then_some(WrittenType::Word(", ")));
                }
            };
            let words = match written {
                WrittenType::Word(word) | WrittenType::Applied(word, []) => [word, ""],
                WrittenType::Unknown => ["_", ""],
                WrittenType::Tuple(parts) => {
                    queue(parts, ")");
                    ["(", ""]
                }
                WrittenType::List(item) => {
                    queue(&[item], "]");
                    [self.names().of_prelude_type("std::List"), "["]
                }
                WrittenType::Applied(name, arguments) => {
                    queue(arguments, "]");
                    [name, "["]
                }
                WrittenType::Function(parameters, result) => {
                    queue(&[result], "");
                    queue(parameters, ") -> ");
                    ["fn", "("]
                }
            };
            words.into_iter().try_for_each(|word| out.write_str(word))?;
            next = pending.pop();
        }
        Ok(())
    }

    fn write_protocol(&self, out: &mut Capped, state: Self::State) -> fmt::Result {
        /// Each state is followed by what is at this place in `rests`, and then by what follows that.
        enum Piece<S> {
            Whole(S, Option<usize>),
            /// What follows a step: nothing at the end, or else a space and more steps.
            Rest(S, Option<usize>),
            Label(Symbol),
            Fixed(&'static str),
        }
        let is_end = |state| matches!(self.written_step(self.unnamed(state)), WrittenStep::End);
        let (mut pending, mut rests) = (vec![Piece::Whole(state, None)], Vec::<(_, _)>::new());
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Fixed(text) => out.write_str(text)?,
                Piece::Label(label) => write!(out, "{}: ", &self.names()[label])?,
                Piece::Rest(state, then) if is_end(state) => {
                    pending.extend(then.map(|at| Piece::Rest(rests[at].0, rests[at].1)));
                }
                Piece::Rest(state, then) => {
                    pending.extend([Piece::Whole(state, then), Piece::Fixed(" ")])
                }
                Piece::Whole(state, then) => match self.written_step(state) {
                    WrittenStep::End => match then {
                        Some(at) => pending.push(Piece::Whole(rests[at].0, rests[at].1)),
                        None => out.write_str("end")?,
                    },
                    WrittenStep::Unknown => out.write_char('…')?,
                    WrittenStep::Then(first, rest) if is_end(rest) => {
                        pending.push(Piece::Whole(first, then))
                    }
                    WrittenStep::Then(first, rest) => {
                        pending.push(Piece::Whole(first, Some(rests.len())));
                        rests.push((rest, then));
                    }
                    WrittenStep::Named(name, arguments, is_mirrored, next) => {
                        out.write_str(if is_mirrored { "mirror " } else { "" })?;
                        self.write_applied(out, &self.names()[name], arguments)?;
                        pending.push(Piece::Rest(next, then));
                    }
                    WrittenStep::Message(toward, ty, next) => {
                        out.write_char(toward.arrow())?;
                        self.write_type(out, ty)?;
                        pending.push(Piece::Rest(next, then));
                    }
                    WrittenStep::Choice(toward, arms, open) => {
                        write!(out, "{}{{ ", toward.arrow())?;
                        pending.push(Piece::Fixed(if open { ", … }" } else { " }" }));
                        // No more labels than there are bytes left can be written.
                        let arms = arms.iter().take(out.room() + 1);
                        for (index, (&label, &next)) in arms.enumerate().rev() {
                            pending.extend([Piece::Whole(next, then), Piece::Label(label)]);
                            pending.extend((index > 0).then_some(Piece::Fixed(", ")));
                        }
                    }
                },
            }
        }
        Ok(())
    }

    /// `proc machine(b: Beans) -> Ready left >Money`
    fn whole_header<'a>(
        &self,
        name: &str,
        parameters: impl Iterator<Item = (&'a str, Self::Type)>,
        result: Self::Type,
        protocols: Sides<Self::State>,
    ) -> Result<String, TooLarge> {
        Capped::whole(|out| {
            write!(out, "proc {name}(")?;
            for (index, (name, ty)) in parameters.enumerate() {
                write!(out, "{}{name}: ", if index == 0 { "" } else { ", " })?;
                self.write_type(out, ty)?;
            }
            out.write_str(") -> ")?;
            self.write_type(out, result)?;
            for side in Side::BOTH {
                if !matches!(self.written_step(self.unnamed(protocols[side])), WrittenStep::End) {
                    write!(out, " {side} ")?;
                    self.write_protocol(out, protocols[side])?;
                }
            }
            Ok(())
        })
    }

    /// A put or a get on `side` in words, of a value that travels `toward` a side.
    fn exchange(&self, side: Side, toward: Side, ty: Self::Type) -> String {
        let what = match self.written_type(ty) {
            WrittenType::Unknown => "a value".to_owned(),
            _ => self.brief_type(ty),
        };
        match toward == side {
            true => format!("sends {what} to the {side}"),
            false => format!("waits for {what} from the {side}"),
        }
    }

    /// What a process does next when `state` is its protocol on `side`.
    fn next_action(&self, side: Side, state: Self::State) -> String {
        let mut step = self.written_step(self.unnamed(state));
        while let WrittenStep::Then(first, _) = step {
            step = self.written_step(self.unnamed(first));
        }
        match step {
            WrittenStep::Message(toward, ty, _) => self.exchange(side, toward, ty),
            WrittenStep::Choice(toward, arms, _) => {
                let labels = self.names().list(arms.keys().copied(), "or");
                match toward == side {
                    true => format!("picks {labels} for the {side}"),
                    false => format!("waits for {labels} from the {side}"),
                }
            }
            _ => format!("has finished with the {side}"),
        }
    }

    /// A type as messages show it.
    fn brief_type(&self, ty: Self::Type) -> String {
        Capped::brief(200, |out| self.write_type(out, ty))
    }

    /// A protocol as messages show it.
    fn brief_protocol(&self, state: Self::State) -> String {
        Capped::brief(240, |out| self.write_protocol(out, state))
    }
}

//! Writing text of bounded length.

use std::fmt::{self, Write};

use crate::base::limits;

/// What was to be printed is longer than [`limits::BYTES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("too large to print: the limit for one printed value or term is 64 MiB")]
#[non_exhaustive]
pub struct TooLarge;

/// A string that refuses to grow past a length, which stops whoever is writing to it.
pub(crate) struct Capped {
    text: String,
    most: usize,
}

impl Capped {
    pub(crate) fn whole(
        write: impl FnOnce(&mut Capped) -> fmt::Result,
    ) -> Result<String, TooLarge> {
        let mut out = Capped { text: String::new(), most: limits::BYTES };
        write(&mut out).map(|()| out.text).or(Err(TooLarge))
    }

    pub(crate) fn room(&self) -> usize {
        self.most - self.text.len()
    }

    /// At most `most` bytes, and an ellipsis if there was more.
    pub(crate) fn brief(most: usize, write: impl FnOnce(&mut Capped) -> fmt::Result) -> String {
        let mut out = Capped { text: String::new(), most };
        if write(&mut out).is_err() {
            out.text.push('…');
        }
        out.text
    }
}

impl Write for Capped {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let room = self.room();
        if piece.len() > room {
            self.text.push_str(&piece[..piece.floor_char_boundary(room)]);
            return Err(fmt::Error);
        }
        self.text.push_str(piece);
        Ok(())
    }
}

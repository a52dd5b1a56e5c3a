//! Pictures that are refused, because they would be too large to be of use.

/// Lines, boxes and labels in one string diagram.
pub(crate) const MOST_MARKS: usize = 20_000;
/// Transitions in all the state machines of one picture.
pub(crate) const MOST_TRANSITIONS: usize = 2_000;

/// Why a picture was not drawn.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DrawError {
    /// The string diagram is too large.
    #[error(
        "the picture would pass the limit of {MOST_MARKS} lines, boxes and labels; draw a smaller process"
    )]
    TooManyMarks,
    /// The state machines are too large.
    #[error(
        "the picture would pass the limit of {MOST_TRANSITIONS} protocol steps; draw a smaller process"
    )]
    TooManyTransitions,
}

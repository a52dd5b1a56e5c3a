//! Mistakes that the checker must refuse. Each is made where the generator knows it to be one.

use super::{Generator, Spelling};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Flaw {
    DroppedArm,
    ResourceUnderWildcard,
    ResourceUnderDots,
    /// A callee's header has a label that its caller or its neighbour has not.
    StrayLabel,
    LostDataBound,
    ResourceForData,
    CapturedResource,
    ClosureWithMessage,
    MissingField,
    IntForFloat,
}

impl Generator {
    /// Notes a place for a flaw, and says whether this is the one that is to be made.
    pub(super) fn flaw(&mut self, flaw: Flaw) -> bool {
        self.program.flaws.push(flaw);
        self.spelling == Spelling::Flawed(self.program.flaws.len() - 1)
    }
}

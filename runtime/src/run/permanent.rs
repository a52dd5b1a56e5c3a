//! Errors that are not worth retrying.

use std::error::Error;
use std::fmt;

use super::error::BoxError;

/// An error that no further attempt would mend, such as a card that is declined.
///
/// An operation that returns one fails at once, whatever its `retry` says. It displays as the error
/// inside it, and [`RunError::downcast_ref`](crate::RunError::downcast_ref) finds that error.
#[derive(Debug)]
pub struct Permanent(pub(super) BoxError);

impl Permanent {
    /// Marks an error.
    pub fn new(error: impl Into<BoxError>) -> Permanent {
        Permanent(error.into())
    }

    /// Whether this error is one, or has one among its sources.
    pub(crate) fn marks(error: &(dyn Error + 'static)) -> bool {
        std::iter::successors(Some(error), |&error| error.source())
            .any(<dyn Error>::is::<Permanent>)
    }
}

impl fmt::Display for Permanent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Error for Permanent {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.0.source()
    }
}

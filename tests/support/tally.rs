//! Counting what a property test met, so that it cannot pass by meeting nothing.

use std::collections::BTreeMap;
use std::fmt::Debug;

pub(crate) struct Tally<T>(BTreeMap<T, usize>);

impl<T> Default for Tally<T> {
    fn default() -> Self {
        Tally(BTreeMap::new())
    }
}

impl<T: Ord + Debug> Tally<T> {
    pub(crate) fn add(&mut self, kind: T) {
        *self.0.entry(kind).or_default() += 1;
    }

    pub(crate) fn extend(&mut self, kinds: impl IntoIterator<Item = T>) {
        kinds.into_iter().for_each(|kind| self.add(kind));
    }

    pub(crate) fn merged(mut self, other: Tally<T>) -> Tally<T> {
        other.0.into_iter().for_each(|(kind, count)| *self.0.entry(kind).or_default() += count);
        self
    }

    #[track_caller]
    #[allow(clippy::print_stdout, reason = "`--nocapture` shows what a sweep met")]
    pub(crate) fn at_least(&self, wanted: impl IntoIterator<Item = (T, usize)>) {
        println!("{:?}", self.0);
        for (kind, least) in wanted {
            let count = self.0.get(&kind).copied().unwrap_or(0);
            assert!(count >= least, "fewer than {least} of {kind:?}, in {:?}", self.0);
        }
    }
}

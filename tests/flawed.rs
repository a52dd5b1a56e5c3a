//! A generated program with one mistake in it is refused, and for that mistake.

use cornering::Program;
use fastrand::Rng;

use crate::support::generate::{Dialect, Flaw, Recipe};
use crate::support::seeds;
use crate::support::tally::Tally;

/// Each flaw, with something that the error says of it.
const FLAWS: [(Flaw, &str); 10] = [
    (Flaw::DroppedArm, "this `match` has no arm for"),
    (Flaw::ResourceUnderWildcard, "only data can be dropped"),
    (Flaw::ResourceUnderDots, "only data can be dropped"),
    (Flaw::StrayLabel, "`stray`"),
    (Flaw::LostDataBound, "is used twice"),
    (Flaw::ResourceForData, "`copied`"),
    (Flaw::CapturedResource, "a closure cannot hold"),
    (Flaw::ClosureWithMessage, "a function has no messages"),
    (Flaw::MissingField, "lacks `x"),
    (Flaw::IntForFloat, "an Int and a Float never mix"),
];

#[test]
fn every_flaw_is_refused_for_what_it_is() {
    let (recipe, mut tally) = (Recipe::new(Dialect::Extended, 1), Tally::default());
    for seed in seeds(0..100) {
        let (places, mut random) = (recipe.program(seed).flaws, Rng::with_seed(seed));
        for (flaw, complaint) in FLAWS {
            let fitting: Vec<usize> = (0..places.len()).filter(|&at| places[at] == flaw).collect();
            let Some(place) = random.choice(fitting) else { continue };
            let source = recipe.flawed(seed, place).source();
            let Err(error) = Program::parse(&source) else {
                panic!("accepted with {flaw:?}, seed {seed}:\n{source}")
            };
            assert!(
                error.to_string().contains(complaint),
                "{flaw:?} is not what is refused, seed {seed}: {error}\n{source}"
            );
            tally.add(flaw);
        }
    }
    tally.at_least(FLAWS.map(|(flaw, _)| (flaw, 4)));
}

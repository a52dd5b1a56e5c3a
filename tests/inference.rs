//! What the checker infers for a header is what the generator meant.

use std::collections::HashSet;

use cornering::{Next, Protocol, Side};

use crate::support::generate::{Dialect, Feature, Recipe};
use crate::support::parse;
use crate::support::tally::Tally;

/// Whether two protocols, perhaps of two programs, permit the same conversations. `a` may lack some
/// of the labels that travel toward `picks`.
fn same(a: Protocol<'_>, b: Protocol<'_>, picks: Option<Side>) -> bool {
    let (mut pending, mut met) = (vec![(a, b)], HashSet::new());
    while let Some((a, b)) = pending.pop() {
        if !met.insert((a.to_string(), b.to_string())) {
            continue;
        }
        let may_lack = matches!(a.next(), Next::Label { toward, .. } if Some(toward) == picks);
        let [a, mut b] = [a, b].map(moves);
        b.retain(|(label, _)| !may_lack || a.iter().any(|(picked, _)| picked == label));
        if !a.iter().map(|(what, _)| what).eq(b.iter().map(|(what, _)| what)) {
            return false;
        }
        pending.extend(a.iter().zip(&b).map(|(a, b)| (a.1, b.1)));
    }
    true
}

/// Each message that may come first, with what follows it.
fn moves(protocol: Protocol<'_>) -> Vec<(String, Protocol<'_>)> {
    let mut moves = match protocol.next() {
        Next::End => vec![],
        Next::Value { toward, ty, then, .. } => vec![(format!("{toward} {ty}"), then)],
        Next::Label { toward, arms, .. } => {
            arms.into_iter().map(|(label, then)| (format!("{toward} `{label}`"), then)).collect()
        }
        other => panic!("{other:?}"),
    };
    moves.sort_by(|a, b| a.0.cmp(&b.0));
    moves
}

#[test]
fn a_header_with_parts_left_out_is_filled_in_as_it_was_meant() {
    let mut tally = Tally::default();
    for seed in 0..1000 {
        let dialect = [Dialect::Ordered, Dialect::Unordered].get(seed as usize % 8);
        let plain = Recipe::new(*dialect.unwrap_or(&Dialect::Full), 2);
        let recipe = Recipe { inference: true, supplied: seed % 3 == 0, ..plain };
        let generated = recipe.program(seed);
        let source = generated.source();
        let (program, twin) = (parse(&source), parse(&recipe.twin(seed).source()));
        for inferred in program.processes() {
            let meant = twin.process(inferred.name()).unwrap();
            let agrees = |side| {
                // Such a helper keeps just the labels that it picks.
                let followed = generated.followed_helpers.contains(&(inferred.name().into(), side));
                same(inferred.protocol(side), meant.protocol(side), followed.then_some(side))
            };
            assert!(
                inferred.result().to_string() == meant.result().to_string()
                    && Side::BOTH.into_iter().all(agrees),
                "inferred {}\nbut meant {}\nwith seed {seed}:\n{source}",
                inferred.header().unwrap(),
                meant.header().unwrap(),
            );
        }
        tally.extend(generated.features);
    }
    tally.at_least([
        (Feature::InferredResult, 200),
        (Feature::InferredProtocol, 100),
        (Feature::InferredChoice, 8),
        (Feature::FollowedHelperWithChoice, 8),
    ]);
}

/// In an arm, the call of `say` counts as a pick, so its header is two copies away from `hear`.
#[test]
fn a_neighbour_in_an_arm_states_the_labels_of_a_mirrored_helper() {
    let program = parse(
        "proc say() right >{ a: end } { pickR(a); }
         proc hear() { caseR { a => [()] } }
         proc main(c: Bool) { if c { let _, _ <- (say() | mirror hear()) in [()] } }",
    );
    assert_eq!(program.process("hear").unwrap().protocol(Side::Right).to_string(), "<{ a: end }");
}

#[test]
fn the_comparison_looks_past_names_and_round_loops() {
    let program = parse(
        "protocol Ticks = >{ tick: Ticks, stop: end };
         protocol Pairs = >{ stop: end, tick: >{ tick: Pairs, stop: end } };
         protocol Turned = >{ stop: end, tick: <{ tick: Turned, stop: end } };
         protocol Longer = >{ stop: end, tick: >{ tick: Longer, stop: >Int } };
         proc a() left Ticks right Pairs;
         proc b() left Turned right Longer;",
    );
    let protocol = |name, side| program.process(name).unwrap().protocol(side);
    let others = [("a", Side::Right), ("b", Side::Left), ("b", Side::Right)];
    let verdicts =
        others.map(|(name, side)| same(protocol("a", Side::Left), protocol(name, side), None));
    assert_eq!(verdicts, [true, false, false]);
}

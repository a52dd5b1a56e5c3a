//! A printed term parses to the same term.

use cornering::{Program, RewriteOptions, Side, Strategy, Term};

use crate::rewriting::{options, paper_terms, term};
use crate::support::generate::{Dialect, Feature, Generated, Recipe, generate};
use crate::support::tally::Tally;
use crate::support::{parse, seeds};

/// The program with the term as the body of `main`, in both layouts.
fn printed(generated: &Generated, term: &Term) -> [String; 2] {
    [term.to_source(), term.to_indented_source()].map(|body| generated.with_body(&body.unwrap()))
}

/// Without the numbers that tell instances of one process apart, which are each program's own.
fn canonical(term: &Term) -> String {
    let text = term.canonical().unwrap();
    text.split('#').map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit())).collect()
}

fn assert_reads_back(generated: &Generated, original: &Term) {
    for source in printed(generated, original) {
        let read = term(&parse(&source), RewriteOptions::new());
        assert_eq!(canonical(&read), canonical(original), "{source}");
    }
}

#[test]
fn the_papers_terms_read_back_after_any_steps() {
    for (seed, generated) in paper_terms(200, 3) {
        let mut term =
            term(&parse(&generated.source()), options(Strategy::Random(seed), Side::Left));
        // Steps move binders over each other, which is when printing has to rename. Only the
        // paper's terms take any, since only they are sure to check again afterwards.
        for _ in 0..seed % 8 {
            term.step().unwrap();
        }
        assert_reads_back(&generated, &term);
    }
}

#[test]
fn terms_with_data_choice_and_loops_read_back() {
    let recipe = Recipe { folded_choices: true, ..Recipe::new(Dialect::Full, 2) };
    let mut tally = Tally::default();
    for seed in 0..200 {
        let generated = recipe.program(seed);
        assert_reads_back(&generated, &term(&parse(&generated.source()), RewriteOptions::new()));
        tally.extend(generated.features);
    }
    tally.at_least([(Feature::ChoiceKeptFolded, 60)]);
}

/// The language has no way to write a process that has been given its functions, nor a private one
/// of the prelude's.
#[test]
fn first_order_terms_with_structs_lists_and_matches_read_back() {
    use Feature::*;
    let functions = [ClosureWithValue, ClosureWithBlock, OperationAsFunction, ProcessAsFunction];
    let unwritable =
        [&functions[..], &[Stage("batch"), Stage("collect"), ChoiceLostByExpansion]].concat();
    let mut tally = Tally::default();
    for seed in seeds(0..150) {
        let generated = generate(seed, Dialect::Extended, 1);
        if !unwritable.iter().any(|feature| generated.features.contains(feature)) {
            assert_reads_back(
                &generated,
                &term(&parse(&generated.source()), RewriteOptions::new()),
            );
            tally.extend(generated.features);
        }
    }
    tally.at_least(
        [Float, StructUpdate, FieldsLeftOut, NestedPattern, ListPattern].map(|it| (it, 3)),
    );
}

#[test]
fn a_term_is_refused_just_when_expanding_its_calls_leaves_a_choice_unstated() {
    let mut refused = Tally::default();
    for seed in 200..350 {
        let generated = generate(seed, Dialect::Full, 2);
        let term = term(&parse(&generated.source()), RewriteOptions::new());
        let unstated = generated.features.contains(&Feature::ChoiceLostByExpansion);
        refused.add(unstated);
        if !unstated {
            assert_reads_back(&generated, &term);
            continue;
        }
        for source in printed(&generated, &term) {
            let Err(error) = Program::parse(&source) else { panic!("accepted:\n{source}") };
            for (_, diagnostic) in error.diagnostics() {
                let expected = "no protocol says which labels can be chosen here";
                assert_eq!(diagnostic.message(), expected, "{source}");
            }
        }
    }
    refused.at_least([(true, 25), (false, 70)]);
}

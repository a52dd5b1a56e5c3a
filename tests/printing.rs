//! A printed term parses to the same term.

use cornering::{Program, RewriteOptions, Side, Strategy, Term};

use crate::rewriting::{options, paper_terms, term};
use crate::support::generate::{Dialect, Feature, Generated, Recipe, generate};
use crate::support::parse;
use crate::support::tally::Tally;

/// The program with the term as the body of `main`, in both layouts.
fn printed(generated: &Generated, term: &Term) -> [String; 2] {
    [term.to_source(), term.to_indented_source()].map(|body| generated.with_body(&body.unwrap()))
}

fn assert_reads_back(generated: &Generated, original: &Term) {
    for source in printed(generated, original) {
        let read = term(&parse(&source), RewriteOptions::new());
        assert_eq!(read.canonical().unwrap(), original.canonical().unwrap(), "{source}");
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

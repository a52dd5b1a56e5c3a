//! What the stages before the core make of any text, a broken one above all.
#![allow(clippy::unwrap_used)]

use cornering_calculus::front::Analysis;
use cornering_calculus::ir::Span;
use cornering_calculus::{Sides, Source};
use fastrand::Rng;

const SAMPLES: [&str; 7] = [
    include_str!("errors/core.corner"),
    include_str!("errors/data.corner"),
    include_str!("errors/generics.corner"),
    include_str!("errors/slips.corner"),
    include_str!("failure.corner"),
    include_str!("headers.corner"),
    include_str!("broken.corner"),
];

fn analyse(text: &str) -> Analysis {
    Analysis::of(Source::new("test.corner", text)).unwrap()
}

/// Each with its name. A line `// == name` starts one.
fn cases(file: &str) -> impl Iterator<Item = (&str, &str)> {
    file.split("// == ").skip(1).filter_map(|case| case.split_once('\n'))
}

/// The tree holds every byte, each place is in the text, and no invariant breaks on the way.
fn survives(text: &str) {
    let (analysis, source) = (analyse(text), Source::from(text));
    assert_eq!(analysis.syntax().to_string(), source.text());
    let variables = analysis.variables().map(|(span, _)| span);
    for Span { start, end, .. } in variables.chain(analysis.positions().map(|(span, _)| span)) {
        assert!(
            source.text().get(start as usize..end as usize).is_some(),
            "{start}..{end} in {text}"
        );
    }
    if let Err(error) = analysis.lower() {
        assert!(!error.to_string().contains("internal error"), "{error}\n{text}");
    }
}

#[test]
fn every_start_and_every_end_of_a_program_prints_back() {
    for (_, text) in SAMPLES.into_iter().flat_map(cases) {
        for (cut, _) in text.char_indices() {
            survives(&text[..cut]);
            if text[..cut].ends_with([' ', '(']) {
                survives(&text[cut..]);
            }
        }
    }
}

#[test]
fn a_program_with_tokens_dropped_doubled_or_thrown_in_prints_back() {
    const SCRAPS: [&str; 12] =
        ["// note\n", "\u{200b}", "\"", "}", "{", ")", "(", "|", ";", "<-", "=>", "\u{0}é"];
    let samples = SAMPLES.into_iter().chain([include_str!("errors/failure.corner")]);
    let all: Vec<_> = samples.flat_map(cases).collect();
    for seed in 0..5000 {
        let mut random = Rng::with_seed(seed);
        let (_, text) = all[random.usize(..all.len())];
        let mut words: Vec<&str> = text.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        for _ in 0..random.u8(1..4) {
            let at = random.usize(..words.len());
            match random.u8(..3) {
                0 => _ = words.remove(at),
                1 => words.insert(at, words[random.usize(..words.len())]),
                _ => words.insert(at, SCRAPS[random.usize(..SCRAPS.len())]),
            }
        }
        survives(&words.concat());
    }
}

#[test]
fn the_deepest_tree_is_built_walked_and_dropped_on_a_small_stack() {
    let nested = |open: &str, close: &str| format!("{}true{}", open.repeat(499), close.repeat(499));
    let value = nested("true || true && 1 == 1 + 1 * f(", ")");
    let text = format!("op f(Bool) -> Int; proc main() {{ [{value}] }}");
    let work = move || {
        survives(&text);
        survives(&text[..text.len() - 300]);
        assert!(analyse(&text).lower().is_ok());
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn the_shape_of_the_tree() {
    let text = "// A till.
        protocol Sale =>Int <{ paid: end };
        op small(n: Int) -> Bool = n<-1 * 2 || !f(n);
        proc till() left Sale { getL(n. pickL(paid); [(n)]) } // Done.
        proc cut() { putR(1 2); let x <- (";
    insta::assert_snapshot!(format!("{:?}", analyse(text).syntax()));
}

#[test]
fn what_is_learnt_of_broken_programs() {
    let report = |(name, text): (&str, &str)| {
        let (text, mut report) = (text.trim_end(), format!("== {name}\n"));
        let written = |span: Span| &text[span.start as usize..span.end as usize];
        let analysis = analyse(text);
        for (binder, ty) in analysis.variables() {
            report += &format!("{}: {ty}\n", written(binder));
        }
        let mut positions: Vec<_> = analysis.positions().collect();
        positions.sort_by_key(|(span, _)| *span);
        for (span, Sides([left, right])) in positions {
            if left != "…" || right != "…" {
                report += &format!("at `{}`: left {left}, right {right}\n", written(span));
            }
        }
        for (place, error) in analysis.lower().unwrap_err().diagnostics() {
            report += &format!("error at {}:{}: {}\n", place.line, place.column, error.message());
        }
        report + "\n"
    };
    insta::assert_snapshot!(cases(include_str!("broken.corner")).map(report).collect::<String>());
}

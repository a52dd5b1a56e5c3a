//! Evidence on the paper's open question, for one free multicategory: is the interpretation faithful?

use std::collections::HashMap;

use cornering::{Derivation, Morphism, Path, RewriteOptions, Side};

/// The most constructors (`[v]`, put, get and let) in a term.
const LARGEST: usize = 5;

/// Every ordered term over one sort, by its number of constructors, in which each value is one of
/// `x`, `k()`, `f(x)` and `m(x, y)`.
fn all_terms() -> Vec<Vec<Derivation>> {
    let operation = |name, arity| Morphism::operation(name, &vec!["A"; arity], "A");
    let values = [Morphism::identity("A"), operation("k", 0), operation("f", 1), operation("m", 2)];
    let mut terms = vec![vec![], values.iter().cloned().map(Derivation::value).collect()];
    for size in 2..=LARGEST {
        let mut next: Vec<Derivation> = vec![];
        for (rest, side) in
            terms[size - 1].iter().flat_map(|rest| Side::BOTH.map(|side| (rest, side)))
        {
            next.extend(
                values.iter().map(|value| rest.put(side, value.clone())).chain(rest.get(side).ok()),
            );
        }
        for body in 1..size - 1 {
            for path in paths(&terms, size - 1 - body) {
                next.extend(terms[body].iter().filter_map(|body| body.compose(&path).ok()));
            }
        }
        terms.push(next);
    }
    terms
}

/// Every path with this many constructors in all.
fn paths(terms: &[Vec<Derivation>], size: usize) -> Vec<Path> {
    let single =
        |size: usize| terms[size].iter().map(|term| Path::of(std::slice::from_ref(term)).unwrap());
    let mut all: Vec<Path> = single(size).collect();
    for first in 1..size {
        for rest in paths(terms, size - first) {
            all.extend(single(first).filter_map(|path| path.then(&rest).ok()));
        }
    }
    all
}

#[test]
fn small_terms_have_one_wiring_just_when_they_have_one_normal_form() {
    let terms = all_terms().concat();
    let (mut wirings, mut normal_forms) = (HashMap::new(), HashMap::new());
    for (index, term) in terms.iter().enumerate() {
        let program = term.to_program().unwrap();
        let main = program.process("main").unwrap();
        let normal_form = main.normal_form(RewriteOptions::default()).unwrap().canonical().unwrap();
        let first_with_its_wiring = *wirings.entry(main.cell().unwrap().wiring()).or_insert(index);
        let first_with_its_normal_form =
            *normal_forms.entry((term.edges(), normal_form)).or_insert(index);
        assert_eq!(
            first_with_its_wiring,
            first_with_its_normal_form,
            "{}",
            program.source().text()
        );
    }
    // `docs/calculus.md` reports these.
    assert_eq!((terms.len(), wirings.len()), (43_776, 14_404));
}

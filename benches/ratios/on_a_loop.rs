//! The work with no concurrency at all, which is the limit for every other contender.
//!
//! `black_box` stands wherever a message would pass, or the compiler would work out the answer.

use std::hint::black_box;

use crate::{RELAYS, STAGES};

pub(crate) fn perform(work: &str, n: i64) -> i64 {
    match work {
        "pingpong" | "boundary" => rally(n, 0),
        "relay" => rally(n, RELAYS),
        "pipeline" => (0..n).map(|x| (0..STAGES).fold(x, |x, _| black_box(x) + 1)).sum(),
        "closures" | "methods" => (0..n).map(through_the_stages).sum(),
        "tree" => tree(n),
        "small-run" => (0..n).map(|_| rally(1, 0)).sum(),
        _ => panic!("no such work: {work}"),
    }
}

fn rally(rounds: i64, relays: usize) -> i64 {
    let pass = |ball| (0..=relays).fold(ball, |ball, _| black_box(ball));
    (0..rounds).fold(0, |ball, _| pass(pass(ball) + 1))
}

fn through_the_stages(x: i64) -> i64 {
    let mut parcel = Box::new(x);
    for _ in 0..STAGES {
        parcel = black_box(parcel);
        *parcel += 1;
    }
    *parcel
}

fn tree(n: i64) -> i64 {
    if n == 0 { 1 } else { tree(black_box(n - 1)) + tree(black_box(n - 1)) }
}

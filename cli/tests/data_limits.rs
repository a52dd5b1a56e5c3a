//! Each limit on lists and on generics is refused by name, under a cap on memory and a deadline.

use crate::limits::{doubling, refused};
use crate::support::Scratch;

const RUN: &str = "cornering run test.corner";
const CHECK: &str = "cornering check test.corner";

#[test]
fn a_list_that_is_too_long() {
    let long_text =
        "proc long(t: Text, n: Int) -> Text { if n == 0 { [t] } else { long(t ++ t, n - 1) } }";
    let bodies = [
        "let xs = range(0, 10000001); [len(xs)]",
        "let xs = range(0, 5000001); [len(xs ++ xs)]",
        "[len(push(range(0, 10000000), 0))]",
        "let t = long(\",\", 24); [len(split(t, \",\"))]",
    ];
    for body in bodies {
        refused(&format!("{long_text} proc main() {{ {body} }}"), RUN, &["10,000,000 items"]);
    }
    let reading = "op read(t: Text) -> Result[List[Int], Text] = parse_json(t);
        proc main() { let t = long(\"1,\", 24); [read(\"[\" ++ t ++ \"1]\")] }";
    (Scratch::with_program(format!("{long_text} {reading}"))
        .run(&format!("ulimit -d 2000000; {RUN}")))
    .prints("Err(\"a list has at most 10,000,000 items\")\n");
}

#[test]
fn a_text_that_a_builtin_would_make_too_long() {
    let helpers = "
        enum Tree { Tree(List[Tree]) }
        proc long(t: Text, n: Int) -> Text { if n == 0 { [t] } else { long(t ++ t, n - 1) } }
        proc wide(t: Tree, n: Int) -> Tree { if n == 0 { [t] } else { wide(Tree([t, t]), n - 1) } }";
    let bodies = [
        "let t = long(\"a\", 16); [replace(t, \"a\", t)]",
        "let t = long(\"a\", 16); [join(split(t, \"a\"), t)]",
        "let t = wide(Tree([]), 60); [json(t)]",
    ];
    for body in bodies {
        refused(&format!("{helpers} proc main() {{ {body} }}"), RUN, &["64 MiB"]);
    }
}

#[test]
fn instances_that_double() {
    let sources = [
        doubling(
            "proc p0[T: Data](x: T) { [(x, x)] }",
            "proc p@[T: Data](x: T) { let y = p#(x); p#(y) }",
            "",
        ),
        doubling(
            "proc p0[T: Data](x: T) {}",
            "proc p@[T: Data](x: T) { p#([x]); p#(Some(x)); }",
            "proc main() { p60(1) }",
        ),
        doubling(
            "proc p0(f: fn(Int) -> Int) { f(1) }",
            "proc p@(f: fn(Int) -> Int) { p#(|x| { let y = f(x); f(y) }) }",
            "proc main() { p60(abs) }",
        ),
        doubling(
            "protocol P0[T] = >T;",
            "protocol P@[T] = >{ a: P#[List[T]], b: P#[Option[T]] };",
            "",
        ),
        doubling("struct S0[T] { a: T }", "struct S@[T] { a: S#[List[T]], b: S#[Option[T]] }", ""),
    ];
    for source in sources {
        refused(&source, CHECK, &["the limit of", ",000,000"]);
    }
}

#[test]
fn a_match_that_is_too_hard_to_judge() {
    // Twelve pigeons do not fit in eleven holes, which no search by cases finds quickly.
    const HOLES: usize = 11;
    let arm = |fixed: &[(usize, bool)]| {
        let part =
            |at| fixed.iter().find(|it| it.0 == at).map_or("_".to_owned(), |it| it.1.to_string());
        format!("({}) => {{}}", (0..(HOLES + 1) * HOLES).map(part).collect::<Vec<_>>().join(", "))
    };
    let mut arms = String::new();
    for pigeon in 0..=HOLES {
        arms += &arm(&(0..HOLES).map(|hole| (pigeon * HOLES + hole, false)).collect::<Vec<_>>());
        for (other, hole) in (0..pigeon).flat_map(|other| (0..HOLES).map(move |hole| (other, hole)))
        {
            arms += &arm(&[(pigeon * HOLES + hole, true), (other * HOLES + hole, true)]);
        }
    }
    let ty = vec!["Bool"; (HOLES + 1) * HOLES].join(", ");
    refused(
        &format!("proc main(all: ({ty})) {{ match all {{ {arms} }} }}"),
        CHECK,
        &["too long to tell"],
    );
}

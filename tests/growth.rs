//! Jobs on which a quadratic step would take minutes or gigabytes, and so miss the deadline.

use std::fmt::Write;

use cornering::{Host, Inputs, Next, Program, RewriteOptions, Side, Strategy, Value, Verdict};

use crate::support::{in_time, parse, watchdog};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// The result of `main`, which a run and rewriting must agree on.
async fn result(source: &str) -> Value {
    let program = parse(source);
    let (run, _, _) = Host::new().bind(&program).unwrap().start::<Value>("main", ()).unwrap();
    let result = in_time(run).await.unwrap();
    let main = program.process("main").unwrap();
    let rewritten = main.behaviour(&Inputs::default(), RewriteOptions::new()).unwrap().result;
    assert!(result == rewritten, "{source}");
    result
}

#[tokio::test]
async fn a_text_grows_in_place_wherever_its_last_use_is() {
    const ROUNDS: usize = 40_000;
    // The text reaches 40 MB, so a copy in each round would move 800 GB.
    let piece = "0123456789".repeat(100);
    let rounds = [
        "grow(n - 1, s ++ @)",
        "let t = s ++ @; grow(n - 1, t)",
        "let t <- ([s ++ @]) in grow(n - 1, t)",
        "let _, t <- (putR(s); [()] | getL(x); [x ++ @]) in grow(n - 1, t)",
        "let t, _ <- (putR(s); getR(t); [t] | getL(x); putL(x ++ @); [()]) in grow(n - 1, t)",
        "let (t, k) = (s, n - 1); grow(k, t ++ @)",
        "let was_empty = s == \"\"; grow(n - 1, add(s, @))",
        "let unused = s; grow(n - 1, s ++ @)",
        "let (t, _) = (s, s); grow(n - 1, text(t) ++ @)",
        "let pair = (s, n); let (t, k) = pair;
         if k < 0 { let (old, _) = pair; [old] } else { grow(k - 1, t ++ @) }",
        "if n % 2 == 0 { grow(n - 1, s ++ @) } else { let t = s; grow(n - 1, t ++ @) }",
    ];
    let _watchdog = watchdog();
    for round in rounds {
        let round = round.replace('@', &format!("\"{piece}\""));
        let source = format!(
            "op add(a: Text, b: Text) -> Text = a ++ b;
             proc grow(n: Int, s: Text) -> Text {{ if n == 0 {{ [s] }} else {{ {round} }} }}
             proc main() {{ grow({ROUNDS}, \"\") }}"
        );
        assert!(result(&source).await == Value::from(piece.repeat(ROUNDS)));
    }
}

#[tokio::test]
async fn a_text_that_is_still_wanted_is_not_moved() {
    let bodies = [
        ("[s ++ (s ++ \"x\")]", "ababx"),
        ("[s ++ shout(s)]", "abab!"),
        ("[(s ++ \"x\") ++ s]", "abxab"),
        ("both(s, s ++ \"x\")", "ab,abx"),
        ("both(s ++ \"x\", s)", "abx,ab"),
        ("let t = s ++ \"x\"; both(t, s)", "abx,ab"),
        ("let a, b <- ([s ++ \"x\"] | [s ++ \"y\"]) in both(a, b)", "abx,aby"),
        ("let a, b <- ([s ++ \"x\"] | [\"y\"]) in [a ++ b ++ s]", "abxyab"),
        ("if shout(s) == \"\" { [\"\"] } else if shout(s) == s { [\"\"] } else { [s] }", "ab"),
        (
            "let a, b <- (if s == \"\" { [s] } else { [\"x\"] } | let _, c <- ([1] | [s]) in [c]) in both(a, b)",
            "x,ab",
        ),
        ("let t <- (if s == \"\" { [s] } else { [\"x\"] }) in both(t, s)", "x,ab"),
        ("let yes = s == \"\" && shout(s) == \"\"; [s]", "ab"),
        (
            "let p = (s, s); let (a, _) = p; let t = a ++ \"x\"; let (_, b) = p; both(t, b)",
            "abx,ab",
        ),
    ];
    for (body, expected) in bodies {
        let source = format!(
            "op shout(t: Text) -> Text = t ++ \"!\";
             proc both(a: Text, b: Text) -> Text {{ [a ++ \",\" ++ b] }}
             proc with(s: Text) -> Text {{ {body} }}
             proc main() {{ with(\"a\" ++ \"b\") }}"
        );
        assert_eq!(result(&source).await, Value::from(expected), "{body}");
    }
}

#[tokio::test]
async fn the_side_that_is_skipped_is_not_rewritten() {
    let doubling = lines(60, |n| format!("op f{}(x: Int) -> Int = f{n}(f{n}(x));\n", n + 1));
    let source = format!(
        "op f0(x: Int) -> Int = x + 1; {doubling}
         proc main() {{ [(1 > 2 && f60(0) > 0, 1 < 2 || f60(0) > 0)] }}"
    );
    assert_eq!(result(&source).await, Value::tuple([false.into(), true.into()]));
}

#[test]
fn a_chain_of_else_if_that_stays_undecided() {
    const ARMS: usize = 50_000;
    let _watchdog = watchdog();
    let arms = lines(ARMS, |n| format!("if n == {n} {{ let x <- ([{n} + 1]) in [x] }} else "));
    let program = parse(&format!("proc main(n: Int) {{ {arms}{{ [0] }} }}"));
    let main = program.process("main").unwrap();
    let expected = lines(ARMS, |n| format!("if n == {n} {{ [{}] }} else ", n + 1)) + "{ [0] }";
    let options = RewriteOptions::new().strategy(Strategy::Leftmost);
    assert!(main.normal_form(options).unwrap().to_string() == expected);
}

#[test]
fn a_long_tuple_is_compared() {
    let _watchdog = watchdog();
    let [names, calls] =
        ["x#, ", "f(x#), "].map(|part| lines(50_000, |n| part.replace('#', &n.to_string())));
    let (ints, puts) = ("Int, ".repeat(50_000), "putR(t); ".repeat(50_000));
    let program = parse(&format!(
        "op f(Int) -> Int;
         proc a(t: ({ints}Int)) {{ {puts}let ({names}z) = t; [({calls}z)] }}
         proc b(t: ({ints}Int)) {{ {puts}let ({names}z) <- ([t]) in [({calls}z)] }}"
    ));
    let [a, b] = ["a", "b"].map(|name| program.process(name).unwrap());
    assert_eq!(a.compare(b, RewriteOptions::new()).unwrap(), Verdict::Convertible);
}

#[test]
fn many_calls_of_a_process_with_many_labels() {
    const COUNT: usize = 20_000;
    let _watchdog = watchdog();
    let labels = lines(COUNT, |n| format!("l{n}: >Int, "));
    let calls = lines(COUNT, |n| format!("proc q{n}() {{ let _ <- (p()) in putR({n}); [()] }}\n"));
    let program = parse(&format!(
        "protocol P = >{{ {labels}last: end }}; proc p() right P {{ pickR(last); [()] }} {calls}"
    ));
    assert_eq!(program.process("q7").unwrap().protocol(Side::Right).to_string(), "P >Int");
}

#[test]
fn many_picks_and_calls_of_a_helper_under_headers_with_many_labels() {
    const COUNT: usize = 10_000;
    let _watchdog = watchdog();
    let labels = lines(COUNT, |n| format!("l{n}: >Int, "));
    let callers = lines(COUNT, |n| {
        format!(
            "proc q{n}() right P P >Int {{ pickR(l{n}); putR(0); let _ <- (p()) in putR(1); [()] }}\n"
        )
    });
    let program = parse(&format!(
        "protocol P = >{{ {labels} }}; proc p() {{ pickR(l7); putR(7); [()] }} {callers}"
    ));
    assert_eq!(program.process("p").unwrap().protocol(Side::Right).to_string(), ">{ l7: >Int }");
}

#[test]
fn many_links_between_two_long_processes_with_more_after_them() {
    const COUNT: usize = 10_000;
    let _watchdog = watchdog();
    let link = "let _ <- (a()) in putR(true); [()] | let _ <- (b()) in getL(last); [last]";
    let links = lines(COUNT, |n| format!("proc q{n}() {{ let _, x <- ({link}) in [x] }}\n"));
    let [puts, gets] = ["putR(1); ", "getL(_); "].map(|action| action.repeat(COUNT));
    let program = parse(&format!("proc a() {{ {puts}[()] }} proc b() {{ {gets}[()] }} {links}"));
    assert_eq!(program.process("q7").unwrap().result().to_string(), "Bool");
}

#[tokio::test]
async fn a_chain_of_processes_that_each_add_a_message() {
    const COUNT: usize = 20_000;
    let _watchdog = watchdog();
    let chain =
        lines(COUNT, |n| format!("proc p{}() {{ let _ <- (p{n}()) in putR({n}); [()] }}\n", n + 1));
    let program = parse(&format!("proc p0() {{ [()] }} {chain}"));
    let last = format!("p{COUNT}");
    let workflow = Host::new().bind(&program).unwrap();
    let (run, _, mut right) = workflow.start::<()>(&last, ()).unwrap();
    let mut protocol = program.process(&last).unwrap().protocol(Side::Right);
    for n in 0..COUNT {
        let Next::Value { then, .. } = protocol.next() else { panic!("message {n} is missing") };
        assert_eq!(in_time(right.recv::<i64>()).await, Ok(n as i64));
        protocol = then;
    }
    assert!(matches!(protocol.next(), Next::End));
    in_time(run).await.unwrap();
}

#[test]
fn very_many_link_errors_each_far_into_its_link() {
    const COUNT: usize = 20_000;
    let _watchdog = watchdog();
    let ints = ">Int ".repeat(COUNT);
    let mut source =
        format!("proc a() -> () right {ints}>Bool;\nproc b() -> () left {ints}>Text;\n");
    for n in 0..COUNT {
        writeln!(source, "proc q{n}() {{ let _, _ <- (a() | b()) in [()] }}").unwrap();
    }
    let error = Program::parse(&source).unwrap_err();
    let (location, first) = error.diagnostics().next().unwrap();
    assert_eq!(location.line, 3, "{}", first.message());
}

#[test]
fn the_errors_shown_are_the_first_in_the_file() {
    // Each process is checked after the one that it calls, so these are met from last to first.
    for count in [30, 5000] {
        let source =
            lines(count, |n| format!("proc p{n}() {{ let _ = 1 + true; p{}() }}\n", n + 1));
        let error = Program::parse(&format!("{source}proc p{count}() {{ [()] }}")).unwrap_err();
        let shown: Vec<usize> = error.diagnostics().map(|(location, _)| location.line).collect();
        assert_eq!(shown, (1..=20).collect::<Vec<_>>());
    }
}

#[tokio::test]
async fn a_list_changes_in_place_at_either_end_wherever_it_is_held() {
    // A copy in each round would move 80 GB.
    const ROUNDS: usize = 100_000;
    let states = [
        ("List[Int]", "[]", "[push(s, n)]", "[len(s)]"),
        ("List[Int]", "[]", "[[n] ++ s]", "[len(s)]"),
        ("List[Int]", "[]", "[s ++ [len(s)]]", "[len(s)]"),
        (
            "(List[Int], Int)",
            "([], 0)",
            "let (xs, k) = s; [(push(xs, n), k)]",
            "let (xs, _) = s; [len(xs)]",
        ),
        ("Bag", "Bag { xs: [], k: 0 }", "[Bag { xs: push(s.xs, n), ..s }]", "[len(s.xs)]"),
        ("Bag", "Bag { xs: [], k: 0 }", "[Bag { xs: push(s.xs, n), k: s.k + 1 }]", "[len(s.xs)]"),
        (
            "Shelf",
            "Shelf { bag: Bag { xs: [], k: 0 }, k: 0 }",
            "[Shelf { bag: Bag { xs: push(s.bag.xs, n), ..s.bag }, ..s }]",
            "[len(s.bag.xs)]",
        ),
        (
            "Option[List[Int]]",
            "None",
            "match s { Some(xs) => [Some(push(xs, n))], None => [Some([n])] }",
            "match s { Some(xs) => [len(xs)], None => [0] }",
        ),
        // A queue, and then a list whose rest is taken while the whole is still wanted.
        (
            "List[Int]",
            "range(0, #)",
            "match s { [x, ..rest] => [push(rest, x)], [] => [s] }",
            "[len(s)]",
        ),
        (
            "List[Int]",
            "range(0, #)",
            "match s { [x, ..rest] => if x > 0 { [rest] } else { [s] }, [] => [s] }",
            "[len(s)]",
        ),
    ];
    let _watchdog = watchdog();
    for (ty, start, round, length) in states {
        let source = format!(
            "struct Bag {{ xs: List[Int], k: Int }}
             struct Shelf {{ bag: Bag, k: Int }}
             proc round(s: {ty}, n: Int) -> {ty} {{ {round} }}
             proc grow(s: {ty}, n: Int) -> Int {{ if n == 0 {{ {length} }} else {{ let s = round(s, n); grow(s, n - 1) }} }}
             proc main() {{ grow({start}, #) }}"
        );
        assert_eq!(
            result(&source.replace('#', &ROUNDS.to_string())).await,
            Value::Int(ROUNDS as i64)
        );
    }
}

#[tokio::test]
async fn values_of_any_depth_go_through_json_and_shared_parts_are_compared_once() {
    let _watchdog = watchdog();
    let source = "
        enum Deep { Last, Link(List[Option[Deep]], Int) }
        op read(t: Text) -> Result[Deep, Text] = parse_json(t);
        proc chain(d: Deep, n: Int) -> Deep { if n == 0 { [d] } else { chain(Link([None, Some(d)], n), n - 1) } }
        proc tree(d: Deep, n: Int) -> Deep { if n == 0 { [d] } else { tree(Link([Some(d), Some(d)], n), n - 1) } }
        proc main() {
          let deep = chain(Last, 30000);
          let one = tree(Last, 100);
          let other = tree(Last, 100);
          [read(json(deep)) == Ok(deep) && one == other]
        }";
    assert_eq!(result(source).await, Value::Bool(true));
}

#[tokio::test]
async fn long_chains_and_wide_declarations_of_the_new_kinds() {
    const MANY: usize = 10_000;
    let chain = |link: &str, last: &str| {
        let numbered = |text: &str, n: usize| {
            text.replace('#', &n.to_string()).replace('@', &(n + 1).to_string())
        };
        lines(MANY, |n| numbered(link, n)) + &numbered(last, MANY)
    };
    let sources = [
        chain("proc p#[T](x: T) { p@(x) }", "proc p#[T](x: T) { [x] } proc main() { p0(#) }"),
        chain(
            "proc p#(f: fn(Int) -> Int) { p@(|x| f(x + 1)) }",
            "proc p#(f: fn(Int) -> Int) { f(0) } proc main() { p0(abs) }",
        ),
        chain(
            "protocol P#[T] = >T P@[T];",
            "protocol P#[T] = end; proc far() right P0[Text]; proc main() { [#] }",
        ),
        "proc main() { let _, xs <- (".to_owned()
            + &chain("if true { emit(#); }", "pickR(done); | collect()) in [len(xs)] }"),
        "enum E {".to_owned()
            + &chain("V#,", "V# } proc main() { match V# {")
            + &chain("V# => [#],", "V# => [#] } }"),
    ];
    let _watchdog = watchdog();
    for source in sources {
        assert_eq!(result(&source).await, Value::Int(MANY as i64));
    }
}

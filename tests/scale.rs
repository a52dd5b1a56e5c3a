//! Long, wide and deep jobs, on the small stack of a test thread. `benches/` times them.

use cornering::{Cause, Host, Inputs, Program, RewriteOptions, RunOptions, Value, limits};

use crate::support::{in_time, parse};

const SIZE: usize = 100_000;

async fn checks_normalises_runs_and_prints(source: &str, arguments: Vec<Value>, expected: &str) {
    let program = parse(source);
    let main = program.process("main").unwrap();
    assert!(
        main.normal_form(RewriteOptions::default()).unwrap().to_string() == format!("[{expected}]")
    );
    let (run, _, _) =
        Host::new().bind(&program).unwrap().start::<Value>("main", arguments.clone()).unwrap();
    let result = in_time(run).await.unwrap();
    assert!(result.to_source().unwrap() == expected);
    let mut inputs = Inputs::default();
    inputs.arguments = arguments;
    assert!(main.behaviour(&inputs, RewriteOptions::default()).unwrap().result == result);
}

fn nested(depth: usize) -> String {
    format!("{}x{}", "f(".repeat(depth), ")".repeat(depth))
}

#[tokio::test]
async fn a_process_of_200_000_actions_in_either_spelling() {
    let there = "putR(f(x)); getR(x); ".repeat(SIZE);
    let back = format!("{}[()]{}", "getL(y. putL(y, ".repeat(SIZE), "))".repeat(SIZE));
    let source = format!(
        "sort A; op f(A) -> A; proc main(x: A) {{ let x, _ <- ({there}[x] | {back}) in [x] }}"
    );
    checks_normalises_runs_and_prints(&source, vec![Value::named("x")], &nested(SIZE)).await;
}

#[tokio::test]
async fn a_let_of_100_000_branches() {
    let (binders, relays) =
        ("_, ".repeat(SIZE - 1), "getL(y); putR(f(y)); [()] | ".repeat(SIZE - 2));
    let source = format!(
        "sort A; op f(A) -> A; proc main(x: A) {{ let {binders}z <- (putR(f(x)); [()] | {relays}getL(y); [f(y)]) in [z] }}"
    );
    checks_normalises_runs_and_prints(&source, vec![Value::named("x")], &nested(SIZE)).await;
}

#[tokio::test]
async fn chains_are_not_nesting() {
    let (lets, sum) = ("let n = n + 1; ".repeat(SIZE / 10), " + 1".repeat(SIZE / 10));
    let choices: String = (0..SIZE / 10).map(|n| format!("if n == {n} {{ [0] }} else ")).collect();
    let source = format!("proc main() {{ let n = 0; {lets} {choices} {{ [n{sum}] }} }}");
    checks_normalises_runs_and_prints(&source, vec![], &(SIZE / 5).to_string()).await;
}

#[test]
fn a_long_way_to_an_undecided_if_takes_no_small_steps() {
    let counting = "let x = x + 1; putR(x); ".repeat(SIZE / 10);
    let program = parse(&format!(
        "proc main(b: Bool) {{ let x = 0; {counting} if b {{ [x] }} else {{ [x + 1] }} }}"
    ));
    let normal_form =
        program.process("main").unwrap().normal_form(RewriteOptions::new()).unwrap().to_string();
    assert!(normal_form.contains("putR(10000, if b { [10000] } else { [10001] })"));
}

#[tokio::test]
async fn tuples_nest_without_limit_at_run_time() {
    let source =
        format!("proc main() {{ let x = 1; {} [x] }}", "let x = (x, ()); ".repeat(SIZE / 10));
    let expected = format!("{}1{}", "(".repeat(SIZE / 10), ", ())".repeat(SIZE / 10));
    checks_normalises_runs_and_prints(&source, vec![], &expected).await;
}

#[tokio::test]
async fn nesting_works_up_to_the_limit_and_is_refused_past_it() {
    let shapes = [
        ["[", "(", "n", ")", "]"],
        ["[", "-", "n", "", "]"],
        ["", "let x <- (", "[n]", ") in [x]", ""],
        ["", "let x, _ <- (", "[n]", " | [0]) in [x]", ""],
        ["", "if true { ", "[n]", " } else { [2] }", ""],
    ];
    for [start, open, core, close, end] in shapes {
        let source = |depth: usize| {
            format!(
                "proc main() {{ let n = 1; {start}{}{core}{}{end} }}",
                open.repeat(depth),
                close.repeat(depth)
            )
        };
        checks_normalises_runs_and_prints(&source(limits::NESTING), vec![], "1").await;
        let error = Program::parse(&source(limits::NESTING + 1)).unwrap_err();
        assert!(error.to_string().contains("the limit is 500"), "{error}");
    }
}

#[tokio::test]
async fn a_value_a_million_deep_prints_compares_and_drops() {
    let program = parse(
        "sort A; op f(A) -> A;
         proc main(n: Int, x: A) -> A { if n == 0 { [x] } else { main(n - 1, f(x)) } }",
    );
    let workflow = Host::new().bind(&program).unwrap();
    let run = |name| workflow.start::<Value>("main", (1_000_000, Value::named(name))).unwrap().0;
    let [a, b, c] = [in_time(run("x")).await, in_time(run("x")).await, in_time(run("y")).await]
        .map(Result::unwrap);
    assert!(a == b && a != c);
    assert!(a.to_source().unwrap() == nested(1_000_000));
}

#[tokio::test]
async fn waiting_lets_count_as_processes_and_a_last_call_does_not() {
    let program = parse(
        "proc last(n: Int) -> Int { if n == 0 { [0] } else { last(n - 1) } }
         proc waits(n: Int) -> Int { if n == 0 { [0] } else { let m <- (waits(n - 1)) in [m + 1] } }
         proc forks(n: Int) -> Int { if n == 0 { [0] } else { let m, k <- (forks(n - 1) | [1]) in [m + k] } }",
    );
    let workflow = Host::new().bind(&program).unwrap();
    let run = |name, most| {
        in_time(
            workflow
                .with(RunOptions::new().max_processes(most))
                .start::<i64>(name, (50_000,))
                .unwrap()
                .0,
        )
    };
    assert_eq!(run("last", 1).await.unwrap(), 0);
    for name in ["waits", "forks"] {
        assert_eq!(run(name, 200_000).await.unwrap(), 50_000);
        assert!(matches!(
            run(name, 40_000).await.unwrap_err().cause(),
            Cause::TooManyProcesses(40_000)
        ));
    }
}

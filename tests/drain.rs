//! How a failure travels when a run is given time to drain. `pipelines.rs` has generated cases.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use cornering::{Cause, Endpoint, Fault, Host, Run, RunError, RunOptions, Value, Workflow};
use tokio::sync::Semaphore;

use crate::support::{LONG_DRAIN, in_time, on_every_engine, parse, until_someone};

const PRELUDE: &str = "
    op stuck() -> Int; op gate() -> Int; op slow(Int) -> Int;
    proc boom() -> Int { let zero = gate(); [1 / zero] }
    proc nap() -> Int { [stuck()] }
";

/// A workflow in which `boom` fails once `gate` has a permit, and each `slow` waits for one.
struct Bench {
    workflow: Workflow,
    gate: Arc<Semaphore>,
    slow: Arc<Semaphore>,
}

impl Bench {
    fn new(source: &str, options: RunOptions) -> Bench {
        let [gate, slow] = [(); 2].map(|()| Arc::new(Semaphore::new(0)));
        let through = |permits: &Arc<Semaphore>| {
            let permits = permits.clone();
            move |n: i64| {
                let permits = permits.clone();
                async move { permits.acquire().await.map(|permit| permit.forget()).map(|()| n) }
            }
        };
        let open = through(&gate);
        let host = Host::new()
            .async_op("stuck", pending::<i64>)
            .try_async_op("gate", move || open(0))
            .try_async_op("slow", through(&slow));
        let workflow = host.bind(&parse(&format!("{PRELUDE}{source}"))).unwrap().with(options);
        Bench { workflow, gate, slow }
    }

    /// Starts `main`, and has `boom` fail once someone waits for this operation.
    async fn fail_during(&self, operation: &str) -> (Run<Value>, Endpoint, Endpoint) {
        let (run, left, right) = self.workflow.start::<Value>("main", ()).unwrap();
        until_someone(&run, &format!("waits for the operation `{operation}`")).await;
        until_someone(&run, "waits for the operation `gate`").await;
        self.gate.add_permits(1);
        until_nobody(&run, "`boom`").await;
        (run, left, right)
    }
}

async fn until_nobody(run: &Run<Value>, words: &str) {
    let is_there = |activity: &str| activity.contains(words) || activity.contains("`gate`");
    while run.census().waiting.iter().any(|waiting| is_there(&waiting.activity)) {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}

#[track_caller]
fn is_the_first_cause(error: &RunError) {
    assert!(matches!(error.cause(), Cause::Fault(Fault::DivisionByZero)), "{error}");
}

async fn numbers(mut endpoint: Endpoint) -> Vec<i64> {
    let mut all = vec![];
    while let Ok(number) = endpoint.recv().await {
        all.push(number);
    }
    all
}

#[test]
fn a_failure_crosses_at_once_where_nothing_is_owed() {
    let lines = [
        // No link, and no link past finished processes or into and out of lets.
        "let _, _ <- (boom() | nap())",
        "let _, _, _, _, _ <- (nap() | [1] | boom() | [2] | nap())",
        "let _, _ <- (let a, _ <- ([1] | boom()) in [a] | let _, b, _ <- ([1] | nap() | [2]) in [b])",
        // The failed side was next to receive.
        "let _, _ <- (putR(stuck()); [()] | let _ <- (boom()) in getL(x); [x])",
        // Its request has been read, or its whole protocol.
        "let _, _ <- (putR(1); let _ <- (boom()) in getR(x); [x] | getL(_); putL(stuck()); [()])",
        "let _, _ <- (putR(1); boom() | getL(_); nap())",
        // A let is next to send, though the branch that holds its link has finished.
        "let _, _ <- (let _ <- (boom()) in getR(x); [x] | let _, b <- ([1] | nap()) in putL(b); [()])",
    ];
    on_every_engine(async |options| {
        for line in lines {
            let source = format!("proc main() {{ {line} in [()] }}");
            let bench = Bench::new(&source, options.clone().drain(LONG_DRAIN));
            let error = bench.fail_during("stuck").await.0.await.unwrap_err();
            is_the_first_cause(&error);
            assert!(error.unhandled().is_none(), "{error}");
        }
    });
}

#[test]
fn a_request_that_the_failed_side_never_read_spares_nobody() {
    let source = "proc main() { let _, _ <- (
        putR(1); let _ = stuck(); getR(x); [x] | let _ <- (boom()) in getL(x); putL(x); [()]
    ) in [()] }";
    on_every_engine(async |options| {
        let bench = Bench::new(source, options.capacity(1).drain(LONG_DRAIN));
        is_the_first_cause(&bench.fail_during("stuck").await.0.await.unwrap_err());
    });
}

#[test]
fn a_neighbour_handles_what_was_sent_before_it_stops() {
    let lines: [(&str, &[i64]); 6] = [
        // The failed side was next to send: itself, after a call, and after a let.
        ("putR(1); let x = 1 / gate(); putR(x); [()] | getL(a); putR(slow(a)); getL(b); putR(b); [()]", &[1]),
        ("putR(1); let x <- (boom()) in putR(x); [()] | getL(a); let _ <- (pass(a)) in getL(b); pass(b)", &[1]),
        (
            "putR(1); let x, _ <- (boom() | [2]) in putR(x); [()]
            | getL(a); let _, b <- ([0] | [slow(a)]) in putR(b); getL(c); putR(c); [()]",
            &[1],
        ),
        // It had finished its protocol, and left messages unread.
        ("putR(1); putR(2); putR(3); boom() | getL(a); putR(slow(a)); getL(b); getL(c); pass(b + c)", &[1, 5]),
        // Answers to it go nowhere, and hold nothing up.
        (
            "putR(1); putR(2); let _ <- (boom()) in getR(_); getR(_); getR(_); getR(_); getR(_); putR(3); [()]
            | getL(a); putR(slow(a)); getL(b); putL(0); putL(0); putL(0); putL(0); putL(0);
            putR(b); getL(c); putR(c); [()]",
            &[1, 2],
        ),
        // A finished process between the two has left messages unread.
        ("let _, _ <- (boom() | putR(1); putR(2); [()]) in [()] | getL(a); putR(slow(a)); getL(b); pass(b)", &[1, 2]),
    ];
    on_every_engine(async |options| {
        for (line, expected) in lines {
            let source = format!(
                "proc pass(n: Int) {{ putR(slow(n)); [()] }} proc main() {{ let _, _ <- ({line}) in [()] }}"
            );
            let bench = Bench::new(&source, options.clone().capacity(4).drain(LONG_DRAIN));
            let (run, _, right) = bench.fail_during("slow").await;
            bench.slow.add_permits(2);
            let (numbers, outcome) = tokio::join!(numbers(right), run);
            let error = outcome.unwrap_err();
            is_the_first_cause(&error);
            assert!(numbers == expected && error.unhandled().is_none(), "{numbers:?} from {line}");
        }
    });
}

const STAGES: &str = "
    proc source() { putR(stuck()); [()] }
    proc middle() { putR(1); let _ <- (boom()) in getL(x); putR(x); [()] }
    proc sink() { getL(a); putR(slow(a)); getL(b); putR(b); [()] }
    proc main() { let _, _ <- (source() | let _, _ <- (middle() | sink()) in [()]) in [()] }";

#[test]
fn upstream_stops_while_downstream_still_drains() {
    on_every_engine(async |options| {
        let bench = Bench::new(STAGES, options.drain(LONG_DRAIN));
        let (run, _, right) = bench.fail_during("slow").await;
        until_nobody(&run, "`stuck`").await;
        bench.slow.add_permits(1);
        assert_eq!(tokio::join!(numbers(right), run).0, [1]);
    });
}

#[test]
fn a_drain_that_is_cut_short_keeps_the_first_cause_and_says_what_is_left() {
    on_every_engine(async |options| {
        for cancels in [false, true] {
            let limit = if cancels { LONG_DRAIN } else { Duration::from_millis(20) };
            let bench = Bench::new(STAGES, options.clone().drain(limit));
            let (run, _, _right) = bench.fail_during("slow").await;
            if cancels {
                run.cancel();
            }
            let error = run.await.unwrap_err();
            is_the_first_cause(&error);
            let left = "left unhandled:\n".to_owned() + &error.unhandled().unwrap().to_string();
            assert!(error.to_string().ends_with(&left), "{error}");
            assert!(left.contains("/sink` waits for the operation `slow`"), "{error}");
        }
    });
}

#[tokio::test(start_paused = true)]
async fn the_limit_on_a_run_bounds_its_drain() {
    let options = RunOptions::new().drain(LONG_DRAIN).timeout(Duration::from_secs(5));
    let (run, _, _right) = Bench::new(STAGES, options).fail_during("slow").await;
    let error = in_time(run).await.unwrap_err();
    is_the_first_cause(&error);
    assert!(error.unhandled().is_some());
}

#[test]
fn by_default_nothing_drains() {
    on_every_engine(async |options| {
        let (run, _, _right) = Bench::new(STAGES, options).fail_during("slow").await;
        let error = run.await.unwrap_err();
        assert!(error.to_string().ends_with("division by zero") && error.unhandled().is_none());
    });
}

#[test]
fn a_boundary_that_fails_or_is_dropped_drains_in_the_same_way() {
    let source = "proc main() { getL(a); putR(slow(a)); getL(b: Int); putR(b); [()] }";
    on_every_engine(async |options| {
        for fails in [true, false] {
            let bench = Bench::new(source, options.clone().drain(LONG_DRAIN));
            let (run, mut left, right) = bench.workflow.start::<()>("main", ()).unwrap();
            left.send(7).await.unwrap();
            if fails {
                left.fail("a bad line")
            } else {
                drop(left)
            }
            bench.slow.add_permits(1);
            let (numbers, outcome) = tokio::join!(numbers(right), run);
            assert_eq!(numbers, [7]);
            match outcome.unwrap_err().cause() {
                Cause::Boundary { .. } => assert!(fails),
                other => assert!(!fails && matches!(other, Cause::Abandoned { .. }), "{other}"),
            }
        }
        // A reader that gives up is owed nothing.
        let bench = Bench::new(source, options.drain(LONG_DRAIN));
        let (run, mut left, right) = bench.workflow.start::<()>("main", ()).unwrap();
        left.send(7).await.unwrap();
        right.fail("enough");
        assert!(run.await.unwrap_err().unhandled().is_none());
    });
}

#[test]
fn a_supplied_process_that_fails_an_endpoint_is_stopped() {
    let program = parse(
        "proc hosted() -> () right >Int >Int;
         proc main() { let _, _ <- (hosted() | getL(a); putR(a); getL(b); putR(b); [()]) in [()] }",
    );
    on_every_engine(async |options| {
        for fails_its_link in [true, false] {
            let hosted = move |left: Endpoint, mut right: Endpoint| async move {
                right.send(7).await?;
                let (failed, _kept) = if fails_its_link { (right, left) } else { (left, right) };
                failed.fail("jammed");
                pending::<Result<(), cornering::BoxError>>().await
            };
            let workflow = Host::new().process("hosted", hosted).bind(&program).unwrap();
            let options = options.clone().drain(LONG_DRAIN);
            let (run, _, right) = workflow.with(options).start::<()>("main", ()).unwrap();
            let (numbers, outcome) = tokio::join!(numbers(right), run);
            assert!(numbers == [7] && outcome.unwrap_err().to_string().ends_with("jammed"));
        }
    });
}

#[tokio::test]
async fn a_failure_crosses_wide_and_deep_lines() {
    const SIZE: usize = 50_000;
    let wide = format!("let {}_ <- ({}boom()) in [0]", "_, ".repeat(SIZE), "nap() | ".repeat(SIZE));
    let deep =
        |branches| format!("if n == 0 {{ boom() }} else {{ let _, _ <- ({branches}) in [0] }}");
    for body in [wide, deep("nap() | line(n - 1)"), deep("line(n - 1) | nap()")] {
        let source =
            format!("proc line(n: Int) -> Int {{ {body} }} proc main() {{ line({SIZE}) }}");
        for engine in [cornering::Engine::Tasks, cornering::Engine::Fused] {
            let bench = Bench::new(&source, RunOptions::new().engine(engine).drain(LONG_DRAIN));
            bench.gate.add_permits(1);
            let (run, _, _) = bench.workflow.start::<Value>("main", ()).unwrap();
            is_the_first_cause(&in_time(run).await.unwrap_err());
        }
    }
}

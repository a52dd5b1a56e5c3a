//! Faults that have bitten users of other libraries. `leaks.rs` has the rest.

use std::future::pending;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::time::Duration;

use cornering::{
    CancellationToken, Cause, EndpointError, Engine, Host, RunOptions, Side, StartError,
};
use futures::FutureExt;
use tokio::task::yield_now;

use crate::support::{on_every_engine, parse, until_someone};

#[derive(Debug, PartialEq)]
struct Jammed(i64);

impl std::fmt::Display for Jammed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "station {} is jammed", self.0)
    }
}

impl std::error::Error for Jammed {}

#[test]
fn an_operation_that_fails_or_panics_anywhere_ends_the_run_with_that_cause() {
    let program = parse(
        "protocol Forever = >Int <Int Forever; op work(Int) -> Int;
         proc first() -> () right Forever { putR(work(0)); getR(_); first() }
         proc relay(n: Int) -> () left Forever right Forever { getL(_); putR(work(n)); getR(x); putL(x); relay(n) }
         proc last() -> () left Forever { getL(_); putL(work(3)); last() }
         proc main() { let _, _, _, _ <- (first() | relay(1) | relay(2) | last()) in [()] }",
    );
    let stations = [("main/first", 2), ("main/relay#2", 3), ("main/relay#3", 3), ("main/last", 4)];
    on_every_engine(async |options| {
        for ((station, (process, line)), panics) in
            (0..).zip(stations).flat_map(|at| [(at, false), (at, true)])
        {
            let work = move |n: i64| match (n == station, panics) {
                (true, true) => resume_unwind(Box::new(Jammed(n).to_string())),
                (true, false) => Err(Jammed(n)),
                _ => Ok(n),
            };
            let hosts = [
                Host::new().try_op("work", work),
                Host::new().try_blocking_op("work", work),
                Host::new().try_async_op("work", move |n: i64| async move { work(n) }),
                Host::new().try_async_op("work", move |n: i64| std::future::ready(work(n))),
            ];
            for host in hosts {
                let error = host
                    .bind(&program)
                    .unwrap()
                    .with(options.clone())
                    .start::<()>("main", ())
                    .unwrap()
                    .0
                    .await
                    .unwrap_err();
                let verb = if panics { "panicked" } else { "failed" };
                assert_eq!(
                    error.cause().to_string(),
                    format!("`work` {verb}: station {station} is jammed")
                );
                assert_eq!(
                    (error.process(), error.location().unwrap().line),
                    (Some(process), line)
                );
                assert_eq!(error.downcast_ref::<Jammed>(), (!panics).then_some(&Jammed(station)));
            }
        }
    });
}

#[test]
fn after_a_failure_what_was_put_can_be_received_and_nothing_hangs() {
    let program = parse("proc main(n: Int) { putR(1); putR(2); putR(3 / n); getL(x: Int); [x] }");
    on_every_engine(async |options| {
        let workflow = Host::new().bind(&program).unwrap().with(options.capacity(2));
        let (run, mut left, mut right) = workflow.start::<i64>("main", (0,)).unwrap();
        assert!(matches!(run.await.unwrap_err().cause(), Cause::Fault(_)));
        assert_eq!((right.recv::<i64>().await, right.recv::<i64>().await), (Ok(1), Ok(2)));
        assert!(
            matches!(right.recv::<i64>().await, Err(EndpointError::Ended(why)) if why.contains("division by zero"))
        );
        let unsent = left.send(5_i64).await.unwrap_err();
        assert!(matches!(unsent.error(), EndpointError::Ended(_)));
        assert_eq!(unsent.into_value(), 5);
    });
}

#[test]
fn an_endpoint_dropped_in_mid_protocol_fails_the_run_and_names_its_side() {
    let program = parse("proc main() { getL(a); getR(b); [a + b] }");
    on_every_engine(async |options| {
        for side in Side::BOTH {
            let (run, left, right) = Host::new()
                .bind(&program)
                .unwrap()
                .with(options.clone())
                .start::<i64>("main", ())
                .unwrap();
            let (dropped, _kept) = if side == Side::Left { (left, right) } else { (right, left) };
            drop(dropped);
            let error = run.await.unwrap_err();
            assert!(
                matches!(error.cause(), Cause::Abandoned { side: named, .. } if *named == side),
                "{error}"
            );
        }
    });
}

const COUNTER: &str = "
    protocol Numbers = >{ more: >Int Numbers, done: end };
    op made(n: Int) -> Int;
    proc count(n: Int, to: Int) -> () right Numbers {
      if n == to { pickR(done); [()] } else { pickR(more); putR(made(n)); count(n + 1, to) }
    }
    proc pass() -> () left Numbers right Numbers {
      caseL { more => getL(x); pickR(more); putR(x); pass(), done => pickR(done); [()] }
    }
    proc main(to: Int) { let _, _ <- (count(0, to) | pass()) in [()] }";

/// Polls a new future once, and drops it, until one is ready at its first poll.
macro_rules! cancelled_at_every_poll {
    ($call:expr, $cancelled:ident) => {
        loop {
            tokio::select! {
                biased;
                done = $call => break done.unwrap(),
                () = std::future::ready(()) => $cancelled += 1,
            }
            yield_now().await;
        }
    };
}

#[test]
fn cancelling_at_every_poll_loses_and_repeats_nothing() {
    on_every_engine(async |options| {
        let workflow =
            Host::new().op("made", |n: i64| n).bind(&parse(COUNTER)).unwrap().with(options);
        let (run, mut left, mut right) = workflow.start::<()>("pass", ()).unwrap();
        let send = async {
            let mut cancelled = 0;
            for n in 0..300_i64 {
                left.pick("more").await.unwrap();
                cancelled_at_every_poll!(left.ready(), cancelled);
                left.try_send(n).unwrap();
            }
            left.pick("done").await.unwrap();
            cancelled
        };
        let receive = async {
            let (mut received, mut cancelled) = (vec![], 0);
            while cancelled_at_every_poll!(right.case(), cancelled) == "more" {
                received.push(cancelled_at_every_poll!(right.recv::<i64>(), cancelled));
            }
            (received, cancelled)
        };
        let ((received, cancelled), _, result) = tokio::join!(biased; receive, send, run);
        assert_eq!((received, result.unwrap()), ((0..300).collect(), ()));
        assert!(cancelled > 0);
    });
}

#[test]
fn timers_fire_during_a_blocking_operation_and_beside_a_spinning_process() {
    let program = parse(
        "op block() -> (); op quick() -> ();
         proc spin() -> () { spin() }
         proc busy() -> () { let _ = quick(); busy() }
         proc main() { let _, _, _ <- (spin() | busy() | [block()]) in [()] }",
    );
    on_every_engine(async |options| {
        let (release, released) = mpsc::channel::<()>();
        let released = Mutex::new(released);
        let host = Host::new()
            .blocking_op("block", move || _ = released.lock().unwrap().recv())
            .async_op("quick", async || ());
        let (run, _, _) =
            host.bind(&program).unwrap().with(options).start::<()>("main", ()).unwrap();
        until_someone(&run, "waits for the operation `block`").await;
        for _ in 0..5 {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        drop(release);
        run.cancel();
        assert!(matches!(run.await.unwrap_err().cause(), Cause::Cancelled));
    });
}

#[test]
fn two_blocking_neighbours_overlap() {
    // The second cannot start until the first's put is delivered, and neither can end alone.
    let program = parse(
        "op crunch() -> (); proc main() { let _, _ <- (putR(1); [crunch()] | getL(_); [crunch()]) in [()] }",
    );
    on_every_engine(async |options| {
        let both = Barrier::new(2);
        let host = Host::new().blocking_op("crunch", move || _ = both.wait());
        host.bind(&program)
            .unwrap()
            .with(options)
            .start::<()>("main", ())
            .unwrap()
            .0
            .await
            .unwrap();
    });
}

#[test]
fn a_stalled_consumer_holds_up_its_producer() {
    on_every_engine(async |options| {
        let made = Arc::new(AtomicI64::new(0));
        let counter = made.clone();
        let host = Host::new().op("made", move |_: i64| counter.fetch_add(1, SeqCst));
        let workflow = host.bind(&parse(COUNTER)).unwrap().with(options.capacity(8));
        let (run, _, right) = workflow.start::<()>("main", (10_000,)).unwrap();
        // Both wait to put, and stay so.
        let stalled = || {
            run.census().waiting.iter().filter(|found| found.activity.contains("to take")).count()
                == 2
        };
        for _ in 0..20 {
            tokio::time::sleep(Duration::from_millis(1)).await;
            while !stalled() {
                yield_now().await;
            }
        }
        // Two links, each with at most two batches of nine messages, and two messages to an item.
        assert!(made.load(SeqCst) <= 19, "{made:?} items were made");
        let rest = futures::StreamExt::count(right.into_stream::<i64>().unwrap());
        let (count, result) = tokio::join!(rest, run);
        assert_eq!((count, result.unwrap()), (10_000, ()));
    });
}

#[test]
fn starting_outside_a_runtime_is_an_error() {
    let workflow = Host::new().bind(&parse("proc main() { [1] }")).unwrap();
    for &engine in Engine::ALL.iter().filter(|&&engine| engine != Engine::Threads) {
        let started = workflow.with(RunOptions::new().engine(engine)).start::<i64>("main", ());
        assert!(matches!(started, Err(StartError::NoRuntime(_))));
    }
}

#[test]
fn a_runtime_that_shuts_down_ends_its_runs() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let workflow = Host::new().bind(&parse("proc main() { getL(x: Int); [x] }")).unwrap();
    let (run, _left, _) = runtime.block_on(async { workflow.start::<i64>("main", ()) }).unwrap();
    drop(runtime);
    assert!(matches!(run.now_or_never().unwrap().unwrap_err().cause(), Cause::Interrupted(_)));
}

const WAITERS: &str = "
    op slow() -> Int;
    proc idle() { getL(x: Int); getR(y); [x + y] }
    proc busy() { putL(slow()); [()] }
    proc main() { let a, _ <- (idle() | busy()) in [a] }";

#[test]
fn a_time_out_says_who_was_waiting_for_what() {
    on_every_engine(async |options| {
        let workflow = Host::new().async_op("slow", pending::<i64>).bind(&parse(WAITERS)).unwrap();
        let token = CancellationToken::new();
        let (run, _left, _) = workflow
            .with(options.clone().cancel_on(token.clone()))
            .start::<i64>("main", ())
            .unwrap();
        until_someone(&run, "waits for the operation `slow`").await;
        until_someone(&run, "waits for Int from the left").await;
        assert_eq!(
            run.census().to_string(),
            "`main/idle` waits for Int from the left, at <program>:3:19\n\
             `main/busy` waits for the operation `slow`, at <program>:4:24"
        );
        token.cancel();
        assert!(matches!(run.await.unwrap_err().cause(), Cause::Cancelled));

        let (run, _left, _) = workflow
            .with(options.timeout(Duration::from_millis(20)))
            .start::<i64>("main", ())
            .unwrap();
        let error = run.await.unwrap_err();
        assert!(
            matches!(error.cause(), Cause::TimedOut { census, .. } if !census.waiting.is_empty()),
            "{error}"
        );
    });
}

#[test]
fn an_operation_past_its_time_limit_fails_the_run_even_if_it_blocks() {
    on_every_engine(async |options| {
        let (release, released) = mpsc::channel::<i64>();
        let released = Mutex::new(released);
        let blocks =
            Host::new().blocking_op("slow", move || released.lock().unwrap().recv().unwrap_or(0));
        for host in [Host::new().async_op("slow", pending::<i64>), blocks] {
            let workflow =
                host.op_timeout("slow", Duration::from_millis(5)).bind(&parse(WAITERS)).unwrap();
            let (run, _left, _) = workflow.with(options.clone()).start::<i64>("main", ()).unwrap();
            assert_eq!(
                run.await.unwrap_err().to_string(),
                "<program>:4:24: in process `main/busy`: `slow` timed out after 5ms"
            );
        }
        drop(release);
    });
}

/// Counts itself as dropped, and then panics.
struct Bomb(Arc<AtomicI64>);

impl Drop for Bomb {
    fn drop(&mut self) {
        self.0.fetch_add(1, SeqCst);
        resume_unwind(Box::new("boom"));
    }
}

#[test]
fn values_that_panic_in_drop_leak_nothing_and_hide_no_cause() {
    let program = parse(
        "sort Bomb, Crater; op make() -> Bomb; op keep(Bomb) -> (); op sketch(Bomb) -> Crater;
         proc queued() {
           let _, _, _ <- (
             putR(make()); putR(make()); putR(make()); [keep(make())] |
             let _ = keep(make()); getL(a); getL(b); getL(c); [(keep(a), keep(b), keep(c))] |
             [()]
           ) in [()]
         }
         proc described() { [sketch(make())] }",
    );
    on_every_engine(async |options| {
        let (dropped, kept) = (Arc::new(AtomicI64::new(0)), Arc::new(AtomicI64::new(0)));
        let (counter, keeps) = (dropped.clone(), kept.clone());
        let host = Host::new().op("make", move || Bomb(counter.clone())).async_op(
            "keep",
            move |bomb: Bomb| {
                keeps.fetch_add(1, SeqCst);
                pending::<()>().map(move |()| drop(bomb))
            },
        );
        let workflow = host.bind(&program).unwrap().with(options.capacity(8));
        let (run, _, _) = workflow.start::<()>("queued", ()).unwrap();
        while kept.load(SeqCst) < 2 {
            yield_now().await;
        }
        run.cancel();
        assert!(matches!(run.await.unwrap_err().cause(), Cause::Cancelled));
        assert_eq!(dropped.load(SeqCst), 5);

        let (run, _, _) = workflow.start::<cornering::Value>("described", ()).unwrap();
        assert_eq!(run.await.unwrap_err().cause().to_string(), "`sketch` panicked: boom");
    });
}

#[test]
fn a_literal_that_is_never_taken_comes_back() {
    async fn unsent<T: Send + 'static>(options: &RunOptions, process: &str, value: T) -> T {
        let source = "proc int() { getR(_: ()); getL(x: Int); [()] }
                      proc words() { getR(_: ()); getL(x: Text); [()] }";
        let workflow = Host::new().bind(&parse(source)).unwrap().with(options.clone().capacity(0));
        let (run, mut left, _right) = workflow.start::<()>(process, ()).unwrap();
        let (sent, ()) = tokio::join!(biased; left.send(value), async { run.cancel() });
        sent.unwrap_err().into_value()
    }
    on_every_engine(async |options| {
        assert_eq!(unsent(&options, "int", 5_i32).await, 5);
        assert_eq!(unsent(&options, "words", "x").await, "x");
    });
}

//! Batching does not show, and nobody starves.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use cornering::{Engine, Host, RunOptions};

use crate::support::{DEADLINE, on_every_engine, parse, runtimes, watchdog};

#[test]
fn a_put_is_delivered_before_its_process_starts_a_slow_operation() {
    let program = parse(
        "op slow() -> Bool; proc main() { let seen, _ <- (putL(1); [slow()] | [()]) in [seen] }",
    );
    let [_, runtime] = runtimes();
    let _entered = runtime.enter();
    for &engine in Engine::ALL {
        // Even a plain operation, which holds its thread until the put has been received.
        let (received, waiting) = mpsc::channel::<()>();
        let waiting = Mutex::new(waiting);
        let host =
            Host::new().op("slow", move || waiting.lock().unwrap().recv_timeout(DEADLINE).is_ok());
        let workflow = host.bind(&program).unwrap().with(RunOptions::new().engine(engine));
        let (run, mut left, _) = workflow.start::<bool>("main", ()).unwrap();
        assert_eq!(left.blocking_recv::<i64>(), Ok(1));
        received.send(()).unwrap();
        assert!(run.wait().unwrap(), "on {engine}");
    }
}

#[test]
fn no_kind_of_neighbour_holds_up_a_process_that_can_go_on() {
    let program = parse(
        "protocol Rally = >Int <Int Rally;
         op never() -> (); proc hosted();
         proc spin() -> () { spin() }
         proc forks() -> () { let _, _ <- ([()] | [()]) in forks() }
         proc ping() -> () right Rally { putR(0); getR(_); ping() }
         proc pong() -> () left Rally { getL(x); putL(x); pong() }
         proc count(n: Int) -> Int { if n == 0 { [0] } else { let a, b <- (count(n - 1) | [1]) in [a + b] } }
         proc main() {
           let _, _, _, _, _, _, _, _ <- (
             getL(_: Int); [()] | forks() | spin() | ping() | pong() | [never()] | hosted() |
             getR(n); let m <- (count(n)) in putR(m); [()]
           ) in [()]
         }",
    );
    on_every_engine(async |options| {
        let host = Host::new()
            .async_op("never", std::future::pending::<()>)
            .process("hosted", |_, _| std::future::pending::<Result<(), cornering::BoxError>>());
        let (_run, _left, mut right) =
            host.bind(&program).unwrap().with(options).start::<()>("main", ()).unwrap();
        right.send(10).await.unwrap();
        assert_eq!(right.recv::<i64>().await, Ok(10));
    });
}

/// Counts the calls that are under way, and notes when there are two.
#[derive(Default)]
struct Overlap {
    inside: AtomicUsize,
    seen: AtomicBool,
}

/// Whether two neighbours' calls overlap, when each call after the first `quick` waits up to
/// `patience` for that.
fn overlaps(quick: i64, slow: i64, patience: Duration) -> bool {
    let program = parse(
        "protocol Rally = >{ more: >Int <Int Rally, done: end }; op work(Int) -> Int; op rest(Int) -> ();
         proc first(n: Int, last: Int) -> () right Rally {
           if n == last { pickR(done); [()] }
           else { let _ = rest(n); pickR(more); putR(n); let _ = work(n); getR(_); first(n + 1, last) }
         }
         proc second() -> () left Rally { caseL { more => getL(n); putL(work(n)); second(), done => [()] } }
         proc main(last: Int) { let _, _ <- (first(0, last) | second()) in [()] }",
    );
    let overlap = Arc::new(Overlap::default());
    let shared = overlap.clone();
    let host = Host::new().op("work", move |n: i64| {
        if n >= quick {
            let began = Instant::now();
            shared.seen.fetch_or(shared.inside.fetch_add(1, SeqCst) > 0, SeqCst);
            while !shared.seen.load(SeqCst) && began.elapsed() < patience {
                std::thread::sleep(Duration::from_millis(1));
            }
            shared.inside.fetch_sub(1, SeqCst);
        }
        n
    });
    // Unless both workers are idle before each put, the neighbour could be found by luck.
    let shared = overlap.clone();
    let host = host.async_op("rest", move |n: i64| {
        let rests = n >= quick && !shared.seen.load(SeqCst);
        async move {
            if rests {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        }
    });
    let (_watchdog, [_, runtime]) = (watchdog(), runtimes());
    let _entered = runtime.enter();
    host.bind(&program).unwrap().start::<()>("main", (quick + slow,)).unwrap().0.wait().unwrap();
    overlap.seen.load(SeqCst)
}

#[test]
fn slow_plain_operations_of_neighbours_overlap_on_two_workers() {
    assert!(overlaps(0, 1, DEADLINE / 4), "from the first call");
    assert!(overlaps(1000, 100, Duration::from_millis(10)), "once they have become slow");
}

//! Batching does not show, and nobody starves.

use std::sync::{Mutex, mpsc};

use cornering::{Engine, Host, RunOptions};

use crate::support::{DEADLINE, on_every_engine, parse};

#[test]
fn a_put_is_delivered_before_its_process_starts_a_slow_operation() {
    let program = parse(
        "op slow() -> Bool; proc main() { let seen, _ <- (putL(1); [slow()] | [()]) in [seen] }",
    );
    let [_, runtime] = crate::support::runtimes();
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

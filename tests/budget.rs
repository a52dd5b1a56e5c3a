//! Tokio's cooperative budget.

use std::future::poll_fn;
use std::pin::pin;
use std::time::Duration;

use cornering::{Cause, Endpoint, Engine, Host, Run, RunOptions};
use futures::{FutureExt, SinkExt, StreamExt};
use tokio::task::coop::{consume_budget, has_budget_remaining};
use tokio::task::yield_now;

use crate::support::{in_time, on_every_engine, parse};

async fn hog() {
    loop {
        consume_budget().await;
    }
}

#[test]
fn limits_and_cancelling_stop_an_operation_that_uses_up_the_budget() {
    let program = parse(
        "op hog() -> (); proc alone() { [hog()] }
         proc beside() { let _, _ <- ([hog()] | [hog()]) in [()] }",
    );
    let workflow = Host::new().async_op("hog", hog).bind(&program).unwrap();
    let limit = Duration::from_millis(5);
    on_every_engine(async |options| {
        for process in ["alone", "beside"] {
            let start = |options| workflow.with(options).start::<()>(process, ()).unwrap().0;
            let error = start(options.clone().op_timeout(limit)).await.unwrap_err();
            assert!(matches!(error.cause(), Cause::OperationTimedOut { .. }), "{error}");
            let error = start(options.clone().timeout(limit)).await.unwrap_err();
            assert!(matches!(error.cause(), Cause::TimedOut { .. }), "{error}");
            let run = start(options.clone());
            tokio::time::sleep(limit).await;
            run.cancel();
            assert!(matches!(run.await.unwrap_err().cause(), Cause::Cancelled));
        }
    });
}

const ITEMS: i64 = 1000;

/// Its left has room for all the items, and they all wait on its right.
async fn stocked() -> (Run<()>, Endpoint, Endpoint) {
    let program = parse(
        "protocol Numbers = >{ more: >Int Numbers, done: end };
         proc drain() -> () left Numbers { caseL { more => getL(_); drain(), done => [()] } }
         proc main(n: Int) -> () left Numbers right Numbers {
           if n == 0 { pickR(done); drain() } else { pickR(more); putR(n); main(n - 1) }
         }",
    );
    let options = RunOptions::new().engine(Engine::Fused).capacity(10_000);
    let started =
        Host::new().bind(&program).unwrap().with(options).start("main", (ITEMS,)).unwrap();
    while !started.0.census().to_string().contains("from the left") {
        in_time(yield_now()).await;
    }
    started
}

async fn yields(work: impl Future) -> bool {
    let (mut work, mut polls) = (pin!(work), 0);
    in_time(poll_fn(|cx| {
        polls += 1;
        work.as_mut().poll(cx)
    }))
    .await;
    polls > 1
}

#[tokio::test]
async fn a_loop_of_calls_that_need_not_wait_still_yields() {
    let (_run, mut left, mut right) = stocked().await;
    assert!(
        yields(async {
            for _ in 0..ITEMS {
                right.ready().await.unwrap()
            }
        })
        .await
    );
    let receive = async {
        while right.case().await.unwrap() == "more" {
            right.recv::<i64>().await.unwrap();
        }
    };
    assert!(yields(receive).await);
    let send = async {
        for n in 0..ITEMS {
            left.pick("more").await.unwrap();
            left.send(n).await.unwrap();
        }
    };
    assert!(yields(send).await);

    let (_run, left, right) = stocked().await;
    assert!(yields(right.into_stream::<i64>().unwrap().count()).await);
    let (mut sink, mut items) =
        (left.into_sink().unwrap(), futures::stream::iter(0..ITEMS).map(Ok));
    assert!(yields(sink.send_all(&mut items)).await);
}

#[tokio::test]
async fn calls_that_promise_not_to_yield_need_no_budget() {
    let (_run, mut left, mut right) = stocked().await;
    right.ready().await.unwrap();
    while has_budget_remaining() {
        consume_budget().await;
    }
    assert_eq!(right.case().now_or_never().unwrap().unwrap(), "more");
    assert!(right.recv::<i64>().now_or_never().is_none());
    assert_eq!(right.blocking_recv::<i64>(), Ok(ITEMS));
    assert_eq!(right.blocking_case().unwrap(), "more");
    left.try_pick("more").unwrap();
    left.try_send(1).unwrap();
    left.blocking_pick("more").unwrap();
    left.blocking_send(2).unwrap();
}

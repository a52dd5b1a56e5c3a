//! A case whose label the run picks if the outside does not.

use cornering::{BoxError, Endpoint, EndpointError, Expected, Host, RewriteOptions, RunOptions};
use futures::SinkExt;
use tokio::time::{Instant, sleep};

use super::{DAY, paused, start};
use crate::support::on_every_engine;

const CLAIM: &str = r#"
    protocol Review = >{ approve: end, silence: <Text >{ approve: end, silence: end } };
    proc main() -> Int left Review {
      caseL {
        approve => [1],
        silence after 3d => { putL("reminder"); caseL { approve => [2], silence after 1d => [3] } }
      }
    }"#;

fn is_too_late(picked: Result<(), EndpointError>) -> bool {
    matches!(picked, Err(EndpointError::TooLate { label, .. }) if label == "silence")
}

#[test]
fn a_pick_in_time_wins() {
    paused(async |options, _| {
        let (run, mut left, _) = start(Host::new(), CLAIM, &options);
        sleep(2 * DAY).await;
        assert!(run.census().waiting[0].until.is_some());
        left.pick("approve").await.unwrap();
        assert_eq!(run.await.unwrap(), 1.into());
    });
}

#[test]
fn a_late_pick_is_told_so_and_the_protocol_has_moved_on() {
    paused(async |options, _| {
        let (mut run, mut left, _) = start(Host::new(), CLAIM, &options.record(true));
        sleep(DAY * 7 / 2).await;
        assert!(is_too_late(left.pick("approve").await));
        assert_eq!(left.recv::<String>().await.unwrap(), "reminder");
        left.pick("approve").await.unwrap();
        assert_eq!((&mut run).await.unwrap(), 2.into());
        run.recording().unwrap().verify(RewriteOptions::new()).unwrap();
    });
}

#[test]
fn an_endpoint_goes_on_without_having_picked_even_after_the_run_is_over() {
    paused(async |options, _| {
        let (run, mut left, _) = start(Host::new(), CLAIM, &options.capacity(1));
        assert!(matches!(left.recv::<String>().await, Err(EndpointError::OutOfTurn(_))));
        assert_eq!(run.await.unwrap(), 3.into());
        assert!(matches!(left.expected(), Expected::Recv(_)));
        assert!(matches!(left.case().await, Err(EndpointError::OutOfTurn(_))));
        assert_eq!(left.recv::<String>().await.unwrap(), "reminder");
        assert!(matches!(left.expected(), Expected::End));
        assert!(is_too_late(left.try_pick("approve")));
    });
}

#[test]
fn an_endpoint_can_wait_for_the_deadline_and_be_dropped_once_that_ends_its_protocol() {
    paused(async |options, _| {
        let source = "proc main() left >{ go: end, silence: end } { caseL { go => [1], silence after 1d => { sleep(5d); [2] } } }";
        let (began, (run, mut left, _)) = (Instant::now(), start(Host::new(), source, &options));
        assert_eq!(left.expired().await.unwrap(), "silence");
        assert_eq!(began.elapsed().as_secs(), DAY.as_secs());
        assert_eq!(run.await.unwrap(), 2.into());

        let (run, left, _) = start(Host::new(), source, &options);
        sleep(2 * DAY).await;
        drop(left);
        assert_eq!(run.await.unwrap(), 2.into());
    });
}

#[test]
fn an_answer_is_never_taken_for_that_of_a_later_question() {
    paused(async |options, _| {
        let source = "protocol Ticks = >{ stop: end, silence: Ticks };
            proc count(n: Int) -> Int left Ticks { caseL { stop => [n], silence after 1d => count(n + 1) } }
            proc main() { count(0) }";
        let (run, mut left, _) = start(Host::new(), source, &options);
        // More deadlines pass than a link has room for, and none holds the run up.
        sleep(DAY * 601 / 2).await;
        for _ in 0..300 {
            assert!(matches!(left.expected(), Expected::Pick(_)));
            assert!(is_too_late(left.pick("stop").await));
        }
        left.pick("stop").await.unwrap();
        assert_eq!(run.await.unwrap(), 300.into());
    });
}

#[test]
fn waiting_for_a_deadline_that_a_pick_does_not_have_is_an_error_and_no_hang() {
    let endings = ["caseL { more => { getL(_); rest() } done => [()] }", "rest()", "pooled()"];
    paused(async |options, _| {
        for ending in endings {
            let source = format!(
                "proc rest() -> () left Stream[Int];
                proc pooled() left Stream[Int] {{ let _, _ <- (concurrently(2, |n| n + 1) | collect()) in [()] }}
                proc main() left >{{ done: Stream[Int] }} {{ caseL {{ done after 1s => {{ {ending} }} }} }}"
            );
            let host = Host::new().process("rest", async |mut left: Endpoint, _: Endpoint| {
                assert_eq!(left.case().await?, "done");
                Ok::<_, BoxError>(())
            });
            let (run, mut left, _) = start(host, &source, &options);
            assert_eq!(left.expired().await.unwrap(), "done");
            assert!(matches!(left.expired().await, Err(EndpointError::OutOfTurn(_))), "{ending}");
            left.pick("done").await.unwrap();
            run.await.unwrap();
        }
    });
}

#[test]
fn a_sink_that_falls_silent_is_closed_for_it() {
    paused(async |options, _| {
        let source = "proc sum(n: Int) -> Int left Stream[Int] { caseL { more => { getL(x); sum(n + x) } done after 1d => [n] } }
            proc main() { sum(0) }";
        let (run, left, _) = start(Host::new(), source, &options);
        let mut sink = left.into_sink::<i64>().unwrap();
        sink.send(5).await.unwrap();
        sleep(2 * DAY).await;
        assert!(matches!(sink.send(6).await, Err(EndpointError::TooLate { .. })));
        sink.close().await.unwrap();
        assert_eq!(run.await.unwrap(), 5.into());
    });
}

#[test]
fn both_ends_agree_however_close_it_is() {
    on_every_engine(async |options: RunOptions| {
        let source = "protocol Rounds = <{ again: >{ go: Rounds, silence: Rounds }, over: end };
            proc play(n: Int, heard: Int) -> Int left Rounds {
              if n == 0 { pickL(over); [heard] } else {
                pickL(again);
                caseL { go => play(n - 1, heard + 1), silence after n % 2 => play(n - 1, heard) }
              }
            }
            proc main() { play(60, 0) }";
        let ((run, mut left, _), mut in_time) = (start(Host::new(), source, &options), 0);
        while left.case().await.unwrap() == "again" {
            if in_time % 3 == 0 {
                tokio::task::yield_now().await;
            }
            match left.pick("go").await {
                Ok(()) => in_time += 1,
                late => assert!(is_too_late(late)),
            }
        }
        assert_eq!(run.await.unwrap(), in_time.into());
    });
}

//! What is undone, when, and what happens if that fails or is interrupted.

use std::future::poll_fn;
use std::sync::{Arc, OnceLock};

use cornering::{
    BoxError, CancellationToken, Cause, Endpoint, EndpointError, Host, Run, RunOptions, Value,
};
use futures::SinkExt;
use tokio::runtime::Builder;
use tokio::time::sleep;

use super::{DAY, DECLARATIONS, Hold, SECOND, Shop, paused, start};
use crate::support::{on_every_engine, parse, watchdog};

const THREE_HOLDS: &str = r#"proc main() {
    let a = hold("a"); let b = hold("b"); let c = hold("c");
    sleep(1d); keep(a); keep(b); keep(c);
}"#;

#[test]
fn a_cancelled_run_undoes_and_a_second_cancellation_does_not_interrupt_that() {
    paused(async |options, shop| {
        let (run, ..) = shop.start(THREE_HOLDS, &options);
        for _ in 0..2 {
            sleep(SECOND * 3 / 2).await;
            run.cancel();
        }
        assert!(run.census().to_string().contains("`main/undo` waits for the operation `release`"));
        let error = run.await.unwrap_err();
        assert!(
            matches!(error.cause(), Cause::Cancelled) && error.not_undone().is_empty(),
            "{error}"
        );
        assert_eq!(shop.log(), "hold a, hold b, hold c, release c, release b, release a");
    });
}

#[test]
fn dropping_the_handle_and_the_runs_time_limit_undo_too() {
    paused(async |options, shop| {
        let error = shop.run(THREE_HOLDS, &options.clone().timeout(SECOND)).await.unwrap_err();
        assert!(matches!(error.cause(), Cause::TimedOut { .. }), "{error}");
        let started = shop.start(THREE_HOLDS, &options);
        sleep(SECOND).await;
        drop(started);
        sleep(9 * SECOND).await;
        assert_eq!(
            shop.log(),
            ["hold a, hold b, hold c, release c, release b, release a"; 2].join(", ")
        );
    });
}

#[test]
fn the_cause_is_not_replaced_by_a_cancellation_during_the_undoing() {
    paused(async |options, shop| {
        for body in [r#"ship(hold("a"));"#, r#"race { ship(hold("a")); | sleep(1d); }"#] {
            let (run, ..) = shop.start(&format!("proc main() {{ {body} }}"), &options);
            sleep(SECOND / 2).await;
            run.cancel();
            assert_eq!(run.await.unwrap_err().cause().to_string(), "`ship` failed: no lorry");
        }
        assert_eq!(shop.log(), "hold a, release a, hold a, release a");
    });
}

#[test]
fn a_try_that_is_stopped_as_it_undoes_finishes_that_undo_and_leaves_the_rest_in_order() {
    paused(async |options, shop| {
        let source = r#"proc main() {
            let a = hold("a"); let b = hold("b");
            let _ = try { let c = hold("c"); let both = (a, c); fail("x") };
            keep(b);
        }"#;
        let (run, ..) = shop.start(source, &options);
        sleep(SECOND / 2).await;
        run.cancel();
        run.await.unwrap_err();
        assert_eq!(shop.log(), "hold a, hold b, hold c, release c, release b, release a");
    });
}

#[test]
fn a_call_in_progress_is_waited_for_and_not_tried_again() {
    paused(async |options, shop| {
        let seller = shop.clone();
        let host = shop.host().try_async_op("sell", move |_: Hold| {
            let shop = seller.clone();
            async move {
                sleep(9 * SECOND).await;
                shop.write("refused");
                Err::<(), _>("503")
            }
        });
        let source = r#"op sell(Hold) -> () retry 9; proc main() {
            let _ = try within 1s { let _, _ <- (sell(hold("a")); | keep(slow_hold("b", 5s));) in [()] };
            note("after");
        }"#;
        start(host, &format!("{DECLARATIONS}{source}"), &options).0.await.unwrap();
        assert_eq!(shop.log(), "hold a, hold b, refused, release b, release a, after");
    });
}

#[test]
fn after_a_failed_undo_the_others_still_run_and_the_error_lists_it() {
    paused(async |options, shop| {
        let source = r#"proc main() {
            let outer = hold("a");
            let _ = try { let _ = try { let b = hold("b"); let c = hold("c!"); fail("x") }; };
            keep(outer);
        }"#;
        let error = shop.run(source, &options).await.unwrap_err();
        assert_eq!(shop.log(), "hold a, hold b, hold c!, release c!, release b, release a");
        assert!(
            error.to_string().ends_with(
                "an undo failed, after this was caught: x\nthis is left undone:\n\
             Hold <Hold>, to be given to `release`: `release` failed: it is stuck"
            ),
            "{error}"
        );
    });
}

#[test]
fn giving_up_lists_what_is_left_and_any_call_that_may_be_making_more() {
    paused(async |options, shop| {
        let (run, ..) = shop.start(THREE_HOLDS, &options);
        sleep(SECOND).await;
        run.cancel();
        sleep(SECOND * 3 / 2).await;
        run.give_up();
        let error = run.await.unwrap_err();
        let reasons: Vec<&str> = error.not_undone().iter().map(|it| &*it.reason).collect();
        assert_eq!(reasons, ["the undoing was given up"; 2]);

        let (run, ..) = shop.start(r#"proc main() { keep(slow_hold("d", 1d)); }"#, &options);
        sleep(SECOND).await;
        run.give_up();
        let error = run.await.unwrap_err();
        assert!(matches!(error.not_undone(), [it] if it.value == "slow_hold(…)"), "{error}");
        sleep(2 * DAY).await;
        assert_eq!(shop.log(), "hold a, hold b, hold c, release c");
    });
}

#[test]
fn what_cannot_be_undone_because_the_runtime_has_gone_is_listed() {
    let _watchdog = watchdog();
    let (shop, runtime) = (
        Shop::default(),
        Builder::new_current_thread().enable_time().start_paused(true).build().unwrap(),
    );
    let (run, ..) = runtime.block_on(async {
        let started = shop.start(THREE_HOLDS, &RunOptions::new());
        sleep(SECOND).await;
        started
    });
    drop(runtime);
    let error = run.wait().unwrap_err();
    assert!(
        matches!(error.cause(), Cause::Interrupted(_)) && error.not_undone().len() == 3,
        "{error}"
    );
}

#[test]
fn what_was_sent_out_is_not_undone_and_unread_input_is() {
    paused(async |options, shop| {
        let source = r#"proc main() left >Hold right >Hold >Hold {
            putR(hold("taken")); putR(hold("left there")); sleep(1d); getL(h); keep(h);
        }"#;
        let (run, mut left, mut right) = shop.start(source, &options.capacity(4));
        left.send(Hold("given".into())).await.unwrap();
        sleep(SECOND).await;
        run.cancel();
        run.await.unwrap_err();
        assert_eq!(right.recv::<Hold>().await.unwrap().0, "taken");
        drop((left, right));
        sleep(DAY).await;
        assert_eq!(shop.log(), "hold taken, hold left there, release given");
    });
}

#[test]
fn a_send_that_is_refused_gives_its_value_back_and_undoes_nothing() {
    paused(async |options, shop| {
        let (run, mut left, _) =
            shop.start("proc main() left >Hold { sleep(1d); getL(h); keep(h); }", &options);
        run.cancel();
        let refusal = left.send(Hold("mine".into())).await.unwrap_err();
        assert!(matches!(refusal.error(), EndpointError::Ended(_)));
        assert_eq!(refusal.into_value().0, "mine");
        run.await.unwrap_err();
        assert_eq!(shop.log(), "");
    });
}

#[test]
fn a_supplied_process_keeps_what_it_is_given_and_the_run_owns_what_it_gives() {
    paused(async |options, shop| {
        let host = shop.host().process("swap", async |mut left: Endpoint, _: Endpoint, _: Hold| {
            let _: Hold = left.recv().await?;
            left.send(Hold("sent".into())).await?;
            Ok::<_, BoxError>(Hold("returned".into()))
        });
        let source = r#"proc swap(h: Hold) -> Hold left >Hold <Hold;
            proc main() { let x, y <- (putR(hold("b")); getR(x); [x] | sleep(1s); swap(hold("a"))) in fail("x") }"#;
        start(host, &format!("{DECLARATIONS}{source}"), &options).0.await.unwrap_err();
        assert_eq!(shop.log(), "hold b, hold a, release returned, release sent");
    });
}

#[test]
fn arguments_are_undone_and_so_is_a_result_that_nobody_takes() {
    paused(async |options, shop| {
        let source = format!("{DECLARATIONS} proc main(hs: List[Hold]) {{ [hs] }}");
        let host = shop.host().compound::<Vec<Hold>>();
        let workflow = host.bind(&parse(&source)).unwrap().with(options);
        let holds = || (vec![Hold("a".into()), Hold("b".into())],);
        let taken: Vec<Hold> = workflow.start("main", holds()).unwrap().0.await.unwrap();
        assert_eq!((taken, &*shop.log()), (holds().0, ""));
        let started = workflow.start::<Vec<Hold>>("main", holds()).unwrap();
        sleep(SECOND).await;
        drop(started);
        sleep(DAY).await;
        assert_eq!(shop.log(), "release b, release a");
    });
}

#[test]
fn a_result_that_is_not_of_the_type_asked_for_is_undone() {
    paused(async |options, shop| {
        let error = shop.run(r#"proc main() { [hold("a")] }"#, &options).await.unwrap_err();
        assert!(matches!(error.cause(), Cause::WrongResult(_)), "{error}");
        sleep(DAY).await;
        assert_eq!(shop.log(), "hold a, release a");
    });
}

#[test]
fn a_stopped_part_gives_nothing_to_a_supplied_process() {
    on_every_engine(async |options| {
        let (shop, stop) = (Shop::default(), CancellationToken::new());
        let (releaser, taker, canceller) = (shop.clone(), shop.clone(), stop.clone());
        let run = Arc::new(OnceLock::<Run<Value>>::new());
        let handle = run.clone();
        let host = Host::new()
            .cloneable::<Hold>()
            .op("hold", || Hold("a".into()))
            .async_op("begun", move || canceller.clone().cancelled_owned())
            .op("cancel", move || handle.get().unwrap().cancel())
            .op("release", move |_: Hold| releaser.write("released"))
            .process("take", move |_: Endpoint, _: Endpoint, _: Hold| {
                taker.write("taken");
                async { Ok::<_, BoxError>(()) }
            });
        let source = "sort Hold undo release; op release(Hold) -> (); op hold() -> Hold;
            op begun() -> (); op cancel() -> (); proc take(h: Hold) -> ();
            proc main() { let h = hold(); begun(); cancel(); take(h) }";
        run.set(start(host, source, &options).0).unwrap();
        stop.cancel();
        while shop.log().is_empty() {
            sleep(SECOND / 1000).await;
        }
        assert_eq!(shop.log(), "released");
    });
}

#[test]
fn an_item_that_a_sink_sends_just_too_late_is_undone() {
    paused(async |options, shop| {
        let source = "proc main() left Stream[Hold] { sleep(1d); collect() }";
        let (run, left, _) = shop.start(source, &options);
        let mut sink = left.into_sink::<Hold>().unwrap();
        poll_fn(|cx| sink.poll_ready_unpin(cx)).await.unwrap();
        run.cancel();
        run.await.unwrap_err();
        assert!(matches!(sink.start_send_unpin(Hold("a".into())), Err(EndpointError::Ended(_))));
        sleep(DAY).await;
        assert_eq!(shop.log(), "release a");
    });
}

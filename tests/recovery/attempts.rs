//! Retries, their waits, and keys.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use cornering::{Call, Cause, Host, Permanent};
use tokio::time::{Instant, sleep};

use super::{DECLARATIONS, Hold, SECOND, Shop, paused, start};
use crate::support::{on_every_engine, parse, until_someone};

type Seen = Arc<Mutex<Vec<(Instant, String, u32)>>>;

/// An operation `flaky` that fails until this attempt.
fn flaky(until: u32) -> (Host, Seen) {
    let seen = Seen::default();
    let noted = seen.clone();
    let host = Host::new().try_op("flaky", move || {
        let call = Call::current().unwrap();
        noted.lock().unwrap().push((Instant::now(), call.key(), call.attempt()));
        if call.attempt() < until { Err("503") } else { Ok(7_i64) }
    });
    (host, seen)
}

#[test]
fn the_wait_doubles_up_to_a_hundred_times_and_is_lengthened_by_a_quarter_at_most() {
    paused(async |options, _| {
        let (host, seen) = flaky(11);
        let source = "op flaky() -> Int retry 10 backoff 1s; proc main() { [flaky()] }";
        assert_eq!(start(host, source, &options).0.await.unwrap(), 7.into());
        let seen = seen.lock().unwrap();
        assert_eq!(seen.len(), 11);
        for (pair, least) in seen.windows(2).zip([1, 2, 4, 8, 16, 32, 64, 100, 100, 100]) {
            let wait = (pair[1].0 - pair[0].0).as_millis();
            assert!((least * 1000..=least * 1250 + 1).contains(&wait), "{wait} ms for {least} s");
            assert_eq!((&pair[0].1, pair[0].2 + 1), (&pair[1].1, pair[1].2));
        }
    });
}

#[test]
fn calls_that_fail_together_do_not_return_together() {
    paused(async |options, _| {
        let (host, seen) = flaky(2);
        let source = "op flaky() -> Int retry 1 backoff 1h;
            proc main() { all(range(0, 40), 40, |_| flaky()) }";
        start(host, source, &options).0.await.unwrap();
        let seen = seen.lock().unwrap();
        let times: BTreeSet<_> = seen.iter().filter(|it| it.2 == 2).map(|it| it.0).collect();
        let spread = *times.last().unwrap() - *times.first().unwrap();
        assert!(times.len() > 30 && spread > 300 * SECOND, "{} times in {spread:?}", times.len());
    });
}

#[test]
fn the_last_error_is_the_cause_and_says_how_many_attempts_there_were() {
    paused(async |options, _| {
        let source = "op flaky() -> Int retry 2; proc main() { [flaky()] }";
        let error = start(flaky(4).0, source, &options).0.await.unwrap_err();
        assert_eq!(error.cause().to_string(), "`flaky` failed after 3 attempts: 503");
    });
}

#[test]
fn a_permanent_error_and_a_panic_are_not_tried_again() {
    paused(async |options, shop| {
        let source = "op work() -> () retry 5; proc main() { [work()] }";
        let [first, second] = [shop.clone(), shop.clone()];
        let host = Host::new().try_op("work", move || {
            first.write("declined");
            Err::<(), _>(Permanent::new(std::fmt::Error))
        });
        let error = start(host, source, &options).0.await.unwrap_err();
        assert!(error.downcast_ref::<std::fmt::Error>().is_some(), "{error}");
        let host = Host::new().op("work", move || -> () {
            second.write("broken");
            std::panic::resume_unwind(Box::new("broken"))
        });
        let error = start(host, source, &options).0.await.unwrap_err();
        assert!(matches!(error.cause(), Cause::Panicked { .. }), "{error}");
        assert_eq!(shop.log(), "declined, broken");
    });
}

#[test]
fn every_call_of_every_kind_has_a_key_of_its_own() {
    let keys = Arc::new(Mutex::new(vec![]));
    on_every_engine(async |options| {
        let key = || Call::current().unwrap().key();
        let same_twice = move || Some(key()).filter(|first| *first == key()).unwrap();
        let host = Host::new().op("plain", same_twice).blocking_op("blocking", same_twice);
        let host = host.async_op("later", move || {
            let first = key();
            async move {
                tokio::task::yield_now().await;
                Some(key()).filter(|second| *second == first).unwrap()
            }
        });
        let source = "op plain() -> Text; op blocking() -> Text; op later() -> Text;
            proc main() { [[plain(), plain(), blocking(), blocking(), later(), later()]] }";
        let workflow = host.bind(&parse(source)).unwrap().with(options);
        let made: Vec<String> = workflow.start("main", ()).unwrap().0.await.unwrap();
        keys.lock().unwrap().extend(made);
        assert!(Call::current().is_none());
    });
    let keys = keys.lock().unwrap();
    assert_eq!((keys.len(), BTreeSet::from_iter(&*keys).len()), (72, 72));
}

#[test]
fn a_time_limit_bounds_each_attempt_and_the_hosts_own_comes_first() {
    paused(async |options, _| {
        let source = "op work() -> () retry 1 timeout 2s; proc main() { [work()] }";
        let host = || Host::new().async_op("work", || sleep(5 * SECOND));
        let error =
            start(host(), source, &options.clone().op_timeout(9 * SECOND)).0.await.unwrap_err();
        assert_eq!(
            error.cause().to_string(),
            "`work` timed out after 2s, on the last of 2 attempts"
        );
        start(host().op_timeout("work", 6 * SECOND), source, &options).0.await.unwrap();
    });
}

#[test]
fn each_attempt_has_the_arguments_and_the_census_says_when_the_next_is() {
    paused(async |options, shop| {
        let seller = shop.clone();
        let host = shop.host().try_op("sell", move |Hold(name), price: i64| {
            seller.write(format!("sell {name} {price}"));
            if Call::current().unwrap().attempt() < 3 { Err("503") } else { Ok(()) }
        });
        let source =
            r#"op sell(Hold, Int) -> () retry 2 backoff 1min; proc main() { sell(hold("a"), 5); }"#;
        let (run, ..) = start(host, &format!("{DECLARATIONS}{source}"), &options);
        sleep(SECOND).await;
        let census = run.census().to_string();
        assert!(
            census.contains("waits until 2") && census.contains("to try `sell` again"),
            "{census}"
        );
        run.await.unwrap();
        assert_eq!(shop.log(), "hold a, sell a 5, sell a 5, sell a 5");
    });
}

#[test]
fn a_result_that_comes_at_the_very_moment_of_its_time_limit_is_not_lost() {
    paused(async |options, shop| {
        let maker = shop.clone();
        let host = shop.host().async_op("just", move || {
            let (shop, done) = (maker.clone(), sleep(SECOND));
            async move {
                done.await;
                shop.make("a".to_owned())
            }
        });
        let source = "op just() -> Hold timeout 1s; proc main() { keep(just()); }";
        let outcome = start(host, &format!("{DECLARATIONS}{source}"), &options).0.await;
        assert_eq!(shop.log(), if outcome.is_ok() { "hold a, keep a" } else { "" });
    });
}

#[test]
fn a_result_that_comes_after_its_time_limit_is_undone() {
    on_every_engine(async |options| {
        let (shop, (let_go, held_up)) = (Shop::default(), mpsc::channel::<()>());
        let (maker, releaser, held_up) = (shop.clone(), shop.clone(), Mutex::new(held_up));
        let host = Host::new()
            .cloneable::<Hold>()
            .op("slow", move || {
                maker.write("begun");
                held_up.lock().unwrap().recv().unwrap();
                maker.make("a".to_owned())
            })
            .op("release", move |Hold(name)| releaser.write(format!("release {name}")));
        let source = "sort Hold undo release; op release(Hold) -> (); op slow() -> Hold timeout 200ms;
            proc main() left >Int { match try slow() { Ok(h) => { release(h); getL(n); [n] } Err(_) => { getL(n); [n] } } }";
        let (run, mut left, _) = start(host, source, &options);
        until_someone(&run, "waits for Int from the left").await;
        // On a busy machine the call may have been called off before it began.
        let _ = let_go.send(());
        while !["", "begun, hold a, release a"].contains(&&*shop.log()) {
            sleep(Duration::from_millis(1)).await;
        }
        left.send(1_i64).await.unwrap();
        run.await.unwrap();
    });
}

#[test]
fn bind_asks_for_clone_and_for_an_undo_that_does_something() {
    struct Card;
    let source = "sort Hold undo release; sort Card; op release(Hold) -> (); op hold() -> Hold;
        op pay(Card) -> () retry 1; proc main(c: Card) { pay(c); [hold()] }";
    let host = Host::new().op("hold", || Hold(String::new())).op("pay", |_: Card| ());
    let error = host.bind(&parse(source)).unwrap_err();
    let problems: Vec<&str> = error.problems().collect();
    let wanted = [
        ["Hold has an `undo`", "::Hold>()`"],
        ["`release` has no Rust code", "a real Hold"],
        ["`pay` has a `retry` and takes Card", "`.cloneable::<"],
    ];
    assert_eq!(problems.len(), wanted.len(), "{error}");
    for (problem, words) in problems.iter().zip(wanted) {
        assert!(words.iter().all(|word| problem.contains(word)), "{problem}");
    }
}

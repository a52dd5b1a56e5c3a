//! What the runtime skips, keeps and uses again for the sake of speed does not show.

use std::collections::HashSet;
use std::future::{pending, poll_fn};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::task::{Poll, Waker};

use cornering::{BoxError, Call, Cause, Engine, Host, RunOptions, Workflow};
use tokio::task::yield_now;
use tracing::Span;
use tracing::level_filters::LevelFilter;
use tracing::subscriber::set_default;
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{
    DEADLINE, eventually, in_time, on_every_engine, parse, runtimes, until_someone, watchdog,
};

const LOOP: &str = "op step(Int) -> Int;
    proc main(i: Int, n: Int) -> Int { if i == n { [i] } else { main(step(i), n) } }";

fn bind(host: Host, source: &str, options: RunOptions) -> Workflow {
    host.bind(&parse(source)).unwrap().with(options)
}

async fn count_to(n: i64, workflow: &Workflow) -> i64 {
    workflow.start("main", (0, n)).unwrap().0.await.unwrap()
}

#[test]
fn a_put_is_delivered_before_an_operation_that_has_always_been_quick() {
    const SOURCE: &str = "op step(Int) -> Int;
        proc main(i: Int) -> () left <Int { if i == 500 { putL(i); let _ = step(i); } else { main(step(i)) } }";
    let [_, runtime] = runtimes();
    let _entered = runtime.enter();
    for (&engine, is_async) in Engine::ALL.iter().flat_map(|it| [(it, false), (it, true)]) {
        let (received, waiting) = mpsc::channel::<()>();
        let waiting = Mutex::new(waiting);
        let step = move |i: i64| {
            assert!(i < 500 || waiting.lock().unwrap().recv_timeout(DEADLINE).is_ok());
            i + 1
        };
        let host = match is_async {
            true => Host::new().async_op("step", move |i: i64| std::future::ready(step(i))),
            false => Host::new().op("step", step),
        };
        let workflow = bind(host, SOURCE, RunOptions::new().engine(engine));
        let (run, mut left, _) = workflow.start::<()>("main", (0,)).unwrap();
        assert_eq!(left.blocking_recv::<i64>(), Ok(500));
        received.send(()).unwrap();
        run.wait().unwrap();
    }
}

#[test]
fn an_async_call_is_polled_again_only_once_it_has_been_woken() {
    on_every_engine(async |options| {
        let (polls, asleep) = (Arc::new(AtomicUsize::new(0)), Arc::new(Mutex::new(None::<Waker>)));
        let (counted, kept) = (polls.clone(), asleep.clone());
        let step = move |i: i64| {
            let (polls, asleep, mut waits) = (counted.clone(), kept.clone(), i % 10 == 9);
            poll_fn(move |cx| {
                polls.fetch_add(1, SeqCst);
                if !std::mem::take(&mut waits) {
                    return Poll::Ready(i + 1);
                }
                *asleep.lock().unwrap() = Some(cx.waker().clone());
                Poll::Pending
            })
        };
        let workflow = bind(Host::new().async_op("step", step), LOOP, options);
        let (run, ..) = workflow.start::<i64>("main", (0, 30)).unwrap();
        for round in 1..=3 {
            while asleep.lock().unwrap().is_none() {
                yield_now().await;
            }
            until_someone(&run, "waits for the operation `step`").await;
            assert_eq!(polls.load(SeqCst), 11 * round - 1);
            asleep.lock().unwrap().take().unwrap().wake();
        }
        assert_eq!(run.await.unwrap(), 30);
    });
}

#[test]
fn each_call_has_its_own_key_which_lasts_across_its_waits() {
    on_every_engine(async |options| {
        let keys = Arc::new(Mutex::new(HashSet::new()));
        let seen = keys.clone();
        let step = move |i: i64| {
            let keys = seen.clone();
            async move {
                let key = Call::current().unwrap().key();
                if i % 3 == 0 {
                    yield_now().await;
                }
                assert_eq!(Call::current().unwrap().key(), key);
                keys.lock().unwrap().insert(key);
                i + 1
            }
        };
        count_to(200, &bind(Host::new().async_op("step", step), LOOP, options)).await;
        assert_eq!(keys.lock().unwrap().len(), 200);
        assert!(Call::current().is_none());
    });
}

#[test]
fn a_call_that_drives_another_run_keeps_its_key_and_shares_no_attempt() {
    let _watchdog = watchdog();
    let attempt = |_: i64| i64::from(Call::current().unwrap().attempt());
    let inner = bind(
        Host::new().op("step", attempt),
        "op step(Int) -> Int; proc main() { [step(0)] }",
        RunOptions::new(),
    );
    let outer = move || {
        let (before, [runtime, _]) = (Call::current().unwrap(), runtimes());
        let inner: i64 =
            runtime.block_on(async { inner.start("main", ()).unwrap().0.await.unwrap() });
        let after = Call::current().unwrap();
        assert_eq!((after.key(), after.attempt()), (before.key(), before.attempt()));
        if before.attempt() == 2 { Ok(inner) } else { Err("not yet") }
    };
    let source = "op outer() -> Int retry 1 backoff 1ms; proc main() { [outer()] }";
    let workflow =
        bind(Host::new().try_op("outer", outer), source, RunOptions::new().engine(Engine::Threads));
    assert_eq!(workflow.start::<i64>("main", ()).unwrap().0.wait().unwrap(), 1);
}

#[test]
fn more_async_operations_than_a_task_keeps_callers_for_are_not_confused() {
    let names: Vec<String> = (1..=20).map(|factor| format!("times{factor}")).collect();
    let declarations: String = names.iter().map(|name| format!("op {name}(Int) -> Int;")).collect();
    let calls: Vec<String> = names.iter().map(|name| format!("{name}({name}(1))")).collect();
    let source = format!("{declarations} proc main() {{ [[{}]] }}", calls.join(", "));
    on_every_engine(async |options| {
        let host = names.iter().zip(1..).fold(Host::new(), |host, (name, factor): (_, i64)| {
            host.async_op(name, move |x: i64| async move { x * factor })
        });
        let squares: Vec<i64> =
            bind(host, &source, options).start("main", ()).unwrap().0.await.unwrap();
        assert_eq!(squares, Vec::from_iter((1..=20).map(|it| it * it)));
    });
}

#[test]
fn an_async_call_may_fail_or_panic_after_many_that_were_ready_at_once() {
    const SOURCE: &str = "op step(Int) -> Int;
        proc main(i: Int, n: Int) -> Int {
          match try step(i) { Ok(next) => main(next, n), Err(_) => main(i + 1, n) }
        }";
    on_every_engine(async |options| {
        let failures = Arc::new(AtomicUsize::new(0));
        let counted = failures.clone();
        let step = move |i: i64| {
            let failures = counted.clone();
            async move {
                assert!(i < 100, "far enough");
                failures.fetch_add(usize::from(i % 7 == 6), SeqCst);
                if i % 7 == 6 { Err::<i64, BoxError>("a seventh".into()) } else { Ok(i + 1) }
            }
        };
        let workflow = bind(Host::new().try_async_op("step", step), SOURCE, options);
        let error = workflow.start::<i64>("main", (0, 0)).unwrap().0.await.unwrap_err();
        assert!(
            matches!(error.cause(), Cause::Panicked { message, .. } if message == "far enough"),
            "{error}"
        );
        drop(workflow);
        assert_eq!(failures.load(SeqCst), 14);
        eventually(|| Arc::strong_count(&failures) == 1);
    });
}

#[test]
fn every_call_is_in_its_process_s_span_and_the_thread_is_not_left_there() {
    on_every_engine(async |options| {
        let _default = set_default(tracing_subscriber::registry().with(LevelFilter::INFO));
        let span = || Span::current().metadata().map(|it| it.name());
        let plain = move |i: i64| {
            assert_eq!(span(), Some("process"));
            i + 1
        };
        let waiting = move |i: i64| async move {
            if plain(i) % 5 == 0 {
                yield_now().await;
            }
            plain(i)
        };
        for host in [Host::new().op("step", plain), Host::new().async_op("step", waiting)] {
            assert_eq!(count_to(300, &bind(host, LOOP, options.clone())).await, 300);
            assert_eq!((span(), tokio::spawn(async move { span() }).await.unwrap()), (None, None));
        }
    });
}

#[test]
fn boxes_that_are_used_again_hold_no_value_back_and_mix_up_no_types() {
    const SOURCE: &str = "sort Small, Other, Large;
        op small(Int) -> Small; op other(Small) -> Other; op large(Other) -> Large; op weigh(Large, Small) -> Int;
        proc main(i: Int, n: Int) -> Int {
          if i == n { [i] } else { main(weigh(large(other(small(i))), small(1)), n) }
        }";
    struct Small(i64, Arc<()>);
    struct Other(Arc<()>, i64);
    struct Large([i64; 32], Arc<()>);
    on_every_engine(async |options| {
        let owner = Arc::new(());
        let lender = Arc::downgrade(&owner);
        let host = Host::new()
            .op("small", move |i: i64| Small(i, lender.upgrade().unwrap()))
            .op("other", |Small(i, owner): Small| Other(owner, i))
            .async_op("large", |Other(owner, i): Other| async move { Large([i; 32], owner) })
            .op("weigh", |large: Large, small: Small| {
                assert_eq!(Arc::strong_count(&large.1), 3);
                large.0[31] + small.0
            });
        assert_eq!(count_to(100, &bind(host, SOURCE, options)).await, 100);
        assert_eq!(Arc::strong_count(&owner), 1);
    });
}

#[test]
fn a_label_is_sent_although_the_sum_after_it_overflows() {
    on_every_engine(async |options| {
        let source = "proc main(x: Int) -> () left <{ first: <Int <{ sum: <Int } } {
            pickL(first); putL(x); pickL(sum); putL(x + 1); [()]
        }";
        let workflow = bind(Host::new(), source, options);
        let (run, mut left, _) = workflow.start::<()>("main", (i64::MAX,)).unwrap();

        assert_eq!(left.case().await.unwrap(), "first");
        assert_eq!(left.recv::<i64>().await, Ok(i64::MAX));
        assert_eq!(left.case().await.unwrap(), "sum");
        assert!(matches!(run.await.unwrap_err().cause(), Cause::Fault(_)));
    });
}

#[tokio::test]
async fn a_fused_run_has_neither_the_capacity_nor_the_wakers_of_the_one_before() {
    const SOURCE: &str = "op note(Int) -> Int; op leave_a_waker() -> Int;
        proc main() {
          let _, sum <- (putR(note(1)); putR(note(2)); [note(3)] | getL(a); let _ = note(0); getL(b); [a + b + leave_a_waker()]) in [sum]
        }";
    let (notes, wakers) = (Arc::new(Mutex::new(vec![])), Arc::new(Mutex::new(Vec::<Waker>::new())));
    let noted = notes.clone();
    let note = move |x: i64| {
        noted.lock().unwrap().push(x);
        x
    };
    let leave_a_waker = move || {
        let (wakers, mut waits) = (wakers.clone(), true);
        poll_fn(move |cx| {
            let mut wakers = wakers.lock().unwrap();
            wakers.push(cx.waker().clone());
            wakers.iter().for_each(Waker::wake_by_ref);
            if std::mem::take(&mut waits) { Poll::Pending } else { Poll::Ready(0_i64) }
        })
    };
    let host = Host::new().op("note", note).async_op("leave_a_waker", leave_a_waker);
    let workflow = host.bind(&parse(SOURCE)).unwrap();
    for (capacity, order) in [(9, [1, 2, 3, 0]), (0, [1, 0, 2, 3]), (9, [1, 2, 3, 0])] {
        let workflow = workflow.with(RunOptions::new().engine(Engine::Fused).capacity(capacity));
        assert_eq!(in_time(workflow.start::<i64>("main", ()).unwrap().0).await.unwrap(), 3);
        assert_eq!(std::mem::take(&mut *notes.lock().unwrap()), order, "at capacity {capacity}");
    }
}

#[test]
fn cancelling_stops_the_other_branches_while_the_last_holds_its_thread() {
    let _watchdog = watchdog();
    let [_, runtime] = runtimes();
    let _entered = runtime.enter();
    let ((release, released), waiter) = (mpsc::channel::<()>(), Arc::new(()));
    let (released, lender) = (Mutex::new(released), Arc::downgrade(&waiter));
    let host = Host::new().op("hog", move || released.lock().unwrap().recv().is_ok()).async_op(
        "wait",
        move || {
            let held = lender.upgrade();
            async move {
                let _held = held;
                pending::<()>().await
            }
        },
    );
    let source = "op wait() -> (); op hog() -> Bool; proc main() { let _, _ <- ([wait()] | [hog()]) in [()] }";
    let (run, ..) = bind(host, source, RunOptions::new()).start::<()>("main", ()).unwrap();
    runtime.block_on(until_someone(&run, "waits for the operation `hog`"));
    eventually(|| Arc::strong_count(&waiter) == 2);
    run.cancel();
    eventually(|| Arc::strong_count(&waiter) == 1);
    release.send(()).unwrap();
    assert!(matches!(run.wait().unwrap_err().cause(), Cause::Cancelled));
}

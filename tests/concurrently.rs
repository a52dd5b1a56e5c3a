//! `concurrently` gives the messages of `map`, and overlaps its calls within its bounds.

use std::collections::BTreeMap;
use std::sync::{Arc, Barrier, Mutex};
use std::time::Duration;

use cornering::{
    BoxError, Cause, Endpoint, EndpointError, Engine, Fault, Host, RewriteOptions, Run, RunError,
    RunOptions, StartError, Value,
};
use tokio::runtime::Builder;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use crate::support::schedules::play_every_schedule;
use crate::support::{LONG_DRAIN, in_time, on_every_engine, parse, runtimes, watchdog};

/// Runs a test on each engine and capacity, under a clock that moves only when all else is at rest.
fn step_by_step(test: impl AsyncFn(RunOptions)) {
    let _watchdog = watchdog();
    let runtime = Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    for &engine in Engine::ALL {
        for capacity in [0, 1, 256] {
            runtime.block_on(in_time(test(RunOptions::new().engine(engine).capacity(capacity))));
        }
    }
}

async fn come_to_rest() {
    tokio::time::sleep(Duration::from_millis(1)).await;
}

type Reply = oneshot::Sender<Result<i64, String>>;

/// A run of `main(n)`, in which the test answers each call of `job` and collects what goes right.
struct Desk {
    run: Run<Value>,
    calls: Arc<Mutex<BTreeMap<i64, Reply>>>,
    output: Arc<Mutex<Vec<i64>>>,
    reader: JoinHandle<Result<(), EndpointError>>,
}

const ALONE: &str = "concurrently(n, job)";
/// On the fused engine, only such a pool has the engine's own queues for links.
const AMID: &str = "let _, _, _ <- (map(|x| x) | concurrently(n, job) | map(|x| x)) in [()]";

impl Desk {
    fn open(body: &str, n: i64, options: RunOptions) -> (Desk, Endpoint) {
        let source = format!(
            "op job(Int) -> Int;
             proc main(n: Int) -> () left Stream[Int] right Stream[Int] {{ {body} }}"
        );
        let (calls, output): (Arc<Mutex<BTreeMap<_, _>>>, Arc<Mutex<Vec<_>>>) = Default::default();
        let (asked, heard) = (calls.clone(), output.clone());
        let host = Host::new().try_async_op("job", move |item: i64| {
            let (reply, answer) = oneshot::channel();
            asked.lock().unwrap().insert(item, reply);
            async { answer.await.unwrap() }
        });
        let workflow = host.bind(&parse(&source)).unwrap().with(options);
        let (run, left, mut right) = workflow.start("main", (n,)).unwrap();
        let reader = tokio::spawn(async move {
            while right.case().await? == "more" {
                let item = right.recv().await?;
                heard.lock().unwrap().push(item);
            }
            Ok(())
        });
        (Desk { run, calls, output, reader }, left)
    }

    /// Its input is the numbers from 1 to `count`.
    async fn fed(body: &str, n: i64, count: i64, options: RunOptions) -> Desk {
        let (desk, mut left) = Desk::open(body, n, options);
        tokio::spawn(async move {
            feed(&mut left, 1..=count).await?;
            Ok::<_, BoxError>(left.pick("done").await?)
        });
        come_to_rest().await;
        desk
    }

    /// The items whose calls have started, and have been neither answered nor stopped.
    fn going(&self) -> Vec<i64> {
        let calls = self.calls.lock().unwrap();
        calls.iter().filter(|(_, reply)| !reply.is_closed()).map(|(&item, _)| item).collect()
    }

    fn output(&self) -> Vec<i64> {
        self.output.lock().unwrap().clone()
    }

    async fn reply(&self, item: i64, reply: Result<i64, String>) {
        self.calls.lock().unwrap().remove(&item).unwrap().send(reply).unwrap();
        come_to_rest().await;
    }

    async fn finish(&self, item: i64) {
        self.reply(item, Ok(item * 10)).await;
    }

    async fn fail(&self, item: i64) {
        self.reply(item, Err(format!("item {item} is bad"))).await;
    }

    /// The whole output, and the run's error. No call may be left.
    async fn close(mut self) -> (Vec<i64>, Option<RunError>) {
        let error = (&mut self.run).await.err();
        assert_eq!((&mut self.reader).await.unwrap().is_err(), error.is_some());
        assert_eq!(self.going(), [0; 0]);
        (self.output(), error)
    }
}

async fn feed(left: &mut Endpoint, items: impl IntoIterator<Item = i64>) -> Result<(), BoxError> {
    for item in items {
        left.pick("more").await?;
        left.send(item).await?;
    }
    Ok(())
}

#[test]
fn n_calls_are_kept_going_and_results_leave_in_order() {
    step_by_step(async |options| {
        for body in [ALONE, AMID] {
            let desk = Desk::fed(body, 3, 5, options.clone().count_messages(true)).await;
            assert_eq!(desk.going(), [1, 2, 3]);
            desk.finish(3).await;
            assert_eq!((desk.going(), desk.output()), (vec![1, 2, 4], vec![]));
            desk.finish(1).await;
            assert_eq!((desk.going(), desk.output()), (vec![2, 4, 5], vec![10]));
            desk.finish(5).await;
            desk.finish(2).await;
            assert_eq!((desk.going(), desk.output()), (vec![4], vec![10, 20, 30]));
            desk.finish(4).await;
            assert_eq!(desk.run.messages(), if body == ALONE { 11 } else { 33 });
            assert!(matches!(desk.close().await, (all, None) if all == [10, 20, 30, 40, 50]));
        }
    });
}

#[test]
fn later_calls_start_until_16n_results_wait_behind_a_slow_one() {
    step_by_step(async |options| {
        let desk = Desk::fed(ALONE, 2, 35, options).await;
        for item in 2..=33 {
            assert_eq!(desk.going(), [1, item]);
            desk.finish(item).await;
        }
        assert_eq!((desk.going(), desk.output()), (vec![1], vec![]));
        desk.finish(1).await;
        assert_eq!((desk.going(), desk.output().len()), (vec![34, 35], 33));
    });
}

#[test]
fn a_result_does_not_wait_for_more_input() {
    step_by_step(async |options| {
        for body in [ALONE, AMID] {
            let (desk, mut left) = Desk::open(body, 4, options.clone());
            feed(&mut left, [1, 2]).await.unwrap();
            come_to_rest().await;
            desk.finish(1).await;
            assert_eq!(desk.output(), [10]);
            // Nor for an item that has been announced.
            left.pick("more").await.unwrap();
            come_to_rest().await;
            desk.finish(2).await;
            assert_eq!(desk.output(), [10, 20]);
            left.send(3).await.unwrap();
            come_to_rest().await;
            assert_eq!(desk.going(), [3]);
        }
    });
}

#[test]
fn a_huge_count_costs_only_the_calls_that_there_are() {
    step_by_step(async |options| {
        let desk = Desk::fed(ALONE, i64::MAX, 3, options).await;
        assert_eq!((desk.going(), desk.run.processes()), (vec![1, 2, 3], 4));
        desk.finish(2).await;
        assert_eq!(desk.run.processes(), 3);
    });
}

#[test]
fn the_earliest_item_that_fails_is_the_error_and_those_before_it_are_sent() {
    step_by_step(async |options| {
        for (body, drain) in [(ALONE, Duration::ZERO), (ALONE, LONG_DRAIN), (AMID, LONG_DRAIN)] {
            let desk = Desk::fed(body, 6, 20, options.clone().drain(drain)).await;
            desk.fail(5).await;
            assert_eq!(desk.going(), [1, 2, 3, 4]);
            desk.finish(4).await;
            desk.fail(3).await;
            desk.finish(2).await;
            assert_eq!((desk.going(), desk.output()), (vec![1], vec![]));
            desk.finish(1).await;
            let (output, error) = desk.close().await;
            let error = error.unwrap();
            assert_eq!(output, [10, 20]);
            assert!(error.to_string().ends_with("/job#3`: `job` failed: item 3 is bad"), "{error}");
        }
    });
}

#[test]
fn items_that_came_before_the_input_failed_are_finished() {
    step_by_step(async |options| {
        for (body, last) in [(ALONE, None), (AMID, None), (ALONE, Some("more"))] {
            let (desk, mut left) = Desk::open(body, 4, options.clone().drain(LONG_DRAIN));
            feed(&mut left, [1, 2, 3]).await.unwrap();
            if let Some(label) = last {
                left.pick(label).await.unwrap();
            }
            left.fail("a bad line");
            come_to_rest().await;
            for item in [3, 1, 2] {
                desk.finish(item).await;
            }
            let (output, error) = desk.close().await;
            assert_eq!(output, [10, 20, 30]);
            assert_eq!(error.unwrap().to_string(), "on the left: a bad line");
        }
    });
}

#[test]
fn a_source_that_fails_after_its_stream_has_ended_loses_no_result() {
    let body = "let _, _ <- (map(|x| x); let _ = job(0); [()] | concurrently(n, job)) in [()]";
    step_by_step(async |options| {
        // The source cannot get past a `done` that is unread, unless the link has room for it.
        let desk = Desk::fed(body, 4, 2, options.capacity(1).drain(LONG_DRAIN)).await;
        desk.fail(0).await;
        desk.finish(2).await;
        desk.finish(1).await;
        assert_eq!(desk.output(), [10, 20]);
        assert!(desk.reader.await.unwrap().is_ok() && desk.run.await.is_err());
    });
}

#[test]
fn a_failure_downstream_stops_every_call() {
    let body = "let _, _ <- (concurrently(n, job) | let _ = job(0); map(|x| x)) in [()]";
    step_by_step(async |options| {
        for drain in [Duration::ZERO, LONG_DRAIN] {
            let desk = Desk::fed(body, 2, 9, options.clone().drain(drain)).await;
            assert_eq!(desk.going(), [0, 1, 2]);
            desk.fail(0).await;
            let error = desk.close().await.1.unwrap();
            assert!(error.to_string().ends_with("item 0 is bad"), "{error}");
        }
    });
}

#[test]
fn a_call_drains_before_its_failure_is_raised_but_later_calls_stop_at_once() {
    let body = "concurrently(n, |x| {
        let _, y <- (putR(x); putR(job(x)); [()] | getL(a); let b = job(0 - a); getL(c); [b + c]) in [y]
    })";
    step_by_step(async |options| {
        let desk = Desk::fed(body, 2, 9, options.drain(LONG_DRAIN)).await;
        assert_eq!((desk.going(), desk.run.processes()), (vec![-2, -1, 1, 2], 7));
        desk.fail(1).await;
        assert_eq!((desk.going(), desk.run.processes()), (vec![-1], 4));
        desk.finish(-1).await;
        assert!(desk.close().await.1.unwrap().to_string().ends_with("item 1 is bad"));
    });
}

#[test]
fn cancelling_or_a_time_limit_stops_every_call_however_deep() {
    let body = "concurrently(n, |x| { let ys = all([x * 10, x * 10 + 1], 2, job); [len(ys)] })";
    step_by_step(async |options| {
        for cancels in [true, false] {
            let options = options.clone().drain(LONG_DRAIN).timeout(Duration::from_secs(5));
            let desk = Desk::fed(body, 2, 9, options).await;
            assert_eq!(desk.going(), [10, 11, 20, 21]);
            if cancels {
                desk.run.cancel();
            }
            match desk.close().await.1.unwrap().cause() {
                Cause::TimedOut { census, .. } if !cancels => {
                    assert_eq!(census.to_string().matches("the operation `job`").count(), 4);
                }
                other => assert!(cancels && matches!(other, Cause::Cancelled), "{other}"),
            }
        }
    });
}

#[test]
fn calls_count_against_the_limit_on_processes() {
    step_by_step(async |options| {
        let desk = Desk::fed(ALONE, 8, 9, options.max_processes(3)).await;
        assert_eq!(desk.going(), [1, 2]);
        desk.finish(1).await;
        desk.finish(2).await;
        let (output, error) = desk.close().await;
        assert_eq!(output, [10, 20]);
        assert!(matches!(error.unwrap().cause(), Cause::TooManyProcesses(3)));
    });
}

#[test]
fn the_census_lists_a_pool_and_then_its_calls() {
    step_by_step(async |options| {
        let desk = Desk::fed(ALONE, 2, 9, options).await;
        desk.finish(2).await;
        let waiting = desk.run.census().waiting.into_iter();
        assert_eq!(
            waiting.map(|it| format!("{} {}", it.process, it.activity)).collect::<Vec<_>>(),
            [
                "main waits for its calls of `job`",
                "main/job#1 waits for the operation `job`",
                "main/job#3 waits for the operation `job`",
            ]
        );
    });
}

#[test]
fn what_calls_and_waiting_results_hold_is_dropped_before_the_outcome() {
    let program = parse(
        "sort Token; op mint(Int) -> Token; op hold(Token, Int) -> Token;
         proc main() { all(range(0, 9), 3, |x| hold(mint(x), x)) }",
    );
    on_every_engine(async |options| {
        let (tokens, minted) = (Arc::new(()), Arc::new(tokio::sync::Semaphore::new(0)));
        let (source, counter) = (Arc::downgrade(&tokens), minted.clone());
        let host = Host::new()
            .op("mint", move |_: i64| {
                counter.add_permits(1);
                source.upgrade().unwrap()
            })
            .async_op("hold", async |token: Arc<()>, item: i64| {
                if item == 0 {
                    std::future::pending::<()>().await;
                }
                token
            });
        let (run, _, _) =
            host.bind(&program).unwrap().with(options).start::<Value>("main", ()).unwrap();
        minted.acquire_many(9).await.unwrap().forget();
        run.cancel();
        assert!(run.await.is_err());
        assert_eq!(Arc::strong_count(&tokens), 1);
    });
}

#[test]
fn blocking_operations_and_supplied_processes_overlap() {
    let program = parse(
        "op meet(Int) -> Int; proc hosted(x: Int) -> Int;
         proc main() { let xs = all([1, 2, 3], 3, meet); let ys = all(xs, 3, hosted); [ys == [2, 4, 6]] }",
    );
    on_every_engine(async |options| {
        let (threads, tasks) = (Barrier::new(3), Arc::new(tokio::sync::Barrier::new(3)));
        let meet = move |item: i64| {
            threads.wait();
            item
        };
        let hosted = move |_: Endpoint, _: Endpoint, item: i64| {
            let tasks = tasks.clone();
            async move {
                tasks.wait().await;
                Ok::<_, BoxError>(item * 2)
            }
        };
        let host = Host::new().blocking_op("meet", meet).process("hosted", hosted);
        let workflow = host.bind(&program).unwrap().with(options);
        assert!(workflow.start::<bool>("main", ()).unwrap().0.await.unwrap());
    });
}

#[tokio::test]
async fn what_a_call_would_lack_is_found_before_the_run() {
    let start = |declaration: &str| {
        let program = parse(&format!("{declaration} proc main() {{ all([1], 2, job) }}"));
        Host::new().bind(&program).unwrap().start::<Value>("main", ()).err()
    };
    assert!(matches!(start("op job(Int) -> Int;"), Some(StartError::Unimplemented(_))));
    assert!(matches!(start("proc job(x: Int) -> Int;"), Some(StartError::Unimplemented(_))));
    let exec = r#"op job(x: Int) -> Int = exec ["echo", "1"];"#;
    assert!(matches!(start(exec), Some(StartError::ExecNotAllowed { .. })));
}

const WORK: &str = "
    proc spin(n: Int, x: Int) -> Int { if n <= 0 { [x] } else { spin(n - 1, x + 1) } }
    proc uneven(x: Int) -> Int { spin(x * 7 % 13, x) }
    proc line(x: Int) -> Int { let _, y <- (each(range(0, x % 5)) | fold(x, |a, b| a + b)) in [y] }
    proc tree(n: Int) -> Int {
      if n <= 0 { [1] } else {
        let xs = all([n - 1, n - 2], 2, tree);
        let _, sum <- (each(xs) | fold(0, |a, b| a + b)) in [sum]
      }
    }";

#[test]
fn every_schedule_agrees_with_rewriting() {
    let mains = [
        "() left Stream[Int] right Stream[Int] { concurrently(3, uneven) }",
        "(k: Int, t: Text) { all(range(0, 50), 2, |x| { let y = line(x + k); [(t, y)] }) }",
        "() { tree(4) }",
        "() { let xs, _, _ <- (mirror collect() | mirror concurrently(3, line) | mirror each(range(0, 9))) in [xs] }",
        // Its links go on after `done`, and it may be called again.
        "() { let _, _, both <- (
            each(range(0, 6)); each([7, 8]); getR(x); putR(x + 1); [()]
          | concurrently(2, uneven); concurrently(4, line); getR(x); putL(x); getL(y); putR(y); [()]
          | let xs = collect(); let ys = collect(); putL(5); getL(z); [(xs, ys, z)]
        ) in [both] }",
    ];
    let (_watchdog, runtimes) = (watchdog(), runtimes());
    for main in mains {
        let program = parse(&format!("{WORK} proc main{main}"));
        let (workflow, main) =
            (Host::new().bind(&program).unwrap(), program.process("main").unwrap());
        for seed in 0..12 {
            for (record, outcome, context) in play_every_schedule(&runtimes, &workflow, seed) {
                assert!(outcome.is_ok(), "{outcome:?}, with {context}");
                let expected = main.behaviour(&record.inputs, RewriteOptions::new()).unwrap();
                assert_eq!(record.seen, expected, "{context}");
            }
        }
    }
}

#[test]
fn with_a_drain_every_schedule_gives_all_that_the_earlier_items_give() {
    let program = parse(&format!(
        "{WORK}
         proc count(n: Int, bad: Int) -> () right Stream[Int] {{ emit(n + 0 / (n - bad)); count(n + 1, bad) }}
         proc main(source: Int, first: Int, second: Int) -> () right Stream[Int] {{
           let _, _, _, _ <- (
               count(0, source)
             | concurrently(3, |x| {{ let y = uneven(x); [x + 0 * y / (x - first)] }})
             | concurrently(2, |x| {{ let y = line(x); [x + 0 * y / (x - second)] }})
             | map(|x| x)
           ) in [()]
         }}"
    ));
    let workflow = Host::new().bind(&program).unwrap();
    on_every_engine(async |options| {
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let [source, first, second] = [(); 3].map(|()| random.i64(0..20));
            let options = options.clone().shuffle(seed).drain(LONG_DRAIN);
            let workflow = workflow.with(options.clone());
            let (run, _, mut right) =
                workflow.start::<()>("main", (source, first, second)).unwrap();
            let mut output = vec![];
            while right.case().await.is_ok() {
                output.extend(right.recv::<i64>().await);
            }
            assert_eq!(output, Vec::from_iter(0..source.min(first).min(second)), "{options:?}");
            let error = run.await.unwrap_err();
            assert!(matches!(error.cause(), Cause::Fault(Fault::DivisionByZero)), "{error}");
            assert!(error.unhandled().is_none(), "{error}");
        }
    });
}

#[tokio::test]
async fn pools_nest_to_any_depth_and_a_failure_comes_out_of_them_all() {
    let program = parse(
        "proc down(n: Int, by: Int) -> Int {
           if n == 0 { [1 / by] } else { let xs = all([n - 1], 2, |m| { down(m, by) }); [len(xs)] }
         }",
    );
    for engine in [Engine::Tasks, Engine::Fused] {
        let workflow = Host::new().bind(&program).unwrap().with(RunOptions::new().engine(engine));
        let down = |by: i64| in_time(workflow.start::<i64>("down", (10_000_i64, by)).unwrap().0);
        assert_eq!(down(1).await.unwrap(), 1);
        assert!(matches!(down(0).await.unwrap_err().cause(), Cause::Fault(Fault::DivisionByZero)));
    }
}

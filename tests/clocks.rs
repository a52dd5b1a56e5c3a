//! Time limits under a paused clock, and runs whose runtime goes away.

use std::future::pending;
use std::time::Duration;

use cornering::{BoxError, Cause, Engine, Host, Run, RunOptions};
use tokio::runtime::{Builder, Runtime};
use tokio::time::{Instant, sleep};

use crate::support::{eventually, parse, runtimes, watchdog};

const HOUR: Duration = Duration::from_secs(3600);
const MOMENT: Duration = Duration::from_millis(10);

fn paused() -> Runtime {
    Builder::new_current_thread().enable_time().start_paused(true).build().unwrap()
}

fn start(host: Host, options: RunOptions) -> Run<()> {
    let program = parse(
        "op work() -> ();
         proc main() { let _, _ <- (putR(work()); getR(_: ()); [()] | getL(_); putL(work()); [()]) in [()] }",
    );
    host.bind(&program).unwrap().with(options).start("main", ()).unwrap().0
}

fn engines() -> impl Iterator<Item = RunOptions> {
    Engine::ALL.iter().map(|&engine| RunOptions::new().engine(engine))
}

#[test]
fn limits_follow_a_paused_clock() {
    let _watchdog = watchdog();
    let sleeps = || Host::new().async_op("work", || sleep(2 * HOUR));
    for options in engines() {
        paused().block_on(async {
            let began = Instant::now();
            let error = start(sleeps(), options.clone().op_timeout(HOUR)).await.unwrap_err();
            assert!(matches!(error.cause(), Cause::OperationTimedOut { .. }), "{error}");
            let error = start(sleeps(), options.clone().timeout(3 * HOUR)).await.unwrap_err();
            assert!(matches!(error.cause(), Cause::TimedOut { .. }), "{error}");
            start(sleeps(), options.clone().op_timeout(3 * HOUR).timeout(5 * HOUR)).await.unwrap();
            assert_eq!(began.elapsed().as_secs() / HOUR.as_secs(), 1 + 3 + 4, "{options:?}");
        });
    }
}

#[test]
fn work_takes_no_time_on_a_paused_clock() {
    let _watchdog = watchdog();
    let work = || std::thread::sleep(3 * MOMENT);
    for options in engines() {
        for host in [Host::new().op("work", work), Host::new().blocking_op("work", work)] {
            let options = options.clone().timeout(MOMENT).op_timeout(MOMENT);
            paused().block_on(async { start(host, options).await }).unwrap();
        }
    }
}

#[test]
fn a_limit_follows_a_clock_that_is_paused_after_the_start() {
    let _watchdog = watchdog();
    for options in engines() {
        let [runtime, _] = runtimes();
        runtime.block_on(async {
            let run = start(Host::new().async_op("work", pending::<()>), options.timeout(HOUR));
            sleep(MOMENT).await;
            tokio::time::pause();
            tokio::time::advance(HOUR).await;
            assert!(matches!(run.await.unwrap_err().cause(), Cause::TimedOut { .. }));
        });
    }
}

#[test]
fn limits_on_threads_fire_with_no_help_from_a_runtime() {
    let _watchdog = watchdog();
    let threads = RunOptions::new().engine(Engine::Threads);
    for options in [threads.clone().timeout(MOMENT), threads.op_timeout(MOMENT)] {
        let times_out = || {
            let run = start(Host::new().async_op("work", pending::<()>), options.clone());
            assert!(run.wait().unwrap_err().to_string().contains("timed out after 10ms"));
        };
        times_out();
        for runtime in runtimes().into_iter().chain([paused()]) {
            runtime.block_on(async { times_out() });
        }
    }
}

#[test]
fn the_longest_limit_is_no_limit() {
    for options in engines() {
        let options = options.timeout(Duration::MAX).op_timeout(Duration::MAX);
        let [runtime, _] = runtimes();
        let host = Host::new().async_op("work", || sleep(MOMENT));
        runtime.block_on(async { start(host, options).await }).unwrap();
    }
}

#[test]
fn a_shutdown_interrupts_a_run_however_its_operation_meets_it() {
    let _watchdog = watchdog();
    let hosts = [
        Host::new().async_op("work", || sleep(HOUR)),
        Host::new().async_op("work", async || tokio::spawn(pending::<()>()).await.unwrap()),
        Host::new().try_async_op("work", || tokio::spawn(pending::<()>())),
    ];
    for (options, host) in
        engines().flat_map(|options| hosts.clone().map(|host| (options.clone(), host)))
    {
        for runtime in runtimes() {
            let entered = runtime.enter();
            let run = start(host.clone(), options.clone().timeout(HOUR));
            runtime.block_on(async {
                while !run.census().to_string().contains("the operation") {
                    sleep(Duration::from_millis(1)).await;
                }
            });
            drop(entered);
            drop(runtime);
            let error = run.wait().unwrap_err();
            assert!(matches!(error.cause(), Cause::Interrupted(_)), "{error} with {options:?}");
        }
    }
}

#[test]
fn threads_that_do_not_use_their_runtime_outlive_it() {
    for fails in [false, true] {
        let gone = cornering::CancellationToken::new();
        let seen = gone.clone();
        let host = Host::new().try_blocking_op("work", move || {
            eventually(|| seen.is_cancelled());
            if fails { Err(BoxError::from("no beans")) } else { Ok(()) }
        });
        let options = RunOptions::new().engine(Engine::Threads).timeout(HOUR);
        let [runtime, _] = runtimes();
        let entered = runtime.enter();
        let run = start(host, options);
        drop(entered);
        drop(runtime);
        gone.cancel();
        let cause = run.wait().err().map(|error| error.cause().to_string());
        assert_eq!(cause.as_deref(), fails.then_some("`work` failed: no beans"));
    }
}

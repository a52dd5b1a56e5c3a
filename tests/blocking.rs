//! `Run::wait` and the `blocking_` calls work, or say why not, on every kind of thread.

use std::time::Duration;

use cornering::{BoxError, Cause, Endpoint, EndpointError, Engine, Host, RunOptions, Workflow};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;
use tokio::task::{LocalSet, spawn_blocking};

use crate::support::{eventually, parse, watchdog};

const ON_TOKIO: [Engine; 2] = [Engine::Tasks, Engine::Fused];

fn echo(options: RunOptions) -> Workflow {
    let source = "proc main() -> Int left >{ go: >Int <{ back: <Int } } { caseL { go => getL(x: Int); pickL(back); putL(x); [x + 1] } }
                  proc one() { [1] }";
    Host::new().bind(&parse(source)).unwrap().with(options)
}

fn on(engine: Engine) -> RunOptions {
    RunOptions::new().engine(engine)
}

/// Makes every blocking call, with the tightest links and the usual ones.
fn converse(engine: Engine) {
    for capacity in [0, 256] {
        let (run, mut left, _) =
            echo(on(engine).capacity(capacity)).start::<i64>("main", ()).unwrap();
        left.blocking_pick("go").unwrap();
        left.blocking_send(4).unwrap();
        assert_eq!(left.blocking_case().unwrap(), "back");
        assert_eq!((left.blocking_recv::<i64>(), run.wait().unwrap()), (Ok(4), 5));
    }
}

fn single() -> Runtime {
    Builder::new_current_thread().build().unwrap()
}

fn workers(count: usize) -> Runtime {
    Builder::new_multi_thread().worker_threads(count).build().unwrap()
}

/// Calls `work` from a runtime's main future, from a task, and from a local task.
fn in_async_code(runtime: &Runtime, work: impl Fn() + Clone + Send + 'static) {
    runtime.block_on(async { work() });
    let (spawned, local) = (work.clone(), LocalSet::new());
    runtime.block_on(runtime.spawn(async move { spawned() })).unwrap();
    local.block_on(runtime, local.spawn_local(async move { work() })).unwrap();
}

#[test]
fn blocking_works_anywhere_on_a_multi_threaded_runtime() {
    let _watchdog = watchdog();
    for runtime in [workers(1), workers(2)] {
        for &engine in Engine::ALL {
            in_async_code(&runtime, move || converse(engine));
            runtime.block_on(runtime.spawn_blocking(move || converse(engine))).unwrap();
            let all = (0..4).map(|_| runtime.spawn(async move { converse(engine) }));
            runtime.block_on(futures::future::try_join_all(all)).unwrap();
        }
    }
}

#[test]
fn blocking_works_wherever_the_run_does_not_need_the_thread() {
    let _watchdog = watchdog();
    in_async_code(&single(), || converse(Engine::Threads));
    for engine in ON_TOKIO {
        single().block_on(async { spawn_blocking(move || converse(engine)).await }).unwrap();
        for other in [single(), workers(1)] {
            let (handle, (stop, stopped)) = (other.handle().clone(), oneshot::channel::<()>());
            let driver = std::thread::spawn(move || other.block_on(stopped));
            let entered = move || {
                let _entered = handle.enter();
                converse(engine);
            };
            entered();
            in_async_code(&single(), entered.clone());
            in_async_code(&workers(1), entered);
            stop.send(()).unwrap();
            driver.join().unwrap().unwrap();
        }
    }
}

#[test]
fn blocking_the_only_thread_of_the_runs_runtime_is_an_error() {
    let _watchdog = watchdog();
    let wait = |engine| {
        let error = echo(on(engine)).start::<i64>("one", ()).unwrap().0.wait().unwrap_err();
        assert!(matches!(error.cause(), Cause::WouldHang), "{error}");
        assert!(error.to_string().contains("`.await`"));
    };
    for engine in ON_TOKIO {
        in_async_code(&single(), move || wait(engine));
    }
    let runtime = single();
    let _entered_as_well = runtime.enter();
    runtime.block_on(async { wait(Engine::Tasks) });
}

#[test]
fn a_refused_call_changes_nothing_and_one_that_is_ready_is_not_refused() {
    let _watchdog = watchdog();
    single().block_on(async {
        let (run, mut left, _) =
            echo(RunOptions::new().capacity(0)).start::<i64>("main", ()).unwrap();
        assert_eq!(left.blocking_pick("go"), Err(EndpointError::WouldHang));
        left.pick("go").await.unwrap();
        assert!(matches!(
            left.blocking_send(true).unwrap_err().error(),
            EndpointError::WrongType(_)
        ));
        let refused = left.blocking_send(4).unwrap_err();
        assert_eq!(refused.error(), &EndpointError::WouldHang);
        left.send(refused.into_value()).await.unwrap();
        assert_eq!(left.case().await.unwrap(), "back");
        assert_eq!(left.blocking_recv::<i64>(), Err(EndpointError::WouldHang));
        assert_eq!((left.recv::<i64>().await, run.await.unwrap()), (Ok(4), 5));

        let (run, mut left, _) = echo(RunOptions::new()).start::<i64>("main", ()).unwrap();
        left.blocking_pick("go").unwrap();
        left.blocking_send(4).unwrap();
        assert_eq!(left.blocking_case(), Err(EndpointError::WouldHang));
        left.run_ended().await.unwrap();
        assert_eq!(left.blocking_case().unwrap(), "back");
        assert_eq!((left.blocking_recv::<i64>(), run.wait().unwrap()), (Ok(4), 5));
    });
}

#[test]
fn a_time_limit_ends_a_wait_on_a_runtime_that_nobody_drives() {
    let (_watchdog, runtime) = (watchdog(), single());
    let workflow = echo(RunOptions::new().capacity(0).timeout(Duration::from_millis(10)));
    let (run, mut left, _) = runtime.block_on(async { workflow.start::<i64>("main", ()) }).unwrap();
    assert!(
        matches!(left.blocking_pick("go"), Err(EndpointError::Ended(why)) if why.contains("timed out"))
    );
    assert!(matches!(run.wait().unwrap_err().cause(), Cause::TimedOut { .. }));
}

#[test]
fn a_wait_outlasts_a_runtime_that_is_driven_late() {
    let (_watchdog, runtime) = (watchdog(), single());
    let workflow = echo(RunOptions::new());
    let (run, mut left, _) = runtime.block_on(async { workflow.start::<i64>("main", ()) }).unwrap();
    left.blocking_pick("go").unwrap();
    left.blocking_send(4).unwrap();
    let waiter = std::thread::spawn(move || run.wait());
    std::thread::sleep(Duration::from_millis(1300));
    runtime.block_on(left.run_ended()).unwrap();
    eventually(|| waiter.is_finished());
    assert_eq!(waiter.join().unwrap().unwrap(), 5);
}

#[test]
fn an_operation_may_wait_for_another_run() {
    let _watchdog = watchdog();
    let program = parse("op inner() -> Int; proc main() { [inner()] }");
    let inner = || Ok::<_, BoxError>(echo(RunOptions::new()).start::<i64>("one", ())?.0.wait()?);
    let start = |host: Host, engine| {
        host.bind(&program).unwrap().with(on(engine)).start::<i64>("main", ()).unwrap().0
    };
    let plain = || Host::new().try_op("inner", inner);
    let blocking = || Host::new().try_blocking_op("inner", inner);
    for &engine in Engine::ALL {
        let asynchronous = Host::new().try_async_op("inner", move || async move { inner() });
        for host in [plain(), blocking(), asynchronous] {
            assert_eq!(workers(1).block_on(async { start(host, engine).await }).unwrap(), 1);
        }
        assert_eq!(single().block_on(async { start(blocking(), engine).await }).unwrap(), 1);
    }
    let errors = [
        single().block_on(async { start(plain(), Engine::Tasks).await }),
        single().block_on(async { start(plain(), Engine::Threads).wait() }),
    ];
    for error in errors.map(Result::unwrap_err) {
        assert!(error.to_string().contains("`inner` failed: blocking here would wait"), "{error}");
    }
}

#[test]
fn a_supplied_process_cannot_block_the_task_that_its_neighbour_shares() {
    let (_watchdog, runtime) = (watchdog(), workers(2));
    let program = parse(
        "proc hosted() -> Int left >Int;
         proc main() { let _, n <- (getL(n); putR(n); [()] | hosted()) in [n] }",
    );
    let host = Host::new().process("hosted", async |mut left: Endpoint, _: Endpoint| {
        Ok(left.blocking_recv::<i64>()?)
    });
    let _entered = runtime.enter();
    for &engine in Engine::ALL {
        for process in ["hosted", "main"] {
            let workflow = host.bind(&program).unwrap().with(on(engine));
            let (run, mut left, _) = workflow.start::<i64>(process, ()).unwrap();
            if (engine, process) == (Engine::Fused, "main") {
                assert_eq!(run.wait().unwrap_err().downcast_ref(), Some(&EndpointError::WouldHang));
                continue;
            }
            std::thread::sleep(Duration::from_millis(10));
            left.blocking_send(7).unwrap();
            assert_eq!(run.wait().unwrap(), 7);
        }
    }
}

#[test]
fn a_supplied_process_may_block_its_runtime_while_another_thread_serves_the_boundary() {
    let _watchdog = watchdog();
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let host = Host::new().process("main", async |mut left: Endpoint, _: Endpoint| {
        left.blocking_send(1)?;
        Ok(left.blocking_recv::<i64>()?)
    });
    let workflow = host.bind(&parse("proc main() -> Int left <Int >Int;")).unwrap();
    let _entered = runtime.enter();
    for (&engine, capacity) in Engine::ALL.iter().flat_map(|engine| [(engine, 0), (engine, 256)]) {
        let options = on(engine).capacity(capacity);
        let (run, mut left, _) = workflow.with(options).start::<i64>("main", ()).unwrap();
        let server = std::thread::spawn(move || {
            let asked = left.blocking_recv::<i64>().unwrap();
            std::thread::sleep(Duration::from_millis(10));
            left.blocking_send(asked + 6).unwrap();
        });
        assert_eq!(runtime.block_on(run).unwrap(), 7);
        server.join().unwrap();
    }
    let limited = workflow.with(RunOptions::new().timeout(Duration::from_millis(10)));
    let (run, _unserved, _) = limited.start::<i64>("main", ()).unwrap();
    assert!(matches!(runtime.block_on(run).unwrap_err().cause(), Cause::TimedOut { .. }));
}

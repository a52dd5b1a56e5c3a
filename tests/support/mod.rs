//! What the tests share.

pub(crate) mod generate;
pub(crate) mod mutate;
pub(crate) mod outside;
pub(crate) mod schedules;
pub(crate) mod supplied;
pub(crate) mod tally;
pub(crate) mod watch;

use std::future::Future;
use std::ops::Range;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use cornering::{Engine, Program, Run, RunOptions};
use tokio::runtime::{Builder, Runtime};

/// Far longer than anything here takes, even on a busy machine.
pub(crate) const DEADLINE: Duration = Duration::from_secs(60);

/// Longer than any deadline, so that a drain which would need its limit shows as a hang.
pub(crate) const LONG_DRAIN: Duration = Duration::from_secs(3600);

/// How many times as many cases as usual the property tests try. `CORNERING_SWEEP` sets it.
pub(crate) fn sweep() -> u64 {
    static TIMES: LazyLock<u64> = LazyLock::new(|| {
        std::env::var("CORNERING_SWEEP").map_or(1, |times| times.parse().expect("a number"))
    });
    *TIMES
}

/// These seeds, and in a sweep those that come after them.
pub(crate) fn seeds(usual: Range<u64>) -> Range<u64> {
    usual.start..usual.start + (usual.end - usual.start) * sweep()
}

pub(crate) fn parse(source: &str) -> Program {
    Program::parse(source).unwrap_or_else(|error| panic!("{error}\n{source}"))
}

pub(crate) async fn in_time<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(DEADLINE, future).await.expect("this hangs")
}

pub(crate) fn eventually(mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < DEADLINE, "this hangs");
        std::thread::sleep(Duration::from_millis(1));
    }
}

pub(crate) async fn until_someone<T: 'static>(run: &Run<T>, activity: &str) {
    while !run.census().waiting.iter().any(|waiting| waiting.activity == activity) {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}

/// One runtime with a single thread, and one with several.
pub(crate) fn runtimes() -> [Runtime; 2] {
    [Builder::new_current_thread(), Builder::new_multi_thread()]
        .map(|mut builder| builder.worker_threads(2).enable_time().build().unwrap())
}

/// A deadline that lasts until this is dropped. Another thread keeps it, so it holds even if the
/// test starves its own.
#[must_use]
pub(crate) fn watchdog() -> impl Sized {
    let (running, finished) = std::sync::mpsc::channel::<()>();
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    std::thread::spawn(move || {
        if finished
            .recv_timeout(2 * DEADLINE)
            .is_err_and(|error| error == std::sync::mpsc::RecvTimeoutError::Timeout)
        {
            let _ = std::io::Write::write_all(
                &mut std::io::stderr(),
                format!("{name} hangs\n").as_bytes(),
            );
            std::process::abort();
        }
    });
    running
}

/// Runs a test on each engine and runtime, with the tightest links and the usual ones.
pub(crate) fn on_every_engine(test: impl AsyncFn(RunOptions) + Sync) {
    let _watchdog = watchdog();
    for runtime in runtimes() {
        for (&engine, capacity) in
            Engine::ALL.iter().flat_map(|engine| [(engine, 0), (engine, 256)])
        {
            runtime.block_on(in_time(test(RunOptions::new().engine(engine).capacity(capacity))));
        }
    }
}

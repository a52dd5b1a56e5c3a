//! Nothing is found out by catching a panic. Here any panic aborts, as with `panic = "abort"`, so
//! this has a binary to itself.
#![allow(clippy::unwrap_used)]

use std::time::Duration;

use cornering::{Engine, Host, Program, RunOptions};
use tokio::runtime::Builder;

#[test]
fn time_limits_and_waits_need_no_timers_and_no_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
    std::thread::spawn(|| {
        std::thread::sleep(Duration::from_secs(120));
        std::process::abort();
    });
    let program = Program::parse("op never() -> (); proc main() { [never()] }").unwrap();
    let workflow =
        Host::new().async_op("never", std::future::pending::<()>).bind(&program).unwrap();
    let limit = Duration::from_millis(5);
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        let runtime = builder.build().unwrap();
        for &engine in Engine::ALL {
            let options = RunOptions::new().engine(engine);
            for options in [options.clone().timeout(limit), options.op_timeout(limit)] {
                let workflow = workflow.with(options);
                let task = runtime.spawn(async move {
                    let start = || workflow.start::<()>("main", ()).unwrap().0;
                    assert!(start().await.unwrap_err().to_string().contains("timed out after 5ms"));
                    assert!(start().wait().is_err());
                });
                runtime.block_on(task).unwrap();
            }
        }
    }
}

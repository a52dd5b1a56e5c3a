//! What `try` and `race` catch, stop and cost.

use std::future::pending;

use cornering::{BoxError, Cause, Endpoint, Engine, Host, RewriteOptions, RunOptions};
use tokio::runtime::{Builder, Handle};
use tokio::time::Instant;

use super::{DECLARATIONS, SECOND, paused, start};
use crate::support::{on_every_engine, watchdog};

/// The same body in place, and with a process of its own.
fn both_ways(body: &str) -> [String; 2] {
    [format!("try {{ {body} }}"), format!("try within 1d {{ {body} }}")]
}

#[test]
fn a_failure_says_what_failed() {
    let cases = [
        (r#"ship(hold("a")); [1]"#, r#""`ship` failed: no lorry", "ship", false"#),
        (r#"fail("no flour")"#, r#""no flour", "", false"#),
        ("[1 / 0]", r#""division by zero", "", false"#),
        ("stuck(); [1]", r#""`stuck` timed out after 1s", "stuck", true"#),
        ("sleep(2d); [1]", r#""the `try` timed out after 86400s", "", true"#),
        ("broken()", r#""`broken` failed: no parts", "", false"#),
    ];
    paused(async |options, shop| {
        for (body, wanted) in cases {
            for attempt in
                both_ways(body).iter().filter(|it| !body.contains("2d") || it.contains("1d"))
            {
                let source = format!(
                    "{DECLARATIONS} op stuck() -> () timeout 1s; proc broken() -> Int;
                    proc main() {{
                      let r: Result[Int, Failure] = {attempt};
                      match r {{ Ok(_) => fail(\"missed\"), Err(e) => [(e.message, e.operation, e.timed_out)] }}
                    }}"
                );
                let host = shop.host().async_op("stuck", pending::<()>);
                let host = host.process("broken", async |_: Endpoint, _: Endpoint| {
                    Err::<i64, BoxError>("no parts".into())
                });
                let (mut run, ..) = start(host, &source, &options.clone().record(true));
                assert_eq!(
                    (&mut run).await.unwrap().to_string(),
                    format!("({wanted})"),
                    "{attempt}"
                );
                run.recording().unwrap().verify(RewriteOptions::new()).unwrap();
            }
        }
    });
}

#[test]
fn a_panic_and_a_limit_are_not_caught_but_still_undo() {
    paused(async |options, shop| {
        for (fault, wanted) in [("crash();", "panicked"), ("let _ = range(0, 99999999);", "limit")]
        {
            for attempt in both_ways(&format!(r#"let h = hold("a"); {fault} keep(h);"#)) {
                let source =
                    format!("{DECLARATIONS} op crash() -> (); proc main() {{ {attempt} }}");
                let host =
                    shop.host().op("crash", || -> () { std::panic::resume_unwind(Box::new("")) });
                let error = start(host, &source, &options).0.await.unwrap_err();
                assert!(error.to_string().contains(wanted), "{error}");
            }
        }
        assert_eq!(shop.log(), ["hold a, release a"; 4].join(", "));
    });
}

#[test]
fn an_inner_try_does_not_catch_the_stopping_of_an_outer_one() {
    paused(async |options, shop| {
        for inner in both_ways("sleep(1h);") {
            let source = format!(
                r#"proc main() {{ match try within 1s {{ let _ = {inner}; note("went on"); }} {{ Ok(_) => [false], Err(e) => [e.timed_out] }} }}"#
            );
            assert_eq!(shop.run(&source, &options).await.unwrap(), "true");
        }
        assert_eq!(shop.log(), "");
    });
}

#[test]
fn a_limit_that_has_passed_starts_nothing_and_undoes_what_the_block_owns() {
    paused(async |options, shop| {
        let source = r#"proc main() { let h = hold("a"); let _ = try within 0 - 5 { keep(h); }; }"#;
        shop.run(source, &options).await.unwrap();
        assert_eq!(shop.log(), "hold a, release a");
    });
}

#[test]
fn nothing_drains_inside_a_try() {
    paused(async |options, shop| {
        let source = r#"proc main() {
            let _ = try { let _, _ <- (sleep(1s); fail("x") | sleep(1h); getL(_: Int); note("handled");) in [()] };
        }"#;
        let began = Instant::now();
        shop.run(source, &options.drain(super::DAY)).await.unwrap();
        assert_eq!((began.elapsed().as_secs(), &*shop.log()), (1, ""));
    });
}

#[test]
fn the_first_to_fail_ends_a_race_too_and_keeps_its_place() {
    paused(async |options, shop| {
        let source = r#"proc main() { race { let h = hold("a"); sleep(1h); keep(h); | sleep(1s); fail("lost") } }"#;
        let error = shop.run(source, &options).await.unwrap_err();
        assert!(
            matches!(error.cause(), Cause::Fail { message, .. } if message == "lost"),
            "{error}"
        );
        assert_eq!((error.process(), &*shop.log()), (Some("main/race#2"), "hold a, release a"));
    });
}

#[test]
fn a_try_round_one_operation_starts_no_task_and_never_waits() {
    let _watchdog = watchdog();
    for engine in [Engine::Tasks, Engine::Fused] {
        let runtime =
            Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
        let tasks = || Handle::current().metrics().num_alive_tasks() as i64;
        let source = "op tasks() -> Int retry 3; proc main() { let outside = tasks(); let inside = try tasks(); [(outside, inside)] }";
        runtime.block_on(async {
            let began = Instant::now();
            let run =
                start(Host::new().op("tasks", tasks), source, &RunOptions::new().engine(engine)).0;
            assert_eq!(run.await.unwrap().to_string(), "(1, Ok(1))");
            tokio::task::yield_now().await;
            assert!(began.elapsed().is_zero() && tasks() == 0);
        });
    }
}

#[test]
fn tries_nest_as_deep_as_lets_do() {
    on_every_engine(async |options| {
        let options = options.max_processes(100_000);
        // Only the first needs no thread for each level.
        for (attempt, depth) in [("try", 20_000), ("try within 1h", 300)] {
            let source = format!(
                r#"proc deep(n: Int) -> Int {{
                  if n == 0 {{ fail("bottom") }} else {{ match {attempt} {{ deep(n - 1) }} {{ Ok(m) => [m + 1], Err(_) => [1] }} }}
                }}
                proc main() {{ deep({depth}) }}"#
            );
            assert_eq!(start(Host::new(), &source, &options).0.await.unwrap(), depth.into());
        }
    });
}

#[test]
fn a_caught_failure_gives_back_all_that_counted_towards_the_limit() {
    on_every_engine(async |options| {
        let source = r#"proc inner() -> Int { let n = boom(); [n + 1] }
            proc boom() -> Int { fail("x") }
            proc again(n: Int) -> Int {
              if n == 0 { [0] } else {
                let _ = try { let m = inner(); [m] };
                let _ = try { let a, _ <- (inner() | sleep(1h);) in [a] };
                again(n - 1)
              }
            }
            proc main() { again(50) }"#;
        start(Host::new(), source, &options.max_processes(8)).0.await.unwrap();
    });
}

#[test]
fn a_stream_is_still_drained_through_a_stage_whose_first_arm_fails() {
    on_every_engine(async |options| {
        let source = r#"proc stage(n: Int) -> () left >Int right >Int { sleep(20ms); if n < 0 { fail("no") } else { getL(x); putR(x); } }
            proc main() right >Int { let _, _ <- (putR(5); fail("late") | stage(1)) in [()] }"#;
        let (run, _, mut right) =
            start(Host::new(), source, &options.drain(crate::support::LONG_DRAIN));
        assert_eq!(right.recv::<i64>().await.unwrap(), 5);
        assert_eq!(run.await.unwrap_err().cause().to_string(), "late");
    });
}

#[test]
fn a_race_waits_for_a_losers_blocking_call_even_if_the_run_has_a_time_limit() {
    on_every_engine(async |options| {
        let (shop, begun) = (super::Shop::default(), cornering::CancellationToken::new());
        let (worker, noter, waiter) = (shop.clone(), shop.clone(), begun.clone());
        let host = Host::new()
            .blocking_op("work", move || {
                begun.cancel();
                std::thread::sleep(SECOND / 20);
                worker.write("worked");
            })
            .async_op("begun", move || waiter.clone().cancelled_owned())
            .op("note", move || noter.write("raced"));
        let source = "op work() -> (); op begun() -> (); op note() -> ();
            proc main() { let _ = race { work(); | begun(); }; note(); }";
        start(host, source, &options.timeout(super::DAY)).0.await.unwrap();
        assert_eq!(shop.log(), "worked, raced");
    });
}

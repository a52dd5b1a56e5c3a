//! `sleep` and `now`.

use std::time::{Duration, SystemTime};

use cornering::{Engine, Host, RunOptions};
use tokio::runtime::Builder;
use tokio::time::{Instant, sleep};

use super::{DAY, SECOND, paused, start};
use crate::support::{on_every_engine, watchdog};

#[test]
fn a_subscription_bills_monthly_for_a_year_on_a_paused_clock() {
    paused(async |options, shop| {
        let source = "proc bill(start: Int, months: Int) -> () {
              if months == 0 { [()] } else { sleep(30d); note(text((now() - start) / 1d)); bill(start, months - 1) }
            }
            proc main() { bill(now(), 12) }";
        let began = Instant::now();
        shop.run(source, &options).await.unwrap();
        assert_eq!(shop.log(), "30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330, 360");
        assert_eq!(began.elapsed().as_secs(), 360 * DAY.as_secs());
    });
}

#[test]
fn now_is_the_systems_time_and_a_sleep_is_never_short() {
    let since_1970 = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64;
    on_every_engine(async |options| {
        let source =
            "proc main() { let start = now(); sleep(0 - 1d); sleep(15ms); [now() - start >= 15] }
            proc time() { [now()] }";
        assert_eq!(start(Host::new(), source, &options).0.await.unwrap(), true.into());
        let workflow = Host::new().bind(&crate::support::parse(source)).unwrap().with(options);
        let before = since_1970();
        let time: i64 = workflow.start("time", ()).unwrap().0.await.unwrap();
        assert!((before..=since_1970()).contains(&time));
    });
}

#[test]
fn the_census_says_who_sleeps_and_until_when() {
    paused(async |options, _| {
        let source = "proc nap(d: Int) { sleep(d); }
            proc main() { let _ = try within 2d { let _, _ <- (nap(1d) | nap(9223372036854775807)) in [()] }; }";
        let (run, ..) = start(Host::new(), source, &options);
        sleep(SECOND).await;
        let census = run.census();
        let [attempt, short, endless] = &census.waiting[..] else { panic!("{census}") };
        assert!(attempt.activity.starts_with("waits for its `try` until 2"), "{census}");
        assert!(short.process == "main/try/nap#1" && short.activity.starts_with("sleeps until 2"));
        assert_eq!(endless.activity, "sleeps until 9999-12-31T23:59:59.000Z");
        let gap = attempt.until.unwrap().duration_since(short.until.unwrap()).unwrap();
        assert!(gap.abs_diff(DAY) < Duration::from_millis(5), "{gap:?}");
        run.await.unwrap();
    });
}

#[test]
fn sleeping_needs_no_timers_of_tokios_and_on_threads_no_runtime() {
    let _watchdog = watchdog();
    let source = "proc main() { race { sleep(1h); [1] | sleep(1ms); [2] } }";
    let run = start(Host::new(), source, &RunOptions::new().engine(Engine::Threads)).0;
    assert_eq!(run.wait().unwrap(), 2.into());
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        let run = async { start(Host::new(), source, &RunOptions::new()).0.await };
        assert_eq!(builder.build().unwrap().block_on(run).unwrap(), 2.into());
    }
}

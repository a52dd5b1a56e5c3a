//! Runs share the application's file descriptors. This lowers the limit of the whole program, and
//! counts its threads, so it has a binary to itself.
#![allow(clippy::unwrap_used)]

use std::fs::{File, read_dir};
use std::time::{Duration, Instant};

use cornering::{Engine, Host, Program, RunOptions};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

const DEADLINE: Duration = Duration::from_secs(60);
const NAP: &str = r#"op nap(time: Text) -> () = exec ["sleep", time];
    proc main(time: Text) { let _, _, _ <- ([nap(time)] | [nap(time)] | [nap(time)]) in [()] }"#;

fn count(what: &str) -> usize {
    read_dir(format!("/proc/self/{what}")).unwrap().count()
}

fn eventually(what: &str, done: impl Fn() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < DEADLINE, "still waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn runs_share_one_queue_that_leaves_the_application_some_descriptors() {
    setrlimit(Resource::Nofile, Rlimit { current: Some(256), ..getrlimit(Resource::Nofile) })
        .unwrap();
    let (threads, open) = (count("task"), count("fd"));
    let options = RunOptions::new().engine(Engine::Threads).timeout(DEADLINE);
    let workflow =
        Host::new().allow_exec(true).bind(&Program::parse(NAP).unwrap()).unwrap().with(options);
    let start = |time: &str| workflow.start::<()>("main", (time.to_owned(),)).unwrap().0;

    // The application holds most of them, which leaves room for about 14 programs.
    let _files = Vec::from_iter((0..190).map(|_| File::open("/dev/null").unwrap()));
    let slow = Vec::from_iter((0..10).map(|_| start("600")));
    let quick = Vec::from_iter((0..10).map(|_| start("0.1")));
    let can_open =
        |files| (0..files).map(|_| File::open("/dev/null")).collect::<Result<Vec<_>, _>>().is_ok();
    eventually("the programs fill the room", || !can_open(18));
    std::thread::sleep(Duration::from_secs(1));
    eventually("the application can still open files", || can_open(8));
    drop(slow);
    quick.into_iter().for_each(|run| run.wait().unwrap());

    eventually("no thread is left", || count("task") == threads);
    // Tokio keeps one pair of sockets for signals.
    assert!(count("fd") <= open + 190 + 2);
}

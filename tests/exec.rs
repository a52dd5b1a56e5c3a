//! Other programs, started from an application.

use std::path::Path;
use std::time::Duration;

use cornering::{Cause, Engine, Host, Run, RunOptions};
use tempfile::TempDir;
use tokio::runtime::Builder;

use crate::support::{eventually, on_every_engine, parse, watchdog};

const SHELL: &str = r#"
    op sh(script: Text, folder: Text) -> Text =
      exec ["sh", "-c", "cd \"$0\"; " ++ script, folder] stdin "fed";
    proc main(script: Text, folder: Text) { [sh(script, folder)] }"#;

fn start(script: &str, folder: &TempDir, options: RunOptions) -> Run<String> {
    let workflow = Host::new().allow_exec(true).bind(&parse(SHELL)).unwrap().with(options);
    let arguments = (script.to_owned(), folder.path().display().to_string());
    workflow.start("main", arguments).unwrap().0
}

/// The entry in `/proc` of the process whose id a script has written to a file.
fn process(folder: &TempDir, file: &str) -> String {
    let id = || std::fs::read_to_string(folder.path().join(file)).unwrap_or_default();
    eventually(|| id().ends_with('\n'));
    format!("/proc/{}/stat", id().trim())
}

fn is_dead(process: &str) -> bool {
    std::fs::read_to_string(process).map_or(true, |status| status.contains(") Z"))
}

#[test]
fn programs_need_no_runtime_and_no_io_driver() {
    let (_watchdog, folder) = (watchdog(), TempDir::new().unwrap());
    let on = |engine| start("tr a-z A-Z", &folder, RunOptions::new().engine(engine));
    assert_eq!(on(Engine::Threads).wait().unwrap(), "FED");
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        let runtime = builder.build().unwrap();
        for &engine in Engine::ALL {
            assert_eq!(runtime.block_on(async { on(engine).await }).unwrap(), "FED");
        }
    }
}

#[test]
fn a_run_that_is_cancelled_or_dropped_takes_its_programs_with_it() {
    let _watchdog = watchdog();
    for awaited in [true, false] {
        let folder = TempDir::new().unwrap();
        let script = "echo $$ > program; sleep 600 & echo $! > child; wait";
        let run = start(script, &folder, RunOptions::new().engine(Engine::Threads));
        let [program, child] = ["program", "child"].map(|file| process(&folder, file));
        if awaited {
            run.cancel();
            assert!(matches!(run.wait().unwrap_err().cause(), Cause::Cancelled));
            assert!(!Path::new(&program).exists(), "it has not been waited for");
        } else {
            drop(run);
        }
        eventually(|| !Path::new(&program).exists() && is_dead(&child));
    }
}

#[test]
fn a_failure_is_told_whatever_the_program_left_running_and_that_is_killed() {
    on_every_engine(async |options| {
        for (child, ending, status) in [
            ("sleep 600", "exit 3", "status: 3"),
            ("sleep 600", "kill -KILL $$", "signal: 9"),
            ("sleep 600 >/dev/null", "exit 3", "status: 3"),
            ("sleep 600 >/dev/null 2>&1", "exit 3", "status: 3"),
        ] {
            let folder = TempDir::new().unwrap();
            let script = format!("{child} & echo $! > child; echo oven is cold >&2; {ending}");
            let error = start(&script, &folder, options.clone()).await.unwrap_err().to_string();
            assert!(error.contains(status) && error.contains("oven is cold"), "{error}");
            eventually(|| is_dead(&process(&folder, "child")));
        }
    });
}

#[test]
fn a_child_that_never_stops_writing_hides_no_failure() {
    on_every_engine(async |options| {
        let folder = TempDir::new().unwrap();
        let error = start("yes >&2 & exit 3", &folder, options).await.unwrap_err().to_string();
        assert!(error.contains("status: 3"), "{error}");
    });
}

#[test]
fn a_child_of_a_program_that_succeeds_may_go_on() {
    let (_watchdog, folder) = (watchdog(), TempDir::new().unwrap());
    let on_threads = RunOptions::new().engine(Engine::Threads);
    let output = |script| start(script, &folder, on_threads.clone()).wait().unwrap();
    assert_eq!(output("echo one; (sleep 0.5; echo two) &"), "one\ntwo");
    assert_eq!(output("(sleep 0.5; echo $$ > later) >/dev/null 2>&1 &"), "");
    process(&folder, "later");
}

#[test]
fn a_child_that_holds_the_output_too_long_is_killed() {
    let (_watchdog, folder) = (watchdog(), TempDir::new().unwrap());
    let options = RunOptions::new().engine(Engine::Threads).op_timeout(Duration::from_secs(2));
    let error = start("sleep 600 & echo $! > child", &folder, options).wait().unwrap_err();
    assert!(matches!(error.cause(), Cause::OperationTimedOut { .. }), "{error}");
    eventually(|| is_dead(&process(&folder, "child")));
}

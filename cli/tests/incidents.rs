//! Attempts, caught failures, stops, timers, deadlines and undos, in the log and the views.

use cornering::Engine;
use serde_json::{Value, json};

use crate::pictures::{assert_legible, labels};
use crate::support::{Scratch, eventually, finish, interrupt};
use crate::traces::Views;

/// A trace in an order that a real run takes only now and then. Each line is `EVENT PATH`, and
/// then any fields beyond those that all such events have here.
fn written(script: &str) -> Scratch {
    let mut lines = vec![json!({ "format": "cornering-trace", "version": 1 }).to_string()];
    for (index, line) in script.trim().lines().enumerate() {
        let words: Vec<&str> = line.trim().splitn(3, ' ').collect();
        let mut event = match words[0] {
            "spawn" => json!({ "parent": words[1].rsplit_once('/').map(|path| path.0) }),
            "op" | "undo" => json!({ "op": "work", "sort": "Hold", "duration_ns": 500 }),
            "retry" => json!({ "op": "work", "attempt": 1, "cause": "busy", "delay_ns": 300 }),
            "catch" | "stop" | "fail" => json!({ "cause": "too slow" }),
            _ => json!({}),
        };
        let more = format!("{{{}}}", words.get(2).unwrap_or(&""));
        let common = json!({ "event": words[0], "process": words[1], "time_ns": index * 1000 });
        for fields in [common, serde_json::from_str(&more).unwrap()] {
            event.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        }
        lines.push(event.to_string());
    }
    let scratch = Scratch::new();
    scratch.write("t", lines.join("\n"));
    scratch
}

/// Each of these events, written `EVENT NAME`, is below the one before.
#[track_caller]
fn assert_descend(views: &Views, events: &[&str]) {
    let row = |event: &&str| event.split_once(' ').map(|(kind, name)| views.row(kind, name));
    let rows: Vec<_> = events.iter().map(row).collect();
    assert!(rows.is_sorted_by(|a, b| a < b), "{events:?} are in rows {rows:?}");
}

/// The row in which the lifeline under a name ends.
fn last_row(svg: &str, name: &str) -> u64 {
    let (_, left, right, _) = labels(svg).into_iter().find(|label| label.0 == name).unwrap();
    let ends = svg.lines().filter_map(|line| {
        let outline = line.strip_prefix(r#"<path class="life" d="M"#);
        let outline = outline.or(line.strip_prefix(r#"<path class="idle" d="M"#))?;
        let numbers: Vec<f64> = outline.split([' ', 'V', '"']).flat_map(str::parse).collect();
        (left..right).contains(&numbers[0]).then_some(numbers[2])
    });
    ((ends.fold(0.0, f64::max) - 36.0) / 30.0) as u64
}

/// Perfetto drops a slice that starts inside another and ends outside it.
#[track_caller]
fn assert_slices_nest(views: &Views) {
    let nanoseconds = |time: &Value| (time.as_f64().unwrap() * 1e3).round() as u64;
    let slices = views.chrome.iter().filter(|event| event["ph"] == "X");
    let span =
        |it: &Value| (nanoseconds(&it["ts"]), nanoseconds(&it["ts"]) + nanoseconds(&it["dur"]));
    for a in slices.clone() {
        for b in slices.clone().filter(|b| b["tid"] == a["tid"]) {
            let ((start, end), (from, to)) = (span(a), span(b));
            assert!(!(start < from && from < end && end < to), "{a} overlaps {b}");
        }
    }
}

/// A real run that has every kind of incident.
const FIXTURE: &str = include_str!("fixtures/trace-v1-failure.jsonl");

const TITLES: [&str; 11] = [
    "after 20ms",
    "deadline passed: late",
    "charge: attempt 1 failed",
    "charge: attempt 2 failed",
    "caught from charge",
    "release undoes Hold",
    "sleep 50ms",
    "stopped",
    "within 200ms",
    "sleep 1h",
    "release fails to undo Hold",
];

#[test]
fn every_incident_is_in_all_three_views() {
    let scratch = Scratch::new();
    scratch.write("t", FIXTURE);
    let views = Views::of(&scratch);
    for title in TITLES {
        assert!(labels(&views.svg).iter().any(|label| label.0 == title), "{title}");
        assert!(views.page["events"].as_array().unwrap().iter().any(|it| it["text"] == title));
        assert!(views.chrome.iter().any(|event| event["name"] == title), "{title}");
    }
    assert_legible(&views.svg);
    assert_slices_nest(&views);
    assert_descend(&views, &["exit race#2", "stop race#1", "stop try@2", "fail main"]);
    assert_eq!(last_row(&views.svg, "clerk"), views.row("stop", "try@2"));
    let waits = |name| views.chrome.iter().filter(move |event| event["name"] == name);
    assert_eq!((waits("backoff").count(), waits("sleep").count()), (3, 2));
    // The sleep of an hour lasts only until its stop.
    assert!(waits("sleep").all(|sleep| sleep["dur"].as_f64().unwrap() < 1e6));
}

#[test]
fn the_log_has_a_sentence_for_every_incident() {
    let scratch = Scratch::with_program(
        r#"sort Hold undo release;
        op hold(name: Text) -> Hold = exec ["echo", name];
        op release(h: Hold) -> () = exec ["test", h, "=", "seat"];
        op charge(h: Hold) -> () retry 1 backoff 1ms = exec ["false", h];
        proc main() -> () left >{ early: end, late: end } {
          caseL {
            early => [()],
            late after 1ms => {
              let _ = try charge(hold("seat"));
              let _ = try within 1h { race { sleep(2h); [1] | sleep(1ms); [2] } };
              let room = hold("room");
              fail("no more")
            }
          }
        }"#,
    );
    // The pipe stays open, and silent, for as long as the run has it.
    let run = "mkfifo f; cornering run test.corner --left - --allow-exec --trace-values --log 0<>f";
    scratch.run(run).fails(&[
        "awaits a label for 1ms (line 6)",
        "picks late for the left, whose deadline has passed (line 6)",
        "fails attempt 1 of charge in ",
        ", and will retry after 1.",
        "catches a failure: `charge` failed after 2 attempts",
        "undoes Hold with release in ",
        "lets a try run for 3600s (line 10)",
        "sleeps for 1ms (line 10)",
        "is stopped: lost the race (line 10)",
        "fails to undo Hold with release in ",
        ": room: `release` failed",
    ]);
}

#[test]
fn the_picture_of_the_trip_is_current_on_every_engine() {
    let scratch = Scratch::new();
    for engine in Engine::ALL {
        let run = "cornering run examples/trip.corner --allow-exec --arg full=car --trace-values";
        let ran = scratch.run(&format!("{run} --engine {engine} --trace t"));
        ran.prints("stayed at home: book failed\n");
        let saved = scratch.read("docs/pictures/trip-run.svg");
        assert!(Views::of(&scratch).svg == saved, "run scripts/pictures");
    }
}

#[test]
fn the_trace_of_a_cancelled_run_has_its_undoing() {
    let scratch = Scratch::with_program(
        r#"sort Hold undo release;
        op hold() -> Hold = exec ["echo", "seat"];
        op release(h: Hold) -> () = exec ["true", h];
        proc main() { let h = hold(); putR(1); sleep(1h); [h] }"#,
    );
    let run = "exec cornering run test.corner --allow-exec --trace t >out";
    let child = scratch.command(run).spawn().unwrap();
    eventually("the seat is held", || scratch.path("out").metadata().is_ok_and(|it| it.len() > 0));
    interrupt(&child);
    assert_eq!(finish(child).status, Some(130));
    assert_descend(&Views::of(&scratch), &["op main", "fail main", "undo main"]);
}

#[test]
fn a_stop_ends_its_lifelines_below_whatever_they_still_did() {
    let views = Views::of(&written(
        r#"spawn main
        spawn main/try
        spawn main/try/a
        spawn main/try/b "branch": 1
        spawn main/try/c "branch": 2
        exit main/try/c
        catch main
        stop main/try
        op main/try/a
        op main/try/a
        undo main
        exit main"#,
    ));
    assert_descend(&views, &["op a", "stop try", "catch main", "undo main", "exit main"]);
    for name in ["try", "a", "b"] {
        assert_eq!(last_row(&views.svg, name), views.row("stop", "try"), "{name}");
    }
    assert_eq!(last_row(&views.svg, "c"), views.row("exit", "c"));
    assert_slices_nest(&views);
}

#[test]
fn losers_are_stopped_below_the_winner_and_the_process_goes_on_below_them() {
    let views = Views::of(&written(
        r#"spawn main
        spawn main/race#1
        spawn main/race#2 "branch": 1
        spawn main/race#3 "branch": 2
        spawn main/race#3/try
        op main/race#2
        op main/race#2
        exit main/race#2
        exit main/race#1
        stop main/race#1
        stop main/race#3
        stop main/race#3/try
        op main
        exit main"#,
    ));
    assert_descend(&views, &["exit race#2", "stop race#1", "op main"]);
    assert_descend(&views, &["stop try", "stop race#3", "op main"]);
    assert_eq!(views.row("stop", "race#1"), views.row("stop", "race#3"));
    assert_eq!(last_row(&views.svg, "race#1"), views.row("stop", "race#1"));
    assert_legible(&views.svg);
}

#[test]
fn a_failed_run_undoes_below_its_failure_and_its_drain() {
    let views = Views::of(&written(
        r#"spawn main
        spawn main/a
        spawn main/b "branch": 1
        fail main/a
        retry main/b
        op main/b
        retry main
        undo main"#,
    ));
    assert_descend(&views, &["retry b", "op b", "fail a", "retry main", "undo main"]);
    assert_eq!(last_row(&views.svg, "b"), views.row("fail", "a"));
    assert_eq!(last_row(&views.svg, "main"), views.row("undo", "main"));
}

#[test]
fn what_a_pools_lines_would_run_over_has_a_row_of_its_own() {
    let views = Views::of(&written(
        r#"spawn main
        spawn main/pool
        spawn main/sink "branch": 1
        spawn main/pool/job#1
        spawn main/pool/job#1/a
        spawn main/pool/job#1/b "branch": 1
        put main/pool/job#1/a "link": "a|b", "seq": 0, "side": "right"
        get main/pool/job#1/b "link": "a|b", "seq": 0, "side": "left"
        op main/pool/job#1/b
        op main/pool
        spawn main/pool/job#2
        put main/pool "link": "pool|sink", "seq": 0, "side": "right"
        get main/sink "link": "pool|sink", "seq": 0, "side": "left"
        fail main"#,
    ));
    assert_descend(&views, &["spawn job#2", "put a", "put pool", "op b"]);
}

#[test]
fn a_long_cause_is_cut_in_the_diagram_and_stays_text() {
    let cause = format!("</text></script><b>&{}", " and so on".repeat(500));
    let events = ["retry main/a", "stop main/a", "catch main", "undo main"];
    let events = events.map(|event| format!(r#"{event} "cause": "{cause}""#)).join("\n");
    let scratch = written(&format!("spawn main\nspawn main/a\n{events}\nexit main"));
    let views = Views::of(&scratch);
    assert_legible(&views.svg);
    assert_eq!(
        views.svg.matches("&lt;b&gt;&amp; and so on and so on and so on and so on an…<").count(),
        4
    );
    assert!(!scratch.read("t.html").contains("</script><b>"));
    assert_eq!(views.page["events"][2]["cause"], cause);
    assert_eq!(views.chrome.iter().filter(|event| event["args"]["cause"] == cause).count(), 4);
}

#[test]
fn a_damaged_incident_is_refused_with_its_line_and_its_fault() {
    for (event, fault) in [
        (r#"retry main "attempt": 0"#, "expected a nonzero"),
        (r#"retry main "delay_ns": -1"#, "`-1`"),
        (r#"catch main "cause": null"#, "expected a string"),
        (r#"stop main "cause": 7"#, "expected a string"),
        (r#"timer main "timer": "egg", "delay_ns": 1"#, "`egg`, expected one of `sleep`"),
        (r#"timer main "timer": "sleep""#, "missing field `delay_ns`"),
        ("expire main", "missing field `label`"),
        (r#"undo main "sort": null"#, "expected a string"),
    ] {
        let scratch = written(&format!("spawn main\n{event}\nexit main"));
        scratch.run("cornering view t -o t.svg").fails(&["line 3 is not an event", fault]);
    }
    // On the other events these fields are unknown, and so are ignored.
    Views::of(&written("spawn main \"attempt\": \"first\", \"timer\": 1\nexit main"));
}

//! Logs, traces and their views.

use std::collections::HashMap;

use cornering::Engine;
use serde_json::Value;

use crate::support::{Scratch, eventually, finish, interrupt, repository};

fn objects(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{line}")))
        .collect()
}

/// The three views of a trace.
pub(crate) struct Views {
    pub(crate) svg: String,
    /// What the page draws from.
    pub(crate) page: Value,
    pub(crate) chrome: Vec<Value>,
}

impl Views {
    /// Of the file `t`, which must open without a warning.
    #[track_caller]
    pub(crate) fn of(scratch: &Scratch) -> Views {
        let ran = scratch.run("for v in svg html json; do cornering view t -o t.$v || exit; done");
        assert_eq!(ran.prints("").err, "");
        let page = scratch.read("t.html");
        let data = &page[page.find(r#"{"file":"#).unwrap()..];
        let page = serde_json::Deserializer::from_str(data).into_iter().next().unwrap().unwrap();
        let chrome: Value = serde_json::from_str(&scratch.read("t.json")).unwrap();
        let chrome = chrome["traceEvents"].as_array().unwrap().clone();
        Views { svg: scratch.read("t.svg"), page, chrome }
    }

    /// Of the first event of this kind in the process of this name.
    #[track_caller]
    pub(crate) fn row(&self, kind: &str, name: &str) -> u64 {
        let is_it = |event: &&Value| {
            let process = &self.page["processes"][event["process"].as_u64().unwrap() as usize];
            event["kind"] == kind && process["name"] == name
        };
        self.page["events"].as_array().unwrap().iter().find(is_it).unwrap()["row"].as_u64().unwrap()
    }
}

#[test]
fn every_message_of_a_long_rally_is_paired_on_every_engine() {
    let scratch = Scratch::new();
    for engine in Engine::ALL {
        let run = format!(
            "cornering run benches/programs/pingpong.corner --arg n=50000 --engine {engine} --trace t"
        );
        scratch.run(&run).prints("50000\n");
        let (mut halves, mut time) = (HashMap::<_, [u8; 2]>::new(), 0);
        for line in scratch.read("t").lines().skip(1) {
            let event: Value = serde_json::from_str(line).unwrap();
            assert!(std::mem::replace(&mut time, event["time_ns"].as_u64().unwrap()) <= time);
            if let Some(key) = event["link"].as_str().map(str::to_owned).zip(event["seq"].as_u64())
            {
                halves.entry(key).or_default()
                    [usize::from(event["event"] == "get" || event["event"] == "case")] += 1;
            }
        }
        assert_eq!(halves.len(), 150_001);
        assert!(halves.values().all(|halves| *halves == [1, 1]));
    }
}

#[test]
fn the_readmes_picture_is_current_on_every_engine() {
    let scratch = Scratch::new();
    for engine in Engine::ALL {
        scratch.run(&format!("cornering run examples/bakery.corner --engine {engine} --trace t >/dev/null && cornering view t -o t.svg")).prints("");
        assert!(
            scratch.read("t.svg") == scratch.read("docs/pictures/bakery-run.svg"),
            "run scripts/pictures"
        );
    }
}

#[test]
fn a_version_1_trace_opens_in_all_three_views() {
    let scratch = Scratch::new();
    std::fs::copy(repository().join("cli/tests/fixtures/trace-v1.jsonl"), scratch.path("t"))
        .unwrap();
    let ran = scratch.run(
        "cornering view t -o t.svg && cornering view t -o t.html && cornering view t -o t.json",
    );
    assert_eq!(ran.prints("").err, "");
    for view in ["t.svg", "t.html", "t.json"] {
        let drawn = scratch.read(view);
        assert!(
            ["serve", "refused", "brew", "(left)"].iter().all(|word| drawn.contains(word)),
            "{view}"
        );
    }
    assert!(scratch.read("t.svg") == include_str!("fixtures/trace-v1.svg"));
    let chrome: Value = serde_json::from_str(&scratch.read("t.json")).unwrap();
    let flows = |phase: &str| {
        let events =
            chrome["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == phase);
        events.map(|event| event["id"].as_u64().unwrap()).collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!((flows("s").len(), flows("s")), (13, flows("f")));
}

#[test]
fn a_trace_is_complete_after_a_failure_and_after_ctrl_c() {
    let scratch =
        Scratch::with_program("proc main(n: Int) { putR(1); putR(1 / n); getL(x: Int); [x] }");
    scratch
        .feed("cornering run test.corner --arg n=0 --left - --trace t", "1")
        .fails(&["division by zero"]);
    let failure =
        objects(&scratch.read("t")).into_iter().find(|event| event["event"] == "fail").unwrap();
    assert_eq!((&failure["cause"], &failure["column"]), (&"division by zero".into(), &35.into()));

    let child = scratch
        .command("exec cornering run test.corner --arg n=1 --left - --trace t >out")
        .spawn()
        .unwrap();
    eventually("both puts are printed", || {
        std::fs::read_to_string(scratch.path("out")).is_ok_and(|out| out.lines().count() == 2)
    });
    interrupt(&child);
    assert_eq!(finish(child).status, Some(130));
    let events: Vec<Value> =
        objects(&scratch.read("t")).iter().skip(1).map(|event| event["event"].clone()).collect();
    assert_eq!((events.len(), events.last().unwrap()), (6, &"fail".into()));
    assert_eq!(scratch.run("cornering view t -o t.svg").prints("").err, "");
}

#[test]
fn a_damaged_trace_gets_a_warning_or_a_clear_error() {
    let scratch = Scratch::new();
    let whole =
        std::fs::read_to_string(repository().join("cli/tests/fixtures/trace-v1.jsonl")).unwrap();
    let view = |contents: &str| {
        scratch.write("t", contents);
        scratch.run("cornering view t -o t.html")
    };
    view(&whole[..whole.len() - 20]).prints("").says(&["warning", "cut off"]);
    view(&whole.lines().take(5).collect::<Vec<_>>().join("\r\n"))
        .prints("")
        .says(&["ends before its run does"]);
    view(&whole.replacen("\"version\":1", "\"version\":2", 1)).fails(&["version 2", "newer"]);
    view(&whole.replacen("\"event\":\"op\"", "\"event\":op", 1)).fails(&["is not an event"]);
    for other in ["", "sort A;", "{\"format\":\"other\",\"version\":1}"] {
        view(other).fails(&["not a trace"]);
    }
    scratch.run("cornering view t -o t.png").fails(&[".html, .svg or .json"]);
}

#[test]
fn nothing_is_written_over_its_own_input() {
    let scratch = Scratch::with_program("proc main() { [1] }");
    scratch.run("cornering run test.corner --trace ./test.corner").fails(&["would overwrite"]);
    scratch
        .run("cornering run test.corner --trace t.json && cornering view t.json -o t.json")
        .fails(&["would overwrite"]);
    scratch.run("cornering run test.corner --trace /dev/full").fails(&["/dev/full"]);
}

#[test]
fn an_input_is_known_under_every_name() {
    let scratch = Scratch::with_program("proc main() { getL(n: Int); [n] }");
    scratch.write("f", "1\n");
    scratch.run("cornering run test.corner --left f --trace t").prints("1\n");
    scratch.run("ln f hard; ln -s f soft; ln test.corner p.svg; ln t t.svg").prints("");
    let contents = || ["f", "test.corner", "t"].map(|name| scratch.read(name));
    let before = contents();
    for line in [
        "cornering run test.corner --left - --trace f < f",
        "cornering run test.corner --left - --trace soft < hard",
        "cornering run test.corner --left /dev/stdin --trace hard < f",
        "cornering run test.corner --left f --trace hard",
        "cornering run test.corner --left f --trace p.svg",
        "NATS_CREDS=f cornering run test.corner --trace hard",
        "cornering draw test.corner -o p.svg",
        "cornering view t -o t.svg",
        "cornering view /dev/stdin -o t.svg < t",
    ] {
        scratch.run(line).fails(&["would overwrite"]);
        assert_eq!(contents(), before, "{line}");
    }
    // A copy is another file, `-` as a source names none, and a device loses nothing.
    scratch.run("cp f ./-; cornering run test.corner --left - --trace ./- < f").prints("1\n");
    scratch.run("cornering run test.corner --left f --trace /dev/null < /dev/null").prints("1\n");
}

#[test]
fn a_trace_opens_however_it_was_saved() {
    let scratch = Scratch::with_program("sort Crème; proc main(c: Crème) { putR(c); [()] } // 🥖");
    scratch.run("cornering run test.corner --trace t").prints("right: c\n()\n");
    let whole = scratch.read("t");
    let view = |bytes: &[u8]| {
        scratch.write("t", bytes);
        scratch.run("cornering view t -o t.html")
    };
    view(whole.as_bytes()).prints("");
    let page = scratch.read("t.html");
    for (mark, end) in
        ["", "\u{feff}"].into_iter().flat_map(|it| ["\n", "\r\n", "\r"].map(|end| (it, end)))
    {
        let ways = |text: &str| {
            let text = format!("{mark}{}", text.replace('\n', end));
            let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
            [wide(u16::to_le_bytes), wide(u16::to_be_bytes), Vec::from(text.as_bytes())]
        };
        for bytes in ways(&whole) {
            assert_eq!(view(&bytes).prints("").err, "");
            assert!(scratch.read("t.html") == page);
            view(&bytes[..bytes.len() - 7]).prints("").says(&["cut off"]);
        }
        for bytes in ways(&format!("\n{}", whole.replacen('\n', "\n\n?\n", 1))) {
            view(&bytes).fails(&["line 4 is not an event"]);
        }
    }
    view(&Vec::from_iter(whole.replace('🥖', "").chars().map(|c| c as u8)))
        .fails(&["line 1", "code page"]);
}

#[test]
fn hostile_values_stay_text_in_every_output() {
    let scratch = Scratch::with_program("sort A; proc main() { getL(a: A); putR(a); [()] }");
    let input = r#""</script><b>&\n   0.1ms main forged \u001b[2J\u009b""#;
    let run = "cornering run test.corner --json --left - --trace-values --trace t --log";
    let (text, json) =
        (scratch.feed(run, input).err, scratch.feed(&format!("{run} json"), input).err);
    for log in [&text, &json] {
        assert_eq!(log.lines().count(), 6, "{log}");
        assert!(log.contains("</script><b>&") && !log.contains(['\x1b', '\u{9b}']), "{log}");
    }
    assert!(objects(&json).iter().all(|event| event["process"].is_string()));
    scratch.run("cornering view t -o t.svg && cornering view t -o t.html").prints("");
    assert!(scratch.read("t.svg").contains("&lt;/script&gt;&lt;b&gt;&amp;"));
    assert!(!scratch.read("t.html").contains("</script><b>"));
}

#[test]
fn rust_log_filters_the_log_but_not_the_trace() {
    let scratch = Scratch::new();
    let log = scratch.run("RUST_LOG=info cornering run examples/bakery.corner --log --trace t").err;
    assert!(log.contains("starts") && !log.contains("sends"), "{log}");
    assert!(scratch.read("t").contains("\"put\"") && !scratch.read("t").contains("\"value\""));
}

#[test]
fn calls_that_overlap_are_drawn_overlapping() {
    // The first call lasts until the third has run, which starts only when the second is over.
    let program = r#"
        op sh(script: Text) -> () = exec ["sh", "-c", script];
        proc main() { all(["until [ -e go ]; do sleep 0.01; done", "", "touch go"], 2, sh) }"#;
    let scratch = Scratch::with_program(program);
    let run = "cornering run test.corner --allow-exec --trace t >/dev/null";
    scratch.run(run).prints("");
    let views = Views::of(&scratch);
    let row = |kind, name| views.row(kind, name);
    assert!(
        row("exit", "sh#2") < row("spawn", "sh#3") && row("spawn", "sh#3") < row("exit", "sh#1")
    );
}

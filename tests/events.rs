//! The spans and events of a run, as an application's own subscriber sees them.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::sync::{Arc, Mutex};

use cornering::{BoxError, Endpoint, Host, RunOptions, TraceLayer, Value};
use tracing::field::{Field, Visit};
use tracing::instrument::WithSubscriber;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::support::outside::play;
use crate::support::{on_every_engine, parse};

/// An event's fields, with the names of the spans round it under `spans`.
#[derive(Clone, Debug, Default)]
struct Fields(BTreeMap<&'static str, String>);

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name(), value.to_owned());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn std::fmt::Debug) {
        self.0.insert(field.name(), format!("{value:?}"));
    }
}

impl Fields {
    fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }
}

#[derive(Clone, Default)]
struct Collector(Arc<Mutex<Vec<Fields>>>);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Collector {
    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let spans = context.event_scope(event).into_iter().flat_map(|scope| scope.from_root());
        fields.0.insert("spans", spans.map(|span| span.name()).collect::<Vec<_>>().join("/"));
        self.0.lock().unwrap().push(fields);
    }
}

const LINE: &str = "
    op quick(Int) -> Int; op slow(Int) -> Int; op heavy(Int) -> Int;
    proc hosted() left >Int right >{ only: >Int };
    proc pass() { getL(x); putR(heavy(slow(quick(x)))); [()] }
    proc main() -> () left >Int right >Int >{ only: >Int } {
      let _, _ <- (pass() | pass()) in
      let _, _ <- (putR(5); [()] | hosted()) in [()]
    }";

async fn hosted(mut left: Endpoint, mut right: Endpoint) -> Result<(), BoxError> {
    let number: i64 = left.recv().await?;
    note("hosted");
    right.pick("only").await?;
    Ok(right.send(number).await?)
}

fn note(name: &str) -> i64 {
    tracing::warn!(target: "application", note = name);
    0
}

/// The subscriber is only this thread's, and only while the run is started.
async fn events(options: RunOptions, level: LevelFilter) -> Vec<Fields> {
    let host = Host::new()
        .op("quick", |n: i64| n + note("quick"))
        .async_op("slow", async |n: i64| n + note("slow"))
        .blocking_op("heavy", |n: i64| n + note("heavy"))
        .process("hosted", hosted);
    let (workflow, collector) =
        (host.bind(&parse(LINE)).unwrap().with(options), Collector::default());
    let subscriber = tracing_subscriber::registry().with(collector.clone()).with(level);
    let start =
        || tracing::warn_span!("request").in_scope(|| workflow.start::<()>("main", ()).unwrap());
    let (run, mut left, mut right) = tracing::subscriber::with_default(subscriber, start);
    left.send(4321).await.unwrap();
    right.recv::<i64>().await.unwrap();
    right.case().await.unwrap();
    right.recv::<i64>().await.unwrap();
    run.await.unwrap();
    collector.0.lock().unwrap().clone()
}

#[test]
fn every_event_descends_from_the_starters_span() {
    on_every_engine(async |options| {
        for (level, spans) in
            [(LevelFilter::DEBUG, "request/run/process"), (LevelFilter::WARN, "request")]
        {
            let events = events(options.clone(), level).await;
            assert_eq!(events.iter().filter(|event| !event.get("note").is_empty()).count(), 7);
            assert!(events.iter().all(|event| event.get("spans") == spans), "{events:#?}");
        }
    });
}

#[test]
fn paths_and_links_are_the_same_in_every_run_and_messages_pair_up() {
    on_every_engine(async |options| {
        let events = events(options, LevelFilter::DEBUG).await;
        let of = |kinds: &[&str], fields: &[&str]| -> BTreeSet<String> {
            let chosen = events.iter().filter(|event| kinds.contains(&event.get("event")));
            chosen
                .map(|event| {
                    fields.iter().map(|field| event.get(field)).collect::<Vec<_>>().join(" ")
                })
                .collect()
        };
        assert_eq!(
            Vec::from_iter(of(&["spawn"], &["process"])),
            ["main", "main/#1@2", "main/hosted@2", "main/pass#1", "main/pass#2"]
        );
        assert_eq!(of(&["spawn"], &["process"]), of(&["exit"], &["process"]));
        let sent = of(&["put", "pick"], &["link", "seq"]);
        assert_eq!(
            Vec::from_iter(&sent),
            [
                "left 0",
                "main/#1@2|hosted@2 0",
                "main/pass#1|pass#2 0",
                "right 0",
                "right 1",
                "right 2"
            ]
        );
        assert_eq!(sent, of(&["get", "case"], &["link", "seq"]));
        assert_eq!(Vec::from_iter(of(&["op"], &["op", "line"])), ["heavy 4", "quick 4", "slow 4"]);
    });
}

#[test]
fn lifecycle_has_its_own_level_and_values_appear_only_on_request() {
    on_every_engine(async |options| {
        let lifecycle = events(options.clone(), LevelFilter::INFO).await;
        let kinds: BTreeSet<&str> = lifecycle.iter().map(|event| event.get("event")).collect();
        assert_eq!(Vec::from_iter(kinds), ["", "exit", "spawn"]);
        let shows_values =
            |events: Vec<Fields>| events.iter().any(|event| event.get("value") == "4321");
        assert!(!shows_values(events(options.clone(), LevelFilter::TRACE).await));
        assert!(shows_values(events(options.trace_values(true), LevelFilter::DEBUG).await));
    });
}

#[test]
fn each_call_of_a_pool_is_a_process_and_only_the_failure_that_counts_is_reported() {
    let program = parse(
        "proc share(n: Int) { [6 / n] }
         proc twice() { concurrently(2, share); concurrently(2, share) }
         proc main() -> () right Stream[Int] Stream[Int] {
           let _, _ <- (each([1, 2]); each([3, 0, 0]) | twice()) in [()]
         }",
    );
    on_every_engine(async |options| {
        let (workflow, collector) =
            (Host::new().bind(&program).unwrap().with(options), Collector::default());
        let subscriber = tracing_subscriber::registry().with(collector.clone());
        let (_, outcome) = play(&workflow, 0).with_subscriber(subscriber).await;
        assert!(outcome.is_err());
        let events = collector.0.lock().unwrap();
        let of = |kind: &str, field: &str| -> Vec<&str> {
            let chosen = events.iter().filter(|it| it.get("event") == kind);
            let chosen = chosen.filter(|it| it.get("process").starts_with("main/twice"));
            chosen.map(|it| it.get(field).trim_start_matches("main/twice/")).collect()
        };
        assert_eq!(of("spawn", "process")[1..5], ["share#1", "share#2", "share#1@2", "share#2@2"]);
        assert_eq!(of("spawn", "parent")[1..5], ["main/twice"; 4]);
        assert_eq!(of("exit", "process").len(), 3);
        assert_eq!(of("fail", "process"), ["share#2@2"]);
        assert_eq!(of("put", "seq"), ["1", "3", "6"]);
        assert_eq!(of("get", "seq")[..4], ["1", "3", "6", "8"]);
    });
}

/// Takes so many bytes, and then fails.
struct Disk(usize);

impl Write for Disk {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0 = self.0.checked_sub(bytes.len()).ok_or(std::io::ErrorKind::StorageFull)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[tokio::test]
async fn a_trace_that_could_not_be_written_says_so_and_leaves_the_run_alone() {
    let program = parse(include_str!("../benches/programs/pingpong.corner"));
    let layer = TraceLayer::new(Disk(100_000), &program).unwrap();
    let start = || Host::new().bind(&program).unwrap().start::<Value>("main", (1000,)).unwrap().0;
    let run = tracing::subscriber::with_default(
        tracing_subscriber::registry().with(layer.clone()),
        start,
    );
    assert_eq!(crate::support::in_time(run).await.unwrap(), Value::Int(1000));
    assert_eq!(layer.flush().unwrap_err().kind(), std::io::ErrorKind::StorageFull);
}

/// Runs a line with one message in it, under this subscriber.
async fn run_under(subscriber: impl Subscriber + Send + Sync) {
    let program = parse("proc main() { let _, _ <- (putR(1); [()] | getL(_); [()]) in [()] }");
    let start = || Host::new().bind(&program).unwrap().start::<()>("main", ()).unwrap().0;
    crate::support::in_time(tracing::subscriber::with_default(subscriber, start)).await.unwrap();
}

#[tokio::test]
async fn a_filtered_layer_beside_a_trace_misses_nothing() {
    let (collector, trace) = (Collector::default(), parse("proc main() { [()] }"));
    let trace = TraceLayer::new(std::io::sink(), &trace).unwrap();
    let filtered = collector.clone().with_filter(LevelFilter::INFO);
    run_under(tracing_subscriber::registry().with(filtered).with(trace)).await;
    let events = collector.0.lock().unwrap();
    assert_eq!(Vec::from_iter(events.iter().map(|event| event.get("spans"))), ["run/process"; 6]);
}

#[tokio::test]
async fn a_filter_hears_whatever_it_lets_through() {
    type Filter = fn(&Metadata<'_>) -> bool;
    let filters: [(Filter, usize); 4] = [
        (|it| it.is_event(), 8),
        (|it| *it.level() == Level::INFO, 6),
        (|it| *it.level() == Level::DEBUG, 2),
        (|it| it.fields().field("link").is_some(), 2),
    ];
    for (filter, count) in filters {
        let (for_one, for_all) = (Collector::default(), Collector::default());
        let registry = tracing_subscriber::registry;
        run_under(registry().with(for_one.clone().with_filter(filter_fn(filter)))).await;
        run_under(registry().with(for_all.clone()).with(filter_fn(filter))).await;
        assert_eq!([for_one, for_all].map(|heard| heard.0.lock().unwrap().len()), [count; 2]);
    }
}

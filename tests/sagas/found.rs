//! Faults that the generated programs found, each at its smallest.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cornering::{Host, Value};

use crate::support::{on_every_engine, parse};

const HOLDS: &str = "
    sort Hold undo release;
    op hold(Text) -> Hold;
    op release(Hold) -> ();";

/// A host for `HOLDS`, and the names of what it has released.
fn holds() -> (Host, Arc<Mutex<Vec<String>>>) {
    let released = Arc::<Mutex<Vec<String>>>::default();
    let log = released.clone();
    let host = (Host::new().op("hold", |name: String| Value::named(&name)))
        .op("release", move |hold: Value| log.lock().unwrap().push(hold.to_string()));
    (host, released)
}

#[test]
fn a_result_that_nobody_takes_is_undone_newest_first() {
    let main = r#"proc main() { let (a, b) = (hold("a"), hold("b")); [(a, hold("c"), b)] }"#;
    let program = parse(&[HOLDS, main].concat());
    on_every_engine(async |options| {
        let (host, released) = holds();
        let workflow = host.bind(&program).unwrap().with(options);
        let (run, left, _) = workflow.start::<Value>("main", ()).unwrap();
        left.run_ended().await.unwrap();
        tokio::time::sleep(Duration::from_millis(1)).await;
        drop(run);
        while released.lock().unwrap().len() < 3 {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        assert_eq!(*released.lock().unwrap(), ["c", "b", "a"]);
    });
}

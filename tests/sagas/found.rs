//! Faults that the generated programs found, each at its smallest.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cornering::{CancellationToken, EndpointError, Engine, Host, RunOptions, Value};
use serde::{Deserialize, Serialize, Serializer};

use crate::support::{eventually, on_every_engine, parse};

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

/// An `Int` that does something while it is being sent, after the link was found to be open.
#[derive(Deserialize)]
#[serde(from = "i64")]
struct Meanwhile(Box<dyn Fn() + Send>);

impl From<i64> for Meanwhile {
    fn from(_: i64) -> Meanwhile {
        Meanwhile(Box::new(|| ()))
    }
}

impl Serialize for Meanwhile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.0)();
        serializer.serialize_i64(0)
    }
}

#[test]
fn a_resource_that_is_sent_just_as_the_run_ends_is_given_back() {
    let main = "proc main(a: Hold) left >(Int, Hold) { getL((_, b)); [(a, b)] }";
    let ((host, released), stop) = (holds(), CancellationToken::new());
    let options = RunOptions::new().engine(Engine::Threads).cancel_on(stop.clone());
    let host = host.data::<Meanwhile>().tuple::<(Meanwhile, Value)>();
    let workflow = host.bind(&parse(&[HOLDS, main].concat())).unwrap().with(options);
    let (run, mut left, _) = workflow.start::<Value>("main", (Value::named("a"),)).unwrap();
    let undone = released.clone();
    let meanwhile = Meanwhile(Box::new(move || {
        stop.cancel();
        eventually(|| !undone.lock().unwrap().is_empty());
    }));
    let refusal = left.try_send((meanwhile, Value::named("b"))).unwrap_err();
    assert!(matches!(refusal.error(), EndpointError::Ended(_)), "{refusal}");
    assert_eq!(refusal.into_value().1, Value::named("b"));
    run.wait().unwrap_err();
    assert_eq!(*released.lock().unwrap(), ["a"]);
}

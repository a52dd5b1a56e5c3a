//! Failure and time, one behaviour at a time. `sagas/` tries them on generated programs.

mod attempts;
mod deadlines;
mod stopping;
mod time;
mod undo;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cornering::{Endpoint, Engine, Host, Run, RunError, RunOptions, Value};
use tokio::runtime::Builder;
use tokio::time::sleep;

use crate::support::{parse, watchdog};

const SECOND: Duration = Duration::from_secs(1);
const DAY: Duration = Duration::from_secs(24 * 3600);

const DECLARATIONS: &str = "
    sort Hold undo release;
    op hold(Text) -> Hold;
    op slow_hold(Text, Int) -> Hold;
    op release(Hold) -> ();
    op keep(Hold) -> ();
    op ship(Hold) -> ();
    op note(Text) -> ();";

#[derive(Clone, Debug, PartialEq)]
struct Hold(String);

/// Operations that write down what is done. A release takes a second, and fails for a name with `!`.
#[derive(Clone, Default)]
struct Shop(Arc<Mutex<Vec<String>>>);

impl Shop {
    fn write(&self, line: impl Into<String>) {
        self.0.lock().unwrap().push(line.into());
    }

    fn log(&self) -> String {
        self.0.lock().unwrap().join(", ")
    }

    fn make(&self, name: String) -> Hold {
        self.write(format!("hold {name}"));
        Hold(name)
    }

    fn host(&self) -> Host {
        let [maker, slow_maker, releaser, keeper, noter] = [(); 5].map(|()| self.clone());
        Host::new()
            .cloneable::<Hold>()
            .op("hold", move |name: String| maker.make(name))
            .async_op("slow_hold", move |name: String, delay: i64| {
                let shop = slow_maker.clone();
                async move {
                    sleep(Duration::from_millis(delay as u64)).await;
                    shop.make(name)
                }
            })
            .try_async_op("release", move |Hold(name)| {
                let shop = releaser.clone();
                async move {
                    sleep(SECOND).await;
                    shop.write(format!("release {name}"));
                    if name.contains('!') { Err("it is stuck") } else { Ok(()) }
                }
            })
            .op("keep", move |Hold(name)| keeper.write(format!("keep {name}")))
            .try_op("ship", |_: Hold| Err::<(), _>("no lorry"))
            .op("note", move |line: String| noter.write(line))
    }

    fn start(&self, source: &str, options: &RunOptions) -> (Run<Value>, Endpoint, Endpoint) {
        start(self.host(), &format!("{DECLARATIONS}{source}"), options)
    }

    async fn run(&self, source: &str, options: &RunOptions) -> Result<String, RunError> {
        self.start(source, options).0.await.map(|result| result.to_string())
    }
}

fn start(host: Host, source: &str, options: &RunOptions) -> (Run<Value>, Endpoint, Endpoint) {
    host.bind(&parse(source)).unwrap().with(options.clone()).start("main", ()).unwrap()
}

/// Runs a test on each engine under a paused clock, with the tightest links and the usual ones.
fn paused(test: impl AsyncFn(RunOptions, Shop)) {
    let _watchdog = watchdog();
    for (&engine, capacity) in Engine::ALL.iter().flat_map(|engine| [(engine, 0), (engine, 256)]) {
        let runtime =
            Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
        runtime
            .block_on(test(RunOptions::new().engine(engine).capacity(capacity), Shop::default()));
    }
}

//! The work on Cornering, from source text to result.

use std::time::Duration;

use cornering::{BoxError, Engine, Host, Program, RewriteOptions, RunOptions, Value, Workflow};

use tokio::time::sleep;

use crate::RELAYS;

const PINGPONG: &str = include_str!("../programs/pingpong.corner");
const PIPELINE: &str = include_str!("../programs/pipeline.corner");
const STAGES: &str = include_str!("../programs/stages.corner");
const BATCHES: &str = include_str!("../programs/batches.corner");
const RELAY: &str = include_str!("../programs/relay.corner");
const TREE: &str = include_str!("../programs/tree.corner");
const CLOSURES: &str = include_str!("../programs/closures.corner");
const LIST: &str = "
    proc count(xs: List[Int], n: Int) -> Int { match xs { [_, ..rest] => count(rest, n + 1), [] => [n] } }
    proc main(n: Int) { let _, xs <- (each(range(0, n)) | fold([], |xs, x| [x] ++ xs)) in count(xs, 0) }";
const JSON: &str = "
    struct Row { id: Int, name: Text }
    op read(t: Text) -> Result[List[Row], Text] = parse_json(t);
    proc main(n: Int) {
      let rows = all(range(0, n), 1, |id| Row { id, name: text(id) });
      match read(json(rows)) { Ok(rows) => [len(rows)], Err(_) => [0] }
    }";

const SLEEPERS: &str = "
    proc many(n: Int) -> () {
      if n == 1 { sleep(1h); } else { let _, _ <- (many(n / 2) | many(n - n / 2)) in [()] }
    }
    proc nap(_: Int) { sleep(1h); }
    proc pooled(n: Int) { let _ = all(range(0, n), n, nap); }";
const TRIES: &str = "
    op bump(Int) -> Int;
    proc bare(i: Int, n: Int) -> Int { if i == n { [i] } else { bare(bump(i), n) } }
    proc tried(i: Int, n: Int) -> Int {
      if i == n { [i] } else { match try bump(i) { Ok(next) => tried(next, n), Err(_) => [i] } }
    }
    proc limited(i: Int, n: Int) -> Int {
      if i == n { [i] } else { match try within 1h { [bump(i)] } { Ok(next) => limited(next, n), Err(_) => [i] } }
    }";

struct Parcel(Box<i64>);

pub(crate) async fn perform(work: String, engine: Engine, n: i64) -> i64 {
    let bind = |host: Host, source: &str| {
        host.bind(&Program::parse(source).unwrap()).unwrap().with(RunOptions::new().engine(engine))
    };
    let plain = |source: &str| bind(Host::new(), source);
    let workflow = match &*work {
        "pingpong" => plain(PINGPONG),
        "pipeline" => plain(PIPELINE),
        "stages" => plain(STAGES),
        "prelude" | "written" => {
            return plain(BATCHES).start(&work, (n,)).unwrap().0.await.unwrap();
        }
        "bare" | "tried" | "limited" => {
            let workflow = bind(Host::new().op("bump", |i: i64| i + 1), TRIES);
            return workflow.start(&work, (0_i64, n)).unwrap().0.await.unwrap();
        }
        "sleeping" => return until_all_sleep(plain(SLEEPERS), "many", n, 2 * n - 1).await,
        "pooled" => return until_all_sleep(plain(SLEEPERS), "pooled", n, n).await,
        "list" => plain(LIST),
        "json" => plain(JSON),
        "relay" => plain(RELAY),
        "tree" => plain(TREE),
        "closures" => bind(closures(), CLOSURES),
        "methods" => {
            let workflow = parcels::Workflow::new(Depot).unwrap();
            let workflow = workflow.with(RunOptions::new().engine(engine));
            return workflow.start_main(n).unwrap().0.await.unwrap();
        }
        "waiting" => plain(&waiting()),
        "boundary" => return through_a_boundary(plain(PINGPONG), n).await,
        "typed" => return through_typed_endpoints(engine, n).await,
        "small-run" => return small_runs(plain(PINGPONG), n).await,
        "long" => return from_end_to_end(plain(&long(n as usize))).await,
        "wide" => return from_end_to_end(plain(&wide(n as usize))).await,
        _ => panic!("no such work: {work}"),
    };
    workflow.start("main", (n,)).unwrap().0.await.unwrap()
}

fn closures() -> Host {
    let bump = |mut parcel: Parcel| {
        *parcel.0 += 1;
        parcel
    };
    Host::new()
        .op("wrap", |n: i64| Parcel(Box::new(n)))
        .op("bump", bump)
        .op("unwrap", |parcel: Parcel| *parcel.0)
}

cornering::workflow!(mod parcels = "benches/programs/closures.corner");

struct Depot;

impl parcels::Host for Depot {
    type Parcel = Parcel;

    async fn wrap(&self, n: i64) -> Result<Parcel, BoxError> {
        Ok(Parcel(Box::new(n)))
    }

    async fn bump(&self, mut parcel: Parcel) -> Result<Parcel, BoxError> {
        *parcel.0 += 1;
        Ok(parcel)
    }

    async fn unwrap(&self, parcel: Parcel) -> Result<i64, BoxError> {
        Ok(*parcel.0)
    }
}

/// Waits until there are so many processes, and gives how many the census has, up to n.
async fn until_all_sleep(workflow: Workflow, entry: &str, n: i64, processes: i64) -> i64 {
    let (run, ..) = workflow.start::<()>(entry, (n,)).unwrap();
    while (run.processes() as i64) < processes {
        sleep(Duration::from_millis(10)).await;
    }
    // They are counted as they start, so the last have yet to reach their sleeps.
    sleep(Duration::from_millis(500)).await;
    let census = run.census();
    assert!(census.waiting.last().unwrap().until.is_some());
    run.cancel();
    run.await.unwrap_err();
    n.min((census.waiting.len() + census.more) as i64)
}

async fn through_a_boundary(workflow: Workflow, n: i64) -> i64 {
    let (run, mut left, _) = workflow.start::<()>("pong", ()).unwrap();
    let mut ball = 0_i64;
    for _ in 0..n {
        left.pick("more").await.unwrap();
        left.send(ball).await.unwrap();
        ball = left.recv().await.unwrap();
    }
    left.pick("done").await.unwrap();
    run.await.unwrap();
    ball
}

cornering::workflow!(mod rally = "benches/programs/pingpong.corner");

struct Court;

impl rally::Host for Court {}

async fn through_typed_endpoints(engine: Engine, n: i64) -> i64 {
    let workflow = rally::Workflow::new(Court).unwrap().with(RunOptions::new().engine(engine));
    let ((run, mut left, _), mut ball) = (workflow.start_pong().unwrap(), 0);
    for _ in 0..n {
        (ball, left) = left.more().await.unwrap().send(ball).await.unwrap().recv().await.unwrap();
    }
    left.done().await.unwrap();
    run.await.unwrap();
    ball
}

/// Each run is two processes and one round trip.
async fn small_runs(workflow: Workflow, n: i64) -> i64 {
    let mut total = 0;
    for _ in 0..n {
        total += workflow.start::<i64>("main", (1_i64,)).unwrap().0.await.unwrap();
    }
    total
}

/// A line of n processes, in rows so that the lets round them are few. None can finish until a
/// number has been to the far end and back.
fn waiting() -> String {
    format!(
        "proc relay() left >Int <Int right >Int <Int {{ getL(x); putR(x + 1); getR(y); putL(y); [()] }}
         proc rows(n: Int) -> () left >Int <Int {{
           if n == 0 {{ getL(x); putL(x); [()] }} else {{ let {}_ <- ({}rows(n - {RELAYS})) in [()] }}
         }}
         proc main(n: Int) {{ let x, _ <- (putR(0); getR(x); [x] | rows(n)) in [x] }}",
        "_, ".repeat(RELAYS),
        "relay() | ".repeat(RELAYS)
    )
}

/// Two processes of 2n actions each.
fn long(n: usize) -> String {
    let (there, back) = ("putR(f(x)); getR(x); ".repeat(n), "getL(y); putL(y); ".repeat(n));
    format!(
        "sort A; op f(A) -> A; proc main(x: A) {{ let x, _ <- ({there}[x] | {back}[()]) in [x] }}"
    )
}

/// A let of n branches.
fn wide(n: usize) -> String {
    let (binders, relays) = ("_, ".repeat(n - 1), "getL(y); putR(f(y)); [()] | ".repeat(n - 2));
    format!(
        "sort A; op f(A) -> A; proc main(x: A) {{ let {binders}z <- (putR(f(x)); [()] | {relays}getL(y); [f(y)]) in [z] }}"
    )
}

/// Normalises, runs and prints, and gives the depth of the value.
async fn from_end_to_end(workflow: Workflow) -> i64 {
    let normal_form = workflow
        .program()
        .process("main")
        .unwrap()
        .normal_form(RewriteOptions::default())
        .unwrap()
        .to_string();
    let result =
        workflow.start::<Value>("main", (Value::named("x"),)).unwrap().0.await.unwrap().to_string();
    assert!(normal_form == format!("[{result}]"));
    result.matches('f').count() as i64
}

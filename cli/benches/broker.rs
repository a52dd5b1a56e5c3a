//! A link beside bare JetStream publishing and consuming. Prints the table of `docs/distribution.md`.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::print_stdout)]

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../tests/broker/server.rs"]
mod server;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use cornering::{Host, Program};
use cornering_nats::Link;
use cornering_nats::async_nats::jetstream::{self, consumer, stream};
use cornering_nats::async_nats::{Client, Subscriber};
use futures::StreamExt;

use self::server::Server;

const SCALE: i64 = if cfg!(debug_assertions) { 1 } else { 20 };
const ITEMS: i64 = 10_000 * SCALE;
const ROUNDS: i64 = 250 * SCALE;
const PAIRS: usize = 7;
/// As many items as a link's credit allows, at a label and a value for each.
const IN_FLIGHT: usize = 1024;

/// The clock starts at the right end's greeting, so that meeting is not timed.
const PROGRAM: &str = "
    op mark(Int) -> Int;
    protocol Numbers = >{ more: >Int Numbers, done: <Int };
    protocol Rally = >{ more: >Int <Int Rally, done: end };

    proc pipeline_left(n: Int) -> Int right <Int Numbers { getR(zero); feed(mark(n + zero)) }
    proc pipeline_right() -> () left <Int Numbers { putL(0); add(0) }
    proc feed(n: Int) -> Int right Numbers {
      if n == 0 { pickR(done); getR(sum); [mark(sum)] } else { pickR(more); putR(n); feed(n - 1) }
    }
    proc add(sum: Int) -> () left Numbers {
      caseL { more => getL(n); add(sum + n), done => putL(sum); [()] }
    }

    proc rally_left(n: Int) -> Int right <Int Rally { getR(ball); ping(mark(n), ball) }
    proc rally_right() -> () left <Int Rally { putL(0); pong() }
    proc ping(n: Int, ball: Int) -> Int right Rally {
      if n == 0 { pickR(done); [mark(ball)] }
      else { pickR(more); putR(ball); getR(ball); ping(n - 1, ball) }
    }
    proc pong() -> () left Rally {
      caseL { more => getL(ball); putL(ball + 1); pong(), done => [()] }
    }";

async fn on_link(clients: &[Client; 2], work: &str, n: i64) -> (i64, Duration) {
    let marks = Arc::new(Mutex::new(vec![]));
    let noted = marks.clone();
    let host = Host::new().op("mark", move |n: i64| {
        noted.lock().unwrap().push(Instant::now());
        n
    });
    let workflow = host.bind(&Program::parse(PROGRAM).unwrap()).unwrap();
    let (west, _, right) = workflow.start::<i64>(&format!("{work}_left"), (n,)).unwrap();
    let (east, left, _) = workflow.start::<()>(&format!("{work}_right"), ()).unwrap();
    let carriers = [(&clients[0], right), (&clients[1], left)]
        .map(|(client, end)| tokio::spawn(Link::new(client.clone(), work).unwrap().carry(end)));
    let (result, ()) = tokio::try_join!(west, east).unwrap();
    for carrier in carriers {
        carrier.await.unwrap().unwrap();
    }
    let marks = marks.lock().unwrap();
    (result, marks[1] - marks[0])
}

/// One end of the baseline: a stream on disk, and the cheapest consumer, which acknowledges nothing.
struct Bare {
    context: jetstream::Context,
    outgoing: &'static str,
    incoming: Subscriber,
    acks: VecDeque<jetstream::context::PublishAckFuture>,
}

impl Bare {
    async fn new(client: &Client, outgoing: &'static str, incoming: &str) -> Bare {
        let context = jetstream::new(client.clone());
        let subjects = vec!["bare.*".to_owned()];
        let config = stream::Config { name: "bare".to_owned(), subjects, ..Default::default() };
        let stream = context.get_or_create_stream(config).await.unwrap();
        let config = consumer::push::Config {
            deliver_subject: client.new_inbox(),
            filter_subject: incoming.to_owned(),
            ack_policy: consumer::AckPolicy::None,
            memory_storage: true,
            ..Default::default()
        };
        let incoming = client.subscribe(config.deliver_subject.clone()).await.unwrap();
        stream.create_consumer(config).await.unwrap();
        Bare { context, outgoing, incoming, acks: VecDeque::new() }
    }

    async fn send(&mut self, n: i64) {
        if self.acks.len() == IN_FLIGHT {
            self.acks.pop_front().unwrap().await.unwrap();
        }
        self.acks
            .push_back(self.context.publish(self.outgoing, n.to_string().into()).await.unwrap());
    }

    async fn receive(&mut self) -> i64 {
        serde_json::from_slice(&self.incoming.next().await.unwrap().payload).unwrap()
    }
}

async fn on_jetstream(clients: &[Client; 2], work: &str, n: i64) -> (i64, Duration) {
    let mut west = Bare::new(&clients[0], "bare.right", "bare.left").await;
    let mut east = Bare::new(&clients[1], "bare.left", "bare.right").await;
    let (is_rally, start) = (work == "rally", Instant::now());
    let east = tokio::spawn(async move {
        let mut sum = 0;
        for round in 1..=n {
            let item = east.receive().await;
            sum += item;
            if is_rally || round == n {
                east.send(if is_rally { item + 1 } else { sum }).await;
            }
        }
    });
    let west = tokio::spawn(async move {
        let mut result = 0;
        for round in 1..=n {
            west.send(if is_rally { result } else { round }).await;
            if is_rally || round == n {
                result = west.receive().await;
            }
        }
        (result, start.elapsed())
    });
    let (timed, ()) = tokio::try_join!(west, east).unwrap();
    jetstream::new(clients[0].clone()).delete_stream("bare").await.unwrap();
    timed
}

/// The medians of the link's seconds, of the baseline's, and of their ratio in each pair of runs.
async fn measure(clients: &[Client; 2], work: &str, n: i64, expected: i64) -> [f64; 3] {
    let mut samples = vec![];
    for pair in 0..PAIRS {
        let (link, bare) = (on_link(clients, work, n), on_jetstream(clients, work, n));
        // Each goes first in turn, so that neither always finds the broker warm.
        let (link, bare) = if pair % 2 == 0 {
            (link.await, bare.await)
        } else {
            let bare = bare.await;
            (link.await, bare)
        };
        assert_eq!((link.0, bare.0), (expected, expected));
        samples.push([link.1.as_secs_f64(), bare.1.as_secs_f64(), link.1.div_duration_f64(bare.1)]);
    }
    [0, 1, 2].map(|column| {
        samples.sort_by(|a, b| a[column].total_cmp(&b[column]));
        samples[PAIRS / 2][column]
    })
}

#[tokio::main]
async fn main() {
    let server = Server::start();
    let table = async {
        let clients = [server.client().await, server.client().await];
        println!("| Work | Link | Bare JetStream | Link ÷ bare |\n|---|--:|--:|--:|");
        let [link, bare, ratio] =
            measure(&clients, "pipeline", ITEMS, ITEMS * (ITEMS + 1) / 2).await;
        let [link, bare] = [link, bare].map(|seconds| ITEMS as f64 / seconds);
        println!(
            "| Pipeline of {ITEMS} items | {link:.0} a second | {bare:.0} a second | {:.2} |",
            ratio.recip()
        );
        let [link, bare, ratio] = measure(&clients, "rally", ROUNDS, ROUNDS).await;
        let [link, bare] = [link, bare].map(|seconds| seconds * 1e6 / ROUNDS as f64);
        println!("| Round trip, over {ROUNDS} rounds | {link:.0} µs | {bare:.0} µs | {ratio:.2} |");
    };
    tokio::time::timeout(Duration::from_secs(180), table).await.expect("the benchmark hangs");
}

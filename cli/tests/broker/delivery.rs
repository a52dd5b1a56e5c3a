//! Each message arrives once and in order, whatever happens in between.

use std::time::Duration;

use cornering::{
    Behaviour, Host, Inputs, Message, Program, RewriteOptions, RunOptions, Sides, Value,
};
use cornering_nats::{Link, async_nats};
use fastrand::Rng;
use futures::{StreamExt, stream};
use serde::{Deserialize, Serialize};
use tokio::time::{sleep, timeout};

use crate::generate::line_to_cut;
use crate::outside::serve;
use crate::party::{Party, bind, in_time};
use crate::proxy::Proxy;
use crate::server::Server;

/// `count` gives how many numbers came, or -1 if one was out of place.
const COUNTING: &str = "
    protocol Numbers = >{ more: >Int Numbers, done: end };
    proc numbers(n: Int, end_at: Int) -> () right Numbers {
      if n == end_at { pickR(done); [()] } else { pickR(more); putR(n); numbers(n + 1, end_at) }
    }
    proc count(n: Int) -> Int left Numbers {
      caseL { more => getL(m); if m == n { count(n + 1) } else { count(-1) }, done => [n] }
    }
    proc copy() -> () left Numbers right Numbers {
      caseL { more => getL(n); pickR(more); putR(n); copy(), done => pickR(done); [()] }
    }";

/// A description crosses a link as its text, so behaviours are compared as text.
fn spelt(behaviour: &Behaviour) -> (String, [Vec<String>; 2]) {
    let side = |messages: &Vec<Message>| messages.iter().map(Message::to_string).collect();
    (behaviour.result.to_string(), behaviour.messages.0.each_ref().map(side))
}

#[test]
fn generated_programs_cut_at_a_random_link_agree_with_the_normal_form() {
    let server = Server::start();
    let client = in_time(server.client());
    let agrees = async |seed: u64| {
        let source = line_to_cut(seed, 2);
        let workflow =
            bind(&source).with(RunOptions::new().capacity([0, 1, 256][seed as usize % 3]));
        let link = Link::new(client.clone(), &format!("seed{seed}")).unwrap();
        let (west, left, west_cut) = workflow.start::<Value>("west", ()).unwrap();
        let (east, east_cut, right) = workflow.start::<Value>("east", ()).unwrap();
        let (west, east, left, right, sent, received) = tokio::join!(
            west,
            east,
            serve(left, Rng::with_seed(seed)),
            serve(right, Rng::with_seed(!seed)),
            link.clone().carry(west_cut),
            link.carry(east_cut),
        );
        assert!(sent.is_ok() && received.is_ok(), "{sent:?}, {received:?}, seed {seed}:\n{source}");
        let ([left_given, left_seen], [right_given, right_seen]) = (left.unwrap(), right.unwrap());
        let (mut inputs, mut seen) = (Inputs::default(), Behaviour::default());
        inputs.messages = Sides([left_given, right_given]);
        seen.messages = Sides([left_seen, right_seen]);
        seen.result = Value::tuple([west.unwrap(), east.unwrap()]);
        let main = workflow.program().process("main").unwrap();
        let normal_form = main.behaviour(&inputs, RewriteOptions::default()).unwrap();
        assert_eq!(spelt(&seen), spelt(&normal_form), "seed {seed}:\n{source}");
    };
    in_time(stream::iter(0..150).for_each_concurrent(10, agrees));
    assert!(server.streams().is_empty());
}

#[test]
fn sorts_cross_as_rust_types_through_serde() {
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    struct Bread {
        grams: u32,
    }
    let source = "sort Bread;
        proc baker(bread: Bread) -> () right >Bread { putR(bread); [()] }
        proc eater() -> Bread left >Bread { getL(bread); [bread] }";
    let program = Program::parse(source).unwrap();
    let workflow = Host::new().sort::<Bread>("Bread").bind(&program).unwrap();
    let server = Server::start();
    let plain = Link::new(in_time(server.client()), "link").unwrap();
    let cross = |from: Link, to: Link| {
        in_time(async {
            let (baker, _, right) = workflow.start::<()>("baker", (Bread { grams: 800 },)).unwrap();
            let (eater, left, _) = workflow.start::<Bread>("eater", ()).unwrap();
            let (_, eaten, ..) = tokio::join!(baker, eater, from.carry(right), to.carry(left));
            eaten.map_err(|error| error.to_string())
        })
    };
    let bread = || plain.clone().sort::<Bread>("Bread");
    assert_eq!(cross(bread(), bread()), Ok(Bread { grams: 800 }));
    let wrong = cross(bread(), plain.clone().sort::<Vec<u8>>("Bread")).unwrap_err();
    assert!(wrong.contains("does not decode as Bread"), "{wrong}");
    let unnamed = cross(plain.clone(), bread()).unwrap_err();
    assert!(unnamed.contains("Link::sort"), "{unnamed}");
}

#[test]
fn a_rally_of_20000_rounds_survives_the_broker_being_killed() {
    let mut server = Server::start();
    let address = server.address("rally");
    let (mut pong, mut ping) = (Party::pong(&address), Party::ping(&address, 20_000));
    server.await_frames(15_000);
    server.kill();
    std::thread::sleep(Duration::from_secs(1));
    assert!(ping.is_running() && pong.is_running());
    server.restart();
    ping.finish().prints("20000\n");
    pong.succeeds();
    assert!(server.streams().is_empty());
}

#[test]
fn a_link_survives_a_broker_that_loses_its_storage() {
    let mut server = Server::start();
    let address = server.address("link");
    let (mut pong, mut relay) = (Party::pong(&address), Party::in_mid_rally(&address));
    server.kill();
    server.lose_storage();
    relay.say("more\n98\ndone\n");
    server.restart();
    assert!(relay.finish().out.contains("99"));
    relay.succeeds();
    pong.succeeds();
}

#[test]
fn a_rally_survives_dropped_connections() {
    let server = Server::start();
    let proxies =
        [[40_000, u64::MAX], [u64::MAX, 70_000]].map(|budget| Proxy::start(server.port, budget));
    let [a, b] = proxies.each_ref().map(|proxy| format!("nats://127.0.0.1:{}/link", proxy.port));
    let mut pong = Party::pong(&a);
    Party::ping(&b, 1000).finish().prints("1000\n");
    pong.succeeds();
    assert!(proxies.iter().all(|proxy| proxy.connections() > 2));
}

#[test]
fn a_link_survives_a_connection_dropped_as_it_begins_or_ends() {
    let server = Server::start();
    for word in ["\"settled\":true", "$JS.API.STREAM", "$JS.API.CONSUMER", "\"done\":true"] {
        let proxy = Proxy::dropping_at(server.port, word);
        let mut pong = Party::pong(&format!("nats://127.0.0.1:{}/link", proxy.port));
        Party::ping(&server.address("link"), 3).finish().prints("3\n");
        pong.succeeds();
        assert!(proxy.connections() > 1, "{word} never passed");
    }
}

#[test]
fn a_pipeline_survives_dropped_connections() {
    let (server, workflow) = (Server::start(), bind(COUNTING));
    let proxies =
        [[200_000, u64::MAX], [u64::MAX, 300_000]].map(|budget| Proxy::start(server.port, budget));
    let link = async |proxy: &Proxy| {
        let client = async_nats::connect(format!("127.0.0.1:{}", proxy.port)).await.unwrap();
        Link::new(client, "link").unwrap()
    };
    in_time(async {
        let (from, to) = tokio::join!(link(&proxies[0]), link(&proxies[1]));
        let (writer, _, right) = workflow.start::<()>("numbers", (0, 25_000)).unwrap();
        let (reader, left, _) = workflow.start::<i64>("count", (0,)).unwrap();
        let (_, count, sent, received) =
            tokio::join!(writer, reader, from.carry(right), to.carry(left));
        sent.and(received).unwrap();
        assert_eq!(count.unwrap(), 25_000);
    });
    assert!(proxies.iter().all(|proxy| proxy.connections() > 2));
}

#[test]
fn a_slow_reader_slows_the_writer_and_has_not_vanished() {
    const ITEMS: i64 = 10_000;
    const LIMIT: Duration = Duration::from_secs(3);
    let (server, workflow) = (Server::start(), bind(COUNTING));
    in_time(async {
        let link = Link::new(server.client().await, "link").unwrap().peer_timeout(LIMIT);
        let (mut writer, _, right) = workflow.start::<()>("numbers", (0, ITEMS)).unwrap();
        let (reader, left, output) = workflow.start::<()>("copy", ()).unwrap();
        let read_late = async {
            let mut items = output.into_stream::<i64>().unwrap().map(Result::unwrap);
            assert_eq!(items.next().await, Some(0));
            sleep(2 * LIMIT).await;
            assert!(timeout(Duration::ZERO, &mut writer).await.is_err(), "the writer ran ahead");
            assert!(items.collect::<Vec<_>>().await.into_iter().eq(1..ITEMS));
        };
        let ((), sent, received) =
            tokio::join!(read_late, link.clone().carry(right), link.carry(left));
        sent.and(received).unwrap();
        tokio::try_join!(writer, reader).unwrap();
    });
}

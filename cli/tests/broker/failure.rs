//! A failure at one end is an error with its reason at the other.

use futures::StreamExt;
use serde_json::{Value, json};

use crate::party::{Party, in_time};
use crate::server::Server;
use crate::support::Ran;

#[test]
fn a_failure_travels_along_the_line_with_its_reason() {
    let server = Server::start();
    let (a, b) = (server.address("a"), server.address("b"));
    let mut divide = Party::start(&format!("divide --left {b}"));
    let mut relay = Party::start(&format!("relay --left {a} --right {b}"));
    Party::ping(&a, 1).finish().fails(&["the peer failed", "zero"]);
    relay.finish().fails(&["the peer failed", "zero"]);
    divide.finish().fails(&["zero"]);
    assert!(server.streams().is_empty());
}

#[test]
fn what_was_sent_before_a_failure_reaches_the_end_of_the_line() {
    let server = Server::start();
    // Less than a frame, and more than the link's window.
    for count in [3, 5000] {
        let [a, b] = ["a", "b"].map(|name| server.address(&format!("{name}{count}")));
        let mut last = Party::start(&format!("copy --left {b} --stream --capacity 1"));
        let mut middle = Party::start(&format!("copy --left {a} --right {b}"));
        server.await_party(&format!("a{count}"));
        let mut first = Party::start(&format!("count --arg n={count} --right {a}"));
        let expected: String = (1..=count).rev().map(|n| format!("{n}\n")).collect();
        assert!(last.finish().fails(&["the peer failed", "zero"]).out == expected);
        middle.finish().fails(&["the peer failed", "zero"]);
        first.finish().fails(&["zero"]);
    }
    assert!(server.streams().is_empty());
}

#[test]
fn ctrl_c_reaches_the_peer() {
    let server = Server::start();
    let address = server.address("link");
    let (mut pong, mut relay) = (Party::pong(&address), Party::in_mid_rally(&address));
    pong.interrupt();
    assert_eq!(pong.finish().status, Some(130));
    crate::support::eventually("the peer gives up", || !relay.is_running());
    relay.finish().fails(&["the peer failed", "cancelled"]);
    assert!(server.streams().is_empty());
}

#[test]
fn waiting_for_a_peer_ends_on_ctrl_c_or_a_time_limit() {
    let server = Server::start();
    let mut pong = Party::pong(&server.address("a"));
    server.await_party("a");
    pong.interrupt();
    assert_eq!(pong.finish().status, Some(130));
    Party::pong(&(server.address("b") + " --timeout 100ms")).finish().fails(&["100ms"]);
}

#[test]
fn a_killed_peer_has_vanished_after_the_stated_time() {
    let server = Server::start();
    let mut pong = Party::pong(&(server.address("link") + " --peer-timeout 3s"));
    drop(Party::in_mid_rally(&server.address("link")));
    pong.finish().fails(&["vanished", "3s"]);
    assert!(server.streams().is_empty());
}

#[test]
fn a_broker_that_stays_down_is_an_error() {
    let mut server = Server::start();
    let address = server.address("link") + " --peer-timeout 3s";
    let (mut pong, _relay) = (Party::pong(&address), Party::in_mid_rally(&address));
    server.kill();
    pong.finish().fails(&["vanished"]);
}

#[test]
fn a_message_over_the_size_limit_fails_both_ends() {
    let server = Server::start();
    let address = server.address("link");
    let pair = |doublings: u32| {
        let shout = format!("shout --arg n={doublings} --arg word=a --right {address}");
        [Party::start(&shout), Party::start(&format!("listen --left {address}"))]
    };
    pair(19).iter_mut().for_each(Party::succeeds);
    for mut party in pair(20) {
        party.finish().fails(&["size limit of 1048576"]);
    }
}

/// Runs `pong` against a left end that is written from the documented wire format. That end
/// answers each status with its own and with `frame`, until `pong` has failed or is done.
fn against_mock(server: &Server, link: &str, version: u64, frame: &[u8]) -> Ran {
    const ID: u64 = 7;
    let mut pong = Party::pong(&server.address(link));
    in_time(async {
        let (client, subject) = (server.client().await, format!("cornering.{link}.status"));
        let mut statuses = client.subscribe(subject.clone()).await.unwrap();
        loop {
            let payload = statuses.next().await.unwrap().payload;
            let theirs: Value = serde_json::from_slice(&payload).unwrap();
            let Some(id) = theirs["id"].as_u64().filter(|&id| id != ID) else { continue };
            let over = theirs["failed"].is_string() || theirs["done"] == true;
            let ours = json!({
                "version": version, "id": ID, "end": "left", "settled": true, "partner": id,
                "protocol": theirs["protocol"], "farewell": over,
            });
            client.publish(subject.clone(), ours.to_string().into()).await.unwrap();
            let frames = format!("cornering.{link}.{ID:016x}{id:016x}.right");
            client.publish(frames, frame.to_vec().into()).await.unwrap();
            if over {
                break client.flush().await.unwrap();
            }
        }
    });
    pong.finish()
}

fn frame(messages: Value) -> Vec<u8> {
    let counts = json!({ "sent": messages.as_array().unwrap().len(), "received": 0, "taken": 0 });
    json!({ "counts": counts, "messages": messages }).to_string().into()
}

#[test]
fn a_peer_is_met_only_if_its_wire_version_is_ours() {
    let (server, done) = (Server::start(), frame(json!([{ "pick": "done" }])));
    assert_eq!(against_mock(&server, "same", 1, &done).status, Some(0));
    against_mock(&server, "newer", 2, &done).fails(&["wire version 2", "version 1"]);
}

#[test]
fn a_bad_message_fails_the_run_by_name() {
    let (server, more) = (Server::start(), json!({ "pick": "more" }));
    let boast = br#"{"counts":{"sent":0,"received":9,"taken":9},"messages":[]}"#;
    let cases = [
        (frame(json!([{ "put": 1 }])), "the value 1 breaks the protocol"),
        (frame(json!([{ "pick": "smash" }])), "the label `smash` breaks the protocol"),
        (frame(json!([{ "pick": "\u{1b}[2J" }])), "breaks the protocol"),
        (frame(json!([more, { "put": 1 }, more])), "breaks the protocol"),
        (frame(json!([{ "pick": "done" }, more])), "breaks the protocol"),
        (frame(json!([more, { "put": "one" }])), "does not decode as Int"),
        (frame(vec![more; 3000].into()), "credit"),
        (boast.to_vec(), "never sent"),
        (b"\xff\x00{".to_vec(), "does not decode"),
    ];
    for (n, (frame, words)) in cases.into_iter().enumerate() {
        let ran = against_mock(&server, &format!("case{n}"), 1, &frame);
        assert!(!ran.fails(&["bad message", words]).err.contains('\u{1b}'));
    }
}

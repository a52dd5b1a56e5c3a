//! Finding the peer, agreeing with it, and leaving the name free.

use crate::party::{Party, rally};
use crate::server::Server;
use crate::support::eventually;

#[test]
fn three_commands_form_one_line_in_any_order() {
    let server = Server::start();
    let (a, b) = (server.address("a"), server.address("b"));
    let commands = [
        (format!("ping --arg rounds=100 --arg ball=0 --right {a}"), "a"),
        (format!("relay --left {a} --right {b}"), "a"),
        (format!("pong --left {b}"), "b"),
    ];
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let mut parties = order.map(|n| {
            let party = Party::start(&commands[n].0);
            if n != order[2] {
                server.await_party(commands[n].1);
            }
            (n, party)
        });
        parties.sort_by_key(|(n, _)| *n);
        parties[0].1.finish().prints("100\n");
        parties.iter_mut().for_each(|(_, party)| party.succeeds());
    }
}

#[test]
fn protocols_that_are_spelt_differently_meet() {
    let server = Server::start();
    let address = server.address("link");
    let mut pong = Party::pong(&address);
    Party::start(&format!("once --right {address}")).finish().prints("7\n");
    pong.succeeds();
}

#[test]
fn unequal_protocols_fail_both_ends_with_the_difference() {
    let server = Server::start();
    let address = server.address("link");
    let mut pong = Party::pong(&address);
    server.await_party("link");
    for party in [&mut Party::start(&format!("wordy --right {address}")), &mut pong] {
        party.finish().fails(&["disagree", "after `>{more} >Int`", "`<Int`", "`<Text`"]);
    }
    assert!(server.streams().is_empty());
}

#[test]
fn a_third_party_is_refused_and_the_pair_finishes() {
    let server = Server::start();
    let address = server.address("link");
    let mut pong = Party::pong(&address);
    server.await_party("link");
    Party::pong(&address).finish().fails(&["busy"]);
    let mut relay = Party::in_mid_rally(&address);
    Party::pong(&address).finish().fails(&["busy"]);
    Party::ping(&address, 1).finish().fails(&["busy"]);
    Party::start(&format!("wordy --right {address}")).finish().fails(&["busy"]);
    relay.say("done\n");
    relay.succeeds();
    pong.succeeds();
}

#[test]
fn a_finished_link_leaves_nothing_and_its_name_is_free() {
    let server = Server::start();
    for _ in 0..3 {
        rally(&server.address("link"));
        assert!(server.streams().is_empty());
    }
}

#[test]
fn a_name_is_free_after_a_kill_even_while_one_end_survives() {
    let server = Server::start();
    let address = server.address("link");
    let survivor = Party::pong(&address);
    drop(Party::in_mid_rally(&address));
    rally(&address);
    drop(survivor);
    rally(&address);

    let never_met = Party::pong(&address);
    server.await_party("link");
    drop(never_met);
    rally(&address);
}

#[test]
fn an_abandoned_link_expires_and_is_swept() {
    let server = Server::start();
    let address = server.address("link") + " --peer-timeout 3s";
    drop((Party::pong(&address), Party::in_mid_rally(&address)));
    assert_eq!(server.streams().len(), 1);
    eventually("its messages and consumers expire", || {
        std::thread::sleep(std::time::Duration::from_millis(200));
        let state = server.streams().remove(0).state;
        state.messages == 0 && state.consumer_count == 0
    });
    eventually("another link sweeps it", || {
        rally(&server.address("other"));
        server.streams().is_empty()
    });
}

#[test]
fn a_bad_name_and_a_broker_without_jetstream_are_named() {
    let server = Server::bare("jetstream: disabled");
    Party::pong(&server.address("a.b")).finish().fails(&["cannot name a link"]);
    let address = server.address("link");
    for mut party in [Party::pong(&address), Party::ping(&address, 1)] {
        party.finish().fails(&["JetStream"]);
    }
}

//! The link's own source, run by loom under every interleaving of its two ends with up to three
//! preemptions. A lost wake-up shows as a deadlock.
#![allow(dead_code, clippy::unwrap_used)]

#[path = "../src/vm/lane.rs"]
mod lane;
#[path = "../src/link/end.rs"]
mod link;

mod sync {
    // Counting references decides nothing here, and would multiply the interleavings.
    pub(crate) use std::sync::Arc;

    pub(crate) use loom::sync::Mutex;

    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> loom::sync::MutexGuard<'_, T> {
        mutex.lock().unwrap()
    }
}

mod item {
    pub(crate) type Item = u8;
}

mod vm {
    pub(crate) use crate::item::Item;
    pub(crate) use crate::lane::{Lane, Wait};
}

use std::future::poll_fn;

use cornering_calculus::Sides;
use lane::Wait;
use link::{Closed, End, link};
use loom::future::block_on;
use loom::thread;

fn send(end: &mut End, item: u8) -> Result<(), Closed> {
    if end.put(item) { Ok(()) } else { block_on(poll_fn(|cx| end.poll(Wait::Room, cx))) }
}

fn receive(end: &mut End) -> Result<u8, Closed> {
    end.get().map_or_else(
        || block_on(poll_fn(|cx| end.poll(Wait::Message, cx))).map(|()| end.get().unwrap()),
        Ok,
    )
}

fn model(left: fn(End), right: fn(End)) {
    for capacity in [0, 1, 2] {
        let mut model = loom::model::Builder::new();
        model.preemption_bound = Some(3);
        model.check(move || {
            let Sides([a, b]) = link(capacity);
            let other = thread::spawn(move || left(a));
            right(b);
            other.join().unwrap();
        });
    }
}

#[test]
fn items_arrive_once_and_in_order_even_if_the_sender_is_gone() {
    model(
        |mut end| (1..=3).for_each(|item| send(&mut end, item).unwrap()),
        |mut end| {
            assert_eq!([(); 4].map(|()| receive(&mut end)), [Ok(1), Ok(2), Ok(3), Err(Closed)])
        },
    );
}

#[test]
fn the_direction_turns_without_anyone_hearing_their_own_message() {
    model(
        |mut end| {
            for round in [10, 20] {
                send(&mut end, round).unwrap();
                assert_eq!(receive(&mut end), Ok(round + 1));
            }
        },
        |mut end| {
            for _ in 0..2 {
                let ball = receive(&mut end).unwrap();
                send(&mut end, ball + 1).unwrap();
            }
        },
    );
}

#[test]
fn closing_wakes_a_sender_that_waits_for_room() {
    model(
        |mut end| assert_eq!((0..3).try_for_each(|item| send(&mut end, item)), Err(Closed)),
        drop,
    );
}

#[test]
fn a_sender_that_waits_for_a_vacancy_is_woken_by_a_receive_or_by_closing() {
    model(
        |mut end| {
            let mut sent = 0;
            while block_on(poll_fn(|cx| end.poll_vacancy(cx))).is_ok() {
                end.put(sent);
                end.flush();
                sent += 1;
            }
            assert!((1..=4).contains(&sent));
        },
        |mut end| assert_eq!(receive(&mut end), Ok(0)),
    );
}

//! The link's own source, run by loom under every interleaving of its two ends with up to three
//! preemptions. A lost wake-up shows as a deadlock.
#![allow(dead_code, clippy::unwrap_used, clippy::forget_non_drop)]

#[path = "../src/vm/lane.rs"]
mod lane;
#[path = "../src/link/end.rs"]
mod link;
#[path = "../src/vm/queue.rs"]
mod queue;

mod latch {
    #[derive(Debug)]
    pub(crate) struct Latch<T>(loom::sync::Mutex<T>);

    impl<T> Latch<T> {
        pub(crate) fn new(content: T) -> Latch<T> {
            Latch(loom::sync::Mutex::new(content))
        }

        pub(crate) fn lock(&self) -> loom::sync::MutexGuard<'_, T> {
            self.0.lock().unwrap()
        }
    }
}

mod item {
    #[derive(Debug, Default)]
    pub(crate) struct Item(pub(crate) u8);

    impl Item {
        pub(crate) fn has_receipt(&self) -> bool {
            false
        }
    }
}

mod vm {
    pub(crate) use crate::item::Item;
    pub(crate) use crate::lane::{Lane, Wait};
}

use std::future::poll_fn;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use std::task::{Context, Waker};

use cornering_calculus::Sides;
use item::Item;
use lane::Wait;
use link::{Closed, End, link};
use loom::future::block_on;
use loom::thread;

fn send(end: &mut End, item: u8) -> Result<(), Closed> {
    if end.lane.put(end.facing, Item(item)) {
        Ok(())
    } else {
        block_on(poll_fn(|cx| end.poll(Wait::Room, cx)))
    }
}

fn receive(end: &mut End) -> Result<u8, Closed> {
    end.get()
        .map_or_else(
            || block_on(poll_fn(|cx| end.poll(Wait::Message, cx))).map(|()| end.get().unwrap()),
            Ok,
        )
        .map(|Item(item)| item)
}

fn model(left: fn(End), right: fn(End)) {
    model_both(left, right, |(), ()| {});
}

/// `judge` is given what the two ends have found.
fn model_both<L: Send + 'static, R: 'static>(
    left: fn(End) -> L,
    right: fn(End) -> R,
    judge: fn(L, R),
) {
    for capacity in [0, 1, 2] {
        let mut model = loom::model::Builder::new();
        model.preemption_bound = Some(3);
        model.check(move || {
            let Sides([a, b]) = link(capacity);
            let other = thread::spawn(move || left(a));
            let found = right(b);
            judge(other.join().unwrap(), found);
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
                end.send(Item(sent));
                sent += 1;
            }
            assert!((1..=4).contains(&sent));
        },
        |mut end| assert_eq!(receive(&mut end), Ok(0)),
    );
}

#[test]
fn an_end_that_moves_to_another_task_is_woken_there() {
    model(
        |mut end| {
            (1..=2).for_each(|item| {
                send(&mut end, item).unwrap();
                end.flush();
            })
        },
        |mut end| {
            for item in 1..=2 {
                // Each wait of `receive` has a new waker too.
                let _ = end.poll(Wait::Message, &Context::from_waker(Waker::noop()));
                assert_eq!(receive(&mut end), Ok(item));
            }
        },
    );
}

const QUESTION: u8 = 1;
const ANSWER: u8 = 2;
const EXPIRED: u8 = 3;
const SEQUEL: u8 = 4;

/// The run's end of a case whose deadline passes at any moment. Gives the label that it goes on with.
fn ask_with_a_deadline(mut end: End) -> u8 {
    end.at_boundary = true;
    send(&mut end, QUESTION).unwrap();
    let label = if end.offer(Item(EXPIRED)) { EXPIRED } else { receive(&mut end).unwrap() };
    send(&mut end, SEQUEL).unwrap();
    label
}

#[test]
fn exactly_one_of_a_pick_and_its_deadline_wins_and_both_ends_agree_which() {
    static WINS: [AtomicUsize; 2] = [AtomicUsize::new(0), AtomicUsize::new(0)];
    model_both(
        ask_with_a_deadline,
        |mut end| {
            assert_eq!(receive(&mut end), Ok(QUESTION));
            let label = if end.offer(Item(ANSWER)) { ANSWER } else { end.get_expiry().unwrap().0 };
            // The losing label is nowhere, and so is not taken for the next message.
            assert_eq!([(); 2].map(|()| receive(&mut end)), [Ok(SEQUEL), Err(Closed)]);
            label
        },
        |run, outside| {
            assert_eq!(run, outside);
            WINS[usize::from(run == EXPIRED)].fetch_add(1, Relaxed);
        },
    );
    assert!(WINS.iter().all(|wins| wins.load(Relaxed) > 0), "one side never won");
}

#[test]
fn an_end_that_waits_for_the_deadline_is_woken_by_it() {
    model_both(
        ask_with_a_deadline,
        |mut end| {
            assert_eq!(receive(&mut end), Ok(QUESTION));
            assert_eq!(block_on(poll_fn(|cx| end.poll_overtaken(cx))), Ok(true));
            (end.get_expiry().unwrap().0, receive(&mut end))
        },
        |run, outside| assert_eq!((run, outside), (EXPIRED, (EXPIRED, Ok(SEQUEL)))),
    );
}

#[test]
fn an_end_that_waits_for_a_deadline_learns_that_there_is_none_but_only_for_that_pick() {
    model_both(
        |mut end| {
            end.be_patient();
            assert_eq!(receive(&mut end), Ok(ANSWER));
            end.offer(Item(EXPIRED))
        },
        |mut end| {
            assert_eq!(block_on(poll_fn(|cx| end.poll_overtaken(cx))), Ok(false));
            assert!(end.offer(Item(ANSWER)));
            block_on(poll_fn(|cx| end.poll_overtaken(cx)))
        },
        |run, outside| assert_eq!((run, outside), (true, Ok(true))),
    );
}

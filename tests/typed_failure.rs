//! What `workflow!` generates for undos, retries, `Failure` and deadlines.

use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use cornering::{
    BoxError, Call, Cause, EndpointError, Engine, Host, Permanent, RewriteOptions, RunOptions,
};
use futures::FutureExt;
use tokio::time::{Instant, sleep, timeout};

use crate::support::{on_every_engine, parse};

cornering::workflow!(mod office = "tests/typed_failure.corner");
cornering::workflow!(mod own = "tests/own_failure.corner");
use office::right::PollCase;
use office::{End, Failure, Folder};

const DAY: Duration = Duration::from_secs(86_400);
const DAY_MS: i64 = 86_400_000;

type Diary = Arc<Mutex<Vec<String>>>;

struct Office(Diary);

/// No copy of one is ever needed.
#[derive(Debug, PartialEq)]
struct Unique(Cell<usize>);

impl office::Host for Office {
    type Seat = Box<i64>;
    type Form = char;
    type Stamp = Unique;
    type Pen = Unique;

    async fn take(&self, row: i64) -> Result<Box<i64>, BoxError> {
        if row > 0 { Ok(row.into()) } else { Err("no such row".into()) }
    }

    async fn free(&self, seat: Box<i64>) -> Result<(), BoxError> {
        self.0.lock().unwrap().push(format!("free {seat}"));
        Ok(())
    }

    async fn file(&self, folder: Folder<Self>) -> Result<Unique, BoxError> {
        tokio::task::yield_now().await;
        let (call, forms) = (Call::current().unwrap(), String::from_iter(folder.forms));
        self.0.lock().unwrap().push(format!("{forms} {}", call.key()));
        match call.attempt() {
            _ if forms.is_empty() => Err(Permanent::new("empty").into()),
            1 | 2 => Err("busy".into()),
            _ => Ok(Unique(forms.len().into())),
        }
    }

    /// The type is that of a boundary with a deadline, but a neighbour sets none.
    async fn clerk(&self, _: End, mut right: office::left::Review<Self>) -> Result<bool, BoxError> {
        let has_none = matches!(right.until_deadline().await, Err(EndpointError::OutOfTurn(_)));
        right.approve().await?;
        Ok(has_none)
    }
}

fn open(options: RunOptions) -> (office::Workflow<Office>, Diary) {
    let diary = Diary::default();
    (office::Workflow::new(Office(diary.clone())).unwrap().with(options), diary)
}

fn failure(message: &str, operation: &str) -> Failure {
    Failure { message: message.into(), operation: operation.into(), timed_out: false, status: None }
}

#[test]
fn a_sort_with_an_undo_is_undone_and_the_failure_is_a_struct() {
    on_every_engine(async |options| {
        let (office, diary) = open(options);
        assert_eq!(office.start_seats(1, 2).unwrap().0.await.unwrap(), Ok((1.into(), 2.into())));
        let refused = office.start_seats(3, 0).unwrap().0.await.unwrap();
        assert_eq!(refused, Err(failure("`take` failed: no such row", "take")));
        assert_eq!(*diary.lock().unwrap(), ["free 3"]);
    });
}

#[test]
fn each_attempt_has_the_sorts_inside_its_argument_and_the_same_key() {
    on_every_engine(async |options| {
        let (office, diary) = open(options);
        let file = |forms| office.start_paperwork(Folder { forms }, Unique(7.into())).unwrap().0;
        assert_eq!(file(vec!['a', 'b']).await.unwrap(), (Unique(2.into()), Unique(7.into())));
        let attempts = std::mem::take(&mut *diary.lock().unwrap());
        assert!(attempts[0].starts_with("ab "));
        assert_eq!(attempts, [&*attempts[0]; 3]);

        let permanent = file(vec![]).await.unwrap_err();
        assert!(matches!(permanent.cause(), Cause::Failed { attempts: 1, .. }), "{permanent}");
    });
}

#[test]
fn a_failure_can_be_an_argument_a_message_and_a_field() {
    on_every_engine(async |options| {
        let earlier = Failure { timed_out: true, status: Some(3), ..failure("slow", "fetch") };
        let (run, End, right) = open(options).0.start_complain(earlier.clone()).unwrap();
        let (sent, End) = right.recv().await.unwrap();
        assert_eq!(sent, failure("no luck", ""));
        assert_eq!(run.await.unwrap().failures, [earlier, sent]);
    });
}

#[test]
fn the_programs_own_failure_keeps_its_name() {
    struct Nobody;
    impl own::Host for Nobody {}
    let workflow = own::Workflow::new(Nobody).unwrap();
    let workflow = workflow.with(RunOptions::new().engine(Engine::Threads).timeout(DAY));
    let _watchdog = crate::support::watchdog();
    let (ours, tried) = workflow.start_both(0).unwrap().0.wait().unwrap();
    let own::StdFailure { message, .. } = tried.unwrap_err();
    assert_eq!(ours, own::Failure { code: 0 });
    assert!(message.contains("zero"), "{message}");
}

#[test]
fn an_untyped_host_is_told_what_can_stand_for_a_failure() {
    let program = parse("op note(Failure) -> ();");
    let refusal = Host::new().op("note", |_: i64| ()).bind(&program).unwrap_err().to_string();
    assert!(refusal.contains("Host::data") && !refusal.contains("Result<"), "{refusal}");
    Host::new().compound::<Failure>().op("note", |_: Failure| ()).bind(&program).unwrap();
}

#[test]
fn a_late_pick_says_so_and_has_the_next_state() {
    on_every_engine(async |options| {
        let (run, mut review, End) = open(options).0.start_review(1).unwrap();
        // Waiting does not move the endpoint, however often it is done.
        review.until_deadline().await.unwrap();
        review.until_deadline().await.unwrap();
        let late = review.approve().await.unwrap_err();
        assert!(
            matches!(late.error(), EndpointError::TooLate { label, .. } if *label == "expired")
        );
        assert!(late.to_string().contains("too late"));
        assert_eq!(late.into_next().unwrap().recv().await.unwrap().0, "lapsed");
        assert!(!run.await.unwrap());
    });
}

#[test]
fn a_pick_in_time_wins_after_a_wait_for_the_deadline_is_cancelled() {
    on_every_engine(async |options| {
        let office = open(options).0;
        let (run, mut review, End) = office.start_review(DAY_MS).unwrap();
        assert!(review.until_deadline().now_or_never().is_none());
        review.approve().await.unwrap();
        assert!(run.await.unwrap());

        let (run, review, End) = office.start_review(DAY_MS).unwrap();
        assert_eq!(review.expired().await.unwrap().recv().await.unwrap().0, "lapsed");
        assert!(!run.await.unwrap());
    });
}

#[test]
fn a_late_pick_goes_into_a_box_error_and_takes_the_endpoint_with_it() {
    async fn approve(mut review: office::left::Review<Office>) -> Result<End, BoxError> {
        review.until_deadline().await?;
        Ok(review.approve().await?)
    }
    on_every_engine(async |options| {
        // With no room on the link, the run cannot finish before the endpoint goes.
        let (run, review, End) = open(options.capacity(0)).0.start_review(0).unwrap();
        let error = tokio::spawn(approve(review)).await.unwrap().unwrap_err().to_string();
        assert!(error.contains("too late") && error.contains("`expired`"), "{error}");
        assert!(matches!(run.await.unwrap_err().cause(), Cause::Abandoned { .. }));
    });
}

#[tokio::test(start_paused = true)]
async fn at_capacity_0_a_put_after_a_deadline_waits_for_its_own_get() {
    let (mut run, review, End) = open(RunOptions::new().capacity(0)).0.start_review(1).unwrap();
    sleep(DAY).await;
    let lapsed = review.after_deadline().await.unwrap();
    assert!(timeout(DAY, &mut run).await.is_err());
    lapsed.recv().await.unwrap();
    assert!(!timeout(DAY, run).await.unwrap().unwrap());
}

#[test]
fn a_pick_that_fails_for_another_reason_has_no_next_state() {
    on_every_engine(async |options| {
        let (run, mut review, End) = open(options).0.start_review(DAY_MS).unwrap();
        run.cancel();
        run.await.unwrap_err();
        assert!(matches!(review.until_deadline().await, Err(EndpointError::Ended(_))));
        let refused = review.approve().await.unwrap_err().into_next();
        assert!(matches!(refused, Err(EndpointError::Ended(_))));
    });
}

#[test]
fn where_the_same_state_has_no_deadline_the_pick_is_still_to_be_made() {
    on_every_engine(async |options| {
        let office = open(options).0;
        let (run, mut review, End) = office.start_patient().unwrap();
        assert!(matches!(review.until_deadline().await, Err(EndpointError::OutOfTurn(_))));
        review.approve().await.unwrap();
        assert!(run.await.unwrap());
        assert_eq!(office.start_office().unwrap().0.await.unwrap(), (true, true));
    });
}

#[test]
fn a_state_that_no_deadline_can_reach_has_the_plain_methods() {
    on_every_engine(async |options| {
        let (run, milk, End) = open(options).0.start_sniff().unwrap();
        let picked: Result<End, EndpointError> = milk.expired().await;
        assert_eq!((picked, run.await.unwrap()), (Ok(End), false));
    });
}

#[test]
fn a_party_that_is_several_deadlines_behind_meets_each_in_turn() {
    on_every_engine(async |options| {
        let (mut run, End, poll) = open(options.capacity(8)).0.start_poll(2, 0).unwrap();
        assert_eq!((&mut run).await.unwrap(), 0);
        let PollCase::Nudge(poll) = poll.answer().await.unwrap_err().into_next().unwrap() else {
            panic!("the first deadline picks `nudge`");
        };
        let PollCase::Nudge(poll) = poll.after_deadline().await.unwrap() else {
            panic!("so does the second");
        };
        let PollCase::Close(closing) = poll.nudge().await.unwrap_err().into_next().unwrap() else {
            panic!("the third picks `close`");
        };
        assert_eq!(closing.recv().await.unwrap().0, "closed");
    });
}

#[tokio::test(start_paused = true)]
async fn an_answer_can_be_raced_against_each_deadline() {
    for (hours, expected) in [(12, (7, 0)), (60, (7, 2)), (100, (0, 2))] {
        let office = open(RunOptions::new().record(true)).0;
        let (mut run, End, mut poll) = office.start_poll(2, DAY_MS).unwrap();
        let (start, thinking, mut nudges) = (Instant::now(), Duration::from_secs(hours * 3600), 0);
        let mut answer = std::pin::pin!(sleep(thinking));
        let End = loop {
            tokio::select! {
                () = &mut answer => break poll.answer().await.unwrap().send(7).await.unwrap(),
                Ok(()) = poll.until_deadline() => match poll.after_deadline().await.unwrap() {
                    PollCase::Nudge(again) => (poll, nudges) = (again, nudges + 1),
                    PollCase::Close(closing) => break closing.recv().await.unwrap().1,
                },
            }
        };
        assert_eq!((timeout(DAY, &mut run).await.unwrap().unwrap(), nudges), expected);
        assert_eq!(start.elapsed().as_secs() / 3600, hours.min(72));
        run.recording().unwrap().verify(RewriteOptions::default()).unwrap();
    }
}

//! Deadlines, which cannot cross a link, and undos, which go with their resources.

use std::sync::{Arc, Mutex};

use cornering::{Host, Program, Side, Source, Workflow};
use cornering_nats::{Link, LinkError};
use futures::StreamExt;

use crate::party::in_time;
use crate::server::Server;
use crate::support::Scratch;

const HURRIED: &str = "\
proc ask(patience: Int) left >{ yes: end, no: end } {
  caseL { yes => putR(true); [()], no after patience => putR(false); [()] }
}
proc main(patience: Int) { ask(patience) }
proc listen() { getL(answer: Bool); [answer] }";

const REFUSAL: &str = "test.corner:2:45: the left side cannot be remote, because this `after`";

fn hurried() -> Workflow {
    Host::new().bind(&Program::parse(Source::new("test.corner", HURRIED)).unwrap()).unwrap()
}

#[test]
fn only_the_side_with_a_deadline_is_refused() {
    let workflow = hurried();
    let check = |side| Link::check(workflow.program().process("main").unwrap().protocol(side));
    let refusal = check(Side::Left).unwrap_err();
    assert!(matches!(refusal, LinkError::Deadline { side: Side::Left, .. }));
    assert!(refusal.to_string().starts_with(REFUSAL), "{refusal}");
    check(Side::Right).unwrap();

    let server = Server::start();
    in_time(async {
        let (_asking, _silent, right) = workflow.start::<()>("main", (0,)).unwrap();
        let (heard, left, _) = workflow.start::<bool>("listen", ()).unwrap();
        let link = Link::new(server.client().await, "link").unwrap();
        tokio::try_join!(link.clone().carry(right), link.carry(left)).unwrap();
        assert!(!heard.await.unwrap());
    });
}

#[test]
fn carrying_a_side_with_a_deadline_fails_the_run_and_sends_nothing() {
    let (server, workflow) = (Server::start(), hurried());
    in_time(async {
        let client = server.client().await;
        let mut traffic = client.subscribe(">").await.unwrap();
        let link = Link::new(client.clone(), "link").unwrap();

        let (run, left, _right) = workflow.start::<()>("main", (3_600_000,)).unwrap();
        assert!(matches!(link.clone().carry(left).await, Err(LinkError::Deadline { .. })));
        assert!(run.await.unwrap_err().to_string().contains(REFUSAL));

        // Once the deadline has passed, the protocol looks as if it were over.
        let (run, left, _right) = workflow.start::<()>("main", (0,)).unwrap();
        run.await.unwrap();
        assert!(left.protocol().is_end());
        assert!(matches!(link.carry(left).await, Err(LinkError::Deadline { .. })));

        client.publish("first", "".into()).await.unwrap();
        assert_eq!(traffic.next().await.unwrap().subject.as_str(), "first");
    });
}

#[test]
fn the_command_refuses_a_remote_deadline_before_the_run_starts() {
    let (server, scratch) = (Server::start(), Scratch::with_program(HURRIED));
    let address = server.address("link");
    let line = format!("cornering run test.corner --arg patience=0 --left {address} --trace trace");
    assert_eq!(scratch.run(&line).fails(&[REFUSAL]).out, "");
    assert!(!scratch.path("trace").exists());
}

const SEATS: &str = r#"
    sort Seat undo free;
    op take(row: Int) -> Seat;
    op free(Seat) -> ();

    proc seller() -> () right >Seat <Bool {
      let kept = take(1);
      putR(take(2));
      getR(has_arrived);
      fail("the seller gives up")
    }
    proc buyer() -> () left >Seat <Bool right <Bool {
      getL(bought);
      let own = take(3);
      putL(true);
      getR(go_on: Bool);
      fail("the buyer gives up")
    }"#;

/// A party to `SEATS`, and the rows that it has freed.
fn box_office() -> (Workflow, Arc<Mutex<Vec<u8>>>) {
    let freed = Arc::new(Mutex::new(vec![]));
    let diary = freed.clone();
    let host = Host::new().cloneable::<u8>().op("take", |row: i64| u8::try_from(row).unwrap());
    let host = host.op("free", move |seat: u8| diary.lock().unwrap().push(seat));
    (host.bind(&Program::parse(SEATS).unwrap()).unwrap(), freed)
}

#[test]
fn a_resource_that_has_crossed_is_undone_by_its_receiver_alone() {
    let server = Server::start();
    let [(seller, freed_by_seller), (buyer, freed_by_buyer)] = [box_office(), box_office()];
    in_time(async {
        let (selling, _, right) = seller.start::<()>("seller", ()).unwrap();
        let (buying, left, mut go_on) = buyer.start::<()>("buyer", ()).unwrap();
        let link = Link::new(server.client().await, "link").unwrap().sort::<u8>("Seat");
        let (sold, ..) = tokio::join!(selling, link.clone().carry(right), link.carry(left));
        assert!(sold.unwrap_err().to_string().contains("the seller gives up"));
        assert_eq!(*freed_by_seller.lock().unwrap(), [1]);

        // The link's protocol was over, so the seller's failure may or may not have reached it.
        let _ = go_on.send(true).await;
        assert!(buying.await.unwrap_err().not_undone().is_empty());
        assert_eq!(*freed_by_buyer.lock().unwrap(), [3, 2]);
        assert_eq!(*freed_by_seller.lock().unwrap(), [1]);
    });
}

//! Floats, lists, structs and enums over a link, and agreeing on what they are.

use std::io;
use std::path::Path;

use cornering::{Host, Program, Side, Source, Value, Workflow};
use cornering_nats::{Link, LinkError};
use futures::StreamExt;
use serde_json::json;

use crate::party::{bind, in_time};
use crate::server::Server;

const ORDER: &str = "
    struct Line { item: Text, price: Float }
    enum Payment { Paid(Int), Declined(Int, Text), Free }
    struct Order { lines: List[Line], payment: Payment, earlier: Option[Order] }";
const JSON: &str = r#"{"lines":[{"item":"rye","price":2.0}],"payment":{"Declined":[1,"no"]},"earlier":{"lines":[],"payment":"Free","earlier":null}}"#;

fn sender(declarations: &str, ty: &str) -> Workflow {
    bind(&format!("{declarations} proc main(x: {ty}) {{ putR(x); [()] }}"))
}

fn receiver(declarations: &str, ty: &str) -> Workflow {
    bind(&format!("{declarations} proc main() {{ getL(x: {ty}); [x] }}"))
}

/// What arrives, as JSON, or else the errors of the sender's link and the receiver's.
fn carry(
    server: &Server,
    sender: &Workflow,
    receiver: &Workflow,
    json: &str,
) -> Result<String, [String; 2]> {
    in_time(async {
        let ty = sender.program().process("main").unwrap().parameters().next().unwrap().ty;
        let (_sent, _, right) = sender.start::<()>("main", (ty.read_json(json).unwrap(),)).unwrap();
        let (received, left, _) = receiver.start::<Value>("main", ()).unwrap();
        let link = Link::new(server.client().await, "link").unwrap();
        match tokio::join!(link.clone().carry(right), link.carry(left)) {
            (Ok(()), Ok(())) => Ok(received.await.unwrap().to_json().unwrap()),
            (here, there) => Err([here, there].map(|end| end.unwrap_err().to_string())),
        }
    })
}

#[test]
fn types_of_one_structure_meet_whatever_their_names() {
    let server = Server::start();
    let sender = sender(ORDER, "Order");
    assert_eq!(carry(&server, &sender, &receiver(ORDER, "Order"), JSON).unwrap(), JSON);

    let renamed = "
        enum State { Free, Declined(Int, Text), Paid(Int) }
        struct Row { price: Float, item: Text }
        struct Sale[T] { lines: List[T], payment: State, earlier: Option[Sale[T]] }";
    let arrived = carry(&server, &sender, &receiver(renamed, "Sale[Row]"), JSON).unwrap();
    assert_eq!(arrived, JSON.replace(r#""item":"rye","price":2.0"#, r#""price":2.0,"item":"rye""#));
}

#[test]
fn a_sort_is_the_same_from_whichever_file_it_is_reached() {
    let server = Server::start();
    for (ty, json) in [("(pay::Card, Int)", r#"["visa",1]"#), ("List[pay::Card]", r#"["visa"]"#)] {
        let text = format!(r#"use "pay.corner"; proc main() {{ getL(x: {ty}); [x] }}"#);
        let loader = |_: &Path| io::Result::Ok("sort Card;".to_owned());
        let program = Program::parse_with(Source::new("main.corner", &text), loader).unwrap();
        let sender = sender("sort Card;", &ty.replace("pay::", ""));
        let receiver = Host::new().bind(&program).unwrap();
        assert_eq!(carry(&server, &sender, &receiver, json).unwrap(), json);
    }
}

#[test]
fn types_of_one_name_that_differ_fail_both_ends_with_the_difference() {
    let server = Server::start();
    let differences = [
        (
            ORDER.replace("price: Float", "price: Int"),
            "at `lines[].price`, this end has a Float but the other has an Int",
            "at `lines[].price`, this end has an Int but the other has a Float",
        ),
        (
            ORDER.replace("item: Text,", "item: Text, note: Option[Text],"),
            "at `lines[]`, only the other end has the field `note`",
            "at `lines[]`, only this end has the field `note`",
        ),
        (
            ORDER.replace("Paid(Int)", "Paid(Int, Int)"),
            "at `payment`, only this end has the variant `Paid(_)`",
            "at `payment`, only this end has the variant `Paid(_, _)`",
        ),
        (
            "sort Order;".to_owned(),
            "only the other end has a sort there",
            "only this end has a sort there",
        ),
    ];
    for (theirs, here, there) in differences {
        let errors = carry(&server, &sender(ORDER, "Order"), &receiver(&theirs, "Order"), JSON);
        let both = "the two ends disagree about the link's protocol\n\
                    at the start, both ends have `>Order`, but mean different things by it";
        assert_eq!(errors.unwrap_err(), [here, there].map(|detail| format!("{both}\n{detail}")));
    }
}

#[test]
fn only_a_type_that_its_name_does_not_tell_is_announced_with_its_structure() {
    let server = Server::start();
    let announced = |ty: &str| {
        in_time(async {
            let client = server.client().await;
            let mut statuses = client.subscribe("cornering.link.status").await.unwrap();
            let workflow = receiver("sort Cup;", ty);
            let (_run, left, _) = workflow.start::<Value>("main", ()).unwrap();
            let status = tokio::select! {
                status = statuses.next() => status.unwrap().payload,
                ended = Link::new(client, "link").unwrap().carry(left) => panic!("{ended:?}"),
            };
            let status: serde_json::Value = serde_json::from_slice(&status).unwrap();
            json!([status["version"], status["protocol"][0]["value"], status.get("types")])
        })
    };
    assert_eq!(
        announced("(Cup, Int)"),
        json!([1, {"toward": "right", "sort": "(Cup, Int)", "next": 1}, null])
    );
    assert_eq!(
        announced("List[Cup]"),
        json!([
            1,
            {"toward": "right", "sort": "type List[Cup]", "type": 0, "next": 1},
            [{"list": 1}, {"sort": "Cup"}],
        ])
    );
}

#[test]
fn a_peer_that_names_a_type_that_it_lacks_is_refused() {
    let server = Server::start();
    let error = in_time(async {
        let client = server.client().await;
        let mut statuses = client.subscribe("cornering.link.status").await.unwrap();
        let (_run, left, _) = receiver("", "List[Int]").start::<Value>("main", ()).unwrap();
        let forged = json!({
            "version": 1, "id": 7, "end": "left", "types": [{"list": 9}],
            "protocol": [{"value": {"toward": "right", "sort": "type L", "type": 0, "next": 1}}, "end"],
        });
        let forge = async {
            statuses.next().await.unwrap();
            client.publish("cornering.link.status", forged.to_string().into()).await.unwrap();
        };
        tokio::join!(Link::new(client.clone(), "link").unwrap().carry(left), forge).0.unwrap_err()
    });
    assert!(error.to_string().ends_with("names a type that it lacks"), "{error}");
}

#[test]
fn a_type_with_an_ambiguous_null_is_refused_without_a_peer() {
    let check = |workflow: &Workflow| {
        Link::check(workflow.program().process("main").unwrap().protocol(Side::Left))
    };
    assert!(check(&receiver("sort Cup;", "Option[Cup]")).is_ok());
    let workflow = receiver("struct Patch { name: Option[Option[Text]] }", "Patch");
    let refusal = check(&workflow).unwrap_err().to_string();
    assert!(refusal.starts_with("cannot send Patch") && refusal.contains("Option[Option[Text]]"));

    let server = Server::start();
    in_time(async {
        let (run, left, _) = workflow.start::<Value>("main", ()).unwrap();
        let carried = Link::new(server.client().await, "link").unwrap().carry(left).await;
        assert!(matches!(carried, Err(LinkError::Unsendable(_))));
        assert!(run.await.unwrap_err().to_string().contains(&refusal));
    });
}

#[test]
fn a_list_of_rust_values_crosses_through_serde() {
    let server = Server::start();
    let host = Host::new().sort::<u8>("Cup").compound::<Vec<u8>>();
    let [sender, receiver] = [sender, receiver]
        .map(|party| host.bind(party("sort Cup;", "List[Cup]").program()).unwrap());
    in_time(async {
        let (_sent, _, right) = sender.start::<()>("main", (vec![1_u8, 2],)).unwrap();
        let (received, left, _) = receiver.start::<Vec<u8>>("main", ()).unwrap();
        let link = Link::new(server.client().await, "link").unwrap().sort::<Vec<u8>>("List[Cup]");
        tokio::try_join!(link.clone().carry(right), link.carry(left)).unwrap();
        assert_eq!(received.await.unwrap(), [1, 2]);
    });
}

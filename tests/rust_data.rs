//! Floats, lists, structs and enums between a program and the untyped `Host`.

use cornering::{
    BoxError, Cause, Endpoint, EndpointError, Engine, Host, Run, RunOptions, StartError, Value,
    limits,
};
use futures::{StreamExt, TryStreamExt};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::support::{in_time, on_every_engine, parse, watchdog};

/// Neither `Clone` nor serde.
#[derive(Debug, PartialEq)]
struct Bread(u32);
#[derive(Debug, PartialEq)]
struct Oven;

const SHOP: &str = "
    sort Bread, Oven;
    struct Line { item: Text, price: Float, count: Int }
    struct Order { id: Int, lines: List[Line], coupon: Option[Text] }
    enum Payment { Paid(Line), Declined(Int, Text), Free }
    struct Tray { bread: Bread }";

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Line {
    count: u8,
    #[serde(rename = "item")]
    name: String,
    price: f64,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Order {
    id: u64,
    lines: Vec<Line>,
    #[serde(skip_serializing_if = "Option::is_none")]
    coupon: Option<String>,
    #[serde(skip)]
    note: String,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
enum Payment {
    Free,
    Declined(i64, String),
    Paid { item: String, price: f64, count: i64 },
}

fn order(price: f64) -> Order {
    let line = |name: &str, price| Line { count: 2, name: name.to_owned(), price };
    let lines = vec![line("rye", 1.5), line("bun", price)];
    Order { id: 7, lines, coupon: None, note: String::new() }
}

/// A run that takes a `ty` from the left, and hands it back.
fn echo(host: &Host, ty: &str) -> (Run<()>, Endpoint) {
    let program = parse(&format!("{SHOP} proc main() {{ getL(x: {ty}); putL(x); [()] }}"));
    let (run, left, _) = host.bind(&program).unwrap().start("main", ()).unwrap();
    (run, left)
}

async fn convert<T: Send + 'static>(host: &Host, ty: &str, value: impl Send + 'static) -> T {
    let (run, mut left) = echo(host, ty);
    left.try_send(value).unwrap();
    let back = in_time(left.recv()).await.unwrap();
    in_time(run).await.unwrap();
    back
}

fn refusal(host: &Host, ty: &str, value: impl Send + 'static) -> String {
    let (_run, mut left) = echo(host, ty);
    let refused = left.try_send(value).unwrap_err();
    assert!(matches!(refused.error(), EndpointError::WrongType(_)), "{refused}");
    refused.to_string()
}

#[tokio::test]
async fn common_types_need_no_declaration() {
    async fn check<T: Clone + PartialEq + std::fmt::Debug + Send + 'static>(
        ty: &str,
        value: T,
        source: &str,
    ) {
        let seen: Value = convert(&Host::new(), ty, value.clone()).await;
        assert_eq!(seen.to_string(), source);
        assert_eq!(convert::<T>(&Host::new(), ty, seen).await, value);
    }
    check("Float", 2.5, "2.5").await;
    check("List[Int]", vec![1_i64, 2], "[1, 2]").await;
    check("List[Int]", Vec::<i64>::new(), "[]").await;
    check("List[Float]", vec![0.5], "[0.5]").await;
    check("List[Bool]", vec![true], "[true]").await;
    check("List[Text]", vec!["a".to_owned()], r#"["a"]"#).await;
    check("List[()]", vec![Value::Unit], "[()]").await;
    check("Option[Int]", Some(1_i64), "Some(1)").await;
    check("Option[Text]", None::<String>, "None").await;
}

#[test]
fn lists_options_and_results_of_sorts_cross_every_way() {
    type Outcome = Result<Vec<Option<Bread>>, Oven>;
    let program = parse(
        "sort Bread, Oven;
         op bake(Option[Oven], List[Float]) -> List[Bread];
         proc pack(oven: Option[Oven]) -> Result[List[Option[Bread]], Oven] left >List[Bread];
         proc main(oven: Option[Oven], spare: Option[Oven]) {
           let _, packed <- (getL(more); putR(reverse(bake(oven, [1.0, 2.0])) ++ more); [()] | pack(spare)) in [packed]
         }",
    );
    let pack = async |mut left: Endpoint, _: Endpoint, oven: Option<Oven>| {
        let loaves = left.recv::<Vec<Bread>>().await?.into_iter().map(Some).chain([None]);
        Ok::<Outcome, BoxError>(oven.map_or(Ok(loaves.collect()), Err))
    };
    let host = Host::new()
        .compound::<Option<Oven>>()
        .compound::<Vec<Bread>>()
        .compound::<Option<Bread>>()
        .compound::<Vec<Option<Bread>>>()
        .compound::<Outcome>()
        .blocking_op("bake", |oven: Option<Oven>, sizes: Vec<f64>| {
            oven.iter().flat_map(|_| &sizes).map(|&size| Bread(size as u32)).collect::<Vec<_>>()
        })
        .process("pack", pack);
    on_every_engine(async |options| {
        let workflow = host.bind(&program).unwrap().with(options);
        let packed = async |oven: Option<Oven>, spare: Option<Oven>, more: Vec<Bread>| {
            let (run, mut left, _) = workflow.start::<Outcome>("main", (oven, spare)).unwrap();
            left.send(more).await.unwrap();
            run.await.unwrap()
        };
        let all = vec![Some(Bread(2)), Some(Bread(1)), Some(Bread(9)), None];
        assert_eq!(packed(Some(Oven), None, vec![Bread(9)]).await, Ok(all));
        assert_eq!(packed(None, None, vec![]).await, Ok(vec![None]));
        assert_eq!(packed(None, Some(Oven), vec![]).await, Err(Oven));
    });
}

#[tokio::test]
async fn one_rust_type_is_a_sort_here_and_data_there() {
    let program = parse(
        "sort Bag, Heat, Maybe, Either, Slip, Note;
         struct Line { item: Text, price: Float, count: Int }
         op open(Bag) -> List[Text];
         op close(List[Text]) -> Bag;
         op note(Bag, Heat, Maybe, Either, Slip) -> Note;
         proc main(bag: Bag, h: Heat, m: Maybe, e: Either, s: Slip) {
           let words = open(bag); [(words, note(close(push(words, \"b\")), h, m, e, s))]
         }
         proc keep(heat: Heat) { [heat] }",
    );
    let workflow = Host::new()
        .op("open", |bag: Vec<String>| bag)
        .op("close", |words: Vec<String>| words)
        .compound::<Result<i64, String>>()
        .data::<Line>()
        .bind(&program)
        .unwrap();
    let slip = order(1.0).lines.remove(0);
    let arguments = (vec!["a".to_owned()], 1.5, Some(1_i64), Ok::<i64, String>(1), slip);
    let (run, _, _) = workflow.start::<Value>("main", arguments).unwrap();
    assert_eq!(
        in_time(run).await.unwrap().to_string(),
        r#"(["a"], note(<Bag>, <Heat>, <Maybe>, <Either>, <Slip>))"#
    );
    let (run, _, _) = workflow.start::<f64>("keep", (f64::NAN,)).unwrap();
    assert!(in_time(run).await.unwrap().is_nan());
}

#[tokio::test]
async fn a_lone_vec_of_values_gathers_even_a_list() {
    let program = parse(
        "op lone(List[Int]) -> Text; op second(Int, List[Int]) -> Text;
         proc main() { [lone([1, 2]) ++ second(0, [1, 2])] }",
    );
    let host = Host::new()
        .op("lone", |all: Vec<Value>| format!("{all:?}"))
        .op("second", |_: i64, items: Vec<Value>| format!("{items:?}"));
    let (run, _, _) = host.bind(&program).unwrap().start::<String>("main", ()).unwrap();
    assert_eq!(in_time(run).await.unwrap(), "[[1, 2]][1, 2]");
}

#[test]
fn serde_types_cross_streams_and_operations() {
    let program = parse(&format!(
        "{SHOP} op charge(Order) -> Payment;
         proc main() left Stream[Order] right Stream[Payment] {{ map(charge) }}"
    ));
    let charge = |Order { id, mut lines, coupon, .. }| match (lines.pop(), coupon) {
        (_, Some(coupon)) => Payment::Declined(id as i64, coupon),
        (Some(Line { name, price, count }), _) => {
            Payment::Paid { item: name, price, count: count.into() }
        }
        (None, _) => Payment::Free,
    };
    let host = Host::new().data::<Order>().data::<Payment>().op("charge", charge);
    on_every_engine(async |options| {
        let workflow = host.bind(&program).unwrap().with(options);
        let (run, left, right) = workflow.start::<()>("main", ()).unwrap();
        let orders = [
            order(0.25),
            Order { coupon: Some("HALF".to_owned()), ..order(1.0) },
            Order { lines: vec![], ..order(1.0) },
        ];
        let feed = futures::stream::iter(orders.clone()).map(Ok).forward(left.into_sink().unwrap());
        let payments = right.into_stream::<Payment>().unwrap().try_collect::<Vec<_>>();
        let ((), payments) = tokio::try_join!(feed, payments).unwrap();
        assert_eq!(payments, orders.map(charge));
        run.await.unwrap();
    });
}

#[tokio::test]
async fn a_serde_type_makes_the_value_that_its_json_would() {
    async fn check<T>(ty: &str, json: &str)
    where
        T: Clone + PartialEq + std::fmt::Debug + Serialize + DeserializeOwned + Send + 'static,
    {
        let (host, value) = (Host::new().data::<T>(), serde_json::from_str::<T>(json).unwrap());
        let seen: Value = convert(&host, ty, value.clone()).await;
        assert_eq!(seen.to_json().unwrap(), json);
        assert_eq!(convert::<T>(&host, ty, seen).await, value);
    }
    #[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
    struct Cents(u32);
    #[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
    struct Flattened {
        id: Cents,
        #[serde(flatten)]
        rest: Rest,
    }
    #[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
    struct Rest {
        lines: Vec<Line>,
        coupon: Option<char>,
    }
    let line = r#"{"item":"rye","price":1.5,"count":2}"#;
    check::<Order>("Order", &format!(r#"{{"id":7,"lines":[{line}],"coupon":null}}"#)).await;
    check::<Flattened>("Order", &format!(r#"{{"id":7,"lines":[{line}],"coupon":"x"}}"#)).await;
    check::<Vec<Payment>>(
        "List[Payment]",
        &format!(r#"["Free",{{"Declined":[1,"no"]}},{{"Paid":{line}}}]"#),
    )
    .await;
    check::<Cents>("Int", "250").await;
    check::<[Result<(), (f32, bool)>; 2]>(
        "List[Result[(), (Float, Bool)]]",
        r#"[{"Ok":null},{"Err":[0.5,true]}]"#,
    )
    .await;

    // JSON could not tell these from `None`.
    let host = Host::new().data::<Option<Option<u8>>>();
    let inner: Value = convert(&host, "Option[Option[Int]]", Some(None::<u8>)).await;
    assert_eq!(inner.to_string(), "Some(None)");
    assert_eq!(
        convert::<Option<Option<u8>>>(&host, "Option[Option[Int]]", inner).await,
        Some(None)
    );
}

#[tokio::test]
async fn what_does_not_fit_is_refused_with_its_path() {
    #[derive(Deserialize, Serialize)]
    struct Misspelt {
        id: i64,
        lines: Vec<Line>,
        cupon: Option<String>,
    }
    #[derive(Deserialize, Serialize)]
    enum Other {
        Fre,
        Declined(i64),
    }
    let host = Host::new().data::<Order>().data::<Misspelt>().data::<Other>().data::<Line>();
    let line = |fields: &[(&'static str, Value)]| Value::structure("Line", fields.to_vec());
    let (item, count) = (("item", Value::from("rye")), ("count", Value::Int(1)));
    let priced = |price: Value| line(&[count.clone(), item.clone(), ("price", price)]);
    let refusals = [
        (refusal(&host, "Float", f64::INFINITY), "a Float must be finite, and inf is not"),
        (refusal(&host, "List[Float]", vec![0.0, f64::NAN]), "at `[1]`: a Float must be finite"),
        (refusal(&host, "Order", order(f64::NAN)), "at `lines[1].price`: a Float must be finite"),
        (
            refusal(&host, "List[Order]", vec![order(1.0), Order { id: u64::MAX, ..order(1.0) }]),
            "at `[1].id`: 18446744073709551615 is too large for an Int",
        ),
        (
            refusal(&host, "Order", Misspelt { id: 1, lines: vec![], cupon: None }),
            "Order has no field `cupon`; did you mean `coupon`?",
        ),
        (
            refusal(&host, "Payment", Other::Fre),
            "Payment has no variant `Fre`; did you mean `Free`?",
        ),
        (refusal(&host, "Payment", Other::Declined(1)), "`Declined` takes 2 in the program, but"),
        (refusal(&host, "Payment", order(1.0)), "the struct `Order` is not Payment"),
        (
            refusal(&host, "Payment", Value::variant("Paid", [priced(Value::Int(2))])),
            "at `Paid.price`: 2 is not Float",
        ),
        (
            refusal(&host, "Option[Line]", Value::option(Some(priced(f64::NAN.into())))),
            "at `price`: a Float must be finite",
        ),
        (
            refusal(&host, "Payment", Value::variant("Declined", [1.into(), 2.into()])),
            "at `Declined[1]`: 2 is not Text",
        ),
        (
            refusal(&host, "Line", line(&[item.clone(), count.clone()])),
            "the field `price` is missing",
        ),
        (
            refusal(&host, "Line", line(&[item.clone(), item.clone()])),
            "the field `item` is given twice",
        ),
        (
            refusal(&host, "Order", priced(1.0.into())),
            "Line { count: 1, item: \"rye\", price: 1.0 } is not Order",
        ),
        (refusal(&host, "Payment", Value::option(None)), "Payment has no variant `None`"),
    ];
    for (found, expected) in refusals {
        assert!(found.starts_with(expected), "{found}");
    }
}

#[tokio::test]
async fn a_list_over_the_limit_is_refused() {
    let (host, count) = (Host::new().data::<Vec<u8>>(), limits::LIST_ITEMS + 1);
    let refusals = [
        refusal(&host, "List[Int]", vec![0_u8; count]),
        refusal(&host, "List[()]", Value::list(vec![Value::Unit; count])),
        refusal(&host, "List[Bool]", vec![true; count]),
    ];
    assert_eq!(refusals, ["a list has at most 10,000,000 items"; 3]);
}

#[tokio::test]
async fn a_struct_is_put_in_declared_order_where_it_enters() {
    let line = [("count", Value::Int(2)), ("price", Value::Float(1.5)), ("item", "rye".into())];
    let lines = Value::list([Value::structure("Line", line)]);
    let order = Value::structure("Order", [("lines", lines), ("id", Value::Int(7))]);
    let program = parse(&format!(
        r#"{SHOP} op fetch() -> Order;
           proc main(given: Order) {{
             let own = Order {{ id: 7, lines: [Line {{ item: "rye", price: 1.5, count: 2 }}], coupon: None }};
             getL(sent: Order);
             [[given == own, sent == own, fetch() == own]]
           }}"#
    ));
    let fetched = order.clone();
    let workflow = Host::new().op("fetch", move || fetched.clone()).bind(&program).unwrap();
    let (run, mut left, _) = workflow.start::<Vec<bool>>("main", (order.clone(),)).unwrap();
    left.try_send(order).unwrap();
    assert_eq!(in_time(run).await.unwrap(), [true; 3]);
}

#[tokio::test]
async fn a_shared_part_is_put_in_order_only_once() {
    let _watchdog = watchdog();
    let program =
        parse("struct Fork { a: Option[Fork], b: Option[Fork] } proc main(f: Fork) { [()] }");
    let fork = |part: Option<Value>| {
        Some(Value::structure("Fork", ["b", "a"].map(|name| (name, Value::option(part.clone())))))
    };
    let vast = (0..200).fold(None, |part, _| fork(part)).unwrap();
    let (run, _, _) = Host::new().bind(&program).unwrap().start::<()>("main", (vast,)).unwrap();
    run.await.unwrap();
}

#[tokio::test]
async fn a_value_that_is_not_sent_comes_back_as_it_was() {
    let host = Host::new().data::<Order>().tuple::<(Vec<Order>, Bread)>();
    let noted = |price| Order { note: "not for serde".to_owned(), ..order(price) };
    let (run, mut left) = echo(&host, "(List[Order], Bread)");
    let orders = vec![noted(1.0), noted(f64::INFINITY), noted(3.0)];
    let refused = left.send((orders.clone(), Bread(4))).await.unwrap_err();
    assert!(refused.to_string().starts_with("at `[0][1].lines[1].price`"), "{refused}");
    assert_eq!(refused.into_value(), (orders, Bread(4)));
    left.send((vec![noted(1.0)], Bread(4))).await.unwrap();
    assert_eq!(in_time(left.recv()).await, Ok((vec![order(1.0)], Bread(4))));
    in_time(run).await.unwrap();

    let program = parse(&format!("{SHOP} proc main() {{ getR(go: ()); getL(o: Order); [()] }}"));
    let workflow = host.bind(&program).unwrap().with(RunOptions::new().capacity(0));
    let (run, mut left, _right) = workflow.start::<()>("main", ()).unwrap();
    let (sent, ()) =
        in_time(async { tokio::join!(biased; left.send(noted(1.0)), async { run.cancel() }) })
            .await;
    assert_eq!(sent.unwrap_err().into_value(), noted(1.0));
}

#[tokio::test]
async fn data_that_a_serde_type_refuses_is_reported_with_its_path() {
    #[derive(Debug, Deserialize, Serialize)]
    struct Short {
        id: i64,
        lines: Vec<Line>,
    }
    let program = parse(&format!(
        r#"{SHOP} op count(Int, Order) -> ();
           op big() -> Order = Order {{ id: 7, lines: [Line {{ item: "rye", price: 1.5, count: 300 }}], coupon: None }};
           op spoilt() -> List[Float];
           proc send() {{ putL([big()]); [()] }}
           proc give() {{ [big()] }}
           proc call() {{ [count(1, big())] }}
           proc fetch() {{ [spoilt()] }}"#
    ));
    let host = (Host::new().data::<Order>())
        .op("count", |_: i64, _: Order| ())
        .async_op("spoilt", async || vec![f64::NAN]);
    let workflow = host.bind(&program).unwrap();
    let flaw = "lines[0].count`: invalid value: integer `300`, expected u8";

    let (run, mut left, _) = workflow.start::<()>("send", ()).unwrap();
    let refused = in_time(left.recv::<Vec<Order>>()).await.unwrap_err().to_string();
    assert!(refused.ends_with(&format!("at `[0].{flaw}")), "{refused}");
    assert_eq!(left.recv::<Vec<Value>>().await.unwrap().len(), 1);
    in_time(run).await.unwrap();

    let error = in_time(workflow.start::<Order>("give", ()).unwrap().0).await.unwrap_err();
    assert!(matches!(error.cause(), Cause::RefusedResult(why) if why.ends_with(flaw)), "{error}");
    let error = in_time(workflow.start::<()>("call", ()).unwrap().0).await.unwrap_err();
    let expected = format!("`count` failed: argument 2 does not fit its Rust type: at `{flaw}");
    assert_eq!(error.cause().to_string(), expected);
    let error = in_time(workflow.start::<Value>("fetch", ()).unwrap().0).await.unwrap_err();
    assert!(error.to_string().contains("its result does not fit the program: at `[0]`"), "{error}");

    let (_run, mut left) = echo(&Host::new().data::<Order>().data::<Short>(), "Order");
    left.try_send(order(1.0)).unwrap();
    let refused = in_time(left.recv::<Short>()).await.unwrap_err().to_string();
    assert!(refused.ends_with("at `coupon`: the Rust type has no such field"), "{refused}");
}

#[tokio::test]
async fn what_must_be_declared_is_reported_with_the_call_to_add() {
    fn problem<T: Send + 'static>(host: Host, ty: &str) -> String {
        let program = parse(&format!("{SHOP} op take({ty}) -> ();"));
        let error = host.sort::<Bread>("Bread").op("take", |_: T| ()).bind(&program).unwrap_err();
        let problem = error.problems().collect::<String>().replace("suite::rust_data::", "");
        problem.strip_prefix("argument 1 of `take`: ").unwrap().to_owned()
    }
    let new = Host::new;
    let problems = [
        problem::<Vec<Bread>>(new(), "List[Bread]"),
        problem::<Vec<Option<Bread>>>(new(), "List[Option[Bread]]"),
        problem::<Vec<Option<Bread>>>(
            new().compound::<Vec<Option<Bread>>>(),
            "List[Option[Bread]]",
        ),
        problem::<Result<i64, String>>(new(), "Result[Int, Text]"),
        problem::<Order>(new(), "Order"),
        problem::<Vec<Order>>(new(), "List[Order]"),
        problem::<(Order, Bread)>(new(), "(Order, Bread)"),
        problem::<Vec<i32>>(new(), "List[Int]"),
        problem::<Vec<Oven>>(new().compound::<Vec<Oven>>(), "List[Bread]"),
        problem::<Option<i64>>(new(), "List[Int]"),
        problem::<f32>(new(), "Float"),
        problem::<Oven>(new(), "Float"),
        problem::<String>(new(), "Order"),
        problem::<Order>(new().data::<Order>(), "Tray"),
    ];
    insta::assert_snapshot!(problems.join("\n"));

    let program = parse("sort Bread; proc main() { getL(all: List[Bread]); [all] }");
    let refused = |host: Host| {
        let started =
            host.sort::<Bread>("Bread").bind(&program).unwrap().start::<Value>("main", ());
        started.err().map(|error| error.to_string().replace("suite::rust_data::", ""))
    };
    assert_eq!(
        refused(new()).unwrap(),
        "the left protocol of `main` carries List[Bread], which holds a Rust value; \
         declare the list with `Host::compound::<Vec<Bread>>()`"
    );
    assert_eq!(refused(new().compound::<Vec<Bread>>()), None);
}

#[tokio::test]
async fn a_refused_rust_type_is_refused_again() {
    let host = Host::new().sort::<Bread>("Bread").compound::<Vec<Oven>>().compound::<Vec<Bread>>();
    let (_run, mut left) = echo(&host, "List[Bread]");
    for _ in 0..2 {
        assert!(left.try_send(vec![Oven]).unwrap_err().to_string().starts_with("Bread is"));
    }
}

#[test]
fn a_bundle_of_any_depth_is_described_and_dropped() {
    let _watchdog = watchdog();
    let program = parse(
        "sort Bread, Label; enum Pile { Floor, On(Pile, Bread) }
         op bake() -> Bread; op label(Pile) -> Label;
         proc stack(n: Int, pile: Pile) -> Pile { if n == 0 { [pile] } else { stack(n - 1, On(pile, bake())) } }
         proc described(n: Int) { let pile = stack(n, Floor); [label(pile)] }
         proc kept(n: Int) { stack(n, Floor) }",
    );
    let options = RunOptions::new().engine(Engine::Threads);
    let workflow = Host::new().op("bake", || Bread(0)).bind(&program).unwrap().with(options);
    let result = |name, n: i64| workflow.start::<Value>(name, (n,)).unwrap().0.wait();
    let label = result("described", 2).unwrap().to_string();
    assert_eq!(label, "label(On(On(Floor, <Bread>), <Bread>))");
    assert_eq!(result("described", 1_000_000).unwrap().brief(12), "label(On(On(…");
    assert!(matches!(result("kept", 1_000_000).unwrap_err().cause(), Cause::WrongResult(_)));
}

#[tokio::test]
async fn data_of_any_depth_is_converted() {
    #[derive(Deserialize, Serialize)]
    struct Chain {
        next: Option<Box<Chain>>,
        n: i64,
    }
    impl Drop for Chain {
        fn drop(&mut self) {
            while let Some(mut next) = self.next.take() {
                self.next = next.next.take();
            }
        }
    }
    const DEPTH: i64 = 30_000;
    let program = parse("struct Chain { n: Int, next: Option[Chain] } proc main(c: Chain) { [c] }");
    let workflow = Host::new().data::<Chain>().bind(&program).unwrap();
    let chain = |last: Value| {
        (1..DEPTH).fold(Value::structure("Chain", [("n", last)]), |next, n| {
            Value::structure("Chain", [("next", Value::option(Some(next))), ("n", n.into())])
        })
    };
    let rust =
        in_time(workflow.start::<Chain>("main", (chain(0.into()),)).unwrap().0).await.unwrap();
    let back = in_time(workflow.start::<Chain>("main", (rust,)).unwrap().0).await.unwrap();
    let numbers = std::iter::successors(Some(&back), |it| it.next.as_deref()).map(|it| it.n);
    assert!(numbers.eq((0..DEPTH).rev()));

    let refused = workflow.start::<Value>("main", (chain(true.into()),)).unwrap_err().to_string();
    assert!(
        refused.contains("at `…next.") && refused.ends_with(".n`: true is not Int"),
        "{refused}"
    );
    assert!(refused.len() < 400);
}

#[test]
fn a_supplied_process_can_be_mirrored() {
    let program = parse(
        "proc add(extra: Int) -> () left >Int right >Int;
         proc main() { let _, _, _ <- (getR(n); putL(n); [()] | mirror add(1) | getR(n); putL(n); [()]) in [()] }",
    );
    let add = async |mut left: Endpoint, mut right: Endpoint, extra: i64| {
        Ok::<_, BoxError>(right.send(left.recv::<i64>().await? + extra).await?)
    };
    on_every_engine(async |options| {
        let workflow = Host::new().process("add", add).bind(&program).unwrap().with(options);
        let (run, mut left, mut right) = workflow.start::<()>("main", ()).unwrap();
        let (sum, sent) = tokio::join!(left.recv::<i64>(), right.send(41));
        assert_eq!((sum, sent.is_ok(), run.await.is_ok()), (Ok(42), true, true));
    });
    let missing = Host::new().bind(&program).unwrap().start::<()>("main", ()).unwrap_err();
    assert!(missing.to_string().contains("the process `add` has no body"), "{missing}");
}

#[tokio::test]
async fn the_prelude_is_not_the_hosts_to_see() {
    let program =
        parse(r#"op min(Int, Int) -> Int; proc main() { [min(len(trim(" a")), std::min(3, 4))] }"#);
    let error = Host::new().op("trim", |text: String| text).bind(&program).unwrap_err();
    assert!(error.to_string().contains("the program has no operation `trim`"), "{error}");
    let workflow = Host::new().op("min", |a: i64, b: i64| 10 * a + b).bind(&program).unwrap();
    assert_eq!(in_time(workflow.start::<i64>("main", ()).unwrap().0).await.unwrap(), 13);
}

#[tokio::test]
async fn an_exec_operation_with_an_ambiguous_null_is_refused_at_start() {
    let program = parse(
        r#"struct Patch { name: Option[Option[Text]] }
           op ask() -> Option[()] = exec ["true"];
           op tell(patch: Patch) -> () = exec ["true", patch];
           op plain(n: Option[Int]) -> () = exec ["true", n];
           proc asks() { [ask()] }
           proc tells() { [tell(Patch { name: None })] }
           proc neither() { [plain(None)] }"#,
    );
    let workflow = Host::new().allow_exec(true).bind(&program).unwrap();
    for (process, words) in [
        ("asks", "`ask` cannot exchange Option[()]"),
        ("tells", "`tell` cannot exchange Option[Option[Text]]"),
    ] {
        let error = workflow.start::<Value>(process, ()).unwrap_err();
        assert!(matches!(&error, StartError::Mismatch(why) if why.contains(words)), "{error}");
    }
    in_time(workflow.start::<()>("neither", ()).unwrap().0).await.unwrap();
}

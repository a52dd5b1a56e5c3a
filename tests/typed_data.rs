//! The structs and enums that `workflow!` generates, and the files that it embeds.

use std::collections::HashSet;

use cornering::BoxError;
use serde_json::json;

use crate::support::{in_time, on_every_engine, parse};

cornering::workflow!(mod shop = "tests/shop/shop.corner");
use shop::{Line, MoneyCents, Order, Tray, Tree};

struct Bakery;

fn node<T>(left: Tree<T>, value: T, right: Tree<T>) -> Tree<T> {
    Tree::Node(Box::new(left), value, Box::new(right))
}

impl shop::Host for Bakery {
    /// The Rust type of a `Float` too.
    type Bread = f64;
    type PayCard = String;

    async fn bake(&self, order: Order) -> Result<Tray<Self>, BoxError> {
        let loaves = order.lines.iter().map(|line| line.price).collect();
        Ok(Tray { loaves, card: order.coupon, ticket: order.id })
    }

    /// Goes down the left of the tree, and turns that round.
    async fn weigh(&self, mut tree: Tree<f64>) -> Result<Tree<i64>, BoxError> {
        let mut weights = Tree::Leaf;
        while let Tree::Node(left, bread, _) = tree {
            (tree, weights) = (*left, node(weights, bread as i64, Tree::Leaf));
        }
        Ok(weights)
    }

    /// Each instance of a protocol has its own name, and its loop leads back to the same type.
    async fn menu(&self, left: shop::right::Menu<Self>, _: shop::End) -> Result<(), BoxError> {
        use shop::right::{MenuCase, StreamText, StreamTextCase, TwiceText};
        match left.case().await? {
            MenuCase::List(mut dishes) => loop {
                let StreamTextCase::More(next) = StreamText::case(dishes).await? else { break };
                dishes = next.recv().await?.1;
            },
            MenuCase::Pairs(numbers) => {
                let words: TwiceText<Self> = numbers.recv().await?.1.recv().await?.1;
                words.recv().await?.1.recv().await?;
            }
        }
        Ok(())
    }

    async fn pay_charge(
        &self,
        paid: MoneyCents,
    ) -> Result<Result<shop::PayReceipt2, String>, BoxError> {
        Ok(if paid.n > 0 { Ok(shop::PayReceipt2 { paid }) } else { Err("empty".to_owned()) })
    }

    async fn pay_audit(
        &self,
        left: shop::right::PayAuditLeft<Self>,
        right: shop::left::PayAuditRight<Self>,
    ) -> Result<(), BoxError> {
        right.send(left.recv().await?.0 + 1).await?;
        Ok(())
    }
}

fn order() -> Order {
    let lines = vec![Line { item: "rye".to_owned(), price: 1.5, count: 2 }];
    Order { id: 7, lines, coupon: Some("visa".to_owned()) }
}

#[test]
fn generated_types_cross_endpoints_and_operations() {
    on_every_engine(async |options| {
        let workflow = shop::Workflow::new(Bakery).unwrap().with(options);
        let (run, left, right) = workflow.start_checkout().unwrap();
        let feed = async {
            let left: shop::left::StreamOrder<Bakery> = left;
            let left = left.more().await?.send(order()).await?;
            let left = left.more().await?.send(Order { lines: vec![], ..order() }).await?;
            Ok::<_, BoxError>(left.done().await?)
        };
        let served = right.into_untyped().into_stream::<(Tray<Bakery>, Result<_, String>)>();
        let served = futures::TryStreamExt::try_collect::<Vec<_>>(served.unwrap());
        let (fed, served, outcome) = tokio::join!(feed, served, run);
        assert!(fed.is_ok() && outcome.is_ok());
        let [(full, paid), (empty, unpaid)] = &served.unwrap()[..] else { panic!("not two") };
        assert_eq!(
            (&full.loaves[..], full.card.as_deref(), full.ticket),
            (&[1.5][..], Some("visa"), 7)
        );
        assert_eq!(*paid, Ok(shop::PayReceipt2 { paid: MoneyCents { n: 1 } }));
        assert_eq!((empty.loaves.len(), unpaid), (0, &Err("empty".to_owned())));

        let (run, left, right) = workflow.start_backwards().unwrap();
        let (sum, sent) = tokio::join!(left.recv(), right.send(41));
        assert_eq!((sum.unwrap().0, sent.is_ok(), run.await.is_ok()), (42, true, true));
    });
}

#[tokio::test]
async fn recursive_generic_and_awkwardly_named_types_come_back_whole() {
    use shop::{Chain, Host2, Knot, Loop, Many, Maybe, PayReceipt, Tagged};
    let loose = || Knot { tied: Maybe::No, loose: Many { all: vec![] }, pair: None };
    let knot = Knot {
        tied: Maybe::Yes(Box::new(loose())),
        loose: Many { all: vec![loose()] },
        pair: Some((1, Box::new(Loop::Again(Ok(Box::new(loose())))))),
    };
    let host = Host2 { r#type: 1, self_2: true, foo_bar: "a".into(), foo_bar_2: "b".into() };
    let last = Chain { next: None, rest: vec![] };
    let chain = Chain { next: Some(Box::new(last.clone())), rest: vec![last] };
    let rest = (shop::Vec {}, PayReceipt { own: true }, chain, shop::Box::Self2(3));

    let workflow = shop::Workflow::new(Bakery).unwrap();
    let tagged = Tagged { value: host.clone(), bread: f64::NAN };
    let (run, _, _) = workflow.start_awkward(knot.clone(), tagged, rest.clone()).unwrap();
    let (same_knot, tagged, same_rest) = in_time(run).await.unwrap();
    assert_eq!((same_knot, &tagged.value, same_rest), (knot, &host, rest));
    assert!(tagged.bread.is_nan());
    assert_eq!(format!("{tagged:?}"), "Tagged { .. }");

    // Serde has the program's names, and not Rust's.
    assert_eq!(json!(host), json!({"type": 1, "self": true, "fooBar": "a", "foo_bar": "b"}));
    let boxes = [shop::Box::Self2(1), shop::Box::AB(2), shop::Box::Ab];
    assert_eq!(json!(boxes), json!([{"Self": 1}, {"a_b": 2}, "AB"]));
    assert_eq!(HashSet::from([boxes.clone(), boxes]).len(), 1);
}

#[test]
fn serde_reads_and_writes_the_json_of_the_language() {
    let workflow = shop::Workflow::new(Bakery).unwrap();
    let program = workflow.untyped().program();
    let left = program.process("checkout").unwrap().protocol(cornering::Side::Left);
    let json = serde_json::to_string(&order()).unwrap();
    assert_eq!(left.as_stream().unwrap().item.read_json(&json).unwrap().to_json().unwrap(), json);

    let tray: Tray<Bakery> = serde_json::from_str(r#"{"loaves": [2], "ticket": 1}"#).unwrap();
    assert_eq!(json!(tray), json!({"loaves": [2.0], "card": null, "ticket": 1}));
}

#[tokio::test]
async fn a_tree_of_any_depth_is_converted() {
    const DEPTH: i64 = 30_000;
    let tree = (0..DEPTH).fold(Tree::Leaf, |left, n| node(left, n as f64, Tree::Leaf));
    let (run, _, _) = shop::Workflow::new(Bakery).unwrap().start_scales(tree).unwrap();
    let (mut weights, mut count) = (in_time(run).await.unwrap(), 0);
    while let Tree::Node(left, weight, _) = weights {
        assert_eq!(weight, count);
        (weights, count) = (*left, count + 1);
    }
    assert_eq!(count, DEPTH);
}

#[tokio::test]
async fn a_generated_type_stands_only_for_a_declaration_like_its_own() {
    let start = |line: &str| {
        let program = parse(&format!(
            "struct Line {{ {line} }} struct Order {{ id: Int, lines: List[Line], coupon: Option[Text] }}
             proc main(order: Order) {{ [order] }}"
        ));
        let workflow = cornering::Host::new().compound::<Order>().bind(&program).unwrap();
        workflow.start::<Order>("main", (order(),)).map(|(run, _, _)| run)
    };
    let run = start("item: Text, price: Float, count: Int").unwrap();
    assert_eq!(in_time(run).await.unwrap(), order());
    for other in ["item: Text, cost: Float, count: Int", "item: Text, price: Int, count: Int"] {
        assert!(start(other).is_err(), "{other}");
    }
}

#[test]
fn a_slip_with_a_generated_type_or_a_result_is_named() {
    let problem = |source: &str, host: cornering::Host| {
        let error = host.bind(&parse(source)).unwrap_err();
        error.problems().collect::<String>().replace("suite::typed_data::", "")
    };
    let new = cornering::Host::new;
    let tray = "sort Bread; struct Tray { loaves: List[Bread] } op f(Tray) -> ();";
    let line = "struct Line { count: Int, item: Text, price: Float } op f(Line) -> ();";
    let result = "op f() -> Result[Int, Text];";
    let problems = [
        problem(tray, new().op("f", |_: Tray<Bakery>| ())),
        problem(tray, new().sort::<f64>("Bread").op("f", |_: cornering::Value| ())),
        problem(line, new().compound::<Line>().op("f", |_: Line| ())),
        problem(result, new().op("f", || Ok::<i64, String>(1))),
        problem(
            result,
            new().compound::<Result<i64, String>>().try_op("f", || Ok::<i64, String>(1)),
        ),
    ];
    insta::assert_snapshot!(problems.join("\n"));
}

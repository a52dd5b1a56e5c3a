//! Giving a program Rust code, and talking to it.

use std::cell::Cell;
use std::time::Duration;

use cornering::{
    BoxError, Cause, Endpoint, EndpointError, Engine, Expected, Host, RunOptions, Side, StartError,
    Value,
};
use futures::{SinkExt, StreamExt, TryStreamExt};

use crate::support::{in_time, on_every_engine, parse};

/// Neither `Clone`, nor `Debug`, nor `Sync`.
struct Money(Cell<u32>);
struct Coffee(u32);
struct Beans;

const CAFE: &str = "
    sort Money, Beans, Coffee;
    op brew(Money, Beans) -> Coffee;
    op grind() -> Beans;
    proc machine() { getL(money); putL(brew(money, grind())); [true] }";

fn cafe() -> Host {
    Host::new()
        .op("grind", || Beans)
        .async_op("brew", |money: Money, _: Beans| async move { Coffee(money.0.get()) })
}

fn problems(host: Host, source: &str) -> Vec<String> {
    host.bind(&parse(source)).unwrap_err().problems().map(str::to_owned).collect()
}

#[test]
fn bind_reports_every_mismatch_at_once() {
    let host = Host::new()
        .op("bake", |_: Beans| (Coffee(1), Beans))
        .op("brwe", || Beans)
        .op("grind", |_: i64| Beans)
        .op("price", || 1_i64)
        .op("weigh", |_: Coffee| 1_u8)
        .op("weigh", |_: Beans| 1_i64)
        .op_timeout("weigh", Duration::from_secs(1));
    let source = format!(
        "{CAFE} op price() -> Int = 2; op weigh(Beans) -> Int; op bake(Beans) -> (Coffee, Beans);"
    );
    let expected = [
        "declare it with `Host::tuple::<(suite::host::Coffee, suite::host::Beans)>()`",
        "no operation `brwe`; did you mean `brew`?",
        "`grind` takes 0 in the program, but its code takes 1",
        "`price` has a body",
        "argument 1 of `weigh`: Beans is `suite::host::Coffee` here, but `suite::host::Beans` in `bake`",
        "the result of `weigh`: Int is `i64` in Rust, not `u8`",
        "`weigh` is given code twice",
        "only an async or blocking operation",
    ];
    let found = problems(host, &source);
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    assert!(
        found.iter().zip(expected).all(|(found, expected)| found.contains(expected)),
        "{found:#?}"
    );
}

#[tokio::test]
async fn a_description_never_reaches_code_that_expects_the_real_thing() {
    let brews = Host::new().op("brew", |_: Money, _: Beans| Coffee(1));
    assert!(
        problems(brews.clone(), CAFE)[0]
            .contains("`grind` has no Rust code, so it only describes Beans")
    );

    let source = "sort Money, Beans, Coffee; op brew(Money, Beans) -> Coffee; proc main(m: Money, b: Beans) { [brew(m, b)] }";
    let smuggled =
        brews.bind(&parse(source)).unwrap().start::<Coffee>("main", (Value::named("euro"), Beans));
    assert!(
        matches!(smuggled, Err(StartError::Mismatch(reason)) if reason.contains("`m` of `main`"))
    );

    // The other way round is fine: a real value goes into a description as its sort.
    let (run, mut left, _) = Host::new()
        .op("grind", || Beans)
        .bind(&parse(CAFE))
        .unwrap()
        .start::<bool>("machine", ())
        .unwrap();
    left.send(Value::named("euro")).await.unwrap();
    assert!(matches!(in_time(left.recv::<Coffee>()).await, Err(EndpointError::WrongType(_))));
    assert_eq!(left.recv::<Value>().await.unwrap().to_string(), "brew(euro, <Beans>)");
    assert!(in_time(run).await.unwrap());
}

#[tokio::test]
async fn start_refuses_what_could_not_run() {
    let program = parse(
        "op weigh() -> Int; proc hosted(); proc a(n: Int) { [n] } proc b() { [weigh()] } proc c() { hosted() }",
    );
    let workflow = Host::new().bind(&program).unwrap();
    let refusals = [
        (workflow.start::<i64>("z", ()).map(drop), "no process `z`"),
        (workflow.start::<i64>("a", ()).map(drop), "takes 1"),
        (workflow.start::<i64>("a", ("one",)).map(drop), "Int is `i64`"),
        (workflow.start::<i64>("a", vec![Value::Bool(true)]).map(drop), "true is not Int"),
        (workflow.start::<bool>("a", (1,)).map(drop), "the result of `a`"),
        (workflow.start::<i64>("b", ()).map(drop), "`weigh` has no body"),
        (workflow.start::<()>("c", ()).map(drop), "`hosted` has no body"),
    ];
    for (refusal, words) in refusals {
        assert!(refusal.as_ref().unwrap_err().to_string().contains(words), "{refusal:?}");
    }
}

#[test]
fn a_slip_at_an_endpoint_hands_the_value_back_and_leaves_the_run_healthy() {
    on_every_engine(async |options| {
        let (run, mut left, mut right) =
            cafe().bind(&parse(CAFE)).unwrap().with(options).start::<bool>("machine", ()).unwrap();
        assert_eq!(left.expected().to_string(), "to send Money");
        assert!(matches!(right.expected(), Expected::End));
        assert!(matches!(left.recv::<Coffee>().await, Err(EndpointError::OutOfTurn(_))));
        assert!(matches!(left.case().await, Err(EndpointError::OutOfTurn(_))));
        assert!(matches!(left.pick("order").await, Err(EndpointError::OutOfTurn(_))));
        let wrong = left.send(Coffee(7)).await.unwrap_err();
        assert!(matches!(wrong.error(), EndpointError::WrongType(_)));
        assert_eq!(wrong.into_value().0, 7);
        let money = right.send(Money(250.into())).await.unwrap_err().into_value();
        left.send(money).await.unwrap();
        assert!(matches!(left.recv::<Money>().await, Err(EndpointError::WrongType(_))));
        assert_eq!(left.recv::<Coffee>().await.unwrap().0, 250);
        assert!(run.await.unwrap());
    });
}

#[test]
fn tuples_and_data_cross_in_their_rust_forms() {
    on_every_engine(async |options| {
        let program = parse(
            "sort Beans, Coffee, Cup;
             op roast(Beans, (Int, Text)) -> (Coffee, (Int, Text));
             proc main(beans: Beans, cup: Cup) {
               getL(name); let (coffee, (n, label)) = roast(beans, (2, name)); [((cup, coffee), label ++ text(n))]
             }",
        );
        let host = Host::new()
            .tuple::<(i64, String)>()
            .tuple::<(Coffee, (i64, String))>()
            .tuple::<(Vec<u8>, Coffee)>()
            .tuple::<((Vec<u8>, Coffee), String)>()
            .blocking_op("roast", |_: Beans, (n, name): (i64, String)| {
                (Coffee(9), (n + 1, name.to_uppercase()))
            });
        let workflow = host.bind(&program).unwrap().with(options);
        let (run, mut left, _) =
            workflow.start::<((Vec<u8>, Coffee), String)>("main", (Beans, vec![1_u8])).unwrap();
        left.send("java").await.unwrap();
        let ((cup, coffee), label) = run.await.unwrap();
        assert_eq!((cup, coffee.0, label), (vec![1], 9, "JAVA3".to_owned()));
    });
}

const DOUBLER: &str = "
    protocol Numbers = >{ more: >Int Numbers, done: end };
    proc double() -> () left Numbers right Numbers {
      caseL { more => getL(x); pickR(more); putR(2 * x); double(), done => pickR(done); [()] }
    }";

#[test]
fn a_stream_shaped_protocol_is_a_sink_and_a_stream() {
    on_every_engine(async |options| {
        let workflow = Host::new().bind(&parse(DOUBLER)).unwrap().with(options);
        let (run, left, right) = workflow.start::<()>("double", ()).unwrap();
        let (left, right) = (
            left.into_stream::<i64>().unwrap_err().into_endpoint(),
            right.into_sink::<i64>().unwrap_err().into_endpoint(),
        );
        let (mut sink, stream) =
            (left.into_sink::<i64>().unwrap(), right.into_stream::<i64>().unwrap());
        let feed = async {
            sink.send_all(&mut futures::stream::iter(0..1000).map(Ok)).await?;
            sink.close().await
        };
        let (fed, doubled, result) = tokio::join!(feed, stream.try_collect::<Vec<_>>(), run);
        assert_eq!((fed, result.unwrap()), (Ok(()), ()));
        assert_eq!(doubled.unwrap(), (0..1000).map(|n| 2 * n).collect::<Vec<_>>());
    });
}

/// The hosted process borrows both of its parent's endpoints, which has more to say afterwards.
const HOSTED: &str = "
    proc add(extra: Int) -> Int left >Int right >{ sum: >Int };
    proc middle() { let seen <- (add(10)) in getL(x); putR(x); [seen] }
    proc main() {
      let _, seen, got <- (putR(1); putR(2); [()] | middle() | caseL { sum => getL(a); getL(b); [a * b] }) in [seen + got]
    }";

async fn add(mut left: Endpoint, mut right: Endpoint, extra: i64) -> Result<i64, BoxError> {
    let number: i64 = left.recv().await?;
    right.pick("sum").await?;
    right.send(number + extra).await?;
    Ok(number)
}

#[test]
fn a_hosted_process_stands_in_the_line_like_any_other() {
    on_every_engine(async |options| {
        let workflow = Host::new().process("add", add).bind(&parse(HOSTED)).unwrap().with(options);
        assert_eq!(workflow.start::<i64>("main", ()).unwrap().0.await.unwrap(), 1 + 11 * 2);
    });
}

#[test]
fn a_hosted_process_must_finish_its_protocols() {
    on_every_engine(async |options| {
        let failure = async |host: Host| {
            let workflow = host.bind(&parse(HOSTED)).unwrap().with(options.clone());
            workflow.start::<i64>("main", ()).unwrap().0.await.unwrap_err()
        };
        let returns = Host::new()
            .process("add", async |mut left: Endpoint, _: Endpoint, _: i64| {
                Ok(left.recv::<i64>().await?)
            });
        let error = failure(returns).await;
        assert!(matches!(error.cause(), Cause::Abandoned { side: Side::Right, .. }), "{error}");
        assert_eq!(error.process(), Some("main/middle"));

        let drops = Host::new().process("add", async |left: Endpoint, _right: Endpoint, _: i64| {
            drop(left);
            std::future::pending::<Result<i64, BoxError>>().await
        });
        assert!(
            failure(drops)
                .await
                .to_string()
                .contains("the left endpoint was given up with `>Int` still to go")
        );

        let fails = Host::new().process("add", async |_: Endpoint, _: Endpoint, _: i64| {
            Err::<i64, BoxError>("no beans".into())
        });
        assert!(failure(fails).await.to_string().contains("`add` failed: no beans"));
    });
}

#[test]
fn threads_need_no_runtime_and_capacity_0_is_rendezvous() {
    let (put_is_over, over) = std::sync::mpsc::channel();
    let program = parse(
        "op note(Int) -> ();
         proc main() { let _, _ <- (putR(1); [note(1)] | getR(go: Bool); getL(x); putR(x); [note(2)]) in [()] }",
    );
    let host = Host::new().op("note", move |n: i64| put_is_over.send(n).unwrap());
    let workflow = host.bind(&program).unwrap().with(
        RunOptions::new().engine(Engine::Threads).capacity(0).timeout(crate::support::DEADLINE),
    );
    let (run, _, mut right) = workflow.start::<()>("main", ()).unwrap();
    let waits_to_put = |process: &str| {
        crate::support::eventually(|| {
            run.census().waiting.iter().any(|found| {
                found.process == process && found.activity == "waits for the right to take Int"
            })
        });
    };
    waits_to_put("main/#1");
    assert!(over.try_recv().is_err());
    right.blocking_send(true).unwrap();
    waits_to_put("main/#2");
    assert_eq!(over.recv(), Ok(1));
    assert!(over.try_recv().is_err());
    assert_eq!(right.blocking_recv::<i64>(), Ok(1));
    run.wait().unwrap();
    assert_eq!(over.recv(), Ok(2));
}

#[test]
fn a_lone_vec_of_values_takes_any_number_of_arguments() {
    let program = parse(
        r#"sort Cup; op none() -> Text; op one(Int) -> Text; op cup(Cup) -> Text;
           op three(Int, (Bool, Text), Cup) -> Text; proc hosted(a: Int, b: Int) -> Text;
           proc main(a: Cup, b: Cup) {
             let last <- (hosted(4, 5)) in [none() ++ one(1) ++ cup(a) ++ three(2, (true, "x"), b) ++ last]
           }"#,
    );
    let list = |values: Vec<Value>| {
        format!("[{}]", Vec::from_iter(values.iter().map(Value::to_string)).join(" "))
    };
    let host = Host::new()
        .op("none", list)
        .blocking_op("one", list)
        .op("cup", list)
        .async_op("three", move |values: Vec<Value>| async move { list(values) })
        .process("hosted", move |_, _, values: Vec<Value>| async move { Ok(list(values)) });
    on_every_engine(async |options| {
        let cups = vec![Value::named("red"), Value::named("blue")];
        let (run, _, _) =
            host.bind(&program).unwrap().with(options).start::<String>("main", cups).unwrap();
        assert_eq!(run.await.unwrap(), r#"[][1][red][2 (true, "x") blue][4 5]"#);
    });
}

#[tokio::test]
async fn a_vec_of_values_can_still_be_a_sort() {
    let source = "sort Bag; op fill() -> Bag; op count(Bag) -> Int;
                  proc given(bag: Bag) { [count(bag)] }";
    let counts = Host::new().op("count", |bag: Vec<Value>| bag.len() as i64);
    for host in [counts.clone(), counts.clone().op("fill", Vec::<Value>::new)] {
        let workflow = host.bind(&parse(source)).unwrap();
        let (run, _, _) = workflow.start::<i64>("given", (vec![Value::Unit; 3],)).unwrap();
        assert_eq!(in_time(run).await.unwrap(), 3);
        assert!(workflow.start::<i64>("given", (Beans,)).is_err());
    }
    assert!(problems(counts.op("fill", || Beans), source)[0].starts_with("argument 1 of `count`"));
}

#[tokio::test]
async fn a_tuple_that_no_endpoint_could_pass_is_refused_before_the_run() {
    let source = "sort Beans; protocol Late = >Int >{ no: end, yes: <((Beans, Int), Text) };
                  proc supplied() -> () left Late; proc data() { getL(x: (Int, Text)); [x] }
                  proc main(beans: Beans) { getL(x: Int); putL(((beans, x), \"a\")); [()] }";
    let advice = "declare the tuple with `Host::tuple::<((suite::host::Beans, i64), String)>()` \
                  and `Host::tuple::<(suite::host::Beans, i64)>()`";
    let host = Host::new().sort::<Beans>("Beans");
    let supplied = |host: Host| host.process("supplied", async |_: Endpoint, _: Endpoint| Ok(()));
    assert!(problems(supplied(host.clone()), source)[0].ends_with(advice));
    let workflow = host.bind(&parse(source)).unwrap();
    let refusal = workflow.start::<()>("main", (Beans,)).map(drop).unwrap_err().to_string();
    assert!(
        refusal.starts_with("the left protocol of `main`") && refusal.ends_with(advice),
        "{refusal}"
    );

    // A `Value` can stand for this one.
    assert!(workflow.start::<Value>("data", ()).is_ok());
    let advised = supplied(host.tuple::<((Beans, i64), String)>().tuple::<(Beans, i64)>());
    assert!(advised.bind(&parse(source)).unwrap().start::<()>("main", (Beans,)).is_ok());
}

#[tokio::test]
async fn the_advice_for_a_tuple_of_literals_works() {
    let program = parse("proc main() { getL(order: (Text, Int)); [()] }");
    let (_run, mut left, _) = Host::new().bind(&program).unwrap().start::<()>("main", ()).unwrap();
    assert_eq!(
        left.try_send(("tea", 1)).unwrap_err().to_string(),
        "(Text, Int) is `(String, i64)` in Rust, not `(&str, i32)`; in a tuple, write a Text as \
         `String::from(\"tea\")` and an Int as `1_i64`; declare the tuple with `Host::tuple::<(String, i64)>()`"
    );
    assert!(left.try_send((1, 2, 3)).unwrap_err().to_string().contains("is a tuple of 2, but"));
    let workflow = Host::new().tuple::<(String, i64)>().bind(&program).unwrap();
    let (run, mut left, _) = workflow.start::<()>("main", ()).unwrap();
    assert!(!left.try_send(("tea", 1)).unwrap_err().to_string().contains("declare"));
    left.try_send((String::from("tea"), 1_i64)).unwrap();
    in_time(run).await.unwrap();
}

#[tokio::test]
async fn code_given_to_the_wrong_method_is_pointed_to_the_right_one() {
    let fallible = || Ok::<_, BoxError>(Beans);
    let slips = [
        (Host::new().op("make", fallible), "`Host::try_op`"),
        (Host::new().blocking_op("make", fallible), "`Host::try_blocking_op`"),
        (Host::new().async_op("make", move || async move { fallible() }), "`Host::try_async_op`"),
        (Host::new().op("make", async || Beans), "`Host::async_op`"),
        (Host::new().op("make", || futures::FutureExt::boxed(async { Beans })), "`Host::async_op`"),
        (Host::new().blocking_op("make", || std::future::ready(Beans)), "`Host::async_op`"),
    ];
    let sorted = "sort Beans; op make() -> Beans; op eat(Beans) -> (); proc main() { [make()] }";
    for (host, method) in slips {
        let found = [
            problems(host.clone(), "op make() -> Int;").concat(),
            problems(host.clone(), "op make() -> (Int, Int);").concat(),
            problems(host.clone().op("eat", |_: Beans| ()), sorted).concat(),
            problems(host.clone().sort::<Beans>("Beans"), sorted).concat(),
            host.bind(&parse(sorted)).unwrap().start::<Beans>("main", ()).unwrap_err().to_string(),
        ];
        assert!(found.iter().all(|problem| problem.contains(method)), "{found:#?}");
    }
    let workflow = Host::new().op("make", fallible).bind(&parse(sorted)).unwrap();
    let (run, _, _) = workflow.start::<Result<Beans, BoxError>>("main", ()).unwrap();
    assert!(in_time(run).await.unwrap().is_ok());
}

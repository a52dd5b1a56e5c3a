//! Generated pipelines with faults planted in them. When one drains, its output is exactly what the
//! items before the faults give, on every engine and in every order.

use cornering::{BoxError, Cause, Endpoint, Host, Side};
use fastrand::Rng;
use futures::StreamExt;

use crate::support::schedules::schedules;
use crate::support::tally::Tally;
use crate::support::{LONG_DRAIN, in_time, parse, runtimes};

/// `I` is the side that items come from, `O` the other, and `@` the stage's own name. A stage fails
/// on the item that is its `bad`th, by dividing by zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Add,
    KeepOdd,
    Repeat,
    Await,
    Call,
    Fork,
    /// Its branches use its links for it.
    Delegate,
    Supplied,
}

impl Stage {
    const ALL: [Stage; 8] = [
        Stage::Add,
        Stage::KeepOdd,
        Stage::Repeat,
        Stage::Await,
        Stage::Call,
        Stage::Fork,
        Stage::Delegate,
        Stage::Supplied,
    ];

    fn body(self, from: Side) -> Option<String> {
        let line = |input: &str, output: &str| match from {
            Side::Left => format!("{input} | {output}"),
            Side::Right => format!("{output} | {input}"),
        };
        let next = "@(bad - 1)";
        let round = match self {
            Stage::Add => format!("getI(x); let y = x + 1 + 0 / bad; pickO(more); putO(y); {next}"),
            Stage::KeepOdd => format!(
                "getI(x); if x % 2 + 0 / bad == 0 {{ {next} }} else {{ pickO(more); putO(x); {next} }}"
            ),
            Stage::Repeat => {
                format!(
                    "getI(x); let y = x + 0 / bad; pickO(more); putO(y); pickO(more); putO(y); {next}"
                )
            }
            Stage::Await => {
                format!("getI(x); let y = later(x + 0 / bad); pickO(more); putO(y); {next}")
            }
            Stage::Call => {
                format!("getI(x); let y <- (work(x, bad)) in pickO(more); putO(y); {next}")
            }
            Stage::Fork => format!(
                "getI(x); let _, y, _ <- ([0] | work(x, bad) | [later(0)]) in pickO(more); putO(y); {next}"
            ),
            Stage::Delegate => {
                let line = line(
                    "getI(x); putO(later(x + 0 / bad)); [()]",
                    "getI(y); pickO(more); putO(later(y)); [()]",
                );
                format!("let _, _ <- ({line}) in {next}")
            }
            Stage::Supplied => return None,
        };
        Some(format!("{{ caseI {{ more => {round}, done => pickO(done); [()] }} }}"))
    }

    fn output(self, item: i64) -> Vec<i64> {
        match self {
            Stage::Add => vec![item + 1],
            Stage::KeepOdd if item % 2 == 0 => vec![],
            Stage::Repeat => vec![item, item],
            _ => vec![item],
        }
    }
}

async fn supplied(mut input: Endpoint, mut output: Endpoint, mut bad: i64) -> Result<(), BoxError> {
    while input.case().await? == "more" {
        let item: i64 = input.recv().await?;
        if bad == 0 {
            return Err("a bad item".into());
        }
        bad -= 1;
        output.pick("more").await?;
        output.send(item).await?;
    }
    Ok(output.pick("done").await?)
}

/// The calls in a line, with lets nested at random.
fn nested(calls: &[String], random: &mut Rng) -> String {
    if let [only] = calls {
        return only.clone();
    }
    let (mut rest, mut branches) = (calls, vec![]);
    while !rest.is_empty() {
        let (branch, after) = rest.split_at(random.usize(1..=rest.len().min(calls.len() - 1)));
        branches.push(nested(branch, random));
        rest = after;
    }
    format!("let {} <- ({}) in [()]", vec!["_"; branches.len()].join(", "), branches.join(" | "))
}

fn source(stages: &[(Stage, i64)], from: Side, random: &mut Rng) -> String {
    let arrow = if from == Side::Left { '>' } else { '<' };
    let mut source = format!(
        "protocol S = {arrow}{{ more: {arrow}Int S, done: end }};
         op later(Int) -> Int;
         proc work(x: Int, bad: Int) {{ [later(x) + 0 / bad] }}\n"
    );
    for stage in Stage::ALL {
        let body = stage.body(from).unwrap_or(";".to_owned()).replace('@', &format!("{stage:?}"));
        source += &format!("proc {stage:?}(bad: Int) -> () left S right S {body}\n");
    }
    let [input, output] = if from == Side::Left { ["L", "R"] } else { ["R", "L"] };
    for (verb, side) in [("getI", input), ("caseI", input), ("putO", output), ("pickO", output)] {
        source = source.replace(verb, &format!("{}{side}", &verb[..verb.len() - 1]));
    }
    let mut calls: Vec<String> =
        stages.iter().map(|(stage, bad)| format!("{stage:?}({bad})")).collect();
    if from == Side::Right {
        calls.reverse();
    }
    source + &format!("proc main() {{ {} }}", nested(&calls, random))
}

/// Sends the items, and then fails or ends the stream.
async fn feed(mut input: Endpoint, items: i64, fails: bool) -> Result<(), BoxError> {
    for item in 0..items {
        input.pick("more").await?;
        input.send(item).await?;
    }
    if fails {
        input.fail("a bad line");
        return Ok(());
    }
    Ok(input.pick("done").await?)
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    NoFault,
    BadInput,
    SeveralFaults,
    FaultIn(Stage),
    Drained(Stage),
}

#[test]
fn a_pipeline_that_fails_gives_all_that_the_earlier_items_give() {
    let (runtimes, mut tally) = (runtimes(), Tally::default());
    for seed in 0..250 {
        let mut random = Rng::with_seed(seed);
        let (from, count, bad_input) =
            (Side::BOTH[random.usize(..2)], random.i64(0..30), random.u8(..4) == 0);
        let stage = |_| {
            let bad = if random.u8(..4) == 0 { random.i64(0..20) } else { -1 };
            (Stage::ALL[random.usize(..Stage::ALL.len())], bad)
        };
        let stages: Vec<(Stage, i64)> = (0..1 + seed % 5).map(stage).collect();

        let (mut expected, mut faults): (Vec<i64>, _) =
            ((0..count).collect(), usize::from(bad_input));
        for &(stage, bad) in &stages {
            tally.extend((faults > 0 && !expected.is_empty()).then_some(Seen::Drained(stage)));
            if let Some(good) = usize::try_from(bad).ok().filter(|&good| good < expected.len()) {
                expected.truncate(good);
                faults += 1;
                tally.add(Seen::FaultIn(stage));
            }
            expected = expected.into_iter().flat_map(|item| stage.output(item)).collect();
        }
        tally.extend(bad_input.then_some(Seen::BadInput));
        tally.extend(
            (faults == 0).then_some(Seen::NoFault).or((faults > 1).then_some(Seen::SeveralFaults)),
        );

        let source = source(&stages, from, &mut random);
        let host = Host::new()
            .async_op("later", async |item: i64| {
                tokio::task::yield_now().await;
                item
            })
            .process("Supplied", move |left: Endpoint, right: Endpoint, bad: i64| match from {
                Side::Left => supplied(left, right, bad),
                Side::Right => supplied(right, left, bad),
            });
        let workflow = host.bind(&parse(&source)).unwrap();
        for (runtime, options) in schedules(seed) {
            let context = format!("seed {seed}, runtime {runtime}, {options:?}:\n{source}");
            let (output, outcome, _) = runtimes[runtime].block_on(in_time(async {
                let (run, left, right) =
                    workflow.with(options.drain(LONG_DRAIN)).start::<()>("main", ()).unwrap();
                let (input, output) =
                    if from == Side::Left { (left, right) } else { (right, left) };
                let items = output.into_stream::<i64>().unwrap().filter_map(async |item| item.ok());
                tokio::join!(items.collect::<Vec<i64>>(), run, feed(input, count, bad_input))
            }));
            assert_eq!((output, outcome.is_err()), (expected.clone(), faults > 0), "{context}");
            if let Err(error) = outcome {
                let is_planted = match error.cause() {
                    Cause::Failed { error, .. } => error.to_string() == "a bad item",
                    cause => matches!(cause, Cause::Fault(_) | Cause::Boundary { .. }),
                };
                assert!(is_planted && error.unhandled().is_none(), "{error}, with {context}");
                let later = error.later().iter().map(|error| error.cause().to_string());
                let is_planted =
                    |cause: &String| cause.ends_with("zero") || cause.ends_with("a bad item");
                assert!(
                    later.clone().all(|cause| is_planted(&cause) && !cause.contains("has ended")),
                    "{error}, with {context}"
                );
            }
        }
    }
    tally.at_least([(Seen::NoFault, 30), (Seen::BadInput, 30), (Seen::SeveralFaults, 20)]);
    tally.at_least(Stage::ALL.map(|stage| (Seen::FaultIn(stage), 5)));
    tally.at_least(Stage::ALL.map(|stage| (Seen::Drained(stage), 10)));
}

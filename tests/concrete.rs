//! Agreement again, with real Rust operations: a run gives what the normal form evaluates to.

use std::hash::{DefaultHasher, Hash, Hasher};

use cornering::{
    Endpoint, Engine, Expected, Host, Message, RewriteOptions, RunOptions, Side, Value,
};
use fastrand::Rng;

use crate::rewriting::{paper_terms, term};
use crate::support::outside::straight_inputs;
use crate::support::{in_time, parse};

/// A digest of everything that went into it, and in what order. It cannot be copied.
#[derive(Debug, PartialEq, Hash)]
struct Thing(u64);

fn apply(name: &str, inputs: &[Thing]) -> Thing {
    let mut hasher = DefaultHasher::new();
    (name, inputs).hash(&mut hasher);
    Thing(hasher.finish())
}

/// Evaluates a description such as `f(g(a), b)` with the same operations.
fn evaluate(description: &Value) -> Thing {
    let text = description.to_string();
    let mut open = vec![("", vec![])];
    for piece in text.split_inclusive(['(', ',', ')']).map(str::trim) {
        let name = piece.trim_end_matches(['(', ',', ')']);
        if piece.ends_with('(') {
            open.push((name, vec![]));
            continue;
        }
        open.last_mut().unwrap().1.extend((!name.is_empty()).then(|| apply(name, &[])));
        if let Some((operation, inputs)) = open.pop_if(|_| piece.ends_with(')')) {
            open.last_mut().unwrap().1.push(apply(operation, &inputs));
        }
    }
    open.remove(0).1.remove(0)
}

fn things(messages: &[Message]) -> Vec<Thing> {
    let thing = |message: &Message| {
        if let Message::Value(value) = message { evaluate(value) } else { panic!("{message}") }
    };
    messages.iter().map(thing).collect()
}

fn implement(host: Host, name: &str, arity: usize, kind: u8) -> Host {
    macro_rules! with_inputs {
        ($($input:ident)*) => {{
            let own = name.to_owned();
            let code = move |$($input: Thing),*| apply(&own, &[$($input),*]);
            match kind {
                0 => host.blocking_op(name, code),
                1 | 2 => host.async_op(name, move |$($input: Thing),*| {
                    let made = code($($input),*);
                    async { tokio::task::yield_now().await; made }
                }),
                _ => host.op(name, code),
            }
        }};
    }
    match arity {
        0 => with_inputs!(),
        1 => with_inputs!(a),
        2 => with_inputs!(a b),
        _ => with_inputs!(a b c),
    }
}

async fn serve(mut endpoint: Endpoint, inputs: Vec<Thing>) -> Vec<Thing> {
    let (mut inputs, mut seen) = (inputs.into_iter(), vec![]);
    loop {
        match endpoint.expected() {
            Expected::Send(_) => endpoint.send(inputs.next().unwrap()).await.unwrap(),
            Expected::Recv(_) => seen.push(endpoint.recv().await.unwrap()),
            _ => return seen,
        }
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn runs_with_rust_operations_agree_with_the_evaluated_normal_form() {
    for (seed, generated) in paper_terms(300, 3) {
        let (program, mut random) = (parse(&generated.source()), Rng::with_seed(seed));
        let inputs = straight_inputs(program.process("main").unwrap(), &mut random);
        let expected = term(&program, RewriteOptions::default())
            .normalize()
            .unwrap()
            .behaviour(&inputs)
            .unwrap();
        let host = generated
            .operations
            .iter()
            .fold(Host::new(), |host, (name, arity)| implement(host, name, *arity, random.u8(..8)));
        let workflow = host.bind(&program).unwrap();
        for &engine in Engine::ALL {
            let workflow =
                workflow.with(RunOptions::new().engine(engine).capacity(random.usize(..3)));
            let mut arguments = inputs.arguments.iter().map(evaluate);
            let mut next = || arguments.next().unwrap();
            let started = match inputs.arguments.len() {
                0 => workflow.start::<Thing>("main", ()),
                1 => workflow.start("main", (next(),)),
                2 => workflow.start("main", (next(), next())),
                _ => workflow.start("main", (next(), next(), next())),
            };
            let (run, left, right) = started.unwrap();
            let [left, right] = [left, right].map(|endpoint| {
                let given = things(&inputs.messages[endpoint.side()]);
                serve(endpoint, given)
            });
            let (result, left, right) = in_time(async { tokio::join!(run, left, right) }).await;
            let normal_form = (
                evaluate(&expected.result),
                Side::BOTH.map(|side| things(&expected.messages[side])),
            );
            assert_eq!(
                (result.unwrap(), [left, right]),
                normal_form,
                "on {engine}:\n{}",
                generated.source()
            );
        }
    }
}

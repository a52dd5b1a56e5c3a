//! Playing the outside of a run.

use std::cell::RefCell;

use cornering::{
    Behaviour, Endpoint, EndpointError, Expected, Inputs, Message, Next, Process, Run, RunError,
    Side, StartError, Type, TypeKind, Value, Workflow,
};
use fastrand::Rng;

fn arguments(process: Process<'_>, random: &mut Rng) -> Vec<Value> {
    process.parameters().map(|parameter| value(parameter.ty, random)).collect()
}

fn value(ty: Type<'_>, random: &mut Rng) -> Value {
    nested_value(ty, random, 3)
}

/// At the last `depth` it takes the empty list and the first variant, which ends any recursion.
fn nested_value(ty: Type<'_>, random: &mut Rng, depth: u32) -> Value {
    let part = |ty, random: &mut Rng| nested_value(ty, random, depth.saturating_sub(1));
    let some = |random: &mut Rng, count| if depth == 0 { 0 } else { random.usize(..count) };
    match ty.kind() {
        TypeKind::Int => random.i64(-9..10).into(),
        TypeKind::Bool => random.bool().into(),
        TypeKind::Text => format!("t{}", random.u8(..)).into(),
        TypeKind::Float => Value::Float(f64::from(random.i8(..)) / 10.0),
        TypeKind::Tuple(parts) => Value::tuple(parts.into_iter().map(|ty| part(ty, random))),
        TypeKind::List(item) => Value::list((0..some(random, 4)).map(|_| part(item, random))),
        TypeKind::Option(item) => Value::option((some(random, 3) > 0).then(|| part(item, random))),
        TypeKind::Struct(fields) => {
            let written = ty.to_string();
            let name = written.split('[').next().unwrap_or_default();
            Value::structure(name, fields.into_iter().map(|(field, ty)| (field, part(ty, random))))
        }
        TypeKind::Enum(variants) => {
            let (name, parts) = &variants[some(random, variants.len())];
            Value::variant(name, parts.iter().map(|&ty| part(ty, random)))
        }
        _ => Value::named(&format!("in{}", random.u32(..))),
    }
}

/// All the inputs for a process whose protocols have no choice.
pub(crate) fn straight_inputs(process: Process<'_>, random: &mut Rng) -> Inputs {
    let mut inputs = Inputs::default();
    inputs.arguments = arguments(process, random);
    for side in Side::BOTH {
        let mut protocol = process.protocol(side);
        while let Next::Value { toward, ty, then, .. } = protocol.next() {
            inputs.messages[side]
                .extend((toward != side).then(|| Message::Value(value(ty, random))));
            protocol = then;
        }
    }
    inputs
}

/// What has crossed a run's boundaries so far.
#[derive(Debug, Default)]
pub(crate) struct Record {
    pub(crate) inputs: Inputs,
    pub(crate) seen: Behaviour,
}

/// Serves one side with answers drawn from `random`. Gives what it gave, and what it saw.
#[allow(dead_code, reason = "only the tests with a broker serve one side alone")]
pub(crate) async fn serve(
    endpoint: Endpoint,
    random: Rng,
) -> Result<[Vec<Message>; 2], EndpointError> {
    let (side, record) = (endpoint.side(), RefCell::default());
    converse(endpoint, random, &record).await?;
    let Record { inputs, seen } = record.into_inner();
    Ok([inputs.messages[side].clone(), seen.messages[side].clone()])
}

async fn converse(
    mut endpoint: Endpoint,
    mut random: Rng,
    record: &RefCell<Record>,
) -> Result<(), EndpointError> {
    let side = endpoint.side();
    let give = |message| record.borrow_mut().inputs.messages[side].push(message);
    let see = |message| record.borrow_mut().seen.messages[side].push(message);
    loop {
        if random.u8(..4) == 0 {
            tokio::task::yield_now().await;
        }
        match endpoint.expected() {
            Expected::Send(ty) => {
                let value = value(ty, &mut random);
                give(Message::Value(value.clone()));
                endpoint.send(value).await?;
            }
            Expected::Pick(labels) => {
                let label = labels[random.usize(..labels.len())].to_owned();
                give(Message::Label(label.clone()));
                endpoint.pick(&label).await?;
            }
            Expected::Recv(_) => see(Message::Value(endpoint.recv().await?)),
            Expected::Case(_) => see(Message::Label(endpoint.case().await?.to_string())),
            _ => return Ok(()),
        }
    }
}

/// Starts `main`, and gives the run and its outside. That is drawn from `seed`, and is the same for
/// every schedule.
pub(crate) fn start<'a>(
    workflow: &Workflow,
    seed: u64,
    record: &'a RefCell<Record>,
) -> Result<(Run<Value>, impl Future<Output = Result<(), EndpointError>> + use<'a>), StartError> {
    let mut random = Rng::with_seed(seed);
    let arguments = arguments(
        workflow.program().process("main").map_err(StartError::UnknownProcess)?,
        &mut random,
    );
    record.borrow_mut().inputs.arguments = arguments.clone();
    let (run, left, right) = workflow.start("main", arguments)?;
    let [left, right] = [left, right].map(|endpoint| converse(endpoint, random.fork(), record));
    Ok((run, async {
        let (left, right) = tokio::join!(left, right);
        left.and(right)
    }))
}

/// Plays the outside of `main` until the run ends. The record is kept even if the run fails.
pub(crate) async fn play(workflow: &Workflow, seed: u64) -> (Record, Result<(), RunError>) {
    let record = RefCell::default();
    let (run, outside) = start(workflow, seed, &record).unwrap();
    let (result, served) = tokio::join!(run, outside);
    let outcome = result.map(|result| {
        served.unwrap();
        record.borrow_mut().seen.result = result;
    });
    (record.into_inner(), outcome)
}

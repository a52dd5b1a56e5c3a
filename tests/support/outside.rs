//! Playing the outside of a run.

use cornering::{
    Behaviour, Endpoint, EndpointError, Expected, Inputs, Message, Next, Process, RunError, Side,
    Sides, Type, TypeKind, Value, Workflow,
};
use fastrand::Rng;

pub(crate) fn arguments(process: Process<'_>, random: &mut Rng) -> Vec<Value> {
    process.parameters().map(|parameter| value(parameter.ty, random)).collect()
}

fn value(ty: Type<'_>, random: &mut Rng) -> Value {
    match ty.kind() {
        TypeKind::Int => random.i64(-9..10).into(),
        TypeKind::Bool => random.bool().into(),
        TypeKind::Text => format!("t{}", random.u8(..)).into(),
        TypeKind::Tuple(parts) => Value::tuple(parts.into_iter().map(|part| value(part, random))),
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

/// Serves one side with answers drawn from `random`. Gives what it gave, and what it saw.
pub(crate) async fn serve(
    mut endpoint: Endpoint,
    mut random: Rng,
) -> Result<[Vec<Message>; 2], EndpointError> {
    let (mut given, mut seen) = (vec![], vec![]);
    loop {
        if random.u8(..4) == 0 {
            tokio::task::yield_now().await;
        }
        match endpoint.expected() {
            Expected::Send(ty) => {
                let value = value(ty, &mut random);
                given.push(Message::Value(value.clone()));
                endpoint.send(value).await?;
            }
            Expected::Pick(labels) => {
                let label = labels[random.usize(..labels.len())].to_owned();
                endpoint.pick(&label).await?;
                given.push(Message::Label(label));
            }
            Expected::Recv(_) => seen.push(Message::Value(endpoint.recv().await?)),
            Expected::Case(_) => seen.push(Message::Label(endpoint.case().await?.to_string())),
            _ => return Ok([given, seen]),
        }
    }
}

/// Runs `main` against an outside drawn from `seed`, which is the same for every schedule.
pub(crate) async fn play(workflow: &Workflow, seed: u64) -> Result<(Inputs, Behaviour), RunError> {
    let mut random = Rng::with_seed(seed);
    let (mut inputs, mut behaviour) = (Inputs::default(), Behaviour::default());
    inputs.arguments = arguments(workflow.program().process("main").unwrap(), &mut random);
    let (run, left, right) = workflow.start("main", inputs.arguments.clone()).unwrap();
    let (result, left, right) =
        tokio::join!(run, serve(left, random.fork()), serve(right, random.fork()));
    behaviour.result = result?;
    let ([left_given, left_seen], [right_given, right_seen]) = (left.unwrap(), right.unwrap());
    (inputs.messages, behaviour.messages) =
        (Sides([left_given, right_given]), Sides([left_seen, right_seen]));
    Ok((inputs, behaviour))
}

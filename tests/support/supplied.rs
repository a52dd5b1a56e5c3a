//! Rust code for the processes that a generated program leaves without a body.
//!
//! Each is a function that starts the twin's process of that name as a run of its own, and carries
//! every message between that run and its own endpoints. So it can follow any protocol.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cornering::{BoxError, Endpoint, EndpointError, Expected, Host, Program, Value, Workflow};

#[derive(Clone)]
pub(crate) struct Supplier {
    twin: Program,
    called: Arc<AtomicBool>,
}

impl Supplier {
    pub(crate) fn new(twin: &Program) -> Supplier {
        Supplier { twin: twin.clone(), called: Arc::default() }
    }

    pub(crate) fn was_called(&self) -> bool {
        self.called.load(Relaxed)
    }

    pub(crate) fn host(&self, names: &[String]) -> Host {
        let mut twin = None;
        names.iter().fold(Host::new(), |host, name| {
            let twin = twin.get_or_insert_with(|| Host::new().bind(&self.twin).unwrap()).clone();
            let (called, process) = (self.called.clone(), name.clone());
            let act = move |left, right, arguments| {
                called.store(true, Relaxed);
                act_as(twin.clone(), process.clone(), [left, right], arguments)
            };
            match self.twin.process(name).unwrap().parameters().len() {
                0 => host.process(name, move |l, r| act(l, r, vec![])),
                1 => host.process(name, move |l, r, a| act(l, r, vec![a])),
                2 => host.process(name, move |l, r, a, b| act(l, r, vec![a, b])),
                3 => host.process(name, move |l, r, a, b, c| act(l, r, vec![a, b, c])),
                more => panic!("`{name}` has {more} parameters"),
            }
        })
    }
}

async fn act_as(
    twin: Workflow,
    process: String,
    [left, right]: [Endpoint; 2],
    arguments: Vec<Value>,
) -> Result<Value, BoxError> {
    let (run, twin_left, twin_right) = twin.start::<Value>(&process, arguments)?;
    tokio::try_join!(carry(left, twin_left), carry(right, twin_right))?;
    Ok(run.await?)
}

async fn carry(mut own: Endpoint, mut twin: Endpoint) -> Result<(), EndpointError> {
    loop {
        match own.expected() {
            Expected::Send(_) => own.send(twin.recv::<Value>().await?).await?,
            Expected::Recv(_) => twin.send(own.recv::<Value>().await?).await?,
            Expected::Pick(_) => own.pick(&twin.case().await?).await?,
            Expected::Case(_) => twin.pick(&own.case().await?).await?,
            _ => return Ok(()),
        }
    }
}

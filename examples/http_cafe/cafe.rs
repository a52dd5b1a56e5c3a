//! The visits in progress, and what each request does to one.

use std::collections::HashMap;
use std::error::Error;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use cornering::{BoxError, Endpoint, Host, Program, Run, RunOptions, Source, Workflow};

/// How long a customer may stay without a request.
pub(crate) const PATIENCE: Duration = Duration::from_secs(300);

struct Water {
    millilitres: u32,
}

struct Coffee {
    millilitres: u32,
}

async fn brew(water: Water) -> Coffee {
    tokio::time::sleep(Duration::from_millis(5)).await;
    Coffee { millilitres: water.millilitres * 9 / 10 }
}

/// Dropping a visit cancels its run, so there is nothing else to clean up.
pub(crate) struct Visit {
    run: Run<i64>,
    machine: Endpoint,
}

pub(crate) struct Cafe {
    workflow: Workflow,
    arrivals: AtomicU64,
    /// The visits that are between requests, and since when.
    idle: Mutex<HashMap<u64, (Visit, Instant)>>,
}

impl Cafe {
    pub(crate) fn new(options: RunOptions) -> Result<Arc<Cafe>, BoxError> {
        let source = Source::new("coffee_machine.corner", include_str!("../coffee_machine.corner"));
        let workflow = Host::new()
            .op("tap", || Water { millilitres: 200 })
            .async_op("brew", brew)
            .bind(&Program::parse(source)?)?
            .with(options);
        Ok(Arc::new(Cafe { workflow, arrivals: AtomicU64::new(0), idle: Mutex::default() }))
    }

    pub(crate) fn idle(&self) -> MutexGuard<'_, HashMap<u64, (Visit, Instant)>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A request owns its visit. If the customer hangs up, axum drops the handler and the visit
    /// with it, so no later request can find the protocol in the middle of an order.
    fn take(&self, id: u64) -> Result<Visit, Refusal> {
        self.idle().remove(&id).map(|(visit, _)| visit).ok_or(Refusal::NoSuchVisit)
    }

    fn keep(&self, id: u64, visit: Visit) {
        self.idle().insert(id, (visit, Instant::now()));
    }

    /// Ends the visits of customers who left without saying so.
    pub(crate) fn sweep(&self, now: Instant) {
        self.idle().retain(|_, (_, since)| now.duration_since(*since) < PATIENCE);
    }
}

pub(crate) enum Refusal {
    NoSuchVisit,
    OutOfOrder(String),
}

impl<E: Error> From<E> for Refusal {
    fn from(error: E) -> Refusal {
        Refusal::OutOfOrder(error.to_string())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let (status, reason) = match self {
            Refusal::NoSuchVisit => {
                (StatusCode::NOT_FOUND, "no such visit is waiting for a request".to_owned())
            }
            Refusal::OutOfOrder(reason) => (StatusCode::INTERNAL_SERVER_ERROR, reason),
        };
        (status, reason + "\n").into_response()
    }
}

pub(crate) async fn arrive(State(cafe): State<Arc<Cafe>>) -> Result<(StatusCode, String), Refusal> {
    let (run, machine, _) = cafe.workflow.start("machine", ())?;
    let id = cafe.arrivals.fetch_add(1, Relaxed) + 1;
    cafe.keep(id, Visit { run, machine });
    Ok((StatusCode::CREATED, format!("{id}\n")))
}

pub(crate) async fn order(
    State(cafe): State<Arc<Cafe>>,
    Path((id, cents)): Path<(u64, u32)>,
) -> Result<(StatusCode, String), Refusal> {
    let mut visit = cafe.take(id)?;
    let machine = &mut visit.machine;
    machine.pick("order").await?;
    machine.send(i64::from(cents)).await?;
    let (status, served) = if machine.case().await? == "served" {
        let coffee: Coffee = machine.recv().await?;
        (StatusCode::OK, format!("{} ml of coffee", coffee.millilitres))
    } else {
        (StatusCode::PAYMENT_REQUIRED, "no coffee".to_owned())
    };
    let change: i64 = machine.recv().await?;
    cafe.keep(id, visit);
    Ok((status, format!("{served}, {change} cents back\n")))
}

pub(crate) async fn leave(
    State(cafe): State<Arc<Cafe>>,
    Path(id): Path<u64>,
) -> Result<String, Refusal> {
    let mut visit = cafe.take(id)?;
    visit.machine.pick("leave").await?;
    Ok(format!("{} cents spent\n", visit.run.await?))
}

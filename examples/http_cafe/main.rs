//! `coffee_machine.corner` as a web service, with one run for each customer.
//!
//! Start it with `cargo run --example http_cafe [PORT]`, and pay it a visit:
//!
//! ```text
//! curl -X POST 127.0.0.1:3000/visits               # 1
//! curl -X POST 127.0.0.1:3000/visits/1/order/300   # 180 ml of coffee, 50 cents back
//! curl -X POST 127.0.0.1:3000/visits/1/leave       # 250 cents spent
//! ```

#![allow(clippy::print_stdout)]

#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::error::Error;
use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use cornering::{BoxError, Endpoint, Host, Program, Run, Source, Workflow};
use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

/// How long a customer may stay without a request.
const PATIENCE: Duration = Duration::from_secs(300);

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
struct Visit {
    run: Run<i64>,
    machine: Endpoint,
}

struct Cafe {
    workflow: Workflow,
    arrivals: AtomicU64,
    /// The visits that are between requests, and since when.
    idle: Mutex<HashMap<u64, (Visit, Instant)>>,
}

impl Cafe {
    fn new() -> Result<Arc<Cafe>, BoxError> {
        let source = Source::new("coffee_machine.corner", include_str!("../coffee_machine.corner"));
        let workflow = Host::new()
            .op("tap", || Water { millilitres: 200 })
            .async_op("brew", brew)
            .bind(&Program::parse(source)?)?;
        Ok(Arc::new(Cafe { workflow, arrivals: AtomicU64::new(0), idle: Mutex::default() }))
    }

    fn idle(&self) -> MutexGuard<'_, HashMap<u64, (Visit, Instant)>> {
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
    fn sweep(&self, now: Instant) {
        self.idle().retain(|_, (_, since)| now.duration_since(*since) < PATIENCE);
    }
}

enum Refusal {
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

async fn arrive(State(cafe): State<Arc<Cafe>>) -> Result<(StatusCode, String), Refusal> {
    let (run, machine, _) = cafe.workflow.start("machine", ())?;
    let id = cafe.arrivals.fetch_add(1, Relaxed) + 1;
    cafe.keep(id, Visit { run, machine });
    Ok((StatusCode::CREATED, format!("{id}\n")))
}

async fn order(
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

async fn leave(State(cafe): State<Arc<Cafe>>, Path(id): Path<u64>) -> Result<String, Refusal> {
    let mut visit = cafe.take(id)?;
    visit.machine.pick("leave").await?;
    Ok(format!("{} cents spent\n", visit.run.await?))
}

/// Serves until `closing` is ready and the requests in hand are answered.
async fn serve(
    cafe: Arc<Cafe>,
    listener: TcpListener,
    closing: impl Future<Output = ()> + Send + 'static,
) -> std::io::Result<()> {
    let routes = Router::new()
        .route("/visits", post(arrive))
        .route("/visits/{id}/order/{cents}", post(order))
        .route("/visits/{id}/leave", post(leave))
        .with_state(cafe.clone());
    let sweeping = async {
        loop {
            tokio::time::sleep(PATIENCE / 10).await;
            cafe.sweep(Instant::now());
        }
    };
    tokio::select! {
        served = axum::serve(listener, routes).with_graceful_shutdown(closing) => served,
        never = sweeping => never,
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| "info".into());
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).init();

    let port = std::env::args().nth(1).map_or(Ok(3000), |port| port.parse::<u16>());
    let port = port.map_err(|_| "usage: http_cafe [PORT]")?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    println!("Open until Ctrl-C. Begin with: curl -X POST {}/visits", listener.local_addr()?);
    let closing = async { tokio::signal::ctrl_c().await.unwrap_or_default() };
    Ok(serve(Cafe::new()?, listener, closing).await?)
}

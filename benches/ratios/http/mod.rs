//! The `http_cafe` example under `wrk`, beside the same service without Cornering.
//!
//! Each request is a whole visit, which calls the three handlers in a row. So HTTP hides a third as
//! much of the rest as it does in the example.

mod by_hand;
#[allow(dead_code)]
#[path = "../../../examples/http_cafe/cafe.rs"]
mod cafe;

use std::net::{Ipv4Addr, SocketAddr};
use std::process::Command;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, State};
use axum::routing::get;
use cornering::{Engine, RunOptions};
use tokio::net::TcpListener;

use self::by_hand::{Machine, NoTasks, Shop, TwoTasks};
use self::cafe::{Cafe, Refusal};

/// Enough that the processors are the limit, and not the 5 ms that a coffee takes.
const CONNECTIONS: u32 = 800;
const CENTS: u32 = 300;

/// How many visits a second `contender` serves.
pub(crate) async fn rate(contender: String, seconds: i64) -> f64 {
    let routes = match Engine::ALL.iter().find(|engine| engine.name() == contender) {
        Some(&engine) => {
            let cafe = Cafe::new(RunOptions::new().engine(engine)).unwrap();
            Router::new().route("/", get(visit)).with_state(cafe)
        }
        None if contender == "loop" => routes_by_hand::<NoTasks>(),
        None => routes_by_hand::<TwoTasks>(),
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, routes).into_future());
    tokio::task::spawn_blocking(move || wrk(address, seconds)).await.unwrap()
}

async fn visit(cafe: State<Arc<Cafe>>) -> Result<String, Refusal> {
    let id = cafe::arrive(cafe.clone()).await?.1.trim_end().parse()?;
    let (_, served) = cafe::order(cafe.clone(), Path((id, CENTS))).await?;
    Ok(receipt(served, &cafe::leave(cafe, Path(id)).await?))
}

fn routes_by_hand<M: Machine>() -> Router {
    let visit = async |State(shop): State<Arc<Shop<M>>>| {
        let id = shop.arrive().trim_end().parse().unwrap();
        let served = shop.order(id, CENTS).await;
        receipt(served, &shop.leave(id).await)
    };
    Router::new().route("/", get(visit)).with_state(Arc::default())
}

fn receipt(served: String, spent: &str) -> String {
    let receipt = served + spent;
    assert_eq!(receipt, "180 ml of coffee, 50 cents back\n250 cents spent\n");
    receipt
}

fn wrk(address: SocketAddr, seconds: i64) -> f64 {
    let arguments = format!("-t1 -c{CONNECTIONS} -d{seconds}s --timeout 30s http://{address}/");
    let output =
        Command::new("wrk").args(arguments.split(' ')).output().expect("`wrk` must be installed");
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(!report.contains("Non-2xx") && !report.contains("Socket errors"), "{report}");
    let rate = report.lines().find_map(|line| line.strip_prefix("Requests/sec:"));
    rate.and_then(|rate| rate.trim().parse().ok())
        .unwrap_or_else(|| panic!("`wrk` failed: {output:?}"))
}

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

mod cafe;
#[cfg(test)]
mod tests;

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::routing::post;
use cornering::{BoxError, RunOptions};
use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

use self::cafe::{Cafe, PATIENCE, arrive, leave, order};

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
    Ok(serve(Cafe::new(RunOptions::new())?, listener, closing).await?)
}

//! Rust as the customer of `coffee_machine.corner`: `cargo run --example coffee_machine`.
//!
//! It logs every message. With `RUST_LOG=info` it logs only the processes and the work they do.

#![allow(clippy::print_stdout)]

use std::time::Duration;

use cornering::{BoxError, Endpoint, EndpointError, Host, Program, Source};
use tokio::time::sleep;
use tracing::info;
use tracing_subscriber::EnvFilter;

// Neither is `Clone`: the cup that the customer gets is the one that was brewed.
struct Water {
    millilitres: u32,
}

struct Coffee {
    millilitres: u32,
}

struct Customer {
    cups: Vec<Coffee>,
    purse: i64,
}

async fn tap() -> Water {
    sleep(Duration::from_millis(10)).await;
    Water { millilitres: 200 }
}

async fn brew(water: Water) -> Coffee {
    info!("brewing with {} ml of water", water.millilitres);
    sleep(Duration::from_millis(40)).await;
    Coffee { millilitres: water.millilitres * 9 / 10 }
}

/// Follows the protocol `Orders` until the money runs out.
async fn spend(mut machine: Endpoint, mut purse: i64) -> Result<Customer, EndpointError> {
    let mut cups = vec![];
    loop {
        machine.pick("order").await?;
        machine.send(purse).await?;
        if machine.case().await? == "refused" {
            purse = machine.recv().await?;
            info!("{purse} cents is not enough");
            machine.pick("leave").await?;
            return Ok(Customer { cups, purse });
        }
        let coffee: Coffee = machine.recv().await?;
        purse = machine.recv().await?;
        info!("got {} ml of coffee and {purse} cents in change", coffee.millilitres);
        cups.push(coffee);
    }
}

/// Gives the customer as they leave, and the machine's takings.
async fn visit(purse: i64) -> Result<(Customer, i64), BoxError> {
    let source = Source::new("coffee_machine.corner", include_str!("coffee_machine.corner"));
    let workflow = Host::new()
        .async_op("tap", tap)
        .async_op("brew", brew)
        .op_timeout("brew", Duration::from_secs(30))
        .bind(&Program::parse(source)?)?;

    let (run, left, _) = workflow.start("machine", ())?;
    let customer = spend(left, purse).await;
    // The run's error comes first, since it has the cause of an endpoint's.
    let takings = run.await?;
    Ok((customer?, takings))
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| "debug".into());
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).init();

    let (Customer { cups, purse }, takings) = visit(600).await?;
    println!("The customer has {} cups of coffee and {purse} cents.", cups.len());
    println!("The machine took {takings} cents.");
    Ok(())
}

#[tokio::test]
async fn six_hundred_cents_buy_two_cups() {
    let visit = tokio::time::timeout(Duration::from_secs(60), visit(600));
    let (customer, takings) = visit.await.unwrap().unwrap();
    let cups: Vec<u32> = customer.cups.iter().map(|cup| cup.millilitres).collect();
    assert_eq!((cups, customer.purse, takings), (vec![180, 180], 100, 500));
}

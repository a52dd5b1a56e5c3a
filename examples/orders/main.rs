//! An order service in which nobody writes a list of compensations. `shop.corner` says what undoes
//! a reservation and a payment, and a run that fails undoes just those that it holds.
#![allow(clippy::print_stdout)]

mod services;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use cornering::{BoxError, Call, EndpointError, Permanent};
use tokio::time::sleep;

use crate::services::{GatewayError, PRICE, Payment, Reservation, Services};

cornering::workflow!(mod shop = "examples/orders/shop.corner");
use shop::Order;

struct Shop(Arc<Services>);

impl shop::Host for Shop {
    type Reservation = Reservation;
    type Payment = Payment;

    async fn reserve(&self, order: Order) -> Result<Reservation, BoxError> {
        self.0.reserve(&order.item)
    }

    async fn release(&self, reservation: Reservation) -> Result<(), BoxError> {
        self.0.release(reservation);
        Ok(())
    }

    async fn charge(&self, order: Order) -> Result<Payment, BoxError> {
        // Every attempt has the same key, so the gateway takes the money only once.
        let key = Call::current().ok_or("`charge` is not being called by a run")?.key();
        self.0.charge(&key, &order.card, order.cents).map_err(|error| match error {
            GatewayError::Unavailable => error.into(),
            GatewayError::Declined => Permanent::new(error).into(),
        })
    }

    async fn refund(&self, payment: Payment) -> Result<(), BoxError> {
        self.0.refund(payment);
        Ok(())
    }

    async fn ship(&self, stock: Reservation, _: Payment, to: String) -> Result<String, BoxError> {
        self.0.ship(stock, &to)
    }
}

/// Passes on the customer's wish to cancel, if it comes before the deadline.
async fn serve_customer(
    customer: shop::left::Customer<Shop>,
    wants_to_cancel: impl Future<Output = ()>,
) -> Result<shop::End, EndpointError> {
    let (_cents_paid, mut choice) = customer.recv().await?;
    tokio::select! {
        // A pick can still lose by a hair. Its error then has the next state.
        () = wants_to_cancel => choice.cancel().await.or_else(|late| late.into_next()),
        _ = choice.until_deadline() => choice.after_deadline().await,
    }
}

/// Sees one order through, for a customer who cancels after `patience`, and says how it ended.
async fn place(
    shop: &shop::Workflow<Shop>,
    order: Order,
    patience: Duration,
) -> Result<String, BoxError> {
    let (run, customer, shop::End) = shop.start_order(order)?;
    // If the conversation is cut short, the run's error has the reason.
    let (outcome, _) = tokio::join!(run, serve_customer(customer, sleep(patience)));
    match outcome {
        Ok(tracking) => Ok(format!("on its way as {tracking}")),
        Err(error) if error.not_undone().is_empty() => Ok(format!("called off: {}", error.cause())),
        Err(needs_attention) => Err(needs_attention.into()),
    }
}

fn teapot(card: &str, address: &str) -> Order {
    Order { item: "teapot".into(), cents: PRICE, card: card.into(), address: address.into() }
}

async fn day(services: &Arc<Services>) -> Result<(), BoxError> {
    let shop = shop::Workflow::new(Shop(services.clone()))?;
    let (soon, never) = (Duration::from_millis(10), Duration::MAX);
    for (title, order, patience) in [
        ("The gateway is flaky", teapot("flaky", "Leeds"), never),
        ("The card is declined", teapot("empty", "York"), never),
        ("The customer cancels", teapot("good", "Bath"), soon),
        ("The carrier refuses", teapot("good", "Atlantis"), never),
    ] {
        services.tell(title);
        let ending = place(&shop, order, patience).await?;
        services.tell(format!("  => {ending}\n"));
    }
    services.audit()
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let services = Arc::new(Services::new());
    let outcome = day(&services).await;
    println!("{}", services.story());
    outcome
}

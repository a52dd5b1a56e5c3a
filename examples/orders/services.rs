//! Stand-ins for a warehouse, a payment gateway and a carrier. They know nothing of workflows.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use cornering::BoxError;

const STOCK: i64 = 5;
pub(crate) const PRICE: i64 = 2500;

#[derive(Clone)]
pub(crate) struct Reservation {
    item: String,
}

#[derive(Clone)]
pub(crate) struct Payment {
    cents: i64,
}

#[derive(Debug)]
pub(crate) enum GatewayError {
    Unavailable,
    Declined,
}

impl fmt::Display for GatewayError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            GatewayError::Unavailable => "503 Service Unavailable",
            GatewayError::Declined => "402 Card Declined",
        })
    }
}

impl std::error::Error for GatewayError {}

#[derive(Default)]
struct Books {
    on_shelf: i64,
    shipped: i64,
    charged: i64,
    refunded: i64,
    /// How often the gateway has seen each key.
    requests: HashMap<String, u32>,
    story: Vec<String>,
}

pub(crate) struct Services(Mutex<Books>);

impl Services {
    pub(crate) fn new() -> Services {
        Services(Mutex::new(Books { on_shelf: STOCK, ..Books::default() }))
    }

    pub(crate) fn reserve(&self, item: &str) -> Result<Reservation, BoxError> {
        let mut books = self.books();
        if books.on_shelf == 0 {
            return Err(format!("no {item} is left").into());
        }
        books.on_shelf -= 1;
        books.story.push(format!("  warehouse: reserves a {item}"));
        Ok(Reservation { item: item.to_owned() })
    }

    pub(crate) fn release(&self, Reservation { item }: Reservation) {
        self.books().on_shelf += 1;
        self.tell(format!("  warehouse: puts the {item} back"));
    }

    /// A flaky card gets two 503s, the worst kind: the money has been taken all the same.
    pub(crate) fn charge(
        &self,
        key: &str,
        card: &str,
        cents: i64,
    ) -> Result<Payment, GatewayError> {
        if card == "empty" {
            self.tell("  gateway:   declines the card");
            return Err(GatewayError::Declined);
        }
        let mut books = self.books();
        let seen = *books.requests.entry(key.to_owned()).and_modify(|n| *n += 1).or_insert(1);
        let deed = if seen == 1 {
            books.charged += cents;
            format!("takes {cents} cents")
        } else {
            "knows the key, takes nothing".to_owned()
        };
        let is_down = card == "flaky" && seen <= 2;
        let status = if is_down { 503 } else { 200 };
        books.story.push(format!("  gateway:   {deed}, and answers {status}"));
        if is_down { Err(GatewayError::Unavailable) } else { Ok(Payment { cents }) }
    }

    pub(crate) fn refund(&self, Payment { cents }: Payment) {
        self.books().refunded += cents;
        self.tell(format!("  gateway:   refunds {cents} cents"));
    }

    pub(crate) fn ship(&self, stock: Reservation, address: &str) -> Result<String, BoxError> {
        if address == "Atlantis" {
            self.tell(format!("  carrier:   cannot find {address}"));
            return Err(format!("there is no road to {address}").into());
        }
        let mut books = self.books();
        books.shipped += 1;
        books.story.push(format!("  carrier:   takes the {} to {address}", stock.item));
        Ok(format!("parcel {}", books.shipped))
    }

    /// Each item must be on the shelf or shipped, and just those that are shipped must be paid for.
    pub(crate) fn audit(&self) -> Result<(), BoxError> {
        let Books { on_shelf, shipped, charged, refunded, .. } = *self.books();
        if on_shelf + shipped != STOCK || charged - refunded != shipped * PRICE {
            return Err("the books do not add up".into());
        }
        self.tell(format!(
            "Stock: {on_shelf} on the shelf + {shipped} shipped = {STOCK} at the start"
        ));
        self.tell(format!(
            "Money: {charged} charged - {refunded} refunded = {shipped} shipped at {PRICE}"
        ));
        Ok(())
    }

    pub(crate) fn tell(&self, line: impl Into<String>) {
        self.books().story.push(line.into());
    }

    pub(crate) fn story(&self) -> String {
        self.books().story.join("\n")
    }

    fn books(&self) -> MutexGuard<'_, Books> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

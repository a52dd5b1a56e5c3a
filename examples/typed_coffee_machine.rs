//! The coffee machine through typed endpoints: a slip in the conversation would not compile.
#![allow(clippy::print_stdout)]

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use cornering::BoxError;

cornering::workflow!(mod cafe = "examples/coffee_machine.corner");

use cafe::left::{Orders, OrdersOrderChoiceCase as Answer};

struct Water;

struct Coffee {
    number: u32,
}

#[derive(Default)]
struct Kitchen {
    cups: AtomicU32,
}

impl cafe::Host for Kitchen {
    type Water = Water;
    type Coffee = Coffee;
    type Person = Vec<Coffee>;

    async fn tap(&self) -> Result<Water, BoxError> {
        Ok(Water)
    }

    async fn brew(&self, _: Water) -> Result<Coffee, BoxError> {
        tokio::time::sleep(Duration::from_millis(20)).await;
        Ok(Coffee { number: self.cups.fetch_add(1, Relaxed) + 1 })
    }

    async fn drink(&self, mut drunk: Vec<Coffee>, coffee: Coffee) -> Result<Vec<Coffee>, BoxError> {
        drunk.push(coffee);
        Ok(drunk)
    }
}

/// One round of the protocol, which ends where it began.
async fn order(orders: Orders<Kitchen>, cents: i64) -> Result<(String, Orders<Kitchen>), BoxError> {
    Ok(match orders.order().await?.send(cents).await?.case().await? {
        Answer::Served(served) => {
            let (coffee, served) = served.recv().await?;
            let (change, orders) = served.recv().await?;
            (format!("cup {} and {change} in change", coffee.number), orders)
        }
        Answer::Refused(refused) => {
            let (refund, orders) = refused.recv().await?;
            (format!("no coffee, and {refund} back"), orders)
        }
    })
}

async fn morning() -> Result<Vec<String>, BoxError> {
    let (run, mut orders, cafe::End) = cafe::Workflow::new(Kitchen::default())?.start_machine()?;
    let mut diary = vec![];
    for cents in [300, 100, 250] {
        let outcome;
        (outcome, orders) = order(orders, cents).await?;
        diary.push(format!("paid {cents}: {outcome}"));
    }
    orders.leave().await?;
    diary.push(format!("takings: {}", run.await?));
    Ok(diary)
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    println!("{}", morning().await?.join("\n"));
    Ok(())
}

#[tokio::test]
async fn serves_several_orders() {
    let diary = tokio::time::timeout(Duration::from_secs(60), morning()).await.unwrap().unwrap();
    let expected = [
        "paid 300: cup 1 and 50 in change",
        "paid 100: no coffee, and 100 back",
        "paid 250: cup 2 and 0 in change",
        "takings: 500",
    ];
    assert_eq!(diary, expected);
}

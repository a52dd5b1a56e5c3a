//! The clock is paused, so back-offs and deadlines pass at once, and always in the same order.

use std::sync::Arc;
use std::time::Duration;

use cornering::{CancellationToken, RunOptions};
use futures::future::try_join_all;
use tokio::time::{sleep, timeout};

use super::{Services, Shop, day, place, shop, teapot};

const HOUR: Duration = Duration::from_secs(3600);

const STORY: &str = "\
The gateway is flaky
  warehouse: reserves a teapot
  gateway:   takes 2500 cents, and answers 503
  gateway:   knows the key, takes nothing, and answers 503
  gateway:   knows the key, takes nothing, and answers 200
  carrier:   takes the teapot to Leeds
  => on its way as parcel 1

The card is declined
  warehouse: reserves a teapot
  gateway:   declines the card
  warehouse: puts the teapot back
  => called off: `charge` failed: 402 Card Declined

The customer cancels
  warehouse: reserves a teapot
  gateway:   takes 2500 cents, and answers 200
  gateway:   refunds 2500 cents
  warehouse: puts the teapot back
  => called off: the customer cancelled

The carrier refuses
  warehouse: reserves a teapot
  gateway:   takes 2500 cents, and answers 200
  carrier:   cannot find Atlantis
  gateway:   refunds 2500 cents
  warehouse: puts the teapot back
  => called off: `ship` failed: there is no road to Atlantis

Stock: 4 on the shelf + 1 shipped = 5 at the start
Money: 7500 charged - 5000 refunded = 1 shipped at 2500";

fn open() -> (Arc<Services>, shop::Workflow<Shop>) {
    let services = Arc::new(Services::new());
    let shop = shop::Workflow::new(Shop(services.clone())).unwrap();
    (services, shop.with(RunOptions::new().timeout(HOUR)))
}

#[tokio::test(start_paused = true)]
async fn each_order_ships_or_is_undone_newest_first() {
    let services = Arc::new(Services::new());
    timeout(HOUR, day(&services)).await.unwrap().unwrap();
    assert_eq!(services.story(), STORY);
}

#[tokio::test(start_paused = true)]
async fn a_customer_can_cancel_until_the_deadline() {
    let (services, shop) = open();
    let cancel_after = |ms| place(&shop, teapot("good", "Bath"), Duration::from_millis(ms));
    assert_eq!(cancel_after(290).await.unwrap(), "called off: the customer cancelled");
    assert_eq!(cancel_after(310).await.unwrap(), "on its way as parcel 1");
    services.audit().unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_rush_of_orders_sells_only_what_is_in_stock() {
    let (services, shop) = open();
    let orders = (0..20).map(|_| place(&shop, teapot("flaky", "Leeds"), HOUR));
    let endings = try_join_all(orders).await.unwrap();
    let count = |words| endings.iter().filter(|ending| ending.contains(words)).count();
    assert_eq!((count("on its way"), count("no teapot is left")), (5, 15));
    services.audit().unwrap();
}

#[tokio::test(start_paused = true)]
async fn an_order_is_undone_if_the_service_shuts_down() {
    let (services, shop) = open();
    let shutdown = CancellationToken::new();
    let shop = shop.with(RunOptions::new().cancel_on(shutdown.clone()));
    let order = timeout(HOUR, place(&shop, teapot("good", "Bath"), Duration::MAX));
    let (ending, ()) = tokio::join!(order, async {
        sleep(Duration::from_millis(100)).await;
        assert!(services.audit().is_err(), "the order holds a teapot and a payment");
        shutdown.cancel();
    });
    assert_eq!(ending.unwrap().unwrap(), "called off: the run was cancelled");
    services.audit().unwrap();
}

//! `bakery.corner` with real ingredients: `cargo run --example bakery`.
//!
//! It logs every message. With `RUST_LOG=info` it logs only the processes and the work they do.

#![allow(clippy::print_stdout)]

use std::time::Duration;

use cornering::{BoxError, Host, Program, Source};
use tokio::time::sleep;
use tracing::info;
use tracing_subscriber::EnvFilter;

// Nothing here is `Clone`, so there is only ever one oven and one coin.
struct Wheat {
    grams: u32,
}

struct Flour {
    grams: u32,
}

struct Water {
    grams: u32,
}

struct Dough {
    grams: u32,
    kneaded: bool,
}

struct Bread {
    grams: u32,
}

struct Oven {
    loaves: u32,
}

struct Coin {
    cents: u32,
}

struct Till {
    coins: Vec<Coin>,
}

struct Person {
    grams_eaten: u32,
}

type Shop = (Oven, Till);

async fn grind(wheat: Wheat) -> Flour {
    info!("grinding {} g of wheat", wheat.grams);
    sleep(Duration::from_millis(30)).await;
    Flour { grams: wheat.grams * 4 / 5 }
}

fn mix(flour: Flour, water: Water) -> Dough {
    Dough { grams: flour.grams + water.grams, kneaded: false }
}

async fn knead(dough: Dough) -> Dough {
    info!("kneading {} g of dough", dough.grams);
    sleep(Duration::from_millis(20)).await;
    Dough { kneaded: true, ..dough }
}

async fn bake(dough: Dough, oven: Oven) -> Result<(Bread, Oven), BoxError> {
    if !dough.kneaded {
        return Err("the dough would not rise".into());
    }
    info!("baking");
    sleep(Duration::from_millis(50)).await;
    Ok((Bread { grams: dough.grams * 9 / 10 }, Oven { loaves: oven.loaves + 1 }))
}

fn bank(mut till: Till, coin: Coin) -> Till {
    till.coins.push(coin);
    till
}

async fn eat(person: Person, bread: Bread) -> Person {
    info!("eating {} g of bread", bread.grams);
    sleep(Duration::from_millis(10)).await;
    Person { grams_eaten: person.grams_eaten + bread.grams }
}

async fn sell_a_loaf() -> Result<(Shop, Person), BoxError> {
    let program = Program::parse(Source::new("bakery.corner", include_str!("bakery.corner")))?;
    let bakery = Host::new()
        .async_op("grind", grind)
        .op("mix", mix)
        .async_op("knead", knead)
        .try_async_op("bake", bake)
        .op("bank", bank)
        .async_op("eat", eat)
        .tuple::<(Bread, Oven)>()
        .tuple::<Shop>()
        .tuple::<(Shop, Person)>()
        .bind(&program)?;

    let supplies = (
        Wheat { grams: 625 },
        Water { grams: 300 },
        Oven { loaves: 0 },
        Till { coins: vec![] },
        Person { grams_eaten: 0 },
        Coin { cents: 200 },
    );
    // `main` says nothing to the outside, so its endpoints need no serving.
    let (run, _, _) = bakery.start("main", supplies)?;
    Ok(run.await?)
}

impl Till {
    fn cents(&self) -> u32 {
        self.coins.iter().map(|coin| coin.cents).sum()
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| "debug".into());
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).init();

    let ((oven, till), customer) = sell_a_loaf().await?;
    println!("Loaves baked: {}", oven.loaves);
    println!("In the till: {} cents", till.cents());
    println!("Bread eaten: {} g", customer.grams_eaten);
    Ok(())
}

#[tokio::test]
async fn the_customer_is_fed_and_the_baker_is_paid() {
    let sale = tokio::time::timeout(Duration::from_secs(60), sell_a_loaf());
    let ((oven, till), customer) = sale.await.unwrap().unwrap();
    assert_eq!((oven.loaves, till.cents(), customer.grams_eaten), (1, 200, 720));
}

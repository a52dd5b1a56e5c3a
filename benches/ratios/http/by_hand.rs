//! The café with a machine that is written by hand.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;

const PRICE: u32 = 250;
const WATER: u32 = 200;

/// The millilitres of coffee, if the money was enough, and the change.
type Served = (Option<u32>, u32);

pub(super) trait Machine: Send + 'static {
    fn start() -> Self;
    fn order(&mut self, cents: u32) -> impl Future<Output = Served> + Send;
    /// Gives the takings.
    fn leave(self) -> impl Future<Output = u32> + Send;
}

async fn serve(cents: u32, takings: &mut u32, water: impl Future<Output = u32>) -> Served {
    let Some(change) = cents.checked_sub(PRICE) else { return (None, cents) };
    let water = water.await;
    tokio::time::sleep(Duration::from_millis(5)).await;
    *takings += PRICE;
    (Some(water * 9 / 10), change)
}

/// A task that serves and a task for the mains, as in the program.
pub(super) struct TwoTasks {
    orders: mpsc::Sender<(u32, oneshot::Sender<Served>)>,
    takings: JoinHandle<u32>,
}

impl Machine for TwoTasks {
    fn start() -> Self {
        let (orders, mut ordered) = mpsc::channel::<(u32, oneshot::Sender<Served>)>(1);
        let (draws, mut drawn) = mpsc::channel::<oneshot::Sender<u32>>(1);
        tokio::spawn(async move {
            while let Some(tap) = drawn.recv().await {
                let _ = tap.send(WATER);
            }
        });
        let takings = tokio::spawn(async move {
            let mut takings = 0;
            while let Some((cents, customer)) = ordered.recv().await {
                let water = async {
                    let (tap, water) = oneshot::channel();
                    draws.send(tap).await.unwrap();
                    water.await.unwrap()
                };
                let _ = customer.send(serve(cents, &mut takings, water).await);
            }
            takings
        });
        TwoTasks { orders, takings }
    }

    async fn order(&mut self, cents: u32) -> Served {
        let (customer, served) = oneshot::channel();
        self.orders.send((cents, customer)).await.unwrap();
        served.await.unwrap()
    }

    async fn leave(self) -> u32 {
        drop(self.orders);
        self.takings.await.unwrap()
    }
}

/// The request's own task does everything.
pub(super) struct NoTasks {
    takings: u32,
}

impl Machine for NoTasks {
    fn start() -> Self {
        NoTasks { takings: 0 }
    }

    async fn order(&mut self, cents: u32) -> Served {
        serve(cents, &mut self.takings, async { WATER }).await
    }

    async fn leave(self) -> u32 {
        self.takings
    }
}

pub(super) struct Shop<M> {
    arrivals: AtomicU64,
    idle: Mutex<HashMap<u64, (M, Instant)>>,
}

impl<M> Default for Shop<M> {
    fn default() -> Self {
        Shop { arrivals: AtomicU64::new(0), idle: Mutex::default() }
    }
}

impl<M: Machine> Shop<M> {
    pub(super) fn arrive(&self) -> String {
        let id = self.arrivals.fetch_add(1, Relaxed) + 1;
        self.keep(id, M::start());
        format!("{id}\n")
    }

    pub(super) async fn order(&self, id: u64, cents: u32) -> String {
        let mut machine = self.take(id);
        let (coffee, change) = machine.order(cents).await;
        self.keep(id, machine);
        let served = coffee.map_or("no coffee".to_owned(), |ml| format!("{ml} ml of coffee"));
        format!("{served}, {change} cents back\n")
    }

    pub(super) async fn leave(&self, id: u64) -> String {
        format!("{} cents spent\n", self.take(id).leave().await)
    }

    fn take(&self, id: u64) -> M {
        self.idle.lock().unwrap().remove(&id).unwrap().0
    }

    fn keep(&self, id: u64, machine: M) {
        self.idle.lock().unwrap().insert(id, (machine, Instant::now()));
    }
}

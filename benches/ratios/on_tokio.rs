//! The work by hand on tokio's channels: no labels, and the end shown by closing.

use std::time::Duration;

use futures::FutureExt;
use futures::future::BoxFuture;
use tokio::spawn;
use tokio::sync::mpsc::{Receiver, Sender, channel};
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};

use crate::{RELAYS, STAGES};

const HOUR: Duration = Duration::from_secs(3600);

pub(crate) async fn perform(work: String, n: i64) -> i64 {
    match &*work {
        "pingpong" | "boundary" => rally(n, 0).await,
        "relay" => rally(n, RELAYS).await,
        "waiting" => rally(1, n as usize).await * n,
        "pipeline" => pipeline(n, |x| x, |x| x + 1, |x| x).await,
        "closures" | "methods" => pipeline(n, Box::new, bump, |parcel| *parcel).await,
        "tree" => tree(n).await,
        "sleeping" | "pooled" => sleepers(n).await,
        "limited" => {
            let mut i = 0;
            while i < n {
                let bump = spawn(async move { i + 1 });
                i = timeout(HOUR, bump).await.unwrap().unwrap();
            }
            i
        }
        "small-run" => small_runs(n).await,
        _ => panic!("no such work: {work}"),
    }
}

#[allow(clippy::boxed_local)]
fn bump(mut parcel: Box<i64>) -> Box<i64> {
    *parcel += 1;
    parcel
}

type Duplex = (Sender<i64>, Receiver<i64>);

fn duplex() -> (Duplex, Duplex) {
    let ((ask, asked), (answer, answered)) = (channel(1), channel(1));
    ((ask, answered), (answer, asked))
}

async fn rally(rounds: i64, relays: usize) -> i64 {
    let ((ask, mut answered), mut far) = duplex();
    for _ in 0..relays {
        let ((ask, mut answered), next) = duplex();
        let (answer, mut asked) = std::mem::replace(&mut far, next);
        spawn(async move {
            while let Some(ball) = asked.recv().await {
                ask.send(ball).await.unwrap();
                answer.send(answered.recv().await.unwrap()).await.unwrap();
            }
        });
    }
    let (answer, mut asked) = far;
    spawn(async move {
        while let Some(ball) = asked.recv().await {
            answer.send(ball + 1).await.unwrap();
        }
    });
    let mut ball = 0;
    for _ in 0..rounds {
        ask.send(ball).await.unwrap();
        ball = answered.recv().await.unwrap();
    }
    ball
}

async fn small_runs(n: i64) -> i64 {
    let mut total = 0;
    for _ in 0..n {
        let ((ask, asked), (answer, answered)) = (oneshot::channel::<i64>(), oneshot::channel());
        spawn(async move { answer.send(asked.await.unwrap() + 1) });
        let ping = spawn(async move {
            ask.send(0).unwrap();
            answered.await.unwrap()
        });
        total += ping.await.unwrap();
    }
    total
}

async fn pipeline<T: Send + 'static>(
    n: i64,
    wrap: impl Fn(i64) -> T + Send + 'static,
    step: impl Fn(T) -> T + Copy + Send + 'static,
    unwrap: impl Fn(T) -> i64,
) -> i64 {
    let (source, mut last) = channel(256);
    spawn(async move {
        for x in 0..n {
            assert!(source.send(wrap(x)).await.is_ok());
        }
    });
    for _ in 0..STAGES {
        let (output, next) = channel(256);
        let mut input = std::mem::replace(&mut last, next);
        spawn(async move {
            while let Some(x) = input.recv().await {
                assert!(output.send(step(x)).await.is_ok());
            }
        });
    }
    let mut total = 0;
    while let Some(x) = last.recv().await {
        total += unwrap(x);
    }
    total
}

fn tree(n: i64) -> BoxFuture<'static, i64> {
    async move {
        if n == 0 {
            return 1;
        }
        let (a, b) = (spawn(tree(n - 1)), spawn(tree(n - 1)));
        a.await.unwrap() + b.await.unwrap()
    }
    .boxed()
}

async fn sleepers(n: i64) -> i64 {
    let tasks: Vec<_> = (0..n).map(|_| spawn(sleep(HOUR))).collect();
    sleep(Duration::from_millis(500)).await;
    tasks.iter().filter(|task| !task.is_finished()).count() as i64
}

//! The work on the session types of the `par` crate, over multi-threaded tokio.

use std::future::Future;
use std::marker;

use futures::FutureExt;
use futures::future::BoxFuture;
use par::Session;
use par::exchange::{Recv, Send};
use par::queue::{Dequeue, Enqueue, Queue};

use crate::{RELAYS, STAGES};

pub(crate) async fn perform(work: String, n: i64) -> i64 {
    match &*work {
        "pingpong" => rally(n, 0).await,
        "relay" => rally(n, RELAYS).await,
        "pipeline" => pipeline(n).await,
        "tree" => tree(n).await,
        _ => panic!("no such work: {work}"),
    }
}

fn fork<S: Session, F: Future<Output = ()> + marker::Send + 'static>(
    process: impl FnOnce(S::Dual) -> F,
) -> S {
    S::fork_sync(|session| drop(tokio::spawn(process(session))))
}

/// The ball travels with its label, which saves `par` an exchange.
enum Rally {
    More(i64, Send<i64, Recv<Rally>>),
    Done,
}

async fn rally(rounds: i64, relays: usize) -> i64 {
    let mut near: Send<Rally> = fork(|mut left: Recv<Rally>| async {
        while let Rally::More(ball, reply) = left.recv1().await {
            left = reply.send(ball + 1);
        }
    });
    for _ in 0..relays {
        let mut right = near;
        near = fork(|mut left: Recv<Rally>| async {
            while let Rally::More(ball, reply) = left.recv1().await {
                let (ball, next) = right.choose(|reply| Rally::More(ball, reply)).recv().await;
                (left, right) = (reply.send(ball), next);
            }
            right.send1(Rally::Done);
        });
    }
    let mut ball = 0;
    for _ in 0..rounds {
        (ball, near) = near.choose(|reply| Rally::More(ball, reply)).recv().await;
    }
    near.send1(Rally::Done);
    ball
}

async fn pipeline(n: i64) -> i64 {
    let mut last: Dequeue<i64> =
        fork(|output: Enqueue<i64>| async move { (0..n).fold(output, Enqueue::push).close1() });
    for _ in 0..STAGES {
        let mut input = last;
        last = fork(|mut output: Enqueue<i64>| async {
            while let Queue::Item(x, rest) = input.pop().await {
                (input, output) = (rest, output.push(x + 1));
            }
            output.close1();
        });
    }
    last.fold1(0, |total, x| std::future::ready(total + x)).await
}

fn tree(n: i64) -> BoxFuture<'static, i64> {
    async move {
        if n == 0 {
            return 1;
        }
        let [a, b]: [Recv<i64>; 2] = [(); 2]
            .map(|()| fork(|result: Send<i64>| async move { result.send1(tree(n - 1).await) }));
        a.recv1().await + b.recv1().await
    }
    .boxed()
}

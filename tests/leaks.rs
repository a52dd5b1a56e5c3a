//! However a run ends, nothing of it is left. This counts the threads of the whole program, so it
//! has a binary to itself.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use cornering::{BoxError, CancellationToken, Endpoint, Engine, Host, Program, RunOptions};
use futures::{SinkExt, StreamExt};

const LINE: &str = "
    sort Token;
    protocol Tokens = >{ more: >Token Tokens, done: end };
    op plain(Token) -> (Token, Token);
    op slow(Token) -> Token;
    op heavy(Token, Token) -> Token;
    proc hosted(kept: Token) -> Token left Tokens right Tokens;
    proc stage(kept: Token) -> Token left Tokens right Tokens {
      caseL {
        more =>
          getL(token);
          let (a, b) = plain(token);
          let c, d <- ([slow(a)] | [heavy(b, kept)]) in pickR(more); putR(c); stage(d),
        done => pickR(done); [kept],
      }
    }
    proc main(a: Token, b: Token, c: Token) {
      let a, b, c <- (stage(a) | hosted(b) | stage(c)) in [heavy(heavy(a, b), c)]
    }";

#[derive(Clone, Copy, Debug)]
enum Fault {
    Error,
    Panic,
    Cancel,
    DropTheRun,
}

#[derive(Debug)]
struct Ledger {
    made: AtomicUsize,
    dropped: AtomicUsize,
    steps: AtomicUsize,
    fault: (Fault, usize),
    struck: CancellationToken,
}

struct Token(Arc<Ledger>);

impl Token {
    fn new(ledger: &Arc<Ledger>) -> Token {
        ledger.made.fetch_add(1, SeqCst);
        Token(ledger.clone())
    }

    /// One step of the workflow, at which the fault may strike.
    fn step(self) -> Result<Token, BoxError> {
        match self.0.fault {
            (_, at) if self.0.steps.fetch_add(1, SeqCst) != at => {}
            (Fault::Error, _) => return Err("injected".into()),
            (Fault::Panic, _) => resume_unwind(Box::new("injected")),
            (Fault::Cancel | Fault::DropTheRun, _) => self.0.struck.cancel(),
        }
        Ok(self)
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        self.0.dropped.fetch_add(1, SeqCst);
    }
}

async fn hosted(mut left: Endpoint, mut right: Endpoint, kept: Token) -> Result<Token, BoxError> {
    while left.case().await? == "more" {
        let token = left.recv::<Token>().await?.step()?;
        right.pick("more").await?;
        right.send(token).await?;
    }
    right.pick("done").await?;
    Ok(kept)
}

fn engine_threads() -> usize {
    let threads = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    threads
        .filter(|thread| {
            std::fs::read_to_string(thread.path().join("comm"))
                .is_ok_and(|name| name == "cornering\n")
        })
        .count()
}

/// Gives whether the run succeeded, and how many steps it took.
async fn run_with(options: RunOptions, fault: (Fault, usize)) -> (bool, usize) {
    let (made, dropped, steps, struck) = Default::default();
    let ledger = Arc::new(Ledger { made, dropped, steps, fault, struck });
    let host = Host::new()
        .tuple::<(Token, Token)>()
        .try_op("plain", |token: Token| token.step().map(|token| (Token::new(&token.0), token)))
        .try_async_op("slow", async |token: Token| {
            tokio::task::yield_now().await;
            token.step()
        })
        .try_blocking_op("heavy", |token: Token, _: Token| token.step())
        .process("hosted", hosted);
    let drops_the_run = matches!(fault.0, Fault::DropTheRun);
    let options = if drops_the_run { options } else { options.cancel_on(ledger.struck.clone()) };
    let workflow = host.bind(&Program::parse(LINE).unwrap()).unwrap().with(options);
    let token = || Token::new(&ledger);
    let (run, left, right) = workflow.start::<Token>("main", (token(), token(), token())).unwrap();
    let feed = async {
        let mut sink = left.into_sink().unwrap();
        sink.send(token()).await?;
        sink.send(token()).await?;
        sink.close().await
    };
    let outcome = async {
        match drops_the_run {
            true => ledger.struck.run_until_cancelled(run).await,
            false => Some(run.await),
        }
    };
    let (outcome, _, _) =
        tokio::join!(outcome, feed, right.into_stream::<Token>().unwrap().count());
    let (awaited, succeeded) = (outcome.is_some(), matches!(outcome, Some(Ok(_))));
    if let (Some(Err(error)), Fault::Error | Fault::Panic) = (outcome, fault.0) {
        assert!(error.to_string().contains("injected"), "{error}");
    }
    let balanced = || ledger.made.load(SeqCst) == ledger.dropped.load(SeqCst);
    // A run that is awaited has already dropped everything; one that is dropped soon will.
    assert!(balanced() || !awaited, "{ledger:?}");
    let tasks = tokio::runtime::Handle::current().metrics();
    while !balanced() || tasks.num_alive_tasks() > 0 || engine_threads() > 0 {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    (succeeded, ledger.steps.load(SeqCst))
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_fault_at_any_step_leaves_no_task_no_thread_and_no_resource() {
    let run = async |options: &RunOptions, fault| {
        let ran =
            tokio::time::timeout(Duration::from_secs(60), run_with(options.clone(), fault)).await;
        ran.unwrap_or_else(|_| panic!("something is left after {fault:?} with {options:?}"))
    };
    for (&engine, capacity) in Engine::ALL.iter().flat_map(|engine| [(engine, 0), (engine, 4)]) {
        let options = RunOptions::new().engine(engine).capacity(capacity);
        let (succeeded, steps) = run(&options, (Fault::Error, usize::MAX)).await;
        assert_eq!((succeeded, steps), (true, 16));
        for step in 0..steps {
            for fault in [Fault::Error, Fault::Panic, Fault::Cancel, Fault::DropTheRun] {
                let (succeeded, _) = run(&options, (fault, step)).await;
                // A run may reach its end before it notices that it was cancelled.
                assert!(!succeeded || matches!(fault, Fault::Cancel | Fault::DropTheRun));
            }
        }
    }
}

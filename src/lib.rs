//! Workflows that cannot deadlock.
//!
//! A workflow is a line of processes, each of which talks only to its left and right neighbours.
//! You write the conversations in a small language, whose checker refuses any program in which
//! neighbours could wait for each other. You write the work itself in Rust.
//!
//! | Type | What it is |
//! |---|---|
//! | [`Program`] | Source text that has been checked |
//! | [`Host`] | Your Rust code for the program's operations |
//! | [`Workflow`] | The two bound together, from which you start any number of runs |
//! | [`Run`] | One run, and a future of its result |
//! | [`Endpoint`] | Your end of the conversation on a run's left or right |
//!
//! # A first run
//!
//! This machine takes money from its left and water from its right, and hands coffee to the left.
//! A *sort* is a kind of resource, and an *operation* turns resources into others.
//!
//! ```
//! use cornering::{BoxError, Host, Program};
//!
//! const CAFE: &str = "
//!     sort Money, Beans, Water, Coffee, Ready;
//!     op brew(Money, Beans, Water) -> Coffee;
//!     op done() -> Ready;
//!
//!     proc machine(beans: Beans) {
//!       getL(money);
//!       getR(water);
//!       putL(brew(money, beans, water));
//!       [done()]
//!     }";
//!
//! // A sort is any `Send + 'static` type. Values move, so none needs `Clone`.
//! struct Money(u32);
//! struct Beans;
//! struct Water;
//! struct Coffee { shots: u32 }
//! struct Ready;
//!
//! async fn brew(money: Money, _: Beans, _: Water) -> Coffee {
//!     Coffee { shots: money.0 / 125 }
//! }
//!
//! #[tokio::main]
//! async fn main() -> Result<(), BoxError> {
//!     let program = Program::parse(CAFE)?;
//!     let cafe = Host::new().op("done", || Ready).async_op("brew", brew).bind(&program)?;
//!
//!     let (run, mut left, mut right) = cafe.start("machine", (Beans,))?;
//!     left.send(Money(250)).await?;
//!     right.send(Water).await?;
//!     let coffee: Coffee = left.recv().await?;
//!     let Ready = run.await?;
//!     assert_eq!(coffee.shots, 2);
//!     Ok(())
//! }
//! ```
//!
//! Mistakes come out early. [`Program::parse`] checks the conversations, [`Host::bind`] checks your
//! functions' names and types, and [`Workflow::start`] checks the arguments and the result.
//!
//! # Choices and loops
//!
//! Each side of a process has a *protocol*. `>T` is a value going rightwards and `<T` is one going
//! leftwards. Braces offer a choice of labels: one party calls [`pick`](Endpoint::pick), and the
//! other hears it by [`case`](Endpoint::case). A call that breaks the protocol returns an error,
//! and the run carries on.
//!
//! ```
//! # use cornering::{BoxError, Host, Program};
//! # #[tokio::main]
//! # async fn main() -> Result<(), BoxError> {
//! let program = Program::parse("
//!     protocol Account = >{ draw: >Int <{ paid: Account, refused: Account }, close: end };
//!
//!     proc account(balance: Int) -> Int left Account {
//!       caseL {
//!         draw =>
//!           getL(sum);
//!           if sum <= balance { pickL(paid); account(balance - sum) }
//!           else { pickL(refused); account(balance) },
//!         close => [balance],
//!       }
//!     }")?;
//! let (run, mut account, _) = Host::new().bind(&program)?.start::<i64>("account", (100,))?;
//!
//! let early = account.send(70).await.unwrap_err();
//! assert_eq!(early.to_string(), "cannot send: the left endpoint expects to pick `draw` or `close`");
//! assert_eq!(early.into_value(), 70);
//!
//! for answer in ["paid", "refused"] {
//!     account.pick("draw").await?;
//!     account.send(70).await?;
//!     assert_eq!(account.case().await?, answer);
//! }
//! account.pick("close").await?;
//! assert_eq!(run.await?, 30);
//! # Ok(())
//! # }
//! ```
//!
//! A protocol that only repeats one item can be used as a `Stream` or a `Sink` instead: see
//! [`Endpoint::into_stream`] and [`Endpoint::into_sink`].
//!
//! # Two sides
//!
//! The checker cannot see your code. If you wait on one endpoint while the run waits for you on the
//! other, neither moves. So serve the two independently, with `join!` or a task for each.
//!
//! ```
//! # use cornering::{BoxError, Host, Program};
//! # #[tokio::main]
//! # async fn main() -> Result<(), BoxError> {
//! let program = Program::parse("proc double() { getR(n); putL(n * 2); [()] }")?;
//! let (run, mut left, mut right) = Host::new().bind(&program)?.start::<()>("double", ())?;
//!
//! // Awaiting these one after the other would never finish.
//! let (doubled, sent) = tokio::join!(left.recv::<i64>(), right.send(21));
//! sent?;
//! assert_eq!(doubled?, 42);
//! run.await?;
//! # Ok(())
//! # }
//! ```
//!
//! # When a run fails
//!
//! The first failure stops every process. The [`RunError`] says where it arose, and holds your own
//! error if that was the cause. By the time you have it, the run has dropped what it held.
//!
//! ```
//! # use cornering::{BoxError, Host, Program};
//! use std::num::ParseIntError;
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), BoxError> {
//! let program = Program::parse("
//!     op number(Text) -> Int;
//!     proc reader(line: Text) { putR(number(line)); [()] }
//!     proc adder() { getL(n); [n + 1] }
//!     proc main(line: Text) { let _, sum <- (reader(line) | adder()) in [sum] }")?;
//! let workflow = Host::new().try_op("number", |line: String| line.parse::<i64>()).bind(&program)?;
//!
//! let (run, _, _) = workflow.start::<i64>("main", ("seven",))?;
//! let error = run.await.unwrap_err();
//! assert_eq!(error.process(), Some("main/reader"));
//! assert!(error.downcast_ref::<ParseIntError>().is_some());
//! # Ok(())
//! # }
//! ```
//!
//! Dropping a [`Run`] cancels it. [`RunOptions`] can give it a time limit or a
//! [`CancellationToken`], and [`Run::census`] tells who is waiting for what.
//!
//! # Without async
//!
//! By default each process is a tokio task. On [`Engine::Threads`] each is an OS thread, and no
//! async runtime is needed.
//!
//! ```
//! # use cornering::{BoxError, Host, Program};
//! use cornering::{Engine, RunOptions};
//!
//! # fn main() -> Result<(), BoxError> {
//! let program = Program::parse("proc square() { getL(n); putL(n * n); [()] }")?;
//! let workflow = Host::new().bind(&program)?.with(RunOptions::new().engine(Engine::Threads));
//!
//! let (run, mut left, _) = workflow.start::<()>("square", ())?;
//! left.blocking_send(12)?;
//! assert_eq!(left.blocking_recv::<i64>()?, 144);
//! run.wait()?;
//! # Ok(())
//! # }
//! ```
//!
//! # Further
//!
//! [`workflow!`] checks a file while the application compiles, and gives typed endpoints.
//! [`Host::process`] puts an async Rust function in the line as a whole process. Runs report to
//! `tracing` under the target `cornering`. In the repository, `docs/embedding.md` is the manual for
//! this API, `docs/tutorial.md` teaches the language, and `examples/` has whole applications.

pub use cornering_calculus::{
    Behaviour, Cell, Derivation, Diagnostic, Disagreement, Edges, Exchange, Fault, Form, Inputs,
    List, Loader, Location, Message, Mismatch, Morphism, Next, NoCell, Parameter, Parts, Path,
    Process, Program, ProgramError, Protocol, ReadError, Record, Redex, Resource, RewriteError,
    RewriteOptions, Rule, Side, Sides, Sort, Source, Strategy, StreamShape, Struct, Term, TooLarge,
    Type, TypeKind, UnknownProcess, Value, Variant, Verdict, Warning, Wiring, limits,
};
/// Checks a `.corner` file while the application compiles, and makes a module of Rust types for it.
///
/// ```
/// cornering::workflow!(mod rally = "benches/programs/pingpong.corner");
///
/// struct Court;
/// impl rally::Host for Court {}
///
/// # #[tokio::main] async fn main() -> Result<(), cornering::BoxError> {
/// let (run, left, _) = rally::Workflow::new(Court)?.start_pong()?;
/// let (ball, left) = left.more().await?.send(41).await?.recv().await?;
/// left.done().await?;
/// assert_eq!((ball, run.await?), (42, ()));
/// # Ok(()) }
/// ```
///
/// The path starts from the calling crate's `Cargo.toml`. The file, and those that it uses, become
/// part of the application. The module has:
///
/// - `Host`, a trait with a type for each sort, and a method for each operation and process that
///   has no body;
/// - a struct or an enum for each one that the program declares;
/// - `Workflow`, with a `start_…` method for each process;
/// - `left` and `right`, with a type for each state of each protocol, as the party at that end of
///   a link sees it. Each call consumes the endpoint and returns the next state.
///
/// Where the run may pick at a deadline, a pick's error is a [`PickError`], and the state also has
/// `until_deadline` and `after_deadline`.
pub use cornering_macros::workflow;
#[doc(hidden)]
pub use cornering_runtime::generated;
pub use cornering_runtime::{
    Arguments, BindError, BoxError, Call, CancellationToken, Cause, Census, Compound, Endpoint,
    EndpointError, Engine, Expected, Function, Host, ItemSink, ItemStream, Label, LoadError,
    NotAStream, NotUndone, Permanent, PickError, ProcessFunction, Recording, Run, RunError,
    RunOptions, SendError, StartError, TraceLayer, VerifyError, Waiting, Workflow, load,
};

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingManual;

#[cfg(doctest)]
#[doc = include_str!("../docs/tracing.md")]
struct TracingManual;

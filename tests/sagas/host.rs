//! The Rust code of a saga's operations and supplied processes.

use std::sync::{Arc, Mutex};

use cornering::{BoxError, Endpoint, Host, Value};

use super::books::{Failure, News, Place, RUN};
use super::generate::{Operation, Saga, Style, Verb};
use super::ledger::{Attempt, Fault, Ledger};
use super::outside::{Party, Stop};

/// The Rust type of every sort. The runtime keeps a Rust value and a `Value` in different ways.
pub(super) trait Token: Clone + Send + 'static {
    fn new(ledger: &Ledger, ticket: i64) -> Self;
    fn ticket(&self) -> i64;
}

#[derive(Clone)]
pub(super) struct Opaque {
    ticket: i64,
    _copy: Arc<()>,
}

impl Token for Opaque {
    fn new(ledger: &Ledger, ticket: i64) -> Opaque {
        Opaque { ticket, _copy: ledger.copies.clone() }
    }

    fn ticket(&self) -> i64 {
        self.ticket
    }
}

impl Token for Value {
    fn new(_: &Ledger, ticket: i64) -> Value {
        Value::named(&format!("t{ticket}"))
    }

    fn ticket(&self) -> i64 {
        self.to_string()[1..].parse().expect("a receipt's name")
    }
}

/// The ledgers of a workflow's runs. A call that is left behind still finds its own.
#[derive(Clone, Default)]
pub(super) struct Shelf(pub(super) Arc<Mutex<Vec<Arc<Ledger>>>>);

#[derive(Clone)]
struct Clerk {
    shelf: Shelf,
    operation: Arc<Operation>,
}

impl Clerk {
    fn begin(&self, place: Option<i64>, tickets: &[i64]) -> Attempt {
        let run = (place.unwrap_or_else(|| tickets[0]) / RUN) as usize;
        let ledger = self.shelf.0.lock().unwrap()[run].clone();
        ledger.begin(&self.operation, place.map(Place), tickets)
    }

    /// The news is true even if the probe then fails.
    fn report(&self, at: i64, context: Option<i64>, news: News) -> Result<i64, BoxError> {
        let attempt = self.begin(Some(at), &[]);
        let context = attempt.ledger.probe(context, news);
        attempt.block();
        attempt.finish(|_| context)
    }
}

fn fresh<T: Token>(attempt: &Attempt, number: Option<i64>) -> (i64, T) {
    let (number, ticket) = attempt.make(number);
    (number, T::new(&attempt.ledger, ticket))
}

pub(super) fn host<T: Token>(saga: &Saga, shelf: &Shelf) -> Host {
    let host = (Host::new().cloneable::<T>())
        .tuple::<(i64, T)>()
        .tuple::<(i64, Vec<(i64, T)>)>()
        .compound::<Vec<(i64, T)>>()
        .compound::<Option<(i64, T)>>();
    saga.operations.iter().fold(host, |host, operation| {
        supply::<T>(host, Clerk { shelf: shelf.clone(), operation: operation.clone() })
    })
}

fn supply<T: Token>(host: Host, clerk: Clerk) -> Host {
    let Operation { ref name, verb, style, .. } = *clerk.operation.clone();
    // The same code in each of the three styles.
    macro_rules! op {
        (($($argument:ident: $ty:ty),*), $place:expr, $takes:expr, $result:expr) => {{
            if style == Style::Async {
                return host.try_async_op(name, move |$($argument: $ty),*| {
                    let clerk = clerk.clone();
                    async move {
                        let attempt = clerk.begin($place, &$takes);
                        attempt.wait().await;
                        attempt.finish($result)
                    }
                });
            }
            let code = move |$($argument: $ty),*| {
                let attempt = clerk.begin($place, &$takes);
                attempt.block();
                attempt.finish($result)
            };
            if style == Style::Plain { host.try_op(name, code) } else { host.try_blocking_op(name, code) }
        }};
    }
    let one = |at| move |attempt: &Attempt| fresh::<T>(attempt, Some(at)).1;
    let some = |attempt: &Attempt| -> Vec<(i64, T)> {
        (0..attempt.whim % 4).map(|_| fresh(attempt, None)).collect()
    };
    let tickets = |list: Vec<(i64, T)>| list.iter().map(|(_, r)| r.ticket()).collect::<Vec<_>>();
    match verb {
        Verb::Make => op!((at: i64), Some(at), [], one(at)),
        Verb::MakeList => op!((at: i64), Some(at), [], some),
        Verb::Exchange => op!((at: i64, r: T), Some(at), [r.ticket()], one(at)),
        Verb::Merge => op!((at: i64, r: T, s: T), Some(at), [r.ticket(), s.ticket()], one(at)),
        Verb::Spend => op!((at: i64, r: T), Some(at), [r.ticket()], |_| ()),
        Verb::SpendList => op!((at: i64, list: Vec<(i64, T)>), Some(at), tickets(list), |_| ()),
        Verb::Undo => op!((r: T), None, [r.ticket()], |_| ()),
        // No program could work this out, so rewriting has it only from the record.
        Verb::Ask => op!((at: i64, n: i64), Some(at), [], |attempt| {
            (n % 1000 + attempt.ledger.books().times.len() as i64) % 1000
        }),
        Verb::Divisor => op!((at: i64), Some(at), [], |attempt| {
            i64::from(!attempt.fault.is_some_and(Fault::is_failure))
        }),
        Verb::Doom => op!((at: i64), Some(at), [], |_| at.to_string()),
        Verb::Finishing => op!((at: i64), Some(at), [], |_| ()),
        Verb::Void => host.op(name, |r: T| r),
        Verb::Enter => host.try_op(name, move |at: i64, numbers: Vec<i64>| {
            clerk.report(at, None, News::Entered { at: Place(at), numbers })
        }),
        Verb::Passed => host.try_op(name, move |at: i64, context: i64| {
            clerk.report(at, Some(context), News::Passed).map(drop)
        }),
        Verb::Caught => host.try_op(
            name,
            move |at: i64, context: i64, message: String, operation: String, timed_out: bool| {
                let failure = Failure { message, operation, timed_out };
                clerk.report(at, Some(context), News::Caught(failure)).map(drop)
            },
        ),
        Verb::Supplied => host.process(name, move |left, right, at: i64, (_, given): (i64, T)| {
            // The argument is the process's from here, even if its future is never polled.
            let attempt = clerk.begin(Some(at), &[]);
            attempt.ledger.given_out(given.ticket());
            supplied::<T>(attempt, Place(at), [left, right])
        }),
    }
}

async fn supplied<T: Token>(
    mut attempt: Attempt,
    place: Place,
    mut endpoints: [Endpoint; 2],
) -> Result<(i64, T), BoxError> {
    attempt.wait().await;
    endpoints.rotate_left(attempt.whim % 2);
    for endpoint in &mut endpoints {
        if attempt.fault.is_some_and(Fault::is_failure) {
            break;
        }
        let mut party = Party::new(&attempt.ledger, Some(place), attempt.whim as u64);
        match party.converse::<T>(endpoint).await {
            Ok(()) => {}
            Err(Stop::Injected(_)) => attempt.fault = Some(Fault::FailOnce),
            Err(Stop::Refused(error)) => return Err(error.into()),
        }
    }
    attempt.finish(|attempt| fresh(attempt, None))
}

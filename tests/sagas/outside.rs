//! Following a protocol from Rust, at a boundary or as a supplied process.

use cornering::{Endpoint, EndpointError, Expected, Type, TypeKind};
use fastrand::Rng;
use futures::FutureExt;
use tokio::task::unconstrained;
use tokio::time::sleep;

use super::books::{Deed, Origin, Place};
use super::generate::Sort;
use super::host::Token;
use super::ledger::{Fault, Ledger, STALL, dawdle};

pub(super) enum Stop {
    Injected(Fault),
    Refused(EndpointError),
}

impl From<EndpointError> for Stop {
    fn from(error: EndpointError) -> Stop {
        Stop::Refused(error)
    }
}

#[derive(Clone, Copy)]
enum Shape {
    Int,
    Bare(Sort),
    Numbered(Sort),
    List(Sort),
    Option(Sort),
}

fn shape(ty: Type<'_>) -> Shape {
    fn sort(ty: Type<'_>) -> Sort {
        match ty.kind() {
            TypeKind::Sort(name) => name.chars().next().unwrap(),
            TypeKind::Tuple(parts) => sort(parts[1]),
            _ => panic!("{ty} has no sort"),
        }
    }
    match ty.kind() {
        TypeKind::Int => Shape::Int,
        TypeKind::Sort(_) => Shape::Bare(sort(ty)),
        TypeKind::List(item) => Shape::List(sort(item)),
        TypeKind::Option(item) => Shape::Option(sort(item)),
        _ => Shape::Numbered(sort(ty)),
    }
}

enum Due {
    Send(Shape),
    /// The label that a value follows, and the other.
    Pick([&'static str; 2]),
    Listen,
    Nothing,
}

fn due(endpoint: &Endpoint) -> Due {
    match endpoint.expected() {
        Expected::Send(ty) => Due::Send(shape(ty)),
        Expected::Pick(labels) if labels.contains(&"yes") => Due::Pick(["yes", "no"]),
        Expected::Pick(_) => Due::Pick(["more", "done"]),
        Expected::End => Due::Nothing,
        _ => Due::Listen,
    }
}

pub(super) struct Party<'a> {
    ledger: &'a Ledger,
    /// The place of a supplied process.
    place: Option<Place>,
    random: Rng,
    /// The last `Int` sent, which is the number of a bare receipt that follows it.
    number: i64,
    /// The `Int`s received, among them the numbers of receipts.
    pub(super) heard: Vec<i64>,
}

impl<'a> Party<'a> {
    pub(super) fn new(ledger: &'a Ledger, place: Option<Place>, seed: u64) -> Party<'a> {
        Party { ledger, place, random: Rng::with_seed(seed), number: 0, heard: vec![] }
    }

    /// Serves a boundary until its protocol or the run ends, or until it is told to hang up.
    pub(super) async fn serve<T: Token>(&mut self, mut endpoint: Endpoint) {
        let fault = loop {
            match self.converse::<T>(&mut endpoint).await {
                Ok(()) | Err(Stop::Refused(EndpointError::Ended(_))) => return,
                Err(Stop::Refused(error)) => panic!("the outside was refused: {error}"),
                Err(Stop::Injected(fault)) if self.empties::<T>(&mut endpoint) => break fault,
                Err(Stop::Injected(_)) => {}
            }
        };
        self.ledger.did(Deed::HangingUp);
        if fault != Fault::FailOnce {
            endpoint.fail("hung up");
        }
    }

    /// What is dropped unread with an endpoint has been given out, but the books could not tell it
    /// from what is lost. So this reads what has come, and says whether nothing more can have.
    fn empties<T: Token>(&mut self, endpoint: &mut Endpoint) -> bool {
        if !self.ledger.books().is_one_thread {
            return matches!(endpoint.expected(), Expected::Send(_));
        }
        loop {
            let moved_on = match endpoint.expected() {
                Expected::Recv(_) | Expected::Case(_) => {
                    unconstrained(self.listen::<T>(endpoint)).now_or_never()
                }
                Expected::Pick(_) => {
                    unconstrained(endpoint.expired()).now_or_never().map(|label| label.map(drop))
                }
                _ => None,
            };
            if moved_on != Some(Ok(())) {
                return true;
            }
        }
    }

    pub(super) async fn converse<T: Token>(&mut self, endpoint: &mut Endpoint) -> Result<(), Stop> {
        while !matches!(endpoint.expected(), Expected::End) {
            let due = due(endpoint);
            let fault = self.ledger.step();
            match fault {
                Some(Fault::Stall) => sleep(STALL).await,
                Some(fault) => return Err(Stop::Injected(fault)),
                None => dawdle(self.random.usize(..)).await,
            }
            // One that looks again may find that a deadline has moved the protocol on.
            let looks_again = fault.is_none() && self.random.bool();
            match if looks_again { self::due(endpoint) } else { due } {
                Due::Send(shape) => self.give::<T>(endpoint, shape).await?,
                Due::Pick([go, stop]) => {
                    let label = if self.random.u8(..3) > 0 { go } else { stop };
                    self.pick(endpoint, label).await?;
                }
                Due::Listen => self.listen::<T>(endpoint).await?,
                Due::Nothing => {}
            }
        }
        Ok(())
    }

    async fn pick(&mut self, endpoint: &mut Endpoint, label: &str) -> Result<(), EndpointError> {
        if label == "no" && self.random.bool() && endpoint.expired().await.is_ok() {
            return Ok(());
        }
        match endpoint.pick(label).await {
            Err(EndpointError::TooLate { .. }) => self.ledger.books().late_picks += 1,
            other => other?,
        }
        Ok(())
    }

    async fn listen<T: Token>(&mut self, endpoint: &mut Endpoint) -> Result<(), EndpointError> {
        let Expected::Recv(ty) = endpoint.expected() else {
            return endpoint.case().await.map(drop);
        };
        let mut numbered: Vec<(i64, T)> = vec![];
        match shape(ty) {
            Shape::Int => self.heard.push(endpoint.recv().await?),
            Shape::Bare(_) => self.ledger.given_out(endpoint.recv::<T>().await?.ticket()),
            Shape::Numbered(_) => numbered.push(endpoint.recv().await?),
            Shape::List(_) => numbered = endpoint.recv().await?,
            Shape::Option(_) => numbered.extend(endpoint.recv::<Option<(i64, T)>>().await?),
        }
        self.keep(numbered);
        Ok(())
    }

    pub(super) fn keep<T: Token>(&mut self, numbered: Vec<(i64, T)>) {
        for (number, token) in numbered {
            self.heard.push(number);
            self.ledger.given_out(token.ticket());
        }
    }

    async fn give<T: Token>(
        &mut self,
        endpoint: &mut Endpoint,
        shape: Shape,
    ) -> Result<(), EndpointError> {
        // A supplied process may be dropped in mid-send, and would not know where its value is.
        let waits_first = self.place.is_some() || self.random.bool();
        if waits_first {
            endpoint.ready().await?;
        }
        let (ledger, count, mut tickets) = (self.ledger, self.random.usize(..3), vec![]);
        let origin = Origin::Sent(self.place.map_or(0, Place::context));
        let mut make = |sort, number| {
            let (number, ticket) = ledger.make(sort, origin, number);
            tickets.push(ticket);
            (number, T::new(ledger, ticket))
        };
        let sent = match shape {
            Shape::Int => {
                self.number = ledger.new_number();
                send(endpoint, self.number, waits_first).await
            }
            Shape::Bare(sort) => send(endpoint, make(sort, Some(self.number)).1, waits_first).await,
            Shape::Numbered(sort) => send(endpoint, make(sort, None), waits_first).await,
            Shape::List(sort) => {
                let list: Vec<_> = (0..count).map(|_| make(sort, None)).collect();
                send(endpoint, list, waits_first).await
            }
            Shape::Option(sort) => {
                send(endpoint, (count > 0).then(|| make(sort, None)), waits_first).await
            }
        };
        for ticket in tickets {
            if sent.is_ok() { ledger.accepted(ticket) } else { ledger.given_out(ticket) }
        }
        sent
    }
}

async fn send<V: Send + 'static>(
    endpoint: &mut Endpoint,
    value: V,
    is_ready: bool,
) -> Result<(), EndpointError> {
    Ok(if is_ready { endpoint.try_send(value) } else { endpoint.send(value).await }?)
}

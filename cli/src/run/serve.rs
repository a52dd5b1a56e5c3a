//! Serving one boundary of a run from the command line's input and output.
//!
//! Each side has a thread of its own, since the order between the two is not promised, and since
//! reading and writing may block for as long as they like.

use std::future::Future;
use std::pin::pin;
use std::sync::Arc;

use cornering::{
    CancellationToken, Endpoint, EndpointError, Expected, Next, Program, Protocol, Side,
    StreamShape, Value,
};
use futures::FutureExt;
use tokio::sync::{oneshot, watch};

use super::input::{BeforeReading, Input, NoAnswer};
use super::output::Output;
use crate::failure::{Failure, Outcome, tell};

/// What a server has to say of its input once the run is over.
pub(super) type Warning = Option<String>;

pub(super) struct Server {
    endpoint: Endpoint,
    program: Program,
    side: Side,
    input: Input,
    output: Arc<Output>,
    /// Whether this side is read or written as bare items.
    stream: bool,
    warning: Warning,
}

/// A server at work.
pub(super) struct Serving {
    done: oneshot::Receiver<Outcome<Warning>>,
    reading: watch::Receiver<bool>,
}

enum Stop {
    /// The run knows why.
    RunEnded,
    BadInput(String),
    Failed(Failure),
}

impl<E: Into<Failure>> From<E> for Stop {
    fn from(failure: E) -> Stop {
        Stop::Failed(failure.into())
    }
}

impl Stop {
    fn unanswered(why: NoAnswer) -> Stop {
        match why {
            NoAnswer::Silent(message) | NoAnswer::Bad(message) => Stop::BadInput(message),
            NoAnswer::Withdrawn => Stop::RunEnded,
        }
    }
}

fn refused(error: impl Into<EndpointError>) -> Stop {
    match error.into() {
        EndpointError::Ended(_) => Stop::RunEnded,
        other => other.to_string().into(),
    }
}

/// Blocks on a call, but first lets out whatever has been printed if the call has to wait.
fn wait<T, E: Into<EndpointError>>(
    output: &Output,
    call: impl Future<Output = Result<T, E>>,
) -> Result<T, Stop> {
    let mut call = pin!(call);
    if let Some(done) = call.as_mut().now_or_never() {
        return done.map_err(refused);
    }
    output.flush()?;
    pollster::block_on(call).map_err(refused)
}

/// Asks the input, but first lets out whatever has been printed if that may block.
fn read<T>(
    output: &Output,
    is_reading: &watch::Sender<bool>,
    ask: impl FnOnce(BeforeReading<'_>) -> Result<T, NoAnswer>,
) -> Result<T, Stop> {
    let answer = ask(&mut || {
        // A closed pipe is noticed again at the next write.
        let _ = output.flush();
        is_reading.send_replace(true);
    });
    is_reading.send_if_modified(std::mem::take);
    answer.map_err(Stop::unanswered)
}

impl Server {
    pub(super) fn new(
        endpoint: Endpoint,
        program: Program,
        input: Input,
        output: Arc<Output>,
        stream: bool,
    ) -> Server {
        let stream = stream && endpoint.protocol().as_stream().is_some();
        Server { side: endpoint.side(), endpoint, program, input, output, stream, warning: None }
    }

    /// It cancels `no_output` if it cannot print, which leaves nothing to drain for.
    pub(super) fn start(mut self, no_output: CancellationToken) -> Outcome<Serving> {
        let ((finish, done), (is_reading, reading)) = (oneshot::channel(), watch::channel(false));
        let serve = move || {
            let served = self.converse(&is_reading);
            let flushed = self.output.flush();
            let _ = finish.send(match served {
                Ok(()) | Err(Stop::RunEnded) => flushed.map(|()| self.warning),
                Err(Stop::BadInput(message)) => {
                    self.endpoint.fail(message.as_str());
                    Err(message.into())
                }
                Err(Stop::Failed(failure)) => {
                    self.endpoint.fail(match &failure {
                        Failure::Message(message) => message.as_str(),
                        _ => "the output was closed",
                    });
                    no_output.cancel();
                    Err(failure)
                }
            });
        };
        std::thread::Builder::new()
            .spawn(serve)
            .map_err(|error| format!("cannot start a thread: {error}"))?;
        Ok(Serving { done, reading })
    }

    fn converse(&mut self, is_reading: &watch::Sender<bool>) -> Result<(), Stop> {
        match self.endpoint.protocol().as_stream().filter(|_| self.stream) {
            Some(shape) if shape.toward == self.side => self.print_items(),
            Some(_) if !self.endpoint.has_deadlines() => self.feed_items(is_reading),
            _ => self.take_turns(is_reading),
        }
    }

    fn take_turns(&mut self, is_reading: &watch::Sender<bool>) -> Result<(), Stop> {
        loop {
            let (input, output) = (&mut self.input, &self.output);
            match self.endpoint.expected() {
                Expected::Pick(_) if self.endpoint.has_deadlines() => self.pick_in_time()?,
                Expected::Pick(labels) => {
                    let label =
                        read(output, is_reading, |before| input.label(&labels, before, None))?;
                    self.pick(&label)?;
                }
                Expected::Send(ty) => {
                    let value = read(output, is_reading, |before| input.value(ty, before))?;
                    self.send(value)?;
                }
                Expected::Recv(_) => self.receive()?,
                Expected::Case(_) => self.hear()?,
                _ => {
                    self.warning = input.left_over();
                    return Ok(());
                }
            }
        }
    }

    /// Picks what the input says, unless the run picks first.
    fn pick_in_time(&mut self) -> Result<(), Stop> {
        let Server { endpoint, input, output, program, .. } = self;
        let protocol = Protocol::new(program.checked(), endpoint.protocol().state());
        let mut expiry = None;
        let answer = {
            let withdrawal = pin!(async {
                expiry = Some(endpoint.expired().await);
                if let Some(Err(EndpointError::OutOfTurn(_))) = expiry {
                    let _ = endpoint.run_ended().await;
                }
            });
            // A closed pipe is noticed again at the next write.
            let before = &mut || drop(output.flush());
            match (protocol.as_stream().filter(|_| self.stream), protocol.next()) {
                (Some(shape), _) => (input.has_item(shape.item, before, Some(withdrawal)))
                    .map(|has_item| if has_item { shape.more } else { shape.done }.to_owned()),
                (None, Next::Label { arms, .. }) => {
                    let labels: Vec<&str> = arms.into_iter().map(|(label, _)| label).collect();
                    input.label(&labels, before, Some(withdrawal))
                }
                // The deadline has passed just now.
                (None, _) => return Ok(()),
            }
        };
        match answer {
            Ok(label) => wait(output, async {
                match endpoint.pick(&label).await {
                    Err(EndpointError::TooLate { .. }) => {
                        input.unread();
                        Ok(())
                    }
                    picked => picked,
                }
            }),
            Err(NoAnswer::Withdrawn) if let Some(Ok(label)) = expiry => {
                if input.prompts() {
                    tell(format_args!("{}: no answer came in time, so it is `{label}`", self.side));
                }
                Ok(())
            }
            Err(NoAnswer::Silent(complaint)) => {
                match wait(output, endpoint.expired().map(Ok::<_, EndpointError>))? {
                    Err(EndpointError::OutOfTurn(_)) => Err(Stop::BadInput(complaint)),
                    expiry => expiry.map(drop).map_err(refused),
                }
            }
            Err(other) => Err(Stop::unanswered(other)),
        }
    }

    fn feed_items(&mut self, is_reading: &watch::Sender<bool>) -> Result<(), Stop> {
        let mut items = vec![];
        while let Some(StreamShape { item, more, done, .. }) = self.endpoint.protocol().as_stream()
        {
            let (more, done) = (more.to_owned(), done.to_owned());
            let goes_on =
                read(&self.output, is_reading, |before| self.input.items(item, &mut items, before));
            for item in items.drain(..) {
                self.pick(&more)?;
                self.send(item)?;
            }
            if !goes_on? {
                self.pick(&done)?;
            }
        }
        Ok(())
    }

    fn print_items(&mut self) -> Result<(), Stop> {
        loop {
            self.hear()?;
            if self.endpoint.protocol().is_end() {
                self.warning = self.input.left_over();
                return Ok(());
            }
            self.receive()?;
        }
    }

    fn pick(&mut self, label: &str) -> Result<(), Stop> {
        wait(&self.output, self.endpoint.pick(label))
    }

    fn send(&mut self, value: Value) -> Result<(), Stop> {
        wait(&self.output, self.endpoint.send(value))
    }

    fn receive(&mut self) -> Result<(), Stop> {
        let value: Value = wait(&self.output, self.endpoint.recv())?;
        match self.stream {
            true => self.output.item(&value)?,
            false => self.output.put(self.side, &value)?,
        }
        Ok(())
    }

    fn hear(&mut self) -> Result<(), Stop> {
        let label = wait(&self.output, self.endpoint.case())?;
        if !self.stream {
            self.output.pick(self.side, &label)?;
        }
        Ok(())
    }
}

impl Serving {
    /// Waits until all that the run put has been printed. After a failure, a server that is
    /// reading has nothing left to print, and may read for ever.
    pub(super) async fn finish(mut self, succeeded: bool) -> Outcome<Warning> {
        tokio::select! {
            biased;
            done = self.done => done.unwrap_or_else(|_| Err("a boundary's thread was lost".to_owned().into())),
            Ok(_) = self.reading.wait_for(|&reading| reading && !succeeded) => Ok(None),
        }
    }
}

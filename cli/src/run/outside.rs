//! Who serves each boundary: this command's input and output, or another run.

use std::sync::Arc;
use std::time::Duration;

use cornering::{
    CancellationToken, Cause, Endpoint, Process, Program, RunError, RunOptions, Side, Sides, Value,
};
use cornering_nats::{Link, LinkError};
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::input::Input;
use super::options::Run;
use super::output::Output;
use super::remote;
use super::serve::{Server, Serving, Warning};
use crate::failure::Outcome;

/// How long a run that has timed out waits for a stalled reader to take what was already put.
const LAST_CALL: Duration = Duration::from_secs(1);
/// How long a run that has failed takes, at most, to tell its peers why.
const LAST_WORDS: Duration = Duration::from_secs(5);

pub(super) struct Outside {
    inputs: Sides<Input>,
    links: Sides<Option<Link>>,
}

/// The outside at work.
pub(super) struct Served {
    servers: Sides<Option<Serving>>,
    links: Vec<(Side, JoinHandle<Result<(), LinkError>>)>,
    no_output: CancellationToken,
}

impl Outside {
    pub(super) async fn open(options: &Run, process: Process<'_>) -> Outcome<Outside> {
        if options.stream
            && Side::BOTH.iter().all(|&side| process.protocol(side).as_stream().is_none())
        {
            let name = process.name();
            return Err(format!(
                "--stream needs a side whose protocol is a stream, and `{name}` has none\n\
                 a stream has the shape `S = >{{ more: >T S, done: end }}`"
            )
            .into());
        }
        let mut sources = Sides([options.left.as_deref(), options.right.as_deref()]);
        if sources.0.iter().all(|source| *source == Some("-".as_ref())) {
            return Err(
                "--left and --right cannot both read standard input\ngive one of them a file"
                    .to_owned()
                    .into(),
            );
        }
        let mut links = Sides([None, None]);
        for side in Side::BOTH {
            let Some(address) = sources[side].and_then(remote::address) else { continue };
            if options.verify {
                return Err(format!("--verify cannot check a run whose {side} side is outside code\nverify the whole line on one machine").into());
            }
            (links[side], sources[side]) =
                (Some(remote::connect(process, side, address, options.peer_timeout).await?), None);
        }
        let [left, right] = Side::BOTH.map(|side| {
            Input::open(
                side,
                sources[side],
                options.json,
                !process.info().deadlines[side].is_empty(),
            )
        });
        Ok(Outside { inputs: Sides([left?, right?]), links })
    }

    /// Keeps deadlines from passing while a regular file has lines.
    pub(super) fn hold_deadlines(&self, options: RunOptions) -> RunOptions {
        Side::BOTH.into_iter().fold(options, |options, side| {
            match self.inputs[side].holds_deadlines() {
                Some(until) => options.hold_deadlines(side, until),
                None => options,
            }
        })
    }

    pub(super) fn prompts(&self) -> bool {
        self.inputs.0.iter().any(Input::prompts)
    }

    /// Whether a stream's items go to standard output, which then has no room for the result.
    pub(super) fn writes_items(&self, options: &Run, process: Process<'_>) -> bool {
        let writes = |side| {
            self.links[side].is_none()
                && process.protocol(side).as_stream().is_some_and(|stream| stream.toward == side)
        };
        options.stream && Side::BOTH.into_iter().any(writes)
    }

    pub(super) fn serve(
        mut self,
        endpoints: [Endpoint; 2],
        program: &Program,
        output: &Arc<Output>,
        options: &Run,
        no_output: CancellationToken,
    ) -> Outcome<Served> {
        let mut served = Served { servers: Sides([None, None]), links: vec![], no_output };
        for (endpoint, input) in endpoints.into_iter().zip(self.inputs.0) {
            let side = endpoint.side();
            match self.links[side].take() {
                Some(link) => served.links.push((side, tokio::spawn(link.carry(endpoint)))),
                None => {
                    served.servers[side] = Some(
                        Server::new(
                            endpoint,
                            program.clone(),
                            input,
                            output.clone(),
                            options.stream,
                        )
                        .start(served.no_output.clone())?,
                    )
                }
            }
        }
        Ok(served)
    }
}

/// Whether the error has something to say of its drain, or of its undoing.
pub(super) fn left_work(error: &RunError) -> bool {
    error.unhandled().is_some() || !error.later().is_empty() || !error.not_undone().is_empty()
}

impl Served {
    /// Waits until what the run put has been printed or delivered. Gives the result, or else the
    /// true cause of failure.
    pub(super) async fn finish(
        &mut self,
        outcome: Result<Value, RunError>,
    ) -> Outcome<(Value, Sides<Warning>)> {
        let mut warnings = Sides::<Warning>::default();
        let printed = async {
            // One side's failure must not cut the other's output short.
            let mut served = Ok(());
            for side in Side::BOTH {
                if let Some(server) = self.servers[side].take() {
                    let finished = server.finish(outcome.is_ok()).await;
                    served = served.and(finished.map(|warning| warnings[side] = warning));
                }
            }
            served
        };
        let is_all_undone =
            outcome.as_ref().err().is_none_or(|error| error.not_undone().is_empty());
        match outcome.as_ref().map_err(|error| (error.cause(), left_work(error))) {
            Err((Cause::TimedOut { .. }, _)) => _ = timeout(LAST_CALL, printed).await,
            // A server words its own failure best, but knows nothing of what the drain left.
            Ok(_) | Err((Cause::Boundary { .. }, false)) => printed.await?,
            Err((Cause::Boundary { .. }, _)) if self.no_output.is_cancelled() && is_all_undone => {
                printed.await?
            }
            Err(_) => _ = printed.await,
        }
        let result = outcome?;
        while let Some((side, link)) = self.links.last_mut() {
            let (side, carried) = (*side, link.await);
            self.links.pop();
            carried
                .map_err(|error| error.to_string())?
                .map_err(|error| format!("on the {side}: {error}"))?;
        }
        Ok((result, warnings))
    }

    /// After a failure, lets the links that are left drain, and then tell their peers.
    pub(super) async fn last_words(self, drain: Duration) {
        let _ = timeout(
            drain.saturating_add(LAST_WORDS),
            futures::future::join_all(self.links.into_iter().map(|(_, link)| link)),
        )
        .await;
    }
}

//! `cornering run`

mod arguments;
mod input;
mod log;
mod options;
mod output;
mod progress;
mod serve;
mod signals;

use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use cornering::{
    Behaviour, Cause, Host, Inputs, Process, Program, RewriteOptions, RunError, Side, Sides,
    StartError, TraceLayer, Value,
};

use self::input::Input;
pub(crate) use self::options::Run;
use self::output::Output;
use self::progress::Progress;
use self::serve::{Server, Serving, Transcript};
use crate::failure::{Failure, Outcome, tell, warn};
use crate::files::{self, load};

/// How long a run that has timed out waits for a stalled reader to take what was already put.
const LAST_CALL: Duration = Duration::from_secs(1);

impl Run {
    pub(crate) fn execute(self) -> Outcome {
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build();
        let runtime = runtime.map_err(|error| format!("cannot start the runtime: {error}"))?;
        let outcome = runtime.block_on(self.run());
        runtime.shutdown_background();
        outcome
    }

    async fn run(self) -> Outcome {
        let program = load(&self.target.file)?;
        let process = program.process(&self.target.process)?;
        let arguments = arguments::read(process, &self.arguments)?;
        let inputs = self.inputs(process)?;
        let progress = Progress::new(self.log.is_none() && !inputs.0.iter().any(Input::prompts));
        let options = self.run_options().count_messages(progress.is_on());
        let output = Arc::new(Output::new(self.json, progress));
        let trace =
            self.trace.as_deref().map(|path| self.start_trace(path, &program)).transpose()?;
        log::install(self.log, trace.clone());
        let mut signal =
            pin!(signals::listen().map_err(|error| format!("cannot listen for Ctrl-C: {error}"))?);

        let workflow =
            Host::new().allow_exec(self.allow_exec && !self.verify).bind(&program)?.with(options);
        let started = workflow.start::<Value>(process.name(), arguments.clone());
        let (mut run, left, right) = started.map_err(|error| self.refusal(error))?;
        let mut serving = vec![];
        for (endpoint, input) in [left, right].into_iter().zip(inputs.0) {
            serving.push(
                Server::new(endpoint, input, output.clone(), self.stream, self.verify).start()?,
            );
        }

        let ending = tokio::select! {
            biased;
            status = &mut signal => Err(Failure::Interrupted(status)),
            ending = async { finish(watch(&mut run, &output.progress).await, serving).await } => ending,
        };
        output.progress.clear();
        if let Err(Failure::Interrupted(_)) = ending {
            run.cancel();
            let _ = run.await;
        }
        if let Some((path, trace)) = self.trace.as_ref().zip(trace) {
            trace.flush().map_err(|error| files::cannot_write(path, &error))?;
        }
        let (result, transcripts) = ending?;

        // Printing and rewriting can take long, and Ctrl-C must still be heard.
        let conclusion = tokio::task::spawn_blocking(move || {
            let process = program.process(&self.target.process)?;
            let writes_items = |side| {
                process.protocol(side).as_stream().is_some_and(|stream| stream.toward == side)
            };
            output.result(&result, self.stream && Side::BOTH.into_iter().any(writes_items))?;
            transcripts.iter().flat_map(|transcript| &transcript.warning).for_each(warn);
            if self.verify { self.compare(process, arguments, transcripts, result) } else { Ok(()) }
        });
        tokio::select! {
            status = signal => Err(Failure::Interrupted(status)),
            concluded = conclusion => concluded.map_err(|error| error.to_string())?,
        }
    }

    fn refusal(&self, error: StartError) -> Failure {
        match error {
            StartError::ExecNotAllowed { operation, location, .. } if self.verify => format!(
                "{location}: --verify cannot check a run that calls outside code, as `{operation}` does\n\
                 leave out --verify, and pass --allow-exec"
            )
            .into(),
            StartError::ExecNotAllowed { .. } => format!("{error}\nif you trust this file, pass --allow-exec").into(),
            StartError::Unimplemented(error) => error.into(),
            _ => error.to_string().into(),
        }
    }

    fn start_trace(&self, path: &Path, program: &Program) -> Outcome<TraceLayer> {
        let inputs: Vec<&Path> = self
            .left
            .iter()
            .chain(&self.right)
            .chain([&self.target.file])
            .map(AsRef::as_ref)
            .collect();
        Ok(TraceLayer::new(files::create(path, &inputs)?, program)
            .map_err(|error| files::cannot_write(path, &error))?)
    }

    fn inputs(&self, process: Process<'_>) -> Outcome<Sides<Input>> {
        if self.stream
            && Side::BOTH.iter().all(|&side| process.protocol(side).as_stream().is_none())
        {
            return Err(format!(
                "--stream needs a side whose protocol is a stream, and `{}` has none\n\
                 a stream has the shape `S = >{{ more: >T S, done: end }}`",
                process.name()
            )
            .into());
        }
        let sources = [&self.left, &self.right];
        if sources.iter().all(|source| source.as_deref() == Some("-".as_ref())) {
            return Err(
                "--left and --right cannot both read standard input\ngive one of them a file"
                    .to_owned()
                    .into(),
            );
        }
        let open = |side: Side| Input::open(side, sources[side as usize].as_deref(), self.json);
        Ok(Sides([open(Side::Left)?, open(Side::Right)?]))
    }

    /// Rewrites the process with the inputs that the run was given, and holds the run against that.
    fn compare(
        &self,
        process: Process<'_>,
        arguments: Vec<Value>,
        transcripts: Vec<Transcript>,
        result: Value,
    ) -> Outcome {
        let (mut inputs, mut seen, mut options) =
            (Inputs::default(), Behaviour::default(), RewriteOptions::default());
        (inputs.arguments, seen.result, options.max_steps) = (arguments, result, self.max_steps);
        for (side, transcript) in Side::BOTH.into_iter().zip(transcripts) {
            (inputs.messages[side], seen.messages[side]) = (transcript.given, transcript.seen);
        }
        let normal_form = process.behaviour(&inputs, options)?;
        seen.agrees_with(&normal_form)
            .map_err(|difference| format!("the run disagrees with rewriting\n{difference}"))?;
        tell("verified: both boundaries and the result agree with the normal form");
        Ok(())
    }
}

/// Awaits a run, and shows its progress meanwhile.
async fn watch(run: &mut cornering::Run<Value>, progress: &Progress) -> Result<Value, RunError> {
    while progress.is_on() {
        match tokio::time::timeout(progress::TICK, &mut *run).await {
            Ok(outcome) => return outcome,
            Err(_) => progress.tick(run.messages(), run.processes()),
        }
    }
    run.await
}

/// Waits until what the run put has been printed, and gives the result or the true cause of failure.
async fn finish(
    outcome: Result<Value, RunError>,
    serving: Vec<Serving>,
) -> Outcome<(Value, Vec<Transcript>)> {
    let mut transcripts = vec![];
    let printed = async {
        for server in serving {
            transcripts.push(server.finish(outcome.is_ok()).await?);
        }
        Ok::<(), Failure>(())
    };
    match &outcome {
        Err(error) if matches!(error.cause(), Cause::TimedOut { .. }) => {
            _ = tokio::time::timeout(LAST_CALL, printed).await
        }
        Err(error) if !matches!(error.cause(), Cause::Boundary { .. }) => _ = printed.await,
        _ => printed.await?,
    }
    Ok((outcome?, transcripts))
}

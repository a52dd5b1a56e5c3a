//! `cornering run`

mod ambiguity;
mod arguments;
mod feed;
mod input;
mod interrupt;
mod log;
mod options;
mod outline;
mod output;
mod outside;
mod progress;
mod remote;
mod serve;
mod signals;

use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use cornering::{
    CancellationToken, Host, Program, RewriteOptions, RunError, StartError, TraceLayer, Value,
};
use cornering_calculus::ir::Internal;

use self::interrupt::{interrupt, unsaid};
pub(crate) use self::options::Run;
use self::output::Output;
use self::outside::Outside;
use self::progress::Progress;
use crate::failure::{Failure, Outcome, tell, warn, warn_of};
use crate::files::{self, load};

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
        warn_of(&program);
        let process = program.process(&self.target.process)?;
        ambiguity::refuse(process)?;
        let arguments = arguments::read(process, &self.arguments)?;
        let outside = Outside::open(&self, process).await?;
        let writes_items = outside.writes_items(&self, process);
        let progress = Progress::new(self.log.is_none() && !outside.prompts());
        let no_output = CancellationToken::new();
        let options = outside
            .hold_deadlines(self.run_options())
            .record(self.verify)
            .count_messages(progress.is_on())
            .cancel_on(no_output.clone());
        let output = Arc::new(Output::new(self.json, progress));
        let trace =
            self.trace.as_deref().map(|path| self.start_trace(path, &program)).transpose()?;
        log::install(self.log, trace.clone());
        let mut signal =
            pin!(signals::listen().map_err(|error| format!("cannot listen for signals: {error}"))?);

        let workflow = Host::new().allow_exec(self.allow_exec).bind(&program)?.with(options);
        let started = workflow.start::<Value>(process.name(), arguments);
        let (mut run, left, right) = started.map_err(refusal)?;
        let mut served = outside.serve([left, right], &program, &output, &self, no_output)?;

        let outcome = tokio::select! {
            biased;
            status = &mut signal => Err(status),
            outcome = watch(&mut run, &output.progress) => Ok(outcome),
        };
        output.progress.clear();
        let ending = match outcome {
            Err(status) => {
                unsaid(&interrupt(&mut run, &program, &mut signal).await, &program)
                    .into_iter()
                    .for_each(tell);
                Err(Failure::Interrupted(status))
            }
            Ok(outcome) => {
                let unsaid = unsaid(&outcome, &program);
                tokio::select! {
                    biased;
                    status = &mut signal => {
                        unsaid.into_iter().for_each(tell);
                        Err(Failure::Interrupted(status))
                    }
                    ending = served.finish(outcome) => ending,
                }
            }
        };
        if let Err(Failure::Interrupted(_)) = ending {
            served.last_words(Duration::ZERO).await;
        } else {
            tokio::select! {
                biased;
                () = served.last_words(self.drain) => {}
                _ = &mut signal => {}
            }
        }
        if let Some((path, trace)) = self.trace.as_ref().zip(trace) {
            trace.flush().map_err(|error| files::cannot_write(path, &error))?;
        }
        let (result, warnings) = ending?;

        // Printing and rewriting can take long, and Ctrl-C must still be heard.
        let conclusion = tokio::task::spawn_blocking(move || {
            output.result(&result, writes_items)?;
            warnings.0.iter().flatten().for_each(warn);
            if self.verify {
                let recording = run
                    .recording()
                    .ok_or_else(|| Internal("a run to verify has no recording").to_string())?;
                recording.verify(RewriteOptions::new().max_steps(self.max_steps))?;
                tell("verified: both boundaries and the result agree with the normal form");
            }
            Ok(())
        });
        tokio::select! {
            status = signal => Err(Failure::Interrupted(status)),
            concluded = conclusion => concluded.map_err(|error| error.to_string())?,
        }
    }

    fn start_trace(&self, path: &Path, program: &Program) -> Outcome<TraceLayer> {
        let sources = self.left.iter().chain(&self.right).filter(|source| *source != "-");
        let secrets = remote::secret_files();
        let named = sources.chain([&self.target.file]).chain(&secrets).map(AsRef::as_ref);
        let inputs: Vec<&Path> = named.chain(files::paths_of(program)).collect();
        Ok(TraceLayer::new(files::create(path, &inputs)?, program)
            .map_err(|error| files::cannot_write(path, &error))?)
    }
}

fn refusal(error: StartError) -> Failure {
    match error {
        StartError::ExecNotAllowed { .. } => {
            format!("{error}\nif you trust this file, pass --allow-exec").into()
        }
        StartError::Unimplemented(error) => error.into(),
        _ => error.to_string().into(),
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

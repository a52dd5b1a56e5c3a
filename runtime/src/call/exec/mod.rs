//! `exec` operations. A program is started directly, so no shell ever reads a value.

mod child;
mod pipes;
mod queue;
#[cfg(target_os = "linux")]
mod terminal;
mod watch;

use std::sync::Arc;
use std::time::Duration;

use cornering_calculus::ir::{Checked, Internal, Operation, Shape, TypeId};
use cornering_calculus::{Type, Value};

use self::child::{Child, Ending};
use super::key::Call;
use super::output::{CallFuture, CallOutput, check_result};
use super::scope::Scope;
use super::timer::Timer;
use crate::run::{BoxError, Cause};
use crate::vm::{Item, OperationSite};

/// A program has ended with a status other than 0, or by a signal.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct BadExit {
    message: String,
    pub(crate) status: Option<i32>,
}

/// Why a call has no output.
enum Stop {
    Failed(BoxError),
    TimedOut(Result<Duration, Cause>),
}

impl<E: Into<BoxError>> From<E> for Stop {
    fn from(error: E) -> Stop {
        Stop::Failed(error.into())
    }
}

/// The arguments are the command line, and then the input if the command `feeds`.
pub(super) fn start_exec(
    scope: &Arc<Scope>,
    site: OperationSite,
    feeds: bool,
    arguments: &mut [Item],
    limit: Option<Duration>,
    call: Call,
) -> CallFuture {
    let (scope, words) = (scope.clone(), arguments.iter_mut().map(word).collect::<Result<_, _>>());
    Box::pin(async move {
        let program = scope.code().program.checked();
        let Operation { name, result, .. } = program.operations[site.operation];
        let called = async {
            let mut words: Vec<String> = words?;
            let input = words.pop_if(|_| feeds);
            let (name, arguments) = words.split_first().ok_or(Internal("a command is empty"))?;
            let output = execute(&scope, name, arguments, input, limit, call).await?;
            Ok(read(program, result, name, output)?.into())
        };
        let returned = match called.await {
            Ok(item) => Ok(item),
            Err(Stop::Failed(error)) => Err(error),
            Err(Stop::TimedOut(limit)) => {
                let (name, limit) = (program.names[name].to_owned(), limit?);
                return Err(Cause::OperationTimedOut { name, limit, attempts: 1 });
            }
        };
        let result = check_result(&scope.bound, name, Ok(returned))?;
        Ok(CallOutput::Operation { result, site })
    })
}

async fn execute(
    scope: &Arc<Scope>,
    name: &str,
    arguments: &[String],
    input: Option<String>,
    limit: Option<Duration>,
    call: Call,
) -> Result<Vec<u8>, Stop> {
    let started = Child::start(scope, name, arguments, input.is_some(), call).await;
    let child = started.map_err(|error| format!("cannot start `{name}`: {error}"))?;
    // Only now, or whether a call timed out would depend on how many were queued before it.
    let timer = limit.map(|limit| Timer::start(scope, limit));
    match child.attend(input, timer).await? {
        Ending::Succeeded(output) => Ok(output),
        Ending::TimedOut(limit) => Err(Stop::TimedOut(limit)),
        Ending::Failed(status, said) => {
            let message =
                format!("`{name}` ended with {status}\n{}", String::from_utf8_lossy(&said));
            Err(BadExit { message: message.trim_end().to_owned(), status: status.code() }.into())
        }
        Ending::WantsTerminal => Err(format!(
            "`{name}` tried to use the terminal, which a program started by `exec` cannot do\n\
             give it what it asks for in an argument, a file or `stdin`"
        )
        .into()),
    }
}

fn word(item: &mut Item) -> Result<String, BoxError> {
    Ok(item.take().into_value().ok_or("a Rust value cannot be passed to a program")?.to_plain()?)
}

fn read(program: &Checked, ty: TypeId, name: &str, output: Vec<u8>) -> Result<Value, String> {
    if program.types.shape(ty) == Shape::Tuple(&[]) {
        return Ok(Value::Unit);
    }
    let output = String::from_utf8(output)
        .map_err(|_| format!("what `{name}` printed is not UTF-8 text"))?;
    let (line, ty) = (output.strip_suffix('\n').unwrap_or(&output), Type::new(program, ty));
    ty.read_plain(line).map_err(|reason| {
        format!("`{name}` printed {}, which is not {ty}\n{reason}", Value::from(line).brief(100))
    })
}

//! `exec` operations. A program is started directly, so no shell ever reads a value.

use std::io;
use std::process::Stdio;
use std::sync::Arc;

use cornering_calculus::ir::{Internal, Shape, TypeId};
use cornering_calculus::{Program, Type, Value, limits};
use futures::FutureExt;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::process::Child;

use super::bound::Implementation;
use crate::run::BoxError;
use crate::vm::Item;

/// How much of the end of a program's standard error goes into a message.
const COMPLAINT_BYTES: usize = 2000;

/// Its arguments are the command line, and then the input if it `feeds`.
pub(crate) fn exec_operation(program: &Program, feeds: bool, result: TypeId) -> Implementation {
    let program = program.clone();
    Implementation::Async(Arc::new(move |items, _| {
        let (words, program) =
            (items.iter_mut().map(word).collect::<Result<Vec<_>, _>>(), program.clone());
        async move {
            let mut words = words?;
            let input = words.pop_if(|_| feeds);
            let (name, arguments) = words.split_first().ok_or(Internal("a command is empty"))?;
            let output = execute(name, arguments, input).await?;
            Ok(read(&program, result, name, output)?.into())
        }
        .boxed()
    }))
}

fn word(item: &mut Item) -> Result<String, BoxError> {
    Ok(item.take().into_value().ok_or("a Rust value cannot be passed to a program")?.to_plain()?)
}

fn read(program: &Program, ty: TypeId, name: &str, output: Vec<u8>) -> Result<Value, String> {
    if program.checked().types.shape(ty) == Shape::Tuple(&[]) {
        return Ok(Value::Unit);
    }
    let output = String::from_utf8(output)
        .map_err(|_| format!("what `{name}` printed is not UTF-8 text"))?;
    let (line, ty) =
        (output.strip_suffix('\n').unwrap_or(&output), Type::new(program.checked(), ty));
    ty.read_plain(line).map_err(|reason| {
        format!("`{name}` printed {}, which is not {ty}\n{reason}", Value::from(line).brief(100))
    })
}

/// Kills a program that is still running, and all that it has started, when the run no longer wants it.
struct KillOnDrop(Child);

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        // There is an id only until the child has been waited for, so it cannot be someone else's.
        #[cfg(unix)]
        if let Some(group) = self.0.id().and_then(|id| rustix::process::Pid::from_raw(id as i32)) {
            let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
        }
    }
}

async fn execute(
    name: &str,
    arguments: &[String],
    input: Option<String>,
) -> Result<Vec<u8>, BoxError> {
    let mut command = tokio::process::Command::new(name);
    command.args(arguments).kill_on_drop(true).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.stdin(if input.is_some() { Stdio::piped() } else { Stdio::null() });
    #[cfg(unix)]
    command.process_group(0);
    let mut child =
        KillOnDrop(command.spawn().map_err(|error| format!("cannot start `{name}`: {error}"))?);
    let unpiped = Internal("a program was started without its pipes");
    let (stdout, stderr) = child.0.stdout.take().zip(child.0.stderr.take()).ok_or(unpiped)?;
    let feeding = match input {
        Some(input) => Some((child.0.stdin.take().ok_or(unpiped)?, input)),
        None => None,
    };
    let feed = async {
        if let Some((mut stdin, input)) = feeding {
            // A program need not read all that it is offered.
            let _ = stdin.write_all(input.as_bytes()).await;
        }
        Ok(())
    };
    // All three at once, or a program that writes while it is being fed would jam.
    let ((), output, complaint) =
        futures::future::try_join3(feed, whole(stdout), end_of(stderr)).await?;
    let status = child.0.wait().await?;
    if !status.success() {
        let complaint = String::from_utf8_lossy(&complaint);
        return Err(format!("`{name}` ended with {status}\n{complaint}").trim_end().into());
    }
    Ok(output)
}

async fn whole(stream: impl AsyncRead + Unpin) -> io::Result<Vec<u8>> {
    let mut bytes = vec![];
    stream.take(limits::BYTES as u64 + 2).read_to_end(&mut bytes).await?;
    match bytes.strip_suffix(b"\n").unwrap_or(&bytes).len() > limits::BYTES {
        true => Err(io::Error::other("its output passed the limit of 64 MiB")),
        false => Ok(bytes),
    }
}

async fn end_of(mut stream: impl AsyncRead + Unpin) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(4 * COMPLAINT_BYTES);
    while stream.read_buf(&mut bytes).await? > 0 {
        bytes.drain(..bytes.len().saturating_sub(COMPLAINT_BYTES));
    }
    Ok(bytes)
}

//! A program's three standard streams.

use std::io;

use cornering_calculus::limits;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{ChildStderr, ChildStdin, ChildStdout};

/// How much of the end of a program's standard error goes into a message.
const COMPLAINT_BYTES: usize = 2000;
/// A stream that is never empty must not keep a time limit or a cancellation from being seen.
const READS_IN_A_ROW: u64 = 32;

pub(super) async fn feed(feeding: Option<(ChildStdin, String)>) -> io::Result<()> {
    if let Some((mut stdin, input)) = feeding {
        // A program need not read all that it is offered.
        let _ = stdin.write_all(input.as_bytes()).await;
    }
    Ok(())
}

pub(super) async fn whole(stream: ChildStdout) -> io::Result<Vec<u8>> {
    let mut bytes = vec![];
    stream.take(limits::BYTES as u64 + 2).read_to_end(&mut bytes).await?;
    match bytes.strip_suffix(b"\n").unwrap_or(&bytes).len() > limits::BYTES {
        true => Err(io::Error::other("its output passed the limit of 64 MiB")),
        false => Ok(bytes),
    }
}

/// The caller keeps the bytes, since it may not wait for the stream to close.
pub(super) async fn end_of(mut stream: ChildStderr, bytes: &mut Vec<u8>) -> io::Result<()> {
    bytes.reserve(4 * COMPLAINT_BYTES);
    let mut reads = 0;
    while stream.read_buf(bytes).await? > 0 {
        bytes.drain(..bytes.len().saturating_sub(COMPLAINT_BYTES));
        reads += 1;
        if reads % READS_IN_A_ROW == 0 {
            tokio::task::yield_now().await;
        }
    }
    Ok(())
}

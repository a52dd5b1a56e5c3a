//! Being told to stop.

use std::future::Future;
use std::io;
#[cfg(unix)]
use std::process::Command;

/// SIGHUP, SIGINT, SIGQUIT and SIGTERM, whose numbers are the same on every Unix.
#[cfg(unix)]
const STOPPING: [u8; 4] = [1, 2, 3, 15];
#[cfg(unix)]
const SHELL: &str = "/bin/sh";

/// Starts listening at once. The future gives the exit status that the signal calls for.
#[cfg(unix)]
pub(super) fn listen() -> io::Result<impl Future<Output = u8>> {
    use std::task::Poll;

    use tokio::signal::unix::{SignalKind, signal};

    // `nohup` and a script's `&` shield a command by ignoring signals, which a handler would undo.
    let ignored =
        ignored_by_status().or_else(|| ignored_by_shell(Command::new(SHELL))).unwrap_or_default();
    let mut heard = vec![];
    for number in STOPPING.into_iter().filter(|number| !ignored.contains(number)) {
        heard.push((number, signal(SignalKind::from_raw(number.into()))?));
    }
    Ok(std::future::poll_fn(move |cx| {
        let status = heard
            .iter_mut()
            .find_map(|(number, signal)| signal.poll_recv(cx).is_ready().then_some(128 + *number));
        status.map_or(Poll::Pending, Poll::Ready)
    }))
}

/// Linux lists them. To ask `sigaction` would take `unsafe`.
#[cfg(unix)]
fn ignored_by_status() -> Option<Vec<u8>> {
    let status = std::fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let mask = u128::from_str_radix(mask.trim(), 16).ok()?;
    Some(STOPPING.into_iter().filter(|number| mask >> (number - 1) & 1 == 1).collect())
}

/// Elsewhere a shell can tell, since it cannot trap a signal that it inherits as ignored.
#[cfg(unix)]
fn ignored_by_shell(mut shell: Command) -> Option<Vec<u8>> {
    let script = STOPPING.map(|n| format!("trap 'echo {n}' {n}; kill -{n} $$; ")).concat() + ":";
    shell.args(["-c", &script]);
    let output = shell.output().ok().filter(|output| output.status.success())?;
    let trapped = String::from_utf8_lossy(&output.stdout);
    let is_trapped = |number: &u8| trapped.lines().any(|line| line.parse() == Ok(*number));
    Some(STOPPING.into_iter().filter(|number| !is_trapped(number)).collect())
}

#[cfg(windows)]
pub(super) fn listen() -> io::Result<impl Future<Output = u8>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { interrupt.recv().await.map_or(130, |()| 130) })
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_shell_finds_the_signals_that_linux_lists() {
        let inherited = ignored_by_status().unwrap();
        assert_eq!(ignored_by_shell(Command::new(SHELL)).unwrap(), inherited);
        let mut shielded = Command::new(SHELL);
        shielded.args(["-c", r#"trap '' HUP TERM; exec "$0" "$@""#, SHELL]);
        let more = STOPPING.into_iter().filter(|n| inherited.contains(n) || [1, 15].contains(n));
        assert_eq!(ignored_by_shell(shielded).unwrap(), Vec::from_iter(more));
    }
}

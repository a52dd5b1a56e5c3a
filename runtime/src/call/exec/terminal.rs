//! Finding a program's descendant that was stopped for using the terminal.
//!
//! As a rule the whole group stops, and the program with it. But `timeout`, for one, ignores the
//! signal, and puts what it runs in another group.

use std::fs::{read, read_dir, read_to_string};

use rustix::process::Signal;

/// Fields of `/proc/ID/stat`, numbered as in proc_pid_stat(5).
const STATE: usize = 3;
const TERMINAL: usize = 7;
/// While a process is stopped and its parent has not asked why, this is the signal.
const EXIT_CODE: usize = 52;

pub(super) fn is_wanted_under(id: u32) -> bool {
    let mut left = vec![id];
    while let Some(id) = left.pop() {
        let Ok(stat) = read(format!("/proc/{id}/stat")) else { continue };
        // The second field is a name in brackets, which may hold anything.
        let stat = String::from_utf8_lossy(&stat);
        let Some((_, rest)) = stat.rsplit_once(')') else { continue };
        let field = |number: usize| rest.split_whitespace().nth(number - STATE);
        if field(TERMINAL) == Some("0") {
            continue;
        }
        let signal = field(EXIT_CODE).and_then(|code| Signal::from_named_raw(code.parse().ok()?));
        if field(STATE) == Some("T") && matches!(signal, Some(Signal::TTIN | Signal::TTOU)) {
            return true;
        }
        left.extend(children(id));
    }
    false
}

fn children(id: u32) -> Vec<u32> {
    let threads = read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten();
    let lists: String =
        threads.filter_map(|thread| read_to_string(thread.path().join("children")).ok()).collect();
    lists.split_whitespace().filter_map(|child| child.parse().ok()).collect()
}

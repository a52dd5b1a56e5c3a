//! Pointing a function that was given to the wrong method of [`Host`](super::Host) to the right one.

use crate::vm::RustType;

/// The method for an operation's code if it can fail, unless it is already given as such.
pub(super) type Fallible = Option<&'static str>;

/// A `Result` or a future may really be a sort, so this is only ever added to another complaint.
pub(super) fn better_method(name: &str, result: RustType, fallible: Fallible) -> Option<String> {
    if is_a_result(result) {
        return fallible.map(|method| format!("if `{name}` can fail, give it to `Host::{method}`"));
    }
    looks_like_a_future(result.name).then(|| {
        format!(
            "if `{name}` is async, give it to `Host::async_op`, or to `Host::try_async_op` if it can fail"
        )
    })
}

/// Replaces the usual hint where the program's own `Result` is wanted, which no `try_` method gives.
pub(super) fn for_a_result(result: RustType, usual: Option<&str>) -> Option<&str> {
    const PLAIN: &str =
        "a method that starts with `try_` takes the `Result` off, so use one without";
    (!is_a_result(result)).then(|| usual.unwrap_or(PLAIN))
}

fn is_a_result(rust: RustType) -> bool {
    rust.name.starts_with("core::result::Result<")
}

/// Generic code cannot ask whether a type has a trait, so the type's name has to do.
fn looks_like_a_future(name: &str) -> bool {
    let outermost = name.split('<').next().unwrap_or(name);
    name.ends_with('}')
        || outermost == "core::pin::Pin"
        || ["future::", "Future", "tokio::"].iter().any(|word| outermost.contains(word))
}

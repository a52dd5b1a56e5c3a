//! `--arg NAME=VALUE`

use std::collections::{HashMap, HashSet};

use cornering::{Parameter, Process, Value};
use cornering_calculus::ir::{closest, normalized};

use super::outline::outline;

/// One value for each of the process's parameters.
pub(super) fn read(process: Process<'_>, given: &[(String, String)]) -> Result<Vec<Value>, String> {
    let names: HashSet<&str> = process.parameters().map(|parameter| parameter.name).collect();
    let mut texts = HashMap::new();
    for (name, text) in given {
        let Some(&known) = names.get(&*normalized(name)) else {
            let hint = match closest(name, names.iter().copied()) {
                Some(likely) => format!("did you mean `{likely}`?"),
                None => process.header().map_or_else(
                    |error| error.to_string(),
                    |header| format!("its header is `{header}`"),
                ),
            };
            return Err(format!("`{}` has no parameter `{name}`\n{hint}", process.name()));
        };
        if texts.insert(known, text).is_some() {
            return Err(format!("--arg gives `{name}` twice"));
        }
    }
    let value = |Parameter { name, ty, .. }| {
        match texts.get(name) {
        Some(text) => ty
            .read_plain(text)
            .map_err(|reason| format!("--arg {name}: expected {ty}, found `{text}`\n{reason}")),
        None => ty.placeholder(name).ok_or_else(|| {
            let form = outline(ty).map_or(String::new(), |it| format!(", written as {it}"));
            format!(
                "`{}` needs a value for `{name}`, which is {ty}\ngive one with --arg {name}=VALUE{form}",
                process.name()
            )
        }),
    }
    };
    process.parameters().map(value).collect()
}

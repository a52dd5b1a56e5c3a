//! Types that cannot cross a boundary, because `null` would mean two things in them.

use std::collections::HashSet;

use cornering::{Next, Process, Protocol, Side, Type};

/// Refuses a process with such a type in a parameter, a message or its result.
pub(super) fn refuse(process: Process<'_>) -> Result<(), String> {
    // A protocol can have a million states, and few programs give any cause to visit them.
    let program = process.checked();
    if program.types.all().all(|ty| Type::new(program, ty).ambiguous_part().is_none()) {
        return Ok(());
    }
    let check = |place: &str, ty: Type<'_>| match ty.ambiguous_part() {
        None => Ok(()),
        Some(part) => Err(format!(
            "`{}` has {ty} {place}, but JSON cannot hold {part}: \
             `null` would stand both for `None` and for what is inside `Some`\n\
             declare an enum with a variant for each meaning",
            process.name()
        )),
    };
    for parameter in process.parameters() {
        check(&format!("in its parameter `{}`", parameter.name), parameter.ty)?;
    }
    for side in Side::BOTH {
        let place = format!("on its {side} boundary");
        carried_types(process.protocol(side)).try_for_each(|ty| check(&place, ty))?;
    }
    check("as its result", process.result())
}

/// The type of each value that the conversation can come to, whichever labels are picked.
fn carried_types(protocol: Protocol<'_>) -> impl Iterator<Item = Type<'_>> {
    let (mut pending, mut seen) = (vec![protocol], HashSet::new());
    std::iter::from_fn(move || {
        loop {
            let protocol = pending.pop()?;
            match protocol.next() {
                _ if !seen.insert(protocol.state()) => {}
                Next::Value { ty, then, .. } => {
                    pending.push(then);
                    return Some(ty);
                }
                Next::Label { arms, .. } => pending.extend(arms.iter().map(|&(_, then)| then)),
                _ => {}
            }
        }
    })
}

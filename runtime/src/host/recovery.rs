//! What `bind` asks of a host whose program has an `undo` or a `retry`.

use cornering_calculus::Value;
use cornering_calculus::ir::{Operation, OperationBody, OperationId};
use index_vec::IndexVec;

use crate::call::{BoundOperation, Implementation};
use crate::vm::{Code, Codec};

/// Whether a run of it needs more of a call than to make it once.
pub(super) fn is_careful(code: &Code) -> bool {
    let program = code.program.checked();
    let asks = |it: &Operation| it.policy.retries > 0 || matches!(it.body, OperationBody::Clock(_));
    !(code.parts.is_empty() && code.deadlines.is_empty() && program.undos.is_empty())
        || program.operations.iter().any(asks)
}

pub(super) fn problems(
    code: &Code,
    codec: &Codec,
    operations: &IndexVec<OperationId, BoundOperation>,
) -> Vec<String> {
    let (program, mut problems) = (code.program.checked(), vec![]);
    let is_rust = |id: OperationId| {
        operations[id]
            .implementation
            .as_ref()
            .is_some_and(|it| !matches!(it, Implementation::Exec { .. }))
    };
    let copied = program.copied_sorts();
    for sort in &program.sorts {
        let Some(reason) = copied.get(sort) else { continue };
        let (name, undo) = (&program.names[*sort], program.undos.get(sort));
        if let Some(rust) = codec.sort(*sort).filter(|&rust| !codec.can_copy(rust)) {
            problems.push(format!(
                "{reason}, so a call that fails must still have it; make `{0}` `Clone`, and declare that with `.cloneable::<{0}>()`",
                rust.name
            ));
        }
        let Some(&undo) = undo else { continue };
        let makes = |id: OperationId| {
            is_rust(id) && program.types.sorts_in(program.operations[id].result).contains(sort)
        };
        let is_real = codec.sort(*sort).is_some_and(|rust| !rust.is::<Value>())
            || program.operations.indices().any(makes);
        if is_real && matches!(program.operations[undo].body, OperationBody::Host) && !is_rust(undo)
        {
            let undo = program.operation_name(undo);
            problems.push(format!("`{undo}` has no Rust code, so it would leave a real {name} as it is; give it code too"));
        }
    }
    problems
}

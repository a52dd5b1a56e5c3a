//! Finding a message that no endpoint could pass, for want of a declaration such as
//! [`Host::tuple`](super::Host::tuple).

use cornering_calculus::Side;
use cornering_calculus::Value;
use cornering_calculus::ir::{Checked, Head, ProcessId, Shape, Symbol, TypeId};
use rustc_hash::FxHashSet;

use crate::vm::Codec;

/// What is wrong with the first such message of a process's protocols. The application's code is
/// the process itself if `supplied`, and its two neighbours if not.
pub(super) fn undeclared_type(
    program: &Checked,
    codec: &Codec,
    described: &FxHashSet<Symbol>,
    process: ProcessId,
    supplied: bool,
) -> Option<String> {
    Side::BOTH.into_iter().find_map(|side| {
        let mut pending = vec![program.processes[process].protocols[side]];
        let (mut seen, mut passed) = (FxHashSet::default(), FxHashSet::default());
        while let Some(state) = pending.pop() {
            match program.protocols.head(state) {
                _ if !seen.insert(state) => {}
                Head::End => {}
                Head::Choice { arms, .. } => pending.extend(arms.values().rev()),
                Head::Message { toward, ty, next } => {
                    let receives = (toward == side) != supplied;
                    let described = receives.then_some(described);
                    if passed.insert((ty, receives)) && !can_pass(program, codec, described, ty) {
                        return Some(format!(
                            "the {side} protocol of `{}` carries {}, which holds a Rust value; {}",
                            program.process_name(process),
                            program.show_type(ty),
                            codec.declarations_for(ty),
                        ));
                    }
                    pending.push(next);
                }
            }
        }
        None
    })
}

/// `described` has the sorts that may arrive as descriptions, whatever their Rust types.
fn can_pass(
    program: &Checked,
    codec: &Codec,
    described: Option<&FxHashSet<Symbol>>,
    ty: TypeId,
) -> bool {
    let may_be_a_value = |sort: &Symbol| {
        codec.sort(*sort).is_none_or(|rust| rust.is::<Value>())
            || described.is_some_and(|described| described.contains(sort))
    };
    matches!(program.types.shape(ty), Shape::Sort(_))
        || program.types.sorts_in(ty).iter().all(may_be_a_value)
        || codec.can_convert(ty)
}

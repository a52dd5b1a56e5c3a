//! The paper's size measure, which every step lowers.

use num_bigint::BigUint;

use crate::base::side::Side;
use crate::base::stack::deep;
use crate::core::term::{Action, Block, Tail};

/// `None` for a term with any other ending than a value, which the measure does not cover.
pub(super) fn size(block: &Block, bias: Side) -> Option<BigUint> {
    let Tail::Return(_) = block.tail else { return None };
    block.steps.iter().rev().try_fold(BigUint::from(2u8), |rest, step| match &step.action {
        Action::Put { side, .. } | Action::Get { side, .. } | Action::Pick { side, .. } => {
            Some(rest * 2u8 + if *side == bias { 2u8 } else { 1u8 })
        }
        Action::Let(group) => {
            let branches = group.branches.iter().map(|branch| size(branch, bias));
            Some(deep(|| branches.product::<Option<BigUint>>())? * rest * 2u8)
        }
    })
}

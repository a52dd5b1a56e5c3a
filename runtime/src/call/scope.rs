//! What keeps a run from being over.

use std::sync::Arc;

use super::bound::BoundProgram;
use super::reactor::ReactorSlot;
use crate::run::Control;
use crate::vm::Code;

/// Held by everything that runs for a run, and dropped after all else that it holds. So when the
/// last one goes, nothing has outlived the run, and the outcome can be given.
///
/// It is aligned so that counting references to it does not evict it from other cores' caches.
#[derive(Debug)]
#[repr(align(64))]
pub(crate) struct Scope {
    pub(crate) control: Arc<Control>,
    pub(crate) bound: Arc<BoundProgram>,
    pub(crate) runtime: Option<tokio::runtime::Handle>,
    pub(crate) reactor: ReactorSlot,
}

impl Scope {
    #[inline(always)]
    pub(crate) fn code(&self) -> &Code {
        &self.bound.code
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        self.control.note_all_gone();
    }
}

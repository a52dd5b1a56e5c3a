//! What the machine is given to work with, so that it need not pause.

use cornering_calculus::{Side, Sides};

use super::code::{Address, OperationSite};
use super::item::Item;
use super::lane::Lane;
use super::machine::Pause;

/// What a process can do without its engine.
pub(crate) trait Reach {
    fn lane(&mut self, side: Side) -> Option<&mut Lane>;

    /// Carries out the operation at `at` here and now, or else gives the pause for it.
    #[inline(always)]
    fn call(
        &mut self,
        site: OperationSite,
        _frame: &mut [Item],
        _at: Address,
        _fuel: &mut u32,
    ) -> Option<Pause> {
        Some(Pause::Operation(site))
    }
}

/// The reach of a process that pauses for every operation.
pub(crate) struct Lanes<'a>(pub(crate) Sides<Option<&'a mut Lane>>);

impl Reach for Lanes<'_> {
    #[inline(always)]
    fn lane(&mut self, side: Side) -> Option<&mut Lane> {
        self.0[side].as_deref_mut()
    }
}

/// Is told of each message as the instruction at `at` sends or receives it.
pub(crate) trait Observer {
    /// Whether it may run the application's code. If so, the machine stops after each put to have
    /// it delivered first. If not, it may not be told of all that is received.
    const WATCHES: bool = true;

    fn message(&mut self, side: Side, sent: bool, item: &Item, at: Address);
}

impl Observer for () {
    const WATCHES: bool = false;

    #[inline(always)]
    fn message(&mut self, _: Side, _: bool, _: &Item, _: Address) {}
}

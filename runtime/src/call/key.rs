//! Telling an operation's code which call, and which attempt, it is running.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// In place of a serial number.
const NO_CALL: u64 = 0;
/// Most code never asks for its key, so a call has a number only once something needs it.
const UNNUMBERED: u64 = 1;

static SERIALS: AtomicU64 = AtomicU64::new(2);

thread_local! {
    static SERIAL: Cell<u64> = const { Cell::new(NO_CALL) };
    /// The innermost call here that is past its first attempt. Other calls need not touch it.
    static RETRIED: Cell<Call> = const { Cell::new(Call::ONLY) };
}

/// One attempt at one call of an operation.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    serial: u64,
    attempt: u32,
}

impl Call {
    /// The call whose code is running here, or `None` outside an operation.
    ///
    /// A task or a thread that the code spawns is outside, so ask before spawning it.
    pub fn current() -> Option<Call> {
        if SERIAL.get() == UNNUMBERED {
            SERIAL.set(Call::first().serial);
        }
        let (serial, retried) = (SERIAL.get(), RETRIED.get());
        (serial != NO_CALL).then_some(if retried.serial == serial {
            retried
        } else {
            Call { serial, attempt: 1 }
        })
    }

    /// Text that is the same on every attempt at this call, and that no other call of any run has.
    /// Give it to a service that drops repeated requests. It is 32 hexadecimal digits.
    pub fn key(&self) -> String {
        format!("{:032x}", self.number())
    }

    /// Which attempt this is, from 1.
    pub fn attempt(&self) -> u32 {
        self.attempt
    }

    /// The standard library seeds its hashers from the operating system.
    fn number(&self) -> u128 {
        static START: LazyLock<u128> = LazyLock::new(|| {
            let random = RandomState::new();
            u128::from(random.hash_one(0)) << 64 | u128::from(random.hash_one(1))
        });
        START.wrapping_add(self.serial.into())
    }

    /// From 0 to 1, and unrelated for any two attempts.
    pub(crate) fn chance(&self) -> f64 {
        fastrand::Rng::with_seed(self.number() as u64 ^ u64::from(self.attempt) << 40).f64()
    }

    /// A call that has one attempt, and will get a key if it asks.
    pub(crate) const ONLY: Call = Call { serial: UNNUMBERED, attempt: 1 };

    pub(crate) fn first() -> Call {
        Call { serial: SERIALS.fetch_add(1, Relaxed), attempt: 1 }
    }

    pub(crate) fn again(self) -> Call {
        Call { attempt: self.attempt.saturating_add(1), ..self }
    }

    pub(super) fn numbered(self) -> Call {
        if self.serial == UNNUMBERED { Call::first() } else { self }
    }

    /// Runs some of this call's code, which must not unwind.
    #[inline(always)]
    pub(super) fn within<T>(&mut self, work: impl FnOnce() -> T) -> T {
        // Only `with` is sure to be inlined.
        let outer = SERIAL.with(|serial| serial.replace(self.serial));
        let outer_retried = (self.attempt > 1).then(|| RETRIED.replace(*self));
        let output = work();
        self.serial = SERIAL.with(|serial| serial.replace(outer));
        outer_retried.into_iter().for_each(|outer| RETRIED.set(outer));
        output
    }
}

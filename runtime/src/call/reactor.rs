//! A thread that watches programs' pipes and exits.
//!
//! The application's runtime may have no I/O driver, and tokio can only be asked by a panic. So
//! programs always use a runtime of their own, which lasts as long as some run has need of it.

use std::io;
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::thread;

use futures::channel::oneshot;
use tokio::runtime::{Builder, Handle};

use crate::link::lock;

static SHARED: Mutex<Weak<Reactor>> = Mutex::new(Weak::new());

/// A run's hold on the reactor, from its first program to its end.
#[derive(Debug, Default)]
pub(crate) struct ReactorSlot(Mutex<Option<Arc<Reactor>>>);

#[derive(Debug)]
struct Reactor {
    handle: Handle,
    /// The thread ends when this is dropped.
    _needed: oneshot::Sender<()>,
}

impl ReactorSlot {
    pub(super) fn handle(&self) -> io::Result<Handle> {
        let mut slot = lock(&self.0);
        let reactor = slot.take().map_or_else(Reactor::shared, Ok)?;
        Ok(slot.insert(reactor).handle.clone())
    }
}

impl Reactor {
    fn shared() -> io::Result<Arc<Reactor>> {
        let mut shared = lock(&SHARED);
        let reactor = shared.upgrade().map_or_else(|| Reactor::start().map(Arc::new), Ok)?;
        *shared = Arc::downgrade(&reactor);
        Ok(reactor)
    }

    fn start() -> io::Result<Reactor> {
        // A runtime takes up to six descriptors, and tokio panics if it lacks certain of them.
        drop([io::pipe()?, io::pipe()?, io::pipe()?]);
        let ((_needed, unneeded), (tell, built)) = (oneshot::channel(), mpsc::channel());
        // It is built on its own thread, because a runtime cannot be dropped inside another.
        thread::Builder::new().name("cornering".to_owned()).spawn(move || {
            match Builder::new_current_thread().enable_all().build() {
                Ok(runtime) => {
                    let _ = tell.send(Ok(runtime.handle().clone()));
                    let _ = runtime.block_on(unneeded);
                }
                Err(error) => drop(tell.send(Err(error))),
            }
        })?;
        Ok(Reactor { handle: built.recv().map_err(io::Error::other)??, _needed })
    }
}

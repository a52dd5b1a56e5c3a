//! A TCP proxy on loopback that drops connections.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

pub(crate) struct Proxy {
    pub(crate) port: u16,
    connections: Arc<AtomicUsize>,
}

impl Proxy {
    /// `budget` is how many bytes each connection may pass toward the server, and toward the client.
    pub(crate) fn start(server: u16, budget: [u64; 2]) -> Proxy {
        Proxy::new(server, budget, None)
    }

    /// Drops only the first connection, just before `word` would pass.
    pub(crate) fn dropping_at(server: u16, word: &'static str) -> Proxy {
        Proxy::new(server, [u64::MAX; 2], Some(word))
    }

    fn new(server: u16, budget: [u64; 2], mut word: Option<&'static str>) -> Proxy {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (port, connections) = (listener.local_addr().unwrap().port(), Arc::default());
        let alive = Arc::<AtomicUsize>::downgrade(&connections);
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Some(connections) = alive.upgrade() else { return };
                connections.fetch_add(1, Ordering::Relaxed);
                let server = TcpStream::connect(("127.0.0.1", server)).unwrap();
                pump(&client, &server, budget[0], word.take());
                pump(&server, &client, budget[1], None);
            }
        });
        Proxy { port, connections }
    }

    pub(crate) fn connections(&self) -> usize {
        self.connections.load(Ordering::Relaxed)
    }
}

fn pump(from: &TcpStream, to: &TcpStream, budget: u64, word: Option<&'static str>) {
    let (from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    let _ = to.set_nodelay(true);
    thread::spawn(move || {
        let (mut allowed, mut buffer) = ((&from).take(budget), [0; 8192]);
        while let Ok(count @ 1..) = allowed.read(&mut buffer)
            && word.is_none_or(|word| !String::from_utf8_lossy(&buffer[..count]).contains(word))
            && to.write_all(&buffer[..count]).is_ok()
        {}
        let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
    });
}

//! A `nats-server` with its own port and folder, which lives as long as this value.

use std::fs::File;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use cornering_nats::async_nats::{self, Client};
use tempfile::TempDir;

pub(crate) struct Server {
    child: Child,
    folder: TempDir,
    pub(crate) port: u16,
}

impl Server {
    pub(crate) fn start() -> Server {
        Server::with("")
    }

    pub(crate) fn with(config: &str) -> Server {
        Server::bare(&format!("jetstream {{ store_dir: \".\" }}\n{config}"))
    }

    /// With only this configuration, and so without JetStream unless that asks for it.
    pub(crate) fn bare(config: &str) -> Server {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("config"), config).unwrap();
        // The server picks the port, so that no two tests can pick the same one.
        let mut server = Server { child: spawn(&folder, "-1"), folder, port: 0 };
        server.await_ready();
        server
    }

    fn await_ready(&mut self) {
        let start = Instant::now();
        loop {
            let log = std::fs::read_to_string(self.folder.path().join("log")).unwrap();
            if log.contains("Server is ready")
                && let Some((_, rest)) = log.split_once("client connections on 127.0.0.1:")
            {
                self.port = rest.lines().next().unwrap().parse().unwrap();
                return;
            }
            let alive = self.child.try_wait().unwrap().is_none();
            assert!(alive && start.elapsed().as_secs() < 60, "nats-server did not start:\n{log}");
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// With SIGKILL.
    pub(crate) fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    pub(crate) fn restart(&mut self) {
        self.child = spawn(&self.folder, &self.port.to_string());
        self.await_ready();
    }

    pub(crate) fn lose_storage(&self) {
        std::fs::remove_dir_all(self.folder.path().join("jetstream")).unwrap();
    }

    pub(crate) fn address(&self, link: &str) -> String {
        format!("nats://127.0.0.1:{}/{link}", self.port)
    }

    pub(crate) async fn client(&self) -> Client {
        async_nats::connect(format!("127.0.0.1:{}", self.port)).await.unwrap()
    }
}

fn spawn(folder: &TempDir, port: &str) -> Child {
    let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
    Command::new("nats-server")
        .env("PATH", path)
        .args(["-c", "config", "-a", "127.0.0.1", "-p", port])
        .current_dir(folder.path())
        .stderr(File::create(folder.path().join("log")).unwrap())
        .spawn()
        .expect("nats-server must be on the PATH; scripts/test installs it")
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

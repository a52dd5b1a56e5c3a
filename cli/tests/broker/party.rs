//! Commands in the background, and what can be seen of them on the broker.

use std::io::Write;
use std::process::Child;
use std::sync::LazyLock;
use std::time::Duration;

use cornering::{Host, Program, Workflow};
use cornering_nats::async_nats::jetstream::{self, stream};
use futures::{StreamExt, TryStreamExt};
use tokio::runtime::Runtime;

use crate::server::Server;
use crate::support::{DEADLINE, Ran, Scratch, eventually, interrupt};

const PROGRAM: &str = concat!(
    include_str!("../../../benches/programs/pingpong.corner"),
    "
    proc relay() -> () left Rally right Rally {
      caseL {
        more => getL(ball); pickR(more); putR(ball); getR(ball); putL(ball); relay(),
        done => pickR(done); [()],
      }
    }

    protocol Unrolled = >{ done: end, more: >Int <Int >{ more: >Int <Int Unrolled, done: end } };
    proc once() -> Int right Unrolled { pickR(more); putR(6); getR(n); pickR(done); [n] }

    protocol Wordy = >{ more: >Int <Text Wordy, done: end };
    proc wordy() -> () right Wordy { pickR(done); [()] }

    proc divide() -> () left Rally {
      caseL { more => getL(n); putL(1 / n); divide(), done => [()] }
    }

    protocol Numbers = >{ more: >Int Numbers, done: end };
    proc count(n: Int) -> () right Numbers { let x = n + 0 / n; pickR(more); putR(x); count(n - 1) }
    proc copy() -> () left Numbers right Numbers {
      caseL { more => getL(x); pickR(more); putR(x); copy(), done => pickR(done); [()] }
    }

    proc shout(n: Int, word: Text) -> () right >Text {
      if n == 0 { putR(word); [()] } else { shout(n - 1, word ++ word) }
    }
    proc listen() -> Bool left >Text { getL(word); [word != \"\"] }
    "
);

pub(crate) fn in_time<T>(future: impl Future<Output = T>) -> T {
    static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());
    RUNTIME.block_on(async { tokio::time::timeout(DEADLINE, future).await.expect("this hangs") })
}

pub(crate) fn bind(source: &str) -> Workflow {
    let program = Program::parse(source).unwrap_or_else(|error| panic!("{error}\n{source}"));
    Host::new().bind(&program).unwrap()
}

/// A `cornering run`, which is killed with SIGKILL when dropped.
pub(crate) struct Party {
    child: Child,
    pub(crate) scratch: Scratch,
}

impl Party {
    pub(crate) fn start(arguments: &str) -> Party {
        Party::with(&[], arguments)
    }

    pub(crate) fn with(environment: &[(&str, &str)], arguments: &str) -> Party {
        let scratch = Scratch::with_program(PROGRAM);
        scratch.write("out", "");
        let line = format!("exec cornering run test.corner --proc {arguments} >out 2>err");
        let mut command = scratch.command(&line);
        for name in ["TOKEN", "USER", "PASSWORD", "CREDS", "CA", "CERT", "KEY"] {
            command.env_remove(format!("NATS_{name}"));
        }
        Party { child: command.envs(environment.iter().copied()).spawn().unwrap(), scratch }
    }

    pub(crate) fn ping(address: &str, rounds: u32) -> Party {
        Party::start(&format!("ping --arg rounds={rounds} --arg ball=0 --right {address}"))
    }

    pub(crate) fn pong(address: &str) -> Party {
        Party::start(&format!("pong --left {address}"))
    }

    /// A left end that has played one round, and waits for its standard input to say what is next.
    pub(crate) fn in_mid_rally(address: &str) -> Party {
        let mut party = Party::start(&format!("relay --left - --right {address}"));
        party.say("more\n41\n");
        eventually("the ball comes back", || {
            assert!(party.is_running(), "{}", party.scratch.read("err"));
            party.scratch.read("out").contains("42")
        });
        party
    }

    pub(crate) fn say(&mut self, lines: &str) {
        self.child.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
    }

    pub(crate) fn interrupt(&self) {
        interrupt(&self.child);
    }

    pub(crate) fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub(crate) fn finish(&mut self) -> Ran {
        drop(self.child.stdin.take());
        eventually("the command ends", || !self.is_running());
        let status = self.child.wait().unwrap().code();
        Ran { status, out: self.scratch.read("out"), err: self.scratch.read("err") }
    }

    #[track_caller]
    pub(crate) fn succeeds(&mut self) {
        let ran = self.finish();
        assert_eq!(ran.status, Some(0), "{ran:?}");
    }
}

impl Drop for Party {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub(crate) fn rally(address: &str) {
    let mut pong = Party::pong(address);
    Party::ping(address, 10).finish().prints("10\n");
    pong.succeeds();
}

impl Server {
    pub(crate) fn streams(&self) -> Vec<stream::Info> {
        in_time(async {
            jetstream::new(self.client().await).streams().try_collect().await.unwrap()
        })
    }

    /// Waits until some party says that it has found the name free.
    pub(crate) fn await_party(&self, link: &str) {
        in_time(async {
            let client = self.client().await;
            let mut statuses = client.subscribe(format!("cornering.{link}.status")).await.unwrap();
            loop {
                let payload = statuses.next().await.unwrap().payload;
                if serde_json::from_slice::<serde_json::Value>(&payload).unwrap()["settled"] == true
                {
                    break;
                }
            }
        });
    }

    pub(crate) fn await_frames(&self, count: u64) {
        eventually("enough frames have passed", || {
            std::thread::sleep(Duration::from_millis(20));
            self.streams().iter().any(|stream| stream.state.last_sequence >= count)
        });
    }
}

//! The work by hand on threads and `crossbeam-channel`.

use std::thread::spawn;

use crossbeam_channel::bounded;

use crate::{RELAYS, STAGES};

pub(crate) fn perform(work: &str, n: i64) -> i64 {
    match work {
        "pingpong" => rally(n, 0),
        "relay" => rally(n, RELAYS),
        "pipeline" => pipeline(n),
        _ => panic!("no such work: {work}"),
    }
}

fn rally(rounds: i64, relays: usize) -> i64 {
    let ((ask, mut asked), (mut answer, answered)) = (bounded::<i64>(1), bounded(1));
    for _ in 0..relays {
        let ((pass, passed), (reply, replied)) = (bounded(1), bounded(1));
        let (asked, answer) =
            (std::mem::replace(&mut asked, passed), std::mem::replace(&mut answer, reply));
        spawn(move || {
            for ball in asked {
                pass.send(ball).unwrap();
                answer.send(replied.recv().unwrap()).unwrap();
            }
        });
    }
    spawn(move || asked.iter().for_each(|ball| answer.send(ball + 1).unwrap()));
    (0..rounds).fold(0, |ball, _| {
        ask.send(ball).unwrap();
        answered.recv().unwrap()
    })
}

fn pipeline(n: i64) -> i64 {
    let (source, mut last) = bounded(256);
    spawn(move || (0..n).for_each(|x| source.send(x).unwrap()));
    for _ in 0..STAGES {
        let (output, next) = bounded(256);
        let input = std::mem::replace(&mut last, next);
        spawn(move || input.iter().for_each(|x| output.send(x + 1).unwrap()));
    }
    last.iter().sum()
}

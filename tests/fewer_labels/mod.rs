//! A process may pick from fewer labels than its neighbour or its caller allows. Small pairs of
//! protocols are tried outright: the checker must accept just those that the rule does, and each of
//! those must get through every conversation on links with no room.

mod programs;
mod protocols;

use cornering::{Cause, Engine, Fault, Host, Program, RunOptions, Side, Value};
use fastrand::Rng;

use self::programs::{Meeting, Position};
use self::protocols::{Pair, Party, State, Tree, are_close, conversations, fits, of_size};
use crate::support::tally::Tally;
use crate::support::watch::{Ending, watch};
use crate::support::{sweep, watchdog};

/// Enough to go twice round a loop of two messages.
const MOST_MESSAGES: usize = 4;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Refused(Position),
    Equal(Position),
    Unequal(Position),
    Finished,
    CutShort,
}

fn run_every_conversation(
    meeting: Meeting<'_>,
    program: &Program,
    random: &mut Rng,
    tally: &mut Tally<Seen>,
) {
    let workflow = Host::new().bind(program).unwrap();
    let engines = [Engine::Tasks, Engine::Fused]
        .map(|it| workflow.with(RunOptions::new().engine(it).capacity(0)));
    for script in conversations(meeting.pair, MOST_MESSAGES) {
        let workflow = &engines[random.usize(..engines.len())];
        let start = || {
            let (run, ..) = workflow.start("main", (script.clone(), String::new()))?;
            Ok((run, async { Ok(()) }))
        };
        let is_whole = script.len() < MOST_MESSAGES;
        tally.add(match watch(start, || false).unwrap() {
            Ending::Finished(Value::Tuple(said))
                if let [Value::Text(ours), Value::Text(theirs)] = &said[..]
                    && ours == theirs
                    && (**ours == script || !is_whole && ours.starts_with(&script)) =>
            {
                Seen::Finished
            }
            Ending::Failed(error)
                if !is_whole && matches!(error.cause(), Cause::Fault(Fault::DivisionByZero)) =>
            {
                Seen::CutShort
            }
            ending => panic!(
                "{ending:?}, for {script:?} with {:?}:\n{}",
                workflow.options(),
                meeting.source()
            ),
        });
    }
}

fn judge(meeting: Meeting<'_>, random: &mut Rng, tally: &mut Tally<Seen>) {
    let source = meeting.source();
    match (Program::parse(&source), meeting.is_allowed()) {
        (Ok(program), true) => {
            run_every_conversation(meeting, &program, random, tally);
            let seen = if fits(meeting.pair, &[]) { Seen::Equal } else { Seen::Unequal };
            tally.add(seen(meeting.position));
        }
        (Err(error), false) => {
            let report = error.to_string();
            let is_apt =
                ["protocol", "label", "this case"].iter().any(|word| report.contains(word));
            assert!(is_apt, "refused for another reason: {report}\n{source}");
            tally.add(Seen::Refused(meeting.position));
        }
        (Ok(_), false) => panic!("accepted, as {:?}:\n{source}", meeting.position),
        (Err(error), true) => panic!("refused, as {:?}: {error}\n{source}", meeting.position),
    }
}

/// Tries each pair in each position. The side and the mirror are drawn, as the rule ignores them.
fn judge_all<'a>(pairs: impl Iterator<Item = Pair<'a>>, positions: &[Position]) -> Tally<Seen> {
    let (mut tally, mut random) = (Tally::default(), Rng::with_seed(0));
    for pair in pairs {
        let _watchdog = watchdog();
        for (position, is_inferred) in positions.iter().flat_map(|&it| [(it, false), (it, true)]) {
            let (side, is_mirrored) = (Side::BOTH[random.usize(..2)], random.bool());
            let meeting = Meeting { pair, position, is_inferred, side, is_mirrored };
            if meeting.can_be_written() {
                judge(meeting, &mut random, &mut tally);
            }
        }
    }
    tally
}

fn up_to(size: usize) -> Vec<Tree> {
    (0..=size).flat_map(of_size).collect()
}

fn pairs<'a>(subjects: &'a [Tree], others: &'a [Tree]) -> impl Iterator<Item = Pair<'a>> {
    subjects
        .iter()
        .flat_map(move |it| others.iter().map(move |other| [it, other].map(State::start)))
}

/// About one in `spacing` of the close pairs. Few of those fit on a link, so such a pair has ten
/// times the chance.
fn some_close<'a>(
    pairs: impl Iterator<Item = Pair<'a>>,
    spacing: u64,
) -> impl Iterator<Item = Pair<'a>> {
    let mut random = Rng::with_seed(0);
    pairs.filter(move |&pair| {
        let lot = random.u64(..spacing) / sweep();
        lot < 10 && are_close(pair) && (lot == 0 || fits(pair, &[Party::Subject, Party::Other]))
    })
}

#[test]
fn every_pair_of_one_message_is_judged_by_the_rule() {
    let all = up_to(1);
    judge_all(pairs(&all, &all), &Position::ALL)
        .at_least(Position::ALL.map(|it| (Seen::Refused(it), 50)));
}

#[test]
fn close_pairs_of_two_messages_are_judged_by_the_rule() {
    let all = up_to(2);
    let tally = judge_all(some_close(pairs(&all, &all), 100), &Position::ALL);
    for seen in [Seen::Refused, Seen::Equal, Seen::Unequal] {
        tally.at_least(Position::ALL.map(|it| (seen(it), 3)));
    }
    tally.at_least([(Seen::Finished, 500), (Seen::CutShort, 500)]);
}

#[test]
fn close_pairs_with_a_longer_protocol_are_judged_by_the_rule() {
    let (short, long) = (up_to(2), of_size(3));
    let both_ways = pairs(&short, &long).chain(pairs(&long, &short));
    judge_all(some_close(both_ways, 5000), &Position::ALL)
        .at_least([(Seen::Unequal(Position::CallThenRest), 10)]);
}

/// It is not enough that what is left after one label fits what is left after the other.
#[test]
fn a_callees_two_ends_must_reach_equal_states() {
    let rests = up_to(1);
    for sender in [Party::Subject, Party::Other] {
        let choice =
            |[a, b]: [&Tree; 2]| Tree::Message(sender, vec![('a', a.clone()), ('b', b.clone())]);
        let alike = pairs(&rests, &rests).filter(|&pair| are_close(pair));
        let callers: Vec<Tree> = alike.map(|pair| choice(pair.map(|state| state.here))).collect();
        let position = Position::CallThenRest;
        judge_all(pairs(&[choice([&Tree::End; 2])], &callers), &[position])
            .at_least([(Seen::Refused(position), 20), (Seen::Unequal(position), 20)]);
    }
}

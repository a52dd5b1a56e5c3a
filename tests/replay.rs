//! Rewriting with a record, on records that are written out here.

use cornering::{Behaviour, Inputs, Message, Program, RewriteError, RewriteOptions, Side, Value};
use cornering_calculus::ir::{Entry, OperationId};

use crate::support::{parse, watchdog};

use Entry::{Caught, Expired, InTime, Let, Received, Returned, Sent, Succeeded, Won};
use Side::{Left, Right};

/// `f`, `g`, `test` and `book` have code, and `wrap` gives descriptions.
const OPERATIONS: &str = "sort Booking;
    op f(Int) -> Int; op g(Int) -> Int; op test(Int) -> Bool;
    op book() -> Booking; op wrap(Booking) -> Booking;
    op second(x: Int, y: Int) -> Int = y + y;
    op echo(n: Int) -> Int = exec [\"echo\", f(n) + 1];\n";

#[derive(Clone)]
struct Case {
    program: Program,
    inputs: Inputs,
}

impl Case {
    fn new(source: &str) -> Case {
        let program = parse(&format!("{OPERATIONS}{source}"));
        let mut case = Case { program, inputs: Inputs::default() };
        case.inputs.record.implemented =
            ["f", "g", "test", "book"].into_iter().map(|name| case.operation(name)).collect();
        case
    }

    fn operation(&self, name: &str) -> OperationId {
        let checked = self.program.checked();
        checked.operations.indices().find(|&id| checked.operation_name(id) == name).unwrap()
    }

    fn call(&self, name: &str, arguments: &[i64], result: impl Into<Value>) -> Entry {
        let arguments = arguments.iter().copied().map(Value::Int).collect();
        Entry::Call { operation: self.operation(name), arguments, result: result.into() }
    }

    fn given(mut self, side: Side, messages: impl IntoIterator<Item = Message>) -> Case {
        self.inputs.messages[side].extend(messages);
        self
    }

    fn replay(&self, processes: &[Vec<Entry>]) -> Result<Behaviour, RewriteError> {
        let mut inputs = self.inputs.clone();
        inputs.record.processes = processes.to_vec();
        self.program.process("main").unwrap().behaviour(&inputs, RewriteOptions::new())
    }

    /// The record gives this result, and no record with an entry more or less gives any.
    #[track_caller]
    fn gives(&self, processes: &[Vec<Entry>], result: &str) -> Behaviour {
        let _watchdog = watchdog();
        let behaviour = self.replay(processes).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(behaviour.result.to_string(), result);
        let changed = |process: usize, change: &dyn Fn(&mut Vec<Entry>)| {
            let mut processes = processes.to_vec();
            change(&mut processes[process]);
            self.refuses(&processes, &["the record does not fit at"]);
        };
        for (process, entries) in processes.iter().enumerate() {
            for (position, entry) in entries.iter().enumerate() {
                changed(process, &|entries| _ = entries.remove(position));
                changed(process, &|entries| entries.insert(position, entry.clone()));
            }
            changed(process, &|entries| entries.push(Succeeded));
        }
        behaviour
    }

    #[track_caller]
    fn refuses(&self, processes: &[Vec<Entry>], phrases: &[&str]) {
        let error = match self.replay(processes) {
            Ok(behaviour) => panic!("{processes:?} gives {behaviour:?}"),
            Err(error) => error.to_string(),
        };
        for phrase in phrases {
            assert!(error.contains(phrase), "no {phrase:?} for {processes:?} in\n{error}");
        }
    }
}

fn number(number: i64) -> Message {
    Message::Value(number.into())
}

fn label(label: &str) -> Message {
    Message::Label(label.to_owned())
}

fn failure(message: &str) -> Value {
    let fields = [
        ("message", message.into()),
        ("operation", "".into()),
        ("timed_out", false.into()),
        ("status", Value::option(None)),
    ];
    Value::structure("Failure", fields)
}

#[test]
fn calls_are_read_once_each_in_the_order_of_evaluation() {
    let case = Case::new(
        "proc main() {
           let _ = f(1);
           let x = second(f(2), g(f(3)));
           if test(x) && test(0) { [0] } else if test(1) || test(2) { [x + x] } else { [1] }
         }",
    );
    let entries = vec![
        case.call("f", &[1], 0),
        case.call("f", &[2], 0),
        case.call("f", &[3], 4),
        case.call("g", &[4], 5),
        case.call("test", &[10], false),
        case.call("test", &[1], true),
    ];
    case.gives(&[entries], "20");
}

#[test]
fn a_call_must_agree_in_its_operation_its_arguments_and_its_type() {
    let case = Case::new("proc main() { [f(f(1))] }");
    let unknown = Entry::Call { operation: 9999.into(), arguments: vec![], result: Value::Unit };
    for (wrong, shown) in [
        (case.call("g", &[2], 3), "the call `g(2)`, which gave 3"),
        (case.call("f", &[7], 3), "the call `f(7)`, which gave 3"),
        (case.call("f", &[2], true), "the call `f(2)`, which gave true"),
        (unknown, "unknown operation"),
    ] {
        let place = ["entry 2 of process 0 (`main`)", ":6:16", "reaches the call `f(2)`", shown];
        case.refuses(&[vec![case.call("f", &[1], 2), wrong]], &place);
    }
}

#[test]
fn a_program_is_recorded_by_the_values_of_its_command() {
    let case = Case::new("proc main() { [echo(g(1))] }");
    let echo = |word: i64| Entry::Call {
        operation: case.operation("echo"),
        arguments: vec!["echo".into(), word.into()],
        result: 9.into(),
    };
    let record = |word| [vec![case.call("g", &[1], 2), case.call("f", &[2], 3), echo(word)]];
    case.gives(&record(4), "9");
    case.refuses(&record(2), &["entry 3"]);
}

#[test]
fn an_operation_with_no_code_still_gives_a_description() {
    let case = Case::new("proc main() { [wrap(book())] }");
    let booked = case.call("book", &[], Value::named("ticket"));
    case.gives(&[vec![booked]], "wrap(ticket)");
}

#[test]
fn each_of_several_branches_reads_a_process_of_its_own() {
    let case = Case::new(
        "proc source() { putR(f(1)); }
         proc main() {
           let _, a, b <- (source() | getL(x); let y <- (last(x)) in [y] | [f(3)]) in [g(a + b)]
         }
         proc last(x: Int) { [f(x)] }",
    );
    let branches = [(1, 2), (2, 10), (3, 20)].map(|(x, y)| vec![case.call("f", &[x], y)]);
    let record = |first| [&[vec![Let { first }, case.call("g", &[30], 7)]], &branches[..]].concat();
    case.gives(&record(1), "7");
    case.refuses(&record(0), &["entry 1 of process 0", "started already"]);
    case.refuses(&record(2), &["last process is number 3"]);
    case.refuses(&record(usize::MAX), &["last process is number 3"]);
    case.refuses(&[record(1), vec![vec![]]].concat(), &["process 4", "no let has started"]);
    let mut short = record(1);
    short[1].clear();
    case.refuses(&short, &["entry 1 of process 1 (`source`)", "no more entries"]);
}

#[test]
fn lets_in_a_circle_are_refused() {
    let case = Case::new("proc main() -> Int { let a, b <- (main() | [1]) in [a + b] }");
    let again = vec![Let { first: 1 }];
    case.refuses(&[again.clone(), again, vec![]], &["process 1 (`main`)", "started already"]);
}

#[test]
fn the_calls_of_concurrently_are_in_line_and_in_order() {
    let case = Case::new("proc main() { all([1, 2], 4, |x| f(x) + g(x)) }");
    let calls = [("f", 1, 1), ("g", 1, 2), ("f", 2, 10), ("g", 2, 20)];
    let calls = calls.map(|(name, x, y)| case.call(name, &[x], y)).to_vec();
    case.gives(&[vec![Let { first: 1 }], vec![], calls, vec![]], "[3, 30]");
}

#[test]
fn a_failing_operator_does_not_fit_even_if_nothing_uses_it() {
    for value in ["1 / f(0)", "(f(0), split(\"a\", \"\"))"] {
        let case = Case::new(&format!("proc main() {{ let _ = {value}; [1] }}"));
        case.refuses(&[vec![case.call("f", &[0], 0)]], &["entry 2", "rewriting fails here"]);
    }
}

const DOUBLER: &str = "proc doubler(k: Int) -> Int left >{ go: >Int, stop: end } right >Int;";

fn doubling(left: Side, heard: i64) -> Vec<Entry> {
    vec![
        Received(left, label("go")),
        Received(left, number(heard)),
        Sent(left.opposite(), number(8)),
        Returned { arguments: vec![2.into()], result: 5.into() },
    ]
}

#[test]
fn a_supplied_process_is_played_from_its_entries() {
    let (source, sink) = ("pickR(go); putR(4); [()]", "getL(x); [x]");
    let case = Case::new(&format!(
        "{DOUBLER} proc main() {{ let _, a, b <- ({source} | doubler(2) | {sink}) in [(a, b)] }}"
    ));
    let record = |entries| [vec![Let { first: 1 }], vec![], entries, vec![]];
    case.gives(&record(doubling(Left, 4)), "(5, 8)");
    case.refuses(&record(doubling(Left, 3)), &["entry 2 of process 2", "sends it 4 on the left"]);
    for (position, wrong) in [
        (0, Received(Left, label("stop"))),
        (0, Sent(Left, label("go"))),
        (2, Sent(Right, Message::Value(true.into()))),
        (2, Sent(Right, label("go"))),
        (2, Received(Right, number(8))),
        (3, Returned { arguments: vec![3.into()], result: 5.into() }),
        (3, Returned { arguments: vec![2.into()], result: true.into() }),
    ] {
        let mut entries = doubling(Left, 4);
        entries[position] = wrong;
        case.refuses(&record(entries), &[&format!("entry {} of process 2", position + 1)]);
    }
}

#[test]
fn a_supplied_process_may_face_the_outside_or_be_mirrored_or_be_the_whole_run() {
    let whole = DOUBLER.replace("doubler", "main");
    let calling = |call: &str| format!("{DOUBLER} proc main(k: Int) {{ {call}(k) }}");
    for (source, side) in
        [(calling("doubler"), Left), (calling("mirror doubler"), Right), (whole, Left)]
    {
        let mut case = Case::new(&source).given(side, [label("go"), number(4)]);
        case.inputs.arguments.push(2.into());
        let behaviour = case.gives(&[doubling(side, 4)], "5");
        assert_eq!(behaviour.messages[side.opposite()], [number(8)]);
    }
}

#[test]
fn a_supplied_process_cannot_hear_before_it_has_spoken_on_the_same_link() {
    let case = Case::new(
        "proc asker() -> () left <Int >Int;
         proc main() { let _, _ <- (getR(x); putR(x); [()] | asker()) in [()] }",
    );
    let returned = Returned { arguments: vec![], result: Value::Unit };
    let entries = vec![Received(Left, number(1)), Sent(Left, number(1)), returned];
    let phrases = ["entry 1 of process 2", "`<Int >Int` to go on the left"];
    case.refuses(&[vec![Let { first: 1 }], vec![], entries], &phrases);
}

#[test]
fn small_steps_refuse_a_record() {
    let mut case = Case::new("proc main() { [1] }");
    case.inputs.record.processes.push(vec![]);
    let term = case.program.process("main").unwrap().term(RewriteOptions::new()).unwrap();
    let error = term.behaviour(&case.inputs).unwrap_err().to_string();
    assert!(error.contains("use `Process::behaviour`"), "{error}");
}

#[test]
fn a_try_follows_its_body_or_gives_what_it_caught() {
    let case = Case::new("proc main() { try within g(1) { try { [10 / f(2)] } } }");
    let (within, caught) = (case.call("g", &[1], 50), Caught(failure("no")));
    let succeeding =
        |gave| [vec![within.clone(), Succeeded, Succeeded, case.call("f", &[2], gave)]];
    case.gives(&succeeding(5), "Ok(Ok(2))");
    case.refuses(&succeeding(0), &["rewriting fails here", "zero"]);
    let error = format!("Err({})", failure("no"));
    let inner = case.replay(&[vec![within.clone(), Succeeded, caught.clone()]]).unwrap();
    assert_eq!(inner.result.to_string(), format!("Ok({error})"));
    case.gives(&[vec![within.clone(), caught]], &error);
    case.refuses(&[vec![within, Caught("no".into())]], &["entry 2", "catches a `Failure`"]);
}

#[test]
fn a_fail_fits_only_inside_what_the_record_leaves_out() {
    let case = Case::new("proc main() -> Result[Int, Failure] { try { fail(\"n\" ++ \"o\") } }");
    case.gives(&[vec![Caught(failure("no"))]], &format!("Err({})", failure("no")));
    case.refuses(&[vec![Succeeded]], &["entry 2 of process 0", "`fail(\"no\")`"]);
}

#[test]
fn a_race_becomes_its_winner() {
    let case = Case::new("proc main() { race { [f(1)] | sleep(5); [now()] } }");
    case.gives(&[vec![Won(0), case.call("f", &[1], 2)]], "2");
    let slept = case.call("sleep", &[5], Value::Unit);
    case.gives(&[vec![Won(1), slept, case.call("now", &[], 77)]], "77");
    case.refuses(&[vec![Won(2)]], &["a race of 2 branches", "branch 3 won"]);
    case.refuses(&[vec![Won(usize::MAX)]], &["a race of 2 branches"]);
}

#[test]
fn a_deadline_that_passed_takes_no_input() {
    let case = Case::new(
        "proc main() -> Int left >{ yes: end, late: >Int } {
           caseL { yes => [0], late after f(1) => { getL(x); [x] } }
         }",
    );
    let record = |outcome| [vec![case.call("f", &[1], 5), outcome]];
    let given = |messages: &[Message]| case.clone().given(Left, messages.to_vec());
    given(&[number(3)]).gives(&record(Expired), "3");
    given(&[label("yes")]).gives(&record(InTime), "0");
    given(&[label("late"), number(3)]).gives(&record(InTime), "3");
    given(&[label("late"), number(3)]).refuses(&record(Expired), &["on the left"]);
    given(&[]).refuses(&record(InTime), &["on the left"]);
}

#[test]
fn tries_nest_to_any_depth() {
    const DEPTH: usize = 100_000;
    let mut case = Case::new(
        "proc main(n: Int) -> Int {
           if n == 0 { [0] } else { match try main(n - 1) { Ok(m) => [m + 1], Err(_) => [0] } }
         }",
    );
    case.inputs.arguments.push(Value::Int(DEPTH as i64));
    assert_eq!(case.replay(&[vec![Succeeded; DEPTH]]).unwrap().result, case.inputs.arguments[0]);
}

#[test]
fn with_no_record_both_ways_say_what_is_missing() {
    for (body, phrase) in [
        ("try { [1] }", "needs the record of a run for a `try`"),
        ("let b = book(); try { [wrap(b)] }", "needs the record of a run for a `try`"),
        ("let x, y <- (race { [1] | [2] } | [3]) in [x + y]", "a run for a race"),
        ("[sleep(1)]", "needs the record of a run for `sleep`"),
        ("[now()]", "needs the record of a run for `now`"),
        ("fail(\"n\" ++ \"o\")", "it reaches `fail(\"no\")`"),
    ] {
        let case = Case::new(&format!("proc main() {{ {body} }}"));
        case.refuses(&[], &[phrase]);
        let term = case.program.process("main").unwrap().term(RewriteOptions::new()).unwrap();
        let error = term.behaviour(&case.inputs).unwrap_err().to_string();
        assert!(error.contains(phrase), "{error}");
    }
}

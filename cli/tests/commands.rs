//! `check`, `normalize` and `run`.

use std::collections::BTreeSet;
use std::path::Path;

use crate::support::{Scratch, repository};

pub(crate) const SUM: &str = "
    protocol Numbers = >{ more: >Int Numbers, done: end };
    proc sum(t: Int) -> Int left Numbers { caseL { more => getL(x); sum(t + x), done => [t] } }
    proc main() { sum(0) }";

fn programs_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let programs = |path: std::path::PathBuf| match path.extension() {
        _ if path.is_dir() => programs_in(&path),
        Some(kind) if kind == "corner" => {
            vec![path.strip_prefix(repository()).unwrap().display().to_string()]
        }
        _ => vec![],
    };
    entries.flat_map(programs).collect()
}

#[test]
fn every_example_runs_and_agrees_with_rewriting() {
    let examples = [
        (
            "examples/bakery.corner",
            "",
            "eat(person, bake(knead(mix(grind(wheat), water)), oven).0))",
        ),
        ("examples/bakery_day.corner", "", "pocket(person(3), coin(3))])"),
        ("examples/coffee_machine.corner", "", "brew(tap())), 100), 500)"),
        (
            "examples/orders.corner",
            "--left examples/orders.jsonl --stream",
            "{\"id\":1,\"cents\":1100}\n{\"id\":3,\"cents\":450}",
        ),
        ("examples/expense.corner", "--arg cents=5 --arg patience=1", "Lapsed"),
        ("examples/trip.corner", "--allow-exec --arg full=boat", "bon voyage"),
        ("examples/paper/clothes.corner", "", "pack(p, sew(cut(f), t))"),
        ("examples/paper/coffee.corner", "", "scene(drink(p, brew(m, b, right1)), done())"),
        ("examples/sieve.corner", "--arg n=100", "25"),
        ("examples/two_buyers.corner", "--arg budget=50", "(\"Atlas arrives on Friday\", 80)"),
        ("benches/programs/pingpong.corner", "--arg n=7", "7"),
        ("benches/programs/pipeline.corner", "--arg n=10", "125"),
        ("benches/programs/stages.corner", "--arg n=10", "125"),
        ("benches/programs/batches.corner", "--proc prelude --arg n=250", "250"),
        ("benches/programs/batches.corner", "--proc written --arg n=250", "250"),
        ("benches/programs/relay.corner", "--arg n=3", "3"),
        ("benches/programs/tree.corner", "--arg n=6", "64"),
    ];
    let mut untested: BTreeSet<String> = ["examples", "benches"]
        .iter()
        .flat_map(|name| programs_in(&repository().join(name)))
        .collect();
    for (file, options, ending) in examples {
        untested.remove(file);
        for engine in cornering::Engine::ALL {
            let ran = Scratch::new()
                .run(&format!("cornering run {file} {options} --verify --engine {engine}"));
            assert!(ran.says(&["verified"]).out.trim_end().ends_with(ending), "{file}: {ran:?}");
        }
    }
    // These call outside code. The benchmark runs the first, the `orders` example runs
    // `shop.corner`, and other tests here run the rest.
    assert_eq!(
        Vec::from_iter(untested),
        [
            "benches/programs/closures.corner",
            "examples/checksums.corner",
            "examples/headlines.corner",
            "examples/orders/shop.corner"
        ]
    );
}

#[test]
fn the_bakery_logs_each_exchange() {
    Scratch::new().run("cornering run examples/bakery.corner --verify --log").says(&[
        "sends Flour to kneader",
        "receives Dough from kneader",
        "runs bake",
        "sends Coin to baker",
        "receives Bread from baker",
        "verified",
    ]);
}

#[test]
fn log_may_come_before_the_file() {
    Scratch::new().run("cornering run --log examples/bakery.corner").says(&["runs bake"]);
}

#[test]
fn steps_name_their_rules_and_stop_at_the_limit() {
    let scratch = Scratch::new();
    let steps = scratch.run("cornering normalize examples/paper/coffee.corner --steps");
    let rules: Vec<&str> = steps.out.lines().map(|line| line[..7].trim()).collect();
    assert_eq!(rules, ["", "R1", "R6", "R2", "R0"]);
    scratch
        .run("cornering normalize examples/paper/coffee.corner --steps --max-steps 4")
        .prints(&steps.out);
    scratch
        .run("cornering normalize examples/paper/coffee.corner --steps --max-steps 3")
        .fails(&["limit of 3", "--max-steps"]);
    let random = |seed| {
        scratch
            .run(&format!("cornering normalize examples/bakery.corner --steps --seed {seed}"))
            .out
    };
    assert_eq!(random(1), random(1));
    assert!((2..8).any(|seed| random(seed) != random(1)));
}

#[test]
fn json_carries_every_kind_of_value() {
    let scratch = Scratch::with_program(
        "sort A; op f(A, Text) -> A;
         proc main() { getL((n: Int, t, u: ())); getL(a); getL(b: A); putR((n + 1, u, b)); [f(a, t)] }",
    );
    scratch.feed("cornering run test.corner --json --left - --verify", "[1, \"é\\n\", null]\n\n\"euro\"\n{\"z\": 1.10, \"a\": \"x y\"}\n").prints(
        "{\"side\":\"right\",\"put\":[2,null,{\"z\":1.10,\"a\":\"x y\"}]}\n{\"result\":\"f(euro, \\\"é\\\\n\\\")\"}\n",
    );
}

#[test]
fn the_two_sides_are_served_independently() {
    let scratch =
        Scratch::with_program("proc main() { getR(a); putL(a + 1); getL(b); putR(b + 1); [()] }");
    scratch.write("right", "1\n");
    let ran = scratch
        .feed("cornering run test.corner --left - --right right --capacity 0 | sort", "10\n");
    ran.prints("()\nleft: 2\nright: 11\n");
}

#[test]
fn a_failure_names_its_cause_process_and_line() {
    let scratch = Scratch::with_program(
        "proc spin() -> () { spin() }
         proc divide(n: Int) { putR(7); putL(1 / n); [()] }
         proc main(n: Int) { let _, a, _ <- (spin() | getR(x); [x] | divide(n)) in [a] }",
    );
    for engine in cornering::Engine::ALL {
        let ran = scratch.run(&format!("cornering run test.corner --arg n=0 --engine {engine}"));
        assert_eq!(
            ran.fails(&["division by zero", "main/divide", "test.corner:2:46"]).out,
            "right: 7\n"
        );
    }
}

#[test]
fn slips_on_the_command_line_say_what_to_do() {
    let scratch = Scratch::with_program(SUM);
    scratch.run("cornering run missing.corner").fails(&["cannot read missing.corner"]);
    scratch.run("cornering run test.corner --proc smu").fails(&["did you mean `sum`?"]);
    scratch.run("cornering run test.corner --proc sum").fails(&["--arg t=VALUE"]);
    scratch
        .run("cornering run test.corner --proc sum --arg t=many")
        .fails(&["expected Int", "many"]);
    scratch.run("cornering run test.corner --arg t=1").fails(&["no parameter `t`"]);
    scratch.run("cornering run test.corner").fails(&["--left"]);
    scratch.run("cornering run test.corner --left - --right -").fails(&["both"]);
    scratch
        .feed("cornering run test.corner --left -", "more\n")
        .fails(&["ended after line 1", "Int"]);
    scratch
        .feed("cornering run test.corner --left -", "more\n1\n\nmroe\n")
        .fails(&["line 4", "did you mean `more`?"]);
    assert_eq!(scratch.run("cornering run test.corner --capacity lots").status, Some(2));
}

#[test]
fn a_sleep_with_no_body_gets_a_warning_and_still_runs() {
    let scratch =
        Scratch::with_program("sort Nap; op sleep(Int) -> Nap; proc main() { [sleep(2s)] }");
    let warning = ["warning: this `sleep` does not sleep", "test.corner:1:14"];
    scratch.run("cornering check test.corner").prints("proc main() -> Nap\n").says(&warning);
    scratch.run("cornering run test.corner").prints("sleep(2000)\n").says(&warning);
}

#[test]
fn lines_left_over_get_a_warning() {
    let scratch = Scratch::with_program(SUM);
    scratch.write("input", "more\n2\ndone\n\nmore\n");
    scratch
        .run("cornering run test.corner --left input")
        .prints("2\n")
        .says(&["warning", "after line 3"]);
}

#[test]
fn endless_forking_meets_the_limit() {
    let scratch =
        Scratch::with_program("proc main() -> Int { let a, b <- (main() | main()) in [a + b] }");
    for engine in cornering::Engine::ALL {
        scratch
            .run(&format!("cornering run test.corner --max-processes 200 --engine {engine}"))
            .fails(&["200 processes", "--max-processes"]);
    }
}

#[test]
fn new_writes_a_workflow_that_runs_and_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch
        .run("cornering new shop.v2 && cornering run shop.v2.corner --verify")
        .prints("(bake(flour), 300)\n");
    scratch.write("mine.corner", "mine");
    scratch.run("cornering new mine.corner").fails(&["already exists"]);
    assert_eq!(scratch.read("mine.corner"), "mine");
}

#[test]
fn help() {
    let commands =
        ["", "new", "check", "normalize", "run", "equiv", "cell", "draw", "view", "completions"];
    let help = commands
        .map(|command| Scratch::new().run(&format!("COLUMNS=100 cornering {command} --help")).out);
    insta::assert_snapshot!(help.join("\n----\n"));
}

//! What rewriting makes of `try`, `race`, `fail`, deadlines and the clock when it has no record.

use cornering::{NoCell, RewriteOptions, Side, Strategy, Verdict};
use fastrand::Rng;

use crate::rewriting::{options, term};
use crate::support::{parse, seeds};

const ITEMS: &str = "
    op f(Int) -> Int;
    op first(x: Int, y: Int) -> Int = x;
    proc half(x: Int) { [x / 2] }
    proc guard(x: Int, y: Int) { try { [y / x] } }";

/// A body that has a case is on a side with the labels `a` and `b`.
fn source(body: &str) -> String {
    let header = match (body.contains("caseL"), body.contains("caseR")) {
        (true, _) => "left >{ a: end, b: end }",
        (_, true) => "right <{ a: end, b: end }",
        _ => "",
    };
    format!("{ITEMS} proc main(n: Int) {header} {{ {body} }}")
}

/// Every way to rewrite `body` ends at `expected`, which is a program in normal form.
#[track_caller]
fn check(biases: &[Side], body: &str, expected: &str) {
    let program = parse(&source(body));
    let main = program.process("main").unwrap();
    for &bias in biases {
        let options = |strategy| options(strategy, bias);
        let written = term(&parse(&source(expected)), options(Strategy::Leftmost));
        assert_eq!(written.redexes(), []);
        let strategies = [Strategy::Leftmost, Strategy::Rightmost];
        let by_steps = (strategies.into_iter().chain((0..8).map(Strategy::Random)))
            .map(|strategy| term(&program, options(strategy)).normalize());
        for found in by_steps.chain([main.normal_form(options(Strategy::Leftmost))]) {
            let found = found.unwrap();
            assert_eq!(found.redexes(), [], "{found}");
            assert_eq!(found.canonical().unwrap(), written.canonical().unwrap(), "{body}");
            let reread = term(&parse(&source(&found.to_string())), options(Strategy::Leftmost));
            assert_eq!(reread.canonical().unwrap(), written.canonical().unwrap(), "{found}");
        }
    }
}

#[test]
fn no_step_is_taken_inside_a_try_or_a_race() {
    for body in [
        "try { [1 / 0] }",
        "try { [first(1, 1 / 0)] }",
        "try { let _ = f(1); half(1 + 1) }",
        "race { sleep(5); [1] | let _, x <- (putR(2); [()] | getL(y); [y]) in [x] }",
    ] {
        check(&Side::BOTH, body, body);
    }
}

#[test]
fn variables_and_literals_are_substituted() {
    for (body, expected) in [
        ("let k = 1 + 2; let m = n; try within k * 2 { [m / k] }", "try within 6 { [n / 3] }"),
        ("let k = (1, 1 + 1); race { [k] | [(n, n)] }", "race { [(1, 2)] | [(n, n)] }"),
        ("guard(2 - 2, n)", "try { [n / 0] }"),
        ("let k = \"a\"; fail(k ++ \"b\")", "fail(\"ab\")"),
        (
            "let _, r <- (putR(2); [()] | getL(x); let y = x + 1; try { [y] }) in [r]",
            "let _, r <- ([()] | try { [3] }) in [r]",
        ),
    ] {
        check(&Side::BOTH, body, expected);
    }
}

#[test]
fn what_could_fail_or_take_time_stays_outside() {
    for (body, expected) in [
        ("let x = f(n); putR(1); try { [x] }", "putR(1); let x = f(n); try { [x] }"),
        ("let x = n + 1; let k = 2; race { [x] | [k] }", "let x = n + 1; race { [x] | [2] }"),
        ("getL(x: Int); guard(f(x), 1)", "getL(x: Int); let y = f(x); try { [1 / y] }"),
        (
            "let x = f(1); let y = f(x); guard(x, y)",
            "let y, x <- ([f(f(1))] | [f(1)]) in try { [y / x] }",
        ),
        (
            "let x = f(1); let y = x; let x = f(2); try { [(x, y)] }",
            "let a, b <- ([f(2)] | [f(1)]) in try { [(a, b)] }",
        ),
        ("let n = f(n); try within n { [n] }", "let m = f(n); try within f(n) { [m] }"),
    ] {
        check(&Side::BOTH, body, expected);
    }
}

/// Some steps and then a `try` or a race. No two variables name one value.
fn guarded_body(rng: &mut Rng) -> String {
    let (mut names, mut body) = (vec!["n"], String::new());
    let value = |rng: &mut Rng, names: &[&str]| {
        let [a, b] = [(); 2].map(|()| names[rng.usize(..names.len())]);
        let values = [format!("f({a})"), format!("{a} + {b}"), "1".into(), "1 + 2".into()];
        rng.choice(values).unwrap()
    };
    for _ in 0..rng.usize(1..7) {
        let (name, side) = (rng.choice(["n", "x", "y"]).unwrap(), rng.choice(['L', 'R']).unwrap());
        let value = value(rng, &names);
        let steps = [
            format!("let {name} = {value};"),
            format!("put{side}({value}); get{side}({name}: Int);"),
            format!("let _, {name} <- (putR({value}); [()] | getL(z); [z]) in"),
            format!("let {name} <- (half({value})) in"),
        ];
        body += &(rng.choice(steps).unwrap() + " ");
        names.push(name);
    }
    let [a, b, c] = [(); 3].map(|()| value(rng, &names));
    let endings = [
        format!("try within {a} {{ let x = {b}; try {{ [x + {c}] }} }}"),
        format!("race {{ [{a}] | half({b}) }}"),
        format!("guard({a}, {b})"),
        format!("let r <- (guard({a}, {b})) in try {{ [(r, {c})] }}"),
        format!("if {a} > 2 {{ guard({b}, 1) }} else {{ try {{ [{c}] }} }}"),
    ];
    body + &rng.choice(endings).unwrap()
}

#[test]
fn every_strategy_leaves_the_same_term_standing() {
    for seed in seeds(0..120) {
        let (body, bias) = (guarded_body(&mut Rng::with_seed(seed)), Side::BOTH[seed as usize % 2]);
        let normal_form = term(&parse(&source(&body)), options(Strategy::Leftmost, bias));
        check(&[bias], &body, &normal_form.normalize().unwrap().to_string());
    }
}

#[test]
fn a_failing_operator_outside_a_try_is_still_an_error() {
    for body in ["let x = 1 / 0; try { [x] }", "try within 1 / 0 { [1] }"] {
        let program = parse(&source(body));
        let linear = program.process("main").unwrap().normal_form(RewriteOptions::new());
        for error in [linear, term(&program, RewriteOptions::new()).normalize()] {
            assert!(error.unwrap_err().to_string().contains("zero"));
        }
    }
}

#[test]
fn a_case_passes_no_get_that_its_deadline_uses() {
    for (bias, near, far) in [(Side::Left, 'L', 'R'), (Side::Right, 'R', 'L')] {
        let case = |after: &str, first: &str| {
            format!("case{near} {{ a => {{ {first} [1] }} b after {after} => {{ {first} [2] }} }}")
        };
        let [x, y] = ["x", "y"].map(|name| format!("get{far}({name}: Int);"));
        let blocked = format!("{x} {}", case("x", &y));
        check(&[bias], &format!("{x} {y} {}", case("x", "")), &blocked);
        check(&[bias], &format!("{x} {}", case("first(n, x)", "")), &case("n", &x));
        let leaving = format!("let k = 2; let r <- ({}) in [r]", case("k + 1", ""));
        check(&[bias], &leaving, &case("3", ""));
    }
}

fn verdict(a: &str, b: &str) -> Verdict {
    let [a, b] = [a, b].map(parse);
    a.process("main").unwrap().compare(b.process("main").unwrap(), RewriteOptions::new()).unwrap()
}

#[test]
fn what_time_or_failure_decides_is_not_called_convertible() {
    for (a, b, reason) in [
        ("try { [1] }", "try { [1] }", "a `try`"),
        ("race { [1] | [1] }", "[1]", "a race"),
        ("[()]", "fail(\"no\")", "a `fail`"),
        (
            "caseL { a => [1], b after 1 => [1] }",
            "caseL { a => [1], b after 2 => [1] }",
            "a choice",
        ),
        ("sleep(1); putR(1); [1]", "putR(1); sleep(1); [1]", "`sleep` or `now`"),
        ("let t = now(); [now() - t]", "let t = now(); [t - now()]", "`sleep` or `now`"),
        ("[n > 0 && now() > 0]", "[n > 0 && now() > 0]", "`sleep` or `now`"),
    ] {
        let verdict = verdict(&source(a), &source(b));
        assert!(matches!(&verdict, Verdict::Undecided(why) if why.contains(reason)), "{verdict:?}");
    }
    for other in ["[1]", "sleep(2); [1]", "sleep(1); sleep(1); [1]"] {
        let verdict = verdict(&source("sleep(1); [1]"), &source(other));
        assert!(
            matches!(&verdict, Verdict::Different(how) if how.contains("sleep")),
            "{verdict:?}"
        );
    }
}

#[test]
fn policies_and_undos_tell_two_programs_apart() {
    let program = |undo: &str, policy: &str| {
        format!(
            "sort B {undo}; op cancel(B) -> (); op book() -> B {policy}; proc main() {{ [book()] }}"
        )
    };
    let retrying = program("undo cancel", "retry 2");
    assert_eq!(verdict(&retrying, &retrying), Verdict::Convertible);
    for policy in ["", "retry 3", "retry 2 backoff 1s", "retry 2 timeout 1s"] {
        let verdict = verdict(&retrying, &program("undo cancel", policy));
        assert!(matches!(&verdict, Verdict::Different(how) if how.contains("retry 2")), "{policy}");
    }
    assert!(matches!(verdict(&retrying, &program("", "retry 2")), Verdict::Undecided(_)));
}

#[test]
fn work_that_may_stop_early_has_no_cell() {
    for body in ["guard(1, 2)", "race { [1] | [2] }", "fail(\"no\")"] {
        let program = parse(&source(body));
        assert_eq!(program.process("main").unwrap().cell().unwrap_err(), NoCell::Stops);
    }
}

//! Programs with data, generics and functions, each beside its outcome. Every engine and both ways
//! of rewriting must come to that.

use cornering::{Host, Inputs, Process, RewriteOptions, Strategy, Value};

use crate::support::{on_every_engine, parse};

/// A line `// == name` starts a case, and the next says `// gives JSON` or `// fails words`.
fn cases() -> impl Iterator<Item = (&'static str, Result<&'static str, &'static str>, &'static str)>
{
    include_str!("cases/data.corner").split("// == ").skip(1).map(|case| {
        let [name, outcome, source] = case.splitn(3, '\n').collect::<Vec<_>>()[..] else {
            panic!("{case}")
        };
        let outcome = outcome
            .strip_prefix("// gives ")
            .ok_or_else(|| outcome.strip_prefix("// fails ").unwrap());
        (name, outcome, source)
    })
}

fn assert_outcome(name: &str, found: Result<Value, impl ToString>, wanted: Result<&str, &str>) {
    match (found.map_err(|error| error.to_string()), wanted) {
        (Ok(value), Ok(json)) => assert_eq!(value.to_json().unwrap(), json, "{name}"),
        (Err(error), Err(words)) => {
            assert!(error.contains(words) && error.contains("<program>:1:"), "{name}: {error}");
        }
        (found, wanted) => panic!("{name}: {found:?} is not {wanted:?}"),
    }
}

#[test]
fn every_engine_gives_the_outcome() {
    let bound: Vec<_> = cases()
        .map(|(name, wanted, source)| (name, wanted, Host::new().bind(&parse(source)).unwrap()))
        .collect();
    on_every_engine(async |options| {
        for (name, wanted, workflow) in &bound {
            let (run, _, _) = workflow.with(options.clone()).start::<Value>("main", ()).unwrap();
            assert_outcome(name, run.await, *wanted);
        }
    });
}

#[test]
fn rewriting_gives_the_outcome() {
    let small_steps = |main: Process<'_>, strategy| {
        main.term(RewriteOptions::new().strategy(strategy))?.normalize()
    };
    for (name, wanted, source) in cases() {
        let (program, inputs) = (parse(source), Inputs::default());
        let main = program.process("main").unwrap();
        assert_outcome(
            name,
            main.behaviour(&inputs, RewriteOptions::new()).map(|it| it.result),
            wanted,
        );
        let normal = main.normal_form(RewriteOptions::new());
        for stepped in [Strategy::Leftmost, Strategy::Random(1)].map(|it| small_steps(main, it)) {
            assert_eq!(
                stepped.as_ref().map(ToString::to_string).ok(),
                normal.as_ref().map(ToString::to_string).ok(),
                "{name}"
            );
            assert_outcome(
                name,
                stepped.and_then(|term| term.behaviour(&inputs)).map(|it| it.result),
                wanted,
            );
        }
    }
}

/// The headers beside each file are what the first release printed for it.
#[test]
fn released_programs_may_use_any_likely_keyword_as_a_name() {
    macro_rules! released {
        ($name:literal) => {
            (
                include_str!(concat!("cases/released/", $name, ".corner")),
                include_str!(concat!("cases/released/", $name, ".headers")),
            )
        };
    }
    let all = [released!("words"), released!("words_as_ops"), released!("words_as_procs")];
    for ((source, headers), entry) in all.into_iter().zip(["variables", "main", "main"]) {
        let program = parse(source);
        assert_eq!(
            program.headers().map(|header| header.unwrap() + "\n").collect::<String>(),
            headers
        );
        let workflow = Host::new().bind(&program).unwrap();
        on_every_engine(async |options| {
            let (run, _, _) = workflow.with(options).start::<i64>(entry, ()).unwrap();
            assert_eq!(run.await.unwrap(), 78);
        });
    }
}

#[test]
fn what_parses_the_old_way_means_what_it_did() {
    let program = parse(
        "protocol mirror = >Int;
         sort fn, struct;
         op match(n: Int) -> Int = n + 1;
         proc forward(n: Int) right mirror mirror { putR(n); putR(match(n) - 1); [n] }
         proc mirror(match: Int, f: fn, s: struct) { let less = match - 1; let more = match (less) + 1; [(more, f, s)] }
         proc use(forward: Int, Int: Int) { let more = forward >Int; if more { forward(1) } else { forward(2) } }",
    );
    let headers: Vec<String> = program.headers().map(Result::unwrap).collect();
    assert_eq!(
        headers,
        [
            "proc forward(n: Int) -> Int right mirror mirror",
            "proc mirror(match: Int, f: fn, s: struct) -> (Int, fn, struct)",
            "proc use(forward: Int, Int: Int) -> Int right mirror mirror"
        ]
    );
}

#[test]
fn nothing_can_start_with_a_generic_process() {
    let program = parse("proc main[T](x: T) { [x] } proc apply(f: fn() -> Int) { f() }");
    assert_eq!(program.processes().len(), 0);
    for name in ["main", "apply"] {
        assert!(
            program.process(name).unwrap_err().to_string().contains("generic or takes a function")
        );
    }
}

#[test]
fn the_fields_of_a_struct_are_worked_out_in_the_order_written() {
    let program = parse(
        "struct Three { a: Int, b: Int, c: Int }
         op next() -> Int;
         op base() -> Three = Three { c: next(), a: next(), b: next() };
         proc main() { [Three { b: next(), ..base() }] }",
    );
    on_every_engine(async |options| {
        let count = std::sync::atomic::AtomicI64::new(1);
        let host = Host::new()
            .op("next", move || count.fetch_add(1, std::sync::atomic::Ordering::Relaxed));
        let (run, _, _) =
            host.bind(&program).unwrap().with(options).start::<Value>("main", ()).unwrap();
        assert_eq!(run.await.unwrap().to_string(), "Three { a: 3, b: 1, c: 2 }");
    });
}

#[test]
fn a_file_is_loaded_once_however_it_is_reached() {
    let mut loaded = vec![];
    let load = |path: &std::path::Path| {
        loaded.push(path.to_owned());
        Ok(match path.to_str().unwrap() {
            "app/lib/tax.corner" => {
                "use \"./../money.corner\"; op add(p: money::Price) -> Int = p.cents * 120 / 100;"
            }
            _ => "struct Price { cents: Int }",
        }
        .to_owned())
    };
    let main = "use \"lib/tax.corner\"; use \"money.corner\" as m; proc main() { [tax::add(m::Price { cents: 200 })] }";
    let program =
        cornering::Program::parse_with(cornering::Source::new("app/main.corner", main), load)
            .unwrap();
    assert_eq!(loaded, ["app/lib/tax.corner", "app/money.corner"].map(std::path::PathBuf::from));
    let names: Vec<&str> = program.sources().iter().map(|source| source.name()).collect();
    assert_eq!(names, ["app/main.corner", "app/lib/tax.corner", "app/money.corner"]);
    let normal = program.process("main").unwrap().normal_form(RewriteOptions::new()).unwrap();
    assert_eq!(normal.to_string(), "[240]");
}

//! The manual's snippets are true.
//!
//! A block marked `corner NAME` is saved as that file, and one marked only `corner` must check. In a
//! `console` block, each `$ ` line is run, and must print what follows it; `...` stands for any lines.

use crate::support::{Scratch, repository};

fn matches(expected: &[&str], printed: &[&str]) -> bool {
    match expected {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..])),
        [line, rest @ ..] => {
            printed.first().is_some_and(|first| first.trim_end() == line.trim_end())
                && matches(rest, &printed[1..])
        }
    }
}

/// Gives the number of commands run.
fn follow(page: &str) -> usize {
    let (scratch, mut commands) = (Scratch::new(), 0);
    for block in page.split("\n```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').unwrap();
        match info.split_whitespace().collect::<Vec<_>>()[..] {
            ["corner", name] => scratch.write(name, body),
            ["corner"] => {
                scratch.write("snippet.corner", body);
                let checked = scratch.run("cornering check snippet.corner");
                assert_eq!(checked.status, Some(0), "{}", checked.err);
            }
            ["console"] => {
                for session in format!("\n{body}").split("\n$ ").skip(1) {
                    let lines: Vec<&str> = session.lines().collect();
                    let ran = scratch.run(lines[0]);
                    let printed = ran.out + &ran.err;
                    assert!(
                        matches(&lines[1..], &printed.lines().collect::<Vec<_>>()),
                        "$ {session}\nbut it printed:\n{printed}"
                    );
                    commands += 1;
                }
            }
            _ => {}
        }
    }
    commands
}

#[test]
fn every_page_can_be_followed_to_the_letter() {
    let pages =
        std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"))
        .chain([repository().join("README.md")]);
    let commands: usize = pages.map(|path| follow(&std::fs::read_to_string(path).unwrap())).sum();
    assert!(commands >= 20, "only {commands} commands were found");
}

#[test]
fn a_wrong_snippet_would_be_noticed() {
    assert!(matches(&["a", "...", "d"], &["a", "b", "c", "d"]));
    assert!(!matches(&["a", "..."], &["b", "a"]) && !matches(&["a"], &["a", "b"]));
}

#[test]
fn the_readmes_commands_are_the_ones_that_are_tested() {
    let [readme, ci] = ["README.md", ".ci/run"]
        .map(|name| std::fs::read_to_string(repository().join(name)).unwrap());
    let commands: Vec<&str> = readme.split("```sh\n").nth(1).unwrap().lines().take(2).collect();
    let run = commands[0].replace("cargo run --release --", "cornering");
    assert!(Scratch::new().run(&run).says(&["verified"]).out.contains("bake("));
    assert!(ci.lines().any(|line| line == commands[1]));
}

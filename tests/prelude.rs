//! The prelude's reference page is made from its comments, and each of its items can be used.

use std::path::Path;

use crate::support::parse;

const PRELUDE: &str = include_str!("../calculus/src/prelude.corner");

/// The comment before a declaration, the declaration's name, and its header.
type Paragraph = (String, Option<(&'static str, &'static str)>);

fn paragraphs() -> impl Iterator<Item = Paragraph> {
    PRELUDE.split("\n\n").map(|paragraph| {
        let (comment, code): (Vec<&str>, Vec<&str>) =
            paragraph.lines().partition(|line| line.starts_with("//"));
        let comment: Vec<&str> =
            comment.iter().map(|line| line.trim_start_matches('/').trim_start()).collect();
        let header = code.first().map(|line| line.trim_end_matches(" {").trim_end_matches(';'));
        let name = header.and_then(|header| header.split([' ', '[', '(']).nth(1));
        (comment.join("\n"), name.zip(header))
    })
}

fn is_public((name, _): &(&str, &str)) -> bool {
    !name.starts_with('_')
}

fn page() -> String {
    let mut page = "<!-- Made from the comments in calculus/src/prelude.corner. -->\n".to_owned();
    for (comment, item) in paragraphs() {
        match item {
            None => page += &format!("\n{comment}\n"),
            Some(item @ (name, header)) if is_public(&item) => {
                assert!(!comment.is_empty(), "`{name}` has no comment");
                page += &format!("\n### `{name}`\n\n```text\n{header}\n```\n\n{comment}\n");
            }
            Some(_) => {}
        }
    }
    page
}

#[test]
fn the_reference_page_says_what_the_comments_do() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/prelude.md");
    if std::env::var_os("INSTA_UPDATE").is_some_and(|update| update == "always") {
        std::fs::write(&path, page()).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == page(),
        "run `INSTA_UPDATE=always cargo test`, and read the diff"
    );
}

/// Only what a program mentions of the prelude is checked, so nothing else would find a fault in the rest.
#[test]
fn every_item_is_used_by_a_case() {
    let cases = concat!(
        include_str!("cases/data.corner"),
        include_str!("../calculus/tests/failure.corner")
    );
    let words: Vec<&str> = cases.split(|it: char| !it.is_alphanumeric() && it != '_').collect();
    let is_used = |name: &str| {
        words.contains(&name)
            && ["(", "[", ")"].iter().any(|next| cases.contains(&format!("{name}{next}")))
    };
    let unused: Vec<_> = paragraphs()
        .filter_map(|(_, item)| item)
        .filter(|it| is_public(it) && !is_used(it.0))
        .collect();
    assert_eq!(unused, []);
}

#[test]
fn the_core_has_no_place_in_the_prelude() {
    let program = parse(include_str!("../examples/orders.corner"));
    let core = program.checked();
    let blocks =
        core.processes.iter().flat_map(|process| &process.body).flat_map(|body| body.blocks());
    let in_blocks = blocks.flat_map(|block| {
        let values = block.values().flat_map(|value| value.nodes()).map(|node| node.span());
        values.chain(block.steps.iter().map(|step| step.span)).chain([block.tail_span])
    });
    let items =
        core.processes.iter().map(|it| it.span).chain(core.operations.iter().map(|it| it.span));
    assert!(in_blocks.chain(items).all(|span| span.file.index() == 0));
}

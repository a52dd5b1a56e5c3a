//! Programs and input, saved in the ways that people save them.

use crate::support::Scratch;

const PROGRAM: &str = "// Café\nsort Crème;\nprotocol P = >{ crème: >Int >Crème P, fin: end };\n\n\
    proc main(été: Crème) -> Crème left P {\n  caseL { crème => getL(_); getL(c); main(mix(été, c)), fin => [été] }\n}\n\
    op mix(Crème, Crème) -> Crème;\n";
const INPUT: &str = "crème\n12\nbrûlée\nfin\n";
const RUN: &str = "cornering run test.corner --left input";

fn ways_of_saving(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let mut ways: Vec<Vec<u8>> = [
        text.to_owned(),
        marked.clone(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.trim_end().to_owned(),
        text.replace(' ', "\t").replace('\n', "\t\n"),
        text.replace(' ', "\u{a0}").replace('\n', "\u{a0}\n"),
        text.replacen('è', "e\u{300}", 2).replace('û', "u\u{302}"),
        text.replace('\n', "\n\n \n"),
    ]
    .map(String::into_bytes)
    .into();
    for text in [text, &marked] {
        ways.extend(
            [u16::to_le_bytes, u16::to_be_bytes]
                .map(|bytes| text.encode_utf16().flat_map(bytes).collect()),
        );
    }
    ways
}

fn legacy(text: &str) -> Vec<u8> {
    text.chars().map(|c| c as u8).collect()
}

fn run(program: impl AsRef<[u8]>, input: impl AsRef<[u8]>) -> crate::support::Ran {
    let scratch = Scratch::with_program(program);
    scratch.write("input", input);
    scratch.run(RUN)
}

#[test]
fn every_harmless_way_gives_the_same_result() {
    let programs = ways_of_saving(PROGRAM).into_iter().map(|program| (program, INPUT.into()));
    let inputs =
        ways_of_saving(INPUT).into_iter().chain([INPUT.replace("crème", "CRÈME").into_bytes()]);
    for (program, input) in programs.chain(inputs.map(|input| (PROGRAM.into(), input))) {
        assert_eq!(run(program, input).prints("mix(été, brûlée)\n").err, "");
    }
}

#[test]
fn every_doubtful_way_is_refused_with_its_cause_and_line() {
    run(legacy(PROGRAM), INPUT).fails(&["test.corner:1", "code page"]);
    run("\n\nproc main() { [“rye”] }", "").fails(&["test.corner:3", "curly quote"]);
    run(PROGRAM, legacy(INPUT)).fails(&["line 1", "code page"]);
    run(PROGRAM, INPUT.replace("12", "1,5")).fails(&["line 2", "`1,5`", "decimal mark"]);
    run(PROGRAM, format!("Orders\n{INPUT}")).fails(&["line 1", "heading"]);
    run(PROGRAM, INPUT.replace("fin", "“fin”")).fails(&["line 4", "quotes"]);
    let twins = "proc main() left >{ go: end, GO: end } { caseL { go => [1], GO => [2] } }";
    run(twins, "GO").prints("2\n");
    run(twins, "Go").fails(&["line 1", "letter case"]);
}

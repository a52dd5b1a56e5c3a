//! Floats, lists, structs, enums and options, as arguments, input and output.

use std::io::Write;

use cornering::Engine;

use crate::support::{Ran, Scratch, eventually, finish};

const TYPES: &str = "
    sort Card;
    struct Line { item: Text, price: Float, note: Option[Text] }
    enum Payment { Paid(Float), Declined(Card, Text), Free }
    enum Chain { End, Link(Chain) }";
const STREAM: &str = "cornering run test.corner --left - --stream";

fn with_types(rest: &str) -> Scratch {
    Scratch::with_program(format!("{TYPES} {rest}"))
}

fn relay_of(ty: &str) -> Scratch {
    with_types(&format!("proc main() {{ forward Stream[{ty}] }}"))
}

fn orders(options: &str, input: impl AsRef<[u8]>) -> Ran {
    let run = format!("cornering run examples/orders.corner --left - --stream {options}");
    Scratch::new().feed(&run, input)
}

#[test]
fn each_type_is_the_same_json_in_both_forms() {
    for (ty, input, output) in [
        ("Float", "2\n\n -0.25 \n2e3\n", "2.0\n-0.25\n2000.0\n"),
        ("List[Text]", "[]\n[ \"a\\n\" , \"\\u00e9\" ]\n", "[]\n[\"a\\n\",\"é\"]\n"),
        ("Option[Int]", "null\n\n3\nnull", "null\n3\nnull\n"),
        ("Option[Text]", "\"null\"\n \nnull\n\"\"\n", "\"null\"\nnull\n\"\"\n"),
        ("Option[Card]", "null\n{\"n\": 1}\n", "null\n{\"n\":1}\n"),
        (
            "Result[(), Text]",
            "{\"Ok\": null}\n{\"Err\": \"no\"}",
            "{\"Ok\":null}\n{\"Err\":\"no\"}\n",
        ),
        (
            "Line",
            r#"{"price": 4, "other": [{"item": 1}], "item": "thé"}"#,
            "{\"item\":\"thé\",\"price\":4.0,\"note\":null}\n",
        ),
        (
            "Payment",
            "\"Free\"\n{\"Paid\": 2}\n{\"Declined\": [\"visa\", \"why\"]}\n",
            "\"Free\"\n{\"Paid\":2.0}\n{\"Declined\":[\"visa\",\"why\"]}\n",
        ),
    ] {
        for form in ["", "--json"] {
            let ran = relay_of(ty).feed(&format!("{STREAM} --verify {form}"), input);
            ran.prints(output).says(&["verified"]);
        }
    }
}

#[test]
fn arguments_messages_and_results_print_as_source_or_as_json() {
    let scratch = with_types(
        "proc main(x: Float, p: Payment, xs: List[Int], o: Option[Text]) {
           getR(line: Line); putL(p); [(Line { price: x, note: o, ..line }, xs)]
         }",
    );
    let run = "cornering run test.corner --right - --verify \
        --arg x=2 --arg p=Free --arg 'xs=[1, 2]' --arg 'o=\"hot\"'";
    let input = r#"{"item": "tea", "price": 1}"#;
    scratch
        .feed(run, input)
        .prints("left: Free\n(Line { item: \"tea\", price: 2.0, note: Some(\"hot\") }, [1, 2])\n");
    scratch.feed(&format!("{run} --json"), input).prints(
        "{\"side\":\"left\",\"put\":\"Free\"}\n\
         {\"result\":[{\"item\":\"tea\",\"price\":2.0,\"note\":\"hot\"},[1,2]]}\n",
    );
    scratch.run(&run.replace("2]", "true]")).fails(&["--arg xs", "at `[1]`", "whole number"]);
    scratch
        .run("cornering run test.corner --arg x=2")
        .fails(&[r#"{"Paid": Float} or {"Declined": [Card, Text]} or "Free""#]);
}

#[test]
fn a_bad_value_is_refused_with_its_line_and_what_to_write() {
    for (ty, line, advice) in [
        ("Float", "2,5", "no comma"),
        ("Float", "1e999", "finite"),
        ("Option[Int]", "None", "`null` or a whole number"),
        ("Option[Text]", "tea", "`null` or a text in straight double quotes"),
        ("List[Int]", "1 2", "a JSON array"),
        ("Line", r#"{"item": "tea"}"#, "`price` is missing"),
        ("Line", r#"{"item": null}"#, "at `item`: only an Option can be `null`"),
        ("Line", r#"{"item": "a", "item": "b"}"#, "given twice"),
        ("Line", "{", "must be on one line"),
        ("Line", r#"[{"item": "tea", "price": 1}]"#, "jq -c '.[]'"),
        ("Payment", "free", "did you mean `Free`?"),
        ("Payment", "Paid(2.0)", r#"`Paid` is written {"Paid": …}"#),
        ("Payment", r#"{"Declined": ["visa", 3]}"#, "at `Declined[1]`"),
    ] {
        relay_of(ty).feed(STREAM, format!("\n{line}\n")).fails(&["line 2", ty, advice]);
    }
}

#[test]
fn a_wrong_field_is_named_after_every_earlier_record_is_written() {
    let order = |id, price| {
        let line = |price| format!(r#"{{"item":"tea","price":{price},"count":1}}"#);
        format!("{{\"id\":{id},\"lines\":[{},{},{}]}}\n", line("1"), line("2"), line(price))
    };
    // More than one batch of input, and part of another.
    let good: String = (0..150).map(|id| order(id, "0.5")).collect();
    let invoices: String = (0..150).map(|id| format!("{{\"id\":{id},\"cents\":350}}\n")).collect();
    for engine in Engine::ALL {
        let input = [&*good, &order(150, "\"free\""), &good].concat();
        let ran = orders(&format!("--json --engine {engine}"), input);
        assert_eq!(ran.fails(&["line 151", "`lines[2].price`"]).out, invoices);
    }
    assert!(!orders("", order(1, "true")).fails(&["line 1"]).err.contains("heading"));
}

#[test]
fn records_saved_on_windows_read_the_same() {
    let saved = format!("\u{feff}{}", Scratch::new().read("examples/orders.jsonl"));
    let wide = saved.replace('\n', "\r\n\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [wide, saved.into_bytes()] {
        orders("--json", bytes).prints("{\"id\":1,\"cents\":1100}\n{\"id\":3,\"cents\":450}\n");
    }
}

#[test]
fn an_item_is_not_held_back_for_the_next() {
    let scratch = relay_of("Int");
    scratch.write("out", "");
    let mut child = scratch.command(&format!("exec {STREAM} >>out")).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    for (piece, printed) in [("1\n2\n\n", "1\n2\n"), ("3\r\n4", "1\n2\n3\n")] {
        input.write_all(piece.as_bytes()).unwrap();
        eventually("the whole lines are printed", || scratch.read("out") == printed);
    }
    drop(input);
    finish(child).prints("");
    assert_eq!(scratch.read("out"), "1\n2\n3\n4\n");
}

#[test]
fn a_value_a_million_deep_is_read_verified_traced_and_written() {
    let chain = format!("{}\"End\"{}\n", "{\"Link\":".repeat(1_000_000), "}".repeat(1_000_000));
    let scratch = relay_of("Chain");
    let ran = scratch.feed(&format!("{STREAM} --verify --trace t --trace-values"), &chain);
    assert!(ran.says(&["verified"]).out == chain);
    let refused = scratch.feed(STREAM, chain.replace("End", "Edn"));
    assert!(refused.fails(&["line 1", ".Link.Link`", "did you mean `End`?"]).err.len() < 1000);
}

#[test]
fn a_type_in_which_null_is_ambiguous_is_refused_before_the_run() {
    let scratch = Scratch::with_program(
        "struct Patch { note: Option[Option[Text]] }
         proc argument(patches: List[Patch]) { putR(1); }
         proc heard() left >Int >{ stop: end, go: >Patch } {
           getL(_); caseL { stop => {} go => { getL(_); } }
         }
         proc sent() { putR(1); putR(Some(())); }
         proc result() { putR(1); [Some(Some(1))] }
         proc inside() { let _, n <- (putR(Some(Some(1))); | getL(o); [o == None]) in [n] }",
    );
    for (process, place, part) in [
        ("argument", "parameter `patches`", "Option[Option[Text]]"),
        ("heard", "left boundary", "Option[Option[Text]]"),
        ("sent", "right boundary", "Option[()]"),
        ("result", "result", "Option[Option[Int]]"),
    ] {
        let run = format!("cornering run test.corner --proc {process} --left - --trace t");
        assert_eq!(scratch.feed(&run, "1\nstop\n").fails(&[place, part, "`null`"]).out, "");
        assert!(!scratch.path("t").exists());
    }
    scratch.run("cornering run test.corner --proc inside").prints("false\n");
}

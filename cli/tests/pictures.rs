//! `cornering draw`

use crate::support::{Scratch, repository};

const NESTED: &str = "
sort Ore, AVeryLongNameForAnIngot;
op smelt(Ore, Int) -> (AVeryLongNameForAnIngot, Int);
proc pair(o: Ore, n: Int) {
  let a, b <- (putR((o, n), [n]) | getL((p, m). putR(smelt(p, m), [()]))) in [a]
}
proc sink(k: Int) { getL((i, j). getR(t. putR(t + j, [i]))) }
proc main(o: Ore, n: Int, unused: Text) -> (Int, AVeryLongNameForAnIngot) left >Int right <Int >Int {
  getL(k. let x, y <- (pair(o, n + k) | sink(n)) in let u, v <- (putR((), [x]) | getL(z. [y])) in [(u, v)])
}";

const LOOPS: &str = "
protocol Inner = <{ again: <Int Inner, out: Outer, stop: end };
protocol Outer = >{ enter: >Text Inner, skip: Outer, quit: end };
proc main() -> () right Outer { pickR(quit, [()]) }";

const DATA: &str = r#"
sort Card, Receipt;
struct Line { item: Text, price: Float }
op swipe(Card, Float, List[Text]) -> Receipt;
proc give(line: Line) { putR(Line { price: 2.5, ..line }); }
proc main(card: Card, line: Line) {
  let paid, _, _ <- (getR(l); [swipe(card, l.price, [l.item, "<b>"])] | forward <Line | mirror give(line)) in
  [Some(paid)]
}"#;

const INSTANCES: &str = "
proc twice[T](f: fn(T) -> T) left Stream[T] right Stream[T] { let _, _ <- (map(f) | map(f)) in [()] }
proc main() left Stream[Int] right Stream[Text] {
  let _, _, _, _ <- (twice(|n| n + 1) | twice(|n| n * 2) | map(|n| text(n)) | twice(trim)) in [()]
}";

fn draw(scratch: &Scratch, arguments: &str) -> String {
    scratch.run(&format!("cornering draw {arguments} -o out.svg")).prints("");
    scratch.read("out.svg")
}

/// Each label with its left and right ends and its baseline.
pub(crate) fn labels(svg: &str) -> Vec<(&str, f64, f64, f64)> {
    let lines = svg.lines().filter(|line| line.starts_with("<text"));
    lines
        .map(|line| {
            let fields: Vec<&str> = line.splitn(7, '"').collect();
            let text = fields[6].strip_prefix('>').unwrap().strip_suffix("</text>").unwrap();
            let plain = text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&");
            let width = plain.chars().count() as f64 * 7.25;
            let before = match fields[1].rsplit(' ').next() {
                Some("middle") => width / 2.0,
                Some("end") => width,
                _ => 0.0,
            };
            let left = fields[3].parse::<f64>().unwrap() - before;
            (text, left, left + width, fields[5].parse().unwrap())
        })
        .collect()
}

#[track_caller]
pub(crate) fn assert_legible(svg: &str) {
    let (labels, width) = (labels(svg), svg.split('"').nth(3).unwrap().parse::<f64>().unwrap());
    assert!(!labels.is_empty());
    for (index, a) in labels.iter().enumerate() {
        assert!(a.1 >= 0.0 && a.2 <= width, "{a:?} leaves the picture");
        for b in &labels[..index] {
            assert!(a.2 <= b.1 || b.2 <= a.1 || (a.3 - b.3).abs() >= 14.0, "{a:?} overlaps {b:?}");
        }
    }
}

#[test]
fn the_manuals_pictures_are_current() {
    let scratch = Scratch::new();
    for (picture, arguments) in [
        ("bakery", "bakery.corner"),
        ("bakery-normal", "bakery.corner --normal"),
        ("clothes", "paper/clothes.corner"),
        ("clothes-normal", "paper/clothes.corner --normal"),
        ("coffee", "paper/coffee.corner"),
        ("coffee-normal", "paper/coffee.corner --normal"),
        ("coffee-machine-protocols", "coffee_machine.corner"),
    ] {
        let saved = scratch.read(&format!("docs/pictures/{picture}.svg"));
        let drawn = draw(&scratch, &format!("examples/{arguments}"));
        assert!(saved == drawn, "{picture}.svg is stale: run scripts/pictures");
    }
}

#[test]
fn only_unordered_programs_have_crossings() {
    let crosses = |arguments: &str| draw(&Scratch::new(), arguments).contains("class=\"crossing\"");
    for flag in ["", "--normal"] {
        assert!(!crosses(&format!("examples/paper/clothes.corner {flag}")));
        assert!(!crosses(&format!("examples/paper/coffee.corner {flag}")));
        assert!(crosses(&format!("examples/bakery.corner {flag}")));
    }
}

#[test]
fn no_labels_overlap() {
    for flag in ["", "--normal"] {
        for folder in ["examples", "examples/paper"] {
            for entry in std::fs::read_dir(repository().join(folder)).unwrap() {
                let name = entry.unwrap().file_name().into_string().unwrap();
                if name.ends_with(".corner") {
                    assert_legible(&draw(&Scratch::new(), &format!("{folder}/{name} {flag}")));
                }
            }
        }
        for source in [NESTED, LOOPS, DATA, INSTANCES] {
            assert_legible(&draw(&Scratch::with_program(source), &format!("test.corner {flag}")));
        }
    }
}

#[test]
fn the_links_of_a_generic_process_are_drawn_once_for_each_type() {
    let svg = draw(&Scratch::with_program(INSTANCES), "test.corner");
    let texts: Vec<&str> = labels(&svg).iter().map(|label| label.0).collect();
    let inner = texts.windows(3).filter(|texts| texts[0] == "map | map, in twice");
    assert_eq!(Vec::from_iter(inner.map(|texts| texts[2])), ["&gt;Int", "&gt;Text"]);
}

#[test]
fn markup_in_a_literal_stays_text() {
    let svg = draw(&Scratch::with_program(r#"proc main() { ["</svg><b>&"] }"#), "test.corner");
    assert!(svg.contains("&lt;/svg&gt;&lt;b&gt;&amp;") && !svg.contains("<b>"), "{svg}");
}

#[test]
fn a_picture_too_large_to_read_is_refused() {
    let sent = |count| format!("{}[()]{}", "putR(1, ".repeat(count), ")".repeat(count));
    let source = format!("proc main() {{ {} }}", sent(4000));
    let command = "cornering draw test.corner -o out.svg";
    Scratch::with_program(source).run(command).fails(&["limit of 20000"]);
    let source = format!("proc main(b: Bool) {{ if b {{ {0} }} else {{ {0} }} }}", sent(2001));
    Scratch::with_program(source).run(command).fails(&["limit of 2000 "]);
}

//! The string diagram. `sketch` turns a cell into marks whose positions are unknown, `solve`
//! finds the positions, and this file paints the marks.

mod sketch;
mod solve;

use cornering_calculus::{Cell, Process, Side};

use crate::error::DrawError;
use crate::svg::{Svg, clip, text_width};
use sketch::{BOX_HEIGHT, Mark, Point, Sketch};

const MARGIN: f64 = 16.0;
const BEND: f64 = 12.0;

const STYLE: &str = "path.wire,path.crossing{stroke-width:1.5}rect.dot{fill:#1c2430}\
    rect.frame{fill:#fafbfd;stroke:#aab4c2}path.border{stroke:#7d8a9c;stroke-width:1;stroke-dasharray:4 4}\
    rect.op{fill:#fdeec9;stroke:#a8741a;stroke-width:1.2}text.sort{fill:#566274}text.name{font-weight:600}\
    path.put{stroke:#1f62c4;stroke-width:1.5}polygon.put,text.put{fill:#1f62c4}";

/// A cell of `process` as an SVG string diagram, in which resources flow down.
pub fn string_diagram(process: Process<'_>, cell: &Cell) -> Result<String, DrawError> {
    let sketch = Sketch::of(cell)?;
    let (xs, ys) = (sketch.across.balanced(), sketch.down.least());
    let [left, right] = Side::BOTH.map(|side| MARGIN + sketch.overhang[side]);
    let top = MARGIN + if sketch.headed { 64.0 } else { 42.0 };
    let place = |Point(x, y): Point| (left + xs[x.0].round() + x.1, top + ys[y.0] + y.1);
    let (width, height) = (xs[sketch.frame[Side::Right]].round(), ys[sketch.foot]);

    let (mut svg, name) = (Svg::default(), clip(process.name()));
    svg.text("name", (left, MARGIN + 6.0), &name);
    svg.rectangle("frame", (left + width / 2.0, top + height / 2.0), width, height, 0.0);
    sketch.marks.iter().for_each(|mark| paint(&mut svg, mark, place));
    let width = left + (width + right).max(text_width(&name) + MARGIN);
    let title = format!("The string diagram of {}", process.name());
    Ok(svg.finish(&title, STYLE, width, top + height + 20.0 + MARGIN))
}

fn paint(svg: &mut Svg, mark: &Mark, place: impl Fn(Point) -> (f64, f64)) {
    match *mark {
        Mark::Line(class, from, to) => {
            let ((x, y), (end_x, end_y)) = (place(from), place(to));
            let middle = (y + end_y) / 2.0;
            if x == end_x || y == end_y {
                svg.path(class, format_args!("M{x} {y}L{end_x} {end_y}"));
            } else {
                svg.path(
                    class,
                    format_args!("M{x} {y}C{x} {middle} {end_x} {middle} {end_x} {end_y}"),
                );
            }
        }
        Mark::Bend(upright, level) => {
            let ((x, y), (end_x, end_y)) = (place(upright), place(level));
            let (from, to) = (end_y + BEND.copysign(y - end_y), x + BEND.copysign(end_x - x));
            svg.path("put", format_args!("M{x} {y}V{from}Q{x} {end_y} {to} {end_y}H{end_x}"));
        }
        Mark::Arrow(at, toward) => svg.arrowhead("put", place(at), (toward.choose(-1.0, 1.0), 0.0)),
        Mark::Box(at, width) => svg.rectangle("op", place(at), width, BOX_HEIGHT, 4.0),
        Mark::Dot(at) => svg.rectangle("dot", place(at), 8.0, 8.0, 4.0),
        Mark::Text(class, at, ref text) => svg.text(class, place(at), text),
    }
}

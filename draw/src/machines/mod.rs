//! Protocols as state machines, one under another.

mod links;
mod tree;

use std::collections::BTreeSet;

use cornering_calculus::Process;

use crate::error::DrawError;
use crate::svg::{Svg, clip, text_width};
use tree::{Place, Tree};

const MARGIN: f64 = 20.0;
const RADIUS: f64 = 9.0;
const ROW: f64 = 38.0;
/// The distance between edges that lead back.
const LANE: f64 = 12.0;
/// From a state to the labels of its transitions, which leaves room for them to fan out.
const FAN: f64 = 36.0;

const STYLE: &str = "text.name{font-weight:600}text.note{fill:#566274}path.edge{stroke:#566274}\
    polygon.edge{fill:#566274}rect.state{fill:#eef2f8;stroke:#1c2430;stroke-width:1.3}rect.final{fill:#1c2430}\
    text.put{fill:#1f62c4}text.pick{fill:#7a45b8;font-style:italic}";

/// The protocols on the sides of `process` and on each link that it can reach, as SVG state machines.
pub fn protocol_diagram(process: Process<'_>) -> Result<String, DrawError> {
    let mut svg = Svg::default();
    let (links, mut width, mut y) = (links::machines(process)?, 0.0_f64, MARGIN + 6.0);
    for (title, tree) in &links {
        svg.text("name", (MARGIN, y), title);
        let (right, bottom) = paint(&mut svg, tree, y);
        (width, y) = (width.max(right).max(MARGIN + text_width(title)), bottom + 44.0);
    }
    let note = if links.is_empty() {
        format!("{} has no links, and exchanges nothing", clip(process.name()))
    } else {
        "> travels right, < travels left; labels are in italics".to_owned()
    };
    svg.text("note", (MARGIN, y), &note);
    let title = format!("The protocols of {}", process.name());
    Ok(svg.finish(&title, STYLE, width.max(MARGIN + text_width(&note)) + MARGIN, y + MARGIN))
}

/// Draws one machine under `top`, and gives its right and bottom edges.
///
/// The edges back to one state share a lane on the right, and come down on it from over its row.
fn paint(svg: &mut Svg, tree: &Tree, top: f64) -> (f64, f64) {
    let targets: BTreeSet<Place> = tree.transitions.iter().filter_map(|step| step.back).collect();
    let mut xs = vec![MARGIN + 22.0 + RADIUS];
    for column in 0..tree.transitions.iter().map(|step| step.from.column + 1).max().unwrap_or(0) {
        let labels = tree.transitions.iter().filter(|step| step.from.column == column);
        let widest = labels.map(|step| text_width(&step.label)).fold(0.0, f64::max);
        xs.push(xs[column] + FAN + widest.ceil() + 18.0 + RADIUS);
    }
    let (mut ys, mut bottom) = (vec![], top);
    for row in 0..=tree.last_row {
        let lanes = targets.iter().filter(|target| target.row == row).count();
        bottom += ROW + lanes as f64 * LANE;
        ys.push(bottom);
    }
    let centre = |place: Place| (xs[place.column], ys[place.row]);
    let right = xs.last().copied().unwrap_or(0.0) + RADIUS;
    let lane = |target: Place| right + targets.range(target..).count() as f64 * LANE + 6.0;
    let over = |target: Place| {
        let inner = targets.range(target..).filter(|other| other.row == target.row).count();
        ys[target.row] - 18.0 - inner as f64 * LANE
    };

    svg.path("edge", format_args!("M{MARGIN} {}h16", ys[0]));
    svg.arrowhead("edge", (xs[0] - RADIUS, ys[0]), (1.0, 0.0));
    for step in &tree.transitions {
        let ((x, from), y) = (centre(step.from), ys[step.row]);
        let start = if step.row == step.from.row {
            format!("M{x} {y}")
        } else {
            format!("M{x} {from}V{}q0 14 14 14", y - 14.0)
        };
        svg.text(step.class, (x + FAN - 10.0, y - 10.0), &step.label);
        if let Some(target) = step.back {
            let (lane, over, (end, to)) = (lane(target), over(target), centre(target));
            let turn = 8.0_f64.copysign(over - y);
            let out = format!("H{}q8 0 8 {turn}V{}q0 {turn} -8 {turn}", lane - 8.0, over - turn);
            svg.path(
                "edge",
                format_args!("{start}{out}H{}q-8 0 -8 8V{}", end + 8.0, to - RADIUS - 6.0),
            );
        } else {
            let end = xs[step.from.column + 1] - RADIUS;
            svg.path("edge", format_args!("{start}H{}", end - 6.0));
            svg.arrowhead("edge", (end, y), (1.0, 0.0));
        }
    }
    for (x, y) in targets.iter().copied().map(centre) {
        svg.arrowhead("edge", (x, y - RADIUS), (0.0, 1.0));
    }
    for &(place, ends) in &tree.states {
        svg.rectangle("state", centre(place), 2.0 * RADIUS, 2.0 * RADIUS, RADIUS);
        if ends {
            svg.rectangle("final", centre(place), 10.0, 10.0, 5.0);
        }
    }
    (targets.first().map_or(right, |&outermost| lane(outermost)), bottom)
}

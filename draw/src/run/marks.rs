//! How the sequence diagram shows an incident. Each has a shape of its own, and words.

use super::Event;
use super::incident::Incident;
use crate::svg::{Svg, clip, clip_to, text_width};

pub(super) const STYLE: &str = "path.retry{fill:#fff;stroke:#b4480b}text.retry{fill:#b4480b}\
    path.catch{fill:#fff;stroke:#c62828}text.catch{fill:#c62828}\
    path.stop{fill:#39424f;stroke:#39424f}text.stop{fill:#39424f}path.reach{stroke:#39424f;stroke-dasharray:2 4}\
    path.timer{fill:#fff;stroke:#0b7285}path.expire{fill:#0b7285;stroke:#0b7285}text.timer,text.expire{fill:#0b7285}\
    path.undo{fill:#1b7a43;stroke:#1b7a43}text.undo{fill:#1b7a43}\
    path.stuck{fill:#fff;stroke:#c62828}text.stuck{fill:#c62828}\
    text.title{font-weight:600}text.cause{fill:#566173}";

const LONGEST_TITLE: usize = 48;
const LONGEST_CAUSE: usize = 64;
/// From a mark's centre to its caption.
const INDENT: f64 = 16.0;
const SPACE: f64 = 10.0;

/// What stands beside a mark: a title, and then a value or a cause.
pub(super) struct Caption {
    title: String,
    note: String,
}

impl Caption {
    pub(super) fn new(event: &Event, incident: &Incident) -> Caption {
        let value = event.detail.value.as_deref().map(clip);
        let cause = incident.gist().map(|cause| clip_to(cause, LONGEST_CAUSE));
        let note = Vec::from_iter(value.into_iter().chain(cause)).join(": ");
        Caption { title: clip_to(&incident.title(), LONGEST_TITLE), note }
    }

    /// From the centre of the mark.
    pub(super) fn width(&self) -> f64 {
        INDENT + text_width(&self.title) + SPACE + text_width(&self.note)
    }

    pub(super) fn draw(&self, svg: &mut Svg, incident: &Incident, (x, y): (f64, f64)) {
        svg.text(&format!("{} title", mark(incident).0), (x + INDENT, y), &self.title);
        if !self.note.is_empty() {
            svg.text("cause", (x + INDENT + text_width(&self.title) + SPACE, y), &self.note);
        }
    }
}

/// A class, and an outline that starts from its centre.
fn mark(incident: &Incident) -> (&'static str, &'static str) {
    match incident {
        Incident::Retry { .. } => ("retry", "m-5 -10h10v20h-10zm0 20l10 -20"),
        Incident::Catch { .. } => ("catch", "m0 -10l10 10l-10 10l-10 -10zm0 5.5v5m0 3.5v.5"),
        Incident::Stop { .. } => ("stop", "m-6 -6h12v12h-12z"),
        Incident::Timer { .. } => ("timer", "m0 -8a8 8 0 0 0 0 16a8 8 0 0 0 0 -16zm0 3v5m0 0h4"),
        Incident::Expire { .. } => ("expire", "m-6 -8h12l-12 16h12z"),
        Incident::Undo { cause: None, .. } => ("undo", "m-9 0l15 -8v16z"),
        Incident::Undo { cause: Some(_), .. } => ("stuck", "m-9 0l15 -8v16zm1 9l16 -18"),
    }
}

pub(super) fn draw_mark(svg: &mut Svg, incident: &Incident, (x, y): (f64, f64)) {
    let (class, outline) = mark(incident);
    svg.path(class, format_args!("M{x:.1} {y}{outline}"));
}

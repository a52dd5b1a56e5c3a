//! Writing SVG. All text goes through [`Svg::text`], which escapes it.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Labels are set in a monospaced face, so that their width is known without measuring.
const CHARACTER_WIDTH: f64 = 7.25;
const LONGEST_LABEL: usize = 32;

const STYLE: &str = "text{font:12px ui-monospace,'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#1c2430}\
    path{fill:none;stroke:#1c2430;stroke-width:1.3;stroke-linecap:round;stroke-linejoin:round}\
    .middle{text-anchor:middle}.end{text-anchor:end}";

#[derive(Default)]
pub(crate) struct Svg(String);

/// A label, cut short if it is long.
pub(crate) fn clip(text: &str) -> String {
    clip_to(text, LONGEST_LABEL)
}

pub(crate) fn clip_to(text: &str, longest: usize) -> String {
    if text.width() <= longest {
        return text.to_owned();
    }
    let mut width = 0;
    let fits = |c: &char| {
        width += c.width().unwrap_or(1);
        width < longest
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

pub(crate) fn text_width(text: &str) -> f64 {
    text.width() as f64 * CHARACTER_WIDTH
}

fn escape(text: &str) -> String {
    let escape = |c| match c {
        '&' => "&amp;".to_owned(),
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        // XML has no way to write these at all.
        '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => "\u{fffd}".to_owned(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

impl Svg {
    pub(crate) fn path(&mut self, class: &str, outline: std::fmt::Arguments<'_>) {
        self.0 += &format!("<path class=\"{class}\" d=\"{outline}\"/>\n");
    }

    /// A box round a centre.
    pub(crate) fn rectangle(
        &mut self,
        class: &str,
        (x, y): (f64, f64),
        width: f64,
        height: f64,
        radius: f64,
    ) {
        let (x, y) = (x - width / 2.0, y - height / 2.0);
        self.0 += &format!(
            "<rect class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"{radius}\"/>\n"
        );
    }

    /// `y` is the middle of the line.
    pub(crate) fn text(&mut self, class: &str, (x, y): (f64, f64), text: &str) {
        self.0 += &format!(
            "<text class=\"{class}\" x=\"{x:.1}\" y=\"{:.1}\">{}</text>\n",
            y + 4.0,
            escape(text)
        );
    }

    /// A solid arrowhead with its tip at a point, pointing along the unit vector `(dx, dy)`.
    pub(crate) fn arrowhead(&mut self, class: &str, (x, y): (f64, f64), (dx, dy): (f64, f64)) {
        let corner =
            |side: f64| format!("{:.1},{:.1}", x - 8.0 * dx - side * dy, y - 8.0 * dy + side * dx);
        self.0 += &format!(
            "<polygon class=\"{class}\" points=\"{x:.1},{y:.1} {} {}\"/>\n",
            corner(3.5),
            corner(-3.5)
        );
    }

    /// The whole document, on white so that it reads on any page.
    pub(crate) fn finish(self, title: &str, style: &str, width: f64, height: f64) -> String {
        let (width, height, title) = (width.ceil(), height.ceil(), escape(title));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\">\n\
             <title>{title}</title>\n<style>{STYLE}{style}</style>\n\
             <rect width=\"100%\" height=\"100%\" rx=\"6\" fill=\"#fff\"/>\n{}</svg>\n",
            self.0
        )
    }
}

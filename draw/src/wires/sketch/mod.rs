//! From a cell to marks, and the distances that keep them apart.
//!
//! Each upright wire, box and border has a variable across, and each row has one down. A column's
//! rows are in sequence, so a mark can only collide with its neighbours in its own row.

mod leaves;

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use cornering_calculus::ir::deep;
use cornering_calculus::{Cell, Form, Side, Sides, Sort};

use super::solve::{Axis, Variable};
use crate::error::{DrawError, MOST_MARKS};
use crate::svg::{clip, text_width};

pub(super) const BOX_HEIGHT: f64 = 26.0;
/// The least distance between neighbours.
const GAP: f64 = 22.0;

/// Across and then down, each as an offset from a variable.
#[derive(Clone, Copy)]
pub(super) struct Point(pub(super) (Variable, f64), pub(super) (Variable, f64));

/// The strings are style classes.
pub(super) enum Mark {
    /// Straight if it can be, and otherwise an S with upright ends.
    Line(&'static str, Point, Point),
    /// A corner, from its upright end to its level end.
    Bend(Point, Point),
    Arrow(Point, Side),
    Box(Point, f64),
    Dot(Point),
    Text(&'static str, Point, String),
}

/// The upright part of a wire, which is drawn when its end is known.
#[derive(Clone, Copy)]
struct Wire {
    x: Variable,
    from: (Variable, f64),
}

/// Something in a row, with how far it reaches to the left and the right.
#[derive(Clone, Copy)]
struct Extent(Variable, f64, f64);

struct Column {
    borders: Sides<Variable>,
    wires: Vec<Wire>,
    /// The last row, and its height.
    last: (Variable, f64),
}

#[derive(Default)]
pub(super) struct Sketch {
    pub(super) marks: Vec<Mark>,
    pub(super) across: Axis,
    pub(super) down: Axis,
    pub(super) frame: Sides<Variable>,
    pub(super) foot: Variable,
    /// How far the outer exchanges reach past the frame.
    pub(super) overhang: Sides<f64>,
    /// Whether there are titles above the frame.
    pub(super) headed: bool,
    head: Variable,
    /// The rows of the gets and puts on each border that the other side has yet to meet.
    unmet: HashMap<Variable, VecDeque<Variable>>,
}

fn width(text: &str) -> f64 {
    text_width(&clip(text))
}

fn bare(wire: &Wire) -> Extent {
    Extent(wire.x, 0.0, 0.0)
}

fn is_leaf(cell: &Cell) -> bool {
    cell.parts().is_empty()
}

/// The cell `X` of a row `1 | X | 1`, and the number of wires to its left.
fn as_row(cell: &Cell) -> Option<(usize, &Cell)> {
    if is_leaf(cell) {
        return Some((0, cell));
    }
    let (parts, idle) = (cell.parts(), |part: &Cell| *part.form() == Form::Identity);
    let at = parts.iter().position(|part| !idle(part)).unwrap_or(0);
    (*cell.form() == Form::Horizontal && is_leaf(&parts[at]) && parts[at + 1..].iter().all(idle))
        .then(|| (parts[..at].iter().map(|part| part.edges().top.len()).sum(), &parts[at]))
}

impl Sketch {
    pub(super) fn of(cell: &Cell) -> Result<Sketch, DrawError> {
        let mut sketch = Sketch::default();
        sketch.frame = Sides::from_fn(|_| sketch.across.variable());
        sketch.head = sketch.down.variable();
        let wires = sketch.wires(cell.edges().top.len(), (sketch.head, 0.0));
        let mut column = Column { borders: sketch.frame, wires, last: (sketch.head, 10.0) };
        sketch.edge(&column, &cell.edges().top, (sketch.head, -11.0));
        sketch.cell(&mut column, cell)?;
        column.last.1 += 12.0;
        sketch.foot = sketch.row(&mut column, 0.0);
        column.wires.iter().for_each(|&wire| _ = sketch.end(wire, (sketch.foot, 0.0)));
        sketch.edge(&column, &cell.edges().bottom, (sketch.foot, 12.0));
        sketch.within_limit().map(|()| sketch)
    }

    fn within_limit(&self) -> Result<(), DrawError> {
        if self.marks.len() > MOST_MARKS { Err(DrawError::TooManyMarks) } else { Ok(()) }
    }

    fn wires(&mut self, count: usize, from: (Variable, f64)) -> Vec<Wire> {
        (0..count).map(|_| Wire { x: self.across.variable(), from }).collect()
    }

    /// Draws a wire down to `y`, and gives the point where it stops.
    fn end(&mut self, wire: Wire, y: (Variable, f64)) -> Point {
        let end = Point((wire.x, 0.0), y);
        self.marks.push(Mark::Line("wire", Point((wire.x, 0.0), wire.from), end));
        end
    }

    fn text(&mut self, class: &'static str, at: Point, text: &str) {
        self.marks.push(Mark::Text(class, at, clip(text)));
    }

    fn row(&mut self, column: &mut Column, height: f64) -> Variable {
        let row = self.down.variable();
        self.enter(column, row, height);
        row
    }

    fn enter(&mut self, column: &mut Column, row: Variable, height: f64) {
        let (last, gap) = std::mem::replace(&mut column.last, (row, height));
        self.down.separate(last, row, gap);
    }

    /// Makes room for `extents` in the place of the wires in `range`.
    fn fit(
        &mut self,
        column: &Column,
        range: Range<usize>,
        extents: impl IntoIterator<Item = Extent>,
    ) {
        let border = |side| Extent(column.borders[side], 0.0, 0.0);
        let mut left = column.wires[..range.start].last().map_or(border(Side::Left), bare);
        let last = column.wires.get(range.end).map_or(border(Side::Right), bare);
        for right in extents.into_iter().chain([last]) {
            self.across.separate(left.0, right.0, left.2 + GAP + right.1);
            left = right;
        }
    }

    /// Names the wires at the top or the bottom of the frame.
    fn edge(&mut self, column: &Column, sorts: &[Sort], y: (Variable, f64)) {
        let mut extents = vec![];
        for (wire, sort) in column.wires.iter().zip(sorts) {
            self.text("sort middle", Point((wire.x, 0.0), y), sort);
            let half = (width(sort) / 2.0 - 4.0).max(0.0);
            extents.push(Extent(wire.x, half, half));
        }
        self.fit(column, 0..column.wires.len(), extents);
    }

    fn cell(&mut self, column: &mut Column, cell: &Cell) -> Result<(), DrawError> {
        let mut rows =
            if *cell.form() == Form::Vertical { cell.parts() } else { std::slice::from_ref(cell) };
        while let [row, rest @ ..] = rows {
            self.within_limit()?;
            let crossing = |row| as_row(row).filter(|(_, leaf)| *leaf.form() == Form::Crossing);
            let swaps: Vec<usize> = rows.iter().map_while(crossing).map(|(at, _)| at).collect();
            if !swaps.is_empty() {
                self.shuffle(column, &swaps);
                rows = &rows[swaps.len()..];
                continue;
            }
            match (as_row(row), row.form()) {
                (Some((at, leaf)), _) => self.leaf(column, at, leaf, rest.first()),
                (None, Form::Vertical) => deep(|| self.cell(column, row))?,
                (None, Form::Horizontal) => deep(|| self.fork(column, row.parts()))?,
                (None, _) => deep(|| self.fork(column, std::slice::from_ref(row)))?,
            }
            rows = rest;
        }
        Ok(())
    }

    /// Branches start together, and their parent resumes when all have ended.
    fn fork(&mut self, column: &mut Column, branches: &[Cell]) -> Result<(), DrawError> {
        // Where the whole cell starts with branches, their titles can head the picture.
        let heading = column.last.0 == self.head && !self.headed;
        self.headed |= heading;
        let start = if heading { self.head } else { self.row(column, 0.0) };
        let join = self.down.variable();
        let mut waiting = std::mem::take(&mut column.wires).into_iter();
        let mut left = column.borders[Side::Left];
        for (index, branch) in branches.iter().enumerate() {
            let last = index + 1 == branches.len();
            let right = if last { column.borders[Side::Right] } else { self.across.variable() };
            let wires: Vec<Wire> = waiting.by_ref().take(branch.edges().top.len()).collect();
            let mut inner = Column { borders: Sides([left, right]), wires, last: (start, 10.0) };
            let (title, body) = match (branch.form(), branch.parts()) {
                (Form::Branch(name), [body]) => (&**name, body),
                _ => ("", branch),
            };
            let mut extents: Vec<Extent> = inner.wires.iter().map(bare).collect();
            self.across.separate(left, right, width(title) + 16.0);
            self.text(
                "name",
                Point((left, 8.0), (start, if heading { -32.0 } else { 13.0 })),
                title,
            );
            if !heading {
                inner.last.1 = 28.0;
                extents.iter_mut().take(1).for_each(|first| first.1 = width(title));
            }
            self.fit(&inner, 0..inner.wires.len(), extents);
            self.cell(&mut inner, body)?;
            self.down.separate(inner.last.0, join, inner.last.1 + 6.0);
            column.wires.append(&mut inner.wires);
            if !last {
                let top = Point((right, 0.0), (start, if heading { -42.0 } else { 0.0 }));
                self.marks.push(Mark::Line("border", top, Point((right, 0.0), (join, 0.0))));
            }
            left = right;
        }
        for row in [start, join].into_iter().skip(usize::from(heading)) {
            let [from, to] = column.borders.0.map(|x| Point((x, 0.0), (row, 0.0)));
            self.marks.push(Mark::Line("border", from, to));
        }
        column.last = (join, 6.0);
        Ok(())
    }
}

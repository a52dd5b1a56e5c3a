//! The rows that do something: boxes, dots, crossings and exchanges.

use cornering_calculus::{Cell, Form, Side, Sort};

use super::{BOX_HEIGHT, Column, Extent, Mark, Point, Sketch, Wire, as_row, bare, width};
use crate::wires::BEND;

/// The distance between a box's ports, and between the wires of one exchange.
const PITCH: f64 = 22.0;
/// The height in which a wire swerves to a port.
const SWERVE: f64 = 24.0;

impl Sketch {
    pub(super) fn leaf(
        &mut self,
        column: &mut Column,
        at: usize,
        leaf: &Cell,
        next: Option<&Cell>,
    ) {
        let edges = leaf.edges();
        match leaf.form() {
            Form::Morphism(name) => {
                // What is sent at once is named where it crosses the border.
                let sent =
                    next.and_then(as_row).filter(|(_, next)| matches!(next.form(), Form::Put(_)));
                let sent = sent.map_or(0..0, |(at, put)| at..at + put.edges().top.len());
                let last = next.is_none() && column.borders == self.frame;
                let all_sent = sent.start <= at && at + edges.bottom.len() <= sent.end;
                let named = !last && !all_sent;
                self.node(column, at, leaf, Some(name), named);
            }
            Form::Copy | Form::Discard => self.node(column, at, leaf, None, false),
            &Form::Put(side) => self.exchange(column, side, side, &edges.top),
            &Form::Get(side) => self.exchange(column, side, side.opposite(), &edges.bottom),
            Form::Through => {
                for step in &edges.sides[Side::Left] {
                    self.exchange(column, step.toward.opposite(), step.toward, &step.wires);
                    self.exchange(column, step.toward, step.toward, &step.wires);
                }
            }
            _ => {}
        }
    }

    /// A box if it has a name, and otherwise a dot. A lone input or output runs straight.
    fn node(
        &mut self,
        column: &mut Column,
        at: usize,
        leaf: &Cell,
        name: Option<&str>,
        named: bool,
    ) {
        let (taken, sorts) = (at..at + leaf.edges().top.len(), &leaf.edges().bottom);
        let (inputs, outputs) = (column.wires[taken.clone()].to_vec(), sorts.len());
        let (height, pitch) = if name.is_some() { (BOX_HEIGHT, PITCH) } else { (0.0, 0.0) };
        let top = if inputs.len() > 1 { SWERVE + 4.0 } else { 8.0 };
        let foot = top + height + if outputs > 1 { SWERVE } else { 0.0 };
        let row = self.row(column, foot + if named && outputs > 0 { 20.0 } else { 8.0 });
        let x = if let [only] = inputs[..] { only.x } else { self.across.variable() };
        let port = |index: usize, count: usize| (index as f64 - (count as f64 - 1.0) / 2.0) * pitch;

        for (index, &wire) in inputs.iter().enumerate() {
            let (from, offset) = (self.end(wire, (row, 0.0)), port(index, inputs.len()));
            self.marks.push(Mark::Line("wire", from, Point((x, offset), (row, top))));
            self.across.tie(x, wire.x, offset);
        }
        let from = (row, foot);
        let made = if outputs == 1 { vec![Wire { x, from }] } else { self.wires(outputs, from) };
        let mut extents = vec![];
        for (index, (wire, sort)) in made.iter().zip(sorts).enumerate() {
            if outputs > 1 {
                let start = Point((x, port(index, outputs)), (row, top + height));
                self.marks.push(Mark::Line("wire", start, Point((wire.x, 0.0), from)));
                self.across.tie(x, wire.x, port(index, outputs));
            }
            if named {
                self.text("sort", Point((wire.x, 6.0), (row, foot + 11.0)), sort);
            }
            extents.push(Extent(wire.x, 0.0, if named { width(sort) - 6.0 } else { 0.0 }));
        }

        let centre = Point((x, 0.0), (row, top + height / 2.0));
        let ports = inputs.len().max(outputs) as f64 * pitch;
        let across = name.map_or(0.0, |name| (width(name) + 20.0).max(ports));
        self.marks.push(if name.is_some() { Mark::Box(centre, across) } else { Mark::Dot(centre) });
        name.into_iter().for_each(|name| self.text("middle", centre, name));
        let half = (across / 2.0 - 6.0).max(0.0);
        self.fit(column, taken.clone(), [Extent(x, half, half)]);
        self.fit(column, taken.clone(), extents);
        column.wires.splice(taken, made);
    }

    /// A run of crossings is one sweep, since a staircase of them is hard to follow.
    pub(super) fn shuffle(&mut self, column: &mut Column, swaps: &[usize]) {
        let mut sources: Vec<usize> = (0..column.wires.len()).collect();
        swaps.iter().for_each(|&at| sources.swap(at, at + 1));
        let reach =
            sources.iter().enumerate().map(|(to, from)| from.abs_diff(to)).max().unwrap_or(0);
        let height = 24.0 + 14.0 * reach.min(8) as f64;
        let row = self.row(column, height + 2.0);
        let before = column.wires.clone();
        for (to, from) in sources.into_iter().enumerate().filter(|(to, from)| to != from) {
            let start = self.end(before[from], (row, 0.0));
            self.marks.push(Mark::Line(
                "crossing",
                start,
                Point((before[to].x, 0.0), (row, height)),
            ));
            column.wires[to].from = (row, height);
        }
    }

    /// This column's half of an exchange. The two halves share a row, and meet at the border.
    fn exchange(&mut self, column: &mut Column, side: Side, toward: Side, sorts: &[Sort]) {
        let (border, count, sends) = (column.borders[side], sorts.len(), side == toward);
        // Columns are sketched from the left, so the left one makes the row.
        let unmet = self.unmet.entry(border).or_default();
        let met = if side == Side::Left { unmet.pop_front() } else { None };
        let row = met.unwrap_or_else(|| self.down.variable());
        unmet.extend((side == Side::Right).then_some(row));
        self.enter(column, row, if count == 0 { 0.0 } else { count as f64 * PITCH + BEND });

        let taken = if sends { count } else { 0 };
        let range = side.choose(0..taken, column.wires.len() - taken..column.wires.len());
        let mut wires = if sends {
            column.wires[range.clone()].to_vec()
        } else {
            self.wires(count, (row, 0.0))
        };
        let (outer, outward) = (border == self.frame[side], side.choose(-1.0, 1.0));
        let widest = sorts.iter().map(|sort| width(sort)).fold(0.0, f64::max);
        let past = if outer && count > 0 { widest + 20.0 } else { 0.0 };
        self.overhang[side] = self.overhang[side].max(past);
        for (index, (wire, sort)) in wires.iter_mut().zip(sorts).enumerate() {
            // The wire that is furthest ahead turns first, so that none cross.
            let y = toward.choose(index + 1, count - index) as f64 * PITCH;
            let level = |past: f64, dy: f64| Point((border, past * outward), (row, y + dy));
            let upright = (row, if sends { y - BEND } else { y + BEND });
            if sends {
                self.end(*wire, upright);
            }
            wire.from = upright;
            self.marks.push(Mark::Bend(Point((wire.x, 0.0), upright), level(past, 0.0)));
            if outer {
                self.text(side.choose("put end", "put"), level(8.0, -10.0), sort);
                self.marks
                    .push(Mark::Arrow(level(if sends { past + 2.0 } else { -4.0 }, 0.0), toward));
            } else if sends {
                self.text(side.choose("put", "put end"), level(-8.0, -10.0), sort);
                self.marks.push(Mark::Arrow(level(5.0, 0.0), toward));
            }
        }

        let mut extents: Vec<Extent> = wires.iter().map(bare).collect();
        if let Some(nearest) = extents.get_mut(side.choose(0, count.saturating_sub(1))) {
            *side.choose(&mut nearest.1, &mut nearest.2) =
                if sends && !outer { widest } else { 4.0 };
        }
        self.fit(column, range.clone(), extents);
        column.wires.splice(range, if sends { vec![] } else { wires });
    }
}

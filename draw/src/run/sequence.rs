//! The sequence diagram.

use std::collections::HashMap;

use super::marks::{self, Caption, draw_mark};
use super::{Event, Incident, Kind, Trace};
use crate::svg::{Svg, clip, text_width};

const MARGIN: f64 = 24.0;
const ROW: f64 = 30.0;
const NAME_HEIGHT: f64 = 24.0;
/// No caption is as wide as this many columns.
const MOST_COVERED: usize = 24;

const STYLE: &str = "path.life{stroke:#7d8a9c;stroke-width:1.6}path.idle{stroke:#aab4c2;stroke-dasharray:1 5}\
    path.fork{stroke:#aab4c2;stroke-width:1.1}rect.name{fill:#eef2f8;stroke:#7d8a9c}text.name{font-weight:600}\
    rect.exit{fill:#7d8a9c}rect.op{fill:#f6c56b;stroke:#a8741a}text.op{fill:#7a5210}\
    path.put{stroke:#1f62c4}polygon.put,text.put{fill:#1f62c4}\
    path.pick{stroke:#7a45b8;stroke-dasharray:5 4}polygon.pick,text.pick{fill:#7a45b8;font-style:italic}\
    path.fail{stroke:#c62828;stroke-width:2.5}text.fail{fill:#c62828;font-weight:600}";

struct Diagram<'a> {
    trace: &'a Trace,
    /// The position of each lifeline, and last the right edge.
    xs: Vec<f64>,
    svg: Svg,
}

/// The branches of one let, or one call of a pool. Only a pool has several at once.
struct Fork<'a> {
    /// Where it leaves its parent's lifeline.
    level: f64,
    started: usize,
    exits: Vec<&'a Event>,
}

fn y(row: usize) -> f64 {
    MARGIN + NAME_HEIGHT / 2.0 + row as f64 * ROW
}

/// A struct does: a `pay::Line[Int]` is written `Line { … }`.
fn names_its_type(value: &str, ty: &str) -> bool {
    let name = ty.split('[').next().and_then(|path| path.rsplit("::").next()).unwrap_or(ty);
    value.strip_prefix(name).is_some_and(|fields| fields.starts_with(" {"))
}

impl Event {
    fn caption(&self) -> String {
        let text = self.text.as_deref().unwrap_or_default();
        match (&self.detail.value, self.kind) {
            (Some(value), Kind::Put) if names_its_type(value, text) => clip(value),
            (Some(value), Kind::Put) => clip(&format!("{text} {value}")),
            (Some(value), Kind::Op) if self.is_undone => clip(&format!("{text}: {value}")),
            _ => clip(text),
        }
    }
}

impl Trace {
    /// The run as a sequence diagram. It shows no measured times, so it is the same for every run.
    pub fn to_svg(&self) -> String {
        let mut diagram =
            Diagram { trace: self, xs: self.lifeline_positions(), svg: Svg::default() };
        // In an order that the schedule has no part in.
        let mut events: Vec<&Event> = self.events.iter().collect();
        events.sort_by_key(|event| (event.row, event.process));
        diagram.lifelines(&events);
        events.iter().for_each(|event| diagram.event(event));
        diagram.outside_names(&events);
        let width = diagram.xs.last().copied().unwrap_or(0.0);
        let has_marks = events.iter().any(|event| event.incident.is_some());
        diagram.svg.finish(
            &format!("A run of {}", self.program.file),
            &[STYLE, if has_marks { marks::STYLE } else { "" }].concat(),
            width,
            y(self.rows) + MARGIN / 2.0,
        )
    }

    /// Each gap is as wide as the names beside it and the labels in it need.
    fn lifeline_positions(&self) -> Vec<f64> {
        let half = |column: usize| {
            self.processes
                .get(column)
                .map_or(0.0, |process| text_width(&clip(&process.name)) / 2.0 + 10.0)
        };
        let mut gaps: Vec<f64> = (0..=self.processes.len())
            .map(|gap| half(gap.wrapping_sub(1)) + half(gap) + MARGIN)
            .collect();
        for event in &self.events {
            let gap = match event.kind {
                Kind::Put | Kind::Pick if !event.goes_right() => event.process,
                Kind::Put | Kind::Pick | Kind::Op | Kind::Fail => event.process + 1,
                _ => continue,
            };
            gaps[gap] = gaps[gap].max(text_width(&event.caption()) + 44.0);
        }
        let mut xs: Vec<f64> = vec![];
        for (gap, captions) in gaps.into_iter().zip(self.captions_before()) {
            let ends = captions.into_iter().map(|(column, width)| xs[column] + width + MARGIN);
            xs.push(ends.fold(xs.last().unwrap_or(&0.0) + gap, f64::max));
        }
        xs
    }

    /// For each column, and the right edge, where the incidents' captions that must end before it
    /// start, and their widths. One may run over children that have ended or have yet to start.
    fn captions_before(&self) -> Vec<Vec<(usize, f64)>> {
        let (count, bottom) = (self.processes.len(), self.last_live_row());
        let stop_row = |stop: Option<usize>| stop.map_or(bottom, |stop| self.events[stop].row);
        let mut lives: Vec<_> = self.processes.iter().map(|it| (0, stop_row(it.stop))).collect();
        for event in &self.events {
            match event.kind {
                Kind::Spawn => lives[event.process].0 = event.row,
                Kind::Exit if self.ends_its_process(event) => lives[event.process].1 = event.row,
                _ => {}
            }
        }
        let mut captions = vec![vec![]; count + 1];
        for event in &self.events {
            let Some(incident) = &event.incident else { continue };
            let is_clear = |&column: &usize| {
                let (first, last) = lives[column];
                let is_below = self.processes[column].parent >= Some(event.process);
                event.row > bottom || (is_below && !(first..=last).contains(&event.row))
            };
            let start = event.reach.unwrap_or(event.process);
            let covered = (start + 1..count).take(MOST_COVERED).take_while(is_clear).count();
            captions[start + 1 + covered].push((start, Caption::new(event, incident).width()));
        }
        captions
    }

    /// Below the run's failure there is only its first process, undoing.
    fn last_live_row(&self) -> usize {
        let failure = self.events.iter().rfind(|event| event.kind == Kind::Fail);
        failure.map_or(self.rows.saturating_sub(1), |event| event.row)
    }

    /// A branch that has its result may still lose a race, and then it ends at its stop.
    fn ends_its_process(&self, event: &Event) -> bool {
        match self.processes[event.process].stop {
            Some(stop) => std::ptr::eq(event, &self.events[stop]),
            None => event.kind == Kind::Exit,
        }
    }
}

impl Event {
    fn goes_right(&self) -> bool {
        self.detail.side.as_deref() != Some("left")
    }
}

impl Diagram<'_> {
    /// A lifeline is dotted while its process waits for branches, and they join it when the last ends.
    fn lifelines(&mut self, events: &[&Event]) {
        let processes = &self.trace.processes;
        let mut from = vec![Some(y(0)); processes.len()];
        // Each process's open forks, by the row in which they start.
        let mut forks: Vec<HashMap<usize, Fork<'_>>> =
            processes.iter().map(|_| HashMap::new()).collect();
        let mut start_rows = vec![0; processes.len()];
        for event in events {
            let (process, y) = (event.process, y(event.row));
            match (event.kind, processes[process].parent) {
                (Kind::Spawn, Some(parent)) => {
                    // A process that forks at once does so from the side of its name.
                    let level = if from[parent] == Some(y - ROW) { y - ROW } else { y - 18.0 };
                    if forks[parent].is_empty() {
                        self.lifeline("life", parent, from[parent].replace(level), level);
                    }
                    let fork = Fork { level, started: 0, exits: vec![] };
                    let fork = forks[parent].entry(event.row).or_insert(fork);
                    fork.started += 1;
                    (from[process], start_rows[process]) = (Some(y), event.row);
                    let (start, x, level) = (self.xs[parent], self.xs[process], fork.level);
                    self.svg.path(
                        "fork",
                        format_args!("M{start:.1} {level}H{:.1}q6 0 6 6V{y}", x - 6.0),
                    );
                }
                (Kind::Exit | Kind::Stop, parent) if self.trace.ends_its_process(event) => {
                    let waits = event.kind == Kind::Stop && !forks[process].is_empty();
                    self.lifeline(
                        if waits { "idle" } else { "life" },
                        process,
                        from[process].take(),
                        y,
                    );
                    let Some(parent) = parent else { continue };
                    let Some(fork) = forks[parent].get_mut(&start_rows[process]) else { continue };
                    fork.exits.push(event);
                    if fork.exits.len() == fork.started {
                        self.join(parent, &fork.exits, y + 11.0);
                        forks[parent].remove(&start_rows[process]);
                    }
                    if forks[parent].is_empty() {
                        self.lifeline("idle", parent, from[parent].replace(y + 11.0), y + 11.0);
                    }
                }
                _ => {}
            }
        }
        let bottom = y(self.trace.last_live_row() + 1) - 12.0;
        for (process, from) in from.into_iter().enumerate() {
            let class = if forks[process].is_empty() { "life" } else { "idle" };
            let stop = processes[process].stop.map(|stop| y(self.trace.events[stop].row));
            self.lifeline(class, process, from, stop.unwrap_or(bottom));
            if let Some(y) = stop.filter(|_| from.is_some()) {
                self.svg.path("stop", format_args!("M{:.1} {y}m-3 -3h6v6h-6z", self.xs[process]));
            }
        }
        if let Some(last) = events.last().filter(|last| y(last.row) > bottom) {
            self.lifeline("life", last.process, Some(bottom - 18.0), y(last.row));
        }
    }

    fn lifeline(&mut self, class: &str, process: usize, from: Option<f64>, to: f64) {
        if let Some(from) = from {
            self.svg.path(class, format_args!("M{:.1} {from}V{to}", self.xs[process]));
        }
    }

    fn join(&mut self, parent: usize, exits: &[&Event], level: f64) {
        for exit in exits {
            let (x, from, end) = (self.xs[exit.process], y(exit.row), self.xs[parent]);
            self.svg.path("fork", format_args!("M{x:.1} {from}V{}q0 6 -6 6H{end:.1}", level - 6.0));
        }
    }

    fn event(&mut self, event: &Event) {
        let (x, y) = (self.xs[event.process], y(event.row));
        match event.kind {
            Kind::Spawn => self.name(event.process, y),
            Kind::Exit => self.svg.rectangle("exit", (x, y), 14.0, 4.0, 2.0),
            Kind::Op => {
                self.svg.rectangle("op", (x, y), 10.0, 20.0, 3.0);
                self.svg.text("op", (x + 11.0, y), &event.caption());
            }
            Kind::Fail => {
                self.svg
                    .path("fail", format_args!("M{:.1} {}l12 12m0 -12l-12 12", x - 6.0, y - 6.0));
                self.svg.text("fail", (x + 13.0, y), &event.caption());
            }
            Kind::Put | Kind::Pick => self.message(event, x, y + 4.0),
            Kind::Get | Kind::Case => {}
            Kind::Retry | Kind::Catch | Kind::Stop | Kind::Timer | Kind::Expire | Kind::Undo => {
                event.incident.iter().for_each(|incident| self.incident(event, incident, x, y));
            }
        }
    }

    /// A stop reaches across all the lifelines that it ends, and its caption follows the last.
    fn incident(&mut self, event: &Event, incident: &Incident, x: f64, y: f64) {
        let end = self.xs[event.reach.unwrap_or(event.process)];
        if end > x {
            self.svg.path("reach", format_args!("M{x:.1} {y}H{end:.1}"));
        }
        draw_mark(&mut self.svg, incident, (x, y));
        Caption::new(event, incident).draw(&mut self.svg, incident, (end, y));
    }

    /// The label stands in the gap beside the sender. A message that was never received stops short.
    fn message(&mut self, event: &Event, x: f64, y: f64) {
        let (class, way) = (
            if event.kind == Kind::Put { "put" } else { "pick" },
            if event.goes_right() { 1.0 } else { -1.0 },
        );
        let beside = if way > 0.0 {
            self.xs[event.process + 1]
        } else {
            event.process.checked_sub(1).map_or(0.0, |left| self.xs[left])
        };
        let end = event
            .peer
            .map_or(beside - 16.0 * way, |peer| self.xs[self.trace.events[peer].process] - way);
        self.svg.path(class, format_args!("M{x:.1} {y}H{:.1}", end - 7.0 * way));
        self.svg.arrowhead(class, (end, y), (way, 0.0));
        self.svg.text(&format!("{class} middle"), ((x + beside) / 2.0, y - 10.0), &event.caption());
    }

    fn name(&mut self, process: usize, y: f64) {
        let (name, centre) = (clip(&self.trace.processes[process].name), (self.xs[process], y));
        self.svg.rectangle("name", centre, text_width(&name) + 20.0, NAME_HEIGHT, 5.0);
        self.svg.text("name middle", centre, &name);
    }

    fn outside_names(&mut self, events: &[&Event]) {
        let mut spawned = vec![false; self.trace.processes.len()];
        events
            .iter()
            .filter(|event| event.kind == Kind::Spawn)
            .for_each(|event| spawned[event.process] = true);
        (0..spawned.len())
            .filter(|&process| !spawned[process])
            .for_each(|process| self.name(process, y(0)));
    }
}

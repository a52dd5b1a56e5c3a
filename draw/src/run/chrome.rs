//! Chrome's trace events, which Perfetto opens.

use serde::Serialize;
use serde_json::{Value, json};

use super::{Detail, Event, Incident, Kind, Trace};

fn microseconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e3
}

fn slice(track: usize, category: &str, name: &str, start: u64, end: u64) -> Value {
    let (ts, dur) = (microseconds(start), microseconds(end.saturating_sub(start)));
    json!({ "ph": "X", "pid": 1, "tid": track + 1, "cat": category, "name": name, "ts": ts, "dur": dur })
}

/// Perfetto shows these at any zoom, where a short slice would be lost.
fn instant(track: usize, category: &str, name: &str, time: u64) -> Value {
    let ts = microseconds(time);
    json!({ "ph": "i", "s": "t", "pid": 1, "tid": track + 1, "cat": category, "name": name, "ts": ts })
}

#[derive(Serialize)]
struct Arguments<'a> {
    #[serde(flatten)]
    detail: &'a Detail,
    #[serde(flatten)]
    incident: &'a Option<Box<Incident>>,
}

impl Trace {
    /// Chrome trace events: a track for each process, and a flow arrow for each message.
    pub fn to_chrome_json(&self) -> String {
        let mut out = String::from("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n");
        out +=
            &json!({ "ph": "M", "pid": 1, "name": "process_name", "args": { "name": self.program.file } })
                .to_string();
        let mut emit = |event: Value| out += &format!(",\n{event}");

        let end = self.events.iter().map(|event| event.time.saturating_add(1)).max().unwrap_or(0);
        let mut lives = vec![(None, end); self.processes.len()];
        for event in &self.events {
            let (start, end) = &mut lives[event.process];
            start.get_or_insert(event.time);
            *end = if event.kind == Kind::Exit { event.time } else { *end };
        }
        for (process, (_, end)) in self.processes.iter().zip(&mut lives) {
            *end = process.stop.map_or(*end, |stop| self.events[stop].time);
        }
        // A call may return after its process is stopped, and its result is then undone.
        for event in &self.events {
            if event.incident.is_some() || self.processes[event.process].stop.is_some() {
                let end = &mut lives[event.process].1;
                *end = event.time.saturating_add(1).max(*end);
            }
        }
        for (track, (process, &(start, end))) in self.processes.iter().zip(&lives).enumerate() {
            let about = |name, args| json!({ "ph": "M", "pid": 1, "tid": track + 1, "name": name, "args": args });
            emit(about("thread_name", json!({ "name": process.path })));
            emit(about("thread_sort_index", json!({ "sort_index": track })));
            emit(slice(track, "process", &process.name, start.unwrap_or(0), end));
        }
        // Slices on a track must not overlap, so each starts no sooner than the last one ended.
        let mut free_from: Vec<u64> = lives.iter().map(|life| life.0.unwrap_or(0)).collect();
        // A sleep that ends has the slice of an operation, so a pause waits for the next event.
        let mut pauses = vec![None; self.processes.len()];
        for (index, event) in self.events.iter().enumerate() {
            let free_from = &mut free_from[event.process];
            let ends_sleep = |start: &&Event| start.kind == Kind::Timer && event.kind == Kind::Op;
            if let Some(start) = pauses[event.process].replace(event).filter(|it| !ends_sleep(it)) {
                start.to_pause(free_from, &mut emit);
            }
            event.to_slices(index, free_from, &mut emit);
        }
        for start in pauses.into_iter().flatten() {
            start.to_pause(&mut free_from[start.process], &mut emit);
        }
        out + "\n]}\n"
    }
}

impl Event {
    fn to_pause(&self, free_from: &mut u64, emit: &mut impl FnMut(Value)) {
        let end = self.time.saturating_add(self.paused.unwrap_or(0));
        if self.paused.is_some() && end > *free_from {
            let name = if self.kind == Kind::Retry { "backoff" } else { "sleep" };
            emit(slice(self.process, "wait", name, std::mem::replace(free_from, end), end));
        }
    }

    fn to_slices(&self, index: usize, free_from: &mut u64, emit: &mut impl FnMut(Value)) {
        let (track, text) = (self.process, self.text.as_deref().unwrap_or_default());
        let start = self.time.saturating_sub(self.duration.unwrap_or(0)).max(*free_from);
        if let Some(waited) = self.waited {
            emit(slice(
                track,
                "wait",
                "waiting",
                start.saturating_sub(waited).max(*free_from),
                start,
            ));
        }
        let kind = format!("{:?}", self.kind).to_lowercase();
        let (category, name) = match self.kind {
            Kind::Spawn | Kind::Exit => return,
            Kind::Fail => ("fail", format!("failed: {text}")),
            Kind::Put | Kind::Get | Kind::Pick | Kind::Case => {
                ("message", format!("{kind} {text}"))
            }
            _ => (&*kind, text.to_owned()),
        };
        // A flow needs a slice at each end, so even an instant lasts a nanosecond.
        *free_from = self.time.max(start.saturating_add(1));
        let mut event = match self.kind {
            Kind::Catch | Kind::Stop | Kind::Timer | Kind::Expire => {
                instant(track, category, &name, self.time)
            }
            _ => slice(track, category, &name, start, *free_from),
        };
        event["args"] = json!(Arguments { detail: &self.detail, incident: &self.incident });
        emit(event);
        if let Some(peer) = self.peer {
            let (phase, id, ts) =
                (if self.kind.sends() { "s" } else { "f" }, peer.min(index), microseconds(start));
            emit(
                json!({ "ph": phase, "bp": "e", "id": id, "pid": 1, "tid": track + 1, "cat": "message", "name": "message", "ts": ts }),
            );
        }
    }
}

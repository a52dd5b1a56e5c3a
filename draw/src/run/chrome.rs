//! Chrome's trace events, which Perfetto opens.

use serde_json::{Value, json};

use super::{Event, Kind, Trace};

fn microseconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e3
}

fn slice(track: usize, category: &str, name: &str, start: u64, end: u64) -> Value {
    let (ts, dur) = (microseconds(start), microseconds(end.saturating_sub(start)));
    json!({ "ph": "X", "pid": 1, "tid": track + 1, "cat": category, "name": name, "ts": ts, "dur": dur })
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
        for (track, (process, &(start, end))) in self.processes.iter().zip(&lives).enumerate() {
            let about = |name, args| json!({ "ph": "M", "pid": 1, "tid": track + 1, "name": name, "args": args });
            emit(about("thread_name", json!({ "name": process.path })));
            emit(about("thread_sort_index", json!({ "sort_index": track })));
            emit(slice(track, "process", &process.name, start.unwrap_or(0), end));
        }
        // Slices on a track must not overlap, so each starts no sooner than the last one ended.
        let mut free_from: Vec<u64> = lives.iter().map(|life| life.0.unwrap_or(0)).collect();
        for (index, event) in self.events.iter().enumerate() {
            event.to_slices(index, &mut free_from[event.process], &mut emit);
        }
        out + "\n]}\n"
    }
}

impl Event {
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
        let (category, name) = match self.kind {
            Kind::Spawn | Kind::Exit => return,
            Kind::Op => ("op", text.to_owned()),
            Kind::Fail => ("fail", format!("failed: {text}")),
            kind => ("message", format!("{} {text}", format!("{kind:?}").to_lowercase())),
        };
        // A flow needs a slice at each end, so even an instant lasts a nanosecond.
        *free_from = self.time.max(start.saturating_add(1));
        let mut event = slice(track, category, &name, start, *free_from);
        event["args"] = json!(self.detail);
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

// The trace, and the indexes and totals that follow from it.
/* exported Run, counted, duration, isSend */

/**
 * @typedef {"retry" | "catch" | "stop" | "timer" | "expire" | "undo"} IncidentKind
 *
 * @typedef {object} TraceEvent
 * @property {"spawn" | "exit" | "put" | "get" | "pick" | "case" | "op" | "fail" | IncidentKind} kind
 * @property {number} process
 * @property {number} row Shared by both ends of a message, and by the spawns of one let.
 * @property {number} time Nanoseconds since the start. For an operation, its end.
 * @property {string} [text] A sort, label, operation or cause. An incident has its title.
 * @property {string} [value]
 * @property {string} [file] Where the line is, if the program has several files.
 * @property {number} [line]
 * @property {number} [column]
 * @property {number} [duration]
 * @property {number} [waited] Nanoseconds on links since the process's previous event.
 * @property {string} [link]
 * @property {number} [seq]
 * @property {"left" | "right"} [side]
 * @property {number} [peer] The other event of the same message.
 * @property {string} [op]
 * @property {string} [sort]
 * @property {string} [label]
 * @property {string} [cause]
 * @property {number} [attempt]
 * @property {"sleep" | "within" | "after"} [timer]
 * @property {number} [delay_ns] The length of a timer, or of the wait for another attempt.
 * @property {number} [paused] How long the sleep or that wait really lasted.
 * @property {number} [reach] For a stop, the last of the processes that it ends.
 *
 * @typedef {object} Trace
 * @property {string} file
 * @property {string} source
 * @property {{file: string, source: string}[]} used The program's other files.
 * @property {string | null} warning
 * @property {number} rows
 * @property {{path: string, name: string, parent: number | null, stop?: number}[]} processes Left to right, each
 *   with the stop that ends its lifeline.
 * @property {TraceEvent[]} events In time order.
 *
 * @typedef {object} Fork One let, from its branches' spawns to their join.
 * @property {number} parent
 * @property {number[]} spawns
 * @property {number[]} exits The event that ends each branch, which may be a stop.
 * @property {number} row
 * @property {number} joinRow Infinite if a branch never finished.
 *
 * @typedef {{process: number, links: number, branches: number, timers: number, operations: number, other: number}} Times
 */

class Run {
  /** @param {Trace} trace */
  constructor(trace) {
    this.trace = trace;
    this.events = trace.events;
    this.processes = trace.processes;
    this.elapsed = this.events.at(-1)?.time ?? 0;
    this.failure = this.events.findIndex((event) => event.kind === "fail");
    /** Below this row there is only the run's first process, undoing. */
    this.bottom = this.failure < 0 ? Infinity : this.events[this.failure].row + 1;

    /** How many processes have each name. @type {Map<string, number>} */
    this.namesakes = new Map();
    for (const { name } of this.processes) this.namesakes.set(name, (this.namesakes.get(name) ?? 0) + 1);

    /** Each process's events, from top to bottom. @type {number[][]} */
    this.timelines = this.processes.map(() => []);
    this.byClock = this.events.map((_, index) => index);
    this.byRow = [...this.byClock].sort((a, b) => {
      const [first, second] = [this.events[a], this.events[b]];
      // The two ends of a message are timed on different threads, so a get can seem to come first.
      return first.row - second.row || Number(isSend(second)) - Number(isSend(first));
    });
    for (const index of this.byRow) this.timelines[this.events[index].process].push(index);

    /** Each process's lets, from top to bottom. @type {Fork[][]} */
    this.forks = this.processes.map(() => []);
    this.findForks();

    this.order = this.byRow;
    /** Each event's place in `order`. */
    this.rank = new Uint32Array(this.events.length);
    this.stepBy(this.byRow);
  }

  /** @param {number[]} order */
  stepBy(order) {
    this.order = order;
    order.forEach((index, place) => (this.rank[index] = place));
  }

  findForks() {
    /** @type {Map<number, Fork>} */
    const running = new Map();
    for (const index of this.byRow) {
      const { kind, process, row } = this.events[index];
      const parent = this.processes[process].parent;
      if (kind === "spawn" && parent !== null) {
        let fork = this.forks[parent].at(-1);
        if (fork?.row !== row) {
          fork = { parent, spawns: [], exits: [], row, joinRow: Infinity };
          this.forks[parent].push(fork);
        }
        fork.spawns.push(index);
        running.set(process, fork);
      } else if (this.isEnd(index)) {
        const fork = running.get(process);
        if (fork && fork.exits.push(index) === fork.spawns.length) fork.joinRow = row;
      }
    }
  }

  /**
   * A branch that has its result may still lose a race, and then it ends at its stop.
   * @param {number} index
   */
  isEnd(index) {
    const { kind, process } = this.events[index];
    const { stop } = this.processes[process];
    return stop === undefined ? kind === "exit" : stop === index;
  }

  /**
   * @param {number} process
   * @returns {TraceEvent | undefined}
   */
  stopOf(process) {
    return this.events[this.processes[process].stop ?? -1];
  }

  /**
   * The first place in `indices` whose event is on or below `row`.
   * @param {number[]} indices Sorted by row.
   * @param {number} row
   */
  seek(indices, row) {
    let [low, high] = [0, indices.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.events[indices[middle]].row < row) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /**
   * @param {number} process
   * @param {number} row
   * @returns {number | undefined} The process's first event from `row` on, or else its last.
   */
  near(process, row) {
    const timeline = this.timelines[process] ?? [];
    return timeline[this.seek(timeline, row)] ?? timeline.at(-1);
  }

  /**
   * A process's name, after its parent's if another process has the same.
   * @param {number} process
   */
  title(process) {
    const { parent, name } = this.processes[process];
    return parent === null || this.namesakes.get(name) === 1 ? name : `${this.processes[parent].name}/${name}`;
  }

  /** @param {number} process */
  isOutside(process) {
    const { parent, name } = this.processes[process];
    return parent === null && (name === "(left)" || name === "(right)");
  }

  /**
   * When a process began to catch or undo after a stop, or else 0. Until then it was waiting for the
   * calls that its stopped children had in progress.
   * @param {Fork} fork
   */
  recovery({ parent, exits, joinRow }) {
    const timeline = this.timelines[parent];
    const next = this.events[timeline[this.seek(timeline, joinRow + 1)]];
    const wasStopped = exits.some((index) => this.events[index].kind === "stop");
    const recovers = next?.row === joinRow + 1 && ["catch", "undo", "retry"].includes(next.kind);
    return wasStopped && recovers ? next.time - (next.duration ?? 0) : 0;
  }

  /** @returns {Times[]} */
  times() {
    return this.timelines.flatMap((timeline, process) => {
      if (this.isOutside(process) || timeline.length === 0) return [];
      const events = timeline.map((index) => this.events[index]);
      let [links, branches, timers, operations] = [0, 0, 0, 0];
      let [end, free] = [events[0].time, 0];
      for (const event of events) {
        links += event.waited ?? 0;
        // A sleep is an operation too, and counts once.
        operations += Math.max(0, Math.min(event.duration ?? 0, event.time - free));
        timers += event.paused ?? 0;
        if (event.paused !== undefined) free = event.time + event.paused;
        // Nothing is known of a process after its last event, unless it paused or its branches ran on.
        end = Math.max(end, event.time, free);
      }
      const undoing = events.find((event) => event.row >= this.bottom);
      const cutOff = this.stopOf(process)?.time ?? (undoing ? undoing.time - (undoing.duration ?? 0) : this.elapsed);
      // The calls of a pool overlap, and each moment counts once.
      let covered = 0;
      for (const fork of this.forks[process]) {
        const from = fork.spawns.reduce((time, index) => Math.min(time, this.events[index].time), Infinity);
        const last = fork.exits.reduce((time, index) => Math.max(time, this.events[index].time), from);
        const to = fork.joinRow === Infinity ? cutOff : Math.max(last, this.recovery(fork));
        branches += Math.max(0, to - Math.max(from, covered));
        covered = Math.max(covered, to);
        end = Math.max(end, to);
      }
      const other = Math.max(0, end - events[0].time - links - branches - timers - operations);
      return [{ process, links, branches, timers, operations, other }];
    });
  }
}

/** @param {TraceEvent} event */
function isSend(event) {
  return event.kind === "put" || event.kind === "pick";
}

/** @param {number} nanoseconds */
function duration(nanoseconds) {
  if (nanoseconds < 1000) return `${Math.round(nanoseconds)} ns`;
  // 999.5 and up would round to four digits.
  if (nanoseconds < 999.5e3) return `${(nanoseconds / 1e3).toPrecision(3)} µs`;
  if (nanoseconds < 999.5e6) return `${(nanoseconds / 1e6).toPrecision(3)} ms`;
  if (nanoseconds < 999.5e9) return `${(nanoseconds / 1e9).toPrecision(3)} s`;
  return `${Math.round(nanoseconds / 1e9).toLocaleString("en")} s`;
}

/**
 * @param {number} count
 * @param {string} one
 * @param {string} many
 */
function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

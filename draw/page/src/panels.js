// The text beside the diagram. Whatever comes from the trace goes in as text, never as markup.
/* global MARKS, counted, duration, isSend, markOf */
/* exported SourcePanel, TimePanel, byId, headline, showEvent, showLegend, showSummary */

const SOURCE_LINES = 400;
const TABLE_ROWS = 100;
const USES = /** @type {const} */ (["links", "branches", "timers", "operations", "other"]);

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {keyof HTMLElementTagNameMap} tag
 * @param {(Node | string)[]} children
 */
function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

/**
 * How many of these events have each mark, leaving out the marks that none has.
 * @param {TraceEvent[]} events
 * @returns {[Mark, number][]}
 */
function tally(events) {
  const counts = new Map(Object.values(MARKS).map((mark) => [mark, 0]));
  for (const mark of events.map(markOf)) if (mark) counts.set(mark, (counts.get(mark) ?? 0) + 1);
  return [...counts].filter(([, count]) => count > 0);
}

/** @param {Mark} mark */
function icon({ outline, colour, solid }) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("viewBox", "-12 -12 24 24");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", outline);
  path.setAttribute("style", `stroke: var(--${colour}); fill: var(--${solid ? colour : "paper"})`);
  svg.append(path);
  return svg;
}

/**
 * The legend, the table and the controls speak of failure and time only where the run has them.
 * @param {Run} run
 */
function showLegend(run) {
  const marks = tally(run.events);
  byId("legend").append(...marks.map(([mark]) => element("li", icon(mark), mark.legend)));
  byId("next-incident").hidden = marks.length === 0;
  const pauses = run.events.some((event) => event.paused !== undefined);
  document.body.classList.toggle("no-pauses", !pauses);
  byId("waiting").setAttribute("colspan", pauses ? "3" : "2");
}

/** @param {Run} run */
function showSummary(run) {
  const { file, warning } = run.trace;
  document.title = `${file} · Cornering`;
  byId("file").textContent = file;
  byId("summary").textContent = [
    counted(run.processes.filter((_, process) => !run.isOutside(process)).length, "process", "processes"),
    counted(run.events.filter(isSend).length, "message"),
    counted(run.events.filter((event) => event.kind === "op").length, "operation"),
    ...tally(run.events).map(([mark, count]) => counted(count, ...mark.count)),
    duration(run.elapsed),
  ].join(" · ");
  byId("warning").hidden = !warning;
  byId("warning").textContent = warning;
  byId("failure").hidden = run.failure < 0;
  if (run.failure >= 0) byId("failure").textContent = `Failed: ${run.events[run.failure].text ?? "no cause given"}`;
}

/**
 * @param {Run} run
 * @param {number} index
 */
function headline(run, index) {
  const { kind, process, text, peer, side, op, sort, label, cause, attempt, timer } = run.events[index];
  const name = run.title(process);
  const other = peer === undefined ? `the ${side}` : run.title(run.events[peer].process);
  return {
    spawn: `${name} starts`,
    exit: `${name} finishes`,
    put: `${name} sends ${text} to ${other}`,
    get: `${name} receives ${text} from ${other}`,
    pick: `${name} picks ${text} for ${other}`,
    case: `${name} hears ${text} from ${other}`,
    op: `${name} runs ${text}`,
    fail: `${name} fails`,
    retry: `${name} fails attempt ${attempt} of ${op}`,
    catch: `${name} catches a failure${op === undefined ? "" : ` of ${op}`}`,
    stop: `${name} is stopped`,
    timer: timer === "sleep" ? `${name} goes to sleep` : `${name} sets a deadline: ${text}`,
    expire: `${name} picks ${label} for the ${side}, whose deadline has passed`,
    undo: `${name} ${cause === undefined ? "undoes" : "fails to undo"} ${sort} with ${op}`,
  }[kind];
}

/** @param {TraceEvent | undefined} event */
function isFailure(event) {
  return event?.kind === "fail" || (event !== undefined && markOf(event)?.colour === "fail");
}

/**
 * @param {Run} run
 * @param {number} index An event, or -1 for none.
 */
function showEvent(run, index) {
  const event = run.events[index];
  const idle = run.events.length > 0 ? "Click an event, or press ↓ to step" : "This trace has no events";
  byId("headline").textContent = event ? headline(run, index) : idle;
  byId("headline").classList.toggle("failed", isFailure(event));
  const entries = event ? Object.entries(facts(run, event)) : [];
  byId("facts").replaceChildren(
    ...entries.flatMap(([name, fact]) => (fact === undefined ? [] : [element("dt", name), element("dd", fact)])),
  );
}

/**
 * @param {Run} run
 * @param {TraceEvent} event
 * @returns {Record<string, string | undefined>}
 */
function facts(run, event) {
  const peer = event.peer === undefined ? undefined : run.events[event.peer];
  const gap = peer && duration(Math.max(0, isSend(event) ? peer.time - event.time : event.time - peer.time));
  return {
    Cause: event.kind === "fail" ? event.text : event.cause,
    Value: event.value,
    Time: duration(event.time),
    Took: event.duration === undefined ? undefined : duration(event.duration),
    [event.kind === "retry" ? "Backoff" : "Length"]: event.delay_ns === undefined ? undefined : duration(event.delay_ns),
    Slept: event.timer === "sleep" ? duration(event.paused ?? 0) : undefined,
    Waited: event.waited ? duration(event.waited) : undefined,
    Received: isSend(event) ? (gap ? `${gap} later` : "never") : undefined,
    Sent: !isSend(event) && gap ? `${gap} earlier` : undefined,
    Process: run.processes[event.process].path,
    Link: event.seq === undefined ? event.link : `${event.link}, seq ${event.seq}`,
  };
}

class SourcePanel {
  /** @param {Trace} trace */
  constructor(trace) {
    this.firstFile = trace.file;
    this.files = new Map(
      [trace, ...trace.used].map(({ file, source }) => [file, source.replace(/\r?\n$/, "").split(/\r?\n/)]),
    );
  }

  /** @param {TraceEvent | undefined} event */
  show(event) {
    const { file, line = 0, column = 0 } = event ?? {};
    const lines = this.files.get(file ?? this.firstFile) ?? [];
    const first = Math.max(0, Math.min(line - SOURCE_LINES / 2, lines.length - SOURCE_LINES));
    const rows = lines.slice(first, first + SOURCE_LINES).map((text, offset) => {
      const row = element("div", text);
      row.dataset.line = String(first + offset + 1);
      return row;
    });
    const pane = byId("source");
    pane.replaceChildren(...rows);
    pane.classList.toggle("failed", isFailure(event));
    byId("place").textContent = line ? [file, `line ${line}`, column && `column ${column}`].filter(Boolean).join(", ") : "";

    const row = rows[line - 1 - first];
    if (!row) return;
    row.className = "current";
    if (column) {
      // Columns count characters, where a string's indices count UTF-16 units.
      const letters = Array.from(lines[line - 1]);
      const [before, rest] = [letters.slice(0, column - 1).join(""), letters.slice(column - 1).join("")];
      const word = /^(?:[\p{L}\p{M}\p{N}_]+|.?)/u.exec(rest)?.[0] ?? "";
      row.replaceChildren(before, element("mark", word), rest.slice(word.length));
    }
    pane.scrollTop = row.offsetTop - (pane.clientHeight - row.offsetHeight) / 2;
  }
}

class TimePanel {
  /**
   * @param {Run} run
   * @param {(process: number) => void} choose
   */
  constructor(run, choose) {
    this.run = run;
    this.choose = choose;
    this.times = run.times();
    this.current = -1;
    /** @type {Map<number, HTMLElement>} */
    this.rows = new Map();
    this.filter = /** @type {HTMLInputElement} */ (byId("filter"));
    this.filter.hidden = this.times.length <= 10;
    this.filter.addEventListener("input", () => this.show());

    const headings = [...byId("sorts").children];
    headings.forEach((heading, column) => {
      heading.addEventListener("click", () => {
        const use = USES[column - 1];
        this.times.sort((a, b) => (use ? b[use] - a[use] : a.process - b.process));
        for (const other of headings) other.removeAttribute("aria-sort");
        if (use) heading.setAttribute("aria-sort", "descending");
        this.show();
      });
    });
    this.show();
  }

  show() {
    const matches = this.times.filter(({ process }) => this.run.processes[process].path.includes(this.filter.value));
    this.rows = new Map(matches.slice(0, TABLE_ROWS).map((times) => [times.process, this.row(times)]));
    byId("time-rows").replaceChildren(...this.rows.values());
    const capped = `The first ${TABLE_ROWS} of ${matches.length.toLocaleString("en")}. Sort or search for the others.`;
    byId("time-note").textContent = matches.length > TABLE_ROWS ? capped : matches.length ? "" : "No processes.";
    this.highlight(this.current);
  }

  /** @param {Times} times */
  row(times) {
    const button = element("button", this.run.title(times.process));
    button.title = this.run.processes[times.process].path;
    button.addEventListener("click", () => this.choose(times.process));
    const bar = element("div");
    bar.className = "bar";
    for (const use of USES) {
      const part = bar.appendChild(element("span"));
      part.className = use;
      part.style.flexGrow = String(times[use]);
    }
    const cells = USES.map((use) => element("td", times[use] ? duration(times[use]) : "–"));
    cells[USES.indexOf("timers")].className = "pauses";
    const counts = tally(this.run.timelines[times.process].map((index) => this.run.events[index]));
    const marks = counts.map(([mark, count]) => {
      const item = element("span", icon(mark), count.toLocaleString("en"));
      item.title = counted(count, ...mark.count);
      return item;
    });
    const note = element("div", ...marks);
    note.className = "tally";
    return element("tr", element("td", button, bar, note), ...cells);
  }

  /** @param {number} process */
  highlight(process) {
    this.rows.get(this.current)?.classList.remove("current");
    this.rows.get(process)?.classList.add("current");
    this.current = process;
  }
}

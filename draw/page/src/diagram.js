// The sequence diagram. Only what is in view is drawn, so a frame's cost does not grow with the run.
/* global duration, isSend, markOf */
/* exported Diagram */

const HEADER = 52;
const ROW = 30;
const MARGIN = 40;
const ZOOMS = [0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.25, 1.5];
// Firefox ignores sizes above about 17 million pixels. Past this, the scrollbar is geared.
const MAX_EXTENT = 8e6;
// What comes after the selected event is drawn this faintly.
const FUTURE = 0.42;
const LONGEST_CAPTION = 560;

/** @typedef {"paper" | "panel" | "rule" | "ink" | "muted" | "line" | "value" | "label" | "work" | "wait" | "fail" | "retry" | "timer" | "glow"} Colour */

/** Scrolling in one direction, over content that may be longer than an element can be. */
class Axis {
  /**
   * @param {HTMLElement} scroller
   * @param {"scrollLeft" | "scrollTop"} property
   */
  constructor(scroller, property) {
    this.scroller = scroller;
    this.property = property;
    this.offset = 0;
    this.window = 0;
    this.limit = 0;
    this.gear = 1;
    this.scrolled = 0;
  }

  /**
   * @param {number} content
   * @param {number} window
   */
  resize(content, window) {
    this.window = window;
    this.limit = Math.max(0, content - window);
    this.gear = content > MAX_EXTENT ? this.limit / (MAX_EXTENT - window) : 1;
  }

  /** @param {number} offset */
  moveTo(offset) {
    this.offset = Math.round(Math.max(0, Math.min(this.limit, offset)));
    this.scroller[this.property] = this.offset / this.gear;
    this.scrolled = this.scroller[this.property];
  }

  /** Follows the user's scrolling, but not the rounded echo of `moveTo`. */
  follow() {
    if (this.scroller[this.property] === this.scrolled) return;
    this.scrolled = this.scroller[this.property];
    this.offset = Math.round(this.scrolled * this.gear);
  }

  /**
   * @param {number} position In the window.
   * @param {number} margin
   */
  reveal(position, margin) {
    margin = Math.min(margin, this.window / 2);
    this.moveTo(this.offset + position - Math.max(margin, Math.min(this.window - margin, position)));
  }
}

class Diagram {
  /**
   * @param {Run} run
   * @param {HTMLCanvasElement} canvas
   * @param {HTMLElement} scroller
   * @param {HTMLElement} extent Gives the scroller its range.
   */
  constructor(run, canvas, scroller, extent) {
    this.run = run;
    this.canvas = canvas;
    this.scroller = scroller;
    this.extent = extent;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.across = new Axis(scroller, "scrollLeft");
    this.down = new Axis(scroller, "scrollTop");
    this.zoom = 1;
    this.columnWidth = 1;
    this.rowHeight = ROW;
    this.inset = 0;
    this.selected = -1;
    this.pending = false;
    this.forks = run.forks.flat();
    /** What the last frame drew that can be clicked. @type {{index: number, from: number, to: number, y: number}[]} */
    this.targets = [];
    /** @type {Map<string, string>} */
    this.styles = new Map();

    scroller.addEventListener("scroll", () => {
      this.across.follow();
      this.down.follow();
      this.redraw();
    });
    new ResizeObserver(() => {
      this.measure();
      this.draw();
    }).observe(scroller);
    this.measure();
  }

  measure() {
    const { scroller, run } = this;
    const columns = Math.max(1, run.processes.length);
    this.rowHeight = ROW * this.zoom;
    const height = HEADER + (run.trace.rows + 2) * this.rowHeight;
    // The height comes first, since its scrollbar takes from the width.
    this.extent.style.height = `${Math.min(height, MAX_EXTENT)}px`;
    const fitting = Math.floor((scroller.clientWidth - MARGIN) / columns);
    this.columnWidth = Math.max(104, Math.min(260, fitting)) * this.zoom;
    const width = columns * this.columnWidth + MARGIN;
    this.extent.style.width = `${Math.min(width, MAX_EXTENT)}px`;
    this.inset = Math.max(0, (scroller.clientWidth - width) / 2);
    this.across.resize(width, scroller.clientWidth);
    this.down.resize(height, scroller.clientHeight);
    for (const axis of [this.across, this.down]) axis.moveTo(axis.offset);
  }

  /** @param {1 | -1} direction */
  zoomBy(direction) {
    const zoom = ZOOMS[ZOOMS.indexOf(this.zoom) + direction] ?? this.zoom;
    for (const axis of [this.across, this.down]) axis.offset *= zoom / this.zoom;
    this.zoom = zoom;
    this.measure();
    this.select(this.selected);
  }

  restyle() {
    this.styles.clear();
    this.redraw();
  }

  /** @param {number} index An event, or -1 for none. */
  select(index) {
    this.selected = index;
    const event = this.run.events[index];
    if (event) {
      if (event.peer !== undefined) this.across.reveal(this.x(this.run.events[event.peer].process), 60);
      this.across.reveal(this.x(event.process), this.columnWidth * 0.6);
      this.down.reveal(this.y(event.row), HEADER + 2 * ROW);
    }
    this.redraw();
  }

  /** @param {number} process */
  x(process) {
    return Math.round(this.inset + (process + 0.5) * this.columnWidth - this.across.offset);
  }

  /** @param {number} row */
  y(row) {
    return Math.round(HEADER + (row + 1) * this.rowHeight - this.down.offset);
  }

  /** @param {number} x */
  columnAt(x) {
    return Math.floor((x + this.across.offset - this.inset) / this.columnWidth);
  }

  /** @param {number} y */
  rowAt(y) {
    return Math.round((y + this.down.offset - HEADER) / this.rowHeight) - 1;
  }

  /**
   * @param {number} x
   * @param {number} y
   * @returns {number | undefined}
   */
  eventAt(x, y) {
    if (y < HEADER) return this.run.near(this.columnAt(x), this.rowAt(HEADER + this.rowHeight));
    const distance = (/** @type {number} */ index) => Math.abs(this.x(this.run.events[index].process) - x);
    return this.targets
      .filter((target) => x >= target.from - 12 && x <= target.to + 12)
      .filter((target) => Math.abs(y - target.y) <= this.rowHeight / 2)
      .map((target) => target.index)
      .sort((a, b) => distance(a) - distance(b))[0];
  }

  redraw() {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      this.draw();
    });
  }

  draw() {
    const { pen, run, canvas } = this;
    const [width, height] = [this.across.window, this.down.window];
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    canvas.style.width = `${width}px`;
    canvas.style.height = `${height}px`;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.textBaseline = "middle";
    pen.lineJoin = "round";
    this.targets = [];

    const [top, bottom] = [this.rowAt(0), this.rowAt(height) + 1];
    const left = Math.max(0, this.columnAt(0) - 1);
    const right = Math.min(run.processes.length - 1, this.columnAt(width) + 1);
    const current = run.events[this.selected];
    if (current) this.box(0, this.y(current.row) - this.rowHeight * 0.57, width, this.rowHeight * 1.03, 0, "glow");

    for (let process = left; process <= right; process++) this.drawLifeline(process, top, bottom);
    for (const fork of this.forks) if (fork.row <= bottom && fork.joinRow >= top) this.drawFork(fork, left, right);
    const visible = run.byRow.slice(run.seek(run.byRow, top), run.seek(run.byRow, bottom + 1)).filter((index) => {
      const { process, peer, reach } = run.events[index];
      const other = reach ?? run.events[peer ?? index].process;
      return Math.max(process, other) >= left && Math.min(process, other) <= right;
    });
    for (const index of visible) this.drawEvent(index);
    pen.globalAlpha = 1;
    if (current) this.circle(this.x(current.process), this.y(current.row), 5 + 9 * this.zoom, null, "ink");
    this.drawHeader(left, right);
  }

  /**
   * @param {number} left
   * @param {number} right
   */
  drawHeader(left, right) {
    const { run, columnWidth } = this;
    this.box(0, 0, this.across.window, HEADER, 0, "paper");
    this.stroke([0, HEADER - 0.5, this.across.window, HEADER - 0.5], "rule", 1);
    for (let process = left; process <= right; process++) {
      const { name, parent } = run.processes[process];
      const current = run.events[this.selected]?.process === process;
      const failed = run.events[run.failure]?.process === process;
      const [x, width] = [this.x(process), Math.min(150, columnWidth * 0.9)];
      const edge = failed ? "fail" : current ? "value" : "rule";
      this.box(x - width / 2, 7, width, HEADER - 14, 7, current ? "glow" : "panel", edge);
      if (width < 30) continue;
      const note = parent !== null ? `in ${run.processes[parent].name}` : run.isOutside(process) ? "outside" : "";
      this.font(13, 600);
      this.write(name, x, note ? 20 : 26, width - 8, failed ? "fail" : "ink", "center");
      this.font(10.5);
      this.write(note, x, 35, width - 8, "muted", "center");
    }
  }

  /**
   * @param {number} process
   * @param {number} top
   * @param {number} bottom
   */
  drawLifeline(process, top, bottom) {
    const { run } = this;
    const [timeline, x] = [run.timelines[process], this.x(process)];
    const finalRow = run.events[timeline[timeline.length - 1]].row;
    const last = run.stopOf(process)?.row ?? Math.min(run.trace.rows, Math.max(run.bottom, finalRow));
    /** @type {(from: number, to: number, colour: Colour, width: number, dash?: number[]) => void} */
    const span = (from, to, colour, width, dash) => {
      [from, to] = [Math.max(from, top), Math.min(to, bottom, last)];
      if (from < to) this.stroke([x, this.y(from), x, this.y(to)], colour, width, dash);
    };
    if (run.isOutside(process)) return span(-1, Infinity, "rule", 4);

    const forks = run.forks[process].filter((fork) => fork.row <= bottom && fork.joinRow + 1 >= top);
    for (let place = Math.max(0, run.seek(timeline, top) - 1); place < timeline.length; place++) {
      const [event, next] = [run.events[timeline[place]], run.events[timeline[place + 1]]];
      if (event.row > bottom) break;
      if (run.isEnd(timeline[place]) || (event.kind === "fail" && !next)) continue;
      const end = next?.row ?? Infinity;
      let from = event.row;
      for (const fork of forks) {
        if (fork.row < event.row || fork.row >= end) continue;
        span(from, fork.row, "line", 2);
        from = Math.min(end, fork.joinRow + 0.5);
        span(fork.row, from, "line", 2, [2, 5]);
      }
      const mostlyWaited = next?.waited && next.waited * 2 > next.time - event.time;
      if (event.paused !== undefined) span(from, end, "timer", 2, [7, 3]);
      else span(from, end, mostlyWaited ? "wait" : next || run.stopOf(process) ? "line" : "rule", 2);
    }
  }

  /**
   * @param {Fork} fork
   * @param {number} left
   * @param {number} right
   */
  drawFork(fork, left, right) {
    const { events } = this.run;
    const last = fork.spawns.reduce((most, index) => Math.max(most, events[index].process), 0);
    if (fork.parent > right || last < left) return;
    const [from, to] = [this.x(Math.max(fork.parent, left)), this.x(Math.min(last, right))];
    const y = this.y(fork.row);
    if (y > 0) {
      this.stroke([from, y, to, y], "line", 2);
      this.circle(from, y, 3 * this.zoom, "line");
    }
    if (fork.joinRow === Infinity) return;

    // Dashes are laid out even where they cannot be seen, so long lines are cut to the window.
    const clip = (/** @type {number} */ row) => Math.max(0, Math.min(this.down.window + ROW, this.y(row)));
    const join = clip(fork.joinRow + 0.5);
    for (const index of fork.exits) {
      const { process, row } = events[index];
      if (process >= left && process <= right) this.stroke([this.x(process), clip(row), this.x(process), join], "rule", 2);
    }
    this.stroke([from, join, to, join], "rule", 2);
    this.circle(from, join, 3 * this.zoom, "line");
  }

  /** @param {number} index */
  drawEvent(index) {
    const { run, zoom } = this;
    const event = run.events[index];
    const [x, y] = [this.x(event.process), this.y(event.row)];
    const target = { index, from: x, to: x, y };
    this.targets.push(target);
    this.pen.globalAlpha = this.selected >= 0 && run.rank[index] > run.rank[this.selected] ? FUTURE : 1;

    const mark = markOf(event);
    if (mark) {
      target.to = this.drawIncident(index, mark);
      return;
    }
    switch (event.kind) {
      case "spawn":
        return this.circle(x, y, 5 * zoom, "paper", "muted");
      case "exit":
        return this.box(x - 8 * zoom, y - 2 * zoom, 16 * zoom, 4 * zoom, 2, "muted");
      case "op":
        this.box(x - 5 * zoom, y - 11 * zoom, 10 * zoom, 22 * zoom, 3 * zoom, "work");
        target.to = this.caption(event, "work", duration(event.duration ?? 0), this.columnWidth - 24 * zoom);
        return;
      case "fail": {
        // A failure stays large enough to find at any zoom.
        this.circle(x, y, 9, "fail");
        this.stroke([x - 3.5, y - 3.5, x + 3.5, y + 3.5], "paper", 2);
        this.stroke([x - 3.5, y + 3.5, x + 3.5, y - 3.5], "paper", 2);
        target.to = this.caption(event, "fail", "", Math.min(420, this.across.window - x - 24));
        return;
      }
      default: {
        const other = this.drawMessage(event);
        [target.from, target.to] = [Math.min(x, other), Math.max(x, other)];
      }
    }
  }

  /**
   * Draws a mark and its caption, and gives the place where they end.
   * @param {number} index
   * @param {Mark} mark
   */
  drawIncident(index, mark) {
    const { run, zoom } = this;
    const event = run.events[index];
    const last = event.reach ?? event.process;
    const [x, y] = [this.x(event.process), this.y(event.row)];
    if (last > event.process) {
      const edge = Math.min(this.x(last), this.across.window);
      this.stroke([Math.max(0, x), y, edge, y], mark.colour, 1.5, [2, 4]);
      for (let process = Math.max(event.process + 1, this.columnAt(0)); this.x(process) <= edge; process++) {
        if (run.processes[process].stop === index) this.drawMark(mark, this.x(process), y, zoom / 2);
      }
    }
    // A mark stays large enough to find at any zoom.
    this.drawMark(mark, x, y, Math.max(zoom, 0.5));

    const end = this.x(last);
    if (zoom < 0.75) return end;
    // The caption of a wide stop stands on its line, if there is more room there than after it.
    const after = this.obstacle(event.row, last) - end;
    const start = (end - x > after ? x : end) + 17 * zoom;
    const room = Math.min(LONGEST_CAPTION * zoom, Math.max(end - x, after) - 31 * zoom);
    this.font(12 * zoom, 600);
    let used = this.write(event.text ?? "", start, y, room, mark.colour, "left", true) + 7;
    const note = [event.value, gist(event)].filter((text) => text !== undefined).join(": ");
    this.font(11 * zoom);
    if (note && room - used >= 30) used += this.write(note, start + used, y, room - used, "muted", "left", true);
    return Math.max(end, start + used);
  }

  /**
   * Where the next thing on a row begins, to the right of a process.
   * @param {number} row
   * @param {number} process
   */
  obstacle(row, process) {
    const { run } = this;
    let nearest = this.across.window;
    for (let place = run.seek(run.byRow, row); run.events[run.byRow[place]]?.row === row; place++) {
      const event = run.events[run.byRow[place]];
      const column = (event.kind === "spawn" ? run.processes[event.process].parent : null) ?? event.process;
      if (column > process) nearest = Math.min(nearest, this.x(column));
    }
    return nearest;
  }

  /** @type {(mark: Mark, x: number, y: number, scale: number) => void} */
  drawMark({ outline, colour, solid }, x, y, scale) {
    const [{ pen }, shape] = [this, new Path2D(outline)];
    pen.save();
    pen.transform(scale, 0, 0, scale, x, y);
    pen.setLineDash([]);
    [pen.lineWidth, pen.lineCap] = [1.5, "round"];
    [pen.fillStyle, pen.strokeStyle] = [this.style(solid ? colour : "paper"), this.style(colour)];
    pen.fill(shape);
    pen.stroke(shape);
    pen.restore();
  }

  /**
   * Writes to the right of an event, and gives the place where the writing ends.
   * @param {TraceEvent} event
   * @param {Colour} colour
   * @param {string} note
   * @param {number} room
   */
  caption(event, colour, note, room) {
    const [x, y] = [this.x(event.process) + 17 * this.zoom, this.y(event.row)];
    if (this.zoom < 0.75) return x;
    this.font(12 * this.zoom, 600);
    const used = this.write(event.text ?? "", x, y, room, colour, "left", true) + 5;
    this.font(11 * this.zoom);
    if (used + this.pen.measureText(note).width > room) return x + used;
    return x + used + this.write(note, x + used, y, room, "muted", "left");
  }

  /**
   * Draws one end of a message, and gives the place of the other.
   * @param {TraceEvent} event
   */
  drawMessage(event) {
    const { zoom } = this;
    const peer = event.peer === undefined ? undefined : this.run.events[event.peer];
    const [x, y] = [this.x(event.process), this.y(event.row)];
    const other = peer ? this.x(peer.process) : x + this.columnWidth * (event.side === "left" ? -0.75 : 0.75);
    const isLabel = event.kind === "pick" || event.kind === "case";
    const colour = isLabel ? "label" : "value";
    const direction = Math.sign(isSend(event) ? other - x : x - other);
    const [from, to] = [Math.max(-20, Math.min(x, other)), Math.min(this.across.window + 20, Math.max(x, other))];

    // The head belongs to the receiver, so a message on its way has a faint one.
    if (isSend(event)) {
      this.circle(x, y, 3.5 * zoom, colour);
    } else {
      const back = x - direction * 10 * zoom;
      this.path([x, y, back, y - 4.5 * zoom, back, y + 4.5 * zoom]);
      this.paint(colour);
      if (peer) return other;
    }
    this.stroke([from + 3 * zoom, y, to - 3 * zoom, y], colour, Math.max(1, 1.5 * zoom), isLabel ? [5, 3] : []);
    if (!peer) this.circle(other, y, 3.5 * zoom, "paper", colour);
    if (zoom >= 0.75) {
      const text = caption(event);
      this.font(12 * zoom);
      this.write(text, (from + to) / 2, y - 9 * zoom, to - from - 22, colour, "center", true);
    }
    return other;
  }

  /** @param {Colour | "sans"} name */
  style(name) {
    const value = this.styles.get(name) ?? getComputedStyle(this.canvas).getPropertyValue(`--${name}`);
    this.styles.set(name, value);
    return value;
  }

  /** @param {number} size */
  font(size, weight = 400) {
    this.pen.font = `${weight} ${size}px ${this.style("sans")}`;
  }

  /**
   * Writes as much as fits in `room`, and gives its width.
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {number} room
   * @param {Colour} colour
   * @param {"left" | "center"} align
   * @param {boolean} backed Whether to blank out the lines behind it.
   */
  write(text, x, y, room, colour, align, backed = false) {
    const { pen } = this;
    const letters = Array.from(text.slice(0, 400));
    let shown = text.length > 400 ? `${letters.join("")}…` : text;
    let width = pen.measureText(shown).width;
    while (width > room && letters.length > 0) {
      letters.length = Math.max(0, Math.min(letters.length - 1, Math.floor((letters.length * room) / width)));
      shown = `${letters.join("")}…`;
      width = pen.measureText(shown).width;
    }
    const start = align === "center" ? x - width / 2 : x;
    if (backed) {
      const current = this.run.events[this.selected];
      const lit = current && Math.abs(this.y(current.row) - y) < this.rowHeight / 2;
      const alpha = pen.globalAlpha;
      pen.globalAlpha = 1;
      this.box(start - 2, y - 7 * this.zoom, width + 4, 14 * this.zoom, 0, lit ? "glow" : "paper");
      pen.globalAlpha = alpha;
    }
    pen.fillStyle = this.style(colour);
    pen.fillText(shown, start, y);
    return width;
  }

  /** @param {number[]} points Alternately x and y. */
  path(points) {
    this.pen.beginPath();
    for (let at = 0; at < points.length; at += 2) this.pen.lineTo(points[at], points[at + 1]);
  }

  /** @type {(points: number[], colour: Colour, width: number, dash?: number[]) => void} */
  stroke(points, colour, width, dash = []) {
    this.path(points);
    this.paint(null, colour, width, dash);
  }

  /** @type {(x: number, y: number, radius: number, fill: Colour | null, edge?: Colour) => void} */
  circle(x, y, radius, fill, edge) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.paint(fill, edge, 1.5);
  }

  /** @type {(x: number, y: number, width: number, height: number, radius: number, fill: Colour, edge?: Colour) => void} */
  box(x, y, width, height, radius, fill, edge) {
    this.pen.beginPath();
    this.pen.roundRect(x, y, width, height, radius);
    this.paint(fill, edge);
  }

  /** @type {(fill: Colour | null, edge?: Colour, width?: number, dash?: number[]) => void} */
  paint(fill, edge, width = 1, dash = []) {
    const { pen } = this;
    if (fill) {
      pen.fillStyle = this.style(fill);
      pen.fill();
    }
    if (edge) {
      pen.strokeStyle = this.style(edge);
      pen.lineWidth = width;
      pen.setLineDash(dash);
      pen.stroke();
    }
  }
}

/**
 * What a message's arrow says. A struct names its own type: a `pay::Line[Int]` is written `Line { … }`.
 * @param {TraceEvent} event
 */
function caption({ text = "", value }) {
  if (value === undefined) return text;
  return value.startsWith(`${text.split("[")[0].split("::").at(-1)} {`) ? value : `${text}: ${value}`;
}

/**
 * An incident's cause, without the opening words that its title has said already.
 * @param {TraceEvent} event
 */
function gist({ op, cause }) {
  const opening = `\`${op}\` failed`;
  return cause?.startsWith(opening) ? cause.slice(opening.length).replace(/^[: ]+/, "") : cause;
}

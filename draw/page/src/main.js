// The selection, and the controls and keys that move it.
/* global Diagram, Run, SourcePanel, TimePanel, byId, headline, markOf, showEvent, showLegend, showSummary */

const run = new Run(JSON.parse(byId("data").textContent ?? ""));
// These can take height from the diagram, so they come before it is measured.
showSummary(run);
showLegend(run);

const scroller = byId("scroller");
const slider = /** @type {HTMLInputElement} */ (byId("slider"));
const speed = /** @type {HTMLSelectElement} */ (byId("speed"));
const order = /** @type {HTMLSelectElement} */ (byId("order"));
const keyList = /** @type {HTMLDialogElement} */ (byId("keys"));
const diagram = new Diagram(run, /** @type {HTMLCanvasElement} */ (byId("canvas")), scroller, byId("extent"));
const sourcePanel = new SourcePanel(run.trace);
const timePanel = new TimePanel(run, (process) => jump(run.near(process, 0)));
const total = run.events.length;

/** The selected event, or -1. */
let selected = -1;
/** The animation frame that playing awaits, or 0. */
let playing = 0;

/** How many events are up to and including the selected one. */
function position() {
  return selected < 0 ? 0 : run.rank[selected] + 1;
}

/** @param {number} index */
function select(index) {
  selected = index;
  slider.value = String(position());
  byId("position").textContent = `${position().toLocaleString("en")} / ${total.toLocaleString("en")}`;
  diagram.select(index);
  showEvent(run, index);
  sourcePanel.show(run.events[index]);
  timePanel.highlight(run.events[index]?.process ?? -1);
}

/** @param {number | undefined} index Nothing happens if there is no such event. */
function jump(index) {
  if (index === undefined) return;
  pause();
  select(index);
}

/** @param {1 | -1} direction */
function step(direction) {
  jump(run.order[position() - 1 + direction]);
}

/** @param {1 | -1} direction */
function stepInProcess(direction) {
  if (selected < 0) return step(direction);
  const timeline = run.timelines[run.events[selected].process];
  jump(timeline[timeline.indexOf(selected) + direction]);
}

/** @param {1 | -1} direction */
function stepAcross(direction) {
  if (selected < 0) return step(direction);
  const { process, row } = run.events[selected];
  jump(run.near(process + direction, row));
}

/** @param {1 | -1} direction */
function stepToIncident(direction) {
  const rest = direction > 0 ? run.order.slice(position()) : run.order.slice(0, position() - 1).reverse();
  jump(rest.find((index) => index === run.failure || markOf(run.events[index])));
}

function pause() {
  cancelAnimationFrame(playing);
  playing = 0;
  byId("play").textContent = "Play";
  byId("headline").setAttribute("aria-live", "polite");
}

function togglePlay() {
  if (playing || total === 0) return pause();
  if (position() === total) select(-1);
  byId("play").textContent = "Pause";
  // A screen reader could not keep up.
  byId("headline").setAttribute("aria-live", "off");
  let [before, due] = [performance.now(), 1];
  const frame = () => {
    const now = performance.now();
    // A hidden tab gets no frames, and should not leap ahead when it comes back.
    due += (Math.min(now - before, 250) / 1000) * Number(speed.value);
    before = now;
    if (due >= 1) select(run.order[Math.min(total, position() + Math.floor(due)) - 1]);
    due %= 1;
    if (position() === total) pause();
    else playing = requestAnimationFrame(frame);
  };
  frame();
}

/** @param {boolean} dark */
function setTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  diagram.restyle();
}

const toggleTheme = () => setTheme(document.documentElement.dataset.theme !== "dark");
const showFailure = () => jump(run.failure < 0 ? undefined : run.failure);

/** @type {Record<string, () => void>} */
const BUTTONS = {
  previous: () => step(-1),
  next: () => step(1),
  "next-incident": () => stepToIncident(1),
  play: togglePlay,
  failure: showFailure,
  theme: toggleTheme,
  "zoom-in": () => diagram.zoomBy(1),
  "zoom-out": () => diagram.zoomBy(-1),
  "show-keys": () => keyList.showModal(),
};

/** @type {Record<string, (() => void) | undefined>} */
const KEYS = {
  ArrowDown: BUTTONS.next,
  ArrowRight: BUTTONS.next,
  ArrowUp: BUTTONS.previous,
  ArrowLeft: BUTTONS.previous,
  "Shift+ArrowDown": () => stepInProcess(1),
  "Shift+ArrowUp": () => stepInProcess(-1),
  "Shift+ArrowRight": () => stepAcross(1),
  "Shift+ArrowLeft": () => stepAcross(-1),
  Home: () => jump(run.order[0]),
  End: () => jump(run.order.at(-1)),
  Escape: () => jump(-1),
  " ": togglePlay,
  o: () => jump(run.events[selected]?.peer),
  f: showFailure,
  n: BUTTONS["next-incident"],
  p: () => stepToIncident(-1),
  t: toggleTheme,
  "+": BUTTONS["zoom-in"],
  "=": BUTTONS["zoom-in"],
  "-": BUTTONS["zoom-out"],
  "?": BUTTONS["show-keys"],
};

for (const [id, action] of Object.entries(BUTTONS)) byId(id).addEventListener("click", action);

document.addEventListener("keydown", (press) => {
  const target = /** @type {HTMLElement} */ (press.target);
  if (press.ctrlKey || press.metaKey || press.altKey || keyList.open) return;
  // A control keeps the keys that it has a use for.
  if (target.matches("select, [type=search]")) return;
  if (target.matches("button") && press.key === " ") return;
  if (target.matches("[data-scrolls]") && /^(Arrow|Home|End)/.test(press.key)) return;
  const action = KEYS[press.key.length === 1 ? press.key.toLowerCase() : (press.shiftKey ? "Shift+" : "") + press.key];
  if (!action) return;
  press.preventDefault();
  action();
});

/** @param {MouseEvent} mouse */
function pointedAt(mouse) {
  const { left, top } = scroller.getBoundingClientRect();
  return diagram.eventAt(mouse.clientX - left, mouse.clientY - top);
}

scroller.addEventListener("click", (mouse) => jump(pointedAt(mouse) ?? -1));
scroller.addEventListener("mousemove", (mouse) => {
  const index = pointedAt(mouse);
  scroller.style.cursor = index === undefined ? "" : "pointer";
  scroller.title = index === undefined ? "" : [headline(run, index), run.events[index].cause].filter(Boolean).join(": ");
});
slider.addEventListener("input", () => jump(run.order[Number(slider.value) - 1] ?? -1));
order.addEventListener("change", () => {
  run.stepBy(order.value === "clock" ? run.byClock : run.byRow);
  select(selected);
});

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.addEventListener("change", () => setTheme(prefersDark.matches));
setTheme(prefersDark.matches);

slider.max = String(total);
// Room for the widest count, or the slider would shift under the pointer.
byId("position").style.minWidth = `${2 * total.toLocaleString("en").length + 2}ch`;
select(run.failure);
scroller.focus({ preventScroll: true });

// The events of failure and time. Each has a shape of its own, so that colour need not tell them apart.
/* exported MARKS, markOf */

/**
 * @typedef {object} Mark
 * @property {string} outline An SVG path round the origin.
 * @property {Colour} colour
 * @property {boolean} solid
 * @property {string} legend
 * @property {[string, string]} count What one, and several, are called in a tally.
 */

/** @type {Record<string, Mark>} */
const MARKS = {
  retry: {
    outline: "M-5 -10h10v20h-10zm0 20l10 -20",
    colour: "retry",
    solid: false,
    legend: "failed attempt",
    count: ["retry", "retries"],
  },
  catch: {
    outline: "M0 -10l10 10l-10 10l-10 -10zm0 5.5v5m0 3.5v.5",
    colour: "fail",
    solid: false,
    legend: "caught failure",
    count: ["caught", "caught"],
  },
  stop: { outline: "M-6 -6h12v12h-12z", colour: "ink", solid: true, legend: "stopped", count: ["stopped", "stopped"] },
  timer: {
    outline: "M0 -8a8 8 0 0 0 0 16a8 8 0 0 0 0 -16zm0 3v5m0 0h4",
    colour: "timer",
    solid: false,
    legend: "timer",
    count: ["timer", "timers"],
  },
  expire: {
    outline: "M-6 -8h12l-12 16h12z",
    colour: "timer",
    solid: true,
    legend: "deadline passed",
    count: ["deadline passed", "deadlines passed"],
  },
  undo: { outline: "M-9 0l15 -8v16z", colour: "work", solid: true, legend: "undo", count: ["undone", "undone"] },
  stuck: {
    outline: "M-9 0l15 -8v16zm1 9l16 -18",
    colour: "fail",
    solid: false,
    legend: "failed undo",
    count: ["not undone", "not undone"],
  },
};

/**
 * @param {TraceEvent} event
 * @returns {Mark | undefined}
 */
function markOf({ kind, cause }) {
  return MARKS[kind === "undo" && cause !== undefined ? "stuck" : kind];
}

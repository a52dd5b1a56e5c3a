import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { clickEvent, drawn, file, trace, view } from "./harness.js";

/** @typedef {import("playwright-core").Page} Page */

const bakery = trace(["examples/bakery.corner"]);
const severalFiles = new URL("../../../cli/tests/fixtures/trace-v1-files.jsonl", import.meta.url);
const FLOUR = 'run.events.find((e) => e.kind === "put" && e.text === "Flour")';

/**
 * Presses a key, and gives the headline that results.
 * @param {Page} page
 * @param {string} key
 */
async function press(page, key) {
  await page.keyboard.press(key);
  return page.innerText("#headline");
}

test("the bakery opens with a summary and a row of times for each process", () =>
  view(bakery, async (page) => {
    assert.match(await page.innerText("#summary"), /^5 processes · 4 messages · 6 operations/);
    const names = await page.locator("#time-rows button").allInnerTexts();
    assert.deepEqual(names, ["main", "miller", "kneader", "baker", "customer"]);
    assert(await page.isHidden("#warning"));
    assert(await page.isHidden("#failure"));
  }));

test("buttons step, and stop at the ends", () =>
  view(bakery, async (page) => {
    await page.click("#next");
    await page.click("#previous");
    assert.equal(await page.innerText("#headline"), "main starts");
    await page.click("#next");
    assert.match(await page.innerText("#position"), /^2 \//);
    await press(page, "End");
    await page.click("#next");
    assert.equal(await page.innerText("#headline"), "main finishes");
  }));

test("a click shows an event's detail and source line", () =>
  view(bakery, async (page) => {
    await clickEvent(page, FLOUR);
    assert.equal(await page.innerText("#headline"), "miller sends Flour to kneader");
    assert.match(await page.innerText("#facts"), /grind\(wheat\)/);
    assert.match(await page.innerText("#source .current"), /putR\(grind\(wheat\)\)/);
    assert.equal(await page.innerText("#time-rows .current button"), "miller");
  }));

test("keys follow a message, a process and the line", () =>
  view(bakery, async (page) => {
    assert.equal(await press(page, "ArrowDown"), "main starts");
    await clickEvent(page, FLOUR);
    assert.equal(await press(page, "o"), "kneader receives Flour from miller");
    assert.equal(await press(page, "Shift+ArrowDown"), "kneader runs mix");
    assert.match(await press(page, "Shift+ArrowRight"), /^baker /);
    assert.equal(await press(page, "Home"), "main starts");
    assert.match(await press(page, "Escape"), /^Click an event/);
    await press(page, "?");
    assert(await page.isVisible("#keys"));
    await press(page, "Escape");
    assert(await page.isHidden("#keys"));
  }));

for (const order of ["rows", "clock"]) {
  test(`playing by ${order} reaches the end and stops`, () =>
    view(bakery, async (page) => {
      await page.selectOption("#order", order);
      await page.selectOption("#speed", "200");
      await press(page, "Space");
      await page.locator("#headline", { hasText: "main finishes" }).waitFor();
      assert.equal(await page.innerText("#play"), "Play");
    }));
}

test("the diagram follows the system's theme, and T overrides it", () =>
  view(bakery, async (page) => {
    const isDark = async () => {
      await drawn(page);
      // Chromium warns if one canvas is read repeatedly, so this reads a copy.
      return page.evaluate(`{
        const copy = new OffscreenCanvas(2, 2).getContext("2d");
        copy.drawImage(diagram.canvas, 0, 0);
        copy.getImageData(1, 1, 1, 1).data[0] < 128;
      }`);
    };
    assert.equal(await isDark(), false);
    await page.emulateMedia({ colorScheme: "dark" });
    assert.equal(await isDark(), true);
    await press(page, "t");
    assert.equal(await isDark(), false);
  }));

test("a process's life is shared among links, branches, operations and the rest", () =>
  view(bakery, async (page) => {
    const processes = [
      { path: "main", name: "main", parent: null },
      { path: "main/a", name: "a", parent: 0 },
    ];
    const events = [
      { kind: "spawn", process: 0, row: 0, time: 0 },
      { kind: "spawn", process: 1, row: 1, time: 10 },
      { kind: "get", process: 1, row: 2, time: 40, waited: 25 },
      { kind: "op", process: 1, row: 3, time: 90, duration: 45 },
      { kind: "exit", process: 1, row: 4, time: 100 },
      { kind: "exit", process: 0, row: 5, time: 103 },
    ];
    assert.deepEqual(await page.evaluate(`new Run(${JSON.stringify({ processes, events })}).times()`), [
      { process: 0, links: 0, branches: 90, timers: 0, operations: 0, other: 13 },
      { process: 1, links: 25, branches: 0, timers: 0, operations: 45, other: 20 },
    ]);
  }));

test("a failed run opens at its failure", () => {
  const program = file("divide.corner", "proc main(n: Int) {\n  [1 / n]\n}\n");
  return view(trace([program, "--arg", "n=0"], 1), async (page) => {
    assert.equal(await page.innerText("#headline"), "main fails");
    assert.match(await page.innerText("#failure"), /zero/);
    assert.match(await page.innerText("#source .current"), /1 \/ n/);
    await press(page, "Home");
    assert.equal(await press(page, "f"), "main fails");
  });
});

test("each event shows the file that it is in", () =>
  view(file("files.jsonl", readFileSync(severalFiles, "utf8").replaceAll("lib/", "<b>/")), async (page) => {
    await clickEvent(page, 'run.events.find((e) => e.kind === "put")');
    assert.equal(await page.innerText("#place"), "<b>/pay.corner, line 3, column 3");
    assert.match(await page.innerText("#source .current"), /putR\(money::Price/);
    assert.equal(await page.locator("b").count(), 0);
    assert.equal(await page.evaluate("caption(run.events.find(isSend))"), "Price { cents: 240 }");
    await press(page, "o");
    assert.match(await page.innerText("#place"), /^test.corner, line 2,/);
    assert.match(await page.innerText("#source .current"), /getL\(price\)/);
  }));

test("the outside has a column but no times", () => {
  const orders = file("orders.txt", "order\n300\nleave\n");
  return view(trace(["examples/coffee_machine.corner", "--proc", "machine", "--left", orders]), async (page) => {
    await clickEvent(page, 'run.events.find((e) => e.kind === "put" && e.text === "Coffee")');
    assert.equal(await page.innerText("#headline"), "serve sends Coffee to (left)");
    assert.deepEqual(await page.locator("#time-rows button").allInnerTexts(), ["machine", "serve", "mains"]);
  });
});

test("a trace cut off in mid-line opens with a warning", () => {
  const lines = readFileSync(bakery, "utf8").split("\n");
  return view(file("cut.jsonl", lines.slice(0, 12).join("\n").slice(0, -9)), async (page) => {
    assert(await page.isVisible("#warning"));
    assert.equal(await press(page, "ArrowDown"), "main starts");
  });
});

test("markup in names, values and the source stays text", () => {
  const text = "</script><b>&amp;<!--<script>/*DATA*//*SCRIPT*//*STYLE*/";
  const source = `// ${text}\nproc main(t: Text) { let _, u <- (putR(t); [()] | getL(u); [u]) in [u] }\n`;
  return view(trace([file("<b>&.corner", source), "--arg", `t=${text}`]), async (page) => {
    await clickEvent(page, 'run.events.find((e) => e.kind === "put")');
    assert((await page.innerText("#file")).endsWith("<b>&.corner"));
    assert((await page.innerText("#facts")).includes(text));
    assert((await page.innerText("#source")).includes(text));
    assert.equal(await page.locator("b").count(), 0);
  });
});

test("100,000 events open, step, scroll and zoom", () =>
  view(trace(["benches/programs/pingpong.corner", "--arg", "n=17000"]), async (page) => {
    assert.match(await page.innerText("#summary"), /51,001 messages/);
    assert.equal(await press(page, "End"), "main finishes");
    assert.match(await press(page, "ArrowUp"), /^p[io]ng finishes/);
    await clickEvent(page, 'run.events.find((e) => e.kind === "pick" && e.text === "done")');
    assert.equal(await page.innerText("#headline"), "ping picks done for pong");
    await page.evaluate("scroller.scrollTop = 0");
    await clickEvent(page, "run.events[0]");
    assert.equal(await page.innerText("#headline"), "main starts");
    for (const key of "------+") await press(page, key);
  }));

test("a diagram taller than any element scrolls to its last row", () =>
  view(bakery, async (page) => {
    await page.evaluate("run.events.at(-1).row = 5e6; run.trace.rows = 5e6 + 1; diagram.measure()");
    await page.evaluate("scroller.scrollTop = scroller.scrollHeight");
    await clickEvent(page, "run.events.at(-1)");
    assert.equal(await page.innerText("#headline"), "main finishes");
  }));

test("thousands of processes fit in a capped table that can be searched", () => {
  const source = `
    proc leaf() { [1] }
    proc tree(n: Int) -> Int {
      if n == 0 { leaf() } else { let a, b <- (tree(n - 1) | tree(n - 1)) in [a + b] }
    }
    proc last() { [0] }
    proc main() { let a, b <- (tree(11) | last()) in [a + b] }`;
  return view(trace([file("tree.corner", source)]), async (page) => {
    assert.equal(await page.locator("#time-rows tr").count(), 100);
    await page.fill("#filter", "last");
    await page.click("#time-rows button");
    assert.equal(await page.innerText("#headline"), "last starts");
    await clickEvent(page, 'run.events.find((e) => e.kind === "exit" && e.process === run.processes.length - 1)');
    assert.equal(await page.innerText("#headline"), "last finishes");
  });
});

const incidents = file(
  "failure.jsonl",
  readFileSync(new URL("../../../cli/tests/fixtures/trace-v1-failure.jsonl", import.meta.url), "utf8"),
);

test("N and P step through the failures, stops, timers and undos", () =>
  view(incidents, async (page) => {
    await press(page, "Escape");
    for (const headline of [
      "main sets a deadline: after 20ms",
      "main picks late for the left, whose deadline has passed",
      "main fails attempt 1 of charge",
      "main fails attempt 2 of charge",
      "main catches a failure of charge",
      "main undoes Hold with release",
      "race#2 goes to sleep",
      "race#1 is stopped",
    ]) {
      assert.equal(await press(page, "n"), headline);
    }
    assert.equal(await press(page, "p"), "race#2 goes to sleep");
    await press(page, "f");
    await page.click("#next-incident");
    assert.match(await page.innerText("#facts"), /key/);
    assert.equal(await press(page, "End"), "main fails to undo Hold with release");
    assert.match(await page.innerText("#facts"), /the desk is closed[^]*room/);
  }));

test("a click on an incident shows its cause and source line", () =>
  view(incidents, async (page) => {
    for (const [kind, facts, source] of /** @type {const} */ ([
      ["expire", /Link\s+left$/, /caseL/],
      ["retry", /card declined[^]*Backoff/, /op charge/],
      ["catch", /after 3 attempts/, /try charge/],
      ["stop", /lost the race/, /race \{/],
    ])) {
      await page.evaluate("scroller.scrollTop = 0");
      await clickEvent(page, `run.events.find((e) => e.kind === "${kind}")`);
      assert.match(await page.innerText("#facts"), facts);
      assert.match(await page.innerText("#source .current"), source);
    }
  }));

test("the summary, the legend and the table have incidents only if the run does", async () => {
  await view(incidents, async (page) => {
    const counts = /3 retries · 2 caught · 2 stopped · 4 timers · 1 deadline passed · 4 undone · 1 not undone/;
    assert.match(await page.innerText("#summary"), counts);
    const shapes = await page.locator("#legend path").evaluateAll((all) => all.map((it) => it.getAttribute("d")));
    assert.equal(new Set(shapes).size, 7);
    assert.equal(await page.locator("#time-rows tr:first-child [title='3 retries']").count(), 1);
    await page.click("#sorts .pauses button");
    assert.equal(await page.innerText("#time-rows button"), "clerk");
  });
  await view(bakery, async (page) => {
    assert.equal(await page.locator("#legend li:visible").count(), 5);
    assert.equal(await page.locator("#sorts th:visible").count(), 5);
    assert(await page.isHidden("#next-incident"));
  });
});

test("attempts, pauses and stopped branches each count once in a process's life", () =>
  view(bakery, async (page) => {
    const processes = [
      { path: "main", name: "main", parent: null },
      { path: "main/try", name: "try", parent: 0, stop: 7 },
    ];
    const events = [
      { kind: "spawn", process: 0, row: 0, time: 0 },
      { kind: "retry", process: 0, row: 1, time: 10, duration: 10, paused: 20 },
      { kind: "op", process: 0, row: 2, time: 35, duration: 35 },
      { kind: "spawn", process: 1, row: 3, time: 40 },
      { kind: "timer", process: 1, row: 4, time: 40, paused: 7 },
      { kind: "op", process: 1, row: 5, time: 47, duration: 7 },
      { kind: "timer", process: 1, row: 6, time: 50, paused: 40 },
      { kind: "stop", process: 1, row: 7, time: 90 },
      { kind: "undo", process: 0, row: 8, time: 100, duration: 8 },
    ];
    assert.deepEqual(await page.evaluate(`new Run(${JSON.stringify({ processes, events })}).times()`), [
      { process: 0, links: 0, branches: 52, timers: 20, operations: 23, other: 5 },
      { process: 1, links: 0, branches: 0, timers: 47, operations: 0, other: 3 },
    ]);
  }));

test("a long cause with markup in it is whole in the panel, and stays text", () => {
  const cause = `</script><b>${"and so on ".repeat(300)}end`;
  const program = file("long.corner", "proc main(cause: Text) { try { fail(cause) } }");
  return view(trace([program, "--arg", `cause=${cause}`]), async (page) => {
    assert.equal(await press(page, "n"), "main catches a failure");
    assert((await page.innerText("#facts")).includes(cause));
    assert.equal(await page.locator("b").count(), 0);
  });
});

// The plan to take away: its workbook, a file for an ERP system, and the command that repeats it.

import { hasKey, wasCancelled } from "../common/api.js";
import { button, fill, h, labelled, option, section } from "../common/dom.js";
import { counted } from "../common/numbers.js";
import { problemInWords } from "../common/wording.js";
import { commandFor } from "./command.js";
import { Job } from "./job.js";
import { progressBar, WORKBOOK } from "./run.js";

/** @typedef {import("./run.js").Run} Run */

// A direct call has 30 s by default. A nightly run needs room for a busier service and a longer file.
const LONGEST_DIRECT_SECONDS = 5;

/** Returns the warnings that a reply's headers give about an import file. @param {Headers} headers @param {string} [place] */
function importWarnings(headers, place) {
  const [leftOut, codes] = [Number(headers.get("X-Items-Left-Out")), headers.get("X-Warnings")?.split(", ") ?? []];
  const rows = `${leftOut === 1 ? "row" : "rows"} ${headers.get("X-Rows-Left-Out")}${leftOut > 100 ? " and more" : ""}`;
  return [
    leftOut > 0 &&
      `${counted(leftOut, "item is", "items are")} not in it, since they lack a plan, a number or any demand: ${rows}.`,
    codes.includes("place_missing") &&
      `The import also needs a column “${place}”. Choose yours above, or add it by hand.`,
    codes.includes("fractional_quantity") &&
      "Some quantities are not whole. For goods in pieces, go back and give a pack size of 1.",
  ].filter((text) => text !== false);
}

/**
 * Returns a button that saves a file, and the element that shows its progress.
 * @param {Run} run @param {string} label @param {string} look
 * @param {() => { output: Query, place?: string }} wanted
 */
export function download(run, label, look, wanted) {
  const outcome = h("div", { class: "outcome stack", role: "status" });
  /** @type {AbortController | undefined} */
  let fetching;
  run.signal.addEventListener("abort", () => fetching?.abort());

  async function save() {
    if (fetching) return;
    fetching = new AbortController();
    const [{ signal }, { output, place }] = [fetching, wanted()];
    const { element, report } = progressBar(() => fetching?.abort());
    fill(outcome, element);
    let { job } = run;
    try {
      // A column can be carried into the file only by a job that was sent with it.
      if (output.some(([name]) => name === "keep")) job = await Job.solve(run.batch, output, report, signal);
      report("Writing the file…");
      const { headers, blob } = await job.result(
        output.filter(([name]) => name !== "keep"),
        signal,
      );
      const name = /filename="(.+)"/.exec(headers.get("Content-Disposition") ?? "")?.[1] ?? "plan";
      const href = URL.createObjectURL(blob);
      h("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      const warnings = importWarnings(headers, place).map((text) => h("p", { class: "notice warn" }, text));
      fill(outcome, h("p", { class: "quiet" }, `Downloaded as ${name}.`), warnings);
    } catch (error) {
      fill(outcome, !wasCancelled(error) && problemInWords(run.draft, error, "The file could not be made", save));
    } finally {
      if (job !== run.job) job.discard();
      fetching = undefined;
    }
  }
  return { button: button(label, save, look), outcome };
}

/** @param {Run} run @param {() => unknown} changed */
function importFile(run, changed) {
  const { imports } = run.batch.model;
  const headings = run.draft.headingsOf("file");
  const system = h(
    "select",
    { change: () => choose() },
    imports.map(({ name, label }) => option(name, label)),
  );
  const column = h(
    "select",
    { change: changed },
    option("", "None"),
    headings.map((heading) => option(heading, heading)),
  );
  const format = h("select", { change: changed }, option("csv", "CSV"), option("xlsx", "Excel"));
  const placeField = labelled("Column with the plant or warehouse", column);
  const chosen = () => imports[system.selectedIndex];

  function wanted() {
    const { name, label, place } = chosen();
    /** @type {Query} */
    const output = [
      ["view", name],
      ["format", format.value],
    ];
    if (column.value) output.push(["keep", place ? `${column.value}:${place}` : column.value]);
    return { output, place, label };
  }
  function propose() {
    column.value ||= headings.find((heading) => heading.toLowerCase() === chosen().place?.toLowerCase()) ?? "";
  }
  function choose() {
    propose();
    changed();
  }
  propose();
  const saver = download(run, "Download the import file", "", wanted);
  const element = h(
    "div",
    { class: "stack" },
    h("h3", {}, "A file for your ERP system"),
    h(
      "p",
      { class: "quiet" },
      "Order quantities and reorder points under its own field names. Load a few into a test system first.",
    ),
    h("div", { class: "row" }, labelled("System", system), placeField, labelled("Format", format), saver.button),
    saver.outcome,
  );
  return { element, wanted };
}

/** @param {HTMLElement} code @param {HTMLElement} outcome */
async function copy(code, outcome) {
  getSelection()?.selectAllChildren(code);
  try {
    await navigator.clipboard.writeText(code.textContent ?? "");
    fill(outcome, "Copied.");
  } catch {
    // Only a page that is served over HTTPS may write to the clipboard.
    fill(outcome, "It is selected: press Ctrl+C, or ⌘C.");
  }
}

/** @param {Run} run */
export function takeAway(run) {
  const erp = run.batch.model.imports.length ? importFile(run, update) : undefined;
  const [code, copied, about] = [h("code"), h("span", { class: "quiet", role: "status" }), h("p", { class: "quiet" })];
  const writes = h(
    "select",
    { change: update },
    option("plan", "The plan workbook"),
    erp && option("erp", "The import file above"),
  );
  const asJob = h("input", { type: "checkbox", change: update, checked: run.seconds > LONGEST_DIRECT_SECONDS });

  function update() {
    const isImport = erp && writes.value === "erp";
    fill(code, commandFor(run.batch, isImport ? erp.wanted().output : WORKBOOK, asJob.checked));
    fill(copied);
    fill(
      about,
      "Run it in the folder with the export, in a shell such as bash. It has all your choices in it.",
      hasKey() && " Set JOINTLOT_API_KEY to your key first.",
      isImport && " Check X-Items-Left-Out in the file of headers before you load.",
    );
  }
  update();
  return section(
    "Take it further",
    "card take-away",
    erp?.element,
    h(
      "div",
      { class: "stack" },
      h("h3", {}, "Repeat this run every night"),
      about,
      h(
        "div",
        { class: "row" },
        labelled("The command writes", writes),
        h("label", { class: "tick" }, asJob, "As a job, for a run that takes long"),
      ),
      h("pre", {}, code),
      h(
        "div",
        { class: "row centred" },
        button("Copy the command", () => copy(code, copied)),
        copied,
      ),
    ),
  );
}

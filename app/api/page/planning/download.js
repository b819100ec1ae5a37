// Saves one of a run's files, and says what it leaves out.

import { wasCancelled } from "../common/api.js";
import { button, fill, h, theirs } from "../common/dom.js";
import { counted, whole } from "../common/numbers.js";
import { problemInWords } from "../common/wording.js";
import { Job } from "./job.js";
import { progressBar } from "./run.js";

/** Returns the warnings that a reply's headers give about an import file. @param {Headers} headers @param {string} [place] */
function importWarnings(headers, place) {
  const [leftOut, codes] = [Number(headers.get("X-Items-Left-Out")), headers.get("X-Warnings")?.split(", ") ?? []];
  // One row of the item master may stand for several places.
  const numbers = [...new Set(headers.get("X-Rows-Left-Out")?.split(", "))];
  const rows = `${numbers.length === 1 ? "row" : "rows"} ${numbers.join(", ")}${leftOut > 100 ? " and more" : ""}`;
  const failed = Number(headers.get("X-Items-Failed"));
  const unloadable = leftOut - failed;
  return [
    leftOut > 0 &&
      `${counted(leftOut, "item is", "items are")} not in it: ${rows}.${failed ? ` ${whole(failed)} could not be planned.` : ""}`,
    unloadable > 0 &&
      `Your system would refuse ${counted(unloadable, "item")}. That happens if a number or a place is missing, repeated or too long for it, or if there is no demand. Download it as Excel to see each item's reason, on the second sheet.`,
    codes.includes("place_missing") &&
      `The import also needs a column “${place}”. Choose yours above, or add it by hand.`,
    codes.includes("fractional_quantity") &&
      "Some quantities are not whole. For goods in pieces, go back and give a pack size of 1.",
    codes.includes("supplier_changed") &&
      "Some policies are for a new supplier. Change those items' suppliers in your system before you load it.",
    codes.includes("review_intervals") &&
      "The file cannot set how often each supplier is ordered from. Release their orders at the intervals under “Orders”.",
  ].filter((text) => text !== false);
}

/**
 * Returns a button that saves a file, and the element that shows its progress.
 * @param {import("./run.js").Run} run @param {Child | Child[]} label @param {string} look
 * @param {() => { output: Query, place?: string, name?: string }} wanted
 */
export function download(run, label, look, wanted) {
  const outcome = h("div", { class: "outcome stack", role: "status" });
  /** @type {AbortController | undefined} */
  let fetching;

  async function save() {
    if (fetching) return;
    fetching = new AbortController();
    const [signal, { output, place, ...own }] = [AbortSignal.any([fetching.signal, run.signal]), wanted()];
    const { element, report } = progressBar(() => fetching?.abort());
    fill(outcome, element);
    let { job } = run;
    try {
      // A column can be carried into the file only by a job that was sent with it.
      if (run.order && output.some(([name]) => name === "keep")) {
        job = await Job.submit(run.method, run.order.batch, output, report, signal);
        await job.solved(report, signal);
      }
      report("Writing the file…");
      const { headers, blob } = await job.result(
        output.filter(([name]) => name !== "keep"),
        signal,
      );
      const name = own.name ?? /filename="(.+)"/.exec(headers.get("Content-Disposition") ?? "")?.[1] ?? "plan";
      const href = URL.createObjectURL(blob);
      h("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      const warnings = importWarnings(headers, place).map((text) => h("p", { class: "notice warn" }, text));
      fill(outcome, h("p", { class: "quiet" }, "Downloaded as ", theirs(name), "."), warnings);
    } catch (error) {
      fill(outcome, !wasCancelled(error) && problemInWords(run, error, "The file could not be made", save));
    } finally {
      if (job !== run.job) job.discard();
      fetching = undefined;
    }
  }
  return { button: button(label, save, look), outcome };
}

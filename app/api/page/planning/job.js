// A run as a job: sent, followed, listed, fetched and discarded.

import { formOf, getFile, getJson, Problem, pause } from "../common/api.js";
import { counted, whole } from "../common/numbers.js";
import { unshelve } from "../common/shelf.js";

/** @typedef {(words: string, share?: number) => void} Report */

const ITEMS_A_CALL = 5_000;
const [SHORTEST_PAUSE, LONGEST_PAUSE, OUTAGE_PAUSE] = [60, 500, 2_000];

/**
 * Repeats a call while the service is busy or restarting, since a job survives both. The user can cancel meanwhile.
 * @template Value
 * @param {() => Promise<Value>} call @param {Report} report @param {AbortSignal} signal
 */
async function withRetries(call, report, signal) {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof Problem && error.isTemporary)) throw error;
      report(`The service is ${error.isOutage ? "not answering" : "busy"}. Still trying…`);
      await pause(OUTAGE_PAUSE, signal);
    }
  }
}

/**
 * On its first start the service compiles each model, and requests wait. We say so, or the page would seem to hang.
 * @param {Report} report @param {AbortSignal} signal
 */
async function sayIfCompiling(report, signal) {
  try {
    await getJson("readyz", { signal });
  } catch (error) {
    // Other errors are ignored, since a proxy may not pass this route on.
    if (error instanceof Problem && error.isTemporary)
      report("The service is starting. Its first answer takes a moment…");
  }
}

export class Job {
  /** @param {string} id */
  constructor(id) {
    this.id = id;
    // The id may come from a link that someone else wrote.
    this.path = `v1/jobs/${id.replace(/\W/g, "-")}`;
  }

  /** @param {Method} method @param {Batch} batch @param {Query} output @param {Report} report @param {AbortSignal} signal */
  static async submit(method, { files, query }, output, report, signal) {
    report(
      method.isPlan
        ? "Reading the files, and learning from the past. A large catalogue takes a minute or two…"
        : "Reading the file…",
    );
    await sayIfCompiling(report, signal);
    const call = {
      query: /** @type {Query} */ ([...query, ...output, ["async", "true"]]),
      body: formOf(files),
      signal,
    };
    return new Job((await getJson(method.paths.run, call)).id);
  }

  /** Resolves once every item is solved. @param {Report} report @param {AbortSignal} signal */
  async solved(report, signal) {
    for (let wait = SHORTEST_PAUSE; ; wait *= 1.5) {
      /** @type {JobStatus} */
      const status = await withRetries(() => getJson(this.path, { signal }), report, signal);
      const { done, total } = status.progress;
      if (done === total || !["queued", "running"].includes(status.state)) return status;
      report(`${whole(done)} of ${counted(total, "item")} planned`, done / total);
      await pause(Math.min(wait, LONGEST_PAUSE), signal);
    }
  }

  /** @param {Method} method @param {Report} report @param {AbortSignal} signal @returns {Promise<Listing>} */
  async list(method, report, signal) {
    const path = method.isPlan ? this.path.replace("jobs", "plan") : this.path;
    const get = (/** @type {string} */ part, /** @type {Query} */ query = []) =>
      withRetries(() => getJson(`${path}/${part}`, { query, signal }), report, signal);
    report("Fetching the plan…", 1);
    const summary = method.isPlan ? await get("summary") : undefined;
    /** @type {Item[]} */
    const items = [];
    for (;;) {
      const page = await get("items", [
        ["start", String(items.length + 1)],
        ["count", String(ITEMS_A_CALL)],
      ]);
      items.push(...page.items);
      if (items.length >= page.total)
        return { headings: page.headings, warnings: (summary ?? page).warnings, items, summary };
    }
  }

  /** @param {Query} query @param {AbortSignal} signal */
  async result(query, signal) {
    for (;;) {
      const reply = await getFile(`${this.path}/result`, { query, signal });
      if (reply.status !== 202) return reply;
      await pause(LONGEST_PAUSE, signal);
    }
  }

  /** @param {Item} item */
  pathOf(item) {
    return `${this.path}/items/${item.number}`;
  }

  discard() {
    // If the call fails, the job expires by itself.
    return Promise.all([getJson(this.path, { method: "DELETE" }).catch(() => {}), unshelve("runs", this.id)]);
  }
}

// A batch as a job: sent, followed, listed, fetched and discarded.

import { formOf, getFile, getJson, Problem, pause } from "../common/api.js";
import { counted, whole } from "../common/numbers.js";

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

/** @type {Set<Job>} */
const stored = new Set();
// Nothing can fetch a result once its page is closed, so the service need not keep it for a week.
addEventListener("pagehide", (event) => {
  if (!event.persisted) for (const job of stored) job.discard();
});

export class Job {
  /** @param {string} id */
  constructor(id) {
    this.path = `v1/jobs/${id}`;
    stored.add(this);
  }

  /**
   * Resolves once every item is solved.
   * @param {Batch} batch @param {Query} output @param {Report} report @param {AbortSignal} signal
   */
  static async solve({ model, files, query }, output, report, signal) {
    report("Reading the file…");
    await sayIfCompiling(report, signal);
    /** @type {JobStatus} */
    let status = await getJson(`v1/${model.name}/batch`, {
      query: [...query, ...output, ["async", "true"]],
      body: formOf(files),
      signal,
    });
    const job = new Job(status.id);
    try {
      for (let wait = SHORTEST_PAUSE; ["queued", "running"].includes(status.state); wait *= 1.5) {
        const { done, total } = status.progress;
        if (done === total) break;
        report(`${whole(done)} of ${counted(total, "item")} planned`, done / total);
        await pause(Math.min(wait, LONGEST_PAUSE), signal);
        status = await withRetries(() => getJson(job.path, { signal }), report, signal);
      }
    } catch (error) {
      job.discard();
      throw error;
    }
    return job;
  }

  /** @param {Report} report @param {AbortSignal} signal @returns {Promise<{ headings: string[], items: Item[] }>} */
  async list(report, signal) {
    /** @type {Item[]} */
    const items = [];
    for (;;) {
      /** @type {Query} */
      const query = [
        ["start", String(items.length + 1)],
        ["count", String(ITEMS_A_CALL)],
      ];
      report("Fetching the plan…", 1);
      const page = await withRetries(() => getJson(`${this.path}/items`, { query, signal }), report, signal);
      items.push(...page.items);
      if (items.length >= page.total) return { headings: page.headings, items };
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

  /** @param {Item} item @param {AbortSignal} signal @returns {Promise<object>} */
  requestOf(item, signal) {
    return getJson(`${this.path}/items/${item.number}/request`, { signal });
  }

  discard() {
    stored.delete(this);
    // If this fails, the job expires by itself.
    getJson(this.path, { method: "DELETE", keepalive: true }).catch(() => {});
  }
}

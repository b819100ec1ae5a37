// One run, from its order and its progress bar to all that the plan's screen shows.

import { refusal } from "../common/api.js";
import { button, fill, h } from "../common/dom.js";
import { fromShelf, shelve } from "../common/shelf.js";
import { batchOf } from "../reading/batch.js";
import { settingsQuery } from "../reading/settings.js";
import { titleOf } from "../reading/uploads.js";
import { Job } from "./job.js";

/**
 * @typedef {object} Order What a run was made from. Only the browser that sent it has this.
 * @property {string} method
 * @property {Batch} batch
 * @property {string} draft Its id.
 * @property {string} title
 * @property {string[]} headings Of the item master.
 * @property {Omitted[]} omitted
 * @property {[string, string][]} settings As the user typed them.
 */

/**
 * @typedef {Listing & {
 *   method: Method, job: Job, order?: Order, draft?: import("../reading/draft.js").Draft,
 *   signal: AbortSignal
 * }} Run The signal ends whatever is still being fetched, once another run is shown.
 */

/** @type {Query} */
export const WORKBOOK = [
  ["view", "report"],
  ["format", "xlsx"],
];

/** The latest order, for a browser that stores nothing. @type {[string, Order] | undefined} */
let latest;

/** @param {() => unknown} cancel */
export function progressBar(cancel) {
  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  const words = h("p", { class: "quiet" });
  /** @type {import("./job.js").Report} */
  const report = (text, share) => {
    fill(words, text);
    if (share === undefined) bar.removeAttribute("value");
    else bar.value = share;
  };
  return { element: h("div", { class: "progress" }, bar, words, button("Cancel", cancel)), report };
}

/** @param {() => unknown} cancel */
export function waitingScreen(cancel) {
  const { element, report } = progressBar(cancel);
  return {
    element: h("div", { class: "waiting card" }, h("h1", { tabindex: -1 }, "Working out the plan"), element),
    report,
  };
}

/** @param {import("../reading/draft.js").Draft} draft @returns {Order} */
export const orderOf = (draft) => ({
  method: draft.method.name,
  batch: batchOf(draft),
  draft: draft.id,
  title: [
    ...new Set(
      draft.sides.flatMap((side) =>
        draft.uploadsOf(side).map((one) => (draft.sides.length > 1 ? one.file.name : titleOf(one))),
      ),
    ),
  ].join(", "),
  headings: draft.headingsOf("file"),
  omitted: draft.preview?.omitted ?? [],
  settings: [...draft.settings],
});

/** @param {Order} order @param {[string, string][]} settings @returns {Order} */
export function reordered(order, settings) {
  const changed = new Map(settings);
  const query = [...order.batch.query.filter(([name]) => !changed.has(name)), ...settingsQuery(changed)];
  return { ...order, batch: { ...order.batch, query }, settings: [...new Map([...order.settings, ...settings])] };
}

/** Returns the job's id. @param {Method} method @param {Order} order @param {import("./job.js").Report} report @param {AbortSignal} signal */
export async function submit(method, order, report, signal) {
  const { id } = await Job.submit(method, order.batch, WORKBOOK, report, signal);
  const { files, query } = order.batch;
  latest = [id, order];
  await shelve(
    "runs",
    id,
    { ...order, batch: { query, sides: files.map(([side]) => side) } },
    files.map(([, file]) => file),
  );
  signal.throwIfAborted();
  return id;
}

/** @param {string} id @returns {Promise<Order | undefined>} */
async function orderFor(id) {
  if (latest?.[0] === id) return latest[1];
  const kept = await fromShelf("runs", id);
  const files = kept?.files.map((file, place) => [kept.value.batch.sides[place], file]);
  return kept && { ...kept.value, batch: { query: kept.value.batch.query, files } };
}

/**
 * @param {Method[]} methods @param {string} id @param {import("./job.js").Report} report
 * @param {AbortSignal} opening @param {AbortSignal} signal @returns {Promise<Run>}
 */
export async function openRun(methods, id, report, opening, signal) {
  const job = new Job(id);
  const status = await job.solved(report, opening);
  const method = methods.find(
    ({ isPlan, solver }) => solver === status.model && status.operation === (isPlan ? "plan" : "batch"),
  );
  if (!method) throw refusal("This link is to a study of sensitivity, which this page does not show");
  return { method, job, signal, order: await orderFor(id), ...(await job.list(method, report, opening)) };
}

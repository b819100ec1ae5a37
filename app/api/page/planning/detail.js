// One item in a dialog: its plan, its charts, what a wrong input would cost, and its agreement.

import { getFile, getJson, wasCancelled } from "../common/api.js";
import { button, fill, h, newId, scroller, section, theirs } from "../common/dom.js";
import { capitalised, fieldAt, labelAt, objectiveTitle, savingTitle } from "../common/fields.js";
import { money, moneyStyle, styleOf } from "../common/numbers.js";
import { faultInWords, inWords, problemInWords, violationInWords } from "../common/wording.js";
import { agreementOf, regrets } from "./analyses.js";
import { inputsOf } from "./inputs.js";
import { figureColumns, labelsOf, nameOf } from "./items.js";
import { dataTable } from "./table.js";
import { assumedWords } from "./totals.js";

/** @typedef {import("./run.js").Run} Run */

/** @param {Run} run @param {Item} item */
function figures({ draft, batch: { model } }, item) {
  const { plan = {}, current } = item;
  const today = (/** @type {string} */ name) =>
    current?.assumed.length && !current.given.includes(name) ? "today, estimated" : "today";
  /** @type {(label: string, format: typeof money, after?: number, before?: number, name?: string) => Child} */
  const figure = (label, format, after, before, name = "") =>
    after !== undefined &&
    h(
      "div",
      {},
      h("dt", {}, label),
      h("dd", {}, format(after), before !== undefined && h("small", {}, `${today(name)} ${format(before)}`)),
    );
  const lacking = assumedWords(model, current?.assumed ?? []).join(", ");
  return [
    h(
      "dl",
      { class: "figures" },
      figure(savingTitle(model), money, current?.saving),
      figure(objectiveTitle(model), moneyStyle([item.objective]), item.objective, current?.objective),
      draft.catalogue.plan.map((own) =>
        figure(own.label, styleOf(own), plan[own.name], current?.plan[own.name], own.name),
      ),
    ),
    item.is_joint && h("p", { class: "quiet" }, "Costs are the buyer's and the vendor's together."),
    lacking !== "" && h("p", { class: "quiet" }, `Not given, and so taken at its best: ${lacking}.`),
  ];
}

/** @param {Run} run @param {Member[]} members */
function memberTable({ draft, batch: { model }, headings }, members) {
  /** @type {import("./table.js").Column<Member>} */
  const name = {
    title: labelAt(model, `${model.members}.id`),
    value: (member) => member.id,
    show: (member) => [theirs(member.id), h("small", {}, labelsOf(headings, member.labels))],
  };
  const title = capitalised(model.members ?? "");
  const note = "Each order lifts the stock on hand and on order to its level, so the order quantity is a mean.";
  const isMean = members.some((member) => member.plan.order_up_to !== undefined);
  return section(
    title,
    "",
    isMean && h("p", { class: "quiet" }, note),
    dataTable(title, [name, ...figureColumns(draft.catalogue.plan, members)], members).element,
  );
}

/** Returns an element that loads its own content, or says why it cannot. @param {Run} run @param {string} failed @param {() => Promise<Child | Child[]>} load */
function later({ draft }, failed, load) {
  const place = h("div", { class: "stack" });
  async function attempt() {
    fill(place, h("p", { class: "working" }, "Working it out…"));
    try {
      fill(place, await load());
    } catch (error) {
      if (!wasCancelled(error)) fill(place, problemInWords(draft, error, failed, attempt));
    }
  }
  attempt();
  return place;
}

/** @param {Run} run @param {Item} item @param {AbortSignal} signal @returns {Promise<Child[]>} */
async function analyses(run, item, signal) {
  const { model } = run.batch;
  const request = await run.job.requestOf(item, signal);
  const call = (/** @type {object} */ changes) => ({ body: JSON.stringify({ ...request, ...changes }), signal });
  const [solve, sensitivity] = [`v1/${model.name}/solve`, `v1/${model.name}/sensitivity`];
  const sweep = { compare: false, include: [] };

  /** We show a chart as an image, in which no script can run. @param {string} alt @param {string} path @param {object} changes @param {Query} [query] */
  const chart = (alt, path, changes, query = []) =>
    later(run, "The chart could not be drawn", async () => {
      const { blob } = await getFile(path, { ...call(changes), query: [["format", "svg"], ...query] });
      const src = URL.createObjectURL(blob);
      signal.addEventListener("abort", () => URL.revokeObjectURL(src));
      return scroller(alt, h("img", { class: "chart", src, alt }));
    });

  const canAgree = Boolean(fieldAt(model, "vendor_share"));
  return [
    inputsOf(model, request),
    section(
      "Charts",
      "",
      chart("The plan's stock and cost", solve, { compare: false }, canAgree ? [["chart", "plan"]] : []),
    ),
    section(
      "What a wrong input would cost",
      "",
      later(run, "This could not be worked out", async () => {
        const { points } = await getJson(sensitivity, call(sweep));
        const more = h("details", {}, h("summary", {}, "Show it as a chart"));
        const draw = () => more.append(chart("How the result moves with each input", sensitivity, sweep));
        more.addEventListener("toggle", draw, { once: true });
        return [...regrets(model, points), more];
      }),
    ),
    canAgree &&
      later(run, "The agreement could not be worked out", async () => {
        const { agreement } = await getJson(solve, call({ compare: true }));
        const picture = () => chart("Each party's cost under the agreement", solve, {}, [["chart", "agreement"]]);
        return agreement && section("The agreement", "", agreementOf(model, agreement), picture());
      }),
  ];
}

/** @param {Run} run @param {Item} item */
export function openItem(run, item) {
  const { draft } = run;
  const [closing, id] = [new AbortController(), newId()];
  const close = () => {
    closing.abort();
    dialog.remove();
  };
  // The dialog closes on a click outside it, and on a remedy, which leads back to the previous screen.
  const click = (/** @type {{ target: Element }} */ { target }) =>
    (target === dialog || target.closest(".remedy")) && dialog.close();
  const broken = (/** @type {Fault} */ fault) =>
    h("p", { class: "notice warn" }, "Today's policy breaks a limit: ", violationInWords(draft, item, fault));
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { class: "detail", "aria-labelledby": id, close, click },
    h(
      "div",
      { class: "detail-head spread" },
      h(
        "div",
        {},
        h("h1", { id }, theirs(nameOf(item))),
        h("p", { class: "quiet" }, labelsOf(run.headings, [...item.labels, `Row ${item.row} of the file`])),
      ),
      button("Close", () => dialog.close()),
    ),
    h(
      "div",
      { class: "detail-body stack" },
      item.error?.errors.map((fault) => h("p", { class: "notice bad" }, faultInWords(draft, fault))),
      !item.error && figures(run, item),
      item.warnings.map((warning) => h("p", { class: "notice warn" }, inWords(draft, warning))),
      item.current?.violations.map(broken),
      item.members && memberTable(run, item.members),
      !item.error && later(run, "This item could not be fetched", () => analyses(run, item, closing.signal)),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}

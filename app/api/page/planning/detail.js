// One item's story in a dialog: its plan, its demand and replay, its costs, what a wrong input would do, and its agreement.

import { itemStory } from "../catalogue/story.js";
import { getFile, getJson, wasCancelled } from "../common/api.js";
import { button, fill, h, newId, scroller, section, theirs } from "../common/dom.js";
import { fieldAt, isJoint, objectiveTitle, savingTitle } from "../common/fields.js";
import { money, moneyStyle, percent, styleOf } from "../common/numbers.js";
import { faultInWords, inWords, problemInWords, violationInWords } from "../common/wording.js";
import { agreementOf, regrets } from "./analyses.js";
import { costOf, costsByPart, savingOf } from "./costs.js";
import { decisionTable, memberTable } from "./decisions.js";
import { inputsOf } from "./inputs.js";
import { describe, nameOf } from "./items.js";
import { assumedWords } from "./totals.js";

/** @typedef {import("./run.js").Run} Run */

/** @param {Method} method @param {Item} item @param {Result} result */
function figures(method, item, result) {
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
  const lacking = assumedWords(method, current?.assumed ?? []).join(", ");
  return [
    h(
      "dl",
      { class: "figures" },
      figure(savingTitle(method), money, savingOf(item)),
      figure(objectiveTitle(method), moneyStyle([costOf(item)]), costOf(item), current && costOf(current)),
      figure("Fill rate", percent, result.metrics.fill_rate, result.current?.metrics.fill_rate),
      method.catalogue.plan.map((own) =>
        figure(own.label, styleOf(method, own), plan[own.name], current?.plan[own.name], own.name),
      ),
    ),
    item.buyer_cost !== undefined &&
      h(
        "p",
        { class: "quiet" },
        "The cost and the saving are the buyer's. The plan is the best for the buyer and the vendor together.",
      ),
    isJoint(method) &&
      h("p", { class: "quiet" }, "Costs are the buyers' and the vendor's together, without the goods."),
    lacking !== "" && h("p", { class: "quiet" }, `Not given, and so taken at its best: ${lacking}.`),
  ];
}

/** Returns an element that loads its own content, or says why it cannot. @param {Run} run @param {string} failed @param {() => Promise<Child | Child[]>} load */
function later(run, failed, load) {
  const place = h("div", { class: "stack" });
  async function attempt() {
    fill(place, h("p", { class: "working" }, "Working it out…"));
    try {
      fill(place, await load());
    } catch (error) {
      if (!wasCancelled(error)) fill(place, problemInWords(run, error, failed, attempt));
    }
  }
  attempt();
  return place;
}

/** We show a chart as an image, in which no script can run. @param {Run} run @param {string} alt @param {string} path @param {import("../common/api.js").Call} call */
const chart = (run, alt, path, call) =>
  later(run, "The chart could not be drawn", async () => {
    const src = URL.createObjectURL((await getFile(path, call)).blob);
    call.signal?.addEventListener("abort", () => URL.revokeObjectURL(src));
    return scroller(alt, h("img", { class: "chart", src, alt }));
  });

/** @param {Run} run @param {Item} item @param {AbortSignal} signal @returns {Promise<Child[]>} */
async function story(run, item, signal) {
  const { method } = run;
  const path = run.job.pathOf(item);
  /** @type {[Result, object]} */
  const [result, request] = await Promise.all([getJson(path, { signal }), getJson(`${path}/request`, { signal })]);
  const call = (/** @type {object} */ changes) => ({ body: JSON.stringify({ ...request, ...changes }), signal });
  const [solve, sensitivity] = [`v1/${method.solver}/solve`, `v1/${method.solver}/sensitivity`];
  /** @type {(alt: string, route: string, changes: object, query?: Query) => Child} */
  const drawn = (alt, route, changes, query = []) =>
    chart(run, alt, route, { ...call(changes), query: [["format", "svg"], ...query] });
  const [sweep, canAgree] = [
    { compare: false, include: [] },
    Boolean(fieldAt(method, "vendor_share") && result.breakdown.vendor),
  ];
  const broken = (/** @type {Fault} */ fault) =>
    h("p", { class: "notice warn" }, "Today's policy breaks a limit: ", violationInWords(run, item, fault));
  // A history that is too short for a replay still gives a chart of the demand and the forecast.
  const hasHistory = Boolean(
    result.replay ||
      (run.summary?.history &&
        result.demand?.demand_rate &&
        item.warnings.every(({ code }) => code !== "not_in_history")),
  );
  return [
    ...figures(method, item, result),
    ...item.warnings.map((warning) => h("p", { class: "notice warn" }, inWords(run, warning))),
    ...(item.current?.violations.map(broken) ?? []),
    ...itemStory(
      result,
      hasHistory && chart(run, "Its demand, its forecast, and its stock in the replay", `${path}/chart`, { signal }),
    ),
    Boolean(method.paper) && decisionTable(method, result),
    item.members && memberTable(run, item.members, result),
    section(result.current ? "Where the saving comes from" : "What it costs", "", costsByPart(method, result)),
    !hasHistory &&
      section(
        "Charts",
        "",
        drawn("The plan's stock and cost", solve, { compare: false }, canAgree ? [["chart", "plan"]] : []),
      ),
    section(
      "What a wrong input would do",
      "",
      later(run, "This could not be worked out", async () => {
        const { points } = await getJson(sensitivity, call(sweep));
        const more = h("details", {}, h("summary", {}, "Show it as a chart"));
        more.addEventListener(
          "toggle",
          () => more.append(drawn("How the result moves with each input", sensitivity, sweep) || ""),
          { once: true },
        );
        return [...regrets(method, points), more];
      }),
    ),
    canAgree &&
      later(run, "The agreement could not be worked out", async () => {
        const { agreement } = await getJson(solve, call({ compare: true }));
        const picture = () => drawn("Each party's cost under the agreement", solve, {}, [["chart", "agreement"]]);
        return agreement && section("The agreement", "", agreementOf(method, agreement), picture());
      }),
    inputsOf(method, request),
  ];
}

/** @param {Run} run @param {Item} item */
export function openItem(run, item) {
  const [closing, id] = [new AbortController(), newId()];
  const close = () => {
    closing.abort();
    dialog.remove();
  };
  const click = (/** @type {{ target: Element }} */ { target }) => target === dialog && dialog.close();
  const faults = item.error?.errors.map((fault) => h("p", { class: "notice bad" }, faultInWords(run, fault)));
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { class: "detail", "aria-labelledby": id, close, click },
    h(
      "div",
      { class: "detail-head spread" },
      h("div", {}, h("h1", { id }, theirs(nameOf(item))), h("p", { class: "quiet" }, describe(run, item))),
      button("Close", () => dialog.close()),
    ),
    h(
      "div",
      { class: "detail-body stack" },
      faults ?? later(run, "This item could not be fetched", () => story(run, item, closing.signal)),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

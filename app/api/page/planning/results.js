// The third screen: the plan, in tabs.

import { curveTab } from "../catalogue/curve.js";
import { ordersTab } from "../catalogue/orders.js";
import { overviewTab } from "../catalogue/overview.js";
import { go, here, leave, linkTo } from "../common/address.js";
import { button, fill, h, theirs } from "../common/dom.js";
import { capitalised, itemNoun, labelAt, lowered } from "../common/fields.js";
import { counted, day, whole } from "../common/numbers.js";
import { inWords } from "../common/wording.js";
import { consequence } from "../reading/questions.js";
import { openItem } from "./detail.js";
import { download } from "./download.js";
import { itemList } from "./items.js";
import { WORKBOOK } from "./run.js";
import { takeAway } from "./take-away.js";
import { totals } from "./totals.js";

/** @typedef {import("./run.js").Run} Run */
/** @typedef {{ planAgain: (settings: [string, string][]) => unknown, discard: () => unknown }} Actions */
/** @typedef {{ name: string, label: Child[], make: () => Child | Child[] }} Tab */

/** Lists the unanswered questions and the files' warnings, which affect the plan. @param {Run} run @param {Warning[]} warnings */
function leftOpen(run, warnings) {
  const { method, draft } = run;
  // The totals already say what is missing from today's policy.
  const lacking = (run.order?.omitted ?? []).filter(({ field }) => !field.startsWith("current."));
  const names = lacking
    .map(({ field, rows }) => lowered(labelAt(method, field)) + (rows ? ` (in ${counted(rows, "row")})` : ""))
    .join(", ");
  const title = [
    names && `Planned without: ${names}.`,
    warnings.length && `${counted(warnings.length, "warning")} about this plan and its files.`,
  ];
  const asking = (/** @type {string} */ field) =>
    draft
      ? button(labelAt(method, field), () => draft.pointAt({ name: `answer ${field}` }), "remedy")
      : labelAt(method, field);
  const lines = [
    ...lacking.map(({ field, ...rest }) => h("li", {}, asking(field), `. ${consequence(rest)}`)),
    ...warnings.map((warning) => h("li", {}, inWords(run, warning))),
  ];
  const summary = h("summary", {}, title.filter(Boolean).join(" "));
  return lines.length > 0 && h("details", { class: "notice warn" }, summary, h("ul", { class: "plain" }, lines));
}

/** @param {Run} run @param {Actions} actions @param {() => ReturnType<typeof itemList>} list @param {(item: Item) => unknown} open @returns {Tab[]} */
function tabsOf(run, actions, list, open) {
  const { method, items, summary, warnings } = run;
  const count = (/** @type {number} */ number) => h("span", { class: "count" }, ` ${whole(number)}`);
  const mixesCurrencies = warnings.some(({ code }) => code === "mixed_currencies");
  const ofItems = [`${capitalised(itemNoun(method))}s`, count(items.length)];
  const further = {
    name: "export",
    label: [method.imports.length ? "Load and share" : "Share"],
    make: () => takeAway(run, actions),
  };
  if (!summary?.overview) {
    const make = () => [totals(method, items, mixesCurrencies), leftOpen(run, warnings), list().element];
    return [{ name: "", label: ofItems, make }, further];
  }
  return [
    { name: "", label: ["Overview"], make: () => overviewTab(run, mixesCurrencies, (others) => leftOpen(run, others)) },
    {
      name: "orders",
      label: ["Orders", summary.orders && count(summary.orders.lines)],
      make: () => ordersTab(run, open),
    },
    { name: "service", label: ["Stock and service"], make: () => curveTab(run, actions.planAgain) },
    { name: "items", label: ofItems, make: () => list().element },
    further,
  ];
}

/** @param {Run} run */
function heading(run) {
  const { method, items, summary, order } = run;
  const planned = counted(items.filter((item) => !item.error).length, itemNoun(method));
  const facts = [
    order && theirs(order.title),
    order && " · ",
    `${planned} planned`,
    !method.isPlan && ` · ${method.title}`,
  ];
  const named = (/** @type {string} */ name) => summary && `${name}-${summary.as_of}.xlsx`;
  const downloads = [
    download(run, "Download the plan workbook", summary?.orders ? "" : "primary", () => ({
      output: WORKBOOK,
      name: named("plan"),
    })),
  ];
  if (summary?.orders) {
    const output = /** @type {Query} */ ([
      ["view", "orders"],
      ["format", "xlsx"],
    ]);
    downloads.push(download(run, "Download the order list", "primary", () => ({ output, name: named("orders") })));
  }
  const title = h("h1", { tabindex: -1 }, summary ? `Your plan for ${day(summary.as_of)}` : "Your plan");
  return [
    h(
      "div",
      { class: "spread" },
      h("div", { class: "title" }, title, h("p", { class: "quiet" }, facts)),
      h(
        "div",
        { class: "row" },
        downloads.map((one) => one.button),
      ),
    ),
    ...downloads.map((one) => one.outcome),
  ];
}

/** @param {Run} run @param {Actions} actions */
export function resultScreen(run, actions) {
  const { items, job } = run;
  const open = (/** @type {Item} */ item) => go({ ...here(), item: String(item.number) });
  /** @type {ReturnType<typeof itemList> | undefined} */
  let made;
  const list = () => (made ??= itemList(run, open));
  const tabs = tabsOf(run, actions, list, open);
  const links = tabs.map(({ name, label }) => h("a", { href: linkTo({ plan: job.id, tab: name }) }, label));
  /** @type {Map<Tab, HTMLElement>} Each is made when it is first shown. */
  const panels = new Map();
  const place = h("div");
  /** @type {{ item: Item, dialog: HTMLDialogElement } | undefined} */
  let opened;

  /** @param {Item | undefined} item */
  function showItem(item) {
    if (item === opened?.item) return;
    const before = opened;
    opened = undefined;
    before?.dialog.close();
    if (!item) return;
    const dialog = openItem(run, item);
    dialog.addEventListener("close", () => opened?.dialog === dialog && leave({ ...here(), item: undefined }));
    opened = { item, dialog };
  }

  /** @param {import("../common/address.js").Place} within */
  function show({ tab: name, item }) {
    const tab = tabs.find((one) => one.name === name) ?? tabs[0];
    const panel = panels.get(tab) ?? h("div", { class: "stack" }, tab.make());
    panels.set(tab, panel);
    if (place.firstChild !== panel) fill(place, panel);
    for (const [at, link] of links.entries()) link.setAttribute("aria-current", tabs[at] === tab ? "page" : "false");
    showItem(items[Number(item) - 1]);
  }

  const failed = items.filter((item) => item.error).length;
  const showFailed = () => {
    go({ plan: job.id, tab: run.summary?.overview ? "items" : "" });
    list().showFailed();
  };
  const left = `${counted(failed, itemNoun(run.method))} could not be planned, and ${failed === 1 ? "is" : "are"} in no total. `;
  const element = h(
    "div",
    { class: "results stack" },
    heading(run),
    failed > 0 && h("p", { class: "notice bad" }, left, button("See why, and what to do", showFailed, "remedy")),
    h("nav", { class: "tabs", "aria-label": "Parts of the plan" }, links),
    place,
  );
  return { element, show };
}

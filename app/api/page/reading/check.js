// The second screen: how the files were read, and what the user must still answer.

import { button, fill, h, labelled, option, refill, section, theirs } from "../common/dom.js";
import { fieldAt, inItsUnit, itemNoun } from "../common/fields.js";
import { counted, whole } from "../common/numbers.js";
import { columnTable } from "./columns.js";
import { FIRST_ITEMS } from "./draft.js";
import { fileOptions } from "./file-options.js";
import { findingsCard, obstacle } from "./findings.js";
import { questions } from "./questions.js";
import { acceptDrops, filePicker } from "./start.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @param {Draft} draft @returns {Part} */
function modelChoice(draft) {
  const proposed = draft.file.match.models[0].name;
  /** @type {HTMLSelectElement} */
  const select = h(
    "select",
    { change: () => draft.chooseModel(select.value) },
    draft.catalogue.models.map(({ name, title }) => option(name, name === proposed ? `${title} (proposed)` : title)),
  );
  const purpose = h("p", { class: "quiet" });
  return {
    element: h("div", { class: "model card" }, labelled("Model", select), purpose),
    update() {
      select.value = draft.model.name;
      fill(purpose, draft.model.purpose.replace(/^Start here\. /, ""));
    },
  };
}

/** Names one item's demand, so that the user can compare it with what they know. @param {Draft} draft @returns {Child[]} */
function firstDemand(draft) {
  for (const { id, values } of draft.preview?.rows ?? []) {
    for (const { field: path, value } of values) {
      const field = fieldAt(draft.model, path);
      if (!field?.from_history || !value) continue;
      const member = values.find((one) => one.field === path.replace(/\.\w+$/, ".id"))?.text;
      const name = member ?? id ?? "";
      const absent = draft.preview?.history?.only_in_items ?? [];
      // The names in that list may include a plant, so we look for the id within them.
      if (absent.some((one) => one.includes(name))) continue;
      return [" For instance, ", theirs(name), ` is planned for ${inItsUnit(field, value)}.`];
    }
  }
  return [];
}

/** @param {Draft} draft @param {(files: File[]) => unknown} takeHistory @returns {Part} */
function historyCard(draft, takeHistory) {
  const { history } = draft;
  const parts = draft.uploadOf("history") ? [columnTable(draft, "history"), fileOptions(draft, "history")] : [];
  const about = h("p", { class: "quiet" });
  const change = history
    ? button("Remove the history", () => takeHistory([]))
    : filePicker("Add a history", takeHistory);
  const element = section(
    "Sales history",
    "card",
    h("div", { class: "spread" }, about, change),
    parts.map((part) => part.element),
  );
  element.hidden = !history && !draft.model.history_columns.length;
  acceptDrops(element, takeHistory);
  function update() {
    const read = draft.preview?.history;
    const span =
      read && `: ${read.first_period} to ${read.last_period}. It gives the demand of ${counted(read.matched, "item")}.`;
    const use = parts.length ? span : " is not used, since this model takes no history.";
    fill(
      about,
      history
        ? [theirs(history.file.name), use, ...(read ? firstDemand(draft) : [])]
        : "Optional. Sales lines give each item's demand, and how much it varies.",
    );
    for (const part of parts) part.update();
  }
  return { element, update };
}

/** @param {Draft} draft */
function readiness(draft) {
  if (draft.isChecking) return "Checking the file…";
  const hasFaults = Boolean(draft.preview?.errors.length);
  const count = counted(draft.preview?.items ?? 0, itemNoun(draft.model));
  const [open, warned] = [draft.preview?.omitted?.length, draft.preview?.warnings.length];
  const words = [
    hasFaults ? `${count} found, some with faults.` : `${count} ready to plan.`,
    draft.isPartial && `The first ${whole(FIRST_ITEMS)} are checked so far.`,
    open && `${counted(open, "question is", "questions are")} open.`,
    warned && `${counted(warned, "warning is", "warnings are")} worth a look.`,
  ];
  return obstacle(draft) || words.filter(Boolean).join(" ");
}

/**
 * @param {Draft} draft
 * @param {{ takeHistory: (files: File[]) => unknown, plan: () => unknown }} actions
 */
export function checkScreen(draft, { takeHistory, plan }) {
  const [model, body, recalled] = [modelChoice(draft), h("div", { class: "check-body" }), h("div")];
  const title = h("h1", { tabindex: -1 });
  const status = h("p", { role: "status", tabindex: -1 });
  /** @type {{ model: Model, history: unknown, parts: Part[], ask: (field: string) => void } | undefined} */
  let built;

  function build() {
    const [table, options] = [columnTable(draft, "file"), fileOptions(draft, "file")];
    const [history, asked, findings] = [historyCard(draft, takeHistory), questions(draft), findingsCard(draft)];
    fill(
      body,
      h("div", { class: "stack" }, section("Your columns", "card", table.element, options.element), history.element),
      h("div", { class: "stack" }, findings.element, asked.element),
    );
    return {
      model: draft.model,
      history: draft.history,
      parts: [table, options, history, asked, findings],
      ask: asked.ask,
    };
  }

  function update() {
    if (built?.model !== draft.model || built.history !== draft.history) built = build();
    for (const part of [model, ...built.parts]) part.update();
    const second = draft.uploadOf("history")?.title;
    fill(title, "How ", theirs(draft.file.title), second ? [" and ", theirs(second), " were read"] : " was read");
    const wasRecalled = draft.file.wasRecalled || draft.history?.wasRecalled;
    const words = "Your choices from the last file with these headings are applied. ";
    refill(
      recalled,
      wasRecalled,
      () =>
        wasRecalled &&
        h(
          "p",
          { class: "notice" },
          words,
          button("Forget them", () => draft.forget(), "remedy"),
        ),
    );
    status.className = draft.isChecking ? "working" : obstacle(draft) ? "warn-text" : "";
    refill(status, readiness(draft), () => readiness(draft));
  }

  async function planIfReady() {
    if (draft.problem) draft.check();
    await draft.settled();
    if (!element.isConnected) return;
    if (!obstacle(draft)) return plan();
    const open = body.querySelector("[aria-invalid=true]") ?? body.querySelector(".needed input, .notice.bad button");
    /** @type {HTMLElement} */ (open ?? status).focus();
  }

  const element = h(
    "div",
    { class: "check stack" },
    title,
    recalled,
    model.element,
    body,
    h("div", { class: "action-bar" }, status, button("Get the plan", planIfReady, "primary")),
  );
  return { element, update, ask: (/** @type {string} */ field) => built?.ask(field) };
}

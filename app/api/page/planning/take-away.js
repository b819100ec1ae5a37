// The plan to take away: a file for an ERP system, its link, and the command that repeats it.

import { settingsForm } from "../catalogue/settings-form.js";
import { linkTo } from "../common/address.js";
import { getJson, hasKey } from "../common/api.js";
import { button, fill, h, labelled, option, section } from "../common/dom.js";
import { counted, day, money } from "../common/numbers.js";
import { recall, remember } from "../common/storage.js";
import { commandFor } from "./command.js";
import { download } from "./download.js";
import { WORKBOOK } from "./run.js";

/** @typedef {import("./run.js").Run} Run */
/** @typedef {import("./results.js").Actions} Actions */

// A direct call has 30 s by default. A nightly run needs room for a busier service and a longer file.
const MOST_ITEMS_DIRECT = { plan: 1_000, batch: 10_000 };

/** @param {Run} run @param {Actions} actions */
function onlyChanges(run, { planAgain }) {
  const changes = run.summary?.changes;
  const kept = changes?.unchanged
    ? ` ${counted(changes.unchanged, "item keeps", "items keep")} today's policy, which forgoes ${money(changes.saving_forgone)} a year.`
    : "";
  const words = changes
    ? `The file holds only the changes: ${counted(changes.loaded, "item")}.${kept}`
    : "The file is for all items, whether their policy changes or not.";
  return [h("p", {}, words), settingsForm(run, ["min_saving"], "Apply", planAgain)];
}

/** @param {Run} run @param {Actions} actions @param {() => unknown} changed */
function importFile(run, actions, changed) {
  const { imports, isPlan } = run.method;
  // A plan knows the locations that its items have.
  const headings = isPlan && run.items.some((item) => item.location) ? [] : (run.order?.headings ?? []);
  const system = h(
    "select",
    { change: () => choose() },
    imports.map(({ name, label }) => option(name, label)),
  );
  const column = h(
    "select",
    { change: () => keep() },
    option("", "None"),
    headings.map((heading) => option(heading, heading)),
  );
  const format = h("select", { change: () => keep() }, option("csv", "CSV"), option("xlsx", "Excel"));
  const placeField = labelled("Column with the plant or warehouse", column);
  placeField.hidden = !headings.length;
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
  function keep() {
    remember("localStorage", "import", [system.value, format.value, column.value]);
    changed();
  }
  function choose() {
    propose();
    keep();
  }
  const last = recall("localStorage", "import") ?? [];
  [system, format, column].forEach((select, place) => {
    if ([...select.options].some(({ value }) => value === last[place])) select.value = last[place];
  });
  propose();
  const saver = download(run, "Download the import file", "", wanted);
  const element = section(
    "A file for your ERP system",
    "card",
    h(
      "p",
      { class: "quiet" },
      "Order quantities and reorder points under its own field names. Load a few into a test system first.",
    ),
    isPlan && onlyChanges(run, actions),
    h("div", { class: "row" }, labelled("System", system), placeField, labelled("Format", format), saver.button),
    saver.outcome,
  );
  return { element, wanted };
}

/** @param {string} label @param {HTMLElement} code */
function copier(label, code) {
  const outcome = h("span", { class: "quiet", role: "status" });
  async function copy() {
    getSelection()?.selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(code.textContent ?? "");
      fill(outcome, "Copied.");
    } catch {
      // Only a page that is served over HTTPS may write to the clipboard.
      fill(outcome, "It is selected: press Ctrl+C, or ⌘C.");
    }
  }
  return h("div", { class: "row centred" }, button(label, copy), outcome);
}

/** @param {Run} run @param {Actions} actions */
function sharing({ job }, { discard }) {
  const link = h("code", { class: "address" }, new URL(linkTo({ plan: job.id }), location.href).href);
  const until = h("span", {}, "for a limited time");
  // A job gets its last day only when its workbook has been written, which may be after it was opened.
  getJson(job.path).then(
    ({ expires }) => expires && fill(until, `until ${day(expires)}`),
    () => {},
  );
  const who = hasKey() ? "Anyone with this link and your API key" : "Anyone with this link who can reach the service";
  const row = copier("Copy the link", link);
  row.append(button("Delete this plan", () => confirmation.removeAttribute("hidden"), "remedy"));
  const confirmation = h(
    "p",
    { class: "notice warn", hidden: true },
    "Its link will stop working for everyone. ",
    button("Delete it", discard, "remedy"),
  );
  return section(
    "Share this plan",
    "card",
    h("p", { class: "quiet" }, `${who} can open it `, until, "."),
    link,
    row,
    confirmation,
  );
}

/** @param {Run} run @param {Batch} batch @param {ReturnType<typeof importFile> | undefined} erp @returns {Part} */
function command({ method, items }, batch, erp) {
  const [code, about] = [h("code"), h("p", { class: "quiet" })];
  const writes = h(
    "select",
    { change: update },
    option("plan", "The plan workbook"),
    erp && option("erp", "The import file above"),
  );
  const isLong =
    items.length > MOST_ITEMS_DIRECT[method.isPlan ? "plan" : "batch"] ||
    items.some(({ members = [] }) => members.length > 100);
  const asJob = h("input", { type: "checkbox", change: update, checked: isLong });

  function update() {
    const isImport = erp && writes.value === "erp";
    fill(code, commandFor(method, batch, isImport ? erp.wanted().output : WORKBOOK, asJob.checked));
    fill(
      about,
      "Run it in the folder with the exports, in a shell such as bash. It has all your choices in it.",
      hasKey() && " Set JOINTLOT_API_KEY to your key first.",
      isImport && " Check X-Items-Left-Out in the file of headers before you load.",
    );
  }
  const controls = h(
    "div",
    { class: "row" },
    labelled("The command writes", writes),
    h("label", { class: "tick" }, asJob, "As a job, for a run that takes long"),
  );
  const shown = h(
    "details",
    { class: "command" },
    h("summary", {}, "Show the command, for whoever sets that up"),
    about,
    controls,
    h("pre", {}, code),
    copier("Copy the command", code),
  );
  return { element: section("Repeat this run every night", "card", shown), update };
}

/** @param {Run} run @param {Actions} actions */
export function takeAway(run, actions) {
  const erp = run.method.imports.length ? importFile(run, actions, () => nightly?.update()) : undefined;
  /** @type {Part | undefined} */
  const nightly = run.order && command(run, run.order.batch, erp);
  nightly?.update();
  return h("div", { class: "stack take-away" }, erp?.element, sharing(run, actions), nightly?.element);
}

// The card “Worth a look”, which lists the preview's errors, its warnings, and the rows that were left out.

import { h, refill, section } from "../common/dom.js";
import { counted, whole } from "../common/numbers.js";
import { faultInWords, inWords } from "../common/wording.js";
import { withoutUnit } from "./column-state.js";

/** @typedef {import("./draft.js").Draft} Draft */

const MOST_ITEMS = 200_000;

/** @param {Preview} preview */
const isRecognised = (preview) =>
  preview.columns.some((column) => column.field) || preview.errors.some((fault) => fault.column);

/** Returns the faults of the whole file, except missing figures, which are asked as questions. @param {Preview} preview */
function fileFaults(preview) {
  const isAsked = (/** @type {Fault} */ fault) => preview.missing.some((one) => one.field === fault.field);
  const whole = preview.errors.filter((fault) => fault.row === undefined || fault.field.startsWith("history"));
  return whole.filter((fault) => !isAsked(fault) && (isRecognised(preview) || fault.field !== "body"));
}

/** Returns why there can be no plan yet, or an empty string. @param {Draft} draft */
export function obstacle(draft) {
  const { preview } = draft;
  const [unitless] = withoutUnit(draft);
  if (draft.problem || !preview) return "The file could not be checked. The message at the top says why.";
  if (!isRecognised(preview)) return "None of the headings is known. Choose what each column means.";
  if (unitless) return `Choose the unit of “${unitless}”.`;
  if ([...draft.answers.keys()].some((field) => draft.faultIn(field))) return "One of your answers is not a number.";
  if (preview.missing.length)
    return `${counted(preview.missing.length, "needed figure is", "needed figures are")} missing.`;
  if (fileFaults(preview).length) return "Something has to be settled first. See “Worth a look”.";
  if (preview.items > MOST_ITEMS) {
    return `This page plans up to ${whole(MOST_ITEMS)} items. Split the file, or use the command jointlot batch.`;
  }
  return "";
}

/** @param {Draft} draft @param {string} title @param {SkippedRow[]} rows */
function skipped(draft, title, rows = []) {
  const lines = rows.map(({ row, reason, parts }) =>
    h("li", {}, `Row ${row}. `, inWords(draft, { message: reason, parts })),
  );
  const summary = h("summary", {}, `${title}: ${whole(rows.length)}${rows.length >= 100 ? " or more" : ""}`);
  return rows.length > 0 && h("details", { open: rows.length <= 5 }, summary, h("ul", { class: "plain" }, lines));
}

/** @param {Draft} draft @param {Preview} preview @returns {Child[]} */
function findings(draft, preview) {
  const ofFile = fileFaults(preview);
  const ofRows = preview.errors.filter((fault) => fault.row !== undefined && !ofFile.includes(fault));
  // Until a column is read, every row counts as left out.
  const warnings = isRecognised(preview) ? preview.warnings : [];
  const rowLines = ofRows.map((fault) => h("li", {}, faultInWords(draft, fault)));
  return [
    ...ofFile.map((fault) => h("p", { class: "notice bad" }, faultInWords(draft, fault))),
    ofRows.length > 0 &&
      h(
        "details",
        { class: "notice bad", open: ofRows.length <= 5 },
        h("summary", {}, "Rows that cannot be planned as they are"),
        h("ul", { class: "plain" }, rowLines),
      ),
    ...warnings.map((warning) => h("p", { class: "notice warn" }, inWords(draft, warning))),
    isRecognised(preview) && skipped(draft, "Rows that are not items", preview.skipped_rows),
    skipped(draft, "Rows left out of the history", preview.history?.skipped_rows),
  ].filter(Boolean);
}

/** @param {Draft} draft @returns {Part} */
export function findingsCard(draft) {
  const list = h("div", { class: "stack" });
  const element = section("Worth a look", "card", list);
  function update() {
    const { preview } = draft;
    element.hidden = !preview || (!isRecognised(preview) && !fileFaults(preview).length);
    refill(list, preview, () => {
      const found = preview ? findings(draft, preview) : [];
      return found.length ? found : h("p", { class: "quiet" }, "There are no warnings, and no row was left out.");
    });
  }
  return { element, update };
}

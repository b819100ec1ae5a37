// The card “Worth a look”, which lists the preview's errors, its warnings, and the rows that were left out.

import { h, refill, section, theirs } from "../common/dom.js";
import { counted, whole } from "../common/numbers.js";
import { faultInWords, inWords } from "../common/wording.js";
import { optionWords } from "./file-options.js";
import { fileFaults, isRecognised } from "./readiness.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @param {Draft} draft @param {string} side */
function skipped(draft, side) {
  const rows = (side === "file" ? draft.preview : draft.reportOf(side))?.skipped_rows ?? [];
  const lines = rows.map(({ row, reason, parts }) =>
    h("li", {}, `Row ${row}. `, inWords(draft.setting, { message: reason, parts })),
  );
  const title =
    side === "file" ? ["Rows that are not items"] : ["Rows left out of ", theirs(draft.uploadsOf(side)[0].file.name)];
  const summary = h("summary", {}, title, `: ${whole(rows.length)}${rows.length >= 100 ? " or more" : ""}`);
  return rows.length > 0 && h("details", { open: rows.length <= 5 }, summary, h("ul", { class: "plain" }, lines));
}

/** A remembered option silences the service's warning, so we give our own. @param {Draft} draft @param {string} side */
function recalled(draft, side) {
  const { recalledOptions, options } = draft.choicesOf(side);
  return [...recalledOptions].map((name) => {
    const words = ` is read with ${optionWords(name, options.get(name) ?? "")}. If that is wrong, see “More about this file”.`;
    return h("p", { class: "notice warn" }, "As last time, ", theirs(draft.uploadsOf(side)[0].file.name), words);
  });
}

/** @param {Draft} draft @param {Preview} preview @returns {Child[]} */
function findings(draft, preview) {
  const ofFile = fileFaults(draft);
  const all = preview.errors.filter((fault) => fault.row !== undefined && !ofFile.includes(fault));
  // A row that stands for several places has its fault once for each.
  const ofRows = [...new Map(all.map((fault) => [JSON.stringify(fault), fault])).values()];
  // Until a column is read, every row counts as left out.
  const warnings = isRecognised(draft) ? preview.warnings : [];
  const seen = warnings.filter((warning) => draft.wasSeenBefore(warning));
  const notice = (/** @type {Warning} */ warning) => h("p", { class: "notice warn" }, inWords(draft.setting, warning));
  const rowLines = ofRows.map((fault) => h("li", {}, faultInWords(draft.setting, fault)));
  return [
    ...ofFile.map((fault) => h("p", { class: "notice bad" }, faultInWords(draft.setting, fault))),
    ofRows.length > 0 &&
      h(
        "details",
        { class: "notice bad", open: ofRows.length <= 5 },
        h("summary", {}, "Rows that cannot be planned as they are"),
        h("ul", { class: "plain" }, rowLines),
      ),
    ...warnings.filter((warning) => !seen.includes(warning)).map(notice),
    ...draft.sides.flatMap((side) => recalled(draft, side)),
    seen.length > 0 &&
      h("details", {}, h("summary", {}, `${counted(seen.length, "warning")} as last time`), seen.map(notice)),
    ...draft.sides.map((side) => isRecognised(draft) && skipped(draft, side)),
  ].filter(Boolean);
}

/** @param {Draft} draft @returns {Part} */
export function findingsCard(draft) {
  const list = h("div", { class: "stack" });
  const element = section("Worth a look", "card", list);
  function update() {
    const { preview } = draft;
    refill(list, [preview, draft.uploads.map(({ choices }) => choices.recalledOptions.size)], () =>
      preview ? findings(draft, preview) : [],
    );
    element.hidden = !list.children.length;
  }
  return { element, update };
}

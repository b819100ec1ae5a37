// Turns a draft into the files and the query that the service takes.

import { fieldAt } from "../common/fields.js";
import { prefixOf } from "../common/methods.js";
import { typed } from "../common/numbers.js";
import { settingsQuery } from "./settings.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @param {Draft} draft @param {string} side @param {Batch} batch */
function addUpload(draft, side, { files, query }) {
  const [uploads, prefix, main] = [draft.uploadsOf(side), prefixOf(side), draft.uploadsOf("file")[0]];
  const [{ sheet, file, choices }] = uploads;
  // A plan finds a named sheet in its main file, so a workbook need not be sent once for each.
  const isInMain = draft.method.isPlan && side !== "file" && uploads.length === 1 && sheet && file === main?.file;
  if (!isInMain) files.push(...uploads.map((upload) => /** @type {[string, File]} */ ([side, upload.file])));
  if (uploads.length > 1 && uploads.some((upload) => upload.sheet) && draft.method.isPlan) {
    for (const upload of uploads) query.push([`${prefix}sheets`, upload.sheet || "*"]);
  } else if (sheet) query.push([`${prefix}sheet`, sheet]);
  for (const [source, { field, unit }] of draft.mappingsOf(side)) {
    query.push([`${prefix}column`, `${source}:${field}${unit ? ` [${unit}]` : ""}`]);
  }
  for (const [condition, action] of draft.scopeOf(side).lines) query.push([`${prefix}lines`, `${condition}:${action}`]);
  const prefixes = draft.optionsOf(side);
  for (const [name, value] of choices.options) if (prefixes.has(name)) query.push([prefixes.get(name) + name, value]);
}

/** @param {Draft} draft @returns {Query} */
function defaults({ method, answers }) {
  return [...answers].flatMap(([name, { text, unit }]) => {
    const field = fieldAt(method, name);
    const read = field?.units ? typed(text, unit) : { number: text };
    if (!field || !("number" in read)) return [];
    const isOwnUnit = field.units?.find((one) => one.name === unit)?.factor === 1;
    return [["default", `${name}:${read.number} ${isOwnUnit ? "" : unit}`.trim()]];
  });
}

/** @param {Draft} draft */
export function batchOf(draft) {
  /** @type {Batch} */
  const batch = { files: [], query: [] };
  for (const side of draft.sides) addUpload(draft, side, batch);
  batch.query.push(...defaults(draft), ...(draft.method.isPlan ? settingsQuery(draft.settings) : []));
  return batch;
}

// The tables that the user gave, each a file or a sheet of one, and what each is taken to hold.

import { formOf, getJson, refusal } from "../common/api.js";
import { randomId } from "../common/shelf.js";
import { earlierKeys, keyOf, recalledChoices } from "./choices.js";

const MOST_MEGABYTES = 200;
export const NOT_USED = "none";

/**
 * @typedef {object} Upload
 * @property {string} id
 * @property {File} file
 * @property {string} sheet Its name, if the workbook has several.
 * @property {Match["models"]} fits
 * @property {Reading[]} columns
 * @property {string} guess The upload that the service takes it for, or "".
 * @property {boolean} isDoubtful
 * @property {boolean} hasNoKind Whether the service found no sign of any of a plan's uploads.
 * @property {boolean} holdsMore Whether it is an item master that has sales or stock too.
 * @property {string} side The upload that it is sent as, NOT_USED, or "" while the user has yet to say.
 * @property {import("./choices.js").Choices} choices
 */

/** @param {Upload} upload */
export const titleOf = ({ file, sheet }) => (sheet ? `${file.name}, sheet ${sheet}` : file.name);

/**
 * Returns the name under which its side is remembered. Sales and stock-outs by period have the same headings, so their
 * files' names tell them apart.
 * @param {Upload} upload
 */
export const sideKey = ({ file, sheet, columns }) =>
  sheet || (columns.some((column) => column.is_period) ? file.name.replace(/\d+/g, "") : "");

/** Next month's export has other periods, so those headings do not count. @param {Reading[]} columns @param {string} guess */
function choicesFor(columns, guess) {
  const [all, lasting] = [columns, columns.filter((column) => !column.is_period)].map((own) =>
    own.map((one) => one.heading),
  );
  const headings = lasting.length < all.length ? [...lasting, `periods of ${guess}`] : all;
  const key = keyOf(headings);
  const found = [key, keyOf(all), ...earlierKeys(headings)].map((one) => recalledChoices(key, one));
  return found.find(({ wasRecalled }) => wasRecalled) ?? found[0];
}

/** Release 1.3 kept the chosen sheet as an option, with the choices of the sheet that fitted best. @param {Upload[]} sheets @param {Match} match */
function followOldSheetChoice(sheets, match) {
  const old = recalledChoices(keyOf(match.columns.map((column) => column.heading)));
  const name = old.waiting.get("sheet")?.toLowerCase();
  const chosen = sheets.find(({ sheet }, place) => [sheet.toLowerCase(), String(place + 1)].includes(name ?? ""));
  if (!chosen || sheets.some(({ choices }) => choices.sides.size)) return;
  const side = sheets.find(({ sheet }) => sheet === match.sheet)?.guess === "history" ? "history" : "file";
  for (const other of sheets) if (other.side === side) other.side = NOT_USED;
  old.waiting.delete("sheet");
  chosen.choices = { ...old, key: chosen.choices.key, sides: new Map([[chosen.sheet, side]]) };
}

/** @param {File} chosen @returns {Promise<Upload[]>} */
export async function uploadsIn(chosen) {
  if (chosen.size > MOST_MEGABYTES * 1e6) {
    throw refusal(`It is larger than ${MOST_MEGABYTES} MB: split it, or plan it on the command line`);
  }
  // We keep a copy, since a browser cannot read a file again after the user has saved over it.
  const bytes = await chosen.arrayBuffer().catch(() => {
    throw refusal("The browser could not open it: choose a file, not a folder, and close any program that locks it");
  });
  const file = new File([bytes], chosen.name);
  /** @type {Match} */
  const match = await getJson("v1/models/match", { body: formOf([["file", file]]) });
  const [best] = match.models;
  const uploads = match.tables.map(({ sheet = "", kind = "", also = [], is_chosen, is_doubtful = false, columns }) => {
    const isBest = !columns || sheet === match.sheet;
    // A paper's table of buyers or shops may look like a list of lines, but it has all that its model needs.
    const isComplete = isBest && !kind && best.read > 0;
    const guess = kind === "items" || isComplete ? "file" : kind;
    const own = isBest ? match.columns : columns;
    const side = !columns || is_chosen || isComplete ? guess : NOT_USED;
    const signs = { isDoubtful: is_doubtful, hasNoKind: !kind, holdsMore: also.length > 0 };
    const described = { fits: match.models, columns: own, guess, ...signs };
    return { id: randomId(), file, sheet: columns ? sheet : "", ...described, side, choices: choicesFor(own, guess) };
  });
  if (uploads.every(({ side }) => side === NOT_USED))
    (uploads.find(({ sheet }) => sheet === match.sheet) ?? uploads[0]).side = "";
  if (uploads.length > 1) followOldSheetChoice(uploads, match);
  return uploads;
}

/** Release 1.3 stored no side, but only a history had choices under that name. @param {Upload} upload */
function remembered(upload) {
  const { sides, scopes } = upload.choices;
  const wasHistory = !sides.size && !upload.sheet && scopes.get("history")?.columns.size;
  return sides.get(sideKey(upload)) ?? (wasHistory ? "history" : undefined);
}

/**
 * Returns the uploads after more have been added. A new file replaces one of its name, and takes the place of another
 * of its kind. Among new ones, what the user chose last time comes first, and then the fullest item master.
 * @param {Upload[]} before @param {Upload[]} added @param {(side: string) => boolean} mayRepeat
 */
export function withAdded(before, added, mayRepeat) {
  const kept = before.filter((old) => !added.some(({ file }) => file.name === old.file.name));
  const all = [...kept, ...added];
  // Files with the same headings share their choices, or each would overwrite what the other saves.
  const fullestFirst = [...kept, ...[...added].sort((one, other) => other.choices.sides.size - one.choices.sides.size)];
  for (const upload of added)
    upload.choices = (fullestFirst.find(({ choices }) => choices.key === upload.choices.key) ?? upload).choices;
  const rank = (/** @type {Upload} */ upload) => (remembered(upload) ? 1e6 : upload.fits[0].read);
  const taken = new Set();
  for (const upload of [...added].sort((one, other) => rank(other) - rank(one))) {
    upload.side = remembered(upload) ?? upload.side;
    if ([NOT_USED, ""].includes(upload.side) || mayRepeat(upload.side)) continue;
    if (taken.has(upload.side)) upload.side = upload.sheet ? NOT_USED : "";
    else taken.add(upload.side);
  }
  for (const old of kept) if (taken.has(old.side)) old.side = NOT_USED;
  const unknown = added.filter(({ side }) => !side);
  if (unknown.length === 1 && !unknown[0].guess && !all.some(({ side }) => side === "file")) unknown[0].side = "file";
  // A plan needs items or sales, so a lone file that could well be an item master is taken for one.
  const [lone] = all;
  if (all.length === 1 && lone.isDoubtful && !remembered(lone)) Object.assign(lone, { side: "file", guess: "" });
  return all;
}

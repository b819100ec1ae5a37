// Decides whether a plan can be made yet, and says what stands in the way.

import { itemNoun } from "../common/fields.js";
import { sideOf } from "../common/methods.js";
import { counted, whole } from "../common/numbers.js";
import { withoutUnit } from "./column-state.js";
import { FIRST_ITEMS } from "./draft.js";
import { hasFaultySetting } from "./settings.js";
import { titleOf } from "./uploads.js";

/** @typedef {import("./draft.js").Draft} Draft */

const MOST_ITEMS = 200_000;

/** @param {Draft} draft */
export const isRecognised = ({ preview, sides }) =>
  !sides.includes("file") ||
  Boolean(preview?.history && !preview.columns.length) ||
  Boolean(preview?.columns.some((column) => column.field) || preview?.errors.some((fault) => fault.column));

/** Returns the fields that must be given before there can be a plan. @param {Draft} draft */
export const neededFields = ({ preview }) =>
  [...(preview?.missing ?? []), ...(preview?.omitted ?? []).filter((one) => one.is_needed)].map(({ field }) => field);

/** Returns the faults that stop every item, except missing figures, which are asked as questions. @param {Draft} draft */
export function fileFaults(draft) {
  const { errors = [], missing = [] } = draft.preview ?? {};
  return errors
    .filter((fault) => fault.row === undefined || sideOf(draft.method, fault.field) !== "file")
    .filter((fault) => !missing.some(({ field }) => field === fault.field))
    .filter((fault) => isRecognised(draft) || fault.field !== "body");
}

/** A preview lists only the first faults. If those are of the first rows, without a gap, no row is likely to be sound. @param {Preview} preview */
function failsEverywhere({ errors, rows, items }) {
  const faulty = new Set(errors.map(({ row }) => row));
  const isCutShort = errors.length >= 20 && Math.max(...errors.map(({ row = 0 }) => row)) - rows[0]?.row < faulty.size;
  return items === 0 || faulty.size >= items || (isCutShort && rows.every(({ row }) => faulty.has(row)));
}

/** Returns why there can be no plan yet, or an empty string. @param {Draft} draft */
export function obstacle(draft) {
  const { preview, method } = draft;
  const undecided = draft.uploads.find(({ side }) => !side);
  if (undecided) return `Choose what “${titleOf(undecided)}” holds.`;
  if (!draft.hasItems) return `Add an item master${method.isPlan ? ", or a sales history" : ""}.`;
  if (draft.problem || !preview) return "The files could not be checked. The message at the top says why.";
  if (!isRecognised(draft)) return "None of the headings is known. Choose what each column means.";
  const [unitless] = draft.sides.flatMap((side) => withoutUnit(draft, side));
  if (unitless) return `Choose the unit of “${unitless}”.`;
  if ([...draft.answers.keys()].some((field) => draft.faultIn(field))) return "One of your answers is not a number.";
  if (method.isPlan && hasFaultySetting(draft.settings)) return "One of the settings has to be corrected.";
  if (fileFaults(draft).length) return "Something has to be settled first. See “Worth a look”.";
  const needed = neededFields(draft).length;
  if (needed) return `${counted(needed, "needed figure is", "needed figures are")} missing.`;
  if (failsEverywhere(preview)) return "Every row so far has a fault. See “Worth a look”.";
  if (preview.items > MOST_ITEMS)
    return `This page plans up to ${whole(MOST_ITEMS)} items. Split the file, or use the command line.`;
  return "";
}

/** @param {Draft} draft */
export function readiness(draft) {
  if (draft.arriving.size) return "Reading the files…";
  if (draft.isChecking) return "Checking the files…";
  const { errors = [], omitted = [], warnings = [], items = 0 } = draft.preview ?? {};
  const count = counted(items, itemNoun(draft.method));
  const fresh = warnings.filter((warning) => !draft.wasSeenBefore(warning)).length;
  const words = [
    errors.length ? `${count} found. Those with a fault will be left out.` : `${count} ready to plan.`,
    draft.isPartial && `The first ${whole(FIRST_ITEMS)} are checked so far.`,
    omitted.length && `${counted(omitted.length, "question is", "questions are")} open.`,
    fresh && `${counted(fresh, "warning is", "warnings are")} worth a look.`,
  ];
  return obstacle(draft) || words.filter(Boolean).join(" ");
}

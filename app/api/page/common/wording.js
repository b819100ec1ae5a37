// Shows the service's warnings and errors in a planner's words. A message comes in parts: we replace each name with its
// words, and each suggested option with a button.

import { remedyInWords } from "../reading/remedies.js";
import { titleOf } from "../reading/uploads.js";
import { theirs } from "./dom.js";
import { capitalised, fieldAt, lowered, wordsFor } from "./fields.js";
import { sideOf } from "./methods.js";
import { problemBox, sentence } from "./problems.js";

/** Without the draft, as under a shared link, a remedy has no button. @typedef {{ method: Method, draft?: import("../reading/draft.js").Draft }} Setting */

/** A paper's symbol, such as T_w, stays beside its label, since the user's file may use it. @param {Method} method @param {string} name */
function nameInWords(method, name) {
  const isSymbol = /^(?!id)[A-Za-z]{1,2}(_\w{1,2})?$/.test(name) && fieldAt(method, name);
  return isSymbol ? `${wordsFor(method, name)} (${name})` : wordsFor(method, name);
}

/** @param {Setting} setting @param {Message} message @returns {Child[]} */
export function inWords(setting, { message, field = "", parts = [{ kind: "text", text: message }], remedies = [] }) {
  const path = field.replace(new RegExp(`^(parameters|${sideOf(setting.method, field)})\\.`), "");
  let shown = 0;
  const pieces = parts.flatMap(({ kind, text }, index) => {
    // An example is not shown, so the words that announce one would lead nowhere.
    if (kind === "text") return remedies[shown]?.is_example ? text.replace(/,? as (in|with) $/, " with ") : text;
    if (kind === "quote") return ["“", theirs(text), "”"];
    if (kind === "option") return remedyInWords(setting, remedies, shown++);
    // A fault of the schema names only the last step of its field, such as "min".
    const words = nameInWords(setting.method, path.endsWith(`.${text}`) ? path : text);
    const file = text.includes("#") && setting.draft?.uploadFor(text);
    if (file) return [words, " “", theirs(file.file.name), "”"];
    return index === 0 || parts[index - 1].text.endsWith(". ") ? capitalised(words) : words;
  });
  // A full stop after a button would often wrap to a line of its own.
  const last = pieces.at(-1);
  return typeof last === "string"
    ? [...pieces.slice(0, -1), sentence(last)]
    : [...pieces, last instanceof HTMLButtonElement ? "" : "."];
}

/** Returns a fault in words, after its file, row and column. @param {Setting} setting @param {Fault} fault @returns {Child[]} */
export function faultInWords(setting, fault) {
  const { method, draft } = setting;
  const side = sideOf(method, fault.field);
  const file = draft?.uploadFor(fault.field.split(".")[0]) ?? draft?.uploadsOf(side)[0];
  // Where a default gave the figure, `column` is only the field's name.
  const isHeading = fault.column && (draft?.headingsOf(side).includes(fault.column) ?? !fieldAt(method, fault.column));
  const place = [
    side !== "file" && (file ? ["“", theirs(titleOf(file)), "”"] : [capitalised(wordsFor(method, side))]),
    // A message that lists its rows already names this one.
    fault.row !== undefined && !fault.rows && [`${side === "file" ? "Row" : "row"} ${fault.row}`],
    fault.row !== undefined && Boolean(isHeading) && ["column “", theirs(fault.column ?? ""), "”"],
  ].filter((part) => part !== false);
  const lead = place.flatMap((part, index) => [...part, index < place.length - 1 ? ", " : ": "]);
  return [...lead, ...inWords(setting, fault)];
}

/**
 * Returns a limit that today's policy breaks. Its first part is the decision, such as Q, or n[2] for the third member.
 * @param {Setting} setting @param {Item} item @param {Fault} fault @returns {Child[]}
 */
export function violationInWords(setting, item, fault) {
  const [decision, ...rest] = fault.parts ?? [];
  if (decision?.kind !== "field") return inWords(setting, fault);
  const [symbol, place] = decision.text.split(/[[\]]/);
  const label = setting.method.decisions.find((one) => one.name === symbol)?.label;
  const member = item.members?.[Number(place)];
  return [
    label ? lowered(label) : wordsFor(setting.method, symbol),
    member && " for ",
    member && theirs(member.id),
    ...inWords(setting, { ...fault, parts: rest }),
  ];
}

/**
 * Returns a `problemBox` whose remedies are buttons.
 * @param {Setting} setting @param {unknown} error @param {string} failed @param {() => unknown} retry
 */
export const problemInWords = (setting, error, failed, retry) =>
  problemBox(error, failed, retry, (fault) => faultInWords(setting, fault));

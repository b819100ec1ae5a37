// Shows the service's warnings and errors in a planner's words. A message comes in parts: we replace each field's name
// with its label, and each suggested option with a button that applies it.

import { button, theirs } from "./dom.js";
import { capitalised, fieldAt, lowered, withUnit } from "./fields.js";
import { problemBox, sentence } from "./problems.js";

/** @typedef {import("../reading/draft.js").Draft} Draft */
/** @typedef {import("../reading/draft.js").Side} Side */

/** @type {Record<string, string>} */
export const OPTION_WORDS = {
  point: "a decimal point (1,234.5)",
  comma: "a decimal comma (1.234,5)",
  dmy: "day, month, year",
  mdy: "month, day, year",
  ymd: "year, month, day",
};

/**
 * Returns a button in words that can follow "add" or "use", as an option does in the service's sentences.
 * @param {Child | Child[]} label @param {() => unknown} apply @returns {Child[]}
 */
const setting = (label, apply) => ["the setting ", button(label, apply, "remedy")];

/** @param {Draft} draft @param {Side} side @param {Remedy} remedy @returns {Child | Child[]} */
function mappingRemedy(draft, side, { heading, field: target = "", unit, is_example }) {
  const field = draft.fieldsOf(side).find((one) => one.name === target);
  if (heading === undefined) return `the meaning “${field?.label ?? "Not used"}”`;
  if (is_example && unit) return "the list under “Unit”";
  const listed = field?.units?.find((one) => one.name === unit || (one.factor === 1 && unit === field.unit));
  const unitWords = listed?.label ?? unit?.replace(/^x(\d+)/, "× $1");
  const words = ["“", theirs(heading), field ? `” as ${lowered(field.label)}` : "” as not used"];
  if (unitWords) words.push(`, ${unitWords}`);
  const apply = () => draft.map(side, heading, { field: target, unit: listed?.name ?? unit });
  return is_example ? words : setting(words, apply);
}

/** @param {Draft} draft @param {Remedy} remedy */
function defaultRemedy(draft, { field: name = "", value, is_example }) {
  const field = fieldAt(draft.model, name);
  if (!field) return undefined;
  if (is_example) return button("one figure for all", () => draft.ask(field.name), "remedy");
  const text = value.slice(`${name}:`.length);
  const unit = field.units?.find((one) => one.factor === 1);
  const words = `${lowered(field.label)}: ${withUnit(text, unit?.label ?? "")}`;
  return button(words, () => draft.answer(field.name, { text, unit: unit?.name ?? "" }), "remedy");
}

/**
 * Returns a remedy as words or a button, or undefined if the page has no control for its option.
 * @param {Draft} draft @param {Remedy} remedy @returns {Child | Child[]}
 */
function remedyInWords(draft, remedy) {
  const side = remedy.option.startsWith("history_") ? "history" : "file";
  const option = remedy.option.replace(/^history_/, "");
  const apply = () => draft.set(side, option, remedy.value);
  if (option === "column") return mappingRemedy(draft, side, remedy);
  if (option === "default") return defaultRemedy(draft, remedy);
  if (option === "sheet") return button(["the sheet “", theirs(remedy.value), "”"], apply, "remedy");
  if (!["decimal", "dates", "period", "encoding"].includes(option)) return undefined;
  return setting(OPTION_WORDS[remedy.value] ?? remedy.value, apply);
}

/** A paper's symbol, such as Q, stays beside its label, since the user's file may use it. @param {Field} field */
function fieldInWords({ name, label, group }) {
  if (group === "options" || name === "id") return name;
  const isSpelledOut = /[a-z]{3}[_.][a-zA-Z]|^[a-z]{6}/.test(name);
  return isSpelledOut ? lowered(label) : `${lowered(label)} (${name})`;
}

/** @param {Draft} draft @param {Message} message @returns {Child[]} */
export function inWords(draft, { message, parts = [{ kind: "text", text: message }], remedies = [] }) {
  const unshown = [...remedies];
  const pieces = parts.flatMap(({ kind, text }, index) => {
    if (kind === "quote") return ["“", theirs(text), "”"];
    if (kind === "option") return remedyInWords(draft, /** @type {Remedy} */ (unshown.shift())) ?? text;
    const field = kind === "field" && fieldAt(draft.model, text);
    if (!field) return text;
    const startsSentence = index === 0 || parts[index - 1].text.endsWith(". ");
    return startsSentence ? capitalised(fieldInWords(field)) : fieldInWords(field);
  });
  const last = pieces.at(-1);
  return typeof last === "string" ? [...pieces.slice(0, -1), sentence(last)] : [...pieces, "."];
}

/** Returns a fault in words, after its file, row and column. @param {Draft} draft @param {Fault} fault @returns {Child[]} */
export function faultInWords(draft, fault) {
  const isHeading = draft.readingsOf("file").some((reading) => reading.heading === fault.column);
  const place = [
    fault.field.startsWith("history") && ["Sales history"],
    // A message that lists its rows already names this one.
    fault.row !== undefined && !fault.rows && [`Row ${fault.row}`],
    fault.row !== undefined && isHeading && ["column “", theirs(fault.column ?? ""), "”"],
  ].filter((part) => part !== false);
  const lead = place.flatMap((part, index) => [...part, index < place.length - 1 ? ", " : ": "]);
  return [...lead, ...inWords(draft, fault)];
}

/**
 * Returns a limit that today's policy breaks. Its first part is the decision, such as Q, or n[2] for the third member.
 * @param {Draft} draft @param {Item} item @param {Fault} fault @returns {Child[]}
 */
export function violationInWords(draft, item, fault) {
  const [decision, ...rest] = fault.parts ?? [];
  if (decision?.kind !== "field") return inWords(draft, fault);
  const [symbol, place] = decision.text.split(/[[\]]/);
  const names = [`current.${symbol}`, `constraints.${symbol}.min`, `constraints.${symbol}.max`];
  const field = names.map((name) => fieldAt(draft.model, name)).find(Boolean);
  const subject = field ? lowered(field.label).replace(/^(today's|minimum|maximum) |, for all .*/g, "") : symbol;
  const member = item.members?.[Number(place)];
  return [subject, member && " for ", member && theirs(member.id), ...inWords(draft, { ...fault, parts: rest })];
}

/**
 * Returns a `problemBox` whose remedies are buttons.
 * @param {Draft} draft @param {unknown} error @param {string} failed @param {() => unknown} retry
 */
export const problemInWords = (draft, error, failed, retry) =>
  problemBox(error, failed, retry, (fault) => faultInWords(draft, fault));

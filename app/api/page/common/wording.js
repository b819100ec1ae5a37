// The service's messages name fields and options as a program would. Here they become words and buttons.

import { button, theirs } from "./dom.js";
import { fieldAt, lowered, withUnit } from "./fields.js";
import { asRead } from "./numbers.js";
import { problemBox, sentence } from "./problems.js";

/** @typedef {import("../reading/draft.js").Draft} Draft */

/** @type {Record<string, string>} */
export const OPTION_WORDS = {
  point: "a decimal point (1,234.5)",
  comma: "a decimal comma (1.234,5)",
  dmy: "day, month, year",
  mdy: "month, day, year",
  ymd: "year, month, day",
};

/** @param {Labelled[]} fields */
const anyOf = (fields) =>
  fields
    .map((field) => field.name.replace(/[.[\]]/g, "\\$&"))
    .sort((one, other) => other.length - one.length)
    .join("|");

/** @param {Model} model */
function patternFor(model) {
  const fields = anyOf(model.columns);
  const targets = anyOf([...model.columns, ...model.history_columns, { name: "ignore", label: "" }]);
  const end = String.raw`(?![\w[]|\.\w)`;
  const parts = [
    String.raw`(?<quoted>(?<!\w)'.*?'(?!\w))`, // a user's text, which is left alone
    String.raw`\?(?<prefix>history_)?(?:column=(?<source>.+?):(?<target>${targets})(?: \[(?<unit>[^\]]*)\]|${end})`,
    String.raw`default=(?<filled>${fields}):(?<value>VALUE|\d+(?:\.\d+)?)`,
    "sheet=(?<sheet>.+)$",
    String.raw`(?<option>decimal|dates|period|encoding)=(?<setting>\w+))`,
    String.raw`(?<![\w.'/-])(?:parameters\.)?(?<field>${fields})${end}`,
  ];
  return new RegExp(parts.join("|"), "g");
}
/** @type {WeakMap<Model, RegExp>} */
const patterns = new WeakMap();

/** @param {Draft} draft @param {Record<string, string | undefined>} found @returns {Child | Child[]} */
function mapping(draft, { prefix, source = "", target = "", unit }) {
  const side = prefix ? "history" : "file";
  const field = draft.fieldsOf(side).find((one) => one.name === target);
  if (source === "Heading") return `the meaning “${field?.label ?? "Not used"}”`;
  const known = field?.units?.find((one) => one.name === unit);
  const own = field?.units?.find((one) => one.factor === 1 && unit === field.unit);
  const unitWords = (known ?? own)?.label ?? unit?.replace(/^x(\d+)/, "× $1");
  const words = ["“", theirs(source), field ? `” as ${lowered(field.label)}` : "” as not used"];
  if (unitWords) words.push(`, ${unitWords}`);
  const headings = draft.readingsOf(side).map((reading) => reading.heading);
  const terms = source.split(/ [*/] /).filter((term) => !/^-?[\d.]+%?$/.test(term));
  const fits = headings.includes(source) || terms.every((term) => headings.includes(term));
  const choose = () => draft.map(side, source, { field: target, unit: (known ?? own)?.name ?? unit });
  return fits ? button(words, choose, "remedy") : words;
}

/** @param {Draft} draft @param {Record<string, string | undefined>} found @returns {Child | Child[]} */
function remedy(draft, found) {
  const { prefix, filled, value = "", sheet, option, setting = "" } = found;
  const side = prefix ? "history" : "file";
  if (found.source) return mapping(draft, found);
  if (sheet) return button(["the sheet “", theirs(sheet), "”"], () => draft.set(side, "sheet", sheet), "remedy");
  if (option) return button(OPTION_WORDS[setting] ?? setting, () => draft.set(side, option, setting), "remedy");
  const field = /** @type {Field} */ (fieldAt(draft.model, filled ?? ""));
  if (value === "VALUE") return button("one figure for all", () => draft.ask(field.name), "remedy");
  const unit = field.units?.find((one) => one.factor === 1);
  const words = `${lowered(field.label)}: ${withUnit(value, unit?.label ?? "")}`;
  return button(words, () => draft.answer(field.name, { text: value, unit: unit?.name ?? "" }), "remedy");
}

/** @param {Field} field @param {string} message @param {string} after */
function nameInWords(field, message, after) {
  const { name } = field;
  const words = lowered(field.label);
  if (/[a-z]{3}[_.][a-zA-Z]/.test(name)) return words;
  const isOrdinaryWord =
    ["options", "id"].includes(field.group) || name === "discount" || /^A [a-z]/.test(name + after);
  return isOrdinaryWord || message.toLowerCase().includes(words) ? name : `${words} (${name})`;
}

/** @param {Draft} draft @param {string} message @returns {Child[]} */
export function inWords(draft, message) {
  const pattern = patterns.get(draft.model) ?? patternFor(draft.model);
  patterns.set(draft.model, pattern);
  /** @type {Child[]} */
  const pieces = [];
  let done = 0;
  for (const { 0: text, index, groups = {} } of message.matchAll(pattern)) {
    pieces.push(message.slice(done, index));
    done = index + text.length;
    const field = groups.field && fieldAt(draft.model, groups.field);
    if (groups.quoted) pieces.push("“", theirs(text.slice(1, -1)), "”");
    // After a unit that cannot be converted, the one named is only an example, and a click on it would be wrong.
    else if (groups.unit && message.includes("cannot be converted")) pieces.push("the list under “Unit”");
    else if (!field) pieces.push(...[remedy(draft, groups)].flat());
    else {
      const words = nameInWords(field, message, message.slice(done));
      const opens = words !== field.name && /(^|\. )$/.test(message.slice(0, index));
      pieces.push(opens ? field.label + words.slice(field.label.length) : words);
    }
  }
  return [...pieces, sentence(message.slice(done))];
}

/** With the place that it is about. @param {Draft} draft @param {Fault} fault @returns {Child[]} */
export function faultInWords(draft, fault) {
  const isHeading = draft.readingsOf("file").some((reading) => reading.heading === fault.column);
  const place = [
    fault.field.startsWith("history") && ["Sales history"],
    fault.row !== undefined && !fault.message.startsWith("Row ") && [`Row ${fault.row}`],
    fault.row !== undefined && isHeading && ["column “", theirs(fault.column ?? ""), "”"],
  ].filter((part) => part !== false);
  const lead = place.flatMap((part, index) => [...part, index < place.length - 1 ? ", " : ": "]);
  return [...lead, ...inWords(draft, fault.message)];
}

/**
 * A limit that today's policy breaks. Its message starts with the decision's symbol, and any member's place.
 * @param {Draft} draft @param {Item} item @param {Fault} fault
 */
export function violationInWords(draft, item, { message }) {
  const { model } = draft;
  const [start = "", symbol, place] = /^(\w+)(?:\[(\d+)\])?(?= \(| of | and )/.exec(message) ?? [];
  const field =
    fieldAt(model, `current.${symbol}`) ??
    fieldAt(model, `constraints.${symbol}.min`) ??
    fieldAt(model, `constraints.${symbol}.max`);
  const member = item.members?.[Number(place)];
  const subject = field ? lowered(field.label).replace(/^(today's|minimum|maximum) |, for all .*/g, "") : start;
  const rest = message
    .slice(start.length)
    .replace(/\(-?\d+\.\d{5,}\)/, (value) => `(${asRead(Number(value.slice(1, -1)))})`);
  return [subject, member && " for ", member && theirs(member.id), ...inWords(draft, rest)];
}

/** As `problemBox`, with its remedies as buttons. @param {Draft} draft @param {unknown} error @param {string} failed @param {() => unknown} retry */
export const problemInWords = (draft, error, failed, retry) =>
  problemBox(error, failed, retry, (fault) => faultInWords(draft, fault));

// Turns an option that a message suggests into a button. The button applies the remedy. If the remedy is only an
// example, which could spoil a good file, the button leads to the control where the user can choose.

import { button, theirs } from "../common/dom.js";
import { fieldAt, lowered, withUnit, wordsFor } from "../common/fields.js";
import { prefixOf, sideOf } from "../common/methods.js";
import { asRead } from "../common/numbers.js";
import { FILE_OPTIONS, optionWords } from "./file-options.js";
import { actionWords } from "./lines.js";
import { SETTINGS } from "./settings.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {{ words: Child[], apply: (draft: Draft) => unknown }} Action */

/** @param {string} text */
const quoted = (text) => ["“", theirs(text), "”"];

/** @param {Child[]} words @param {import("./draft.js").Control} control @returns {Action} */
const pointer = (words, control) => ({ words, apply: (draft) => draft.pointAt(control) });

/** @param {Method} method @param {string} side @param {Remedy} remedy @returns {Action} */
function mapping(method, side, { heading, field: target = "", unit, is_example }) {
  const columns = method.uploads.find(({ name }) => name === side)?.columns ?? [];
  const field = columns.find(({ name }) => name === target) ?? fieldAt(method, target);
  const meaning = field ? lowered(field.label) : wordsFor(method, target);
  if (is_example) {
    if (heading?.includes("*")) return pointer(["your own product of columns"], { side, name: "formula" });
    const words = heading ? quoted(heading) : [target === "ignore" ? "that column" : `the column of ${meaning}`];
    return pointer(["your choice for ", ...words], { side, name: `${unit ? "unit" : "column"} ${heading ?? ""}` });
  }
  const listed = field?.units?.find((one) => one.name === unit || (one.factor === 1 && unit === field.unit));
  const unitWords = listed?.label ?? (unit && wordsFor(method, unit).replace(/^x(\d+)/, "× $1"));
  return {
    words: [...quoted(heading ?? ""), ` as ${meaning}`, unitWords ? `, ${unitWords}` : ""],
    apply: (draft) =>
      draft.mapInstead(draft.ownerOf(side), heading ?? "", {
        field: field?.name ?? target,
        unit: listed?.name || unit,
      }),
  };
}

/** @param {string} side @param {Remedy} remedy @returns {Action} */
function rule(side, { value, is_example }) {
  const [, condition, action] = /^(.*):([^:]*)$/s.exec(value) ?? [];
  const [heading, ...rest] = condition.split("=");
  if (is_example) return pointer(["your own rule for ", ...quoted(heading)], { side, name: `lines ${heading}` });
  const cell = rest.join("=");
  const which =
    cell === "*"
      ? ["any value"]
      : cell.endsWith("*")
        ? ["a start of ", ...quoted(cell.slice(0, -1))]
        : cell
          ? quoted(cell)
          : ["no value"];
  return {
    words: [`to ${lowered(actionWords(action))} the lines with `, ...which],
    apply: (draft) => draft.rule(draft.ownerOf(side), condition, action),
  };
}

/** @param {Method} method @param {Remedy} remedy @returns {Action} */
function answer(method, { field: name = "", value, is_example }) {
  const field = fieldAt(method, name);
  const own = field?.name ?? name;
  if (is_example) return pointer([`one ${field?.units ? "figure" : "name"} for all`], { name: `answer ${own}` });
  const [text, unit] = [value.slice(`${name}:`.length), field?.units?.find(({ factor }) => factor === 1)];
  return {
    words: [`${wordsFor(method, name)}: ${withUnit(text, unit?.label ?? "")}`],
    apply: (draft) => draft.answer(own, { text, unit: unit?.name ?? "" }),
  };
}

/** @param {Method} method @param {Remedy} remedy @returns {Action | undefined} */
function actionFor(method, remedy) {
  const { value, is_example } = remedy;
  const setting = SETTINGS.find(({ name }) => name === remedy.option);
  if (setting) {
    const words = [`${lowered(setting.label)}: ${setting.unit === undefined ? value : asRead(Number(value))}`];
    // A third decimal would look like a mark between thousands.
    const text = setting.unit === undefined ? value : String(Math.ceil(100 * Number(value)) / 100);
    return { words, apply: (draft) => draft.setSetting(setting.name, text) };
  }
  const side = sideOf(method, remedy.option);
  const name = remedy.option.slice(prefixOf(side).length);
  if (name === "column") return mapping(method, side, remedy);
  if (name === "lines") return rule(side, remedy);
  if (name === "default") return answer(method, remedy);
  const option = FILE_OPTIONS.find((one) => one.name === name);
  if (!option) return undefined;
  if (is_example) return pointer([`your choice for ${lowered(option.label)}`], { side, name });
  return { words: [optionWords(name, value)], apply: (draft) => draft.set(side, name, value) };
}

/**
 * Returns words that can follow "add" or "use", as an option does in the service's sentences.
 * @param {import("../common/wording.js").Setting} setting @param {Remedy[]} remedies @param {number} index @returns {Child[]}
 */
export function remedyInWords({ method, draft }, remedies, index) {
  const remedy = remedies[index];
  const action = actionFor(method, remedy);
  if (!action) return ["another setting"];
  const first = remedy.goes_with_previous ? index - 1 : index;
  const together = remedies.slice(first, first + (remedies[first + 1]?.goes_with_previous ? 2 : 1));
  const lead = remedy.is_example ? "" : "the setting ";
  if (!draft) return [lead, ...action.words];
  const apply = () => together.map((one) => actionFor(method, one)?.apply(draft));
  return [lead, button(action.words, apply, "remedy")];
}

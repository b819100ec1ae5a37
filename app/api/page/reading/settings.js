// The settings of a whole catalogue's plan. Each is kept as the user typed it.

import { fill, h, labelled, newId, option } from "../common/dom.js";
import { typed } from "../common/numbers.js";

/**
 * A setting with a unit is a number, one with choices is a list, and any other is a date.
 * @typedef {{ name: string, label: string, hint?: string, unit?: string, least?: number, most?: number, choices?: [string, string][] }} Setting
 */

/** @type {Setting[]} */
export const SETTINGS = [
  {
    name: "lost_sales",
    label: "When stock runs out",
    choices: [
      ["", "Customers wait"],
      ["true", "The sale is lost"],
    ],
  },
  {
    name: "fill_rate",
    label: "Fill rate for the whole catalogue",
    unit: "%",
    least: 1,
    most: 100,
    hint: "If empty, each item has its own target, or else 95%.",
  },
  {
    name: "stock_budget",
    label: "Stock budget",
    unit: "",
    least: 0.01,
    hint: "The most that the mean stock may be worth.",
  },
  {
    name: "weight",
    label: "Count demand by",
    choices: [
      ["", "Units"],
      ["value", "Value"],
    ],
  },
  {
    name: "replan_days",
    label: "Time until you plan again",
    unit: "days",
    least: 1,
    most: 366,
    hint: "If empty, 30 days.",
  },
  {
    name: "min_saving",
    label: "Least saving worth loading",
    unit: "a year",
    least: 0,
    hint: "An item that misses its target today is always loaded. If empty, every item is.",
  },
  { name: "as_of", label: "Day of the plan", hint: "If empty, the day after the history ends." },
  { name: "history_from", label: "Use the history from" },
];

/** Returns a setting's value for the query, or why it has none. @param {Setting} setting @param {string} text @returns {{ value?: string, fault?: string }} */
function read({ unit, least = 0, most = 1e15 }, text) {
  if (unit === undefined || !text.trim()) return { value: text.trim() };
  const found = typed(text, unit);
  if (!("number" in found)) return found;
  const number = Number(found.number);
  if (number < least || number > most)
    return { fault: `Write a number ${most < 1e15 ? `from ${least} to ${most}` : `of ${least} or more`}.` };
  return { value: unit === "%" ? String(Number((number / 100).toPrecision(12))) : found.number };
}

/** @param {Map<string, string>} texts */
export const hasFaultySetting = (texts) =>
  SETTINGS.some((setting) => read(setting, texts.get(setting.name) ?? "").fault);

/** @param {Map<string, string>} texts @returns {Query} */
export const settingsQuery = (texts) =>
  SETTINGS.flatMap((setting) => {
    const { value } = read(setting, texts.get(setting.name) ?? "");
    return value ? [[setting.name, value]] : [];
  });

/** @param {string} name @param {() => string | undefined} textOf @param {(text: string) => unknown} take @returns {Part} */
export function settingField(name, textOf, take) {
  const setting = /** @type {Setting} */ (SETTINGS.find((one) => one.name === name));
  const { label, unit, choices } = setting;
  const hint = h("p", { id: newId() });
  const attributes = { "data-control": name, "aria-describedby": hint.id, input: () => take(control.value) };
  /** @type {HTMLSelectElement | HTMLInputElement} */
  const control = choices
    ? h(
        "select",
        attributes,
        choices.map(([value, words]) => option(value, words)),
      )
    : h("input", {
        ...attributes,
        ...(unit === undefined
          ? { type: "date" }
          : { type: "text", inputmode: "decimal", autocomplete: "off", maxlength: 30 }),
      });
  const element = labelled(unit ? `${label} (${unit})` : label, control);
  element.append(hint);
  function update() {
    const text = textOf() ?? "";
    if (control.value !== text) control.value = text;
    const { fault } = read(setting, text);
    control.setAttribute("aria-invalid", String(Boolean(fault)));
    hint.className = fault ? "hint bad-text" : "hint";
    fill(hint, fault ?? setting.hint);
  }
  return { element, update };
}

// A model's fields, found by the various names that replies give them.

import { asRead } from "./numbers.js";

/**
 * Finds a field by its name, or by a path such as `parameters.buyers[2].beta` or `price_breaks[*].unit_price`.
 * @param {Model} model @param {string} path
 */
export function fieldAt(model, path) {
  const name = path.replace(/^parameters\./, "");
  const bare = name.replace(/\[(\d+|\*)\]/g, "");
  const spellings = [name, name.replace(/\[(\d+|\*)\]/, ""), bare, `${model.members}.${bare}`];
  return spellings.map((own) => model.columns.find((field) => field.name === own)).find(Boolean);
}

/** Returns the words for any name in the API, to stand inside a sentence. @param {Model} model @param {string} path */
export function wordsFor(model, path) {
  const field = fieldAt(model, path);
  if (field) return lowered(field.label);
  const name = path.replace(/^parameters\.|\[(\d+|\*)\]|#\d+$/g, "").replace(`${model.members}.`, "");
  return model.terms.find((term) => term.name === name)?.label ?? name.replaceAll("_", " ").replace(/\.(?=\D)/g, ": ");
}

/** @param {Model} model @param {string} path */
export const labelAt = (model, path) => capitalised(wordsFor(model, path));

/** Returns a field's description, with words for the names in it. @param {Model} model @param {{ description?: string }} field */
export const meaningOf = (model, { description = "" }) =>
  description.replace(/`([^`]+)`/g, (_, name) => wordsFor(model, name));

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {string} text */
export const lowered = (text) => text.charAt(0).toLowerCase() + text.slice(1);

/** Returns a number followed by its unit. @param {string} number @param {string} words */
export function withUnit(number, words) {
  const fitting = number === "1" ? words.replace(/^(unit|day|week|month|year)s/, "$1") : words;
  return fitting.startsWith("%") ? number + fitting : `${number} ${fitting}`.trim();
}

/** Returns a field's value in its most familiar unit. @param {Partial<Field>} field @param {number} value */
export function inItsUnit(field, value) {
  const { label, factor } = field.units?.[0] ?? { label: "", factor: 1 };
  return withUnit(asRead(value / factor), label);
}

/** Returns "Saving a year", or just "Saving" for a model that plans one season. @param {Model} model @param {string} noun */
export const yearly = (model, noun) => (model.unit.endsWith("/year") ? `${noun} a year` : noun);

/** Returns the word for the model's items, such as "supplier". @param {Model} model */
export const itemNoun = (model) => lowered(labelAt(model, "id")).replace(/ number$/, "");

/** @param {Model} model */
export const savingTitle = (model) => yearly(model, model.sense === "cost" ? "Saving" : "Gain");

/** @param {Model} model */
export const objectiveTitle = (model) => yearly(model, isJoint(model) ? "Joint cost" : capitalised(model.sense));

/** A paper's model adds up the costs of the vendor and its buyers, and leaves out the goods. @param {Model} model */
export const isJoint = (model) => model.sense === "cost" && Boolean(model.paper);

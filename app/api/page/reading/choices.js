// The user's choices about the files that have one set of headings. The browser remembers them for the next such file.
// Their stored form only ever gains fields, so that what an earlier release stored still opens.

import { namesIn, recall, remember } from "../common/storage.js";

/**
 * @typedef {object} Scope The choices for one model's items, or for one further upload.
 * @property {Map<string, Mapping>} columns By a heading, or a product of several.
 * @property {Map<string, Answer>} answers By field.
 * @property {Map<string, string>} lines The action for each condition, such as "Status=Void".
 */

/**
 * @typedef {object} Choices
 * @property {string} key
 * @property {string} model
 * @property {Map<string, string>} options
 * @property {Map<string, string>} waiting Remembered options. Each applies only if this file's preview asks for it too.
 * @property {Set<string>} recalledOptions The names of those that did.
 * @property {Map<string, Scope>} scopes
 * @property {Map<string, string>} sides What each sheet or file holds, where the user said so.
 * @property {Map<string, string>} settings
 * @property {string[] | undefined} accepted The warnings with which the last plan was made, if one was.
 * @property {string[]} seenBefore Those of the plan before this visit.
 * @property {boolean} wasRecalled
 */

// These are the user's preferences, or hold for every such export, so they always apply.
const LASTING_OPTIONS = ["period", "dated_by", "dt"];
// A date is right for one run alone.
const PASSING = ["as_of", "for"];

const KEY_START = "choices 1 ";
// An export may gain a few columns, and still be the same export.
const LEAST_SHARE_KNOWN = 0.75;

/** @param {string[]} headings */
export const keyOf = (headings) => KEY_START + JSON.stringify([...headings].sort());

/** Returns the keys of stored choices whose files had most of these headings and no others, the nearest first. @param {string[]} headings */
export function earlierKeys(headings) {
  const own = new Set(headings);
  /** @type {string[][]} */
  const stored = namesIn("localStorage")
    .filter((name) => name.startsWith(KEY_START))
    .map((name) => JSON.parse(name.slice(KEY_START.length)));
  return stored
    .filter((known) => known.length >= LEAST_SHARE_KNOWN * headings.length && known.every((one) => own.has(one)))
    .sort((one, other) => other.length - one.length)
    .map(keyOf);
}

/** Forgets the choices that would otherwise come back from a file with fewer columns. @param {Choices} choices */
export function forgetEarlier({ key }) {
  for (const one of earlierKeys(JSON.parse(key.slice(KEY_START.length)))) remember("localStorage", one, null);
}

/** @param {string} key @returns {Choices} */
export const noChoices = (key) => ({
  key,
  model: "",
  options: new Map(),
  waiting: new Map(),
  recalledOptions: new Set(),
  scopes: new Map(),
  sides: new Map(),
  settings: new Map(),
  accepted: undefined,
  seenBefore: [],
  wasRecalled: false,
});

/** @param {string} key @param {string} [storedUnder] @returns {Choices} */
export function recalledChoices(key, storedUnder = key) {
  const [stored, choices] = [recall("localStorage", storedUnder), noChoices(key)];
  try {
    for (const [scope, columns, answers, lines] of stored.choices) {
      choices.scopes.set(scope, { columns: new Map(columns), answers: new Map(answers), lines: new Map(lines) });
    }
    for (const [name, value] of stored.options) {
      (LASTING_OPTIONS.includes(name) ? choices.options : choices.waiting).set(name, value);
    }
    const [sides, settings] = [new Map(stored.sides), new Map(stored.settings)];
    // After a first plan, the ERP system has every item, and needs only the changes.
    if (stored.accepted && !settings.has("min_saving")) settings.set("min_saving", "0");
    const { model, accepted } = stored;
    return { ...choices, model, sides, settings, accepted, seenBefore: [...(accepted ?? [])], wasRecalled: true };
  } catch {
    return noChoices(key);
  }
}

/** @param {Choices} choices */
export function save({ key, model, accepted, ...own }) {
  const lasting = (/** @type {[string, string][]} */ pairs) => pairs.filter(([name]) => !PASSING.includes(name));
  const choices = [...own.scopes]
    .map(([name, scope]) => [name, [...scope.columns], [...scope.answers], [...scope.lines]])
    .filter(([, ...lists]) => lists.some((list) => list.length));
  const [options, settings] = [lasting([...own.waiting, ...own.options]), lasting([...own.settings])];
  const hasAny = model || accepted || [choices, options, settings, [...own.sides]].some((list) => list.length);
  remember("localStorage", key, hasAny ? { model, options, choices, sides: [...own.sides], settings, accepted } : null);
}

/** @param {Choices} choices @param {string} name */
export function scopeOf({ scopes }, name) {
  const found = scopes.get(name) ?? { columns: new Map(), answers: new Map(), lines: new Map() };
  scopes.set(name, found);
  return found;
}

/** @param {Choices} choices @param {string} name @param {string} value */
export function setOption(choices, name, value) {
  choices.waiting.delete(name);
  choices.recalledOptions.delete(name);
  if (value) choices.options.set(name, value);
  else choices.options.delete(name);
}

/**
 * Applies the remembered options that these messages ask for, and returns whether there were any.
 * @param {Choices} choices @param {Map<string, string>} prefixes @param {{ errors: Message[], warnings?: Message[] }} messages
 */
export function applyAsked(choices, prefixes, { errors, warnings = [] }) {
  const asked = [...choices.waiting].filter(([name]) => {
    // If the service only warns about the order of dates, it has evidence from this file, which we trust more.
    const messages = name === "dates" ? errors : [...errors, ...warnings];
    return messages.some(({ remedies = [] }) =>
      remedies.some(({ option }) => option === `${prefixes.get(name)}${name}`),
    );
  });
  for (const [name, value] of asked) {
    setOption(choices, name, value);
    choices.recalledOptions.add(name);
  }
  return asked.length > 0;
}

/** A warning about a column counts as the same if it quotes the same values. @param {Warning} warning */
export const signatureOf = ({ code, column, parts = [] }) =>
  column
    ? JSON.stringify([
        code,
        ...parts
          .filter(({ kind }) => kind === "quote")
          .map(({ text }) => text)
          .sort(),
      ])
    : "";

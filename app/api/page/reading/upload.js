// A file that the user gave, and their choices about it. The browser remembers those choices, and applies them to the
// next file that has the same headings.

import { formOf, getJson, refusal } from "../common/api.js";
import { recall, remember } from "../common/storage.js";

const MOST_MEGABYTES = 200;

/** @typedef {{ columns: Map<string, Mapping>, answers: Map<string, Answer> }} Choices */

export class Upload {
  model = "";
  /** @type {Map<string, string>} */
  options = new Map();
  /** @type {Map<string, string>} Remembered options. Each applies only if this file's preview asks for it too. */
  #remembered = new Map();
  /** @type {Set<string>} The names of the options that were chosen for an earlier file. */
  recalledOptions = new Set();
  /** @type {Map<string, Choices>} The choices for each model's name, and for "history". */
  #choices = new Map();
  #storageKey;

  /** @param {File} file @param {Match} match */
  constructor(file, match) {
    this.file = file;
    this.match = match;
    this.readings = match.columns;
    this.#storageKey = `choices 1 ${JSON.stringify(match.columns.map((column) => column.heading).sort())}`;
    this.wasRecalled = this.#recall();
  }

  /** @param {File} chosen @param {AbortSignal} signal */
  static async of(chosen, signal) {
    if (chosen.size > MOST_MEGABYTES * 1e6) {
      throw refusal(`It is larger than ${MOST_MEGABYTES} MB: split it, or plan it with the command jointlot batch`);
    }
    // We keep a copy, since a browser cannot read a file again after the user has saved over it.
    const bytes = await chosen.arrayBuffer().catch(() => {
      throw refusal("The browser could not open it: choose a file, not a folder, and close any program that locks it");
    });
    const file = new File([bytes], chosen.name);
    return new Upload(file, await getJson("v1/models/match", { body: formOf([["file", file]]), signal }));
  }

  /** @param {string} scope */
  choices(scope) {
    const found = this.#choices.get(scope) ?? { columns: new Map(), answers: new Map() };
    this.#choices.set(scope, found);
    return found;
  }

  #recall() {
    const stored = recall("localStorage", this.#storageKey);
    try {
      for (const [scope, columns, answers] of stored.choices) {
        this.#choices.set(scope, { columns: new Map(columns), answers: new Map(answers) });
      }
      this.#remembered = new Map(stored.options);
      // The period is the user's preference, not a fact about one file, so it always applies.
      this.#applyRemembered("period");
      this.model = stored.model;
      return true;
    } catch {
      this.#choices.clear();
      return false;
    }
  }

  /** @param {string} option */
  #applyRemembered(option) {
    const value = this.#remembered.get(option);
    if (!value) return;
    this.set(option, value);
    this.recalledOptions.add(option);
  }

  /** @param {string} option @param {string} value */
  set(option, value) {
    this.#remembered.delete(option);
    this.recalledOptions.delete(option);
    if (value) this.options.set(option, value);
    else this.options.delete(option);
  }

  /**
   * Applies the remembered options that a preview asks for, and returns whether there were any.
   * @param {Preview} preview @param {string} prefix
   */
  applyAskedOptions({ errors, warnings }, prefix) {
    const asked = [...this.#remembered].filter(([name, value]) => {
      // If the service only warns about the order of dates, it has evidence from this file, which we trust more.
      const messages = name === "dates" ? errors : [...errors, ...warnings];
      return messages
        .flatMap(({ remedies = [] }) => remedies)
        .some((remedy) => remedy.option === prefix + name && (name !== "sheet" || remedy.value === value));
    });
    for (const [name] of asked) this.#applyRemembered(name);
    return asked.length > 0;
  }

  get title() {
    return this.file.name + (this.options.has("sheet") ? ` (sheet ${this.options.get("sheet")})` : "");
  }

  save() {
    const choices = [...this.#choices]
      .filter(([, own]) => own.columns.size || own.answers.size)
      .map(([scope, own]) => [scope, [...own.columns], [...own.answers]]);
    const options = [...this.#remembered, ...this.options];
    const hasAny = choices.length || options.length || this.model;
    remember("localStorage", this.#storageKey, hasAny ? { model: this.model, options, choices } : null);
  }

  forget() {
    this.#choices.clear();
    this.options.clear();
    this.#remembered.clear();
    this.recalledOptions.clear();
    this.model = "";
    this.wasRecalled = false;
  }
}

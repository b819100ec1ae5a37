// A file that the user gave, and their choices about it. Those are remembered for the next file with its headings.

import { formOf, getJson, refusal } from "../common/api.js";
import { recall, remember } from "../common/storage.js";

const MOST_MEGABYTES = 200;

/** @typedef {{ columns: Map<string, Mapping>, answers: Map<string, Answer> }} Choices */

export class Upload {
  model = "";
  /** @type {Map<string, string>} */
  options = new Map();
  /** @type {Map<string, string>} Remembered options. One applies only if this file leaves that matter open too. */
  #standby = new Map();
  /** @type {Set<string>} Those of `options` that were chosen for an earlier file. */
  recalledOptions = new Set();
  /** @type {Map<string, Choices>} For each model, or for "history". */
  #choices = new Map();
  #memory;

  /** @param {File} file @param {Match} match */
  constructor(file, match) {
    this.file = file;
    this.match = match;
    this.readings = match.columns;
    this.#memory = `choices 1 ${JSON.stringify(match.columns.map((column) => column.heading).sort())}`;
    this.wasRecalled = this.#recall();
  }

  /** @param {File} chosen @param {AbortSignal} signal */
  static async of(chosen, signal) {
    if (chosen.size > MOST_MEGABYTES * 1e6) {
      throw refusal(`It is larger than ${MOST_MEGABYTES} MB: split it, or plan it with the command jointlot batch`);
    }
    // A copy, since a browser cannot read a file again once it has been saved anew.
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
    const stored = recall("localStorage", this.#memory);
    try {
      for (const [scope, columns, answers] of stored.choices) {
        this.#choices.set(scope, { columns: new Map(columns), answers: new Map(answers) });
      }
      this.#standby = new Map(stored.options);
      this.#wake("period"); // a wish, and no fact about a file
      this.model = stored.model;
      return true;
    } catch {
      this.#choices.clear();
      return false;
    }
  }

  /** @param {string} option */
  #wake(option) {
    const value = this.#standby.get(option);
    if (!value) return;
    this.set(option, value);
    this.recalledOptions.add(option);
  }

  /** @param {string} option @param {string} value */
  set(option, value) {
    this.#standby.delete(option);
    this.recalledOptions.delete(option);
    if (value) this.options.set(option, value);
    else this.options.delete(option);
  }

  /**
   * Applies the remembered options that a preview asks for, and returns whether there were any.
   * @param {Preview} preview @param {string} prefix
   */
  settle({ errors, warnings }, prefix) {
    const asked = [...this.#standby].filter(([name, value]) => {
      // Where the service can tell the dates' order well enough to go on, it knows better than an earlier file.
      const said = name === "dates" ? errors : [...errors, ...warnings];
      const remedy = `?${prefix}${name}=`;
      return said.some(({ message }) =>
        name === "sheet" ? message.endsWith(remedy + value) : message.includes(remedy),
      );
    });
    for (const [name] of asked) this.#wake(name);
    return asked.length > 0;
  }

  get title() {
    return this.file.name + (this.options.has("sheet") ? ` (sheet ${this.options.get("sheet")})` : "");
  }

  save() {
    const choices = [...this.#choices]
      .filter(([, own]) => own.columns.size || own.answers.size)
      .map(([scope, own]) => [scope, [...own.columns], [...own.answers]]);
    const options = [...this.#standby, ...this.options];
    const hasAny = choices.length || options.length || this.model;
    remember("localStorage", this.#memory, hasAny ? { model: this.model, options, choices } : null);
  }

  forget() {
    this.#choices.clear();
    this.options.clear();
    this.#standby.clear();
    this.recalledOptions.clear();
    this.model = "";
    this.wasRecalled = false;
  }
}

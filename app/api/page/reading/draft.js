// The batch that is being put together: its files, its model, the user's choices, and the service's preview of them.

import { formOf, getJson, pause, wasCancelled } from "../common/api.js";
import { fieldAt } from "../common/fields.js";
import { typed } from "../common/numbers.js";
import { OPTION_WORDS } from "../common/wording.js";

/** @typedef {import("./upload.js").Upload} Upload */
/** @typedef {"file" | "history"} Side */

const TYPING_PAUSE = 250;
// Checking the items takes most of a long file's preview. We check this many first, and the rest in the background.
export const FIRST_ITEMS = 1_000;

/** Fires `change` when the choices change, `checked` when their preview is in, and `ask` for a field to fill in. */
export class Draft extends EventTarget {
  /** @type {Preview | undefined} The latest preview, which is out of date while `isChecking`. */
  preview;
  /** @type {unknown} Why the latest preview failed. */
  problem;
  isChecking = false;
  /** Whether only the first items have been checked so far. */
  isPartial = false;
  #checking = new AbortController();
  #checked = Promise.resolve();

  /** @param {Catalogue} catalogue @param {Upload} file @param {Upload} [history] */
  constructor(catalogue, file, history) {
    super();
    this.catalogue = catalogue;
    this.file = file;
    this.history = history;
  }

  get model() {
    const names = [this.file.model, this.file.match.models[0].name];
    const found = names.map((name) => this.catalogue.models.find((model) => model.name === name)).find(Boolean);
    return found ?? this.catalogue.models[0];
  }

  /** @param {Side} side */
  uploadOf(side) {
    return side === "file" ? this.file : this.model.history_columns.length ? this.history : undefined;
  }

  /** @param {Side} side @returns {(Labelled & Partial<Field>)[]} */
  fieldsOf(side) {
    return side === "file" ? this.model.columns : this.model.history_columns;
  }

  /** @param {Side} side */
  readingsOf(side) {
    return this.uploadOf(side)?.readings ?? [];
  }

  /** Returns the headings that a mapping can name, each once. @param {Side} side */
  headingsOf(side) {
    const named = this.readingsOf(side).filter((reading) => !reading.is_unnamed);
    return [...new Set(named.map((reading) => reading.heading))];
  }

  /** @param {Side} side @returns {Map<string, Mapping>} */
  mappingsOf(side) {
    return this.uploadOf(side)?.choices(side === "file" ? this.model.name : side).columns ?? new Map();
  }

  get answers() {
    return this.file.choices(this.model.name).answers;
  }

  /** A model with no choices yet inherits the last model's, for the fields that both have. @param {string} name */
  chooseModel(name) {
    const [before, old] = [this.model, this.file.choices(this.model.name)];
    this.file.model = name;
    const own = this.file.choices(name);
    // We match fields by their label and unit, since one symbol can mean different things in two papers.
    const twinOf = (/** @type {string} */ field) => {
      const { label, unit } = fieldAt(before, field) ?? {};
      return field === "ignore"
        ? field
        : this.model.columns.find((one) => one.label === label && one.unit === unit)?.name;
    };
    if (!own.columns.size && !own.answers.size) {
      for (const [source, mapping] of old.columns) {
        const field = twinOf(mapping.field);
        if (field) own.columns.set(source, { ...mapping, field });
      }
      for (const [asked, answer] of old.answers) {
        const field = twinOf(asked);
        if (field) own.answers.set(field, answer);
      }
    }
    this.file.readings = this.file.readings.map(({ heading }) => ({ heading }));
    this.preview = undefined;
    this.#changed();
  }

  /** @param {Upload} [history] */
  setHistory(history) {
    this.history = history;
    this.#changed();
  }

  /** @param {Side} side @param {string} source A heading, or a product of several. @param {Mapping} [mapping] */
  map(side, source, mapping) {
    if (mapping) this.mappingsOf(side).set(source, mapping);
    else this.mappingsOf(side).delete(source);
    this.#changed();
  }

  /** @param {string} field @param {Answer} answer */
  answer(field, answer) {
    if (answer.text.trim()) this.answers.set(field, answer);
    else this.answers.delete(field);
    this.#changed();
  }

  /** @param {Side} side @param {string} option @param {string} value */
  set(side, option, value) {
    this.uploadOf(side)?.set(option, value);
    this.#changed();
  }

  /** @param {string} field */
  ask(field) {
    this.dispatchEvent(new CustomEvent("ask", { detail: field }));
  }

  forget() {
    this.file.forget();
    this.history?.forget();
    this.#changed();
  }

  /** Returns what is wrong with an answer, if anything. @param {string} field */
  faultIn(field) {
    const answer = this.answers.get(field);
    return answer && fieldAt(this.model, field)?.units ? typed(answer.text, answer.unit).fault : undefined;
  }

  /** @returns {Batch} */
  get batch() {
    /** @type {Batch} */
    const batch = { model: this.model, files: [], query: [] };
    for (const side of /** @type {Side[]} */ (["file", "history"])) {
      const upload = this.uploadOf(side);
      if (!upload) continue;
      const prefix = side === "file" ? "" : "history_";
      batch.files.push([side, upload.file]);
      for (const [source, { field, unit }] of this.mappingsOf(side)) {
        batch.query.push([`${prefix}column`, `${source}:${field}${unit ? ` [${unit}]` : ""}`]);
      }
      for (const [option, value] of upload.options) batch.query.push([prefix + option, value]);
    }
    for (const [name, { text, unit }] of this.answers) {
      const field = fieldAt(this.model, name);
      const read = field?.units ? typed(text, unit) : { number: text };
      if (!field || !("number" in read)) continue;
      const isOwnUnit = field.units?.find((one) => one.name === unit)?.factor === 1;
      batch.query.push(["default", `${name}:${read.number} ${isOwnUnit ? "" : unit}`.trim()]);
    }
    return batch;
  }

  #changed() {
    this.file.save();
    this.history?.save();
    this.check(TYPING_PAUSE);
  }

  /** Asks for a preview, and cancels any earlier one. */
  check(delay = 0) {
    this.stop();
    this.isChecking = true;
    this.#checked = this.#preview(delay, this.#checking.signal);
    this.dispatchEvent(new Event("change"));
  }

  stop() {
    this.#checking.abort();
    this.#checking = new AbortController();
    this.isChecking = false;
  }

  async settled() {
    while (this.isChecking) await this.#checked;
  }

  /** A remembered option silences the service's warning, so we give our own. @param {Side} side @returns {Warning[]} */
  #recalled(side) {
    const upload = this.uploadOf(side);
    return [...(upload?.recalledOptions ?? [])].map((name) => {
      const value = upload?.options.get(name) ?? "";
      const choice = name === "decimal" || name === "dates" ? OPTION_WORDS[value] : `the ${name} “${value}”`;
      const message = `As last time, the ${side} is read with ${choice}. If that is wrong, see “More about this ${side}”`;
      return { code: "recalled", message };
    });
  }

  /** @param {Query} extent @param {AbortSignal} signal @returns {Promise<void>} */
  async #fetchPreview(extent, signal) {
    const { model, files, query } = this.batch;
    /** @type {Preview} */
    const preview = await getJson(`v1/${model.name}/preview`, {
      query: [...query, ...extent],
      body: formOf(files),
      signal,
    });
    if (this.file.applyAskedOptions(preview, "") || this.history?.applyAskedOptions(preview, "history_"))
      return this.#fetchPreview(extent, signal);
    preview.warnings.push(...this.#recalled("file"), ...this.#recalled("history"));
    [this.preview, this.problem, this.file.readings] = [preview, undefined, preview.columns];
    this.isPartial = extent.length > 0 && preview.items > FIRST_ITEMS && preview.errors.every((fault) => fault.row);
    if (this.history) this.history.readings = preview.history?.columns ?? this.history.match.columns;
  }

  /** @param {number} delay @param {AbortSignal} signal */
  async #preview(delay, signal) {
    const announce = () => this.dispatchEvent(new Event("checked"));
    try {
      await pause(delay, signal);
      await this.#fetchPreview([["items_checked", String(FIRST_ITEMS)]], signal);
      // If this fails, the screen still says that only the first were checked, and the plan shows any other fault.
      if (this.isPartial) this.#fetchPreview([], signal).then(announce, () => {});
    } catch (error) {
      if (wasCancelled(error)) return;
      this.problem = error;
    }
    this.isChecking = false;
    announce();
  }
}

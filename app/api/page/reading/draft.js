// The run that is being put together: its files, its method, the user's choices, and the service's preview of them.

import { formOf, getJson, Problem, pause, wasCancelled } from "../common/api.js";
import { fieldAt } from "../common/fields.js";
import { prefixOf } from "../common/methods.js";
import { typed } from "../common/numbers.js";
import { fromShelf, randomId, shelve } from "../common/shelf.js";
import { batchOf } from "./batch.js";
import { applyAsked, forgetEarlier, noChoices, save, scopeOf, setOption, signatureOf } from "./choices.js";
import { NOT_USED, sideKey, uploadsIn, withAdded } from "./uploads.js";

/** @typedef {import("./uploads.js").Upload} Upload */
/** A control on the screen: a question, a setting, or a file's column or option. @typedef {{ side?: string, name: string }} Control */

const TYPING_PAUSE = 250;
// Checking the items takes most of a long file's preview. We check this many first, and the rest in the background.
export const FIRST_ITEMS = 1_000;
// Several columns can have one of these meanings.
const SHARED_MEANINGS = ["ignore", "on_order", "lead_time_part"];
// A batch's history and a plan's have different names for the column of places.
const PLACES = ["outlet", "location"];

/** Fires `change` when the choices change, `checked` when their preview is in, and `point` to show a control. */
export class Draft extends EventTarget {
  /** @type {Preview | undefined} The latest preview, which is out of date while `isChecking`. */
  preview;
  /** @type {unknown} Why the latest preview failed. */
  problem;
  isChecking = false;
  /** Whether only the first items have been checked so far. */
  isPartial = false;
  /** @type {Map<File, Promise<unknown>>} The files that are still being sent. */
  arriving = new Map();
  #checking = new AbortController();
  #checked = Promise.resolve();
  #spare = noChoices("");
  /** @type {Set<string>} The fields for which the service's suggestion was filled in. The user may clear it. */
  #suggested = new Set();

  /** @param {Method[]} methods @param {Upload[]} [uploads] */
  constructor(methods, id = randomId(), uploads = []) {
    super();
    this.methods = methods;
    this.id = id;
    this.uploads = uploads;
  }

  /** @param {Method[]} methods @param {string} id */
  static async fromShelf(methods, id) {
    const kept = await fromShelf("drafts", id);
    return (
      kept &&
      new Draft(
        methods,
        id,
        kept.files.map((file, place) => ({ ...kept.value[place], file })),
      )
    );
  }

  /** The choices about the run as a whole are remembered with its item master, or else with its history. */
  get #lead() {
    const [file, history] = ["file", "history"].map((side) => this.uploads.find((upload) => upload.side === side));
    return (file ?? history)?.choices ?? this.#spare;
  }

  get proposed() {
    const [plan] = this.methods;
    const file = this.uploads.find(({ side }) => side === "file");
    const best = this.methods.find(({ name }) => name === file?.fits[0].name) ?? plan;
    const hasMore = file?.holdsMore || this.uploads.some(({ side }) => !["file", NOT_USED, ""].includes(side));
    return hasMore && !best.paper ? plan : best;
  }

  get method() {
    return this.methods.find(({ name }) => name === this.#lead.model) ?? this.proposed;
  }

  /** What the words of a message depend on. */
  get setting() {
    return { method: this.method, draft: this };
  }

  /** The uploads that are sent, in the method's order. */
  get sides() {
    return this.method.uploads.map(({ name }) => name).filter((side) => this.uploadsOf(side).length);
  }

  get hasItems() {
    return this.sides.includes("file") || (this.method.isPlan && this.sides.includes("history"));
  }

  get answers() {
    return scopeOf(this.#lead, this.method.solver).answers;
  }

  get settings() {
    return this.#lead.settings;
  }

  /** @param {string} side */
  guideOf(side) {
    return this.method.uploads.find(({ name }) => name === side);
  }

  /** @param {string} side */
  uploadsOf(side) {
    return this.guideOf(side) ? this.uploads.filter((upload) => upload.side === side) : [];
  }

  /** @param {string} key Such as "stock", or "history#2" for the second history. @returns {Upload | undefined} */
  uploadFor(key) {
    const [side, number = "1"] = key.split("#");
    return this.uploadsOf(side)[Number(number) - 1];
  }

  /** A history may stand inside the item master, which then holds its options. @param {string} side */
  ownerOf(side) {
    return this.uploadsOf(side).length ? side : "file";
  }

  /** Returns the options that a file can have, each with the prefix that it is sent with. @param {string} side */
  optionsOf(side) {
    // A file that is also the history takes the history's options too. Any one of three signs shows that it is.
    const asksForHistoryOption = (/** @type {Fault} */ { remedies = [] }) =>
      remedies.some(({ option }) => option.startsWith("history_"));
    const hasHistoryOption = [...this.choicesOf(side).options.keys()].some(
      (name) => !this.guideOf(side)?.options.includes(name),
    );
    const hasHistory = hasHistoryOption || this.reportOf("history") || this.faults.some(asksForHistoryOption);
    const sides = hasHistory && side !== "history" && this.ownerOf("history") === side ? ["history", side] : [side];
    const pairs = sides.flatMap((own) => (this.guideOf(own)?.options ?? []).map((name) => [name, prefixOf(own)]));
    return new Map(/** @type {[string, string][]} */ (pairs));
  }

  /** Several histories share their options, so the first holds them. @param {string} side */
  choicesOf(side) {
    return this.uploadsOf(side)[0]?.choices ?? this.#spare;
  }

  /** @param {string} side */
  scopeOf(side) {
    return scopeOf(this.choicesOf(side), side === "file" ? this.method.solver : side);
  }

  /** @param {string} side */
  fieldsOf(side) {
    return this.guideOf(side)?.columns ?? [];
  }

  /** @param {string} side @returns {Joined | undefined} */
  reportOf(side) {
    return side === "file" ? undefined : this.preview?.[/** @type {"history"} */ (side)];
  }

  /** Returns the service's readings of an upload's columns, if it got that far. @param {string} side */
  #readings(side) {
    return (side === "file" ? this.preview : this.reportOf(side))?.columns ?? [];
  }

  /** @param {string} side */
  wasRead(side) {
    return this.#readings(side).length > 0;
  }

  /** @param {string} side */
  readingsOf(side) {
    return this.wasRead(side) ? this.#readings(side) : this.uploadsOf(side).flatMap(({ columns }) => columns);
  }

  /** Returns the headings that a mapping can name, each once. @param {string} side */
  headingsOf(side) {
    const named = this.readingsOf(side).filter((reading) => !reading.is_unnamed);
    return [...new Set(named.map((reading) => reading.heading))];
  }

  /** Returns the user's mappings to those fields that this method has. @param {string} side */
  mappingsOf(side) {
    const names = ["ignore", ...this.fieldsOf(side).map(({ name }) => name)];
    const pairs = [...this.scopeOf(side).columns].flatMap(([source, mapping]) => {
      const field = (PLACES.includes(mapping.field) ? PLACES : [mapping.field]).find((name) => names.includes(name));
      return field ? [/** @type {[string, Mapping]} */ ([source, { ...mapping, field }])] : [];
    });
    return new Map(pairs);
  }

  /** The faults of the latest preview, whether it listed them or was refused. */
  get faults() {
    return this.problem instanceof Problem ? this.problem.faults : (this.preview?.errors ?? []);
  }

  /** @param {Warning} warning */
  wasSeenBefore(warning) {
    return this.#lead.seenBefore.includes(signatureOf(warning) || "never");
  }

  /** Returns those of the files that could not be read, each with the cause. @param {File[]} files */
  async add(files) {
    const reading = Promise.allSettled(files.map(uploadsIn));
    for (const file of files) this.arriving.set(file, reading);
    this.dispatchEvent(new Event("checked"));
    const outcomes = await reading;
    for (const file of files) this.arriving.delete(file);
    const added = outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? outcome.value : []));
    const mayRepeat = (/** @type {string} */ side) =>
      this.methods[0].uploads.some((one) => one.name === side && one.may_repeat);
    if (added.length) this.#rearrange(() => withAdded(this.uploads, added, mayRepeat));
    else this.dispatchEvent(new Event("checked"));
    return outcomes.flatMap((outcome, place) =>
      outcome.status === "rejected" ? [{ file: files[place], error: outcome.reason }] : [],
    );
  }

  /** @param {Upload} upload @param {string} side */
  use(upload, side) {
    this.#rearrange(() => {
      for (const other of this.guideOf(side)?.may_repeat ? [] : this.uploadsOf(side)) {
        other.side = NOT_USED;
        other.choices.sides.delete(sideKey(other));
      }
      upload.side = side;
      upload.choices.sides.set(sideKey(upload), side);
      return this.uploads;
    });
  }

  /** @param {File} file */
  remove(file) {
    this.#rearrange(() => this.uploads.filter((upload) => upload.file !== file));
  }

  /** The answers stay when another file takes the lead, unless it has its own. @param {() => Upload[]} arranged */
  #rearrange(arranged) {
    const { answers, settings } = this;
    this.uploads = arranged();
    if (!this.answers.size)
      for (const [name, answer] of answers) if (fieldAt(this.method, name)) this.answers.set(name, answer);
    if (!this.settings.size) for (const [name, text] of settings) this.settings.set(name, text);
    this.preview = undefined;
    this.#changed(0);
  }

  /** A model with no choices yet inherits the last model's, for the fields that both have. @param {string} name */
  chooseMethod(name) {
    const [before, old] = [this.method, scopeOf(this.#lead, this.method.solver)];
    this.#lead.model = name;
    const own = scopeOf(this.#lead, this.method.solver);
    // We match fields by their label and unit, since one symbol can mean different things in two papers.
    const twinOf = (/** @type {string} */ field) => {
      const { label, unit } = fieldAt(before, field) ?? {};
      return field === "ignore"
        ? field
        : this.method.columns.find((one) => one.label === label && one.unit === unit)?.name;
    };
    if (!own.columns.size && !own.answers.size && !own.lines.size) {
      for (const [source, mapping] of old.columns) {
        const field = twinOf(mapping.field);
        if (field) own.columns.set(source, { ...mapping, field });
      }
      for (const [asked, answer] of old.answers) {
        const field = twinOf(asked);
        if (field) own.answers.set(field, answer);
      }
      own.lines = new Map(old.lines);
    }
    this.preview = undefined;
    this.#changed();
  }

  /** @param {string} side @param {string} source A heading, or a product of several. @param {Mapping} [mapping] */
  map(side, source, mapping) {
    if (mapping) this.scopeOf(side).columns.set(source, mapping);
    else this.scopeOf(side).columns.delete(source);
    this.#changed();
  }

  /** Maps a source in place of any other that the user gave this meaning. @param {string} side @param {string} source @param {Mapping} mapping */
  mapInstead(side, source, mapping) {
    for (const [other, { field }] of this.mappingsOf(side)) {
      if (field === mapping.field && !SHARED_MEANINGS.includes(field)) this.scopeOf(side).columns.delete(other);
    }
    // Places that are added up keep their control, so that they can be planned apart again.
    const isOfPlaces = this.readingsOf(side).some((one) => one.heading === source && one.field === "location");
    this.map(side, source, isOfPlaces && mapping.field === "ignore" ? { ...mapping, isOfPlaces } : mapping);
  }

  /** @param {string} side @param {string} condition Such as "Status=Void". @param {string} [action] */
  rule(side, condition, action) {
    if (action) this.scopeOf(side).lines.set(condition, action);
    else this.scopeOf(side).lines.delete(condition);
    this.#changed();
  }

  /** @param {string} field @param {Answer} answer */
  answer(field, answer) {
    if (answer.text.trim()) this.answers.set(field, answer);
    else this.answers.delete(field);
    this.#changed();
  }

  /** @param {string} side @param {string} option @param {string} value */
  set(side, option, value) {
    setOption(this.choicesOf(this.ownerOf(side)), option, value);
    this.#changed();
  }

  /** @param {string} name @param {string} text */
  setSetting(name, text) {
    this.settings.set(name, text);
    this.#changed();
  }

  /** Notes what a plan was made with, for the next run. @param {[string, string][]} settings */
  accept(settings) {
    this.#lead.settings = new Map(settings);
    this.#lead.accepted = this.preview?.warnings.map(signatureOf).filter(Boolean) ?? this.#lead.accepted ?? [];
    return this.#keep();
  }

  /** @param {Control} control */
  pointAt(control) {
    this.dispatchEvent(new CustomEvent("point", { detail: control }));
  }

  forget() {
    for (const { choices } of this.uploads) {
      forgetEarlier(choices);
      Object.assign(choices, noChoices(choices.key));
    }
    this.#changed();
  }

  /** Returns what is wrong with an answer, if anything. @param {string} field */
  faultIn(field) {
    const answer = this.answers.get(field);
    return answer && fieldAt(this.method, field)?.units ? typed(answer.text, answer.unit).fault : undefined;
  }

  #keep() {
    for (const choices of new Set(this.uploads.map((upload) => upload.choices))) save(choices);
    const described = this.uploads.map(({ file: _, ...rest }) => rest);
    return shelve(
      "drafts",
      this.id,
      described,
      this.uploads.map(({ file }) => file),
    );
  }

  #changed(delay = TYPING_PAUSE) {
    this.check(delay, this.#keep());
    this.dispatchEvent(new Event("change"));
  }

  /** Asks for a preview, and cancels any earlier one. @param {Promise<unknown>} [keeping] */
  check(delay = 0, keeping) {
    this.stop();
    this.isChecking = true;
    this.#checked = this.#preview(delay, this.#checking.signal, keeping);
    this.dispatchEvent(new Event("checked"));
  }

  stop() {
    this.#checking.abort();
    this.#checking = new AbortController();
    this.isChecking = false;
  }

  /** Resolves once every file has arrived and been checked, to whether all could be read. */
  async settled() {
    let isWhole = true;
    while (this.isChecking || this.arriving.size) {
      const outcomes = /** @type {PromiseSettledResult<unknown>[][]} */ (await Promise.all(this.arriving.values()));
      isWhole &&= outcomes.flat().every(({ status }) => status === "fulfilled");
      await this.#checked;
    }
    return isWhole;
  }

  /** Applies the remembered options and the suggestions that a reply calls for, and returns whether there were any. @param {{ errors: Fault[] } & Partial<Preview>} reply */
  #completeFrom(reply) {
    const applied = this.sides.filter((side) => applyAsked(this.choicesOf(side), this.optionsOf(side), reply));
    const open = (reply.omitted ?? []).filter(
      ({ field, suggested }) => suggested && !this.#suggested.has(field) && !this.answers.has(field),
    );
    for (const { field, suggested } of open) {
      this.#suggested.add(field);
      const unit = fieldAt(this.method, field)?.units?.find(({ factor }) => factor === 1);
      this.answers.set(field, { text: String(suggested), unit: unit?.name ?? "" });
    }
    return applied.length + open.length > 0;
  }

  /** @param {Query} extent @param {AbortSignal} signal @returns {Promise<void>} */
  async #fetchPreview(extent, signal) {
    const { files, query } = batchOf(this);
    /** @type {Preview} */
    let preview;
    try {
      preview = await getJson(this.method.paths.preview, { query: [...query, ...extent], body: formOf(files), signal });
    } catch (error) {
      if (error instanceof Problem && this.#completeFrom({ errors: error.faults }))
        return this.#fetchPreview(extent, signal);
      throw error;
    }
    if (this.#completeFrom(preview)) return this.#fetchPreview(extent, signal);
    this.preview = preview;
    this.isPartial = extent.length > 0 && preview.items > FIRST_ITEMS && preview.errors.every((fault) => fault.row);
  }

  /** @param {number} delay @param {AbortSignal} signal @param {Promise<unknown>} [keeping] */
  async #preview(delay, signal, keeping) {
    const announce = () => this.dispatchEvent(new Event("checked"));
    try {
      await pause(delay, signal);
      if (this.hasItems) await this.#fetchPreview([["items_checked", String(FIRST_ITEMS)]], signal);
      await keeping;
      signal.throwIfAborted();
      this.problem = undefined;
      // If this fails, the screen still says that only the first were checked, and the plan shows any other fault.
      if (this.isPartial && this.hasItems) this.#fetchPreview([], signal).then(announce, () => {});
    } catch (error) {
      if (wasCancelled(error)) return;
      this.problem = error;
    }
    this.isChecking = false;
    announce();
  }
}

// A form that plans the same files again with other settings.

import { h } from "../common/dom.js";
import { hasFaultySetting, settingField } from "../reading/settings.js";

/**
 * @param {import("../planning/run.js").Run} run @param {string[]} names @param {string} label
 * @param {(settings: [string, string][]) => unknown} planAgain
 */
export function settingsForm({ order }, names, label, planAgain) {
  if (!order) {
    return h(
      "p",
      { class: "quiet" },
      "This browser does not have the files of this plan. To plan with other settings, drop them on this page.",
    );
  }
  const before = new Map(order.settings);
  const texts = new Map(names.map((name) => [name, before.get(name) ?? ""]));
  const fields = names.map((name, place) =>
    settingField(
      name,
      () => texts.get(name),
      (text) => {
        texts.set(name, text);
        fields[place].update();
      },
    ),
  );
  for (const field of fields) field.update();
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    if (hasFaultySetting(texts)) /** @type {HTMLElement} */ (form.querySelector("[aria-invalid=true]")).focus();
    else planAgain([...texts]);
  };
  const form = h(
    "form",
    { class: "settings", submit },
    fields.map((field) => field.element),
    h("button", {}, label),
  );
  return form;
}

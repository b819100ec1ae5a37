// The card “How to plan”: the method, and the settings of a whole catalogue's plan.

import { button, fill, h, labelled, option, refill, section } from "../common/dom.js";
import { day } from "../common/numbers.js";
import { SETTINGS, settingField } from "./settings.js";

const ALWAYS_SHOWN = 2;
const STALE_MILLISECONDS = 8 * 24 * 3600 * 1000;

/** @param {import("./draft.js").Draft} draft @returns {Part} */
export function methodCard(draft) {
  /** @type {HTMLSelectElement} */
  const select = h("select", { change: () => draft.chooseMethod(select.value) });
  const purpose = h("p", { class: "hint" });
  const fields = SETTINGS.map(({ name }) =>
    settingField(
      name,
      () => draft.settings.get(name),
      (text) => draft.setSetting(name, text),
    ),
  );
  const elements = fields.map((field) => field.element);
  const more = h(
    "details",
    {},
    h("summary", {}, "More settings"),
    h("div", { class: "stack" }, elements.slice(ALWAYS_SHOWN)),
  );
  const stale = h("p", { class: "notice" });
  const settings = h("div", { class: "stack" }, stale, elements.slice(0, ALWAYS_SHOWN), more);
  const method = labelled("Method", select);
  method.append(purpose);
  function update() {
    const { proposed } = draft;
    refill(select, proposed.name, () =>
      draft.methods.map((one) => option(one.name, one === proposed ? `${one.title} (proposed)` : one.title)),
    );
    select.value = draft.method.name;
    fill(purpose, draft.method.purpose.replace(/^Start here\. /, ""));
    settings.hidden = !draft.method.isPlan;
    const planned = draft.preview?.as_of ?? "";
    stale.hidden = Boolean(draft.settings.get("as_of")) || !(Date.now() - Date.parse(planned) > STALE_MILLISECONDS);
    const choose = () => draft.pointAt({ name: "as_of" });
    refill(stale, planned, () => [
      `The plan is for ${day(planned)}, the day after the history ends. If your stock is of a later day, `,
      button("give that day", choose, "remedy"),
    ]);
    for (const field of fields) field.update();
    // The section opens once it holds a choice, so that no choice is hidden.
    more.open ||= SETTINGS.slice(ALWAYS_SHOWN).some(({ name }) => !["", "0"].includes(draft.settings.get(name) ?? ""));
  }
  return { element: section("How to plan", "card", method, settings), update };
}

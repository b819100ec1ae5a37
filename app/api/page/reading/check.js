// The second screen: how the files were read, and what the user must still answer.

import { button, h, refill } from "../common/dom.js";
import { filesCard } from "./files.js";
import { findingsCard } from "./findings.js";
import { methodCard } from "./method-card.js";
import { questions } from "./questions.js";
import { obstacle, readiness } from "./readiness.js";

/** Opens whatever hides a control, and gives it the focus. @param {Element} control */
function reveal(control) {
  for (let parent = control.parentElement; parent; parent = parent.parentElement) {
    if (parent instanceof HTMLDetailsElement) parent.open = true;
  }
  /** @type {HTMLElement} */ (control).focus();
}

/**
 * @param {import("./draft.js").Draft} draft
 * @param {{ take: (files: File[]) => unknown, plan: () => unknown }} actions
 */
export function checkScreen(draft, { take, plan }) {
  const [files, findings, method] = [filesCard(draft, take), findingsCard(draft), methodCard(draft)];
  const [asked, recalled] = [questions(draft), h("p", { class: "notice" })];
  const status = h("p", { role: "status", tabindex: -1 });

  function update() {
    for (const part of [files, asked, findings, method]) part.update();
    recalled.hidden = !draft.uploads.some(({ choices }) => choices.wasRecalled);
    const isBusy = draft.isChecking || draft.arriving.size > 0;
    status.className = isBusy ? "working" : obstacle(draft) ? "warn-text" : "";
    refill(status, readiness(draft), () => readiness(draft));
  }

  /** If the control is not there, the nearest of its kind serves. @param {import("./draft.js").Control} control */
  function point({ side, name }) {
    const [kind] = name.split(" ");
    if (kind === "answer") asked.add(name.slice("answer ".length));
    const within = (side && element.querySelector(`[data-side=${draft.ownerOf(side)}]`)) || element;
    const controls = /** @type {HTMLElement[]} */ ([...within.querySelectorAll("[data-control]")]).filter(
      (one) => !one.hidden,
    );
    const named = (/** @type {string} */ own) => controls.find(({ dataset }) => dataset.control === own);
    const alike = controls.find(({ dataset }) => dataset.control?.startsWith("column "));
    reveal(named(name) ?? named(name.replace(/^unit/, "column")) ?? named(kind) ?? alike ?? status);
  }

  let isWaiting = false;
  async function planIfReady() {
    if (isWaiting) return;
    if (draft.problem) draft.check();
    isWaiting = true;
    const isWhole = await draft.settled();
    isWaiting = false;
    if (!element.isConnected || !isWhole) return;
    if (!obstacle(draft)) return plan();
    const open =
      element.querySelector("[aria-invalid=true]:not([hidden])") ??
      element.querySelector(".notice.bad button, .needed input");
    reveal(open ?? status);
  }

  recalled.append(
    "Your choices from the last run with such files are applied. ",
    button("Forget them", () => draft.forget(), "remedy"),
  );
  const element = h(
    "div",
    { class: "check stack" },
    h("h1", { tabindex: -1 }, "How your files were read"),
    recalled,
    h(
      "div",
      { class: "check-body" },
      h("div", { class: "stack" }, files.element, findings.element),
      h("div", { class: "stack" }, asked.element, method.element),
    ),
    h("div", { class: "action-bar" }, status, button("Get the plan", planIfReady, "primary")),
  );
  return { element, update, point };
}

// Shows one of the three steps, with the links between them.

import { linkTo } from "./address.js";
import { fill, h } from "./dom.js";

const TITLES = { start: "Choose files", check: "Check them", plan: "Get the plan" };

/** @typedef {keyof typeof TITLES} Step */

const place = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Step} current @param {Partial<Record<Step, import("./address.js").Place | undefined>>} links */
export function drawSteps(current, links) {
  const entries = /** @type {[Step, string][]} */ (Object.entries(TITLES)).map(([step, title]) => {
    const link = step !== current && links[step];
    return h(
      "li",
      { "aria-current": step === current && "step" },
      link ? h("a", { href: linkTo(link) }, title) : title,
    );
  });
  fill(place("steps"), entries);
  document.title = `${TITLES[current]} · Jointlot`;
}

/** Shows why something failed, or clears the message if given no box. @param {HTMLElement} [box] */
export function showProblem(box) {
  fill(place("problem"), box);
  box?.scrollIntoView({ block: "nearest" });
}

/** @param {HTMLElement} screen */
export function showScreen(screen) {
  if (screen.isConnected) return;
  const isFirst = !place("screen").querySelector("h1");
  fill(place("screen"), screen);
  if (isFirst) return;
  screen.querySelector("h1")?.focus({ preventScroll: true });
  scrollTo(0, 0);
}

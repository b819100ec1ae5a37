// Shows one of the three steps, with the links between them, and follows the browser's Back button.

import { button, fill, h } from "./dom.js";

const TITLES = { start: "Choose a file", check: "Check it", plan: "Get the plan" };

/** @typedef {keyof typeof TITLES} Step */

/** @type {Map<Step, HTMLElement>} */
const screens = new Map();
/** @type {Step} */
let current = "start";

const place = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

function drawSteps() {
  const entries = /** @type {[Step, string][]} */ (Object.entries(TITLES)).map(([step, title]) => {
    const canGo = step !== current && screens.has(step);
    return h(
      "li",
      { "aria-current": step === current && "step" },
      canGo ? button(title, () => go(step), "link") : title,
    );
  });
  fill(place("steps"), entries);
}

/** Shows why something failed, or clears the message if given no box. @param {HTMLElement} [box] */
export function showProblem(box) {
  fill(place("problem"), box);
  box?.scrollIntoView({ block: "nearest" });
}

/** @param {Step} step @param {HTMLElement} [screen] Without a screen, the step is closed. */
export function setScreen(step, screen) {
  if (screen) screens.set(step, screen);
  else screens.delete(step);
  if (step === current) show(screen ? step : "check");
  else drawSteps();
}

/** @param {Step} step */
function show(step) {
  const isFirst = !place("screen").querySelector("h1");
  document.querySelector("dialog")?.close();
  current = step;
  fill(place("screen"), screens.get(step));
  drawSteps();
  document.title = `${TITLES[step]} · Jointlot`;
  if (isFirst) return;
  place("screen").querySelector("h1")?.focus({ preventScroll: true });
  scrollTo(0, 0);
}

/** @param {Step} step */
export function go(step) {
  if (step === current) return;
  history.pushState(step, "");
  show(step);
}

addEventListener("popstate", ({ state }) => {
  show(screens.has(state) ? state : state && screens.has("check") ? "check" : "start");
});

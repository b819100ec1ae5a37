// Says why a call failed, and offers what to do next.

import { hasKey, Problem, setKey } from "./api.js";
import { button, h, labelled } from "./dom.js";

/** @param {string} text */
export const sentence = (text) => (/[.?!]$/.test(text) ? text : `${text}.`);

/** @param {string} title @param {...(Child | Child[])} children */
const box = (title, ...children) =>
  h("div", { class: "notice bad", role: "alert" }, h("p", { class: "notice-title" }, title), ...children);

/** @param {() => unknown} retry */
function keyBox(retry) {
  const input = h("input", { type: "password", autocomplete: "off", required: true });
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    setKey(input.value);
    retry();
  };
  requestAnimationFrame(() => input.focus());
  return box(
    hasKey() ? "That API key was not accepted" : "This service needs an API key",
    h("p", {}, "Ask whoever runs the service for one. It is kept until you close this tab, and your choices stay."),
    h("form", { class: "row", submit }, labelled("API key", input), h("button", { class: "primary" }, "Use this key")),
  );
}

/**
 * @param {unknown} error
 * @param {string} failed What did not work, as a title.
 * @param {() => unknown} retry
 * @param {(fault: Fault) => Child | Child[]} [worded]
 */
export function problemBox(error, failed, retry, worded = (fault) => sentence(fault.message)) {
  const again = button("Try again", retry);
  if (!(error instanceof Problem)) {
    console.error(error);
    return box(failed, h("p", {}, `The page met a fault of its own: ${error}`), again);
  }
  if (error.status === 401) return keyBox(retry);
  if (error.isOutage) {
    const advice = "It may be restarting, or the network may be down. Your files and choices are kept.";
    return box("The service is not answering", h("p", {}, advice), again);
  }
  return box(
    failed,
    error.faults.map((fault) => h("p", {}, worded(fault))),
    error.status === 500 && error.requestId && h("p", {}, `The request's id is ${error.requestId}.`),
    (error.isTemporary || error.status === 500) && again,
  );
}

// The first screen, where the files are given.

import { button, fill, h, theirs } from "../common/dom.js";

/** Returns a button that opens the browser's file dialog. @param {string} label @param {(files: File[]) => unknown} take */
export function filePicker(label, take, look = "") {
  const change = () => {
    const files = [...(input.files ?? [])];
    // Without this reset, choosing the same file again would fire no event.
    input.value = "";
    if (files.length) take(files);
  };
  const input = h("input", { type: "file", hidden: true, change });
  return h(
    "span",
    {},
    input,
    button(label, () => input.click(), look),
  );
}

/** @param {HTMLElement} zone @param {(files: File[]) => unknown} take */
export function acceptDrops(zone, take) {
  zone.addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    zone.classList.add("dropping");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("dropping"));
  zone.addEventListener("drop", (event) => {
    const files = [...(event.dataTransfer?.files ?? [])];
    if (!files.length) return;
    event.preventDefault();
    event.stopPropagation();
    zone.classList.remove("dropping");
    take(files);
  });
}

/**
 * @param {{ takeExport: (files: File[]) => unknown, takeHistory: (files: File[]) => unknown, trySample: () => unknown }} actions
 */
export function startScreen({ takeExport, takeHistory, trySample }) {
  const status = h("p", { class: "working", role: "status" });
  const history = h("div", { class: "zone minor" });
  acceptDrops(history, takeHistory);
  const element = h(
    "div",
    { class: "start" },
    h("h1", { tabindex: -1 }, "How much should you order, and when?"),
    h(
      "p",
      { class: "lead" },
      "Give Jointlot your parts list as your ERP system exports it. You get a plan for each part, what it saves, and a file to load back.",
    ),
    h(
      "div",
      { class: "zone major" },
      h("h2", {}, "Drop your export here"),
      h("p", { class: "quiet" }, "Excel, CSV, OpenDocument or a SAP list, with a row for each item"),
      h(
        "div",
        { class: "row" },
        filePicker("Choose a file", takeExport, "primary"),
        button("Try the sample", trySample),
      ),
      status,
    ),
    history,
    h(
      "p",
      { class: "quiet" },
      "Your files go to this service alone. The sample is made up: ",
      h("a", { href: "plan/sample.csv", download: true }, "see its file"),
      ".",
    ),
  );
  /** @param {string} [name] */
  const showHistory = (name) =>
    fill(
      history,
      h(
        "div",
        {},
        h("h2", {}, "Sales history, if you have one"),
        h(
          "p",
          { class: "quiet" },
          name
            ? [theirs(name), " will give the demand."]
            : "Sales lines give each item's demand, and how much it varies.",
        ),
      ),
      name ? button("Remove the history", () => takeHistory([])) : filePicker("Add a history", takeHistory),
    );
  showHistory();
  return { element, showHistory, say: (/** @type {Child[]} */ ...words) => fill(status, words) };
}

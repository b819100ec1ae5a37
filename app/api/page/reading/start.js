// The first screen, where the files are given.

import { linkTo } from "../common/address.js";
import { button, fill, h, section, theirs } from "../common/dom.js";
import { shelved } from "../common/shelf.js";

const SAMPLE = ["items", "sales", "stock", "open-orders"].map((name) => `sample/${name}.csv`);
const ITEMS_ALONE = ["sample.csv"];

/** Returns a button that opens the browser's file dialog. @param {string} label @param {(files: File[]) => unknown} take */
export function filePicker(label, take, look = "") {
  const change = () => {
    const files = [...(input.files ?? [])];
    // Without this reset, choosing the same file again would fire no event.
    input.value = "";
    if (files.length) take(files);
  };
  const input = h("input", { type: "file", multiple: true, hidden: true, change });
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

const times = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

/** @param {{ take: (files: File[]) => unknown, trySample: (paths: string[]) => unknown }} actions */
export function startScreen({ take, trySample }) {
  const [status, list] = [h("p", { class: "working", role: "status" }), h("ul", { class: "plain" })];
  const recent = section("Your latest plans", "card recent", list);
  recent.hidden = true;
  const links = SAMPLE.map((path) => h("a", { href: `plan/${path}`, download: true }, path.split("/")[1]));
  const element = h(
    "div",
    { class: "start" },
    h("h1", { tabindex: -1 }, "What should you order this week?"),
    h(
      "p",
      { class: "lead" },
      "Give Jointlot the exports of your ERP system as they are. It forecasts the demand, tries its plan on the past year, and lists today's orders by supplier.",
    ),
    h(
      "div",
      { class: "zone" },
      h("h2", {}, "Drop all your exports here"),
      h(
        "p",
        { class: "quiet" },
        "Items, sales, stock and open orders, or just some of them. Excel, CSV, OpenDocument or a SAP list.",
      ),
      h(
        "div",
        { class: "row" },
        filePicker("Choose files", take, "primary"),
        button("Try the sample", () => trySample(SAMPLE)),
      ),
      status,
    ),
    h(
      "p",
      { class: "quiet" },
      "Your files go to this service alone. The sample is made up: ",
      links.flatMap((link, place) => [place > 0 && ", ", link]),
      ". With no sales at hand, ",
      button("try an item master alone", () => trySample(ITEMS_ALONE), "remedy"),
      ".",
    ),
    recent,
  );
  async function update() {
    const runs = await shelved("runs");
    recent.hidden = !runs.length;
    fill(
      list,
      runs.map(({ id, saved, value }) =>
        h(
          "li",
          { class: "spread" },
          h("a", { href: linkTo({ plan: id }) }, theirs(value.title)),
          h("small", {}, times.format(saved)),
        ),
      ),
    );
  }
  return { element, update, say: (/** @type {Child[]} */ ...words) => fill(status, words) };
}

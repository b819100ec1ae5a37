// The third screen: the plan.

import { button, h, theirs } from "../common/dom.js";
import { itemNoun, labelAt, lowered } from "../common/fields.js";
import { counted } from "../common/numbers.js";
import { inWords } from "../common/wording.js";
import { consequence } from "../reading/questions.js";
import { openItem } from "./detail.js";
import { itemList } from "./items.js";
import { WORKBOOK } from "./run.js";
import { download, takeAway } from "./take-away.js";
import { totals } from "./totals.js";

/** Lists the unanswered questions and the file's warnings, which affect the plan. @param {import("./run.js").Run["draft"]} draft */
function leftOpen(draft) {
  const { omitted = [], warnings = [] } = draft.preview ?? {};
  // The totals already say what is missing from today's policy.
  const lacking = omitted.filter(({ field }) => !field.startsWith("current."));
  const names = lacking
    .map(({ field, rows }) => lowered(labelAt(draft.model, field)) + (rows ? ` (in ${counted(rows, "row")})` : ""))
    .join(", ");
  const title = [
    names && `Planned without: ${names}.`,
    warnings.length && `${counted(warnings.length, "warning")} about the file.`,
  ];
  const lines = [
    ...lacking.map(({ field, ...rest }) =>
      h(
        "li",
        {},
        button(labelAt(draft.model, field), () => draft.ask(field), "remedy"),
        `. ${consequence(rest)}`,
      ),
    ),
    ...warnings.map((warning) => h("li", {}, inWords(draft, warning))),
  ];
  return (
    lines.length > 0 &&
    h(
      "details",
      { class: "notice warn" },
      h("summary", {}, title.filter(Boolean).join(" ")),
      h("ul", { class: "plain" }, lines),
    )
  );
}

/** @param {import("./run.js").Run} run */
export function resultScreen(run) {
  const { draft, batch, items } = run;
  const noun = itemNoun(batch.model);
  const failed = items.filter((item) => item.error).length;
  const list = itemList(run, (item) => openItem(run, item));
  const workbook = download(run, "Download the plan workbook", "primary", () => ({ output: WORKBOOK }));
  const facts = [theirs(draft.file.title), ` · ${counted(items.length - failed, noun)} planned · ${batch.model.title}`];
  const left = `${counted(failed, noun)} could not be planned, and ${failed === 1 ? "is" : "are"} in no total. `;
  const further = takeAway(run);
  const showFurther = () => {
    further.scrollIntoView();
    further.querySelector("select")?.focus();
  };
  if (failed === items.length) list.showFailed();
  return h(
    "div",
    { class: "results stack" },
    h(
      "div",
      { class: "spread" },
      h("div", {}, h("h1", { tabindex: -1 }, "Your plan"), h("p", { class: "quiet" }, facts)),
      h(
        "div",
        { class: "row" },
        button(batch.model.imports.length ? "ERP file, or repeat nightly" : "Repeat nightly", showFurther),
        workbook.button,
      ),
    ),
    workbook.outcome,
    totals(batch.model, items, Boolean(draft.preview?.warnings.some(({ code }) => code === "mixed_currencies"))),
    failed > 0 && h("p", { class: "notice bad" }, left, button("See why, and what to do", list.showFailed, "remedy")),
    leftOpen(draft),
    list.element,
    further,
  );
}

// Starts the page, and connects its three screens.

import { getFile, getJson, refusal, wasCancelled } from "./common/api.js";
import { h, theirs } from "./common/dom.js";
import { problemBox } from "./common/problems.js";
import { go, setScreen, showProblem } from "./common/steps.js";
import { problemInWords } from "./common/wording.js";
import { resultScreen } from "./planning/results.js";
import { progressBar, run } from "./planning/run.js";
import { checkScreen } from "./reading/check.js";
import { Draft } from "./reading/draft.js";
import { acceptDrops, startScreen } from "./reading/start.js";
import { Upload } from "./reading/upload.js";

/** @type {Catalogue | undefined} */
let catalogue;
/** @type {Draft | undefined} */
let draft;
/** @type {Upload | undefined} */
let history;
const opening = { export: new AbortController(), history: new AbortController() };
let planning = new AbortController();

async function loadCatalogue() {
  catalogue ??= /** @type {Catalogue} */ (await getJson("v1/models"));
  return catalogue;
}

/** @param {string} failed @param {() => Promise<unknown>} action */
async function attempt(failed, action) {
  showProblem();
  try {
    await action();
  } catch (error) {
    if (!wasCancelled(error)) showProblem(problemBox(error, failed, () => attempt(failed, action)));
  }
}

/** A file that is given later replaces one that is still being read. @param {keyof typeof opening} role @param {File[]} files */
async function opened(role, files) {
  opening[role].abort();
  opening[role] = new AbortController();
  const { signal } = opening[role];
  if (files.length > (role === "export" ? 2 : 1)) throw refusal("Give one export, and at most one sales history");
  start.say(files.length > 0 && "Reading ", theirs(files.map((file) => file.name).join(" and ")));
  try {
    return await Promise.all(files.map((file) => Upload.of(file, signal)));
  } finally {
    if (!signal.aborted) start.say();
  }
}

/** @param {File[]} files */
const unreadable = (files) => `${files.map((file) => `“${file.name}”`).join(" or ")} cannot be used`;

/** @param {File[]} files */
function takeExport(files) {
  return attempt(unreadable(files), async () => {
    const uploads = await opened("export", files);
    // Of two files that are dropped together, the history is the one with fewer of a model's figures.
    const [file, second] = uploads.sort((one, other) => other.match.models[0].read - one.match.models[0].read);
    const models = await loadCatalogue();
    history = second ?? history;
    begin(new Draft(models, file, history));
  });
}

/** With no file, the history is removed. @param {File[]} files */
function takeHistory(files) {
  return attempt(unreadable(files), async () => {
    [history] = await opened("history", files);
    start.showHistory(history?.file.name);
    draft?.setHistory(history);
  });
}

function trySample() {
  return attempt("The sample could not be fetched", async () => {
    const { blob } = await getFile("plan/sample.csv");
    history = undefined;
    await takeExport([new File([blob], "sample.csv")]);
  });
}

/** A plan is shown only beside the choices that made it. */
function dropPlan() {
  planning.abort();
  setScreen("plan");
}

/** @param {Draft} own */
function begin(own) {
  draft?.stop();
  draft = own;
  start.showHistory(history?.file.name);
  const screen = checkScreen(own, { takeHistory, plan: () => plan(own) });
  own.addEventListener("change", () => {
    dropPlan();
    screen.update();
  });
  own.addEventListener("checked", () => {
    showProblem(
      own.problem
        ? problemInWords(own, own.problem, "The file cannot be read like this", () => own.check())
        : undefined,
    );
    screen.update();
  });
  own.addEventListener("ask", (event) => {
    go("check");
    screen.ask(/** @type {CustomEvent<string>} */ (event).detail);
  });
  setScreen("check", screen.element);
  go("check");
  own.check();
}

/** @param {Draft} own */
async function plan(own) {
  own.stop();
  dropPlan();
  showProblem();
  planning = new AbortController();
  const { signal } = planning;
  const { element, report } = progressBar(dropPlan);
  setScreen("plan", h("div", { class: "waiting card" }, h("h1", { tabindex: -1 }, "Working out the plan"), element));
  go("plan");
  try {
    setScreen("plan", resultScreen(await run(own, report, signal)));
  } catch (error) {
    if (signal.aborted) return;
    dropPlan();
    showProblem(problemInWords(own, error, "There is no plan", () => plan(own)));
  }
}

const start = startScreen({ takeExport, takeHistory, trySample });
acceptDrops(document.body, takeExport);
setScreen("start", start.element);
attempt("The models could not be fetched", loadCatalogue);

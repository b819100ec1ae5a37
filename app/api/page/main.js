// Starts the page, and shows the screen that its address names.

import { follow, go, here, leave, replace } from "./common/address.js";
import { getFile, getJson, Problem, wasCancelled } from "./common/api.js";
import { h, theirs } from "./common/dom.js";
import { methodsOf } from "./common/methods.js";
import { problemBox } from "./common/problems.js";
import { drawSteps, showProblem, showScreen } from "./common/steps.js";
import { problemInWords } from "./common/wording.js";
import { Job } from "./planning/job.js";
import { resultScreen } from "./planning/results.js";
import { openRun, orderOf, reordered, submit, waitingScreen } from "./planning/run.js";
import { checkScreen } from "./reading/check.js";
import { Draft } from "./reading/draft.js";
import { acceptDrops, startScreen } from "./reading/start.js";

/** @typedef {import("./planning/run.js").Run} Run */
/** @typedef {{ draft: Draft, screen: ReturnType<typeof checkScreen>, plan?: string }} Checking `plan` was made from its present choices. */

/** @type {Method[] | undefined} */
let methods;
/** @type {Checking | undefined} */
let checking;
/** @type {{ run: Run, screen: ReturnType<typeof resultScreen>, closing: AbortController, checking?: Checking } | undefined} */
let shown;
/** It stops whatever was being fetched for the address before. */
let moving = new AbortController();

async function loadMethods() {
  methods ??= methodsOf(await getJson("v1/models"));
  return methods;
}

function newMove() {
  moving.abort();
  moving = new AbortController();
  return moving.signal;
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

/** @param {import("./common/steps.js").Step} step @param {HTMLElement} screen */
function show(step, screen) {
  const plan = checking ? checking.plan : shown?.run.job.id;
  const isOwn = step !== "plan" || shown?.run.draft === checking?.draft;
  drawSteps(step, {
    start: {},
    check: checking?.draft.uploads.length && isOwn ? { files: checking.draft.id } : undefined,
    plan: plan ? { plan } : undefined,
  });
  showScreen(screen);
}

/** @param {Draft} draft */
function adopt(draft) {
  checking?.draft.stop();
  const screen = checkScreen(draft, { take: (files) => addFiles(draft, files), plan: () => plan(draft) });
  /** @type {Checking} */
  const own = { draft, screen };
  let wasRefused = false;
  draft.addEventListener("change", () => {
    own.plan = undefined;
    // A file that arrives late must not lead away from those that were dropped after it.
    if (own === checking || own === shown?.checking) go({ files: draft.id });
  });
  draft.addEventListener("point", async (event) => {
    go({ files: draft.id });
    await draft.settled();
    screen.point(/** @type {CustomEvent} */ (event).detail);
  });
  draft.addEventListener("checked", () => {
    screen.update();
    if (draft.isChecking || here().files !== draft.id) return;
    if (draft.problem)
      showProblem(
        problemInWords(draft.setting, draft.problem, "The files cannot be read like this", () => draft.check()),
      );
    else if (wasRefused) showProblem();
    wasRefused = Boolean(draft.problem);
  });
  checking = own;
  return own;
}

/** @param {string} id */
async function checkingOf(id) {
  if (shown?.checking?.draft.id === id) checking = shown.checking;
  if (checking?.draft.id === id) return checking;
  const draft = await Draft.fromShelf(await loadMethods(), id);
  return draft && adopt(draft);
}

/** @param {Draft} draft @param {File[]} files */
async function addFiles(draft, files) {
  showProblem();
  const refused = await draft.add(files);
  if (draft !== checking?.draft) return;
  const retry = () =>
    addFiles(
      draft,
      refused.map(({ file }) => file),
    );
  // Every file is refused alike if a key is needed, or the service is down.
  const common = refused.find(({ error }) => error instanceof Problem && (error.status === 401 || error.isOutage));
  const boxes = (common ? [common] : refused).map(({ file, error }) =>
    problemInWords({ method: draft.method }, error, `“${file.name}” cannot be used`, retry),
  );
  if (boxes.length) showProblem(h("div", { class: "stack" }, boxes));
}

/** Files that are dropped on the second screen join the others. Anywhere else they start afresh. @param {File[]} files */
function take(files) {
  if (checking && here().files === checking.draft.id) return addFiles(checking.draft, files);
  return attempt("The files could not be read", async () => {
    start.say("Reading ", theirs(files.map(({ name }) => name).join(", ")), "…");
    try {
      await addFiles(adopt(new Draft(await loadMethods())).draft, files);
    } finally {
      start.say();
    }
  });
}

/** @param {string[]} paths */
function trySample(paths) {
  const fetched = async (/** @type {string} */ path) =>
    new File([(await getFile(`plan/${path}`)).blob], path.replace(/.*\//, ""));
  return attempt("The sample could not be fetched", async () => take(await Promise.all(paths.map(fetched))));
}

/** @param {import("./planning/run.js").Order} order @param {Draft | undefined} draft @param {string} [tab] */
async function send(order, draft, tab) {
  const [signal, all] = [newMove(), await loadMethods()];
  const method = /** @type {Method} */ (all.find(({ name }) => name === order.method));
  const waiting = waitingScreen(route);
  showProblem();
  show("plan", waiting.element);
  try {
    const id = await submit(method, order, waiting.report, signal);
    if (checking && checking.draft === draft) checking.plan = id;
    go({ plan: id, tab });
  } catch (error) {
    if (signal.aborted) return;
    await route();
    showProblem(problemInWords({ method, draft }, error, "There is no plan", () => send(order, draft, tab)));
  }
}

/** @param {Draft} draft */
async function plan(draft) {
  draft.stop();
  await send(orderOf(draft), draft);
}

/** @param {Run} run @param {[string, string][]} settings */
function planAgain({ order, draft }, settings) {
  return order && send(reordered(order, settings), draft, here().tab);
}

/** @param {unknown} error */
function goneScreen(error) {
  const why =
    error instanceof Problem && error.status === 410
      ? "It was cancelled or deleted, or it failed."
      : "A plan is kept for a limited time, and opens only with the API key that it was made with.";
  return h(
    "div",
    { class: "waiting card" },
    h("h1", { tabindex: -1 }, "This plan is not there"),
    h("p", {}, why),
    h("a", { href: "#" }, "Make a new plan"),
  );
}

/** @param {string} id @param {AbortSignal} signal */
async function openPlan(id, signal) {
  const back = () => (checking ? { files: checking.draft.id } : {});
  const waiting = waitingScreen(() => {
    newMove();
    new Job(id).discard();
    if (checking?.plan === id) checking.plan = undefined;
    leave(back());
  });
  show("plan", waiting.element);
  const closing = new AbortController();
  const run = await openRun(await loadMethods(), id, waiting.report, signal, closing.signal);
  const own = run.order && (await checkingOf(run.order.draft));
  run.draft = own?.draft;
  signal.throwIfAborted();
  shown?.closing.abort();
  const discard = async () => {
    await run.job.discard();
    shown = undefined;
    if (checking?.plan === id) checking.plan = undefined;
    replace({});
  };
  shown = {
    run,
    closing,
    checking: own,
    screen: resultScreen(run, { planAgain: (settings) => planAgain(run, settings), discard }),
  };
  return shown;
}

/** @param {import("./common/address.js").Place} place @param {AbortSignal} signal */
async function showPlace({ files, plan, ...within }, signal) {
  if (plan !== shown?.run.job.id) shown?.screen.show({});
  if (plan) {
    const { screen, run, checking: own } = shown?.run.job.id === plan ? shown : await openPlan(plan, signal);
    // The settings are saved whenever a plan is shown. So after Back, next month's run starts from this plan's target.
    if (own?.plan && run.order) own.draft.accept(run.order.settings);
    show("plan", screen.element);
    return screen.show(within);
  }
  if (!files) {
    show("start", start.element);
    start.update();
    return loadMethods();
  }
  const own = checking?.draft.id === files ? checking : await checkingOf(files);
  signal.throwIfAborted();
  if (!own) return replace({});
  if (!own.draft.preview && !own.draft.isChecking) own.draft.check();
  own.screen.update();
  show("check", own.screen.element);
}

let lastAddress = "";

async function route() {
  const signal = newMove();
  // Every change to a draft comes here, and must not wipe a message about its files.
  if (location.hash !== lastAddress || !here().files) showProblem();
  lastAddress = location.hash;
  try {
    await showPlace(here(), signal);
  } catch (error) {
    if (signal.aborted) return;
    const isGone = here().plan && error instanceof Problem && [404, 410].includes(error.status);
    show(here().plan ? "plan" : "start", isGone ? goneScreen(error) : start.element);
    if (!isGone) showProblem(problemBox(error, "This could not be opened", route));
  }
}

const start = startScreen({ take, trySample });
acceptDrops(document.body, take);
follow(route);

// The page's address, which says what it shows. So reload, Back, Forward and a shared link all work.

/** @typedef {{ files?: string, plan?: string, tab?: string, item?: string }} Place */

let onMove = () => {};

/** @returns {Place} */
export const here = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** @param {Place} place */
export const linkTo = (place) => `#${new URLSearchParams(Object.entries(place).filter(([, value]) => value))}`;

/** Calls a function now, and whenever the address changes. @param {() => void} show */
export function follow(show) {
  onMove = show;
  addEventListener("popstate", show);
  show();
}

/** @param {Place} place */
export function go(place) {
  if (linkTo(place) !== linkTo(here())) history.pushState({ hasPrevious: true }, "", linkTo(place));
  onMove();
}

/** @param {Place} place */
export function replace(place) {
  history.replaceState(history.state, "", linkTo(place));
  onMove();
}

/** Goes back one step. If the user came by a link, there is no such step, and we go to `otherwise`. @param {Place} otherwise */
export function leave(otherwise) {
  if (history.state?.hasPrevious) history.back();
  else replace(otherwise);
}

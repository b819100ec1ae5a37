// The browser's stores. They may be switched off or full, and the page then works without them.

/** @typedef {"localStorage" | "sessionStorage"} Store */

/** @param {Store} store @param {string} name @returns {any} */
export function recall(store, name) {
  try {
    return JSON.parse(window[store].getItem(`jointlot ${name}`) ?? "null");
  } catch {
    return null;
  }
}

/** Returns the names of all that is stored. @param {Store} store */
export function namesIn(store) {
  try {
    return Object.keys(window[store]).flatMap((key) => /^jointlot (.*)$/s.exec(key)?.slice(1) ?? []);
  } catch {
    return [];
  }
}

/** @param {Store} store @param {string} name @param {unknown} value Null forgets it. */
export function remember(store, name, value) {
  try {
    if (value === null) window[store].removeItem(`jointlot ${name}`);
    else window[store].setItem(`jointlot ${name}`, JSON.stringify(value));
  } catch {
    // The choice still holds until the page is closed.
  }
}

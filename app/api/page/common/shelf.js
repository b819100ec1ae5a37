// Keeps the latest files and runs in the browser's database, so that they outlive a reload. That database may be
// switched off or full. A plan can then still be read after a reload, but not made again without its files.

const MOST_OF_A_KIND = 8;
const KEPT_MILLISECONDS = 7 * 24 * 3600 * 1000;

/** @typedef {"drafts" | "runs"} Kind */
/** A file is stored once, however many entries have it. @typedef {{ id: string, saved: number, fileIds: string[], value: any }} Entry */

/** @type {WeakMap<File, string>} */
const fileIds = new WeakMap();
/** @type {Promise<IDBDatabase> | undefined} */
let database;

/** `crypto.randomUUID` needs HTTPS, which many installations lack. */
export const randomId = () => [...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(36)).join("");

/** @template Value @param {IDBRequest<Value>} request @returns {Promise<Value>} */
const done = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/**
 * @template Value
 * @param {IDBTransactionMode} mode @param {(store: (name: Kind | "files") => IDBObjectStore) => Promise<Value>} work
 */
async function inTransaction(mode, work) {
  const names = ["drafts", "runs", "files"];
  try {
    if (!database) {
      const request = indexedDB.open("jointlot", 1);
      request.onupgradeneeded = () => names.map((name) => request.result.createObjectStore(name));
      database = done(request);
    }
    const transaction = (await database).transaction(names, mode);
    const ended = new Promise((resolve) => {
      transaction.oncomplete = transaction.onabort = resolve;
    });
    const value = await work((name) => transaction.objectStore(name));
    await ended;
    return value;
  } catch {
    return undefined;
  }
}

/** @param {IDBObjectStore} store @returns {Promise<Entry[]>} */
const newestFirst = async (store) => (await done(store.getAll())).sort((one, other) => other.saved - one.saved);

/** Deletes old entries, and the files that no entry has. @param {(name: Kind | "files") => IDBObjectStore} store */
async function tidy(store) {
  const used = new Set();
  for (const kind of /** @type {Kind[]} */ (["drafts", "runs"])) {
    for (const [place, entry] of (await newestFirst(store(kind))).entries()) {
      if (place >= MOST_OF_A_KIND || entry.saved < Date.now() - KEPT_MILLISECONDS) store(kind).delete(entry.id);
      else for (const id of entry.fileIds) used.add(id);
    }
  }
  for (const id of await done(store("files").getAllKeys())) if (!used.has(id)) store("files").delete(id);
}

/** @param {Kind} kind @param {string} id @param {unknown} value @param {File[]} files */
export function shelve(kind, id, value, files) {
  for (const file of files) fileIds.set(file, fileIds.get(file) ?? randomId());
  const ids = files.map((file) => fileIds.get(file) ?? "");
  return inTransaction("readwrite", async (store) => {
    const stored = await done(store("files").getAllKeys());
    for (const own of new Set(ids)) if (!stored.includes(own)) store("files").put(files[ids.indexOf(own)], own);
    store(kind).put({ id, saved: Date.now(), fileIds: ids, value }, id);
    await tidy(store);
  });
}

/** @param {Kind} kind @param {string} id @returns {Promise<{ value: any, files: File[] } | undefined>} */
export async function fromShelf(kind, id) {
  const found = await inTransaction("readonly", async (store) => {
    /** @type {Entry} */
    const entry = await done(store(kind).get(id));
    const pairs = [...new Set(entry.fileIds)].map(async (own) => [own, await done(store("files").get(own))]);
    return { entry, files: new Map(/** @type {[string, File][]} */ (await Promise.all(pairs))) };
  });
  if (!found || [...found.files.values()].some((file) => !file)) return undefined;
  for (const [own, file] of found.files) fileIds.set(file, own);
  return {
    value: found.entry.value,
    files: found.entry.fileIds.map((own) => /** @type {File} */ (found.files.get(own))),
  };
}

/** @param {Kind} kind */
export const shelved = async (kind) =>
  (await inTransaction("readwrite", (store) => tidy(store).then(() => newestFirst(store(kind))))) ?? [];

/** @param {Kind} kind @param {string} id */
export const unshelve = (kind, id) =>
  inTransaction("readwrite", (store) => {
    store(kind).delete(id);
    return tidy(store);
  });

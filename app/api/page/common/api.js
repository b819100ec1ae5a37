// Calls the service. Addresses are relative to the page, so they work behind a proxy's path prefix.

import { recall, remember } from "./storage.js";

/** Why a call gave no answer. The status is 0 if the service could not be reached. */
export class Problem extends Error {
  /** @param {number} status @param {Fault[]} faults @param {string} [requestId] */
  constructor(status, faults, requestId) {
    super(faults.map((fault) => fault.message).join(" "));
    this.status = status;
    this.faults = faults;
    this.requestId = requestId;
  }

  get isOutage() {
    return [0, 502, 504].includes(this.status);
  }

  get isTemporary() {
    return this.isOutage || [408, 429, 503].includes(this.status);
  }
}

/** @param {string} message */
export const refusal = (message) => new Problem(422, [{ field: "body", message }]);

// The key lasts only as long as the tab.
let apiKey = String(recall("sessionStorage", "key") ?? "");

export const hasKey = () => apiKey !== "";

/** @param {string} key */
export function setKey(key) {
  apiKey = key.trim();
  remember("sessionStorage", "key", apiKey);
}

/** Escapes everything that a shell or curl would interpret. Colons stay, since they read better. @param {string} text */
const escaped = (text) =>
  new URLSearchParams({ "": text }).toString().slice(1).replaceAll("%3A", ":").replaceAll("*", "%2A");

/** @param {string} path @param {Query} [query] */
export function addressOf(path, query = []) {
  const options = query.map(([name, value]) => `${name}=${escaped(value)}`).join("&");
  return new URL(options ? `${path}?${options}` : path, document.baseURI).href;
}

/** @param {Response} reply */
async function problemIn(reply) {
  const body = await reply.json().catch(() => null);
  if (Array.isArray(body?.errors)) return new Problem(reply.status, body.errors, body.request_id);
  const remedy = reply.status === 413 ? "send a smaller file, or ask its operator for a higher limit" : "try again";
  return new Problem(reply.status, [
    { field: "request", message: `A server on the way answered with status ${reply.status}: ${remedy}` },
  ]);
}

/** @typedef {{ query?: Query, method?: string, body?: BodyInit, signal?: AbortSignal, keepalive?: boolean }} Call */

/**
 * @template Value
 * @param {string} path @param {Call} call @param {(reply: Response) => Promise<Value>} read
 */
async function send(path, { query, ...call }, read) {
  const headers = new Headers({ "X-Requested-With": "fetch" });
  // A header holds bytes, and the service compares them with the key in UTF-8.
  if (apiKey) headers.set("X-API-Key", String.fromCharCode(...new TextEncoder().encode(apiKey)));
  try {
    const reply = await fetch(addressOf(path, query), { method: call.body ? "POST" : "GET", headers, ...call });
    if (!reply.ok) throw await problemIn(reply);
    return await read(reply);
  } catch (error) {
    call.signal?.throwIfAborted();
    throw error instanceof Problem ? error : new Problem(0, []);
  }
}

/** @param {string} path @param {Call} [call] @returns {Promise<any>} */
export const getJson = (path, call = {}) => send(path, call, (reply) => reply.json());

/** @param {string} path @param {Call} [call] */
export const getFile = (path, call = {}) =>
  send(path, call, async (reply) => ({ status: reply.status, headers: reply.headers, blob: await reply.blob() }));

/** @param {[string, File][]} files */
export function formOf(files) {
  const form = new FormData();
  for (const [name, file] of files) form.append(name, file, name);
  return form;
}

/** @param {number} milliseconds @param {AbortSignal} signal */
export async function pause(milliseconds, signal) {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  signal.throwIfAborted();
}

/** @param {unknown} error */
export const wasCancelled = (error) => error instanceof DOMException && error.name === "AbortError";

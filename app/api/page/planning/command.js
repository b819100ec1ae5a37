// The shell command that repeats a run. The user's text is always either percent-encoded or quoted.

import { addressOf, hasKey } from "../common/api.js";

/** @param {string} text */
const quoted = (text) => `'${text.replaceAll("'", String.raw`'\''`)}'`;

/** Breaks a long address into one line for each option, which the shell joins again. @param {string} address */
const inLines = (address) => (address.length > 100 ? address.split(/(?<=[?&])/) : [address]).map(quoted).join("\\\n");

/** We quote an unusual file name, since curl gives `;`, `,` and `-` a meaning. @param {[string, File]} part */
function upload([part, { name }]) {
  const path = /^\w[\w.-]*$/.test(name) ? name : `"./${name.replace(/["\\]/g, "\\$&")}"`;
  return `-F ${quoted(`${part}=@${path}`)}`;
}

/**
 * @param {Method} method
 * @param {Batch} batch
 * @param {Query} output
 * @param {boolean} asJob For a run that may outlast a direct call's deadline.
 */
export function commandFor(method, { files, query }, output, asJob) {
  const { view, format = "csv" } = Object.fromEntries(output);
  let target = `${method.name}-${view}.${format}`;
  while (files.some(([, file]) => file.name.toLowerCase() === target)) target = `new-${target}`;
  const curl = `curl --fail --silent --show-error${hasKey() ? ' -H "X-API-Key: $JOINTLOT_API_KEY"' : ""}`;
  const address = addressOf(method.paths.run, [
    ...query,
    ...output,
    ...(asJob ? [/** @type {Query[0]} */ (["async", "true"])] : []),
  ]);
  const send = [curl, inLines(address), ...files.map(upload)].join(" \\\n  ");
  // An import file has no place to say what it leaves out, so the reply's headers are kept beside it.
  const headers = view === "report" ? "" : ` -D ${target}.headers`;
  if (!asJob) return `${send} \\\n  -o ${target}${headers}`;
  // Until the job is done, the reply is its status. We download to a temporary name, so that is never taken for a plan.
  return [
    `job=$(${send}) &&`,
    String.raw`job=$(echo "$job" | sed 's/.*"id":"\([^"]*\)".*/\1/') &&`,
    `while code=$(${curl} --retry 8 --retry-connrefused \\`,
    `  ${quoted(addressOf("v1/jobs/"))}"$job/result" \\`,
    `  -o ${target}.part${headers} -w '%{http_code}') && [ "$code" = 202 ]; do sleep 5; done &&`,
    `[ "$code" = 200 ] && mv ${target}.part ${target}`,
  ].join("\n");
}

// The ways to plan: the plan of a whole catalogue, and a batch of each model. The page treats them alike.

const FILE_OPTIONS = ["column", "lines", "decimal", "encoding"];

/** @param {Catalogue} catalogue @param {Model} model @returns {Method} */
function batchOf(catalogue, model) {
  const [file, history] = catalogue.planning.uploads;
  const uploads = [{ ...file, columns: model.columns, options: FILE_OPTIONS }];
  if (model.history_columns.length) {
    const sellsOnce = !model.unit.endsWith("/year");
    const columns = /** @type {Field[]} */ (model.history_columns);
    uploads.push({
      ...history,
      columns,
      options: [...FILE_OPTIONS, "dates", "period", "dt", ...(sellsOnce ? ["for"] : [])],
    });
  }
  const paths = { preview: `v1/${model.name}/preview`, run: `v1/${model.name}/batch` };
  return { ...model, catalogue, solver: model.name, isPlan: false, paths, uploads };
}

/** @param {Catalogue} catalogue @returns {Method[]} The plan comes first. */
export function methodsOf(catalogue) {
  const batches = catalogue.models.map((model) => batchOf(catalogue, model));
  const { title, purpose, model, uploads } = catalogue.planning;
  const solver = /** @type {Method} */ (batches.find((one) => one.name === model));
  const columns = [...solver.columns, ...uploads[0].columns];
  const own = {
    name: "plan",
    title,
    purpose,
    columns,
    isPlan: true,
    paths: { preview: "v1/plan/preview", run: "v1/plan" },
  };
  return [{ ...solver, ...own, uploads: [{ ...uploads[0], columns }, ...uploads.slice(1)] }, ...batches];
}

/** Returns the upload that an option or a fault's field starts with, or else the main one. @param {Method} method @param {string} name */
export function sideOf({ uploads }, name) {
  const isOwn = (/** @type {UploadGuide} */ upload) =>
    name.split(/[.#]/)[0] === upload.name || upload.options.some((option) => name === `${upload.name}_${option}`);
  return uploads.find(isOwn)?.name ?? "file";
}

/** @param {string} side */
export const prefixOf = (side) => (side === "file" ? "" : `${side}_`);

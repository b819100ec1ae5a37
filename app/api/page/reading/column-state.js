// The state of one column: what the user chose for it, how the service read it, and whether its unit is known.

import { asRead } from "../common/numbers.js";

/** @typedef {import("./draft.js").Draft} Draft */

// A heading that names one of these units has a factor of 1, although it does state its unit.
const YEAR_OR_DAY = /year|annual|j[aä]hr|day|tag/i;

/**
 * A chosen unit replaces the heading's unit and its scale. If the heading says "thousands", each choice must too.
 * @param {(Labelled & Partial<Field>) | undefined} field @param {number} [scale]
 */
function scaled(field, scale) {
  if (!field?.units || !scale || !/^(units|money)/.test(field.unit ?? "")) return field;
  const units = field.units.map(({ name, label, factor }) => ({
    name: `x${scale} ${name}`,
    label: `× ${asRead(scale)} ${label}`,
    factor: factor * scale,
  }));
  return { ...field, units };
}

/** @param {Draft} draft @param {string} side @param {string} source */
export function stateOf(draft, side, source) {
  const readings = draft.readingsOf(side).filter((reading) => reading.heading === source);
  const mapping = draft.mappingsOf(side).get(source);
  const fields = draft.fieldsOf(side);
  const unread = draft.preview?.warnings.filter(({ code }) => code === "own_demand_not_read") ?? [];
  const faults = [...(draft.preview?.errors.filter((fault) => !fault.row) ?? []), ...unread];
  const unfit = faults.find((fault) => side === "file" && fault.column === source);
  // Further columns of stock on order are numbered.
  const name = mapping?.field ?? readings[0]?.field?.replace(/^(on_order)_\d+$/, "$1") ?? unfit?.field;
  const scale = draft.uploadsOf(side)[0]?.columns.find((one) => one.heading === source)?.scale;
  const field = scaled(
    fields.find((one) => one.name === name),
    scale,
  );
  // A field that applies to all parts is reported under the parts' own field.
  const isOwn = (/** @type {Reading} */ one) => [name, `${draft.method.members}.${name}`].includes(one.field);
  const reading =
    field && (readings.find(isOwn) ?? readings.find((one) => one.role || one.field?.startsWith("on_order")));
  // The cells "2W" and "22%" give their whole unit, but the rate "400 pcs" lacks its period.
  const isRate = /.{2}\/.*year/.test(field?.unit ?? "");
  const cellSays =
    (isRate ? /\/|per /i : /[\p{L}%]/u).test(reading?.first_cell ?? "") && reading?.first_value !== undefined;
  const headingSays =
    reading?.factor !== (scale ?? 1) || (reading.unit !== field?.unit && YEAR_OR_DAY.test(reading.unit ?? ""));
  // A demand of 400 may be yearly or monthly, and a wrong guess would go unnoticed. So the page asks.
  const isOpen = !mapping?.unit && /year|days|fraction/.test(field?.unit ?? "") && (field?.units?.length ?? 0) > 1;
  const isUnsaid = !reading || (mapping !== undefined && !headingSays && !cellSays);
  // A term is one of several columns that give one field, such as a price and its price unit. Its unit is fixed.
  const isTerm =
    !mapping &&
    Boolean(reading) &&
    name !== "on_order" &&
    (draft.readingsOf(side).some((one) => one.field === reading?.field && one.heading !== source && !one.role) ||
      [...draft.mappingsOf(side).values()].some((one) => one.field === name));
  return { readings, mapping, field, reading, cellSays, isTerm, needsUnit: isOpen && isUnsaid };
}

/** Returns the headings whose unit the user has yet to choose. @param {Draft} draft @param {string} side */
export const withoutUnit = (draft, side) =>
  ownColumns(draft, side).filter((heading) => stateOf(draft, side, heading).needsUnit);

/** Returns the columns that each hold a period, and are read alike. @param {Draft} draft @param {string} side */
export function periodColumns(draft, side) {
  const marked = new Set(
    draft.uploadsOf(side).flatMap(({ columns }) => columns.filter((one) => one.is_period).map((one) => one.heading)),
  );
  const readings = draft
    .readingsOf(side)
    .filter(({ heading }) => marked.has(heading) && !draft.scopeOf(side).columns.has(heading));
  const usual = readings[Math.floor(readings.length / 2)]?.field;
  return readings.filter(({ field }) => field === usual);
}

/** Returns the headings that get a row of their own. @param {Draft} draft @param {string} side */
export function ownColumns(draft, side) {
  const periods = new Set(periodColumns(draft, side).map(({ heading }) => heading));
  return draft.headingsOf(side).filter((heading) => !periods.has(heading));
}

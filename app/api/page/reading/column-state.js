// Where one column stands: what the user chose for it, how the service read it, and whether its unit is known.

import { asRead } from "../common/numbers.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {import("./draft.js").Side} Side */

const YEAR_OR_DAY = /year|annual|j[aä]hr|day|tag/i; // the units that need no factor

/**
 * A chosen unit replaces all that a heading says, so those on offer repeat its "thousands".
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

/** @param {Draft} draft @param {Side} side @param {string} source */
export function stateOf(draft, side, source) {
  const readings = draft.readingsOf(side).filter((reading) => reading.heading === source);
  const mapping = draft.mappingsOf(side).get(source);
  const fields = draft.fieldsOf(side);
  const unfit = draft.preview?.errors.find((fault) => side === "file" && !fault.row && fault.column === source);
  const name = mapping?.field ?? readings[0]?.field ?? unfit?.field;
  const scale = draft.uploadOf(side)?.match.columns.find((one) => one.heading === source)?.scale;
  const field = scaled(
    fields.find((one) => one.name === name),
    scale,
  );
  // A field of all parts is read as each part's own.
  const reading = readings.find((one) => field && [name, `${draft.model.members}.${name}`].includes(one.field));
  // "2W" and "22%" say all there is to say, but "400 pcs" names no period.
  const isRate = /.{2}\/.*year/.test(field?.unit ?? "");
  const cellSays =
    (isRate ? /\/|per /i : /[\p{L}%]/u).test(reading?.first_cell ?? "") && reading?.first_value !== undefined;
  const headingSays =
    reading?.factor !== (scale ?? 1) || (reading.unit !== field?.unit && YEAR_OR_DAY.test(reading.unit ?? ""));
  // 400 may be a year's or a month's, and nothing shows a wrong guess. So the page makes none.
  const isOpen = !mapping?.unit && /year|days|fraction/.test(field?.unit ?? "") && (field?.units?.length ?? 0) > 1;
  const isUnsaid = !reading || (mapping !== undefined && !headingSays && !cellSays);
  // As a price is with its price unit, or any term of a product. It then has no unit of its own to change.
  const isTerm =
    !mapping &&
    Boolean(reading) &&
    (draft.readingsOf(side).some((one) => one.field === reading?.field && one.heading !== source) ||
      [...draft.mappingsOf(side).values()].some((one) => one.field === name));
  return { readings, mapping, field, reading, cellSays, isTerm, needsUnit: isOpen && isUnsaid };
}

/** The headings whose unit the user has yet to choose. @param {Draft} draft */
export const withoutUnit = (draft) =>
  draft.file.readings.map((one) => one.heading).filter((heading) => stateOf(draft, "file", heading).needsUnit);

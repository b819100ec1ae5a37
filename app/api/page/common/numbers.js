// Numbers as they are shown, and as a planner types them.

const MINUS = "\u2212";
const NARROW_SPACE = "\u202f";

/** @param {Intl.NumberFormatOptions} options */
function style(options) {
  const format = new Intl.NumberFormat("en", options);
  return (/** @type {number} */ value) =>
    format
      .format(value)
      .replace(/^-(?=.*[1-9])/, MINUS)
      .replace("-", "");
}

export const whole = style({ maximumFractionDigits: 0 });
const cents = style({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
const threeDigits = style({ maximumSignificantDigits: 3 });
const tenths = style({ maximumFractionDigits: 1 });
const oneDecimal = style({ minimumFractionDigits: 1, maximumFractionDigits: 1 });
const sixDigits = style({ maximumSignificantDigits: 6 });

/** @param {number} value */
export function quantity(value) {
  const size = Math.abs(value);
  return size >= 100 || size < 1e-9 ? whole(value) : size >= 10 ? tenths(value) : threeDigits(value);
}

/** Returns one format for amounts that are shown together, chosen by the largest. @param {(number | undefined)[]} amounts */
export const moneyStyle = (amounts) => (amounts.some((amount) => Math.abs(amount ?? 0) >= 100) ? whole : cents);

/** @param {number} amount */
export const money = (amount) => moneyStyle([amount])(amount);

/** A share just below 1 is never rounded up to it. @param {number} share */
export const percent = (share) =>
  `${share > 0.9994 && share < 1 ? cents(Math.min(100 * share, 99.99)) : oneDecimal(100 * share)}%`;

/** Formats a figure that is to be followed to the letter, such as a quantity to order. */
export const exact = style({ maximumFractionDigits: 3 });

/** Fractions of a day are shown only for intervals of a few days. @param {number} value */
export const days = (value) => (value >= 5 ? whole : value >= 1 ? tenths : quantity)(value);

/** A cycle that the model decides is not rounded, since a day less can lose a price break. @param {Model} model @param {Figure} figure */
export function styleOf(model, { name, unit }) {
  if (unit !== "days") return quantity;
  return model.decisions.some(({ figure }) => figure === name) ? exact : days;
}

const dates = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });

/** Formats a day such as 2026-11-16. Any other name of a period stays as it is. @param {string} text */
export const day = (text) => (/^\d{4}-\d\d-\d\d/.test(text) ? dates.format(new Date(text.slice(0, 10))) : text);

/** Formats a value as it was read. Spaces group its digits, since a comma could be taken for a decimal mark. */
export const asRead = (/** @type {number} */ value) =>
  (Math.abs(value) >= 1e5 ? whole(value) : sixDigits(value)).replaceAll(",", NARROW_SPACE);

/** @param {number} count @param {string} one @param {string} [many] */
export const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;

/**
 * Returns a typed number with a decimal point, or why it cannot be read. The user may type a point or a comma.
 * @param {string} text @param {string} unit @returns {{ number: string, fault?: undefined } | { fault: string }}
 */
export function typed(text, unit) {
  const bare = text
    .trim()
    .replace(unit.startsWith("%") ? /\s*%$/ : /^[$€£]\s*|\s*[$€£]$/g, "")
    .replace(/(?<=\d)\s(?=\d{3}(?!\d))/g, "");
  if (/^-?[1-9]\d{0,2}[.,]\d{3}$/.test(bare)) {
    const [large, small] = [
      bare.replace(/[.,]/, ""),
      bare.replace(",", ".").replace(/\.?0+$|(\d)$/, (_, last) => (last ? `${last}0` : "")),
    ];
    return { fault: `${bare} can be read in two ways, a thousand times apart. Write ${large} or ${small}.` };
  }
  if (!/^-?(\d+[.,]?\d*|[.,]\d+)$/.test(bare)) {
    return { fault: "Write a number alone, such as 45 or 4.5, with no unit and no mark between thousands." };
  }
  return { number: bare.replace(",", ".").replace(/\.$/, "") };
}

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

/** Fractions of a day are shown only for intervals of a few days. @param {Figure} figure */
export const styleOf = ({ unit }) =>
  unit === "days"
    ? (/** @type {number} */ days) => (days >= 5 ? whole : days >= 1 ? tenths : quantity)(days)
    : quantity;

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

// The data that Python worked out, and numbers as people read them.

const data = JSON.parse(document.getElementById("data").textContent);
const statistics = new Map(data.statistics.map((each) => [each.name, each]));
const series = new Map(data.series.map((each) => [each.name, each]));

const known = Number.isFinite;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const indices = (list) => list.map((_, index) => index);
const isShare = (quantity) => quantity.unit === "share";
const lowest = (values) => values.filter(known).reduce((a, b) => Math.min(a, b), Infinity);
const highest = (values) => values.filter(known).reduce((a, b) => Math.max(a, b), -Infinity);

// A value to the first digit of its standard error, and to three figures at most. The twin of core.text.to_its_error.
function toItsError(value, error, share) {
  if (!known(value)) return "–";
  if (share) [value, error] = [100 * value, 100 * error];
  const sign = share ? "%" : "";
  if (value === 0) return `0${sign}`;
  const first = Math.floor(Math.log10(Math.abs(value)));
  if (first < -6 || first > 14) return value.toExponential(2) + sign;
  const exact = !(error > 1e-9 * Math.abs(value));
  const finest = share && first === 0 && !exact ? -1 : first - 2;
  const last = exact ? finest : Math.min(first, Math.max(Math.floor(Math.log10(error) + 1e-3), finest));
  const rounded = Math.floor(value / 10 ** last + 0.500001) * 10 ** last;
  const places = Math.max(0, -last);
  const digits = { minimumFractionDigits: exact ? 0 : places, maximumFractionDigits: places };
  return rounded.toLocaleString("en-US", digits) + sign;
}

const figure = (quantity, { value, error }) => toItsError(value, error, isShare(quantity));
const plainly = (quantity, value) => toItsError(value, 0, isShare(quantity));
const percent = (share) => toItsError(share, 0, true);

function withError(quantity, estimate) {
  const hasError = estimate.error > 1e-9 * Math.abs(estimate.value);
  const error = hasError ? ` ± ${toItsError(estimate.error, estimate.error, isShare(quantity))}` : "";
  return figure(quantity, estimate) + error;
}

function withUnit(quantity, estimate) {
  return figure(quantity, estimate) + (quantity.unit && !isShare(quantity) ? ` ${quantity.unit}` : "");
}

// A heading within a sentence: without its unit, and in lower case unless it starts with an abbreviation.
function inSentence(quantity) {
  const words = quantity.heading.replace(` (${quantity.unit})`, "");
  return /^[A-Z][a-z]/.test(words) ? words[0].toLowerCase() + words.slice(1) : words;
}

function listed(names) {
  const comma = names.some((name) => name.includes(",")) ? "; " : ", ";
  if (names.length > 5) return `${names.slice(0, 3).join(comma)}${comma}and ${names.length - 3} more`;
  return names.length > 1 ? `${names.slice(0, -1).join(comma)}${comma === "; " ? ";" : ""} and ${names.at(-1)}` : names.join("");
}

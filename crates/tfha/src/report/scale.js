// Scales: from values to a fraction of an axis, with round ticks and their labels.

const PREFIXES = { "-18": "a", "-15": "f", "-12": "p", "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T" };
/** A logarithmic axis reaches no further down than this, so that rounding noise does not squeeze the rest. */
const MOST_DECADES = 8;

/** A value with its unit. `size` picks the prefix, so that the ticks of an axis share one. */
function quantity(value, unit, digits = 4, size = Math.abs(value)) {
  const power = size > 0 ? 3 * Math.floor(Math.log10(size) / 3 + 1e-9) : 0;
  const prefix = unit.prefixed ? PREFIXES[power] : undefined;
  const number = Number((prefix === undefined ? value : value / 10 ** power).toPrecision(digits));
  const isPlain = number === 0 || prefix !== undefined || (size > 0.99e-3 && size < 1e5);
  const text = isPlain ? String(number) : number.toExponential().replace("e+", "e");
  return `${text.replace(/^-/, "−")} ${prefix ?? ""}${unit.symbol}`.trim();
}

function linearScale(low, high, unit, count, leastStep = 0) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(leastStep, decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10));
  const size = Math.max(Math.abs(low), Math.abs(high));
  const first = Math.ceil(low / step - 1e-9);
  const ticks = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return { value, label: quantity(value, unit, 12, size) };
  });
  return { ticks, fraction: (value) => (value - low) / (high - low) };
}

function logarithmicScale(least, most, unit, count) {
  const high = Math.floor(Math.log10(most)) + 1;
  const low = Math.max(Math.floor(Math.log10(least)), high - MOST_DECADES);
  const stride = Math.ceil((high - low) / count);
  const ticks = [];
  for (let power = high; power >= low; power -= stride) {
    ticks.push({ value: 10 ** power, label: quantity(10 ** power, unit) });
  }
  return { ticks, fraction: (value) => Math.max(0, (Math.log10(value) - low) / (high - low)) };
}

/** A vertical scale that holds these values. */
function scaleAround(values, plot, count) {
  const range = (numbers) => [numbers.reduce((a, b) => Math.min(a, b)), numbers.reduce((a, b) => Math.max(a, b))];
  const positive = plot.logarithmic ? values.filter((value) => value > 0) : [];
  if (positive.length > 0) return logarithmicScale(...range(positive), plot.unit, count);
  const [low, high] = values.length > 0 ? range(values) : [0, 0];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const isFlat = high - low <= 1e-9 * size || size < 1e-300;
  const margin = isFlat ? (size < 1e-300 ? 1 : 0.1 * size) : 0.06 * (high - low);
  return linearScale(low - margin, high + margin, plot.unit, count);
}

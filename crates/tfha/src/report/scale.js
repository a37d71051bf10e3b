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
  // Angles read best in parts of a right angle.
  const angle = unit.symbol === "°" && rough > 10 ? [15, 30, 45, 90, 180, 360].find((size) => size >= rough) : undefined;
  const step = angle ?? Math.max(leastStep, decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10));
  const size = Math.max(Math.abs(low), Math.abs(high));
  const first = Math.ceil(low / step - 1e-9);
  const ticks = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return { value, label: quantity(value, unit, 12, size) };
  });
  return { ticks, fraction: (value) => (value - low) / (high - low), value: (fraction) => low + fraction * (high - low) };
}

/** From 10^low to 10^high. A tick without a label is a minor one. */
function logarithmicScale(low, high, unit, count) {
  const stride = Math.ceil((high - low) / count);
  const labelled = 3 * (high - low) <= count + 1 ? [1, 2, 5] : [1];
  let ticks = [];
  for (let power = Math.floor(low); power <= high + 1e-9; power++) {
    for (const factor of stride > 2 ? [1] : [1, 2, 3, 4, 5, 6, 7, 8, 9]) {
      const value = factor * 10 ** power;
      ticks.push({ value, label: power % stride === 0 && labelled.includes(factor) ? quantity(value, unit) : "" });
    }
  }
  ticks = ticks.filter(({ value }) => Math.log10(value) >= low - 1e-9 && Math.log10(value) <= high + 1e-9);
  if (ticks.filter(({ label }) => label).length < 2) ticks = linearScale(10 ** low, 10 ** high, unit, Math.min(count, 4)).ticks;
  return { ticks, fraction: (value) => (Math.log10(value) - low) / (high - low), value: (fraction) => 10 ** (low + fraction * (high - low)) };
}

/** The least and the greatest, moved apart by a part of their distance. */
function rangeOf(values, margin) {
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0));
  const size = Math.max(Math.abs(low), Math.abs(high));
  const isFlat = high - low <= 1e-12 * size || size < 1e-300;
  const extra = isFlat ? (size < 1e-300 ? 1 : 0.1 * size) : margin * (high - low);
  return [low - extra, high + extra];
}

/** A horizontal scale that holds these positions, with a little room at the ends if it is `padded`. */
function scaleAcross(positions, axis, count, padded) {
  const [finite, margin] = [positions.filter(Number.isFinite), padded ? 0.015 : 0];
  const scale = axis.logarithmic
    ? logarithmicScale(...rangeOf(finite.filter((x) => x > 0).map(Math.log10), margin), axis.unit, count)
    : linearScale(...rangeOf(finite, margin), axis.unit, count, axis.discrete && !axis.unit.symbol ? axis.step : 0);
  return { ...scale, holds: (x) => Math.abs(scale.fraction(x) - 0.5) <= 0.5 + 1e-9 };
}

/** A vertical scale that holds these values. */
function scaleAround(values, plot, count) {
  const finite = values.filter(Number.isFinite).map((value) => Math.max(value, plot.floor ?? -Infinity));
  const powers = plot.logarithmic ? finite.filter((value) => value > 0).map(Math.log10) : [];
  if (powers.length === 0) {
    const [low, high] = rangeOf(finite, 0.06);
    return linearScale(Math.max(low, plot.floor ?? -Infinity), high, plot.unit, count);
  }
  const [least, most] = rangeOf(powers, 0);
  const high = Math.floor(most) + 1;
  const scale = logarithmicScale(Math.max(Math.floor(least), high - MOST_DECADES), high, plot.unit, count);
  return { ...scale, fraction: (value) => Math.max(0, scale.fraction(Math.max(value, 0))) };
}

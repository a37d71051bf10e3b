// A plot's curves: their numbers, and their shapes.

/** The inverse of `Numbers` in numbers.rs. A gap is NaN. */
function unpacked(numbers) {
  if (Array.isArray(numbers)) return numbers.map((value) => value ?? NaN);
  const values = [];
  let [whole, bits, shift] = [0, 0, 0];
  for (const character of numbers.text) {
    const digit = character.charCodeAt(0) - 63;
    bits |= (digit & 31) << shift;
    shift += 5;
    if (digit >= 32) continue;
    whole += (bits >> 1) ^ -(bits & 1);
    values.push(numbers.low + whole * numbers.step);
    [bits, shift] = [0, 0];
  }
  return values;
}

/** The plots in a block of data, with a plain x and y for every curve. */
function plotsIn(block) {
  const plots = JSON.parse(block.textContent);
  for (const plot of plots) {
    for (const curve of plot.curves) {
      curve.y = unpacked(curve.y);
      curve.x = curve.x ? unpacked(curve.x) : curve.y.map((_, index) => plot.x.start + index * plot.x.step);
    }
  }
  return plots;
}

/** A line's value at a position between two of its points. */
function interpolated({ x, y }, at, across) {
  const next = x.findIndex((_, index) => index > 0 && (x[index - 1] - at) * (x[index] - at) <= 0 && x[index - 1] !== x[index]);
  if (next < 0) return NaN;
  const [from, here, to] = [x[next - 1], at, x[next]].map(across.fraction);
  return y[next - 1] + ((here - from) / (to - from)) * (y[next] - y[next - 1]);
}

/** What a curve needs of the vertical axis. */
function valuesWithin(curve, across) {
  const inside = curve.y.filter((_, index) => across.holds(curve.x[index]));
  if (curve.style === "bins") return [0, ...inside];
  const isJoined = curve.style === "line" || curve.style === "limit";
  return isJoined ? [...inside, ...[0, 1].map((end) => interpolated(curve, across.value(end), across))] : inside;
}

/** The point nearest to a position, and every curve's value there. */
function readingAt(curves, position, across) {
  let [x, least] = [undefined, Infinity];
  for (const curve of curves.filter(({ style }) => style !== "limit")) {
    curve.y.forEach((value, index) => {
      const own = curve.style === "bins" ? (curve.x[index] + curve.x[index + 1]) / 2 : curve.x[index];
      const distance = Math.abs(across.fraction(own) - across.fraction(position));
      if (distance < least && Number.isFinite(value) && across.holds(own)) [x, least] = [own, distance];
    });
  }
  if (x === undefined) return undefined;
  const values = curves.map((curve) => {
    if (curve.style === "bins") return curve.y[curve.x.findLastIndex((edge) => edge <= x)];
    return curve.y[curve.x.indexOf(x)] ?? (curve.style === "dots" || curve.style === "stems" ? NaN : interpolated(curve, x, across));
  });
  return { x, values: values.filter(Number.isFinite) };
}

/** The runs of pixels between a curve's gaps. Of each half pixel's width only the extremes stay, so no peak is lost. */
function runsOf(curve, place) {
  const runs = [[]];
  let strip = [];
  const close = () => {
    const heights = strip.map(([, y]) => y);
    const extremes = [Math.min, Math.max].map((pick) => heights.indexOf(heights.reduce((a, b) => pick(a, b), heights[0])));
    runs.at(-1).push(...strip.filter((_, index) => extremes.includes(index)));
    strip = [];
  };
  curve.y.forEach((value, index) => {
    const point = [place.x(curve.x[index]), place.y(value)];
    const isGap = !point.every(Number.isFinite);
    if (isGap || (strip.length > 0 && (curve.style === "dots" || Math.abs(point[0] - strip[0][0]) > 0.5))) close();
    if (isGap) runs.push([]);
    else strip.push(point);
  });
  close();
  return runs.filter((run) => run.length > 0);
}

/** A line of at most `mostDots` visible points also marks each of them. */
function drawCurve(svg, curve, place, mostDots) {
  const { frame } = place;
  const path = (kind, parts) => parts.length > 0 && addShape(svg, "path", { class: `${kind} ${classesOf(curve)}`, d: parts.join("") });
  if (curve.style === "bins") {
    const bin = (count, index) => `M${place.x(curve.x[index])} ${place.y(0)}V${place.y(count)}H${place.x(curve.x[index + 1])}V${place.y(0)}z`;
    return path("curve", curve.y.map(bin));
  }
  const runs = runsOf(curve, place);
  const seen = runs.flat().filter(([x]) => x >= frame.left - 1 && x <= frame.right + 1);
  const dots = (points) => path("points", points.map(([x, y]) => `M${x} ${y}h0`));
  if (curve.style === "stems") return path("curve", seen.map(([x, y]) => `M${x} ${frame.bottom}V${y}`));
  if (curve.style === "dots") return dots(seen);
  path("curve", runs.map((run) => `M${run.map((point) => point.join(" ")).join("L")}`));
  if (curve.style === "line" && !curve.dashed) dots(seen.length <= mostDots ? seen : runs.filter((run) => run.length === 1).flat());
}

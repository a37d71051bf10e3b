// One plot, as SVG, with a readout under the pointer and zoom by dragging.

const [WIDTH, HEIGHT] = [620, 168];
const FRAME = { left: 92, right: WIDTH - 26, top: 6, bottom: HEIGHT - 22 };
const FRAME_WIDTH = FRAME.right - FRAME.left;

function addElement(parent, tag, className, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function addShape(parent, tag, attributes, text = "") {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => shape.setAttribute(name, value));
  shape.textContent = text;
  return parent.appendChild(shape);
}

/** The indices worth drawing: all, or the lowest and highest of each narrow strip, so that no peak is lost. */
function thinned(values, first, last) {
  const strip = Math.ceil((last - first + 1) / (2 * FRAME_WIDTH));
  const kept = [];
  for (let start = first; start <= last; start += strip) {
    let [lowest, highest] = [start, start];
    for (let index = start; index <= Math.min(start + strip - 1, last); index++) {
      if (values[index] < values[lowest]) lowest = index;
      if (values[index] > values[highest]) highest = index;
    }
    kept.push(...new Set([Math.min(lowest, highest), Math.max(lowest, highest)]));
  }
  return kept;
}

function drawGrid(svg, across, up, place) {
  for (const { value, label } of across.ticks) {
    const x = place.x(value);
    addShape(svg, "path", { class: "grid", d: `M${x} ${FRAME.top}V${FRAME.bottom}` });
    addShape(svg, "text", { x, y: HEIGHT - 6, "text-anchor": "middle" }, label);
  }
  for (const { value, label } of up.ticks) {
    const y = place.y(value);
    addShape(svg, "path", { class: value === 0 ? "frame" : "grid", d: `M${FRAME.left} ${y}H${FRAME.right}` });
    addShape(svg, "text", { x: FRAME.left - 6, y: y + 4, "text-anchor": "end" }, label);
  }
  addShape(svg, "rect", { class: "frame", x: FRAME.left, y: FRAME.top, width: FRAME_WIDTH, height: FRAME.bottom - FRAME.top });
}

/** Calls `point` with the index under the pointer, or with none, and `zoom` with the indices that a drag spans. */
function followPointer(svg, [first, last], point, zoom) {
  const band = addShape(svg, "rect", { class: "band", y: FRAME.top, width: 0, height: FRAME.bottom - FRAME.top });
  const xOf = (event) => {
    const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return Math.min(Math.max(x, FRAME.left), FRAME.right);
  };
  const indexAt = (x) => first + ((x - FRAME.left) / FRAME_WIDTH) * (last - first);
  let anchor;
  const span = (event) => [Math.min(anchor, xOf(event)), Math.max(anchor, xOf(event))];
  const release = () => {
    anchor = undefined;
    band.setAttribute("width", 0);
  };
  svg.onpointerdown = (event) => {
    if (event.button !== 0) return;
    anchor = xOf(event);
    svg.setPointerCapture(event.pointerId);
  };
  svg.onpointermove = (event) => {
    point(Math.round(indexAt(xOf(event))));
    if (anchor === undefined) return;
    const [left, right] = span(event);
    band.setAttribute("x", left);
    band.setAttribute("width", right - left);
  };
  svg.onpointerup = (event) => {
    if (anchor === undefined) return;
    const [left, right] = span(event);
    release();
    if (right - left > 4) zoom([Math.floor(indexAt(left)), Math.ceil(indexAt(right))]);
  };
  svg.onpointercancel = release;
  svg.onpointerleave = () => point();
  svg.ondblclick = () => zoom();
}

/** Adds a plot of the indices in `zoomed`, or of all. `zoom` is asked for another range, or for none. */
function addPlot(parent, plot, zoomed, zoom) {
  const figure = addElement(parent, "figure", "");
  const caption = addElement(figure, "figcaption", "");
  addElement(caption, "b", "", plot.title);
  if (plot.curves.length > 1) plot.curves.forEach(({ name }, index) => addElement(caption, "span", `key colour-${index}`, name));
  const readout = addElement(caption, "span", "readout");
  if (zoomed) addElement(caption, "button", "", "Show all").onclick = () => zoom();

  const [first, last] = zoomed ?? [0, Math.max(1, ...plot.curves.map(({ values }) => values.length - 1))];
  const position = (index) => plot.x.start + index * plot.x.step;
  const shown = plot.curves.map(({ values }) => thinned(values, first, Math.min(last, values.length - 1)));
  const across = linearScale(position(first), position(last), plot.x.unit, 8, plot.x.unit.symbol ? 0 : plot.x.step);
  const up = scaleAround(plot.curves.flatMap(({ values }, curve) => shown[curve].map((index) => values[index])), plot, 6);
  const place = {
    x: (value) => (FRAME.left + across.fraction(value) * FRAME_WIDTH).toFixed(2),
    y: (value) => Number((FRAME.bottom - up.fraction(value) * (FRAME.bottom - FRAME.top)).toFixed(2)),
  };

  const svg = addShape(figure, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${plot.title} by ${plot.x.name}` });
  drawGrid(svg, across, up, place);
  plot.curves.forEach(({ values }, curve) => {
    const points = shown[curve].map((index) => `${place.x(position(index))} ${place.y(values[index])}`);
    if (points.length === 0) return;
    addShape(svg, "path", { class: `curve colour-${curve}`, d: `M${points.join("L")}` });
    if (curve === 0 && points.length <= (plot.x.discrete ? 130 : 40)) {
      addShape(svg, "path", { class: "dots colour-0", d: points.map((point) => `M${point}h0`).join("") });
    }
  });

  const cursor = addShape(svg, "path", { class: "frame" });
  const point = (index) => {
    const values = plot.curves.map((curve) => curve.values[index]).filter((value) => value !== undefined);
    const where = values.length > 0 && `${plot.x.name} ${quantity(position(index), plot.x.unit, 5)}`;
    readout.textContent = where ? `${where}: ${values.map((value) => quantity(value, plot.unit, 5)).join(", ")}` : "";
    cursor.setAttribute("d", where ? `M${place.x(position(index))} ${FRAME.top}V${FRAME.bottom}` : "");
  };
  followPointer(svg, [first, last], point, zoom);
}

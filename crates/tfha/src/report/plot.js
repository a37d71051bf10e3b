// One plot, as SVG, with a readout under the pointer and zoom by dragging.

const COLOURS = 8;

function addElement(parent, tag, className, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function addShape(parent, tag, attributes, text = "") {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => shape.setAttribute(name, value));
  shape.textContent = text;
  return parent.appendChild(shape);
}

function drawGrid(svg, across, up, { frame, x, y }) {
  for (const { value, label } of across.ticks) {
    addShape(svg, "path", { class: label ? "grid" : "grid minor", d: `M${x(value)} ${frame.top}V${frame.bottom}` });
    if (label) addShape(svg, "text", { x: x(value), y: frame.bottom + 16, "text-anchor": "middle" }, label);
  }
  for (const { value, label } of up.ticks.filter((tick) => tick.label)) {
    addShape(svg, "path", { class: value === 0 ? "frame" : "grid", d: `M${frame.left} ${y(value)}H${frame.right}` });
    addShape(svg, "text", { x: frame.left - 6, y: y(value) + 4, "text-anchor": "end" }, label);
  }
  addShape(svg, "rect", { class: "frame", x: frame.left, y: frame.top, width: frame.width, height: frame.height });
}

function drawMarks(svg, marks, place) {
  const { frame } = place;
  const taken = [];
  for (const mark of marks) {
    const [x, y] = [mark.x === null ? frame.right : place.x(mark.x), mark.y === null ? frame.top : place.y(mark.y)];
    if (!(x >= frame.left - 0.5 && x <= frame.right + 0.5 && y >= frame.top - 0.5 && y <= frame.bottom + 0.5)) continue;
    if (mark.x === null) addShape(svg, "path", { class: "reference", d: `M${frame.left} ${y}H${frame.right}` });
    else if (mark.y === null) addShape(svg, "path", { class: "reference", d: `M${x} ${frame.top}V${frame.bottom}` });
    else addShape(svg, "circle", { class: "marker", cx: x, cy: y, r: 4 });
    if (!mark.label) continue;
    // Beside its place, on the side that has room, and below any label that is in the way.
    const width = 6.6 * mark.label.length;
    const left = x + 7 + width <= frame.right ? x + 7 : Math.max(frame.left + 3, x - 7 - width);
    let base = y - 6 < frame.top + 12 ? y + 14 : y - 6;
    while (taken.some((other) => Math.abs(other.base - base) < 13 && other.left < left + width && left < other.right)) base += 13;
    taken.push({ left, right: left + width, base });
    const anchor = left > x ? { x: left } : { x: left + width, "text-anchor": "end" };
    addShape(svg, "text", { class: "label", y: base, ...anchor }, mark.label);
  }
}

/** Calls `point` with the pixel under the pointer, or with none, and `zoom` with the pixels that a drag spans. */
function followPointer(svg, frame, point, zoom) {
  const band = addShape(svg, "rect", { class: "band", y: frame.top, width: 0, height: frame.height });
  const xOf = (event) => {
    const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return Math.min(Math.max(x, frame.left), frame.right);
  };
  let anchor;
  const span = (event) => [Math.min(anchor, xOf(event)), Math.max(anchor, xOf(event))];
  const release = () => {
    anchor = undefined;
    band.setAttribute("width", 0);
  };
  svg.onpointerdown = (event) => {
    if (event.button !== 0) return;
    anchor = xOf(event);
    point(anchor);
    svg.setPointerCapture(event.pointerId);
  };
  svg.onpointermove = (event) => {
    point(xOf(event));
    if (anchor === undefined) return;
    const [left, right] = span(event);
    band.setAttribute("x", left);
    band.setAttribute("width", right - left);
  };
  svg.onpointerup = (event) => {
    if (anchor === undefined) return;
    const [left, right] = span(event);
    release();
    if (right - left > 4) zoom([left, right]);
  };
  svg.onpointercancel = release;
  // A finger leaves as soon as it has tapped, and its readout should stay.
  svg.onpointerleave = (event) => event.pointerType === "touch" || point();
  svg.ondblclick = () => zoom();
}

const classesOf = (curve) => `colour-${curve.colour % COLOURS} ${curve.style}${curve.dashed ? " dashed" : ""}${curve.pale ? " pale" : ""}`;

/** Adds a plot of the range `zoomed`, or of all. `zoom` is asked for another range, or for none. */
function addPlot(parent, plot, zoomed, zoom) {
  const figure = addElement(parent, "figure", "");
  const caption = addElement(figure, "figcaption", "");
  addElement(caption, "b", "", plot.title);
  const named = plot.curves.length > 1 || plot.overlaid ? plot.curves.filter(({ name }) => name) : [];
  named.forEach((curve) => addElement(caption, "span", `key ${classesOf(curve)}`, curve.name));
  if (zoomed) addElement(caption, "button", "", "Show all").onclick = () => zoom();

  // One unit is one pixel, so that text keeps its size on a narrow screen.
  const [width, height] = [Math.max(figure.clientWidth, 260), plot.tall ? 330 : 180];
  const frame = { left: width < 480 ? 68 : 84, right: width - 22, top: 6, bottom: height - 36 };
  Object.assign(frame, { width: frame.right - frame.left, height: frame.bottom - frame.top });
  const positions = [...plot.curves.flatMap((curve) => curve.x), ...plot.marks.map((mark) => mark.x)];
  const isPadded = !zoomed && !plot.x.discrete && plot.curves.some((curve) => curve.style !== "line");
  const across = scaleAcross(zoomed ?? positions, plot.x, Math.max(3, frame.width / 70), isPadded);
  const levels = plot.marks.filter((mark) => mark.x === null || across.holds(mark.x)).map((mark) => mark.y);
  const up = scaleAround([...plot.curves.flatMap((curve) => valuesWithin(curve, across)), ...levels], plot, plot.tall ? 9 : 6);
  const pixel = (value) => Math.round(100 * value) / 100;
  const place = {
    frame,
    x: (value) => pixel(frame.left + across.fraction(value) * frame.width),
    y: (value) => pixel(frame.bottom - up.fraction(value) * frame.height),
  };

  const svg = addShape(figure, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${plot.title} by ${plot.x.name}` });
  drawGrid(svg, across, up, place);
  const area = [frame.left - 3, frame.top, frame.width + 6, frame.height];
  const clipped = addShape(svg, "svg", { x: area[0], y: area[1], width: area[2], height: area[3], viewBox: area.join(" ") });
  plot.curves.forEach((curve) => drawCurve(clipped, curve, place, plot.x.discrete ? 130 : 40));
  drawMarks(svg, plot.marks, place);

  const cursor = addShape(svg, "path", { class: "frame" });
  const readout = addShape(svg, "text", { class: "readout", x: frame.right, y: height - 4, "text-anchor": "end" }, plot.x.name);
  const valueAt = (x) => across.value((x - frame.left) / frame.width);
  const point = (x) => {
    const found = x === undefined ? undefined : readingAt(plot.curves, valueAt(x), across);
    const values = found?.values.map((value) => quantity(value, plot.unit)).join(", ");
    readout.textContent = found ? `${plot.x.name} ${quantity(found.x, plot.x.unit, 5)}: ${values}` : plot.x.name;
    cursor.setAttribute("d", found ? `M${place.x(found.x)} ${frame.top}V${frame.bottom}` : "");
  };
  followPointer(svg, frame, point, (pixels) => zoom(pixels?.map(valueAt)));
}

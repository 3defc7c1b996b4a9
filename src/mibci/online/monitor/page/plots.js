// The two plots, as SVG in CSS pixels.

const LEFT = 84, RIGHT = 12, AXIS = 22;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const text = (x, y, words, more = {}) => shape("text", { x, y, ...more }, words);
const line = (values, x, y) =>
  shape("polyline", { points: values.map((value, i) => `${x(i).toFixed(1)},${y(value).toFixed(1)}`).join(" ") });

function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return Number((decade * [1, 2, 5, 10].find((step) => step * decade >= value * 0.999)).toPrecision(1));
}

function grid(x, bottom, label) {
  return shape("g", {}, shape("line", { x1: x, x2: x, y1: 0, y2: bottom }),
    text(x, bottom + 15, label, { "text-anchor": "middle" }));
}

// The median trace sets it, so that one loose electrode does not flatten the rest.
function fittingScale(traces) {
  const spreads = traces.map(({ values }) => Math.sqrt(values.reduce((sum, v) => sum + v * v, 0) / (values.length || 1)));
  return roundUp(Math.max(4 * (spreads.sort((a, b) => a - b)[spreads.length >> 1] ?? 0), 1));
}

export function drawTraces(svg, traces, seconds, chosenScale) {
  const row = Math.min(Math.max(320 / traces.length, 30), 110), bottom = row * Math.max(traces.length, 1);
  const right = svg.clientWidth - RIGHT, width = right - LEFT, scale = chosenScale || fittingScale(traces);
  const parts = [text(0, bottom + 15, `${scale} µV/row`)];
  for (let ago = 0; ago < seconds; ago++) parts.push(grid(right - width * ago / seconds, bottom, ago ? `−${ago} s` : "now"));
  traces.forEach(({ name, grade, reason, values, share }, index) => {
    const middle = row * (index + 0.5), x = (i) => right - width * share * (1 - (i + 1) / values.length);
    const y = (value) => middle - row * Math.max(-1, Math.min(1, value / scale));
    parts.push(shape("g", { class: `trace ${grade}`, "data-name": name }, line(values, x, y),
      text(0, middle - 2, name, { class: "name" }), text(0, middle + 11, reason, { class: "reason" })));
  });
  svg.setAttribute("height", bottom + AXIS);
  svg.replaceChildren(...parts);
}

export function drawSpectrum(svg, spectrum, [low, high], targets) {
  const head = 34, bottom = 170, width = svg.clientWidth - LEFT - RIGHT;
  svg.setAttribute("height", bottom + AXIS);
  if (!spectrum) return svg.replaceChildren(text(LEFT, 60, "No samples of a chosen channel yet."));
  const { freqs, density, peak } = spectrum, top = roundUp(Math.max(...density, 1e-6));
  const x = (hertz) => LEFT + width * (hertz - low) / (high - low), y = (value) => bottom - (bottom - head) * value / top;
  const parts = [], step = width < 400 ? 10 : 5;
  for (let hertz = step * Math.ceil(low / step); hertz < high; hertz += step) parts.push(grid(x(hertz), bottom, `${hertz} Hz`));
  for (const value of [0, top / 2, top]) {
    parts.push(shape("line", { x1: LEFT, x2: LEFT + width, y1: y(value), y2: y(value) }),
      text(LEFT - 8, y(value) + 4, `${value}`, { "text-anchor": "end" }));
  }
  for (const { name, hertz } of targets) {
    parts.push(shape("line", { class: "target", x1: x(hertz), x2: x(hertz), y1: 0, y2: bottom }, shape("title", {}, name)));
  }
  parts.push(line(density, (i) => x(freqs[i]), y));
  if (peak) {
    const anchor = peak.hertz > (low + high) / 2 ? "end" : "start";
    parts.push(shape("circle", { cx: x(peak.hertz), cy: y(peak.density), r: 3 }),
      text(x(peak.hertz), y(peak.density) - 8, `Peak ${peak.hertz.toFixed(1)} Hz`, { id: "peak", "text-anchor": anchor }));
  }
  svg.replaceChildren(...parts);
}

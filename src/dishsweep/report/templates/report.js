"use strict";
const { explorer, trade, study, colours, phaseScale } = JSON.parse(document.getElementById("data").textContent);
const OPTIONS = { responsive: true, displaylogo: false, showSendToCloud: false };
const FONT = { family: "system-ui, sans-serif", size: 12 };
const byId = (id) => document.getElementById(id);
// Plotly reads some markup in labels; a user's name must stay text.
const plain = (text) => text.replace(/[&<>]/g, (letter) => "&#" + letter.charCodeAt(0) + ";");
const title = (text) => ({ text, standoff: 6 });
const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

function drawTrade(id, trade) {
  const traces = [];
  const layout = {
    font: FONT, margin: { t: 10, r: 10 }, shapes: [], legend: { orientation: "h", y: -0.12 },
    height: 310 * Math.ceil(trade.panels.length / 2),
    grid: { rows: Math.ceil(trade.panels.length / 2), columns: 2, pattern: "independent", xgap: 0.16, ygap: 0.2 },
  };
  const rule = (dash) => ({ type: "line", line: { dash, width: 1, color: "#555" } });
  trade.panels.forEach((panel, p) => {
    const n = p ? p + 1 : "";
    layout["xaxis" + n] = { title: title(trade.axis), zeroline: false };
    layout["yaxis" + n] = { title: title(panel.label), zeroline: false };
    for (const y of panel.limits) {
      layout.shapes.push({ ...rule("dash"), xref: `x${n} domain`, yref: "y" + n, x0: 0, x1: 1, y0: y, y1: y });
    }
    if (trade.recommended !== null) {
      const x = trade.recommended;
      layout.shapes.push({ ...rule("dot"), xref: "x" + n, yref: `y${n} domain`, x0: x, x1: x, y0: 0, y1: 1 });
    }
    trade.curves.forEach((curve, c) => {
      const color = colours[c % colours.length];
      const add = (wanted, style) => traces.push({
        x: trade.defocus, y: curve.worst[p].map((value, i) => (wanted(i) ? value : null)),
        xaxis: "x" + n, yaxis: "y" + n, name: plain(curve.label), legendgroup: "method" + c,
        showlegend: false, mode: "markers", ...style,
      });
      add((i) => curve.whole[i], { mode: "lines+markers", line: { color }, showlegend: p === 0 });
      add((i) => !curve.whole[i], { marker: { color, symbol: "x-thin-open", size: 7 } });
      add((i) => curve.front?.[i], { marker: { color, symbol: "circle-open", size: 13 }, hoverinfo: "skip" });
    });
  });
  Plotly.react(id, traces, layout, OPTIONS);
}

const AXES = ["synthesis", "frequency", "defocus", "scan_theta", "scan_phi"];
const CAPTIONS = {
  synthesis: (name) => name,
  frequency: (hertz) => hertz / 1e9 + " GHz",
  defocus: (value) => Number(value.toPrecision(6)) + " λ",
  scan_theta: (value) => value + "°",
  scan_phi: (value) => value + "°",
};
const values = new Float64Array(bytes(explorer.values).buffer);
const statuses = bytes(explorer.status);
const packed = Object.fromEntries(
  ["co", "cross", "target", "level", "phase", "masks"].map((name) => [name, new Int16Array(bytes(explorer[name]).buffer)]),
);
const row = (name, index, length) =>
  Array.from(packed[name].subarray(index * length, (index + 1) * length), (v) => (v === -32768 ? null : v / 100));
const flatIndex = (axes) => axes.reduce((at, axis) => at * explorer.axes[axis].length + Number(byId(axis).value), 0);

function drawFigures(beam) {
  const rows = [["status", "Status", explorer.words[statuses[beam]]]];
  explorer.metrics.forEach(({ name, label, units }, m) => {
    const value = values[beam * explorer.metrics.length + m];
    const digits = name === "active_elements" ? 0 : units.startsWith("dB") ? 2 : 3;
    const unit = units === "1" ? "" : units === "deg" ? "°" : " " + units;
    if (!Number.isNaN(value)) rows.push([name, label, (units === "m²/K" ? value.toPrecision(4) : value.toFixed(digits)) + unit]);
  });
  byId("figures").replaceChildren(...rows.map(([name, label, text]) => {
    const line = document.createElement("tr");
    line.dataset.metric = name;
    line.appendChild(document.createElement("th")).textContent = label;
    line.appendChild(document.createElement("td")).textContent = text;
    return line;
  }));
}

function drawCuts(beam) {
  const target = flatIndex(explorer.targetAxes);
  const lines = [
    ["target", "target", target, { color: "#555", dash: "dash", width: 1.2 }],
    ["co", "co-polar", beam, { color: colours[0], width: 2 }],
    ["cross", "cross-polar", beam, { color: colours[1], width: 1.2 }],
  ];
  if (explorer.masks) lines.push(["masks", "mask", flatIndex(AXES.slice(3)), { color: colours[2], width: 2 }]);
  const traces = [0, 1].flatMap((cut) => lines.map(([key, name, index, line]) => ({
    x: explorer.angles, y: row(key, 2 * index + cut, explorer.angles.length), name, line, mode: "lines",
    legendgroup: key, showlegend: !cut, xaxis: cut ? "x2" : "x", yaxis: cut ? "y2" : "y",
  })));
  const gain = () => ({ title: title("Gain (dBi)"), range: [explorer.gainRange[0] + 1, explorer.gainRange[1]], zeroline: false });
  Plotly.react("cuts", traces, {
    font: FONT, margin: { t: 30, r: 10, b: 45 }, legend: { orientation: "h", y: 1.08 }, uirevision: "kept",
    grid: { rows: 2, columns: 1, pattern: "independent", ygap: 0.25 }, yaxis: gain(), yaxis2: gain(),
    xaxis: { title: title("θ in the scan plane (deg)"), zeroline: false },
    xaxis2: { title: title("Angle from the scan direction, across the scan plane (deg)"), zeroline: false },
  }, OPTIONS);
}

function drawArray(id, colour, caption, scale) {
  const { x, y, pitch } = explorer;
  const span = (axis) => [Math.min(...axis) - 0.7 * pitch, Math.max(...axis) + 0.7 * pitch];
  const extent = Math.max(...[x, y].map((axis) => span(axis)[1] - span(axis)[0]));
  const size = Math.max(2, 0.9 * Math.min(300, byId(id).clientWidth - 170) * pitch / extent);
  const shown = x.map((_, i) => i).filter((i) => colour[i] !== null);
  const pick = (list) => shown.map((i) => list[i]);
  Plotly.react(id, [
    { x, y, mode: "markers", hoverinfo: "skip", marker: { size, color: "#fff", line: { color: "#999", width: 0.6 } } },
    {
      x: pick(x), y: pick(y), mode: "markers", text: shown.map((i) => `element ${i}: ${colour[i]}`), hoverinfo: "text",
      marker: { size, color: pick(colour), colorbar: { title: { text: caption, side: "right" }, thickness: 14 }, ...scale },
    },
  ], {
    font: FONT, showlegend: false, margin: { t: 20, b: 50, l: 60 },
    xaxis: { title: title("x (λ)"), range: span(x), constrain: "domain", zeroline: false, showgrid: false },
    yaxis: { title: title("y (λ)"), range: span(y), scaleanchor: "x", zeroline: false, showgrid: false },
  }, OPTIONS);
}

function drawBeam() {
  for (const output of document.querySelectorAll("output")) {
    const axis = output.getAttribute("for");
    output.textContent = CAPTIONS[axis](explorer.axes[axis][byId(axis).value]);
  }
  const beam = flatIndex(AXES);
  const level = row("level", beam, explorer.x.length);
  const phase = row("phase", beam, explorer.x.length).map((value, i) => (level[i] < explorer.weakest ? null : value));
  drawFigures(beam);
  drawCuts(beam);
  drawArray("amplitude", level, "Amplitude (dB)", { colorscale: "Viridis", cmin: explorer.weakest, cmax: 0 });
  drawArray("phase", phase, "Phase (deg)", { colorscale: phaseScale, cmin: -180, cmax: 180 });
}

for (const axis of AXES) {
  const control = byId(axis);
  const options = explorer.axes[axis];
  if (control.tagName === "SELECT") options.forEach((value, i) => control.add(new Option(CAPTIONS[axis](value), i)));
  else Object.assign(control, { min: 0, max: options.length - 1, step: 1 });
  control.value = explorer.start[axis];
  control.disabled = options.length < 2;
  control.addEventListener("input", drawBeam);
}
drawTrade("trade", trade);
drawBeam();

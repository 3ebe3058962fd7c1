// This script draws the page's interactive plots with Plotly: the trade, and the explorer of single beams.
// Its data come from page.py and explorer.py, as JSON in the element "data".
"use strict";

const { explorer, trade, study, colours, phaseScale } = JSON.parse(document.getElementById("data").textContent);
const OPTIONS = { responsive: true, displaylogo: false, showSendToCloud: false };
const FONT = { family: "system-ui, sans-serif", size: 12 };

function byId(id) {
  return document.getElementById(id);
}

// Plotly reads some HTML in its labels. A user's name must stay text.
function escapeMarkup(text) {
  return text.replace(/[&<>]/g, (letter) => "&#" + letter.charCodeAt(0) + ";");
}

function axisTitle(text) {
  return { text, standoff: 6 };
}

function colourBar(text) {
  return { title: { text, side: "right" }, thickness: 14 };
}

// ---- The trade ----

// Plotly calls the axes of its panels x, x2, x3 and so on.
function axisSuffix(panelIndex) {
  return panelIndex === 0 ? "" : String(panelIndex + 1);
}

// Return one panel's grey lines: a dashed one at each limit, and a dotted one at the recommended defocus.
function guideLines(panelIndex, limits, recommended) {
  const x = "x" + axisSuffix(panelIndex);
  const y = "y" + axisSuffix(panelIndex);
  const greyLine = (dash) => ({ type: "line", line: { dash, width: 1, color: "#555" } });
  const lines = limits.map((limit) => (
    { ...greyLine("dash"), xref: `${x} domain`, yref: y, x0: 0, x1: 1, y0: limit, y1: limit }
  ));
  if (recommended !== null) {
    lines.push({ ...greyLine("dot"), xref: x, yref: `${y} domain`, x0: recommended, x1: recommended, y0: 0, y1: 1 });
  }
  return lines;
}

// Return one method's four traces in one panel: a line where all its beams are ok (`curve.whole`), crosses where
// some are not, rings on the choices that no other choice beats (`curve.front`), and diamonds where some beams
// have no value (`curve.partial`). A study's curves do not have the last two.
function methodTraces(defocuses, curve, methodIndex, panelIndex) {
  const color = colours[methodIndex % colours.length];
  const trace = (isShown, style) => ({
    x: defocuses,
    y: curve.worst[panelIndex].map((value, i) => (isShown(i) ? value : null)),
    xaxis: "x" + axisSuffix(panelIndex),
    yaxis: "y" + axisSuffix(panelIndex),
    name: escapeMarkup(curve.label),
    legendgroup: "method" + methodIndex,
    showlegend: false,
    mode: "markers",
    ...style,
  });
  const isPartial = (i) => curve.partial?.[panelIndex][i];
  const line = { mode: "lines+markers", line: { color }, showlegend: panelIndex === 0 };
  return [
    trace((i) => curve.whole[i] && !isPartial(i), line),
    trace((i) => !curve.whole[i] && !isPartial(i), { marker: { color, symbol: "x-thin-open", size: 7 } }),
    trace((i) => curve.front?.[i], { marker: { color, symbol: "circle-open", size: 13 }, hoverinfo: "skip" }),
    trace(isPartial, { marker: { color, symbol: "diamond-open", size: 8 }, hovertemplate: "%{y} (partial)" }),
  ];
}

// Return a star on the panel's edge for each defocus at which the method has no shoulder, or no interference.
function absenceMarks(defocuses, curve, methodIndex, panel, panelIndex) {
  return defocuses.filter((_, i) => curve.absent?.[panelIndex][i]).map((x) => ({
    x,
    y: panel.absence.edge,
    xref: "x" + axisSuffix(panelIndex),
    yref: `y${axisSuffix(panelIndex)} domain`,
    text: "★",
    hovertext: `${escapeMarkup(curve.label)}: ${panel.absence.words}`,
    font: { color: colours[methodIndex % colours.length] },
    showarrow: false,
  }));
}

// Draw a panel for each metric, against defocus, into the element with that id.
function drawTrade(id, { panels, curves, defocus, axis, recommended }) {
  const rows = Math.ceil(panels.length / 2);
  const layout = {
    font: FONT,
    height: 310 * rows,
    margin: { t: 10, r: 10 },
    legend: { orientation: "h", y: -0.12 },
    grid: { rows, columns: 2, pattern: "independent", xgap: 0.16, ygap: 0.2 },
    shapes: [],
    annotations: [],
  };
  const traces = [];
  panels.forEach((panel, panelIndex) => {
    layout["xaxis" + axisSuffix(panelIndex)] = { title: axisTitle(axis), zeroline: false };
    layout["yaxis" + axisSuffix(panelIndex)] = { title: axisTitle(panel.label), zeroline: false };
    layout.shapes.push(...guideLines(panelIndex, panel.limits, recommended));
    curves.forEach((curve, methodIndex) => {
      traces.push(...methodTraces(defocus, curve, methodIndex, panelIndex));
      layout.annotations.push(...absenceMarks(defocus, curve, methodIndex, panel, panelIndex));
    });
  });
  Plotly.react(id, traces, layout, OPTIONS);
}

// ---- The explorer ----

// Each axis of the survey has a control with the same id. The beams are packed in this order, the last axis fastest.
const AXES = ["synthesis", "frequency", "defocus", "scan_theta", "scan_phi"];
const SCAN_AXES = ["scan_theta", "scan_phi"];
const FORMAT_AXIS_VALUE = {
  synthesis: (name) => name,
  frequency: (hertz) => hertz / 1e9 + " GHz",
  defocus: (wavelengths) => Number(wavelengths.toPrecision(6)) + " λ",
  scan_theta: (degrees) => degrees + "°",
  scan_phi: (degrees) => degrees + "°",
};
const MISSING = -32768; // explorer.py packs NaN as this number.

function decodeBase64(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}

const metricValues = new Float64Array(decodeBase64(explorer.values).buffer);
const statusIndices = decodeBase64(explorer.status);
const hundredths = {};
for (const name of ["co", "cross", "target", "level", "phase", "masks"]) {
  hundredths[name] = new Int16Array(decodeBase64(explorer[name]).buffer);
}

// Return one row of a packed array, in dB or degrees, with null for a missing value.
function unpackRow(name, rowIndex, rowLength) {
  const row = hundredths[name].subarray(rowIndex * rowLength, (rowIndex + 1) * rowLength);
  return Array.from(row, (value) => (value === MISSING ? null : value / 100));
}

// Return the index that the controls select in a flattened array over these axes.
function selectedIndex(axes) {
  let index = 0;
  for (const axis of axes) {
    index = index * explorer.axes[axis].length + Number(byId(axis).value);
  }
  return index;
}

function formatMetric({ name, units }, value) {
  if (name === "active_elements") return value.toFixed(0);
  if (units === "1") return value.toFixed(3);
  if (units === "deg") return value.toFixed(3) + "°";
  if (units === "m²/K") return `${value.toPrecision(4)} ${units}`;
  if (units.startsWith("dB")) return `${value.toFixed(2)} ${units}`;
  return `${value.toFixed(3)} ${units}`;
}

function tableRow(name, label, text) {
  const row = document.createElement("tr");
  row.dataset.metric = name;
  row.appendChild(document.createElement("th")).textContent = label;
  row.appendChild(document.createElement("td")).textContent = text;
  return row;
}

// Fill the table with the beam's status and with each metric that it has.
function showMetrics(beam) {
  const rows = [tableRow("status", "Status", explorer.words[statusIndices[beam]])];
  explorer.metrics.forEach((metric, metricIndex) => {
    const value = metricValues[beam * explorer.metrics.length + metricIndex];
    if (!Number.isNaN(value)) {
      rows.push(tableRow(metric.name, metric.label, formatMetric(metric, value)));
    }
  });
  byId("figures").replaceChildren(...rows);
}

// Draw the cut in the scan plane above the cut across that plane.
function drawCuts(beam) {
  const curves = [
    { array: "co", name: "co-polar", index: beam, line: { color: colours[0], width: 2 } },
    { array: "cross", name: "cross-polar", index: beam, line: { color: colours[1], width: 1.2 } },
  ];
  if (explorer.hasTarget[selectedIndex(["synthesis"])]) {
    const target = selectedIndex(explorer.targetAxes);
    curves.unshift({ array: "target", name: "target", index: target, line: { color: "#555", dash: "dash", width: 1.2 } });
  }
  if (explorer.masks) {
    const scan = selectedIndex(SCAN_AXES);
    curves.push({ array: "masks", name: "mask", index: scan, line: { color: colours[2], width: 2 } });
  }
  const traces = [];
  for (const cut of [0, 1]) {
    for (const { array, name, index, line } of curves) {
      traces.push({
        x: explorer.angles,
        y: unpackRow(array, 2 * index + cut, explorer.angles.length),
        xaxis: "x" + axisSuffix(cut),
        yaxis: "y" + axisSuffix(cut),
        name,
        line,
        mode: "lines",
        legendgroup: array,
        showlegend: cut === 0,
      });
    }
  }
  const [lowest, highest] = explorer.gainRange;
  const gainAxis = () => ({ title: axisTitle("Gain (dBi)"), range: [lowest + 1, highest], zeroline: false });
  const layout = {
    font: FONT,
    margin: { t: 30, r: 10, b: 45 },
    legend: { orientation: "h", y: 1.08 },
    uirevision: "kept", // The reader's zoom stays when another beam is chosen.
    grid: { rows: 2, columns: 1, pattern: "independent", ygap: 0.25 },
    xaxis: { title: axisTitle("θ in the scan plane (deg)"), zeroline: false },
    xaxis2: { title: axisTitle("Angle from the scan direction, across the scan plane (deg)"), zeroline: false },
    yaxis: gainAxis(),
    yaxis2: gainAxis(),
  };
  Plotly.react("cuts", traces, layout, OPTIONS);
}

// Return the range of an axis that holds all the elements, with a margin.
function arrayRange(coordinates) {
  const margin = 0.7 * explorer.pitch;
  return [Math.min(...coordinates) - margin, Math.max(...coordinates) + margin];
}

// Draw the array with a disc for each element, coloured by its value. An element whose value is null stays white.
function drawArray(id, values, label, colourScale) {
  const { x, y, pitch } = explorer;
  const xRange = arrayRange(x);
  const yRange = arrayRange(y);
  // Plotly sizes its markers in pixels. The axis labels and the colour bar take about 170 of the element's width.
  const widthInWavelengths = Math.max(xRange[1] - xRange[0], yRange[1] - yRange[0]);
  const widthInPixels = Math.min(300, byId(id).clientWidth - 170);
  const size = Math.max(2, 0.9 * widthInPixels * pitch / widthInWavelengths);

  const outlines = {
    x,
    y,
    mode: "markers",
    hoverinfo: "skip",
    marker: { size, color: "#fff", line: { color: "#999", width: 0.6 } },
  };
  const elements = [...x.keys()].filter((element) => values[element] !== null);
  const discs = {
    x: elements.map((element) => x[element]),
    y: elements.map((element) => y[element]),
    mode: "markers",
    text: elements.map((element) => `element ${element}: ${values[element]}`),
    hoverinfo: "text",
    marker: { size, color: elements.map((element) => values[element]), colorbar: colourBar(label), ...colourScale },
  };
  const layout = {
    font: FONT,
    showlegend: false,
    margin: { t: 20, b: 50, l: 60 },
    xaxis: { title: axisTitle("x (λ)"), range: xRange, constrain: "domain", zeroline: false, showgrid: false },
    yaxis: { title: axisTitle("y (λ)"), range: yRange, scaleanchor: "x", zeroline: false, showgrid: false },
  };
  Plotly.react(id, [outlines, discs], layout, OPTIONS);
}

// Show the beam that the controls select.
function drawBeam() {
  for (const output of document.querySelectorAll("output")) {
    const axis = output.getAttribute("for");
    output.textContent = FORMAT_AXIS_VALUE[axis](explorer.axes[axis][byId(axis).value]);
  }
  const beam = selectedIndex(AXES);
  const levels = unpackRow("level", beam, explorer.x.length);
  const phases = unpackRow("phase", beam, explorer.x.length);
  const shownPhases = phases.map((phase, element) => (levels[element] < explorer.weakest ? null : phase));
  showMetrics(beam);
  drawCuts(beam);
  drawArray("amplitude", levels, "Amplitude (dB)", { colorscale: "Viridis", cmin: explorer.weakest, cmax: 0 });
  drawArray("phase", shownPhases, "Phase (deg)", { colorscale: phaseScale, cmin: -180, cmax: 180 });
}

// A control is a list or a slider. Its value is an index into the axis's values.
function setUpControl(axis) {
  const control = byId(axis);
  const values = explorer.axes[axis];
  if (control.tagName === "SELECT") {
    values.forEach((value, index) => control.add(new Option(FORMAT_AXIS_VALUE[axis](value), index)));
  } else {
    Object.assign(control, { min: 0, max: values.length - 1, step: 1 });
  }
  control.value = explorer.start[axis];
  control.disabled = values.length < 2;
  control.addEventListener("input", drawBeam);
}

AXES.forEach(setUpControl);
drawTrade("trade", trade);
drawBeam();

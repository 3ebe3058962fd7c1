"use strict";
const numbers = study.merit.map((_, number) => number);
const valuesOf = (number) => study.keys.map((key) => `${key.name} = ${key.labels[key.places[number]]}`);
const caption = (number) => [`design ${number}`, ...valuesOf(number)].map(plain).join("<br>");

function drawOverKeys() {
  const [across, up] = ["across", "up"].map((id) => study.keys[byId(id).value]);
  const best = up.labels.map(() => across.labels.map(() => null));
  for (const number of numbers.filter((n) => study.met[n])) {
    const [line, column] = [best[up.places[number]], across.places[number]];
    if (line[column] === null || study.sense * (study.merit[number] - study.merit[line[column]]) > 0) line[column] = number;
  }
  const each = (value) => best.map((line) => line.map((number) => (number === null ? null : value(number))));
  const axis = (key) => ({ title: title(plain(key.name)), type: "category", automargin: true, showgrid: false });
  Plotly.react("over-keys", [{
    type: "heatmap", x: across.labels.map(plain), y: up.labels.map(plain), z: each((number) => study.merit[number]),
    customdata: best, text: each(caption), hovertemplate: "%{z}<br>%{text}<extra></extra>", hoverongaps: false,
    colorscale: "Viridis", reversescale: study.sense < 0,
    colorbar: { title: { text: study.label, side: "right" }, thickness: 14 },
  }], { font: FONT, margin: { t: 20 }, xaxis: axis(across), yaxis: axis(up) }, OPTIONS);
}

function drawFront() {
  const points = (name, some, style) => ({
    name, x: some.map((n) => study.elements[n]), y: some.map((n) => study.merit[n]), customdata: some,
    text: some.map(caption), hovertemplate: "%{y}<br>%{text}<extra></extra>", mode: "markers", ...style,
  });
  Plotly.react("front", [
    points("meets the goal", numbers.filter((n) => study.met[n]), { marker: { color: colours[0], opacity: 0.6 } }),
    points("misses it", numbers.filter((n) => !study.met[n]), { marker: { color: "#777", symbol: "x-thin-open" } }),
    points("no smaller array is better", study.front, {
      mode: "lines+markers", line: { color: colours[1], shape: "hv" }, marker: { symbol: "circle-open", size: 12 },
    }),
  ], {
    font: FONT, margin: { t: 20, r: 10 }, legend: { orientation: "h", y: -0.2 },
    xaxis: { title: title("Elements") }, yaxis: { title: title(study.label) },
  }, OPTIONS);
}

function drawDesign() {
  const number = byId("design").value;
  const { defocus, curves } = study.trades[number];
  drawTrade("design-trade", {
    ...trade, defocus, recommended: study.met[number] ? study.defocus[number] : null,
    curves: curves.map((curve, method) => ({ ...curve, label: trade.curves[method].label })),
  });
}

for (const [id, start] of [["across", 0], ["up", study.second]]) {
  study.keys.forEach((key, i) => byId(id).add(new Option(key.name, i)));
  byId(id).value = start;
  byId(id).addEventListener("input", drawOverKeys);
}
for (const number of Object.keys(study.trades)) {
  byId("design").add(new Option(`design ${number}: ${valuesOf(number).join(", ")}`, number));
}
byId("design").value = study.best;
byId("design").addEventListener("input", drawDesign);
drawOverKeys();
drawFront();
drawDesign();
for (const id of ["over-keys", "front"]) {
  byId(id).on("plotly_click", ({ points }) => {
    if (!(points[0].customdata in study.trades)) return;
    byId("design").value = points[0].customdata;
    drawDesign();
  });
}

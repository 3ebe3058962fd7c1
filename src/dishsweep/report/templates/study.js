// This script draws the plots that compare a study's designs. It uses the functions and the data of report.js.
// `study` comes from study_plots.py, and holds:
//   keys          each varied key's name, the labels of its values, and each design's place among those values
//   second        the index of the key that the map first shows along y
//   label, sense  the goal's metric, and +1 if more of it is better, or else -1
//   merit, met, rank, elements, defocus
//                 for each design: that metric, whether it meets the goal, its rank (0 is the best), its number of
//                 elements, and its best defocus
//   front, best   the numbers of the designs that no smaller array beats, and of the best design
//   trades        the trade curves, by the design's number; a large study has only those of its best designs
"use strict";

const designs = [...study.merit.keys()];
const MOST_WRITTEN = 10; // A map with more cells along an axis has no room for their values.

// Return a text such as "reflector.f_over_d = 0.4" for each varied key of a design.
function variedValues(design) {
  return study.keys.map((key) => `${key.name} = ${key.labels[key.places[design]]}`);
}

function hoverText(design) {
  const heading = study.met[design] ? `design ${design}` : `design ${design}, which misses the goal`;
  return [heading, ...variedValues(design)].map(escapeMarkup).join("<br>");
}

// Return the number of the best or closest design in each cell [row][column], or null where there is no design.
function bestInCells(xKey, yKey) {
  const best = yKey.labels.map(() => xKey.labels.map(() => null));
  for (const design of designs) {
    const row = yKey.places[design];
    const column = xKey.places[design];
    if (best[row][column] === null || study.rank[design] < study.rank[best[row][column]]) {
      best[row][column] = design;
    }
  }
  return best;
}

// Return a cross for each of these designs that misses the goal, in its cell of the map.
function crosses(shownDesigns, xKey, yKey) {
  const missing = shownDesigns.filter((design) => design !== null && !study.met[design]);
  const cellsAlong = (key) => missing.map((design) => escapeMarkup(key.labels[key.places[design]]));
  return {
    x: cellsAlong(xKey),
    y: cellsAlong(yKey),
    mode: "markers",
    marker: { symbol: "x", size: 12, color: "white", line: { color: "black", width: 1 } },
    hoverinfo: "skip",
    showlegend: false,
  };
}

// Draw the goal's metric over the two keys that the reader has chosen.
function drawKeyMap() {
  const xKey = study.keys[byId("across").value];
  const yKey = study.keys[byId("up").value];
  const best = bestInCells(xKey, yKey);
  const mapCells = (valueOf) => best.map((row) => row.map((design) => (design === null ? null : valueOf(design))));
  const hasRoom = Math.max(xKey.labels.length, yKey.labels.length) <= MOST_WRITTEN;
  const heatmap = {
    type: "heatmap",
    x: xKey.labels.map(escapeMarkup),
    y: yKey.labels.map(escapeMarkup),
    z: mapCells((design) => study.merit[design]),
    customdata: best,
    text: mapCells(hoverText),
    hovertemplate: "%{z}<br>%{text}<extra></extra>",
    texttemplate: hasRoom ? " <br> <br>%{z:.4~g}" : "", // The empty lines leave room for a cross.
    hoverongaps: false,
    colorscale: "Viridis",
    reversescale: study.sense < 0,
    colorbar: colourBar(study.label),
  };
  const keyAxis = (key) => (
    { title: axisTitle(escapeMarkup(key.name)), type: "category", automargin: true, showgrid: false }
  );
  const layout = { font: FONT, margin: { t: 20 }, xaxis: keyAxis(xKey), yaxis: keyAxis(yKey) };
  Plotly.react("over-keys", [heatmap, crosses(best.flat(), xKey, yKey)], layout, OPTIONS);
}

function designPoints(name, shownDesigns, style) {
  return {
    name,
    x: shownDesigns.map((design) => study.elements[design]),
    y: shownDesigns.map((design) => study.merit[design]),
    customdata: shownDesigns,
    text: shownDesigns.map(hoverText),
    hovertemplate: "%{y}<br>%{text}<extra></extra>",
    mode: "markers",
    ...style,
  };
}

// Draw the goal's metric against the number of elements.
function drawFront() {
  const meeting = designs.filter((design) => study.met[design]);
  const missing = designs.filter((design) => !study.met[design]);
  const traces = [
    designPoints("meets the goal", meeting, { marker: { color: colours[0], opacity: 0.6 } }),
    designPoints("misses the goal", missing, { marker: { color: "#777", symbol: "x-thin-open" } }),
    designPoints("no smaller array is better", study.front, {
      mode: "lines+markers",
      line: { color: colours[1], shape: "hv" },
      marker: { symbol: "circle-open", size: 12 },
    }),
  ];
  const layout = {
    font: FONT,
    margin: { t: 20, r: 10 },
    legend: { orientation: "h", y: -0.2 },
    xaxis: { title: axisTitle("Number of elements") },
    yaxis: { title: axisTitle(study.label) },
  };
  Plotly.react("front", traces, layout, OPTIONS);
}

// Draw the trade of the design that the reader has chosen. It has the same panels and methods as the best design's.
function drawDesignTrade() {
  const design = byId("design").value;
  const { defocus, curves } = study.trades[design];
  drawTrade("design-trade", {
    ...trade,
    defocus,
    recommended: study.met[design] ? study.defocus[design] : null,
    curves: curves.map((curve, method) => ({ ...curve, label: trade.curves[method].label })),
  });
}

function setUpKeyControl(id, firstChoice) {
  const control = byId(id);
  study.keys.forEach((key, index) => control.add(new Option(key.name, index)));
  control.value = firstChoice;
  control.addEventListener("input", drawKeyMap);
}

function setUpDesignControl() {
  const control = byId("design");
  for (const design of Object.keys(study.trades)) {
    control.add(new Option(`design ${design}: ${variedValues(design).join(", ")}`, design));
  }
  control.value = study.best;
  control.addEventListener("input", drawDesignTrade);
}

function showClickedDesign({ points }) {
  const design = points[0].customdata;
  if (design in study.trades) {
    byId("design").value = design;
    drawDesignTrade();
  }
}

setUpKeyControl("across", 0);
setUpKeyControl("up", study.second);
setUpDesignControl();
drawKeyMap();
drawFront();
drawDesignTrade();
// An element has the method `on` only after Plotly has drawn into it.
byId("over-keys").on("plotly_click", showClickedDesign);
byId("front").on("plotly_click", showClickedDesign);

// What the charts share. A view's `draw` gives { traces, layout, caption, rows }; `rows` are its numbers.

// Okabe and Ito's palette. Each colour comes with its own symbol or pattern, so none is needed to read a chart.
const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#F0E442", "#999999"];
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "star"];
const PATTERNS = ["", "/", ".", "x", "\\", "-", "+"];
const [BLUE, INK, GRID] = ["#0072B2", "#1a1a1a", "#e8e8e8"];

// Plotly reads a few HTML tags in text, so every name passes through this.
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const short = (text, most = data.fields.length ? 48 : 32) => escaped(text.length > most ? `${text.slice(0, most - 1)}…` : text);
const hover = (...lines) => lines.map(escaped).join("<br>");
const nameOf = (procedure) => data.procedures[procedure].name;

function axis(quantity, more = {}) {
  return {
    type: "linear",
    title: { text: escaped(quantity.heading ?? ""), standoff: 8 },
    tickformat: isShare(quantity) ? ".3~%" : ",~r",
    gridcolor: GRID,
    linecolor: "#888888",
    showline: true,
    zeroline: false,
    automargin: true,
    fixedrange: true,
    ...more,
  };
}

function namedAxis(names, more = {}) {
  const ticks = { tickvals: indices(names), ticktext: names.map((name) => short(name)), ticklabelstandoff: 6 };
  return axis({}, { ...ticks, range: [names.length - 0.5, -0.5], showgrid: false, showline: false, ...more });
}

// A chart with a row for each procedure, in the table's order.
function byProcedure(rows, xaxis, rowHeight = 30, legend = false) {
  const height = Math.max(rows.length > 30 ? rowHeight * 0.55 : rowHeight, 14) * rows.length + (legend ? 110 : 80);
  return { xaxis, yaxis: namedAxis(rows.map((row) => label(row.procedure))), height, showlegend: legend };
}

function errorBars(estimates, colour) {
  const array = estimates.map((each) => goal.errors * (each.error || 0));
  return { type: "data", array, color: colour, thickness: 1, width: 0 };
}

function rule(direction, value, name, dash = "dash", suffix = "") {
  const place =
    direction === "x"
      ? { xref: `x${suffix}`, yref: `y${suffix} domain`, x0: value, x1: value, y0: 0, y1: 1 }
      : { xref: `x${suffix} domain`, yref: `y${suffix}`, x0: 0, x1: 1, y0: value, y1: value };
  return { type: "line", ...place, name: escaped(name), showlegend: name !== "", line: { color: INK, width: 1, dash } };
}

// Lines for the limits that apply to a statistic.
function limitRules(direction, statistic) {
  const words = (value) => `${statistic === risk ? "Acceptable risk" : "Limit"}, ${plainly(statistic, value)}`;
  const own = limits().filter((limit) => limit.statistic === statistic.name);
  return own.map((limit) => rule(direction, limit.value, words(limit.value)));
}

// Bars that add up, for each procedure. A part is { name, heading, values, colour, pattern }.
function stacked(rows, parts, quantity, column) {
  const total = highest(indices(rows).map((place) => sum(parts.map((part) => part.values[place] || 0))));
  const text = (value) => (isShare(quantity) ? `${Math.round(100 * value)}%` : plainly(quantity, value));
  const traces = parts.map((part, index) => ({
    type: "bar",
    orientation: "h",
    name: short(part.heading, 44),
    x: part.values,
    y: indices(rows),
    text: part.values.map((value) => (value > 0.06 * total ? text(value) : "")),
    textposition: "inside",
    insidetextanchor: "middle",
    textangle: 0,
    textfont: { color: INK, shadow: "0 0 2px white, 0 0 2px white, 0 0 3px white" },
    hovertext: rows.map((row, at) => hover(label(row.procedure), `${part.heading}: ${plainly(quantity, part.values[at])}`)),
    marker: {
      color: `${part.colour ?? COLOURS[index % COLOURS.length]}a8`,
      line: { color: "white", width: 1 },
      pattern: { shape: PATTERNS[(part.pattern ?? index) % PATTERNS.length], fillmode: "overlay", fgcolor: "white", solidity: 0.15 },
    },
  }));
  const layout = byProcedure(rows, axis(quantity, isShare(quantity) ? { range: [0, 1] } : {}), 30, true);
  const numbers = rows.flatMap((row, place) => parts.map((part) => [nameOf(row.procedure), part.name, part.values[place]]));
  return { traces, layout: { ...layout, barmode: "stack" }, rows: [["procedure", column, "value"], ...numbers] };
}

// Cells shaded as in the table. `cells[row][column]` is an estimate, with any `mark` to put after its figure.
function heatMap(statistic, cells, names, width) {
  const text = cells.map((row) => row.map((cell) => (cell ? figure(statistic, cell) + (cell.mark ?? "") : "")));
  return {
    type: "heatmap",
    z: cells.map((row) => row.map((cell) => (known(cell?.value) ? cell.value : null))),
    text,
    texttemplate: width / cells[0].length > 48 ? "%{text}" : "",
    textfont: { color: INK, size: 12 },
    hovertext: cells.map((row, y) => row.map((cell, x) => (cell ? hover(names(y, x), withError(statistic, cell)) : ""))),
    colorscale: [[0, "#f7fafd"], [1, "#5fa8d8"]],
    reversescale: statistic.better === "low",
    colorbar: { thickness: 12, outlinewidth: 0, tickformat: axis(statistic).tickformat },
    xgap: 2,
    ygap: 2,
  };
}

function plot(node, { traces, layout }, width) {
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false };
  const whole = {
    width,
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    margin: { l: 56, r: 24, t: layout.showlegend ? 34 : 14, b: 44 },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", font: { color: INK } },
    dragmode: false, // so that a finger scrolls the page
    legend,
    ...layout,
  };
  const hovering = traces.map((trace) => ({ hoverinfo: trace.hovertext ? "text" : "skip", ...trace }));
  node.style.height = `${whole.height}px`;
  return Plotly.react(node, hovering, whole, { displayModeBar: false, showTips: false });
}

async function saveChartPicture(name, node, caption) {
  const { width, height } = node.layout;
  const image = new Image();
  image.src = await Plotly.toImage(node, { format: "png", width, height, scale: 2 });
  await image.decode();
  savePicture(name, width, height, caption, (pen) => pen.drawImage(image, 0, 0, width, height));
}

// A menu of statistics for one view: first those of the table. `own` keeps the choice.
function statisticMenu(name, text, own, key) {
  const options = () => {
    const all = new Set([...choices.statistics, ...statistics.keys()]);
    return [...all].map((each) => [each, statistics.get(each).heading]);
  };
  return menu(name, text, options, () => own[key], (value) => (own[key] = value));
}

const firstOf = (...names) => names.find((name) => statistics.has(name)) ?? [...statistics.keys()][0];

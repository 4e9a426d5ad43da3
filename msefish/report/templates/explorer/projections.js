// The views of single variables: over the years, on the Kobe plot, and between replicates.

const MOST_PANELS = 12;
const PERCENTILES = ["p05", "p25", "median", "p75", "p95"];
const hasHistory = data.firstManagedYear > data.years[0];
const notHeld = { caption: "To keep this file small, it does not hold this variant of this variable." + (data.fields.length ? "" : " See annual.csv.") };

function variantMenu(name) {
  const options = () => (mixesVariants() ? chosenVariants().map((each) => [each, variantLabel(each)]) : []);
  return menu(`${name}-variant`, "Variant", options, drawnVariant, (value) => (choices.drawnVariant = value));
}

function panelMenu(name) {
  const options = () => {
    const count = chosenProcedures().length;
    const starts = indices(chosenProcedures()).filter((place) => place % MOST_PANELS === 0);
    return starts.map((start) => [start, `${start + 1}–${Math.min(start + MOST_PANELS, count)} of ${count}`]);
  };
  return menu(`${name}-panels`, "Rows of the table", options, () => choices.firstPanel, (value) => (choices.firstPanel = value));
}

function seriesMenu(name, own, offered) {
  const options = () => offered.map((each) => [each.name, each.heading]);
  return menu(`${name}-variable`, "Variable", options, () => own.variable, (value) => (own.variable = value));
}

// A panel for each procedure, all on the same scales. Each has `on`, the axes that its traces must name.
function panels(rows, width, { xaxis, yaxis, panelHeight, narrowest }) {
  const shown = rows.slice(choices.firstPanel, choices.firstPanel + MOST_PANELS);
  const most = Math.max(1, Math.floor(width / narrowest));
  const count = Math.ceil(shown.length / most);
  const columns = Math.ceil(shown.length / count);
  const inner = count * (count > 1 ? panelHeight : 1.5 * panelHeight);
  const title = (each) => ({ text: each.title.text, showarrow: false, xref: "paper", yref: "paper", font: { size: 13 } });
  const layout = {
    height: inner + 90,
    margin: { l: 84, r: 16, t: 40, b: 50 },
    shapes: [],
    annotations: [
      { ...title(yaxis), textangle: -90, x: 0, y: 0.5, xanchor: "left", xshift: -84 },
      { ...title(xaxis), x: 0.5, y: 0, yanchor: "top", yshift: -24 },
    ],
  };
  const each = shown.map(({ procedure }, place) => {
    const [row, column, suffix] = [Math.floor(place / columns), place % columns, place ? `${place + 1}` : ""];
    const across = [column / columns, (column + 1) / columns - (columns > 1 ? 30 / width : 0)];
    const up = [(count - row - 1) / count, (count - row) / count - 28 / inner];
    const bare = { title: undefined, automargin: false };
    layout[`xaxis${suffix}`] = { ...xaxis, ...bare, domain: across, anchor: `y${suffix}`, showticklabels: place + columns >= shown.length };
    layout[`yaxis${suffix}`] = { ...yaxis, ...bare, domain: up, anchor: `x${suffix}`, showticklabels: column === 0 };
    const words = data.fields.length ? label(procedure).replace(/(^|, )[^ =]+ = /g, (_, comma) => comma && "; ") : label(procedure);
    const text = `<b>${short(words, Math.floor((width - 100) / columns / 7.6))}</b>`;
    layout.annotations.push({ text, showarrow: false, xref: "paper", yref: "paper", x: across[0], y: up[1], xanchor: "left", yanchor: "bottom" });
    return { procedure, suffix, on: { xaxis: `x${suffix}`, yaxis: `y${suffix}` }, first: place === 0 };
  });
  const some = rows.length > shown.length ? ` These are ${shown.length} of the ${rows.length} ${candidates}, in the table's order.` : "";
  const titles = data.fields.length ? ` Each title gives ${listed(data.fields)}.` : "";
  return { layout, each, some: some + titles, panelWidth: (width - 100) / columns };
}

function levelRules(direction, quantity, suffix, named) {
  const levels = quantity.name === "risk" && risk ? [{ name: "Acceptable risk", at: choices.risk }] : [];
  levels.push(...quantity.levels.map(({ name, value }) => ({ name, at: value[drawnVariant()] })));
  const drawn = levels.map(({ name, at }) => {
    const line = rule(direction, at, named ? name : "", /msy/i.test(name) ? "dot" : "dash", suffix);
    return /Blim$/.test(name) ? { ...line, line: { color: "#D55E00", width: 1.6 } } : line;
  });
  return drawn.filter((each) => known(each[`${direction}0`]));
}

function band(low, high, opacity, name) {
  const held = indices(data.years).filter((place) => known(low[place]) && known(high[place]));
  const back = [...held].reverse();
  return {
    name,
    x: [...held, ...back].map((place) => data.years[place]),
    y: [...held.map((place) => low[place]), ...back.map((place) => high[place])],
    mode: "lines",
    line: { width: 0 },
    fill: "toself",
    fillcolor: `rgba(0, 114, 178, ${opacity})`,
  };
}

function boxes([lowerfence, q1, median, q3, upperfence], colour, more) {
  return { type: "box", lowerfence, q1, median, q3, upperfence, line: { color: colour, width: 1 }, fillcolor: `${colour}44`, ...more };
}

function yearlyTraces(quantity, part, procedure, style, mostBoxes) {
  const bands = part.bands[procedure];
  const [middle, isRisk] = [bands[(bands.length - 1) / 2], bands.length === 3];
  const words = data.years.map((year, place) => {
    const [low, mid, high] = [bands[0], middle, bands.at(-1)].map((each) => plainly(quantity, each[place]));
    return hover(`${label(procedure)}, ${year}`, `${mid} (${low} to ${high})`);
  });
  const line = { name: isRisk ? "Risk" : "Median", x: data.years, y: middle, mode: "lines", line: { color: BLUE, width: 2.2 }, hovertext: words };
  if (data.years.length === 1) line.mode = "markers";
  if (data.replicates === 1) return [{ ...line, name: "The one replicate" }];
  if (isRisk) return [line, band(bands[0], bands[2], 0.2, "Two standard errors")];
  if (style === "boxes") {
    const step = Math.ceil(data.years.length / mostBoxes);
    const drawn = [["Past", "#666666"], ["Future", BLUE]].map(([name, colour]) => {
      const own = (year) => year < data.firstManagedYear === (name === "Past") && (data.years.at(-1) - year) % step === 0;
      const pick = (values) => values.filter((_, place) => own(data.years[place]));
      return boxes(bands.map(pick), colour, { name, x: pick(data.years), whiskerwidth: 0, width: 0.7 * step });
    });
    return [...drawn.filter((each) => each.x.length), { ...line, mode: "markers", marker: { opacity: 0 }, showlegend: false }];
  }
  const singles = (style === "replicates" ? part.replicates[procedure] : []).map((y, place) => ({
    ...{ name: "Single replicates", x: data.years, y, mode: "lines", line: { color: "#444444", width: 0.6 } },
    ...(place > 0 && { showlegend: false }),
  }));
  return [band(bands[0], bands[4], 0.14, "5–95%"), band(bands[1], bands[3], 0.24, "25–75%"), ...singles, line];
}

function periodShapes(suffix, named) {
  const { first, last } = data.periods[choices.period];
  const shade = (name, x0, x1, fillcolor) => ({
    ...{ type: "rect", xref: `x${suffix}`, yref: `y${suffix} domain`, x0, x1, y0: 0, y1: 1 },
    ...{ name, showlegend: named, fillcolor, line: { width: 0 }, layer: "below" },
  });
  const whole = first === data.firstManagedYear && last === data.years.at(-1);
  return [
    ...(hasHistory ? [shade("History", data.years[0] - 0.5, data.firstManagedYear - 0.5, "#00000012")] : []),
    ...(whole ? [] : [shade("Chosen period", first - 0.5, last + 0.5, "#f0e44238")]),
  ];
}

const yearlyView = (id, title, variable) => ({
  id,
  title,
  variable,
  when: series.has(variable),
  style: "replicates",
  tools() {
    const styles = [["replicates", "Bands and replicates"], ["bands", "Bands"], ["boxes", "Box plots"]];
    const style = menu(`${id}-style`, "Draw", () => (data.replicates > 1 ? styles : []), () => this.style, (value) => (this.style = value));
    return [seriesMenu(id, this, data.series), style, variantMenu(id), panelMenu(id)];
  },
  draw(rows, width) {
    const quantity = series.get(this.variable);
    const part = quantity.variants[drawnVariant()];
    if (!part) return notHeld;
    const past = quantity.name === "catch" ? data.pastCatch : [];
    const values = rows.flatMap((row) => part.bands[row.procedure].flat());
    const singles = this.style === "replicates" ? rows.flatMap((row) => part.replicates?.[row.procedure].flat() ?? []) : [];
    const medians = rows.flatMap((row) => part.bands[row.procedure].at(part.replicates ? -2 : -1));
    const levels = levelRules("y", quantity, "", false).map((each) => each.y0);
    // A few extreme years, as when a stock collapses, must not flatten every panel.
    const top = Math.min(highest([...values, ...singles]), 2.5 * highest(medians) || Infinity);
    const ceiling = highest([top, ...past.map(([, value]) => value), ...levels.filter((level) => level < 3 * top)]);
    const range = [Math.min(0, lowest(values)), 1.05 * ceiling || 1];
    const span = [(past[0]?.[0] ?? data.years[0]) - 0.5, data.years.at(-1) + 0.5];
    const xaxis = axis({ heading: "Year" }, { range: span, tickformat: "d", nticks: 5, tickangle: 0, showgrid: false });
    if (span[1] - span[0] < 5) xaxis.dtick = 1;
    const { layout, each, some, panelWidth } = panels(rows, width, { xaxis, yaxis: axis(quantity, { range, nticks: 5 }), panelHeight: 170, narrowest: 215 });
    const reported = { name: "Reported", x: past.map(([year]) => year), y: past.map(([, value]) => value), mode: "markers", marker: { color: INK, size: 4 } };
    const traces = each.flatMap(({ procedure, suffix, on, first }) => {
      layout.shapes.push(...periodShapes(suffix, first), ...levelRules("y", quantity, suffix, first));
      const own = [...yearlyTraces(quantity, part, procedure, this.style, panelWidth / 6), ...(past.length ? [reported] : [])];
      return own.map((trace) => ({ showlegend: first, ...trace, ...on }));
    });
    const notes = [
      part.replicates && this.style === "boxes" && "Boxes span 25–75% of the replicates, and whiskers 5–95%.",
      singles.length > 0 && data.replicates > 1 && "The single replicates meet the same random numbers in every panel.",
      highest(values) > range[1] && "The highest values run off the top.",
    ];
    return {
      traces,
      layout: { ...layout, showlegend: true },
      caption: [`${quantity.heading} by year${scopeWords(drawnVariant())}.${some}`, ...notes].filter(Boolean).join(" "),
      rows: [
        ["procedure", "year", ...(part.replicates ? PERCENTILES : ["low", "risk", "high"])],
        ...rows.flatMap(({ procedure }) =>
          data.years.map((year, place) => [nameOf(procedure), year, ...part.bands[procedure].map((line) => line[place])]),
        ),
      ],
    };
  },
});

const QUADRANTS = [
  { name: "green", heading: "Green: healthy", colour: "#009E73", rich: true, hard: false },
  { name: "yellow", heading: "Yellow: SSB too low", colour: "#F0E442", rich: false, hard: false },
  { name: "orange", heading: "Orange: F too high", colour: "#E69F00", rich: true, hard: true },
  { name: "red", heading: "Red: both", colour: "#D5301E", rich: false, hard: true },
];

const kobeView = {
  id: "kobe",
  title: "Kobe plot",
  when: series.has("ssb_over_bmsy") && series.has("f_over_fmsy"),
  tools: () => [variantMenu("kobe"), panelMenu("kobe")],
  draw(rows, width) {
    const quantities = [series.get("ssb_over_bmsy"), series.get("f_over_fmsy")];
    const [ssb, f] = quantities.map((each) => each.variants[drawnVariant()]?.bands);
    if (!ssb || !f) return notHeld;
    const { first, last } = data.periods[choices.period];
    const [start, end] = [first, last].map((year) => data.years.indexOf(year));
    const [right, top] = [ssb, f].map((bands) => {
      const tracks = rows.flatMap(({ procedure }) => [...bands[procedure][2].slice(0, end + 1), bands[procedure][3][end]]);
      return Math.max(2, 1.08 * highest(tracks));
    });
    const [xaxis, yaxis] = [right, top].map((most, place) => axis(quantities[place], { range: [0, most], nticks: 5, showgrid: false }));
    const { layout, each, some } = panels(rows, width, { xaxis, yaxis, panelHeight: 195, narrowest: 215 });
    const traces = each.flatMap(({ procedure, suffix, on, first: named }) => {
      for (const { colour, rich, hard } of QUADRANTS) {
        const edges = { x0: rich ? 1 : 0, x1: rich ? right : 1, y0: hard ? 1 : 0, y1: hard ? top : 1 };
        layout.shapes.push({ type: "rect", xref: `x${suffix}`, yref: `y${suffix}`, ...edges, fillcolor: `${colour}4d`, line: { color: "white", width: 1.5 }, layer: "below" });
      }
      const [x, y] = [ssb[procedure], f[procedure]];
      const track = (from, to) => ({
        x: x[2].slice(from, to + 1),
        y: y[2].slice(from, to + 1),
        hovertext: data.years.slice(from, to + 1).map((year, step) =>
          hover(`${year}`, ...[x, y].map((bands, side) => `${quantities[side].heading}: ${plainly({}, bands[2][from + step])}`)),
        ),
      });
      const spread = (bands) => ({ type: "data", symmetric: false, array: [bands[4][end] - bands[2][end]], arrayminus: [bands[2][end] - bands[0][end]], color: INK, thickness: 1, width: 0 });
      const own = [
        ...(start > 0 ? [{ ...track(0, start), name: "Earlier years", mode: "lines", line: { color: "#777777", width: 1 } }] : []),
        { ...track(start, end), name: years(), mode: "lines+markers", line: { color: "#004a75", width: 1.6 }, marker: { size: 3.5 } },
        { ...track(start, start), name: `${first}`, mode: "markers", marker: { color: "white", size: 8, line: { color: INK, width: 1.5 } } },
        { ...track(end, end), name: `${last}, with 5–95%`, mode: "markers", marker: { color: INK, size: 9, symbol: "diamond" }, error_x: spread(x), error_y: spread(y) },
      ];
      return own.map((trace) => ({ ...trace, ...on, showlegend: named }));
    });
    return {
      traces,
      layout: { ...layout, showlegend: true },
      caption:
        `The median path of the stock${scopeWords(drawnVariant())}, against each replicate's own Bmsy and Fmsy. ` +
        `In the lower right it is neither overfished nor being overfished; in the upper left it is both.${some}`,
      rows: [
        ["procedure", "year", "ssb_over_bmsy", "f_over_fmsy"],
        ...rows.flatMap(({ procedure }) =>
          data.years.slice(0, end + 1).map((year, place) => [nameOf(procedure), year, ssb[procedure][2][place], f[procedure][2][place]]),
        ),
      ],
    };
  },
};

const quadrantsView = {
  id: "quadrants",
  title: "Time in Kobe's quadrants",
  rowEach: true,
  when: QUADRANTS.every(({ name }) => statistics.has(`prob_${name}`)),
  draw(rows) {
    const share = (name, row) => estimate(statistics.get(`prob_${name}`), row.procedure, additiveScope()).value;
    const parts = QUADRANTS.map((quadrant) => ({ ...quadrant, values: rows.map((row) => share(quadrant.name, row)) }));
    return {
      ...stacked(rows, parts, { heading: "Share of all replicates and years", unit: "share" }, "quadrant"),
      caption: `${years()}${scopeWords(additiveScope())}. SSB is too low below Bmsy, and F too high above Fmsy.`,
    };
  },
};

const spreading = data.series.filter((each) => each.variants[0].byPeriod?.some((own) => own.some((box) => box[4] > box[0])));

const distributionView = {
  id: "distributions",
  title: "Distributions",
  rowEach: true,
  when: spreading.length > 0,
  variable: spreading[0]?.name,
  tools() {
    return [seriesMenu("distributions", this, spreading), variantMenu("distributions")];
  },
  draw(rows) {
    const quantity = series.get(this.variable);
    const part = quantity.variants[drawnVariant()];
    if (!part) return notHeld;
    const spreads = rows.map((row) => part.byPeriod[row.procedure][choices.period]);
    const [columns, y] = [indices(PERCENTILES).map((place) => spreads.map((each) => each[place])), indices(rows)];
    const words = spreads.map((each, place) =>
      hover(label(rows[place].procedure), `${plainly(quantity, each[2])} (${plainly(quantity, each[0])} to ${plainly(quantity, each[4])})`),
    );
    const shapes = levelRules("x", quantity, "", true);
    return {
      traces: [
        boxes(columns, BLUE, { y, orientation: "h", width: 0.6, whiskerwidth: 0.4, showlegend: false }),
        { x: columns[2], y, mode: "markers", marker: { color: BLUE, size: 5 }, hovertext: words, showlegend: false },
      ],
      layout: { ...byProcedure(rows, axis(quantity, { rangemode: "tozero" }), 30, shapes.some((each) => each.showlegend)), shapes },
      caption:
        `Each replicate's mean over ${years()}${scopeWords(drawnVariant())}. ` +
        "A box spans 25–75% of the replicates, with their median, and its whiskers span 5–95%.",
      rows: [["procedure", ...PERCENTILES], ...rows.map((row, place) => [nameOf(row.procedure), ...spreads[place]])],
    };
  },
};

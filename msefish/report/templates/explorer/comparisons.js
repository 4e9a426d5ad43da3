// The views that compare procedures by their statistics.

// The points that no other matches on both axes and beats on one, from left to right.
function paretoFront(points, across, up) {
  const merit = (statistic, { value }) => (statistic.better === "high" ? value : -value);
  const pair = (point) => [merit(across, point.x), merit(up, point.y)];
  const beats = ([a, b], [c, d]) => a >= c && b >= d && (a > c || b > d);
  const front = points.filter((point) => !points.some((other) => beats(pair(other), pair(point))));
  return front.sort((a, b) => a.x.value - b.x.value);
}

// A label beside each point, where it covers no other label or point; further out, with a line, if need be.
function pointLabels(points, everyPoint, [xRange, yRange], width, height) {
  const pixels = (point) => [
    ((point.x.value - xRange[0]) / (xRange[1] - xRange[0])) * width,
    ((yRange[1] - point.y.value) / (yRange[1] - yRange[0])) * height,
  ];
  const taken = everyPoint.map(pixels).map(([x, y]) => [x - 7, y - 7, x + 7, y + 7]);
  const directions = [[1, -1], [-1, -1], [0, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, 1]];
  return points.flatMap((point) => {
    const [[x, y], half] = [pixels(point), 3.4 * short(label(point.procedure)).length + 2];
    for (const reach of [8, 24, 42, 60, 78, 96]) {
      for (const [across, down] of directions) {
        const [dx, dy] = [across * (reach + half), down * (reach + 8)];
        const box = [x + dx - half, y + dy - 8, x + dx + half, y + dy + 8];
        const inside = box[0] > 0 && box[1] > -8 && box[2] < width + 15 && box[3] < height;
        if (!inside || taken.some((b) => box[0] < b[2] && box[2] > b[0] && box[1] < b[3] && box[3] > b[1])) continue;
        taken.push(box);
        const line = { ax: dx, ay: dy, arrowhead: 0, arrowwidth: 0.7, arrowcolor: "#999999", standoff: 6, borderpad: 0 };
        return [{ x: point.x.value, y: point.y.value, text: short(label(point.procedure)), ...line }];
      }
    }
    return [];
  });
}

function paddedRange(estimates, rules) {
  const ends = estimates.flatMap(({ value, error }) => [-1, 1].map((side) => value + side * goal.errors * (error || 0)));
  const [low, high] = [lowest([...ends, ...rules]), highest([...ends, ...rules])];
  const pad = 0.07 * (high - low || Math.abs(high) || 1);
  return [low - pad, high + pad];
}

const tradeOffView = {
  id: "trade-off",
  title: "Trade-offs",
  when: data.procedures.length > 1 && statistics.size > 1,
  across: firstOf(goal.statistic),
  up: firstOf(...["prob3", "median_final_ssb", ...data.shown, ...statistics.keys()].filter((name) => name !== goal.statistic)),
  tools() {
    return [statisticMenu("across", "Across", this, "across"), statisticMenu("up", "Up", this, "up")];
  },
  draw(rows, width) {
    const [across, up] = [statistics.get(this.across), statistics.get(this.up)];
    // A procedure passes or fails by its worst variant, so that is where it must be seen against the limit.
    const limited = (statistic) => judgedInEveryVariant() && limitRules("x", statistic).length > 0;
    const at = (statistic, row) => estimate(statistic, row.procedure, limited(statistic) ? "worst" : choices.scope);
    const points = rows
      .map((row) => ({ ...row, x: at(across, row), y: at(up, row) }))
      .filter((point) => known(point.x.value) && known(point.y.value));
    if (!points.length) return { caption: "These statistics have no values in this period." };
    const front = paretoFront(points.filter((point) => point.standing !== "yardstick"), across, up);
    const places = (some) => ({ x: some.map((point) => point.x.value), y: some.map((point) => point.y.value) });
    const ring = { symbol: "circle-open", size: 19, color: "#777777" };
    const traces = [{ ...places(front), name: "Pareto front", mode: "lines+markers", marker: ring, line: { color: "#999999", width: 1.5 } }];
    for (const [word, { colour, symbol }] of Object.entries(STANDINGS)) {
      const some = points.filter((point) => point.standing === word);
      const lines = (point) => [`${across.heading}: ${withError(across, point.x)}`, `${up.heading}: ${withError(up, point.y)}`];
      traces.push({
        ...places(some),
        name: standingWords(word).replace(/^\W+/, ""),
        mode: "markers",
        marker: { color: colour, symbol, size: 10 },
        error_x: errorBars(some.map((point) => point.x), colour),
        error_y: errorBars(some.map((point) => point.y), colour),
        hovertext: some.map((point) => hover(label(point.procedure), ...lines(point))),
      });
    }
    const rules = [limitRules("x", across), limitRules("y", up)];
    const ranges = ["x", "y"].map((side, place) =>
      paddedRange(points.map((point) => point[side]), rules[place].map((each) => each[`${side}0`])),
    );
    const titled = (statistic) => ({ ...statistic, heading: statistic.heading + (limited(statistic) ? ", worst variant" : "") });
    const named = points.length > 20 ? points.filter((point) => front.includes(point) || point.rank === 1) : points;
    const corner = `${up.better === "high" ? "upper" : "lower"} ${across.better === "high" ? "right" : "left"}`;
    return {
      traces: traces.filter((trace) => trace.x.length),
      layout: {
        height: 460,
        showlegend: true,
        xaxis: axis(titled(across), { range: ranges[0] }),
        yaxis: axis(titled(up), { range: ranges[1] }),
        shapes: rules.flat(),
        annotations: pointLabels(named.slice(0, 20), points, ranges, width - 100, 370),
      },
      caption:
        `${years()}${scopeWords()}${[across, up].some(limited) ? ", unless an axis says otherwise" : ""}. The ${corner} is best. Nothing that is ranked beats a point ` +
        "of the Pareto front on both axes. Bars are two standard errors.",
      rows: [
        ["procedure", across.name, up.name, "pareto_front"],
        ...points.map((point) => [nameOf(point.procedure), point.x.value, point.y.value, front.includes(point) ? "yes" : "no"]),
      ],
    };
  },
};

const differencesView = {
  id: "differences",
  title: "Paired differences",
  when: data.procedures.length > 1 && data.replicates > 1 && objective && goal.pairErrors,
  baseline: "leader",
  tools() {
    const options = () => [["leader", "The first in the ranking"], ...chosenProcedures().map((each) => [each, label(each)])];
    const get = () => (choices.procedures[this.baseline] ? this.baseline : "leader");
    return [menu("baseline", "Compare with", options, get, (value) => (this.baseline = value))];
  },
  draw(rows) {
    const baseline = choices.procedures[this.baseline] ? this.baseline : rank()[0].procedure;
    const others = rows.filter((row) => row.procedure !== baseline);
    if (!others.length) return { caption: "Choose two procedures or more." };
    const gaps = others.map((row) => difference(row.procedure, baseline));
    const clear = gaps.map((gap) => Math.abs(gap.value) > goal.errors * gap.error);
    const trace = {
      x: gaps.map((gap) => gap.value),
      y: indices(others),
      mode: "markers",
      marker: { color: BLUE, size: 8, symbol: clear.map((real) => (real ? "circle" : "circle-open")) },
      error_x: errorBars(gaps, BLUE),
      hovertext: others.map((row, place) => hover(label(row.procedure), withError(objective, gaps[place]))),
    };
    const xaxis = axis({ ...objective, heading: `${objective.heading}, minus that of ${label(baseline)}` }, { rangemode: "tozero" });
    return {
      traces: [trace],
      layout: { ...byProcedure(others, xaxis, 26), shapes: [rule("x", 0, "", "solid")] },
      caption:
        `${years()}${scopeWords(additiveScope())}. All procedures meet the same random numbers, so a difference is ` +
        "known better than either value. Bars are two standard errors, and an open circle is a tie.",
      rows: [
        ["procedure", "baseline", "statistic", "value", "standard_error"],
        ...others.map((row, at) => [nameOf(row.procedure), nameOf(baseline), objective.name, gaps[at].value, gaps[at].error]),
      ],
    };
  },
};

const robustnessView = {
  id: "robustness",
  title: "Robustness",
  rowEach: true,
  when: data.variants.length > 1 && statistics.size > 0,
  statistic: firstOf("prob3", goal.statistic),
  tools() {
    return [statisticMenu("robustness", "Statistic", this, "statistic")];
  },
  draw(rows, width) {
    const [statistic, variants] = [statistics.get(this.statistic), chosenVariants()];
    const names = variants.map(variantLabel);
    const cells = rows.map((row) => variants.map((variant) => estimate(statistic, row.procedure, variant)));
    const numbers = rows.flatMap((row, y) =>
      cells[y].map((cell, x) => [nameOf(row.procedure), scopeName(variants[x]), statistic.name, cell.value, cell.error]),
    );
    const view = { rows: [["procedure", "variant", "statistic", "value", "standard_error"], ...numbers] };
    const caption = `${statistic.description} in ${years()}, in each chosen variant.`;
    if (variants.length > SYMBOLS.length) {
      const layout = byProcedure(rows, namedAxis(names, { range: [-0.5, names.length - 0.5] }));
      const traces = [heatMap(statistic, cells, (y, x) => `${label(rows[y].procedure)}, ${names[x]}`, width - 200)];
      return { ...view, traces, layout: { ...layout, height: layout.height + 110 }, caption: `${caption} Darker is better.` };
    }
    const traces = names.map((name, x) => ({
      name: short(name),
      x: cells.map((row) => row[x].value),
      y: indices(rows).map((y) => y + 0.6 * ((x + 0.5) / names.length - 0.5)),
      mode: "markers",
      marker: { color: COLOURS[x], symbol: SYMBOLS[x], size: 8, line: { color: INK, width: 0.4 } },
      error_x: errorBars(cells.map((row) => row[x]), COLOURS[x]),
      hovertext: rows.map((row, y) => hover(`${label(row.procedure)}, ${name}`, withError(statistic, cells[y][x]))),
    }));
    const stripe = { type: "rect", xref: "x domain", x0: 0, x1: 1, fillcolor: "#0000000a", line: { width: 0 }, layer: "below" };
    const stripes = indices(rows).filter((y) => y % 2 === 0).map((y) => ({ ...stripe, y0: y - 0.5, y1: y + 0.5 }));
    const layout = { ...byProcedure(rows, axis(statistic), 40, true), shapes: [...stripes, ...limitRules("x", statistic)] };
    return { ...view, traces, layout, caption: `${caption} Bars are two standard errors.` };
  },
};

const ofFleets = (name) => data.statistics.filter((each) => each.name.startsWith(`${name}:`));
const FLEET_TOTALS = ["mean_catch", "mean_landings", "mean_discards"].filter((name) => statistics.has(name) && ofFleets(name).length);

const fleetView = {
  id: "fleets",
  title: "Catch by fleet",
  rowEach: true,
  when: FLEET_TOTALS.length > 0,
  statistic: FLEET_TOTALS[0],
  tools() {
    const options = () => FLEET_TOTALS.map((name) => [name, statistics.get(name).heading]);
    return [menu("fleet-statistic", "Statistic", options, () => this.statistic, (value) => (this.statistic = value))];
  },
  draw(rows) {
    const parts = ofFleets(this.statistic).map((statistic) => {
      const name = statistic.name.slice(this.statistic.length + 1);
      return { name, heading: name, values: rows.map((row) => estimate(statistic, row.procedure, additiveScope()).value) };
    });
    const caption = `Each fleet's part in ${years()}${scopeWords(additiveScope())}.`;
    return { ...stacked(rows, parts, statistics.get(this.statistic), "fleet"), caption };
  },
};

const limitsView = {
  id: "limits",
  title: "What set the catch",
  rowEach: true,
  when: data.limits.filter((limit) => limit.name !== "initial").length > 1,
  draw(rows) {
    const parts = data.limits.map(({ name, heading, code, value }) => {
      const byVariant = (row) => value[choices.period].map((each) => each[row.procedure]);
      const values = rows.map((row) => (mixesVariants() ? weighted(byVariant(row)) : byVariant(row)[choices.scope]));
      return { name, heading, values, colour: COLOURS[code % COLOURS.length], pattern: code };
    });
    const quantity = { heading: "Share of all replicates and years", unit: "share" };
    return {
      ...stacked(rows, parts.filter((part) => sum(part.values) > 0), quantity, "limit"),
      caption: `${years()}${scopeWords(additiveScope())}. A rule that its limits mostly override is hardly being tested.`,
    };
  },
};

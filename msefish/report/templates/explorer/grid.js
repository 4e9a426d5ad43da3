// The heat map of a tuning grid, whose cells are the procedures.

const gridLevels = data.fields.map((_, field) =>
  [...new Set(data.procedures.map((each) => each.settings[field]))].sort((a, b) => a - b),
);

const gridView = {
  id: "grid",
  title: "The grid",
  when: data.fields.length > 0,
  statistic: firstOf(goal.statistic),
  axes: [0, 1].slice(0, data.fields.length),
  held: null,
  tools() {
    this.held = [...data.procedures[rank()[0].procedure].settings];
    const fields = () => (data.fields.length > 2 ? data.fields.map((name, field) => [field, name]) : []);
    const choose = (side) => (field) => {
      if (this.axes[1 - side] === field) this.axes[1 - side] = this.axes[side];
      this.axes[side] = field;
    };
    const levels = (field) => () => (this.axes.includes(field) ? [] : gridLevels[field].map((each) => [each, plainly({}, each)]));
    return [
      statisticMenu("grid", "Statistic", this, "statistic"),
      ...["Across", "Up"].map((text, side) => menu(`grid-${side}`, text, fields, () => this.axes[side], choose(side))),
      ...data.fields.map((name, field) => menu(name, name, levels(field), () => this.held[field], (value) => (this.held[field] = value))),
    ];
  },
  draw(rows, width) {
    const [statistic, [across, up]] = [statistics.get(this.statistic), this.axes];
    const [columns, lines] = [gridLevels[across], gridLevels[up] ?? [undefined]];
    const cells = lines.map(() => columns.map(() => null));
    const numbers = [];
    for (const row of rows) {
      const { settings } = data.procedures[row.procedure];
      if (settings.some((value, field) => !this.axes.includes(field) && value !== this.held[field])) continue;
      const cell = estimate(statistic, row.procedure);
      const mark = row.rank === 1 ? " ★" : { fails: " ✕", undecided: " ?" }[row.standing];
      cells[lines.indexOf(settings[up])][columns.indexOf(settings[across])] = { ...cell, ...row, mark };
      numbers.push([...settings, row.standing, cell.value, cell.error]);
    }
    const outline = ({ rank: place }, x, y) => {
      const edge = { x0: x - 0.46, x1: x + 0.46, y0: y - 0.44, y1: y + 0.44 };
      return { type: "rect", ...edge, line: { color: INK, width: place === 1 ? 3 : 0.8 } };
    };
    const passing = (cell) => cell?.rank === 1 || (cell?.standing === "passes" && limits().length > 0);
    const side = (field, values) => {
      const names = values.map((value) => (field === undefined ? "" : plainly({}, value)));
      return namedAxis(names, { range: [-0.5, values.length - 0.5], title: { text: escaped(data.fields[field] ?? ""), standoff: 22 } });
    };
    return {
      traces: [heatMap(statistic, cells, (y, x) => label(cells[y][x].procedure), width - 160)],
      layout: {
        height: Math.min(44 * lines.length, 620) + 110,
        xaxis: side(across, columns),
        yaxis: side(up, lines),
        shapes: cells.flatMap((row, y) => row.flatMap((cell, x) => (passing(cell) ? [outline(cell, x, y)] : []))),
      },
      caption:
        `${statistic.heading} in ${years()}${scopeWords()}. Darker is better. Framed cells pass, and the heavy frame ` +
        `(★) marks the best whose estimates keep the limits${goal.margin ? ` with ${goal.margin} standard errors to spare` : ""}. ` +
        "✕ fails, and ? is within two standard errors of a limit.",
      rows: [[...data.fields, "standing", statistic.name, "standard_error"], ...numbers],
    };
  },
};

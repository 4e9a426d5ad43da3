// The table of procedures against statistics. Its order is that of every other view.

const STANDINGS = {
  passes: { text: "✓ Passes", colour: "#0072B2", symbol: "circle" },
  undecided: { text: "? Undecided", colour: "#B87800", symbol: "diamond" },
  fails: { text: "✕ Fails", colour: "#D55E00", symbol: "x" },
  yardstick: { text: "Yardstick", colour: "#666666", symbol: "square-open" },
};
const judged = limits().length > 0;
const standingWords = (word) => (word === "passes" && !limits().length ? "Ranked" : STANDINGS[word].text);

function statisticColumns() {
  return chosenStatistics().flatMap((statistic) => {
    const own = { key: statistic.name, statistic, scope: choices.scope, heading: statistic.heading };
    const worst = { key: "worst_prob3", statistic, scope: "worst", heading: "The same in the worst variant" };
    return statistic.name === "prob3" && choices.scope === "weighted" ? [own, worst] : [own];
  });
}

function sortedRows(ranking) {
  const { column: key, ascending } = choices.sort;
  const column = statisticColumns().find((each) => each.key === key);
  const sign = ascending ? 1 : -1;
  if (key === "procedure") {
    const collator = new Intl.Collator("en", { numeric: true });
    return [...ranking].sort((a, b) => sign * collator.compare(label(a.procedure), label(b.procedure)));
  }
  if (!column) return ascending ? ranking : [...ranking].reverse();
  const values = new Map(ranking.map((row) => [row, estimate(column.statistic, row.procedure, column.scope).value]));
  const signed = (row) => (known(values.get(row)) ? sign * values.get(row) : Infinity);
  return [...ranking].sort((a, b) => signed(a) - signed(b) || 0);
}

// From white for the worst value of a column to blue for the best: one hue, so that it survives a grey print.
// A column fades as its range nears the Monte Carlo error, and one of ties stays white.
function shading(statistic, estimates) {
  const merits = estimates.map(({ value }) => (statistic.better === "high" ? value : -value));
  const [low, high] = [lowest(merits), highest(merits)];
  const error = (merit) => estimates[merits.indexOf(merit)]?.error || 0;
  const noise = Math.max(goal.errors * Math.max(error(low), error(high)), 1e-9 * Math.abs(high));
  const contrast = Math.min(1, Math.max(0, (high - low) / noise - 1) / 2);
  return merits.map((merit) => {
    const depth = (contrast * (merit - low)) / (high - low) || 0;
    return `rgb(${[135, 190, 226].map((full) => Math.round(255 + depth * (full - 255))).join(", ")})`;
  });
}

function sortHeading(key, text, bestFirstAscending, attributes = {}) {
  const { column, ascending } = choices.sort;
  const click = () => {
    choices.sort = { column: key, ascending: column === key ? !ascending : bestFirstAscending };
    update();
    [...document.querySelectorAll("#performance th button")].find((each) => each.name === key).focus();
  };
  const order = column === key && (ascending ? "ascending" : "descending");
  const sorter = element("button", { type: "button", name: key, click }, text);
  return element("th", { scope: "col", "aria-sort": order, ...attributes }, sorter);
}

function drawTable(rows) {
  const columns = statisticColumns();
  for (const column of columns) {
    column.estimates = rows.map((row) => estimate(column.statistic, row.procedure, column.scope));
    column.shades = shading(column.statistic, column.estimates);
  }
  const tied = rows.filter((row) => row.rank === 1).length > 1;
  const head = element(
    "tr",
    {},
    sortHeading("rank", "Rank", true),
    sortHeading("procedure", data.fields.length ? "Cell" : "Procedure", true),
    judged && sortHeading("standing", goal.bounds.length ? "Limits" : "Risk test", true),
    columns.map(({ key, heading, statistic }) =>
      sortHeading(key, heading, statistic.better === "low", { class: "number", title: statistic.description }),
    ),
  );
  const body = rows.map((row, place) => {
    const { name, description } = data.procedures[row.procedure];
    const cells = columns.map(({ key, statistic, estimates, shades }) => {
      const text = (choices.errors ? withError : figure)(statistic, estimates[place]);
      const title = withError(statistic, estimates[place]);
      return element("td", { class: "number", "data-statistic": key, style: `background: ${shades[place]}`, title }, text);
    });
    return element(
      "tr",
      { "data-procedure": name },
      element("td", { class: "rank" }, row.rank ? `${row.rank}${row.rank === 1 && tied ? "=" : ""}` : "–"),
      element("th", { scope: "row", title: description || name }, label(row.procedure) + (!judged && row.standing === "yardstick" ? " (yardstick)" : "")),
      judged && element("td", { class: `standing ${row.standing}` }, standingWords(row.standing)),
      cells,
    );
  });
  const yardsticks = rows.some((row) => row.standing === "yardstick");
  return {
    table: element("table", {}, element("thead", {}, head), element("tbody", {}, body)),
    caption:
      `Performance in ${years()}${scopeWords()}, from ${data.replicates.toLocaleString("en-US")} replicates. ` +
      (rows.length > 15 ? `The table has ${rows.length} rows. ` : "") +
      "Darker is better within each column. Digits stop where the Monte Carlo error starts." +
      (choices.errors ? " Values are ± one standard error." : "") +
      (yardsticks ? " A yardstick needs perfect knowledge of the stock, so it is not ranked." : ""),
    rows: [
      ["procedure", "rank", "standing", "variant", "period", "statistic", "value", "standard_error"],
      ...rows.flatMap((row, place) =>
        columns.map(({ statistic, scope, estimates }) => [
          ...[data.procedures[row.procedure].name, row.rank, row.standing, scopeName(scope)],
          ...[data.periods[choices.period].name, statistic.name, estimates[place].value, estimates[place].error],
        ]),
      ),
    ],
  };
}

// Paint the table as the browser laid it out.
function saveTablePicture(table, caption) {
  const frame = table.getBoundingClientRect();
  savePicture("performance", frame.width, frame.height, caption, (pen) => {
    for (const row of table.rows) {
      const top = row.parentElement === table.tHead ? 0 : row.getBoundingClientRect().top - frame.top;
      for (const cell of row.cells) {
        const [box, style] = [cell.getBoundingClientRect(), getComputedStyle(cell)];
        const left = box.left - frame.left;
        pen.fillStyle = style.backgroundColor;
        pen.fillRect(left, top, box.width - 1, box.height - 1);
        pen.fillStyle = "#dddddd";
        pen.fillRect(left, top + box.height - 1, box.width, 1);
        const right = cell.classList.contains("number");
        const text = cell.firstChild.textContent;
        const lines = cell.tagName === "TH" ? wrapped(text, box.width / 9) : [text];
        Object.assign(pen, { fillStyle: style.color, textAlign: right ? "right" : "left" });
        pen.font = `${style.fontWeight} ${style.fontSize} sans-serif`;
        lines.forEach((line, place) => {
          const y = top + box.height / 2 + 5 + 15 * (place - (lines.length - 1) / 2);
          pen.fillText(line, right ? left + box.width - 8 : left + 8, y, box.width - 12);
        });
      }
    }
  });
}

const tableView = {
  id: "performance",
  title: "Performance",
  when: statistics.size > 0,
  tools: () => [tick("errors", "", "Show standard errors", () => choices.errors, (on) => (choices.errors = on))],
  draw: drawTable,
};

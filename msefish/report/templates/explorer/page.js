// The panel of choices, a section for each view, and keeping them all in step.

// Within the margins of both A4 and Letter paper.
const PRINT_WIDTH = 680;

const PAUSE_MS = 2000;
const MOST_ROWS = data.fields.length ? 15 : 100;

const views = [
  gridView,
  tableView,
  tradeOffView,
  yearlyView("stock", "History and projection", series.has("ssb") ? "ssb" : data.series[0]?.name),
  yearlyView("catch", "Catch", series.has("ssb") && "catch"),
  yearlyView("fishing", "Fishing mortality", series.has("ssb") && "f"),
  kobeView,
  quadrantsView,
  distributionView,
  robustnessView,
  differencesView,
  fleetView,
  limitsView,
].filter((view) => view.when);

const ranking = element("p", { id: "ranking", role: "status" });
const printedChoices = element("p", { id: "printed-choices", class: "caption" });
const group = (title, open, ...parts) => element("details", { class: "group", open }, element("summary", {}, title), ...parts);

function changing(change) {
  return () => {
    change();
    update();
  };
}

function riskChoices() {
  const [get, set] = [() => 100 * choices.risk, (value) => (choices.risk = +(value / 100).toPrecision(9))];
  const slider = { type: "range", name: "risk-slider", min: 0, max: Math.max(50, get()), step: 0.5, "aria-label": "Acceptable risk, %" };
  const box = { type: "number", name: "risk", min: 0, max: 100, step: "any", "aria-label": "Acceptable risk, %" };
  const sliding = element("div", { class: "slider" }, amount(slider, get, set), amount(box, get, set), "%");
  return element("div", { class: "field" }, element("span", {}, "Acceptable risk"), sliding);
}

function generalChoices() {
  const periods = data.periods.map((period, place) => {
    const name = period.name === "all" ? "all years" : period.name.replaceAll("_", " ");
    return [place, years(period) + (/^[\d-]+$/.test(name) ? "" : `, ${name}`)];
  });
  const scopes = () => [
    ["weighted", "Weighted mean of variants"],
    ["worst", "Worst variant"],
    ...chosenVariants().map((variant) => [variant, variantLabel(variant)]),
  ];
  const places = () => (mixesVariants() && limits().length ? [[true, "In every chosen variant"], [false, "In the weighted mean"]] : []);
  return element(
    "div",
    { class: "group" },
    menu("period", "Period", () => periods, () => choices.period, (value) => (choices.period = value)),
    hasVariants && menu("scope", "Show", scopes, () => choices.scope, (value) => (choices.scope = value)),
    risk && riskChoices(),
    menu("hold", "Limits must hold", places, () => choices.inEveryVariant, (value) => (choices.inEveryVariant = value)),
  );
}

function variantChoices() {
  const rows = data.variants.map(({ name }, variant) => {
    const include = (on) => {
      choices.variants[variant] = on || chosenVariants().length === 1;
      if (choices.scope === variant) choices.scope = "weighted";
    };
    const weigh = (value) => Object.assign(choices, { scope: "weighted" }).weights.splice(variant, 1, value / 100);
    const slider = { type: "range", name: "weight", min: 0, max: 100, step: 1, "aria-label": `Weight of ${name}` };
    const share = element("output", { "aria-live": "off" });
    controls.push(() => (share.textContent = `${Math.round(100 * shares()[variant])}%`));
    return [
      tick("variant", name, variantLabel(variant), () => choices.variants[variant], include),
      element("div", { class: "slider" }, amount(slider, () => 100 * choices.weights[variant], weigh), share),
    ];
  });
  const reset = changing(() => (choices.weights = data.variants.map((each) => each.weight)));
  return group("Variants and weights", true, element("div", { class: "list" }, rows.flat()), button("Reset weights", reset));
}

function procedureChoices() {
  const ticks = data.procedures.map((each, procedure) => {
    const set = (on) => (choices.procedures[procedure] = on);
    return tick("procedure", each.name, each.label, () => choices.procedures[procedure], set, each.description);
  });
  const only = (test) => changing(() => (choices.procedures = indices(data.procedures).map(test)));
  const passes = (procedure) => standing(procedure) === "passes";
  const buttons = [button("All", only(() => true)), " ", button("None", only(() => false)), " "];
  return group(data.fields.length ? "Cells" : "Procedures", !data.fields.length, element("div", { class: "list" }, ticks), buttons, limits().length > 0 && button("Passing", only(passes)));
}

function statisticChoices() {
  const ticks = [...new Set([...data.shown, ...statistics.keys()])].map((name) => {
    const { heading, description } = statistics.get(name);
    const set = (on) => (on ? choices.statistics.add(name) : choices.statistics.delete(name));
    return tick("statistic", name, heading, () => choices.statistics.has(name), set, description);
  });
  return group("Statistics", false, element("div", { class: "list" }, ticks));
}

function section(view) {
  const isTable = view === tableView;
  const body = element("div", isTable ? { class: "wide" } : { class: "chart", role: "img" });
  const caption = element("p", { class: "caption" });
  const held = element("div", { class: "wide", tabindex: 0 });
  const showNumbers = () => held.replaceChildren(numbers.open && view.drawn?.rows ? plainTable(view.drawn.rows) : "");
  const numbers = element("details", { class: "numbers", toggle: showNumbers }, element("summary", {}, "The numbers"), held);
  const saving = (save) => () => {
    show(view);
    if (view.drawn.rows) save(view.drawn);
  };
  const picture = saving((drawn) => {
    const words = `${document.title}. ${drawn.caption}`;
    return isTable ? saveTablePicture(drawn.table, words) : saveChartPicture(view.id, body, words);
  });
  const buttons = [
    button("Save picture", picture, { name: "picture" }),
    button("Save CSV", saving((drawn) => saveCsv(view.id, drawn.rows)), { name: "csv" }),
  ];
  const tools = element("div", { class: "tools" }, view.tools?.() ?? [], element("span", { class: "saving" }, buttons));
  const node = element("section", { id: view.id }, element("h2", {}, view.title), view === views[0] && ranking, tools, body, caption, !isTable && numbers);
  Object.assign(view, { node, body, caption, showNumbers });
  return node;
}

function descriptions() {
  const described = data.procedures.filter((each) => each.description);
  const entries = described.flatMap((each) => [element("dt", {}, each.label), element("dd", {}, each.description)]);
  return described.length > 0 && element("details", { id: "procedures", open: described.length <= 12 }, element("summary", {}, "What each procedure does"), element("dl", {}, entries));
}

let rows = [];
let printing = false;
let timer;
let changedAt;
const stale = new Set();

function show(view) {
  if (!stale.delete(view)) return;
  const width = printing ? PRINT_WIDTH : view.node.clientWidth;
  const shown = view.rowEach ? rows.slice(0, MOST_ROWS) : rows;
  view.drawn = rows.length ? view.draw(shown, width) : { caption: `Choose some ${candidates}.` };
  if (shown.length < rows.length) view.drawn.caption += ` These are the first ${shown.length} rows of the table.`;
  view.caption.textContent = view.drawn.caption;
  if (view === tableView) return view.body.replaceChildren(view.drawn.table ?? "");
  view.body.hidden = !view.drawn.traces;
  view.body.setAttribute("aria-label", `${view.title}. ${view.drawn.caption}`);
  if (view.drawn.traces) plot(view.body, view.drawn, width);
  view.showNumbers();
}

// One chart at a time. Those out of sight wait until the reader pauses or scrolls, so that a slider stays smooth.
function showNext() {
  clearTimeout(timer);
  const distance = (view) => {
    const { top, bottom } = view.node.getBoundingClientRect();
    return Math.max(0, top - innerHeight, -bottom);
  };
  const [next] = [...stale].sort((a, b) => distance(a) - distance(b));
  document.getElementById("views").setAttribute("aria-busy", next !== undefined);
  if (!next) return;
  const wait = next.drawn && distance(next) > innerHeight / 2 ? changedAt + PAUSE_MS - performance.now() : 0;
  timer = setTimeout(showNext, Math.max(0, wait));
  if (wait <= 0) show(next);
}

function update() {
  const ranked = rank();
  rows = sortedRows(ranked);
  if (choices.firstPanel >= rows.length) choices.firstPanel = 0;
  for (const sync of controls) sync();
  ranking.textContent = rankingWords(ranked);
  const weight = (variant) => `${variantLabel(variant)} ${percent(shares()[variant])}`;
  printedChoices.textContent = hasVariants ? `The variants' weights: ${chosenVariants().map(weight).join(", ")}.` : "";
  for (const view of views) stale.add(view);
  show(tableView);
  document.getElementById("views").setAttribute("aria-busy", true);
  clearTimeout(timer);
  timer = setTimeout(showNext, 30);
  changedAt = performance.now();
}

function start() {
  const parts = [generalChoices(), hasVariants && variantChoices(), statistics.size > 0 && statisticChoices(), procedureChoices()];
  const open = matchMedia("(min-width: 62.01rem)").matches;
  const panel = element("details", { id: "choices", open }, element("summary", {}, "Your choices"), element("div", {}, parts));
  // Moving within the page by script also works in a notebook's frame, where an address would not.
  const link = (view) => {
    const click = (event) => {
      event.preventDefault();
      view.node.scrollIntoView();
      view.node.querySelector("select:not([style*=none] *), button").focus({ preventScroll: true });
    };
    return element("a", { href: `#${view.id}`, click }, view.title);
  };
  const leftOut = "To keep this file small, some statistics and variables are only in the CSV files.";
  const main = element(
    "main",
    { id: "views" },
    element("nav", { "aria-label": "Views" }, views.map(link)),
    views.map(section).flatMap((node) => (node.id === "performance" ? [node, descriptions()] : [node])),
    printedChoices,
    data.leftOut && element("p", { class: "caption" }, leftOut),
  );
  const explorer = document.getElementById("explorer");
  explorer.className = "live";
  explorer.replaceChildren(panel, main);
  update();

  let width = main.clientWidth;
  new ResizeObserver(() => {
    if (!printing && main.clientWidth !== width) update();
    if (!printing) width = main.clientWidth;
  }).observe(main);
  addEventListener("scroll", () => stale.size && showNext(), { passive: true });
  addEventListener("beforeprint", () => {
    printing = true;
    update();
    views.forEach(show);
  });
  addEventListener("afterprint", changing(() => (printing = false)));
}

start();

// What the reader has chosen, and the estimates and ranking that follow. Procedures and variants are positions.

const { goal } = data;
const objective = statistics.get(goal.statistic);
const risk = goal.risk === null ? undefined : statistics.get("prob3");
const hasVariants = data.variants.length > 0;

const choices = {
  procedures: data.procedures.map(() => true),
  variants: hasVariants ? data.variants.map(() => true) : [true],
  weights: data.variants.map((each) => each.weight),
  scope: hasVariants ? "weighted" : 0, // or "worst", or one variant
  drawnVariant: 0, // for the views that cannot mix variants
  period: data.period,
  statistics: new Set(data.shown),
  risk: goal.risk,
  inEveryVariant: goal.inEveryVariant,
  sort: { column: "rank", ascending: true },
  errors: false,
  firstPanel: 0,
};

const candidates = data.fields.length ? "cells" : "procedures";
const label = (procedure) => data.procedures[procedure].label;
const variantLabel = (variant) => data.variants[variant].name.replaceAll("_", " ");
const chosenProcedures = () => indices(data.procedures).filter((each) => choices.procedures[each]);
const chosenVariants = () => indices(choices.variants).filter((each) => choices.variants[each]);
const chosenStatistics = () => [...choices.statistics].map((name) => statistics.get(name));
const mixesVariants = () => typeof choices.scope === "string";
const years = (period = data.periods[choices.period]) =>
  period.first === period.last ? `${period.first}` : `${period.first}–${period.last}`;

function drawnVariant() {
  if (!mixesVariants()) return choices.scope;
  return choices.variants[choices.drawnVariant] ? choices.drawnVariant : chosenVariants()[0];
}

// The chosen variants' weights, scaled to a sum of 1. If all are 0, they count alike.
function shares() {
  const weights = choices.weights.map((weight, variant) => (choices.variants[variant] ? weight : 0));
  const counted = sum(weights) > 0 ? weights : choices.variants.map(Number);
  return counted.map((weight) => weight / sum(counted));
}

const weighted = (values, weights = shares()) =>
  sum(weights.map((weight, variant) => (weight > 0 ? weight * (values[variant] ?? NaN) : 0)));

// The error of a weighted mean. `errors` has that of each variant and, last, that under the scenario's weights,
// from which follows one correlation for all pairs of variants. So it is exact until the weights are moved.
function weightedError(errors) {
  const spreads = (weights) => {
    const terms = weights.map((weight, variant) => (weight > 0 ? weight * (errors[variant] ?? NaN) : 0));
    return [sum(terms.map((term) => term ** 2)), sum(terms) ** 2];
  };
  const [apart, together] = spreads(data.variants.map((each) => each.weight));
  const correlation = together > apart * (1 + 1e-9) ? (errors.at(-1) ** 2 - apart) / (together - apart) : 1;
  const [low, high] = spreads(shares());
  return Math.sqrt(Math.max(0, low + correlation * (high - low)));
}

function worstVariant(values, better) {
  const sign = better === "low" ? 1 : -1;
  const variants = chosenVariants().filter((variant) => known(values[variant]));
  return variants.reduce((a, b) => (sign * values[b] > sign * values[a] ? b : a), variants[0] ?? 0);
}

function estimate(statistic, procedure, scope = choices.scope, better = statistic.better) {
  const [values, errors] = [statistic.value, statistic.error].map((all) =>
    all[choices.period].map((row) => row[procedure] ?? NaN),
  );
  if (scope === "weighted") return { value: weighted(values), error: weightedError(errors) };
  const variant = scope === "worst" ? worstVariant(values, better) : scope;
  return { value: values[variant], error: errors[variant] };
}

// The scope of a ranking, and of shares that must add up. They have no worst case, so they take the weighted mean.
const additiveScope = () => (mixesVariants() ? "weighted" : choices.scope);

// One procedure's objective minus another's. They meet the same random numbers, so their errors largely cancel.
function difference(one, other) {
  const scope = additiveScope();
  const [a, b] = [one, other].map((procedure) => estimate(objective, procedure, scope));
  if (one === other) return { value: 0, error: 0 };
  const [later, earlier] = [Math.max(one, other), Math.min(one, other)];
  const errors = goal.pairErrors[choices.period].map((row) => row[(later * (later - 1)) / 2 + earlier]);
  return { value: a.value - b.value, error: scope === "weighted" ? weightedError(errors) : errors[scope] };
}

const limits = () => [...(risk ? [{ statistic: "prob3", side: "most", value: choices.risk }] : []), ...goal.bounds];
const judgedInEveryVariant = () => mixesVariants() && choices.inEveryVariant;

// By how much a procedure is on the wrong side of each limit, in each variant in which that must hold.
function excesses(procedure) {
  return limits().flatMap((limit) =>
    (judgedInEveryVariant() ? chosenVariants() : [additiveScope()]).map((scope) => {
      const { value, error } = estimate(statistics.get(limit.statistic), procedure, scope);
      const provable = limit.statistic !== "prob3" || limit.value >= goal.lowestProvableRisk;
      return { excess: (limit.side === "most" ? 1 : -1) * (value - limit.value), error: error || 0, provable };
    }),
  );
}

// The twin of evaluation.answer.standing.
function standing(procedure) {
  if (data.procedures[procedure].yardstick) return "yardstick";
  const found = excesses(procedure).map(({ excess, error, provable }) => {
    if (!known(excess) || Math.abs(excess) < goal.errors * error) return "undecided";
    if (excess > 1e-12) return "fails";
    return provable ? "passes" : "undecided";
  });
  return ["fails", "undecided"].find((word) => found.includes(word)) ?? "passes";
}

function isRanked(procedure) {
  const keeps = ({ excess, error, provable }) => provable && excess + goal.margin * error <= 1e-12;
  return objective && !data.procedures[procedure].yardstick && excesses(procedure).every(keeps);
}

// What the ranking makes small.
function loss(procedure) {
  const value = (statistic) => estimate(statistic, procedure, additiveScope()).value;
  const misses = goal.targets.map(([name, target]) => ((value(statistics.get(name)) - target) / (Math.abs(target) || 1)) ** 2);
  if (misses.length) return sum(misses);
  return objective ? (goal.better === "high" ? -1 : 1) * value(objective) : 0;
}

// Each chosen procedure's standing and any rank, best first. Those that are tied with the leader share rank 1.
function rank() {
  const order = ["passes", "undecided", "fails", "yardstick"];
  const rows = chosenProcedures().map((procedure) => ({ procedure, standing: standing(procedure), loss: loss(procedure) }));
  rows.sort((a, b) => a.loss - b.loss || 0);
  const ranked = rows.filter((row) => isRanked(row.procedure) && known(row.loss));
  const tied = (row) => {
    if (!goal.pairErrors) return row.loss === ranked[0].loss;
    const gap = difference(ranked[0].procedure, row.procedure);
    return Math.abs(gap.value) <= goal.errors * (gap.error || 0);
  };
  const leaders = ranked.filter(tied);
  leaders.forEach((row) => (row.rank = 1));
  ranked.filter((row) => !row.rank).forEach((row, place) => (row.rank = leaders.length + place + 1));
  const key = (row) => row.rank ?? rows.length + 1 + order.indexOf(row.standing);
  return rows.sort((a, b) => key(a) - key(b));
}

function scopeWords(scope = choices.scope) {
  if (!hasVariants) return "";
  const count = chosenVariants().length;
  if (scope === "weighted") return `, as the weighted mean over ${count} variant${count > 1 ? "s" : ""}`;
  if (scope === "worst") return ", each value in its own worst variant";
  return `, in the variant “${variantLabel(scope)}”`;
}

const scopeName = (scope = choices.scope) => (typeof scope === "string" ? scope : (data.variants[scope]?.name ?? ""));

function limitWords() {
  const words = limits().map(({ statistic, side, value }) => {
    const quantity = statistics.get(statistic);
    const what = statistic === "prob3" ? `the yearly risk of SSB below ${goal.blim}` : inSentence(quantity);
    return `${what} ${side === "most" ? "within" : "at or above"} ${withUnit(quantity, { value, error: 0 })}`;
  });
  return listed(words) + (judgedInEveryVariant() ? " in every chosen variant" : "");
}

function rankingWords(rows) {
  const having = (test) => rows.filter(test).map((row) => label(row.procedure));
  const ranked = having((row) => row.standing !== "yardstick").length;
  const passing = having((row) => row.standing === "passes").length;
  const [best, close] = [having((row) => row.rank === 1), having((row) => row.standing === "undecided")];
  const sentences = [];
  if (limits().length && ranked) {
    const verb = passing === 1 ? "keeps" : "keep";
    const count = passing ? `${passing} of the ${ranked} ${candidates} ${verb}` : `None ${close.length ? "is shown to keep" : "keeps"}`;
    const alone = { passes: "keeps", undecided: "is not shown to keep", fails: "does not keep" }[rows[0].standing];
    sentences.push(`${ranked > 1 || !alone ? count : `${label(rows[0].procedure)} ${alone}`} ${limitWords()} in ${years()}.`);
  }
  if (best.length) {
    const extreme = `the ${goal.better === "high" ? "highest" : "lowest"} ${inSentence(objective)}`;
    const value = withUnit(objective, estimate(objective, rows[0].procedure, additiveScope()));
    const among = !limits().length ? "" : goal.margin === goal.errors ? " among them" : " of all that are ranked";
    if (goal.targets.length) sentences.push(`Nearest to the target: ${listed(best)}.`);
    else if (best.length > 1) sentences.push(`${listed(best)} are tied for ${extreme}${among}, about ${value}.`);
    else if (having((row) => row.rank).length > 1) sentences.push(`${best[0]} has ${extreme}${among}, ${value}.`);
    else sentences.push(`${best[0]} has a ${inSentence(objective)} of ${value}.`);
  }
  if (close.length) sentences.push(`Too close to call with these replicates: ${listed(close)}.`);
  return sentences.join(" ");
}

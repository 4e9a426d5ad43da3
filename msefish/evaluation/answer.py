"""The answer of a run: which procedure to prefer, and what the replicates cannot tell apart."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from msefish.core.advice import Limit
from msefish.core.component import is_built_in
from msefish.core.errors import warn
from msefish.core.fields import Array
from msefish.core.text import listed, number, percent, to_its_error
from msefish.evaluation.sample_size import replicates_needed
from msefish.evaluation.scores import Scores
from msefish.evaluation.scoring import periods_of
from msefish.evaluation.statistics import STATISTICS
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

HEADLINE = ("prob1", "prob2", "prob3", "mean_catch", "catch_variation", "median_final_ssb", "mean_ssb_ratio")
ERRORS = 2.0
"""A gap counts as real beyond this many standard errors."""
Standing = Literal["passes", "undecided", "fails"]


@dataclass(frozen=True)
class Ranking:
    """The procedures in one variant, or across all of them.

    Attributes:
        risk: Whether each procedure's prob3 "passes" the acceptable risk, "fails" it, or is "undecided" for being
            within two standard errors of it. Across variants it must pass in every one. Empty without a Blim.
        best: The ranked procedures that pass with the highest mean catch: the leader, and then those tied with
            it, whose paired difference from it is within two standard errors. Empty if none passes.
        text: The same in words, with a second line for any undecided risks.
    """

    risk: Mapping[str, Standing]
    best: list[str]
    text: str


@dataclass(frozen=True)
class Answer:
    """What a run says.

    Attributes:
        text: The answer in words, with a line for each point. The first is the verdict.
        period: The name of the period that it is judged on, which a table beside it must cover too.
        years: The first and last year of that period.
        yardsticks: The procedures that set the true F or harvest rate, and so are not ranked.
        rankings: That of each variant in order, and last that across them. Without variants there is one.
        table: The main statistics of each procedure in the first variant, and its highest prob3 in any.
    """

    text: str
    period: str
    years: tuple[int, int]
    yardsticks: list[str]
    rankings: list[Ranking]
    table: "pd.DataFrame"


def starts_at_risk(results: "xr.Dataset", scenario: Scenario) -> bool:
    """Whether the risk in the first managed year is already too high for any procedure to pass."""
    return first_risk(results, scenario) > scenario.limits.acceptable_risk


def first_risk(results: "xr.Dataset", scenario: Scenario) -> float:
    """The risk in the first managed year under the safest procedure, in the worst variant. 0 without a Blim."""
    if "ssb" not in results or "blim" not in results:
        return 0.0
    first = results["ssb"].sel(year=results.attrs.get("first_managed_year", scenario.first_year))
    return float((first < results["blim"]).mean("replicate").min("procedure").max())


def periods_to_judge(scenario: Scenario, at_risk: bool) -> dict[str, tuple[int, int]]:
    """The periods of a run's tables: all managed years first, and a later one for a stock that starts at risk."""
    periods = periods_of(scenario)
    first, last = next(iter(periods.values()))
    later = [span for span in periods.values() if span[0] > first]
    half = (first + (last - first + 1) // 2, last)
    if at_risk and last > first and not (later and scenario.periods) and half not in later:
        periods["second half"] = half
    return periods


def standing(risk: Array, error: Array, limit: float, too_few: bool = False) -> Array:
    """Whether each risk "passes" its limit, "fails" it or is "undecided". With `too_few` replicates none passes."""
    close = np.abs(risk - limit) < ERRORS * np.nan_to_num(error)
    return np.where(
        close | ((risk <= limit) & too_few), "undecided", np.where(risk > limit, "fails", "passes")
    )


def answer(scores: Scores, scenario: Scenario, at_risk: bool = False) -> Answer:
    """The procedures that give the highest mean catch at an acceptable prob3.

    Args:
        scores: Over the periods of `periods_to_judge`.
        scenario: What was run.
        at_risk: From `starts_at_risk`. Such a stock is judged on the last period that starts after the first year.
    """
    period, first = next(iter(scores.periods)), next(iter(scores.periods.values()))[0]
    if later := [name for name, span in scores.periods.items() if at_risk and span[0] > first]:
        latest = max(later, key=scores.periods.__getitem__)
        period = "second half" if "second half" in later else latest
    years, table = scores.periods[period], _headline(scores, period)
    yardsticks = [name for name in scores.procedures if _sets_true_f(name, scores, scenario)]
    if "mean_catch" not in scores.statistics:
        text = "The run is finished. It kept no catch, so the procedures are not ranked."
        return Answer(text, period, years, yardsticks, [], table)
    only_yardsticks = len(yardsticks) == len(scores.procedures)
    yardsticks = [] if only_yardsticks else yardsticks
    judge = _Judge(scores, period, scenario, yardsticks)
    rankings = [
        judge.ranking(scope) for scope in ([*range(len(scores.variants)), -1] if scores.variants else [0])
    ]
    verdict, *sentences = rankings[-1].text.split("\n")
    if later:
        verdict += f" The stock starts at risk, so procedures are judged on {years[0]}-{years[1]}."
    if scores.variants:
        sentences.append(
            f"In the variant '{next(iter(scores.variants))}' alone: {rankings[0].text.splitlines()[0]}"
        )
    if labels := [scenario.procedures[name].label or name for name in yardsticks]:
        sentences.append(f"Not ranked, for needing perfect knowledge of the stock: {_quoted(labels)}.")
    elif only_yardsticks:
        sentences.append(
            "Every procedure sets the true F or harvest rate, which needs perfect knowledge of the stock."
        )
    return Answer("\n".join([verdict, *sentences]), period, years, yardsticks, rankings, table)


def _sets_true_f(name: str, scores: Scores, scenario: Scenario) -> bool:
    procedure, (period, (first, last)) = scenario.procedures[name], next(iter(scores.periods.items()))
    if procedure.control != "tac" or is_built_in(type(procedure.rule)):
        return procedure.control in ("f", "harvest_rate")
    # A user's rule may return an F without declaring it. Its results then hold no TAC after the first.
    if last - first < 2 or "tac_variation" not in scores.statistics:
        return False
    return bool(np.isnan(scores[period, "tac_variation"].value[:, scores.procedures.index(name)]).all())


def _headline(scores: Scores, period: str) -> "pd.DataFrame":
    import pandas as pd

    own = [name for name in scores.statistics if name.partition(":")[0] not in STATISTICS]
    columns = {name: scores[period, name].value[0] for name in (*HEADLINE, *own) if name in scores.statistics}
    if scores.variants and "prob3" in columns:
        columns["worst_prob3"] = np.fmax.reduce(scores[period, "prob3"].value[:-1])
    return pd.DataFrame({"procedure": scores.procedures} | columns)


def _quoted(names: Iterable[str]) -> str:
    return listed(f"'{name}'" for name in names)


class _Judge:
    """Ranks the procedures over one period. A scope is the position of a variant, or -1 for all of them."""

    def __init__(self, scores: Scores, period: str, scenario: Scenario, yardsticks: list[str]) -> None:
        self._scores, self._period, self._limits = scores, period, scenario.limits
        self._names, self._catch = scores.procedures, scores[period, "mean_catch"]
        self._labels = [scenario.procedures[name].label or name for name in self._names]
        self._ranked = [place for place, name in enumerate(self._names) if name not in yardsticks]
        spreads = [scores[period, name] for name in ("mean_ssb", "mean_catch") if name in scores.statistics]
        random = any((each.standard_error > 1e-9 * each.value).any() for each in spreads)
        self._too_few = random and scores.replicates < replicates_needed(self._limits.acceptable_risk)

    def _in(self, name: str, scope: int) -> tuple[Array, Array]:
        """A statistic of each procedure with its error: in one variant, or in the one where it is highest."""
        score = self._scores[self._period, name]
        highest = np.nan_to_num(score.value[:-1], nan=-np.inf).argmax(axis=0)
        place = (highest if scope < 0 else scope, np.arange(len(self._names)))
        return score.value[place], score.standard_error[place]

    def _weight(self, value: float) -> str:
        return f"{number(value)} {self._scores.statistics['mean_catch'].unit}".strip()

    def _mean_catch(self, scope: int, place: int) -> str:
        value = to_its_error(self._catch.value[scope, place], self._catch.standard_error[scope, place])
        over = " over the variants" * (scope < 0)
        return f"{value} {self._scores.statistics['mean_catch'].unit}".strip() + over

    def _leaders(self, places: list[int], scope: int) -> list[int]:
        leader, *others = sorted(places, key=lambda place: -self._catch.value[scope, place])
        gaps = {place: [each[scope] for each in self._catch.difference(leader, place)] for place in others}
        return [
            leader,
            *(place for place, (gap, error) in gaps.items() if gap <= ERRORS * np.nan_to_num(error)),
        ]

    def _lead(self, best: list[int], scope: int, what: str, figures: str) -> str:
        leader = self._labels[best[0]]
        if len(best) == 1:
            return f"'{leader}' gives the highest {what}{figures}."
        gap, error = (each[scope] for each in self._catch.difference(best[0], best[1]))
        return (
            f"{_quoted(self._labels[place] for place in best)} are tied for the highest {what}: '{leader}'{figures} "
            f"leads by only {number(gap, 2)} ± {self._weight(float(f'{error:.2g}'))}."
        )

    def ranking(self, scope: int) -> Ranking:
        if "prob3" in self._scores.statistics and not np.isnan(self._in("prob3", scope)[0]).any():
            return self._by_risk(scope)
        best = self._leaders(self._ranked, scope)
        lead = self._lead(best, scope, "mean catch", f" ({self._mean_catch(scope, best[0])})")
        kept = "mean_ssb" in self._scores.statistics or self._limits.blim is None
        why = "With no Blim under [limits]" if kept else "As SSB was not kept"
        return Ranking({}, [self._names[place] for place in best], f"{lead} {why}, risk is not judged.")

    def _by_risk(self, scope: int) -> Ranking:
        names, acceptable, (risk, error) = self._names, self._limits.acceptable_risk, self._in("prob3", scope)
        score = self._scores[self._period, "prob3"]
        each = standing(score.value[:-1], score.standard_error[:-1], acceptable, self._too_few)
        rows = each if scope < 0 else each[scope : scope + 1]
        stands = [min(column, key=["fails", "undecided", "passes"].index) for column in rows.T.tolist()]
        safe, close = (
            [place for place in self._ranked if stands[place] == word] for word in ("passes", "undecided")
        )
        goal = f"the yearly risk of SSB below {self._limits.label('blim')} within {percent(acceptable)}"
        goal += " in every variant" * (scope < 0)

        def figures(place: int) -> str:
            highest = to_its_error(risk[place], error[place], True)
            return f" (mean catch {self._mean_catch(scope, place)}, highest yearly risk {highest})"

        best = self._leaders(safe, scope) if safe else []
        if len(safe) > 1:
            lead = self._lead(best, scope, "catch", figures(best[0]))
            text = f"Of the {len(safe)} procedures that keep {goal}, {lead}"
        elif safe:
            only = "Only " * (len(self._ranked) > 1)
            keeps = "is shown to keep" if close else "keeps"
            text = f"{only}'{self._labels[best[0]]}' {keeps} {goal}{figures(best[0])}."
        elif close:
            text = f"No procedure is shown to keep {goal}."
        else:
            # The worst year may be one that no procedure can help, so the mean risk decides.
            mean_risk, final = (self._in(name, scope)[0] for name in ("prob1", "median_final_ssb"))
            least = min(self._ranked, key=lambda place: (mean_risk[place], -final[place]))
            text = f"No procedure keeps {goal}; '{self._labels[least]}' has the lowest mean risk{figures(least)}."
        if close:
            top = max(close, key=lambda place: self._catch.value[scope, place])
            subject = "it" if len(close) == 1 else f"'{self._labels[top]}'"
            spread = percent(float(f"{error[top]:.2g}"))
            text += f"\nThe risk is undecided for {_quoted(self._labels[place] for place in close)}: " + (
                f"it takes at least {replicates_needed(acceptable)} replicates to show so low a risk."
                if self._too_few
                else f"{subject} has a risk of {percent(risk[top])} ± {spread}, "
                f"and a mean catch of {self._mean_catch(scope, top)}. Run more replicates to decide."
            )
        return Ranking(dict(zip(names, stands, strict=True)), [names[place] for place in best], text)  # type: ignore[arg-type]


def warn_of_doubts(scores: Scores, said: Answer, limits: "pd.DataFrame | None") -> None:
    """Say where a risk is too close to call, where fits failed, and where a rule often lacked data."""
    overall = said.rankings[-1].risk if said.rankings else {}
    close = [name for name, word in overall.items() if word == "undecided"]
    if close:
        warn(
            f"The highest yearly risk of {_quoted(close)} is within two standard errors of the acceptable "
            "risk, or rests on too few replicates, which bias it upward. Run more replicates to decide."
        )
    if "failed_fits" in scores.statistics:
        rates = scores[next(iter(scores.periods)), "failed_fits"].value.max(axis=0)
        if failed := [name for name, rate in zip(scores.procedures, rates, strict=True) if rate > 0]:
            warn(
                f"Assessment fits failed under {_quoted(failed)}, up to {number(np.nanmax(rates), 2)} per replicate "
                "and year, and gave their fallback. See the statistic failed_fits."
            )
    if limits is not None:
        lacking = limits[(limits["limit"] == Limit.NO_DATA.name.lower()) & (limits["share"] > 0.25)]
        if len(lacking):
            warn(
                f"Under {_quoted(lacking['procedure'].unique())} the rule lacked data in up to "
                f"{percent(lacking['share'].max())} of years, so its advice carried over. "
                "Check the survey's years, its past indices and the data lag."
            )

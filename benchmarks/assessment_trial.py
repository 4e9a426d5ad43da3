"""The FISBOAT trial of survey-only methods (final report, 2007), rebuilt with 200 replicates.

The report gives the trends, the range of M, the mean yield / biomass and the survey's CV. The rest of the
stock is assumed here, so the scores compare with the printed ones only roughly. Prints Markdown tables.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

import msefish
from benchmarks.synthetic_surveys import one_replicate
from msefish.assessment.models import Brem, Surba, Tsa, Ycc
from msefish.assessment.models.base import SurveyModel
from msefish.assessment.models.data import SurveySet
from msefish.core.fields import Array
from msefish.core.observations import Observations, Series, SurveyData

REPLICATES, REPLICATES_FOR_CV = 200, 3
START, FIRST, MIDDLE = 1961, 1971, 1986
AGES = np.arange(1, 16)
CATCHABILITY = np.array([0.5, 0.85, *[1.0] * 13])


@dataclass(frozen=True)
class Case:
    """A data set. `f` is tuned to give the printed mean yield / biomass, and holds from the first survey."""

    f: float | dict[int, float]
    start_f: float = 0.05
    younger_later: bool = False
    vessel_change: bool = False
    breaks: tuple[int, ...] = ()
    clean: bool = False


CASES = {
    "1": Case(0.33, younger_later=True),
    "2": Case(0.185, younger_later=True),
    "3.1": Case(0.185, younger_later=True, vessel_change=True),
    "3.2": Case(0.185, younger_later=True, vessel_change=True, breaks=(MIDDLE,)),
    "4": Case(0.52),
    "5": Case(0.12, start_f=0.5),
    "Clean": Case(
        {FIRST + year: max(0.7 - 0.07 * abs(year - 7), 0.1) for year in range(20)}, 0.1, clean=True
    ),
}
# Table 3 of the report, in the order of the cases.
NONE = (None,) * 7
PRINTED = {
    "Recruitment score": {
        "BREM": (0.559, 0.435, 0.775, 0.744, 0.540, 0.548, 0.001),
        "SURBA": (0.481, 0.466, 0.752, 0.725, 0.462, 0.495, 0.121),
        "TSA": (0.556, 0.441, 0.747, None, 0.486, 0.536, 0.039),
        "YCC": (0.504, 0.781, 0.621, 0.542, 0.722, 0.461, 0.361),
    },
    "Biomass score": {
        "BREM": (0.207, 0.211, 0.805, 0.524, 0.194, 0.197, 0.012),
        "SURBA": (0.402, 0.500, 0.930, 0.892, 0.434, 0.564, 0.031),
        "YCC": (0.182, 0.187, 0.869, 0.347, 0.135, 0.146, 0.152),
    },
    "Error in depletion, %": {
        "BREM": (-22.6, -3.9, 193.1, 121.2, 15.7, 40.6, 1.0),
        "SURBA": (-30.8, 31.4, 80.2, 77.6, -39.8, -20.0, -5.0),
        "YCC": (-20.1, 42.5, 137.9, -3.5, 2.0, 32.7, 0.3),
    },
    "CV of recruitment, %": {
        "SURBA": (18.7, 21.7, 22.7, 15.5, 20.7, 18.1, 3.0),
        "TSA": (13.4, 18.8, 15.9, None, 16.8, 16.2, 0.05),
        "YCC": (44.2, 10.5, 10.3, 15.3, 11.0, 8.4, 23.5),
    },
    "CV of biomass, %": {"BREM": (46.3, 54.6, 39.9, 69.2, 12.1, 37.0, 14.4)},
}


def ogive(half: float) -> list[float]:
    return (1 / (1 + np.exp(-1.5 * (AGES - half)))).tolist()


def scenario(case: Case, replicates: int) -> Any:
    """Ten years at the starting F, then 30 years of surveys, or 20 in the clean case."""
    mortality = {START + i: m for i, m in enumerate(np.linspace(0.18, 0.27, 10).tolist())}
    stock = {
        "type": "seasonal",
        "harvest": "baranov",
        "start_f": case.start_f,
        "weight": (5 * (1 - np.exp(-0.2 * AGES)) ** 3).tolist(),
        "maturity": ogive(5),
        "selectivity": {START: ogive(5), MIDDLE: ogive(3 if case.younger_later else 5)},
        "fbar_ages": (8, 15),
        "recruitment": {"type": "beverton_holt", "a": 1000, "b": 400, "sigma": 0.6},
    } | (
        {"natural_mortality": 0.2}
        if case.clean
        else {"natural_mortality": mortality, "resample_biology": (START, START + 9)}
    )
    survey = {
        "measures": "numbers_at_age",
        "catchability": {
            START: CATCHABILITY.tolist(),
            MIDDLE: (CATCHABILITY * (1 + case.vessel_change)).tolist(),
        },
        "error": {"type": "lognormal", "cv": 0.0 if case.clean else 0.3},
    }
    f = {START: case.start_f} | (case.f if isinstance(case.f, dict) else {FIRST: case.f})
    return msefish.Scenario(
        first_year=START,
        years=30 if case.clean else 40,
        replicates=replicates,
        stock=stock,
        surveys={"trawl": survey},
        procedures={"history": {"rule": {"type": "constant_f", "f": f}}},
    )


def simulate(case: Case, replicates: int = REPLICATES) -> tuple[Observations, dict[str, Array]]:
    """The survey, and the truth as (year, replicate)."""
    study = scenario(case, replicates)
    results = msefish.run(study, workers=1, keep=["recruitment", "biomass", "catch", "survey_trawl"])
    kept = results.isel(procedure=0).sel(year=slice(FIRST, None)).transpose("year", ..., "replicate")
    truth = {name: kept[name].to_numpy() for name in ("recruitment", "biomass", "catch")}
    survey = SurveyData(FIRST, kept["survey_trawl"].to_numpy(), study.layouts()["trawl"])
    return Observations(
        {"trawl": survey}, Series(FIRST, truth["catch"]), study.stock.biology(START), FIRST
    ), truth


def score(estimate: Array, truth: Array) -> Array:
    """The root mean square difference of two series, each less its mean and over its standard deviation."""
    first, second = ((x - x.mean(axis=0)) / x.std(axis=0, ddof=1) for x in (estimate, truth))
    return np.sqrt(np.mean((first - second) ** 2, axis=0))


def scores(model: SurveyModel, observations: Observations, truth: dict[str, Array]) -> dict[str, float]:
    """Medians over the replicates whose fits succeeded."""
    data = model._choose(SurveySet.observed(observations))
    problem = model.problem(data, model._cells(data))
    solution = problem.solve({})
    series = problem.series(solution.parameters, np.arange(data.replicates), ["recruitment", "biomass"])
    recruits, biomass, good = series["recruitment"].T, series["biomass"].T, ~solution.failed
    error = 100 * (biomass[-1] / biomass[0] / (truth["biomass"][-1] / truth["biomass"][0]) - 1)
    fits = [
        model.fit(one_replicate(SurveySet.observed(observations), int(r)))
        for r in np.flatnonzero(good)[:REPLICATES_FOR_CV]
    ]
    cv = sum(
        (fit.estimates.eval("100 * standard_error / value")).groupby(fit.estimates["quantity"]).mean()
        for fit in fits
    )
    return {
        "Recruitment score": np.median(score(recruits, truth["recruitment"])[good]),
        "Biomass score": np.median(score(biomass, truth["biomass"])[good]),
        "Error in depletion, %": np.median(error[good]),
        "Depletion within 25%, % of replicates": 100 * np.mean(np.abs(error) <= 25),
        "CV of recruitment, %": cv["recruitment"] / len(fits),
        "CV of biomass, %": cv["biomass"] / len(fits),
        "Failed fits": np.sum(~good),
    }


def run_case(
    case: Case, replicates: int = REPLICATES
) -> tuple[dict[str, dict[str, float]], dict[str, float]]:
    """Each method's scores, and what the stock did. No method is told the survey's selectivity."""
    observations, truth = simulate(case, replicates)
    models = [Brem(), Surba(), Tsa(ages=(1, 10), forecast_years=0), Ycc(degree=3)]
    stock = {
        "Yield / biomass": np.mean(truth["catch"] / truth["biomass"]),
        "Last / first biomass": np.median(truth["biomass"][-1] / truth["biomass"][0]),
    }
    return {m.title: scores(m.changed({"breaks": case.breaks}), observations, truth) for m in models}, stock


def print_table(title: str, rows: dict[str, list[str]]) -> None:
    print(f"\n| {title} | {' | '.join(CASES)} |\n|---{'|--:' * len(CASES)}|")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")


def main() -> None:
    warnings.simplefilter("ignore", msefish.MsefishWarning)
    with ThreadPoolExecutor(2) as pool:
        results, stocks = zip(*pool.map(run_case, CASES.values()), strict=True)
    print_table("Stock", {name: [f"{stock[name]:.2f}" for stock in stocks] for name in stocks[0]})
    for measure in results[0]["YCC"]:
        digits, rows = 2 if "score" in measure else 0, {}
        for method in results[0]:
            pairs = zip(results, PRINTED.get(measure, {}).get(method, NONE), strict=True)
            rows[method] = [
                f"{ours[method][measure]:z.{digits}f}"
                + ("" if printed is None else f" ({printed:z.{digits}f})")
                for ours, printed in pairs
            ]
        print_table(measure, rows)


if __name__ == "__main__":
    main()

"""The speed of SAM and SPiCT beside the R packages, and whether a warm refit gives the advice of a fresh one.

Usage: python -m benchmarks.assessment_refits [REPLICATES]. The comparison with R needs MSEFISH_REFERENCE_DATA,
whose files hold the CPU seconds that the R packages took on the same kind of machine.
"""

import os
import sys
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

import msefish
from benchmarks.measure import peak_megabytes, show
from msefish.assessment.models.spict.production import CONVENTIONS
from msefish.assessments import Spict, SurveyModel, SurveySet, read_sam, read_spict
from msefish.control.decision import Decision
from msefish.rules import Rule, SpictRule

# The CPU seconds in R, and the least speed-up that is asked for.
R_SECONDS = {
    "SAM fresh": (4.1, 10),
    "SAM refit": (1.7, 50),
    "SPiCT fresh": (5.5, None),
    "SPiCT refit": (0.85, 20),
}
# On this stock the default priors leave SPiCT's likelihood flat, with two peaks at times. The others are assumed.
SPICTS = {"SPiCT": Spict(), "SPiCT with priors": Spict(shape=2, priors={"r": (0.8, 0.3), "sdb": (0.15, 0.5)})}


def cpu(work: Any) -> float:
    """The least CPU time of five calls."""
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


@np.errstate(all="ignore")
def refit(model: SurveyModel, data: SurveySet, earlier: dict[str, Any]) -> dict[str, Any]:
    """One year's work in the loop. Gives what the next year starts from."""
    problem, rows = model.problem(data, model._cells(data)), np.arange(data.replicates)
    solution = problem.solve(earlier)
    assert not solution.failed.any()
    problem.series(solution.parameters, rows, [model.quantity])
    if isinstance(model, Spict):
        problem.stock(solution.parameters, rows).advice(CONVENTIONS["ices_2025"])
    return problem.remembered(solution, solution.failed)


def refit_seconds(model: SurveyModel, data: SurveySet, copies: int) -> float:
    """The mean time to add each of the last five years, by replicate, for SPiCT with its errors and advice."""
    surveys = {name: replace(own, values=own.values.repeat(copies, -1)) for name, own in data.surveys.items()}
    last, earlier, times = data.years[-1], {}, []
    for year in range(last - 5, last + 1):
        known = replace(data, surveys=surveys).as_known_in(year, last)

        work = partial(refit, model, known, earlier)
        times += [cpu(work) / copies] if earlier else []
        earlier = work()
    return float(np.mean(times))


def against_r(oracles: Path) -> None:
    cases = {
        "SAM": read_sam(oracles / "sam-nscod"),
        "SPiCT": (Spict(), read_spict(oracles / "spict/albacore/input.csv")),
    }
    for name, (model, data) in cases.items():
        for job, peer, seconds in (
            ("fresh fit with standard errors", "fresh", cpu(lambda model=model, data=data: model.fit(data))),
            ("yearly refit, alone", "refit", refit_seconds(model, data, 1)),
            ("yearly refit, in a block of 16", "refit", refit_seconds(model, data, 16)),
        ):
            in_r, target = R_SECONDS[f"{name} {peer}"]
            show(
                f"{name}, {job} ({1000 * seconds:.1f} ms): times as fast as R",
                in_r / seconds,
                at_least=target,
            )


class Both(Rule, type="warm_and_fresh"):
    """Follows the warm fit, and notes what the same rule makes of a fresh fit to the same data."""

    rule: Rule
    pairs: ClassVar[list[np.ndarray]] = []

    def advise(self, decision: Decision) -> np.ndarray:
        warm, fresh = (
            self.rule.advise(replace(decision.within(name), signal_name=name))
            for name in ("assessment", "fresh")
        )
        self.pairs.append(np.array([warm, fresh]))
        return warm


def study(method: str, replicates: int) -> msefish.Scenario:
    """The bundled study with one procedure. SPiCT is given a survey of exploitable biomass."""
    scenario = msefish.load("sam_against_surveys")
    procedure, changes = (
        scenario.procedures["sam"],
        {"replicates": replicates, "variants": {}, "tuning": None},
    )
    if method in SPICTS:
        index = {
            "measures": "biomass",
            "selectivity_at_age": scenario.stock.selectivity,
            "error": {"type": "lognormal", "cv": 0.2},
        }
        changes["surveys"] = {"biomass": index}
        procedure = {"initial_tac": 50000, "assessment": SPICTS[method], "rule": SpictRule()}
    return scenario.changed(changes | {"procedures": {"model": procedure}})


def warm_and_fresh(scenario: msefish.Scenario) -> np.ndarray:
    """The two advices of every decision, as (2, decision)."""
    procedure = scenario.procedures["model"]
    fresh = procedure.assessment.changed({"warm_start": False})
    Both.pairs.clear()
    both = procedure.changed({"signals": {"fresh": fresh}, "rule": Both(rule=procedure.rule)})
    msefish.run(scenario.changed({"procedures.model": both}), keep=["catch"])
    return np.hstack(Both.pairs)


def main() -> None:
    warnings.simplefilter("ignore", msefish.MsefishWarning)
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    if folder := os.environ.get("MSEFISH_REFERENCE_DATA"):
        against_r(Path(folder) / "oracles")
    msefish.run(study("SAM", 1))  # so that no compilation is timed
    start = time.perf_counter()
    code = f"from benchmarks.assessment_refits import *; msefish.run(study('SAM', {replicates}), workers=2)"
    show(f"SAM, {replicates} replicates × 20 years on two cores: peak MB", peak_megabytes(code), at_most=1000)
    show("The same: minutes", (time.perf_counter() - start) / 60, at_most=10 if replicates == 1000 else None)
    for method in ("SAM", *SPICTS):
        warm, fresh = warm_and_fresh(study(method, max(replicates // 20, 2)))
        close = np.isclose(warm, fresh, rtol=0.005, atol=0, equal_nan=True)
        show(
            f"{method}: % of {len(close)} warm advices within 0.5% of fresh ones",
            100 * close.mean(),
            at_least=99,
        )
        show(f"{method}: % of warm fits that failed", 100 * np.isnan(warm).mean())


if __name__ == "__main__":
    main()

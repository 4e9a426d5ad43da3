"""Assessments in the loop against one call per replicate to NumPy or SciPy, on the same objective.

Ours is the whole step from observations to a signal, refitted in each of ten years. The reference is the
solver call alone, from the method's own starting values, with our compiled objective and a ready design.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares, minimize

from benchmarks import synthetic_surveys as synthetic
from benchmarks.measure import show
from msefish.assessment.models import Brem, Lensur, Surba, Tsa, Ycc
from msefish.assessment.models.base import SurveyModel
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.least_squares import LeastSquares
from msefish.assessment.models.problem import ONLY, Problem, Searched
from msefish.assessment.models.ycc.curves import Curves

YEARS = range(30, 40)


def data_for(model: SurveyModel, rng: np.random.Generator) -> SurveySet:
    """One block of surveys with a CV of about 30%."""
    count, years = model.block_size, YEARS[-1]
    if isinstance(model, Brem):
        biomass, recruits = synthetic.two_stage(rng, years, count)
        return synthetic.survey_set(
            total=synthetic.total_survey(synthetic.noisy(rng, biomass, 0.3), "biomass"),
            young=synthetic.total_survey(synthetic.noisy(rng, recruits, 0.3), "recruits"),
        )
    if isinstance(model, Lensur):
        survey = synthetic.length_survey(rng, 0.5 + 0.2 * np.sin(np.arange(years) / 4), count)[0]
        survey.values[:] = synthetic.noisy(rng, survey.values, 0.3)
        return synthetic.survey_set(lengths=survey)
    numbers = synthetic.numbers_at_age(rng, synthetic.separable_z(years), count)
    return synthetic.survey_set(ages=synthetic.age_survey(synthetic.noisy(rng, numbers, 0.3)))


def in_the_loop(model: SurveyModel, data: SurveySet) -> tuple[float, float]:
    """CPU seconds per fit, and the share of fits that failed."""
    memory: dict = {}
    model.assess(synthetic.observations(data, YEARS[0] - 1), memory)
    seen = [synthetic.observations(data, years) for years in YEARS]
    start = time.process_time()
    failed = [model.assess(observations, memory).failed for observations in seen]
    return (time.process_time() - start) / np.size(failed), float(np.mean(failed))


def residuals(problem: LeastSquares, parameters: np.ndarray) -> np.ndarray:
    """One replicate's terms, whose squares add up to twice the objective."""
    misfit = (problem.target[0] - problem.predicted(parameters, ONLY)[0]) * np.sqrt(problem.weights)
    steps = [np.sqrt(strength) * np.diff(parameters[0, run]) for strength, run in problem.penalties]
    return np.concatenate([np.where(np.isnan(problem.target[0]), 0.0, misfit), *steps])


def references(problem: Problem) -> dict[str, Callable[[], float]]:
    """The usual ways to solve one replicate. Each gives the objective that it reached."""
    if isinstance(problem, Curves):
        design, target = problem.full_design, problem.cells.log_index[0]
        return {"numpy.linalg.lstsq": lambda: float(np.linalg.lstsq(design, target, rcond=None)[1][0])}
    assert isinstance(problem, Searched)
    free = np.flatnonzero(problem.lower[0] < problem.upper[0])
    start, bounds = problem.start[0, free], np.stack([problem.lower[0, free], problem.upper[0, free]], axis=1)

    def whole(values: np.ndarray) -> np.ndarray:
        parameters = problem.start.copy()
        parameters[0, free] = values
        return parameters

    def with_gradient(values: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient, _ = problem.derivatives(whole(values), ONLY)
        return value[0], gradient[0, free]

    if isinstance(problem, LeastSquares):
        return {
            "least_squares": lambda: (
                least_squares(lambda x: residuals(problem, whole(x)), start, method="lm").cost
            ),
            "L-BFGS-B with our gradient": lambda: minimize(with_gradient, start, jac=True, bounds=bounds).fun,
        }
    return {
        "L-BFGS-B": lambda: minimize(lambda x: problem.value(whole(x), ONLY)[0], start, bounds=bounds).fun
    }


def one_by_one(model: SurveyModel, data: SurveySet) -> tuple[dict[str, float], float]:
    """Each reference's CPU seconds per fit, and by how much any of them beat our objective."""
    times: dict[str, float] = {}
    beaten, repeats = 0.0, 30 if isinstance(model, Ycc) else 1
    for replicate, years in enumerate(YEARS):
        seen = synthetic.observations(synthetic.one_replicate(data, replicate), years)
        chosen = model._choose(SurveySet.observed(seen))
        problem = model.problem(chosen, model._cells(chosen))
        parameters = problem.solve({}).parameters
        ours = (
            problem.value(parameters, ONLY)[0]
            if isinstance(problem, Searched)
            else np.nansum(problem.misfit(parameters) ** 2)
        )
        for name, solve in references(problem).items():
            start = time.process_time()
            with np.errstate(all="ignore"):
                reached = [solve() for _ in range(repeats)]
            times[name] = times.get(name, 0.0) + (time.process_time() - start) / repeats / len(YEARS)
            beaten = max(beaten, ours - reached[0])
    return times, beaten


def main() -> None:
    targets = [
        (Ycc(degree=2), 20),
        (Surba(), 20),
        (Tsa(warm_start=True), 5),
        (Brem(warm_start=True), 5),
        (Lensur(**synthetic.LENSUR_SETTINGS), 5),
    ]
    for model, target in targets:
        data = data_for(model, np.random.default_rng(1))
        ours, failed = min(in_the_loop(model, data) for _ in range(2))
        times, beaten = one_by_one(model, data)
        show(f"{model.title}: microseconds per fit in the loop", 1e6 * ours)
        for name, theirs in times.items():
            show(f"{model.title}: times as fast as {name}", theirs / ours, at_least=target)
        if not type(model).model_fields["warm_start"].default:
            afresh = in_the_loop(model.changed({"warm_start": False}), data)[0]
            show(f"{model.title}: the same by default, from two fresh starts", theirs / afresh)
        show(f"{model.title}: failed fits, %", 100 * failed)
        show(f"{model.title}: most that the reference beat our objective by", beaten, at_most=0.01)


if __name__ == "__main__":
    main()

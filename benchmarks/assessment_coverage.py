"""How often the 95% limits of each assessment hold the truth, on 25 years of data from its own model.

SURBA and LENSUR meet a smooth trend in mortality, which their penalties damp. The errors have a standard
deviation of 0.3. Coverage is pooled over years; its standard error is taken between replicates.
"""

import warnings
from collections.abc import Callable

import numpy as np

from benchmarks import synthetic_surveys as synthetic
from msefish.assessment.models import Brem, Lensur, Surba, Tsa, Ycc
from msefish.assessment.models.base import SurveyModel
from msefish.assessment.models.data import SurveySet
from msefish.assessment.models.fitting import estimates
from msefish.core.errors import MsefishWarning
from msefish.core.fields import Array

YEARS, REPLICATES = 25, 200
Simulated = tuple[SurveySet, dict[str, Array]]


def _by_age(rng: np.random.Generator, z: Array, count: int, year_effect: float = 0.0) -> Simulated:
    z = np.broadcast_to(z.reshape(YEARS, 6, -1), (YEARS, 6, count))
    numbers = synthetic.numbers_at_age(rng, z, count)
    index = synthetic.noisy(rng, numbers, np.sqrt(0.3**2 - year_effect**2))
    index *= synthetic.noisy(rng, np.ones((YEARS, 1, count)), year_effect)
    truth = {"recruitment": numbers[:, 0], "z": z[:, 1:5].mean(axis=1), "ssb": synthetic.ssb(numbers)}
    return synthetic.survey_set(trawl=synthetic.age_survey(index)), truth


def constant(rng: np.random.Generator, count: int) -> Simulated:
    return _by_age(rng, np.full((YEARS, 6), 0.8), count)


def correlated(rng: np.random.Generator, count: int) -> Simulated:
    return _by_age(rng, np.full((YEARS, 6), 0.8), count, year_effect=0.2)


def separable(rng: np.random.Generator, count: int) -> Simulated:
    return _by_age(rng, synthetic.separable_z(YEARS), count)


def wandering(rng: np.random.Generator, count: int) -> Simulated:
    steps = rng.standard_normal((3, YEARS, 6, count)) * (np.arange(YEARS) > 0)[:, None, None]
    by_age = np.cumsum(0.02 * steps[0], axis=0)[:, [0, 1, 2, 3, 4, 4]]
    by_year = np.cumsum(0.08 * steps[1, :, :1], axis=0) + 0.05 * steps[2, :, :1]
    return _by_age(rng, 0.8 * synthetic.AGE_EFFECT[:, None] * np.exp(by_age + by_year), count)


def two_stage(rng: np.random.Generator, count: int) -> Simulated:
    biomass, recruits = synthetic.two_stage(rng, YEARS, count)
    total, young = (synthetic.noisy(rng, values, 0.3) for values in (biomass, recruits))
    data = synthetic.survey_set(
        total=synthetic.total_survey(total, "biomass"), young=synthetic.total_survey(young, "recruits")
    )
    return data, {"recruitment": recruits, "biomass": biomass}


def by_length(rng: np.random.Generator, count: int) -> Simulated:
    f = 0.5 + 0.2 * np.sin(np.arange(YEARS) / 4)
    survey, recruits, biomass = synthetic.length_survey(rng, f, count)
    survey.values[:] = synthetic.noisy(rng, survey.values, 0.3)
    truth = {"recruitment": recruits, "f": np.tile(f[:, None], count), "biomass": biomass}
    return synthetic.survey_set(trawl=survey), truth


CASES: dict[str, tuple[SurveyModel, Callable[[np.random.Generator, int], Simulated]]] = {
    "YCC": (Ycc(selectivity=False), constant),
    "YCC, errors correlated among ages": (Ycc(selectivity=False), correlated),
    "SURBA": (Surba(), separable),
    "TSA": (Tsa(catchability_curve="none"), wandering),
    "BREM": (Brem(), two_stage),
    "LENSUR": (Lensur(**synthetic.LENSUR_SETTINGS), by_length),
}


def coverage(case: str, replicates: int = REPLICATES) -> dict[str, Array]:
    """For each quantity, each replicate's share of years inside the limits. A failed fit covers none."""
    model, simulate = CASES[case]
    data, truth = simulate(np.random.default_rng(2), replicates)
    shares = {quantity: np.zeros(replicates) for quantity in truth}
    for replicate in range(replicates):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MsefishWarning)
            problem, solution = model.solved(synthetic.one_replicate(data, replicate))
        if not solution.failed[0]:
            table = estimates(problem, solution.parameters)
            for quantity, values in truth.items():
                own = table[table["quantity"] == quantity]
                shares[quantity][replicate] = np.mean(
                    (own["lower"] <= values[:, replicate]) & (values[:, replicate] <= own["upper"])
                )
    return shares


def main() -> None:
    for case in CASES:
        for quantity, shares in coverage(case).items():
            print(
                f"{case}: {quantity}".ljust(50),
                f"{shares.mean():.1%} ± {shares.std(ddof=1) / len(shares) ** 0.5:.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()

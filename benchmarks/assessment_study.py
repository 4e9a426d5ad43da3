"""The bundled study `sam_against_surveys`: tune each procedure with true data, then test it in every variant.

Usage: python -m benchmarks.assessment_study [REPLICATES]
"""

import sys
import warnings

from scipy.optimize import brentq

import msefish
from msefish.evaluation.assessment_errors import assessment_errors

RISK = 0.05
# The field that is tuned, and its range.
TUNED = {
    "sam": ("rule.f_target", 0.6, 0.9),
    "harvest_rate": ("rule.multiplier", 1.1, 1.6),
    "pid": ("rule.target_multiplier", 0.7, 1.3),
    "z_ratio": ("rule.z_pa", 0.7, 1.1),
}


def tuned(scenario: msefish.Scenario, name: str) -> float:
    """The value at which the highest yearly risk, prob3, is 5%.

    The risk only rises or only falls, so a root finder needs a fifth of the runs of `msefish.tune`.
    """
    field, low, high = TUNED[name]

    def excess(value: float) -> float:
        alone = {"procedures": {name: scenario.procedures[name].changed({field: value})}}
        results = msefish.run(scenario.changed(alone | {"variants": {}, "tuning": None}), keep=["ssb"])
        risk = msefish.performance(results, statistics=["prob3"])["value"].item()
        print(f"{name}, {field} = {value:.3f}: risk {risk:.3f}", flush=True)
        return risk**0.5 - RISK**0.5

    return round(brentq(excess, low, high, xtol=0.01), 2)


def main() -> None:
    warnings.simplefilter("ignore", msefish.MsefishWarning)
    scenario = msefish.load("sam_against_surveys").changed(
        {"replicates": int(sys.argv[1]) if sys.argv[1:] else 300}
    )
    changes = {f"procedures.{name}.{field}": tuned(scenario, name) for name, (field, *_) in TUNED.items()}
    # The comparison meets other random numbers than the tuning did.
    scenario = scenario.changed(changes | {"seed": scenario.seed + 1})
    results = msefish.run(scenario)
    table = msefish.performance(results, statistics=["prob3", "mean_catch", "mean_ssb", "catch_variation"])
    print(changes, table.to_string(), assessment_errors(results, scenario).to_string(), sep="\n")


if __name__ == "__main__":
    main()

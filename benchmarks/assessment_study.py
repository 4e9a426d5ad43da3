"""The bundled study `sam_against_surveys`: tune each procedure with true data, then test it in every variant.

Usage: python -m benchmarks.assessment_study [REPLICATES]
"""

import sys
import warnings

import msefish
from msefish.evaluation.assessment_errors import assessment_errors

RISK = 0.05
# The field that is tuned, and its range.
TUNED = {
    "sam": ("rule.f_target", 0.55, 0.9),
    "harvest_rate": ("rule.multiplier", 1.1, 1.6),
    "pid": ("rule.target_multiplier", 0.7, 1.3),
    "z_ratio": ("rule.z_pa", 0.7, 1.1),
}


def tuned(scenario: msefish.Scenario, name: str) -> float:
    """The value at which the highest yearly risk, prob3, is 5%."""
    field, *span = TUNED[name]
    tuning = msefish.Tuning(procedure=name, vary={field: span}, target={"prob3": RISK})
    result = msefish.tune(scenario.changed({"variants": {}}), tuning)
    print(f"{name}: {result.message}", flush=True)
    return result.values.get(field, getattr(scenario.procedures[name].rule, field.removeprefix("rule.")))


def main() -> None:
    warnings.simplefilter("ignore", msefish.MsefishWarning)
    scenario = msefish.load("sam_against_surveys").changed(
        {"replicates": int(sys.argv[1]) if sys.argv[1:] else 300}
    )
    changes = {f"procedures.{name}.{field}": tuned(scenario, name) for name, (field, *_) in TUNED.items()}
    # The comparison meets other random numbers than the tuning and its confirmation did.
    scenario = scenario.changed(changes | {"seed": scenario.seed + 2})
    results = msefish.run(scenario)
    table = msefish.performance(results, statistics=["prob3", "mean_catch", "mean_ssb", "catch_variation"])
    print(changes, table.to_string(), assessment_errors(results, scenario).to_string(), sep="\n")


if __name__ == "__main__":
    main()

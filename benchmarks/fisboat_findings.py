"""Each finding of the FISBOAT report (2007) as a test of our runs. Run: python -m benchmarks.fisboat_findings

It prints whether each holds in the bundled scenario, and under other values of what the report leaves open.
Catch and SSB are means over the managed years, and a collapse is an SSB below Blim in the last of them.
"""

import math
import sys

import msefish
from benchmarks.fisboat_gains import GRIDS, ranked_gains


class Study:
    """A scenario's statistics, each as a function of procedure and variant."""

    def __init__(self, scenario, replicates=None):
        results = msefish.run(scenario, replicates=replicates, keep=["ssb", "catch", "tac", "limit"])
        table = (
            msefish.performance(results).set_index(["statistic", "procedure", "variant"])["value"].to_dict()
        )

        def statistic(name):
            return lambda procedure, variant="base": table[name, procedure, variant]

        self.catch, self.ssb, self.final_ssb = map(statistic, ("mean_catch", "mean_ssb", "median_final_ssb"))
        self.risk, self.collapse, self.variation = map(statistic, ("prob1", "prob_final", "catch_variation"))
        first = scenario.first_managed_year
        self.blim, self.bpa = scenario.limits.blim, scenario.limits.bpa
        self.median_ssb = results.ssb.sel(variant="base", year=slice(first, None)).median("replicate")
        past = results.isel(variant=0, procedure=0, replicate=0).sel(year=slice(None, first - 1))
        self.past_ssb, self.past_catch = past.ssb.values, past.catch.values
        self.past_variation = abs(self.past_catch[1:] / self.past_catch[:-1] - 1).mean()

    def shift(self, procedure, *variants):
        """The most that any of some variants moves catch or SSB, on the log scale."""
        pairs = [(of(procedure, each), of(procedure)) for of in (self.catch, self.ssb) for each in variants]
        return max(abs(math.log(max(changed, 1e-9) / max(base, 1e-9))) for changed, base in pairs)

    def added_risk(self, procedure, variant):
        return self.risk(procedure, variant) - self.risk(procedure)


BY_SSB, CURVES = ("index_ratio", "ssb_trend"), ("ricker", "beverton_holt")
HERRING = {
    "Without noise the SSB rules raise SSB and catch, and steady the catch": lambda s: all(
        s.ssb(rule, "no_noise") > s.past_ssb[-1]
        and s.catch(rule, "no_noise") > s.past_catch[-1]
        and s.variation(rule, "no_noise") < s.past_variation
        for rule in BY_SSB
    ),
    "Noise hardly changes the SSB rules": lambda s: all(s.shift(rule, "no_noise") < 0.05 for rule in BY_SSB),
    "The Z rule is more sensitive to noise": lambda s: (
        s.shift("z_survey", "no_noise") > max(s.shift(rule, "no_noise") for rule in BY_SSB)
    ),
    "Noise of 5% reshapes its results": lambda s: s.shift("z_survey", "no_noise") > 0.1,
    "It gives a larger stock and a lower catch": lambda s: (
        s.ssb("z_survey") > s.ssb("ssb_trend") and s.catch("z_survey") < s.catch("ssb_trend")
    ),
    "The YCC rule rebuilds the stock at a still lower catch": lambda s: (
        s.ssb("z_ycc") > s.ssb("ssb_trend") and s.catch("z_ycc") < s.catch("z_survey")
    ),
    "The stock-recruit curve matters more to the Z rules": lambda s: (
        min(s.shift(rule, *CURVES) for rule in ("z_survey", "z_ycc")) > s.shift("ssb_trend", *CURVES)
    ),
}
ANCHOVY = {
    "30,000 t risks collapse, even from a healthy stock": lambda s: (
        s.collapse("constant_30000", "healthy_start") > 0.5
    ),
    "The index ratio depends on its start": lambda s: s.shift("index_ratio", "closed_then_30000") > 0.1,
    "From a very low TAC it rebuilds the stock": lambda s: s.final_ssb("index_ratio") > s.bpa,
    "From a closure and 30,000 t, the stock grows less": lambda s: (
        s.ssb("index_ratio", "closed_then_30000") < s.ssb("index_ratio")
    ),
    "A 20% limit gives a larger stock for slightly less catch": lambda s: (
        s.ssb("index_ratio_20") > s.ssb("index_ratio")
        and 0.75 < s.catch("index_ratio_20") / s.catch("index_ratio") < 1
    ),
    "A recruit index gives more catch, at a risk below 20%": lambda s: (
        s.catch("recruit_index") > s.catch("index_ratio") and s.risk("recruit_index") < 0.2
    ),
    "A strong alarm cut protects best": lambda s: all(
        s.risk("alarm_cut") <= s.risk(rule) for rule in ("index_ratio", "index_ratio_20", "recruit_index")
    ),
    "More precise surveys give better results": lambda s: all(
        of("index_ratio", "precise_surveys") < of("index_ratio", "noisy_surveys")
        for of in (s.risk, s.variation)
    ),
}
ARCTIC_COD = {
    "The Z rule is very sensitive to noise": lambda s: s.shift("pid_z", "no_noise", "high_noise") > 0.2,
    "It is sensitive to M": lambda s: s.shift("pid_z", "higher_m") > 0.2,
    "It lets the stock grow beyond any seen, on less than recent catches": lambda s: (
        s.final_ssb("pid_z") > 1.5 * s.past_ssb.max() and s.catch("pid_z") < s.past_catch[-5:].mean()
    ),
    "YCC controls the stock no better": lambda s: (
        s.catch("pid_ycc") < 1.1 * s.catch("pid_z") or s.risk("pid_ycc") > s.risk("pid_z") + 0.05
    ),
    "The SSB rule holds the stock within its past range, despite noise": lambda s: (
        s.past_ssb.min() < s.final_ssb("pid_ssb") < s.past_ssb.max()
    ),
    "Its risk of collapse is considerable, and sensitive to recruitment": lambda s: (
        s.collapse("pid_ssb") > max(0.05, 2 * s.collapse("pid_ssb", "steady_recruitment"))
    ),
    "It needs large changes in TAC": lambda s: s.added_risk("pid_ssb", "small_changes") > 0.05,
}
NORTH_SEA_COD = {
    "The SSB rule hardly ever collapses the stock": lambda s: s.collapse("pid_ssb") < 0.05,
    "It lifts SSB above Bpa within a few years": lambda s: (
        s.median_ssb.sel(procedure="pid_ssb")[:7].max() > s.bpa
    ),
    "More noise weakens it, but it still works": lambda s: (
        s.variation("pid_ssb", "noisy_survey") > s.variation("pid_ssb")
        and s.collapse("pid_ssb") <= s.collapse("pid_ssb", "noisy_survey") < 0.2
    ),
    "It is robust to a little misreporting": lambda s: s.collapse("pid_ssb", "misreporting") < 0.1,
    "Model-free Z supports no sensible rule": lambda s: (
        not any(_works(s, rule) for rule in ("pid_z", "pid_z_fixed"))
    ),
    "A YCC rule removes the risk of collapse, at a much lower catch": lambda s: (
        s.collapse("pid_ycc") < 0.01 and s.catch("pid_ycc") < 0.75 * s.catch("pid_ssb")
    ),
    "YCC does not work with a fixed target": lambda s: (
        not any(_works(s, f"pid_ycc_{kind}") for kind in ("fixed", "stable"))
    ),
    "The SSB rule gives a higher and more variable catch than YCC": lambda s: all(
        of("pid_ssb") > of("pid_ycc") for of in (s.catch, s.variation)
    ),
    "YCC is more robust to noise, and less to misreporting": lambda s: (
        s.added_risk("pid_ycc", "noisy_survey") < s.added_risk("pid_ssb", "noisy_survey")
        and s.added_risk("pid_ycc", "misreporting") > s.added_risk("pid_ssb", "misreporting")
    ),
    "Results depend on the stock-recruit curve": lambda s: s.shift("pid_ssb", *CURVES) > 0.2,
}
FINDINGS = {
    "fisboat_herring": HERRING,
    "fisboat_anchovy": ANCHOVY,
    "fisboat_arctic_cod": ARCTIC_COD,
    "fisboat_north_sea_cod": NORTH_SEA_COD,
}


def _works(study, procedure):
    """Whether a rule seldom collapses the stock, and takes at least half the catch of the SSB rule."""
    return study.collapse(procedure) < 0.05 and study.catch(procedure) > study.catch("pid_ssb") / 2


def other_settings(name):
    """Changes to what the report leaves open, by label."""
    rules = {procedure: each.rule for procedure, each in msefish.load(name).procedures.items()}
    if name == "fisboat_herring":
        cubic = {f"procedures.z_ycc.signals.{group}.degree": 3 for group in ("juveniles", "adults")}
        return {"cubic YCC": cubic} | {
            f"Z_pa × {factor}": {
                f"procedures.{rule}.rule.z_pa": {group: factor * z for group, z in rules[rule].z_pa.items()}
                for rule in ("z_survey", "z_ycc")
            }
            for factor in (0.9, 1.1)
        }
    if name == "fisboat_anchovy":
        starts = [f"procedures.{rule}.initial_tac" for rule in rules if rule != "constant_30000"]
        cuts = {f"cut {cut}": {"procedures.alarm_cut.rule.cut": cut} for cut in (0.5, 0.9)}
        return {f"first TAC {tac}": dict.fromkeys(starts, tac) for tac in (500, 2000, 5000)} | cuts
    ranked = {procedure: ranked_gains(name, procedure)[0] for procedure in rules}
    settings = {
        f"rank {place + 1}": {rule: points[place] for rule, points in ranked.items()}
        for place in (1, 2, 3, 4)
    }
    settings["ki = 0"] = {procedure: {"ki": 0} for procedure in rules}
    for factor in (0.5, 2):
        settings[f"gains × {factor}"] = {
            procedure: {gain: factor * getattr(rule, gain) for gain in ("kp", "ki", "kd")}
            for procedure, rule in rules.items()
        }
    for factor in (0.95, 1.05) if "multiplier" in GRIDS[name] else ():
        settings[f"RT × {factor}"] = {
            each: {"multiplier": factor * rule.multiplier} for each, rule in rules.items()
        }
    return {
        label: {
            f"procedures.{rule}.rule.{gain}": value
            for rule, gains in by_rule.items()
            for gain, value in gains.items()
        }
        for label, by_rule in settings.items()
    }


def main():
    for name in sys.argv[1:] or FINDINGS:
        scenario = msefish.load(name)
        study = Study(scenario)
        others = {
            label: Study(scenario.changed(changes), 250) for label, changes in other_settings(name).items()
        }
        print(f"\n{name}. Other settings: {', '.join(others)}")
        for finding, holds in FINDINGS[name].items():
            differ = [label for label, other in others.items() if bool(holds(other)) != bool(holds(study))]
            print(
                f"  {'Yes' if holds(study) else 'No ':<4}{finding}. Reversed by: {', '.join(differ) or 'none'}"
            )


if __name__ == "__main__":
    main()

"""The variables that a run can keep."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from msefish.control.decision import MAIN_SIGNAL
from msefish.core.errors import InputError, suggest
from msefish.core.variables import Variable
from msefish.simulation.scenario import Scenario

SUSTAINABLE = ("fmsy", "bmsy", "msy", "unfished_ssb")
# A relative assessment has no scale, so it is judged by its last year over the mean of this many.
RECENT_YEARS = 5
_NOT_ASCII_WORD = re.compile(r"\W", re.ASCII)


def signal_variable(name: str) -> str:
    """The variable that records a signal."""
    return "signal" if name == MAIN_SIGNAL else f"signal_{name}"


def survey_variables(names: Collection[str]) -> dict[str, str]:
    """The variable that records each survey, named so that netCDF can hold it: in ASCII, unless two come out alike."""
    plain = {name: _NOT_ASCII_WORD.sub("_", name) for name in names}
    taken = list(plain.values())
    return {
        name: "survey_" + (each if taken.count(each) == 1 else re.sub(r"\W", "_", name))
        for name, each in plain.items()
    }


def available(scenario: Scenario) -> dict[str, Variable]:
    """Every variable of a scenario. Those of a decision are dated by the year to which its advice applies."""
    variables = scenario.stock.variables()
    unit, procedures = variables["catch"].units, scenario.procedures.values()
    implementations = [
        scenario.implementation,
        *(each.implementation for each in procedures if each.implementation),
    ]
    misreported = any(each.misreporting or each.reporting_cv for each in implementations)
    variables |= {
        "tac": Variable(unit, "Total allowable catch; missing where the advice is not a TAC"),
        "advice": Variable(
            "",
            "Advice: a TAC, F, harvest rate or effort",
            kept=any(each.control != "tac" for each in procedures),
        ),
        "limit": Variable("", "What set the catch", dtype="int8"),
        "reported_catch": Variable(unit, "Catch as reported to the manager", kept=misreported),
    }
    if any(each.banking for each in implementations):
        variables["banked"] = Variable(unit, "Quota banked for the next year; negative if borrowed from it")
    if scenario.stock.has_equilibria:
        biomass = variables["ssb"].units
        variables |= {
            "fmsy": Variable("per year", "F that gives the maximum sustainable yield (MSY)", yearly=False),
            "bmsy": Variable(biomass, "Equilibrium SSB at Fmsy", yearly=False),
            "msy": Variable(unit, "Equilibrium catch at Fmsy", yearly=False),
            "unfished_ssb": Variable(biomass, "Equilibrium SSB without fishing", yearly=False),
        }
    for procedure in procedures:
        for name, assessment in procedure.assessments.items():
            signal = signal_variable(name)
            variables[signal] = Variable("", f"Signal '{name}' in the data year of the decision")
            if assessment.estimated is not None:
                # The estimate is judged against the true value, so that is kept too.
                truth = {"abundance": "numbers", "biomass": "biomass"}.get(assessment.estimated[0], "")
                if truth in variables:
                    variables[truth] = replace(variables[truth], kept=True)
                variables[f"{signal}_year"] = Variable(
                    "", f"The data year of the signal '{name}'", dtype="float32"
                )
                variables[f"{signal}_change"] = Variable(
                    "", f"Signal '{name}' over its mean in the last {RECENT_YEARS} years of the same fit"
                )
    if any(procedure.assessments for procedure in procedures):
        variables["failed_fits"] = Variable(
            "", "Assessments that failed and gave their fallback", dtype="int8"
        )
    for name, layout in scenario.layouts().items():
        variable = survey_variables(scenario.surveys)[name]
        if variable in variables:
            raise InputError(
                f"surveys.{name}: differs from another survey's name only in punctuation. Rename it."
            )
        labels = layout.ages if layout.lengths is None else layout.lengths[:-1]
        if labels is None:
            dimensions = {}
        else:
            dimensions = {f"{variable}_{'age' if layout.lengths is None else 'length'}": list(labels)}
        variables[variable] = Variable(
            "", f"Index of {layout.measures} from survey '{name}'", dimensions, kept=False
        )
    return variables


def chosen(truths: Iterable[Scenario], keep: Iterable[str]) -> dict[str, Variable]:
    """The variables to keep: those named, where "default" stands for the usual ones and "all" for all."""
    truths = list(truths)
    offers = [available(scenario) for scenario in truths]
    shared = {
        name: variable for name, variable in offers[0].items() if all(name in offer for offer in offers)
    }
    names: list[str] = []
    for name in keep:
        if name in ("all", "default"):
            names += [each for each in shared if name == "all" or any(offer[each].kept for offer in offers)]
            names += _read_by_statistics(truths[0], shared)
        elif name in shared:
            names.append(name)
        else:
            raise InputError(
                f"keep: there is no variable '{name}'. {suggest(name, [*shared, 'all', 'default'])}"
            )
    if not names:
        raise InputError("keep: names no variable. Name at least one.")
    for name in names:
        if any(offer[name].shape(1) != shared[name].shape(1) for offer in offers):
            raise InputError(
                f"keep: '{name}' has other classes in some variants, so they cannot share it. Leave it out."
            )
    return {name: shared[name] for name in names}


def _read_by_statistics(scenario: Scenario, offered: Collection[str]) -> list[str]:
    names = []
    for label, statistic in scenario.statistics.items():
        for name in statistic.variables(offered):
            if name in offered:
                names.append(name)
            elif name not in ("blim", "bpa"):
                raise InputError(
                    f"statistics.{label}: reads '{name}', which this scenario does not give. {suggest(name, offered)}"
                )
    return names

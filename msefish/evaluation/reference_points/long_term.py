"""The scenario that reference points describe: one year's conditions, for ever."""

from typing import Any

from msefish.core.errors import naming
from msefish.simulation.scenario import Scenario


def in_long_term(scenario: Scenario, year: int) -> Scenario:
    """The stock and its surveys as they are in `year`, with no history, management or variants."""
    first = scenario.first_year
    changes: dict[str, Any] = {"procedures": {}, "variants": {}, "variant_grid": {}, "periods": {}}
    changes |= {"implementation": {}, "tuning": None, "calibration": None, "history": None}
    changes["past_catch"] = {each: catch for each, catch in scenario.past_catch.items() if each < first}
    with naming("stock"):
        changes["stock"] = scenario.stock.in_long_term(year, first)
    changes["surveys"] = {name: survey.in_long_term(year, first) for name, survey in scenario.surveys.items()}
    return scenario.changed(changes)

"""What every built-in rule and assessment must do, whatever its method.

Members are found automatically. A new one needs an entry in RULES or ASSESSMENTS, which may read any of SURVEYS.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import msefish
from msefish.assessment.base import Assessment
from msefish.control.base import Rule
from msefish.control.manager import Manager
from msefish.control.procedure import Procedure
from msefish.core.component import is_built_in
from msefish.core.errors import InputError

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::msefish.MsefishWarning"),
]

START, FIRST_MANAGED, LAST = 2025, 2037, 2041
ERROR = {"type": "lognormal", "cv": 0.15}
GROWTH = {"linf": 1100, "k": 0.25, "t0": 0}
SURVEYS = {
    "ssb": {"measures": "ssb", "error": ERROR},
    "biomass": {"measures": "biomass", "error": ERROR},
    "recruits": {"measures": "recruits", "error": ERROR},
    "ages": {"measures": "numbers_at_age", "error": ERROR},
    "catches": {"type": "catch_at_age", "error": ERROR},
    "lengths": {
        "type": "length",
        "lengths": [100, 1000],
        "class_width": 100,
        "converter": {"type": "probabilistic", "cv": 0.1, "growth": GROWTH},
        "error": ERROR,
    },
    "alarm": {"type": "alarm", "threshold": 2000, "hit_rate": 0.6, "false_alarm_rate": 0.4},
}

INDEX, Z = {"type": "index", "survey": "ssb"}, {"type": "cohort_z", "survey": "ages"}
ASSESSMENTS = {
    "index": {"survey": "ages", "quantity": "ssb", "mean_of": 2},
    "cohort_z": {"survey": "ages", "mean_of": 2},
    "stock_estimate": {"survey": "ages"},
    "survey_alarm": {"survey": "alarm"},
    "mean_length": {"survey": "lengths", "minimum_length": 300},
    "length_quantile": {"survey": "lengths"},
    "numbers_per_effort": {"survey": "lengths"},
    "weight_per_effort": {"survey": "ages"},
    "spawner_numbers": {"survey": "ages"},
    "intrinsic_growth_rate": {"survey": "biomass"},
    "swept_area_harvest_rate": {"survey": "biomass", "catchability": 1},
    "catch_curve_z": {"survey": "lengths", "growth": GROWTH},
    "cusum_alarm": {"assessment": INDEX, "direction": "either", "limit": 0.5},
    "trend_alarm": {"assessment": INDEX, "alpha": 0.4},
    "pca_alarm": {"assessments": [INDEX, Z], "limit": 0.2},
    "ycc": {"survey": "ages"},
    "surba": {"survey": "ages"},
    "tsa": {"survey": "ages"},
    "brem": {"survey": "biomass", "recruits": "recruits"},
    "lensur": {"survey": "lengths", "lifespan": 8, "super_individuals": 5, "growth": GROWTH},
    "sam": {"survey": "ages", "f_correlation": "independent"},
    "spict": {
        "survey": "biomass",
        "shape": 2,
        "steps_per_year": 2,
        "priors": {"r": [0.6, 0.2], "bkfrac": [0.5, 0.2], "sdb": [0.1, 0.3], "sdf": [0.1, 0.3]},
    },
}


def signal(kind):
    return {"type": kind, **ASSESSMENTS[kind]}


RATIO, LENGTH = {"type": "index_ratio"}, {"signals": {"length": signal("mean_length")}}
# Each is a rule's fields, then any fields of its procedure beyond an initial TAC and the SSB index.
RULES = {
    "constant_tac": ({"tac": 500}, {}),
    "constant_f": ({"f": 0.2}, {}),
    "constant_harvest_rate": ({"harvest_rate": 0.2}, {}),
    "schedule": ({}, {}),
    "technical_measures": ({"trigger": {}, "closed_months": [6, 7], "rule": RATIO}, {}),
    "index_ratio": ({}, {}),
    "z_ratio": ({"z_pa": 0.6}, {"assessment": Z}),
    "pid": ({"kp": 0.3, "ki": 0.05, "kd": 0.2, "moving_target": 3}, {}),
    "recruit_index": ({"survival": 0.6}, {"signals": {"recruits": {"type": "index", "survey": "recruits"}}}),
    "two_over_three": ({"buffer": 0.8, "buffer_interval": 2}, {}),
    "one_over_two": ({}, {}),
    "rb": ({"multiplier": 1}, {}),
    "rfb": ({"target_length": 550, "k": 0.25}, LENGTH),
    "chr": ({"target_length": 500, "multiplier": 1}, LENGTH),
    "islope": ({}, {}),
    "itarget": ({}, {}),
    "ices_hockey_stick": (
        {"f_target": 0.3, "btrigger": 2500, "blim": 2000},
        {"assessment": signal("stock_estimate")},
    ),
    "management_plan": (
        {"f_target": 0.3, "btrigger": 2500, "blim": 2000, "option": "C", "max_change": 0.2},
        {"assessment": signal("stock_estimate")},
    ),
    "spict": ({"intermediate_year": "tac"}, {"assessment": signal("spict")}),
    "alarm_cut": ({"cut": 0.5, "rule": RATIO}, {"signals": {"alarm": signal("survey_alarm")}}),
    "lowest": ({"rules": [RATIO, {"type": "islope"}]}, {}),
    "weighted_mean": ({"rules": [RATIO, {"type": "islope"}], "weights": [1, 2]}, {}),
    "closure": ({"close_below": {}, "reopen_above": {"times": 1.2}, "rule": RATIO}, {}),
    "recovery": ({"during": {"type": "constant_tac", "tac": 50}, "until": {"times": 1.1}, "rule": RATIO}, {}),
}

MEMBERS = [
    pytest.param(family, name, id=f"{family.__name__.lower()}-{name}")
    for family in (Rule, Assessment)
    for name, member in sorted(family.members().items())
    if is_built_in(member)
]
every_member = pytest.mark.parametrize(("family", "name"), MEMBERS)


@dataclass(frozen=True)
class Data:
    """Surveys as (year, class, replicate) and catches as (year, replicate), from the year `start`."""

    surveys: dict
    catch: np.ndarray
    start: int = START

    def mapped(self, change, catch_too=True):
        surveys = {name: change(values.copy()) for name, values in self.surveys.items()}
        return replace(self, surveys=surveys, catch=change(self.catch.copy()) if catch_too else self.catch)


@pytest.fixture(scope="module")
def world(noisy):
    fishing = {"fixed": {"rule": {"type": "constant_f", "f": 0.25}}}
    scenario = noisy.changed({"surveys": SURVEYS, "procedures": fishing, "years": LAST + 1 - START})
    results = (
        msefish.run(scenario, replicates=5, keep="all").isel(procedure=0).transpose("year", ..., "replicate")
    )
    surveys = {
        name: results[f"survey_{name}"].values.reshape(results.sizes["year"], -1, 5) for name in SURVEYS
    }
    return scenario.layouts(), Data(surveys, results.catch.values)


@pytest.fixture(scope="module")
def data(world):
    return world[1]


def example(family, name, units):
    examples = RULES if family is Rule else ASSESSMENTS
    if name not in examples:
        table = "RULES" if family is Rule else "ASSESSMENTS"
        pytest.fail(
            f"The {family.__name__.lower()} '{name}' has no example. Add one to {table} in {__file__}."
        )
    fields, rest = RULES[name] if family is Rule else ({}, {"assessment": signal(name)})
    rule = {"type": name if family is Rule else "constant_tac", **fields}
    table = {"rule": rule, "initial_tac": 700, "assessment": INDEX, **rest}
    if table["assessment"]["type"] in ("stock_estimate", "swept_area_harvest_rate"):
        # An absolute estimate has to be told the survey's units.
        table["assessment"] = table["assessment"] | {"catchability": units}
    return Procedure.model_validate(table)


@pytest.fixture(scope="module")
def outcome(world, make_archive):
    """Each year's advice, or an assessment's whole signal at each decision, as {data year: values}."""

    def run(family, name, data, units=1.0):
        procedure = example(family, name, units)
        surveys = {each: (world[0][each], values) for each, values in data.surveys.items()}
        archive = make_archive(surveys, data.catch, data.start, FIRST_MANAGED)
        procedure.check(archive.seen_by(procedure, FIRST_MANAGED))
        manager, seen = Manager(procedure, archive, data.catch.shape[-1]), {}
        for year in range(FIRST_MANAGED + 1, LAST + 3):
            advice = manager.advise(year)
            if family is Assessment:
                assert manager.decision.signal.last_year == year - 2, "a signal must end in its data year"
            seen[year - 2] = np.array(
                advice.amount[None] if family is Rule else manager.decision.signal.values
            )
        return seen

    return run


@pytest.fixture(scope="module")
def baseline(outcome, data):
    kept = {}

    def get(family, name):
        if (family, name) not in kept:
            kept[family, name] = outcome(family, name, data)
        return kept[family, name]

    return get


@every_member
def test_the_example_responds_to_its_data(baseline, family, name):
    latest = np.array([values[-1] for values in baseline(family, name).values()])
    assert np.isfinite(latest).mean() > 0.5
    if family is Assessment or example(family, name, 1).rule.needs_previous:
        assert (np.fmax.reduce(latest, axis=1) > np.fmin.reduce(latest, axis=1)).any()


@every_member
def test_replicates_are_independent(outcome, baseline, data, family, name):
    def spoil_the_others(values):
        values[..., 0], values[..., 1], values[::3, ..., 2] = np.nan, 0, 0
        return values[..., [2, 3, 0, 1]]

    alone = outcome(family, name, data.mapped(lambda values: values[..., 3:4]))
    among_others = outcome(family, name, data.mapped(spoil_the_others))
    for year, values in baseline(family, name).items():
        np.testing.assert_array_equal(alone[year][:, 0], values[:, 3])
        np.testing.assert_array_equal(among_others[year][:, 1], values[:, 3])


@every_member
def test_later_years_are_out_of_sight(outcome, baseline, data, family, name):
    def another_future(values):
        values[2039 - START :] = values[2039 - START :, ..., ::-1]
        return values

    changed = outcome(family, name, data.mapped(another_future))
    for year in range(FIRST_MANAGED - 1, 2039):
        np.testing.assert_array_equal(changed[year], baseline(family, name)[year])


@every_member
@pytest.mark.parametrize("units", [3.7e-5, 4100.0])
def test_the_units_of_the_index_do_not_matter(outcome, baseline, data, family, name, units):
    rescaled = data.mapped(lambda values: values * units, catch_too=False)
    rescaled.surveys.update(alarm=data.surveys["alarm"], catches=data.surveys["catches"])
    changed = outcome(family, name, rescaled, units)
    # A signal that is itself an index may take on the units, as long as all its years do.
    relative = family is Assessment and example(family, name, 1).assessment.kind == "abundance"
    fitted = family is Assessment or example(family, name, 1).assessment.estimated is not None
    for year, values in baseline(family, name).items():
        factor = np.fmax.reduce(changed[year]) / np.fmax.reduce(values) if relative else 1
        # A fit stops within its tolerance of the optimum.
        np.testing.assert_allclose(changed[year], values * factor, rtol=1e-4 if fitted else 1e-9)


def assert_usable(family, seen):
    for values in seen.values():
        assert not np.isinf(values).any()
        if family is Rule:
            assert (values >= 0).all()


@every_member
def test_gaps_and_zeros(outcome, data, family, name):
    def damage(values):
        chance = np.random.default_rng(5).random(values.shape)
        values[..., 0][chance[..., 0] < 0.25] = np.nan
        values[..., 1][chance[..., 1] < 0.25] = 0
        values[[3, -4, -2], ..., 2], values[-3, ..., 2] = np.nan, 0
        values[-5:, ..., 3] = 0
        values[:-1, ..., 4] = np.nan
        return values

    assert_usable(family, outcome(family, name, data.mapped(damage)))


@every_member
@pytest.mark.parametrize("history", [0, 1, 3])
def test_short_series(outcome, data, family, name, history):
    start = FIRST_MANAGED - history
    short = replace(data.mapped(lambda values: values[start - START :, ..., :2]), start=start)
    try:
        assert_usable(family, outcome(family, name, short))
    except InputError as error:
        # A method that rests on a history may refuse one that is too short, if it says so before the run.
        assert history < 3 or name in ("cusum_alarm", "pca_alarm"), error
        assert str(error).startswith(("rule", "assessment", "signals")), error

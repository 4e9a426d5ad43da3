"""The points on which ALADYM 12 differs from the version that the FISBOAT report (2007) describes."""

from typing import Literal

from msefish.core.component import Component


class Conventions(Component):
    """Each convention of ALADYM by itself. One that is not given follows `stock.version`: 8 first, 12 second."""

    base_mortality: Literal["lowest", "mean"] | None = None
    """Which natural mortality, over all months of age, is taken from QZ to give F on fully selected fish."""
    month_order: Literal["recruits_first", "deaths_first"] | None = None
    """Whether recruits enter and the stock is measured at the start of a month, or after its deaths. With
    "deaths_first" a new QZ acts a month after its date, and fish of the oldest age are counted but never caught."""
    spawner_delay: Literal["as_given", "one_month_more"] | None = None
    """Whether recruits come from the spawners of `delay` months earlier, or of a month before that. With
    "one_month_more" the start leaves the delay out."""
    annual_means: Literal["pooled", "monthly"] | None = None
    """Whether a year's mean length, mean age or ratio pools its fish, or is the plain mean of its months."""
    annual_rates: Literal["all_fish", "cohorts"] | None = None
    """Whether a year's F and Z cover all fish of the chosen ages, or follow one monthly cohort of each age."""

    def in_version(self, version: int) -> "Conventions":
        """These, with every one that is not given taken from a version."""
        given = {name: value for name, value in self if value is not None}
        return _VERSIONS[version].model_copy(update=given) if given else _VERSIONS[version]


_VERSIONS = {
    8: Conventions.model_construct(
        base_mortality="lowest",
        month_order="recruits_first",
        spawner_delay="as_given",
        annual_means="pooled",
        annual_rates="all_fish",
    ),
    12: Conventions.model_construct(
        base_mortality="mean",
        month_order="deaths_first",
        spawner_delay="one_month_more",
        annual_means="monthly",
        annual_rates="cohorts",
    ),
}

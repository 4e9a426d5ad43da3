"""From hauls to yearly indicator series."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, warn
from msefish.core.fields import Array
from msefish.indicators import biological
from msefish.indicators.abundance import intrinsic_growth_rate, moving_average
from msefish.indicators.ages import across_years, choose_ageing, recruit_age
from msefish.indicators.distribution import Distribution
from msefish.indicators.effort import intercalibrated, swept_area
from msefish.indicators.groups import by_maturity, by_sex
from msefish.indicators.keys import share_borrowed
from msefish.indicators.lengths import ratio
from msefish.indicators.ogives import Ogives
from msefish.indicators.relations import recruitment_fits, warn_of_growing_cohorts
from msefish.indicators.resampling import standard_error
from msefish.indicators.sample import YearSample, common_edges, year_samples
from msefish.indicators.settings import IndicatorSettings
from msefish.indicators.strata import stratify, warn_of_unsampled
from msefish.indicators.weights import credible_weights, fit_length_weight
from msefish.io.hauls.data import HaulData

_ISOMETRIC = (0.01, 3.0)
_MUCH_BORROWED = 0.05


@dataclass(frozen=True)
class SurveyIndicators:
    """A survey's indicators. A table is None where the data cannot give it."""

    species: str
    settings: IndicatorSettings
    indicators: pd.DataFrame
    """year, group, indicator, value, standard_error. An undefined value has no row."""
    hauls: pd.DataFrame
    """year, hauls, hauls_with_catch, examined_fish."""
    numbers_at_length: pd.DataFrame | None
    """year, length (lower bound, cm), class_width, number, standard_error, share, share_over_stations;
    and the numbers that are female and male, where fish were sexed."""
    indices_at_age: pd.DataFrame | None
    """year, then the mean catch rate at each age."""
    maturity: pd.DataFrame | None
    """model, term, value, standard_error."""
    collocation: pd.DataFrame | None
    """year, group, other_year, other_group, indicator, value, standard_error."""
    densities: pd.DataFrame | None
    """A row for each haul: year, longitude, latitude, area_of_influence, then each group's catch rate."""
    length_weight: tuple[float, float]
    """a and b, as used."""
    recruit_age: int | None = None
    """As used."""
    recruitment: pd.DataFrame | None = None
    """The regression of log recruits on the log weight per unit of effort of `lag` years before their birth:
    lag, years, intercept, slope, standard_error, r_squared, p_value."""

    def series(self, indicator: str, group: str = "all") -> pd.DataFrame:
        """One indicator's value and standard_error, indexed by year."""
        table = self.indicators
        rows = table[(table["indicator"] == indicator) & (table["group"] == group)]
        return rows.set_index("year")[["value", "standard_error"]]


def survey_indicators(data: HaulData, **settings: Any) -> SurveyIndicators:
    """Biological and spatial indicators for each year, with standard errors from resampling hauls.

    `settings` are the fields of `IndicatorSettings`.
    """
    return _Survey(data, IndicatorSettings().changed(settings)).run()


def _with_recruits(result: SurveyIndicators, age: int) -> SurveyIndicators:
    """The recruits as a group of their own, and their relation to the stock's weight."""
    table, group = result.indicators, f"age {age}"
    own = table[(table["group"] == group) & ~table["indicator"].isin(["z", "share", "share_over_stations"])]
    table = pd.concat([table, own.assign(group="recruits")]).sort_values("year", kind="stable")
    recruits, weight = (
        result.series(name) for name in ("log_recruits", f"weight_per_{result.settings.effort}")
    )
    maps = result.densities
    return replace(
        result,
        indicators=table.reset_index(drop=True),
        densities=maps.assign(recruits=maps[group]) if maps is not None and group in maps else maps,
        recruit_age=age,
        recruitment=recruitment_fits(recruits["value"], weight["value"], age),
    )


class _Survey:
    """What stays the same from year to year, and the estimates as they gather."""

    def __init__(self, data: HaulData, settings: IndicatorSettings) -> None:
        longest = (data.lengths["length"] + data.lengths["width"]).max()
        if settings.minimum_length >= longest:
            raise InputError(f"--minimum-length leaves no fish: none is over {longest:g} cm.")
        data = intercalibrated(data, settings.gear_factors) if settings.gear_factors else data
        self.data = replace(data, fish=credible_weights(data.fish))
        self.settings = settings
        self.edges = common_edges(data, settings.class_width)
        self.length_weight = settings.length_weight or fit_length_weight(self.data.fish)
        if self.length_weight is None:
            warn(
                "Too few fish were weighed, so weights from lengths assume W = 0.01·L³ and are only a "
                "relative index. Give --length-weight for true ones."
            )
        self.ageing = choose_ageing(data.fish, self.edges, settings)
        self.distribution = Distribution.of(data.hauls, settings) if settings.spatial else None
        self.ogives = Ogives(self.edges, settings.maturity_factors, settings.minimum_length)
        self.estimates: dict[tuple[int, str, str], Array] = {}
        self.at_age: dict[int, Array] = {}
        self.at_length: list[pd.DataFrame] = []
        self.counts: list[tuple[int, int, int, int]] = []
        self.doubts: dict[str, list[int]] = {}

    def run(self) -> SurveyIndicators:
        for sample in self._samples():
            self._add_year(sample)
        if self.distribution:
            self.distribution.warn_of_changing_coverage()
        series = [*self._growth_rates(), *self.ogives.midpoints()]
        recruits = None
        if self.ageing and self.at_age:
            recruits = recruit_age(self.ageing, self.at_age, self.settings.recruit_age)
            series += across_years(self.ageing, self.at_age, recruits, self.settings)
        self.estimates |= {(year, group, name): values for year, group, name, values in series}
        for doubt, years in self.doubts.items():
            warn(doubt.format(", ".join(map(str, years))))
        maturity = self.ogives.coefficients()
        result = SurveyIndicators(
            species=self.data.species,
            settings=self.settings,
            indicators=self._table(),
            hauls=pd.DataFrame(self.counts, columns=["year", "hauls", "hauls_with_catch", "examined_fish"]),
            numbers_at_length=pd.concat(self.at_length, ignore_index=True) if self.at_length else None,
            indices_at_age=self._indices(),
            maturity=maturity if len(maturity) else None,
            collocation=self.distribution and self.distribution.collocation(),
            densities=self.distribution and self.distribution.densities(),
            length_weight=self.length_weight or _ISOMETRIC,
        )
        z = result.indicators[(result.indicators["indicator"] == "z") & (result.indicators["group"] != "all")]
        warn_of_growing_cohorts(z.pivot(index="year", columns="group", values="value"))
        return result if recruits is None else _with_recruits(result, recruits)

    def _samples(self) -> Iterator[YearSample]:
        hauls, settings = self.data.hauls, self.settings
        effort = hauls["duration"].to_numpy() / 60
        if settings.effort == "km2":
            effort = swept_area(hauls, "wing", settings.wing_spread)
        strata = stratify(self.data, settings.stratify)
        warn_of_unsampled(hauls["year"].to_numpy(), *strata)
        return year_samples(
            self.data, effort, strata, settings.minimum_length, settings.resamples, settings.seed
        )

    def _add_year(self, sample: YearSample) -> None:
        per = self.settings.effort
        examined = int(sample.fish["number"].sum())
        self.counts.append((sample.year, len(sample.hauls), int((sample.total > 0).sum()), examined))
        self._keep(sample, "all", biological.abundance(sample, per))
        if not self.settings.minimum_length:
            self._keep(sample, "all", biological.weighed_catch(sample, per))
        densities = {"all": sample.total}
        if sample.sized:
            self._add_lengths(sample)
            densities |= self._add_ages(sample) | self._add_size_groups(sample) | self._add_stages(sample)
        else:
            self._doubt(sample, "No fish was measured in {}, so only total numbers are known.")
        self.ogives.add(sample)
        if self.distribution:
            for group, estimates in self.distribution.add(sample, densities).items():
                self._keep(sample, group, estimates)

    def _add_lengths(self, sample: YearSample) -> None:
        per = self.settings.effort
        self._keep(sample, "all", biological.length_statistics(sample))
        self._keep(sample, "all", biological.weight(sample, per, self.length_weight or _ISOMETRIC))
        if len(sample.fish):
            self._keep(sample, "all", biological.condition(sample, self.edges, self.length_weight))
            self._keep(sample, "all", biological.spawners(sample, per, self.edges))
            self._check_key(sample, "mature", "maturity")
        at_length = biological.numbers_at_length(sample, self.edges)
        for sex, (numbers, estimates) in by_sex(
            sample, per, self.edges, self.settings.minimum_length
        ).items():
            at_length[sex] = numbers
            self._keep(sample, sex, estimates)
        self.at_length.append(at_length[self.edges[1:] > self.settings.minimum_length])

    def _add_stages(self, sample: YearSample) -> dict[str, Array]:
        stages = by_maturity(sample, self.settings.effort, self.edges)
        for stage, (_, estimates) in stages.items():
            self._keep(sample, stage, estimates)
        return {stage: by_haul for stage, (by_haul, _) in stages.items()}

    def _add_ages(self, sample: YearSample) -> dict[str, Array]:
        if self.ageing is None:
            return {}
        if (at_age := self.ageing.at_age(sample)) is None:
            self._doubt(sample, "No fish was aged in {}, so there are no numbers at age then.")
            return {}
        if not self.ageing.sliced:
            self._check_key(sample, "age", "age")
        self.at_age[sample.year] = at_age.numbers
        groups = [f"age {label}" for label in self.ageing.labels]
        self._keep_groups(sample, groups, at_age.numbers, at_age.share_over_stations)
        return dict(zip(groups, at_age.by_haul.T, strict=True))

    def _add_size_groups(self, sample: YearSample) -> dict[str, Array]:
        if not self.settings.size_groups:
            return {}
        edges = np.array([0, *self.settings.size_groups, np.inf])
        groups = [f"{low:g}-{high:g} cm".replace("-inf", "+") for low, high in pairwise(edges)]
        rates, measured = sample.regrouped(sample.catch, edges), sample.regrouped(sample.measured, edges)
        mix = measured.T @ sample.station_weights(measured.sum(axis=1))
        self._keep_groups(sample, groups, rates.T @ sample.weights, ratio(mix, mix.sum(axis=0)))
        return dict(zip(groups, rates.T, strict=True))

    def _keep_groups(
        self, sample: YearSample, groups: list[str], numbers: Array, over_stations: Array
    ) -> None:
        names = (f"numbers_per_{self.settings.effort}", "share", "share_over_stations")
        for group, *values in zip(
            groups, numbers, ratio(numbers, numbers.sum(axis=0)), over_stations, strict=True
        ):
            self._keep(sample, group, dict(zip(names, values, strict=True)))

    def _keep(self, sample: YearSample, group: str, estimates: dict[str, Array]) -> None:
        self.estimates |= {(sample.year, group, name): values for name, values in estimates.items()}

    def _check_key(self, sample: YearSample, column: str, what: str) -> None:
        fish = sample.fish.dropna(subset=column)
        if len(fish) and share_borrowed(sample, fish, self.edges) > _MUCH_BORROWED:
            self._doubt(
                sample,
                f"In {{}}, over {_MUCH_BORROWED:.0%} of the catch is in length classes with no fish of known "
                f"{what}. These take the nearest class that has some.",
            )

    def _doubt(self, sample: YearSample, message: str) -> None:
        self.doubts.setdefault(message, []).append(sample.year)

    def _growth_rates(self) -> Iterator[tuple[int, str, str, Array]]:
        years = np.array([count[0] for count in self.counts])
        logs = np.array([self.estimates[year, "all", "log_abundance"] for year in years])
        window = min(self.settings.window, years[-1] - years[0] + 1)
        for year in years[years - window + 1 >= years[0]]:
            inside = (year - window < years) & (years <= year)
            yield (
                int(year),
                "all",
                "intrinsic_growth_rate",
                intrinsic_growth_rate(years[inside], logs[inside]),
            )
        smooth = moving_average(years, logs, self.settings.window)
        for year, level in zip(years, smooth, strict=True):
            yield int(year), "all", "smoothed_log_abundance", level
        for year, rate in zip(years[1:], np.diff(smooth, axis=0) / np.diff(years)[:, None], strict=True):
            yield int(year), "all", "smoothed_growth_rate", rate

    def _table(self) -> pd.DataFrame:
        rows = [
            (*key, float(values[0]), float(standard_error(values)))
            for key, values in self.estimates.items()
            if np.isfinite(values[0])
        ]
        table = pd.DataFrame(rows, columns=["year", "group", "indicator", "value", "standard_error"])
        order = np.lexsort((pd.factorize(table["group"])[0], table["year"]))
        return table.iloc[order].reset_index(drop=True)

    def _indices(self) -> pd.DataFrame | None:
        if self.ageing is None or not self.at_age:
            return None
        table = pd.DataFrame([numbers[:, 0] for numbers in self.at_age.values()], columns=self.ageing.labels)
        table.insert(0, "year", list(self.at_age))
        return table

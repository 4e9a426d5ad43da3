"""One year's hauls as a matrix of catch rates at length, with the weights that average them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from msefish.core.errors import InputError
from msefish.core.fields import Array
from msefish.indicators.lengths import overlap, ratio, share_above
from msefish.indicators.resampling import resample, stratum_weights
from msefish.io.hauls.data import HaulData

MAX_CLASSES = 2_500


@dataclass(frozen=True)
class YearSample:
    """A year's survey. Rates are per unit of effort, and leave out fish below the minimum length."""

    year: int
    hauls: pd.DataFrame
    effort: Array
    lower: Array
    """The lower bounds of the classes as they were measured, which can overlap. In cm."""
    upper: Array
    measured: Array
    """(haul, class)."""
    catch: Array
    """The same, with fish that were only counted shared out like the year's measured ones."""
    total: Array
    """(haul,)."""
    sized: bool
    """False if fish were caught but none was measured, so that nothing is known by length."""
    fish: pd.DataFrame
    """The examined fish. `haul` counts from this year's first, and `sample` is a row of `times`."""
    sexed: pd.DataFrame
    """The length records whose sex is known, in the same form."""
    times: Array
    """How often each haul, then each sample of fish from no haul, counts: (sample, 1 + resamples)."""
    weights: Array
    """(haul, 1 + resamples), adding up to 1."""

    def regrouped(self, rates: Array, edges: Array) -> Array:
        """`rates` in other length classes."""
        return rates @ overlap(self.lower, self.upper, edges)

    def station_weights(self, caught: Array) -> Array:
        """Weights under which each haul that `caught` any fish counts as if it had caught one."""
        return self.weights * np.nan_to_num(ratio(np.ones(len(caught)), caught))[:, None]


def year_samples(
    data: HaulData,
    effort: Array,
    strata: tuple[Array, pd.Series],
    minimum_length: float = 0.0,
    resamples: int = 0,
    seed: int = 1,
) -> Iterator[YearSample]:
    """Each year's sample in turn. A year's resamples do not depend on which other years there are."""
    years = data.hauls["year"].to_numpy()
    records = data.lengths.groupby(years[data.lengths["haul"].to_numpy()]).indices
    examined = data.fish.groupby("year").indices
    sexed = data.sexed_lengths if data.sexed_lengths is not None else data.lengths.iloc[:0].assign(sex="")
    sexed_rows = sexed.groupby(years[sexed["haul"].to_numpy(int)]).indices
    for year, rows in sorted(data.hauls.groupby("year").indices.items()):
        hauls, position = data.hauls.iloc[rows], pd.Index(rows)
        lower, upper, measured = _matrix(data.lengths.iloc[records.get(year, [])], position)
        measured = measured / effort[rows, None]
        shares = stratum_weights(strata[0][rows], strata[1])
        population = shares @ measured
        unmeasured = hauls["unmeasured"].to_numpy() / effort[rows]
        catch = measured + np.outer(unmeasured, ratio(population, population.sum()))
        above = share_above(lower, upper, minimum_length)
        total = catch @ above
        if not len(lower):
            total = np.where((unmeasured > 0) & (minimum_length > 0), np.nan, unmeasured)
        fish, loose = _local_fish(data.fish.iloc[examined.get(year, [])], position)
        rng = np.random.default_rng([seed, int(year)])
        times = np.vstack([resample(names, resamples, rng) for names in (strata[0][rows], np.zeros(loose))])
        if len(rows) == 1:
            times[0, 1:] = np.nan  # one haul shows no variance, which is not a variance of zero
        weights = shares[:, None] * times[: len(rows)]
        kept = above > 0
        yield YearSample(
            year=int(year),
            hauls=hauls,
            effort=effort[rows],
            lower=np.maximum(lower, minimum_length)[kept],
            upper=upper[kept],
            measured=(measured * above)[:, kept],
            catch=(catch * above)[:, kept],
            total=total,
            sized=bool(len(lower)) or not unmeasured.any(),
            fish=fish,
            sexed=_local_fish(sexed.iloc[sexed_rows.get(year, [])].assign(sample=0), position)[0],
            times=times,
            weights=weights / weights.sum(axis=0),
        )


def common_edges(data: HaulData, width: float | None = None) -> Array:
    """Even classes that cover all fish. By default, as wide as the widest that a fifth of the records use."""
    lengths = data.lengths
    if lengths.empty:
        return np.array([0.0, width or 1.0])
    origin = 0.0
    if width is None:
        usage = lengths["width"].value_counts(normalize=True)
        width = float(usage[usage >= min(0.2, usage.max())].index.max())
        origin = float(lengths["length"].iloc[np.argmax(lengths["width"].to_numpy() == width)]) % width
    first = np.floor((lengths["length"].min() - origin) / width + 1e-6)
    last = np.ceil(((lengths["length"] + lengths["width"]).max() - origin) / width - 1e-6)
    if last - first > MAX_CLASSES:
        raise InputError(
            f"The lengths need {last - first:,.0f} classes of {width:g} cm, and the limit is "
            f"{MAX_CLASSES:,}. Check that they are in cm, or give a larger --class-width."
        )
    return np.round(origin + width * np.arange(first, last + 1), 6)


def _matrix(records: pd.DataFrame, position: pd.Index) -> tuple[Array, Array, Array]:
    column, classes = pd.factorize(records["length"].to_numpy() + 1j * records["width"].to_numpy(), sort=True)
    if len(classes) > 2 * MAX_CLASSES:
        raise InputError(f"One year has {len(classes):,} different lengths. Round them to 1 mm or more.")
    cell = position.get_indexer(records["haul"]) * len(classes) + column
    numbers = np.bincount(cell, records["number"], len(position) * len(classes))
    return (
        classes.real,
        np.round(classes.real + classes.imag, 6),
        numbers.reshape(len(position), len(classes)),
    )


def _local_fish(fish: pd.DataFrame, position: pd.Index) -> tuple[pd.DataFrame, int]:
    haul = position.get_indexer(fish["haul"])
    loose, samples = pd.factorize(fish["sample"].to_numpy()[haul < 0], sort=True)
    sample = haul.copy()
    sample[haul < 0] = len(position) + loose
    return fish.assign(haul=haul, sample=sample, length=fish["length"] + fish["width"] / 2), len(samples)

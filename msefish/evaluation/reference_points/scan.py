"""Long runs of the loop at fixed values of F, reduced to curves as they finish."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from msefish.assessment.base import Assessment
from msefish.assessment.model_free import Index
from msefish.control.procedure import Procedure
from msefish.control.rules.scan import FixedF
from msefish.core.fields import Array
from msefish.core.streams import Streams
from msefish.evaluation.reference_points.curves import Curve, quantiles, share, standard_error
from msefish.fishery.implementation import Implementation
from msefish.io.store import Store
from msefish.observation.errors import LognormalError
from msefish.observation.survey import IndexSurvey
from msefish.simulation.batches import run_batches
from msefish.simulation.block import Block
from msefish.simulation.executors import Arrays
from msefish.simulation.plan import Plan
from msefish.simulation.reference_points import ReferencePointSettings
from msefish.simulation.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

# Values of F share a block up to this many columns: enough to hide the cost of stepping the years in Python.
_COLUMNS = 8192
_PROCEDURE, _TRIGGER_SURVEY = "scan of F", "SSB for Btrigger"


@dataclass(frozen=True)
class Quantity:
    """What a scan summarises: a function of some variables, each (year, level, replicate).

    `signal` is the assessment whose result is its one variable, for what a survey reports.
    """

    units: str
    description: str
    variables: tuple[str, ...]
    values: Callable[..., Array] = np.asarray
    signal: Assessment | None = None


class _AdviceError(Implementation, listed=False):
    """The error in F, which is the same at every F."""

    def factor(self, year: int, streams: Streams, memory: dict[str, Any]) -> Array | float:
        return streams.for_each(partial(super().factor, year, memory=memory))


@dataclass(frozen=True)
class _ScanBlock(Block):
    """The same replicates at each of several values of F."""

    copies: int = 1

    def streams(self) -> Streams:
        return super().streams().repeated(self.copies)


@dataclass
class Scan:
    """The long-term distribution of some quantities at each F, with the same random numbers at every F.

    Only quantiles are kept, so memory does not grow with the number of values of F.

    Attributes:
        scenario: The stock and surveys, as `in_long_term` gives them.
        quantities: What to summarise. "ssb" must be among them.
        blim: The SSB below which a year counts towards the risk.
        btrigger: The SSB below which F is cut.
        highest: The F up to which `extend` may go.
        store: Keeps what is found at each F, and gives it back on resuming.
    """

    scenario: Scenario
    settings: ReferencePointSettings
    quantities: Mapping[str, Quantity]
    blim: float | None = None
    btrigger: float | None = None
    workers: int | None = None
    executor: Any = None
    highest: float = 0.0
    store: Store | None = None
    _found: dict[float, dict[tuple[str, Any], Array]] = field(default_factory=dict, init=False)
    _curves: dict[tuple[str, Any], Curve] = field(default_factory=dict, init=False)

    @property
    def f(self) -> Array:
        """The values of F that have been run, in order."""
        return np.array(sorted(self._found))

    def run(self, f: Iterable[float]) -> "Scan":
        """Add some values of F."""
        self._curves.clear()
        new = sorted({float(each) for each in f} - set(self._found))
        for level in new:
            if self.store and (stored := self.store.get(self._key(level))):
                self._found[level] = {tuple(json.loads(key)): values for key, values in stored.items()}
        new = [level for level in new if level not in self._found]
        with tqdm(total=len(new), unit=" values of F", delay=2, leave=False, disable=None) as bar:
            for levels, arrays in self.results(new):
                summary = self._summary(arrays)
                for position, level in enumerate(levels):
                    self._found[level] = {key: values[:, position] for key, values in summary.items()}
                    if self.store is not None:
                        found = {json.dumps(key): values for key, values in self._found[level].items()}
                        self.store.save(self._key(level), found)
                bar.update(len(levels))
        return self

    def _key(self, level: float) -> str:
        return f"{level!r} {self.btrigger!r} {self.settings.f_cv!r} {list(self.quantities)}"

    def extend(self) -> bool:
        """Go on to twice the highest F so far, unless the values of F were given. Returns whether it could."""
        top = self.f[-1]
        if self.settings.f is not None or top >= 0.99 * self.highest:
            return False
        self.run(np.linspace(top, min(2 * top, self.highest), 5))
        return True

    def curve(self, name: str, statistic: float | str = 0.5) -> Curve:
        """A quantile of a quantity. SSB also has "risk", and "drift": the kept years' last half against the first."""
        key = name, statistic
        if key not in self._curves:
            self._curves[key] = Curve(self.f, np.array([self._found[level][key] for level in self.f]).T)
        return self._curves[key]

    def is_random(self, name: str) -> bool:
        """Whether a quantity differs between replicates."""
        return any(found[name, "spread"][0] for found in self._found.values())

    def table(self) -> "pd.DataFrame":
        """Each quantity's median and 5-95% range at each F, and the risk of SSB below Blim."""
        import pandas as pd

        def read(name: str, statistic: float | str) -> Array:
            return np.array([self._found[level][name, statistic] for level in self.f]).T

        def rows(name: str, values: Array, units: str, lower: Any, upper: Any) -> pd.DataFrame:
            estimate = {"value": values[0], "standard_error": standard_error(values)}
            return pd.DataFrame(
                {"f": self.f, "indicator": name, **estimate, "lower": lower, "upper": upper, "units": units}
            )

        parts = [
            rows(name, read(name, 0.5), quantity.units, read(name, 0.05)[0], read(name, 0.95)[0])
            for name, quantity in self.quantities.items()
        ]
        risk = [] if self.blim is None else [rows("risk", read("ssb", "risk"), "", np.nan, np.nan)]
        return pd.concat(parts + risk, ignore_index=True)

    def results(self, f: Sequence[float]) -> Iterator[tuple[tuple[float, ...], Arrays]]:
        """The kept years at a few values of F at a time, with each variable as (year, level, replicate)."""
        for levels, parts in run_batches(self._batches(f), self.workers, self.executor) if f else ():
            joined = {
                name: [part[name].reshape(len(part[name]), len(levels), -1) for part in parts]
                for name in parts[0]
            }
            yield (
                levels,
                {
                    name: each[0] if len(each) == 1 else np.concatenate(each, axis=-1)
                    for name, each in joined.items()
                },
            )

    def _summary(self, arrays: Arrays) -> dict[tuple[str, Any], Array]:
        risk = self.scenario.limits.acceptable_risk
        probabilities = sorted({0.05, 0.5, 0.95, risk, 1 - risk})
        summary: dict[tuple[str, Any], Array] = {}
        for name, quantity in self.quantities.items():
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                values = quantity.values(*(arrays[variable] for variable in quantity.variables))
                found = quantiles(values, probabilities)
            summary |= {(name, each): values for each, values in zip(probabilities, found, strict=True)}
            summary[name, "spread"] = (np.abs(values[-1] - values[-1, :, :1]) > 0).any(axis=1)[None]
        ssb = arrays["ssb"]
        if self.blim is not None:
            summary["ssb", "risk"] = share(ssb < self.blim)
        half, median = len(ssb) // 2, summary["ssb", 0.5][0][:, None]
        summary["ssb", "drift"] = share(ssb[-half:] < 0.95 * median) - share(ssb[:half] < 0.95 * median)
        return summary

    def _batches(self, f: Sequence[float]) -> Iterator[tuple[tuple[float, ...], list[Block]]]:
        scenario, kept = self._scenario(), self.settings.kept_years
        keep = [variable for quantity in self.quantities.values() for variable in quantity.variables]
        widest = next(Plan(scenario.model_copy(update={"replicates": _COLUMNS}), keep, kept).blocks())
        most = widest.stop // scenario.replicates
        blocks = (
            [replace(widest, stop=scenario.replicates)] if most else list(Plan(scenario, keep, kept).blocks())
        )
        procedure = scenario.procedures[_PROCEDURE]
        for part in np.array_split(np.array(f), math.ceil(len(f) / max(most, 1))):
            levels = tuple(part.tolist())
            at_levels = procedure.model_copy(update={"rule": FixedF(levels=levels, btrigger=self.btrigger)})
            truth = scenario.model_copy(update={"procedures": {_PROCEDURE: at_levels}})
            yield (
                levels,
                [replace(_ScanBlock(**vars(each)), scenario=truth, copies=len(levels)) for each in blocks],
            )

    def _scenario(self) -> Scenario:
        settings, surveys = self.settings, dict(self.scenario.surveys)
        years = settings.years_for(self.scenario.stock)
        stationary = settings.f_cv / math.sqrt(1 - settings.f_phi**2)
        procedure: dict[str, Any] = {
            "rule": FixedF(levels=(0.0,)),
            "signals": {
                each.variables[0].removeprefix("signal_"): each.signal
                for each in self.quantities.values()
                if each.signal is not None
            },
            "implementation": _AdviceError(cv=_cv(stationary), rho=settings.f_phi, bias_correction=False),
        }
        if self.btrigger is not None:
            # F can follow the same year's SSB only where nothing happens before spawning. Else last year's serves.
            at_once = self.scenario.stock.spawns_before_mortality(self.scenario.first_year)
            error = LognormalError(cv=_cv(settings.ssb_cv), bias_correction=False)
            surveys[_TRIGGER_SURVEY] = IndexSurvey(measures="ssb", timing=0 if at_once else None, error=error)
            procedure |= {"assessment": Index(survey=_TRIGGER_SURVEY), "data_lag": 0}
            procedure |= {"advice_timing": 0.0} if at_once else {}
        elif not procedure["signals"]:
            procedure["interval"] = years  # with nothing to observe, the first decision serves throughout
        changes = {"years": years, "surveys": surveys, "procedures": {_PROCEDURE: Procedure(**procedure)}}
        return self.scenario.changed(changes)


def _cv(log_sd: float) -> float:
    """The CV of a lognormal factor."""
    return math.sqrt(math.expm1(log_sd**2))

"""The base of every performance statistic, and how a plain function becomes one."""

import functools
import inspect
import math
import sys
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator

from msefish.core.component import Component
from msefish.core.errors import InputError
from msefish.core.text import number, percent

if TYPE_CHECKING:
    import xarray as xr

Summary = Literal["mean", "median", "p05", "p95", "sd", "highest_year"]
SHARE = "share"
_FUNCTIONS: dict[str, type["Statistic"]] = {}


class Statistic(Component, family="msefish.statistics"):
    """A measure of how a procedure performs over a period: a `[statistics.NAME]` table.

    A subclass gives `values`. So does a plain function of the results, whose name is then its `type`.
    """

    years_before: ClassVar[int] = 0
    """How many years before the period `values` is to get too, where the results have them."""

    heading: str = ""
    """Its name in words, for tables and axes."""
    description: str = ""
    """What it measures, in a sentence."""
    unit: str | None = None
    """Its unit. "share" is shown as a percentage."""
    probability: bool = False
    """Whether it is a probability, from 0 to 1."""
    better: Literal["high", "low"] = "high"
    """Which way is better."""
    summary: Summary = "mean"
    """How its values are pooled over replicates and years. "highest_year" is the highest yearly mean."""
    needs: tuple[str, ...] = ()
    """The variables of the results that it reads, if a run would not keep them anyway."""

    @abstractmethod
    def values(self, results: "xr.Dataset") -> Any:
        """Values by replicate, or by replicate and year, for one procedure, variant and period.

        NaN is left out. The results may be any block of the replicates, so treat each replicate on its own.
        """

    def sources(self, offered: Collection[str]) -> tuple[str, ...] | None:
        """Exactly the variables that it reads, out of those on offer. None where that is not known."""
        return None

    def variables(self, offered: Collection[str]) -> tuple[str, ...]:
        """The variables that a run must keep for it. Without `sources`, those that its code names."""
        code = getattr(self, "function", type(self).values)
        words = _words(code.__code__) if inspect.isfunction(code) else set()
        named = [name for name in offered if name in words]
        return tuple(dict.fromkeys([*self.needs, *(self.sources(offered) or named)]))

    def labelled(self, name: str, units: Mapping[str, str]) -> Self:
        """A copy with its heading, description and unit filled in. `units` are those of the variables."""
        heading = self.heading or name.replace("_", " ").capitalize()
        unit = SHARE if self.probability else self.unit or ""
        return self.model_copy(
            update={"heading": heading, "description": self.description or heading, "unit": unit}
        )

    def text(self, value: float) -> str:
        """A value as people read it."""
        is_share = self.probability or self.unit == SHARE
        return percent(value) if is_share and not math.isnan(value) else number(float(value))

    @classmethod
    def members(cls) -> dict[str, Any]:
        """Every type: the classes, the functions that have served as statistics, and those of plug-in files."""
        plugged_in = {
            name: _class_for(value, name)
            for module_name, module in list(sys.modules.items())
            if module_name.startswith("msefish_plugin_")
            for name, value in vars(module).items()
            if inspect.isfunction(value) and value.__module__ == module_name and not name.startswith("_")
        }
        return _FUNCTIONS | plugged_in | super().members()


def _words(code: Any) -> set[Any]:
    """The names and constants in some compiled code, at any depth."""
    inner = [_words(each) for each in code.co_consts if inspect.iscode(each)]
    lists = [set(each) for each in code.co_consts if isinstance(each, tuple)]
    return {*code.co_names, *code.co_consts}.union(*inner, *lists)


@functools.cache
def _class_for(function: Callable[..., Any], name: str) -> type[Statistic]:
    summary = (function.__doc__ or "").strip().split("\n")[0] if inspect.isfunction(function) else ""
    body = {
        "__module__": getattr(function, "__module__", None) or "__main__",
        "__annotations__": {"function": ClassVar[Any], "description": str},
        "function": staticmethod(function),
        "description": summary.rstrip("."),
        "values": lambda self, results: function(results),
    }
    made: type[Statistic] = type(Statistic)(name, (Statistic,), body, listed=False)  # type: ignore[misc]
    made.type_name = name
    return made


def name_of(given: Any) -> str:
    """The name that a statistic takes unless it is given one: that of its function or its type."""
    if isinstance(given, Statistic) or (isinstance(given, type) and issubclass(given, Statistic)):
        return given.type_name or "statistic"
    if isinstance(given, Mapping):
        return str(given.get("type", "statistic"))
    function = getattr(given, "func", given)
    return given if isinstance(given, str) else getattr(function, "__name__", type(function).__name__)


def as_statistic(given: Any, name: str) -> Any:
    """A statistic, or its table, from a function, a class or a type's name. Anything else is left as it is."""
    if isinstance(given, str):
        return {"type": given}
    if isinstance(given, type) and issubclass(given, Statistic):
        return given()
    if not callable(given):
        return given
    # Lambdas and closures share their names, so they go by the name that they are given.
    own = getattr(given, "__qualname__", "")
    kind = own if own.isidentifier() else name
    _FUNCTIONS[kind] = _class_for(given, kind)
    return _FUNCTIONS[kind]()


def by_name(given: Any) -> dict[str, Any]:
    """Statistics in any form by their names, from one of them, a list of them, or a table of them by name."""
    if isinstance(given, Mapping):
        return dict(given)
    single = isinstance(given, str | Statistic) or not hasattr(given, "__iter__") or isinstance(given, type)
    named: dict[str, Any] = {}
    for each in [given] if single else given:
        if named.setdefault(name_of(each), each) != each:
            raise InputError(
                f"two statistics are called '{name_of(each)}'. Give them in a dict, each under a name of its own."
            )
    return named


def _validated(given: Any) -> dict[str, Any]:
    return {name: as_statistic(each, name) for name, each in by_name(given).items()}


Statistics = Annotated[dict[str, Statistic], BeforeValidator(_validated)]
"""The type of a field that holds statistics by name. It also takes a list of functions or of types' names."""

"""Equilibria at given values of F, of the typical stock or of each replicate's own."""

import threading

import numpy as np

from msefish.biology.recruitment_levels import SeriesRecruitment
from msefish.core.fields import Array
from msefish.core.streams import Streams
from msefish.operating.aladym import kernels
from msefish.operating.aladym.cohorts import Term
from msefish.operating.aladym.fishery import Fishery, for_a_target, mean_f
from msefish.operating.aladym.quota import CATCH
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.steady import SteadyState, unfished_spawners_per_recruit
from msefish.operating.aladym.traits import Traits
from msefish.operating.base import Equilibrium

_latest = threading.local()


class Equilibria:
    """The steady states of `width` typical stocks, or of a block, with the fleets and seasons of a year."""

    def __init__(self, stock: AladymSettings, year: int, width: int, streams: Streams | None = None) -> None:
        self._stock, self._year = stock, year
        self._traits = Traits(stock, year, streams, width, noise=False)
        self._periods = for_a_target(Fishery(stock, self._traits, year).in_year(year, repeats=True))
        self._unit = mean_f(self._periods)
        self._curve = stock.recruitment.for_block(
            streams, unfished_spawners_per_recruit(stock, year)
        ).expected

    def at(self, f: Array, precision: float = 1e-13) -> Equilibrium:
        """One for each column, at its mean F."""
        stock, effort = self._stock, f / np.where(self._unit > 1e-100, self._unit, np.inf)
        ssb = Term(kernels.MATURE, kernels.WEIGHT, stop_sex=stock.spawning_sexes)
        terms = [ssb, Term(kernels.ALL, kernels.WEIGHT), CATCH]
        terms += [Term(kernels.DISCARDED, kernels.WEIGHT)] * bool(stock.fleets)
        steady = SteadyState(stock, self._traits, self._year, self._periods, effort, True, terms)
        shares, recruitment = steady.offspring(self._curve, precision)
        if isinstance(stock.recruitment, SeriesRecruitment):
            recruitment = recruitment * (stock.recruitment.by_month(self._year) @ stock.shares)
        spawning, biomass, catch, *discards = steady.sums(shares)
        return Equilibrium(
            effort * self._unit, recruitment, spawning / 12, biomass / 12, catch, catch - sum(discards)
        )


def of_block(stock: AladymSettings, year: int, streams: Streams) -> Equilibria:
    """A block's equilibria. A search for Fmsy asks many times in a row, so each thread keeps its last."""
    last = getattr(_latest, "block", None)
    if last is None or last[0] is not stock or last[1] != year or last[2] is not streams:
        last = _latest.block = stock, year, streams, Equilibria(stock, year, streams.replicates, streams)
    return last[3]

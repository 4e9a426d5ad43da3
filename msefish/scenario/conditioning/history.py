"""A stock's past, as its assessment estimated it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class History:
    """Tables by year and age, all of one shape. The last age is a plus group.

    The last row is the year after the last estimate of F, in which a projection starts. Wherever the
    assessment gave none, its F repeats the year before and its numbers are survivors.
    """

    numbers: pd.DataFrame
    fishing_mortality: pd.DataFrame
    natural_mortality: pd.DataFrame
    maturity: pd.DataFrame
    weight: pd.DataFrame
    catch_weight: pd.DataFrame
    landings_weight: pd.DataFrame
    landed_share: pd.DataFrame
    f_before_spawning: pd.DataFrame
    m_before_spawning: pd.DataFrame
    start_is_estimated: np.ndarray
    """For each age, whether the last row of numbers is the assessment's own."""
    fleets: dict[str, dict[str, pd.DataFrame]]
    """If there are several: each one's `fishing_mortality`, and any weights and `landed_share` of its own."""

    @property
    def ages(self) -> np.ndarray:
        return self.numbers.columns.to_numpy()

    @property
    def years(self) -> np.ndarray:
        """The years with estimates of both numbers and F."""
        return self.numbers.index.to_numpy()[:-1]

    @property
    def start_year(self) -> int:
        return int(self.numbers.index[-1])

    def numbers_at(self, timing: float) -> pd.DataFrame:
        """Numbers once a share `timing` of each year has passed: N exp(−timing·Z)."""
        return self.numbers * np.exp(-timing * (self.fishing_mortality + self.natural_mortality))

    @property
    def ssb(self) -> pd.Series:
        """Σ N w mat exp(−pf·F − pm·M), in units of numbers times weight."""
        before = (
            self.f_before_spawning * self.fishing_mortality + self.m_before_spawning * self.natural_mortality
        )
        return (self.numbers * self.weight * self.maturity * np.exp(-before)).sum(axis=1)

    @property
    def catch_numbers(self) -> pd.DataFrame:
        """The catch that the estimates imply, by Baranov's equation: N F/Z (1 − exp(−Z))."""
        z = (self.fishing_mortality + self.natural_mortality).clip(lower=1e-12)
        return self.numbers * self.fishing_mortality / z * -np.expm1(-z)

    @property
    def catch(self) -> pd.Series:
        return (self.catch_numbers * self.catch_weight).sum(axis=1)

    def fbar(self, ages: tuple[int, int]) -> pd.Series:
        """The unweighted mean of F over `ages`."""
        return self.fishing_mortality.loc[:, ages[0] : ages[1]].mean(axis=1)

    def pairs(self, lag: int) -> pd.DataFrame:
        """Recruits and the SSB of `lag` years before, indexed by the year of recruitment."""
        pairs = pd.DataFrame({"ssb": self.ssb.shift(lag), "recruitment": self.numbers.iloc[:, 0]})
        # Recruits of the starting year have not been seen in any catch, so they are barely estimated.
        return pairs.iloc[lag:-1]

    def summary(self, fbar_ages: tuple[int, int]) -> pd.DataFrame:
        """By year: ssb, recruitment, fbar and catch, with NaN for what the assessment did not estimate."""
        table = pd.DataFrame(
            {
                "ssb": self.ssb,
                "recruitment": self.numbers.iloc[:, 0],
                "fbar": self.fbar(fbar_ages),
                "catch": self.catch,
            }
        )
        table.loc[self.start_year, ["fbar", "catch"]] = np.nan
        if not self.start_is_estimated[0]:
            table.loc[self.start_year, "recruitment"] = np.nan
        return table if self.start_is_estimated[1:].all() else table.iloc[:-1]

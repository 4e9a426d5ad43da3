"""An alarm of known quality, which stands for any indicator of a low stock."""

from typing import Any

import numpy as np

from msefish.core.fields import Array, Positive, Share
from msefish.core.observations import Biology, Layout
from msefish.core.streams import Streams
from msefish.core.truth import Truth
from msefish.observation.base import Survey


class AlarmSurvey(Survey, type="alarm"):
    """Reports 1 with the hit rate when SSB is below a threshold, and with the false-alarm rate otherwise.

    Years are independent, and the alarm is known once the stock has spawned (FISBOAT 2007). Read it with the
    assessment `survey_alarm`.
    """

    threshold: Positive
    """The true SSB below which the alarm should sound, usually Blim."""
    f_threshold: Positive | None = None
    """The true mean F from which it should sound too. The alarm is then known only at the end of the year."""
    hit_rate: Share = 0.9
    """The chance of an alarm in a year below the threshold."""
    false_alarm_rate: Share = 0.05
    """The chance of an alarm in any other year."""

    def layout(self, biology: Biology) -> Layout:
        if self.f_threshold is not None:
            return Layout("alarm", 1.0, needs_snapshot=False, variables=("f",))
        return Layout("alarm", biology.spawning_timing, needs_snapshot=False)

    def check(self, layout: Layout, first_year: int) -> None:
        super().check(layout, first_year)
        for year, value in self.past.items():
            if not (np.isin(value, (0, 1)) | np.isnan(value)).all():
                raise ValueError(f"past.{year}: an alarm is 0 or 1, not {value}.")

    def sample(
        self, truth: Truth, layout: Layout, year: int, streams: Streams, memory: dict[str, Any]
    ) -> Array:
        bad = truth.ssb() < self.threshold
        if self.f_threshold is not None:
            bad |= truth.record()["f"] >= self.f_threshold
        chance = np.where(bad, self.hit_rate, self.false_alarm_rate)
        return (streams.uniform("alarm", year, 1) < chance).astype(float)

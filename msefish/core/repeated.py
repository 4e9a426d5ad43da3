"""The former names of `Streams.repeated`, `distinct` and `for_each`."""

from dataclasses import dataclass

from msefish.core import streams
from msefish.core.streams import Streams


@dataclass(frozen=True)
class RepeatedStreams(streams._Repeated):
    """Use `Streams.repeated`."""

    @property
    def once(self) -> Streams:
        """Use `Streams.distinct`."""
        return self.distinct()


def for_each_replicate(block, work):  # type: ignore[no-untyped-def]
    """Use `Streams.for_each`."""
    return block.for_each(work)

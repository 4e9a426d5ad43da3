"""The readers of haul and length files, which users find beside the indicators."""

from msefish.io.hauls.data import HaulData
from msefish.io.hauls.files import read_hauls
from msefish.io.hauls.frequencies import LengthFrequencies, read_length_frequencies

__all__ = ["HaulData", "LengthFrequencies", "read_hauls", "read_length_frequencies"]

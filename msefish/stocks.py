"""Operating models, and what one of your own needs."""

from msefish.operating.aladym.conventions import Conventions
from msefish.operating.aladym.model import AladymStock
from msefish.operating.aladym.sex import Sex
from msefish.operating.base import Equilibrium, OperatingModel, Population
from msefish.operating.seasonal.model import SeasonalStock

__all__ = [
    "AladymStock",
    "Conventions",
    "Equilibrium",
    "OperatingModel",
    "Population",
    "SeasonalStock",
    "Sex",
]

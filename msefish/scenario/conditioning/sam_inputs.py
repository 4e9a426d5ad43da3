"""SAM's input files, fitted here for their estimates."""

from pathlib import Path

from msefish.io.stock_estimates import StockEstimates
from msefish.scenario.conditioning.options import Options


def recognises(path: Path) -> bool:
    """Whether this is a folder of SAM's input files."""
    return False


def estimates(path: Path, options: Options) -> StockEstimates:
    """The fitted stock, with its uncertainty."""
    raise NotImplementedError

"""The one place where the kind of a source is recognised."""

from pathlib import Path

from msefish.io.stock_estimates import StockEstimates
from msefish.io.stock_files import read_stock
from msefish.scenario.conditioning import bemtool, life_history, sam_inputs
from msefish.scenario.conditioning.options import Options


def read_source(path: Path, options: Options) -> StockEstimates | str:
    """An assessment's estimates, or the text of a scenario if the source describes a whole model."""
    if bemtool.recognises(path):
        return bemtool.scenario_text(path, options)
    if life_history.recognises(path):
        return life_history.scenario_text(path, options)
    stock = read_stock(path, options.numbers, options.fishing_mortality, options.surveys)
    if "numbers" not in stock.tables and sam_inputs.recognises(path):
        return sam_inputs.estimates(path, options)
    return stock

"""The one place where the kind of a source is recognised."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError, reworded
from msefish.io.archives import open_zip, unpack
from msefish.io.indices import read_indices
from msefish.io.sources import MAX_TABLE_BYTES, Source
from msefish.io.stock_estimates import EVERY_YEAR, StockEstimates, Uncertainty, by_year_and_age
from msefish.io.stock_files import read_stock
from msefish.io.stock_tables import read_by_age
from msefish.io.text import read_bytes
from msefish.scenario.conditioning import bemtool, life_history, sam_inputs
from msefish.scenario.conditioning.options import ByAge, Options

_ESTIMATES = ("numbers", "fishing_mortality")
_BIOLOGY = ("natural_mortality", "maturity", "weight", "f_before_spawning", "m_before_spawning")


def read_source(source: Source, options: Options) -> StockEstimates | str:
    """An assessment's estimates, or the text of a scenario if the source describes a whole model."""
    if not isinstance(source, str | os.PathLike):
        return _with_options(read_stock(source), options)
    path = Path(source)
    if path.suffix.lower() == ".zip" and not path.is_dir():
        return _from_zip(path, options)
    if bemtool.recognises(path):
        options.note_unused(
            ("name", "species", "last_year", "recent_years", "fbar_ages", "blim", "bpa"), "A BEMTOOL folder"
        )
        return bemtool.scenario_text(path, options)
    find_estimates = options.numbers is None or options.fishing_mortality is None
    try:
        stock = read_stock(path, options.species, estimates=find_estimates, surveys=not options.surveys)
    except InputError:
        if life_history.recognises(path):
            return life_history.scenario_text(path, options)
        raise
    if "numbers" not in stock.tables and options.numbers is None and sam_inputs.recognises(path):
        stock = sam_inputs.estimates(path, options)
    return _with_options(stock, options)


def _from_zip(path: Path, options: Options) -> StockEstimates | str:
    """The folder in a zip file, read from a temporary copy. Messages name the zip file."""
    archive = open_zip(read_bytes(path, MAX_TABLE_BYTES), str(path), MAX_TABLE_BYTES)
    with tempfile.TemporaryDirectory() as temporary:
        root = inner = Path(temporary).resolve() / (path.stem.strip(". ") or "stock")
        unpack(archive, str(path), root)
        while (
            inner.is_dir()
            and len(held := [one for one in inner.iterdir() if not one.name.startswith(".")]) == 1
        ):
            inner = held[0]
        if inner.suffix.lower() == ".zip" and inner.is_file():
            raise InputError(f"{path} holds only another zip file. Unzip it, and name that one.")
        with reworded(str(root), str(path)):
            stock = read_source(inner, options)
    if isinstance(stock, str):
        return stock.replace(str(root), path.name)
    for table in stock.tables.values():
        table.attrs["source"] = table.attrs.get("source", "").replace(str(root), str(path))
    return stock


def _with_options(stock: StockEstimates, options: Options) -> StockEstimates:
    """What the user gave apart replaces anything of its kind that the source holds."""
    for quantity in _ESTIMATES:
        if (file := getattr(options, quantity)) is not None:
            stock.tables[quantity] = read_by_age(file)
            stock.uncertainty, stock.fleets, stock.last_catch_year = Uncertainty(), {}, None
    for quantity in _BIOLOGY:
        if (value := getattr(options, quantity)) is not None:
            ages = stock.tables["numbers"].columns.to_numpy() if "numbers" in stock.tables else None
            stock.tables[quantity] = _by_age(value, f"--{quantity.replace('_', '-')}", ages)
            stock.uncertainty.iterations.pop(quantity, None)
    if options.surveys:
        stock.indices = [index for file in options.surveys for index in read_indices(file)]
    return stock


def _by_age(value: ByAge, option: str, ages: np.ndarray | None) -> pd.DataFrame:
    """A table, one number, or a number for each age from the first."""
    if isinstance(value, str | bytes | os.PathLike | pd.DataFrame):
        return read_by_age(value)
    values = np.array(value, dtype=float, ndmin=1)
    ages = np.arange(len(values)) if ages is None else ages
    if values.ndim > 1 or not 0 < len(values) <= len(ages) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(
            f"{option}: give a file, one number, or up to {len(ages)} numbers from the first age on, none "
            "of them negative."
        )
    values = np.repeat(values, len(ages)) if len(values) == 1 else values
    return by_year_and_age([values], [EVERY_YEAR], ages[: len(values)], option)

"""Finding an assessment among the objects of R files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from msefish.core.errors import InputError, warn
from msefish.core.text import listed
from msefish.io.r.files import SUFFIXES, Objects, read_objects, search
from msefish.io.r.objects import RObject
from msefish.io.r.sam import is_sam
from msefish.io.r.surveys import flr_indices
from msefish.io.sources import short_name
from msefish.io.stock_asap import is_toolbox, toolbox_stock
from msefish.io.stock_estimates import StockEstimates
from msefish.io.stock_flr import flr_stock
from msefish.io.stock_sam import sam_stock, with_flsam_uncertainty

# In order of preference: a fit of SAM holds its uncertainty, and an FLStock is what its author put together.
_KINDS = ("SAM", "FLSAM", "FLStock", "ASAP", "fit", "inputs")
_FINAL_NAMES = ("model", "fit", "results")


@dataclass(frozen=True, eq=False)
class Saved:
    """A stock or a fit, and where it was found."""

    file: Path
    key: str
    item: RObject
    kind: str
    neighbours: Objects

    @property
    def title(self) -> str:
        """The name that an FLR object gives itself."""
        return " ".join("".join(self.item.attribute("name").texts).split())

    @property
    def source(self) -> str:
        """What messages call it."""
        return str(self.file) if self.key == self.file.stem else f"{self.file}#{self.key}"


def saved_in(path: Path) -> list[Saved]:
    """The stocks and fits in one R file, outermost first."""
    objects = read_objects(path)
    file = path if path.is_file() else Path(str(path).rpartition("#")[0])
    return [
        Saved(file, key, item, _kind(item), objects)
        for key, item in search(objects, lambda item: bool(_kind(item)))
    ]


def saved_among(files: Sequence[Path]) -> list[Saved]:
    """The stocks and fits in some R files. One that cannot be read is passed over, with a note."""
    found = []
    for file in files:
        try:
            found += saved_in(file)
        except InputError as error:
            warn(f"A file was passed over. {error}")
    return found


def no_stock_error(path: Path) -> InputError:
    """What to say of an R file that holds no assessment."""
    held = (f"{key} ({item.classes[0]})" if item.classes else key for key, item in read_objects(path).items())
    return InputError(
        f"{path} holds no FLStock, SAM fit or ASAP output, only: {listed(held)}. "
        "Name the file with the stock, and any file of indices with --survey."
    )


def chosen_stock(found: list[Saved], where: str, species: str | None) -> StockEstimates:
    """The one assessment that is meant, with the surveys that were saved beside it."""
    chosen = _choose(found, where, species)
    title = (
        chosen.file.resolve().parent.name
        if chosen.file.stem.lower() in _FINAL_NAMES
        else short_name(chosen.file)
    )
    neighbours = chosen.neighbours
    if chosen.kind == "SAM":
        return sam_stock(chosen.item, chosen.source, title)
    if chosen.kind == "ASAP":
        return toolbox_stock(chosen.item, chosen.source, title)
    if chosen.kind in ("FLStock", "inputs"):
        stock = flr_stock(chosen.item, chosen.source)
    else:
        inputs = _inputs_of(chosen, found)
        stock, neighbours = (
            flr_stock(inputs.item, inputs.source, chosen.item, chosen.source),
            inputs.neighbours | neighbours,
        )
    stock.indices = flr_indices(neighbours, str(chosen.file))
    return with_flsam_uncertainty(stock, chosen.item) if chosen.kind == "FLSAM" else stock


def _kind(item: RObject) -> str:
    if {"stock.n", "harvest"} <= item.attributes.keys():
        if "m.spwn" in item.attributes:
            has_estimates = all((item[slot].numbers > 0).any() for slot in ("stock.n", "harvest"))
            return "FLStock" if has_estimates else "inputs"
        if len(item["stock.n"]["dim"].numbers) < 5:
            return ""
        return "FLSAM" if {"params", "control", "nlogl"} <= item.attributes.keys() else "fit"
    return "SAM" if is_sam(item) else "ASAP" if is_toolbox(item) else ""


def _choose(found: list[Saved], where: str, species: str | None) -> Saved:
    matching = _named(found, species.lower()) if species else found
    if not matching:
        raise InputError(f"{where} has no stock '{species}'. It holds: {_names(found)}.")
    ranks = {
        saved: (
            saved.kind == "inputs",
            saved.key.count("$"),
            _KINDS.index(saved.kind),
            saved.file.stem.lower() not in _FINAL_NAMES,
            saved.key != "fit",
        )
        for saved in matching
    }
    first, *rest = [saved for saved in matching if ranks[saved] == min(ranks.values())]
    if any(not _same_numbers(first, other) for other in rest):
        raise InputError(
            f"{where} holds several stocks: {_names([first, *rest])}. Choose one with --species NAME."
        )
    if others := [saved for saved in matching if saved.kind != "inputs" and not _same_numbers(first, saved)]:
        warn(f"{first.source} was read, and not {_names(others)}. Choose another with --species NAME.")
    return first


def _named(found: list[Saved], name: str) -> list[Saved]:
    """Those with exactly this name, or else those with it in their own or in that of their file or folder."""
    names = {
        saved: [
            text.lower()
            for text in (
                saved.key,
                saved.key.rpartition("$")[2],
                saved.title,
                saved.file.stem,
                saved.file.name,
                saved.file.parent.name,
            )
        ]
        for saved in found
    }
    by_key = [saved for saved in found if name in names[saved][:2]]
    exact = by_key or [saved for saved in found if name in names[saved]]
    return exact or [saved for saved in found if any(name in text for text in names[saved])]


def _same_numbers(first: Saved, second: Saved) -> bool:
    one, other = (
        (
            saved.item["stock.n"]
            or saved.item["N.age"]
            or saved.item["stocknumbers"]
            or saved.item["pl"]["logN"]
        ).numbers
        for saved in (first, second)
    )
    return np.array_equal(one, other, equal_nan=True) and np.array_equal(
        first.item["harvest"].numbers, second.item["harvest"].numbers, equal_nan=True
    )


def _names(found: list[Saved]) -> str:
    if len({saved.file for saved in found}) == 1:
        return listed(saved.key for saved in found)
    return listed(saved.source for saved in found)


def _inputs_of(fit: Saved, found: list[Saved]) -> Saved:
    """The FLStock with a fit's biology: one in the same file, or else one of the same name beside it."""
    stocks = [saved for saved in found if saved.file == fit.file and saved.kind in ("FLStock", "inputs")]
    if not stocks:
        beside = [file for file in sorted(fit.file.parent.iterdir()) if file.suffix.lower() in SUFFIXES]
        stocks = [
            saved
            for saved in saved_among(beside)
            if saved.kind in ("FLStock", "inputs") and saved.title == fit.title
        ]
    if not stocks:
        # Options may still supply the biology.
        return fit
    inputs = min(stocks, key=lambda saved: (saved.title != fit.title, saved.key.count("$")))
    if inputs.file != fit.file or len(stocks) > 1:
        warn(f"{fit.source} holds no weights or maturity, so they are taken from {inputs.source}.")
    return inputs

"""Notes on what a BEMTOOL or ALADYM folder holds that is not in its scenario."""

import re
from collections.abc import Sequence

from msefish.core.errors import warn
from msefish.io.bemtool import Species

# How the labels start of ALADYM's rows that are read, or noted, wherever they are switched on.
_KNOWN = re.compile(
    r"parameters|(scientific|common) name|gsa|start - end|years to be|number of years|gears|sex ratio|l-w|lifespan"
    r"|growth (t0|k|linf)|maturity ogive|offspring (r$|prop)|recruitment (file|calibration)|tr$|spawners|age range"
    r"|mortality type|[mz] file|f (type|splitting|file|overall)|catch by age|selectivity (type|file)"
    r"|(p )?production (type|file)|effort (type|data|- f)|fishing coefficient|discard (component|type|surviv)"
    r"|external discard|reverse-ogive|landing obligation file$|survivability proportion|(dos )?(external )?escape",
    re.IGNORECASE,
)
_CONSTANT_M, _STOCK_RECRUIT = 17, 18


def warn_of_what_is_left_out(species: Species, disagreements: Sequence[str]) -> None:
    """Name each value that was overruled, and each setting and file that was not used."""
    name = species.aladym.path.name
    if disagreements and species.case is not None:
        warn(
            f"{name} and {species.case.path.name} disagree. ALADYM's own values are used: "
            f"{'; '.join(disagreements)}."
        )
    if species.aladym.text("Recruitment calibration").upper() == "TRUE":
        warn(
            f"{name} asks for recruitment to be calibrated. Run `msefish calibrate` on the scenario to do that."
        )
    unread = [
        f"'{label:.60}'" + " (observed discards, which ALADYM only plots)" * (label == "Discard file")
        for label in species.aladym.labels
        if not _KNOWN.match(label)
    ]
    if unread:
        warn(f"{name}: not read: {', '.join(unread)}.")
    if files := [file.name for file in species.forecast_files]:
        warn(
            f"The settings of a forecast are not read: {', '.join(files)}. The scenario's procedures are examples, "
            "so write your own measures in their place."
        )
    _warn_of_case(species)


def _warn_of_case(species: Species) -> None:
    if (case := species.case) is None:
        return
    row, name = f"casestudy.{species.code}", case.path.name
    if case.text(f"{row}.params", _STOCK_RECRUIT).upper() == "TRUE":
        warn(
            f"{name} asks for a stock-recruit curve, but the folder holds no parameters for one. The forecast has "
            "the recent mean recruitment, whatever the SSB. Give the curve as stock.recruitment to use it."
        )
    if case.text(f"{row}.params", _CONSTANT_M).upper() == "TRUE":
        warn(f"{name} asks for a constant M, but gives none. M is as {species.aladym.path.name} has it.")
    if (tool := case.text(f"{row}.StockAssessmentTool")).casefold() not in ("", "none"):
        warn(
            f"{name} names an assessment ({tool:.20}), whose results are not read. The hindcast is ALADYM's alone."
        )
    if case.text(f"{row}.AladymSimulation").upper() == "FALSE":
        warn(
            f"{name} does not run ALADYM for this species. Check that {species.aladym.path.name} is up to date."
        )

"""The survey indices in an R file."""

from msefish.io.r.files import Objects, is_r_file, read_objects, search
from msefish.io.r.flr import flr_index, is_index
from msefish.io.r.sam import is_sam, sam_indices
from msefish.io.survey_index import SurveyIndex


def r_indices(source: object) -> list[SurveyIndex]:
    """Each FLIndex in a file, or else the surveys of its SAM fit. Empty for any other source."""
    if not is_r_file(source):
        return []
    objects = read_objects(str(source))
    fits = [fit for _, fit in search(objects, is_sam)]
    return flr_indices(objects, str(source)) or (
        list(sam_indices(fits[0], str(source)).values()) if fits else []
    )


def flr_indices(objects: Objects, source: str) -> list[SurveyIndex]:
    """Each FLIndex, alone or in a list. Of those with one name, the first and outermost is kept."""
    indices: dict[str, SurveyIndex] = {}
    for key, item in search(objects, is_index):
        if index := flr_index(item, key, source):
            indices.setdefault(index.name, index)
    return list(indices.values())

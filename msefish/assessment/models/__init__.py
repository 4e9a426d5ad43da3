"""Population models fitted to surveys, with or without catches, for real data and inside the loop."""

from msefish.assessment.models.brem.model import Brem
from msefish.assessment.models.files import read_surveys
from msefish.assessment.models.lensur.model import Lensur
from msefish.assessment.models.result import Fit, Retrospective
from msefish.assessment.models.sam.files import read_sam
from msefish.assessment.models.sam.model import Sam
from msefish.assessment.models.spict.files import read_spict
from msefish.assessment.models.spict.model import Spict
from msefish.assessment.models.surba.model import Surba
from msefish.assessment.models.tsa.model import Tsa
from msefish.assessment.models.ycc.model import Ycc

__all__ = [
    "Brem",
    "Fit",
    "Lensur",
    "Retrospective",
    "Sam",
    "Spict",
    "Surba",
    "Tsa",
    "Ycc",
    "read_sam",
    "read_spict",
    "read_surveys",
]

from .by_sex import BySex as BySex
from .changes import FishingChanges as FishingChanges
from .implementation import Implementation as Implementation

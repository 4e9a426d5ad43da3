"""Checks on real data, before any model is fitted to them."""

from msefish.assessment.models.cells import Breaks
from msefish.assessment.models.data import SurveySet
from msefish.core.errors import InputError, warn

# Past these a fit would take minutes, and no survey comes near them.
LIMITS = {"years": 200, "ages": 50, "length classes": 250, "surveys": 40, "indices": 30_000}


def check_size(title: str, data: SurveySet) -> None:
    """Refuse more data than a fit can take in good time."""
    layouts = [survey.layout for survey in data.surveys.values()]
    sizes = {
        "years": len(data.years),
        "ages": len({age for layout in layouts if layout.ages is not None for age in layout.ages}),
        "length classes": max(layout.classes * (layout.lengths is not None) for layout in layouts),
        "surveys": len(layouts),
        "indices": sum(survey.values.size for survey in data.surveys.values()),
    }
    for what, size in sizes.items():
        if size > LIMITS[what]:
            raise InputError(f"{title} fits at most {LIMITS[what]:,} {what}, and has {size:,}. Choose fewer.")


def check_ages(data: SurveySet) -> None:
    """Refuse an age that no survey saw, and name those that one survey never saw."""
    seen: dict[int, list[bool]] = {}
    empty = []
    for name, survey in data.surveys.items():
        if survey.layout.ages is not None and len(survey.values):
            for column, age in enumerate(survey.layout.ages):
                positive = bool((survey.values[:, column] > 0).any())
                seen.setdefault(age, []).append(positive)
                empty += [] if positive else [f"age {age} of '{name}'"]
    for age in range(min(seen), max(seen) + 1) if seen else ():
        if not any(seen.get(age, [])):
            raise InputError(
                f"Age {age} is zero or missing in every year, so it cannot be fitted. "
                "Set `ages` (--ages FIRST:LAST) to a range without it."
            )
    if empty:
        warn(f"Left out what is zero or missing in every year: {', '.join(empty)}.")


def check_breaks(breaks: Breaks, data: SurveySet) -> None:
    """Name each break that has data on one side only."""
    by_survey = {"": breaks} if isinstance(breaks, tuple) else breaks
    for name, years in by_survey.items():
        surveys = [survey for own, survey in data.surveys.items() if name in ("", own)]
        for year in years:
            if surveys and not any(survey.first_year < year <= survey.last_year for survey in surveys):
                warn(f"The break in {year} has no effect, since the survey has no data on one side of it.")

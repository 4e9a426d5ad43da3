"""The settings of SAM."""

from typing import Annotated, Literal

from pydantic import Field

from msefish.assessment.models.base import SurveyModel
from msefish.core.fields import Span

Key = Annotated[int, Field(ge=-1, le=100_000)]
Keys = Annotated[tuple[Key, ...], Field(min_length=1)]


class SamSettings(SurveyModel):
    """The fields of `Sam`, which its calculations read."""

    quantity: Literal["ssb", "biomass", "recruitment", "fbar", "z"] = "ssb"
    """The series that the rule is given. SSB comes with numbers and selectivity at age, for a forecast."""
    catch: str | None = None
    """The name of the catch at age. By default, the only one there is."""
    fbar_ages: Span | None = None
    """The ages over which F and Z are averaged (`fbarRange`). By default the stock's, or with real data those
    that hold the middle half of the catch."""
    f_states: Keys | None = None
    """The F state of each age, or -1 for no fishing (`keyLogFsta`). By default the oldest two share one."""
    f_variances: Keys | None = None
    """By age, keys to the variance of the yearly steps in ln F (`keyVarF`). By default all share one."""
    f_correlation: Literal["independent", "compound_symmetry", "ar1"] = "ar1"
    """How the steps of different F states are correlated (`corFlag` 0, 1 or 2)."""
    n_variances: Keys | None = None
    """By age, keys to the process variance of ln N (`keyVarLogN`). By default one for recruits and one for the rest."""
    recruitment: Literal["random_walk", "ricker", "beverton_holt"] = "random_walk"
    """What predicts recruitment (`stockRecruitmentModelCode` 0, 1 or 2)."""
    catchabilities: dict[str, Keys] = Field(default_factory=dict)
    """By survey and by its ages, keys to catchability (`keyLogFpar`), or -1 for a catchability of 1.
    By default each age has its own, but the oldest two share one."""
    powers: dict[str, Keys] = Field(default_factory=dict)
    """By survey and by its ages, keys to a power on abundance (`keyQpow`), or -1 for none, the default."""
    observation_variances: dict[str, Keys] = Field(default_factory=dict)
    """By survey or catch and by its ages, keys to the observation variance (`keyVarObs`). By default one each."""
    observation_correlations: dict[str, Keys] = Field(default_factory=dict)
    """For each survey or catch with AR(1) errors, keys to the distances between its neighbouring ages
    (`keyCorObs`). The others' errors are independent."""
    catch_scaling: dict[int, Key | Keys] = Field(default_factory=dict)
    """For each year whose catch is misreported, a key to the estimated ratio of true to reported catch, or a list
    by age (`keyScaledYears` and `keyParScaledYA`)."""

"""Everything that an ALADYM run can record, by year and by month."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from msefish.biology.distributions import Distribution
from msefish.biology.recruitment_levels import DrawnRecruitment
from msefish.core.variables import Variable
from msefish.fishery.by_sex import SEXES
from msefish.operating.aladym.cohorts import Term
from msefish.operating.aladym.kernels import (
    AGE,
    ALL,
    CAUGHT,
    DIED,
    EXPIRED,
    LENGTH,
    MATURE,
    MEAN,
    NUMBER,
    RATE,
    RATIO,
    SPARED,
    SUM,
    SURVIVED,
    WEIGHT,
)

if TYPE_CHECKING:
    from msefish.operating.aladym.model import AladymStock

MONTHLY, UNEXPLOITED = "monthly_", "unexploited_"
Z_NAMES = {"z": (0, 2), "female_z": (0, 1), "male_z": (1, 2)}


@dataclass(frozen=True)
class Output:
    """An output made from sums over cohorts. `formula` says how; see `combine` in the kernels."""

    units: str
    description: str
    formula: int
    exploited: tuple[Term, ...]
    unexploited: tuple[Term, ...] = ()


def summed_outputs(stock: "AladymStock") -> dict[str, Output]:
    """The outputs that are made from sums over cohorts. A year's Z is not one of them, but a month's is."""

    def spawning(trait: int) -> Term:
        return Term(MATURE, trait, stop_sex=stock.spawning_sexes)

    def means(of: str, term: Callable[[int], Term]) -> dict[str, Output]:
        return {
            f"mean_{name}": Output(units, f"Mean {name} of {of}", RATIO, (term(trait), term(NUMBER)))
            for name, units, trait in (("length", "mm", LENGTH), ("age", "years", AGE))
        }

    state = {
        "ssb": Output("t", "Spawning stock biomass", MEAN, (spawning(WEIGHT),)),
        "biomass": Output("t", "Biomass", MEAN, (Term(ALL, WEIGHT),)),
        "numbers": Output("fish", "Number of fish", MEAN, (Term(ALL, NUMBER),)),
        "spawners": Output("fish", "Mature females", MEAN, (Term(MATURE, NUMBER, stop_sex=1),)),
        **means("the stock", lambda trait: Term(ALL, trait)),
        **{f"spawner_{name}": output for name, output in means("spawners", spawning).items()},
    }
    unexploited = {
        UNEXPLOITED + name: Output(
            each.units, f"{each.description} without fishing", each.formula, (), each.exploited
        )
        for name, each in state.items()
    }
    caught, died = Term(CAUGHT, WEIGHT), Term(DIED, WEIGHT)
    fbar, z_ages = stock.age_months(stock.fbar_ages), stock.age_months(stock.z_ages)
    return {
        **state,
        **unexploited,
        "ssb_ratio": Output("", "SSB / unexploited SSB", RATIO, (spawning(WEIGHT),), (spawning(WEIGHT),)),
        "catch": Output("t", "Catch", SUM, (caught,)),
        "catch_numbers": Output("fish", "Fish caught", SUM, (Term(CAUGHT, NUMBER),)),
        **{
            f"catch_{name}": output
            for name, output in means("the catch", lambda trait: Term(CAUGHT, trait)).items()
        },
        "natural_losses": Output("t", "Natural losses", SUM, (died,)),
        "natural_deaths": Output(
            "fish", "Natural deaths, with those of old age", SUM, (Term(DIED, NUMBER), Term(EXPIRED, NUMBER))
        ),
        "biological_production": Output("t", "Biological production", SUM, (caught, died)),
        "weighted_f": Output(
            "per year",
            "F weighted by numbers",
            RATE,
            (Term(ALL, NUMBER, *fbar), Term(SPARED, NUMBER, *fbar)),
        ),
        **{
            name: Output(
                "per year",
                "Z" if name == "z" else f"Z of {name.removesuffix('_z')}s",
                RATE,
                (Term(ALL, NUMBER, *z_ages, *sexes), Term(SURVIVED, NUMBER, *z_ages, *sexes)),
            )
            for name, sexes in Z_NAMES.items()
        },
    }


def drawn_parameters(stock: "AladymStock") -> dict[str, Variable]:
    """The parameters that can be drawn. Fixed ones are on offer too, since a variant may draw them."""
    labels = {
        "linf": "L∞",
        "k": "K",
        "maturity_l50": "length at maturity",
        "maturity_range": "maturity range",
    }
    units = {"k": "per year", "t0": "years"}
    drawn = {
        f"{name}_{key}": Variable(
            units.get(key, "mm"),
            f"{name.title()} {labels.get(key, key)}",
            yearly=False,
            kept=isinstance(parameter, Distribution),
        )
        for name, sex in zip(SEXES, stock.sexes, strict=True)
        for key, parameter in sex.parameters.items()
    }
    if isinstance(stock.initial_recruitment, Distribution):
        drawn["initial_recruitment"] = Variable("fish", "Yearly offspring of the initial stock", yearly=False)
    if isinstance(stock.recruitment, DrawnRecruitment):
        drawn["recruitment_level"] = Variable("fish", "Level of recruitment", yearly=False)
    return drawn


def variables(stock: "AladymStock") -> dict[str, Variable]:
    """Every variable: by year, the same by month, and the draws."""
    drawn = drawn_parameters(stock)
    is_random = stock.recruitment_varies or any(parameter.kept for parameter in drawn.values())
    detail = stock.outputs or ("annual" if is_random else "monthly")
    first, last = stock.fbar_ages or (0, stock.lifespan - 1)
    annual = {
        name: Variable(output.units, output.description) for name, output in summed_outputs(stock).items()
    }
    annual |= {
        "recruitment": Variable("fish", "Offspring"),
        "f": Variable("per year", f"Mean F, ages {first}-{last}"),
        **{f"{sex}_total_mortality": Variable("per year", f"QZ of {sex}s") for sex in SEXES},
    }
    classes = {"sex": SEXES, "age_months": range(12 * stock.lifespan + 1)}
    annual |= {
        f"{prefix}{name}_at_age": Variable(
            units,
            f"{name.title()} at age{' without fishing' * bool(prefix)}",
            classes,
            kept=detail == "by_age",
        )
        for prefix in ("", UNEXPLOITED)
        for name, units in (("numbers", "fish"), ("biomass", "t"))
    }
    monthly = {
        MONTHLY + name: replace(
            variable,
            dimensions={"month": range(1, 13), **variable.dimensions},
            kept=variable.kept and detail != "annual",
        )
        for name, variable in annual.items()
    }
    rate = Variable("", "Catch / exploitable biomass in January", kept=False)
    return annual | {"harvest_rate": rate} | monthly | drawn

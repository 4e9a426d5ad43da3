"""Everything that an ALADYM run can record, by year and by month."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from msefish.biology.recruitment_levels import DrawnRecruitment
from msefish.core.parameters import has_noise, is_drawn, parameters_in
from msefish.core.variables import Variable
from msefish.fishery.by_sex import SEXES
from msefish.fishery.fishing import fleet_variables
from msefish.operating.aladym import kernels
from msefish.operating.aladym.cohorts import Term
from msefish.operating.aladym.kernels import (
    AGE,
    ALL,
    CAUGHT,
    DIED,
    LENGTH,
    MATURE,
    NUMBER,
    PRESENT,
    SURVIVED,
    WEIGHT,
)
from msefish.operating.aladym.quota import fleet_term
from msefish.operating.aladym.settings import AladymSettings
from msefish.operating.aladym.sums import DIFFERENCE, MEAN, RATE, RATIO, SUM

MONTHLY, UNEXPLOITED = "monthly_", "unexploited_"
Z_NAMES = {"z": (0, 2), "female_z": (0, 1), "male_z": (1, 2)}


@dataclass(frozen=True)
class Output:
    """An output made from sums over cohorts. `formula` says how; see `sums.combine`."""

    units: str
    description: str
    formula: int
    exploited: tuple[Term, ...]
    unexploited: tuple[Term, ...] = ()


def summed_outputs(stock: AladymSettings) -> dict[str, Output]:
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
    discarded = Term(kernels.DISCARDED, WEIGHT)
    of_fleets = {
        "landings": Output("t", "Landings", DIFFERENCE, (caught, discarded)),
        "discards": Output("t", "Discards", SUM, (discarded,)),
        "surviving_discards": Output(
            "fish", "Discarded fish that survive", SUM, (Term(kernels.RELEASED, NUMBER),)
        ),
    }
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
        **(of_fleets if stock.fleets else {}),
        "natural_losses": Output("t", "Natural losses", SUM, (died,)),
        "natural_deaths": Output(
            "fish",
            "Natural deaths, with those of old age",
            SUM,
            (Term(DIED, NUMBER), Term(kernels.EXPIRED, NUMBER)),
        ),
        "biological_production": Output("t", "Biological production", SUM, (caught, died)),
        "weighted_f": Output(
            "per year",
            "F weighted by numbers",
            RATE,
            (Term(PRESENT, NUMBER, *fbar), Term(kernels.SPARED, NUMBER, *fbar))
            if stock.in_use.annual_rates == "all_fish"
            else (Term(kernels.UNCAUGHT, NUMBER), Term(SURVIVED, NUMBER)),
        ),
        **{
            name: Output(
                "per year",
                "Z" if name == "z" else f"Z of {name.removesuffix('_z')}s",
                RATE,
                (Term(PRESENT, NUMBER, *z_ages, *sexes), Term(SURVIVED, NUMBER, *z_ages, *sexes)),
            )
            for name, sexes in Z_NAMES.items()
        },
    }


def fleet_outputs(fleet: int) -> dict[str, Output]:
    """One fleet's part in the outputs by fleet. `variables` describes them."""
    caught, discarded, obliged = (fleet_term(fleet, part) for part in range(kernels.FLEET_PARTS))
    return {
        "fleet_catch": Output("t", "", SUM, (caught,)),
        "fleet_landings": Output("t", "", DIFFERENCE, (caught, discarded)),
        "fleet_discards": Output("t", "", SUM, (discarded,)),
        "fleet_unwanted_landings": Output("t", "", SUM, (obliged,)),
    }


def drawn_parameters(stock: AladymSettings) -> dict[str, Variable]:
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
            kept=is_drawn(parameter),
        )
        for name, sex in zip(SEXES, stock.sexes, strict=True)
        for key, parameter in sex.parameters.items()
    }
    if is_drawn(stock.initial_recruitment):
        drawn["initial_recruitment"] = Variable("fish", "Yearly offspring of the initial stock", yearly=False)
    if isinstance(stock.recruitment, DrawnRecruitment):
        drawn["recruitment_level"] = Variable("fish", "Level of recruitment", yearly=False)
    return drawn


def variables(stock: AladymSettings) -> dict[str, Variable]:
    """Every variable: by year, the same by month, and the draws."""
    drawn = drawn_parameters(stock)
    is_random = stock.recruitment_varies or stock.survival_sigma or stock.recruitment.is_drawn
    is_random = is_random or any(is_drawn(each) or has_noise(each) for _, each in parameters_in(stock))
    detail = stock.outputs or ("annual" if is_random else "monthly")
    first, last = stock.fbar_ages or stock.whole_ages
    annual = {
        name: Variable(output.units, output.description) for name, output in summed_outputs(stock).items()
    }
    annual |= {
        "recruitment": Variable("fish", "Offspring"),
        "f": Variable("per year", f"Mean F, ages {first}-{last}"),
        **{f"{sex}_total_mortality": Variable("per year", f"QZ of {sex}s") for sex in SEXES},
    }
    if stock.fleets:
        annual |= fleet_variables(stock.fleet_names, "t", annual["f"].description)
        description = "Landings by fleet that only the landing obligation keeps on board"
        annual["fleet_unwanted_landings"] = replace(annual["fleet_landings"], description=description)
    classes = {"sex": SEXES, "age_months": range(stock.recruitment_age, 12 * stock.lifespan + 1)}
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
    if stock.in_use.annual_rates == "cohorts":
        annual["estimated_f"] = Variable("per year", f"Z less the mean M, ages {first}-{last}")
    return annual | {"harvest_rate": rate} | monthly | drawn

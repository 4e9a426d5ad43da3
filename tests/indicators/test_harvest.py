import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from msefish.core.errors import InputError, MsefishWarning
from msefish.indicators import harvest_rates
from msefish.indicators import swept_area as formulas
from msefish.indicators.resampling import subsample
from msefish.indicators.strata import rectangle_area
from msefish.indicators.target_species import against_assessments, popes_postulate
from msefish.io.hauls.rectangles import rectangle_name
from msefish.io.hauls.species_tables import read_assessments
from tests.indicators.simulated_hauls import (
    FIRST_YEAR,
    KM2_PER_DEGREE,
    KM2_PER_HOUR,
    Stock,
    as_csv,
    grid,
    survey,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::msefish.core.errors.MsefishWarning")

# Shephard et al. (2015), table 1: landings, discards, biomass, its SD, HR^B and HR^B,dis.
TABLE_1 = [
    (9093, 3479, 8385, 871, (0.58, 0.63), (0.57, 0.63)),
    (6382, 7569, 17151, 905, (0.44, 0.46), (0.42, 0.48)),
    (8563, 4184, 12761, 635, (0.49, 0.51), (0.48, 0.52)),
    (9639, 3188, 19674, 1198, (0.38, 0.41), (0.37, 0.42)),
    (3639, 1487, 5928, 399, (0.45, 0.48), (0.44, 0.48)),
    (3263, 1351, 3638, 386, (0.53, 0.59), (0.53, 0.59)),
    (3229, 1833, 14113, 1016, (0.25, 0.28), (0.24, 0.29)),
    (4737, 7541, 27293, 2462, (0.29, 0.33), (0.28, 0.34)),
]
HAULS = b"""year,haul,duration,longitude,latitude,distance,wing_spread,door_spread,species,length,number
2020,1,30,-7.5,51.2,4000,25,100,whiting,19.5,100
2020,1,30,-7.5,51.2,4000,25,100,whiting,39.5,10
2020,2,30,-7.4,51.3,,25,,whiting,19.5,50
2020,3,30,-6.5,51.2,4000,25,100,pout,9.5,1000
"""
SPECIES = b"""species,a,b,spread,natural_mortality,group,catchability,herding,f40
whiting,0.01,3,door,0.3,teleost,,,
pout,0.01,3,wing,1.54,teleost,0.25,0.533,0.46
"""
CATCHABILITY = b"species,length,catchability,herding\nwhiting,0,0.5,0.3\nwhiting,29.5,0.8,0.75\n"
CATCHES = b"species,year,landings,discards,observed_share,fleet_share\nwhiting,2020,50,1,0.01,0.5\n"


@pytest.mark.parametrize(("landings", "discards", "biomass", "sd", "narrow", "wide"), TABLE_1)
def test_shephards_ranges(landings, discards, biomass, sd, narrow, wide):
    assert formulas.harvest_range(landings, discards, biomass, sd) == pytest.approx(narrow, abs=0.005)
    # The printed ranges with discard error are up to 0.02 narrower than the paper's own formula gives.
    lower, upper = np.round(formulas.harvest_range(landings, discards, biomass, sd, 0.2), 2)
    assert -1e-9 < wide[0] - lower < 0.0201 and -1e-9 < upper - wide[1] < 0.0201


def test_shephards_reference_levels():
    elasmobranchs = {0.37: 0.14, 0.41: 0.15, 0.20: 0.08}
    teleosts = {0.26: (0.20, 0.21), 0.32: (0.24, 0.25), 1.0: (0.58, 0.60), 0.29: (0.22, 0.23)}
    teleosts |= {0.20: (0.16, 0.17), 0.91: (0.55, 0.57), 1.54: (0.74, 0.76)}
    for mortality, printed in elasmobranchs.items():
        assert formulas.reference_rates(mortality, "elasmobranch")[0] == pytest.approx(printed, abs=0.005)
    assert formulas.reference_rates(0.37, "elasmobranch")[1] == pytest.approx(0.17, abs=0.005)
    for mortality, printed in teleosts.items():
        assert formulas.reference_rates(mortality, "teleost") == pytest.approx(printed, abs=0.0055)
    assert formulas.herding_factor(1 / 3, 1, 0.3) == pytest.approx(0.533, abs=0.0005)
    assert formulas.natural_mortality_from_max_age(21) == pytest.approx(4.22 * 21**-0.982, rel=1e-3)


@pytest.mark.parametrize(
    ("biomass", "sd", "rates", "tac"),
    [
        ([2832, 7714, 13652, 9728], [336, 630, 666, 1195], [0.15, 0.18, 0.10], 777),
        ([280, 385, 484, 398], [36, 38, 24, 39], [0.16, 0.17, 0.23], 56),
        ([32272, 25771, 42734, 46734], [8618, 1326, 2927, 4996], [0.14, 0.17, 0.11], 3565),
        ([16855, 43256, 75228, 104805], [1058, 2138, 6294, 18867], [0.74, 0.76, 0.37], 19590),
    ],
    ids=["spotted ray", "red gurnard", "dogfish, misprinted as 2398", "Norway pout, misprinted as 22976"],
)
def test_shephards_allowable_catches(biomass, sd, rates, tac):
    assert round(formulas.allowable_catch(*map(np.array, (biomass, sd, rates)))) == tac


def test_rectangles():
    assert [rectangle_name(*place) for place in [(7.03, 55.33), (-2.28, 58.88), (-43.5, 60)]] == [
        "39F7",
        "46E7",
        "49A0",
    ]
    assert rectangle_area(59.75) == pytest.approx(55.6**2, rel=1e-3)


def test_two_species_by_hand():
    result = harvest_rates(HAULS, species_table=SPECIES, catchability=CATCHABILITY, catches=CATCHES)
    whiting, pout = result.years.itertuples()
    area = rectangle_area(51.0)
    grams = (100 * 80 / (0.5 * 0.3) + 10 * 640 / (0.8 * 0.75) + 50 * 80 / (0.5 * 0.3)) / 2
    assert whiting.biomass == pytest.approx(area * grams / 0.4 / 1e6)
    assert pout.biomass == pytest.approx(area * 1000 * 10 / 0.25 * 0.533 / 0.1 / 1e6)
    assert (whiting.landings, whiting.discards) == (100, 200)
    assert whiting.harvest_rate == pytest.approx(300 / (300 + whiting.biomass))
    assert whiting.lower_with_discard_error < whiting.lower < whiting.harvest_rate < whiting.upper
    assert np.isnan(pout.harvest_rate)
    levels = result.species.set_index("species")
    tac = (whiting.biomass - whiting.subsample_sd) * (1 - np.exp(-0.87 * 0.3))
    assert levels.loc["whiting", ["tac", "allowable_discards"]].tolist() == pytest.approx(
        [tac, max(tac - 100, 0)]
    )
    assert levels.loc["pout", "tac"] == pytest.approx(pout.biomass * (1 - np.exp(-0.46)))


def test_sea_areas_replace_whole_rectangles():
    strata = b"rectangle,area\n31E2,1000\n31E3,3000\n32E3,4000\n"
    with pytest.warns(MsefishWarning, match="50% of the area"):
        result = harvest_rates(HAULS, ["pout"], species_table=SPECIES, strata=strata)
    assert result.years["biomass"][0] == pytest.approx(2 * 3000 * 1000 * 10 / 0.25 * 0.533 / 0.1 / 1e6)


@pytest.mark.parametrize("stratify", ["stratum", "rectangle"])
def test_biomass_recovers_the_truth_and_subsamples_understate_its_error(stratify):
    stock = Stock(width=2)
    hauls = as_csv(survey([stock], 2, hauls=200, seed=4, examined=0))
    traits = b"species,a,b,catchability\nroundfish,0.009,3,0.5\n"
    years = harvest_rates(hauls, species_table=traits, stratify=stratify, resamples=300).years
    grams = [
        stock.at_age(FIRST_YEAR + year, *grid()).mean(axis=0) @ stock.length_given_age() @ stock.weights()
        for year in (0, 1)
    ]
    truth = np.array(grams) / KM2_PER_HOUR * 4 * KM2_PER_DEGREE / 0.5 / 1e6
    assert (np.abs(years["biomass"] - truth) < 2.5 * years["standard_error"]).all()
    np.testing.assert_allclose(years["subsample_sd"] / years["standard_error"], np.sqrt(0.1 / 0.9), rtol=0.25)


def test_subsamples_delete_a_tenth_and_empty_no_stratum():
    strata = np.repeat(np.arange(12), [1, 2, 3, 4] * 3)
    kept = subsample(strata, 0.1, 200, np.random.default_rng(1))
    assert set(kept.sum(axis=0)) == {27}
    assert min(kept[strata == stratum].sum(axis=0).min() for stratum in range(12)) == 1


def test_an_absent_species_is_skipped_and_bad_tables_are_refused():
    with pytest.warns(MsefishWarning, match="'ray' is absent"):
        assert len(harvest_rates(HAULS, species_table=SPECIES + b"ray,0.01,3,,,,,,\n").species) == 2
    for old, new, message in [
        (b"door", b"doors", "neither wing nor door"),
        (b"0.3,teleost", b"0.3,", "needs the group of whiting"),
        (b"whiting,0.01,3", b"whiting,,", "Give a and b"),
        (b"0.25", b"0", "column 'catchability'"),
    ]:
        with pytest.raises(InputError, match=message):
            harvest_rates(HAULS, species_table=SPECIES.replace(old, new))


def test_a_range_that_misses_strata_of_one_haul_is_pointed_out():
    rows = [("a", 10), ("a", 11), ("a", 12), ("b", 5), ("c", 900)]
    hauls = "year,haul,duration,swept_area,stratum,stratum_area,length,number\n" + "".join(
        f"2020,{haul},30,0.1,{stratum},100,20,{number}\n" for haul, (stratum, number) in enumerate(rows)
    )
    with pytest.warns(MsefishWarning, match="in 2020, much of the variation lies in strata of one haul"):
        harvest_rates(hauls.encode(), species_table=b"species,a,b\nray,0.01,3\n")


def test_assessed_stocks_check_the_survey_and_set_the_bar_for_other_species():
    rates = {"cod": [0.3, 0.3, 0.4, 0.3], "ray": [0.5, 0.6, 0.55, 0.5], "pout": [0.1, 0.5, 0.1, 0.1]}
    years = pd.DataFrame(rates, pd.RangeIndex(2008, 2012, name="year")).rename_axis(columns="species")
    years = years.stack().rename("harvest_rate").reset_index()
    years = years.assign(biomass=1, lower_with_discard_error=years["harvest_rate"] - 0.15)
    assessed = read_assessments(
        pd.DataFrame(
            {
                "species": ["Cod"] * 4 + ["hake"] * 4,
                "year": [*range(2008, 2012)] * 2,
                "F": [0.2] * 4 + [0.5] * 4,
            }
        )
    )
    assert against_assessments(years, assessed)["difference"].tolist() == pytest.approx(
        np.array(rates["cod"]) - 0.18127, abs=1e-5
    )
    tests = popes_postulate(years, assessed, ()).set_index("species")
    assert tests.loc[["ray", "pout"], ["years_above", "years_range_above", "holds"]].to_numpy().tolist() == [
        [4, 2, False],
        [1, 0, True],
    ]
    peer = ttest_rel(rates["ray"], rates["cod"], alternative="greater")
    assert popes_postulate(years, None, ["cod"])["p_value"][0] == pytest.approx(peer.pvalue)
    with pytest.raises(InputError, match="'sole' is neither"):
        popes_postulate(years, assessed, ["sole"])

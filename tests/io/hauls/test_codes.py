"""The codes of DATRAS, against the ICES vocabularies."""

import numpy as np
import pytest

from msefish.indicators import read_hauls, survey_indicators

pytestmark = pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
HERRING, COD, DAB, RAY = 126417, 126436, 127139, 105883


@pytest.fixture
def read(samples):
    def edited(name, *changes, species=HERRING):
        text = (samples / "hauls" / name).read_text(encoding="utf-8").replace(str(HERRING), str(species))
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        return read_hauls(text.encode(), species)

    return edited


@pytest.mark.parametrize(
    ("file", "indicator", "value"),
    [
        ("species-not-recorded.csv", "numbers_per_hour", 200),
        ("no-oxygen.csv", "numbers_per_hour", 100),
        ("roman-stages.csv", "length_at_maturity", 20.5),
    ],
)
def test_indicators(read, file, indicator, value):
    found = survey_indicators(read(file), spatial=False, resamples=0)
    assert found.series(indicator)["value"].tolist() == pytest.approx([value])


@pytest.mark.parametrize(
    ("species", "codes", "zeros"),
    [
        *[(HERRING, codes, False) for codes in ("3,0", "3,1", "4,1", "0,1", "7,1")],
        *[(HERRING, codes, True) for codes in ("2,0", "1,0", "-9,-9")],
        (COD, "3,0", True),
        (COD, "2,1", False),
        *[(DAB, codes, codes in ("1,4", "1,2")) for codes in ("1,4", "1,2", "1,3", "1,0", "1,5")],
        (RAY, "1,4", False),
        (RAY, "1,6", True),
    ],
)
def test_a_haul_is_a_zero_only_for_species_that_it_recorded(read, species, codes, zeros):
    data = read("species-not-recorded.csv", ("V,3,0", f"V,{codes}"), species=species)
    assert len(data.hauls) == (4 if zeros else 2)
    assert data.notes["problem"].str.contains("was recorded").any() != zeros


def test_a_species_that_is_caught_under_a_surveys_own_list_is_on_it(read):
    assert (
        len(read("species-not-recorded.csv", ("V,3,0", "V,1,0"), ("V,1,1", "V,1,0"), species=DAB).hauls) == 4
    )


@pytest.mark.parametrize(
    ("immature", "mature"),
    [
        ("I", "II"),
        ("I", "IX"),
        ("51", "52"),
        ("61", "65"),
        ("Ba", "Bb"),
        ("R1_1", "R1_4"),
        ("R2_2", "R2_4"),
        ("RF1", "RF6"),
        ("S1", "S2"),
        ("1", "5"),
    ],
)
def test_every_maturity_scale_reads_alike(read, immature, mature):
    data = read("roman-stages.csv", (",I,", f",{immature},"), (",III,", f",{mature},"))
    assert data.fish["mature"].tolist() == [0, 1] * 5


def test_a_scale_is_read_whole_or_not_at_all(read):
    own = read("roman-stages.csv", (",I,", ",2,"), (",III,", ",8,"))
    assert own.fish["mature"].isna().all() and own.notes["count"].tolist() == [5, 5]
    named = read(
        "roman-stages.csv", (",I,", ",2,R2,"), (",III,", ",8,R2,"), ("Maturity", "Maturity,MaturityScale")
    )
    assert named.fish["mature"].tolist() == [0, 1] * 5


def test_catch_weights_by_sex_and_by_pseudocategory(read):
    assert read("type-p.csv").hauls["catch_weight"].tolist() == [91, 91]
    assert read("type-p.csv", ("1,1,P", "1,1,R")).hauls["catch_weight"].tolist() == [181, 181]
    assert read("sexes.csv").hauls["catch_weight"].tolist() == [0.5, 0.5]


def test_a_country_that_repeats_the_whole_weight_for_each_sex_is_found_out(reference_data):
    data = read_hauls(reference_data / "data/datras-nsibts-cod-2005/NS-IBTS_2005_cod.csv", COD, quarters=[1])
    lengths = data.lengths[data.lengths["haul"].map(data.hauls["country"]) == "NOR"]
    from_lengths = (lengths["number"] * 0.01 * (lengths["length"] + 0.5) ** 3).sum() / 1000
    assert data.hauls.query("country == 'NOR'")["catch_weight"].sum() == pytest.approx(from_lengths, rel=0.15)


def test_a_negative_age_is_missing_and_counts_may_be_noatlngt(read):
    np.testing.assert_array_equal(
        read("age-unknown.csv", ("CANoAtLngt", "NoAtLngt")).fish["age"], [2, np.nan]
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1,1,2024,60,V", "1,1,2024,60,Q", "unknown code (Q)"),
        ("1,1,2024,126417,1,-9", "1,1,2024,126417,12,-9", "unknown SpecVal (12)"),
        (",16,III,", ",16,Z9,", "unknown maturity stage (Z9)"),
    ],
)
def test_an_unknown_code_is_counted_and_named(read, old, new, words):
    notes = read("roman-stages.csv", (old, new)).notes
    assert notes["count"][notes["problem"].str.contains(words, regex=False)].tolist() == [1]


def test_web_exports_name_the_survey_in_another_column(read):
    data = read("sexes.csv", ("BITS", "G2916"), ("DataType", "DataType,DATRASSurvey"), (",R\n", ",R,BITS\n"))
    assert data.hauls["survey"].tolist() == ["BITS"] * 2 and len(data.lengths) == 4


def test_lengths_in_the_wrong_unit_are_named(samples):
    notes = read_hauls(sorted((samples / "lengths-in-wrong-unit").iterdir()), 900001).notes
    (found,) = notes[notes["problem"].str.contains("ten times as long")].itertuples()
    assert found.count == 1 and "HaulNo=1," in found.example


@pytest.mark.parametrize(
    ("changes", "stage"),
    [
        ([(",I,", ",II,")], "immature"),
        ([(",16,I,", ",16,II,"), (",18,I,", ",18,II,")], "immature"),
        ([(",22,III,", ",22,II,"), (",24,III,", ",24,II,")], "mature"),
    ],
)
def test_roman_stage_two_follows_the_countrys_own_use_of_it(read, changes, stage):
    data = read("roman-stages.csv", *changes)
    assert data.fish["mature"].tolist() == read("roman-stages.csv").fish["mature"].tolist()
    assert data.notes["problem"].str.endswith(f"like the {stage}").sum() == 1


@pytest.mark.parametrize("stages", [("I", "IIIa"), ("0", "1"), ("1", "8")])
def test_a_scale_that_is_known_only_in_part_is_not_used(read, stages):
    data = read("roman-stages.csv", (",III,", f",{stages[1]},"), (",I,", f",{stages[0]},"))
    assert data.fish["mature"].isna().all()

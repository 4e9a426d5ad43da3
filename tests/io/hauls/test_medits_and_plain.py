import numpy as np
import pandas as pd
import pytest

from msefish.core.errors import InputError, MsefishWarning
from msefish.io.hauls import read_hauls
from msefish.io.hauls.frequencies import read_length_frequencies

pytestmark = pytest.mark.filterwarnings("ignore::msefish.core.errors.MsefishWarning")

KEY = "TYPE_OF_FILE;COUNTRY;AREA;VESSEL;YEAR;HAUL_NUMBER"
TA = f"""{KEY};HAUL_DURATION;VALIDITY;SHOOTING_QUADRANT;SHOOTING_LATITUDE;SHOOTING_LONGITUDE;SHOOTING_DEPTH;\
HAULING_DEPTH;DISTANCE;WING_OPENING
TA;ESP;1;V;2020;1;30;V;7;3630.00;415.00;40;50;2500;160
TA;ESP;1;V;2020;2;60;V;1;3645.00;30.00;300;320;5000;200
TA;ESP;1;V;2020;3;60;I;1;3645.00;30.00;300;320;5000;200
TA;ESP;1;V;2020;4;60;V;5;3645.00;30.00;300;320;5000;200
""".encode()
TB = f"""{KEY};GENUS;SPECIES;TOTAL_WEIGHT_IN_THE_HAUL;TOTAL_NUMBER_IN_THE_HAUL
TB;ESP;1;V;2020;1;MERL;MER;3000;30
TB;ESP;1;V;2020;2;MERL;MER;500;7
TB;ESP;1;V;2020;4;MULL;BAR;50;1
""".encode()
TC = f"""{KEY};GENUS;SPECIES;LENGTH_CLASSES_CODE;WEIGHT_OF_THE_FRACTION;WEIGHT_OF_THE_SAMPLE_MEASURED;SEX;\
LENGTH_CLASS;MATURITY;MATSUB;NUMBER_OF_INDIVIDUALS_IN_THE_LENGTH_CLASS_AND_MATURITY_STAGE
TC;ESP;1;V;2020;1;MERL;MER;0;3000;1000;F;205;2;A;6
TC;ESP;1;V;2020;1;MERL;MER;0;3000;1000;F;305;2;B;4
""".encode()
STRATA = b"GSA;COUNTRY;STRATUM;CODE;SURF\n1;ESP;1;1;100\n1;ESP;2;1;50\n1;ESP;3;4;900\n2;ESP;4;1;7\n"

PLAIN = """year,haul,duration,longitude,latitude,species,length,number,raising,age,mature
2020,a,30,1.5,55,cod,20,3,2,,
2020,a,,,,cod,21,1,,6+,yes
2020,b,60,2.5,56,,,,,,
2021,a,30,1.5,55,ling,80,1,,,
2021,b,30,2.5,56,cod,22,2,,,
"""


def test_medits_is_raised_placed_and_stratified_by_depth():
    data = read_hauls([TC, STRATA, TA, TB], "merl mer")
    hauls = data.hauls
    assert data.lengths.to_numpy().tolist() == [[0, 20.5, 0.5, 18], [0, 30.5, 0.5, 12]]
    assert list(hauls["unmeasured"]) == [0, 7, 0]
    assert list(hauls["catch_weight"]) == [3, 0.5, 0]
    assert hauls[["longitude", "latitude"]].to_numpy().tolist() == [
        [-4.25, 36.5],
        [0.5, 36.75],
        [-0.5, -36.75],
    ]
    assert list(hauls["distance"] * hauls["wing_spread"] / 1e6) == [2500 * 160 / 1e7, 0.1, 0.1]
    assert list(data.strata[hauls["stratum"]]) == [150, 900, 900]
    assert data.fish[["number", "mature"]].to_numpy().tolist() == [[6, 0], [4, 1]]


def test_medits_faults_are_reported():
    with pytest.warns(MsefishWarning, match="not weighted by depth"):
        data = read_hauls([TA, TB, TC.replace(b"MER;0;3000;1000;F;305", b"MER;9;3000;1000;F;305")], "MERLMER")
    assert "length records with an unknown length code" in set(data.notes["problem"])
    assert data.hauls["unmeasured"][0] == 12
    with pytest.raises(InputError, match="DDMM"):
        read_hauls([TA.replace(b"3630.00", b"3675.00"), TB], "MERLMER")
    with pytest.raises(InputError, match="different formats"):
        read_hauls([TA, TB, PLAIN.encode()], "MERLMER")


def test_a_plain_table_keeps_empty_hauls_and_raises_subsamples():
    data = read_hauls(PLAIN.encode(), "Cod")
    assert list(data.hauls["duration"]) == [30, 60, 30, 30]
    assert data.lengths.to_numpy().tolist() == [[0, 20, 1, 6], [0, 21, 1, 1], [3, 22, 1, 2]]
    assert data.fish[["age", "plus_group", "mature"]].to_numpy().tolist() == [[6, 1, 1]]


@pytest.mark.parametrize(
    "saved",
    [
        PLAIN.replace(",", ";").replace(".", ",").encode("utf-16"),
        ("Our survey\n\n" + PLAIN.upper().replace(",", "\t")).replace("\n", "\r\n").encode("utf-8-sig"),
    ],
)
def test_a_plain_table_reads_alike_however_it_was_saved(saved):
    data, clean = read_hauls(saved, "cod"), read_hauls(PLAIN.encode(), "cod")
    pd.testing.assert_frame_equal(data.hauls, clean.hauls)
    pd.testing.assert_frame_equal(data.lengths, clean.lengths)


def test_hauls_and_single_fish_can_be_in_separate_tables():
    hauls = b"year,haul,duration\n2020,1,30\n2020,2,30\n2020,2,30\n"
    with pytest.warns(MsefishWarning, match="orphan length records.*: 1 .*haul=7"):
        data = read_hauls([hauls, b"year,haul,length\n2020,1,20\n2020,1,20\n2020,7,21\n"])
    assert (len(data.hauls), data.lengths["number"].sum()) == (2, 2)
    assert "duplicate hauls" in set(data.notes["problem"])


def test_a_column_that_is_not_used_is_named():
    with pytest.warns(MsefishWarning, match="not used: raisng"):
        read_hauls(PLAIN.replace("raising", "raisng").encode(), "cod")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("duration", "time", "needs the column duration"),
        ("longitude", "ship", "line 3, column 'ship'.*every row"),
        ("yes", "2", "line 3, column 'mature'"),
        ("6+", "old", "line 3, column 'age'"),
        ("20,3,2", "20,3,0", "column 'raising'"),
        ("2020,b", "2020,", "line 4, column 'haul'"),
        ("1.5,55,cod", "1.5,5500,cod", "column 'latitude'"),
    ],
)
def test_bad_plain_cells_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        read_hauls(PLAIN.replace(old, new).encode(), "cod")


def test_length_frequencies_read_alike_wide_long_and_by_midpoint():
    for text in (
        b"length,2020,2021\n10,1,4\n12,2,\n16,3,6\n",
        b"midLength;X2021;X2020\n11;4;1\n13;0;2\n17;6;3\n",
        b"year,length,number\n2021,10,4\n2021,16,6\n2020,10,1\n2020,12,2\n2020,16,3\n",
    ):
        table = read_length_frequencies(text)
        assert list(table.years) == [2020, 2021]
        np.testing.assert_array_equal(table.edges, [10, 12, 14, 16, 18])
        np.testing.assert_array_equal(table.numbers.T, [[1, 2, 0, 3], [4, 0, 0, 6]])
    with pytest.raises(InputError, match="not in step"):
        read_length_frequencies(b"length,a\n10,1\n12,1\n15,1\n")


def test_a_species_is_one_in_any_case_and_a_near_spelling_is_pointed_out():
    assert len(read_hauls(PLAIN.replace("ling", "COD.").encode()).lengths) == 4
    with pytest.warns(MsefishWarning, match="'codd' .1 records. is taken as another species"):
        read_hauls(PLAIN.replace("ling", "codd").encode(), "cod")


def test_short_medits_names_give_the_same():
    short = {
        b"TYPE_OF_FILE": b"tf",
        b"LENGTH_CLASSES_CODE": b"codlon",
        b"WEIGHT_OF_THE_FRACTION": b"pfrac",
        b"WEIGHT_OF_THE_SAMPLE_MEASURED": b"pechan",
        b"NUMBER_OF_INDIVIDUALS_IN_THE_LENGTH_CLASS_AND_MATURITY_STAGE": b"nblon",
        b"TOTAL_NUMBER_IN_THE_HAUL": b"nbtot",
        b"TOTAL_WEIGHT_IN_THE_HAUL": b"ptot",
    }
    tables = [TA, TB, TC]
    for name, other in short.items():
        tables = [table.replace(name, other) for table in tables]
    ours, theirs = read_hauls(tables, "MERLMER"), read_hauls([TA, TB, TC], "MERLMER")
    for table in ("hauls", "lengths", "fish"):
        pd.testing.assert_frame_equal(getattr(ours, table), getattr(theirs, table))


def test_one_table_gives_areas_and_depth_limits_and_a_stratum_counts_once():
    scheme = b"GSA;COUNTRY;STRATUM;CODE;SURF;MIN_DEPTH;MAX_DEPTH\n" + b"".join(
        b"1;ESP;" + row + b"\n"
        for row in (b"101a;1;100;0;30", b"102a;2;50;30;400", b"103b;2;50;30;400", b"102;2;50;30;400")
    )
    data = read_hauls([TA, TB, TC, scheme], "MERLMER")
    assert set(data.hauls["stratum"]) == {"GSA 1 ESP 30-400 m"}
    assert sorted(data.strata) == [100, 100]


def test_unknown_medits_codes_are_never_read_as_others():
    data = read_hauls([TA.replace(b";I;", b";N;"), TB, TC.replace(b"305;2;B", b"305;21;")], "MERLMER")
    assert len(data.hauls) == 3 and data.fish["mature"].isna().tolist() == [False, True]
    assert data.notes["problem"].str.contains("unknown").sum() == 2

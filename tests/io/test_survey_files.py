"""No cell may change its year, its age or its size on the way in, unless the user is told."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from msefish import Surba, read_surveys
from msefish.core.errors import InputError, MsefishWarning
from msefish.evaluation.advice.files import read_real_data
from msefish.indicators import read_length_frequencies
from msefish.io.indices import read_indices
from msefish.io.lowestoft import read_lowestoft
from msefish.monitoring.series import read_series

NAN = np.nan
HEADER = "Cod\n1 2\n2001 2004\n1 3\n1\n"
FLEET = "Cod\n101\nTrawl\n2001 2004\n1 1 0 1\n1 2\n"


def noted(reader, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return reader(*arguments), " ".join(str(warning.message) for warning in caught)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "cod.dat").write_text(content, encoding="utf-8")
        return tmp_path / "cod.dat"

    return save


@pytest.mark.parametrize(
    ("file", "plain", "note"),
    [
        ("tuning-cells/thousands.dat", "tuning-cells/plain.dat", ""),
        ("tuning-cells/year-column.dat", "tuning-cells/plain.dat", "starts with its year"),
        ("fleet-count-placeholder/tuning.dat", "fleet-count-placeholder/tuning_ok.dat", ""),
        ("survey-long-table/trawl.csv", "fleet-count-placeholder/tuning_ok.dat", ""),
        ("tables/two-digit-years.csv", "tables/ages.csv", "read as 1991 to 2005"),
        ("tables/formatted-far-cell.xlsx", "tables/ages.csv", ""),
    ],
)
def test_files_read_as_their_plain_twins(samples, file, plain, note):
    ((ours,), notes), (theirs,) = noted(read_indices, samples / file), read_indices(samples / plain)
    assert (list(ours.years), list(ours.ages)) == (list(theirs.years), list(theirs.ages))
    np.testing.assert_allclose(ours.values, theirs.values, rtol=5e-4)  # the long table has four digits
    assert note in notes and bool(notes) == bool(note)


@pytest.mark.parametrize(
    ("file", "rows", "note"),
    [
        ("semicolons.dat", [[12345, 6789, 450], [11200, 5100, 320], [9800, 4050, 210]], ""),
        ("empty-first-age.dat", [[NAN, 20, 30]] * 5 + [[10, 21, 31]], ""),
        ("empty-row.dat", [[10, 20, 30], [NAN] * 3, [12, 22, 32]], "missing years (2002)"),
    ],
)
def test_lowestoft_cells_stay_in_place(samples, file, rows, note):
    read, notes = noted(read_lowestoft, samples / "tuning-cells" / file)
    np.testing.assert_array_equal(read.table, rows)
    assert note in notes


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.lists(st.none() | st.integers(0, 3_000_000), min_size=3, max_size=3), min_size=2, max_size=2),
    st.sampled_from("\t;,"),
    st.sampled_from(["", " ", "\xa0"]),
)
def test_a_spreadsheet_saves_a_lowestoft_file_that_reads_back(tmp_path_factory, middle, separator, group):
    rows = [[5, 70, 9], *middle, [1234, 8, 6]]
    cells = [["" if cell is None else f"{cell:,}".replace(",", group) for cell in row] for row in rows]
    path = tmp_path_factory.mktemp("sheet") / "cod.dat"
    path.write_text(HEADER.replace(" ", separator) + "\n".join(map(separator.join, cells)), encoding="utf-8")
    np.testing.assert_array_equal(noted(read_lowestoft, path)[0].table, np.array(rows, float))


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_lowestoft, HEADER + "1 2 3\n" + "5 6 7\n" * 4, "lists the ages"),
        (read_lowestoft, HEADER + "".join(f"{n} 5 6 7\n" for n in range(1, 5)), "its row number"),
        (read_lowestoft, HEADER + "".join(f"{n} 5 6 7\n" for n in range(2000, 2004)), "its year"),
        (read_lowestoft, HEADER[:-2] + "5\n" + "".join(f"{n} 7\n" for n in range(2001, 2005)), "its year"),
        (read_lowestoft, HEADER + "1 054 6 7\n" + "5 6 7\n" * 3, "'1 054' seems to be one number"),
        (read_lowestoft, HEADER + "5 6 7 8\n" * 3, "needs 4 rows"),
        (read_indices, FLEET + "".join(f"{n} {n % 7 + 1} 6 7\n" for n in range(2001, 2005)), "its year"),
        (read_indices, "year,1,2\n2001,1,2\n202,1,2\n2003,1,2\n", "line 3.*'202' is 1799 years"),
        (read_indices, "year,1,2\n2001,1,2\n2002,1,2\n2903,1,2\n", "line 4.*'2903' is 901 years"),
        (read_indices, "Campagna,1,2\n199l,1,2\n1992,1,2\n", "line 2.*'199l' is not a number"),
        (read_indices, "year,age,a,b\n2001,1,2,3\n2001,2,4,5\n", "not clear among: a, b"),
        (read_indices, "year,age,obs\n2001,1,2\n2001,1,4\n", "line 3.*twice"),
    ],
)
def test_what_cannot_be_understood_is_named(saved, reader, content, message):
    with pytest.raises(InputError, match=message):
        reader(saved(content))


def test_fleets_keep_their_names_and_say_whether_they_were_declared(samples, saved):
    text = (samples / "tuning-cells/hash-in-name.dat").read_text(encoding="utf-8")
    fleets = noted(read_indices, saved(text.replace("102", "101").replace("T#2", "T #2 # shelved")))[0]
    assert [(fleet.name, fleet.declared) for fleet in fleets] == [("FLT#1", True), ("FLT #2", False)]


def test_years_in_place_of_the_effort_and_a_title_that_starts_with_a_number(saved):
    content = FLEET.replace("Cod", "4 cod") + "".join(f"{year} 6 7\n" for year in range(2001, 2005))
    (fleet,), notes = noted(read_indices, saved(content))
    assert fleet.values.tolist() == [[6, 7]] * 4 and "in place of the effort" in notes


BY_AGE = pd.DataFrame({"Year": range(2001, 2007), "1": [9, 8, 7, 9, 6, 5], "2": 4.5, "3": [1, 2, 3] * 2})
AGES = ["1", "2", "3"]
LONG = BY_AGE.melt("Year", var_name="Age", value_name="CPUE")


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (BY_AGE.rename(columns={age: f"NAge{age}" for age in AGES}), ""),
        (BY_AGE.rename(columns={age: f"{age}-group" for age in AGES}), ""),
        (BY_AGE.rename(columns={age: f"cpue.edad.{age}" for age in AGES}), ""),
        (BY_AGE.assign(Totale=1), "'Totale'"),
        (BY_AGE.assign(Yhteensä=BY_AGE[AGES].sum(axis=1)), "'Yhteensä'"),
        (BY_AGE.assign(CV=0.2, Hauls=40), "'CV', 'Hauls'"),
        (BY_AGE.reset_index(names="No"), "'No'"),
        (pd.concat([BY_AGE, BY_AGE.mean().to_frame().T.assign(Year="Mean")]), "from 'Mean' on"),
        (BY_AGE.set_index("Year").T.rename_axis("Età").assign(Total=3), "'Total'"),
        (LONG.assign(sd=np.arange(18), quarter=1), "'sd'"),
        (LONG.rename(columns={"CPUE": "data"}).assign(slot="index", unit="unique", iter=1), ""),
    ],
)
def test_tables_by_age_however_they_are_headed(table, note):
    (index,), notes = noted(read_indices, table)
    assert (list(index.years), list(index.ages)) == (list(BY_AGE["Year"]), [1, 2, 3])
    np.testing.assert_array_equal(index.values, BY_AGE[AGES])
    assert note in notes and bool(notes) == bool(note)


def test_a_long_table_of_several_surveys():
    eggs = pd.DataFrame({"Year": [2002, 2004], "CPUE": [7, 8], "survey": "eggs"})
    table = pd.concat([LONG.assign(survey="trawl", startf=0.1, endf=0.3), eggs])
    trawl, eggs = read_indices(table)
    assert (trawl.name, trawl.timing, eggs.name, eggs.ages) == ("trawl", (0.1, 0.3), "eggs", None)
    np.testing.assert_array_equal(eggs.values[:, 0], [7, NAN, 8])
    assert [series.name for series in read_real_data(table, "tac").series] == ["trawl", "eggs"]


def test_errors_are_no_index_and_numbered_surveys_are_no_ages(samples):
    found, notes = noted(read_indices, samples / "tables/biomass-with-cv.csv")
    assert [index.name for index in found] == ["Biomass"] and "'CV'" in notes
    table = BY_AGE.set_axis(["Year", "Stage1", "Stage2", "Stage3"], axis=1).assign(Stage1_lower=1, SSBse=2)
    found, notes = noted(read_indices, table.assign(SSB=4))
    assert [index.name for index in found] == ["Stage1", "Stage2", "Stage3", "SSB"] and "head them" in notes


def test_indicator_tables(samples):
    (starred,), notes = noted(read_series, samples / "tables/starred-year.csv")
    assert (starred.name, starred.years[0], starred.values[0]) == ("Indice", 1991, 3808) and "1991*" in notes
    assert [one.name for one in read_series(samples / "tables/row-numbers.csv")] == ["Recruits"]
    table = BY_AGE.set_axis(["Year", "Recruits", "Recruits CV", "length_variance"], axis=1)
    assert [one.name for one in noted(read_series, table)[0]] == ["Recruits", "length_variance"]
    with pytest.warns(MsefishWarning, match="line 3: 1902 is 99 years from any other"):
        read_series(table.iloc[:, :2].replace({"Year": {2002: 1902}}))


def test_a_total_is_no_sample_of_lengths(samples):
    found, notes = noted(read_length_frequencies, samples / "tables/lengths-with-total.csv")
    assert found.samples == ["2020-03-01", "2020-07-01", "2020-11-01"] and "'Total'" in notes


def test_a_point_that_may_group_thousands_is_named(samples, saved):
    with pytest.warns(MsefishWarning, match=r"'5.000' was read as a decimal.*'8.000'.*two readings"):
        read_indices(samples / "tables/tac-thousands.txt")
    with pytest.warns(MsefishWarning, match=r"line 6: '7.191' was read as a decimal"):
        read_lowestoft(saved(HEADER + "7.191\t950\t20\n" * 4))


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
@pytest.mark.parametrize(("separator", "mark"), ["\t.", ";.", ",.", ";,", " ."])
def test_no_advice_rests_on_a_number_with_two_readings(samples, saved, separator, mark):
    def advice(text):
        return read_real_data([saved(text.replace(".", mark).replace("\t", separator))], "tac").advice

    text = (samples / "tables/tac-thousands.txt").read_text().replace("2440000\t", "2440000\tNA")
    for doubtful in (
        text,
        text.replace("5.000", "5000"),
        text.replace("8.000", "8000").replace("5.000", "5000").replace("9290", "9.200"),
    ):
        with pytest.raises(InputError, match="has two readings"):
            advice(doubtful)
    assert advice(text.replace("5.000", "5.0000"))[2008] == 8


@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
def test_nor_on_one_in_a_long_table(saved):
    with pytest.raises(InputError, match=r"line 3, column 'obs': '1.234' has two readings"):
        read_real_data([saved("year;age;obs\n2001;1;950\n2001;2;1.234\n")], "tac")


def test_an_index_whose_trend_is_the_same_by_both_readings_is_only_named(saved):
    found, notes = noted(
        read_real_data, [saved("year\ttrawl\ttac\n2001\t1.234\t50\n2002\t2.468\t60\n")], "tac"
    )
    assert found.advice == {2001: 50, 2002: 60} and "two readings" in notes


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (lambda year, ages: [1, year, *ages], "year after the effort"),
        (lambda year, ages: [f"{year % 100:02}", 1, *ages], "starts with its year"),
        (lambda year, ages: [1, sum(ages), *ages], "column 2 is the total"),
        (lambda year, ages: [*ages, sum(ages)], "column 6 is the total"),
        (lambda year, ages: [1, *(f"{age:,}".replace(",", ".") for age in ages)], "has two readings"),
    ],
)
@pytest.mark.filterwarnings("ignore::msefish.MsefishWarning")
def test_a_column_that_would_pass_for_an_age_is_refused(samples, saved, row, cause):
    table = pd.read_csv(samples / "tables/ages.csv", index_col=0)
    head = (samples / "tuning-cells/plain.dat").read_text().splitlines()[:6]
    rows = [" ".join(map(str, row(year, ages.tolist()))) for year, ages in table.iterrows()]
    with pytest.raises(InputError, match=cause):
        read_indices(saved("\n".join(head + rows)))


def test_a_row_with_a_stray_cell_is_named(samples, saved):
    text = (samples / "tuning-cells/plain.dat").read_text().replace("\t", " ").replace("8437", "8 437")
    assert "line 8: the rows differ in length" in noted(read_indices, saved(text))[1]


@pytest.mark.parametrize("header", ["Q1_age{}", "{}-gr", "AG{}"])
def test_more_headers_of_ages(samples, saved, header):
    table = pd.read_csv(samples / "tables/ages.csv", index_col=0).rename(columns=header.format)
    (index,) = read_indices(saved(table.to_csv()))
    assert index.ages.tolist() == [1, 2, 3, 4, 5]


def test_counters_totals_and_mistyped_years_beside_indices_are_named(samples, saved):
    table = pd.read_csv(samples / "tables/ages.csv").iloc[:, :3].set_axis(["Year", "North", "South"], axis=1)
    table = table.assign(Both=table["North"] + table["South"], ID=range(11, 26), **{"C.V.": 0.2})
    found, notes = noted(read_indices, saved(table.replace({"Year": {1995: 1985}}).to_csv(index=False)))
    assert [index.name for index in found] == ["North", "South"]
    assert all(part in notes for part in ("'Both'", "'ID'", "'C.V.'", "1985 stands between 1994 and 1996"))


def test_surba_finds_a_flat_stock_in_unlike_surveys(samples):
    fit = noted(Surba().fit, read_surveys(samples / "surba-unlike-surveys/tuning.dat"))[0]
    abundance = fit.summary["abundance"].dropna()
    np.testing.assert_allclose(abundance / abundance.mean(), 1, atol=0.08)

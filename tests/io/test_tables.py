import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from msefish.core.errors import InputError, MsefishWarning
from msefish.io.tables import numbers, read_table, read_tables
from msefish.io.text import read_text
from msefish.io.year_tables import read_age_table, read_year_table

CLEAN = "Year,1,2,3+\n2001,10.5,NA,0.25\n2002,1200,3.75,0\n"
VALUES = [[10.5, np.nan, 0.25], [1200, 3.75, 0]]
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


ROWS = [["Year", 1, 2, "3+"], [2001, 10.5, None, 0.25], [2002, 1200, 3.75, 0]]
FRAME = pd.DataFrame(VALUES, [2001, 2002], [1, 2, "3+"])
AS_SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": ("Torsk på Nordsøen\n" + CLEAN).encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "Ctrl-Z": CLEAN + "\x1a",
    "decimal commas": CONTINENTAL,
    "sep hint": "sep=;\n" + CONTINENTAL,
    "tabs with decimal commas": CONTINENTAL.replace(";", "\t"),
    "quoted decimal commas": 'Year,1,2,3+\n2001,"10,5",NA,"0,25"\n2002,1200,"3,75",0\n',
    "thousands by blanks": CONTINENTAL.replace("1200", "1\xa0200"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "    "),
    "padded": CLEAN.replace(",", " , ").replace("Year", " YEAR"),
    "title": "Cod, by year, at age\n\n" + CLEAN,
    "title that starts with a year": "2016 assessment,,,\nYear,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "surplus separators": CLEAN.replace("0.25\n", "0.25,,\n"),
    "empty cell": CLEAN.replace("NA", ""),
    "named ages": CLEAN.replace("1,2,3+", "Age 1,Age 2,Age 3+"),
    "R's row names": '"","Year","X1","X2","X3."\n"1",2001,10.5,NA,0.25\n"2",2002,1200,3.75,0\n',
    "years as row names": CLEAN.replace("Year", ""),
    "another language": CLEAN.replace("Year", "Année"),
    "years falling": "Year,1,2,3+\n2002,1200,3.75,0\n2001,10.5,NA,0.25\n",
    "transposed": "age,2001,2002\n1,10.5,1200\n2,NA,3.75\n3+,0.25,0\n",
    "DataFrame": FRAME.rename_axis("Year").reset_index(),
    "DataFrame with years as its index": FRAME,
    "DataFrame with rows taken out": FRAME.rename_axis("year").reset_index().set_axis([4, 9]),
    "DataFrame with years across": FRAME.T,
    "workbook": workbook(Empty=[], Cod=[["Cod"], [], *ROWS]),
    "workbook with notes": workbook(Notes=[["From the 2016 report"]], Cod=ROWS),
    "zip": zipped({"cod.csv": CLEAN, "readme.txt": "Terms of use", "__MACOSX/._cod.csv": b"\0\5"}),
}


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", AS_SAVED)
def test_every_way_of_saving_gives_the_same_table(form):
    table = read_age_table(as_bytes(AS_SAVED[form]))
    assert (list(table.index), list(table.columns)) == ([2001, 2002], [1, 2, 3])
    assert table.attrs["plus_group"]
    np.testing.assert_array_equal(table, VALUES)


REFUSED = {
    "": "it is empty",
    "Year,1,2\n": "no rows below",
    "Year,1,2\n2001,1,5,2,5\n": "line 2: 5 cells.*decimal marks",
    "Year\t1\n2001\t1,234\n": "line 2, column '1'.*decimal comma or a thousands separator",
    "Year;1;2\n2001;0,5;1.234\n": "line 2: '1.234' could be a decimal",
    "Year;1\n2001;1.234,5\n": "thousands separator",
    "Year,1\n\n2001,3\n2002,many\n": "line 4, column '1': 'many' is not a number",
    "Year,1\n2001,inf\n": "not a finite number",
    "Year,1\n2001,TRUE\n": "not a number",
    "Year,1\n2001,3\n2001,4\n": "line 3.*twice",
    "Year,1\n2001.5,3\n": "not a whole number",
    "Year,1\n2001,3\n,4\n": "line 3.*no value",
    "Year,1,1\n2001,3,4\n": "two columns are headed '1'",
    "Year,1,3\n2001,3,4\n": "skip none",
    "Year,1+,2\n2001,3,4\n": "only the oldest",
    "Year,ssb\n2001,3\n": "'ssb' is not an age",
    "Year 1 2\n2001 3 4\n2002 3\n2003 4 5\n": "line 3.*Write NA",
    'Year,1\n2001,"3\n2002,4\n': "quote",
    "2001,3\n2002,4\n": "no header row",
    b"\xd0\xcf\x11\xe0 and so on": "Save it as .xlsx",
    b"%PDF\0\1\2": "not a text file",
    b"PK\x03\x04 cut short": "damaged",
}


@pytest.mark.parametrize("content", REFUSED)
def test_the_message_names_the_cause(content):
    with pytest.raises(InputError, match=f"(?s)cod.csv.*{REFUSED[content]}"):
        read_age_table(as_bytes(content), name="cod.csv")


def test_doubtful_readings_are_announced():
    with pytest.warns(MsefishWarning, match=r"'1.234' was read as a decimal"):
        assert read_year_table(b"year;n\n2001;1.234\n2002;987\n").loc[2001, "n"] == 1.234
    with pytest.warns(MsefishWarning, match="no numbers are left out: area"):
        assert list(read_year_table(b"year,area,n\n2001,4b,1\n2002,4c,2\n")) == ["n"]
    with pytest.warns(MsefishWarning, match="read as Windows-1252"):
        np.testing.assert_array_equal(read_age_table(f"Треска\n{CLEAN}".encode("cp1251")), VALUES)
    with pytest.warns(MsefishWarning, match=r"line 3: fewer cells"):
        assert np.isnan(read_year_table(b"year,a,b\n2001,1,2\n2002,1").loc[2002, "b"])


def test_headers_take_the_callers_spelling_and_rows_keep_their_lines():
    content = b'Hauls, 2005\nhaul no,STATION,Mean Depth,Note\n1,007, 30,"two\nlines"\n\n2, 7b ,NA,=1+1\n'
    table = read_table(content, ["HaulNo"], text=["StNo"], aliases={"station": "StNo"})
    assert list(table.columns) == ["HaulNo", "StNo", "mean_depth", "note"]
    assert list(table.index) == [3, 6]
    assert list(table["StNo"]) == ["007", "7b"]
    assert table.loc[6, "note"] == "=1+1"
    assert list(read_table(content, ["HaulNo"], optional=["note", "absent"])) == ["HaulNo", "note"]
    with pytest.raises(InputError, match=r"line 3, column 'Mean Depth': '30.0' is above 20"):
        numbers(table, "mean_depth", maximum=20)
    with pytest.raises(InputError, match=r"no header row with 'year'. Line 2 has: haul no"):
        read_table(content, ["HaulNo", "year"])


def test_stacked_tables_are_read_apart():
    content = "RecordType,a\nHH,1\nHH,2\n\nRECORDTYPE,a,b\nHL,3,x\nRecordType,c\n"
    first, second = read_tables(zipped({"a.csv": content, "terms.txt": "Use freely"}), ["recordtype"])
    assert first["a"].to_dict() == {2: 1, 3: 2}
    assert second["b"].to_dict() == {6: "x"}


def test_a_workbook_with_two_tables_needs_a_sheet_name(tmp_path):
    path = tmp_path / "stock.xlsx"
    path.write_bytes(workbook(Numbers=ROWS, F=[["Year", 1], [2001, 0.5]]))
    with pytest.raises(InputError, match=r"several tables.*#Numbers.*#F"):
        read_age_table(path)
    assert read_age_table(f"{path}#f").loc[2001, 1] == 0.5
    with pytest.raises(InputError, match=r"Did you mean 'numbers'"):
        read_age_table(f"{path}#Number")


def test_a_formula_that_was_never_calculated_is_not_taken_as_missing():
    with pytest.raises(InputError, match=r"row 2: a formula has no saved value"):
        read_age_table(workbook(Cod=[["Year", 1], [2001, "=1+1"]]))


def test_sizes_past_the_limits_are_refused(tmp_path):
    large = tmp_path / "large.csv"
    with large.open("wb") as file:
        file.truncate(21_000_000)
    for reader in (read_text, read_year_table):
        with pytest.raises(InputError, match=r"21 MB.*20 MB"):
            reader(large)
    with pytest.raises(InputError, match=r"times its size"):
        read_table(zipped({"a.csv": b"0" * 21_000_000}))
    with pytest.raises(InputError, match=r"unpacked, holds"):
        read_table(zipped({"a.csv": CLEAN * 1000}), limit=10_000)
    with pytest.raises(InputError, match=r"more than 2,000 files"):
        read_table(zipped({f"{number}.csv": "" for number in range(2001)}))
    with pytest.raises(InputError, match=r"unusual compression"):
        read_table(zipped({"a.csv": CLEAN}, zipfile.ZIP_BZIP2))
    with pytest.raises(InputError, match=r"XML entities"):
        read_table(zipped({"xl/workbook.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}))
    with pytest.raises(InputError, match=r"5,000 columns"):
        read_table(b"a," * 6000 + b"\n1\n")


def test_a_wrong_path_is_explained(tmp_path):
    (tmp_path / "natage.csv").write_text(CLEAN, encoding="utf-8")
    with pytest.raises(InputError, match=r"Did you mean 'natage.csv'"):
        read_table(tmp_path / "natge.csv")
    with pytest.raises(InputError, match=r"is a folder"):
        read_text(tmp_path)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(*[st.floats(-1e12, 1e12) | st.just(np.nan)] * 2), min_size=1, max_size=4),
    st.sampled_from([(",", "."), (";", ","), ("\t", ",")]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_pandas_writes_comes_back(rows, marks, encoding):
    table = pd.DataFrame([(0.5, 1.0), *rows], pd.RangeIndex(2000, 2001 + len(rows), name="year"), ["å", "b"])
    content = table.to_csv(sep=marks[0], decimal=marks[1]).encode(encoding)
    np.testing.assert_allclose(read_year_table(content)[["å", "b"]], table, rtol=1e-12, atol=1e-15)


def test_damaged_files_give_a_table_or_a_clear_error(damaged):
    outcomes = set()
    for content in damaged(
        [as_bytes(content) for form, content in AS_SAVED.items() if "DataFrame" not in form], 500
    ):
        for reader in (read_age_table, read_table, lambda data: list(read_tables(data, ["year"]))):
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", MsefishWarning)
                try:
                    reader(content)
                    outcomes.add("read")
                except InputError as error:
                    assert "the table" in str(error)
                    outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_numbers_are_read_to_the_last_bit():
    values = np.random.default_rng(1).lognormal(3, 3, 200).tolist()
    text = "year,index\n" + "".join(f"{year},{value!r}\n" for year, value in enumerate(values))
    assert read_table(text.encode(), name="exact.csv")["index"].tolist() == values

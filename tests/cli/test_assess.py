import numpy as np
import pandas as pd
import pytest

import msefish
from benchmarks import synthetic_surveys as synthetic
from msefish.numerics import optimise
from msefish.report.page import Report

LENSUR = [
    "--set",
    "growth.linf=900",
    "--set",
    "growth.k=0.2",
    "--set",
    "selectivity={l50=300,range=80}",
    "--timing",
    0.5,
]


@pytest.fixture
def index(tmp_path):
    """The same survey as a table with a plus group, and as a tuning file, listed in an index file."""
    rng = np.random.default_rng(1)
    values = synthetic.noisy(rng, synthetic.numbers_at_age(rng, synthetic.separable_z(15)), 0.2)[
        ..., 0
    ].round(2)
    values[3, 4] = 0
    pd.DataFrame(values, range(2001, 2016), [1, 2, 3, 4, 5, "6+"]).to_csv(
        tmp_path / "survey.csv", index_label="Year"
    )
    rows = "\n".join(" ".join(map(str, [2, *(2 * row)])) for row in values)
    files = {
        "tuning.dat": f"Title\n101\n<script>$x_$\n2001 2015\n1 1 0.25 0.75\n1 5\n{rows}\n",
        "weight.dat": "Weights\n1 4\n2001 2015\n1 6\n2\n1 2 3 4 5 6\n",
        "stock.idx": "Title\n1\nweight.dat\ntuning.dat\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return values


def test_a_table_and_a_tuning_file_give_the_same_summary(cli, index, tmp_path):
    status, said = cli(
        "assess", "surba", "survey.csv", "--timing", 0.5, "--weight", "1,2,3,4,5", "--scan", "--out", "table"
    )
    assert (
        status == 0
        and "Left out 1 zero index" in said
        and "plus group" in said
        and "SURBA puts biomass in 2015" in said
    )
    with pytest.warns(msefish.MsefishWarning):
        tuning = msefish.Surba().fit(msefish.read_surveys("stock.idx")).summary
    table = pd.read_csv(tmp_path / "table" / "summary.csv")
    assert list(table) == ["year", "recruitment", "z", "abundance", "biomass"]
    np.testing.assert_allclose(table, tuning, rtol=1e-9)
    assert {"scan.csv", "mohns_rho.csv", "residuals.csv"} <= {
        file.name for file in (tmp_path / "table").iterdir()
    }


@pytest.mark.parametrize(
    ("method", "example", "options", "table"),
    [
        ("ycc", "north_sea_cod_indices", ["--select", "aic"], "models"),
        ("tsa", "north_sea_cod_indices", ["--natural-mortality", 0.2], "forecast"),
        ("brem", "synthetic_biomass_survey", [], "estimates"),
        ("lensur", "synthetic_length_survey", LENSUR, "at_length"),
    ],
)
def test_each_method_fits_its_example(cli, monkeypatch, tmp_path, method, example, options, table):
    # The figures are still built. Rendering them is slow, and the manual's test does it.
    monkeypatch.setattr(Report, "figure", lambda *arguments: None)
    cli("examples", example)
    status, said = cli("assess", method, f"{example}.csv", "--retrospective", 0, *options)
    summary = pd.read_csv(tmp_path / "results" / "summary.csv")
    assert status == 0 and f"{method.upper()} puts" in said
    assert (summary["recruitment"] > 0).all() and summary["z"].isna().all() == (method == "brem")
    assert len(pd.read_csv(tmp_path / "results" / f"{table}.csv"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ycc", "nowhere.csv"], "nowhere.csv"),
        (["ycc", "survey.csv", "--set", "degre=1"], "Did you mean 'degree'"),
        (["ycc", "survey.csv", "--set", "degree=4"], "degree: should be less than or equal to 3"),
        (["ycc", "survey.csv", "--set", "degree"], "give each setting once"),
        (["ycc", "survey.csv", "--scan"], "--scan is for surba"),
        (["ycc", "survey.csv", "survey.csv"], "has been read already"),
        (["tsa", "survey.csv", "--years", "2001:2004"], "Too few years"),
        (["tsa", "survey.csv", "--ages", "2:3"], "Too few ages"),
        (["tsa", "survey.csv", "--timing", "7"], "from 0 to 1"),
        (["tsa", "survey.csv", "--timing", "surve=0.5"], "Did you mean 'survey'"),
        (["surba", "survey.csv", "--weight", "1,2"], "weight has no value for age 3"),
        (["surba", "survey.csv", "--maturity", "50"], "maturity is a share"),
        (["lensur", "survey.csv"], "--set growth.linf=900"),
        (["lensur", "survey.csv", *LENSUR], "'6+' is not a length"),
    ],
)
def test_bad_input_names_its_cause(cli, index, tmp_path, words, message):
    status, said = cli("assess", *words)
    assert status == 2 and message in said
    assert not (tmp_path / "results").exists()


def test_a_fit_that_does_not_converge_ends_with_status_1(cli, index, monkeypatch, tmp_path):
    monkeypatch.setattr(optimise, "MAX_ITERATIONS", 1)
    status, said = cli("assess", "surba", "tuning.dat")
    assert status == 1 and "should not be used" in said
    assert "<script>" not in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")


def test_length_frequencies_in_cm_are_the_same_survey_as_a_table_in_mm(tmp_path):
    files = {
        "wide": "Year,100,120,140\n2001,1,2,3\n2003,4,0,6\n",
        "long": "year,length,class_width,number,share\n"
        + "".join(
            f"{row},1\n"
            for row in ["2003,10,2,4", "2003,14,2,6", "2001,10,2,1", "2001,12,2,2", "2001,14,2,3"]
        ),
        "columns": "midLength,2001,2003\n11,1,4\n13,2,0\n15,3,6\n",
        "dates": "midLength,2001-04-17,2001-07-02\n11,1,4\n13,2,0\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    with pytest.warns(msefish.MsefishWarning, match="read as cm"):
        data = msefish.read_surveys(
            *(tmp_path / f"{name}.csv" for name in list(files)[:3]), by_length=True, timing=0
        )
    for survey in data.surveys.values():
        assert (survey.first_year, survey.layout.lengths.tolist()) == (2001, [100, 120, 140, 160])
        np.testing.assert_array_equal(survey.values[..., 0], [[1, 2, 3], [np.nan] * 3, [4, 0, 6]])
    with pytest.raises(msefish.InputError, match="one sample a year"):
        msefish.read_surveys(tmp_path / "dates.csv", by_length=True)


def test_columns_are_told_apart_by_their_names(tmp_path):
    names = ["SSB", "Total biomass", "Recruits", "b1.depm", "btot.depm", "Age1+ biomass", "Herring larvae"]
    (tmp_path / "indices.csv").write_text(f"Year,{','.join(names)}\n2000{',1' * 7}\n", encoding="utf-8")
    surveys = msefish.read_surveys(tmp_path / "indices.csv").surveys
    assert [survey.layout.measures for survey in surveys.values()] == [
        "ssb",
        "biomass",
        "recruits",
        "recruits",
        "biomass",
        "biomass",
        "ssb",
    ]

import re

import pytest

import msefish
from msefish.scenario.files import locate
from msefish.scenario.rewriting import rewritten

pytestmark = pytest.mark.filterwarnings("error")
FITTED = {
    "stock.schedule.total_mortality": {
        year: {"female": 0.9, "male": year / 2000} for year in range(2025, 2031)
    },
    "stock.total_mortality": {"female": 0.7, "male": 0.9},
}


def comments(text):
    return re.findall("#.*", text)


@pytest.mark.parametrize(
    ("in_stock", "at_end"),
    [
        ("", ""),
        ("", '[stock.schedule] # history\ntable = "plan.csv"\n'),
        ("", "[stock.schedule.total_mortality]\n2025 = 0.6 # old\n2035 = 0.5\n"),
        ('schedule = { table = "plan.csv" } # history\n', ""),
        ("schedule.mesh = 100 # history\n", ""),
        ("schedule.mesh.2026 = 100\nschedule.activity = 0.9 # history\n", ""),
    ],
)
def test_comments_stay_and_the_text_runs_from_another_folder(fixtures, tmp_path, in_stock, at_end):
    text = (fixtures / "aladym.toml").read_text(encoding="utf-8").replace("sex_ratio", in_stock + "sex_ratio")
    text = text.replace("natural_mortality = 0.35", 'natural_mortality = "m.csv" # tagging') + at_end
    text = text.replace('type = "aladym"', 'type = "aladym"\nversion = 8')
    (tmp_path / "plan.csv").write_text("year,mesh\n2027,110\n", encoding="utf-8")
    (tmp_path / "m.csv").write_text(
        "age,m\n" + "".join(f"{age},0.3\n" for age in range(14)), encoding="utf-8"
    )
    (file := tmp_path / "hake.toml").write_text(text, encoding="utf-8")
    scenario = msefish.load(file)
    scenario = (scenario if in_stock or at_end else scenario.changed({"stock.schedule": {}})).changed(FITTED)
    (copy := tmp_path / "out" / "hake.toml").parent.mkdir()
    copy.write_text(new := rewritten(file, scenario), encoding="utf-8")
    assert msefish.load(copy).to_table() == scenario.to_table()
    assert sorted(comments(new)) == sorted(comments(text))


@pytest.mark.parametrize("name", ["aegean_hake", "tyrrhenian_red_mullet", "biscay_hake", "baltic_cod"])
def test_an_unchanged_scenario_keeps_its_text(name):
    assert rewritten(locate(name), msefish.load(name)) == locate(name).read_text(encoding="utf-8")

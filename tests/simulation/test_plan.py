import pytest

import msefish


def test_runs_with_the_same_labels_do_not_share_what_can_be_changed(example):
    first = msefish.run(example)
    years = first["year"].to_numpy().tolist()
    first["year"].attrs["note"] = "mine"
    first["year"] = first["year"] + 100
    second = msefish.run(example)
    assert second["year"].to_numpy().tolist() == years
    assert not second["year"].attrs
    assert msefish.run(example, replicates=7).sizes["replicate"] == 7


def test_a_list_where_years_are_meant_says_how_to_give_them(example):
    with pytest.raises(msefish.InputError, match=r"history\.f: takes no list.*2000 = 0\.1"):
        example.changed({"history": {"until": example.first_year, "f": [0.1, 0.2]}})

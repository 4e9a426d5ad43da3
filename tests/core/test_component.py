import pickle

import numpy as np
import pytest
from pydantic import ValidationError

import msefish
from msefish.core.component import value_at
from msefish.core.parameters import in_year


def test_a_component_is_frozen_and_refuses_unknown_fields():
    with pytest.raises(ValidationError, match="frozen"):
        msefish.IndexRatio().max_change = 0.1
    with pytest.raises(ValueError, match=r"unknown field 'max_chnage'\. Did you mean 'max_change'"):
        msefish.IndexRatio(max_chnage=0.1)


def test_changed_gives_a_validated_copy(example):
    copy = example.changed({"procedures.index_ratio.rule.max_change": 0.1, "stock.weight.0": np.float64(0.4)})
    assert (copy.procedures["index_ratio"].rule.max_change, copy.stock.weight[0]) == (0.1, 0.4)
    assert example.procedures["index_ratio"].rule.max_change == 0.2
    with pytest.raises(
        msefish.InputError, match=r"stock.recruitment.sigma: should be greater than or equal to 0"
    ):
        example.changed({"stock.recruitment.sigma": -1})
    with pytest.raises(msefish.InputError, match="Did you mean 'sigma'"):
        example.changed({"stock.recruitment.sgima": 1})


def test_changed_reaches_names_that_hold_dots(example):
    named = example.changed({"procedures": {"F0.1": {"rule": {"type": "constant_f", "f": 0.1}}}})
    assert named.changed({"procedures.F0.1.rule.f": 0.2}).procedures["F0.1"].rule.f == 0.2


def test_a_users_class_is_picked_by_its_name_and_cannot_take_a_built_in_one(example):
    class KeepItSteady(msefish.Rule):
        def advise(self, decision):
            return decision.previous

    changed = example.changed({"procedures.constant.rule": {"type": "keep_it_steady"}})
    assert isinstance(changed.procedures["constant"].rule, KeepItSteady)
    with pytest.raises(msefish.InputError, match="built in"):

        class Pid(KeepItSteady):
            pass


def test_a_value_by_year_holds_until_the_next():
    table = {2030: 1.0, 2020: 2.0}
    assert [in_year(table, year, 9.0) for year in (2019, 2020, 2029, 2030, 2099)] == [9, 2, 2, 1, 1]


def test_a_constructor_raises_an_input_error_that_is_also_pydantics():
    with pytest.raises(msefish.InputError, match=r"^IndexRatio: max_change: should be greater") as caught:
        msefish.IndexRatio(max_change=-1)
    assert isinstance(caught.value, ValidationError)
    assert [(item["loc"], item["type"]) for item in caught.value.errors()] == [
        (("max_change",), "greater_than_equal")
    ]
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    with pytest.raises(msefish.InputError, match=r"rule: unknown field 'flor'\. Did you mean 'floor'"):
        msefish.Procedure(rule={"type": "constant_tac", "flor": 1})


def test_equal_components_hash_alike_whichever_defaults_were_spelt_out():
    assert len({msefish.ConstantTac(), msefish.ConstantTac(floor=None), msefish.ConstantTac(floor=1)}) == 2


def test_a_path_reaches_a_name_that_holds_dots(example):
    procedures = dict.fromkeys(("F0", "F0.1"), example.procedures["constant"])
    changed = example.changed({"procedures": procedures}).changed({"procedures.F0.1.initial_tac": 7})
    assert value_at(changed, "procedures.F0.1.initial_tac") == 7
    assert value_at(changed, "procedures.F0.initial_tac") == example.procedures["constant"].initial_tac

from dataclasses import fields

import numpy as np

from msefish.core.advice import Advice
from msefish.fishery.implementation import attempted


def test_an_attempt_scales_the_amount_and_keeps_every_other_field():
    others = {field.name: object() for field in fields(Advice) if field.name != "amount"}
    tried = attempted(Advice(amount=np.array([2.0, 4.0]), **others), np.array([1.5, 0.5]))
    assert tried.amount.tolist() == [3, 2]
    assert {name: getattr(tried, name) for name in others} == others

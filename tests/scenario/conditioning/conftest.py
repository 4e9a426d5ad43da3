from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from msefish.scenario.conditioning import projection

YEARS, AGES = range(1981, 2021), [1, 2, 3, 4, 5]


@pytest.fixture(autouse=True)
def short_projection(monkeypatch):
    monkeypatch.setattr(projection, "REPLICATES", 60)


@pytest.fixture
def stock():
    """A synthetic assessment with known recruitment and survey, as tables under their TAF names."""
    random = np.random.default_rng(3)
    m, weight = np.array([0.6, 0.3, 0.2, 0.2, 0.2]), np.array([0.2, 0.8, 2, 3.5, 6])
    maturity = np.array([0, 0.3, 0.7, 1, 1])
    f = np.outer(0.55 + 0.45 * np.sin(np.arange(len(YEARS)) / 5), [0.1, 0.6, 1, 1, 0.8])
    numbers, ssb = [np.array([1000.0, 500, 250, 120, 100])], []
    for rates in f:
        ssb.append((numbers[-1] * weight * maturity * np.exp(-0.25 * rates - 0.5 * m)).sum())
        left = numbers[-1] * np.exp(-rates - m)
        recruits = 2000 * ssb[-1] / (900 + ssb[-1]) * random.lognormal(0, 0.1)
        numbers.append(np.array([recruits, *left[:3], left[3] + left[4]]))
    start, numbers = numbers[-1], np.array(numbers[:-1])
    catchability = np.array([0.01, 0.03, 0.05, 0.05])
    index = (numbers * np.exp(-0.625 * (f + m)))[:, :4] * catchability * random.lognormal(0, 0.2, (len(f), 4))

    def table(values, ages=AGES):
        return pd.DataFrame(
            np.broadcast_to(values, (len(YEARS), len(ages))).copy(), pd.Index(YEARS, name="Year"), ages
        )

    tables = {
        "natage": table(numbers),
        "fatage": table(f),
        "natmort": table(m),
        "maturity": table(maturity),
        "wstock": table(weight),
        "wcatch": table(1.1 * weight),
        "catage": table(numbers * f / (f + m) * (1 - np.exp(-f - m))),
        "propf": table(0.25),
        "propm": table(0.5),
        "autumn": table(index, AGES[:4]),
    }
    return SimpleNamespace(tables=tables, ssb=np.array(ssb), start=start, catchability=catchability)


@pytest.fixture
def as_taf(tmp_path):
    def write(tables):
        folder = tmp_path / "taf"
        folder.mkdir(exist_ok=True)
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv")
        if "autumn" in tables:
            (folder / "surveytime.csv").write_text("autumn\n0.5\n0.75\n", encoding="utf-8")
        return folder

    return write

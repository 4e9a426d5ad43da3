import pytest

import msefish


@pytest.fixture(scope="session")
def hake(fixtures):
    """The worked scenario, which has no randomness."""
    with pytest.warns(msefish.MsefishWarning, match="stock.version is not given"):
        return msefish.load(fixtures / "aladym.toml").changed({"stock.version": 8})


@pytest.fixture(scope="session")
def mullet(hake):
    """A short-lived stock that breeds in its first year, in January too, on a stock-recruit curve."""
    female = {
        "lifespan": 5,
        "growth": {"linf": 300, "k": 0.45, "t0": -0.3},
        "length_weight": {"a": 1e-5, "b": 3.02},
        "maturity": {"l50": 114, "range": 15},
        "natural_mortality": {"type": "chen_watanabe"},
    }
    male = female | {"lifespan": 4, "growth": {"linf": 240, "k": 0.6, "t0": -0.2}}
    stock = {
        "type": "aladym",
        "version": 8,
        "female": female,
        "male": male | {"natural_mortality": [1.4, 0.8, 0.6, 0.65]},
        "sex_ratio": 0.45,
        "offspring_share": [0.1, 0, 0, 0.2, 0.4, 0.2, 0, 0, 0, 0, 0, 0.1],
        "delay": 2,
        "recruitment": {"type": "ricker", "a": 60, "b": 1e-7},
        "total_mortality": {"female": 1.5, "male": 1.8},
        "selectivity": {"l50": 100, "range": 20, "d50": 230},
        "activity": [1, 1, 1.2, 1.2, 1, 1, 0.5, 0.5, 1, 1.3, 1.3, 1],
        "fbar_ages": [1, 2],
    }
    return hake.changed({"stock": stock, "years": 8, "procedures": {"only": {"rule": {"type": "schedule"}}}})


@pytest.fixture(scope="session")
def drawn(mullet):
    """The same with every source of chance switched on."""
    return mullet.changed(
        {
            "replicates": 21,
            "stock.female.growth.linf": {"type": "normal", "mean": 300, "sd": 20, "minimum": 270, "maximum": 330},
            "stock.female.growth.k": {"type": "gamma", "shape": 90, "scale": 0.005, "minimum": 0.4, "maximum": 0.5},
            "stock.female.growth.t0": {"type": "uniform", "minimum": -0.33, "maximum": -0.27},
            "stock.female.maturity.l50": {
                "type": "lognormal", "log_mean": 4.7, "log_sd": 0.1, "minimum": 100, "maximum": 125
            },
            "stock.offspring_variability": 0.4,
            "stock.recruitment.sigma": 0.2,
            "surveys": {
                "biomass": {"measures": "biomass", "timing": 0.5, "error": {"type": "lognormal", "cv": 0.1}},
                "ages": {"measures": "numbers_at_age", "timing": 0.5},
                "lengths": {
                    "type": "length", "timing": 0.5, "lengths": [0, 300], "class_width": 20,
                    "converter": {"type": "probabilistic"},
                },
            },
        }
    )  # fmt: skip

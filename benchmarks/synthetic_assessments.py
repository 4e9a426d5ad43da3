"""Made-up assessment files of any size, whose truth is known."""

import gzip
import struct
from typing import Any

import numpy as np

SEASONS, SEXES, FLEETS, M = 2, 2, 2, 0.3


def synthesis_report(years: int, ages: int, areas: int = 1) -> tuple[str, dict[str, np.ndarray]]:
    """A report in the layout of Stock Synthesis, and the true yearly SSB, recruits and catch by fleet.

    Recruits settle in the second season, males are lighter, and the second fleet fishes only in the first season.
    """
    random, age = np.random.default_rng(1), np.arange(ages)
    weight = np.outer([1, 0.7], (1 - np.exp(-0.3 * (age + 1))) ** 3)
    fecundity = weight[0] * (age >= 3)
    pattern = np.array(
        [[np.minimum(age / 3, 1), np.minimum(age / 3, 1)], [np.exp(-((age - 1.0) ** 2)), 0 * age]]
    )
    n = np.tile(500 * np.exp(-0.5 * age) * (age > 0), (SEXES, 1)) / areas
    rows: dict[str, list[str]] = {name: [] for name in ("series", "numbers", "catch")}
    truth = {
        "ssb": np.zeros(years + 1),
        "recruits": random.lognormal(7, 0.3, years + 1),
        "catch": np.zeros((years + 1, FLEETS)),
    }

    def text(values: Any) -> str:
        return " ".join(f"{value:.6g}" for value in values)

    for position, year in enumerate(range(1001, 1002 + years)):
        era, effort = "TIME" if position < years else "FORE", random.uniform(0.05, 0.3, FLEETS)
        truth["ssb"][position] = areas * n[0] @ fecundity
        for season in range(SEASONS):
            n[:, 0] = truth["recruits"][position] / SEXES / areas * season
            f = effort[:, None] * pattern[:, season]
            z = f.sum(axis=0) + M / SEASONS
            caught = (f / z * -np.expm1(-z))[:, None] * n
            biomass = (caught * weight).sum(axis=(1, 2))
            truth["catch"][position] += areas * biomass
            spawners = "_" if season else f"{truth['ssb'][position] / areas:.6g}"
            numbers, catches = [text(row) for row in n], [[text(row) for row in fleet] for fleet in caught]
            for area in range(1, areas + 1):
                rows["series"].append(
                    f"{area} {year} {era} {season + 1} {spawners} {text(biomass.repeat(2))}"
                )
                for sex in range(SEXES):
                    place = f"{sex + 1} {sex + 1} {year} {season + 1}"
                    rows["numbers"].append(f"{area} {place} B {era} {numbers[sex]}")
                    rows["catch"] += [
                        f"{area} {fleet + 1} {place} {era} {catches[fleet][sex]}" for fleet in range(FLEETS)
                    ]
            n = n * np.exp(-z)
        n = np.column_stack([np.zeros(SEXES), n[:, :-2], n[:, -2:].sum(axis=1)])
    weights = [(season + 1, sex + 1, text(weight[sex])) for season in range(SEASONS) for sex in range(SEXES)]
    sections = [
        ["#V3.30.22.00; synthetic", "Season_Durations: 0.5 0.5", "Spawn_month: 1"],
        ["Fleet fleet_type survey_units Fleet_name", "1 1 1 TRAWL", "2 1 1 SEINE"],
        [
            "TIME_SERIES report:16",
            "Area Yr Era Seas SpawnBio dead(B):_1 retain(B):_1 dead(B):_2 retain(B):_2",
            *rows["series"],
        ],
        ["AGE_SELEX report:32", f"Fecund NA 1001 1 1 1 label {text(fecundity)}"],
        ["NUMBERS_AT_AGE report:35", f"Area Sex Morph Yr Seas Beg/Mid Era {text(age)}", *rows["numbers"]],
        ["CATCH_AT_AGE report:40", f"Area Fleet Sex Morph Yr Seas Era {text(age)}", *rows["catch"]],
        [
            "MEAN_BODY_WT(Begin) report:48",
            f"Morph Yr Seas {text(age)}",
            *(f"{sex} 1001 {season} {row}" for season, sex, row in weights),
        ],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n", truth


def rds(value: Any, **attributes: Any) -> bytes:
    """An array, a list of text, or a dict as a named list, as `saveRDS` writes it."""
    return gzip.compress(b"X\n" + struct.pack(">3i", 2, 0, 0) + _item((value, attributes)), 1)


def _item(value: Any) -> bytes:
    """A pair is a value and its attributes. With no value it is an S4 object."""
    value, attributes = value if isinstance(value, tuple) else (value, {})
    if isinstance(value, dict):
        kind, attributes = 19, {"names": list(value), **attributes}
        body = struct.pack(">i", len(value)) + b"".join(map(_item, value.values()))
    elif isinstance(value, list):
        kind, body = 16, struct.pack(">i", len(value)) + b"".join(map(_text, value))
    elif value is None:
        kind, body = 25, b""
    else:
        kind, body = 14, struct.pack(">i", value.size) + value.astype(">f8").tobytes(order="F")
    tagged = [struct.pack(">2i", 0x402, 1) + _text(name) + _item(part) for name, part in attributes.items()]
    return (
        struct.pack(">i", kind | 0x200 * bool(tagged))
        + body
        + b"".join(tagged)
        + struct.pack(">i", 254) * bool(tagged)
    )


def _text(text: str) -> bytes:
    return struct.pack(">2i", 9, len(text.encode())) + text.encode()


def flr_stock(years: int, ages: int, iterations: int) -> bytes:
    """An FLStock whose numbers and F have iterations."""
    random, age = np.random.default_rng(1), np.arange(1, ages + 1)

    def quant(by_age: Any, count: int = 1) -> tuple[np.ndarray, dict[str, Any]]:
        values = np.reshape(by_age + 0.0 * age, (-1, 1, 1, 1, 1, 1)) * np.ones((ages, years, 1, 1, 1, count))
        labels = {"age": list(map(str, age)), "year": list(map(str, 1950 + np.arange(years)))}
        noise = random.lognormal(0, 0.1 * (count > 1), values.shape)
        return values * noise, {"dim": np.array(values.shape), "dimnames": labels}

    slots = {
        "stock.n": quant(1000 * np.exp(-0.5 * age), iterations),
        "harvest": quant(0.3, iterations),
        "stock.wt": quant(0.1 * age),
        "mat": quant(age > 2),
        "m": quant(0.2),
        "m.spwn": quant(0),
    }
    return rds(None, **slots, **{"class": ["FLStock"]})

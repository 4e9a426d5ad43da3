"""Tying one species' records to their hauls."""

import numpy as np
import pandas as pd

from msefish.io.hauls.codes import FEMALE, NO_OXYGEN, SEXES
from msefish.io.hauls.data import FISH_NUMBERS, HAUL_NUMBERS, HAUL_TEXT, Catches
from msefish.io.hauls.ledger import MAX_LENGTH, Ledger, rows_of, stack
from msefish.io.hauls.selection import Selection

_FISH_PLACE = ["year", "quarter", "country", "gear", "stratum"]


def assemble(
    known: pd.DataFrame, hauls: pd.DataFrame, catches: Catches, selection: Selection, ledger: Ledger
) -> tuple[pd.DataFrame, ...]:
    """The hauls, lengths, fish and sexed lengths of a `HaulData`. `known` is every haul in the files."""
    if catches.unusable is not None:
        unusable = catches.unusable[catches.unusable["key"].isin(hauls["key"])].drop_duplicates("key")
        problem = "hauls whose catch of the species is invalid or was not counted"
        ledger.note(unusable, np.ones(len(unusable)), problem, "left out, not taken as zeros")
        hauls = hauls[~hauls["key"].isin(unusable["key"])]
    hauls = _recorded(hauls, catches, ledger)
    hauls = hauls.iloc[np.lexsort((ledger.ranks(hauls["key"]), hauls["year"]))].reset_index(drop=True)
    records = catches.lengths[["key", "table", "line", "length", "width", "number", "detail", "sex_code"]]
    records = ledger.drop(records, ~records["key"].isin(known["key"]), "orphan length records, with no haul")
    records = _once(_in_hauls(records, hauls), hauls, ledger)
    haul = records["haul"].to_numpy()
    number = records["number"].fillna(0).to_numpy() * hauls["scale"].to_numpy()[haul]
    measured = records["length"].notna().to_numpy()
    columns = {
        "haul": haul,
        "length": records["length"].round(4),
        "width": records["width"],
        "number": number,
    }
    lengths = rows_of(pd.DataFrame(columns, copy=False), measured & (number > 0))
    sexed = lengths[records["sex_code"][lengths.index] > 0]
    sexed = sexed.assign(sex=np.where(records["sex_code"][sexed.index] == FEMALE, "female", "male"))
    _note_odd_lengths(lengths, hauls, ledger)
    caught = np.bincount(haul, number, len(hauls)) > 0
    empty_year = ~hauls["year"].isin(hauls["year"][caught])
    ledger.note(hauls, empty_year, "hauls in years from which the species is absent", "kept as zeros")
    table = hauls[[*HAUL_TEXT, *HAUL_NUMBERS]].assign(
        year=hauls["year"].astype(int),
        unmeasured=np.bincount(haul[~measured], number[~measured], len(hauls)).astype(float),
        catch_weight=_catch_weights(catches.weights, hauls, caught),
    )
    fish = _fish(catches.fish, hauls, selection, ledger)
    return table, lengths.reset_index(drop=True), fish, sexed.reset_index(drop=True)


def _recorded(hauls: pd.DataFrame, catches: Catches, ledger: Ledger) -> pd.DataFrame:
    """Without the hauls whose lack of the species is no zero, because nobody was counting it."""
    caught = hauls["key"].isin(catches.lengths["key"][catches.lengths["number"] > 0])
    hauls = ledger.drop(
        hauls, caught & hauls["untowed"], "stations with no oxygen that have a catch but no duration"
    )
    caught, towed = caught[hauls.index], hauls["validity"] != NO_OXYGEN
    verdicts = {codes: catches.recorded(codes) for codes in hauls["species_list"].unique()}
    shares = caught[towed].groupby(hauls["species_list"]).mean()
    sure = towed & hauls["species_list"].isin([codes for codes, verdict in verdicts.items() if verdict])
    usual = caught[sure].mean() if sure.any() else 0.0
    # A species is on a survey's own list if it turns up under that list about as often as elsewhere.
    listed = [codes for codes, share in shares.items() if verdicts[codes] is None and share > usual / 2]
    unrecorded = towed & ~sure & ~hauls["species_list"].isin(listed)
    if (unrecorded & ~caught).any():
        problem = "hauls that caught the species though their codes do not list it"
        ledger.note(hauls, unrecorded & caught, problem, "kept, which can raise the mean catch")
    problem = "hauls whose codes do not show that the species was recorded"
    return ledger.drop(hauls, unrecorded & ~caught, problem, "left out, not taken as zeros")


def _note_odd_lengths(lengths: pd.DataFrame, hauls: pd.DataFrame, ledger: Ledger) -> None:
    """Name hauls whose fish stand apart from all others by about a factor of ten, as when mm are taken for cm."""
    sizes = lengths.groupby("haul")["length"].agg(["mean", "max"]).sort_values("mean")
    apart = np.flatnonzero(sizes["mean"].to_numpy()[1:] > 2 * sizes["max"].cummax().to_numpy()[:-1])
    for split in apart + 1:
        short, long = sizes["mean"].iloc[:split], sizes["mean"].iloc[split:]
        if long.median() > 5 * short.median():
            odd, word = (long, "as long as") if len(long) <= len(short) else (short, "shorter than")
            problem = f"hauls whose fish are about ten times {word} the rest, as if in the wrong unit"
            ledger.note(hauls, hauls.index.isin(odd.index), problem, "kept, so check their lengths")


def _in_hauls(records: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    records = records.assign(haul=pd.Index(hauls["key"]).get_indexer(records["key"]))
    return rows_of(records, records["haul"] >= 0)


def _from_later_table(records: pd.DataFrame) -> pd.Series:
    """Overlapping downloads repeat whole hauls, so a haul's records are taken from one table only."""
    if records["table"].min() == records["table"].max():
        return pd.Series(False, records.index)
    return records["table"] > records.groupby("key")["table"].transform("min")


def _once(records: pd.DataFrame, hauls: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    problem = "length records of hauls that an earlier table already gave"
    records = ledger.drop(records, _from_later_table(records), problem)
    alike = _identical(records)
    repeated = hauls["repeated"].to_numpy()[records["haul"]]
    ledger.note(records, alike & ~repeated, "length records identical to an earlier one", "both counted")
    return ledger.drop(records, alike & repeated, "repeated length records of duplicate hauls")


def _identical(records: pd.DataFrame) -> np.ndarray:
    """Records that equal an earlier one. Few share a haul and a length, and only those are compared in full."""
    place = records["haul"].to_numpy() * (MAX_LENGTH + 2.0) + records["length"].fillna(-1).to_numpy()
    order = np.argsort(place, kind="stable")
    tied = np.diff(place[order]) == 0
    shared, alike = np.zeros((2, len(records)), dtype=bool)
    shared[order[1:][tied]] = shared[order[:-1][tied]] = True
    alike[shared] = records[shared].duplicated(["key", "length", "number", "detail"])
    return alike


def _catch_weights(weights: pd.DataFrame | None, hauls: pd.DataFrame, caught: np.ndarray) -> np.ndarray:
    if weights is None or weights["weight"].isna().all():
        return np.full(len(hauls), np.nan)
    weights = _in_hauls(weights, hauls)
    weights = weights[~_from_later_table(weights)]
    weights = weights[
        ~(weights.duplicated(["key", "weight", "detail"]) & hauls["repeated"].to_numpy()[weights["haul"]])
    ]
    total = np.bincount(weights["haul"], weights["weight"], len(hauls)) * hauls["scale"].to_numpy()
    return np.where(total > 0, total, np.where(caught, np.nan, 0.0))


def _fish(
    fish: pd.DataFrame | None, hauls: pd.DataFrame, selection: Selection, ledger: Ledger
) -> pd.DataFrame:
    columns = ["haul", "sample", *_FISH_PLACE, "sex", *FISH_NUMBERS]
    if fish is None or fish.empty:
        return pd.DataFrame(
            {column: np.zeros(0, int if column in columns[:3] else float) for column in columns}
        )
    fish = fish[~_from_later_table(fish) & (fish["number"] > 0)]
    ledger.note_unknown(fish, fish["sex"].to_numpy(), SEXES, "fish with an unknown sex", "taken as not sexed")
    tied = _in_hauls(fish, hauls)
    parts = [tied.assign(sample=-1, **{name: hauls[name].to_numpy()[tied["haul"]] for name in _FISH_PLACE})]
    if "sample" in fish:
        # Otoliths were often recorded by area and not by haul. They still belong in the year's keys.
        loose = fish[~fish["key"].isin(hauls["key"]) & fish["year"].isin(hauls["year"])]
        for column in ("survey", "quarter"):
            if loose[column].notna().any() and (loose[column] != "").any():
                loose = loose[loose[column].isin(hauls[column])]
        loose = loose[Selection(gears=selection.gears).holds(loose)]
        problem = "individual records that belong to no usable haul"
        ledger.note(loose, np.ones(len(loose)), problem, "used in their year's keys and fits")
        parts.append(loose.assign(haul=-1, stratum="", sample=ledger.ranks(loose["sample"])))
    fish = stack(parts).reindex(columns=columns)
    return fish.assign(
        sample=fish.groupby(["haul", "sample"]).ngroup(),
        year=fish["year"].astype(int),
        length=fish["length"].round(4),
        sex=fish["sex"].map(SEXES).fillna(""),
    )
